"""The cells of a table: which are numbers, and whether their decimal mark is a point or a comma."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache
from typing import NamedTuple

from ... import checks
from ...errors import InputError

Cell = str | float
POINT, COMMA = ".", ","

# What instruments and spreadsheets put where there is no value.
_NOTHING = re.compile(r"[-–—_=*.? ]*|[+-]?(nan|inf|infinity)|n/?a|null|none|#[A-Z/0]+[!?]?", re.I)
_EXPONENT = r"(?:(?:[eEdD]| ?[x×*·] ?10\^)(?P<exponent>[+-]?[0-9]{1,3}))?"
_NUMBERS = {
    mark: re.compile(
        rf"(?P<whole>[+-]?(?:[1-9][0-9]{{0,2}}(?:[{other} '’][0-9]{{3}})+|[0-9]*))"
        rf"(?:[{mark}](?P<fraction>[0-9]*))?{_EXPONENT}"
    )
    for mark, other in ((POINT, COMMA), (COMMA, POINT))
}
# Nearly every cell is like this, and is then read ten times as fast.
_PLAIN = re.compile(r"-?[0-9]{1,20}(?:([.,])([0-9]{1,20}))?(?:[eE][+-]?[0-9]{1,3})?")
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}[.,]")
_DIGIT, _NEVER = re.compile(r"\d"), re.compile("[|/:a-cf-wyzA-CF-Z]")


class Row(NamedTuple):
    line: int
    cells: list[Cell]


class Sheet(NamedTuple):
    """Rows of cells. `separator` is empty in a workbook, and `name` in a text file."""

    name: str
    rows: list[Row]
    separator: str
    hidden: bool = False


def check_size(cells: int, columns: int) -> None:
    if cells > checks.MAX_TABLE_CELLS or columns > checks.MAX_TABLE_COLUMNS:
        raise InputError(
            f"A rheometer file may have at most {checks.MAX_TABLE_CELLS:,} cells, in "
            f"{checks.MAX_TABLE_COLUMNS:,} columns."
        )


def tidy(cell: object) -> Cell:
    """A finite number, or trimmed text, which is empty where there is no value."""
    if isinstance(cell, str) and (not cell or _PLAIN.fullmatch(cell)):
        return cell
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e300 else ""
    text = "" if cell is None else " ".join(str(cell).replace("\u200b", "").split()).strip("\ufeff")
    # These keep a spreadsheet from taking text for a number.
    if text.startswith(("'", '="')):
        text = re.sub(r"""^(?:'|=")([-+.,0-9eE]+)["']?$""", r"\1", text)
    return "" if _NOTHING.fullmatch(text) else text


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_PLAIN.fullmatch(cell) or _readings(cell))


class Marks(NamedTuple):
    """The decimal marks that a column's numbers show, and a cell such as 1,234 that needs one."""

    shown: set[str]
    doubtful: list[str]

    @staticmethod
    def of(cells: Iterable[Cell]) -> "Marks":
        found = Marks(set(), [])
        for cell in (cell for cell in dict.fromkeys(cells) if isinstance(cell, str)):
            readings = _readings(cell)
            if len(readings) == 1:
                found.shown.update(readings)
            elif len(set(readings.values())) > 1:
                found.doubtful.append(cell)
        return found


def decimal_mark(own: Marks, others: Iterable[Iterable[Marks]], separator: str) -> str:
    """A column's decimal mark: by its own numbers, or else by ever more of the `others`."""
    shown = own.shown
    for more in others if own.doubtful else ():
        shown = shown or {mark for column in more for mark in column.shown}
    if len(shown) == 1:
        return next(iter(shown))
    plain = not shown and separator != ";" and not any(COMMA in cell for cell in own.doubtful)
    if own.doubtful and not plain:
        cell = own.doubtful[0]
        both = " or ".join(f"{value:g}" for value in sorted(_readings(cell).values()))
        raise InputError(
            f"{cell!r} can be {both}, and the other numbers do not tell which. Save the "
            "file with decimal points, and without thousands separators."
        )
    return POINT


def number(cell: Cell, mark: str) -> float:
    """A cell's value, or NaN if it is not a number."""
    if isinstance(cell, float):
        return cell
    readings = _readings(cell)
    return readings.get(mark, next(iter(readings.values()), math.nan))


def _readings(text: str) -> dict[str, float]:
    """A text's value under each decimal mark that it can have."""
    if plain := _PLAIN.fullmatch(text):
        found = dict.fromkeys(plain[1] or (POINT, COMMA), float(text.replace(COMMA, POINT)))
        if len(plain[2] or "") == 3 and _THOUSANDS.match(text):
            found[COMMA if plain[1] == POINT else POINT] = float(text.replace(plain[1], ""))
        return found
    return _readings_of_any(text)


@lru_cache(maxsize=10_000)
def _readings_of_any(text: str) -> dict[str, float]:
    found: dict[str, float] = {}
    if len(text) > 60 or not _DIGIT.search(text) or _NEVER.search(text):
        return found
    text = unicodedata.normalize("NFKC", re.sub("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)).replace(
        "−", "-"
    )
    for mark, pattern in _NUMBERS.items() if len(text) < 60 else ():
        parts = pattern.fullmatch(text)
        if parts and re.search("[0-9]", parts["whole"] + (parts["fraction"] or "")):
            whole = re.sub("[^-0-9]", "", parts["whole"])
            found[mark] = float(f"{whole}.{parts['fraction'] or 0}e{parts['exponent'] or 0}")
    return found
