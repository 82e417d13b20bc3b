"""Which of a DXF file's entities can bound a section, and which are annotation."""

import contextlib
import re
from collections.abc import Iterable, Iterator

import numpy as np
import shapely

from ... import checks
from ...errors import InputError, did_you_mean
from ..curves import CHORD_ANGLE, SKETCH_ANGLE
from ..drawn import ANNOTATION_LAYER, Drawn, Label, PointCount, check_finite, is_closed, listed
from ..filling import enclosed, lines_in
from ..overlaps import check_region_count, near_pairs, segments_of, too_tangled
from .blocks import Item, ModelSpace
from .entities import CURVES, FILLS, fewest_points, is_mesh, line_width
from .records import Record, read_document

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
TEXTS = ("TEXT", "MTEXT", "ATTRIB")
DIMENSIONS = ("DIMENSION", "ARC_DIMENSION", "LARGE_RADIAL_DIMENSION", "ACAD_TABLE")
MARKS = re.compile("ATTDEF|(M|MULTI)?LEADER|TOLERANCE|POINT|XLINE|RAY|VIEWPORT|LIGHT|[AR]\\w*TEXT")
# Any of these may be the section, or a hole in it.
UNSUPPORTED = re.compile(r"REGION|3DSOLID|BODY|\w*SURFACE|MESH|MLINE|HELIX")
TRACED = 0.01  # of a hatch's size: a line this near to its border is the same edge


def read_dxf(data: bytes, layer: str | None = None) -> Drawn:
    """The curves of its model space: those on `layer`, or else all that are no annotation."""
    try:
        with np.errstate(all="ignore"):
            return _read(data, layer)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged file can have anything in place of a number
        raise InputError(f"It is damaged, or is no DXF file: {error!s:.100}.") from None


def _read(data: bytes, layer: str | None) -> Drawn:
    document = read_document(data)
    drawn, model = Drawn(unit=UNITS.get(document.units)), ModelSpace(document)
    if document.units and not drawn.unit:
        drawn.note(f"Its unit, number {document.units} of $INSUNITS, is not one that is known.")
    every = model.items()
    shown = [item for item in every if model.is_shown(item)]
    items = shown if layer is None else _on_layer(every, layer)
    curves, fills = _outlining(items, model, drawn)
    PointCount().add(sum(fewest_points(item.entity) for item in curves))
    lines = _Lines(CHORD_ANGLE)
    edges, borders = [lines.of(item) for item in curves], [lines.of(item) for item in fills]
    axes = _plane_of([line for own in edges + borders for line in own])
    drawn.edges = [line[:, axes] for own in edges for line in own]
    for item, own in zip(curves, edges, strict=True):
        if own and (width := line_width(item.entity)):
            scale = 1 if item.matrix is None else float(np.linalg.norm(item.matrix[0]))
            drawn.wide_lines.append((own[0][:, axes], width * scale))
    _add_fills(drawn, [[line[:, axes] for line in own] for own in borders])
    used = {id(item) for item in curves + fills}
    with contextlib.suppress(ValueError, ArithmeticError):  # it is only shown, as far as it goes
        _add_annotation(drawn, (item for item in shown if id(item) not in used), model, axes)
    drawn.is_one_shape = len(curves) == len(every) and _is_as_we_save(curves, drawn.edges)
    return drawn


def _on_layer(items: list[Item], layer: str) -> list[Item]:
    found = [item for item in items if item.layer.lower() == layer.lower()]
    if not found:
        known = {item.layer for item in items}
        raise InputError(
            f"It has nothing on a layer {layer!r}; its layers are {listed(known, 40)}."
            + did_you_mean(layer, sorted(known)[:1000])
        )
    return [item for item in found if not item.frozen] or found


def _outlining(items: list[Item], model: ModelSpace, drawn: Drawn) -> tuple[list[Item], list[Item]]:
    """The curves and the fills that may be the section's."""
    annotating = {name for name in {i.layer for i in items} if ANNOTATION_LAYER.search(name)}
    _check_kinds([item for item in items if item.layer not in annotating] or items, drawn)
    curves = [item for item in items if item.entity.kind in CURVES and not is_mesh(item.entity)]
    fills = [item for item in items if item.entity.kind in FILLS]
    solid = [item for item in curves if not model.is_dashed(item)]
    chosen = [item for item in solid if item.layer not in annotating]
    hatches = [i for i in fills if i.layer not in annotating or "hatch" in i.layer.lower()]
    if not chosen and not any(item.entity.kind in ("HATCH", "MPOLYGON") for item in hatches):
        chosen = solid or ([] if fills else curves)
        hatches = hatches if chosen else fills
        if chosen and not solid:
            drawn.note("All of its lines are dashed, and were read as if they were solid.")
    if left_out := {item.layer for item in solid} - {item.layer for item in chosen}:
        drawn.note(f"The layers {listed(left_out)} were taken for annotation.")
    return chosen, hatches


