"""Finding the tables of a sheet, among its titles, notes and headings."""

import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby, pairwise, takewhile

from ... import checks
from . import die_headings
from .cells import Cell, Row, Sheet, is_numeric
from .headings import FREQUENCY, NAMES, OMEGA, RATE, SAMPLE, folded, read_heading
from .sheets import SPACES

FEWEST_ROWS = 3  # of a table whose headings we do not know; fewer are a header's numbers
LONGEST_HEADER = 500  # lines above a table, that are searched for its title and its temperature
SETTINGS = (RATE, OMEGA, FREQUENCY, die_headings.APPARENT_RATE, die_headings.FLOW_RATE)
SUMMARY = re.compile(r"(grand )?total|sum|mean|average|avg|median|m(in|ax)(imum)?|s(t)?d.*", re.I)


@dataclass
class Table:
    """Rows of numbers, the text `above` their `names`, and the rows `below` those names.

    If it `resumes`, nothing but a gap or the same names parts it from the table before.
    """

    rows: list[Row]
    names: list[str] = field(default_factory=list)
    above: list[str] = field(default_factory=list)
    below: list[list[str]] = field(default_factory=list)
    resumes: bool = False

    @cached_property
    def width(self) -> int:
        return Counter(len(row.cells) for row in self.rows).most_common(1)[0][0]

    @property
    def is_known(self) -> bool:
        return _known(self.names) > 0

    @property
    def is_complete(self) -> bool:
        """Whether its headings name a rate or a frequency."""
        return any(read_heading(name).role in SETTINGS for name in self.names)


def find_tables(sheet: Sheet) -> list[Table]:
    tables: list[Table] = []
    for gap, rows in _runs(sheet.rows):
        width = Table(rows).width
        damaged = _damaged(gap, width) if tables or len(gap) > 1 else []
        gap = gap[: len(gap) - len(damaged)]
        empty: list[Cell] = [""] * width
        table = Table([Row(row.line, empty) for row in damaged] + rows)
        texts = [
            [str(cell) for cell in row.cells] for row in gap[-LONGEST_HEADER:] if any(row.cells)
        ]
        split = texts
        if sheet.separator == SPACES:
            texts = [_regrouped(words, table.width) for words in texts]
        at = _place_of_names(texts, rows[0])
        table.above = [" ".join(filter(None, cells)) for cells in texts[:at]]
        if at is not None:
            table.names = texts[at]
            pairs = zip(split[at + 1 :], texts[at + 1 :], strict=True)
            table.below = [own if len(own) == len(table.names) else text for own, text in pairs]
            table.resumes = bool(tables) and not at and table.names == tables[-1].names
        elif tables:
            table = replace(tables[-1], rows=table.rows, above=table.above, resumes=True)
        tables.append(table)
        checks.tables(len(tables))
    if any(table.is_known for table in tables):
        return [
            t for t in tables if _known(t.names) > 1 or (t.names and len(t.rows) >= FEWEST_ROWS)
        ]
    while len(tables) > 1 and tables[0].width != tables[-1].width:
        tables.pop(0)
    return tables


def _runs(rows: list[Row]) -> Iterator[tuple[list[Row], list[Row]]]:
    """The runs of numeric rows, each with the text rows that come before it."""
    texts = [row for row in rows if row.cells.count("") < len(row.cells)]
    firsts = [next(cell for cell in row.cells if cell != "") for row in texts]
    # The name of a sample or of an action stands on row after row.
    named = {text for text, following in pairwise(firsts) if text == following}
    gap: list[Row] = []
    for numeric, group in groupby(texts, lambda row: _is_data(row, named)):
        run = list(group)
        if not numeric:
            gap = run
            continue
        for block in _of_one_width(run):
            yield gap, block
            gap = []


def _of_one_width(rows: list[Row]) -> Iterator[list[Row]]:
    """Split the rows where a blank line is followed by rows of another width."""
    start = 0
    for k, (before, row) in enumerate(pairwise(rows), 1):
        if row.line > before.line + 1 and len(row.cells) != len(before.cells):
            yield rows[start:k]
            start = k
    yield rows[start:]


def _damaged(gap: list[Row], width: int) -> list[Row]:
    """The last rows of a gap, if they are data but for a word in a number's place."""

    def is_damaged(row: Row) -> bool:
        texts = [str(cell) for cell in row.cells if cell != "" and not is_numeric(cell)]
        if len(row.cells) != width or len(texts) != 1 or not any(map(is_numeric, row.cells)):
            return False
        return not (_known(texts) or texts[0].endswith(":") or texts[0].startswith("#"))

    return list(takewhile(is_damaged, reversed(gap)))[::-1]


def _is_data(row: Row, named: set[Cell]) -> bool:
    cells = [cell for cell in row.cells if cell != ""]
    if not cells or len(row.cells) == 1 or any(isinstance(c, str) and c[-1] == ":" for c in cells):
        return False
    if is_numeric(cells[0]):
        return True
    first, count = str(cells[0]), sum(map(is_numeric, cells))
    if count < 2 or first.startswith(("#", "%", "//")):
        return False
    if first in named or count < len(cells) / 2:
        return first in named
    if first[0].isdigit():  # an index or a date
        return True
    role = read_heading(first).role
    is_label = role in die_headings.NAMES and count > len(cells) / 2  # such as a sample B
    return not SUMMARY.fullmatch(first) and (role in (None, SAMPLE) or is_label)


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
    """Rejoin the names and units that have spaces, where spaces also separate the columns.

    Words that do not make one for each column stay together, as a line of text.
    """
    if len(words) > 200:
        return [" ".join(words)]
    if _known(words) >= 2 and any(" " in word or not word for word in words):
        return words  # tabs parted them
    words = " ".join(words).lstrip("#% ").split() if len(words) != width else words
    if len(words) == width:
        return words
    tokens = re.findall(r"[\[(][^\])]*[\])]|[^\s\[(]+", " ".join(words))
    if all(token[0] in "[(" for token in tokens):
        return tokens
    groups: list[str] = []
    while tokens:
        phrases = (folded(" ".join(tokens[:n])) for n in range(min(len(tokens), 4), 1, -1))
        name = next((p for p in phrases if any(re.fullmatch(n, p) for n in NAMES.values())), "")
        count = len(name.split()) or 1
        text, tokens = " ".join(tokens[:count]), tokens[count:]
        if groups and text[0] in "[(":
            groups[-1] += f" {text}"
        else:
            groups.append(text)
    return groups if len(groups) == width or _known(groups) >= 2 else [" ".join(words)]
