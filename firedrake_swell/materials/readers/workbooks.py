"""Excel's workbooks, as rows of cells. Formulas give the values that were saved with them."""

import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from typing import Any

from ... import checks
from ...errors import InputError
from .cells import Row, Sheet, check_size, tidy

OLD_EXCEL, ZIP = b"\xd0\xcf\x11\xe0", b"PK\x03\x04"
EXPORT = "Export it as text, or save it as .xlsx."
_NUMBER = re.compile(rb'<c(?![^>]* t="[^n])[^>/]*>')  # a cell that has one


def read_workbook(data: bytes) -> list[Sheet]:
    try:
        with warnings.catch_warnings(action="ignore"):  # about styles and the like
            return _xlsx(data) if data.startswith(ZIP) else _xls(data)
    except InputError:
        raise
    except Exception:  # neither library has one exception for a file that it cannot read
        other = (
            "is an archive but no .xlsx"
            if data.startswith(ZIP)
            else "has a password, or is no .xls"
        )
        raise InputError(f"It is damaged, or {other} workbook. {EXPORT}") from None


def _xlsx(data: bytes) -> list[Sheet]:
    import openpyxl  # it is slow to import

    _check_archive(data)
    book = openpyxl.load_workbook(io.BytesIO(data), True, data_only=True, keep_links=False)
    for sheet in book.worksheets:
        sheet.reset_dimensions()  # some programs write them wrongly
    return _sheets(
        (sheet.title, sheet.sheet_state != "visible", sheet.iter_rows(values_only=True))
        for sheet in book.worksheets
    )


def _check_archive(data: bytes) -> None:
    """Refuse too large a workbook. Counting in its XML is far faster than reading it."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if sum(entry.file_size for entry in archive.infolist()) > checks.MAX_UNZIPPED_BYTES:
            raise InputError(
                f"A workbook may have at most {checks.MAX_UNZIPPED_BYTES:,} bytes unzipped."
            )
        count, tables = 0, 0
        for name in (name for name in archive.namelist() if "worksheets/" in name):
            xml = archive.read(name)
            count += xml.count(b"v>") // 2 + xml.count(b"is>") // 2
            last = max(re.findall(rb' r="([A-Z]{3})\d+"[^<>/]*><[^/]', xml), default=b"")
            check_size(count, sum(26**k * (letter - 64) for k, letter in enumerate(last[::-1])))
            rows = (bool(_NUMBER.search(row)) for row in xml.split(b"<row") if b"</c>" in row)
            checks.tables(tables := tables + sum(b > a for a, b in pairwise(rows)))


def _xls(data: bytes) -> list[Sheet]:
    import xlrd

    def rows(sheet: Any) -> Iterator[list[object]]:
        kinds = xlrd.XL_CELL_TEXT, xlrd.XL_CELL_NUMBER  # an error or a date is stored as a number
        for k in range(sheet.nrows):
            pairs = zip(sheet.row_types(k), sheet.row_values(k), strict=True)
            yield [value if kind in kinds else None for kind, value in pairs]

    book = xlrd.open_workbook(file_contents=data, logfile=io.StringIO(), ragged_rows=True)
    return _sheets((sheet.name, bool(sheet.visibility), rows(sheet)) for sheet in book.sheets())


def _sheets(found: Iterable[tuple[str, bool, Iterable[Sequence[object]]]]) -> list[Sheet]:
    """A workbook's sheets, without cells that are only formatted. Empty rows make one gap."""
    sheets, count = [], 0
    for name, hidden, values in found:
        rows: list[Row] = []
        for line, row in enumerate(values, 1):
            if row and row.count(None) < len(row):
                filled = len(row)
                while row[filled - 1] is None:
                    filled -= 1
                rows.append(Row(line, [tidy(cell) for cell in row[:filled]]))
                check_size(count := count + filled, filled)
            elif rows and rows[-1].cells:
                rows.append(Row(line, []))
        width = max((len(row.cells) for row in rows), default=0)
        for row in (row for row in rows if len(row.cells) == 1 < width):
            row.cells.append("")  # one value is still a row of its table
        sheets.append(Sheet(name, rows, "", hidden))
    return sheets
