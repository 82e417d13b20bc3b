"""Point values on a boundary, as weights on a field's unknowns."""

import numpy as np

from ....meshing.basis import gauss, lagrange, lobatto, side_values
from ....meshing.nodes import Nodes


def node_weights(nodes: Nodes, label: int, height: float) -> np.ndarray:
    """The weights, by node, that give a continuous field at that `height` of a boundary."""
    facet, along = _place(nodes, label, height)
    weights = np.zeros(len(nodes.points))
    here, rows = nodes.held(nodes.patches[label].nodes[facet])
    weights[rows] = along[here]
    return weights


def pressure_weights(nodes: Nodes, label: int, height: float) -> np.ndarray:
    """The same for the pressure, laid out like its unknowns."""
    patch, (facet, along) = nodes.patches[label], _place(nodes, label, height)
    weights = np.zeros((len(nodes.cells), nodes.degree - 1, nodes.degree - 1, 1))
    cell = patch.cells[facet] - nodes.first_cell
    if 0 <= cell < len(weights):
        places = np.indices(nodes.cells.shape[1:]).transpose(1, 2, 0)[None]
        i, j = side_values(places)[0, patch.sides[facet]].T
        matrix = lagrange(gauss(nodes.degree - 1)[0], lobatto(nodes.degree + 1)[0])
        weights[cell, ..., 0] = np.einsum("k,ki,kj->ij", along, matrix[i], matrix[j])
    return weights


def _place(nodes: Nodes, label: int, height: float) -> tuple[int, np.ndarray]:
    """The straight facet nearest to that height on the reference mesh, and its nodes' weights."""
    first, last = nodes.patches[label].points[:, [0, -1], 1].T
    shares = np.clip((height - first) / np.where(first == last, np.inf, last - first), 0, 1)
    facet = int(np.abs(first + shares * (last - first) - height).argmin())
    return facet, lagrange(lobatto(nodes.degree + 1)[0], shares[[facet]])[0]
