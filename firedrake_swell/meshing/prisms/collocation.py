"""This rank's cells of a prism at their Gauss points, where a discontinuous field has its nodes.

Values are [cell, point, component]. A cell's axes are those of the prism: along x, and then those
of the section's cell.
"""

from functools import cached_property, reduce
from typing import NamedTuple

import numpy as np

from ..basis import (
    apply_to_cells,
    differentiation,
    dual_basis,
    gauss,
    lagrange,
    lobatto,
    volume_element,
)
from ..nodes import Nodes, Space
from .prism import Prism, PrismNodes


class Collocation:
    """`basis` has the nodal functions' values and three slopes, as [point, 4, node]."""

    def __init__(self, layout: PrismNodes, nodes: Nodes) -> None:
        self.layout, self.prism, self._nodes = layout, layout.prism, nodes
        count, section = nodes.degree, layout.prism.section
        points, weights = gauss(count)
        self.weights = reduce(np.kron, [weights] * 3)
        self._values = values = lagrange(lobatto(count + 1)[0], points)
        slopes = values @ differentiation(count + 1)
        factors = [[slopes if k == axis else values for k in range(3)] for axis in range(-1, 3)]
        self.basis = np.stack([reduce(np.kron, own) for own in factors], axis=1)
        self.shape = len(layout.cell), count**3
        stations, across = np.broadcast_arrays(
            self.prism.slabs[layout.slab, :, None, None], section.cells[layout.cell, None]
        )
        self._places = tuple(a.reshape(len(a), (count + 1) ** 3) for a in (stations, across))
        self.element_nodes = layout.in_element(*self._places)
        """Each cell's nodes, by their numbers in its element."""

    def on_cells(self, values: np.ndarray) -> np.ndarray:
        """Values by station, as [cell, node, component]."""
        return values[self._places]

    def with_slopes(self, on_cells: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """A field at the points, and its slopes along the cells' axes as [..., axis, component]."""
        flat = self.basis.reshape(-1, self.basis.shape[-1]) @ on_cells
        both = flat.reshape(*self.shape, 4, on_cells.shape[-1])
        return both[:, :, 0], both[:, :, 1:]

    def rows_of(self, space: Space) -> np.ndarray:
        """The nodes of a discontinuous `space` at the points."""
        order = self._numbers.reshape(self.shape).argsort(axis=1)
        return np.take_along_axis(self._nodes.lattice(space).reshape(self.shape), order, axis=1)

    def as_pressure(self, values: np.ndarray) -> np.ndarray:
        """A scalar at the points, laid out as a pressure, which is of one degree less."""
        count, cell = self._nodes.degree, np.arange(len(values))[:, None, None, None]
        lower = lagrange(gauss(count)[0], gauss(count - 1)[0])
        return apply_to_cells(lower, values[cell, self._numbers])

    def along_own_axes(self, values: np.ndarray) -> np.ndarray:
        """Values for the prism's three axes, in the order of each cell's own in Firedrake."""
        count, first = self._nodes.degree, self._numbers[:, :1, 0, 0]
        steps = np.abs(self._numbers[:, *np.eye(3, dtype=int)] - first)
        return np.take_along_axis(values, (steps < count**2).astype(int) + (steps < count), axis=1)

    @cached_property
    def _numbers(self) -> np.ndarray:
        """The points' numbers, laid out as the cells of `Nodes` are."""
        sides, prism = [self._nodes.degree] * 3, self.prism
        numbers = np.arange(self.shape[1]).reshape(sides)
        by_slab = np.broadcast_to(numbers, (len(prism.slabs), len(prism.section.cells), *sides))
        return self.layout.mine_on_cells(self._nodes, by_slab)

    def by_slab(self, values: np.ndarray) -> np.ndarray:
        """All ranks' values, by slab."""
        prism, layout, count = self.prism, self.layout, self._nodes.degree
        whole = np.zeros((len(prism.slabs), len(prism.section.cells), count**3, values.shape[-1]))
        whole[layout.slab, layout.cell] = values
        return self._nodes.comm.allreduce(whole).reshape(*whole.shape[:2], *[count] * 3, -1)

    def sampled(self, source: Prism, by_slab: np.ndarray) -> np.ndarray:
        """A discontinuous field of the prism `source`, at these points."""
        prism, layout, count = self.prism, self.layout, self._nodes.degree
        ends = lagrange(gauss(by_slab.shape[2])[0], lobatto(source.section.degree + 1)[0])
        nodal = np.einsum("ai,bj,ck,snijkv->snabcv", ends, ends, ends, by_slab, optimize=True)
        x = prism.stations[prism.slabs] @ self._values.T
        across = prism.section.points[prism.section.cells]
        across = np.einsum("ai,bj,nijy->naby", self._values, self._values, across)
        found = source.sampled(nodal, x.ravel(), across.reshape(-1, 2))
        found = found.reshape(len(x), count, len(across), count**2, -1)
        return found[layout.slab, :, layout.cell].reshape(*self.shape, by_slab.shape[-1])


class Metric(NamedTuple):
    """The volume element, and the gradients of the cells' own coordinates as [..., axis, xyz]."""

    volume: np.ndarray
    duals: np.ndarray

    @staticmethod
    def of(cells: Collocation, points: np.ndarray) -> "Metric":
        """For nodes at `points`, by station."""
        on_cells = cells.on_cells(points)
        tangents = list(np.moveaxis(cells.with_slopes(on_cells - on_cells[:, :1])[1], 2, 0))
        return Metric(volume_element(tangents), np.stack(dual_basis(tangents), axis=-2))

    def gradient(self, slopes: np.ndarray) -> np.ndarray:
        """A vector's gradient, du_i/dx_j, from its `slopes` along the cells' axes."""
        return slopes.swapaxes(-1, -2) @ self.duals

    def fluxes(self, velocity: np.ndarray) -> np.ndarray:
        """The contravariant components of a velocity, times the volume element."""
        return self.volume[..., None] * np.einsum("cpak,cpk->cpa", self.duals, velocity)
