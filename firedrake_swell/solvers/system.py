"""A UFL residual, solved by PETSc's SNES with a Jacobian that is kept for as long as it serves.

Firedrake's own solver class would rebuild its boundary conditions symbolically, split every form
for the fieldsplit, and factorise at every step. Here Firedrake only assembles.
"""

import resource
from typing import Any

import firedrake as fd
import numpy as np
from firedrake.assemble import OneFormAssembler, TwoFormAssembler
from firedrake.petsc import PETSc
from petsctools import OptionsManager

from ..errors import SolverError
from ..physics.numbers import Form
from .sparsity import cellwise_matrix

Reason = PETSc.SNES.ConvergedReason

# A Jacobian is renewed unless its last step cut the residual by this factor.
FRESH_CONTRACTION, KEPT_CONTRACTION = 0.1, 0.3
# About as many iterations cost as much as a factorisation.
ITERATIONS_PER_FACTORISATION = 40
# Steps this small, relative to the solution, that have ceased to shrink are round-off.
ROUND_OFF = 1e-8
ROUGH = 1e-4
STACK_BYTES = 2**27


class System:
    """Solves residual = 0 for `function`, apart from the rows that `fix` gives values to.

    `extension` is a second, linear, residual. It is added on all rows but `replaced`, which is
    how the kinematic condition takes the place of the mesh equation on the free surface.
    """

    def __init__(
        self,
        residual: Form,
        function: Any,
        options: tuple[str, dict[str, Any]],
        extension: Form = None,
        replaced: np.ndarray | None = None,
    ) -> None:
        _deepen_stack()
        space = function.function_space()
        self.function, self.comm = function, space.mesh().comm
        self.factorisations = self.iterations = 0
        self._forms = [residual] if extension is None else [extension, residual]
        self._replaced = np.zeros(0, dtype=int) if replaced is None else replaced
        self._residuals = [OneFormAssembler(form) for form in self._forms]
        self._buffer = fd.Cofunction(space.dual())
        self._cellwise = not residual.integrals_by_type("interior_facet")
        trial = fd.TrialFunction(space)
        derivatives = [fd.derivative(form, function, trial) for form in self._forms]
        self._jacobians = [
            TwoFormAssembler(form, mat_type="aij", needs_zeroing=form is derivatives[0])
            for form in derivatives
        ]
        self._tensor = (
            cellwise_matrix(derivatives[-1]) if self._cellwise else self._jacobians[-1].allocate()
        )
        # Binding the kernels belongs to the set-up, which benchmarks time apart from the solve.
        for assembler in self._residuals:
            assembler.parloops(self._buffer)
        for assembler in self._jacobians:
            assembler.parloops(self._tensor)
        self.matrix = self._tensor.petscmat
        self.matrix.setOption(PETSc.Mat.Option.KEEP_NONZERO_PATTERN, True)
        self.matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ZERO_ROWS, True)
        self._solution = self.matrix.createVecRight()
        self._fixed_rows, self._fixed_values = np.zeros(0, dtype=int), np.zeros(0)
        self._fresh, self._debt = False, 0
        self._norms: list[float] = []
        self._last_step = np.inf

        self.operator = self._operator()
        self._options = OptionsManager(options[1], options[0])
        self._new_snes()

    def _new_snes(self) -> None:
        self.snes = PETSc.SNES().create(self.comm)
        self.snes.setFunction(self._evaluate_residual, self.matrix.createVecLeft())
        self.snes.setJacobian(self._evaluate_jacobian, self.operator, self.matrix)
        self.snes.setConvergenceTest(self._test)
        self._configured, self._stale = False, True

    @property
    def vector(self) -> np.ndarray:
        """A copy of this rank's unknowns."""
        return self._solution.array_r.copy()

    @vector.setter
    def vector(self, values: np.ndarray) -> None:
        self._solution.array[:] = values
        self._load(self._solution)

    def fix(self, rows: np.ndarray, values: np.ndarray) -> None:
        if self.comm.allreduce(not np.array_equal(rows, self._fixed_rows)):
            self.forget_jacobian()
        self._fixed_rows, self._fixed_values = rows, values

    def forget_jacobian(self) -> None:
        self._stale = True

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        """Newton's method from `vector`. Raises `SolverError` on every rank if it fails.

        Steps are measured against the solution's norm, or against `scale` if that is larger.
        A `rough` solution is only a first guess, so a large drop in the residual suffices.
        """
        self._scale, self._rough, self._verdict = scale, rough, 0
        with self._options.inserted_options():
            try:
                if not self._configured:
                    self._configure()
                self.snes.solve(None, self._solution)
            except PETSc.Error as error:
                # An exception leaves the solver half-way, with its vectors locked.
                self._solution = self._solution.copy()
                self._new_snes()
                raise self._petsc_failure(error) from None
        self._load(self._solution)
        count = self.snes.getIterationNumber()
        self.iterations += count
        # Renew the Jacobian once the iterations that a new one would save have paid for it.
        self._debt += max(count - 1, 0)
        if self._debt > ITERATIONS_PER_FACTORISATION:
            self.forget_jacobian()
        # PETSc also reports success when a line search fails on a short step.
        if self._verdict <= 0:
            self.forget_jacobian()
            raise SolverError(self._diagnosis())

    def solve_transposed(self, rhs: np.ndarray) -> np.ndarray | None:
        """The adjoint solution for the last Jacobian, or None if it cannot be had."""
        ksp, (source, result) = self.snes.ksp, self.matrix.createVecs()
        source.array[:] = rhs
        with self._options.inserted_options():
            try:
                ksp.solveTranspose(source, result)
            except PETSc.Error:  # the user's preconditioner has no transpose
                return None
        result.array[self._fixed_rows] = 0
        return result.array_r.copy() if ksp.getConvergedReason() > 0 else None

    def configured_snes(self) -> Any:
        """The SNES, with its options read."""
        if not self._configured:
            with self._options.inserted_options():
                self._configure()
        return self.snes

    def _operator(self) -> Any:
        return self.matrix

    def _configure(self) -> None:
        self.snes.setOptionsPrefix(self._options.options_prefix)
        self.snes.setFromOptions()
        self._configured = True

    def _load(self, vector: Any) -> None:
        store(self.function, vector.array_r)

    def _evaluate_residual(self, _: Any, vector: Any, residual: Any) -> None:
        self._load(vector)
        parts = []
        for assembler in self._residuals:
            self._buffer.dat.zero()
            assembler.execute_parloops(self._buffer)  # assemble() spends longer on its checks
            parts.append(np.concatenate([dat.data_ro.ravel() for dat in self._buffer.dat]))
        if len(parts) == 2:
            parts[0][self._replaced] = 0
        values = sum(parts[1:], parts[0])
        values[self._fixed_rows] = vector.array_r[self._fixed_rows] - self._fixed_values
        residual.array[:] = values

    def _evaluate_jacobian(self, snes: Any, vector: Any, *_: Any) -> None:
        wanted = FRESH_CONTRACTION if self._fresh else KEPT_CONTRACTION
        slow = len(self._norms) > 1 and self._norms[-1] > wanted * self._norms[-2]
        # With a lag given, PETSc calls only when a new Jacobian is due.
        dictated = "snes_lag_jacobian" in self._options.parameters
        self._fresh = dictated or self._stale or (slow and self._last_step > ROUND_OFF)
        if self._fresh:
            self._load(vector)
            self._assemble_jacobian()
            self._stale, self._debt = False, 0
            self.factorisations += 1

    def _assemble_jacobian(self) -> None:
        for assembler in self._jacobians:
            assembler.assemble(tensor=self._tensor)
            last = assembler is self._jacobians[-1]
            rows = self.matrix.owner_range[0] + (self._fixed_rows if last else self._replaced)
            self.matrix.zeroRows(rows.astype(PETSc.IntType), diag=float(last))
        if not np.isfinite(self.matrix.norm(PETSc.NormType.FROBENIUS)):
            raise SolverError(
                "The derivative of the equations gave a NaN. Check the given expressions for one "
                "whose derivative overflows or does not exist"
            )

    def _test(self, snes: Any, iteration: int, norms: tuple[float, float, float]) -> int:
        self._verdict = self._judge(snes, iteration, norms)
        return self._verdict

    def _judge(self, snes: Any, iteration: int, norms: tuple[float, float, float]) -> int:
        """PETSc's tests, with `stol` applied to the error that the last step has left."""
        size, step, residual = norms
        rtol, atol, stol, most = snes.getTolerances()
        self._norms = [*self._norms[:iteration], residual]
        if not np.isfinite(residual):
            return Reason.DIVERGED_FUNCTION_NANORINF
        if residual <= atol:
            return Reason.CONVERGED_FNORM_ABS
        if iteration == 0:
            self._last_step = np.inf
            return Reason.CONVERGED_ITERATING
        if residual <= max(rtol, ROUGH * self._rough) * self._norms[0]:
            return Reason.CONVERGED_FNORM_RELATIVE
        before, self._last_step = self._last_step, step / (max(size, self._scale) or 1)
        if iteration == 1:
            self._first_step = self._last_step
        left = self._last_step * np.clip(residual / self._norms[-2], 1e-2, 1)
        # After a blow-up, any step is small beside the solution.
        sane = residual <= self._norms[0] or self._first_step < ROUND_OFF
        if sane and (left <= stol or before / 2 < self._last_step < ROUND_OFF):
            return Reason.CONVERGED_SNORM_RELATIVE
        growing = iteration > 3 and residual > max(self._norms[-4:-1]) > self._norms[0]
        if self._last_step > ROUND_OFF and (growing or residual > 1e4 * max(self._norms[:2])):
            return Reason.DIVERGED_DTOL
        return Reason.DIVERGED_MAX_IT if iteration >= most else Reason.CONVERGED_ITERATING

    def _diagnosis(self) -> str:
        prefix, reason = self._options.options_prefix, self.snes.getConvergedReason()
        if reason == Reason.DIVERGED_FUNCTION_NANORINF or reason > 0:
            return "The equations gave a NaN. Check the given expressions for one"
        if reason == Reason.DIVERGED_LINEAR_SOLVE:
            why = _reason_name(PETSc.KSP.ConvergedReason, self.snes.ksp.getConvergedReason())
            return (
                f"The linear solver failed ({why}). Try the direct solver, or look into it with "
                f"-{prefix}ksp_monitor"
            )
        why = _reason_name(Reason, reason)
        return f"Newton's method did not converge ({why}). Look into it with -{prefix}snes_monitor"

    def _petsc_failure(self, error: Any) -> BaseException:
        if error.__cause__ is not None:  # raised by Python inside a callback
            return error.__cause__
        detail = str(error).splitlines()[-1].partition("] ")[2]
        prefix = self._options.options_prefix
        return SolverError(f"PETSc failed: {detail}. Check the options that start with -{prefix}")


def store(function: Any, values: np.ndarray) -> None:
    """Copy this rank's part of a vector into a Function, mixed or not."""
    start = 0
    for dat in function.dat:
        data = dat.data_wo
        data[:] = values[start : start + data.size].reshape(data.shape)
        start += data.size


def _deepen_stack() -> None:
    """Kernels keep a cell's matrix on the stack, and from about P = 14 it outgrows 8 MB."""
    soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
    if soft != resource.RLIM_INFINITY and soft < STACK_BYTES:
        wanted = STACK_BYTES if hard == resource.RLIM_INFINITY else min(STACK_BYTES, hard)
        resource.setrlimit(resource.RLIMIT_STACK, (wanted, hard))


def _reason_name(reasons: type, code: int) -> str:
    return next((name for name, value in vars(reasons).items() if value == code), str(code))
