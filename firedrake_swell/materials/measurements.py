"""The tests in a rheometer's file: flow curves, frequency sweeps, and those that are neither."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..temperatures import scale_named, to_kelvin
from . import headings as h
from .cells import number, printable
from .columns import NAME_THEM, Columns, Overrides
from .sheets import Sheet, read_sheets
from .tables import FEWEST_ROWS, Table, find_tables

FLOW_CURVE, FREQUENCY_SWEEP, NEITHER = "flow-curve", "frequency-sweep", "neither"
STEADY = 1.05  # a setting that stays within this factor was not swept
MISMATCH = 1.1  # between a viscosity and the stress over the rate, beyond any rounding
MOST_TESTS = 1000


@dataclass(frozen=True, eq=False)
class Measurement:
    """One test. Its `rows` are in SI: the rate and the viscosity, or omega, G' and G''.

    `what` says what a test of neither kind is. `kelvins` are those of the rows, if they were
    measured, and `label` is a temperature that only stands in a title.
    """

    file: str
    title: str
    kind: str
    what: str
    rows: np.ndarray = field(default_factory=lambda: np.zeros((0, 2)))
    kelvins: np.ndarray | None = None
    label: float | None = None
    assumed: tuple[str, ...] = ()
    unusable: tuple[int, ...] = ()  # the lines that were left out

    @property
    def temperatures(self) -> np.ndarray:
        """Of each row; NaN if unknown."""
        return (
            np.full(len(self.rows), self.label or np.nan) if self.kelvins is None else self.kelvins
        )

    def only(self, chosen: np.ndarray) -> "Measurement":
        kelvins = None if self.kelvins is None else self.kelvins[chosen]
        return replace(self, rows=self.rows[chosen], kelvins=kelvins)


def read_measurements(path: Path, overrides: Overrides) -> list[Measurement]:
    try:
        found = [test for sheet in read_sheets(path) for test in _of_sheet(path, sheet, overrides)]
        if not found:
            raise InputError("It has no table with two columns of numbers.")
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    return found


def _of_sheet(path: Path, sheet: Sheet, overrides: Overrides) -> list[Measurement]:
    tables, tests = find_tables(sheet), []
    if len(tables) > MOST_TESTS:
        raise InputError(f"A file may have at most {MOST_TESTS:,} tables.")
    for table in _joined(tables):
        title = _title(table) or sheet.name
        label = _stated_temperature(table.above) or h.temperature_in(title)
        label = label or h.temperature_in(sheet.name) or h.temperature_in(path.stem)
        blank = Measurement(str(path), printable(title), NEITHER, "", label=label)
        columns = Columns(table, sheet.separator, overrides)
        sets = columns.sets()
        for places in sets:
            tests += _tests(blank, columns, places, side_by_side=len(sets) > 1)
    return tests


def _joined(tables: list[Table]) -> list[Table]:
    """A gap in a table starts another test only if the sweep starts again, or has its own title."""
    joined: list[Table] = []
    for table in tables:
        titled = _stated_temperature(table.above) or h.temperature_in(" ".join(table.above))
        if joined and table.resumes and not titled and not _starts_again(joined[-1], table):
            joined[-1] = replace(joined[-1], rows=joined[-1].rows + table.rows)
        else:
            joined.append(table)
    return joined


def _starts_again(before: Table, table: Table) -> bool:
    if min(len(before.rows), len(table.rows)) < FEWEST_ROWS:
        return False
    ends = replace(before, rows=[before.rows[0], before.rows[-1], table.rows[0]])
    swept = [
        k
        for k, n in enumerate(ends.names)
        if h.read_heading(n).role in (h.RATE, h.OMEGA, h.FREQUENCY)
    ]
    place = swept[0] if swept else 0
    cells = (row.cells[place] if place < len(row.cells) else "" for row in ends.rows)
    with np.errstate(all="ignore"):
        first, last, following = np.log([number(cell, ".") for cell in cells])
    return bool(abs(following - first) < abs(following - last))


def _title(table: Table) -> str:
    """RheoCompass and Rheoplus name a test after a key. Others put its name just above it."""
    for key in ("test", "name", "result"):
        for line in reversed(table.above):
            if found := re.fullmatch(rf"{key}: *(.+)", line, re.IGNORECASE):
                return found[1]
    return table.above[-1].lstrip("#% ") if table.above else ""


def _stated_temperature(lines: list[str]) -> float | None:
    """As in RepTate's T=160, which is in °C."""
    pattern = r"(?:^|[;,#] *)(?:T *=|(?i:temperature) *[:=]?) *(-?\d+(?:[.,]\d+)?) *([^;,]*)"
    for found in filter(None, (re.search(pattern, line) for line in reversed(lines[-20:]))):
        if scale := scale_named(found[2] or "°C"):
            return to_kelvin(float(found[1].replace(",", ".")), scale)
    return None


