"""From a drawing of an annular die to its mesh. Its axis runs through the drawing's origin."""

import numpy as np

from ...errors import InputError
from ...meshing.quads import QuadMesh
from ..boundaries import AXIS, INNER_SURFACE, MANDREL, OUTLET, SURFACE, SURFACES, WALL, WALLS
from ..shape import ANNULAR, Die
from .drawing import Drawing
from .solid_die import ROUNDING, meshed, without_spare_points


def to_tube_die(drawing: Drawing) -> tuple[QuadMesh, float]:
    """An annular die's mesh, as by `to_die`. Both walls, or both surfaces, may share a label."""
    drawing = without_spare_points(drawing)
    lips = np.intersect1d(_vertices(drawing, *WALLS), _vertices(drawing, *SURFACES)).tolist()
    if len(lips) != 2:
        raise InputError(
            f"An annular die has two lips at which a wall meets a surface, not {len(lips)}. Draw "
            "its section on one side of the axis, from the mandrel to the wall."
        )
    points, axes = _in_die_units(drawing, lips)
    lips.sort(key=lambda lip: -points[lip, 1])
    Die(ANNULAR, inner_radius=float(points[lips[1], 1]))  # for its checks
    return meshed(_with_inner_labels(drawing, lips[1]), points, axes, lips)


def _vertices(drawing: Drawing, *labels: int) -> np.ndarray:
    return np.unique(drawing.edges[np.isin(drawing.labels, labels)])


def _in_die_units(drawing: Drawing, lips: list[int]) -> tuple[np.ndarray, np.ndarray]:
    drawn, outlet = drawing.points, _vertices(drawing, OUTLET)
    noise = ROUNDING * np.ptp(drawn, axis=0).max()
    tips = drawn[np.intersect1d(outlet, _vertices(drawing, *SURFACES))]
    if len(tips) != 2:
        raise InputError("The outlet must run from one of the tube's surfaces to the other.")
    across = (tips[1] - tips[0]) / np.linalg.norm(tips[1] - tips[0])
    along = tips[0] - drawn[lips[0]] - (tips[0] - drawn[lips[0]]) @ across * across
    along /= np.linalg.norm(along)
    if np.abs(along).max() < 1 - 1e-8:
        raise InputError(
            "An annular die must be drawn along a coordinate axis, which is then its own, with "
            "the outlet square to that."
        )
    along, across = along.round(), across.round() * np.sign(drawn[lips].sum(axis=0) @ across)
    points = np.column_stack([(drawn - drawn[lips[0]]) @ along, drawn @ across])
    if np.ptp(drawn @ np.cross(along, across)) > noise:
        raise InputError("The mesh does not lie in one plane.")
    if points[:, 1].min() < -noise or points[lips, 1].min() <= noise:
        raise InputError(
            "An annular die is drawn at its true radii, on one side of the coordinate axis. This "
            "one's exit touches that axis, or its liquid crosses it."
        )
    if np.ptp(points[lips, 0]) > noise:
        raise InputError(
            "The mandrel must end flush with the die, but the lips are "
            f"{np.ptp(points[lips, 0]):g} apart along the flow."
        )
    if np.ptp(points[outlet, 0]) > noise:
        raise InputError("The outlet must be straight, and square to the axis.")
    if np.abs(points[_vertices(drawing, AXIS), 1]).max(initial=0) > noise:
        raise InputError("The axis of an annular die must lie on the coordinate axis.")
    points[outlet, 0], points[lips, 0] = points[outlet, 0].mean(), 0
    for level in (0, *points[lips, 1]):
        points[np.abs(points[:, 1] - level) <= noise, 1] = level
    scale = points[lips, 1].max()
    return points / scale, np.array([along, across]) / scale


def _with_inner_labels(drawing: Drawing, lip: int) -> Drawing:
    """Relabel the wall and the surface that lead to the inner `lip` as the inner ones."""
    labels = drawing.labels.copy()
    for outer, inner in ((WALL, MANDREL), (SURFACE, INNER_SURFACE)):
        either, reached = np.isin(labels, (outer, inner)), np.zeros(len(labels), dtype=bool)
        while (
            further := either & np.isin(drawing.edges, [lip, *drawing.edges[reached].flat]).any(1)
        ).sum() > reached.sum():
            reached = further
        if (labels[~reached] == inner).any():
            raise InputError(
                "The mandrel and the inner surface must be those that are nearer to the axis, "
                "which runs through the origin. Check their names, and where the die is drawn."
            )
        labels[reached] = inner
    return drawing._replace(labels=labels)
