"""Newton's method on PETSc's SNES: the convergence test, and the messages of a failure."""

import contextlib
import resource
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager

import numpy as np
from firedrake.petsc import PETSc
from pyadjoint import no_annotations

from ...errors import SolverError
from ...meshing.nodes import Function
from ...physics.numbers import Form
from ..unknowns import store
from .primal_dual import PrimalDual
from .wall_tangent import WallTangent

Reason = PETSc.SNES.ConvergedReason
PC_FAILED = PETSc.KSP.ConvergedReason.DIVERGED_PCSETUP_FAILED

# Steps this small, relative to the solution, that have ceased to shrink are round-off. It is the
# square root of the precision.
ROUND_OFF = 1e-8
# So many iterations should halve the residual, or the primal-dual method is cycling. Set by trial.
PATIENCE = 10
# A first guess needs only this drop in the residual, which one linear solve gives at the presets'
# ksp_rtol, or a step this small.
ROUGH, ROUGH_STEP = 1e-4, 1e-3
# These take one step, and never ask whether it has converged.
SINGLE_STEP = ("ksponly", "ksptransposeonly")
ADJOINT_TOLERANCE = 1e-4  # no later step mends an adjoint, as it does a Newton step
STACK_BYTES = 2**27  # room for the kernels of checks.MAX_DEGREE


