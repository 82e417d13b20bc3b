"""The strips of a section: stretches along which two parts of its edge face each other.

A ray is cast from the edge along its normal. It is a chord of a strip if it meets the other side
nearly squarely, and the circle on it lies within the section, as on the medial axis.
"""

import copy
from dataclasses import dataclass

import numpy as np
import shapely

# These are judgements.
SAMPLES = 6  # along a half-gap
MOST_SAMPLES = 20_000
MOST_TILT = np.radians(25)  # of a chord, from the normal at its far end
FLARE = np.radians(3)  # a strip ends where its chords start to tilt by this much more
CLEARANCE = 0.43  # of a chord's length, around its middle
LONGEST_STEP = 0.95  # thicknesses between two chords: enough to pass a mitre of 50 degrees
FOLD = 0.3  # thicknesses by which the chords from a kink may cross
STEP = 0.08  # a larger share of the thickness, gained or lost at once, ends a strip
SHORTEST = 0.5  # thicknesses


class Edge:
    """Closed `rings`, with the section on their left. A place on one is a distance along it."""

    def __init__(self, rings: list[np.ndarray]) -> None:
        self._points = [np.append(ring, ring[:1], axis=0) @ [1, 1j] for ring in rings]
        self._distances = [np.append(0, np.cumsum(np.abs(np.diff(z)))) for z in self._points]
        self.lengths = np.array([own[-1] for own in self._distances])
        self._starts = np.concatenate([z[:-1] for z in self._points])
        self._steps = np.concatenate([np.diff(z) for z in self._points])
        self._ring = np.repeat(np.arange(len(rings)), [len(ring) for ring in rings])
        self._before = np.concatenate([own[:-1] for own in self._distances])
        self._tree = shapely.STRtree(_lines(self._starts, self._starts + self._steps))

    def sides_near(self, region: shapely.Geometry, reach: float) -> np.ndarray:
        """The numbers of the straight sides that come within `reach` of a `region`."""
        return np.sort(self._tree.query(region, "dwithin", reach))

    def only(self, sides: np.ndarray) -> "Edge":
        """The same edge, of which rays and searches find only these `sides`."""
        part = copy.copy(self)
        part._starts, part._steps = self._starts[sides], self._steps[sides]
        part._ring, part._before = self._ring[sides], self._before[sides]
        part._tree = shapely.STRtree(self._tree.geometries[sides])
        return part

    def at(self, ring: np.ndarray | int, distance: np.ndarray) -> np.ndarray:
        """The points at these places, as complex numbers."""
        ring, distance = np.broadcast_arrays(ring, distance)
        found = np.zeros(distance.shape, dtype=complex)
        for k in np.unique(ring):
            along = distance[ring == k] % self.lengths[k]
            found[ring == k] = np.interp(along, self._distances[k], self._points[k])
        return found

    def normal(self, ring: np.ndarray, distance: np.ndarray, span: float) -> np.ndarray:
        """The inward normals, averaged over a `span`."""
        ahead = self.at(ring, distance + span / 2) - self.at(ring, distance - span / 2)
        return 1j * ahead / np.abs(ahead)

    def hit(
        self, points: np.ndarray, ways: np.ndarray, within: float = np.inf
    ) -> tuple[np.ndarray, ...]:
        """The ring and the distance along it where each ray leaves, and the ray's length.

        The search is quickest for rays that leave `within` that length.
        """
        far = 2 * np.abs(self._starts - self._starts[0]).max()
        ray, side = self._tree.query(_lines(points, points + min(far, within) * ways), "intersects")
        offsets, steps = self._starts[side] - points[ray], self._steps[side]
        facing = (ways[ray].conj() * steps).imag
        ray, side, offsets, steps, facing = (
            own[facing > 0] for own in (ray, side, offsets, steps, facing)
        )
        reach = (offsets.conj() * steps).imag / facing
        along = self._before[side] + (offsets.conj() * ways[ray]).imag / facing * np.abs(steps)
        order = np.argsort(reach)
        order = order[reach[order] > 1e-9 * far]
        first = order[np.unique(ray[order], return_index=True)[1]]
        ring, (distance, length) = np.zeros(len(points), dtype=int), np.zeros((2, len(points)))
        met = ray[first]
        ring[met], distance[met], length[met] = self._ring[side[first]], along[first], reach[first]
        if within < far and (longer := length == 0).any():
            ring[longer], distance[longer], length[longer] = self.hit(points[longer], ways[longer])
        return ring, distance, length

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The point of the edge that is nearest to each of `points`."""
        side = self._tree.query_nearest(
            shapely.points(points.real, points.imag), all_matches=False
        )[1]
        starts, steps = self._starts[side], self._steps[side]
        return starts + steps * np.clip(((points - starts) / steps).real, 0, 1)

    def clearance(self, points: np.ndarray) -> np.ndarray:
        """The distance of each of `points` from the edge."""
        return np.abs(points - self.nearest(points))


@dataclass(frozen=True)
class Strip:
    """Chords between two `rings`, whose `ends` [side, chord] are at `distances` along those.

    The distances rise on the first side and fall on the second, and may pass a ring's start.
    """

    rings: tuple[int, int]
    distances: np.ndarray
    ends: np.ndarray

    @property
    def thicknesses(self) -> np.ndarray:
        return np.abs(self.ends[1] - self.ends[0])

    @property
    def middles(self) -> np.ndarray:
        return self.ends.mean(axis=0)

    @property
    def positions(self) -> np.ndarray:
        """How far along the strip each chord is."""
        return np.abs(self.distances - self.distances[:, :1]).mean(axis=0)

    @property
    def slenderness(self) -> float:
        """Its length, in thicknesses."""
        return float(self.positions[-1] / self.thicknesses.mean())

    def part(self, chords: slice | np.ndarray) -> "Strip":
        return Strip(self.rings, self.distances[:, chords], self.ends[:, chords])


def strips_of(edge: Edge, gap: float) -> list[Strip]:
    """The strips, of which no two share any of the edge. `gap` is half a typical thickness."""
    spacing = max(gap / SAMPLES, edge.lengths.sum() / MOST_SAMPLES)
    runs = [run for ring in range(len(edge.lengths)) for run in _runs(edge, ring, spacing)]
    found: list[Strip] = []
    for run in sorted(runs, key=lambda run: -round(run.positions[-1] / spacing, 3)):
        taken = sum((_overlaps(run, other, edge) for other in found), 0 * run.thicknesses)
        free = np.flatnonzero(taken == 0)
        pieces = np.split(free, np.flatnonzero(np.diff(free) > 1) + 1)
        found += [
            strip
            for strip in (run.part(piece) for piece in pieces if len(piece) > 1)
            if strip.slenderness > SHORTEST
        ]
    return found


def _runs(edge: Edge, ring: int, spacing: float) -> list[Strip]:
    """The strips as they are seen from one ring."""
    count = max(round(edge.lengths[ring] / spacing), 8)
    here = (np.arange(count) + 0.5) / count * edge.lengths[ring]
    own = np.full(count, ring)
    starts, normals = edge.at(own, here), edge.normal(own, here, spacing)
    other, there, reach = edge.hit(starts, normals, 4 * SAMPLES * spacing)
    tilt = np.abs(np.angle(-edge.normal(other, there, spacing) / normals))
    clear = edge.clearance(starts + normals * reach / 2) > CLEARANCE * reach
    chords = np.flatnonzero((reach > 0) & (tilt < MOST_TILT) & clear)
    if len(chords) < 2:
        return []
    after, length = np.roll(chords, -1), edge.lengths[other[chords]]
    forward = (here[after] - here[chords]) % edge.lengths[ring]
    back = (there[chords] - there[after] + length / 2) % length - length / 2
    joined = (
        (other[after] == other[chords])
        & (np.maximum(forward, back) < np.maximum(LONGEST_STEP * reach[chords], 1.5 * spacing))
        & (back > -FOLD * reach[chords])
        & (
            np.abs(reach[after] - reach[chords])
            < 0.5 * np.minimum(forward, back) + STEP * reach[chords]
        )
    )
    order = np.roll(np.arange(len(chords)), -1 - int(np.argmin(joined)))
    runs = []
    for piece in np.split(order, np.flatnonzero(~joined[order])[:-1] + 1):
        k = chords[piece]
        if joined.all():  # a tube: leave it open by about a thickness
            piece = piece[: -int(np.ceil(reach[k[-1]] / spacing))]
        steps = np.array([forward[piece[:-1]], -back[piece[:-1]]])
        k = chords[piece]
        if len(k) < 2:
            continue
        distances = np.cumsum(np.column_stack([[here[k[0]], there[k[0]]], steps]), axis=1)
        ends = np.array([starts[k], starts[k] + normals[k] * reach[k]])
        run = Strip((ring, int(other[k[0]])), distances, ends)
        before = np.minimum.accumulate(np.append(np.inf, distances[1, :-1]))
        after = np.maximum.accumulate(np.append(distances[1, 1:], -np.inf)[::-1])[::-1]
        uncrossed = (after <= distances[1] + 1e-3 * spacing) & (
            distances[1] <= before + 1e-3 * spacing
        )
        if uncrossed.sum() > 1:
            run = run.part(uncrossed)
            runs.append(run.part(_unflared(run, tilt[k][uncrossed])))
    return [run for run in runs if len(run.thicknesses) > 1]


def _unflared(run: Strip, tilt: np.ndarray) -> slice:
    """The chords that are left without those in a fillet or a round tip at either end."""
    cut = []
    for way in (1, -1):
        inward = np.abs(run.positions[::way] - run.positions[::way][0])
        near = inward < min(run.thicknesses[::way][0], inward[-1] / 2 + 1e-12)
        cut.append(int(np.argmax(tilt[::way] < tilt[::way][near].min() + FLARE)))
    return slice(cut[0], len(tilt) - cut[1])


def _overlaps(run: Strip, other: Strip, edge: Edge) -> np.ndarray:
    """Whether each chord of `run` ends on a side of the `other`."""
    found = np.zeros(len(run.thicknesses), dtype=bool)
    for ring, distances in zip(run.rings, run.distances, strict=True):
        for theirs, taken in zip(other.rings, other.distances, strict=True):
            if ring == theirs:
                found |= (distances - taken.min()) % edge.lengths[ring] <= np.ptp(taken)
    return found


def _lines(starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    both = np.column_stack([starts, ends])
    return shapely.linestrings(np.stack([both.real, both.imag], axis=-1))
