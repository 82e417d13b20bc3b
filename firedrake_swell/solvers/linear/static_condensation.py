"""Static condensation, as a Schur fieldsplit whose first block is inverted cell by cell.

The split `pressure` also holds the nodes inside the cells. What is left to factorise is the Schur
complement on the cells' sides, and no other sparse matrix is made.
"""

from functools import partial

import numpy as np
from firedrake.petsc import PETSc

from ...errors import SolverError
from ...meshing.topology import node_order
from ..assembly.cell_matrices import Blocks, CellRows, shell
from ..assembly.equations import Equations
from ..presets import Parameters
from ..unknowns import Unknowns
from .complements import Complement, Frontal, FrontalComplement, SparseComplement
from .preconditioner import Preconditioner
from .schur_complement import SPLITS, SchurFieldsplit

CONDENSING = {"fieldsplit_pressure_pc_type": "mat"}  # the first block inverts itself
FRONTAL = {"fieldsplit_velocity_pc_type": "mat"}  # and so does a frontal complement
CHUNK = 2**19  # entries that are worked on at a time, so that they stay in the cache


class StaticCondensation(Preconditioner):
    """Static condensation. A script's own `pc` bypasses it.

    If the complement is taken to be `symmetric`, only one triangle of it is stored. A `frontal`
    one is never added up, but factorised by the multifrontal method.
    """

    def __init__(
        self,
        equations: Equations,
        unknowns: Unknowns,
        symmetric: bool,
        frontal: Frontal | None = None,
    ) -> None:
        self._sparse = sparse = SchurFieldsplit(equations, unknowns)
        if frontal and frontal.compressible is not None:
            sparse.set_shift = partial(sparse.given_shift, frontal.compressible)
        super().__init__(equations, sparse.operator, sparse.nullspace)
        self._condenser = Condenser(unknowns, equations.cell_rows, sparse.shift, symmetric, frontal)

    @property
    def matrix(self) -> PETSc.Mat:
        return self._condenser.matrix

    def configure(self, ksp: PETSc.KSP, parameters: Parameters) -> None:
        self._sparse.reset(parameters)
        if ksp.pc.getType() == "fieldsplit":
            ksp.pc.setFieldSplitIS(*zip(SPLITS, self._condenser.splits, strict=True))
            user = PETSc.PC.FieldSplitSchurPreType.USER
            ksp.pc.setFieldSplitSchurPreType(user, self._condenser.complement.matrix)

    def fallback(self, snes: PETSc.SNES) -> "PETSc.Mat | None":
        overruled = _is_condensing(snes) and snes.ksp.pc.getType() != "fieldsplit"
        return self._sparse.matrix if overruled else None

    def update(self, snes: PETSc.SNES) -> None:
        sparse, rows = self._sparse, self.equations.cell_rows
        if not _is_condensing(snes):
            sparse.update(snes)
            return
        self._condenser.complement.forget()
        matrices = self.equations.assemble_by_cell()
        sparse.set_shift(sparse.shift.array, rows.summed(np.diagonal(matrices, axis1=1, axis2=2)))
        self._condenser.take(matrices, rows.gathered(sparse.shift))
        if not self.equations.matrix_free:
            operator = Blocks(rows, rows)
            operator.values = matrices
            sparse.multiply_by(operator)
        del matrices  # the factors need the room
        self._condenser.complement.complete()
        self.matrix.stateIncrease()

    def release(self) -> None:
        self._sparse.release()
        self._condenser.matrix.destroy()
        self._condenser.complement.forget()
        self._condenser.complement.matrix.destroy()
        del self._condenser  # it has the cells' blocks


def _is_condensing(snes: PETSc.SNES) -> bool:
    return bool(snes.getJacobian()[1].getType() == "nest")


class Condenser:
    """Eliminates the unknowns inside the cells.

    `matrix` has the two `splits` as its blocks, and `complement` is the Schur complement of the
    first.
    """

    def __init__(
        self,
        unknowns: Unknowns,
        rows: CellRows,
        like: PETSc.Vec,
        symmetric: bool,
        frontal: Frontal | None,
    ) -> None:
        self._comm = unknowns.nodes.comm
        inside = _inside(unknowns)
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

        if frontal and (border := frontal.border):
            places = (np.cumsum(~inside) - 1)[border.places]
            frontal = frontal._replace(border=border._replace(places=places))
        self.complement: Complement = (
            SparseComplement(outer, vectors[1], unknowns.node_rows.shape[1], symmetric)
            if frontal is None
            else FrontalComplement(outer, vectors[1], frontal, symmetric)
        )
        self._within = _Within(inner)
        self._driving, self._pushing = Blocks(inner, outer), Blocks(outer, inner)
        sides = _Sides(self.complement.matrix, self._within, self._driving, self._pushing)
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

        self.complement.start()
        for some in (slice(start, start + step) for start in range(0, count, step)):
            left = flat[some].take(self._places[3], axis=1)
            left -= pushing[some] @ (inverse[some] @ driving[some])
            self.complement.add(some, left)


def _inside(unknowns: Unknowns) -> np.ndarray:
    """Which rows of a cell's matrix belong to that cell alone. A carried field is continuous."""
    order = node_order(unknowns.function.function_space()[0])[0]
    inner = np.isin(np.arange(order.size), order[(slice(1, -1),) * order.ndim])
    nodal, pressure, *carried = unknowns.function.function_space()
    own = np.ones(pressure.cell_node_map().arity, dtype=bool)
    parts = [np.repeat(inner, space.block_size) for space in (nodal, *carried)]
    return np.concatenate([parts[0], own, *parts[1:]])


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
