"""The coarsest quadrilaterals that fill a section, curved to fit its rim.

Delaunay triangles are paired where they make a good quadrilateral, and each polygon is then cut
at its middle. So a cell has one corner that can be a polygon's, and touches one wall at most.
"""

import itertools
from dataclasses import dataclass

import numpy as np
import shapely
from scipy.spatial import Delaunay

from ... import checks
from ...errors import InputError, place
from ...meshing.basis import lagrange, lobatto
from ...meshing.prisms.elastic_motion import followed
from ...meshing.prisms.section import SectionMesh
from .rim import Rim, Span, too_intricate

DEGREE = 5  # of the blocks' own shapes, which any finer cells inherit
# These are judgements.
SHARPEST, BLUNTEST = np.radians(12), np.radians(150)
CROWDING = np.radians(135)  # the angle that a span fills, as an inner point sees it
SPIKE = np.radians(140)  # the turn at its tip
LEAST_SQUARENESS = 0.1
MOST_ROUNDS = 100

Edge = tuple[int, int]


@dataclass(frozen=True)
class Blocks:
    """Anticlockwise `quads` with their nodes at `places`, and the turn at each of `corners`."""

    quads: np.ndarray
    places: np.ndarray
    kinds: dict[Edge, int]
    corners: dict[int, float]


def blocks_of(rim: Rim) -> Blocks:
    inner, trouble = np.zeros((0, 2)), np.zeros(2)
    for _ in range(MOST_ROUNDS):
        fill = _Fill(rim, inner)
        if len(fill.points) > checks.MAX_SECTION_BLOCKS:
            raise too_intricate()
        if faults := fill.missing():
            trouble, inner = faults[0].at(0.5), inner[:0]
        elif len(more := fill.wanted()):
            inner = np.vstack([inner, more])
            continue
        else:
            blocks, poor = fill.curved()
            if not len(poor):
                return blocks
            trouble, inner, faults = poor[0], inner[:0], [fill.most_curved_near(p) for p in poor]
        for span in faults:
            rim.split(span)
    raise Unmeshable(trouble)


class Unmeshable(InputError):
    def __init__(self, where: np.ndarray) -> None:
        super().__init__(f"The section cannot be meshed at {place(where)}.")
        self.where = where


