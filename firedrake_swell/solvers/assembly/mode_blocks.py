"""The Jacobian of a viscoelastic flow as dense blocks on the cells, which are never added up."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ..unknowns import Unknowns
from .cell_matrices import CellRows
from .multimode import OF_ONE_MODE, WITHOUT_MODES, MultimodeEquations
from .upwind_jacobian import UpwindJacobian

# A product with the blocks waits for the memory, so they are stored in single precision. That fails
# an adjoint once nodes are closer than this share of the flow's depth.
CLOSEST_IN_SINGLE = 1e-5


class ModeBlock(NamedTuple):
    """One mode's part of the Jacobian [[A, B], [C, D]], each as [cell, row, column].

    `stressing` is B, in the flow's `rows` alone. `driving` is C. `own` is D within the cells, and
    the upwind fluxes between them are in proportion to `time`.
    """

    rows: np.ndarray
    stressing: np.ndarray
    driving: np.ndarray
    own: np.ndarray
    time: float

    def rounded(self, precision: np.dtype) -> "ModeBlock":
        stressing, driving, own = (block.astype(precision) for block in self[1:4])
        return ModeBlock(self.rows, stressing, driving, own, self.time)


class ModeBlocks:
    """The context of a PETSc matrix. `flow` is A, on the `cells` of a vector of the flow alone."""

    flow: np.ndarray

    def __init__(self, equations: MultimodeEquations, unknowns: Unknowns) -> None:
        self._equations, self._unknowns, comm = equations, unknowns, unknowns.nodes.comm
        self.upwind = UpwindJacobian(unknowns, unknowns.model.side_fluxes)
        self.like = PETSc.Vec().createMPI((unknowns.flow_size, None), comm=comm)
        rows = equations.cell_rows.rows[:, : -self.upwind.rows.shape[1]]
        ranges = unknowns.function.function_space().dof_dset.layout_vec.getOwnershipRanges()
        owner = np.searchsorted(ranges, rows, "right") - 1
        self.cells = CellRows(
            rows - ranges[owner] + self.like.getOwnershipRanges()[owner], self.like
        )
        self._sharing = self.cells.gathered(self.cells.summed(np.ones(rows.shape))).copy()
        self.modes: list[ModeBlock] = []
        nodes = unknowns.nodes
        closest = 1 / nodes.largest(1 / nodes.spacing) / unknowns.model.stabiliser.depth
        self.precision = np.dtype(np.float32 if closest > CLOSEST_IN_SINGLE else np.float64)

    def assemble(self) -> Iterator[ModeBlock]:
        """Linearise at the loaded unknowns. Each mode is yielded before it is rounded."""
        equations, upwind, size = self._equations, self.upwind, self.cells.rows.shape[1]
        fixed_rows = equations.fixed_rows[equations.fixed_rows < self._unknowns.flow_size]
        fixed, watched = self.cells.marked(fixed_rows), None
        if equations.watched is not None:
            watched = self.cells.gathered(equations.watched[: self._unknowns.flow_size])
            watched, equations.watched_rows = watched[:, None].copy(), 0 * equations.watched
        upwind.update()
        matrices = equations.cell_matrices(WITHOUT_MODES, reuse=True)
        self.flow, self.modes = matrices[:, :size, :size].copy(), []
        for k, (share, rows) in enumerate(self._unknowns.each_mode(equations.loaded)):
            matrices = equations.cell_matrices(OF_ONE_MODE, reuse=True)
            self.flow += share * matrices[:, :size, :size]
            stressing = matrices[:, :size, size:]
            if watched is not None:
                equations.watched_rows[rows][upwind.rows] = share * (watched @ stressing)[:, 0]
            used = np.flatnonzero(stressing.any(axis=(0, 2)))
            stressing = stressing[:, used] * (share * ~fixed[:, used, None])
            time = float(self._unknowns.model.constants["weissenberg"])
            driving = upwind.by_flow(time * equations.loaded[rows][upwind.rows])
            driving += matrices[:, size:, :size]
            own = time * upwind.within + matrices[:, size:, size:]
            if (added := equations.added_diagonal(k)) is not None:
                np.einsum("cii->ci", own)[:] += added[self._unknowns.flow_size :][upwind.rows]
            yield (mode := ModeBlock(used, stressing, driving, own, time))
            self.modes.append(mode.rounded(self.precision))
        if watched is not None:
            equations.watched_rows[: self._unknowns.flow_size] = self.cells.summed(
                watched @ self.flow
            )
        cell, row = np.nonzero(fixed)
        self.flow[cell, row] = 0
        self.flow[cell, row, row] = 1 / self._sharing[cell, row]

    def by_mode(self, vector: np.ndarray) -> np.ndarray:
        """A view of the modes' rows of a whole vector, as [mode, row]."""
        unknowns = self._unknowns
        return vector[unknowns.flow_size :].reshape(unknowns.mode_count, unknowns.mode_size)

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        rows, size = self.upwind.rows, self._unknowns.flow_size
        flow = self.cells.gathered(x.array_r[:size])
        forces = times(self.flow, flow)
        for mode, given, result in zip(
            self.modes, *map(self.by_mode, (x.array_r, y.array)), strict=True
        ):
            own = given[rows]
            forces[:, mode.rows] += times(mode.stressing, own)
            within = times(mode.driving, flow) + times(mode.own, own)
            result[rows] = within + mode.time * self.upwind.from_neighbours(own)
        y.array[:size] = self.cells.summed(forces)

    def multTranspose(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        rows, size = self.upwind.rows, self._unknowns.flow_size
        flow = self.cells.gathered(x.array_r[:size])
        forces = transposed_times(self.flow, flow)
        for mode, given, result in zip(
            self.modes, *map(self.by_mode, (x.array_r, y.array)), strict=True
        ):
            own = given[rows]
            forces += transposed_times(mode.driving, own)
            within = transposed_times(mode.stressing, flow[:, mode.rows])
            within += transposed_times(mode.own, own)
            result[rows] = within + mode.time * self.upwind.from_neighbours_transposed(own)
        y.array[:size] = self.cells.summed(forces)


def times(blocks: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    """Each cell's block times its vector."""
    return (blocks @ vectors[..., None].astype(blocks.dtype, copy=False))[..., 0]


def transposed_times(blocks: np.ndarray, vectors: np.ndarray) -> np.ndarray:
    return (vectors[:, None].astype(blocks.dtype, copy=False) @ blocks)[:, 0]
