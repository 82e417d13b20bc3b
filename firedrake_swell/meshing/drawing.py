"""From a user's drawing of a die to a checked mesh in the die's own units."""

from typing import NamedTuple

import numpy as np
from scipy.interpolate import CubicSpline

from ..die import AXIS, BOUNDARIES, INLET, OUTLET, SURFACE, WALL
from ..errors import InputError
from .basis import cross
from .patch import chains
from .quads import Edge, QuadMesh, outline, undirected

ROUNDING = 1e-7  # of the drawing's size: what a text file or a CAD export may be out by
KINK = np.radians(50)
SINGULAR_TURN = np.radians(5)


class Drawing(NamedTuple):
    """Each of `edges` has one of our `labels`, and the number of the drawn curve it lies on."""

    points: np.ndarray
    cells: np.ndarray
    edges: np.ndarray
    labels: np.ndarray
    curves: np.ndarray


def to_die(drawing: Drawing) -> tuple[QuadMesh, float]:
    """Put the lip at (0, 1), with the flow along x. Also returns the length that became 1."""
    if min(drawing.cells.min(), drawing.edges.min()) < 0 or not np.isfinite(drawing.points).all():
        raise InputError("The file is damaged: a node is missing, or is not a number.")
    # Format 2.2 repeats a cell for each physical group that it is in.
    first = np.unique(np.sort(drawing.cells, axis=1), axis=0, return_index=True)[1]
    used, cells = np.unique(drawing.cells[np.sort(first)], return_inverse=True)
    renumber = np.full(len(drawing.points), -1)
    renumber[used] = np.arange(len(used))
    edges, drawn = renumber[drawing.edges], drawing.points[used]
    if edges.min() < 0:
        raise InputError("A boundary curve touches no cell. Put all liquid in a Physical Surface.")

    vertices = {label: np.unique(edges[drawing.labels == label]) for label in BOUNDARIES.values()}
    lips = np.intersect1d(vertices[WALL], vertices[SURFACE])
    if len(lips) != 1:
        raise InputError(
            f"The wall and the surface must meet at one point, the lip, not at {len(lips)}. "
            "Draw half of the die, from the axis to the wall."
        )
    points, scale = _in_die_units(drawn, vertices, int(lips[0]))
    cells = _anticlockwise(points, cells.reshape(-1, 4), drawn)

    tags = zip(edges.tolist(), drawing.labels.tolist(), drawing.curves.tolist(), strict=True)
    known = {undirected(*edge): (label, curve) for edge, label, curve in tags}
    rim = outline(cells)
    for a, b in rim:
        if undirected(a, b) not in known:
            raise InputError(
                f"The boundary at {_place((drawn[a] + drawn[b]) / 2)} is not part of the inlet, "
                "wall, surface, outlet or axis. Add it to a Physical Curve."
            )
    boundary = {edge: known[undirected(*edge)][0] for edge in rim}
    if set(boundary.values()) != set(BOUNDARIES.values()):
        raise InputError("The inlet, wall, surface, outlet and axis must all lie on the boundary.")
    wall = {edge: known[undirected(*edge)][1] for edge in rim if boundary[edge] == WALL}
    bends = _bends(points, wall)
    corners = (int(lips[0]), *_reentrant_corners(points, list(wall), bends))
    return QuadMesh(points, cells, boundary, corners, bends), scale


def _in_die_units(
    drawn: np.ndarray, vertices: dict[int, np.ndarray], lip: int
) -> tuple[np.ndarray, float]:
    axis = drawn[vertices[AXIS]]
    downstream = axis @ (drawn[vertices[OUTLET]].mean(axis=0) - drawn[vertices[INLET]].mean(axis=0))
    origin, along = axis[downstream.argmin()], axis[downstream.argmax()] - axis[downstream.argmin()]
    noise = ROUNDING * np.ptp(drawn, axis=0).max()
    along = along / max(np.linalg.norm(along), noise)
    across = drawn[lip] - origin - (drawn[lip] - origin) @ along * along
    scale = float(np.linalg.norm(across))
    if scale <= noise:
        raise InputError("The lip lies on the axis. Check which boundary is which.")
    points = np.column_stack([(drawn - drawn[lip]) @ along, (drawn - origin) @ across / scale])
    if np.abs((drawn - origin) @ np.cross(along, across / scale)).max() > noise:
        raise InputError("The mesh does not lie in one plane.")
    if np.abs(points[vertices[AXIS], 1]).max() > noise or points[:, 1].min() < -noise:
        raise InputError("The axis must be straight, with all the liquid on one side of it.")
    if np.ptp(points[vertices[OUTLET], 0]) > noise:
        raise InputError("The outlet must be straight, and square to the axis.")
    points[vertices[AXIS], 1] = 0
    points[vertices[OUTLET], 0] = points[vertices[OUTLET], 0].mean()
    for label in (WALL, SURFACE):
        level = vertices[label]
        if np.abs(points[level, 1] - scale).max() <= noise:
            points[level, 1] = scale
    return points / scale, scale


