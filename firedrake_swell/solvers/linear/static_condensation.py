"""Static condensation, as a Schur fieldsplit whose first block is inverted cell by cell.

The split `pressure` also holds the nodes inside the cells. What is left to factorise is the Schur
complement on the cells' sides, and no other sparse matrix is made.
"""

import numpy as np
from firedrake.petsc import PETSc

from ...errors import SolverError
from ...meshing.topology import node_order
from ..assembly.cell_matrices import Blocks, CellRows, shell
from ..assembly.equations import Equations
from ..assembly.sparsity import block_matrix
from ..presets import Parameters
from ..unknowns import Unknowns
from .preconditioner import Preconditioner
from .schur_complement import SPLITS, SchurFieldsplit

CONDENSING = {"fieldsplit_pressure_pc_type": "mat"}  # the first block inverts itself
CHUNK = 2**19  # entries that are worked on at a time, so that they stay in the cache


class StaticCondensation(Preconditioner):
    """Static condensation, for a flow that carries no field. A script's own `pc` bypasses it.

    If the complement is taken to be `symmetric`, only one triangle of it is stored.
    """

    def __init__(self, equations: Equations, unknowns: Unknowns, symmetric: bool) -> None:
        self._sparse = sparse = SchurFieldsplit(equations, unknowns)
        super().__init__(equations, sparse.operator, sparse.nullspace)
        self._condenser = Condenser(unknowns, equations.cell_rows, sparse.shift, symmetric)

    @property
    def matrix(self) -> PETSc.Mat:
        return self._condenser.matrix

    def configure(self, ksp: PETSc.KSP, parameters: Parameters) -> None:
        self._sparse.reset(parameters)
        if ksp.pc.getType() == "fieldsplit":
            ksp.pc.setFieldSplitIS(*zip(SPLITS, self._condenser.splits, strict=True))
            user = PETSc.PC.FieldSplitSchurPreType.USER
            ksp.pc.setFieldSplitSchurPreType(user, self._condenser.complement)

    def fallback(self, snes: PETSc.SNES) -> "PETSc.Mat | None":
        overruled = _is_condensing(snes) and snes.ksp.pc.getType() != "fieldsplit"
        return self._sparse.matrix if overruled else None

    def update(self, snes: PETSc.SNES) -> None:
        sparse, rows = self._sparse, self.equations.cell_rows
        if not _is_condensing(snes):
            sparse.update(snes)
            return
        operator = Blocks(rows, rows)
        operator.values = matrices = self.equations.assemble_by_cell()
        sparse.set_shift(sparse.shift.array, rows.summed(np.diagonal(matrices, axis1=1, axis2=2)))
        self._condenser.take(matrices, rows.gathered(sparse.shift))
        sparse.multiply_by(operator)

    def release(self) -> None:
        self._sparse.release()
        self._condenser.matrix.destroy()
        self._condenser.complement.destroy()
        del self._condenser  # it has the cells' blocks


def _is_condensing(snes: PETSc.SNES) -> bool:
    return bool(snes.getJacobian()[1].getType() == "nest")


class Condenser:
    """Eliminates the unknowns inside the cells.

    `matrix` has the two `splits` as its blocks, and `complement` is the Schur complement of the
    first.
    """

    def __init__(
        self, unknowns: Unknowns, rows: CellRows, like: PETSc.Vec, symmetric: bool
    ) -> None:
        self._comm, self._symmetric = unknowns.nodes.comm, symmetric
        inside = _inside(unknowns, rows.rows.shape[1])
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
        """Condense these cell `matrices`, with `shift` added to the diagonal of the first split."""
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
