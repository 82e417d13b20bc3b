"""The built-in meshes of dies, graded geometrically towards the lip."""

from functools import singledispatch

import numpy as np

from ..meshing.quads import Edge, QuadMesh, outline
from ..physics.spines import Spines
from .boundaries import AXIS, INLET, INNER_SURFACE, MANDREL, OUTLET, SURFACE, WALL
from .shape import Die

# Tuned on tests/data/converged.csv, for the fewest unknowns at the default tolerance. In
# benchmarks/constants.py a block of 0.3 costs 28% more, and a growth of 4 doubles the error.
BLOCK = 0.5  # the size of the cells at a corner, before rings are added
BLOCK_PER_MANDREL = 1.5  # of a thin one's radius, around which the speed rises steeply; a judgement
GROWTH, OUTLET_GROWTH = 2.6, 3.2  # from one cell to the next
# A mesh with a lip this fine is meant for errors that the jet's longest cell would exceed.
FINE_LIP, FINE_GROWTH = 1e-4, 2.1
LAYER_GROWTH = 2.5  # from one row or column to the next, at a melt's lip; by trial
# The depths and the distances from the lip, in half-gaps, over which the tension passes a melt's
# eddy; and the longest column beside the eddy. All are by trial on the LDPE.
EDDY_ROWS, EDDY_COLUMNS, EDDY_COLUMN = (0.02, 0.5), (0.04, 1.4), 1.3
SLIVER = 0.01  # of a row of cells: a thinner one is not cut off; a judgement


def paper_mesh() -> QuadMesh:
    """A reconstruction of the 7 x 2 mesh of Claus, Cantwell and Phillips."""
    columns = np.array([-10, -3, -0.5, 0, 0.5, 2, 5, 10])
    return _grid(columns, np.array([0, 0.7, 1]), np.ones(8), Die())


@singledispatch
def block_mesh(die: Die, outlet_size: float | None, jet_growth: float) -> QuadMesh:
    """A few large cells, square at the lip and at a contraction, ready for rings.

    With `outlet_size`, the cells shrink to that length towards the outlet. A subclass of `Die`
    with another shape registers its own.
    """
    block = min(BLOCK * die.half_gap, die.jet_length, die.length / (1 + (die.contraction != 1)))
    rows = 1 - _spacing(1, block)[::-1]
    if die.inner_radius:
        block = min(block, BLOCK_PER_MANDREL * die.inner_radius)
        half = _spacing(die.half_gap, block)
        rows = np.concatenate([die.inner_radius + half, 1 - half[-2::-1]])
    jet = _spacing(die.jet_length, block, jet_growth)
    if outlet_size and die.jet_length > 4 * outlet_size:
        approach = die.jet_length - _spacing(die.jet_length / 2, outlet_size, OUTLET_GROWTH)[::-1]
        jet = np.concatenate([_spacing(die.jet_length / 2, block)[:-1], approach])
    if die.contraction == 1:
        columns = np.concatenate([-_spacing(die.length, block)[:0:-1], jet])
        return _grid(columns, rows, np.ones_like(columns), die)

    (inlet, wide), (shoulder, _), (throat, _), _ = die.wall
    half = _spacing(die.length / 2, block)
    land = np.concatenate([throat + half, -half[-2:0:-1]])
    if die.taper_length:
        taper = throat - _spacing(die.taper_length, block * min(1, die.taper_length / wide))
        reservoir = shoulder - _spacing(shoulder - inlet, wide / 2)
        columns = np.concatenate([reservoir[:0:-1], taper[:0:-1], land, jet])
        return _grid(columns, rows, np.interp(columns, [shoulder, throat], [wide, 1]), die)
    columns = np.concatenate([throat - _spacing(throat - inlet, block)[:0:-1], land, jet])
    rows = np.concatenate([rows, 1 + _spacing(wide - 1, block)[1:]])
    return _grid(columns, rows, np.ones_like(columns), die)


