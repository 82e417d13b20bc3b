"""The ways in which an outline can be a die with its jet, judged by its shape alone.

The outlet is a straight side between two that are square to it. Along one of those, or along both
in a whole section, the surface runs back to a lip, where another piece of the boundary begins.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..boundaries import AXIS, INLET, OUTLET, SURFACE, WALL

ANGLE = 1e-4  # in radians: what rounding may leave of a straight or a right angle


class Layout(NamedTuple):
    """A label for each edge, and the direction of the flow."""

    labels: np.ndarray
    direction: np.ndarray
    on_coordinate_axis: bool


class _Side(NamedTuple):
    """A straight run of `edges`, which pass through `points`."""

    edges: list[int]
    points: np.ndarray

    @property
    def direction(self) -> np.ndarray:
        step = self.points[-1] - self.points[0]
        return step / np.linalg.norm(step)

    def reversed(self) -> "_Side":
        return _Side(self.edges[::-1], self.points[::-1])


def layouts(points: np.ndarray, edges: np.ndarray, pieces: np.ndarray) -> list[Layout]:
    """The possible layouts of an outline. The edges of each of `pieces` get one label."""
    sides = _outer_sides(points, edges)
    size = float(np.ptp(points[edges], axis=(0, 1)).max())
    found = {}
    for ring in (sides, [side.reversed() for side in reversed(sides)]):
        for start in range(len(ring) if len(ring) > 3 else 0):
            for layout in _from_outlet(ring[start:] + ring[:start], pieces, ANGLE * size):
                if len(set(zip(pieces, layout.labels, strict=True))) == len(set(pieces)):
                    found[layout.labels.tobytes()] = layout
    return list(found.values())


def _from_outlet(sides: list[_Side], pieces: np.ndarray, noise: float) -> Iterator[Layout]:
    """The layouts with the first of `sides` as the outlet, and the surface on the second."""
    outlet, top, bottom = sides[0], sides[1], sides[-1].reversed()
    direction = -top.direction
    if max(abs(outlet.direction @ direction), np.linalg.norm(bottom.direction + direction)) > ANGLE:
        return

    def layout(axis: np.ndarray, parts: list[tuple[int, list[int]]]) -> Layout:
        labels = np.full(len(pieces), WALL)
        for label, edges in [(OUTLET, outlet.edges), *parts]:
            labels[edges] = label
        return Layout(labels, direction, bool(abs(axis @ outlet.direction) <= noise))

    middle = (outlet.points[0] + outlet.points[-1]) / 2
    facing = [
        side
        for side in sides[2:-1]
        if np.linalg.norm(side.direction + outlet.direction) <= ANGLE
        and abs(((side.points[0] + side.points[-1]) / 2 - middle) @ outlet.direction) <= noise
    ]
    for lip in _breaks(top, pieces):
        surface = (SURFACE, top.edges[:lip])
        yield layout(outlet.points[0], [surface, (AXIS, bottom.edges), (INLET, sides[-2].edges)])
        for twin in _breaks(bottom, pieces):
            if facing and abs((top.points[lip] - bottom.points[twin]) @ direction) <= noise:
                rest = [(SURFACE, bottom.edges[:twin]), (INLET, facing[0].edges)]
                yield layout(middle, [surface, *rest])


def _breaks(side: _Side, pieces: np.ndarray) -> list[int]:
    return (np.flatnonzero(np.diff(pieces[side.edges])) + 1).tolist()


def _outer_sides(points: np.ndarray, edges: np.ndarray) -> list[_Side]:
    """The outermost loop of `edges`, from corner to corner. Empty if they form no simple loops."""
    meeting = defaultdict(list)
    for index, edge in enumerate(edges.tolist()):
        for vertex in edge:
            meeting[vertex].append(index)
    if any(len(pair) != 2 for pair in meeting.values()):
        return []
    # The vertex that is furthest from any point is a corner of the outermost loop.
    vertices = [
        max(meeting, key=lambda at: float(np.linalg.norm(points[at] - points[edges[0, 0]])))
    ]
    order = [meeting[vertices[0]][0]]
    while True:
        vertices.append(int(edges[order[-1]].sum()) - vertices[-1])
        if vertices[-1] == vertices[0]:
            break
        order.append(sum(meeting[vertices[-1]]) - order[-1])
    steps = np.diff(points[vertices], axis=0)
    steps /= np.maximum(np.linalg.norm(steps, axis=1, keepdims=True), 1e-300)
    turns = np.linalg.norm(np.diff(steps, axis=0), axis=1)
    corners = [0, *(np.flatnonzero(turns > ANGLE) + 1), len(order)]
    spans = zip(corners[:-1], corners[1:], strict=True)
    return [_Side(order[a:b], points[vertices[a : b + 1]]) for a, b in spans]
