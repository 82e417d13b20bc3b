"""The cells of a table: which are numbers, and whether their decimal mark is a point or a comma."""

import math
import re
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from ..errors import InputError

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


def tidy(cell: object) -> Cell:
    """A finite number, or trimmed text, which is empty where there is no value."""
    if isinstance(cell, int | float) and not isinstance(cell, bool):
        return float(cell) if abs(cell) < 1e300 else ""
    text = "" if cell is None else " ".join(str(cell).replace("\u200b", "").split()).strip("\ufeff")
    # These keep a spreadsheet from taking text for a number.
    text = re.sub(r"""^(?:'|=")([-+.,0-9eE]+)["']?$""", r"\1", text)
    return "" if _NOTHING.fullmatch(text) else text


def is_numeric(cell: Cell) -> bool:
    return isinstance(cell, float) or bool(_readings(cell))


def decimal_mark(cells: Iterable[Cell], separator: str) -> str:
    """That which a table's numbers show. It matters only for those like 1,234."""
    shown, doubtful = set[str](), list[str]()
    for cell in (cell for cell in cells if isinstance(cell, str)):
        readings = _readings(cell)
        shown |= readings.keys() if len(readings) == 1 else set()
        doubtful += [cell] * (len(set(readings.values())) > 1)
    if len(shown) == 1:
        return shown.pop()
    plain = not shown and separator != ";" and not any(COMMA in cell for cell in doubtful)
    if doubtful and not plain:
        both = " or ".join(f"{value:g}" for value in sorted(_readings(doubtful[0]).values()))
        raise InputError(
            f"{doubtful[0]!r} can be {both}, and the other numbers do not tell which. Save the "
            "file with decimal points, and without thousands separators."
        )
    return POINT


def number(cell: Cell, mark: str) -> float:
    """NaN if it is none."""
    if isinstance(cell, float):
        return cell
    readings = _readings(cell)
    return readings.get(mark, next(iter(readings.values()), math.nan))


@lru_cache(maxsize=100_000)
def _readings(text: str) -> dict[str, float]:
    """Its value with each decimal mark that it can have."""
    found = {}
    text = unicodedata.normalize("NFKC", re.sub("[⁺⁻⁰¹²³⁴⁵⁶⁷⁸⁹]+", r"^\g<0>", text)).replace(
        "−", "-"
    )
    for mark, pattern in _NUMBERS.items() if len(text) < 60 else ():
        parts = pattern.fullmatch(text)
        if parts and re.search("[0-9]", parts["whole"] + (parts["fraction"] or "")):
            whole = re.sub("[^-0-9]", "", parts["whole"])
            found[mark] = float(f"{whole}.{parts['fraction'] or 0}e{parts['exponent'] or 0}")
    return found
