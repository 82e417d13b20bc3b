"""Advection in a prism by the upwind discontinuous Galerkin method, at the field's own nodes.

Values are [cell, point, component], on this rank's cells. The operators are those of the weak form.
"""

from functools import reduce
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron

from ...parallel import Comm
from ..basis import gauss, lagrange, modes
from .collocation import Collocation
from .section import SectionMesh

FACES = [(axis, end) for axis in range(3) for end in (0, 1)]


class Upwind:
    """The operators of the reference cell, and each face's neighbour.

    `ghosts` are the neighbours that other ranks own, by the numbers of all ranks' cells in turn.
    Values "with ghosts" have those after this rank's own. For each other rank, `received` has the
    slice of the ghosts that it owns, and `sent` the cells that are ghosts there.
    """

    def __init__(self, cells: Collocation, comm: Comm) -> None:
        self.cells, self.comm, count = cells, comm, cells.prism.section.degree
        points, weights = gauss(count)
        spectrum = np.linalg.inv(modes(count, points))
        slope = 2 * modes(count - 1, points) @ np.polynomial.legendre.legder(spectrum)
        top, ends = np.outer(modes(count, points)[:, -1], spectrum[-1]), np.array([0.0, 1.0])
        self.slopes = np.array([_along(axis, slope) for axis in range(3)])
        self.highest = np.array([_along(axis, top) for axis in range(3)])
        """The projections on the highest polynomial along each axis."""
        self.trace = np.vstack([_along(a, lagrange(points, ends[[end]])) for a, end in FACES])
        areas = np.tile(np.kron(weights, weights), len(FACES))
        self.lift = self.trace.T * areas
        inward = [(1 - 2 * end) * np.eye(3)[axis] for axis, end in FACES]
        self._inward = (self.trace[:, :, None] * np.repeat(inward, count**2, 0)[:, None]).reshape(
            len(self.trace), -1
        )
        self._connect()

    def inflows(self, fluxes: np.ndarray) -> np.ndarray:
        """The flux into each cell at the points of its faces, from its contravariant `fluxes`."""
        return fluxes.reshape(len(fluxes), self._inward.shape[1]) @ self._inward.T

    def _connect(self) -> None:
        prism, layout = self.cells.prism, self.cells.layout
        count, each = prism.section.degree**2, len(prism.section.cells)
        owned = self.comm.allgather(layout.slab * each + layout.cell)
        numbers = np.argsort(np.concatenate(owned))
        starts = np.cumsum([0, *map(len, owned)])
        first, size = starts[self.comm.rank], len(layout.cell)
        beside, places = _neighbours(prism.section)
        slab = layout.slab[:, None] + np.array([-1, 1, 0, 0, 0, 0])
        cell = np.column_stack([layout.cell, layout.cell, beside[layout.cell]])
        inside = (cell >= 0) & (slab >= 0) & (slab < len(prism.slabs))
        others = numbers[np.where(inside, slab * each + cell, 0)]
        foreign = inside & ((others < first) | (others >= first + size))
        self.ghosts = np.unique(others[foreign])
        self._plan_exchange(starts)
        local = np.where(foreign, size + np.searchsorted(self.ghosts, others), others - first)
        self.neighbours = np.where(inside, local, -1)
        self.at_inlet = layout.slab == 0

        ends = np.broadcast_to(np.roll(np.arange(2 * count), count), (size, 2 * count))
        places = np.hstack([ends, places[layout.cell]])
        senders = np.repeat(self.neighbours, count, axis=1)
        self.is_open = senders >= 0
        traces = kron(eye_array(size + len(self.ghosts)), csr_array(self.trace), "csr")
        rows = np.where(self.is_open, senders * len(self.trace) + places, 0).ravel()
        self.outside = csr_array(diags_array(1.0 * self.is_open.ravel()) @ traces[rows])
        """The matrix from values with ghosts to the neighbours' on each cell's faces."""
        self.lifts = csr_array(kron(eye_array(size), csr_array(self.lift), "csr"))
        self.is_open[self.at_inlet, :count] = True

    def _plan_exchange(self, starts: np.ndarray) -> None:
        """`starts` has the number of each rank's first cell, and then the count of all."""
        parts = [slice(*ends) for ends in pairwise(np.searchsorted(self.ghosts, starts))]
        self.received = {rank: part for rank, part in enumerate(parts) if part.stop > part.start}
        wanted = self.comm.alltoall([self.ghosts[part] - starts[k] for k, part in enumerate(parts)])
        self.sent = {rank: cells for rank, cells in enumerate(wanted) if len(cells)}


