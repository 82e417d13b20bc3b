"""A march along the flow: block Gauss-Seidel over this rank's cells, in downwind order.

It is exact but for what the liquid brings from another rank, or from a cell that comes later. The
Krylov method makes up for those.
"""

import numpy as np
from scipy.linalg.lapack import sgetrf, sgetri
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components

from ...meshing.prisms.upwind import Advection, Upwind

WEAK = 0.01  # of a cell's inflow: a weaker link does not set the order
WORK = 64  # columns of LAPACK's workspace


class DownwindSweep:
    """Solves (time u.grad + local) s = source for each of several modes, with these `times`.

    `local` is [cell, point, mode, entry, entry], and s is [cell, point, mode and entry]. `inverses`
    are those of the cells' blocks, as [cell, mode], in the `order` of the sweep.
    """

    def __init__(
        self, upwind: Upwind, advection: Advection, times: np.ndarray, local: np.ndarray
    ) -> None:
        levels = _levels(upwind, advection)
        self.order, (count, points, modes, width, _) = np.argsort(levels), local.shape
        self._times = np.repeat(times, width).astype(np.float32)
        self.inverses = np.empty((count, modes, *[points * width] * 2), np.float32)
        self.is_singular = False
        for blocks, cell in zip(self.inverses, self.order, strict=True):
            self._invert(blocks, advection.within[cell] * times[:, None, None], local[cell])
        rows = (points * self.order[:, None] + np.arange(points)).ravel()
        across = advection.across[rows][:, rows].astype(np.float32)
        ends = np.cumsum(np.bincount(levels))
        self._steps = [
            (slice(start, end), across[points * start : points * end])
            for start, end in zip([0, *ends], ends, strict=False)
        ]

    def solve(self, source: np.ndarray) -> np.ndarray:
        given = source[self.order].astype(np.float32)
        found, modes = np.zeros_like(given), self.inverses.shape[1]
        flat = found.reshape(-1, found.shape[-1])
        for cells, across in self._steps:
            own = given[cells]
            own += self._times * (across @ flat).reshape(own.shape)
            by_mode = own.reshape(*own.shape[:2], modes, -1).swapaxes(1, 2)
            solved = self.inverses[cells] @ by_mode.reshape(len(own), modes, -1, 1)
            found[cells] = solved.reshape(by_mode.shape).swapaxes(1, 2).reshape(own.shape)
        result = np.empty_like(source)
        result[self.order] = found
        return result

    def _invert(self, blocks: np.ndarray, transport: np.ndarray, local: np.ndarray) -> None:
        points, modes, width, _ = local.shape
        blocks.fill(0)
        entries = blocks.reshape(modes, points, width, points, width)
        np.einsum("mpiqi->mpqi", entries)[:] = transport[..., None]
        np.einsum("mpipj->pmij", entries)[:] += local
        for block in blocks:  # its transpose is in Fortran's order
            factors, pivots, fault = sgetrf(block.T, overwrite_a=True)
            sgetri(factors, pivots, WORK * len(block), overwrite_lu=True)
            self.is_singular |= fault != 0


def _levels(upwind: Upwind, advection: Advection) -> np.ndarray:
    """For each cell, the longest chain of cells that feed it, each by more than it gives back."""
    count, faces = upwind.neighbours.shape
    inflows = advection.inflows.reshape(count, faces, len(upwind.trace) // faces).sum(axis=2)
    strong = inflows > WEAK * inflows.sum(axis=1, keepdims=True)
    cell, face = np.nonzero(strong & (upwind.neighbours >= 0) & (upwind.neighbours < count))
    links = csr_array((inflows[cell, face], (cell, upwind.neighbours[cell, face])), (count, count))
    cell, sender = (links - links.T > 0).nonzero()
    slab = upwind.cells.layout.slab
    onward = slab[cell] >= slab[sender]
    cell, sender = cell[onward], sender[onward]
    links = csr_array((np.ones(len(cell)), (cell, sender)), (count, count))
    cycles = connected_components(links, connection="strong")[1] if count else cell
    cell, sender = (own[cycles[cell] != cycles[sender]] for own in (cell, sender))
    levels = np.zeros(count, dtype=int)
    while (levels[cell] <= levels[sender]).any():
        np.maximum.at(levels, cell, levels[sender] + 1)
    return levels
