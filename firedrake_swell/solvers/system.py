"""A UFL residual, solved by PETSc's SNES with a Jacobian that is kept for as long as it serves.

Firedrake's own solver class would rebuild its boundary conditions symbolically, split every form
for the fieldsplit, and factorise at every step. Here Firedrake only assembles.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import OneFormAssembler, TwoFormAssembler
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc
from petsctools import OptionsManager

from .._released import forward
from ..errors import SolverError
from ..meshing.nodes import Function
from ..physics.numbers import Form
from .newton import ROUND_OFF, Newton, Steering
from .sparsity import cellwise_matrix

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
        space = function.function_space()
        parts = residual if isinstance(residual, list) else [residual]
        self._forms = parts if extension is None else [extension, *parts]
        self._extended = extension is not None
        self._replaced = np.zeros(0, dtype=int) if replaced is None else replaced
        self._residuals = [OneFormAssembler(form) for form in self._forms]
        self._buffer = fd.Cofunction(space.dual())
        trial = fd.TrialFunction(space)
        steered = [*self._forms[:-1], parts[-1] + steering.form if steering else parts[-1]]
        derivatives = [fd.derivative(form, function, trial) for form in steered]
        self._jacobians = [TwoFormAssembler(form, mat_type="aij") for form in derivatives]
        self._tensor = self._allocate(derivatives[self._extended :])
        # Binding the kernels belongs to the set-up, which benchmarks time apart from the solve.
        for assembler in self._residuals:
            assembler.parloops(self._buffer)
        for assembler in self._jacobians:
            assembler.parloops(self._tensor)
        self.matrix = self._whole_matrix()
        self._solution = self.matrix.createVecRight()
        for matrix in (self.matrix, self._tensor.petscmat):
            matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
            matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ZERO_ROWS, True)
        self._fresh, self._steep, self._debt = False, False, 0

        self.operator = self._operator()
        self._prefix, self._options = options[0], OptionsManager(options[1], options[0])
        self._new_snes()

    def _allocate(self, derivatives: list[Form]) -> Matrix:
        if not any(form.integrals_by_type("interior_facet") for form in derivatives):
            return cellwise_matrix(derivatives[-1])
        return TwoFormAssembler(sum(derivatives), mat_type="aij").allocate()

    def _whole_matrix(self) -> PETSc.Mat:
        return self._tensor.petscmat

    def _new_snes(self) -> None:
        self.snes = PETSc.SNES().create(self.comm)
        self.snes.setFunction(self._evaluate_residual, self.matrix.createVecLeft())
        self.snes.setJacobian(self._evaluate_jacobian, self.operator, self.matrix)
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
        return self._watched_rows.array_r.copy()

    def _residual_of(self, vector: np.ndarray, stop: int | None = None) -> np.ndarray:
        """Of the forms up to `stop`. The function holds `vector` already."""
        values = self._summed(self._residuals[self._extended : stop])
        if self._extended:
            extension = self._summed(self._residuals[:1])
            extension[self._replaced] = 0
            values += extension
        return values

    def _summed(self, assemblers: list[OneFormAssembler]) -> np.ndarray:
        values = []
        for assembler in assemblers:
            self._buffer.dat.zero()
            assembler.execute_parloops(self._buffer)  # assemble() spends longer on its checks
            values.append(np.concatenate([dat.data_ro.ravel() for dat in self._buffer.dat]))
        return sum(values[1:], values[0])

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
            weights, self._watched_rows = self.matrix.createVecs()
            weights.array[:] = self.watched
            self.matrix.multTranspose(weights, self._watched_rows)
        _zero_rows(self.matrix, self._fixed_rows, 1)
        if not np.isfinite(self.matrix.norm(PETSc.NormType.FROBENIUS)):
            raise SolverError(
                "The derivative of the equations gave a NaN. Check the given expressions for one "
                "whose derivative overflows or does not exist"
            )

    def _fill_matrix(self) -> None:
        self._add_up(self._jacobians[self._extended :], self._extended)

    def _add_up(self, assemblers: list[TwoFormAssembler], extended: bool) -> None:
        """Into the matrix, afresh; if `extended`, on top of the extension."""
        self._tensor.M.zero()
        if extended:
            self._jacobians[0].execute_parloops(self._tensor)
            self._tensor.M.assemble()
            _zero_rows(self._tensor.petscmat, self._replaced, 0)
        for assembler in assemblers:
            assembler.execute_parloops(self._tensor)
        self._tensor.M.assemble()


def _zero_rows(matrix: PETSc.Mat, rows: np.ndarray, diagonal: float) -> None:
    matrix.zeroRows((matrix.owner_range[0] + rows).astype(PETSc.IntType), diagonal)


forward(__name__)
