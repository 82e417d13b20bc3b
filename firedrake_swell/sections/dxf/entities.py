"""The lines of DXF entities, as rows of (x, y, z) in the coordinates of their block.

`step` is the angle by which a chord may turn.
"""

import cmath
import math
from collections.abc import Callable, Iterator

import numpy as np

from ..curves import FEWEST_CHORDS, bulged, chords, nurbs, through_points, unit_arc
from ..drawn import PointCount
from .records import FLAGS, Record

CLOSED, PERIODIC = 1, 2  # flags of a polyline or a spline
IN_SPACE, MESH = 8, 16 | 64  # of an old polyline
SPLINE_FRAME = 16  # of its vertices
POLYLINE_PATH, TEXT_BOX = 2, 8  # of a hatch's boundary
WHOLE_TURN = 1e-4  # radians: an arc this near to one is closed, as when 2 pi is written 6.28319


def object_axes(entity: Record) -> np.ndarray:
    """An entity's object coordinate system, as three rows, by the arbitrary axis algorithm."""
    normal = entity.point(210, 1.0)
    if not (normal[0] or normal[1]):
        return np.diag([-1.0, 1, -1]) if normal[2] < 0 else np.eye(3)
    z = np.divide(normal, math.hypot(*normal))
    x = np.cross((0, 1, 0) if max(abs(z[0]), abs(z[1])) < 1 / 64 else (0, 0, 1), z)
    x = x / np.linalg.norm(x)
    return np.array([x, np.cross(z, x), z])


def placements(insert: Record, base: tuple[float, float, float]) -> Iterator[np.ndarray]:
    """A matrix for each copy of an insert, which places its block's rows of (x, y, z, 1)."""
    turn, axes = cmath.rect(1, math.radians(insert.number(50))), object_axes(insert)
    turned = np.array([[turn.real, turn.imag, 0], [-turn.imag, turn.real, 0], [0, 0, 1]]) @ axes
    # Some programs write a scale of 0 for one that they do not use.
    linear = np.array([[insert.number(code) or 1.0] for code in (41, 42, 43)]) * turned
    origin = insert.point(10) @ axes - base @ linear
    columns, rows = array_size(insert)
    for row in range(rows):
        for column in range(columns):  # their spacing is turned, but not scaled
            matrix = np.eye(4)
            offset = column * insert.number(44) * turned[0] + row * insert.number(45) * turned[1]
            matrix[:3, :3], matrix[3, :3] = linear, origin + offset
            yield matrix


def array_size(insert: Record) -> tuple[int, int]:
    """An insert's columns and rows. Copies without a spacing coincide, and count as one."""
    columns, rows = (max(insert.integer(n), 1) if insert.number(n - 26) else 1 for n in (70, 71))
    return columns, rows


def line_width(entity: Record) -> float:
    """A polyline's constant width, or else its least."""
    if entity.kind == "LWPOLYLINE":
        widths = [*entity.numbers(40), *entity.numbers(41)] if 40 in entity.first else []
        return entity.number(43) or min(widths, default=0.0)
    return min(entity.number(40), entity.number(41)) if entity.kind == "POLYLINE" else 0.0


def fewest_points(entity: Record) -> int:
    """A lower bound on an entity's number of points, found without computing them."""
    known = {"CIRCLE": chords(math.tau), "SPLINE": FEWEST_CHORDS, "LINE": 2}
    return known.get(entity.kind) or len(entity.vertices) or entity.codes.count(10)


def is_mesh(entity: Record) -> bool:
    return entity.kind == "POLYLINE" and bool(entity.integer(FLAGS) & MESH)


def _in_space(entity: Record, points: np.ndarray, elevation: float) -> np.ndarray:
    lifted = np.empty((len(points), 3))
    lifted[:, 0], lifted[:, 1], lifted[:, 2] = points.real, points.imag, elevation
    return lifted @ object_axes(entity) if 230 in entity.first else lifted


def _at(record: Record, code: int) -> complex:
    return complex(record.number(code), record.number(code + 10))


def _sweep(start: float, end: float) -> float:
    """The anticlockwise angle from `start` to `end`, in radians."""
    sweep = (end - start) % math.tau
    whole = abs(end - start) > math.pi and min(sweep, math.tau - sweep) < WHOLE_TURN
    return math.tau if whole else sweep


