"""Newton's method for a flow whose mesh moves between solves, in three dimensions.

There a preconditioner costs as much as a hundred products with the Jacobian. So the Krylov method
gets the true Jacobian, as the action of its form, and the matrix is assembled only for the
preconditioner, which is kept until its extra iterations have cost as much as a new one.
"""

import math
from typing import Any, Protocol

import firedrake as fd
import numpy as np
from firedrake.petsc import PETSc

from ...errors import SolverError
from ...physics.numbers import Form
from ..assembly.assemblers import Assembler, VectorAssembler
from ..assembly.terms import terms_of
from ..linear.p_multigrid import MultigridSystem
from ..linear.schur_fieldsplit import SaddlePointSystem
from ..linear.static_condensation import CondensedSystem
from ..unknowns import Unknowns
from .newton import Newton, store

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
        self._direction = fd.Function(unknowns.function.function_space())
        super().__init__(parts, unknowns, options, **extra)
        self.load, self.accuracy = np.zeros(unknowns.size), 1e-6
        self._speeds = math.sqrt(unknowns.nodes.node_count)
        self._least = self._extra = self.products = 0

    def _set_shift(self, shift: np.ndarray) -> None:
        super()._set_shift(shift)
        shift *= SOFTENING

    def _assemblers(self) -> list[Assembler]:
        form = sum(term.form for assembler in self._jacobians for term in assembler.terms)
        actions = terms_of(fd.derivative(form, self.function, self._direction))
        self._action = VectorAssembler(actions, self._space)
        return [*super()._assemblers(), self._action]

    def _operator(self) -> PETSc.Mat:
        operator = super()._operator()
        operator.setPythonContext(_Action(self))
        return operator

    def _multiply_by(self, context: object) -> None:
        """It stays with the action of the form."""

    def product(self, direction: np.ndarray) -> np.ndarray:
        """With the Jacobian at the last iterate."""
        store(self._direction, direction)
        values = self._action.values()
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
        for matrix in self._matrices():
            matrix.destroy()

    def _cell_matrices(self, forms: slice = slice(None)) -> np.ndarray:
        if self.eliminated:
            self.eliminated.stand_in(shown=True)
        matrices = super()._cell_matrices(forms)
        if self.eliminated:
            self.eliminated.stand_in(shown=False)
        for matrix in matrices if self.symmetrised else ():  # Cholesky's method reads one triangle
            matrix[:] = (matrix + matrix.T) / 2
        matrices.swapaxes(1, 2)[self._cell_rows.marked(self._fixed_rows)] = 0
        return matrices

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


class LaggedCondensedSystem(LaggedSystem, CondensedSystem):
    pass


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
