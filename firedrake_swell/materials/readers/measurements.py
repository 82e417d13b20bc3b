"""The tests in a rheometer's file: flow curves, frequency sweeps, and those that are neither."""

import re
import warnings
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from ... import checks
from ...errors import InputError
from ...temperatures import scale_named, to_kelvin
from ...textfiles import collector_paused, printable
from . import headings as h
from .cells import Sheet, number
from .classification import (
    PREPARING,
    Step,
    assumptions,
    flow_curve,
    moduli,
    stated_kind,
    unsuitable,
)
from .columns import Columns, Overrides
from .sheets import read_sheets
from .step_boundaries import starts_again
from .steps import steps_of
from .tables import FEWEST_ROWS, Table, find_tables

FLOW_CURVE, FREQUENCY_SWEEP, NEITHER = "flow-curve", "frequency-sweep", "neither"
UNREADABLE = "a table that cannot be read"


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
    fault: str = ""  # why it cannot be read
    preparatory: bool = False  # whether its title says that it only prepares the sample

    @property
    def temperatures(self) -> np.ndarray:
        """Each row's temperature, or NaN if it is unknown."""
        return (
            np.full(len(self.rows), self.label or np.nan) if self.kelvins is None else self.kelvins
        )

    def only(self, chosen: np.ndarray) -> "Measurement":
        kelvins = None if self.kelvins is None else self.kelvins[chosen]
        return replace(self, rows=self.rows[chosen], kelvins=kelvins)


@collector_paused()
def read_measurements(path: Path, overrides: Overrides) -> list[Measurement]:
    """The tests in a file. Hidden sheets are read only if the others have none."""
    try:
        sheets, found = read_sheets(path), list[Measurement]()
        for hidden in (False, True):
            tables = [(s, t) for s in sheets if s.hidden == hidden for t in _joined(find_tables(s))]
            checks.tables(len(tables))
            for sheet, table in tables:
                found += _of_table(path, sheet, table, overrides)
                if len(found) > checks.MAX_TESTS:
                    more = f"Only the first {checks.MAX_TESTS:,} tests of the file were read."
                    return [
                        replace(t, assumed=(*t.assumed, more)) for t in found[: checks.MAX_TESTS]
                    ]
            if found:
                return found
    except InputError as error:
        raise InputError(f"{path}: {error}") from None
    raise InputError(f"{path}: It has no table with two columns of numbers.")


def _of_table(path: Path, sheet: Sheet, table: Table, overrides: Overrides) -> list[Measurement]:
    title = _title(table) or sheet.name
    label = _stated_temperature(table.above) or h.temperature_in(title)
    label = label or h.temperature_in(sheet.name) or h.temperature_in(path.stem)
    hidden = (f"The sheet {printable(sheet.name)!r} is hidden.",) * sheet.hidden
    blank = Measurement(str(path), printable(title), NEITHER, "", label=label, assumed=hidden)
    if not (table.is_complete or overrides.columns) and (
        what := stated_kind(path, table.above, table.width)
    ):
        return [replace(blank, what=what)]
    try:
        columns = Columns(table, sheet.separator, overrides)
    except InputError as error:
        return [replace(blank, what=UNREADABLE, fault=str(error))]
    sets, tests = columns.sets(), []
    with (
        np.errstate(all="ignore"),
        warnings.catch_warnings(action="ignore", category=RuntimeWarning),
    ):
        for places in sets:
            steps = steps_of(columns, places, title)
            tests += [_test(blank, step, side_by_side=len(sets) > 1) for step in steps]
            if len(tests) > checks.MAX_TESTS:
                break
    return tests


def _joined(tables: list[Table]) -> list[Table]:
    """Rejoin tables that a remark interrupts, unless the remark is a title."""
    joined: list[Table] = []
    for table in tables:
        above = " ".join(table.above)
        titled = _stated_temperature(table.above) or h.temperature_in(above)
        if (
            joined
            and table.resumes
            and not titled
            and not (above and _starts_again(joined[-1], table))
        ):
            joined[-1].rows += table.rows
        else:
            joined.append(replace(table))
    return joined


def _starts_again(before: Table, table: Table) -> bool:
    if min(len(before.rows), len(table.rows)) < FEWEST_ROWS:
        return False
    roles = [h.read_heading(name).role for name in before.names]
    place = next((k for k, role in enumerate(roles) if role in (h.RATE, h.OMEGA, h.FREQUENCY)), 0)
    ends = before.rows[0], before.rows[-1], table.rows[0]
    cells = (row.cells[place] if place < len(row.cells) else "" for row in ends)
    with np.errstate(all="ignore"):
        return starts_again(*np.log([number(cell, ".") for cell in cells]))


def _title(table: Table) -> str:
    """A test's name: after a key in RheoCompass and Rheoplus, or else just above its table."""
    for key in ("test", "name", "result"):
        for line in reversed(table.above):
            if found := re.fullmatch(rf"{key}: *(.+)", line, re.IGNORECASE):
                return found[1]
    return table.above[-1].lstrip("#% ") if table.above else ""


def _stated_temperature(lines: list[str]) -> float | None:
    """The temperature stated above a table, as in RepTate's T=160, which is in °C."""
    pattern = r"(?:^|[;,#] *)(?:T *=|(?i:temperature) *[:=]?) *(-?\d+(?:[.,]\d+)?) *([^;,]*)"
    for found in filter(None, (re.search(pattern, line) for line in reversed(lines[-20:]))):
        if scale := scale_named(found[2] or "°C"):
            return to_kelvin(float(found[1].replace(",", ".")), scale)
    return None


def _test(blank: Measurement, step: Step, side_by_side: bool) -> Measurement:
    """A step as a measurement. A fault is stored with it, so that other steps can be fitted."""
    columns, places = step.columns, step.places
    own = [columns.headings[places[r]] for r in (h.STORAGE, h.VISCOSITY, h.STRESS) if r in places]
    column = own[0].text if own and (side_by_side or own[0].rest) else ""
    title = printable(" ".join([blank.title, column, step.name]))
    label = next((heading.temperature for heading in own if heading.temperature), None)
    blank = replace(blank, title=title, label=label or h.temperature_in(step.name) or blank.label)
    if what := unsuitable(step):
        return replace(blank, what=what)
    kind = FREQUENCY_SWEEP if step.oscillates else FLOW_CURVE
    try:
        rows = (moduli if step.oscillates else flow_curve)(step)
        kelvins = step.in_si(h.TEMPERATURE) if h.TEMPERATURE in step.named else None
    except InputError as error:
        return replace(blank, what=UNREADABLE, fault=str(error))
    usable = (rows.min(axis=1) > 1e-30) & (rows.max(axis=1) < 1e30)
    if kelvins is not None and not (kelvins > 0).any():
        kelvins = None
    if kelvins is not None:
        usable &= kelvins > 0
    test = replace(blank, kind=kind, what=f"a {kind.replace('-', ' ')}", rows=rows, kelvins=kelvins)
    return replace(
        test.only(usable),
        assumed=(*blank.assumed, *assumptions(step)),
        unusable=tuple(columns.lines[step.rows[~usable]].tolist()),
        preparatory=bool(PREPARING.search(step.title)),
    )
