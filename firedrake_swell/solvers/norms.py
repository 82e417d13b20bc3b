"""Root-mean-square norms of fields, in which the small cells at a corner count for little."""

import math

import numpy as np

from ..meshing.basis import gauss, jacobians, lobatto
from ..meshing.nodes import Nodes, is_by_cell, values_on_cells
from ..model.fields import Fields


class Norms:
    """Norms on the reference mesh of `nodes`. Call its methods on all ranks."""

    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        volumes = self._means(jacobians(nodes.on_cells(nodes.points)), lobatto(nodes.degree + 1)[1])
        self._shares = volumes / nodes.total(volumes.sum())

    def of(self, values: np.ndarray) -> float:
        """The root mean square of one field."""
        rule = gauss if is_by_cell(values) else lobatto
        values = values_on_cells(self._nodes, values)
        squares = self._means((values**2).sum(axis=-1), rule(values.shape[1])[1])
        return math.sqrt(self._nodes.total(float(squares @ self._shares)))

    def by_name(self, fields: Fields) -> dict[str, float]:
        """The norm of each field but the pressure, which has no time derivative."""
        return {name: self.of(v) for name, v in fields.arrays().items() if name != "pressure"}

    def _means(self, on_cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
        for _ in range(self._nodes.dimension):
            on_cells = on_cells @ weights
        return on_cells
