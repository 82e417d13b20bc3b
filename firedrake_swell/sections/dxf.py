"""A section from a DXF file. Nothing that the file refers to is opened."""

import codecs
import io
import logging
import math
import re
from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

import ezdxf
import numpy as np
from ezdxf import path, recover
from ezdxf.document import Drawing
from ezdxf.lldxf.tagger import binary_tags_loader

from ..errors import InputError, did_you_mean
from ..textfiles import decode
from .drawn import Drawn, check_extent, chords, counted

# By the number in $INSUNITS.
UNITS = {
    1: "in",
    2: "ft",
    4: "mm",
    5: "cm",
    6: "m",
    8: "µin",
    9: "mil",
    12: "nm",
    13: "µm",
    14: "dm",
}
CURVES = ("LINE", "ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE")
SOLIDS = ("REGION", "3DSOLID", "BODY", "SURFACE", "MESH")
ANNOTATION = re.compile(
    r"(?<![a-z])(dim|text|annot|note|label|hatch|cent(er|re)|axis|axes|border|frame|title|construct"
    r"|hidden|defpoints)",
    re.IGNORECASE,
)
BROKEN_LINE = re.compile("cent|dash|hidden|phantom|dot|divide|border|iso0", re.IGNORECASE)
SPLINE_SAG = 1e-5  # of its size


class Item(NamedTuple):
    entity: Any
    layer: str


def read_dxf(data: bytes, layer: str | None = None) -> Drawn:
    """The curves of its model space: those on `layer`, or else all that are no annotation."""
    logger = logging.getLogger("ezdxf")
    level = logger.level
    logger.setLevel(logging.CRITICAL)  # it would remark on every flaw, on every rank
    try:
        return _read(_document(data), layer)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can fail anywhere in the library
        raise InputError(f"It is damaged, or is no DXF file: {str(error)[:100]}") from None
    finally:
        logger.setLevel(level)


def _document(data: bytes) -> Drawing:
    if data.startswith(b"AutoCAD Binary DXF"):
        return Drawing.load(binary_tags_loader(data))
    if re.match(rb"AC\d{4}", data):
        raise InputError("It is a DWG file. Save it as DXF.")
    text = decode(data).strip()
    if not re.search(r"(?m)^\s*EOF\s*$", text[-1000:]):
        raise InputError("It is cut short, or is no DXF file: it does not end with EOF.")
    # Its names may be in a code page that it declares, which only the library can follow.
    plain = b"\0" not in data[:4] and not data.startswith(codecs.BOM_UTF8)
    lines = re.split(rb"\r*\n|\r", (data if plain else text.encode()).strip())
    content = b"\n".join(line.rstrip() for line in lines)
    return recover.read(io.BytesIO(content + b"\n"))[0]


def _read(document: Drawing, layer: str | None) -> Drawn:
    drawn = Drawn(unit=UNITS.get(document.header.get("$INSUNITS", 0)))
    if document.loaded_dxfversion in (None, "AC1009"):  # it has none, and the library's is metres
        drawn.unit = None
    items = list(_Expansion().of(document.modelspace(), "0", 0))
    if layer is not None:
        items = _on_layer(items, layer)
    else:
        items = [item for item in items if _is_shown(document, item)]
    curves = [item for item in items if item.entity.dxftype() in CURVES]
    solid = [item for item in curves if not _is_broken(document, item)] or curves
    chosen = [item for item in solid if not ANNOTATION.search(item.layer)] or solid
    if left_out := {item.layer for item in solid} - {item.layer for item in chosen}:
        drawn.notes.append(f"The layers {', '.join(sorted(left_out))} were taken for annotation.")
    edges = list(counted(edge for item in chosen for edge in _edges(item.entity)))
    edges = edges or list(counted(_hatched(items)))
    if not edges and any(item.entity.dxftype() in SOLIDS for item in items):
        raise InputError("It has a region or a solid, but no lines. Explode that, and save again.")
    _add_flat(drawn, edges)
    return drawn


