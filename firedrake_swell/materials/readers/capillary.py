"""Capillary tests, melt flow rates and measured swells: the tables of a flow through a die."""

import math
import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...textfiles import printable
from . import die_headings as d
from . import headings as h
from . import step_boundaries
from .classification import MODULI, Step, assumptions
from .columns import Columns
from .die_columns import DieColumns, agreed, checked, without_sizes
from .measurement import CAPILLARY, MELT_FLOW, SWELL, UNREADABLE, Measurement, are_positive
from .statements import stated

# The die and the piston of ISO 1133 and ASTM D1238, in metres.
STANDARD_DIAMETER, STANDARD_LENGTH, STANDARD_PISTON = 2.095e-3, 8e-3, 9.55e-3
SWELLS = (0.5, 6)  # beyond these, a unit or a column is wrong
NO_SWELL = (
    "a table with no column for the extrudate's diameter or its swell. Name one with "
    "--swell-columns, as in flow_rate,die_diameter,die_length,extrudate_diameter,distance"
)
CORRECTED = re.compile(r"(?<!un)corr|true|bagley|wahre|korrigiert|vraie", re.IGNORECASE)
COLD = re.compile(r"cold|cool|solid|quench|kalt|froid", re.IGNORECASE)
HOT = re.compile(r"\b(hot|molten|melt)\b", re.IGNORECASE)


def is_of_a_die(columns: Columns) -> bool:
    """Whether a table is of a flow through a die, and not yet made into a flow curve."""
    roles = {heading.role for heading in columns.headings}
    measured, has_die = roles & {h.VISCOSITY, h.STRESS}, bool(roles & {*d.DIE})
    if roles & {*MODULI}:
        return False
    if measured and h.RATE in roles:
        rates = [own.text for own in columns.headings if own.role == h.RATE]
        return d.PRESSURE in roles and has_die and not any(map(CORRECTED.search, rates))
    if measured:  # a rotational rheometer has a speed too
        return bool(roles & ({*d.RATES} if has_die else {*d.RATES} - {d.PISTON_SPEED}))
    groups = (
        {d.PRESSURE, d.LOAD},
        {h.RATE, *d.RATES, d.MELT_FLOW_RATE, d.MELT_VOLUME_RATE},
        {*d.DIE},
        {d.EXTRUDATE, d.SWELL},
    )
    return sum(bool(roles & group) for group in groups) > 1


def die_tests(
    blank: Measurement, columns: Columns, set_up: Mapping[str, float], of_swell: bool
) -> Iterator[Measurement]:
    """The tests of such a table: one for each sample, and for each column of pressures.

    If it is read `of_swell`, its swells are taken and not its pressures.
    """
    try:
        places = _places(columns, of_swell)
        only_swell = places.keys() & {d.EXTRUDATE, d.SWELL} and not places.keys() & _LOADS
        reads = _swells if of_swell or only_swell else _pressures
        reads = _melt_flow if places.keys() & {d.MELT_FLOW_RATE, d.MELT_VOLUME_RATE} else reads
        abreast = [({}, set_up)] if reads is not _pressures else _dies_abreast(columns, set_up)
    except InputError as error:
        yield replace(blank, what=UNREADABLE, fault=str(error))
        return
    samples = {h.SAMPLE: places[h.SAMPLE]} if h.SAMPLE in places else {}
    for name, rows in step_boundaries.labelled(columns, samples):
        for own, its_set_up in abreast:
            step = Step(columns, places | own, rows)
            column = columns.headings[own[d.PRESSURE]].rest if own else ""
            titled = replace(blank, title=printable(" ".join([blank.title, name, column])))
            try:
                test = reads(titled, step, DieColumns(step, its_set_up))
                yield replace(test, assumed=(*test.assumed, *assumptions(step)))
            except InputError as error:
                yield replace(titled, what=UNREADABLE, fault=str(error))


