"""Convex polygons that fill a region: its Delaunay triangles, merged where that suits."""

import itertools

import numpy as np
import shapely
from scipy.spatial import Delaunay

from .regions import Cut, Region, Side

# These are judgements.
SHARPEST, BLUNTEST = np.radians(12), np.radians(150)
CROWDING = np.radians(135)  # the angle that a span fills, as an inner point sees it
MOST_SIDES, MOST_SIDES_MERGED = 8, 6  # of a whole region, and of a part

Edge = tuple[int, int]


class Triangulation:
    """Triangles between a region's vertices, which come first in `points`, and `inner` points."""

    def __init__(self, region: Region, inner: np.ndarray) -> None:
        self._region, self.sides = region, dict[Edge, Side]()
        for cycle in region:
            first = len(self.sides)
            for k, side in enumerate(cycle):
                self.sides[first + k, first + (k + 1) % len(cycle)] = side
        self.points = np.vstack([[side.at(0) for side in self.sides.values()], inner])
        lines = [side.at(np.linspace(0, 1, 17)) for side in self.sides.values()]
        self._edge = shapely.MultiLineString(lines)
        self.triangles = np.zeros((0, 3), dtype=int)

    def is_convex(self) -> bool:
        """Whether the region can be one polygon."""
        if len(self._region) > 1 or not 3 <= len(self.points) <= MOST_SIDES:
            return False
        angles = self._angles(list(range(len(self.points))))
        return bool(angles.min() > SHARPEST and angles.max() < BLUNTEST)

    def is_round_tip(self) -> bool:
        """Whether it is the end of a column, closed by two spans that meet without a corner."""
        cuts = [isinstance(side, Cut) for side in self.sides.values()]
        return sorted(cuts) == [False, False, True] and not self.is_convex()

    def missing(self) -> list[Side]:
        """The sides that must be cut before triangles can have them all as edges."""
        if few := [side for cycle in self._region if len(cycle) < 3 for side in cycle]:
            return [max(few, key=lambda side: side.length * (not isinstance(side, Cut)))]
        # Points far outside keep those on a straight side from making flat triangles.
        far = 10 * np.abs(self.points).max() * np.array([(1, 1), (-1, 1), (-1, -1), (1, -1)])
        found = Delaunay(np.vstack([self.points, far])).simplices
        edges = {edge for triangle in found.tolist() for edge in edges_of(triangle)}
        if absent := [side for edge, side in self.sides.items() if edge not in edges]:
            return absent
        outer, *holes = ([side.at(0) for side in cycle] for cycle in self._region)
        self._polygon = shapely.Polygon(outer, holes)
        if not self._polygon.is_valid:
            return [max(self.sides.values(), key=bulge)]
        found = found[(found < len(self.points)).all(axis=1)]
        self.triangles = found[shapely.contains_xy(self._polygon, self.points[found].mean(axis=1))]
        crowded = []  # by an inner point
        for triangle in self.triangles.tolist():
            a, b, apex = np.roll(triangle, 2 - np.argmax(triangle)).tolist()
            if apex >= len(self.sides) and (a, b) in self.sides:
                crowded += [self.sides[a, b]] * bool(self._angles([a, b, apex])[2] > CROWDING)
        return [side for side in crowded if not isinstance(side, Cut)]

    def wanted(self) -> np.ndarray:
        """Further points, for triangles that are needles or have a flat corner on the rim."""
        new: list[np.ndarray] = []
        for triangle in sorted(self.triangles.tolist(), key=lambda t: self._angles(t).min()):
            at, angles = self.points[triangle], self._angles(triangle)
            ears = [a in self.sides and b in self.sides for a, b in around(triangle)]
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
            side = self.sides.get(edge)
            ends = side.at(np.array([0, 0.1]) + 0.9 * end) if side else self.points[list(edge)]
            return complex(*(ends[1] - ends[0]))

        turns = [np.angle(heading(b, 0) / heading(a, 1)) for a, b in around(polygon)]
        return (1.5 * np.pi - np.array(turns)) % (2 * np.pi) - np.pi / 2

    def polygons(self, most_sides: int) -> list[list[int]]:
        """The triangles, merged into polygons of up to `most_sides`, the most regular first."""
        polygons = self.triangles.tolist()
        for count in range(4, most_sides + 1):
            owner = {edge: k for k, own in enumerate(polygons) for edge in edges_of(own)}
            pairs = []
            for (a, b), k in owner.items():
                other = owner.get((b, a))
                if a < b and other is not None:
                    merged = _path(polygons[other], a) + _path(polygons[k], b)
                    if len(set(merged)) == len(merged) == count:
                        angles = self._angles(merged)
                        skew = round(float(np.abs(angles - np.pi + 2 * np.pi / count).max()), 6)
                        sound = np.pi - BLUNTEST < angles.min() and angles.max() < BLUNTEST
                        pairs += [(skew, k, other, merged)] * bool(sound)
            larger, left = [], set(range(len(polygons)))
            for _, one, other, merged in sorted(pairs):
                if left >= {one, other}:
                    left -= {one, other}
                    larger.append(merged)
            polygons = larger + [polygons[k] for k in sorted(left)]
        return polygons


def bulge(side: Side) -> float:
    """How far a side is from straight."""
    shares = np.linspace(0, 1, 5)
    straight = np.linspace(side.at(0), side.at(1), 5)
    return float(np.linalg.norm(side.at(shares) - straight, axis=1).max())


def edges_of(polygon: list[int]) -> list[Edge]:
    return list(itertools.pairwise([*polygon, polygon[0]]))


def around(polygon: list[int]) -> list[tuple[Edge, Edge]]:
    """The edges that come to and go from each corner."""
    edges = edges_of(polygon)
    return list(zip([edges[-1], *edges[:-1]], edges, strict=True))


def _path(polygon: list[int], first: int) -> list[int]:
    """A polygon's vertices from the `first` on, without the last."""
    return np.roll(polygon, -polygon.index(first)).tolist()[:-1]
