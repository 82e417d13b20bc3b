"""Checkpoints: a solution with its history, in a file that any number of ranks can open.

Format 1 is a Firedrake `CheckpointFile`. It holds the undeformed mesh; the Functions
`displacement`, `velocity`, `pressure`, `memory` if any, and `rate_0` to `rate_2`, which are the
Adams-Bashforth history; and one JSON attribute with the version and everything else.
"""

import os
from pathlib import Path
from typing import Any

import firedrake as fd
import h5py
import numpy as np

from ..errors import InputError
from ..meshing.nodes import Nodes
from ..model.fields import Balance, Fields, TimeLevel
from ..parallel import Comm, on_root
from .files import from_json, partial_name, put_in_place, to_json
from .solution import Solution, SwellSolution

FORMAT_VERSION = 1
ATTRIBUTE = "firedrake_swell"
FILE_NAME = "checkpoint.h5"


def save_checkpoint(
    solution: Solution, path: str | os.PathLike[str], overwrite: bool = False, notes: Any = None
) -> None:
    """Write `solution` to `path`, which is replaced only once the new file is whole.

    `notes` is anything that JSON can hold. Call this on all ranks.
    """
    path, nodes, level = Path(path), solution.nodes, solution.level
    record = {
        "format_version": FORMAT_VERSION,
        "mesh": nodes.base.name,
        "degree": nodes.degree,
        "geometry": solution.geometry,
        "parameters": solution.parameters,
        "names": solution.names,
        "surfaces": solution.surface_labels,
        "level": {"time": level.time, "step": level.step, "dt": level.dt, "change": level.change},
        "balance": level.balance,
        "notes": notes,
    }
    if isinstance(solution, SwellSolution):
        record["swell"] = {n: getattr(solution, n) for n in (*solution.QUANTITIES, "inputs")}
    arrays = {name: values for name, values in vars(level.fields).items() if values.size}
    arrays |= {f"rate_{k}": rate for k, rate in enumerate(level.rates)}
    text = to_json(record | {"functions": list(arrays)})

    on_root(nodes.comm, lambda: _check_writable(path, overwrite))
    with fd.CheckpointFile(str(partial_name(path)), "w", comm=nodes.comm) as file:
        file.save_mesh(nodes.base)
        for name, values in arrays.items():
            file.save_function(nodes.function(nodes.base, values, name))

    def finish() -> None:
        with h5py.File(partial_name(path), "a") as file:
            file.attrs[ATTRIBUTE] = text
        put_in_place(path)

    nodes.comm.barrier()
    on_root(nodes.comm, finish)


def load_checkpoint(path: str | os.PathLike[str], comm: Comm = None) -> Solution:
    """The solution in a checkpoint, or in a results folder. Call this on all ranks."""
    comm = fd.COMM_WORLD if comm is None else comm
    path, record = on_root(comm, lambda: read_record(path))
    with fd.CheckpointFile(str(path), "r", comm=comm) as file:
        nodes = Nodes(file.load_mesh(record["mesh"]), record["degree"])
        arrays = {
            n: nodes.cell_values(file.load_function(nodes.base, n)) for n in record["functions"]
        }

    def by_node(name: str) -> np.ndarray:
        values = np.empty((len(nodes.points), arrays[name].shape[3]))
        values[nodes.cells] = arrays[name]
        return values.squeeze()

    memory = arrays.get("memory", Fields.at_rest(nodes, 0).memory)
    fields = Fields(by_node("displacement"), by_node("velocity"), arrays["pressure"], memory)
    rates = tuple(by_node(name) for name in sorted(arrays) if name.startswith("rate_"))
    balance = Balance(*record.get("balance", ()))
    level = TimeLevel(fields, rates=rates, balance=balance, **record["level"])
    parts = (
        nodes,
        level,
        record["geometry"],
        record["parameters"],
        record["surfaces"],
        record["names"],
    )
    return SwellSolution(*parts, **record["swell"]) if "swell" in record else Solution(*parts)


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
