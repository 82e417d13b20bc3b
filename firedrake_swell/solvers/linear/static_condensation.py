"""Static condensation, as a Schur fieldsplit whose first block is inverted cell by cell.

The split `pressure` also holds the nodes inside the cells. What is left to factorise is the Schur
complement on the cells' sides, and no other sparse matrix is made.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ...errors import SolverError
from ...meshing.topology import node_order
from ...physics.numbers import Form
from ..assembly.cell_matrices import Blocks, CellRows, shell
from ..assembly.sparsity import block_matrix
from ..unknowns import Unknowns
from .schur_fieldsplit import SaddlePointSystem

CHUNK = 2**19  # entries that are worked on at a time, so that they stay in the cache


class CondensedSystem(SaddlePointSystem):
    """For a flow that carries no field. Another `pc`, picked by a script, gets a plain matrix."""

    def __init__(
        self,
        residual: Form | list[Form],
        unknowns: Unknowns,
        options: tuple[str, dict[str, Any]],
        **extra: Any,
    ) -> None:
        options = options[0], options[1] | {"fieldsplit_pressure_pc_type": "mat"}
        super().__init__(residual, unknowns, options, **extra)

    @cached_property
    def _condenser(self) -> "Condenser":
        symmetric = self._options.parameters["fieldsplit_velocity_pc_type"] == "cholesky"
        return Condenser(self._unknowns, self._cell_rows, self._solution, symmetric)

    def _preconditioning(self) -> PETSc.Mat:
        return self._condenser.matrix

    def _name_splits(self) -> None:
        if (pc := self.snes.ksp.pc).getType() == "fieldsplit":
            pc.setFieldSplitIS(*zip(self.splits, self._condenser.splits, strict=True))
            user = PETSc.PC.FieldSplitSchurPreType.USER
            pc.setFieldSplitSchurPreType(user, self._condenser.complement)

    @contextmanager
    def _solving(self) -> Iterator[None]:
        with super()._solving():
            if self._is_condensing() and self.snes.ksp.pc.getType() != "fieldsplit":
                self.snes.setJacobian(self._evaluate_jacobian, self.operator, self.matrix)
                self.forget_jacobian()
            yield

    def _is_condensing(self) -> bool:
        return bool(self.snes.getJacobian()[1].getType() == "nest")

    def _assemble_jacobian(self) -> None:
        if not self._is_condensing():
            super()._assemble_jacobian()
            return
        rows, matrices = self._cell_rows, self._cell_matrices()
        if self.watched is not None:  # these rows are about to be lost
            self._watched_rows = rows.summed(rows.gathered(self.watched)[:, None] @ matrices)
        cell, row = np.nonzero(rows.marked(self._fixed_rows))
        matrices[cell, row] = 0
        matrices[cell, row, row] = 1 / self._condenser.sharers[cell, row]
        self._check_finite(self.comm.allreduce(matrices.sum()))
        self._diagonal = rows.summed(np.diagonal(matrices, axis1=1, axis2=2))
        self._set_shift(self._shift.array)
        self._condenser.take(matrices, rows.gathered(self._shift))
        operator = Blocks(rows, rows)
        operator.values = matrices
        self._multiply_by(operator)

    def _matrices(self) -> list[PETSc.Mat]:
        """It lets go of the cells' blocks too."""
        condenser = vars(self).pop("_condenser", None)
        own = [condenser.matrix, condenser.complement] if condenser else []
        return [*super()._matrices(), *own]


