"""Whether a rectangle is a sheet's frame, or a section with holes. The lines alone can be both."""

from enum import Enum

import numpy as np
import shapely

from ..drawn import METRES, Drawn, extent
from ..overlaps import line_strings
from .faces import Face, View

# The sides in mm of ISO A4 to A0, and of ANSI A to E. A frame is up to MARGINS smaller.
PAPERS = [(210, 297), (297, 420), (420, 594), (594, 841), (841, 1189)]
PAPERS += [(216, 280), (280, 432), (432, 559), (559, 864), (864, 1118)]
MARGINS = 45
THICKEST = 25  # mm: hardly any wall that is extruded is thicker
# A frame is mostly empty: what stands in it takes up less than this, if it is one view or several.
EMPTY, EMPTY_OF_SEVERAL, VERY_EMPTY = 0.55, 0.3, 0.04
ROOMY = 0.55  # the space around a single view, over its size
LARGEST = 2000  # mm: a drawing that is larger has the wrong unit


class Verdict(Enum):
    SECTION, LIKELY_SECTION, EITHER, FRAME = range(4)


class Evidence:
    """What a drawing has beside its outlines. `marks` are its dimensions and loose lines."""

    def __init__(self, drawn: Drawn, hatching: list[np.ndarray], marks: list[np.ndarray]) -> None:
        self._drawn = drawn
        self._filled = shapely.STRtree(shapely.get_parts(drawn.filled) if drawn.filled else [])
        self._hatching = shapely.STRtree(shapely.centroid(line_strings(hatching)))
        self._anchors = shapely.points(np.reshape([own[:2] for own in drawn.labels], (-1, 2)))
        self._marks = np.concatenate([self._anchors, line_strings([*marks, *drawn.annotation])])

    def verdict(self, view: View) -> Verdict:
        face = view.faces[0]
        if self._drawn.is_one_shape:
            return Verdict.SECTION
        if not face.views:
            blank = self._drawn.unit and self._is_paper(view) and not self._is_filled(face)
            return Verdict.FRAME if blank and self._holds_all_marks(view) else Verdict.SECTION
        filled = self._is_filled(face)
        holds_filled = any(self._is_filled(inner.faces[0]) for inner in face.views)
        if filled and not (holds_filled or self._drawn.backdrop):
            return Verdict.SECTION
        if is_rectangle(view.silhouette):
            return self._of_rectangle(view, holds_filled and not filled)
        drilled = all(_is_round(inner.silhouette) for inner in face.views)
        return Verdict.EITHER if holds_filled and not (filled or drilled) else Verdict.SECTION

    def _of_rectangle(self, view: View, holds_filled: bool) -> Verdict:
        """Whether a rectangle is a frame.

        Two signs of one decide it, and one leaves it in doubt.
        """
        face, titled = view.faces[0], len(view.faces) > 1
        shapes = [inner.silhouette for inner in face.views]
        taken = sum(shape.area for shape in shapes) / view.silhouette.area
        paper, thick = self._is_paper(view), self._is_thick(face)
        if taken > (EMPTY if len(shapes) == 1 else EMPTY_OF_SEVERAL):
            if paper and len(shapes) == 1 and face.views[0].inner:  # a sheet's edge and its border
                return Verdict.FRAME
            return Verdict.EITHER if holds_filled else Verdict.SECTION
        intricate = any(inner.inner for inner in face.views) or not all(map(_is_plain, shapes))
        annotated = self._holds_all_marks(view)
        sure = holds_filled or titled or (paper and self._drawn.unit)
        if holds_filled and self._drawn.backdrop:  # the border of a page
            return Verdict.FRAME
        if (sure and intricate) or (titled and (thick or paper)) or (paper and thick and annotated):
            return Verdict.FRAME
        if holds_filled or intricate or paper or titled or (thick and annotated):
            return Verdict.EITHER
        if (thick or annotated or taken < VERY_EMPTY) and not all(map(_is_round, shapes)):
            return Verdict.EITHER
        doubtful = thick or self._drawn.backdrop
        clearance = face.polygon.exterior.distance(shapes[0]) / sides_of(shapes[0])[1]
        if len(shapes) == 1 and clearance > ROOMY:
            astray = _is_off_both_axes(shapes[0], view.silhouette)
            marked = astray and (thick or shapely.intersects(face.polygon, self._marks).any())
            texts = shapely.contains(face.polygon, self._anchors).any()
            if marked or texts or (thick and self._drawn.unit == "mm"):
                return Verdict.EITHER
            doubtful = doubtful or astray
        return Verdict.LIKELY_SECTION if doubtful else Verdict.SECTION

    def _is_filled(self, face: Face) -> bool:
        painted = self._filled.query(face.polygon.point_on_surface(), "within")
        return len(painted) > 0 or len(self._hatching.query(face.polygon, "contains")) > 2

    def _is_paper(self, view: View) -> bool:
        millimetres = self._millimetres(view.silhouette) * np.array(sides_of(view.silhouette))
        margins = np.subtract(PAPERS, millimetres)
        fits = ((margins > -1) & (margins < MARGINS)).all(axis=1).any()
        return bool(fits) and is_rectangle(view.silhouette)

    def _is_thick(self, face: Face) -> bool:
        thickness = 2 * face.polygon.area / face.polygon.length
        return bool(self._drawn.unit) and self._millimetres(face.polygon) * thickness > THICKEST

    def _millimetres(self, shape: shapely.Geometry) -> float:
        """The drawing's unit in mm. Some programs write metres, whatever is meant."""
        stated = 1e3 * METRES[self._drawn.unit or "mm"]
        return 1.0 if stated >= 100 and stated * extent(shape) > LARGEST else stated

    def _holds_all_marks(self, view: View) -> bool:
        """Whether all texts and dimensions lie inside it, as in a frame and not in a section."""
        within, face = view.silhouette.buffer(0), view.faces[0].polygon
        shapely.prepare([within, face])
        return bool(
            shapely.covers(within, self._marks).all() and shapely.contains(face, self._marks).any()
        )