def melt_flow_rows(volume_rate: np.ndarray, load: np.ndarray) -> np.ndarray:
    """The rows of a capillary test in the standard die, from m^3/s and newtons."""
    rate = 32 * volume_rate / (math.pi * STANDARD_DIAMETER**3)
    pressure, ratio = load / (math.pi / 4 * STANDARD_PISTON**2), STANDARD_LENGTH / STANDARD_DIAMETER
    die = np.tile([STANDARD_DIAMETER, ratio], (len(rate), 1))
    return np.column_stack([rate, pressure / (4 * ratio * rate), pressure, die])


_LOADS = {d.PRESSURE, d.LOAD, h.STRESS, h.VISCOSITY}


def _places(columns: Columns, of_swell: bool) -> dict[str, int]:
    """The column of each role. Two that could both be it are refused, but for pressures."""
    found: dict[str, list[int]] = {}
    for place, heading in enumerate(columns.headings):
        if heading.role and any(cell != "" for cell in columns.cells(place)):
            found.setdefault(heading.role, []).append(place)

    def texts(role: str) -> dict[int, str]:
        return {place: columns.headings[place].text for place in found.get(role, ())}

    bare = [k for k, text in texts(d.DIAMETER).items() if re.match("(?i)diam|durchm", text)]
    if of_swell and not found.keys() & {d.EXTRUDATE, d.SWELL} and len(bare) == 1:
        found[d.EXTRUDATE] = bare
        found[d.DIAMETER].remove(bare[0])
    for role in (h.STRESS, h.VISCOSITY):  # a corrected stress is the better, and a viscosity not
        wanted = [
            k for k, t in texts(role).items() if bool(CORRECTED.search(t)) == (role == h.STRESS)
        ]
        found[role] = wanted or (found.get(role, []) if role == h.STRESS else [])
    for role in (*d.SET_UP, *d.RATES, d.EXTRUDATE, d.SWELL, h.STRESS, h.VISCOSITY):
        plain = [k for k in found.get(role, ()) if not columns.headings[k].rest]
        if len(plain or found.get(role, ())) > 1 and not (of_swell and role in _LOADS):
            names = " and ".join(repr(printable(text, 30)) for text in [*texts(role).values()][:2])
            raise InputError(
                f"The columns {names} could both be its {role.replace('_', ' ')}. Put the rows "
                "under each other, or name the columns with --columns."
            )
        found[role] = plain or found.get(role, [])
    return {role: own[0] for role, own in found.items() if own}


def _dies_abreast(
    columns: Columns, set_up: Mapping[str, float]
) -> list[tuple[dict[str, int], Mapping[str, float]]]:
    """Each column of pressures with its die, if there are several or its heading has one."""
    pressures = [k for k, own in enumerate(columns.headings) if own.role == d.PRESSURE]
    dies = {k: stated([columns.headings[k].rest], d.DIE) for k in pressures}
    if len(pressures) > 1 and not all(dies.values()):
        names = ", ".join(repr(printable(columns.headings[k].text, 30)) for k in pressures[:4])
        raise InputError(
            f"It has several pressures, {names}. Give each one's die in its heading, as in "
            "'Pressure L/D=20 [MPa]', or skip all but one with --columns."
        )
    found = [({d.PRESSURE: k}, amended(set_up, die)) for k, die in dies.items() if die]
    return [*found] or [({}, set_up)]


def amended(set_up: Mapping[str, float], newer: Mapping[str, float]) -> dict[str, float]:
    """Both sets of stated numbers. Of two ways to give one size, the `newer` counts."""
    return without_sizes(set_up, newer) | dict(newer)