class _Expansion:
    """Blocks, opened out into their entities."""

    def __init__(self) -> None:
        self._count = 0

    def of(self, entities: Iterable[Any], layer: str, depth: int) -> Iterator[Item]:
        for entity in entities:
            self._count += 1
            check_extent(self._count, depth, "blocks")
            if not entity.dxf.is_supported("layer") or entity.dxf.get("invisible", 0):
                continue
            own = layer if entity.dxf.layer == "0" else entity.dxf.layer
            if entity.dxftype() != "INSERT":
                yield Item(entity, own)
                continue
            block = entity.block()
            if block is None or block.block.is_xref or block.block.is_xref_overlay:
                raise InputError(
                    f"Its block {entity.dxf.name} is in another file, which is never opened. Bind "
                    "it, and save again."
                )
            self._count += entity.mcount - 1
            check_extent(self._count, depth, "blocks")
            for copy in entity.multi_insert() if entity.mcount > 1 else [entity]:
                yield from self.of(copy.virtual_entities(), own, depth + 1)


def _on_layer(items: list[Item], layer: str) -> list[Item]:
    found = [item for item in items if item.layer.lower() == layer.lower()]
    if not found:
        known = sorted({item.layer for item in items})
        raise InputError(
            f"It has nothing on a layer {layer!r}; its layers are {', '.join(known)}."
            + did_you_mean(layer, known)
        )
    return found


def _is_shown(document: Drawing, item: Item) -> bool:
    if not document.layers.has_entry(item.layer):
        return True
    layer = document.layers.get(item.layer)
    return bool(layer.is_on() and not layer.is_frozen())


def _is_broken(document: Drawing, item: Item) -> bool:
    """Whether it is dashed, as centre lines and hidden edges are."""
    kind = item.entity.dxf.linetype
    if kind.upper() == "BYLAYER" and document.layers.has_entry(item.layer):
        kind = document.layers.get(item.layer).dxf.linetype
    return bool(BROKEN_LINE.search(kind))


def _edges(entity: Any) -> Iterable[np.ndarray]:
    """As rows of (x, y, z)."""
    kind = entity.dxftype()
    if kind == "LINE":
        return [np.array([entity.dxf.start, entity.dxf.end])]
    if kind in ("LWPOLYLINE", "POLYLINE"):
        return _polyline(entity)
    if kind == "SPLINE":
        spline = entity.construction_tool()
        size = np.ptp(np.array(spline.control_points), axis=0).max()
        return [np.array(list(spline.flattening(SPLINE_SAG * size, 8)))] if size else []
    if kind == "ELLIPSE":
        start, end = entity.dxf.start_param, entity.dxf.end_param
        span = ezdxf.math.ellipse_param_span(start, end)
        angles = np.linspace(start, start + span, chords(span) + 1)
    else:
        start, end = (entity.dxf.start_angle, entity.dxf.end_angle) if kind == "ARC" else (0, 360)
        span = ezdxf.math.arc_angle_span_deg(start, end)
        angles = np.linspace(start, start + span, chords(math.radians(span)) + 1)
    return [np.array(list(entity.vertices(angles)))]


def _polyline(entity: Any) -> Iterable[np.ndarray]:
    if entity.dxftype() == "POLYLINE":
        if not (entity.is_2d_polyline or entity.is_3d_polyline):
            return []
        # One that was smoothed keeps the frame of its spline among its vertices.
        entity.vertices[:] = [vertex for vertex in entity.vertices if not vertex.dxf.flags & 16]
    return (edge for piece in entity.virtual_entities() for edge in _edges(piece))


def _hatched(items: list[Item]) -> Iterator[np.ndarray]:
    """The borders of hatches, for a drawing that has no lines."""
    hatches = (item.entity for item in items if item.entity.dxftype() in ("HATCH", "MPOLYGON"))
    borders = (border for hatch in hatches for border in path.from_hatch(hatch))
    return (np.array(list(border.flattening(math.inf, 45))) for border in borders)


def _add_flat(drawn: Drawn, edges: list[np.ndarray]) -> None:
    """It may lie square to any axis."""
    if not edges:
        return
    extent = np.ptp(np.concatenate(edges), axis=0)
    level = [axis for axis in (2, 0, 1) if not extent[axis] > 1e-6 * extent.max()]
    if not level and any(np.ptp(edge[:, 2]) > 1e-6 * extent.max() for edge in edges):
        raise InputError("It is not flat. Save the section alone, as a drawing in two dimensions.")
    for edge in edges:
        drawn.add(np.delete(edge, [*level, 2][0], axis=1))