def sides_of(shape: shapely.Geometry) -> tuple[float, float]:
    """The sides of the smallest rectangle around a shape, the shorter first."""
    corners = np.resize(shapely.get_coordinates(shape.minimum_rotated_rectangle), (3, 2))
    short, long = sorted(np.linalg.norm(np.diff(corners, axis=0), axis=1))
    return float(short), float(long)


def is_rectangle(shape: shapely.Geometry) -> bool:
    return bool(shape.area > 0.995 * np.prod(sides_of(shape)))


def _is_round(shape: shapely.Geometry) -> bool:
    """Whether a shape is plain and has no corner: a circle, an ellipse or a slot."""
    corners = shapely.get_num_coordinates(shape.convex_hull.simplify(1e-4 * shape.length))
    return _is_plain(shape) and corners > 13


def _is_plain(shape: shapely.Geometry) -> bool:
    """Whether a shape is convex and unchanged by a half turn, as machined holes are."""
    hull = shape.convex_hull
    turned = shapely.transform(hull, lambda at: 2 * shapely.get_coordinates(hull.centroid) - at)
    return bool((hull & turned).area > 0.995 * hull.area and shape.area > 0.995 * hull.area)


def _is_off_both_axes(shape: shapely.Geometry, rectangle: shapely.Geometry) -> bool:
    """Whether a shape is off both axes of its rectangle, as a view may be and a bore is not."""
    sides = np.diff(shapely.get_coordinates(rectangle.minimum_rotated_rectangle)[:3], axis=0)
    offset = np.subtract(shape.centroid.coords[0], rectangle.centroid.coords[0])
    return bool((np.abs(sides @ offset) > 1e-3 * (sides**2).sum(axis=1)).all())
