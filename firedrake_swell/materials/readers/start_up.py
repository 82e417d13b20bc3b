"""Start-up tests: the growth of the stress at one rate of shear or of extension."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ...errors import InputError
from ...textfiles import printable
from . import die_headings as d
from . import headings as h
from .classification import STEADY, Step, assumptions
from .columns import Columns, Overrides
from .measurement import EXTENSION, START_UP, UNREADABLE, Measurement, are_positive
from .statements import stated
from .tables import Table

VISCOSITIES, STRESSES = (d.TENSILE_VISCOSITY, h.VISCOSITY), (d.TENSILE_STRESS, h.STRESS)
RATES = (d.EXTENSION_RATE, h.RATE)
TENSILE = {d.TENSILE_VISCOSITY, d.TENSILE_STRESS, d.EXTENSION_RATE, d.HENCKY_STRAIN}
FLOWS = {".uext": EXTENSION, ".shear": START_UP}  # RepTate's endings
_STRETCHED = re.compile(r"extension|elongation|uniaxial|hencky|\bedot", re.IGNORECASE)
_RATE = re.compile(r"(?<![\w.,])(\d+(?:[.,]\d+)?(?:e[+-]?\d+)?) ?(?:1/s|/s|s\^?-1|s⁻¹)")
LATE = 0.5  # a test whose first time is this share of its last did not start then
NO_RATE = "a start-up test or another course in time. It has no rate: give that a column, or a line"
NO_RATE += " above the table such as 'rate = 0.1 1/s'"


def is_start_up(columns: Columns) -> bool:
    """Whether a table is of extension, or has a stress against time and no column for a rate."""
    roles = {heading.role for heading in columns.headings}
    sweeps = roles & {h.RATE, h.OMEGA, h.FREQUENCY, h.STORAGE, h.LOSS}
    if not roles & {*VISCOSITIES, *STRESSES}:
        return False
    if roles & TENSILE:
        return not sweeps - {h.RATE} and not (
            sweeps and h.TIME not in roles and h.VISCOSITY in roles
        )
    return h.TIME in roles and not sweeps and not roles >= {h.VISCOSITY, h.STRESS}


def bare_columns(table: Table, separator: str, overrides: Overrides) -> tuple[Columns, bool]:
    """A time and a value in the first two columns, as RepTate has them; and if the value is named.

    The last line above them may have their units.
    """
    last = table.below[-1] if table.below else [*table.above[-1:], ""][0].split()
    units = dict(zip((h.TIME, h.VISCOSITY), last, strict=False))
    if len(table.names) > 1 and (unit := re.search(r"[\[(].*", table.names[1])):
        units[h.VISCOSITY] = unit[0]
    units[h.STRESS] = units.get(h.VISCOSITY, "")
    units = {role: unit for role, unit in units.items() if h.is_unit(role, unit)}
    role = h.VISCOSITY if h.VISCOSITY in units else h.STRESS
    given = Overrides([h.TIME, role], {h.STRESS: "Pa", h.TIME: "s"} | units | dict(overrides.units))
    return Columns(replace(table, names=[], below=[]), separator, given), role in units


def start_ups(
    blank: Measurement, columns: Columns, above: list[str], named: bool = True
) -> Iterator[Measurement]:
    """A test for each column of values, and for each time that the clock starts again."""
    roles = [heading.role or "" for heading in columns.headings]
    measured = next(role for role in (*VISCOSITIES[:1], *STRESSES, h.VISCOSITY) if role in roles)
    values = [place for place, role in enumerate(roles) if role == measured]
    flow = EXTENSION if TENSILE & set(roles) else FLOWS.get(Path(blank.file).suffix.lower())
    words = " ".join([*above[-20:], Path(blank.file).stem, blank.title])
    if _STRETCHED.search(words) or "shear" in f"{words} {columns.headings[values[0]].text}".lower():
        flow = flow or (EXTENSION if _STRETCHED.search(words) else START_UP)
    for count, place in enumerate(values):
        places = {measured: place}
        for role in {*roles} & {h.TIME, h.TEMPERATURE, d.HENCKY_STRAIN, h.STRAIN, *RATES}:
            own = [k for k, other in enumerate(roles) if other == role]
            places[role] = own[count if len(own) == len(values) else 0]
        rest = columns.headings[place].rest
        hints = [rest] if len(values) > 1 else [blank.title, *above, rest]
        titled = replace(blank, title=printable(f"{blank.title} {rest * (len(values) > 1)}"))
        for rows in _runs(columns, places):
            yield start_up(titled, Step(columns, places, rows), flow, hints, named)


def start_up(
    blank: Measurement, step: Step, flow: str | None, hints: list[str], named: bool = True
) -> Measurement:
    """One test. Its rate may be in the `hints`, and its `flow` is taken for shear if unknown."""
    have = step.places.keys()
    measured = next((role for role in (*VISCOSITIES, *STRESSES) if role in have), None)
    if measured is None or not (h.TIME in have or d.HENCKY_STRAIN in have):
        return replace(blank, what="a test of extension, without a stress against time or strain")
    try:
        if not (rate := _rate(step, hints)) > 0:
            return replace(blank, what=NO_RATE)
        time = step.in_si(h.TIME) if h.TIME in have else step.in_si(d.HENCKY_STRAIN) / rate
        viscosity = step.in_si(measured) / (rate if measured in STRESSES else 1)
        kelvins = step.temperatures()
    except InputError as error:
        return replace(blank, what=UNREADABLE, fault=str(error))
    if np.nanmin(time) > LATE * np.nanmax(time):
        return replace(blank, what="a start-up test, whose time does not count from its own start")
    rows = np.column_stack([time, viscosity, np.full(len(time), rate)])
    written = np.isfinite(rows[:, :2]).any(axis=1)  # a column may be shorter than its neighbours
    kelvins, lines = None if kelvins is None else kelvins[written], step.columns.lines[step.rows]
    usable = are_positive(rows[written])
    test = blank.filled(flow or START_UP, rows[written], usable, kelvins, lines[written])
    says = ["stress" if measured in STRESSES else "viscosity"] * named + ["flow"] * bool(flow)
    return replace(test, says=frozenset(says), assumed=(*test.assumed, *assumptions(step)))


def _rate(step: Step, hints: list[str]) -> float:
    """From a column, or else a statement, or else the strain. It is NaN if there is none."""
    for role in (role for role in RATES if role in step.places):
        return float(np.nanmedian(step.in_si(role)))
    if found := stated(hints, RATES):
        return next(iter(found.values()))
    if found_in_text := _RATE.findall(" ".join(hints)[-2000:]):
        return float(found_in_text[-1].replace(",", "."))
    if step.places.keys() >= {d.HENCKY_STRAIN, h.TIME}:
        return float(np.nanmedian(step.in_si(d.HENCKY_STRAIN) / step.in_si(h.TIME)))
    return np.nan


def _runs(columns: Columns, places: dict[str, int]) -> list[np.ndarray]:
    """The rows of each test: another starts where the clock goes back, or the rate changes."""
    rows = np.arange(len(columns.lines))
    clock = next((places[role] for role in (h.TIME, d.HENCKY_STRAIN) if role in places), None)
    if clock is None:
        return [rows]
    for role in (role for role in RATES if role in places):
        rates = columns.numbers(places[role], strict=False)
        distinct = np.unique(rates[rates > 0])
        # Rates that were set are few and far apart. Rows may then be in any order.
        if 1 < len(distinct) <= len(rows) / 3 and (distinct[1:] > STEADY * distinct[:-1]).all():
            rates = rates[np.maximum.accumulate(np.isfinite(rates) * rows)]
            return [rows[rates == rate] for rate in distinct]
    time = columns.numbers(clock, strict=False)
    falling = np.diff(time) < 0
    cuts = np.flatnonzero(falling & (time[1:] < LATE * time[:-1])) + 1
    return [rows] if falling.mean() > 0.2 else np.split(rows, cuts)
