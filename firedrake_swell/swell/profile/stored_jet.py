"""A converged jet as plain data, which a checkpoint holds so that a later run can refine it."""

from dataclasses import replace
from typing import Any

import numpy as np

from ...errors import InputError
from ...physics.parameters import DefaultValue
from ...results.extrudate import SwellSolution
from ...results.profile import MeshState
from ...results.safe_writing import from_json, to_json
from ...sections.section import Section
from ..case import DRAWN, Case
from .error_estimate import Estimate
from .levels import Level
from .measures import ConvergedJet, Damping
from .mesh_sequence import MeshSequence
from .surface.shape import Shape


def stored(
    jet: ConvergedJet, estimate: Estimate, others: dict[str, float], spin: float
) -> MeshState:
    record: dict[str, Any] = {
        "level": jet.level._asdict(),
        "spin": spin,
        "mean_speed": jet.case.mean_speed,
        "jet_length": float(jet.case.die.jet_length),
        "parameters": jet.parameters,
        "figures": jet.figures,
        "miss": jet.miss,
        "damping": jet.damping and list(jet.damping),
        "estimate": estimate.total,
        "others": others,
    }
    arrays = {f"field_{name}": values for name, values in jet.arrays.items()}
    arrays |= {
        "shape": jet.shape.numbers(),
        "of_walls": estimate.walls,
        "of_edges": estimate.of_edges,
    }
    return MeshState(
        from_json(to_json(record)), arrays | {"section": jet.shape.prism.section.points}
    )


def check_same_case(initial: SwellSolution, case: Case, section: Section) -> None:
    """Refuse to go on from the solution of another case."""
    if getattr(initial, "mismatch", None) is not None:
        raise InputError("The solution to go on from is a design. Run its die in a new folder.")
    if getattr(initial, "section", None) != section:
        raise InputError("The solution to go on from is not that of this section.")
    before = initial.profile and initial.profile.channel
    drawn = (
        (before.drawn, before.land if "land" in initial.inputs else None) if before else (None,) * 2
    )
    if drawn != (case.die.channel().drawn, case.die.land):
        raise InputError("The solution to go on from has another land, or another entry section.")
    for name, value in case.inputs().items():
        theirs = initial.inputs.get(name)
        chosen = name not in DRAWN and not isinstance(value, DefaultValue)
        if chosen and to_json(theirs) != to_json(value) and theirs != value:
            raise InputError(f"{name} is {value}, but the solution to go on from has {theirs}.")


def restored(
    state: MeshState, case: Case, sequence: MeshSequence, levels: list[Level]
) -> tuple[ConvergedJet, Estimate, dict[str, float]] | None:
    """The jet and its estimates, or None if its mesh is not one that the `levels` would make."""
    record, arrays = state
    level = Level(**{name: _as_tuples(value) for name, value in record["level"].items()})
    if not any(
        (own.degree, own.layers, own.detail) == (level.degree, level.layers, level.detail)
        for own in levels
    ):
        return None
    die = replace(case.die, jet_length=type(case.die.jet_length)(record["jet_length"]))
    case = replace(case, die=die, mean_speed=record["mean_speed"])
    sequence.spin = record["spin"]
    shape = Shape.straight(sequence.prism(level, case))
    points = shape.prism.section.points
    if (shape.numbers().shape, points.shape) != (arrays["shape"].shape, arrays["section"].shape):
        return None
    if not np.allclose(points, arrays["section"], 0, 1e-8):
        return None
    fields = {n.removeprefix("field_"): v for n, v in arrays.items() if n.startswith("field_")}
    rest = record["parameters"], record["figures"], record["miss"]
    damping = Damping(*record["damping"]) if record.get("damping") else None
    jet = ConvergedJet(
        sequence.meshes, level, case, shape.with_numbers(arrays["shape"]), fields, *rest, damping
    )
    return (
        jet,
        Estimate(record["estimate"], arrays["of_walls"], arrays["of_edges"]),
        record["others"],
    )


def _as_tuples(value: Any) -> Any:
    return tuple(map(_as_tuples, value)) if isinstance(value, list) else value
