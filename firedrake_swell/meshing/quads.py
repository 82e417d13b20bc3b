"""A quadrilateral mesh as plain arrays, the same on every rank, and two ways to refine it.

Both ways keep the mesh conforming. A *ring* shrinks the cells at a vertex and surrounds them
with trapezia. A *chord* is a strip of cells, joined by opposite edges, that is cut lengthwise.
"""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np

from .basis import cross

Edge = tuple[int, int]

# From the outermost ring inwards; tuned on tests/data/converged.csv. In benchmarks/constants.py,
# 0.27 throughout costs 14% more unknowns, and 0.1 throughout has five times the error.
RING_RATIOS = (0.27, 0.18, 0.12, 0.09)


def undirected(a: int, b: int) -> Edge:
    return (a, b) if a < b else (b, a)


def edges_of(cell: list[int]) -> list[Edge]:
    return list(zip(cell, cell[1:] + cell[:1], strict=True))


@dataclass(frozen=True)
class QuadMesh:
    """Cells and boundary edges both run anticlockwise.

    `boundary` gives each boundary edge its label. `bends` gives each curved boundary edge the two
    inner control points of a cubic Bezier curve. `corners` are the vertices at which the flow is
    singular, the lip first.
    """

    points: np.ndarray
    cells: np.ndarray
    boundary: dict[Edge, int]
    corners: tuple[int, ...]
    bends: dict[Edge, np.ndarray] = field(default_factory=dict)

    def corner_size(self, vertex: int) -> float:
        """The longest edge that meets `vertex`."""
        cell, place = np.nonzero(self.cells == vertex)
        ends = np.concatenate([self.cells[cell, place - 1], self.cells[cell, place - 3]])
        return float(np.linalg.norm(self.points[ends] - self.points[vertex], axis=1).max())

    def with_ring(self, vertex: int, ratio: float) -> "QuadMesh":
        """Shrink the cells at `vertex` by `ratio`, and fill the gap with a ring of cells."""
        cutter = _Cutter(self)
        cells = []
        for cell in self.cells.tolist():
            if vertex not in cell:
                cells.append(cell)
                continue
            _, a, b, c = np.roll(cell, -cell.index(vertex)).tolist()
            inner_a, inner_b, inner_c = (cutter.cut(vertex, end, ratio) for end in (a, b, c))
            cells.append([vertex, inner_a, inner_b, inner_c])
            cells += [[inner_a, a, b, inner_b], [inner_b, b, c, inner_c]]
        return cutter.mesh(cells)

    def graded(self, vertex: int, size: float, steepest: float = 0.0) -> "QuadMesh":
        """Add rings until the cells at `vertex` measure `size`, none with a ratio below `steepest`.

        A ring's error is in proportion to its size, so the inner ones can afford to be steeper.
        """
        shrink = size / self.corner_size(vertex)
        ratios: list[float] = []
        while np.prod(ratios) > shrink * (1 + 1e-9):
            ratios.append(max(RING_RATIOS[min(len(ratios), len(RING_RATIOS) - 1)], steepest))
        mesh = self
        for ratio in ratios:
            mesh = mesh.with_ring(vertex, ratio ** (np.log(shrink) / np.log(ratios).sum()))
        return mesh

    def chords(self) -> list[list[Edge]]:
        """The strips of cells, each as the edges that it crosses, all pointing the same way."""
        parallel: dict[Edge, list[Edge]] = defaultdict(list)
        for a, b, c, d in self.cells.tolist():
            for one, other in (((a, b), (d, c)), ((b, c), (a, d))):
                for first, second in ((one, other), (other, one)):
                    parallel[first].append(second)
                    parallel[first[1], first[0]].append((second[1], second[0]))
        chords, seen = [], set()
        for start in parallel:
            chord, waiting = [], [start]
            while waiting:
                edge = waiting.pop()
                if undirected(*edge) not in seen:
                    seen.add(undirected(*edge))
                    chord.append(edge)
                    waiting += parallel[edge]
            if chord:
                chords.append(chord)
        return chords

    def with_chords_cut(self, chords: Iterable[list[Edge]]) -> "QuadMesh":
        """Cut each of `chords` in two, with the narrower part towards the nearest corner."""
        offsets = self.points[:, None] - self.points[list(self.corners)]
        root_distance = np.sqrt(np.linalg.norm(offsets, axis=2).min(axis=1))
        cutter = _Cutter(self)
        for chord in chords:
            # This cuts at the geometric mean of the two ends' distances from the corner.
            start, end = root_distance[np.array(chord)].T
            fraction = float(np.clip(np.median(start / (start + end)), 0.25, 0.75))
            for a, b in chord:
                cutter.cut(a, b, fraction)
        return cutter.divided(self.cells)

    def with_layer(self, edge: Edge, fraction: float, taper: float = 0.0) -> "QuadMesh":
        """Cut the chord that crosses `edge`, `fraction` of the way from that edge's start.

        Where the chord is narrower, the fraction grows as that ratio to the power `taper`.
        """
        cutter, width = _Cutter(self), math.dist(*self.points[list(edge)])
        for chord in self.chords():
            if edge in chord or edge[::-1] in chord:
                for a, b in chord:
                    narrowing = max(width / math.dist(*self.points[[a, b]]), 1)
                    own = min(fraction * narrowing**taper, max(fraction, 0.5))
                    cutter.cut(a, b, own if edge in chord else 1 - own)
        return cutter.divided(self.cells)

    def refined(self) -> "QuadMesh":
        """Every cell cut in four."""
        return self.with_chords_cut(self.chords())


