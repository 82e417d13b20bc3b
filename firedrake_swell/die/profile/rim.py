"""The boundary of a section, and the points at which blocks of cells are to meet it."""

from typing import NamedTuple

import numpy as np
import shapely

from ... import checks
from ...errors import InputError
from ...meshing.basis import cross, lagrange, lobatto
from ...meshing.prisms.section import WALL
from .loops import CORNER_SPAN, Loop, Span

# All of these are judgements. Lengths are in half-gaps.
MOST_TURN = np.radians(95)  # along one span, or with a `detail` along one cell
RIPPLE = 2e-3
SHORTEST = 0.06  # no block is cut below this for the sake of its curve
LEAST_MARKED = 1.5  # a shorter side ripples because of a corner, and needs a ring instead
NEIGHBOURS = 9  # the most by which a block is longer than the next


class Sizing(NamedTuple):
    """How long a span may be: `slenderness` thicknesses, and on a wall `longest`.

    A cubic must follow it to `deviation` half-gaps, and the jet's surface may `ripple` by so much.
    With a `detail`, fillets of less than so many half-gaps are corners, and walls get long cells.
    Each of the `marks` is a point, and the most that a cell's side may measure there. `cuts` are
    the same, but ask for no ring about a corner.
    """

    slenderness: float
    deviation: float
    ripple: float
    longest: float = np.inf
    detail: float = 0.0
    marks: tuple[tuple[float, float, float], ...] = ()
    cuts: tuple[tuple[float, float, float], ...] = ()

    def finer(self, factor: float) -> "Sizing":
        """That for spans which are shorter by this `factor`."""
        return self._replace(
            slenderness=self.slenderness / factor,
            deviation=self.deviation / factor**2,
            ripple=self.ripple / factor**2,
        )