def _tests(
    blank: Measurement, columns: Columns, places: dict[str, int], side_by_side: bool
) -> list[Measurement]:
    """One, or one for each sample that a column names."""
    columns.assumed.clear()
    what = _unsuitable(columns, places)
    if what:
        return [replace(blank, what=what)]
    kind = FREQUENCY_SWEEP if _oscillates(places) else FLOW_CURVE
    with np.errstate(all="ignore"):
        rows = (_moduli if kind == FREQUENCY_SWEEP else _flow_curve)(columns, places)
    usable = ((rows > 1e-30) & (rows < 1e30)).all(axis=1)
    kelvins = columns.in_si(places[h.TEMPERATURE]) if h.TEMPERATURE in places else None
    if kelvins is not None and not (kelvins[usable] > 0).all():
        kelvins = None
    own = [columns.headings[places[r]] for r in (h.STORAGE, h.VISCOSITY, h.STRESS) if r in places]
    if own and (side_by_side or own[0].rest):
        blank = replace(blank, title=printable(f"{blank.title} {own[0].text}"))
    label = next((heading.temperature for heading in own if heading.temperature), blank.label)
    test = replace(blank, kind=kind, what=f"a {kind.replace('-', ' ')}", rows=rows, kelvins=kelvins)
    test = replace(test, label=label, assumed=_assumptions(columns, places))
    samples = np.array(
        columns.cells(places[h.SAMPLE]) if h.SAMPLE in places else [""] * len(rows), str
    )
    if len(set(samples[usable])) * FEWEST_ROWS > usable.sum():
        samples[:] = ""
    return [
        replace(
            test.only(usable & (samples == sample)),
            title=printable(f"{test.title} {sample}"),
            unusable=tuple(columns.lines[~usable & np.isin(samples, [sample, ""])].tolist()),
        )
        for sample in dict.fromkeys(samples[usable] if usable.any() else [""])
    ]


def _oscillates(places: dict[str, int]) -> bool:
    return bool(places.keys() & {h.STORAGE, h.LOSS, h.MODULUS}) or (
        h.COMPLEX_VISCOSITY in places and bool(places.keys() & {h.OMEGA, h.FREQUENCY})
    )


def _unsuitable(columns: Columns, places: dict[str, int]) -> str:
    """What a table is, if it is of no use for a fit."""

    def varies(*roles: str) -> bool:
        found = [columns.numbers(places[role]) for role in roles if role in places][:1]
        values = np.abs(found[0][np.isfinite(found[0])]) if found else np.zeros(0)
        return len(values) > 1 and bool(values.max() > STEADY * values.min())

    have = places.keys()
    if _oscillates(places):
        sized, angled = have & {h.MODULUS, h.COMPLEX_VISCOSITY}, have & {h.PHASE, h.LOSS_FACTOR}
        if not varies(h.OMEGA, h.FREQUENCY):
            sweeps = {
                h.STRAIN: "an amplitude",
                h.TEMPERATURE: "a temperature",
                h.STRESS: "an amplitude",
                h.TIME: "a time",
            }
            return next(
                (f"{s} sweep" for r, s in sweeps.items() if varies(r)),
                "an oscillation at one frequency, or with no column for it",
            )
        if have >= {h.STORAGE, h.LOSS} or (sized and angled):
            return ""
        return (
            "a frequency sweep that lacks G' or G''. By the rule of Cox and Merz, --columns can "
            "name its angular frequency shear_rate and its complex viscosity viscosity"
        )
    if len(have & {h.RATE, h.VISCOSITY, h.STRESS}) >= 2:
        return "" if varies(h.RATE, h.STRESS) else "a test at one shear rate"
    names = ", ".join(repr(printable(own.text, 24)) for own in columns.headings[:8] if own.text)
    return f"a table of {names}, without a shear rate and a viscosity or a stress. {NAME_THEM[:-1]}"


def _moduli(columns: Columns, places: dict[str, int]) -> np.ndarray:
    def column(role: str) -> np.ndarray:
        return columns.in_si(places[role])

    omega = column(h.OMEGA if h.OMEGA in places else h.FREQUENCY)
    if places.keys() >= {h.STORAGE, h.LOSS}:
        return np.column_stack([omega, column(h.STORAGE), column(h.LOSS)])
    size = column(h.MODULUS) if h.MODULUS in places else omega * column(h.COMPLEX_VISCOSITY)
    angle = column(h.PHASE) if h.PHASE in places else np.arctan(column(h.LOSS_FACTOR))
    return np.column_stack([omega, size * np.cos(angle), size * np.sin(angle)])


def _flow_curve(columns: Columns, places: dict[str, int]) -> np.ndarray:
    roles = (h.RATE, h.VISCOSITY, h.STRESS)
    rate, viscosity, stress = (columns.in_si(places[r]) if r in places else None for r in roles)
    if rate is None or viscosity is None:
        assert stress is not None
        rate = stress / viscosity if rate is None else rate
        return np.column_stack([rate, stress / rate])
    ratios = np.zeros(0) if stress is None else rate * viscosity / stress
    ratio = np.median(ratios[ratios > 0]) if (ratios > 0).any() else 1
    if not 1 / MISMATCH < ratio < MISMATCH:
        raise InputError(
            f"Its viscosity is {ratio:.3g} times its stress over its shear rate, so a unit or a "
            "column is not what it seems. Give --units, as in 'viscosity=mPa*s', or --columns."
        )
    return np.column_stack([rate, viscosity])


def _assumptions(columns: Columns, places: dict[str, int]) -> tuple[str, ...]:
    found = []
    if columns.guessed:
        roles = ", ".join(sorted(places, key=lambda role: places[role]))
        found.append(f"The columns have no names, and were assumed to be {roles}. See --columns.")
    if units := [f"{r} in {unit}" for r, unit in columns.assumed.items() if r != h.LOSS_FACTOR]:
        found.append(
            f"Where the file gives no unit, these were assumed: {', '.join(units)}. See --units."
        )
    if h.RATE in places and "apparent" in columns.headings[places[h.RATE]].text.lower():
        found.append(
            "The apparent shear rate was taken as it is, without Rabinowitsch's correction."
        )
    return tuple(found)