class _Fill:
    """Triangles between the rim's breaks, which come first in `points`, and `inner` points."""

    def __init__(self, rim: Rim, inner: np.ndarray) -> None:
        self.spans: dict[Edge, Span] = {}
        for loop in rim.loops:
            first, spans = len(self.spans), loop.spans()
            for k, span in enumerate(spans):
                self.spans[first + k, first + (k + 1) % len(spans)] = span
        self.points = np.vstack([[span.at(0) for span in self.spans.values()], inner])
        self._rings = [loop.at(np.array(loop.breaks)) for loop in rim.loops]
        self._edge = shapely.MultiLineString([loop.points for loop in rim.loops])
        self.triangles = np.zeros((0, 3), dtype=int)

    def missing(self) -> list[Span]:
        """The spans that must be cut before triangles can have them all as edges."""
        if few := [span for span in self.spans.values() if len(span.loop.breaks) < 3]:
            return [max(few, key=lambda span: span.length)]
        # Points far outside keep those on a straight side from making flat triangles.
        far = 10 * np.abs(self.points).max() * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
        found = Delaunay(np.vstack([self.points, far])).simplices
        edges = {edge for triangle in found.tolist() for edge in _sides(triangle)}
        if absent := [span for edge, span in self.spans.items() if edge not in edges]:
            return absent
        self._polygon = shapely.Polygon(self._rings[0], self._rings[1:])
        if not self._polygon.is_valid:
            return [max(self.spans.values(), key=_bulge)]
        found = found[(found < len(self.points)).all(axis=1)]
        self.triangles = found[shapely.contains_xy(self._polygon, self.points[found].mean(axis=1))]
        crowded = []  # by an inner point
        for triangle in self.triangles.tolist():
            a, b, apex = np.roll(triangle, 2 - np.argmax(triangle)).tolist()
            if apex >= len(self.spans) and (a, b) in self.spans:
                crowded += [self.spans[a, b]] * bool(self._angles([a, b, apex])[2] > CROWDING)
        return crowded

    def wanted(self) -> np.ndarray:
        """Further points, for triangles that are needles or have a flat corner on the rim."""
        new: list[np.ndarray] = []
        for triangle in sorted(self.triangles.tolist(), key=lambda t: self._angles(t).min()):
            at, angles = self.points[triangle], self._angles(triangle)
            ears = [a in self.spans and b in self.spans for a, b in _around(triangle)]
            flat = any(ear and angle > BLUNTEST for ear, angle in zip(ears, angles, strict=True))
            needle = any(
                not ear and angle < SHARPEST for ear, angle in zip(ears, angles, strict=True)
            )
            if not (flat or needle):
                continue
            centre = (
                np.linalg.solve(2 * (at[1:] - at[0]), ((at[1:] - at[0]) ** 2).sum(axis=1)) + at[0]
            )
            radius = float(np.linalg.norm(centre - at[0]))
            point = shapely.Point(centre)
            room = min(self._edge.distance(point), self._polygon.boundary.distance(point))
            if not (self._polygon.contains(point) and room > 0.5 * radius):
                if not flat:
                    continue
                tip = int(np.argmax(angles * ears))
                sides = np.delete(at, tip, axis=0) - at[tip]
                lengths = np.linalg.norm(sides, axis=1)
                inward = (sides[0] / lengths[0] - sides[1] / lengths[1]) @ [[0, 1], [-1, 0]]
                inward *= (-1 if tip == 1 else 1) / np.linalg.norm(inward)
                centre, radius = at[tip] + 0.6 * lengths.min() * inward, 0.6 * lengths.min()
                if not self._polygon.contains(shapely.Point(centre)):
                    continue
            if all(np.linalg.norm(centre - other) > 0.7 * radius for other in [*new, *self.points]):
                new.append(centre)
        return np.array(new).reshape(-1, 2)

    def _angles(self, polygon: list[int]) -> np.ndarray:
        """A polygon's angles, once its edges on the rim are curved."""

        def heading(edge: Edge, end: int) -> complex:
            span = self.spans.get(edge)
            ends = span.at(np.array([0, 0.1]) + 0.9 * end) if span else self.points[list(edge)]
            return complex(*(ends[1] - ends[0]))

        turns = [np.angle(heading(b, 0) / heading(a, 1)) for a, b in _around(polygon)]
        return (1.5 * np.pi - np.array(turns)) % (2 * np.pi) - np.pi / 2

    def _polygons(self) -> list[list[int]]:
        triangles = self.triangles.tolist()
        owner = {edge: k for k, triangle in enumerate(triangles) for edge in _sides(triangle)}
        pairs = []
        for (a, b), k in owner.items():
            if a < b and (other := owner.get((b, a))) is not None:
                quad = [a, sum(triangles[other]) - a - b, b, sum(triangles[k]) - a - b]
                skew = float(np.abs(self._angles(quad) - np.pi / 2).max())
                pairs += [(round(skew, 6), k, other, quad)] * bool(skew < BLUNTEST - np.pi / 2)
        quads, left = [], set(range(len(triangles)))
        for _, one, other, quad in sorted(pairs):
            if left >= {one, other}:
                left -= {one, other}
                quads.append(quad)
        return quads + [triangles[k] for k in sorted(left)]

    def curved(self) -> tuple[Blocks, np.ndarray]:
        """The blocks, and the middles of any that are too distorted."""
        points, middles, quads = list(self.points), dict[frozenset[int], int](), []
        for polygon in self._polygons():
            for edge in (e for e in _sides(polygon) if frozenset(e) not in middles):
                middles[frozenset(edge)] = len(points)
                points.append(self.points[list(edge)].mean(axis=0))
            points.append(self.points[polygon].mean(axis=0))
            quads += [
                [after[0], middles[frozenset(after)], len(points) - 1, middles[frozenset(before)]]
                for before, after in _around(polygon)
            ]
        halves = {}
        for (a, b), span in self.spans.items():
            middle = middles[frozenset((a, b))]
            halves[a, middle], halves[middle, b] = (span, 0), (span, 1)
        kinds = {edge: span.kind for edge, (span, _) in halves.items()}
        straight = bilinear(np.array(points)[quads], DEGREE)
        mesh = SectionMesh.of(np.array(quads), kinds, straight)
        bent = mesh.points.copy()
        in_order = [halves[edge] for quad in quads for edge in _sides(quad) if edge in halves]
        for nodes, (span, half) in zip(mesh.edges, in_order, strict=True):
            bent[nodes] = span.at((half + lobatto(DEGREE + 1)[0]) / 2)
        curved = mesh
        if not np.allclose(bent, mesh.points, 0, 1e-10):
            curved = followed(mesh, bent[mesh.rim], 3)
        corners = {
            a: s.loop.corners[s.start]
            for (a, _), s in self.spans.items()
            if s.start in s.loop.corners
        }
        # A spike is as sharp as it was drawn, and only has to stay the right way out.
        spiky = np.array([corners.get(quad[0], 0) > SPIKE for quad in quads])
        least = np.minimum(LEAST_SQUARENESS, mesh.squareness() / 2) * ~spiky
        poor = ~(curved.squareness() > least)
        places = curved.points[curved.cells]
        return Blocks(np.array(quads), places, kinds, corners), places[poor].mean(axis=(1, 2))

    def most_curved_near(self, point: np.ndarray) -> Span:
        def concern(span: Span) -> float:
            away = np.linalg.norm(span.at(np.linspace(0, 1, 5)) - point, axis=1).min()
            return float((_bulge(span) + 1e-3 * span.length) / (away + 0.5 * span.length))

        return max(self.spans.values(), key=concern)


def bilinear(corners: np.ndarray, degree: int) -> np.ndarray:
    """The nodes [cell, i, j, yz] of straight cells with the anticlockwise `corners`."""
    blend = lagrange(lobatto(2)[0], lobatto(degree + 1)[0])
    return np.einsum("ia,jb,nabx->nijx", blend, blend, corners[:, [[0, 3], [1, 2]]])


def _bulge(span: Span) -> float:
    shares = np.linspace(0, 1, 5)
    return float(
        np.linalg.norm(span.at(shares) - np.linspace(span.at(0), span.at(1), 5), axis=1).max()
    )


def _sides(polygon: list[int]) -> list[Edge]:
    return list(itertools.pairwise([*polygon, polygon[0]]))


def _around(polygon: list[int]) -> list[tuple[Edge, Edge]]:
    """The sides that come to and go from each corner."""
    sides = _sides(polygon)
    return list(zip([sides[-1], *sides[:-1]], sides, strict=True))
