"""The modified Newton method, which keeps a Jacobian and its factors for as long as they serve.

Firedrake's own solver class would rebuild its boundary conditions symbolically, split every form
for the fieldsplit, and factorise at every step. Here Firedrake only assembles.
"""

from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from typing import Any

import numpy as np
from firedrake.petsc import PETSc
from petsctools import OptionsManager

from ..assembly.compilation import load_kernels
from ..linear.preconditioner import Preconditioner
from .newton import ROUND_OFF, Newton, Reason
from .primal_dual import PrimalDual
from .step_limiter import StepLimiter
from .wall_tangent import WallTangent

# A Jacobian is renewed unless its last step cut the residual by this factor. Both were set by
# trial. They trade factorisations for iterations, as benchmarks/constants.py shows, and do not
# change the result.
FRESH_CONTRACTION, KEPT_CONTRACTION = 0.1, 0.3
# On a steep flow curve it is also renewed after any larger step: set by trial.
STEEP_CURVE_STEP = 1e-4
# About as many iterations cost as much as a factorisation: the order of the ratio between a step
# that factorises and an iteration that does not, in benchmarks/footprint.py.
ITERATIONS_PER_FACTORISATION = 40
# A step that divides the residual by e, within this share, is on an exponential. A judgement.
EXPONENTIAL_BAND = 0.1


