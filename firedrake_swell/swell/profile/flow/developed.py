"""Fully developed flow in a duct of any section, for any flow curve."""

import numpy as np
from scipy.sparse import diags_array
from scipy.sparse.linalg import splu

from ....errors import SolverError
from ....meshing.prisms.section import SectionMesh
from ....physics.developed import NO_DEVELOPED_FLOW, check_rising
from ....physics.fluids import SHEAR_RATE_FLOOR, Fluid
from ....physics.wall_law import WallLaw

DIFFERENCE_STEP = 1e-4
MOST_STEPS = 200


class DuctFlow:
    """Solves div(viscosity grad u) = -`gradient` for the flow `rate`. `speed` is by node.

    The gradient rises as the power `index` of the rate. An elastic liquid's weak secondary flow is
    left out, and grows along the land by itself. Newton's method is the primal-dual one.
    """

    def __init__(
        self,
        mesh: SectionMesh,
        fluid: Fluid,
        slip: float | WallLaw,
        rate: float,
        guess: np.ndarray | None = None,
    ) -> None:
        self._mesh, self._fluid = mesh, fluid
        weights, _, basis = mesh.rule
        tested = (weights[..., None, None] * basis).reshape(len(basis), -1, basis.shape[-1])
        tested = tested.swapaxes(1, 2)
        free = np.ones(len(mesh.points), dtype=bool)
        law = WallLaw.of(slip)
        free[mesh.rim], law = bool(law.slip), law if law.slip else WallLaw(1.0)
        before = speed = np.zeros(len(free)) if guess is None else guess * free
        predicted, self.gradient = None, 0.0
        for _ in range(MOST_STEPS):
            slope = self._slopes(speed)
            size = np.sqrt((slope**2).sum(axis=-1, keepdims=True) + SHEAR_RATE_FLOOR**2)
            size = size if speed.any() else np.ones_like(size)
            stress = self._stress(size)
            thinning = (
                np.log(self._stress(size * (1 + DIFFERENCE_STEP)) / stress)
                / np.log1p(DIFFERENCE_STEP)
                - 1
            )
            guide = slope / size * (guess is not None) if predicted is None else predicted / stress
            guide = guide / np.maximum(np.linalg.norm(guide, axis=-1, keepdims=True), 1)
            softening = (np.maximum(thinning, -1 + 1e-6) * guide)[..., None] * (slope / size)[
                :, :, None
            ]
            tangent = (stress / size)[..., None] * (np.eye(2) + softening)
            blocks = tested @ (tangent @ basis).reshape(tested.shape[0], -1, basis.shape[-1])
            friction = mesh.lengths * law.friction(speed**2 if speed.any() else 1.0)
            # Newton's slope of the wall law where the speed has settled, and else its secant.
            settled = 2 * np.maximum(speed * before, 0) / (speed**2 + before**2 + 1e-300)
            rising = friction * (1 - settled * (1 - 1 / law.exponent))
            matrix = (mesh.assembled(blocks) + diags_array(rising))[free][:, free]
            forces = tested @ (stress / size * slope).reshape(len(basis), -1, 1)
            residual = np.bincount(mesh.cells.ravel(), forces.ravel()) + friction * speed
            relaxing, pushed = (
                splu(matrix.tocsc()).solve(np.column_stack([-residual, mesh.masses])[free]).T
            )
            masses, step = mesh.masses[free], np.zeros(len(free))
            self.gradient = float((rate - masses @ (speed[free] + relaxing)) / (masses @ pushed))
            step[free] = relaxing + self.gradient * pushed
            predicted = stress / size * slope + (tangent @ self._slopes(step)[..., None])[..., 0]
            before, speed = speed, speed + step
            if np.abs(step).max() < 1e-7 * speed.max():
                break
        else:
            raise SolverError(NO_DEVELOPED_FLOW)
        check_rising(fluid, float(size.max()))
        self.speed = speed
        self.slip_speed = float(mesh.lengths @ speed / mesh.lengths.sum())
        # The wall's reactions are more accurate than the slope of the speed there.
        inside = np.bincount(
            mesh.cells.ravel(), (tested @ predicted.reshape(len(basis), -1, 1)).ravel()
        )
        self.rim_stress = (self.gradient * mesh.masses - inside)[mesh.rim] / mesh.lengths[mesh.rim]
        self.index = rate / (self.gradient * float(masses @ pushed))
        self.wall_stress = self.gradient * mesh.half_gap

    def _slopes(self, values: np.ndarray) -> np.ndarray:
        cells = self._mesh.cells
        return (self._mesh.rule[2] @ values[cells].reshape(len(cells), 1, -1, 1))[..., 0]

    def _stress(self, rate: np.ndarray) -> np.ndarray:
        return self._fluid.simple_shear(rate.ravel()).shear_stress.reshape(rate.shape)
