"""The coarsest quadrilaterals that fill a section, curved to fit its rim.

A column makes two. Any other region is filled with polygons, each of which is cut at its middle.
So a cell has one corner of the section at most, and never reaches from wall to wall.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ... import checks
from ...errors import InputError, place
from ...meshing.basis import lagrange, lobatto
from ...meshing.prisms.elastic_motion import followed
from ...meshing.prisms.section import WALL, SectionMesh, squareness
from .loops import Span
from .polygons import MOST_SIDES_MERGED, Edge, Triangulation, around, bulge, edges_of
from .regions import Cut, Region, Side, regions_of
from .rim import Rim, too_intricate

DEGREE = 5  # of the blocks' own shapes, which any finer cells inherit
# These are judgements.
SPIKE = np.radians(140)  # the turn at its tip
LEAST_SQUARENESS = 0.1
MOST_ROUNDS = 100
TIP_CORE = np.array([(0.28, 0.55), (0, 0.68), (-0.28, 0.55)])  # in a half-disc of unit radius


@dataclass(frozen=True)
class Blocks:
    """Anticlockwise `quads` with their nodes at `places`, and the turn at each of `corners`."""

    quads: np.ndarray
    places: np.ndarray
    kinds: dict[Edge, int]
    corners: dict[int, float]

    def corners_near(self, marks: Sequence[Sequence[float]]) -> list[int]:
        """The corners that end an edge whose middle and half-length are among the `marks`."""
        at = dict(zip(self.quads.ravel().tolist(), _vertices(self.places), strict=True))
        y, z, reach = np.reshape(marks, (-1, 3)).T
        apart = {v: np.abs(y + 1j * z - at[v]) for v in self.corners}
        return [v for v, distances in apart.items() if (distances < 1.2 * reach).any()]


class Unmeshable(InputError):
    def __init__(self, where: np.ndarray) -> None:
        super().__init__(f"The section cannot be meshed at {place(where)}.")
        self.where = where


def blocks_of(rim: Rim, lean: bool = False) -> Blocks:
    """The blocks. If they are `lean`, polygons may have more sides, and span kinks of the rim."""
    filled, trouble = dict[Region, np.ndarray](), np.zeros(2)
    for _ in range(MOST_ROUNDS):
        rim.keep_whole_columns()
        regions, faults = regions_of(rim), list[Side]()
        columns = [span for span, other in rim.opposite.items() if _is_first(span, other, rim)]
        places = [_column(span, rim.opposite[span]) for span in columns]
        for span, own in zip(columns, places, strict=True):
            faults += [span] * bool(squareness(own).min() < LEAST_SQUARENESS)
        for region in (region for region in regions if region not in filled):
            found = _filled(region, lean)
            if isinstance(found, list):
                faults += found
            else:
                filled[region] = found
        if not faults:
            return _joined(np.concatenate([*(filled[region] for region in regions), *places]), rim)
        trouble = faults[0].at(0.5)
        for side in faults:
            if not isinstance(side, Cut):
                rim.split(side)
            elif other := rim.opposite.pop(side.beside, None):  # its column joins the region
                del rim.opposite[other]
    raise Unmeshable(trouble)


def bilinear(corners: np.ndarray, degree: int) -> np.ndarray:
    """The nodes [cell, i, j, yz] of straight cells with the anticlockwise `corners`."""
    blend = lagrange(lobatto(2)[0], lobatto(degree + 1)[0])
    return np.einsum("ia,jb,nabx->nijx", blend, blend, corners[:, [[0, 3], [1, 2]]])


def _is_first(span: Span, other: Span, rim: Rim) -> bool:
    return (rim.loops.index(span.loop), span.start) < (rim.loops.index(other.loop), other.start)


def _column(span: Span, other: Span) -> np.ndarray:
    """The nodes of a column's two cells, on straight lines between its sides."""
    near, far = span.fitted(DEGREE)[:, None], other.fitted(DEGREE)[::-1, None]
    shares = (np.arange(2)[:, None] + lobatto(DEGREE + 1)[0])[:, None, :, None] / 2
    return near + shares * (far - near)


def _filled(region: Region, lean: bool) -> np.ndarray | list[Side]:
    """The nodes of a region's blocks, or else the sides that must be split first."""
    inner = np.zeros((0, 2))
    fill = Triangulation(region, inner)
    if lean and (fill.is_convex() or fill.is_round_tip()):
        whole = [list(range(len(fill.points)))]
        places, poor = _curved(
            fill, _at_middles(fill, whole) if fill.is_convex() else _tip(fill), True
        )
        if not len(poor):
            return places
    for _ in range(MOST_ROUNDS):
        fill = Triangulation(region, inner)
        if len(fill.points) > checks.MAX_SECTION_BLOCKS:
            raise too_intricate()
        if faults := fill.missing():
            return faults
        if not len(more := fill.wanted()):
            break
        inner = np.vstack([inner, more])
    for most_sides in (MOST_SIDES_MERGED, 4)[not lean :]:
        places, poor = _curved(fill, _at_middles(fill, fill.polygons(most_sides)), lean)
        if not len(poor):
            return places
    spans = [side for side in fill.sides.values() if isinstance(side, Span)]
    return [_most_curved_near(point, spans or list(fill.sides.values())) for point in poor]


