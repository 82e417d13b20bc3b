"""Finding the tables of a sheet, among its titles, notes and headings."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import groupby, takewhile

from .cells import Cell, is_numeric
from .headings import NAMES, read_heading
from .sheets import SPACES, Row, Sheet

FEWEST_ROWS = 3  # of a table whose headings we do not know; fewer are a header's numbers
SUMMARY = re.compile(r"(grand )?total|sum|mean|average|avg|median|m(in|ax)(imum)?|s(t)?d.*", re.I)


@dataclass
class Table:
    """`above` is the text before its `names`, and `below` the rows between those and its numbers.

    If it `resumes`, nothing but a gap or the same names parts it from the table before.
    """

    rows: list[Row]
    names: list[str] = field(default_factory=list)
    above: list[str] = field(default_factory=list)
    below: list[list[str]] = field(default_factory=list)
    resumes: bool = False

    @property
    def width(self) -> int:
        return Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]

    @property
    def is_known(self) -> bool:
        return _known(self.names) > 0


def find_tables(sheet: Sheet) -> list[Table]:
    tables: list[Table] = []
    for gap, rows in _runs(sheet.rows):
        table = Table(rows)
        damaged = _damaged(gap, table.width) if tables or len(gap) > 1 else []
        gap = gap[: len(gap) - len(damaged)]
        empty: list[Cell] = [""] * table.width
        table.rows = [Row(row.line, empty) for row in damaged] + rows
        texts = [[str(cell) for cell in row.cells] for row in gap if any(row.cells)]
        if sheet.separator == SPACES:
            texts = [_regrouped(words, table.width) for words in texts]
        at = _place_of_names(texts, rows[0])
        table.above = [" ".join(filter(None, cells)) for cells in texts[:at]]
        if at is not None:
            table.names, table.below = texts[at], texts[at + 1 :]
            table.resumes = bool(tables) and not at and table.names == tables[-1].names
        elif tables:
            table = replace(tables[-1], rows=table.rows, above=table.above, resumes=True)
        tables.append(table)
    if any(table.is_known for table in tables):
        return [
            t for t in tables if _known(t.names) > 1 or (t.names and len(t.rows) >= FEWEST_ROWS)
        ]
    while len(tables) > 1 and tables[0].width != tables[-1].width:
        tables.pop(0)
    return tables


def _runs(rows: list[Row]) -> Iterator[tuple[list[Row], list[Row]]]:
    """Each run of rows of numbers, after the other rows that come before it."""
    blank = sum(not any(cell != "" for cell in row.cells) for row in rows)
    if blank > len(rows) / 3:  # it is double-spaced
        rows = [row for row in rows if any(cell != "" for cell in row.cells)]
    gap: list[Row] = []
    for numeric, run in groupby(rows, _is_data):
        if numeric:
            yield gap, list(run)
        else:
            gap = list(run)


def _damaged(gap: list[Row], width: int) -> list[Row]:
    """The last rows of a gap, if they are data but for a word in a number's place."""

    def is_damaged(row: Row) -> bool:
        texts = [str(cell) for cell in row.cells if cell != "" and not is_numeric(cell)]
        if len(row.cells) != width or len(texts) != 1 or not any(map(is_numeric, row.cells)):
            return False
        return not (_known(texts) or texts[0].endswith(":") or texts[0].startswith("#"))

    return list(takewhile(is_damaged, reversed(gap)))[::-1]


def _is_data(row: Row) -> bool:
    cells = [cell for cell in row.cells if cell != ""]
    if not cells or len(row.cells) == 1 or any(str(cell).endswith(":") for cell in cells):
        return False
    if is_numeric(cells[0]):
        return True
    first, count = str(cells[0]), sum(map(is_numeric, cells))
    if count < max(2, len(cells) / 2) or first.startswith(("#", "%", "//")):
        return False
    return not SUMMARY.fullmatch(first) and read_heading(first).role in (None, "sample")


def _known(names: list[str]) -> int:
    return sum(read_heading(name).role is not None for name in names)


def _place_of_names(texts: list[list[str]], first: Row) -> int | None:
    """The last row that names columns we know, or else one that has a word for each column."""
    near = range(max(len(texts) - 4, 0), len(texts))
    columns = [k for k, cell in enumerate(first.cells) if is_numeric(cell)]
    wide = [k for k in near if sum(map(bool, texts[k])) >= max(len(columns) - 1, 2)]
    known = [k for k in near if _known(texts[k]) >= 2] or [k for k in wide if _known(texts[k])]
    if known:
        return max(known, key=lambda k: (_known(texts[k]), k))
    exact = [
        k for k in wide if len(texts[k]) == len(first.cells) and all(texts[k][c] for c in columns)
    ]
    return next((k for k in exact[-2:] if not any(map(is_numeric, texts[k]))), None)


def _regrouped(words: list[str], width: int) -> list[str]:
    """Where spaces part the columns, they also stand within names and units.

    Words that do not make one for each column stay together, as a line of text.
    """
    words = " ".join(words).lstrip("#% ").split() if len(words) != width else words
    if len(words) == width:
        return words
    tokens = re.findall(r"[\[(][^\])]*[\])]|[^\s\[(]+", " ".join(words))
    if all(token[0] in "[(" for token in tokens):
        return tokens
    groups: list[str] = []
    while tokens:
        phrases = (" ".join(tokens[:n]).lower() for n in range(min(len(tokens), 4), 1, -1))
        name = next((p for p in phrases if any(re.fullmatch(n, p) for n in NAMES.values())), "")
        count = len(name.split()) or 1
        text, tokens = " ".join(tokens[:count]), tokens[count:]
        if groups and text[0] in "[(":
            groups[-1] += f" {text}"
        else:
            groups.append(text)
    return groups if len(groups) == width or _known(groups) >= 2 else [" ".join(words)]
