"""The boundary of a section, and the points at which blocks of cells are to meet it."""

import bisect
from typing import NamedTuple

import numpy as np
import shapely

from ... import checks
from ...errors import InputError
from ...meshing.basis import cross, lagrange, lobatto
from ...meshing.prisms.section import WALL
from ...sections.drawn import turns

# All of these are judgements. Lengths are in half-gaps.
CORNER_TURN = np.radians(20)  # a wall that turns by this much, within the next, has a corner
CORNER_SPAN = 0.02
MOST_TURN = np.radians(95)  # along one block
RIPPLE = 2e-3
SHORTEST = 0.06  # no block is cut below this for the sake of its curve
NEIGHBOURS = 9  # the most by which a block is longer than the next


class Span(NamedTuple):
    """A stretch of one loop, by the distance along it."""

    loop: "Loop"
    start: float
    end: float

    @property
    def length(self) -> float:
        return self.end - self.start

    def at(self, share: np.ndarray | float) -> np.ndarray:
        return self.loop.at(self.start + self.length * np.asarray(share))

    @property
    def kind(self) -> int:
        return self.loop.kind_at(self.start + self.length / 2)


class Loop:
    """A closed line with the liquid on its left. It starts at a corner, if it has one.

    `breaks` are distances along it. `corners` has the turn of the wall at those that are one.
    """

    def __init__(self, ring: np.ndarray, mirrors: tuple[int, ...], gap: float) -> None:
        self._mirrors = mirrors
        self._lay(ring)
        fixed = self._fixed(gap)
        first = max(
            fixed or range(len(ring)), key=lambda k: tuple((ring[k] @ [[1, 0], [0.1, 1]]).round(6))
        )
        self._lay(np.roll(ring, -first, axis=0))
        fixed = {(k - first) % len(ring): turn for k, turn in fixed.items()}
        self.corners = {self.distances[k]: t for k, t in fixed.items() if abs(t) > CORNER_TURN}
        self.breaks = sorted({0.0, *self.distances[list(fixed)].tolist()})

    def _lay(self, ring: np.ndarray) -> None:
        self.points = np.vstack([ring, ring[:1]])
        steps = np.linalg.norm(np.diff(self.points, axis=0), axis=1)
        self.distances = np.append(0, np.cumsum(steps))
        self.length = float(self.distances[-1])
        self.kinds = np.full(len(ring), WALL)
        for axis in self._mirrors:
            self.kinds[(self.points[1:, axis] == 0) & (ring[:, axis] == 0)] = axis
        self.turns = turns(np.vstack([ring[-1:], self.points]))
        self.kinks = np.abs(self.turns) > CORNER_TURN / 4
        self.curvatures = np.abs(self.turns) * ~self.kinks / (steps + np.roll(steps, 1))

    def _fixed(self, gap: float) -> dict[int, float]:
        """The points that must be vertices, with the whole section's turn at each."""
        around = self.at(self.distances[:-1, None] + CORNER_SPAN * gap * np.array([-1, 0, 1]))
        steps = np.diff(around @ [1, 1j])
        bends = np.angle(steps[:, 1] / steps[:, 0])
        before = np.roll(self.kinds, 1)
        fixed = {
            int(k): float(2 * bends[k] - np.pi) if WALL in (before[k], self.kinds[k]) else 0.0
            for k in np.flatnonzero(before != self.kinds)
        }
        for k in np.argsort(-np.abs(bends), kind="stable")[: (np.abs(bends) > CORNER_TURN).sum()]:
            apart = np.abs(self.distances[list(fixed)] - self.distances[k])
            if (np.minimum(apart, self.length - apart) > 3 * CORNER_SPAN * gap).all():
                fixed[int(k)] = float(bends[k])
        return fixed

    def at(self, distance: np.ndarray | float) -> np.ndarray:
        along = np.mod(distance, self.length)
        return np.stack([np.interp(along, self.distances, x) for x in self.points.T], axis=-1)

    def kind_at(self, distance: float) -> int:
        return int(self.kinds[np.searchsorted(self.distances, distance % self.length, "right") - 1])

    def spans(self) -> list[Span]:
        ends = [*self.breaks[1:], self.length]
        return [Span(self, start, end) for start, end in zip(self.breaks, ends, strict=True)]

    def span_at(self, distance: float) -> Span:
        return self.spans()[bisect.bisect_right(self.breaks, distance) - 1]

    def within(self, span: Span, margin: float) -> np.ndarray:
        """The indices of the points that lie inside `span` by more than `margin`."""
        inside = (self.distances > span.start + margin) & (self.distances < span.end - margin)
        return np.flatnonzero(inside)


