"""The shapes that an SVG file draws, in their order, each with its style, place and clips."""

import math
import re
from dataclasses import dataclass, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ...errors import InputError
from ..curves import CHORD_ANGLE, SKETCH_ANGLE
from ..drawn import ANNOTATION_LAYER, Label, PointCount, check_extent
from .coordinates import (
    IDENTITY,
    Viewport,
    affine,
    applied,
    fitted,
    length,
    shifted,
    transform_of,
    view_box,
)
from .document import INKSCAPE, Document
from .paths import SHAPES, outlines
from .styles import Style, Styles

GROUPS, TEXTS = ("g", "a", "switch"), ("text", "flowRoot")
DRAWN = (*SHAPES, *GROUPS, *TEXTS, "use", "svg", "image", "foreignObject")
UNSUPPORTED_ELEMENTS = ("animate", "animateMotion", "animateTransform", "set")
UNSUPPORTED = ("rotate", "scale", "translate", "mask-image", "animation", "animation-name")
EFFECTS = ("clip-path", "mask", "filter", "mix-blend-mode")
HARMLESS_FILTERS = ("feGaussianBlur", "feDropShadow")  # they move no edge
# The ids under which Matplotlib and Cairo write letters and axes as paths.
LETTERING = re.compile(r"text_\d+|matplotlib\.axis_\d+|legend_\d+|glyph-?\d+-\d+")


class Clip(NamedTuple):
    """A "clipPath", "mask" or "viewport". A `slack` one only leads to a note."""

    kind: str
    shapes: list["Shape"]
    slack: bool = False


@dataclass(frozen=True)
class Place:
    """The state that an element inherits from its ancestors, whose `ids` come outermost first."""

    style: Style
    matrix: np.ndarray
    viewport: Viewport
    opacity: float = 1.0
    chosen: bool = True
    annotating: str = ""  # the name of a layer of annotation, or "lettering"
    ids: tuple[str, ...] = ()


@dataclass(eq=False)
class Shape:
    """A drawn element, with its `lines` in the page's coordinates."""

    lines: list[np.ndarray]
    place: Place
    clips: tuple[Clip, ...] = ()


