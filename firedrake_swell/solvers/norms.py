"""The size of a field, in which the many small cells at a corner count for little."""

import math

import numpy as np

from ..meshing.basis import gauss, jacobians, lobatto
from ..meshing.nodes import Nodes, is_by_cell, values_on_cells
from ..model.fields import Fields


class Sizes:
    def __init__(self, nodes: Nodes) -> None:
        self._nodes = nodes
        volumes = self._means(jacobians(nodes.on_cells(nodes.points)), lobatto(nodes.degree + 1)[1])
        self._shares = volumes / nodes.total(volumes.sum())

    def of(self, values: np.ndarray) -> float:
        """The root mean square, over the reference mesh."""
        rule = gauss if is_by_cell(values) else lobatto
        values = values_on_cells(self._nodes, values)
        squares = self._means((values**2).sum(axis=-1), rule(values.shape[1])[1])
        return math.sqrt(self._nodes.total(float(squares @ self._shares)))

    def by_name(self, fields: Fields) -> dict[str, float]:
        """Of each field but the pressure, which has no rate of change."""
        return {name: self.of(v) for name, v in fields.arrays().items() if name != "pressure"}

    def _means(self, on_cells: np.ndarray, weights: np.ndarray) -> np.ndarray:
        for _ in range(self._nodes.dimension):
            on_cells = on_cells @ weights
        return on_cells
