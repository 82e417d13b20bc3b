"""A section as a table of points, as a spreadsheet saves it."""

import numpy as np
import shapely

from .. import checks
from ..errors import InputError, place
from ..textfiles import decode
from .drawn import METRES, Drawn, check_finite
from .table_rows import HEADING, PAIRS, SPELLINGS, Row, numeric, rows_of, with_names


def read_points(data: bytes) -> Drawn:
    """The closed outlines in a table. A return to the start ends one, and a blank line may."""
    rows = rows_of(decode(data))
    first = next((k for k, (_, cells) in enumerate(rows) if len(numeric(cells)) > 1), None)
    if first is None:
        raise InputError("It has no points: give a row of two numbers, y and z, for each.")
    header = next((cells for _, cells in rows[:first][::-1] if cells), [])
    if numeric(header):
        raise _bad_row(*next(row for row in rows[:first][::-1] if row[1]))
    columns, unit = _columns(with_names(header, rows[:first]), header, rows[first:])
    drawn, runs = Drawn(unit=unit, is_one_shape=True), [list[list[float]]()]
    count = 0
    for _, cells in [*rows[first:], (0, [])]:
        if not cells or cells == header:
            runs += [[]] * bool(runs[-1])
            continue
        runs[-1].append(point := [float(cells[k]) for k in columns])
        count += 1
        if (
            count > 3
            and point in (runs[0][0], runs[-1][0])
            and (len(runs[-1]) > 3 or point == runs[0][0])
        ):
            _add(drawn, runs)
            runs, count = [[]], 0
    _add(drawn, runs[:-1])
    check_finite(drawn.edges)
    return drawn


def _add(drawn: Drawn, runs: list[list[list[float]]]) -> None:
    """Add `runs`, which blank lines separated: an outline and its holes, or just one outline."""
    whole = [point for run in runs for point in run]
    parted = 1 < len(runs) <= checks.MAX_REGIONS and min(map(len, runs)) > 2
    if parted and shapely.Polygon(runs[0], runs[1:]).is_valid:
        if shapely.Polygon(whole).is_valid:
            raise InputError(
                f"The points from {place(runs[1][0])} on may be a hole, or more of the outline. "
                "Take out the blank line before them, or repeat each outline's first point."
            )
    else:
        runs = [whole]
    drawn.edges += [
        np.array([*run, run[0]]) for run in runs if run.count(run[0] if run else []) < len(run)
    ]


def _bad_row(line: int, cells: list[str]) -> InputError:
    return InputError(f"Line {line} is not a point: {', '.join(cells)[:60]!r}.")


def _columns(
    headings: list[str], header: list[str], rows: list[Row]
) -> tuple[list[int], str | None]:
    """The two coordinate columns, and their unit. The row `header` may be repeated."""
    usable = numeric(rows[0][1])
    table = [cells for _, cells in rows if cells and cells != header]
    for line, cells in rows:
        if cells and cells != header and numeric(cells) != usable:
            raise _bad_row(line, cells)
    values = {k: np.array([float(cells[k]) for cells in table]) for k in usable}
    if len(usable) > 2:  # a level, or the points' numbers, may stand beside them
        usable = [k for k in usable if np.ptp(values[k])]
    if len(usable) > 2:
        usable = [k for k in usable if (np.diff(values[k]) != 1).any()]
    matches = [HEADING.fullmatch(cell) for cell in headings]
    names = {k: found[1].lower() for k, found in enumerate(matches) if found and k in usable}
    where = {name: k for k, name in names.items()}
    named = [[where[a], where[b]] for a, b in PAIRS if where.keys() >= {a, b}]
    if len(named) != 1 and len(usable) != 2:
        raise InputError(
            f"It has {len(usable)} columns that vary. Keep the two of the section, or head them "
            "y and z. With decimal commas, separate the columns by semicolons."
        )
    columns = named[0] if len(named) == 1 else usable
    units = {found[2].lower() for k, found in enumerate(matches) if found and k in columns} - {""}
    units = {SPELLINGS.get(unit, unit) for unit in units} & METRES.keys()
    if len(units) > 1:
        raise InputError(f"Its columns have different units: {' and '.join(sorted(units))}.")
    return columns, next(iter(units), None)
