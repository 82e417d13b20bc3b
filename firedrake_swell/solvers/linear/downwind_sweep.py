"""A march along the flow: block Gauss-Seidel over this rank's cells, in downwind order.

It is exact but for what the liquid brings from another rank, or from a cell that comes later. The
Krylov method makes up for those. Most of what crosses between ranks is in the slower half of the
modes, which remember longest. So even ranks sweep that half first and pass it on, while odd ranks
begin with the other half and need not wait.
"""

import math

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
        self._upwind, self._times = upwind, times.astype(np.float32)
        self._from_ghosts = advection.across[:, count * points :]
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
        """The approximate solution. Call it on all ranks."""
        upwind, (count, modes, *_) = self._upwind, self.inverses.shape
        given = source.reshape(count, source.shape[1], modes, source.shape[2] // modes)
        if upwind.comm.size == 1 or modes == 1:
            return self._swept(given, slice(None)).reshape(source.shape)
        found, (slow, fast) = np.empty_like(given), _slow_and_fast(self._times)
        if upwind.comm.rank % 2 == 0:
            found[:, :, slow] = self._swept(given[:, :, slow], slow)
            # Not by a PETSc scatter, which would make both ranks wait.
            requests = [
                upwind.comm.Isend(np.ascontiguousarray(found[cells, :, slow]), rank)
                for rank, cells in upwind.sent.items()
                if rank % 2
            ]
            found[:, :, fast] = self._swept(given[:, :, fast], fast)
            for request in requests:
                request.Wait()
        else:
            found[:, :, fast] = self._swept(given[:, :, fast], fast)
            inflow = self._inflow_from_even_ranks(given, slow)
            found[:, :, slow] = self._swept(given[:, :, slow] + inflow, slow)
        return found.reshape(source.shape)

    def _inflow_from_even_ranks(self, like: np.ndarray, modes: slice) -> np.ndarray:
        """The upwind flux of these `modes` from those ranks' cells, as a source."""
        upwind, (count, points, own, width) = self._upwind, like[:, :, modes].shape
        values = np.zeros((len(upwind.ghosts), points, own * width))
        for rank, rows in upwind.received.items():
            if rank % 2 == 0:
                upwind.comm.Recv(values[rows], rank)
        flux = self._from_ghosts @ values.reshape(-1, own * width)
        return self._times[modes, None] * flux.reshape(count, points, own, width)

    def _swept(self, source: np.ndarray, modes: slice) -> np.ndarray:
        """The sweep of some `modes`, for their `source` as [cell, point, mode, entry]."""
        given, times = source[self.order].astype(np.float32), self._times[modes, None]
        found = np.zeros(given.shape, np.float32)
        flat = found.reshape(-1, math.prod(found.shape[2:]))
        for cells, across in self._steps:
            own = given[cells]
            own += times * (across @ flat).reshape(own.shape)
            by_mode = own.swapaxes(1, 2)
            solved = self.inverses[cells, modes] @ by_mode.reshape(*by_mode.shape[:2], -1, 1)
            found[cells] = solved.reshape(by_mode.shape).swapaxes(1, 2)
        result = np.empty(source.shape)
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


def _slow_and_fast(times: np.ndarray) -> tuple[slice, slice]:
    """The halves of a spectrum that is in either order. A middle mode counts as fast."""
    half = len(times) // 2
    if times[0] > times[-1]:
        return slice(half), slice(half, None)
    return slice(-half, None), slice(-half)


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
