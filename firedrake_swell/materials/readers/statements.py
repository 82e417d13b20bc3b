"""Numbers that are stated once, as in "Die diameter: 1 mm", above a table or in a heading."""

import re
from collections.abc import Collection, Iterable

from ...errors import InputError
from ...textfiles import printable
from . import die_headings as d
from . import headings as h
from .cells import POINT, number

MOST_LINES, MOST_WORDS = 60, 6  # above a table, and in a name with its unit
_NUMBER = r"\d+(?:[.,]\d+)?(?:[eE][+-]?\d+)?|\.\d+"
_UNIT = r"(?:1/|/)?[^\W\d][^\s,;:=()\[\]]*|\[[^\]]*\]"
_WORD = re.compile(r"(?<![^\s,;(#])[^\W\d]")
_VALUE = re.compile(rf"(?:[:=]\s*|\s)({_NUMBER})(?![\d/]|[.,]\d)\s*({_UNIT})?")


def stated(lines: Iterable[str], roles: Collection[str]) -> dict[str, float]:
    """The values of those `roles` that the `lines` state with a known unit, in SI."""
    found = {}
    for line in (line[:500] for line in list(lines)[-MOST_LINES:]):
        start = 0
        for value in _VALUE.finditer(line):
            label, start = line[start : value.start()].rstrip(" :=,;"), value.end(1)
            starts = [word.start() for word in _WORD.finditer(label)][-MOST_WORDS:]
            words = (h.read_heading(label[place:]) for place in starts)
            # The longest name counts, so that a barrel's diameter is not taken for the die's.
            named = (own for own in words if own.role and not own.rest)
            heading = next((o for o in named if not o.unit or h.is_unit(str(o.role), o.unit)), None)
            if heading and heading.role in roles and (size := _size(heading, value[2] or "")):
                found[str(heading.role)] = number(value[1].replace(",", "."), POINT) * size
    return found


def given(role: str, flag: str, text: object) -> float:
    """The value in SI of a user's quantity, such as "2 mm"."""
    found = re.fullmatch(rf"\s*({_NUMBER})\s*(.*)", str(text)[:100])
    unit = found and (found[2] or h.USUAL[role] * (role not in d.EXAMPLES))
    size = h.size_of(role, unit) if unit else None
    if not (found and size) or "," in found[1] or not (float(found[1]) or role == d.LENGTH):
        raise InputError(
            f"{flag} must be a positive number and a unit, as in '2 {h.USUAL[role]}', "
            f"not {printable(str(text))!r}."
        )
    return float(found[1]) * size


def _size(heading: h.Heading, after: str) -> float | None:
    role = str(heading.role)
    sizes = (h.size_of(role, unit) for unit in (heading.unit, after) if unit)
    return next(filter(None, sizes), None if role in d.EXAMPLES else 1.0)
