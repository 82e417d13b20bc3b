"""The state of a flow, as arrays that every rank holds whole."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..meshing.basis import apply_to_cells, gauss, lagrange, lobatto
from ..meshing.cells import Cells
from ..meshing.nodes import Nodes

# The same curved wall lies a little elsewhere at another degree: this fraction of a cell at most.
REACH = 0.05


@dataclass(frozen=True)
class Fields:
    """The first two are by node. The others are [cell, i, j, component], at Gauss points."""

    displacement: np.ndarray
    velocity: np.ndarray
    pressure: np.ndarray
    memory: np.ndarray

    @staticmethod
    def at_rest(nodes: Nodes, memory_size: int) -> "Fields":
        count, cells, degree = len(nodes.points), len(nodes.cells), nodes.degree
        pressure = np.zeros((cells, degree - 1, degree - 1, 1))
        memory = np.zeros((cells, degree, degree, memory_size))
        return Fields(np.zeros(count), np.zeros((count, 2)), pressure, memory)

    def points(self, nodes: Nodes) -> np.ndarray:
        """Where the nodes are."""
        return nodes.points + np.outer(self.displacement, [0, 1])

    def cells(self, nodes: Nodes, moved: bool = True) -> Cells:
        """Every field on the cells' Gauss-Lobatto nodes, which loses nothing."""
        fields = {
            "displacement": self.displacement[nodes.cells][..., None],
            "velocity": self.velocity[nodes.cells],
            "pressure": on_lobatto_nodes(self.pressure, nodes.degree),
            "memory": on_lobatto_nodes(self.memory, nodes.degree),
        }
        return Cells((self.points(nodes) if moved else nodes.points)[nodes.cells], fields)


class Balance(NamedTuple):
    """Of a transient run: the volume `gained` from nowhere, and that which has `passed` through."""

    gained: float = 0.0
    passed: float = 0.0
    volume: float = 0.0

    @property
    def error(self) -> float:
        return self.gained / self.volume if self.volume else 0.0


@dataclass(frozen=True)
class TimeLevel:
    """Fields, with all that is needed to step on from them.

    `rates` are the last mesh velocities, `dt` apart, the newest first. `change` is the largest
    change in any field over the last step, or the mesh velocity if that is larger.
    """

    fields: Fields
    time: float = 0.0
    step: int = 0
    dt: float = 0.0
    rates: tuple[np.ndarray, ...] = ()
    change: float = 0.0
    balance: Balance = Balance()

    def transferred(self, source: Nodes, target: Nodes, memory_size: int) -> "TimeLevel":
        """The same state on another mesh of the same reference domain."""
        if source is target and memory_size == self.fields.memory.shape[3]:
            return self
        cells = self.fields.cells(source, moved=False)
        # A history belongs to its discretisation, which may come numbered in another way.
        rates = self.rates if source.cells.shape == target.cells.shape else ()
        cells.fields.update({f"rate {k}": r[source.cells][..., None] for k, r in enumerate(rates)})
        by_node = cells.sample(target.points, REACH)
        if np.isnan(by_node["displacement"]).any():
            raise InputError("The initial solution does not cover this domain.")
        fields = Fields.at_rest(target, memory_size)
        fields.displacement[:] = by_node["displacement"][:, 0]
        fields.velocity[:] = by_node["velocity"]
        for name, values in (("pressure", fields.pressure), ("memory", fields.memory)):
            if values.size and cells.fields[name].size:
                matrix = lagrange(lobatto(target.degree + 1)[0], gauss(values.shape[1])[0])
                points = apply_to_cells(matrix, target.points[target.cells]).reshape(-1, 2)
                only = Cells(cells.points, {name: cells.fields[name]})
                values[:] = only.sample(points, REACH)[name].reshape(values.shape)
        rates = tuple(by_node[f"rate {k}"][:, 0] for k in range(len(rates)))
        return replace(self, fields=fields, rates=rates)


def on_lobatto_nodes(values: np.ndarray, degree: int) -> np.ndarray:
    """From a discontinuous field's own nodes to those of the velocity."""
    return apply_to_cells(lagrange(gauss(values.shape[1])[0], lobatto(degree + 1)[0]), values)
