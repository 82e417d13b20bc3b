"""A land's lengths as a table, as a spreadsheet saves it."""

import re

import numpy as np

from ...errors import InputError
from ...textfiles import decode
from ..drawn import METRES
from ..table_rows import HEADING, PAIRS, SPELLINGS, numeric, rows_of, with_names

LENGTH = re.compile(
    r"^(land[\s_-]*length|length[\s_]*of[\s_]*(the[\s_]*)?land|land|len|l)(?![a-z])"
)
WANTED = "Give a row of y, z and length for each place."


def read_land(data: bytes) -> tuple[np.ndarray, str | None]:
    """The rows of (y, z, length), and their unit if the headings name one."""
    rows = [row for row in rows_of(decode(data)) if row[1]]
    first = next((k for k, (_, cells) in enumerate(rows) if len(numeric(cells)) > 1), None)
    if first is None:
        raise InputError(f"It has no lengths. {WANTED}")
    header = rows[first - 1][1] if first else []
    if numeric(header):
        first, header = first - 1, []
    table = [row for row in rows[first:] if row[1] != header]
    columns, units = _columns(with_names(header, rows[:first]), numeric(table[0][1]))
    for line, cells in table:
        if numeric(cells) != numeric(table[0][1]) or not set(columns) <= set(numeric(cells)):
            raise InputError(
                f"Line {line} is not a y, a z and a length: {', '.join(cells)[:60]!r}."
            )
    values = np.array([[float(cells[k]) for k in columns] for _, cells in table])
    if not (unit := next(filter(None, units), None)):
        return values, None
    if not (units[0] and units[1]):  # only the length names one, so the places have the drawing's
        units = [unit] * 3
    return values * [METRES[own or unit] / METRES[unit] for own in units], unit


def _columns(headings: list[str], usable: list[int]) -> tuple[list[int], list[str | None]]:
    """The columns of y, z and the length, and the unit that each names."""
    named: dict[str, tuple[int, str]] = {}
    for k, cell in enumerate(headings):
        if found := HEADING.fullmatch(LENGTH.sub("length", cell.strip().lower())):
            named[found[1]] = k, SPELLINGS.get(found[2], found[2])
    pair = next((pair for pair in PAIRS if named.keys() >= {*pair}), None)
    if pair and "length" in named:
        chosen = [named[name] for name in (*pair, "length")]
    elif len(usable) != 3:
        raise InputError(
            f"It has {len(usable)} columns of numbers. {WANTED} With decimal commas, separate the "
            "columns by semicolons."
        )
    elif pair or "length" in named:  # the rest have names of the user's own
        known = [named[name][0] for name in pair or ["length"]]
        others = [k for k in usable if k not in known]
        order = [*known, *others] if pair else [*others, *known]
        chosen = [(k, _unit_in(headings, k)) for k in order[:3]]
    else:
        chosen = [(k, _unit_in(headings, k)) for k in usable]
    for k, unit in chosen:
        if unit and unit not in METRES:
            raise InputError(
                f"The heading {headings[k]!r} has an unknown unit. Use one of {', '.join(METRES)}."
            )
    return [k for k, _ in chosen], [unit or None for _, unit in chosen]


def _unit_in(headings: list[str], column: int) -> str:
    """The unit in brackets that ends a heading, if any."""
    found = re.search(r"[\[(]\s*(\w+)\s*[\])]$", "".join(headings[column : column + 1]).lower())
    return SPELLINGS.get(found[1], found[1]) if found else ""
