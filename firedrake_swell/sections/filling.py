"""The area that closed lines enclose, by a fill rule."""

import numpy as np
import shapely

from .overlaps import crossing_pairs, line_strings, near_pairs, segments_of

EMPTY = shapely.Polygon()


def enclosed(lines: list[np.ndarray], even_odd: bool) -> shapely.Geometry:
    """The area where the winding number is odd, or else nonzero. Open rings are closed first."""
    rings = [np.vstack([line, line[:1]]) for line in lines if len(line) > 2]
    if not rings:
        return EMPTY
    if len(rings) == 1 and len(rings[0]) < 100 and (simple := shapely.Polygon(rings[0])).is_valid:
        return simple
    crossing_pairs(rings)
    faces, windings = _faces(rings)
    if not len(faces):
        return EMPTY
    return shapely.union_all(faces[windings % 2 == 1 if even_odd else windings != 0])


def covered_by(rings: list[np.ndarray]) -> shapely.Polygon:
    """The largest piece of what an outline and its holes cover, if they may cross.

    It has a positive winding number, so a place that is covered twice is solid, and no two of its
    rings touch.
    """
    outline, *holes = (_anticlockwise(np.vstack([ring, ring[:1]])) for ring in rings)
    faces, windings = _faces([outline, *(hole[::-1] for hole in holes)])
    pieces = shapely.get_parts(shapely.union_all(faces[windings > 0]))
    return max(pieces, key=lambda piece: piece.area)


def _anticlockwise(ring: np.ndarray) -> np.ndarray:
    """By its signed area, since Shapely's test can be wrong for a ring that crosses itself."""
    y, z = (ring - ring[0]).T
    return ring if y[:-1] @ z[1:] > y[1:] @ z[:-1] else ring[::-1]


def _faces(rings: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The faces into which closed `rings` cut the plane, and the winding number of each."""
    noded = shapely.union_all(line_strings(rings))
    faces = shapely.get_parts(shapely.polygonize(shapely.get_parts(noded)))
    faces = faces[shapely.is_valid(faces)]
    return faces, _windings(rings, shapely.get_coordinates(shapely.point_on_surface(faces)))


def _windings(rings: list[np.ndarray], points: np.ndarray) -> np.ndarray:
    """Each point's winding number, by the signed crossings of a ray to its right."""
    segments, _ = segments_of(rings)
    far = np.column_stack([np.full(len(points), segments[..., 0].max()), points[:, 1]])
    rays = shapely.linestrings(np.stack([points, far], axis=1))
    point, segment = near_pairs(rays, shapely.linestrings(segments))
    start, end = (segments[segment, k] - points[point] for k in (0, 1))
    rises = (end[:, 1] > 0).astype(int) - (start[:, 1] > 0)
    ahead = rises * (start[:, 0] * end[:, 1] - start[:, 1] * end[:, 0]) > 0
    return np.bincount(point, rises * ahead, len(points)).astype(int)


def areas_in(geometry: shapely.Geometry) -> shapely.Geometry:
    """A geometry's polygons, without the lines and points that an intersection can leave."""
    if geometry.geom_type in ("Polygon", "MultiPolygon"):
        return geometry
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return shapely.MultiPolygon([part for part in parts if part.area])


def lines_in(geometry: shapely.Geometry) -> list[np.ndarray]:
    parts = shapely.get_parts(shapely.get_parts(geometry))
    return [shapely.get_coordinates(part) for part in parts[shapely.length(parts) > 0]]