class Scene:
    """A walk through `use`, `symbol`, `switch` and nested viewports, on one `layer` or all."""

    def __init__(self, document: Document, styles: Styles, layer: str | None) -> None:
        self._document, self._styles, self._layer = document, styles, (layer or "").lower()
        self._outlines: dict[object, list[np.ndarray]] = {}
        self._points, self._visits = PointCount(), 0
        self.labels: list[Label] = []
        self.notes: dict[str, None] = {}

    def shapes(self, viewport: Viewport) -> list[Shape]:
        return self._visit(
            self._document.root, Place({}, IDENTITY, viewport, 1, not self._layer), 0
        )

    def _visit(
        self, element: Element, outer: Place, depth: int, use: Place | None = None
    ) -> list[Shape]:
        self._visits += 1
        check_extent(self._visits - 1, depth, "groups or clips")
        tag = element.tag
        if tag in UNSUPPORTED_ELEMENTS:
            raise InputError(f"It has an animation, <{tag}>, which is not supported.")
        if not (tag in DRAWN or (use and tag == "symbol")) or not _applies(element):
            return []
        style = self._styles.of(element, outer.style)
        if style.get("display") == "none" and not self._is_the_layer(element):
            return []
        if tag in TEXTS:
            self._add_label(element, style, outer)
            return []
        place = self._place(element, style, outer)
        if tag in SHAPES:
            found = self._shape(element, place)
            self._children(element, place, depth, UNSUPPORTED_ELEMENTS)
        elif tag == "use":
            x, y = map(length, (style.get(name, "0") for name in "xy"), place.viewport)
            place = replace(place, matrix=place.matrix @ shifted(x, y))
            used = self._document.used_by(element)
            found = [] if used is None else self._visit(used, place, depth + 1, place)
        elif tag in ("svg", "symbol") and depth:
            found = self._in_viewport(element, place, depth, use.style if use else {})
        elif tag in ("image", "foreignObject"):
            found = []
            if place.chosen and tag == "image":
                self.notes["It has an image, which cannot be read and was left out."] = None
        else:
            found = self._children(element, place, depth)
        affected = not style.keys().isdisjoint(EFFECTS)
        if affected and any(own.place.chosen and not own.place.annotating for own in found):
            self._apply_effects(found, place, depth)
        return found

    def _children(
        self, element: Element, place: Place, depth: int, only: tuple[str, ...] = ()
    ) -> list[Shape]:
        children = [child for child in element if not only or child.tag in only]
        if element.tag == "switch":
            children = [c for c in children if c.tag in DRAWN and _applies(c)][:1]
        found = []
        for child in children:
            found += self._visit(child, place, depth + 1)
        return found

    def _is_the_layer(self, element: Element) -> bool:
        return bool(self._layer) and self._layer in map(str.lower, names_of(element))

    def _place(self, element: Element, style: Style, outer: Place) -> Place:
        for name in style.keys() & UNSUPPORTED:
            if style[name] != "none":
                raise InputError(f"It uses the CSS property {name}, which is not supported.")
        matrix, name = outer.matrix, element.get("id", "")
        if "transform" in style:
            if style.get("transform-box", "view-box") != "view-box":
                raise InputError("It uses the CSS property transform-box, which is not supported.")
            matrix = matrix @ transform_of(style, outer.viewport)
        label = element.get(f"{INKSCAPE}label", "") if element.get(f"{INKSCAPE}groupmode") else ""
        annotating = outer.annotating or (label if ANNOTATION_LAYER.search(label) else "")
        # Inkscape keeps the words of a text that has been turned into paths.
        words = "aria-label" in element.attrib and name.startswith(("text", "flowRoot"))
        if words or LETTERING.fullmatch(name):
            annotating = annotating or "lettering"
        chosen = self._is_the_layer(element)
        opacity = outer.opacity * share(style.get("opacity", "1"))
        marks = outer.chosen or chosen, "" if chosen else annotating, (*outer.ids[-1:], name)
        return Place(style, matrix, outer.viewport, opacity, *marks)

    def _shape(self, element: Element, place: Place) -> list[Shape]:
        if place.style.get("visibility") in ("hidden", "collapse"):
            place = replace(place, opacity=0)  # it still counts in a bounding box
        if math.isnan(place.viewport.width) and place.style.get("width") == "100%":
            return []  # the background of a page that has no size
        seen = place.chosen and not place.annotating
        step = CHORD_ANGLE if seen else SKETCH_ANGLE
        if (key := (element, place.viewport, step)) not in self._outlines:
            self._outlines[key] = outlines(element, place.style, place.viewport, step)
        self._points.add(sum(map(len, self._outlines[key])))
        lines = [applied(place.matrix, line) for line in self._outlines[key]]
        return [Shape(lines, place)] if lines else []

    def _add_label(self, element: Element, style: Style, outer: Place) -> None:
        """Keep a text for the picture. One that cannot be placed is skipped."""
        anchors = (own for own in element.iter() if "x" in own.attrib)
        anchor = next(anchors, element)
        try:
            at = [float(anchor.get(name, "0").replace(",", " ").split()[0]) for name in "xy"]
            x, y = applied(outer.matrix @ transform_of(style, outer.viewport), np.array(at))
        except (ValueError, IndexError):
            return
        self.labels.append(Label(x, y, "".join(element.itertext())))

    def _in_viewport(self, element: Element, place: Place, depth: int, use: Style) -> list[Shape]:
        own = {n: v for style in (place.style, use) for n, v in style.items() if v != "auto"}
        box, stated = view_box(element), "width" in own or "height" in own
        if not (box or stated) and math.isnan(place.viewport.width):
            return self._children(element, place, depth)
        sides = (own.get(name, "100%") for name in ("width", "height"))
        size = Viewport(*map(length, sides, place.viewport))
        if min(size) <= 0:
            return []
        corner = (place.style.get(name, "0") for name in "xy")
        matrix = place.matrix @ shifted(*map(length, corner, place.viewport))
        inner = replace(place, matrix=matrix, viewport=Viewport(*box[2:]) if box else size)
        if box:
            rule = element.get("preserveAspectRatio", "")
            inner = replace(inner, matrix=matrix @ fitted(box, size, rule))
        found = self._children(element, inner, depth)
        if place.style.get("overflow") not in ("visible", "auto"):
            # Programs differ on whether a symbol without a size is cut at its origin.
            slack = element.tag == "symbol" and not (box or stated)
            _add_clip(found, Clip("viewport", [_rectangle(matrix, 0, 0, *size)], slack))
        return found

    def _apply_effects(self, shapes: list[Shape], place: Place, depth: int) -> None:
        style = place.style
        if style.get("mix-blend-mode", "normal") != "normal":
            raise InputError("It uses the CSS property mix-blend-mode, which is not supported.")
        if style.get("filter", "none") != "none":
            found = self._document.referred_to(style["filter"])
            steps = ["filter"] if found is None else [step.tag for step in found]
            for step in (step for step in steps if step not in HARMLESS_FILTERS):
                raise InputError(f"It has a filter, with {step[:40]}, which is not supported.")
            self.notes["Its blur or shadow, which a filter draws, was left out."] = None
        for name, kind in (("clip-path", "clipPath"), ("mask", "mask")):
            if (value := style.get(name, "none")) == "none":
                continue
            if not value.lower().startswith("url("):
                raise InputError(f"Its {name} is a CSS shape, which is not supported.")
            source = self._document.referred_to(value)
            if source is not None and source.tag == kind:
                self._apply_clip(source, shapes, place, depth + 2)

    def _apply_clip(self, source: Element, shapes: list[Shape], place: Place, depth: int) -> None:
        check_extent(0, depth, "clips")
        style, matrix = self._styles.where_it_stands(source), place.matrix
        if any(own.tag in (*TEXTS, "image") for own in source.iter()):
            raise InputError(f"Its {source.tag} has text or an image, which is not supported.")
        if style.get("mask-type", "luminance") != "luminance":
            raise InputError("It has a mask of the mask-type alpha, which is not supported.")
        if source.tag == "clipPath":
            matrix = matrix @ transform_of(style, place.viewport)
        else:
            _add_clip(shapes, Clip("viewport", [_mask_region(source, shapes, place)]))
        if "objectBoundingBox" in (source.get("clipPathUnits"), source.get("maskContentUnits")):
            matrix = matrix @ _bounding_box(shapes, place.matrix)
        inner = Place(style, matrix, place.viewport)
        only = (*SHAPES, "use") if source.tag == "clipPath" else ()
        _add_clip(shapes, Clip(source.tag, self._children(source, inner, depth, only)))
        self._apply_effects(shapes, replace(place, style=style), depth)


