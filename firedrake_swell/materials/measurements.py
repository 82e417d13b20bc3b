"""The tests in a rheometer's file: flow curves, frequency sweeps, and those that are neither."""

import re
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ..errors import InputError
from ..temperatures import scale_named, to_kelvin
from ..textfiles import printable
from . import headings as h
from .cells import number
from .columns import Columns, Overrides
from .kinds import assumptions, flow_curve, moduli, oscillates, unsuitable
from .sheets import Sheet, read_sheets
from .tables import FEWEST_ROWS, Table, find_tables

FLOW_CURVE, FREQUENCY_SWEEP, NEITHER = "flow-curve", "frequency-sweep", "neither"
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
    what = unsuitable(columns, places)
    if what:
        return [replace(blank, what=what)]
    kind = FREQUENCY_SWEEP if oscillates(places) else FLOW_CURVE
    with np.errstate(all="ignore"):
        rows = (moduli if kind == FREQUENCY_SWEEP else flow_curve)(columns, places)
    usable = ((rows > 1e-30) & (rows < 1e30)).all(axis=1)
    kelvins = columns.in_si(places[h.TEMPERATURE]) if h.TEMPERATURE in places else None
    if kelvins is not None and not (kelvins > 0).any():
        kelvins = None
    if kelvins is not None:
        usable &= kelvins > 0
    own = [columns.headings[places[r]] for r in (h.STORAGE, h.VISCOSITY, h.STRESS) if r in places]
    if own and (side_by_side or own[0].rest):
        blank = replace(blank, title=printable(f"{blank.title} {own[0].text}"))
    label = next((heading.temperature for heading in own if heading.temperature), blank.label)
    test = replace(blank, kind=kind, what=f"a {kind.replace('-', ' ')}", rows=rows, kelvins=kelvins)
    test = replace(test, label=label, assumed=assumptions(columns, places))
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