def graded_mesh(
    die: Die,
    lip_size: float,
    outlet_size: float | None = None,
    steepest: float = 0.0,
    jet_growth: float | None = None,
    layered_to: float | None = None,
    eddy_length: float = 0.0,
) -> QuadMesh:
    """The block mesh, with rings that close in on the lip until its cells measure `lip_size`.

    Before those, rows and columns may close in on it until they measure `layered_to`, and
    resolve an eddy that is `eddy_length` half-gaps long.
    """
    mesh = block_mesh(
        die,
        outlet_size,
        jet_growth or (FINE_GROWTH if lip_size < FINE_LIP * die.half_gap else GROWTH),
    )
    mesh = with_layered_lips(mesh, layered_to) if layered_to else mesh
    mesh = with_eddy_cells(mesh, eddy_length) if eddy_length else mesh
    # These are weaker singularities, and further from the surface.
    for corner in mesh.corners[len(lips(mesh)) :]:
        mesh = mesh.graded(corner, np.sqrt(lip_size * die.half_gap), steepest)
    return with_graded_lips(mesh, lip_size, steepest)


def lips(mesh: QuadMesh) -> tuple[int, ...]:
    """The vertex of the wall's lip, and then that of any mandrel's."""
    return mesh.corners[: 1 + (MANDREL in mesh.boundary.values())]


def half_gap(mesh: QuadMesh) -> float:
    """Half the gap at the exit, in H."""
    outer, *inner = mesh.points[list(lips(mesh)), 1]
    return float(outer - inner[0]) / 2 if inner else 1.0


def spines_of(mesh: QuadMesh) -> Spines:
    """Spines that fan about the lips, out to mid-gap or to the nearest upright boundary."""
    outer, inner = np.append(mesh.points[list(lips(mesh)), 1], -1)[:2].tolist()
    x = mesh.points[np.array(list(mesh.boundary)), 0]
    upright = np.isclose(x[:, 0], x[:, 1], rtol=1e-9, atol=0)  # nodes slide along these
    return Spines(outer, inner, float(np.abs(x[upright]).min(initial=half_gap(mesh))))


def with_graded_lips(mesh: QuadMesh, size: float, steepest: float = 0.0) -> QuadMesh:
    for lip in lips(mesh):
        mesh = mesh.graded(lip, size, steepest)
    return mesh


def with_layered_lips(mesh: QuadMesh, size: float) -> QuadMesh:
    """Rows and columns of cells that close in on each lip, to `size` along and half that across.

    Unlike rings, they follow the layers of stress along the wall and under the surface.
    """
    for lip in lips(mesh):
        while True:
            cell, place = np.nonzero(mesh.cells == lip)
            ends = np.unique([mesh.cells[cell, place - 1], mesh.cells[cell, place - 3]]).tolist()
            along = [(lip, end) in mesh.boundary or (end, lip) in mesh.boundary for end in ends]
            lengths = np.linalg.norm(mesh.points[ends] - mesh.points[lip], axis=1)
            excess = lengths / np.where(along, size, size / 2)
            if excess.max() < LAYER_GROWTH**0.2:
                break
            layers = np.ceil(np.log(excess.max()) / np.log(LAYER_GROWTH) - 0.2)
            mesh = mesh.with_layer((lip, ends[excess.argmax()]), excess.max() ** (-1 / layers))
    return mesh


def with_eddy_cells(mesh: QuadMesh, length: float) -> QuadMesh:
    """The layered mesh, cut finer around an eddy that reaches `length` half-gaps up the land."""
    gap, heights = half_gap(mesh), mesh.points[list(lips(mesh)), 1]

    def on_land(edge: Edge) -> bool:
        x, y = mesh.points[list(edge)].T
        return bool(x.min() < 0 and y[0] == y[1] and y[0] in heights)

    def spans_eddy(edge: Edge) -> bool:
        (x, y), label = mesh.points[list(edge)].mean(axis=0), mesh.boundary[edge]
        if label == OUTLET:
            return bool(EDDY_ROWS[0] < np.abs(y - heights).min() / gap < EDDY_ROWS[1])
        return on_land(edge) and EDDY_COLUMNS[0] < -x / gap < EDDY_COLUMNS[1]

    edges = set(filter(spans_eddy, mesh.boundary))
    mesh = mesh.with_chords_cut(
        chord for chord in mesh.chords() if any(e in edges or e[::-1] in edges for e in chord)
    )
    while True:
        ends = {edge: -mesh.points[list(edge), 0] / gap for edge in filter(on_land, mesh.boundary)}
        size, edge = max((np.ptp(x) * (x.min() < length), edge) for edge, x in ends.items())
        if size <= 1.001 * EDDY_COLUMN:
            return mesh
        from_lip = edge if ends[edge][0] < ends[edge][1] else edge[::-1]
        mesh = mesh.with_layer(from_lip, 1 / np.ceil(size / EDDY_COLUMN))