def _anticlockwise(points: np.ndarray, cells: np.ndarray, drawn: np.ndarray) -> np.ndarray:
    """Turn every cell the same way. Each must be convex, and none may cover another."""
    sides = np.roll(points[cells], -1, axis=1) - points[cells]
    turns = cross(sides, np.roll(sides, -1, axis=1))
    clockwise = turns.sum(axis=1) < 0
    lengths = np.linalg.norm(sides, axis=2)
    bad = np.where(clockwise[:, None], -turns, turns) <= 1e-9 * lengths * np.roll(lengths, -1, 1)
    cells = np.where(clockwise[:, None], cells[:, ::-1], cells)
    directed = cells * len(points) + np.roll(cells, -1, axis=1)
    _, which, counts = np.unique(directed, return_inverse=True, return_counts=True)
    bad |= counts[which].reshape(bad.shape) > 1
    if bad.any():
        place = _place(drawn[cells[bad.any(axis=1)][0]].mean(axis=0))
        raise InputError(
            f"The cell at {place} is inverted, flat or not convex. Mesh it again; "
            "Mesh.Smoothing = 10 in Gmsh often helps."
        )
    return cells


def _bends(points: np.ndarray, wall: dict[Edge, int]) -> dict[Edge, np.ndarray]:
    """A spline through the vertices of each drawn curve. Liquid cannot slip along a polygon."""
    bends = {}
    for curve in sorted(set(wall.values())):
        edges = np.array([edge for edge, on in wall.items() if on == curve])
        for chain in chains(edges):
            line = np.append(edges[chain, 0], edges[chain[-1], 1])
            for piece in _smooth_pieces(points, line):
                lengths = np.linalg.norm(np.diff(points[piece], axis=0), axis=1)
                distance = np.append(0, np.cumsum(lengths))
                tangents = CubicSpline(distance, points[piece])(distance, 1)
                for k, (a, b) in enumerate(
                    zip(piece[:-1].tolist(), piece[1:].tolist(), strict=True)
                ):
                    handles = lengths[k] / 3 * np.array([tangents[k], -tangents[k + 1]])
                    bends[a, b] = points[[a, b]] + handles
    return bends


def _smooth_pieces(points: np.ndarray, line: np.ndarray) -> list[np.ndarray]:
    """The curved stretches of a line of vertices, between its kinks."""
    steps = np.diff(points[line], axis=0)
    turns = np.abs(_angle(steps[:-1], steps[1:]))
    padded = np.pad(turns, 1)
    # A lone turn between straight edges is a corner, in a file that has no curve numbers.
    lone = (turns > 1e-4) & (np.maximum(padded[:-2], padded[2:]) < 1e-3 * turns) & (len(turns) > 1)
    breaks = [0, *(np.flatnonzero((turns > KINK) | lone) + 1), len(line) - 1]
    spans = zip(breaks[:-1], breaks[1:], strict=True)
    return [line[a : b + 1] for a, b in spans if turns[a : b - 1].max(initial=0) > 1e-4]


def _reentrant_corners(
    points: np.ndarray, wall: list[Edge], bends: dict[Edge, np.ndarray]
) -> list[int]:
    leaving, arriving = {}, {}
    for a, b in wall:
        after_a, before_b = bends.get((a, b), points[[b, a]])
        leaving[a], arriving[b] = after_a - points[a], points[b] - before_b
    shared = sorted(leaving.keys() & arriving.keys())
    return [at for at in shared if _angle(arriving[at], leaving[at]) < -SINGULAR_TURN]


def _angle(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return np.arctan2(cross(first, second), (first * second).sum(axis=-1))


def _place(point: np.ndarray) -> str:
    return f"({point[0]:.6g}, {point[1]:.6g})"