def names_of(element: Element) -> list[str]:
    """The names by which an element can be asked for as a layer."""
    return [value for key, value in element.items() if key == "id" or key.endswith("}label")]


def share(text: str) -> float:
    """An opacity, from 0 to 1."""
    return 1.0 if text == "1" else min(max(length(text, 1), 0.0), 1.0)


def _applies(element: Element) -> bool:
    """Whether an element's conditions hold, for a viewer in English that has no extensions."""
    language = element.get("systemLanguage", "en")
    return "requiredExtensions" not in element.attrib and bool(re.search(r"(^|,) *en\b", language))


def _add_clip(shapes: list[Shape], clip: Clip) -> None:
    for shape in shapes:
        shape.clips += (clip,)


def _rectangle(matrix: np.ndarray, x: float, y: float, width: float, height: float) -> Shape:
    corners = np.array([(0, 0), (1, 0), (1, 1), (0, 1), (0, 0)]) * [width, height] + [x, y]
    return Shape([applied(matrix, corners)], Place({}, matrix, Viewport(width, height)))


def _bounding_box(shapes: list[Shape], matrix: np.ndarray) -> np.ndarray:
    """The matrix from the unit square to the shapes' box, in the coordinates before `matrix`."""
    points = np.concatenate([line for shape in shapes for line in shape.lines])
    own = (points - matrix[:2, 2]) @ np.linalg.pinv(matrix[:2, :2]).T
    (x, y), (width, height) = own.min(axis=0), np.ptp(own, axis=0)
    return affine(width, 0, 0, height, x, y)


def _mask_region(mask: Element, shapes: list[Shape], place: Place) -> Shape:
    usual = {"x": "-10%", "y": "-10%", "width": "120%", "height": "120%"}
    matrix, whole = place.matrix, place.viewport
    if mask.get("maskUnits") != "userSpaceOnUse":
        matrix, whole = matrix @ _bounding_box(shapes, matrix), Viewport(1, 1)
    return _rectangle(matrix, *map(length, (mask.get(n, usual[n]) for n in usual), whole * 2))
