"""A step limiter and pseudo-transient continuation, for the log-conformation equations.

The stress is exponential in the unknowns, so a full Newton step can overshoot by far.
"""

import numpy as np

from ...meshing.basis import gauss
from ...physics.conformation_transport import CONFORMATION
from ..unknowns import Unknowns

# Of the largest change in log(c) at any node: the longest that is taken, one that shows the guess
# to be too far off, and one small enough for an intermediate solution. All here are by trial.
LONGEST_STEP, HOPELESS_STEP, ROUGH_STEP = 1.5, 50, 0.2
# After so many Jacobians, a shorter step of the continuation is the quicker way. A guess from
# another mesh has no such way.
MOST_JACOBIANS, MOST_JACOBIANS_ALONE = 9, 20
# The inverse pseudo-time step, in cells crossed: at first, and the least that is worth keeping.
FIRST_INVERSE_STEP, LEAST_INVERSE_STEP, STEP_FACTOR = 0.5, 0.05, 5


class StepLimiter:
    """Shortens a Newton step that would change log(c) too much.

    A guess that stands `alone`, as one from another mesh does, is far off in a few cells. The
    conformation then takes steps in pseudo-time, which lengthen until they are Newton's.
    """

    def __init__(self, unknowns: Unknowns) -> None:
        self._unknowns = unknowns
        self.restart(alone=False, factorisations=0)

    def restart(self, alone: bool, factorisations: int) -> None:
        """Begin a solve, before which the solver has made so many `factorisations`."""
        self._alone, self._factorisations = alone, factorisations
        parts = self._unknowns.model.fluid.parts()
        self._times = np.array([part.numbers().get("weissenberg", 0) for _, part in parts])
        self._change, self._inverse_step, self._used = np.inf, 0.0, 0.0

    def share_of(self, step: np.ndarray) -> float:
        """The damping factor for a Newton `step`. It also chooses the next pseudo-time step."""
        unknowns = self._unknowns
        by_mode = step[unknowns.flow_size :].reshape(unknowns.mode_count, unknowns.mode_size)
        self._change, self._used = (
            unknowns.nodes.largest(by_mode.T * self._times),
            self._inverse_step,
        )
        if self._change > LONGEST_STEP and self._alone:
            self._inverse_step = max(STEP_FACTOR * self._inverse_step, FIRST_INVERSE_STEP)
        elif self._change < LONGEST_STEP / 2:
            self._inverse_step *= (self._inverse_step > LEAST_INVERSE_STEP) / STEP_FACTOR
        return LONGEST_STEP / self._change if LONGEST_STEP < self._change < np.inf else 1.0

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
        return self._change > LONGEST_STEP or self._used > 0

    def is_roughly_converged(self, relative_step: float) -> bool:
        return max(self._change, 10 * relative_step) < ROUGH_STEP

    def gives_up(self, factorisations: int) -> bool:
        if self._change < ROUGH_STEP and not self.limited:  # it is nearly there
            return False
        jacobians = factorisations - self._factorisations
        if self._alone:
            return jacobians > MOST_JACOBIANS_ALONE
        return self._change > HOPELESS_STEP or jacobians > MOST_JACOBIANS