class _Quads(NamedTuple):
    """Straight `quads` on `points`, among which are the `middles` of the polygons' edges."""

    points: list[np.ndarray]
    middles: dict[frozenset[int], int]
    quads: list[list[int]]


def _at_middles(fill: Triangulation, polygons: list[list[int]]) -> _Quads:
    """Catmull and Clark's subdivision: a quadrilateral at each corner of each polygon."""
    points, middles, quads = list(fill.points), dict[frozenset[int], int](), []
    for polygon in polygons:
        for edge in (e for e in edges_of(polygon) if frozenset(e) not in middles):
            middles[frozenset(edge)] = len(points)
            points.append(fill.points[list(edge)].mean(axis=0))
        points.append(fill.points[polygon].mean(axis=0))
        quads += [
            [after[0], middles[frozenset(after)], len(points) - 1, middles[frozenset(before)]]
            for before, after in around(polygon)
        ]
    return _Quads(points, middles, quads)


def _tip(fill: Triangulation) -> _Quads:
    """Four quadrilaterals along a round tip, about one in its middle."""
    ((b, a),) = (edge for edge, side in fill.sides.items() if isinstance(side, Cut))
    apex, edges = 3 - a - b, [(b, a), (a, 3 - a - b), (3 - a - b, b)]
    middles = [fill.sides[edge].at(0.5) for edge in edges]
    axes = fill.points[[a, apex]] - middles[0]
    points = [*fill.points, *middles, *(middles[0] + TIP_CORE @ axes)]
    quads = [[a, 4, 6, 3], [apex, 7, 6, 4], [apex, 5, 8, 7], [b, 3, 8, 5], [3, 6, 7, 8]]
    return _Quads(points, {frozenset(edge): 3 + k for k, edge in enumerate(edges)}, quads)


def _curved(fill: Triangulation, straight: _Quads, lean: bool) -> tuple[np.ndarray, np.ndarray]:
    """The nodes of the blocks, bent to the rim, and the middles of any that are too distorted."""
    points, middles, quads = straight
    halves = {}
    for (a, b), side in fill.sides.items():
        middle = middles[frozenset((a, b))]
        halves[a, middle], halves[middle, b] = (side, 0), (side, 1)
    kinds = {edge: WALL if isinstance(s, Cut) else s.kind for edge, (s, _) in halves.items()}
    mesh = SectionMesh.of(np.array(quads), kinds, bilinear(np.array(points)[quads], DEGREE))
    bent = mesh.points.copy()
    in_order = [halves[edge] for quad in quads for edge in edges_of(quad) if edge in halves]
    for nodes, (side, half) in zip(mesh.edges, in_order, strict=True):
        if isinstance(side, Span):
            through = side.at((half + lobatto(DEGREE + 1)[0]) / 2)
            bent[nodes] = side.fitted(DEGREE, half / 2, (half + 1) / 2) if lean else through
    curved = mesh
    if not np.allclose(bent, mesh.points, 0, 1e-10):
        curved = followed(mesh, bent[mesh.rim], 3)
    turns = {
        a: s.loop.corners.get(s.start, 0) for (a, _), s in fill.sides.items() if isinstance(s, Span)
    }
    # A spike is as sharp as it was drawn, and only has to stay the right way out.
    spiky = np.array([turns.get(quad[0], 0) > SPIKE for quad in quads])
    least = np.clip(mesh.squareness() / 2, 0, LEAST_SQUARENESS) * ~spiky
    places = curved.points[curved.cells]
    return places, places[~(curved.squareness() > least)].mean(axis=(1, 2))


def _most_curved_near(point: np.ndarray, sides: "list[Span] | list[Side]") -> Side:
    def concern(side: Side) -> float:
        away = np.linalg.norm(side.at(np.linspace(0, 1, 5)) - point, axis=1).min()
        return float((bulge(side) + 1e-3 * side.length) / (away + 0.5 * side.length))

    return max(sides, key=concern)


def _vertices(places: np.ndarray) -> np.ndarray:
    """The four vertices of each block in turn, as complex numbers."""
    return (places[:, [0, -1, -1, 0], [0, 0, -1, -1]] @ [1, 1j]).ravel()


def _joined(places: np.ndarray, rim: Rim) -> Blocks:
    """Number the vertices that blocks share, and find those of the rim among them."""
    corners = _vertices(places)

    def number(point: complex) -> int:
        return int(np.argmax(np.abs(corners - point) < 1e-8))

    quads = np.reshape([number(point) for point in corners], (-1, 4))
    edges, kinds = {edge for quad in quads.tolist() for edge in edges_of(quad)}, {}
    for a, b in (edge for edge in edges if edge[::-1] not in edges):
        ends = corners[[a, b]]
        on = [axis for axis in rim.mirrors if np.abs((ends.real, ends.imag)[axis]).max() < 1e-9]
        kinds[a, b] = on[0] if on else WALL
    turns = {
        number(complex(*loop.at(at))): turn
        for loop in rim.loops
        for at, turn in loop.corners.items()
    }
    return Blocks(quads, places, kinds, turns)
