"""A step limiter and pseudo-transient continuation, for the equations of the conformation.

The stress is exponential or quadratic in the unknowns, so a full Newton step can overshoot by far.
"""

from contextlib import AbstractContextManager

import numpy as np

from ...meshing.basis import gauss
from ...physics.conformation_transport import CONFORMATION
from ...physics.fluids.viscoelastic import in_square_root
from ...physics.square_root_conformation import LEAST_DETERMINANT, UNIT, eigenvalues, of_eigenvalues
from ...physics.stabilisation import DAMPING
from ..unknowns import Unknowns

# Of the largest change in log(c) at any node: the longest that is taken, the one that a step in
# pseudo-time aims for, and one small enough for an intermediate solution. All here are by trial.
LONGEST_STEP, AIMED_STEP, ROUGH_STEP = 1.5, 1.2, 0.5
# After so many Jacobians, a shorter step of the continuation is the quicker way. A guess from
# another mesh has no such way.
MOST_JACOBIANS, MOST_JACOBIANS_ALONE = 9, 24
# The inverse pseudo-time step, in cells crossed: for a damped guess from another mesh, one that
# hardly holds the solution back, and the least that is worth keeping.
FIRST_INVERSE_STEP, SMALL_INVERSE_STEP, LEAST_INVERSE_STEP = 0.2, 0.03, 0.005
# A square root's smaller eigenvalue keeps this share of itself in a step. In a guess, one
# far below the second over the largest is raised to that.
KEPT_EIGENVALUE, LEAST_PRODUCT = 0.3, 0.2


class StepLimiter:
    """Shortens a Newton step that would change the conformation too much.

    The system then takes steps in pseudo-time, which lengthen until they are Newton's. A viscosity
    holds back each step's velocity, since a liquid with no solvent would otherwise jump.
    """

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self.restart(alone=False, factorisations=0)

    def restart(self, alone: bool, factorisations: int) -> None:
        """Begin a solve, before which the solver has made so many `factorisations`.

        A guess stands `alone` if there is no shorter step of a continuation to fall back on.
        """
        self._alone, self._factorisations, model = alone, factorisations, self._unknowns.model
        times = [part.numbers().get("weissenberg", 0) for _, part in model.fluid.parts()]
        self._times, self._of_roots = np.array(times), in_square_root(model.fluid)
        self._change, self._used = np.inf, 0.0
        self._inverse_step = FIRST_INVERSE_STEP * bool(alone and model.values[DAMPING])

    def keep_positive(self, guess: np.ndarray) -> None:
        """Mend square roots that an extrapolation has left without a positive determinant."""
        if self._of_roots:
            values = eigenvalues(self._roots(guess))
            least = LEAST_PRODUCT / np.maximum(np.abs(values).max(axis=-1, keepdims=True), 1)
            self._raise(guess, np.where(values < least / 4, least, -np.inf))

    def limit(self, vector: np.ndarray, step: np.ndarray) -> None:
        """Shorten the `step` from `vector`, and choose the next step in pseudo-time."""
        changes = self._by_mode(step).T * self._times
        if self._of_roots:
            roots = self._roots(vector)
            changes = (self._roots(step) - UNIT) * 2 / np.abs(roots).max(axis=-1, keepdims=True)
        self._change, self._used = self._unknowns.nodes.largest(changes), self._inverse_step
        excess = self._change / AIMED_STEP
        if self._inverse_step:
            self._inverse_step *= float(np.clip(excess, 0.35, 2.2)) ** 2
            self._inverse_step *= self._inverse_step > LEAST_INVERSE_STEP
        elif self._change > LONGEST_STEP:
            self._inverse_step = min(SMALL_INVERSE_STEP * excess, 0.5)
        if LONGEST_STEP < self._change < np.inf:
            step *= LONGEST_STEP / self._change
        if self._of_roots:
            old, new = eigenvalues(roots), vector - step
            least = KEPT_EIGENVALUE * old
            least[old[..., 0] * old[..., 1] < 2 * LEAST_DETERMINANT, :2] = -np.inf
            before = new.copy()
            self._raise(new, least)
            step -= new - before

    def linearising(self) -> AbstractContextManager[None]:
        """A context in which the Jacobian has the viscosity of any step in pseudo-time."""
        return self._unknowns.model.stabiliser.in_pseudo_time(self._inverse_step)

    def pseudo_time_diagonal(self, mode: int) -> np.ndarray | None:
        """The diagonal that any pseudo-time step adds to the Jacobian of the flow and one mode."""
        if not self._inverse_step:
            return None
        unknowns, weights = self._unknowns, gauss(self._unknowns.nodes.degree)[1]
        flux = self._inverse_step * self._times[mode] * unknowns.model.stabiliser.flux
        rows = np.split(unknowns.carried_rows[CONFORMATION], unknowns.mode_count, axis=-1)[0]
        diagonal = np.zeros(unknowns.flow_size + unknowns.mode_size)
        diagonal[rows] = np.einsum("c,i,j->cij", flux, weights, weights)[..., None]
        return diagonal

    @property
    def has_stepped(self) -> bool:
        """False for a kind of SNES that has no line search, and so never asks."""
        return not np.isinf(self._change)

    @property
    def needs_new_jacobian(self) -> bool:
        return self._inverse_step != self._used

    @property
    def limited(self) -> bool:
        """Whether the last step was not Newton's, and so says nothing of the error."""
        return self.has_stepped and (self._change > LONGEST_STEP or self._used > 0)

    def is_roughly_converged(self, relative_step: float) -> bool:
        small = max(self._change, 10 * relative_step) < ROUGH_STEP
        return small and self._used < SMALL_INVERSE_STEP

    def gives_up(self, factorisations: int) -> bool:
        if self._change < ROUGH_STEP / 2 and not self.limited:  # it is nearly there
            return False
        most = MOST_JACOBIANS_ALONE if self._alone else MOST_JACOBIANS
        return factorisations - self._factorisations > most

    def _by_mode(self, vector: np.ndarray) -> np.ndarray:
        unknowns = self._unknowns
        return vector[unknowns.flow_size :].reshape(unknowns.mode_count, unknowns.mode_size)

    def _roots(self, vector: np.ndarray) -> np.ndarray:
        """The square roots of the conformation, as [mode, node, component]."""
        by_node = self._by_mode(vector).reshape(len(self._times), self._unknowns.mode_size // 4, 4)
        return UNIT + by_node * self._times[:, None, None] / 2

    def _raise(self, vector: np.ndarray, least: np.ndarray) -> None:
        """Raise the eigenvalues of the square roots in `vector` to at least these."""
        roots = self._roots(vector)
        low = (eigenvalues(roots) < least).any(axis=-1)
        bound = np.broadcast_to(least, (*low.shape, 3))[low]
        raised = of_eigenvalues(roots[low], lambda values: np.maximum(values, bound))
        times = self._times[np.nonzero(low)[0], None]
        self._by_mode(vector).reshape(roots.shape)[low] = 2 * (raised - UNIT) / times
