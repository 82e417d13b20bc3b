"""The points by which a user picks regions of a drawing."""

import re
from collections.abc import Iterable
from numbers import Real
from typing import Any

from .errors import InputError

Pick = str | Iterable[float] | Iterable[Iterable[float]] | Iterable[str]


def points_of(pick: Any) -> list[tuple[float, float]]:
    """The points of "Y,Z" or (y, z). Several are a list of those, or text with semicolons."""
    if pick is None:
        return []
    try:
        if isinstance(pick, str):
            parts = pick.replace("\N{MINUS SIGN}", "-").split(";")
            points = [re.split(r"\s*,\s*|\s+", part.strip(" ()[]")) for part in parts]
        elif (listed := list(pick)) and isinstance(listed[0], Real):
            points = [listed]
        else:
            return [point for own in listed for point in points_of(own)]
        found = [(float(y), float(z)) for y, z in points]
    except (TypeError, ValueError):
        found = []
    if not found or not all(abs(value) < 1e30 for point in found for value in point):
        raise InputError(
            f"--pick must be a point Y,Z in the drawing's unit, as in 12.5,-3, not {pick!r}."
        )
    return found


def as_text(pick: Any) -> str:
    """The one spelling that settings keep, since a list there is a sweep."""
    return ";".join(f"{y!r},{z!r}" for y, z in points_of(pick))
