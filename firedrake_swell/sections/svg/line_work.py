"""Which of an SVG file's shapes can bound a section, and which are its page or annotation."""

import math
import re
from collections import Counter
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np
import shapely

from ... import checks
from ...errors import InputError, did_you_mean
from ..drawn import METRES, Drawn, Label, check_finite, extent, is_closed, listed
from ..filling import lines_in
from ..overlaps import check_region_count, crossing_pairs
from .coordinates import LENGTH, NUMBER, PIXELS, Viewport, view_box
from .document import Document
from .painting import (
    FAINT,
    OPAQUE,
    WHITE,
    Colour,
    Paint,
    Painted,
    Painter,
    areas_by_colour,
    seen_strokes,
)
from .scene import Scene, Shape, names_of
from .styles import MARKERS, Style, Styles, colour

UNITS = {"mm": "mm", "q": "mm", "cm": "cm", "in": "in", "pt": "in", "pc": "in"}
LIGHT = 0.75  # the mean of red, green and blue, from which a fill may be a page's tint


class Page(NamedTuple):
    """The page. `scale` is a user unit in `unit`, and any `area` is in user units."""

    unit: str | None
    scale: float
    viewport: Viewport
    area: shapely.Polygon | None


def read_svg(data: bytes, layer: str | None = None) -> Drawn:
    """An SVG file's visible shapes, with z upwards: z is minus the file's y."""
    try:
        with np.errstate(all="ignore"):
            return _read(Document(data), layer)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can have anything in place of a number
        raise InputError(f"A shape in it is damaged: {error!r:.100}") from None


def _read(document: Document, layer: str | None) -> Drawn:
    page, painter = _page(document.root), Painter(document)
    styles = Styles(document)
    scene = Scene(document, styles, layer)
    shapes = scene.shapes(page.viewport)
    check_finite([line for shape in shapes for line in shape.lines])
    chosen = [shape for shape in shapes if shape.place.chosen]
    if layer is not None and not chosen:
        known = sorted({name for own in document.elements for name in names_of(own)})[:1000]
        raise InputError(f"It has nothing on a layer {layer!r}.{did_you_mean(layer, known)}")
    drawn = Drawn(unit=page.unit, labels=scene.labels)
    furniture = _plot_furniture(chosen)
    layers = _layers([shape for shape in chosen if shape not in furniture], painter, drawn)
    layers, paper = _without_background(layers, page, drawn)
    panels = [painter.paint_of(own, "fill") for own in chosen if own in furniture]
    paper = paper or next((paint.colour for paint in panels[::-1] if paint and paint.covers), None)
    paper = paper or _page_colour(styles.where_it_stands(document.root))
    _add_seen(drawn, _on_page(layers, page, drawn), paper)
    if not drawn.edges:
        _add_unseen(drawn, chosen, page)
    outlining = {own.shape for own in layers}
    others = (s for s in shapes if s not in outlining and _shows(s, painter, paper))
    drawn.annotation += [line for shape in others for line in shape.lines]
    lettering = (shape for shape in shapes if shape.place.annotating == "lettering")
    drawn.labels += [Label(y, z, "") for y, z in (shape.lines[0][0] for shape in lettering)]
    drawn.notes += [*scene.notes, *painter.notes]
    drawn.is_one_shape = len(shapes) == 1 and _is_nested(shapes[0].lines)
    return _upright(drawn, page.scale)


def _page(root: Element) -> Page:
    box = view_box(root)
    stated = [LENGTH.fullmatch(root.get(name, "").lower()) for name in ("width", "height")]
    sides = {k: (float(m[1]), m[2]) for k, m in enumerate(stated) if m and m[2] in PIXELS}
    pixels = {k: size * PIXELS[name] for k, (size, name) in sides.items() if size > 0}
    unit = next((UNITS[sides[k][1]] for k in pixels if sides[k][1] in UNITS), None)
    scales = [size / box[2 + k] for k, size in pixels.items()] if box and pixels else [1.0]
    rule = root.get("preserveAspectRatio", "")
    if "none" in rule and np.ptp(scales) > 1e-3 * max(scales):
        raise InputError("Its page stretches the drawing unevenly. Save it with its true shape.")
    scale = (max if "slice" in rule else min)(scales)
    scale = scale * METRES["in"] / PIXELS["in"] / METRES[unit] if unit else 1.0
    x, y, width, height = box or (0, 0, pixels.get(0, math.nan), pixels.get(1, math.nan))
    if math.isnan(width + height):
        return Page(unit, scale, Viewport(math.nan, math.nan), None)
    area = shapely.box(x, y, x + width, y + height)
    return Page(unit, float(f"{scale:.14g}"), Viewport(width, height), area)


