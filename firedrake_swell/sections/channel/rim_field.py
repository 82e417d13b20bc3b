"""Values along the rim of a section, which vary linearly between its points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import shapely
from scipy.spatial import KDTree

from ..loops import rings_of
from ..section import Section

SPACING, FLATNESS = 0.5, 2e-4  # of the rim's points, in half-gaps
NEIGHBOURS = 48  # sides, that have a say at a point off the rim


def half_gap_of(section: Section) -> float:
    """Its area over its perimeter, which is half the thickness of a sheet."""
    return section.area / section.polygon.length


def sampled_rings(section: Section) -> list[np.ndarray]:
    """Its rings as complex numbers, with points close enough to carry values."""
    gap = half_gap_of(section)
    plain = section.polygon.simplify(FLATNESS * gap).segmentize(SPACING * gap * (1 + 1e-9))
    return [ring @ [1, 1j] for ring in rings_of(plain)]


def following(rings: list[np.ndarray]) -> np.ndarray:
    """For the points of all `rings` in turn, the number of the next one in its ring."""
    starts = np.cumsum([0, *map(len, rings)])[:-1]
    return np.concatenate(
        [
            start + np.roll(np.arange(len(ring)), -1)
            for start, ring in zip(starts, rings, strict=True)
        ]
    )


def as_rows(points: np.ndarray) -> np.ndarray:
    """Complex numbers as (y, z)."""
    return np.stack([points.real, points.imag], axis=-1)


def below_with_slopes(
    rings: list[np.ndarray], values: np.ndarray, onward: np.ndarray, back: np.ndarray
) -> np.ndarray:
    """The largest values below these that rise at most so much to the next point, or back."""
    found = []
    for parts in zip(
        *(RimField(rings, own).by_ring() for own in (values, onward, back)), strict=True
    ):
        own, *steps = (np.tile(part, 3) for part in parts)
        up, down = (np.cumsum(step) - step for step in steps)
        ahead = np.minimum.accumulate(own - up) + up
        behind = np.minimum.accumulate((own + down)[::-1])[::-1] - down
        found.append(np.split(np.minimum(ahead, behind), 3)[1])
    return np.concatenate(found)


@dataclass(frozen=True)
class RimField:
    """`values` at the points of all `rings` in turn. Points are complex numbers."""

    rings: list[np.ndarray]
    values: np.ndarray

    @cached_property
    def points(self) -> np.ndarray:
        return np.concatenate(self.rings)

    def by_ring(self) -> list[np.ndarray]:
        return np.split(self.values, np.cumsum([len(ring) for ring in self.rings])[:-1])

    def nearest(self, points: np.ndarray) -> np.ndarray:
        """The values at the nearest places on the rim."""
        side = self._sides.query_nearest(shapely.points(as_rows(points)), all_matches=False)[1]
        return self._projected(points, side)[0]

    def extended(self, points: np.ndarray) -> np.ndarray:
        """The values continued off the rim, by Shepard's method with Franke and Little's cut-off.

        They hardly change along a normal, and blend where two sides are equally near.
        """
        count = min(NEIGHBOURS, len(self.points))
        reach, sides = self._middles.query(as_rows(points), count)
        values, distances = self._projected(points[:, None], sides)
        lengths = np.abs(self._steps)
        cut_off = (1 - reach / (reach[:, -1:] * (1 + 1e-6))) ** 2
        weights = lengths[sides] * cut_off / (distances + 1e-6 * lengths.mean()) ** 4
        return (weights * values).sum(axis=1) / weights.sum(axis=1)

    @cached_property
    def _next(self) -> np.ndarray:
        return following(self.rings)

    @cached_property
    def _steps(self) -> np.ndarray:
        return self.points[self._next] - self.points

    @cached_property
    def _sides(self) -> shapely.STRtree:
        ends = np.column_stack([self.points, self.points[self._next]])
        return shapely.STRtree(shapely.linestrings(as_rows(ends)))

    @cached_property
    def _middles(self) -> KDTree:
        return KDTree(as_rows(self.points + self._steps / 2))

    def _projected(self, points: np.ndarray, side: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value at the nearest place on each `side`, and the distance from that."""
        starts, steps = self.points[side], self._steps[side]
        share = np.clip(((points - starts) / steps).real, 0, 1)
        values = (1 - share) * self.values[side] + share * self.values[self._next[side]]
        return values, np.abs(starts + share * steps - points)
