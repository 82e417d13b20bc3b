"""Checkpoints: a solution with its history, in a file that any number of ranks can open.

Format 1 is a Firedrake `CheckpointFile`. It holds the undeformed mesh; the Functions
`displacement`, `velocity`, `pressure`, `memory` if any, and `rate_0` to `rate_2`, which are the
Adams-Bashforth history; and one JSON attribute with the version and everything else.

Format 2 may also have hexahedra, other directions of motion, and a Function for each carried
field. A solution with none of those is written as format 1, which earlier releases open too.

Format 3 is that of a profile, whose attribute has its outlines. Format 4 adds its walls, and
may have the group `mesh_state`, with the arrays from which a finer mesh starts.

Format 5 is that of a jet whose nodes fan about the lips. Its attribute has the `spines`, along
which the displacement lies.

Format 6 is that of a profile whose attribute has its channel and its imbalance too. The mesh is
that of a straight die, and the displacement has the taper.
"""

import os
from dataclasses import replace
from pathlib import Path
from typing import Any, TypeAlias

import firedrake as fd
import h5py
import numpy as np

from ...errors import InputError
from ...meshing.nodes import Function, Nodes
from ...model.fields import RATE, Balance, Fields, Pace, TimeLevel
from ...parallel import Comm, on_root
from ...physics.geometry import UPWARDS
from ...physics.spines import Spines
from ..extrudate import SwellSolution
from ..profile import MeshState, Profile
from ..safe_writing import from_json, partial_name, put_in_place, to_json
from ..solution import Solution

FORMAT_VERSION, SPINES_VERSION = 6, 5
ATTRIBUTE = "firedrake_swell"
FILE_NAME = "checkpoint.h5"
MESH_STATE = "mesh_state"

# The file decides. With Any in the union, a type checker lets a script use a jet's figures.
AnySolution: TypeAlias = SwellSolution | Any


def save_checkpoint(
    solution: Solution, path: str | os.PathLike[str], overwrite: bool = False, notes: object = None
) -> None:
    """Store a solution with its history, for any number of ranks to open. Call it on all ranks.

    Parameters
    ----------
    solution
        From either solver.
    path
        The file, which is replaced only once the new one is whole.
    overwrite
        Whether it may exist.
    notes
        Anything that JSON can hold.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> save_checkpoint(ExtrudateSwell().solve(), "jet.h5")
    >>> round(load_checkpoint("jet.h5").swell_ratio, 4)
    1.1867
    """
    path, nodes, level = Path(path), solution.nodes, solution.level
    plain = (nodes.dimension, level.fields.directions, level.fields.carried) == (2, UPWARDS, {})
    record = {
        "format_version": 1 if plain else 2,
        "directions": level.fields.directions,
        "mesh": nodes.base.name,
        "degree": nodes.degree,
        "geometry": solution.geometry,
        "parameters": solution.parameters,
        "names": solution.names,
        "surfaces": solution.surface_labels,
        "level": {"time": level.time, "step": level.step, "dt": level.dt, "change": level.change},
        "balance": level.balance,
        "pace": level.pace,
        "take_up_forces": list(solution.take_up_forces.items()),
        "notes": solution.notes if notes is None else notes,
    }
    if spines := level.fields.spines:
        record |= {"format_version": SPINES_VERSION, "spines": spines._asdict()}
    state = None
    if isinstance(solution, SwellSolution):
        record["swell"] = {n: getattr(solution, n) for n in (*solution.QUANTITIES, "inputs")}
        record["occasional"] = solution.occasional_results()
        if solution.profile:
            record |= {"format_version": FORMAT_VERSION, "profile": solution.profile.record()}
            if state := solution.profile.state:
                record[MESH_STATE] = state.record
    arrays = level.arrays()
    text = to_json(record | {"functions": list(arrays)})

    on_root(nodes.comm, lambda: _check_writable(path, overwrite))
    with fd.CheckpointFile(str(partial_name(path)), "w", comm=nodes.comm) as file:
        file.save_mesh(nodes.base)
        for name, values in arrays.items():
            file.save_function(nodes.function(nodes.base, values, name))

    def finish() -> None:
        with h5py.File(partial_name(path), "a") as file:
            file.attrs[ATTRIBUTE] = text
            for name, values in state.arrays.items() if state else ():
                file[f"{MESH_STATE}/{name}"] = values
        put_in_place(path)

    nodes.comm.barrier()
    on_root(nodes.comm, finish)


