"""Advection along a prism by the upwind discontinuous Galerkin method, at the field's own nodes.

Values are [slab, point, component], where a slab's points are its cells' P Gauss points a side. No
slab feels the one after it, so they can be solved for in turn.
"""

from functools import reduce

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron, vstack

from ..basis import (
    apply_to_cells,
    dual_basis,
    gauss,
    lagrange,
    lobatto,
    modes,
    reference_gradient,
    volume_element,
)
from .prism import Prism

# The decay of the highest polynomial, in e-folds for each cell that is crossed, as in the plane.
FILTER_RATE = 0.3


class Upwind:
    """The operators of one slab, on the reference cell."""

    def __init__(self, prism: Prism) -> None:
        self.prism, cells, count = prism, prism.section.cells, prism.section.degree
        points, weights = gauss(count)
        self.to_points = lagrange(lobatto(count + 1)[0], points)
        spectrum = np.linalg.inv(modes(count, points))
        slope = 2 * modes(count - 1, points) @ np.polynomial.legendre.legder(spectrum)
        ends = lagrange(points, np.array([0.0, 1.0]))

        def along(axis: int, matrix: np.ndarray) -> csr_array:
            factors = [matrix if own == axis else np.eye(count) for own in range(3)]
            return csr_array(kron(eye_array(len(cells)), csr_array(reduce(np.kron, factors))))

        top = np.outer(modes(count, points)[:, -1], spectrum[-1])
        self.slopes = [along(axis, slope) for axis in range(3)]
        self.modal_filter = FILTER_RATE * sum(along(axis, top) for axis in range(3))
        self.faces = [(axis, end) for axis in range(3) for end in (0, 1) if (axis, end) != (0, 1)]
        self.traces = [along(axis, ends[[end]]) for axis, end in self.faces]
        self.leaving = along(0, ends[[1]])
        self.lift = csr_array(vstack([along(a, ends[[end]] / weights) for a, end in self.faces]).T)
        own = csr_array(vstack(self.traces))
        beside = np.arange(own.shape[0]) >= self.leaving.shape[0]  # the rest face upstream
        self.jumps = csr_array(own - diags_array(1.0 * beside) @ own[self._neighbours()])

    def _neighbours(self) -> np.ndarray:
        """The neighbouring cell's index for each point on a face, or else the point's own."""
        cells, count = self.prism.section.cells, self.prism.section.degree
        rows = np.arange(len(self.faces) * len(cells) * count**2).reshape(
            -1, len(cells), count, count
        )
        found, seen = rows.ravel().copy(), dict[frozenset[int], tuple[int, np.ndarray]]()
        for face, (axis, end) in enumerate(self.faces[1:], 1):
            for cell, nodes in enumerate(cells.take(-end, axis).tolist()):
                first, other = seen.setdefault(frozenset(nodes), (nodes[0], rows[face, cell]))
                other = other[:, :: 1 if first == nodes[0] else -1]
                found[rows[face, cell]], found[other] = other, rows[face, cell]
        return found

    def at_points(self, values: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
        """A field by station, and its derivatives along the cells' axes."""
        nodal = self.prism.by_slab(values)
        nodal = nodal.reshape(-1, *nodal.shape[2:])
        found, *slopes = (
            apply_to_cells(self.to_points, part).reshape(
                len(self.prism.slabs), -1, values.shape[-1]
            )
            for part in (nodal, *reference_gradient(nodal))
        )
        return found, slopes


class Metric:
    """The geometric factors of the cells whose nodes are at `points`, by station."""

    def __init__(self, upwind: Upwind, points: np.ndarray) -> None:
        tangents = upwind.at_points(points)[1]
        self.upwind, self.volume = upwind, volume_element(tangents)
        self.duals = np.stack(dual_basis(tangents), axis=-2)
        self.lengths = np.linalg.norm(tangents[0], axis=-1)


class Advection:
    """The operator u.grad, for a `velocity` by station. The typical `speed` scales the filter."""

    def __init__(self, metric: Metric, velocity: np.ndarray, speed: float) -> None:
        self._upwind, self._volume = (upwind := metric.upwind), metric.volume
        self.velocity, slopes = upwind.at_points(velocity)
        self.gradient = np.stack(slopes, axis=-1) @ metric.duals
        self._fluxes = metric.volume[..., None] * (metric.duals @ self.velocity[..., None])[..., 0]
        inward = [
            (1 - 2 * end) * (trace @ self._fluxes[..., axis].T)
            for (axis, end), trace in zip(upwind.faces, upwind.traces, strict=True)
        ]
        self._entering = np.maximum(np.concatenate(inward), 0).T
        self._filter_rate = speed / metric.lengths

    def matrix(self, slab: int) -> csr_array:
        """The operator's matrix within one slab."""
        upwind = self._upwind
        terms = upwind.lift @ diags_array(self._entering[slab]) @ upwind.jumps
        for flux, slope in zip(self._fluxes[slab].T, upwind.slopes, strict=True):
            terms += diags_array(flux) @ slope
        return (
            diags_array(1 / self._volume[slab]) @ terms
            + diags_array(self._filter_rate[slab]) @ upwind.modal_filter
        )

    def inflow(self, slab: int, upstream: np.ndarray) -> np.ndarray:
        """The upwind flux of the values on the slab's `upstream` face, to be subtracted."""
        entering = np.zeros((self._entering.shape[1], upstream.shape[1]))
        entering[: len(upstream)] = self._entering[slab, : len(upstream), None] * upstream
        return self._upwind.lift @ entering / self._volume[slab, :, None]

    def of(self, slab: int, values: np.ndarray, upstream: np.ndarray) -> np.ndarray:
        """The operator applied without a matrix: `matrix` times `values`, less `inflow`."""
        upwind = self._upwind
        jumps = upwind.jumps @ values
        jumps[: len(upstream)] -= upstream
        terms = upwind.lift @ (self._entering[slab, :, None] * jumps)
        for flux, slope in zip(self._fluxes[slab].T, upwind.slopes, strict=True):
            terms += flux[:, None] * (slope @ values)
        return terms / self._volume[slab, :, None] + self._filter_rate[slab, :, None] * (
            upwind.modal_filter @ values
        )
