"""From the drawing of a whole symmetric section to that of its half."""

import numpy as np

from ...errors import InputError, place
from ...meshing.quads import Edge, edges_of, undirected, unshared_edges
from ..boundaries import AXIS
from .drawing import Drawing

SNAP = 0.02  # a vertex this near to the axis, over its shortest edge, is moved onto it
ASYMMETRY = 1e-4  # of the exit's width: how far the halves' outlines may differ


def upper_half(drawing: Drawing, lips: list[int]) -> Drawing:
    """Cut the cells along the line that runs midway between the two `lips`."""
    below, above = sorted(drawing.points[lips].tolist(), key=lambda at: (at[1], at[0]))
    span = np.subtract(above, below)
    across = span / np.linalg.norm(span)
    height = (drawing.points - np.add(above, below) / 2) @ across
    _check_symmetry(drawing, height, across, ASYMMETRY * float(np.linalg.norm(span)))

    edges = np.array([edge for cell in drawing.cells for edge in edges_of(cell)])
    shortest = np.full(len(height), np.inf)
    lengths = np.linalg.norm(np.diff(drawing.points[edges], axis=1), axis=2)
    np.minimum.at(shortest, edges, np.broadcast_to(lengths, edges.shape))
    near = np.abs(height) < SNAP * shortest
    points = list(drawing.points - np.outer(height * near, across))
    height[near] = 0
    crossings: dict[Edge, int] = {}

    def clipped(a: int, b: int) -> list[int]:
        """The part of the edge from a to b that is above the cut, without b itself."""
        kept = [a] if height[a] >= 0 else []
        if height[a] * height[b] >= 0:
            return kept
        if undirected(a, b) not in crossings:
            crossings[undirected(a, b)] = len(points)
            points.append(points[a] + (points[b] - points[a]) * height[a] / (height[a] - height[b]))
        return [*kept, crossings[undirected(a, b)]]

    upper = (cell for cell in drawing.cells if height[cell].max() > 0)
    cells = [[at for edge in edges_of(cell) for at in clipped(*edge)] for cell in upper]
    tags = {}
    for (a, b), *tag in zip(drawing.edges.tolist(), drawing.labels, drawing.curves, strict=True):
        if max(height[a], height[b]) > 0:
            tags[frozenset(clipped(a, b) + clipped(b, a))] = tag
    rim = unshared_edges(cells)
    labels, curves = np.transpose([tags.get(frozenset(edge), (AXIS, 0)) for edge in rim])
    return drawing._replace(
        points=np.array(points), cells=cells, edges=np.array(rim), labels=labels, curves=curves
    )


def _check_symmetry(
    drawing: Drawing, height: np.ndarray, across: np.ndarray, tolerance: float
) -> None:
    """Refuse an outline with a vertex whose mirror image is on no edge of its own label."""
    starts, ends = np.moveaxis(drawing.points[drawing.edges], 1, 0)
    steps, lengths = ends - starts, np.linalg.norm(ends - starts, axis=1)
    # The halves may be meshed differently, and a curve then bulges beyond the other's chords.
    directions, bent = steps / lengths[:, None], np.zeros_like(drawing.points)
    np.add.at(bent, drawing.edges, np.stack([directions, -directions], axis=1))
    turns = np.linalg.norm(bent, axis=1)[drawing.edges].min(axis=1)
    allowed = tolerance + lengths * turns / 3
    for label in np.unique(drawing.labels):
        own = drawing.labels == label
        for vertex in np.unique(drawing.edges[own]):
            offsets = drawing.points[vertex] - 2 * height[vertex] * across - starts[own]
            along = np.clip((offsets * steps[own]).sum(axis=1) / lengths[own] ** 2, 0, 1)
            if (np.linalg.norm(offsets - along[:, None] * steps[own], axis=1) > allowed[own]).all():
                raise InputError(
                    "The drawing has two lips, but is not symmetric about the line between them: "
                    f"the boundary at {place(drawing.points[vertex])} has no mirror image."
                )