class Rim:
    """A section's boundary, in spans. `gap`, half its typical thickness, scales the flow.

    Each span in `opposite` makes a column of two cells with the one that it maps to.
    """

    def __init__(self, rings: list[np.ndarray], mirrors: tuple[int, ...]) -> None:
        polygon, self.mirrors = shapely.Polygon(rings[0], rings[1:]), mirrors
        self._lay(rings, mirrors, polygon.area / polygon.length)
        self.gap = self._half_gap(polygon.area)
        self._lay(rings, mirrors, self.gap)
        self.opposite: dict[Span, Span] = {}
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

    def divide(self, sizing: Sizing) -> None:
        """Split the spans outside the columns until they meet the `sizing`."""
        for loop in self.loops:
            for distance in (at for at, turn in loop.corners.items() if turn < -np.pi / 4):
                for side in (-1, 1):
                    self._face(loop, distance, side)
        while self._split_worst(sizing):
            pass
        for y, z, size in (*sizing.cuts, *sizing.marks):
            span = self.span_near(np.array([y, z]))
            length = span.length / (1 if span in self.opposite else 2)
            if length > max(1.4 * size, LEAST_MARKED * self.gap):
                self.split(span)

    def split(self, span: Span, distance: float | None = None) -> None:
        """Put a break in it, and one on the wall opposite, so that blocks reach straight across."""
        distance = span.start + span.length / 2 if distance is None else distance
        if span.loop.span_at(distance) != span:
            return
        span.loop.add_break(distance)
        if (other := self.opposite.pop(span, None)) is None:
            self._face(span.loop, distance, 0)
            return
        line = shapely.LineString(other.at(np.linspace(0, 1, 200)))
        facing = line.project(shapely.Point(span.loop.at(distance)), normalized=True)
        facing = other.start + other.length * float(np.clip(facing, 0.03, 0.97))
        other.loop.add_break(facing)
        del self.opposite[other]
        for mine, theirs in ((span.start, other.end), (span.end, other.start)):
            self.pair(
                span.loop.span_at((mine + distance) / 2), other.loop.span_at((theirs + facing) / 2)
            )

    def pair(self, one: Span, other: Span) -> None:
        self.opposite[one], self.opposite[other] = other, one

    def keep_whole_columns(self) -> None:
        """Give up any column of which a side has since been cut, or paired with another."""
        spans, pairs = set(self.spans()), self.opposite
        self.opposite = {a: b for a, b in pairs.items() if {a, b} <= spans and pairs.get(b) == a}

    def span_near(self, point: np.ndarray) -> Span:
        """The span that is nearest to a `point`."""
        at = shapely.Point(point)
        lines = [shapely.LineString(loop.points) for loop in self.loops]
        k = int(np.argmin(shapely.distance(lines, at)))
        return self.loops[k].span_at(lines[k].project(at))

    def _face(self, loop: Loop, distance: float, side: int) -> None:
        other, there, reach, squareness = self._across(loop, distance, side)
        span = other.span_at(there)
        along = (there - span.start) % other.length
        clear = min(along, span.length - along) > max(0.45 * reach, SHORTEST * self.gap)
        if squareness > 0.85 and clear and span not in self.opposite:
            other.add_break(there)

    def _split_worst(self, sizing: Sizing) -> bool:
        spans = sorted(self.spans(), key=lambda span: -round(span.length / self.gap, 6))
        if len(spans) > checks.MAX_SECTION_BLOCKS:
            raise too_intricate()
        spans = [span for span in spans if span not in self.opposite]
        for span in spans:
            if span not in self._fitting:
                if (distance := self.cut_for_curve(span, sizing)) is not None:
                    self.split(span, distance)
                    return True
                self._fitting.add(span)
        for span in spans:
            if span not in self._stout:
                longest = (
                    1.001 * sizing.slenderness * max(self.thickness(span, 0.5), 1.5 * self.gap)
                )
                if span.length > min(longest, sizing.longest if span.kind == WALL else np.inf):
                    self.split(span)
                    return True
                self._stout.add(span)
        for span in (span for span in spans if span.kind == WALL):
            for end, way in ((span.start, -1), (span.end, 1)):
                beside = span.loop.span_at(end + way * 1e-9 * span.length)
                allowed = NEIGHBOURS * max(beside.length, SHORTEST * self.gap)
                if beside.kind == WALL and span.length > allowed and beside not in self.opposite:
                    self.split(span, end - way * min(0.8 * allowed, span.length / 2))
                    return True
        return False

    def cut_for_curve(self, span: Span, sizing: Sizing) -> float | None:
        """Where to cut it, unless a cubic can follow each of its cells."""
        loop, cells = span.loop, 1 if span in self.opposite else 2
        inner, at_inner = loop.within(span, CORNER_SPAN * self.gap)
        if not len(inner) or span.length < 2 * SHORTEST * self.gap:
            return None
        turned = np.cumsum(np.abs(loop.turns[inner]))
        nodes, tests = lobatto(4)[0], np.linspace(0.1, 0.9, 17)
        misses = [
            lagrange(nodes, tests) @ span.at((k + nodes) / cells) - span.at((k + tests) / cells)
            for k in range(cells)
        ]
        follows = np.linalg.norm(misses, axis=-1).max() < sizing.deviation * self.gap
        turn = abs(loop.turns[inner].sum())
        # A surface that turns far along one cell ripples by about this much, as a circle shows.
        ripple = RIPPLE * span.length * turn**1.5 * (2 / cells) ** 2.5
        most = MOST_TURN * (1.5 if sizing.detail and cells == 2 else 1)
        if follows and turn < most and ripple < sizing.ripple:
            return None
        clear, at_clear = loop.within(span, max(SHORTEST / 2, sizing.detail) * self.gap)
        beside = np.maximum(np.roll(loop.curvatures, 1), np.roll(loop.curvatures, -1))[clear]
        marked = (loop.curvatures[clear] < 0.3 * beside) & (beside * span.length > 0.1)
        # Every vertex of a curve that was exported as short lines is a kink.
        kinks = loop.kinks[clear] & (
            np.abs(loop.turns[clear]) > turned[-1] / 4 * bool(sizing.detail)
        )
        marks, middle = at_clear[marked | kinks], span.start + span.length / 2
        if len(marks):  # where an arc meets a line, or at a kink
            return float(marks[np.abs(marks - middle).argmin()])
        halfway = np.interp(turned[-1] / 2, turned - np.abs(loop.turns[inner]) / 2, at_inner)
        return float(np.clip(halfway, middle - span.length / 4, middle + span.length / 4))


def too_intricate() -> InputError:
    return InputError(
        f"The section is too intricate: it needs more than {checks.MAX_SECTION_BLOCKS:,} blocks of "
        "cells. Leave out its smallest details, or smooth a traced outline."
    )
