"""The highest Legendre mode of a field in each cell, which stands for those that are missing."""

import numpy as np

from ...meshing.basis import along_axis, gauss, lobatto, modes
from ...meshing.nodes import Nodes, is_by_cell, values_on_cells


def highest_modes(nodes: Nodes, values: np.ndarray) -> list[np.ndarray]:
    """A field's highest polynomial along i, and that along j, on the cells."""
    on_cells = values_on_cells(nodes, values)
    return [
        along_axis(highest_mode_matrix(on_cells.shape[1], is_by_cell(values)), on_cells, k)
        for k in (0, 1)
    ]


def highest_mode_matrix(count: int, discontinuous: bool) -> np.ndarray:
    """The matrix that keeps the highest polynomial; of a continuous field, the highest bubble."""
    legendre = modes(count, (gauss if discontinuous else lobatto)(count)[0])
    shape = legendre[:, -1] - (0 if discontinuous else legendre[:, -3])
    return np.outer(shape, np.linalg.inv(legendre)[-1])


def without_highest_mode(nodes: Nodes, values: np.ndarray) -> np.ndarray:
    on_cells = values_on_cells(nodes, values)
    top = highest_mode_matrix(on_cells.shape[1], is_by_cell(values))
    for axis in range(nodes.dimension):
        on_cells = on_cells - along_axis(top, on_cells, axis)
    return on_cells if is_by_cell(values) else nodes.by_node(on_cells).reshape(values.shape)
