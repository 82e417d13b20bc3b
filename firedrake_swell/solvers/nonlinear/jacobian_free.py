"""The Jacobian-free Newton-Krylov method with a lagged preconditioner, for a profile's flow.

In three dimensions a preconditioner costs as much as a hundred products with the Jacobian. So the
Krylov method gets the true Jacobian, as the action of its form. The matrix is assembled only for
the preconditioner, which is kept until its extra iterations have cost as much as a new one.
"""

import math
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ...errors import SolverError
from ..linear.preconditioner import Preconditioner
from ..unknowns import Unknowns
from .modified_newton import ModifiedNewton
from .newton import Newton
from .primal_dual import PrimalDual
from .wall_tangent import WallTangent

# About what a factorisation costs, in Krylov iterations, on meshes of 30,000 to 200,000 unknowns.
KRYLOV_PER_FACTORISATION = 20
RETRIES, TOO_SLOW = 3, PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT


class JacobianFreeNewton(ModifiedNewton):
    """Jacobian-free Newton-Krylov. `accuracy` is the error that may be left in the velocity."""

    def __init__(
        self,
        preconditioner: Preconditioner,
        options: tuple[str, dict[str, Any]],
        primal_dual: PrimalDual | None,
        unknowns: Unknowns,
        wall_tangent: WallTangent | None = None,
    ) -> None:
        super().__init__(preconditioner, options, primal_dual, wall_tangent=wall_tangent)
        self._unknowns, self.accuracy, self._fewest_iterations = unknowns, 1e-6, 0
        self.krylov_per_factorisation = KRYLOV_PER_FACTORISATION

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        self._solution.array[self._fixed_rows] = self._fixed_values
        for _ in range(RETRIES):
            try:
                return super().solve(scale, rough)
            except SolverError:  # it has forgotten its preconditioner, which may have been too old
                if self._fresh or self.snes.ksp.getConvergedReason() != TOO_SLOW:
                    raise
        return super().solve(scale, rough)

    def _iterate(self) -> int:
        return Newton._iterate(self)  # Newton's iterations do not count against the preconditioner

    def _evaluate_jacobian(self, snes: PETSc.SNES, vector: PETSc.Vec, *_: object) -> None:
        self._linearise_at(vector)
        taken = snes.ksp.getIterationNumber()
        self._fewest_iterations = taken if self._fresh else self._fewest_iterations
        self._extra_iterations += max(taken - self._fewest_iterations - 2, 0)
        if self._is_due(self._extra_iterations > self.krylov_per_factorisation):
            self._renew()

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        """The convergence test, on the velocity alone: a thin wall's pressure would hide it."""
        nodes = self._unknowns.nodes
        step = snes.getSolutionUpdate().array_r[self._unknowns.velocity_rows] if iteration else 0
        size = math.sqrt(nodes.total(float(np.sum(np.square(step)))))
        self.strictness = snes.getTolerances()[2] / self.accuracy
        return super()._test(snes, iteration, (math.sqrt(nodes.node_count), size, norms[2]))