class Newton:
    """Solves for `function`, apart from the rows that `fix` gives values to.

    A subclass supplies the SNES, with `_test` as its convergence test.
    """

    snes: PETSc.SNES
    _prefix: str

    def __init__(
        self,
        function: Function,
        primal_dual: PrimalDual | None = None,
        wall_tangent: WallTangent | None = None,
    ) -> None:
        _deepen_stack()
        space = function.function_space()
        self.function, self.comm, self._primal_dual = function, space.mesh().comm, primal_dual
        self._wall_tangent = wall_tangent
        self.factorisations = self.iterations = 0
        self._solution = space.dof_dset.layout_vec.duplicate()
        self._fixed_rows, self._fixed_values = np.zeros(0, dtype=int), np.zeros(0)
        self._norms: list[float] = []
        self._last_step, self._passing, self._alone = np.inf, False, False
        self.locate: Callable[[np.ndarray], str] | None = None  # says where a failed step was large
        self.strictness = 1.0  # what `snes_stol` is divided by

    @property
    def is_primal_dual(self) -> bool:
        return self._primal_dual is not None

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
        """Have the next iteration assemble a new one."""

    @contextmanager
    def continuing(self, passing: bool, alone: bool) -> Iterator[None]:
        """Say what the solves within are to a continuation.

        If `passing`, they are intermediate, and may be rough. If `alone`, there is no shorter step
        to fall back on.
        """
        self._passing, self._alone = passing, alone
        try:
            yield
        finally:
            self._passing = self._alone = False

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        """Newton's method from `vector`. Raises `SolverError` on every rank if it fails.

        Steps are measured against the solution's norm, or against `scale` if that is larger.
        A `rough` solution is only a first guess, so a large drop in the residual suffices.
        """
        self._scale, self._rough, self._verdict = scale, rough, 0
        if self._primal_dual:
            self._primal_dual.restart()
        try:
            with self._solving():
                count = self._iterate()
        except PETSc.Error as error:
            # An exception leaves the solver half-way, with its vectors locked.
            self._solution = self._solution.copy()
            self._new_snes()
            failure = self._petsc_failure(error)
            raise failure from failure.__cause__
        self._load(self._solution)
        self.iterations += count
        # PETSc also reports success when a line search fails on a short step.
        if self._verdict <= 0:
            self.forget_jacobian()
            failure = SolverError(self._diagnosis())
            # A factorisation that has failed once would be taken to fail ever after.
            if self.snes.ksp.getConvergedReason() == PC_FAILED:
                self._new_snes()
            raise failure

    def monitor(self, iteration: int, norm: float) -> None:
        """Call the SNES's monitors, for an iteration that is taken outside it."""
        self.snes.setSolution(self._solution)
        self.snes.monitor(iteration, norm)

    def renew_jacobian(self) -> None:
        """Linearise at the solution, if the method keeps a Jacobian over several steps."""

    def linearise_exactly(self) -> None:
        """Renew the Jacobian, without the terms that only guide the way to the solution."""
        for _ in range(2):  # they vanish once the iterate has not changed
            self._update_tangents(self._solution)
        self.renew_jacobian()

    @no_annotations
    def solve_transposed(self, rhs: np.ndarray) -> np.ndarray | None:
        """The adjoint solution for the last Jacobian, or None if it cannot be had."""
        ksp, source, result = self.snes.ksp, self._solution.duplicate(), self._solution.duplicate()
        source.array[:] = rhs
        with self._solving():
            usual = ksp.rtol
            try:
                ksp.rtol = min(usual, ADJOINT_TOLERANCE)
                ksp.solveTranspose(source, result)
            except PETSc.Error:  # the user's preconditioner has no transpose
                return None
            finally:
                ksp.rtol = usual
        result.array[self._fixed_rows] = 0
        return result.array_r.copy() if ksp.getConvergedReason() > 0 else None

    @no_annotations
    def residual(self, vector: np.ndarray) -> np.ndarray:
        """The residual of `vector`, which need not be the solution."""
        given, result = self._solution.duplicate(), self._solution.duplicate()
        given.array[:] = vector
        with self._solving():
            self.snes.computeFunction(given, result)
        self._load(self._solution)
        return result.array_r.copy()

    def reactions(self) -> np.ndarray:
        """The solution's residual with no row fixed, at the model's present values."""
        raise NotImplementedError

    def watch(self, weights: np.ndarray) -> None:
        """Give the weights, row by row, of the sum that `reaction_gradient` differentiates."""
        raise NotImplementedError

    def reaction_gradient(self) -> np.ndarray:
        """The derivative of the watched sum of the `reactions`, by the last Jacobian."""
        raise NotImplementedError

    @no_annotations
    def configured_snes(self) -> PETSc.SNES:
        """The SNES, with its options read."""
        with self._solving():
            return self.snes

    def _solving(self) -> AbstractContextManager[None]:
        """A context in which the SNES is ready for use."""
        raise NotImplementedError

    def _new_snes(self) -> None:
        raise NotImplementedError

    def _load(self, vector: PETSc.Vec) -> None:
        store(self.function, vector.array_r)

    def _update_tangents(self, vector: PETSc.Vec) -> bool:
        """Linearise the terms that the Jacobian gains. Returns whether the flow curve is steep."""
        if self._wall_tangent:
            self._wall_tangent.update(vector.array_r)
        return bool(self._primal_dual and self._primal_dual.update(vector.array_r))

    def _iterate(self) -> int:
        if self.snes.getType() not in SINGLE_STEP:
            self.snes.solve(None, self._solution)
            return int(self.snes.getIterationNumber())
        # One step solves a linear problem. Any other gets as many as it needs.
        residual, step, count = self._solution.duplicate(), 0.0, 0
        while True:
            self.snes.computeFunction(self._solution, residual)
            if self._test(self.snes, count, (self._solution.norm(), step, residual.norm())):
                return count
            before = self._solution.copy()
            self.forget_jacobian()
            self.snes.solve(None, self._solution)
            if self.snes.getConvergedReason() < 0:
                return count
            step, count = (self._solution - before).norm(), count + 1

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        self._verdict = self._judge(snes, iteration, norms)
        return self._verdict

    def _judge(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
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
        if (
            residual
            <= max(rtol, ROUGH * (self._rough and not self.is_primal_dual)) * self._norms[0]
        ):
            return Reason.CONVERGED_FNORM_RELATIVE
        before, self._last_step = self._last_step, step / (max(size, self._scale) or 1)
        if iteration == 1:
            self._first_step = self._last_step
        if self._rough and self._last_step < ROUGH_STEP:
            return Reason.CONVERGED_SNORM_RELATIVE
        left = self._last_step * np.clip(residual / self._norms[-2], 1e-2, 1)
        # After a blow-up, any step is small beside the solution.
        sane = residual <= self._norms[0] or self._first_step < ROUND_OFF
        if sane and (left * self.strictness <= stol or before / 2 < self._last_step < ROUND_OFF):
            return Reason.CONVERGED_SNORM_RELATIVE
        growing = iteration > 3 and residual > max(self._norms[-4:-1]) > self._norms[0]
        growing &= not self._is_in_pseudo_time()
        if self.is_primal_dual and iteration > PATIENCE:  # it can go round in circles
            growing |= 2 * min(self._norms[-PATIENCE:]) > min(self._norms[1:-PATIENCE] or [np.inf])
        if self._last_step > ROUND_OFF and (growing or residual > 1e4 * max(self._norms[:2])):
            return Reason.DIVERGED_DTOL
        return Reason.DIVERGED_MAX_IT if iteration >= most else Reason.CONVERGED_ITERATING

    def _is_in_pseudo_time(self) -> bool:
        """Whether the residual may well grow for some steps."""
        return False

    def _diagnosis(self) -> str:
        prefix, reason = self._prefix, self.snes.getConvergedReason()
        if reason > 0 and self._verdict < 0:
            reason = self._verdict
        if reason == Reason.DIVERGED_FUNCTION_NANORINF or reason > 0:
            return "The equations gave a NaN. Check the given expressions for one"
        if reason == Reason.DIVERGED_LINEAR_SOLVE:
            why = _reason_name(PETSc.KSP.ConvergedReason, self.snes.ksp.getConvergedReason())
            return (
                f"The linear solver failed ({why}). Try the direct solver, or look into it with "
                f"-{prefix}ksp_monitor"
            )
        why = _reason_name(Reason, reason)
        where, step = "", self.snes.getSolutionUpdate()
        if self.locate and step and len(self._norms) > 1:
            where = self.locate(step.array_r)
        return (
            f"Newton's method did not converge{where} ({why}). "
            f"Look into it with -{prefix}snes_monitor"
        )

    def _petsc_failure(self, error: PETSc.Error) -> BaseException:
        if error.__cause__ is not None:  # raised by Python inside a callback
            return error.__cause__
        detail = str(error).splitlines()[-1].partition("] ")[2]
        advice = f"Check the options that start with -{self._prefix}"
        return SolverError(f"PETSc failed: {detail}. {advice}")


def tangent_form(*parts: PrimalDual | WallTangent | None) -> Form:
    """The form whose derivative these add to the Jacobian, or None."""
    forms = [part.form for part in parts if part]
    return sum(forms) if forms else None


def _deepen_stack() -> None:
    """Kernels keep a cell's matrix on the stack, and from about P = 14 it outgrows 8 MB."""
    soft, hard = resource.getrlimit(resource.RLIMIT_STACK)
    if soft != resource.RLIM_INFINITY and soft < STACK_BYTES:
        wanted = STACK_BYTES if hard == resource.RLIM_INFINITY else min(STACK_BYTES, hard)
        with contextlib.suppress(ValueError, OSError):  # macOS may refuse; low degrees do without
            resource.setrlimit(resource.RLIMIT_STACK, (wanted, hard))


def _reason_name(reasons: type, code: int) -> str:
    return next((name for name, value in vars(reasons).items() if value == code), str(code))
