"""Text that has been exploded into outlines, and would else pass for holes."""

import numpy as np
import shapely

from ..drawn import extent
from ..overlaps import groups, near_pairs
from .faces import Arrangement, Face, View

LARGEST_LETTER = 0.06  # of the region that it stands in
SPACING = 0.4  # between the letters of a word, over their size


def strip_lettering(regions: Arrangement) -> None:
    """Close the holes that letters make, and list those letters."""
    for face in (face for face in regions.faces if len(face.views) > 1):
        if letters := _letters_in(face):
            points = shapely.MultiPoint([v.faces[0].polygon.point_on_surface() for v in letters])
            holes = [r for r in face.polygon.interiors if not shapely.Polygon(r).intersects(points)]
            face.polygon = shapely.Polygon(face.polygon.exterior, holes)
            face.views = [view for view in face.views if view not in letters]
            regions.letters += letters


def _letters_in(face: Face) -> set[View]:
    """Small shapes that stand close together, where some are not convex, as no row of bores is."""
    largest = LARGEST_LETTER * extent(face.polygon)
    small = [view for view in face.views if extent(view.silhouette) < largest]
    shapes = np.array([view.silhouette for view in small], dtype=object)
    odd = shapely.area(shapes) < 0.97 * shapely.area(shapely.convex_hull(shapes))
    if not odd.any():
        return set()
    reaches = SPACING * np.array([extent(shape) for shape in shapes])
    left, bottom, right, top = shapely.bounds(shapes).T
    around = shapely.box(left - reaches, bottom - reaches, right + reaches, top + reaches)
    words = groups(len(small), near_pairs(around, shapes).T.tolist())
    lettered = (np.bincount(words) > 1) & (np.bincount(words, odd) > 0)
    return {view for view, word in zip(small, words, strict=True) if lettered[word]}
