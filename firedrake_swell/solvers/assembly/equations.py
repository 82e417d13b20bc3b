"""The discrete equations: the residual and the Jacobian of UFL forms, as PETSc needs them."""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.assemble import TwoFormAssembler
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc

from ...errors import SolverError
from ...meshing.nodes import Function
from ...physics.numbers import Form
from ..unknowns import store
from .assemblers import Assembler, CellAssembler, MatrixAssembler, VectorAssembler
from .cell_matrices import CellRows, FixedBlocks
from .sparsity import cellwise_matrix, rows_on_cells
from .terms import derivatives, terms_of


@dataclass(frozen=True)
class MeshEquations:
    """The equations of the mesh's motion.

    The `kinematic` condition replaces the `laplace` equation in the `surface_rows`, which are those
    of the free surfaces with these `labels`.
    """

    laplace: Form
    kinematic: Form
    labels: list[int]
    surface_rows: np.ndarray


class Equations:
    """The sum of `forms` in the unknown `function`, together with any `mesh_equations`.

    The derivative of `tangent` is added to the Jacobian, and the residual is left as it is. Unless
    the mesh's coordinates change (`mesh_moves`), the Laplace matrix is assembled only once.

    The Jacobian has identity rows in the `fixed_rows`. If `watched` has a weight for each row, then
    `watched_rows` keeps that combination of the rows as they were before they were replaced.
    """

    matrix_free = False

    def __init__(
        self,
        forms: list[Form],
        function: Function,
        mesh_equations: MeshEquations | None = None,
        tangent: Form = None,
        mesh_moves: bool = False,
    ) -> None:
        self.function, self.space = function, function.function_space()
        self.comm = self.space.mesh().comm
        self.fixed_rows = np.zeros(0, dtype=int)
        self.watched: np.ndarray | None = None
        self._reused: np.ndarray | None = None
        self._mesh_equations, self._mesh_moves = mesh_equations, mesh_moves
        if mesh_equations:
            forms = [sum(forms[:1]) + mesh_equations.kinematic, *forms[1:]]
            laplace = terms_of(mesh_equations.laplace)
            self._laplace_residual = VectorAssembler(laplace, self.space)
            self._laplace_jacobian = CellAssembler(derivatives(laplace, function), self.space)
        self._forms = forms
        terms = [terms_of(form) for form in forms]
        self.residuals = [VectorAssembler(own, self.space) for own in terms]
        if tangent is not None:
            terms[-1] = terms_of(forms[-1] + tangent)
        self.jacobians, self._facet_terms = [], []
        for own in terms:
            within = [term for term in own if term.kind != "interior_facet"]
            self.jacobians.append(CellAssembler(derivatives(within, function), self.space))
            self._facet_terms.append(derivatives([t for t in own if t not in within], function))

    def assemblers(self, across_facets: bool = True) -> list[Assembler]:
        """Its assemblers, so that their kernels can be compiled side by side."""
        found: list[Assembler] = [*self.residuals, *self.jacobians]
        found += self._across_facets if across_facets else []
        if self._mesh_equations:
            found += [self._laplace_jacobian, *[self._laplace_residual] * self._mesh_moves]
        return found

    def new_vector(self) -> PETSc.Vec:
        return self.space.dof_dset.layout_vec.duplicate()

    def load(self, vector: np.ndarray) -> None:
        """Give the forms these values of the unknowns."""
        store(self.function, vector)

    def residual(self, vector: np.ndarray, forms: slice = slice(None)) -> np.ndarray:
        """The residual of some `forms` and of the mesh's equations, for the loaded `vector`."""
        values = summed(self.residuals[forms])
        if self._mesh_equations and self._mesh_moves:
            laplace = self._laplace_residual.values()
            laplace[self._mesh_equations.surface_rows] = 0
            values += laplace
        elif self._mesh_equations:
            values += self._fixed_laplace.times(vector[: len(values)])
        return values

    @cached_property
    def cell_rows(self) -> CellRows:
        return CellRows(rows_on_cells(self.space), self.space.dof_dset.layout_vec)

    @cached_property
    def tensor(self) -> Matrix:
        """The matrix that the kernels add to."""
        tensor = self._allocate(fd.derivative(sum(self._forms), self.function))
        keep_pattern(tensor.petscmat)
        return tensor

    @cached_property
    def matrix(self) -> PETSc.Mat:
        """The sparse Jacobian. It is allocated only if it is asked for."""
        return self.tensor.petscmat

    def assemble(self, fixed_diagonal: float = 1.0) -> PETSc.Mat:
        """Fill `matrix` for the loaded unknowns."""
        self._fill_matrix()
        matrix = self.matrix
        if self.watched is not None:
            weights, product = matrix.createVecs()
            weights.array[:] = self.watched
            matrix.multTranspose(weights, product)
            self.watched_rows = product.array_r.copy()
        fixed = (matrix.owner_range[0] + self.fixed_rows).astype(PETSc.IntType)
        matrix.zeroRows(fixed, fixed_diagonal)
        check_finite(matrix.norm(PETSc.NormType.FROBENIUS))
        return matrix

    def assemble_by_cell(self) -> np.ndarray:
        """The same Jacobian as a dense matrix for each cell, if no term crosses a facet."""
        rows, matrices = self.cell_rows, self.cell_matrices()
        if self.watched is not None:
            self.watched_rows = rows.summed(rows.gathered(self.watched)[:, None] @ matrices)
        cell, row = np.nonzero(rows.marked(self.fixed_rows))
        matrices[cell, row] = 0
        matrices[cell, row, row] = 1 / self._cells_sharing[cell, row]
        check_finite(self.comm.allreduce(matrices.sum()))
        return matrices

    def release(self) -> None:
        if "matrix" in vars(self):
            self.matrix.destroy()

    def _allocate(self, derivative: Form) -> Matrix:
        if not derivative.integrals_by_type("interior_facet"):
            return cellwise_matrix(derivative)
        return TwoFormAssembler(derivative, mat_type="aij").allocate()

    def _fill_matrix(self) -> None:
        self._fill_tensor(slice(None))

    def _fill_tensor(self, forms: slice) -> None:
        rows, matrices = self.cell_rows.rows, self.cell_matrices(forms)
        matrix = self.tensor.petscmat
        matrix.zeroEntries()
        matrix.setValuesRCV(rows, rows, matrices.reshape(-1, rows.shape[1] ** 2), addv=True)
        for assembler in self._across_facets[forms]:
            assembler.add()
        self.tensor.M.assemble()

    def cell_matrices(self, forms: slice = slice(None), reuse: bool = False) -> np.ndarray:
        """The cells' Jacobians, as [cell, row, column]. The mesh's go with the first form.

        With `reuse`, they overwrite those of the last such call.
        """
        first, *rest = self.jacobians[forms]
        if reuse and self._reused is not None:
            self._reused.fill(0)
        matrices = first.matrices(self._reused if reuse else None)
        for assembler in rest:
            matrices = assembler.matrices(matrices)
        self._reused = matrices if reuse else self._reused
        matrices = matrices[: len(self.cell_rows.rows)]
        if self._mesh_equations and self._mesh_moves:
            matrices += self._laplace_by_cell()
        elif self._mesh_equations and not forms.start:
            self._fixed_laplace.add_to(matrices)
        return matrices

    def _laplace_by_cell(self) -> np.ndarray:
        assert self._mesh_equations is not None
        matrices = self._laplace_jacobian.matrices()[: len(self.cell_rows.rows)]
        matrices[self.cell_rows.marked(self._mesh_equations.surface_rows)] = 0
        return matrices

    @cached_property
    def _across_facets(self) -> list[MatrixAssembler]:
        return [
            MatrixAssembler(terms, self.space, self.tensor.M if terms else None)
            for terms in self._facet_terms
        ]

    @cached_property
    def _fixed_laplace(self) -> FixedBlocks:
        return FixedBlocks(self._laplace_by_cell(), self.cell_rows)

    @cached_property
    def _cells_sharing(self) -> np.ndarray:
        rows = self.cell_rows
        return rows.gathered(rows.summed(np.ones(rows.rows.shape))).copy()


def check_finite(total: float) -> None:
    if not np.isfinite(total):
        raise SolverError(
            "The derivative of the equations gave a NaN. Check the given expressions for one "
            "whose derivative overflows or does not exist"
        )


def summed(assemblers: list[VectorAssembler]) -> np.ndarray:
    first, *rest = (assembler.values() for assembler in assemblers)
    return sum(rest, first)


def keep_pattern(matrix: PETSc.Mat) -> PETSc.Mat:
    matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
    matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ZERO_ROWS, True)
    return matrix
