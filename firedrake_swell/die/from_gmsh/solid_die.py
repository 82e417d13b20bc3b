"""From a user's drawing of a die to a checked mesh in the die's own units."""

from collections import Counter

import numpy as np
from scipy.interpolate import CubicSpline

from ...errors import InputError, place
from ...meshing.basis import cross
from ...meshing.patch import chains
from ...meshing.quads import Edge, QuadMesh, edges_of, outline, split_into_quads, undirected
from ..boundaries import AXIS, BOUNDARIES, INLET, OUTLET, SURFACE, WALL, WALLS
from .drawing import Drawing
from .half_section import upper_half

ROUNDING = 1e-7  # of the drawing's size: what a text file or a CAD export may be out by
STRAIGHT = 1e-5  # of an edge's length: the bulge that is only rounding
KINK = np.radians(50)
SINGULAR_TURN = np.radians(5)


def to_die(drawing: Drawing) -> tuple[QuadMesh, float]:
    """Put the lip at (0, 1), with the flow along x. Also returns the length that became 1."""
    if len(lips := _lips(drawing)) == 2:
        drawing = upper_half(drawing, lips)
    drawing = without_spare_points(drawing)
    drawn, edges, lips = drawing.points, drawing.edges, _lips(drawing)
    if len(lips) != 1:
        raise InputError(
            f"The wall and the surface must meet at one point, the lip, not at {len(lips)}. "
            "Draw half of the die, from the axis to the wall, or a whole symmetric section."
        )
    if AXIS not in drawing.labels:
        raise InputError(
            'There is no physical curve for the axis. Name one "axis" in Gmsh, or say which it '
            "is, as in --boundaries axis=NAME."
        )
    if set(drawing.labels.tolist()) != set(BOUNDARIES.values()):
        raise InputError("The inlet, wall, surface, outlet and axis must all lie on the boundary.")
    vertices = {label: np.unique(edges[drawing.labels == label]) for label in BOUNDARIES.values()}
    return meshed(drawing, *_in_die_units(drawn, vertices, lips[0]), lips)


def meshed(
    drawing: Drawing, points: np.ndarray, axes: np.ndarray, lips: list[int]
) -> tuple[QuadMesh, float]:
    """The drawing with its `points` in the die's units, to which `axes` takes a step."""
    drawn, edges = drawing.points, drawing.edges
    cells = _anticlockwise(points, drawing.cells, drawn)

    tags = zip(edges.tolist(), drawing.labels.tolist(), drawing.curves.tolist(), strict=True)
    known = {undirected(*edge): (label, curve) for edge, label, curve in tags}
    boundary = {edge: known[undirected(*edge)][0] for edge in outline(cells)}
    wall = {edge: known[undirected(*edge)][1] for edge in boundary if boundary[edge] in WALLS}
    bends = _bends(points, {edge: on for edge, on in wall.items() if edge not in drawing.arcs})
    for a, b in wall.keys() & drawing.arcs.keys():
        bends |= _fitted_bend(points, (a, b), (drawing.arcs[a, b] - drawn[a]) @ axes.T)
    corners = (*lips, *_reentrant_corners(points, list(wall), bends))
    frame = QuadMesh(points, np.zeros((0, 4), dtype=int), boundary, corners, bends)
    return split_into_quads(cells, frame), 1 / float(np.linalg.norm(axes[0]))


def _lips(drawing: Drawing) -> list[int]:
    wall, surface = (drawing.edges[drawing.labels == label] for label in (WALL, SURFACE))
    return np.intersect1d(wall, surface).tolist()


def without_spare_points(drawing: Drawing) -> Drawing:
    used = np.unique([vertex for cell in drawing.cells for vertex in cell])
    new = {old: index for index, old in enumerate(used.tolist())}
    return drawing._replace(
        points=drawing.points[used],
        cells=[[new[vertex] for vertex in cell] for cell in drawing.cells],
        edges=np.searchsorted(used, drawing.edges),
        arcs={(new[a], new[b]): at for (a, b), at in drawing.arcs.items() if a in new and b in new},
    )


def _in_die_units(
    drawn: np.ndarray, vertices: dict[int, np.ndarray], lip: int
) -> tuple[np.ndarray, np.ndarray]:
    """The points, and the matrix that takes a step in the drawing to one in the die."""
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
    return points / scale, np.array([along, across / scale]) / scale


def _anticlockwise(
    points: np.ndarray, cells: list[list[int]], drawn: np.ndarray
) -> list[list[int]]:
    """Turn every cell the same way. Each must be convex, and none may cover another."""
    turned, bad = list(cells), []
    for count in {len(cell) for cell in cells}:
        chosen = np.flatnonzero([len(cell) == count for cell in cells])
        corners = points[[cells[index] for index in chosen]]
        sides = np.roll(corners, -1, axis=1) - corners
        turns, lengths = cross(sides, np.roll(sides, -1, axis=1)), np.linalg.norm(sides, axis=2)
        sense = np.sign(turns.sum(axis=1, keepdims=True))
        flat = (sense * turns <= 1e-9 * lengths * np.roll(lengths, -1, axis=1)).any(axis=1)
        bad += [cells[index] for index in chosen[flat]]
        for index in chosen[sense[:, 0] < 0]:
            turned[index] = cells[index][::-1]
    uses = Counter(edge for cell in turned for edge in edges_of(cell))
    bad += [cell for cell in turned if any(uses[edge] > 1 for edge in edges_of(cell))]
    if bad:
        raise InputError(
            f"The cell at {place(drawn[bad[0]].mean(axis=0))} is inverted, flat or not convex. "
            "Mesh it again; Mesh.Smoothing = 10 in Gmsh often helps."
        )
    return turned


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


def _fitted_bend(points: np.ndarray, edge: Edge, steps: np.ndarray) -> dict[Edge, np.ndarray]:
    """The cubic through the nodes that lie `steps` from the start of `edge`, if they curve."""
    start, chord = points[edge[0]], points[edge[1]] - points[edge[0]]
    if np.abs(cross(steps, chord)).max() <= STRAIGHT * (chord @ chord):
        return {}
    t = np.linspace(0, 1, len(steps) + 2)[1:-1]
    bernstein = np.column_stack([3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t)])
    # With one node, the least bulge that fits is the parabola's.
    bulge = np.linalg.lstsq(bernstein, steps - np.outer(t, chord))[0]
    return {edge: start + np.outer([1 / 3, 2 / 3], chord) + bulge}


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
