"""Newton's method for a flow whose mesh moves between solves, in three dimensions.

There a preconditioner costs as much as a hundred products with the Jacobian. So the Krylov method
gets the true Jacobian, as the action of its form, and the matrix is assembled only for the
preconditioner, which is kept until its extra iterations have cost as much as a new one.
"""

import math
from typing import Any, Protocol

import firedrake as fd
import numpy as np
from firedrake.assemble import OneFormAssembler
from firedrake.petsc import PETSc

from ..errors import SolverError
from ..physics.numbers import Form
from .multigrid import MultigridSystem
from .newton import Newton, store
from .saddle import SaddlePointSystem
from .unknowns import Unknowns

# About what a factorisation costs, in iterations, on meshes of 30,000 to 200,000 unknowns.
PATIENCE = 20
# On the plane's shift of the pressure. Cells are slender in two directions, and a factorisation
# has no digits to spare. By trial on an angle with thin walls, where it saves most iterations.
SOFTENING = 1e3
RETRIES, TOO_SLOW = 3, PETSc.KSP.ConvergedReason.DIVERGED_MAX_IT


class Eliminated(Protocol):
    """Further unknowns, which follow from the flow and act on it with a force."""

    def force(self, vector: np.ndarray) -> np.ndarray: ...

    def response(self, direction: np.ndarray) -> np.ndarray:
        """The derivative of the last `force`."""

    def stand_in(self, shown: bool) -> None:
        """Have the forms include a likeness of that, for the preconditioner, or not."""


class LaggedSystem(SaddlePointSystem):
    """`load` is a force on each row. `accuracy` is the error to be left in the velocity."""

    symmetrised = False
    eliminated: Eliminated | None = None

    def __init__(
        self,
        parts: list[Form],
        unknowns: Unknowns,
        options: tuple[str, dict[str, Any]],
        **extra: Any,
    ) -> None:
        super().__init__(parts, unknowns, options, **extra)
        self.load, self.accuracy = np.zeros(unknowns.size), 1e-6
        self._direction = fd.Function(unknowns.function.function_space())
        steered = [*parts[:-1], parts[-1] + self._steering.form if self._steering else parts[-1]]
        actions = (fd.derivative(form, self.function, self._direction) for form in steered)
        self._actions = [OneFormAssembler(form) for form in actions]
        self._speeds = math.sqrt(unknowns.nodes.node_count)
        self._least = self._extra = self.products = 0

    def _set_shift(self, shift: np.ndarray) -> None:
        super()._set_shift(shift)
        shift *= SOFTENING

    def _operator(self) -> PETSc.Mat:
        super()._operator()
        operator = PETSc.Mat().createPython(self.matrix.getSizes(), _Action(self), comm=self.comm)
        operator.setUp()
        return operator

    def product(self, direction: np.ndarray) -> np.ndarray:
        """With the Jacobian at the last iterate."""
        store(self._direction, direction)
        values = self._summed(self._actions)
        if self.eliminated:
            values += self.eliminated.response(direction)
        values[self._fixed_rows] = direction[self._fixed_rows]
        self.products += 1
        return values

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        self._solution.array[self._fixed_rows] = self._fixed_values
        for _ in range(RETRIES):
            try:
                return super().solve(scale, rough)
            except SolverError:  # it has forgotten its preconditioner, which may have been too old
                if self._fresh or self.snes.ksp.getConvergedReason() != TOO_SLOW:
                    raise
        return super().solve(scale, rough)

    def _residual_of(self, vector: np.ndarray, stop: int | None = None) -> np.ndarray:
        values = super()._residual_of(vector, stop) - self.load
        return values + self.eliminated.force(vector) if self.eliminated else values

    def release(self) -> None:
        """Free its matrices now: Python would wait, since they refer back to it."""
        self.snes.ksp.reset()
        self.snes.destroy()
        for matrix in (self.operator, self.matrix, *vars(self).get("_product", ())):
            if matrix is not None:
                matrix.destroy()

    def _fill_matrix(self) -> None:
        if self.eliminated:
            self.eliminated.stand_in(shown=True)
        super()._fill_matrix()
        if self.eliminated:
            self.eliminated.stand_in(shown=False)
        rows = self.matrix.owner_range[0] + self._fixed_rows
        self.matrix.zeroRowsColumns(rows.astype(PETSc.IntType))
        if self.symmetrised:  # Cholesky's method would read one triangle alone
            mirrored = self.matrix.transpose(PETSc.Mat())
            self.matrix.axpy(1, mirrored, PETSc.Mat.Structure.SUBSET)
            self.matrix.scale(0.5)
            mirrored.destroy()

    def _iterate(self) -> int:
        return Newton._iterate(self)  # not `System`'s, which would renew the preconditioner too

    def _evaluate_jacobian(self, snes: PETSc.SNES, vector: PETSc.Vec, *_: object) -> None:
        self._load(vector)
        if self._steering:
            self._steering.update(vector.array_r)
        taken = snes.ksp.getIterationNumber()
        self._least = taken if self._fresh else self._least
        self._extra += max(taken - self._least - 2, 0)
        dictated = "snes_lag_jacobian" in self._options.parameters
        self._fresh = dictated or self._stale or self._extra > PATIENCE
        if self._fresh:
            self._assemble_jacobian()
            self._stale, self._extra = False, 0
            self.factorisations += 1

    def _test(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        """Steps are measured by the velocity alone: a thin wall's pressure would hide them."""
        step = snes.getSolutionUpdate().array_r[self._unknowns.velocity_rows] if iteration else 0
        size = math.sqrt(self._unknowns.nodes.total(float(np.sum(np.square(step)))))
        self.strictness = snes.getTolerances()[2] / self.accuracy
        return super()._test(snes, iteration, (self._speeds, size, norms[2]))


class LaggedMultigridSystem(LaggedSystem, MultigridSystem):
    """The pressure's block follows the mean viscosity of each cell."""

    def _set_shift(self, shift: np.ndarray) -> None:
        viscosity = self._steering.viscosity() if self._steering else np.ones(len(self._mass))
        shift[self._unknowns.pressure_rows] = -self._mass / viscosity.reshape(-1, 1, 1, 1, 1)


class _Action:
    def __init__(self, system: LaggedSystem) -> None:
        self._system = system

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._system.product(x.array_r)