def with_surface_layers(
    mesh: QuadMesh, count: int, fraction: float = 0.25, taper: float = 0.0
) -> QuadMesh:
    """Thin rows of cells under each surface and its wall, each that `fraction` of the last."""
    for _ in range(count):
        outlet = [edge for edge, label in mesh.boundary.items() if label == OUTLET]
        below, tip = max(outlet, key=lambda edge: mesh.points[edge[1], 1])
        lowest = min(outlet, key=lambda edge: mesh.points[edge[0], 1])
        mesh = mesh.with_layer((tip, below), fraction, taper)
        if len(lips(mesh)) == 2:
            lowest = next(e for e, n in mesh.boundary.items() if n == OUTLET and e[0] == lowest[0])
            mesh = mesh.with_layer(lowest, fraction, taper)
    return mesh


def with_jet_columns(mesh: QuadMesh, count: int) -> QuadMesh:
    """The mesh, cut until no cell of the jet is longer than 1/`count` of the jet."""
    longest = 1.001 * mesh.points[:, 0].max() / count
    while True:
        edges = (edge for edge, label in mesh.boundary.items() if label == SURFACE)
        length, edge = max((float(np.ptp(mesh.points[list(edge), 0])), edge) for edge in edges)
        if length <= longest:
            return mesh
        mesh = mesh.with_layer(edge, 1 / np.ceil(length / longest))


def with_row_at(mesh: QuadMesh, height: float) -> QuadMesh:
    """The mesh, with a line of edges from that height of the outlet back through the die."""
    for edge in (edge for edge, label in mesh.boundary.items() if label == OUTLET):
        low, high = mesh.points[list(edge), 1]
        if SLIVER < (fraction := (height - low) / (high - low)) < 1 - SLIVER:
            return mesh.with_layer(edge, fraction)
    return mesh


def _spacing(length: float, first: float, growth: float = GROWTH) -> np.ndarray:
    """Positions from 0 to `length`: one cell of size `first`, then growing geometrically."""
    if length < 1.4 * first:
        return np.array([0, length])
    count = int(np.ceil(np.log(length / first) / np.log(growth) - 0.2))
    return np.concatenate([[0], np.geomspace(first, length, count + 1)])


def _grid(columns: np.ndarray, rows: np.ndarray, heights: np.ndarray, die: Die) -> QuadMesh:
    """A tensor grid whose rows are scaled by `heights`. Rows above 1 belong to the reservoir."""
    x, level = (a.ravel() for a in np.meshgrid(columns, rows, indexing="ij"))
    floor = rows[0]
    y = floor + np.outer((heights - floor) / (1 - floor), rows - floor)
    y[heights == 1] = rows  # to the last digit
    points = np.column_stack([x, y.ravel()])
    index = np.arange(len(x)).reshape(len(columns), len(rows))
    cells = np.stack([index[:-1, :-1], index[1:, :-1], index[1:, 1:], index[:-1, 1:]], axis=-1)
    cells = cells.reshape(-1, 4)
    cells = cells[(level[cells[:, 2]] <= 1) | (x[cells[:, 2]] <= -die.length)]
    used, renumbered = np.unique(cells, return_inverse=True)
    points, cells = points[used], renumbered.reshape(-1, 4)

    def label(a: int, b: int) -> int:
        middle_x, middle_y = (points[a] + points[b]) / 2
        if middle_y == 0:
            return AXIS
        if middle_y == floor:
            return MANDREL if middle_x < 0 else INNER_SURFACE
        if middle_x in (columns[0], columns[-1]):
            return INLET if middle_x < 0 else OUTLET
        return WALL if middle_x < 0 else SURFACE

    singular = [(0, 1), *[(0, floor)] * bool(floor), *[(-die.length, 1)] * (die.contraction != 1)]
    corners = tuple(int(np.linalg.norm(points - at, axis=1).argmin()) for at in singular)
    return QuadMesh(points, cells, {edge: label(*edge) for edge in outline(cells)}, corners)
