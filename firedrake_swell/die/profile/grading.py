"""Cutting a section's blocks finer: rings about its corners, and thin layers along its walls.

Every cell is cut within its block's own coordinates, so none can turn inside out.
"""

from collections.abc import Sequence

import numpy as np

from ...meshing.basis import lagrange, lobatto
from ...meshing.prisms.section import WALL, SectionMesh
from .blocks import DEGREE, Blocks, bilinear
from .polygons import Edge

SQUARE = np.array([(0.0, 0.0), (1, 0), (1, 1), (0, 1)])
DEEPEST_CUT = 0.5  # of an edge
# A corner that turns by less gets no rings, and nor does one that turns by more: the liquid in it
# is nearly at rest, and small cells there only tangle. Both are judgements.
MILD, ACUTE = np.radians([35, 110])

Cell = tuple[int, list[int], np.ndarray]
"""Its block, its vertices, and their places in the block."""


def graded(
    blocks: Blocks,
    rings: Sequence[float],
    layers: Sequence[float],
    degree: int,
    ringed: Sequence[int] | None = None,
) -> SectionMesh:
    """The blocks, cut to the cell sizes `layers` at the walls and `rings` at the corners.

    If some corners are given as `ringed`, the rest go without.
    """
    cutter, turns = _Cutter(blocks), blocks.corners
    sharp = [
        v
        for v in (turns if ringed is None else ringed)
        if abs(turns[v]) > MILD and turns[v] < ACUTE
    ]
    for size in rings:
        cutter.ring(sharp, size)
    for depth in layers:
        cutter.layer(depth)
    block, quads, corners = map(np.array, zip(*cutter.cells, strict=True))
    places = [cutter.placed(*pair) for pair in zip(block, bilinear(corners, degree), strict=True)]
    return SectionMesh.of(quads, cutter.kinds, np.array(places))


class _Cutter:
    def __init__(self, blocks: Blocks) -> None:
        self._places, self.kinds = blocks.places, dict(blocks.kinds)
        self.cells: list[Cell] = [(k, quad, SQUARE) for k, quad in enumerate(blocks.quads.tolist())]
        self._count = int(blocks.quads.max()) + 1

    def placed(self, block: int, local: np.ndarray) -> np.ndarray:
        i, j = (lagrange(lobatto(DEGREE + 1)[0], local[..., axis]) for axis in (0, 1))
        return np.einsum("...i,...j,ijx->...x", i, j, self._places[block])

    def ring(self, corners: list[int], size: float) -> None:
        lengths = self._lengths()
        walls = [edge for edge, kind in self.kinds.items() if kind == WALL]
        coarse = {v for edge in walls for v in edge if v in corners and lengths[edge] > 1.5 * size}
        self._cut({edge: size / length for edge, length in lengths.items() if edge[0] in coarse})

    def layer(self, depth: float) -> None:
        walls = {edge for edge, kind in self.kinds.items() if kind == WALL}
        on_wall = {vertex for edge in walls for vertex in edge}
        lengths = self._lengths().items()
        self._cut({(a, b): depth / n for (a, b), n in lengths if a in on_wall and b not in on_wall})

    def _lengths(self) -> dict[Edge, float]:
        lengths = {}
        for block, quad, local in self.cells:
            at = self.placed(block, local)
            for k in range(4):
                a, b = quad[k - 1], quad[k]
                lengths[a, b] = lengths[b, a] = float(np.linalg.norm(at[k] - at[k - 1]))
        return lengths

    def _new_vertex(self) -> int:
        self._count += 1
        return self._count - 1

    def _cut(self, shares: dict[Edge, float]) -> None:
        """Cut each of these edges at its share of the way from its first vertex."""
        cuts = {edge: (self._new_vertex(), min(s, DEEPEST_CUT)) for edge, s in shares.items()}
        self.cells = [piece for cell in self.cells for piece in self._pieces(cell, cuts)]
        for edge, (vertex, _) in cuts.items():
            for a, b in (way for way in (edge, edge[::-1]) if way in self.kinds):
                self.kinds[a, vertex] = self.kinds[vertex, b] = self.kinds.pop((a, b))

    def _pieces(self, cell: Cell, cuts: dict[Edge, tuple[int, float]]) -> list[Cell]:
        block, quad, local = cell
        for turn in range(4):
            a, b, c, d = quad[turn:] + quad[:turn]
            where = dict(zip((a, b, c, d), SQUARE, strict=True))
            if (a, d) in cuts and (b, c) in cuts:  # along the wall from a to b
                (p, up), (q, up_too) = cuts[a, d], cuts[b, c]
                where |= {p: (0, up), q: (1, up_too)}
                pieces = [[a, b, q, p], [p, q, c, d]]
            elif (a, b) in cuts and (a, d) in cuts:  # about a
                (p, along), (q, up), m = cuts[a, b], cuts[a, d], self._new_vertex()
                where |= {p: (along, 0), q: (0, up), m: (0.85 * along, 0.85 * up)}
                pieces = [[a, p, m, q], [p, b, c, m], [q, m, c, d]]
            elif (b, c) in cuts and (d, c) in cuts:  # a mitre, between two walls that meet at a
                (p, up), (q, along), m = cuts[b, c], cuts[d, c], self._new_vertex()
                where |= {p: (1, up), q: (along, 1), m: (along, up)}
                pieces = [[a, b, p, m], [a, m, q, d], [m, p, c, q]]
            else:
                continue
            corners = np.roll(local, -turn, axis=0)
            blend = {
                v: np.array([(1 - s) * (1 - t), s * (1 - t), s * t, (1 - s) * t])
                for v, (s, t) in where.items()
            }
            return [
                (block, piece, np.array([blend[v] @ corners for v in piece])) for piece in pieces
            ]
        return [cell]
