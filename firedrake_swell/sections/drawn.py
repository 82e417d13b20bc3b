"""What a reader finds in a drawing, before any of it is joined up."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field

import numpy as np

from .. import checks
from ..errors import InputError

# Curves become chords that turn by this much, which loses 1e-5 of a circle's area.
CHORD_ANGLE = math.radians(0.5)
METRES = {
    "nm": 1e-9,
    "µm": 1e-6,
    "mm": 1e-3,
    "cm": 1e-2,
    "dm": 0.1,
    "m": 1.0,
    "µin": 2.54e-8,
    "mil": 2.54e-5,
    "in": 0.0254,
    "ft": 0.3048,
}


@dataclass
class Drawn:
    """Each of `edges` has rows of (y, z), and repeats its first if it is closed.

    `unit` is one of `METRES`, or None if the drawing does not say. `notes` tell what was left out.
    """

    edges: list[np.ndarray] = field(default_factory=list)
    unit: str | None = None
    notes: list[str] = field(default_factory=list)
    _points: int = 0

    def add(self, points: object) -> None:
        edge = np.array(points, dtype=float).reshape(-1, 2)
        self._points += len(edge)
        _check_points(self._points)
        if not (np.abs(edge) < 1e30).all():
            raise InputError("A coordinate is not a finite number.")
        if len(edge) > 1 and np.ptp(edge, axis=0).any():
            self.edges.append(edge)


def counted(lines: Iterable[np.ndarray]) -> Iterator[np.ndarray]:
    """The same lines, but no more of them are made once they have too many points."""
    count = 0
    for line in lines:
        _check_points(count := count + len(line))
        yield line


def _check_points(count: int) -> None:
    if count > checks.MAX_DRAWN_POINTS:
        raise InputError(
            f"A drawing may have at most {checks.MAX_DRAWN_POINTS:,} points, with its curves as "
            "chords. Save the section alone."
        )


def turns(points: np.ndarray) -> np.ndarray:
    """The angle, to the left, by which a line turns at each of its inner points."""
    steps = np.diff(points @ [1, 1j])
    return np.angle(steps[1:] * steps[:-1].conj())


def chords(angle: float) -> int:
    """How many a curve needs that turns by `angle`."""
    return max(math.ceil(abs(angle) / CHORD_ANGLE - 1e-6), 1)


def check_extent(items: int, depth: int, what: str) -> None:
    if depth > checks.MAX_NESTING:
        raise InputError(
            f"Its {what} are nested more than {checks.MAX_NESTING} deep, or contain themselves."
        )
    if items > checks.MAX_DRAWN_ITEMS:
        raise InputError(
            f"A drawing may have at most {checks.MAX_DRAWN_ITEMS:,} items, with every copy counted."
        )