def _line(entity: Record, _: float) -> list[np.ndarray]:
    return [np.array([entity.point(10), entity.point(11)])]


def _arc(entity: Record, step: float) -> list[np.ndarray]:
    start, end = (entity.number(50), entity.number(51, 360)) if entity.kind == "ARC" else (0, 360)
    start, end = math.radians(start), math.radians(end)
    points = _at(entity, 10) + abs(entity.number(40)) * unit_arc(start, _sweep(start, end), step)
    return [_in_space(entity, points, entity.number(30))]


def _ellipse(entity: Record, step: float) -> list[np.ndarray]:
    start, major = entity.number(41), np.array(entity.point(11))
    around = unit_arc(start, _sweep(start, entity.number(42, math.tau)) or math.tau, step)[:, None]
    minor = entity.number(40, 1) * np.cross(object_axes(entity)[2], major)
    return [entity.point(10) + around.real * major + around.imag * minor]


def _with_bulges(vertices: list[Record], closed: bool, step: float) -> np.ndarray:
    corners, count = [_at(vertex, 10) for vertex in vertices], PointCount()
    points = corners[:1]
    for vertex, end in zip(vertices, corners[1:] + corners[:closed], strict=False):
        bulge = vertex.number(42)
        if abs(bulge) > 1e-9 and end != points[-1]:
            arc = bulged(points[-1], end, bulge, step)[1:].tolist()
            count.add(len(arc))
            points += arc
        else:
            points.append(end)
    return np.array(points, dtype=complex)


def _light_polyline(entity: Record, step: float) -> list[np.ndarray]:
    points = _with_bulges(entity.parts(10), bool(entity.integer(FLAGS) & CLOSED), step)
    return [_in_space(entity, points, entity.number(38))]


def _polyline(entity: Record, step: float) -> list[np.ndarray]:
    closed = bool(entity.integer(FLAGS) & CLOSED)
    # One that was smoothed keeps the frame of its spline among its vertices.
    vertices = [own for own in entity.vertices if not own.integer(FLAGS) & SPLINE_FRAME]
    if entity.integer(FLAGS) & IN_SPACE:
        return [np.array([own.point(10) for own in vertices + vertices[:closed]]).reshape(-1, 3)]
    return [_in_space(entity, _with_bulges(vertices, closed, step), entity.number(30))]


def _spline(entity: Record, step: float) -> list[np.ndarray]:
    closed = bool(entity.integer(FLAGS) & (CLOSED | PERIODIC))
    return [_spline_of(entity, entity.integer(71, 3), entity.numbers(41), closed, step)]


def _spline_of(
    record: Record, degree: int, weights: np.ndarray, closed: bool, step: float
) -> np.ndarray:
    PointCount().add(record.codes.count(10) or record.codes.count(11))
    controls, knots = record.points(10), record.numbers(40)
    if not len(controls):
        tangents = [np.array(record.point(n)) if n in record.first else None for n in (12, 13)]
        return through_points(record.points(11), closed, tangents, step)
    weights = weights if len(weights) == len(controls) else np.ones(len(controls))
    degree = min(degree, len(controls) - 1)
    if degree < 1 or not np.ptp(controls, axis=0).any():
        return controls[:1]
    if closed and not _returns(controls, knots, degree):
        # Some programs leave it to the reader to repeat the first control points.
        count = len(controls)
        even = len(knots) != count + 1
        spans = np.ones(count) if even else np.diff(knots)
        knots = np.append(0, np.cumsum(spans[np.arange(-degree, count + degree) % count]))
        controls, weights = (np.concatenate([own, own[:degree]]) for own in (controls, weights))
    elif not len(knots):
        knots = np.clip(np.arange(-degree, len(controls) + 1.0), 0, len(controls) - degree)
    wrong = len(knots) != len(controls) + degree + 1 or (np.diff(knots) < -1e-9).any()
    if wrong or degree > 25 or not knots[degree] < knots[len(controls)]:
        raise ValueError("a spline's knots do not suit its control points")
    return nurbs(controls, weights, np.maximum.accumulate(knots), degree, step)


