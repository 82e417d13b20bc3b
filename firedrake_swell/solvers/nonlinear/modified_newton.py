"""A UFL residual, solved by PETSc's SNES with a Jacobian that is kept for as long as it serves.

Firedrake's own solver class would rebuild its boundary conditions symbolically, split every form
for the fieldsplit, and factorise at every step. Here Firedrake only assembles.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import TwoFormAssembler
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc
from petsctools import OptionsManager

from ...errors import SolverError
from ...meshing.nodes import Function
from ...physics.numbers import Form
from ..assembly.assemblers import Assembler, CellAssembler, MatrixAssembler, VectorAssembler
from ..assembly.cell_matrices import CellRows, FixedBlocks
from ..assembly.compilation import load_kernels
from ..assembly.sparsity import cellwise_matrix, rows_on_cells
from ..assembly.terms import derivatives, terms_of
from .newton import ROUND_OFF, Newton, Steering

# A Jacobian is renewed unless its last step cut the residual by this factor. Both were set by
# trial. They trade factorisations for iterations, as benchmarks/constants.py shows, and do not
# change the result.
FRESH_CONTRACTION, KEPT_CONTRACTION = 0.1, 0.3
# On a steep flow curve it is also renewed after any larger step: set by trial.
STEERED_STEP = 1e-4
# About as many iterations cost as much as a factorisation: the order of the ratio between a step
# that factorises and an iteration that does not, in benchmarks/footprint.py.
ITERATIONS_PER_FACTORISATION = 40


class System(Newton):
    """Solves residual = 0 for `function`.

    `extension` is a second, linear, residual. It is added on all rows but `replaced`, which is
    how the kinematic condition takes the place of the mesh equation on the free surface.
    """

    on_fixed_mesh = False
    """Whether the matrix of the extension can be kept, and give its residual too."""

    def __init__(
        self,
        residual: Form | list[Form],
        function: Function,
        options: tuple[str, dict[str, Any]],
        extension: Form = None,
        replaced: np.ndarray | None = None,
        steering: Steering | None = None,
    ) -> None:
        super().__init__(function, steering)
        parts = residual if isinstance(residual, list) else [residual]
        self._forms = parts if extension is None else [extension, *parts]
        self._extended = extension is not None
        self._replaced = np.zeros(0, dtype=int) if replaced is None else replaced
        self._space = space = function.function_space()
        terms = [terms_of(form) for form in self._forms]
        self._residuals = [VectorAssembler(own, space) for own in terms]
        if steering:
            terms[-1] = terms_of(parts[-1] + steering.form)
        self._jacobians, self._across = [], []
        for own in terms:
            within = [term for term in own if term.kind != "interior_facet"]
            across = derivatives([term for term in own if term not in within], function)
            self._jacobians.append(CellAssembler(derivatives(within, function), space))
            self._across.append(MatrixAssembler(across, space, self._tensor.M if across else None))
        load_kernels(self._assemblers(), self.comm)
        self._solution = self._new_vector()
        self._fresh, self._steep, self._debt = False, False, 0

        self.operator = self._operator()
        self._prefix, self._options = options[0], OptionsManager(options[1], options[0])
        self._new_snes()

    def _assemblers(self) -> list[Assembler]:
        return [*self._residuals[self._keeps_extension :], *self._jacobians, *self._across]

    @property
    def _keeps_extension(self) -> bool:
        return self._extended and self.on_fixed_mesh

    @cached_property
    def _kept_extension(self) -> FixedBlocks:
        return FixedBlocks(self._extension_by_cell(), self._cell_rows)

    def _new_vector(self) -> PETSc.Vec:
        return self._solution

    @cached_property
    def _cell_rows(self) -> CellRows:
        return CellRows(rows_on_cells(self._space), self._space.dof_dset.layout_vec)

    @cached_property
    def _tensor(self) -> Matrix:
        tensor = self._allocate(fd.derivative(sum(self._forms[self._extended :]), self.function))
        _keep_pattern(tensor.petscmat)
        return tensor

    @cached_property
    def matrix(self) -> PETSc.Mat:
        """The Jacobian, assembled."""
        return _keep_pattern(self._whole_matrix())

    def _allocate(self, derivative: Form) -> Matrix:
        if not derivative.integrals_by_type("interior_facet"):
            return cellwise_matrix(derivative)
        return TwoFormAssembler(derivative, mat_type="aij").allocate()

    def _whole_matrix(self) -> PETSc.Mat:
        return self._tensor.petscmat

    def _preconditioning(self) -> PETSc.Mat:
        return self.matrix

    def _new_snes(self) -> None:
        self.snes = PETSc.SNES().create(self.comm)
        self.snes.setFunction(self._evaluate_residual, self._solution.duplicate())
        self.snes.setJacobian(self._evaluate_jacobian, self.operator, self._preconditioning())
        self.snes.setConvergenceTest(self._test)
        self._configured, self._stale = False, True

    def forget_jacobian(self) -> None:
        self._stale = True

    def _iterate(self) -> int:
        count = super()._iterate()
        # Renew the Jacobian once the iterations that a new one would save have paid for it.
        self._debt += max(count - 1, 0)
        if self._debt > ITERATIONS_PER_FACTORISATION:
            self.forget_jacobian()
        return count

    @contextmanager
    def _solving(self) -> Iterator[None]:
        with self._options.inserted_options():
            if not self._configured:
                self._configure()
            yield

    def _operator(self) -> PETSc.Mat:
        return self.matrix

    def _configure(self) -> None:
        self.snes.setOptionsPrefix(self._prefix)
        self.snes.setFromOptions()
        if self._options.parameters.get("mat_type") == "aij":  # as ours is: it counts as used
            PETSc.Options(self._prefix).hasName("mat_type")
        self._configured = True

    def _evaluate_residual(self, _: object, vector: PETSc.Vec, residual: PETSc.Vec) -> None:
        self._load(vector)
        values = self._residual_of(vector.array_r)
        values[self._fixed_rows] = vector.array_r[self._fixed_rows] - self._fixed_values
        residual.array[:] = values

    def reactions(self) -> np.ndarray:
        self._load(self._solution)
        return self._residual_of(self.vector)

    def reaction_gradient(self) -> np.ndarray:
        return self._watched_rows.copy()

    def _residual_of(self, vector: np.ndarray, stop: int | None = None) -> np.ndarray:
        """Of the forms up to `stop`. The function holds `vector` already."""
        values = summed(self._residuals[self._extended : stop])
        if self._keeps_extension:
            values += self._kept_extension.times(vector[: len(values)])
        elif self._extended:
            extension = self._residuals[0].values()
            extension[self._replaced] = 0
            values += extension
        return values

    def _evaluate_jacobian(self, snes: PETSc.SNES, vector: PETSc.Vec, *_: object) -> None:
        wanted = FRESH_CONTRACTION if self._fresh else KEPT_CONTRACTION
        slow = len(self._norms) > 1 and self._norms[-1] > wanted * self._norms[-2]
        # A steered Jacobian follows the viscosity, which the residual may not show to have moved.
        slow |= self._steep and STEERED_STEP < self._last_step < np.inf
        # With a lag given, PETSc calls only when a new Jacobian is due.
        dictated = "snes_lag_jacobian" in self._options.parameters
        self._fresh = dictated or self._stale or (slow and self._last_step > ROUND_OFF)
        if self._fresh:
            self._load(vector)
            if self._steering:
                self._steep = self._steering.update(vector.array_r)
            self._assemble_jacobian()
            self._stale, self._debt = False, 0
            self.factorisations += 1

    def jacobian(self) -> PETSc.Mat:
        """A new matrix for the present unknowns, which is zero in the fixed rows."""
        with self._solving():
            self._load(self._solution)
            self._fill_matrix()
        _zero_rows(self.matrix, self._fixed_rows, 0)
        self.forget_jacobian()
        return self.matrix.copy()

    @contextmanager
    def linearised(self) -> Iterator[PETSc.KSP]:
        """The linear solver, for the Jacobian at the present unknowns."""
        with self._solving():
            self._load(self._solution)
            self._assemble_jacobian()
            yield self.snes.ksp

    def _assemble_jacobian(self) -> None:
        self._fill_matrix()
        if self.watched is not None:  # these rows are about to be lost
            weights, product = self.matrix.createVecs()
            weights.array[:] = self.watched
            self.matrix.multTranspose(weights, product)
            self._watched_rows = product.array_r.copy()
        _zero_rows(self.matrix, self._fixed_rows, 1)
        self._check_finite(self.matrix.norm(PETSc.NormType.FROBENIUS))

    @staticmethod
    def _check_finite(total: float) -> None:
        if not np.isfinite(total):
            raise SolverError(
                "The derivative of the equations gave a NaN. Check the given expressions for one "
                "whose derivative overflows or does not exist"
            )

    def _fill_matrix(self) -> None:
        self._add_up(slice(None))

    def _add_up(self, forms: slice) -> None:
        """Into the tensor, afresh."""
        rows, matrices = self._cell_rows.rows, self._cell_matrices(forms)
        matrix = self._tensor.petscmat
        matrix.zeroEntries()
        matrix.setValuesRCV(rows, rows, matrices.reshape(-1, rows.shape[1] ** 2), addv=True)
        for assembler in self._across[forms]:
            assembler.add()
        self._tensor.M.assemble()

    def _cell_matrices(self, forms: slice = slice(None)) -> np.ndarray:
        """The Jacobian of some `forms` as [cell, row, column], but for interior facets."""
        extended = self._extended and not forms.start
        first, *rest = self._jacobians[forms][extended:]
        matrices = first.matrices()
        for assembler in rest:
            matrices = assembler.matrices(matrices)
        matrices = matrices[: len(self._cell_rows.rows)]
        if extended and self._keeps_extension:
            self._kept_extension.add_to(matrices)
        elif extended:
            matrices += self._extension_by_cell()
        return matrices

    def _extension_by_cell(self) -> np.ndarray:
        matrices = self._jacobians[0].matrices()[: len(self._cell_rows.rows)]
        matrices[self._cell_rows.marked(self._replaced)] = 0
        return matrices


def summed(assemblers: list[VectorAssembler]) -> np.ndarray:
    first, *rest = (assembler.values() for assembler in assemblers)
    return sum(rest, first)


def _keep_pattern(matrix: PETSc.Mat) -> PETSc.Mat:
    matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
    matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ZERO_ROWS, True)
    return matrix


def _zero_rows(matrix: PETSc.Mat, rows: np.ndarray, diagonal: float) -> None:
    matrix.zeroRows((matrix.owner_range[0] + rows).astype(PETSc.IntType), diagonal)
