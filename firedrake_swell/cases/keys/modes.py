"""The relaxation `modes` of a case file, with units or without."""

import math
from collections.abc import Mapping
from typing import Any

from ... import checks
from ...errors import InputError, did_you_mean
from ...physics.modes import MODES, Mode, in_mode, of_mode
from .numerals import parse_number

Tables = tuple[dict[str, Any], ...]

QUANTITIES = {"relaxation_time": "s", "modulus": "Pa", "viscosity": "Pa*s"}
EXAMPLE = 'modes = [{relaxation_time = "3 s", modulus = "10 kPa"}, ...]'


def as_tables(given: object) -> Tables:
    """The modes as a tuple of tables, since a list would be a sweep."""
    if not isinstance(given, list | tuple) or not all(isinstance(m, Mapping | Mode) for m in given):
        raise InputError(f"modes must be a list with a table for each mode, as in {EXAMPLE}.")
    checks.integer("The number of modes", len(given), 1, checks.MAX_MODES)
    tables = []
    for place, mode in enumerate(given, 1):
        entries = (mode.table() if isinstance(mode, Mode) else mode).items()
        tables.append({normal_key(str(key)): value for key, value in entries})
        if len(tables[-1]) < len(entries):
            raise InputError(f"A key is given twice in mode {place}.")
    return tuple(tables)


def normal_key(key: str) -> str:
    return key.strip().lower().replace("-", "_")


def have_units(modes: Tables) -> bool:
    return any(mode.keys() & QUANTITIES.keys() for mode in modes)


def plain_numbers(modes: Tables) -> Tables:
    """Modes without units, as numbers. The fluid checks their names and ranges."""
    found = []
    for place, mode in enumerate(modes, 1):
        with in_mode(place):
            found.append({name: _number(name, value) for name, value in mode.items()})
    return tuple(found)


def quantities_of(modes: Tables) -> dict[str, tuple[Any, str]]:
    """Each quantity's text and SI unit, under a name such as `modulus of mode 2`."""
    found: dict[str, tuple[Any, str]] = {}
    for place, mode in enumerate(modes, 1):
        with in_mode(place):
            _check_keys(mode)
        found |= {of_mode(n, place): (mode[n], unit) for n, unit in QUANTITIES.items() if n in mode}
    return found


def viscosities(modes: Tables, si: Mapping[str, float]) -> list[float]:
    """Each mode's viscosity. `si` has the values of `quantities_of`."""
    return [
        si.get(of_mode("viscosity", k))
        or si[of_mode("modulus", k)] * si[of_mode("relaxation_time", k)]
        for k in range(1, len(modes) + 1)
    ]


def scaled(modes: Tables, si: Mapping[str, float], rate: float) -> dict[str, Any]:
    """The settings that `modes` make at the shear rate U/H."""
    own = viscosities(modes, si)
    tables = tuple(
        {
            "weissenberg": si[of_mode("relaxation_time", k)] * rate,
            "share": viscosity / math.fsum(own),
        }
        | {name: value for name, value in mode.items() if name not in QUANTITIES}
        for k, (mode, viscosity) in enumerate(zip(modes, own, strict=True), 1)
    )
    return {MODES: tables, "weissenberg": math.fsum(t["share"] * t["weissenberg"] for t in tables)}


def _check_keys(mode: dict[str, Any]) -> None:
    for name in sorted(mode.keys() & {"weissenberg", "share"}):
        raise InputError(
            f"{name} is for modes without units. Give all modes in one way: weissenberg and "
            "share, or relaxation_time and a modulus or a viscosity."
        )
    if {"modulus", "viscosity"} <= mode.keys():
        raise InputError("modulus and viscosity contradict each other. Give one of them.")
    for wanted in (["relaxation_time"], ["modulus", "viscosity"]):
        if not mode.keys() & wanted:
            hints = [f" It has {n!r}.{h}" for n in mode if (h := did_you_mean(n, wanted))]
            raise InputError(f"It needs {' or '.join(wanted)}.{''.join(hints[:1])}")


def _number(name: str, value: object) -> float:
    return checks.number(name, parse_number(value, name) if isinstance(value, str) else value)