class Advection:
    """The operator u.grad for these contravariant `fluxes`, with the cells' matrices `added`.

    It is `within` the cells, less what comes `across` their faces from values with ghosts.
    """

    def __init__(self, upwind: Upwind, fluxes: np.ndarray, added: np.ndarray) -> None:
        self._upwind, weights = upwind, upwind.cells.weights
        self.inflows = np.maximum(upwind.inflows(fluxes), 0) * upwind.is_open
        self.within = added + np.einsum("cpa,apq->cpq", weights[:, None] * fluxes, upwind.slopes)
        self.within += (upwind.lift * self.inflows[:, None]) @ upwind.trace
        self.across = upwind.lifts @ diags_array(self.inflows.ravel()) @ upwind.outside

    def of(self, with_ghosts: np.ndarray) -> np.ndarray:
        """The operator applied to a field that enters at zero."""
        own = with_ghosts[: len(self.within)]
        arriving = self.across @ with_ghosts.reshape(-1, own.shape[-1])
        return self.within @ own - arriving.reshape(own.shape)

    def jumps(self, with_ghosts: np.ndarray, entering: np.ndarray) -> np.ndarray:
        """A field less its upwind value on the faces, where the liquid flows in."""
        upwind = self._upwind
        inside = upwind.trace @ with_ghosts[: len(self.within)]
        outside = upwind.outside @ with_ghosts.reshape(-1, inside.shape[-1])
        jumps = inside - outside.reshape(inside.shape)
        jumps[upwind.at_inlet, : entering.shape[1]] -= entering
        return jumps * (self.inflows > 0)[..., None]

    def brought(self, entering: np.ndarray) -> np.ndarray:
        """The term of the values `entering` at the inlet's cells, to be subtracted there."""
        upwind, count = self._upwind, entering.shape[1]
        return upwind.lift[:, :count] @ (self.inflows[upwind.at_inlet, :count, None] * entering)


def _along(axis: int, matrix: np.ndarray) -> np.ndarray:
    unit = np.eye(matrix.shape[1])
    return reduce(np.kron, [matrix if own == axis else unit for own in range(3)])


def _neighbours(section: SectionMesh) -> tuple[np.ndarray, np.ndarray]:
    """The cell beyond each side, or -1; and that cell's number for each point of those sides."""
    cells, count = section.cells, section.degree
    numbers = np.arange(len(FACES) * count**2).reshape(-1, count, count)[2:]
    beside, places = np.full((len(cells), 4), -1), np.zeros((len(cells), *numbers.shape), int)
    seen: dict[frozenset[int], tuple[int, int, int]] = {}
    for side, (axis, end) in enumerate(FACES[2:]):
        for cell, nodes in enumerate(cells.take(-end, axis).tolist()):
            other, its_side, start = seen.setdefault(frozenset(nodes), (cell, side, nodes[0]))
            if (other, its_side) != (cell, side):
                way = 1 if start == nodes[0] else -1
                beside[cell, side], places[cell, side] = other, numbers[its_side, :, ::way]
                beside[other, its_side], places[other, its_side] = cell, numbers[side, :, ::way]
    return beside, places.reshape(len(cells), -1)
