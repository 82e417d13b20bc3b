"""What is seen of some shapes, by the painter's algorithm: each covers those before it."""

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import shapely

from ... import checks
from ...errors import InputError
from ..drawn import SNAP, extent
from ..filling import EMPTY, areas_in, enclosed, lines_in
from ..overlaps import crossing_pairs, near_pairs, too_tangled
from .document import Document
from .scene import Clip, Shape, share
from .styles import colour

Colour = tuple[float, ...] | str  # red, green and blue; or the address of a gradient or a pattern
WHITE, BLACK = (1.0, 1.0, 1.0), (0.0, 0.0, 0.0)
PAINT_SERVERS = ("linearGradient", "radialGradient", "pattern", "hatch", "solidColor")
FAINT, OPAQUE = 0.02, 0.95  # opacities, and differences of colour, as an eye judges them


class Paint(NamedTuple):
    """A colour. It `covers` what lies below, unless it is translucent or a pattern."""

    colour: Colour
    covers: bool


@dataclass(eq=False)
class Painted:
    """A shape with its paints, either of which may be None, and what its clips leave of it."""

    shape: Shape
    fill: Paint | None
    stroke: Paint | None
    area: shapely.Geometry
    lines: list[np.ndarray]


class Painter:
    def __init__(self, document: Document) -> None:
        self._document, self._clips = document, dict[int, shapely.Geometry]()
        self.notes: dict[str, None] = {}

    def paint_of(self, shape: Shape, name: str) -> Paint | None:
        """The paint of a shape's "fill" or "stroke", if it has a visible one."""
        style = shape.place.style
        value = style.get(name, "black" if name == "fill" else "none")
        opacity = shape.place.opacity * share(style.get(f"{name}-opacity", "1"))
        if value[:4].lower() == "url(":
            server = self._document.referred_to(value)
            if server is not None and server.tag in PAINT_SERVERS and opacity > FAINT:
                return Paint(value, opacity > OPAQUE and server.tag != "pattern")
            value = value.partition(")")[2].strip().lower() or "none"
        if value == "currentcolor":
            value = style.get("color", "black").replace("currentcolor", "black")
        if value == "none":
            return None
        *channels, alpha = colour(value)
        shade = WHITE if min(channels) > 1 - FAINT else tuple(channels)
        return Paint(shade, opacity * alpha > OPAQUE) if opacity * alpha > FAINT else None

    def painted(self, shape: Shape, fill: Paint | None, stroke: Paint | None) -> Painted:
        even_odd = shape.place.style.get("fill-rule") == "evenodd"
        area = enclosed(shape.lines, even_odd) if fill else EMPTY
        lines = shape.lines if stroke else []
        for clip in shape.clips:
            window = self._window(clip)
            drawn = shapely.MultiLineString(shape.lines)
            inside = window.covers(drawn) and window.covers(area if fill else drawn)
            if inside or window.buffer(SNAP * extent(drawn)).covers(area | drawn):
                continue
            if clip.slack:
                self.notes["A symbol without a size was read whole; a browser cuts it."] = None
                continue
            area = areas_in(area & window)
            lines = [piece for line in lines for piece in _cut(line, window, keep=True)]
        return Painted(shape, fill if area.area else None, stroke if lines else None, area, lines)

    def _window(self, clip: Clip) -> shapely.Geometry:
        if id(clip) not in self._clips:
            window = self._mask(clip) if clip.kind == "mask" else self._union(clip)
            shapely.prepare(window)
            self._clips[id(clip)] = window
        return self._clips[id(clip)]

    def _union(self, clip: Clip) -> shapely.Geometry:
        areas = []
        for shape in clip.shapes:
            if shape.place.style.get("visibility") in ("hidden", "collapse"):
                continue
            area = enclosed(shape.lines, shape.place.style.get("clip-rule") == "evenodd")
            for own in shape.clips:
                area = areas_in(area & self._window(own))
            areas.append(area)
        _overlaps(areas, areas)
        return areas_in(shapely.union_all(areas))

    def _mask(self, clip: Clip) -> shapely.Geometry:
        layers = [self.painted(own, self.paint_of(own, "fill"), None) for own in clip.shapes]
        stroked = any(self.paint_of(own, "stroke") for own in clip.shapes)
        if stroked or {own.fill for own in layers} - {None, Paint(WHITE, True), Paint(BLACK, True)}:
            raise InputError("It has a mask with strokes or greys, which is not supported.")
        return areas_by_colour(layers).get(WHITE, EMPTY)


