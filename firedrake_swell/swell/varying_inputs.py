"""The inputs of a case that vary continuously, each under one name, those of its modes included."""

import math
from collections.abc import Collection, Mapping
from dataclasses import replace
from typing import Any, TypeAlias

from ..physics.modes import MODES, of_mode
from ..physics.numbers import is_number
from .case import Case

Wanted: TypeAlias = bool | Collection[str]
"""All inputs, none, or those of some names."""

SHAPE = (
    "die_length",
    "jet_length",
    "contraction",
    "taper_length",
    "reservoir_length",
    "inner_radius",
)
# At these values a die has another kind of wall, and the swell no derivative.
SINGULAR = {"slip": 0, "contraction": 1, "taper_length": 0, "capillary": math.inf}


def flattened(inputs: Mapping[str, Any]) -> dict[str, float]:
    """The numbers among `inputs`. Those of a mode get names such as `share of mode 2`."""
    numbers = {name: float(value) for name, value in inputs.items() if is_number(value)}
    for place, mode in enumerate(inputs.get(MODES, ()), 1):
        numbers |= {of_mode(name, place): value for name, value in flattened(mode).items()}
    return numbers


def varying_inputs(case: Case, with_shape: bool = True) -> dict[str, float]:
    """The inputs by which the swell has a derivative; the die's sizes only `with_shape`."""
    inputs = case.inputs()
    unused = {"density_ratio", *["slip_exponent"] * (not case.die.slip), *SHAPE * (not with_shape)}
    if modes := inputs.get(MODES):  # the fluid's own number counts only for a mode that has none
        unused |= set.intersection(*map(set, modes)) - {"weissenberg"}
    return {
        name: value
        for name, value in flattened(inputs).items()
        if name not in unused and value != SINGULAR.get(name)
    }


def among(names: Collection[str], wanted: Wanted) -> list[str]:
    return [name for name in names if (wanted if isinstance(wanted, bool) else name in wanted)]


def with_inputs(case: Case, inputs: Mapping[str, float]) -> Case:
    """A checked copy with other `inputs`. The modes' shares are scaled to add up to 1 again."""
    left, before = dict(inputs), case.inputs().get(MODES, ())
    modes = [
        {name: left.pop(of_mode(name, place), value) for name, value in mode.items()}
        for place, mode in enumerate(before, 1)
    ]
    if len(left) < len(inputs):
        total = math.fsum(mode["share"] for mode in modes)
        modes = [mode | {"share": mode["share"] / total} for mode in modes]
        fluid: Any = case.fluid
        case = replace(case, fluid=replace(fluid, modes=modes, weissenberg=None))
    return case.changed(**left)
