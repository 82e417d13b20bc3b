"""The rows and the headings of a table of points, however a spreadsheet has saved it."""

import re

from ..errors import InputError
from .drawn import METRES, PointCount

NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
HEADING = re.compile(r"([^\W\d_]*)[\s_/,]*(?:in\s+)?[\[(]?\s*([^\W\d_]*)\s*[\])]?")
# The headings that may stand for the width and the height, in the order of preference.
PAIRS = (("y", "z"), ("x", "y"), ("x", "z"), ("width", "height"))
SPELLINGS = {"um": "µm", "μm": "µm", "inch": "in", "inches": "in"}
LINES_FOR_A_POINT = 3  # at most, with blank lines and comments

Row = tuple[int, list[str]]


def rows_of(text: str) -> list[Row]:
    """Each line's number and its cells, with decimal points. A blank line has no cells."""
    PointCount().add(text.count("\n") // LINES_FOR_A_POINT)
    PointCount().add(len(re.findall(r"(?m)^[^#/\n\d]*+\d", text)))
    lines = [
        (number, line.strip().replace('"', "\0"))
        for number, line in enumerate(text.split("\n"), 1)
        if not re.match(r'\s*"?(#(?!N/A|[A-Z/0]+[!?])|//|sep=)', line)
    ]
    data = [line for _, line in lines if re.match(r"[\0\s]*[+-]?[.,]?\d", line)] or [
        line for _, line in lines if re.search(r"\d", line)
    ]
    if not any(";" in line or "\t" in line or "," in line for line in data):
        separator = r"\s+"
    elif found := next((s for s in ";\t" if any(s in line for line in data)), None):
        separator = found
    elif all(re.fullmatch(r"\S*\d(\s+\S*\d)+", line) for line in data):  # 1,5 2,5
        separator = r"\s+"
    else:
        separator = r",(?=(?:[^\0]*\0[^\0]*\0)*[^\0]*$)"  # but not within quotes
    rows = []
    for number, line in lines:
        if len(line) > 1000:
            raise InputError(f"Line {number} is too long for a point.")
        cells = [cell.strip("\0 \t") for cell in re.split(separator, line)]
        cells = [re.sub(r"^([+-]?\d*),(\d+([eE][+-]?\d+)?)$", r"\1.\2", cell) for cell in cells]
        rows.append((number, cells if any(cells) else []))
    filled = [bool(cells) for _, cells in rows]
    if not any(a and b for a, b in zip(filled[2:], filled[3:], strict=False)):  # double spacing
        return [row for row in rows if row[1]]
    return rows


def numeric(cells: list[str]) -> list[int]:
    return [k for k, cell in enumerate(cells) if NUMBER.fullmatch(cell)]


def with_names(header: list[str], above: list[Row]) -> list[str]:
    """The heading row. A row of units is joined with the names above it."""
    units = {SPELLINGS.get(unit, unit) for unit in (cell.strip("[]()").lower() for cell in header)}
    names = [cells for _, cells in above if cells][-2:-1]
    if names and len(names[0]) == len(header) and units - {"", "-"} <= METRES.keys():
        return [f"{name} {unit}".strip(" -") for name, unit in zip(names[0], header, strict=True)]
    return header
