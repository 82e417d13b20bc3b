"""The places at which a land's length is chosen: on the medial axis, about a thickness apart."""

from typing import NamedTuple

import numpy as np
import shapely
from scipy.spatial import Delaunay, KDTree
from scipy.spatial.distance import cdist

from ....sections.channel.rim_field import as_rows, following, half_gap_of, sampled_rings
from ....sections.mirrors import Placement
from ....sections.section import Section

# These are judgements.
SPACING = 0.9  # of the sum of two circles' radii
OPPOSED = np.radians(155)  # between a circle's points of contact; less leads only to a corner
UNLIKE = 1.7  # the ratio of two radii
SMALLEST = 0.25  # half-gaps: a smaller circle is in a spike


class Stations(NamedTuple):
    """The centres of inscribed circles, as the drawing has them, and their `radii`.

    Mirror images have the same number in `groups`.
    """

    places: np.ndarray
    radii: np.ndarray
    groups: np.ndarray

    def owners(self, points: np.ndarray) -> np.ndarray:
        """The station that each of `points` belongs to, by their power diagram."""
        lifted = np.column_stack([self.places, np.sqrt(self.radii.max() ** 2 - self.radii**2)])
        return KDTree(lifted).query(np.column_stack([points, np.zeros(len(points))]))[1]

    def sound(self, section: Section, points: np.ndarray) -> np.ndarray:
        """Which have a part of the rim and some of these `points`, as their mirror images do."""
        lacking = np.setdiff1d(np.arange(len(self.radii)), self.neighbours(section))
        lacking = np.append(lacking, np.setdiff1d(np.arange(len(self.radii)), self.owners(points)))
        return ~np.isin(self.groups, self.groups[lacking])

    def among(self, kept: np.ndarray) -> "Stations":
        groups = np.unique(self.groups[kept], return_inverse=True)[1]
        return Stations(self.places[kept], self.radii[kept], groups)

    def neighbours(self, section: Section) -> np.ndarray:
        """The pairs of stations that follow each other along the rim."""
        rings = sampled_rings(section)
        owners = self.owners(as_rows(np.concatenate(rings)))
        pairs = np.sort(np.column_stack([owners, owners[following(rings)]]))
        return np.unique(pairs[pairs[:, 0] < pairs[:, 1]], axis=0)


def stations_in(section: Section, placement: Placement) -> Stations:
    """Those of a section, with the symmetry of its `placement`."""
    centres, radii = _inscribed_circles(section)
    centres, sizes = placement.from_drawing(centres), radii / placement.size
    for axis in placement.mirrors:
        centres[np.abs(centres[:, axis]) < SPACING * sizes, axis] = 0
    wanted = centres[:, list(placement.mirrors)].min(axis=1, initial=0) >= 0
    # Circles that are equal but for round-off are taken in turn, which spaces them evenly.
    order = np.lexsort([*centres.T.round(6), -np.round(np.log(sizes) / 0.1)])
    order = order[wanted[order]]
    chosen = _spaced(centres, sizes, order, [], SPACING)
    # The length changes most where a thick wall meets a thin one, so that needs more of them.
    near = cdist(centres[order], centres[chosen]) < SPACING * np.add.outer(
        sizes[order], sizes[chosen]
    )
    unlike = np.abs(np.log(np.divide.outer(sizes[order], sizes[chosen]))) > np.log(UNLIKE)
    chosen = _spaced(centres, sizes, order[(near & unlike).any(axis=1)], chosen, SPACING / 2.2)
    places, groups = centres[chosen], np.arange(len(chosen))
    for axis in placement.mirrors:
        off = places[:, axis] > 0
        places = np.vstack([places, places[off] * np.where(np.arange(2) == axis, -1, 1)])
        groups = np.append(groups, groups[off])
    return Stations(placement.to_drawing(places), radii[chosen][groups], groups)


def _spaced(
    centres: np.ndarray, radii: np.ndarray, order: np.ndarray, taken: list[int], spacing: float
) -> list[int]:
    """The circles that are `taken`, and then each in `order` that keeps this `spacing`."""
    free, chosen = np.ones(len(radii), dtype=bool), list[int]()
    for k in [*taken, *order]:
        if free[k] or len(chosen) < len(taken):
            chosen.append(k)
            free &= np.linalg.norm(centres - centres[k], axis=1) > spacing * (radii + radii[k])
    return chosen


def _inscribed_circles(section: Section) -> tuple[np.ndarray, np.ndarray]:
    """Those that touch opposite faces: the circumcircles of the rim's Delaunay triangles."""
    gap = half_gap_of(section)
    points = shapely.get_coordinates(section.polygon.simplify(1e-3 * gap).segmentize(gap / 5))
    points = np.unique(points @ [1, 1j])
    corners = points[Delaunay(as_rows(points - points.mean())).simplices]
    a, b = corners[:, 1] - corners[:, 0], corners[:, 2] - corners[:, 0]
    area = (a.conj() * b).imag
    corners, a, b, area = (own[np.abs(area) > 1e-9 * gap**2] for own in (corners, a, b, area))
    centres = corners[:, 0] + 1j * (a * np.abs(b) ** 2 - b * np.abs(a) ** 2) / (2 * area)
    spokes = corners - centres[:, None]
    angles = np.sort(np.angle(spokes), axis=1)
    widest = np.diff(angles, axis=1, append=angles[:, :1] + 2 * np.pi).max(axis=1)
    kept = (2 * np.pi - widest > OPPOSED) & (np.abs(spokes[:, 0]) > SMALLEST * gap)
    kept &= shapely.contains_xy(section.polygon, centres.real, centres.imag)
    return as_rows(centres[kept]), np.abs(spokes[kept, 0])
