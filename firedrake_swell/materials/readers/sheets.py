"""A text file or a workbook, as rows of cells."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from ... import checks
from ...errors import InputError
from ...textfiles import contents, decode
from .cells import Cell, Row, Sheet, check_size, is_numeric, tidy
from .workbooks import EXPORT, OLD_EXCEL, ZIP, read_workbook

SPACES = " "
SEPARATORS = ("\t", ";", "|", ",", SPACES)  # the first that serves about as well as any
SAMPLE, LONGEST_SAMPLE = 500, 2000  # lines and characters, by which the separator is chosen
TALLEST_CELL = 4  # lines; a longer one comes of a stray quotation mark
_NUMBER = re.compile(r"(?<!\S)[-+.]?\d[-+.,\deE]*(?!\S)")


def read_sheets(path: Path) -> list[Sheet]:
    data = contents(path, "rheometer file", checks.MAX_RHEOMETER_BYTES)
    if data.startswith((OLD_EXCEL, ZIP)):
        return read_workbook(data)
    text = decode(data).rstrip("\0")
    if "\0" in text:
        raise InputError(f"It is not text: an instrument's own format cannot be read. {EXPORT}")
    check_size(text.count("\n"), 0)
    lines = text.split("\n")
    filled = [line for line in lines if line]
    sample = [line[:LONGEST_SAMPLE] for line in filled[:: 1 + len(filled) // SAMPLE]]
    scores = {mark: sum(_is_split(_split(line, mark)) for line in sample) for mark in SEPARATORS}
    separator = next(mark for mark in scores if 2 * scores[mark] >= max(scores.values()))
    _check_size(filled, separator)
    return [Sheet("", list(_rows(lines, separator)), separator)]


def _check_size(lines: list[str], separator: str) -> None:
    """Refuse too large a file before reading its cells. Padding cells do not count."""
    if separator == SPACES:
        counts = [len(line.split()) for line in lines]
    else:
        counts = [line.rstrip(separator).count(separator) + 1 for line in lines]
    check_size(sum(counts), max(counts, default=0))
    # A table starts where a line without a number is followed by one with two.
    marks, gap = ".,".replace(separator, ""), rf"\s{re.escape(separator)}"
    cell = rf'(?:^|[{gap}])"?[-+.]?\d[-+{marks}\deE]*+"?(?![^{gap}])'
    one, two = re.compile(cell), re.compile(rf"{cell}.*?{cell}")
    worded = (k for k, line in enumerate(lines[:-1]) if line[0] not in "0123456789")
    starts = (k for k in worded if not one.search(lines[k]) and re.search(r"[^\W\d]", lines[k]))
    checks.tables(sum(bool(two.search(lines[k + 1][:LONGEST_SAMPLE])) for k in starts))


def _is_split(cells: list[Cell]) -> bool:
    """Whether a separator fits. A wrong one leaves no numbers, or several in a cell."""
    texts = (
        str(cell) for cell in cells[:50] if not re.fullmatch(r"\d+\|\d+", str(cell))
    )  # an index
    joined = (re.fullmatch(r"[-+.,\deE]+([ ;|]+[-+.,\deE]+)+", text) for text in texts)
    return sum(map(is_numeric, cells)) >= 2 and all(is_numeric(j[0]) for j in joined if j)


def _split(line: str, separator: str) -> list[Cell]:
    if separator == SPACES and "\t" in line.strip() and not _NUMBER.search(line):
        separator, line = "\t", line.strip(" ")  # headings, above rows that spaces part
    if '"' not in line:
        cells = line.split(None if separator == SPACES else separator, checks.MAX_TABLE_COLUMNS)
        return [tidy(cell) for cell in cells[: checks.MAX_TABLE_COLUMNS]]
    if separator == SPACES:
        words = re.findall(r'"[^"]*"(?!\S)|\S+', line)
        return [tidy(word[1:-1] if re.fullmatch('".*"', word) else word) for word in words]
    try:
        cells = next(csv.reader([line], delimiter=separator, skipinitialspace=True), [])
    except csv.Error:
        cells = line.split(separator)
    return [tidy(cell) for cell in cells]


def _rows(lines: list[str], separator: str) -> Iterator[Row]:
    """The rows of cells. A heading in quotes may run over several lines."""
    start = 0
    while start < len(lines):
        end = start + 1
        if '"' in lines[start] and re.search(rf'(^|{re.escape(separator)})"[^"]*$', lines[start]):
            ends = range(end + 1, min(start + TALLEST_CELL, len(lines)) + 1)
            end = next((e for e in ends if "".join(lines[start:e]).count('"') % 2 == 0), end)
        yield Row(start + 1, _split(" ".join(lines[start:end]), separator))
        start = end
