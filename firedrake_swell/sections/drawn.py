"""What a reader finds in a drawing, before any of it is joined up."""

import math
import re
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import shapely

from .. import checks
from ..errors import InputError
from ..textfiles import printable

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
# The joining tolerance, as a share of a drawing's size: about what rounding to four digits leaves.
SNAP = 2e-4
ANNOTATION_LAYER = re.compile(
    r"(?<![a-z])(dim|text|annot|note|label|hatch|cent(er|re)|axis|axes|border|frame|title|construct"
    r"|hidden|defpoints)",
    re.IGNORECASE,
)


class Label(NamedTuple):
    """A text, and where it is anchored."""

    y: float
    z: float
    text: str


@dataclass
class Drawn:
    """A drawing's lines, as rows of (y, z). A closed line repeats its first point.

    Attributes
    ----------
    edges
        The solid line work, and the borders of what is painted.
    unit
        One of `METRES`, or None if the drawing does not say.
    notes
        What was left out or assumed.
    filled
        The areas that are hatched or painted, which tells material from holes.
    wide_lines
        Those of the edges that are drawn with a width, each with that.
    annotation, labels
        Lines and texts that can be seen, but bound no section.
    is_one_shape
        Whether the file itself says that its outlines belong together.
    backdrop
        Whether something that is painted fills the page, and so may be only its background.
    """

    edges: list[np.ndarray] = field(default_factory=list)
    unit: str | None = None
    notes: list[str] = field(default_factory=list)
    filled: list[shapely.Geometry] = field(default_factory=list)
    wide_lines: list[tuple[np.ndarray, float]] = field(default_factory=list)
    annotation: list[np.ndarray] = field(default_factory=list)
    labels: list[Label] = field(default_factory=list)
    is_one_shape: bool = False
    backdrop: bool = False

    def note(self, text: str) -> None:
        if text not in self.notes:
            self.notes.append(text)


class PointCount:
    """A running count that refuses a drawing as soon as it has too many points."""

    def __init__(self) -> None:
        self.total = 0

    def add(self, count: int) -> None:
        self.total += count
        if self.total > checks.MAX_DRAWN_POINTS:
            raise InputError(
                f"A drawing may have at most {checks.MAX_DRAWN_POINTS:,} points, with its curves "
                "as chords. Save the section alone, or name its layer."
            )


def check_extent(items: int, depth: int, what: str) -> None:
    if depth > checks.MAX_NESTING:
        raise InputError(
            f"Its {what} are nested more than {checks.MAX_NESTING} deep, or contain themselves."
        )
    if items > checks.MAX_DRAWN_ITEMS:
        raise InputError(
            f"A drawing may have at most {checks.MAX_DRAWN_ITEMS:,} items, with every copy counted."
        )


def check_finite(lines: list[np.ndarray]) -> None:
    if lines and not (np.abs(np.concatenate(lines)) < 1e30).all():
        raise InputError("A coordinate is not a finite number.")


def listed(names: Iterable[str], most: int = 12) -> str:
    """A file's names, for a message."""
    known = sorted(set(names))
    return ", ".join(printable(name, 40) for name in known[:most]) + ", ..." * (len(known) > most)


def is_closed(line: np.ndarray) -> bool:
    return len(line) > 3 and line[0].tolist() == line[-1].tolist()


def turns(points: np.ndarray) -> np.ndarray:
    """The angle, to the left, by which a line turns at each of its inner points."""
    steps = np.diff(points @ [1, 1j])
    return np.angle(steps[1:] * steps[:-1].conj())


def extent(geometry: shapely.Geometry) -> float:
    """The longer side of its bounding box."""
    left, bottom, right, top = geometry.bounds
    return 0.0 if math.isnan(left) else float(max(right - left, top - bottom))