def _pressures(blank: Measurement, step: Step, die: DieColumns) -> Measurement:
    if not step.named.keys() & _LOADS:
        raise InputError("It has a die and a rate, but no pressures. See --columns.")
    rate, diameter, named = die.apparent_rate(), die.diameter(), step.named
    stresses = {h.STRESS: step.in_si(h.STRESS)} if h.STRESS in named else {}
    corrected = bool(stresses and CORRECTED.search(step.columns.headings[named[h.STRESS]].text))
    if h.VISCOSITY in named and not corrected:
        stresses[h.VISCOSITY] = step.in_si(h.VISCOSITY) * rate
    raw = next((role for role in (d.PRESSURE, d.LOAD) if role in named), "")
    ratio = die.slenderness(user="" if stresses else raw)
    if corrected or (stresses and np.isnan(ratio).all()):
        stress, pressure = agreed(stresses, "stress"), np.full(len(rate), np.nan)
        usable = are_positive(rate, stress)
    else:
        if stresses and raw != d.PRESSURE:
            pressure = 4 * ratio * agreed(stresses, "stress")
        else:
            pressure = die.values(raw) / (die.barrel_area(raw) if raw == d.LOAD else 1)
        stress = np.where(ratio > 0, pressure / (4 * ratio), np.nan)  # an orifice has none
        usable = are_positive(rate, pressure) & (ratio >= 0)
    usable &= (diameter > 0) | (not die.has(d.DIAMETER, d.RADIUS))
    rows = np.column_stack([rate, stress / rate, pressure, diameter, ratio])
    test = blank.filled(CAPILLARY, rows, usable, step.temperatures(), step.columns.lines[step.rows])
    return replace(test, says=frozenset(["corrected"] * corrected))


def _melt_flow(blank: Measurement, step: Step, die: DieColumns) -> Measurement:
    if die.has(d.MELT_VOLUME_RATE):
        volume = die.values(d.MELT_VOLUME_RATE)
    else:
        volume = die.values(d.MELT_FLOW_RATE) / die.needed(d.DENSITY, d.MELT_FLOW_RATE)
    rows, lines = melt_flow_rows(volume, die.values(d.LOAD)), step.columns.lines[step.rows]
    return blank.filled(MELT_FLOW, rows, are_positive(rows), step.temperatures(), lines)


def _swells(blank: Measurement, step: Step, die: DieColumns) -> Measurement:
    roles, notes = [role for role in (d.EXTRUDATE, d.SWELL) if role in step.named], []
    if not roles:
        return replace(blank, what=NO_SWELL)
    rate, diameter = die.apparent_rate(), die.diameter(roles[0] * die.has(d.EXTRUDATE, d.DISTANCE))
    ways = {role: die.values(role) for role in roles}
    if d.EXTRUDATE in ways:
        ways[d.EXTRUDATE] = ways[d.EXTRUDATE] / diameter
    if d.SWELL in ways and "%" in step.columns.stated_unit(step.named[d.SWELL]):
        ways[d.SWELL] = 1 + ways[d.SWELL]
        notes.append(
            "A swell in % was taken for the growth of the diameter: 50% is a ratio of 1.5."
        )
    swell = checked("swell ratio", agreed(ways, "swell ratio"), SWELLS, "")
    heading = step.columns.headings[step.named[roles[0]]].text
    if COLD.search(heading) or (die.has(d.SOLID_DENSITY) and not HOT.search(heading)):
        melt, solid = (die.needed(role, "cold strand") for role in (d.DENSITY, d.SOLID_DENSITY))
        swell = swell / (melt / solid) ** (1 / 3)
        notes.append(
            "The strands were taken to be cold, so the melt's swell is larger than theirs."
        )
    ratio, distance = die.slenderness(), die.values(d.DISTANCE)
    known = [ratio] * die.has(d.LENGTH, d.OVER_DIAMETER, d.OVER_RADIUS)
    known += [distance] * die.has(d.DISTANCE) + [diameter] * die.has(d.DIAMETER, d.RADIUS)
    rows = np.column_stack([rate, swell, distance, diameter, ratio])
    usable, lines = are_positive(rate, swell, *known), step.columns.lines[step.rows]
    test = blank.filled(SWELL, rows, usable, step.temperatures(), lines)
    return replace(test, assumed=(*test.assumed, *notes))
