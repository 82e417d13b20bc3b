"""A section from an SVG file. Nothing that the file refers to is opened."""

import io
import re
from collections.abc import Iterator
from typing import Any
from xml.etree.ElementTree import Element, ParseError, tostring

import numpy as np
import svgelements
from defusedxml import DefusedXmlException, ElementTree

from ..errors import InputError, did_you_mean
from ..textfiles import decode
from .drawn import METRES, Drawn, check_extent, chords, counted, turns

NEVER_DRAWN = ("text", "image", "marker", "clipPath", "mask", "pattern", "foreignObject", "script")
UNITS = {
    "mm": ("mm", 1),
    "cm": ("cm", 1),
    "in": ("in", 1),
    "pt": ("in", 1 / 72),
    "pc": ("in", 1 / 6),
}
LENGTH = re.compile(r"\s*([\d.]+(?:[eE][+-]?\d+)?)\s*([a-z%]*)\s*")
PIXELS_PER_METRE = 96 / METRES["in"]


def read_svg(data: bytes, layer: str | None = None) -> Drawn:
    """Its shapes as they look, with z upwards: so z is minus the file's y."""
    root = _tree(data)
    _check_extent(root)
    _strip(root)
    drawn = Drawn()
    drawn.unit, scale, page = _page(root)
    try:
        picture = svgelements.SVG.parse(io.BytesIO(tostring(root)), reify=False, on_error="raise")
        shapes = [shape for shape in _shapes(picture, layer, layer is None) if _is_solid(shape)]
        for shape in shapes:
            edges = list(counted(_edges(shape)))
            if not (len(shapes) > 1 and _is_background(shape, edges, page)):
                for edge in edges:
                    drawn.add(edge * [scale, -scale])
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise InputError(f"A shape in it is damaged: {error!r:.100}") from None
    if layer is not None and not drawn.edges:
        known = sorted({name for group in root.iter() for name in _names(group.attrib)})
        raise InputError(f"It has nothing on a layer {layer!r}.{did_you_mean(layer, known)}")
    return drawn


def _tree(data: bytes) -> Element:
    text = re.sub(r"^<\?xml[^>]*\?>", "", decode(data).lstrip())
    # Some programs name their namespaces by entities. Only such short and plain ones are let in.
    for name, value in re.findall(r'<!ENTITY\s+(\w+)\s+"([^"&%<]{0,200})"\s*>', text)[:50]:
        if text.count(f"&{name};") < 1000:
            text = re.sub(rf'<!ENTITY\s+{name}\s+"[^"]*"\s*>', "", text).replace(f"&{name};", value)
    try:
        root = ElementTree.fromstring(text)
    except DefusedXmlException:
        raise InputError(
            "It has XML entities, which are never expanded. Save it as plain SVG."
        ) from None
    except ParseError as error:
        raise InputError(f"It is damaged, or is no SVG file: {error}.") from None
    if _kind(root) != "svg":
        raise InputError("It is no SVG file.")
    return root