def _layers(shapes: list[Shape], painter: Painter, drawn: Drawn) -> list[Painted]:
    """The shapes that paint something, without the strokes of centre lines and dimensions."""
    plain = [shape for shape in shapes if not shape.place.annotating]
    check_region_count(sum(is_closed(shape.lines[0]) for shape in plain))
    if named := {shape.place.annotating for shape in shapes} - {"", "lettering"}:
        drawn.note(f"The layers {listed(named)} were taken for annotation.")
    found = []
    any_stroke = any("stroke" in shape.place.style for shape in plain)
    for shape in plain:
        fill, stroke = painter.paint_of(shape, "fill"), painter.paint_of(shape, "stroke")
        if _is_marked(shape):
            stroke = None
            if any_stroke and not shape.place.style.keys() & {"fill", "stroke"}:
                drawn.note("A dashed or arrowed line without any colour was taken for annotation.")
                fill = None
        if _stroke_width(shape) == 0:
            stroke = None
        found.append((shape, fill if max(map(len, shape.lines)) > 2 else None, stroke))
    check_region_count(sum(bool(fill) for _, fill, _ in found))
    crossing_pairs([line for shape, fill, _ in found if fill for line in shape.lines])
    layers = (painter.painted(*own) for own in found if own[1] or own[2])
    return [own for own in layers if own.fill or own.stroke]


def _is_marked(shape: Shape) -> bool:
    """Whether a shape is dashed, as a centre line, or open with markers, as a dimension."""
    style = shape.place.style
    if "stroke-dasharray" in style:
        dashes = [float(word) for word in re.findall(NUMBER, style["stroke-dasharray"][:200])]
        if any((dashes * 2)[1::2]) and min(dashes) >= 0:
            return True
    marked = any(style.get(name, "none") != "none" for name in MARKERS)
    return marked and not all(map(is_closed, shape.lines))


def _stroke_width(shape: Shape) -> float | None:
    """A stroke's width on the page, if it is stated."""
    found = LENGTH.fullmatch(shape.place.style.get("stroke-width", ""))
    if not found or found[2] not in PIXELS:
        return None
    (a, c, _), (b, d, _), _ = shape.place.matrix.tolist()
    return float(found[1]) * PIXELS[found[2]] * math.sqrt(abs(a * d - b * c))


def _plot_furniture(shapes: list[Shape]) -> set[Shape]:
    """Matplotlib's spines, and the panel behind them. It clips all else that is in its axes."""
    shapes = [shape for shape in shapes if not shape.place.annotating]
    patches = [s for s in shapes if re.fullmatch(r"patch_\d+", s.place.ids[0]) and not s.clips]
    counts = Counter(shape.place.ids[0] for shape in patches)  # an arrow has two shapes
    single = (s for s in patches if counts[s.place.ids[0]] == 1 == len(s.lines))
    spines = {s for s in single if len(s.lines[0]) == 2 and np.ptp(s.lines[0], axis=0).min() < 1e-6}
    boxes = [own.lines[0] for s in shapes[:100] for c in s.clips for own in c.shapes if own.lines]
    boxes += [np.concatenate([shape.lines[0] for shape in spines])] if spines else []
    bounds = np.array([[box.min(axis=0), box.max(axis=0)] for box in boxes]).reshape(-1, 2, 2)

    def is_panel(line: np.ndarray) -> bool:
        apart = np.abs(bounds - [line.min(axis=0), line.max(axis=0)]).max(axis=(1, 2))
        return len(line) == 5 and bool((apart < 1e-3).any())

    return spines | {shape for shape in patches[:100] if is_panel(shape.lines[0])}


def _without_background(
    layers: list[Painted], page: Page, drawn: Drawn
) -> tuple[list[Painted], Colour | None]:
    """The shapes after the last that fills the page, and the colour of that.

    A dark one with only white or round fills on it may be a section that the page was fitted
    to, and stays.
    """
    if page.area is None:
        return layers, None
    nearly = page.area.buffer(-2e-3 * min(page.viewport), join_style="mitre")
    for k in range(len(layers) - 2, -1, -1):
        own = layers[k]
        if not (own.fill and own.area.area >= nearly.area and own.area.covers(nearly)):
            continue
        shade = own.fill.colour
        if own.stroke and own.stroke.colour not in (shade, WHITE):
            drawn.backdrop = drawn.backdrop or shade == WHITE
            continue
        paints = [paint for later in layers[k + 1 :] for paint in (later.fill, later.stroke)]
        inked = any(paint and paint.colour not in (WHITE, shade) for paint in paints)
        whole = own.shape.place.style.get("width") == "100%" or own.area.area > 1.1 * nearly.area
        if whole or (_is_light(shade) and inked) or shade == WHITE:
            return layers[k + 1 :], shade
        curved = all(len(line) > 100 for later in layers[k + 1 :] for line in later.shape.lines)
        lines = (own.stroke for own in layers[k + 1 :] if own.stroke and not own.fill)
        # Round shapes may be holes. Light lines on a dark page are as a CAD program's screen.
        if (inked and not curved) or any(_is_light(line.colour) for line in lines):
            drawn.note("A shape that fills the page was taken for its background.")
            return layers[k + 1 :], shade
        drawn.backdrop = True
    return layers, None