def _check_kinds(items: list[Item], drawn: Drawn) -> None:
    kinds = {"MESH" if is_mesh(item.entity) else item.entity.kind for item in items}
    if unread := [kind for kind in kinds if UNSUPPORTED.fullmatch(kind)]:
        raise InputError(
            f"It has a {listed(unread)}, which cannot be read: a region, a solid or the like may "
            "be the section. Explode that and save again, or name the section's layer."
        )
    others = kinds - {*CURVES, *FILLS, *TEXTS, *DIMENSIONS}
    if unknown := [kind for kind in others if not MARKS.fullmatch(kind)]:
        drawn.note(f"Its entities of the kind {listed(unknown)} cannot be read, and were left out.")


class _Lines:
    """The items' lines, in model coordinates. A block's curves are cut into chords once."""

    def __init__(self, step: float) -> None:
        self._step, self._count, self._known = step, PointCount(), dict[Record, list[np.ndarray]]()

    def of(self, item: Item) -> list[np.ndarray]:
        entity = item.entity
        if entity not in self._known:
            lines = (CURVES.get(entity.kind) or FILLS[entity.kind])(entity, self._step)
            self._known[entity] = [line for line in lines if len(line) > 1]
        self._count.add(sum(map(len, self._known[entity])))
        return [item.placed(line) for line in self._known[entity]]


def _plane_of(lines: list[np.ndarray]) -> list[int]:
    """The two axes that the drawing spans. It may lie square to any."""
    check_finite(lines)
    if not lines:
        return [0, 1]
    spread = np.ptp(np.concatenate(lines), axis=0)
    level = [axis for axis in (2, 0, 1) if not spread[axis] > 1e-6 * spread.max()]
    if not level and any(np.ptp(line[:, 2]) > 1e-6 * spread.max() for line in lines):
        raise InputError("It is not flat. Save the section alone, as a drawing in two dimensions.")
    return [axis for axis in range(3) if axis != [*level, 2][0]]


def _add_fills(drawn: Drawn, fills: list[list[np.ndarray]]) -> None:
    """Add the hatches. A hatch's border is an edge too, unless lines run along most of it."""
    if not fills:
        return
    check_region_count(len(fills))
    areas = np.array([enclosed(rings, even_odd=True) for rings in fills])
    if near_pairs(areas, areas).shape[1] - len(areas) > 2 * checks.MAX_CROSSINGS:
        raise too_tangled()
    drawn.filled = list(shapely.get_parts(shapely.union_all(areas)))
    rings = [ring for area in drawn.filled for ring in lines_in(area.boundary) if area.area]
    segments, _ = segments_of(drawn.edges)
    tree = shapely.STRtree(shapely.linestrings(segments) if len(segments) else [])
    for ring in rings:
        shares = np.linspace(0, 1, 20, endpoint=False) + 0.02
        probes = shapely.line_interpolate_point(shapely.LineString(ring), shares, normalized=True)
        near = TRACED * np.ptp(ring, axis=0).max()
        if tree.query_nearest(probes, near, all_matches=False).shape[1] < 0.6 * len(shares):
            drawn.edges.append(ring)


def _add_annotation(
    drawn: Drawn, items: Iterable[Item], model: ModelSpace, axes: list[int]
) -> None:
    lines = _Lines(SKETCH_ANGLE)
    for item, _ in zip(_exploded(items, model), range(checks.MAX_DRAWN_ITEMS), strict=False):
        entity = item.entity
        if entity.kind in TEXTS:
            y, z = item.placed(np.array(entity.point(10)))[axes]
            words = re.sub(r"\\[A-OQ-Za-z][^;\\]*;|\\P|[{}]", " ", entity.text(1)[:200])
            drawn.labels.append(Label(y, z, words))
        elif entity.kind in CURVES or entity.kind in FILLS:
            drawn.annotation += [line[:, axes] for line in lines.of(item)]


def _exploded(items: Iterable[Item], model: ModelSpace) -> Iterator[Item]:
    for item in items:
        yield from model.picture_of(item) if item.entity.kind in DIMENSIONS else [item]


def _is_as_we_save(curves: list[Item], edges: list[np.ndarray]) -> bool:
    """Whether it has only closed polylines, oriented and nested as `Section.save` writes them."""
    plain = all(item.entity.kind == "LWPOLYLINE" and item.matrix is None for item in curves)
    if not (plain and edges and all(map(is_closed, edges))):
        return False
    outline, *holes = (shapely.LinearRing(edge) for edge in edges[: checks.MAX_HOLES + 2])
    inside = shapely.Polygon(outline, holes).is_valid
    return bool(inside and outline.is_ccw and not any(hole.is_ccw for hole in holes))