def areas_by_colour(layers: list[Painted]) -> dict[Colour, shapely.Geometry]:
    """Where each colour of fill is seen."""
    layers = [own for own in layers if own.fill]
    areas = [own.area for own in layers]
    found = defaultdict[Colour, list[shapely.Geometry]](list)
    for k, (own, others) in enumerate(zip(layers, _overlaps(areas, areas), strict=True)):
        assert own.fill is not None
        paints = [(n, paint) for n in others if (paint := layers[n].fill)]
        over = [areas[n] for n, paint in paints if n > k and paint.covers and paint != own.fill]
        area = own.area - shapely.union_all(over) if over else own.area
        shade = own.fill.colour
        if shade == WHITE and not own.fill.covers:  # it only pales what lies below
            below = [areas[n] for n, paint in paints if n < k and paint.colour != WHITE]
            area, shade = area & shapely.union_all([EMPTY, *below]), "pale"
        found[shade].append(areas_in(area))
    return {shade: _united(own) for shade, own in found.items()}


def seen_strokes(
    layers: list[Painted], areas: dict[Colour, shapely.Geometry], paper: Colour
) -> list[tuple[np.ndarray, Shape]]:
    """The strokes, less what later fills cover and what lies in a fill of the same colour."""
    strokes = [(k, own, line) for k, own in enumerate(layers) for line in own.lines]
    fills = [k for k, own in enumerate(layers) if own.fill and own.fill.covers]
    inked = [area for shade, area in areas.items() if shade != paper]
    within = {shade: _interior(area) for shade, area in areas.items() if shade != paper}
    if any(own.stroke and own.stroke.colour == paper for own in layers):
        within[paper] = _interior(shapely.union_all([EMPTY, *inked]))
    drawn = [shapely.LineString(line) for _, _, line in strokes]
    covers, interiors, found = _overlaps(drawn, [layers[k].area for k in fills]), {}, []
    for (k, own, line), others in zip(strokes, covers, strict=True):
        assert own.stroke is not None
        pieces, shade = [line], own.stroke.colour
        for later in (fills[n] for n in others if fills[n] > k):
            if later not in interiors:
                interiors[later] = _interior(layers[later].area)
            pieces = [part for piece in pieces for part in _cut(piece, interiors[later], False)]
        if shade in within:
            pieces = [p for piece in pieces for p in _cut(piece, within[shade], shade == paper)]
        found += [(piece, own.shape) for piece in pieces]
    return found


def _overlaps(shapes: list[shapely.Geometry], others: list[shapely.Geometry]) -> list[list[int]]:
    """The other shapes whose bounding boxes each shape overlaps."""
    pairs = near_pairs(*(np.array(own, dtype=object) for own in (shapes, others)))
    if pairs.shape[1] - len(shapes) > 2 * checks.MAX_CROSSINGS:
        raise too_tangled()
    found: list[list[int]] = [[] for _ in shapes]
    for one, other in pairs.T.tolist():
        found[one].append(other)
    return found


def _united(areas: list[shapely.Geometry]) -> shapely.Geometry:
    """The union of shapes, without the invisible seams that rounding leaves where they abut."""
    area = areas_in(shapely.union_all(areas))
    if len(areas) == 1 or area.is_empty:
        return area
    seam = 0.1 * SNAP * extent(area)
    closed = area.buffer(seam, join_style="mitre").buffer(-seam, join_style="mitre")
    return closed if closed.length < area.length - 20 * seam else area


def _interior(area: shapely.Geometry) -> shapely.Geometry:
    """The area shrunk slightly, so that a line along its border is outside it."""
    inner = area.buffer(-1e-3 * SNAP * extent(area), join_style="mitre")
    shapely.prepare(inner)
    return inner


def _cut(line: np.ndarray, area: shapely.Geometry, keep: bool) -> list[np.ndarray]:
    """The pieces of a line that lie in `area`, if those are to be kept, or else the others."""
    drawn = shapely.LineString(line)
    if not area.intersects(drawn):
        return [] if keep else [line]
    crossing_pairs([line])
    pieces = lines_in(drawn & area if keep else drawn - area)
    return lines_in(shapely.line_merge(shapely.MultiLineString(pieces)))
