"""A section's mirror lines, and the part of it that is left to solve for."""

import math
from dataclasses import dataclass

import numpy as np
import shapely

from .drawn import turns
from .loops import rings_of
from .section import Section

# A mirror image counts as the same within this share of the half-gap: about what four digits keep.
LIKENESS = 1e-3
HIGHEST_MOMENT = 16


@dataclass(frozen=True)
class Placement:
    """A frame that goes with the section however it was drawn, so that its mesh does too.

    Its origin is at `centre`, its first axis is turned by `angle`, and its unit is `size`. Each of
    `mirrors` is an axis, 0 or 1, whose sign makes no difference.
    """

    centre: np.ndarray
    angle: float
    size: float
    mirrors: tuple[int, ...]

    @property
    def turn(self) -> np.ndarray:
        """The matrix that turns rows in this frame to the drawing's directions."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.array([[cos, sin], [-sin, cos]]).round(15)

    def from_drawing(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) @ self.turn.T / self.size

    def to_drawing(self, points: np.ndarray) -> np.ndarray:
        return self.size * points @ self.turn + self.centre

    def part(self, section: Section) -> list[np.ndarray]:
        """The rings, in this frame, of what lies on the positive side of every mirror."""
        rings = [self.from_drawing(ring).round(11) for ring in section.rings]
        near = _likeness(section) / self.size
        for ring in rings:
            for axis in self.mirrors:
                ring[np.abs(ring[:, axis]) < near, axis] = 0
        polygon = shapely.make_valid(shapely.Polygon(rings[0], rings[1:]))
        far = 2 * np.abs(rings[0]).max()
        low = [0 if axis in self.mirrors else -far for axis in (0, 1)]
        pieces = shapely.get_parts(polygon & shapely.box(*low, far, far))
        return rings_of(max(pieces, key=lambda piece: piece.area))


def placement_of(section: Section, size: float) -> Placement:
    """A section's own frame, along two mirrors at a right angle if it has them, or else one."""
    centre = section.centroid
    rings = [(ring - centre) @ [1, 1j] for ring in section.rings]
    lines = [a for a in _candidates(rings) if _is_mirror(section, centre, a)]
    paired = [a for a in lines if any(abs(math.cos(a - b)) < 1e-6 for b in lines)]
    if not lines:
        return Placement(centre, float(np.angle(max(rings[0], key=abs))), size, ())

    def merit(angle: float) -> tuple[float, ...]:
        turned = np.concatenate([_corners(ring) for ring in rings]) * np.exp(-1j * angle)
        on_line = np.minimum(abs(turned.imag), abs(turned.real) if paired else np.inf)
        reach = (rings[0] * np.exp(-1j * angle)).real.max() / size
        return (
            -int((on_line < _likeness(section)).sum()),
            round(reach, 3),
            round(math.cos(angle), 6),
        )

    angle = max((a + half for a in paired or lines for half in (0, math.pi)), key=merit)
    return Placement(centre, angle, size, (0, 1) if paired else (1,))


def _corners(ring: np.ndarray) -> np.ndarray:
    points = np.column_stack([ring.real, ring.imag])
    return ring[np.abs(turns(np.vstack([points[-1:], points, points[:1]]))) > 0.3]


def _likeness(section: Section) -> float:
    gap = 2 * section.area / section.polygon.length
    return max(LIKENESS * gap, 2e-5 * max(section.width, section.height))


def _candidates(rings: list[np.ndarray]) -> list[float]:
    """Possible mirror angles a: those that make a moment of the edge, times exp(-i m a), real."""
    starts, ends = np.concatenate(rings), np.concatenate([np.roll(ring, -1) for ring in rings])
    reach, orders = np.abs(starts).max(), np.arange(1, HIGHEST_MOMENT + 1)
    powers = [(points / reach) ** (orders[:, None] + 1) for points in (starts, ends)]
    steps = (ends - starts) / reach
    moments = (powers[1] - powers[0]) @ (np.abs(steps) / steps) / (orders + 1)
    order = int(np.abs(moments).argmax()) + 1
    if abs(moments[order - 1]) < 1e-4:  # it is round
        return [0.0, math.pi / 2]
    angles = (np.angle(moments[order - 1]) + np.pi * np.arange(order)) / order
    square = np.round(angles / (np.pi / 2)) * np.pi / 2
    return np.where(np.abs(angles - square) < 1e-7, square, angles).tolist()


def _is_mirror(section: Section, centre: np.ndarray, angle: float) -> bool:
    cos, sin = math.cos(2 * angle), math.sin(2 * angle)
    near = _likeness(section)
    edge = section.polygon.boundary.simplify(near / 10)
    image = shapely.transform(edge, lambda at: (at - centre) @ [[cos, sin], [sin, -cos]] + centre)
    return bool(edge.buffer(near, quad_segs=2).contains(image))
