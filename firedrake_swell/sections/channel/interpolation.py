"""A land's lengths along the whole rim, by harmonic interpolation within the section.

Each length holds across its wall. So the lengths vary linearly along a wall, stay within their own
range, and never jump a gap from one wall to another.
"""

from dataclasses import dataclass

import numpy as np
import shapely
from scipy.sparse import coo_array, csr_array, diags_array
from scipy.sparse.linalg import splu
from scipy.spatial import Delaunay, KDTree

from ...errors import InputError, place
from ..section import Section
from ..strips import Edge
from .rim_field import RimField, as_rows, following, half_gap_of, sampled_rings

OUTSIDE = 2.0  # half-gaps: a place that is further from the section is not meant for it
TIED = 1e-3  # a part of the rim that is further from a place by only this share is as near
RIM = 1.0  # half-gaps of wall that conduct as the rim does
SAME = 1e-3  # half-gaps between two points of the rim that are one


@dataclass(frozen=True)
class Interpolation:
    """The `weights` [point of the `rings`, place] of the lengths at some places."""

    rings: list[np.ndarray]
    weights: np.ndarray

    def of(self, lengths: np.ndarray) -> RimField:
        return RimField(self.rings, self.weights @ lengths)


def interpolation(section: Section, places: np.ndarray) -> Interpolation:
    """The interpolation from these `places`, which are rows of (y, z)."""
    gap, rings = half_gap_of(section), sampled_rings(section)
    for far in places[shapely.distance(shapely.points(places), section.polygon) > OUTSIDE * gap]:
        raise InputError(
            f"The land has a length at {place(far)}, which is not on the section. Its places must "
            "be in the unit and the position of the drawing."
        )
    owners, feet = _feet(section, rings, places @ [1, 1j])
    rings = _with_points(rings, feet, SAME * gap)
    points = np.concatenate(rings)
    nodes = KDTree(as_rows(points)).query(as_rows(feet))[1]
    weights = np.zeros((len(points), len(places)))
    weights[nodes, owners] = 1
    free = ~weights.any(axis=1)
    weights[~free] /= weights[~free].sum(axis=1, keepdims=True)
    if free.any():
        rows = _laplacian(section, rings)[free]
        weights[free] = -splu(rows[:, free].tocsc()).solve(rows[:, ~free] @ weights[~free])
    return Interpolation(rings, weights)


def _feet(
    section: Section, rings: list[np.ndarray], places: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Where each place's length holds on the rim: the place's number, and the point.

    That is at the nearest points, and across the wall from those unless another place is nearer.
    """
    edge, points = Edge([as_rows(ring) for ring in rings]), np.concatenate(rings)
    after = following(rings)
    steps, before = points[after] - points, np.argsort(after)
    owners, near, ways = [], [], []
    for number, at in enumerate(places):
        feet = points + steps * np.clip(((at - points) / steps).real, 0, 1)
        away = np.abs(feet - at)
        close = SAME * half_gap_of(section)
        least = (away <= np.minimum(away[after], away[before]) + 1e-6 * close) & (
            away <= (1 + TIED) * away.min() + close
        )
        owners += [number] * int(least.sum())
        near += feet[least].tolist()
        inside = away.min() > close and section.polygon.contains(shapely.Point(at.real, at.imag))
        ways += (at - feet if inside else 1j * steps)[least].tolist()
    own, starts, inward = np.array(owners), np.array(near), np.array(ways) / np.abs(ways)
    reach = edge.hit(starts + 1e-6 * half_gap_of(section) * inward, inward)[2]
    across = edge.nearest(starts + reach * inward)
    nearest = KDTree(as_rows(places)).query(as_rows(across))[0]
    kept = (reach > 0) & (np.abs(across - places[own]) <= (1 + TIED) * nearest)
    return np.append(own, own[kept]), np.append(starts, across[kept])


def _with_points(rings: list[np.ndarray], points: np.ndarray, same: float) -> list[np.ndarray]:
    """The `rings`, with these `points` of theirs as vertices too."""
    lines = [shapely.LinearRing(as_rows(ring)) for ring in rings]
    spots = shapely.points(as_rows(points))
    owner, found = shapely.STRtree(lines).query_nearest(spots, all_matches=False)[1], []
    for number, (ring, line) in enumerate(zip(rings, lines, strict=True)):
        closed = np.append(ring, ring[0])
        old = np.append(0, np.cumsum(np.abs(np.diff(closed))))
        new = np.sort(shapely.line_locate_point(line, spots[owner == number]))
        new = new[np.diff(new, prepend=-np.inf) > same]
        new = new[np.abs(new[:, None] - old).min(axis=1) > same]
        found.append(np.interp(np.sort(np.append(old[:-1], new)), old, closed))
    return found


def _laplacian(section: Section, rings: list[np.ndarray]) -> csr_array:
    """That of linear elements on the Delaunay triangles that span the walls, and along the rim.

    The latter (Wentzell's condition) bounds the slope at a place and at an inner corner.
    """
    points, after = np.concatenate(rings), following(rings)
    corners = Delaunay(as_rows(points - points.mean())).simplices
    middles = points[corners].mean(axis=1)
    corners = corners[shapely.contains_xy(section.polygon, middles.real, middles.imag)]
    one, other = np.roll(corners, 1, axis=1).ravel(), np.roll(corners, 2, axis=1).ravel()
    turn = (points[one] - points[corners.ravel()]) / (points[other] - points[corners.ravel()])
    cotangents = np.clip(turn.real / np.maximum(np.abs(turn.imag), 1e-12), -1e6, 1e6)
    shape = len(points), len(points)
    links = coo_array((cotangents, (one, other)), shape).tocsr()
    links = (links + links.T).maximum(0)  # a negative weight could overshoot
    conductances = RIM * half_gap_of(section) / np.abs(points[after] - points)
    along = coo_array((conductances, (np.arange(len(points)), after)), shape)
    links = links + along + along.T
    return csr_array(diags_array(links.sum(axis=1)) - links)