def _returns(controls: np.ndarray, knots: np.ndarray, degree: int) -> bool:
    """Whether a spline ends where it starts, as it stands."""
    if len(knots) not in (0, len(controls) + degree + 1):
        return False
    clamped = not len(knots) or np.ptp(knots[1 : degree + 1]) <= 1e-9 * np.ptp(knots)
    count = 1 if clamped else degree
    gap = np.abs(controls[:count] - controls[-count:]).max()
    return bool(gap <= 1e-4 * np.ptp(controls, axis=0).max())


def _hatch(entity: Record, step: float) -> list[np.ndarray]:
    rings, count = [], PointCount()
    for path in entity.parts(92):
        ends = [k for k, code in enumerate(path.codes) if code in (75, 76, 98)]  # a pattern follows
        path = path.between(0, min(ends, default=None))
        if path.integer(92) & TEXT_BOX:
            continue
        if path.integer(92) & POLYLINE_PATH or entity.kind == "MPOLYGON":
            pieces = [_with_bulges(path.parts(10)[: path.integer(93)], True, step)]
        else:
            pieces = []
            for edge in path.parts(72):
                pieces.append(_hatch_edge(edge, step))
                count.add(len(pieces[-1]) - 1)
        if pieces:
            rings.append(_in_space(entity, _end_to_end(pieces), entity.number(30)))
            count.add(len(pieces) == 1 and len(pieces[0]))
    return rings


def _hatch_edge(edge: Record, step: float) -> np.ndarray:
    kind = edge.integer(72)
    if kind == 1:
        return np.array([_at(edge, 10), _at(edge, 11)])
    if kind == 4:
        return _spline_of(edge, edge.integer(94, 3), edge.numbers(42), False, step) @ [1, 1j, 0]
    start, end = (math.radians(edge.number(code)) for code in (50, 51))
    major, ratio = (edge.number(40), 1.0) if kind == 2 else (_at(edge, 11), edge.number(40))
    whole = _sweep(start, end) in (0, math.tau)
    # An ellipse has angles here, and not parameters. A clockwise edge counts them clockwise.
    start, end = (math.atan2(math.sin(a), ratio * math.cos(a)) for a in (start, end))
    around = unit_arc(start, math.tau if whole else (end - start) % math.tau, step)
    way = 1j if edge.integer(73, 1) else -1j
    return _at(edge, 10) + major * (around.real + way * ratio * around.imag)


def _end_to_end(pieces: list[np.ndarray]) -> np.ndarray:
    """A hatch boundary's edges as one ring. They are in order, but each may run either way."""
    if len(pieces) > 1:
        gaps = np.abs(pieces[0][[0, -1], None] - pieces[1][[0, -1]]).min(axis=1)
        pieces[0] = pieces[0][:: -1 if gaps[0] < gaps[1] else 1]
    for k in range(1, len(pieces)):
        last, piece = pieces[k - 1][-1], pieces[k]
        pieces[k] = piece[:: -1 if abs(piece[-1] - last) < abs(piece[0] - last) else 1]
    return np.concatenate([piece[:-1] for piece in pieces] + [pieces[0][:1]])


def _solid(entity: Record, _: float) -> list[np.ndarray]:
    """The outline of a SOLID, whose corners are in Z order, or of a 3DFACE."""
    order = (10, 11, 12, 13, 10) if entity.kind == "3DFACE" else (10, 11, 13, 12, 10)
    corners = np.array([entity.point(code) for code in order if code in entity.first])
    return [corners.reshape(-1, 3) @ object_axes(entity)]


Reader = Callable[[Record, float], list[np.ndarray]]
CURVES: dict[str, Reader] = {
    "LINE": _line,
    "ARC": _arc,
    "CIRCLE": _arc,
    "ELLIPSE": _ellipse,
    "SPLINE": _spline,
    "LWPOLYLINE": _light_polyline,
    "POLYLINE": _polyline,
}
FILLS: dict[str, Reader] = {
    "HATCH": _hatch,
    "MPOLYGON": _hatch,
    "SOLID": _solid,
    "TRACE": _solid,
    "3DFACE": _solid,
}
