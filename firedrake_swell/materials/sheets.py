"""A text file or a workbook, as rows of cells."""

import csv
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from .. import checks
from ..errors import InputError
from ..textfiles import contents, decode
from .cells import Cell, is_numeric, tidy

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # the first that serves about as well as any
SAMPLE, LONGEST_SAMPLE = 500, 2000  # lines and characters, by which the separator is chosen
TALLEST_CELL = 4  # lines; a longer one comes of a stray quotation mark
OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
EXPORT = "Export it as text, or save it as .xlsx."


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """`separator` is empty in a workbook, and `name` in a text file."""

    name: str
    rows: list[Row]
    separator: str


def read_sheets(path: Path) -> list[Sheet]:
    data = contents(path, "rheometer file", checks.MAX_RHEOMETER_BYTES)
    if data.startswith(OLD_EXCEL):
        raise InputError(f"It is an old .xls workbook, or one with a password. {EXPORT}")
    if data.startswith(ZIP):
        return _workbook(data)
    text = decode(data).rstrip("\0")
    if "\0" in text:
        raise InputError(f"It is not text: an instrument's own format cannot be read. {EXPORT}")
    lines = text.split("\n")
    sample = [line[:LONGEST_SAMPLE] for line in lines[:: 1 + len(lines) // SAMPLE]]
    scores = {mark: sum(_is_split(_split(line, mark)) for line in sample) for mark in SEPARATORS}
    separator = next(mark for mark in scores if 2 * scores[mark] >= max(scores.values()))
    return [Sheet("", _limited(_rows(lines, separator)), separator)]


def _is_split(cells: list[Cell]) -> bool:
    """A wrong separator leaves no numbers, or several in a cell."""
    joined = (re.fullmatch(r"[-+.,\deE]+([ ;|]+[-+.,\deE]+)+", str(cell)) for cell in cells)
    return sum(map(is_numeric, cells)) >= 2 and all(is_numeric(j[0]) for j in joined if j)


def _split(line: str, separator: str) -> list[Cell]:
    if separator == SPACES:
        words = re.findall(r'"[^"]*"(?!\S)|\S+', line)
        return [tidy(word[1:-1] if re.fullmatch('".*"', word) else word) for word in words]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [tidy(cell) for cell in cells]


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """A heading in quotes may run over several lines."""
    start = 0
    while start < len(lines):
        end = start + 1
        if re.search(rf'(^|{re.escape(separator)})"[^"]*$', lines[start]):
            ends = range(end + 1, min(start + TALLEST_CELL, len(lines)) + 1)
            end = next((e for e in ends if "".join(lines[start:e]).count('"') % 2 == 0), end)
        yield Row(start + 1, _split(" ".join(lines[start:end]), separator))
        start = end


def _limited(rows: Iterable[Row], before: Iterable[Sheet] = ()) -> list[Row]:
    kept, cells = [], sum(len(row.cells) or 1 for sheet in before for row in sheet.rows)
    for row in rows:
        kept.append(row)
        cells += len(row.cells) or 1
        if cells > checks.MAX_TABLE_CELLS or any(row.cells[checks.MAX_TABLE_COLUMNS :]):
            raise InputError(
                f"A rheometer file may have at most {checks.MAX_TABLE_CELLS:,} cells, in "
                f"{checks.MAX_TABLE_COLUMNS:,} columns."
            )
    return kept


def _workbook(data: bytes) -> list[Sheet]:
    """Formulas give the values that were saved with them. None is worked out."""
    import openpyxl  # it is slow to import

    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            if sum(entry.file_size for entry in archive.infolist()) > checks.MAX_UNZIPPED_BYTES:
                raise InputError(
                    f"A workbook may have at most {checks.MAX_UNZIPPED_BYTES:,} bytes unzipped."
                )
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            book = openpyxl.load_workbook(io.BytesIO(data), True, data_only=True, keep_links=False)
            sheets: list[Sheet] = []
            for sheet in book.worksheets:
                sheet.reset_dimensions()  # some programs write them wrongly
                values = enumerate(sheet.iter_rows(values_only=True), 1)
                rows = (Row(line, [tidy(cell) for cell in row]) for line, row in values)
                sheets.append(Sheet(sheet.title, _limited(rows, sheets), ""))
    except InputError:
        raise
    except Exception:  # openpyxl has no one exception for a file that it cannot read
        raise InputError(
            f"It is damaged, or is an archive but no .xlsx workbook. {EXPORT}"
        ) from None
    return sheets
