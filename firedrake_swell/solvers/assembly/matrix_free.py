"""Equations whose Jacobian is applied without a matrix, as the action of its form."""

from collections.abc import Callable
from typing import Protocol

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ...meshing.nodes import Function
from ...physics.numbers import Form
from ..unknowns import store
from .assemblers import Assembler, VectorAssembler
from .equations import Equations
from .terms import terms_of


class EliminatedField(Protocol):
    """Further unknowns that follow from the flow, and act on it with a force."""

    def force(self, vector: np.ndarray) -> np.ndarray: ...

    def linearised_force(self, direction: np.ndarray) -> np.ndarray:
        """The derivative of the last `force` along `direction`."""


class MatrixFreeEquations(Equations):
    """Equations with a matrix-free Jacobian. Only the preconditioner's matrix is assembled.

    `external_force` is subtracted from the residual, row by row. The forces of the `eliminated`
    fields are added to it. `amend(matrices)` may add to the cells' matrices what the forms lack.
    """

    matrix_free = True

    def __init__(
        self,
        forms: list[Form],
        function: Function,
        tangent: Form,
        symmetrised: bool,
    ) -> None:
        super().__init__(forms, function, tangent=tangent)
        self._symmetrised = symmetrised
        self.amend: Callable[[np.ndarray], None] | None = None
        self.eliminated: list[EliminatedField] = []
        self.external_force = np.zeros(self.space.dof_dset.layout_vec.local_size)
        self._direction = fd.Function(self.space)
        form = sum(term.form for assembler in self.jacobians for term in assembler.terms)
        actions = terms_of(fd.derivative(form, function, self._direction))
        self._action = VectorAssembler(actions, self.space)

    def assemblers(self, across_facets: bool = True) -> list[Assembler]:
        return [*super().assemblers(across_facets), self._action]

    def residual(self, vector: np.ndarray, forms: slice = slice(None)) -> np.ndarray:
        values = super().residual(vector, forms) - self.external_force
        return sum((field.force(vector) for field in self.eliminated), values)

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        """The product with the Jacobian at the loaded unknowns, as a PETSc matrix calls it."""
        store(self._direction, x.array_r)
        values = self._action.values()
        for field in self.eliminated:
            values += field.linearised_force(x.array_r)
        values[self.fixed_rows] = x.array_r[self.fixed_rows]
        y.array[:] = values

    def cell_matrices(self, forms: slice = slice(None), reuse: bool = False) -> np.ndarray:
        matrices = super().cell_matrices(forms, reuse)
        if self.amend:
            self.amend(matrices)
        for matrix in matrices if self._symmetrised else ():  # Cholesky reads one triangle
            matrix[:] = (matrix + matrix.T) / 2
        matrices.swapaxes(1, 2)[self.cell_rows.marked(self.fixed_rows)] = 0
        return matrices
