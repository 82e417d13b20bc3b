"""A section's mirror lines, and the part of it that is left to solve for."""

import contextlib
import math
from dataclasses import dataclass, replace

import numpy as np
import shapely

from ..errors import InputError
from .drawn import turns
from .loops import rings_of
from .section import Section
from .strips import Edge

# A mirror image counts as the same within this share of the half-gap: about what four digits keep.
LIKENESS = 1e-3
HIGHEST_MOMENT = 16
# A line that is nearly a mirror is used if the section's asymmetry is within this share of the
# tolerance, and no point of the edge is further from its image than so many walls times that.
NEARLY, LOCALLY = 0.45, 3.0
TOLERANCE = 2e-3  # a profile's, unless another is chosen
SLANT = 0.01  # radians: a near mirror that is so close to an axis of the drawing may be that axis


@dataclass(frozen=True)
class Placement:
    """A frame that goes with the section however it was drawn, so that its mesh does too.

    Its origin is at `centre`, its first axis is turned by `angle`, and its unit is `size`. Each of
    `mirrors` is an axis, 0 or 1, whose sign makes no difference.

    If the mirrors hold only nearly, the edge is up to `offset` from its images. The `asymmetry` is
    then how far the section is from the mean of those, in H or as a share of its area.
    """

    centre: np.ndarray
    angle: float
    size: float
    mirrors: tuple[int, ...]
    offset: float = 0.0
    asymmetry: float = 0.0

    @property
    def turn(self) -> np.ndarray:
        """The matrix that turns rows in this frame to the drawing's directions."""
        cos, sin = math.cos(self.angle), math.sin(self.angle)
        return np.array([[cos, sin], [-sin, cos]]).round(15)

    def from_drawing(self, points: np.ndarray) -> np.ndarray:
        return (points - self.centre) @ self.turn.T / self.size

    def to_drawing(self, points: np.ndarray) -> np.ndarray:
        return self.size * points @ self.turn + self.centre

    def note(self, section: Section) -> str | None:
        """What to tell of mirrors that hold only nearly."""
        if not self.offset:
            return None
        lines = "two mirror lines" if len(self.mirrors) == 2 else "a mirror line"
        return (
            f"The section is within {self.offset:.2g} {section.unit or 'units'} of having {lines}, "
            "and is solved as if it had. A smaller tolerance would have it solved as it is drawn."
        )

    def symmetrised(self, section: Section) -> Section:
        """The mean of the section and its images, if the mirrors hold only nearly."""
        for axis in self.mirrors if self.offset else ():
            image = [
                _mirrored(r, self.centre, self.angle + np.pi / 2 * (1 - axis))
                for r in section.rings
            ]
            edge, corners = Edge(image), shapely.STRtree(shapely.points(np.vstack(image)))
            rings = []
            for ring in section.rings:
                across = edge.nearest(ring @ [1, 1j])
                partners = np.column_stack([across.real, across.imag])
                own, vertex = corners.query_nearest(
                    shapely.points(ring), 1.5 * self.offset, all_matches=False
                )
                sharp = np.abs(turns(np.vstack([ring[-1:], ring, ring[:1]])))[own] > 0.3
                partners[own[sharp]] = np.vstack(image)[vertex[sharp]]
                rings.append((ring + partners) / 2)
            with contextlib.suppress(InputError):  # a sliver may have folded
                section = section.like(rings)
        return section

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


def placement_of(section: Section, size: float, tolerance: float = 0.0) -> Placement:
    """A section's own frame, along two mirrors at a right angle if it has them, or else one.

    Lines count too that are mirrors to well within the `tolerance`.
    """
    centre = section.centroid
    rings = [(ring - centre) @ [1, 1j] for ring in section.rings]
    candidates = _candidates(rings)
    exact = _along(section, size, [a for a in candidates if _is_mirror(section, centre, a)])
    if not tolerance or len(exact.mirrors) == 2:
        return exact
    square = np.round(np.divide(candidates, np.pi / 2)) * np.pi / 2
    thickness, found = 2 * section.area / section.polygon.length, [exact]
    for angles in (square[np.abs(square - candidates) < SLANT].tolist(), candidates):
        misses = {
            a: miss for a in angles if (miss := _asymmetry(section, centre, a, NEARLY * tolerance))
        }
        near = _along(
            section, size, [a for a in misses if misses[a][0] < LOCALLY * tolerance * thickness]
        )
        lines = [near.angle + np.pi / 2 * (1 - axis) for axis in near.mirrors]
        used = [
            miss for a, miss in misses.items() if any(abs(math.sin(a - b)) < 1e-6 for b in lines)
        ]
        if len(near.mirrors) > len(exact.mirrors):
            offset, asymmetry = np.max(used, axis=0).tolist()
            found.append(replace(near, offset=offset, asymmetry=asymmetry))
    return max(found, key=lambda own: (len(own.mirrors), -round(own.asymmetry / tolerance, 1)))


def _along(section: Section, size: float, lines: list[float]) -> Placement:
    """The frame along the best of these mirror `lines`, which are angles."""
    centre = section.centroid
    rings = [(ring - centre) @ [1, 1j] for ring in section.rings]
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


def _mirrored(points: np.ndarray, centre: np.ndarray, angle: float) -> np.ndarray:
    cos, sin = math.cos(2 * angle), math.sin(2 * angle)
    return (points - centre) @ [[cos, sin], [sin, -cos]] + centre


def _is_mirror(section: Section, centre: np.ndarray, angle: float) -> bool:
    near = _likeness(section)
    edge = section.polygon.boundary.simplify(near / 10)
    image = shapely.transform(edge, lambda at: _mirrored(at, centre, angle))
    return bool(edge.buffer(near, quad_segs=2).contains(image))


def _asymmetry(
    section: Section, centre: np.ndarray, angle: float, most: float
) -> tuple[float, float] | None:
    """The `offset` and the `asymmetry` of a `Placement`, for one line, up to the `most`."""
    whole = section.polygon.simplify(_likeness(section) / 10)
    image = shapely.make_valid(shapely.transform(whole, lambda at: _mirrored(at, centre, angle)))
    if (share := (whole ^ image).area / whole.area / 2) > most:
        return None
    points = shapely.get_coordinates(image.segmentize(whole.area / whole.length)) @ [1, 1j]
    offset = float(Edge(rings_of(whole)).clearance(points).max())
    asymmetry = max(share, offset / section.half_size / 2)
    return (offset, asymmetry) if asymmetry <= most else None