def _kind(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _check_extent(root: Element) -> None:
    """Count its items with every `use` opened out, before the library does that."""
    by_id, waiting, count = {e.get("id"): e for e in root.iter()}, [(root, 0)], 0
    while waiting:
        element, depth = waiting.pop()
        children = list(element)
        if _kind(element) == "use":
            target = next((v for k, v in element.items() if k.endswith("href")), "#")
            if not target.startswith("#"):
                raise InputError(f"It uses a shape from {target[:60]!r}, which is never opened.")
            children += [by_id[target[1:]]] if target[1:] in by_id else []
        count += len(children)
        check_extent(count, depth, "groups")
        waiting += [(child, depth + 1) for child in children]


def _strip(root: Element) -> None:
    """A symbol shows only where it is used, and the library would draw it in place too."""
    for parent in list(root.iter()):
        for child in list(parent):
            if _kind(child) in NEVER_DRAWN:
                parent.remove(child)
            elif _kind(child) == "symbol" and _kind(parent) != "defs":
                parent.remove(child)
                parent.insert(0, hidden := Element(child.tag.replace("symbol", "defs")))
                hidden.append(child)


def _page(root: Element) -> tuple[str | None, float, np.ndarray | None]:
    """The unit, the size of the file's own in that, and the page's corners in the file's own.

    The page's attributes are taken off, so that the library leaves the coordinates as they are.
    """
    box, sides = (
        root.attrib.pop("viewBox", ""),
        [root.attrib.pop(n, "") for n in ("width", "height")],
    )
    try:
        view = np.array([float(word) for word in box.replace(",", " ").split()]).reshape(-1, 2)
        lengths = [(float(m[1]), m[2]) if (m := LENGTH.fullmatch(s)) else (0.0, "") for s in sides]
    except ValueError:
        view = np.zeros((1, 2))
    if len(view) not in (0, 2) or (view[1:] <= 0).any():
        raise InputError(f"Its page is damaged: the viewBox is {box!r}.")
    page = np.cumsum(view, axis=0) if len(view) else None
    sizes = {k: (size, *UNITS[name]) for k, (size, name) in enumerate(lengths) if name in UNITS}
    if not sizes:
        return None, 1.0, page
    unit = next(iter(sizes.values()))[1]
    if page is None:
        return unit, 1 / (PIXELS_PER_METRE * METRES[unit]), None
    scales = [size * part * METRES[own] / view[1, k] for k, (size, own, part) in sizes.items()]
    if "none" in root.get("preserveAspectRatio", "") and np.ptp(scales) > 1e-3 * max(scales):
        raise InputError("Its page stretches the drawing unevenly. Save it with its true shape.")
    return unit, min(scales) / METRES[unit], page


def _names(attributes: dict[str, str]) -> list[str]:
    return [value for key, value in attributes.items() if key == "id" or key.endswith("}label")]


def _shapes(node: Any, layer: str | None, chosen: bool) -> Iterator[Any]:
    names = [name.lower() for name in _names(node.values.get("attributes", {}))]
    chosen = chosen or (layer or "").lower() in names
    if isinstance(node, svgelements.Shape) and chosen:
        yield node
    elif isinstance(node, svgelements.Group | svgelements.Use):
        for child in node:
            yield from _shapes(child, layer, chosen)


def _is_solid(shape: Any) -> bool:
    """Centre lines are dashed, and dimensions end in markers."""
    style = shape.values
    if style.get("visibility") in ("hidden", "collapse"):
        return False
    marks = ("stroke-dasharray", "marker-start", "marker-end")
    return all(style.get(name, "none").strip() in ("none", "0", "") for name in marks)


def _is_background(shape: Any, edges: list[np.ndarray], page: np.ndarray | None) -> bool:
    """A white or unpainted rectangle over the whole page."""
    if not isinstance(shape, svgelements.Rect) or _is_painted(shape.stroke):
        return False
    if "%" in str(shape.values.get("width")):
        return True
    if page is None or not edges or (_is_painted(shape.fill) and shape.fill != "white"):
        return False
    points, margin = np.concatenate(edges), 1e-3 * np.ptp(page)
    return bool(
        (points.min(axis=0) < page[0] + margin).all()
        and (points.max(axis=0) > page[1] - margin).all()
    )


def _is_painted(colour: Any) -> bool:
    return colour is not None and colour.value is not None


def _edges(shape: Any) -> Iterator[np.ndarray]:
    """The library turns an arc wrongly under a skew, so the points are transformed instead."""
    m = shape.transform
    for part in svgelements.Path(shape.segments(transformed=False)).as_subpaths():
        pieces = list(counted(_flattened(s) for s in part if not isinstance(s, svgelements.Move)))
        if pieces:
            points = np.concatenate([pieces[0][:1], *(piece[1:] for piece in pieces)])
            # A fill closes its path by itself, if it was asked for and no stroke shows the gap.
            filled = "fill" in shape.values.get("attributes", {}) and _is_painted(shape.fill)
            if filled and not _is_painted(shape.stroke) and len(points) > 2:
                points = np.vstack([points, points[:1]])
            yield points @ [[m.a, m.b], [m.c, m.d]] + [m.e, m.f]


def _flattened(segment: Any) -> np.ndarray:
    if isinstance(segment, svgelements.Linear):
        return np.array([tuple(segment.start), tuple(segment.end)])
    if isinstance(segment, svgelements.Arc):
        count = chords(segment.sweep)
    else:
        count = chords(np.abs(turns(np.array(segment.npoint(np.linspace(0, 1, 33))))).sum())
    return np.array(segment.npoint(np.linspace(0, 1, count + 1)))