class ModifiedNewton(Newton):
    """Solves the equations that `preconditioner` is for, with these prefixed PETSc `options`.

    `primal_dual`, `limiter` and `wall_tangent` change only the way to the solution.
    """

    def __init__(
        self,
        preconditioner: Preconditioner,
        options: tuple[str, dict[str, Any]],
        primal_dual: PrimalDual | None = None,
        limiter: StepLimiter | None = None,
        wall_tangent: WallTangent | None = None,
    ) -> None:
        self.equations = equations = preconditioner.equations
        super().__init__(equations.function, primal_dual, wall_tangent)
        self._preconditioner, self._limiter = preconditioner, limiter
        load_kernels(preconditioner.assemblers(), self.comm)
        self._solution = equations.new_vector()
        self._fresh, self._steep, self._extra_iterations = False, False, 0
        self._prefix, self._options = options[0], OptionsManager(options[1], options[0])
        self._new_snes()

    def fix(self, rows: np.ndarray, values: np.ndarray) -> None:
        super().fix(rows, values)
        self.equations.fixed_rows = rows

    def watch(self, weights: np.ndarray) -> None:
        self.equations.watched = weights

    def forget_jacobian(self) -> None:
        self._stale = True

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        if self._limiter:
            self._limiter.restart(self._alone, self.factorisations)
            if self._limiter.needs_new_jacobian:
                self.forget_jacobian()
        # An imbalance of the given flows must be in the residual, to be projected out of it.
        if self._preconditioner.nullspace is not None:
            self._solution.array[self._fixed_rows] = self._fixed_values
        super().solve(scale, rough)

    def reactions(self) -> np.ndarray:
        self._load(self._solution)
        return self.equations.residual(self.vector)

    def reaction_gradient(self) -> np.ndarray:
        return self.equations.watched_rows.copy()

    def jacobian(self) -> PETSc.Mat:
        """A new matrix for the present unknowns, which is zero in the fixed rows."""
        with self._solving():
            self._load(self._solution)
            matrix = self.equations.assemble(fixed_diagonal=0)
        self.forget_jacobian()
        return matrix.copy()

    @contextmanager
    def linearised(self) -> Iterator[PETSc.KSP]:
        """The linear solver, for the Jacobian at the present unknowns."""
        with self._solving():
            self._load(self._solution)
            self._preconditioner.update(self.snes)
            yield self.snes.ksp

    @contextmanager
    def linear_solver(self) -> Iterator[PETSc.KSP]:
        """The linear solver as it stands, with its options in PETSc's database."""
        with self._solving():
            yield self.snes.ksp

    def renew_jacobian(self) -> None:
        with self.linearised():
            self._stale, self._extra_iterations = False, 0

    def release(self) -> None:
        """Free the solver and its matrices now."""
        self.snes.ksp.reset()
        self.snes.destroy()
        self._preconditioner.release()

    def _new_snes(self) -> None:
        self.snes = PETSc.SNES().create(self.comm)
        self.snes.setFunction(self._evaluate_residual, self._solution.duplicate())
        self._precondition_with(self._preconditioner.matrix)
        self.snes.setConvergenceTest(self._test)
        if self._limiter:
            self.snes.setLineSearchPreCheck(self._limit_step)
        self._configured = False

    def _precondition_with(self, matrix: PETSc.Mat) -> None:
        self.snes.setJacobian(self._evaluate_jacobian, self._preconditioner.operator, matrix)
        self.forget_jacobian()

    @contextmanager
    def _solving(self) -> Iterator[None]:
        with self._options.inserted_options():
            if not self._configured:
                self.snes.setOptionsPrefix(self._prefix)
                self.snes.setFromOptions()
                if self._options.parameters.get("mat_type") == "aij":  # ours is: it counts as used
                    PETSc.Options(self._prefix).hasName("mat_type")
                self._preconditioner.configure(self.snes.ksp, self._options.parameters)
                self._configured = True
            if (matrix := self._preconditioner.fallback(self.snes)) is not None:
                self._precondition_with(matrix)
            yield

    def _load(self, vector: PETSc.Vec) -> None:
        self.equations.load(vector.array_r)

    def _iterate(self) -> int:
        count = super()._iterate()
        # Renew the Jacobian once the iterations that a new one would save have paid for it.
        self._extra_iterations += max(count - 1, 0)
        if self._extra_iterations > ITERATIONS_PER_FACTORISATION:
            self.forget_jacobian()
        return count

    def _evaluate_residual(self, _: object, vector: PETSc.Vec, residual: PETSc.Vec) -> None:
        self._load(vector)
        values = self.equations.residual(vector.array_r)
        values[self._fixed_rows] = vector.array_r[self._fixed_rows] - self._fixed_values
        residual.array[:] = values
        # Interpolated inflows and outflows never balance exactly.
        if self._preconditioner.nullspace is not None:
            self._preconditioner.nullspace.remove(residual)

    def _evaluate_jacobian(self, snes: PETSc.SNES, vector: PETSc.Vec, *_: object) -> None:
        wanted = FRESH_CONTRACTION if self._fresh else KEPT_CONTRACTION
        slow = len(self._norms) > 1 and self._norms[-1] > wanted * self._norms[-2]
        # The viscosity may have moved without the residual showing it.
        slow |= self._steep and STEEP_CURVE_STEP < self._last_step < np.inf
        if self._is_due(slow and self._last_step > ROUND_OFF):
            self._linearise_at(vector)
            self._renew()

    def _is_due(self, slow: bool) -> bool:
        """Whether to assemble. With a lag among the options, PETSc asks only when that is due."""
        self._fresh = slow or self._stale or "snes_lag_jacobian" in self._options.parameters
        return self._fresh

    def _linearise_at(self, vector: PETSc.Vec) -> None:
        self._load(vector)
        self._steep = self._update_tangents(vector)

    def _renew(self) -> None:
        with self._limiter.linearising() if self._limiter else nullcontext():
            self._preconditioner.update(self.snes)
        self._stale, self._extra_iterations = False, 0
        self.factorisations += 1

    def _limit_step(self, vector: PETSc.Vec, step: PETSc.Vec) -> bool:
        assert self._limiter is not None
        self._limiter.limit(vector.array_r, step.array)
        if self._limiter.needs_new_jacobian:
            self.forget_jacobian()
        return True

    def _is_in_pseudo_time(self) -> bool:
        return bool(self._limiter and (self._alone or self._limiter.limited))

    def _judge(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        verdict, limiter = super()._judge(snes, iteration, norms), self._limiter
        if not (limiter and iteration and verdict >= 0 and limiter.has_stepped):
            return verdict
        if self._is_on_an_exponential():
            return Reason.CONVERGED_ITERATING
        if self._passing and limiter.is_roughly_converged(self._last_step):
            return Reason.CONVERGED_SNORM_RELATIVE
        if limiter.limited:
            verdict = Reason.CONVERGED_ITERATING
        # An exponential law comes down from an overshoot slowly, but surely.
        falling = not limiter.limited and norms[2] < self._norms[-2] / 2
        astray = not (verdict or falling) and limiter.gives_up(self.factorisations)
        return Reason.DIVERGED_DTOL if astray else verdict

    def _is_on_an_exponential(self) -> bool:
        """Whether the last step divided the residual by e, as Newton's does on an exponential.

        Such steps are short, however many remain, and would pass for rough convergence.
        """
        by_e = abs(np.e * self._norms[-1] / self._norms[-2] - 1) < EXPONENTIAL_BAND
        return by_e and self._fresh and self._last_step > ROUND_OFF
