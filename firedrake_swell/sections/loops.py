"""Closed rings, checked and ordered as one outline and its holes."""

import numpy as np
import shapely

from .. import checks
from ..errors import InputError, place
from .drawn import SNAP, extent
from .overlaps import crossing_pairs


def nested(rings: list[np.ndarray]) -> list[np.ndarray]:
    """The outer ring, anticlockwise, and then the holes, clockwise. None repeats a point."""
    if not rings:
        raise InputError("It has no outline.")
    if len(rings) > checks.MAX_HOLES + 1:
        raise InputError(
            f"It has {len(rings)} outlines; a section may have {checks.MAX_HOLES} holes."
        )
    polygons = sorted((_polygon(ring) for ring in rings), key=lambda found: -found.area)
    rims = [polygon.exterior for polygon in polygons]
    shapely.prepare([*polygons, *rims])
    for k, hole in enumerate(polygons[1:], 1):
        for other, rim in zip(polygons[:k], rims, strict=False):
            if rim.intersects(rims[k]):
                crossing_pairs([shapely.get_coordinates(own) for own in (rim, rims[k])])
                meeting = shapely.get_coordinates(rim & rims[k])
                raise InputError(f"Two outlines cross or touch at {place(meeting[0])}.")
            if other.contains(hole) != (other is polygons[0]):
                raise InputError(
                    "It has more than one piece: there are separate outlines at "
                    f"{place(other.exterior.coords[0])} and {place(hole.exterior.coords[0])}."
                )
    whole = shapely.Polygon(polygons[0].exterior, [hole.exterior for hole in polygons[1:]])
    return rings_of(whole)


def rings_of(polygon: shapely.Polygon) -> list[np.ndarray]:
    """A polygon's rings, ordered and oriented as by `nested`."""
    polygon = shapely.orient_polygons(polygon)
    return [np.array(ring.coords)[:-1] for ring in (polygon.exterior, *polygon.interiors)]


def _polygon(ring: np.ndarray) -> shapely.Polygon:
    steps = np.linalg.norm(ring - np.roll(ring, 1, axis=0), axis=1)
    points = ring[steps > 1e-9 * np.ptp(ring, axis=0).max()]
    if len(points) < 3 or _is_straight(points):
        raise InputError(f"The outline at {place(ring[0])} encloses no area.")
    polygon = shapely.Polygon(points)
    if polygon.is_valid:
        return polygon
    crossing_pairs([np.vstack([points, points[:1]])])
    # A loop or a spike below the joining tolerance is a slip of the pen.
    faces = shapely.get_parts(
        shapely.polygonize(shapely.get_parts(shapely.union_all([polygon.exterior])))
    )
    kept = [face for face in faces if not is_sliver(face, extent(polygon))]
    if len(kept) == 1 and all(
        is_sliver(shapely.Polygon(r), extent(polygon)) for r in kept[0].interiors
    ):
        return shapely.Polygon(kept[0].exterior)
    raise InputError(f"The outline crosses itself at {place(crossing(polygon))}.")


def is_sliver(polygon: shapely.Polygon, size: float) -> bool:
    """Whether it is thinner than the joining tolerance of a drawing of that `size`."""
    return bool(2 * polygon.area < SNAP / 2 * size * polygon.length)


def crossing(polygon: shapely.Polygon) -> list[float]:
    """The place at which an invalid outline crosses or touches itself."""
    return [float(x) for x in shapely.is_valid_reason(polygon).rpartition("[")[2][:-1].split()]


def _is_straight(points: np.ndarray) -> bool:
    spread = np.linalg.svd(points - points.mean(axis=0), compute_uv=False)
    return bool(spread[1] <= 1e-9 * spread[0])