def load_checkpoint(
    path: str | os.PathLike[str], comm: "Comm | None" = None, *, gather: bool = True
) -> AnySolution:
    """The solution in a checkpoint. Call this on all ranks.

    It is a `SwellSolution` if it was stored as one, and is dimensionless: `load_results` gives a
    case's units too.

    Parameters
    ----------
    path
        The file, or a folder of results.
    comm
        The ranks that open it: all, unless given.
    gather
        Whether every rank gets the whole of it. See `Solution.gathered`.

    Examples
    --------
    >>> load_checkpoint("nowhere")
    Traceback (most recent call last):
    firedrake_swell.errors.InputError: There is no checkpoint at nowhere.
    """
    comm = fd.COMM_WORLD if comm is None else comm
    path, record = on_root(comm, lambda: read_record(path))
    with fd.CheckpointFile(str(path), "r", comm=comm) as file:
        nodes = Nodes(file.load_mesh(record["mesh"]), record["degree"], whole=False)
        arrays = {n: _array(nodes, file.load_function(nodes.base, n)) for n in record["functions"]}
    rest = Fields.at_rest(nodes, 0, directions=tuple(record.get("directions", UPWARDS)))
    if "spines" in record:
        rest = replace(rest, spines=Spines(**record["spines"]))
    for name in (name for name in arrays if name == "displacement" or name.startswith(RATE)):
        arrays[name] = arrays[name].reshape(rest.displacement.shape)
    balance, pace = Balance(*record.get("balance", ())), Pace(*record.get("pace", ()))
    level = TimeLevel(rest, balance=balance, pace=pace, **record["level"]).with_arrays(arrays)
    parts = (
        nodes,
        level,
        record["geometry"],
        record["parameters"],
        record["surfaces"],
        record["names"],
    )
    figures = record.get("swell", {}) | record.get("occasional", {})
    if "profile" in record:
        figures["profile"] = Profile.from_record(record["profile"])
    if MESH_STATE in record:
        state = MeshState(record[MESH_STATE], on_root(comm, lambda: _state_arrays(path)))
        figures["profile"] = replace(figures["profile"], state=state)
    solution = SwellSolution(*parts, **figures) if figures else Solution(*parts)
    solution.take_up_forces = dict(record.get("take_up_forces", ()))
    return solution.gathered() if gather else solution


def _state_arrays(path: Path) -> dict[str, np.ndarray]:
    with h5py.File(path, "r") as file:
        return {name: values[()] for name, values in file[MESH_STATE].items()}


def _array(nodes: Nodes, function: Function) -> np.ndarray:
    values = nodes.cell_values(function)
    return nodes.by_node(values) if function.ufl_element().sobolev_space == fd.H1 else values


def read_record(path: str | os.PathLike[str]) -> tuple[Path, dict[str, Any]]:
    """The checkpoint's file and its JSON attribute, on one rank."""
    path = Path(path, FILE_NAME) if Path(path).is_dir() else Path(path)
    if not path.is_file():
        raise InputError(f"There is no checkpoint at {path}.")
    try:
        with h5py.File(path, "r") as file:
            record = from_json(file.attrs[ATTRIBUTE])
        version = int(record["format_version"])
    except (OSError, KeyError, ValueError, TypeError):
        raise InputError(f"{path} is damaged, or is not a firedrake-swell checkpoint.") from None
    if version > FORMAT_VERSION:
        raise InputError(
            f"{path} has format {version}, and this firedrake-swell reads up to "
            f"{FORMAT_VERSION}. Upgrade it."
        )
    return path, record


def _check_writable(path: Path, overwrite: bool) -> None:
    if path.exists() and not overwrite:
        raise InputError(f"{path} exists. Choose another name, or ask to overwrite it.")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        partial_name(path).touch()
    except OSError as error:
        raise InputError(f"Cannot write {path}: {error.strerror}.") from None