def _is_light(shade: Colour) -> bool:
    return isinstance(shade, str) or bool(np.mean(shade) > LIGHT)


def _page_colour(style: Style) -> Colour:
    *channels, alpha = colour(style.get("background-color", "white"))
    return tuple(channels) if alpha > OPAQUE and min(channels) < 1 - FAINT else WHITE


def _on_page(layers: list[Painted], page: Page, drawn: Drawn) -> list[Painted]:
    """The shapes on the page. An editor shows what lies off it, and a browser does not."""
    if page.area is None or not layers:
        return layers
    area = page.area.buffer(2e-3 * extent(page.area), join_style="mitre")
    low, high = np.reshape(area.bounds, (2, 2))
    points = [np.concatenate(own.lines or [shapely.get_coordinates(own.area)]) for own in layers]
    starts = np.cumsum([0, *map(len, points[:-1])])
    lowest, highest = (f.reduceat(np.concatenate(points), starts) for f in (np.minimum, np.maximum))
    on = ((highest > low) & (lowest < high)).all(axis=1)
    if not ((lowest >= low) & (highest <= high))[on if on.any() else ~on].all():
        drawn.note("The drawing runs off its page, and was read whole.")
    elif not on.all():
        drawn.note("Shapes that lie off the page were left out.")
        return [own for own, seen in zip(layers, on, strict=True) if seen]
    return layers


def _add_seen(drawn: Drawn, layers: list[Painted], paper: Colour) -> None:
    areas = areas_by_colour(layers)
    for line, shape in seen_strokes(layers, areas, paper):
        drawn.edges.append(line)
        if width := _stroke_width(shape):
            drawn.wide_lines.append((line, width))
    for shade, area in areas.items():
        if shade != paper and area.area:
            drawn.edges += lines_in(area.boundary)
            drawn.filled += [area] * (shade != WHITE or not _is_light(paper))
    dashed = (own.shape for own in layers if not own.stroke and _is_marked(own.shape))
    drawn.annotation += [line for shape in dashed for line in shape.lines]


def _add_unseen(drawn: Drawn, shapes: list[Shape], page: Page) -> None:
    """Add unpainted or white-on-white outlines, which files for cutting machines may have."""
    plain = [
        shape for shape in shapes if shape.place.opacity and not (shape.clips or _is_marked(shape))
    ]
    lines = [line for shape in plain for line in shape.lines if not shape.place.annotating]
    size = page.area.area if page.area else math.inf
    drawn.edges = [line for line in lines if np.ptp(line, axis=0).prod() < 0.99 * size]
    if drawn.edges:
        drawn.note("Nothing in it is painted, so the outlines of its unseen shapes were read.")


def _shows(shape: Shape, painter: Painter, paper: Colour) -> bool:
    try:
        paints = (
            painter.paint_of(shape, name) or Paint(paper, True) for name in ("fill", "stroke")
        )
        return any(paint.colour != paper for paint in paints)
    except InputError:  # it is only shown
        return True


def _is_nested(lines: list[np.ndarray]) -> bool:
    closed = all(map(is_closed, lines))
    few = len(lines) <= checks.MAX_HOLES + 1
    return closed and few and bool(shapely.Polygon(lines[0], lines[1:]).is_valid)


def _upright(drawn: Drawn, scale: float) -> Drawn:
    """The drawing in the page's unit, with z upwards."""
    factors = np.array([scale, -scale])
    drawn.edges = [line * factors for line in drawn.edges]
    drawn.annotation = [line * factors for line in drawn.annotation]
    drawn.wide_lines = [(line * factors, width * scale) for line, width in drawn.wide_lines]
    drawn.filled = [shapely.transform(area, lambda at: at * factors) for area in drawn.filled]
    drawn.labels = [Label(scale * y, -scale * z, text) for y, z, text in drawn.labels]
    return drawn
