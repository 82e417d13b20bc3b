"""The Schur complement on the cells' sides, in the two forms in which it is factorised."""

from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ...meshing.prisms.dissection import Tree
from ..assembly.cell_matrices import CellRows, shell
from ..assembly.sparsity import block_matrix
from .multifrontal import Border, Multifrontal

BATCHES = 12


class Frontal(NamedTuple):
    """How the multifrontal method is to factorise: along a `tree`, into factors of a `precision`.

    If it is given, each cell's pressure gets the shift that makes it this `compressible`.
    """

    tree: Tree
    compressible: np.ndarray | None
    precision: type
    border: Border | None


class SparseComplement:
    """A sparse `matrix` with blocks of `width` unknowns a node, for PETSc to factorise."""

    def __init__(self, rows: CellRows, like: PETSc.Vec, width: int, symmetric: bool) -> None:
        self._nodes, self._symmetric = (
            np.ascontiguousarray(rows.rows[:, ::width] // width),
            symmetric,
        )
        self.matrix = block_matrix(self._nodes, width, like, symmetric)

    def forget(self) -> None:
        """Free what a new complement will replace."""

    def start(self) -> None:
        self.matrix.zeroEntries()

    def add(self, cells: slice, matrices: np.ndarray) -> None:
        if self._symmetric:  # Cholesky's method reads one triangle alone
            matrices = (matrices + matrices.swapaxes(1, 2)) / 2
        nodes = self._nodes[cells]
        self.matrix.setValuesBlockedRCV(nodes, nodes, matrices.reshape(len(nodes), -1), True)

    def complete(self) -> None:
        self.matrix.assemble()


class FrontalComplement:
    """A `matrix` that only solves, with multifrontal factors."""

    def __init__(self, rows: CellRows, like: PETSc.Vec, how: Frontal, symmetric: bool) -> None:
        self.solver, self._symmetric = (
            Multifrontal(rows, how.tree, symmetric, how.precision, how.border),
            symmetric,
        )
        self.matrix, size = shell(self.solver, like), rows.rows.shape[1]
        column, row = (
            np.triu_indices(size) if symmetric else np.indices((size, size)).reshape(2, -1)
        )
        self._entries, self._mirrored = row * size + column, column * size + row

    def forget(self) -> None:
        self.solver.forget()

    def start(self) -> None:
        """Make room in batches, each of which is freed once the factors have used it up."""
        self._cells = [np.zeros(0)] * len(self.solver.cell_order)
        for batch in np.array_split(self.solver.cell_order, BATCHES):
            for cell, row in zip(batch, np.empty((len(batch), len(self._entries))), strict=True):
                self._cells[cell] = row

    def add(self, cells: slice, matrices: np.ndarray) -> None:
        for matrix, own in zip(matrices, self._cells[cells], strict=True):
            matrix.take(self._entries, out=own, mode="clip")
            if self._symmetric:
                own += matrix.take(self._mirrored)
                own /= 2

    def complete(self) -> None:
        self.solver.factorise(self._cells)
        self.matrix.stateIncrease()


Complement = SparseComplement | FrontalComplement
