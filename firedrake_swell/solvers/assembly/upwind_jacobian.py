"""The Jacobian of the conformation's upwind fluxes, cell by cell.

At each Gauss point of a cell's side, the residual gains the inflow there times the jump from the
neighbour's trace to the cell's own. That inflow is the same for every mode, so its kernels run
once, and the rest is products of small matrices.
"""

import numpy as np
from firedrake.petsc import PETSc

from ...meshing.basis import corners, gauss, lagrange
from ...meshing.nodes import Space
from ...meshing.topology import lattice_of, node_order
from ...physics.numbers import Form
from ..unknowns import Unknowns
from .assemblers import Assembler, CellAssembler, VectorAssembler
from .cell_matrices import CellRows
from .terms import derivatives, terms_of


class UpwindJacobian:
    """The derivatives, for a relaxation time of 1, at the flow of the last `update`.

    A cell's conformation is as its kernels have it, and its traces are as [side, point,
    component]. `trace` takes the one to the other. `senders` has the neighbour's point that lies on
    each of a cell's, by its place among this rank's, or -1. `inflow` is the weight of its trace.
    """

    def __init__(self, unknowns: Unknowns, side_fluxes: Form) -> None:
        space, terms = unknowns.function.function_space(), terms_of(side_fluxes)
        self._fluxes = VectorAssembler(terms, space)
        self._slopes = CellAssembler(derivatives(terms, unknowns.function), space)
        self._flow_size, self.width = unknowns.flow_size, space[-1].block_size
        nodes = space[-1].cell_node_map().values[..., None]
        self.at_sides, self._fluxes_of_rows = _side_matrices(space[-1])
        self.trace = np.kron(self.at_sides, np.eye(self.width))
        self.rows = (self.width * nodes + np.arange(self.width)).reshape(-1, self.trace.shape[1])

        like = PETSc.Vec().createMPI((len(nodes) * len(self.trace), None), comm=space.mesh().comm)
        first, end = np.array(like.owner_range) // self.width
        senders = _facing_points(space[0], unknowns.nodes.degree, first)
        self._inside = senders != np.arange(first, end).reshape(senders.shape)
        self.senders = np.where(
            self._inside & (senders >= first) & (senders < end), senders - first, -1
        )
        theirs = self.width * senders[..., None] + np.arange(self.width)
        self._theirs = CellRows(theirs.reshape(len(nodes), len(self.trace)), like)

    def assemblers(self) -> list[Assembler]:
        return [self._fluxes, self._slopes]

    def update(self) -> None:
        """Linearise at the flow that the forms have been given."""
        count, size = self.rows.shape
        inward = -self._fluxes.values()[self._flow_size :][self.rows] @ self._fluxes_of_rows.T
        entering = self._inside & (inward > 0)
        slopes = self._fluxes_of_rows @ self._slopes.matrices()[:count, -size:, :-size]
        self.inflow, self._inflow_slopes = entering * inward, -slopes * entering[..., None]
        self._weights = np.repeat(self.inflow, self.width, axis=1)
        own = (self.at_sides.T * self.inflow[:, None]) @ self.at_sides
        self.within = np.kron(own, np.eye(self.width))

    def by_flow(self, conformation: np.ndarray) -> np.ndarray:
        """The derivative by each cell's flow, as [cell, row, column]."""
        traces, (count, points, columns) = conformation @ self.trace.T, self._inflow_slopes.shape
        jumps = (traces - self._theirs.gathered(traces.ravel())).reshape(count, points, self.width)
        products = jumps[..., None] * self._inflow_slopes[:, :, None]
        lifted = self.at_sides.T @ products.reshape(count, points, self.width * columns)
        return lifted.reshape(*self.rows.shape, columns)

    def from_neighbours(self, conformation: np.ndarray) -> np.ndarray:
        """The product with the part of the Jacobian that crosses the cells' sides."""
        arriving = self._theirs.gathered((conformation @ self.trace.T).ravel())
        return -(self._weights * arriving) @ self.trace

    def from_neighbours_transposed(self, weights: np.ndarray) -> np.ndarray:
        sent = self._theirs.summed(self._weights * (weights @ self.trace.T))
        return -sent.reshape(self._weights.shape) @ self.trace


def _side_matrices(conformation: Space) -> tuple[np.ndarray, np.ndarray]:
    """The matrices that give a scalar's traces, and the outward fluxes from a cell's rows."""
    order, abscissae = node_order(conformation)
    count, width = len(abscissae), conformation.block_size
    at_ends, along = lagrange(gauss(count)[0], np.array([0.0, 1.0])), np.eye(order[0].size)
    outward = np.array([[-1], [1]]) * np.linalg.pinv(at_ends.T)
    traces = np.zeros((order.ndim, 2 * len(along), order.size))
    fluxes = np.zeros((*traces.shape, width))
    for axis in range(order.ndim):
        lattice = np.moveaxis(order, axis, 0).ravel()
        traces[axis][:, lattice] = np.kron(at_ends, along)
        fluxes[axis][:, lattice, axis] = np.kron(outward, along)
    return traces.reshape(-1, order.size), fluxes.reshape(-1, order.size * width)


def _facing_points(nodal: Space, count: int, first: int) -> np.ndarray:
    """The global number of the point that faces each on the cells' sides, or else its own.

    A side has `count` points along each of its axes, and this rank's are numbered from `first`.
    """
    lattice = lattice_of(nodal)[0]
    size = lattice.ndim - 1
    vertices = nodal.dof_dset.lgmap.block_indices[corners(lattice, size)]
    ends = np.concatenate([np.moveaxis(vertices, 1 + k, 1) for k in range(size)], axis=1)
    ends, each = ends.reshape(-1, 2 ** (size - 1)), count ** (size - 1)
    orders = _in_shared_order(ends, count, size - 1)
    in_order = (first + each * np.arange(len(ends))[:, None] + orders).tolist()
    keys, waiting = list(map(tuple, np.sort(ends).tolist())), dict[object, int]()
    facing = list(in_order)
    for side, key in enumerate(keys):
        if (other := waiting.pop(key, None)) is None:
            waiting[key] = side
        else:
            facing[side], facing[other] = in_order[other], in_order[side]
    comm = nodal.mesh().comm
    for rank, theirs in enumerate(comm.allgather({k: in_order[s] for k, s in waiting.items()})):
        for key in theirs.keys() & waiting.keys() if rank != comm.rank else ():
            facing[waiting[key]] = theirs[key]
    found = np.empty_like(orders)
    np.put_along_axis(found, orders, np.array(facing, dtype=int).reshape(-1, each), axis=1)
    return found.reshape(-1, 2 * size * each)


def _in_shared_order(ends: np.ndarray, count: int, size: int) -> np.ndarray:
    """Each side's points in an order that goes by the numbers of its `ends`, as both cells have it.

    That is by a sum of those numbers' ranks, which is multilinear, and which no two points share.
    """
    along = np.linspace(0, 1, count)
    blend: np.ndarray = np.stack([1 - along, along])
    weights = blend if size == 1 else np.kron(blend, blend)
    ranks = ends.argsort(axis=1).argsort(axis=1)
    return (np.pi**ranks @ weights).argsort(axis=1)
