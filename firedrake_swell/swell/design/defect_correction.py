"""Defect correction: how far to move a design's aim, so that its forward run hits the target."""

from collections.abc import Sequence

import numpy as np
import shapely

from ...sections.section import Section

SAMPLES = 6  # of the edge, in each width of the smoothing
DAMPING = 0.05  # of a move along a straight edge, which no miss determines


def misses_at(points: np.ndarray, aim: Section, extrudates: Sequence[Section]) -> np.ndarray:
    """From the `extrudates` to the `aim`, summed over them, at its places nearest to `points`."""
    wanted = _nearest(aim, points)
    return sum((wanted - _nearest(own, wanted) for own in extrudates), np.zeros_like(points))


def smoothed_misses_at(
    points: np.ndarray, aim: Section, extrudates: Sequence[Section], width: float
) -> np.ndarray:
    """The shifts that best give those misses within about a `width` along the edge.

    This is the method of Lucas and Kanade. It moves a corner as a whole, and so leaves out the
    detail that a coarse forward run has wrong, which the inverse would make into ripples.
    """
    rings = [shapely.LinearRing(ring) for ring in aim.rings]
    places, moves = shapely.points(points), np.zeros_like(points)
    owners = shapely.distance(places[:, None], rings).argmin(axis=1)
    for number, ring in enumerate(rings):
        along = np.linspace(0, ring.length, int(SAMPLES * ring.length / width) + 8, endpoint=False)
        at = shapely.get_coordinates(shapely.line_interpolate_point(ring, along))
        normals = (np.roll(at, -1, axis=0) - np.roll(at, 1, axis=0)) @ [[0, -1], [1, 0]]
        normals /= np.linalg.norm(normals, axis=1, keepdims=True)
        apart = np.abs(shapely.line_locate_point(ring, places[owners == number])[:, None] - along)
        weights = np.exp(-((np.minimum(apart, ring.length - apart) / width) ** 2) / 2)
        weights /= weights.sum(axis=1, keepdims=True)
        matrices = np.einsum("ps,sa,sb->pab", weights, normals, normals) + DAMPING * np.eye(2)
        pulls = (1 + DAMPING) * weights @ misses_at(at, aim, extrudates)
        moves[owners == number] = np.linalg.solve(matrices, pulls[..., None])[..., 0]
    return moves


def _nearest(section: Section, points: np.ndarray) -> np.ndarray:
    """The points of its outline that are nearest to these."""
    lines = shapely.shortest_line(section.polygon.boundary, shapely.points(points))
    return shapely.get_coordinates(lines)[::2]
