"""Line work as a graph: edges that run from corner to corner, and the junctions at their ends."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterable

import numpy as np
import shapely

from ..drawn import SNAP
from ..overlaps import groups, near_pairs, segments_of

CORNER = math.radians(10)  # a line that turns by more at a point is cut there
ROUND_OFF = 1e-7  # of the drawing's size
SHORT = 0.3  # an end reaches no further than this share of its edge, so that short edges survive


class Network:
    """The graph of a drawing, with nearby ends merged and repeated edges dropped.

    Attributes
    ----------
    edges, ends
        The points of each edge, and the numbers of its two junctions.
    places
        Of the junctions.
    resting
        For a junction that lies on other edges, as a T does: each one's chord, and the foot on it.
    moves
        Rows of (y, z, distance), for the ends that had to be moved.
    """

    def __init__(self, lines: list[np.ndarray]) -> None:
        self.size = float(np.ptp(np.concatenate(lines), axis=0).max())
        edges = _between_corners(lines, ROUND_OFF * self.size / 100)
        tips = np.array([edge[k] for edge in edges for k in (0, -1)]).reshape(-1, 2)
        extents, counts = _extents(edges), np.array([len(edge) for edge in edges], dtype=int)
        reaches = np.repeat(np.minimum(SNAP * self.size, SHORT * extents), 2)
        ends = _junctions(tips, reaches, np.repeat(counts, 2), ROUND_OFF * self.size)
        distances = np.linalg.norm(tips[ends] - tips, axis=1)
        self.moves = np.column_stack([tips, distances])[distances > ROUND_OFF * self.size]
        for tip in np.flatnonzero((tips[ends] != tips).any(axis=1)).tolist():
            edges[tip // 2][-(tip % 2)] = tips[ends[tip]]
        kept = _without_copies(edges, ends.reshape(-1, 2), reaches[::2])
        used, numbers = np.unique(ends.reshape(-1, 2)[kept], return_inverse=True)
        self.edges, self.places = [edges[k] for k in kept], tips[used]
        self.ends: list[list[int]] = numbers.reshape(-1, 2).tolist()
        self.resting = self._resting(reaches[used])
        self.spans = np.diff(self.places[numbers.reshape(-1, 2)] @ [1, 1j])[:, 0]
        segments, owners = segments_of(self.edges)
        self.lengths = np.bincount(owners, np.abs(np.diff(segments @ [1, 1j]))[:, 0], len(kept))
        self.straight = self.lengths < (1 + 1e-5) * np.abs(self.spans)

    def meeting(self, members: Iterable[int]) -> dict[int, list[int]]:
        """The edges of `members` at each junction. A closed edge is listed twice."""
        at: dict[int, list[int]] = defaultdict(list)
        for k in sorted(members):
            for junction in self.ends[k]:
                at[junction].append(k)
        return at

    def rests_on(self, junction: int, members: Collection[int]) -> bool:
        return any(k in members for k in self.resting.get(junction, ()))

    def attached(self, members: Iterable[int]) -> set[int]:
        """The graph's 2-core: what is left once edges with a free end are pruned repeatedly."""
        left = set(members)
        at, borne = self.meeting(left), defaultdict(list)
        for junction, supports in self.resting.items():
            for k in supports:
                borne[k].append(junction)
        waiting = list(at)
        while waiting:
            junction = waiting.pop()
            if len(at[junction]) == 1 and not self.rests_on(junction, left):
                left.remove(k := at[junction][0])
                for end in self.ends[k]:
                    at[end].remove(k)
                waiting += [*self.ends[k], *borne[k]]
        return left

    def chains(self, members: Iterable[int]) -> list[tuple[np.ndarray, int, int]]:
        """Lines that run on for as long as just two edges meet, each with its two junctions."""
        left = set(members)
        at, found = self.meeting(left), []
        for start in sorted(at, key=lambda junction: len(at[junction]) == 2):
            for first in at[start]:
                junction, k, pieces = start, first, list[np.ndarray]()
                while k in left:
                    left.remove(k)
                    way = 1 if self.ends[k][0] == junction else -1
                    pieces.append(self.edges[k][::way][bool(pieces) :])
                    junction = self.ends[k][::way][1]
                    k = sum(at[junction]) - k if len(at[junction]) == 2 else -1
                if pieces:
                    found.append((np.concatenate(pieces), start, junction))
        return found

    def lines(self, members: Collection[int]) -> list[np.ndarray]:
        """The lines of `members`, with a vertex added wherever one ends on another."""
        at, lines = self.meeting(members), {k: self.edges[k] for k in sorted(members)}
        inserted = defaultdict(list)
        for junction in (junction for junction in self.resting if at[junction]):
            place = self.places[junction]
            feet = [(k, *own) for k, own in self.resting[junction].items() if k in lines]
            feet.sort(key=lambda own: math.dist(own[2], place))
            # A corner is not moved: it may be the side of a narrow slot.
            reach = SNAP if len(at[junction]) == 1 else ROUND_OFF * 10
            feet = [own for own in feet if math.dist(own[2], place) <= reach * self.size]
            if feet and len(at[junction]) == 1:
                k, place = at[junction][0], feet[0][2]
                lines[k] = lines[k].copy()
                lines[k][0 if self.ends[k][0] == junction else -1] = place
            for k, chord, foot in feet:
                if math.dist(foot, place) <= 10 * ROUND_OFF * self.size:
                    inserted[k].append((chord + 1, math.dist(self.edges[k][chord], foot), *place))
        for k, points in inserted.items():
            table = np.array(sorted(points))
            lines[k] = np.insert(lines[k], table[:, 0].astype(int), table[:, 2:], axis=0)
        return list(lines.values())

    def _resting(self, reaches: np.ndarray) -> dict[int, dict[int, tuple[int, np.ndarray]]]:
        segments, owners = segments_of(self.edges)
        junction, chord, feet = nearest_feet(self.places, reaches, segments)
        others = (np.reshape(self.ends, (-1, 2))[owners[chord]] != junction[:, None]).all(axis=1)
        junction, chord, feet = junction[others], chord[others], feet[others]
        starts = np.searchsorted(owners, owners[chord])
        found: dict[int, dict[int, tuple[int, np.ndarray]]] = defaultdict(dict)
        for n in np.argsort(-np.linalg.norm(feet - self.places[junction], axis=1)).tolist():
            found[int(junction[n])][int(owners[chord[n]])] = int(chord[n] - starts[n]), feet[n]
        return dict(found)