class Condenser:
    """`matrix` has the `splits` as its blocks, and `complement` is what the first leaves."""

    def __init__(
        self, unknowns: Unknowns, rows: CellRows, like: PETSc.Vec, symmetric: bool
    ) -> None:
        self._comm, self._symmetric = unknowns.nodes.comm, symmetric
        inside = _inside(unknowns, rows.rows.shape[1])
        self.sharers = rows.gathered(rows.summed(np.ones(rows.rows.shape))).copy()
        is_inner = rows.summed(np.broadcast_to(inside, rows.rows.shape)) > 0
        self.splits, vectors, tables = [], [], []
        for own, local in ((is_inner, inside), (~is_inner, ~inside)):
            mine = (like.owner_range[0] + np.flatnonzero(own)).astype(PETSc.IntType)
            self.splits.append(PETSc.IS().createGeneral(mine, like.comm))
            vectors.append(PETSc.Vec().createMPI((len(mine), None), comm=like.comm))
            numbers = vectors[-1].owner_range[0] + np.cumsum(own) - 1
            tables.append(CellRows(rows.gathered(numbers)[:, local], vectors[-1]))
        inner, outer = tables
        self._inside, places = inside, np.arange(inside.size**2).reshape(inside.size, -1)
        self._places = [places[np.ix_(a, b)] for a in (inside, ~inside) for b in (inside, ~inside)]

        width = unknowns.node_rows.shape[1]
        self._nodes = np.ascontiguousarray(outer.rows[:, ::width] // width)
        self.complement = block_matrix(self._nodes, width, vectors[1], symmetric)
        self._within = _Within(inner)
        self._driving, self._pushing = Blocks(inner, outer), Blocks(outer, inner)
        sides = _Sides(self.complement, self._within, self._driving, self._pushing)
        contexts: list[list[object]] = [[self._within, self._driving], [self._pushing, sides]]
        blocks = [[shell(contexts[i][j], vectors[i], vectors[j]) for j in (0, 1)] for i in (0, 1)]
        self.matrix = PETSc.Mat().createNest(blocks, self.splits, self.splits, like.comm)

    def take(self, matrices: np.ndarray, shift: np.ndarray) -> None:
        """Each cell's matrix, and what is to be added to the diagonal in the first split."""
        count, size = matrices.shape[:2]
        flat, step, singular = matrices.reshape(count, size**2), CHUNK // size**2 + 1, False
        within, driving, pushing = (flat.take(places, axis=1) for places in self._places[:3])
        diagonal = np.arange(within.shape[1])
        within[:, diagonal, diagonal] += shift[:, self._inside]
        scale = 1 / np.abs(within).max(axis=2)  # a small cell's rows of pressure are tiny
        try:
            inverse = np.linalg.inv(scale[..., None] * within) * scale[:, None]
        except np.linalg.LinAlgError:
            singular = True
        if self._comm.allreduce(singular):
            raise SolverError("The equations turned singular within a cell")
        self._within.values, self._within.inverse.values = within, inverse
        self._driving.values, self._pushing.values = driving, pushing

        self.complement.zeroEntries()
        for some in (slice(start, start + step) for start in range(0, count, step)):
            left = flat[some].take(self._places[3], axis=1)
            left -= pushing[some] @ (inverse[some] @ driving[some])
            if self._symmetric:  # Cholesky's method reads one triangle alone
                left = (left + left.swapaxes(1, 2)) / 2
            nodes = self._nodes[some]
            self.complement.setValuesBlockedRCV(nodes, nodes, left.reshape(len(nodes), -1), True)
        self.complement.assemble()
        self.matrix.stateIncrease()


def _inside(unknowns: Unknowns, size: int) -> np.ndarray:
    """Which of the `size` rows of a cell's matrix belong to that cell alone."""
    order = node_order(unknowns.function.function_space()[0])[0]
    inner = np.isin(np.arange(order.size), order[(slice(1, -1),) * order.ndim])
    inner = np.repeat(inner, unknowns.node_rows.shape[1])
    return np.append(inner, np.ones(size - inner.size, dtype=bool))


class _Within(Blocks):
    def __init__(self, rows: CellRows) -> None:
        super().__init__(rows, rows)
        self.inverse = Blocks(rows, rows)
        self.solve, self.solveTranspose = self.inverse.mult, self.inverse.multTranspose


class _Sides:
    """The block of the second split, which only a Krylov method for that split would ask for."""

    def __init__(
        self, complement: PETSc.Mat, within: _Within, driving: Blocks, pushing: Blocks
    ) -> None:
        self._complement, self._parts = complement, (pushing, within.inverse, driving)

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        pushing, inverse, driving = self._parts
        self._complement.mult(x, y)
        on_cells = driving.values @ driving.columns.gathered(x)[..., None]
        pushing.rows.add_into(y, pushing.values @ (inverse.values @ on_cells))
