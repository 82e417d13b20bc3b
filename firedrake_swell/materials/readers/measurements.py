"""The tests in a rheometer's file, each of its kind, and those that are of no use for a fit."""

import re
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np

from ... import checks
from ...errors import InputError
from ...temperatures import scale_named, to_kelvin
from ...textfiles import collector_paused, printable
from . import die_headings as d
from . import headings as h
from .capillary import amended, die_tests, is_of_a_die
from .cells import Sheet, number
from .classification import (
    AT_ONE_RATE,
    ONE_RATE,
    PREPARING,
    Step,
    assumptions,
    flow_curve,
    moduli,
    stated_kind,
    unsuitable,
)
from .columns import Columns, Overrides
from .measurement import (
    FLOW_CURVE,
    FREQUENCY_SWEEP,
    NEITHER,
    START_UP,
    UNREADABLE,
    Measurement,
    are_positive,
)
from .sheets import read_sheets
from .start_up import bare_columns, is_start_up, start_up, start_ups
from .statements import stated
from .step_boundaries import starts_again
from .steps import steps_of
from .tables import FEWEST_ROWS, SETTINGS, Table, find_tables


@collector_paused()
def read_measurements(
    path: Path, overrides: Overrides, of_swell: bool = False
) -> list[Measurement]:
    """The tests in a file. Hidden sheets are read only if the others have none.

    If it is read `of_swell`, every table is taken for one of swells.
    """
    try:
        sheets, found = read_sheets(path), list[Measurement]()
        for hidden in (False, True):
            tables = [(s, t) for s in sheets if s.hidden == hidden for t in _joined(find_tables(s))]
            checks.tables(len(tables))
            for (sheet, table), own in zip(tables, _with_set_ups(tables, overrides), strict=True):
                with (
                    np.errstate(all="ignore"),
                    warnings.catch_warnings(action="ignore", category=RuntimeWarning),
                ):
                    found += _of_table(path, sheet, table, own, of_swell)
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


def _with_set_ups(tables: list[tuple[Sheet, Table]], overrides: Overrides) -> Iterator[Overrides]:
    """The overrides for each table, with what the lines above it say of its die.

    What is said once holds for the tables that follow, but a title may stand for another die.
    """
    known: dict[str, float] = {}
    before = None
    for sheet, table in tables:
        own = stated([sheet.name, *table.above], d.SET_UP) if _may_have_a_die(table) else {}
        titled = sheet is not before or (table.above and not _is_at_a_temperature(table))
        if titled and not own.keys() & d.DIE:
            known = {role: value for role, value in known.items() if role not in d.DIE}
        known, before = amended(known, own), sheet
        yield replace(overrides, set_up=amended(overrides.set_up, known))


def _may_have_a_die(table: Table) -> bool:
    roles = {h.read_heading(name).role for name in table.names}
    return not roles & {h.STORAGE, h.LOSS} and (h.RATE not in roles or bool(roles & d.NAMES.keys()))


def _is_at_a_temperature(table: Table) -> bool:
    return bool(_stated_temperature(table.above) or h.temperature_in(" ".join(table.above)))


def _of_table(
    path: Path, sheet: Sheet, table: Table, overrides: Overrides, of_swell: bool
) -> list[Measurement]:
    title = _title(table) or sheet.name
    label = _stated_temperature(table.above) or h.temperature_in(title)
    label = label or h.temperature_in(sheet.name) or h.temperature_in(path.stem)
    hidden = (f"The sheet {printable(sheet.name)!r} is hidden.",) * sheet.hidden
    blank = Measurement(str(path), printable(title), NEITHER, "", label=label, assumed=hidden)
    known = table.is_complete or overrides.columns or of_swell
    what = "" if known else stated_kind(path, table.above, table.width)
    if what and what != ONE_RATE:
        return [replace(blank, what=what)]
    try:
        if what and sum(bool(h.read_heading(name).role) for name in table.names) < 2:
            columns, named = bare_columns(table, sheet.separator, overrides)
            return list(start_ups(replace(blank, title=""), columns, table.above, named))
        columns = Columns(table, sheet.separator, overrides)
    except InputError as error:
        return [replace(blank, what=UNREADABLE, fault=str(error))]
    if of_swell or is_of_a_die(columns):
        return list(die_tests(blank, columns, overrides.set_up, of_swell))
    if is_start_up(columns):
        return list(start_ups(blank, columns, table.above))
    sets, tests = columns.sets(), []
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
        titled = _is_at_a_temperature(table) or stated(table.above, (*d.SET_UP, h.RATE))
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
    place = next((k for k, role in enumerate(roles) if role in (*SETTINGS, *d.RATES)), 0)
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
        if what == f"a start-up test {AT_ONE_RATE}":
            return start_up(blank, step, START_UP, [])
        return replace(blank, what=what)
    kind = FREQUENCY_SWEEP if step.oscillates else FLOW_CURVE
    try:
        rows = (moduli if step.oscillates else flow_curve)(step)
        kelvins = step.temperatures()
    except InputError as error:
        return replace(blank, what=UNREADABLE, fault=str(error))
    return replace(
        blank.filled(kind, rows, are_positive(rows), kelvins, columns.lines[step.rows]),
        assumed=(*blank.assumed, *assumptions(step)),
        preparatory=bool(PREPARING.search(step.title)),
    )
