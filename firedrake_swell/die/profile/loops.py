"""The closed lines of a section's boundary, and the spans into which they are broken."""

import bisect
from functools import cache
from typing import NamedTuple

import numpy as np

from ...meshing.basis import gauss, lagrange, lobatto, modes
from ...meshing.prisms.section import WALL
from ...sections.drawn import turns

# Both are judgements. The second is in half-gaps.
CORNER_TURN = np.radians(20)  # a wall that turns by this much, within the next, has a corner
CORNER_SPAN = 0.02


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

    def fitted(self, degree: int, start: float = 0.0, end: float = 1.0) -> np.ndarray:
        """The Gauss-Lobatto nodes of a polynomial with the ends and the moments of this part.

        Unlike one through points of the wall, it keeps the area whatever kinks lie between those.
        """
        shares, fit = _moment_fit(degree)
        return fit @ self.at(start + (end - start) * shares)


@cache
def _moment_fit(degree: int) -> tuple[np.ndarray, np.ndarray]:
    points, weights = gauss(32)
    conditions = np.zeros((degree + 1, len(points) + 2))
    conditions[0, 0] = conditions[-1, -1] = 1
    conditions[1:-1, 1:-1] = modes(degree - 1, points).T * weights
    shares = np.concatenate([[0], points, [1]])
    basis = lagrange(lobatto(degree + 1)[0], shares)
    return shares, np.linalg.solve(conditions @ basis, conditions)


class Loop:
    """A closed line with the liquid on its left. It starts at a corner, if it has one.

    `breaks` are distances along it. `vertices` has the turn of the wall at those that every mesh
    needs, and `corners` at those that are sharp.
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
        self.vertices = {float(self.distances[k]): turn for k, turn in fixed.items()}
        self.corners = {at: turn for at, turn in self.vertices.items() if abs(turn) > CORNER_TURN}
        self.breaks = sorted({0.0, *self.vertices})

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
        ends = [*self.breaks[1:], self.breaks[0] + self.length]
        return [Span(self, start, end) for start, end in zip(self.breaks, ends, strict=True)]

    def span_at(self, distance: float) -> Span:
        k = bisect.bisect_right(self.breaks, distance % self.length) % len(self.breaks)
        return Span(self, self.breaks[k - 1], self.breaks[k] + self.length * (k == 0))

    def within(self, span: Span, margin: float) -> tuple[np.ndarray, np.ndarray]:
        """The points that lie inside `span` by more than `margin`: their indices and distances."""
        distances = np.append(self.distances[:-1], self.distances[:-1] + self.length)
        inside = np.flatnonzero((distances > span.start + margin) & (distances < span.end - margin))
        return inside % len(self.turns), distances[inside]

    def add_break(self, distance: float) -> None:
        if (distance := distance % self.length) not in self.breaks:
            bisect.insort(self.breaks, distance)