class _Cutter:
    """Puts new vertices on edges, and keeps the boundary's labels and curves in step."""

    def __init__(self, mesh: QuadMesh) -> None:
        self.points = list(mesh.points)
        self.boundary = dict(mesh.boundary)
        self.bends = dict(mesh.bends)
        self.corners = mesh.corners
        self.cuts: dict[Edge, int] = {}

    def cut(self, a: int, b: int, fraction: float) -> int:
        """The vertex `fraction` of the way from a to b."""
        if (b, a) in self.boundary:
            return self.cut(b, a, 1 - fraction)
        if undirected(a, b) in self.cuts:
            return self.cuts[undirected(a, b)]
        new = self.cuts[undirected(a, b)] = len(self.points)
        levels = [np.array([self.points[a], *self.bends.get((a, b), ()), self.points[b]])]
        while len(levels[-1]) > 1:  # de Casteljau's algorithm
            levels.append(levels[-1][:-1] + fraction * np.diff(levels[-1], axis=0))
        self.points.append(levels[-1][0])
        if (a, b) in self.boundary:
            self.boundary[a, new] = self.boundary[new, b] = self.boundary.pop((a, b))
        if self.bends.pop((a, b), None) is not None:
            self.bends[a, new] = np.array([levels[1][0], levels[2][0]])
            self.bends[new, b] = np.array([levels[2][1], levels[1][2]])
        return new

    def parts(self, cell: list[int]) -> list[list[int]]:
        """The one, two or four cells into which the cuts so far divide `cell`."""
        a, b, c, d = cell
        ab, bc, cd, da = (self.cuts.get(undirected(*edge)) for edge in edges_of(cell))
        if ab is not None and cd is not None and bc is not None and da is not None:
            p = self.points
            along, across = p[cd] - p[ab], p[bc] - p[da]
            mid = self.cut(ab, cd, float(cross(p[da] - p[ab], across) / cross(along, across)))
            return [[a, ab, mid, da], [ab, b, bc, mid], [mid, bc, c, cd], [da, mid, cd, d]]
        if ab is not None and cd is not None:
            return [[a, ab, cd, d], [ab, b, c, cd]]
        if bc is not None and da is not None:
            return [[a, b, bc, da], [da, bc, c, d]]
        return [cell]

    def fan(self, polygon: list[int]) -> list[list[int]]:
        """A cell at each corner of a polygon whose edges are all cut."""
        middles = [self.cuts[undirected(*edge)] for edge in edges_of(polygon)]
        centre = len(self.points)
        self.points.append(np.mean([self.points[middle] for middle in middles], axis=0))
        return [[at, middles[k], centre, middles[k - 1]] for k, at in enumerate(polygon)]

    def divided(self, cells: np.ndarray) -> QuadMesh:
        return self.mesh([part for cell in cells.tolist() for part in self.parts(cell)])

    def mesh(self, cells: list[list[int]]) -> QuadMesh:
        # Every rank holds all of these, so the numbers are no wider than PETSc's own.
        points, vertices = np.array(self.points), np.array(cells, dtype=np.int32)
        return QuadMesh(points, vertices, self.boundary, self.corners, self.bends)


def split_into_quads(polygons: list[list[int]], frame: QuadMesh) -> QuadMesh:
    """The mesh of convex `polygons`, with the points and the boundary of `frame`.

    A polygon that is no quadrilateral gives one at each of its corners, by way of its edges'
    middles. The chords that start at those edges are cut too, and the other cells stay whole.
    """
    opposite: dict[Edge, list[Edge]] = defaultdict(list)
    waiting = []
    for polygon in polygons:
        edges = [undirected(*edge) for edge in edges_of(polygon)]
        if len(edges) != 4:
            waiting += edges
            continue
        for place, edge in enumerate(edges):
            opposite[edge].append(edges[place - 2])
    cutter = _Cutter(frame)
    while waiting:
        edge = waiting.pop()
        if edge not in cutter.cuts:
            cutter.cut(*edge, 0.5)
            waiting += opposite[edge]
    return cutter.mesh(
        [part for p in polygons for part in (cutter.parts(p) if len(p) == 4 else cutter.fan(p))]
    )


def unshared_edges(cells: list[list[int]]) -> list[Edge]:
    """The undirected edges that belong to one cell only, whichever way each cell turns."""
    uses = Counter(undirected(*edge) for cell in cells for edge in edges_of(cell))
    return [edge for edge, count in uses.items() if count == 1]


def outline(cells: np.ndarray | list[list[int]]) -> list[Edge]:
    """The edges that belong to one cell only, as directed in that cell."""
    listed = cells.tolist() if isinstance(cells, np.ndarray) else cells
    edges = [edge for cell in listed for edge in edges_of(cell)]
    present = set(edges)
    return [(a, b) for a, b in edges if (b, a) not in present]