class Rim:
    """A section's boundary, in spans. `gap`, half its typical thickness, scales the flow."""

    def __init__(self, rings: list[np.ndarray], mirrors: tuple[int, ...]) -> None:
        polygon = shapely.Polygon(rings[0], rings[1:])
        self._lay(rings, mirrors, polygon.area / polygon.length)
        self.gap = self._half_gap(polygon.area)
        self._lay(rings, mirrors, self.gap)
        self._fitting: set[Span] = set()
        self._stout: set[Span] = set()

    def _lay(self, rings: list[np.ndarray], mirrors: tuple[int, ...], gap: float) -> None:
        self.loops = [Loop(ring, mirrors, gap) for ring in rings]
        self._starts = np.concatenate([loop.points[:-1] for loop in self.loops])
        self._steps = np.concatenate([np.diff(loop.points, axis=0) for loop in self.loops])
        if len(self.spans()) > checks.MAX_SECTION_BLOCKS:
            raise too_intricate()

    def spans(self) -> list[Span]:
        return [span for loop in self.loops for span in loop.spans()]

    def _half_gap(self, area: float) -> float:
        walls = [span for span in self.spans() if span.kind == WALL]
        length = sum(span.length for span in walls)
        counts = [int(np.ceil(60 * span.length / length - 1e-6)) for span in walls]
        depths = [
            self.thickness(span, (k + 0.5) / count)
            for span, count in zip(walls, counts, strict=True)
            for k in range(count)
        ]
        radius = 2 * area / length  # the hydraulic one
        return float(np.clip(np.median(depths) / 2, radius / 3, radius))

    def thickness(self, span: Span, share: float) -> float:
        """The whole section's thickness at a point of a span, normal to the boundary."""
        loop, distance, reach, _ = self._across(span.loop, span.start + share * span.length, 0)
        return reach * (1 if span.kind == WALL == loop.kind_at(distance) else 2)

    def _across(self, loop: Loop, distance: float, side: int) -> tuple[Loop, float, float, float]:
        """Where a normal meets the boundary again, after how far, and how squarely."""
        step = 1e-6 * loop.length
        ahead = loop.at(distance + step * (side >= 0)) - loop.at(distance - step * (side <= 0))
        normal = np.array([-ahead[1], ahead[0]]) / np.linalg.norm(ahead)
        offsets, facing = self._starts - loop.at(distance), cross(normal, self._steps)
        with np.errstate(all="ignore"):
            reach, share = cross(offsets, self._steps) / facing, cross(offsets, normal) / facing
        met = (facing > 0) & (reach > step) & (np.abs(share - 0.5) < 0.5 + 1e-9)
        if not met.any():
            return loop, distance, 0.0, 0.0
        k = int(np.where(met, reach, np.inf).argmin())
        size, first = float(np.linalg.norm(self._steps[k])), 0
        for other in self.loops:
            if k < first + len(other.kinds):
                break
            first += len(other.kinds)
        there = (other.distances[k - first] + share[k] * size) % other.length
        return other, float(there), float(reach[k]), float(facing[k] / size)

    def divide(self, slenderness: float, deviation: float, ripple: float, longest: float) -> None:
        """Split spans longer than `slenderness` thicknesses, or curved by `deviation` gaps.

        Nor may a wall's be longer than `longest`, or turn so far that the jet's surface would
        have more than that `ripple`.
        """
        self._ripple, self._longest = ripple, longest
        for loop in self.loops:
            for distance in (at for at, turn in loop.corners.items() if turn < -np.pi / 4):
                for side in (-1, 1):
                    self._face(loop, distance, side)
        while self._split_worst(slenderness, deviation):
            pass

    def split(self, span: Span, distance: float | None = None) -> None:
        """Put a break in it, and one on the wall opposite, so that blocks reach straight across."""
        distance = span.start + span.length / 2 if distance is None else distance
        if span.loop.span_at(distance) == span:
            bisect.insort(span.loop.breaks, distance)
            self._face(span.loop, distance, 0)

    def _face(self, loop: Loop, distance: float, side: int) -> None:
        other, there, reach, squareness = self._across(loop, distance, side)
        span = other.span_at(there)
        room = min(there - span.start, span.end - there)
        if squareness > 0.85 and room > max(0.45 * reach, SHORTEST * self.gap):
            bisect.insort(other.breaks, there)

    def _split_worst(self, slenderness: float, deviation: float) -> bool:
        spans = sorted(self.spans(), key=lambda span: -round(span.length / self.gap, 6))
        if len(spans) > checks.MAX_SECTION_BLOCKS:
            raise too_intricate()
        for span in spans:
            if span not in self._fitting:
                if (distance := self._for_curve(span, deviation)) is not None:
                    self.split(span, distance)
                    return True
                self._fitting.add(span)
        for span in spans:
            if span not in self._stout:
                if (
                    span.kind == WALL and span.length > self._longest
                ) or span.length > 1.001 * slenderness * max(
                    self.thickness(span, 0.5), 1.5 * self.gap
                ):
                    self.split(span)
                    return True
                self._stout.add(span)
        for span in (span for span in spans if span.kind == WALL):
            for end, way in ((span.start, -1), (span.end, 1)):
                beside = span.loop.span_at((end + way * 1e-9 * span.length) % span.loop.length)
                allowed = NEIGHBOURS * max(beside.length, SHORTEST * self.gap)
                if beside.kind == WALL and span.length > allowed:
                    self.split(span, end - way * min(0.8 * allowed, span.length / 2))
                    return True
        return False

    def _for_curve(self, span: Span, deviation: float) -> float | None:
        """Where to cut it, unless a cubic can follow each of its halves."""
        loop, inner = span.loop, span.loop.within(span, CORNER_SPAN * self.gap)
        if not len(inner) or span.length < 2 * SHORTEST * self.gap:
            return None
        turned = np.cumsum(np.abs(loop.turns[inner]))
        nodes, tests = lobatto(4)[0], np.linspace(0.1, 0.9, 17)
        misses = [
            lagrange(nodes, tests) @ span.at((half + nodes) / 2) - span.at((half + tests) / 2)
            for half in (0, 1)
        ]
        follows = np.linalg.norm(misses, axis=-1).max() < deviation * self.gap
        turn = abs(loop.turns[inner].sum())
        # A surface that turns far along one cell ripples by about this much, as a circle shows.
        ripple = RIPPLE * span.length * turn**1.5
        if follows and turn < MOST_TURN and ripple < self._ripple:
            return None
        clear = loop.within(span, SHORTEST * self.gap / 2)
        beside = np.maximum(np.roll(loop.curvatures, 1), np.roll(loop.curvatures, -1))[clear]
        marked = (loop.curvatures[clear] < 0.3 * beside) & (beside * span.length > 0.1)
        marks = loop.distances[clear[marked | loop.kinks[clear]]]
        middle = span.start + span.length / 2
        if len(marks):  # where an arc meets a line, or at a kink
            return float(marks[np.abs(marks - middle).argmin()])
        halfway = np.interp(
            turned[-1] / 2, turned - np.abs(loop.turns[inner]) / 2, loop.distances[inner]
        )
        return float(np.clip(halfway, middle - span.length / 4, middle + span.length / 4))


def too_intricate() -> InputError:
    return InputError(
        f"The section is too intricate: it needs more than {checks.MAX_SECTION_BLOCKS:,} blocks of "
        "cells. Leave out its smallest details, or smooth a traced outline."
    )
