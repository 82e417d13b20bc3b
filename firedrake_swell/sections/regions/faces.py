"""The closed regions of some lines, as a CAD program's boundary command finds them."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import shapely

from ..drawn import extent
from ..loops import is_sliver
from ..overlaps import check_regions, groups, line_strings, near_pairs


@dataclass(eq=False)
class Face:
    """A region, with a hole for each of the `views` that stand in it."""

    polygon: shapely.Polygon
    views: list["View"] = field(default_factory=list)


@dataclass(eq=False)
class View:
    """Faces that touch each other, the largest first."""

    faces: list[Face]

    @cached_property
    def silhouette(self) -> shapely.Geometry:
        shells = [shapely.Polygon(face.polygon.exterior) for face in self.faces]
        return shells[0] if len(shells) == 1 else shapely.union_all(shells)

    @property
    def inner(self) -> list["View"]:
        return [view for face in self.faces for view in face.views]


@dataclass
class Arrangement:
    """A drawing's planar subdivision. `outermost` are the `views` that lie in no face.

    `letters` are those that were taken for exploded text, and so make no holes.
    """

    views: list[View]
    outermost: list[View]
    letters: list[View] = field(default_factory=list)

    @property
    def faces(self) -> list[Face]:
        return [face for view in self.views for face in view.faces]

    @property
    def covered(self) -> float:
        """The areas of all its views, each with its holes filled."""
        return sum(shapely.Polygon(face.polygon.exterior).area for face in self.faces)


def arrangement(lines: list[np.ndarray]) -> Arrangement:
    """Cut the lines where they cross, and find their faces. Slivers are dropped."""
    polygons = _polygons(lines)
    rims = shapely.get_exterior_ring(polygons)
    shapely.prepare(rims)
    one, other = near_pairs(rims, rims)
    larger = shapely.get_num_coordinates(rims) + np.arange(len(rims)) / (len(rims) + 1)
    one, other = (own[larger[one] > larger[other]] for own in (one, other))
    touching = shapely.intersects(rims[one], rims[other])
    owners = groups(len(rims), np.column_stack([one, other])[touching].tolist())
    sizes = np.zeros(len(rims))
    np.maximum.at(sizes, owners, [extent(rim) for rim in rims])
    members: dict[int, list[Face]] = {}
    for polygon, owner in zip(polygons, owners.tolist(), strict=True):
        if not is_sliver(polygon, sizes[owner]):
            members.setdefault(owner, []).append(Face(_without_slivers(polygon)))
    views = [View(sorted(faces, key=lambda f: -f.polygon.area)) for faces in members.values()]
    return _nested(views)


def _polygons(lines: list[np.ndarray]) -> np.ndarray:
    if not lines:
        return np.empty(0, dtype=object)
    merged = shapely.line_merge(shapely.multilinestrings(line_strings(lines)))
    noded = shapely.get_parts(shapely.union_all(shapely.get_parts(merged)))
    tips = np.concatenate([shapely.get_coordinates(shapely.get_point(noded, k)) for k in (0, -1)])
    places, ends = np.unique(tips @ [1, 1j], return_inverse=True)
    check_regions(len(places), ends.reshape(2, -1).T.tolist())
    return shapely.get_parts(shapely.polygonize(noded))


def _without_slivers(polygon: shapely.Polygon) -> shapely.Polygon:
    size, holes = extent(polygon), list(polygon.interiors)
    kept = [hole for hole in holes if not is_sliver(shapely.Polygon(hole), size)]
    return polygon if len(kept) == len(holes) else shapely.Polygon(polygon.exterior, kept)


def _nested(views: list[View]) -> Arrangement:
    holes = [
        (f, shapely.Polygon(ring)) for v in views for f in v.faces for ring in f.polygon.interiors
    ]
    holes.sort(key=lambda pair: -pair[1].area)
    areas = np.array([area for _, area in holes], dtype=object)
    shapely.prepare(areas)
    points = np.array([view.faces[0].polygon.point_on_surface() for view in views], dtype=object)
    point, hole = near_pairs(points, areas)
    inside, smallest = shapely.contains(areas[hole], points[point]), np.full(len(views), -1)
    np.maximum.at(smallest, point[inside], hole[inside])
    for view, k in zip(views, smallest.tolist(), strict=True):
        if k >= 0:
            holes[k][0].views.append(view)
    return Arrangement(views, [view for view, k in zip(views, smallest, strict=True) if k < 0])