def nearest_feet(
    points: np.ndarray, reaches: np.ndarray, segments: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The pairs of a point and a segment within its reach, and the segment's nearest point."""
    shapes = shapely.linestrings(segments) if len(segments) else np.empty(0, dtype=object)
    point, segment = near_pairs(_boxes(points, reaches), shapes)
    start, way = segments[segment, 0], segments[segment, 1] - segments[segment, 0]
    shares = ((points[point] - start) * way).sum(axis=1) / np.maximum((way**2).sum(axis=1), 1e-300)
    feet = start + np.clip(shares, 0, 1)[:, None] * way
    near = np.linalg.norm(feet - points[point], axis=1) <= reaches[point]
    return point[near], segment[near], feet[near]


def close_pairs(points: np.ndarray, reaches: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The pairs of `points` and `others` that are within reach, as two rows of indices."""
    one, other = pairs = near_pairs(_boxes(points, reaches), shapely.points(others))
    return pairs[:, np.linalg.norm(points[one] - others[other], axis=1) <= reaches[one]]


def _boxes(points: np.ndarray, reaches: np.ndarray) -> np.ndarray:
    corners = np.stack([points - reaches[:, None], points + reaches[:, None]], axis=1)
    return shapely.linestrings(corners) if len(points) else np.empty(0, dtype=object)


def _between_corners(lines: list[np.ndarray], nothing: float) -> list[np.ndarray]:
    segments, owners = segments_of(lines)
    steps = np.diff(segments @ [1, 1j])[:, 0]
    segments, owners, steps = (own[np.abs(steps) > nothing] for own in (segments, owners, steps))
    cuts = (owners[1:] != owners[:-1]) | (np.abs(np.angle(steps[1:] / steps[:-1])) > CORNER)
    stops = np.append(np.flatnonzero(cuts) + 1, len(steps))[: len(steps)]
    points = np.insert(segments[:, 0], stops, segments[stops - 1, 1], axis=0)
    bounds = [0, *(stops + np.arange(1, len(stops) + 1)).tolist()]
    return [points[start:stop] for start, stop in zip(bounds, bounds[1:], strict=False)]


def _extents(edges: list[np.ndarray]) -> np.ndarray:
    points, starts = np.concatenate(edges), np.cumsum([0, *map(len, edges[:-1])])
    return (np.maximum.reduceat(points, starts) - np.minimum.reduceat(points, starts)).max(axis=1)


def _junctions(
    tips: np.ndarray, reaches: np.ndarray, counts: np.ndarray, tight: float
) -> np.ndarray:
    """The junction of each line end. Only an end that meets no other is moved."""
    _, firsts, place = np.unique(tips @ [1, 1j], return_index=True, return_inverse=True)
    places = tips[firsts]
    same = close_pairs(places, np.full(len(places), tight), places)
    same = same[:, same[0] < same[1]].T.tolist()
    exact = groups(len(places), same)[place]
    degrees = np.bincount(exact)[exact]
    (free,) = np.nonzero(degrees == 1)
    one, other = close_pairs(tips[free], reaches[free], places)
    joined = groups(len(places), [*same, *np.column_stack([place[free[one]], other]).tolist()])[
        place
    ]
    # A curve's chords are short, so a straight line comes to it.
    order, leader = np.lexsort((counts, degrees)), np.zeros(len(places), dtype=int)
    leader[joined[order]] = order
    return leader[joined]


def _without_copies(edges: list[np.ndarray], ends: np.ndarray, reaches: np.ndarray) -> list[int]:
    """The edges that remain without duplicates, and without those shrunk to a point."""
    between: dict[tuple[int, int], list[int]] = defaultdict(list)
    for k, (start, end) in enumerate(np.sort(ends).tolist()):
        earlier = between[start, end]
        if start == end and len(edges[k]) < 4:
            continue
        if not any(_coincide(edges[k], edges[other], reaches[k]) for other in earlier[:8]):
            earlier.append(k)
    return sorted(k for group in between.values() for k in group)


def _coincide(first: np.ndarray, second: np.ndarray, reach: float) -> bool:
    if len(first) == len(second) == 2:
        return True
    reach = min(reach, SNAP * np.ptp(first, axis=0).max())
    for one, other in ((first, second), (second, first)):
        probes = shapely.points(one[:: 1 + len(one) // 16])
        if shapely.distance(probes, shapely.LineString(other)).max() > reach:
            return False
    return True
