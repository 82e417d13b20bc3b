"""Keeping Newton's method on course when the stress is exponential in the unknowns."""

import numpy as np

from ...meshing.basis import gauss
from ...physics.conformation_transport import MEMORY
from ..unknowns import Unknowns

# Of the largest change in log(c) at any node: the longest that is taken, one that shows the guess
# to be too far off, and one small enough for a station of a continuation. All here are by trial.
LONGEST_STEP, HOPELESS_STEP, PASSING_STEP = 1.5, 50, 0.2
# After so many Jacobians, a shorter step of the continuation is the quicker way. A guess from
# another mesh has no such way.
MOST_JACOBIANS, MOST_JACOBIANS_ALONE = 9, 20
# The inertia, in cells crossed for each step: at first, and the least that is worth keeping.
FIRST_INERTIA, LEAST_INERTIA, INERTIA_FACTOR = 0.5, 0.05, 5


class Restraint:
    """For one solve. A long step is cut short.

    A guess that stands `alone`, as one from another mesh does, is wrong in a few cells by far. Its
    memory then takes steps in a false time, which lengthen until they are Newton's.
    """

    def __init__(self, unknowns: Unknowns, alone: bool) -> None:
        self._unknowns, self._alone = unknowns, alone
        parts = unknowns.model.fluid.parts()
        self._times = np.array([part.numbers().get("weissenberg", 0) for _, part in parts])
        self.change, self.inertia, self._used = np.inf, 0.0, 0.0

    def share_of(self, step: np.ndarray) -> float:
        """How much of `step` to take. It sets the `inertia` for the next."""
        unknowns = self._unknowns
        by_mode = step[unknowns.flow_size :].reshape(unknowns.mode_count, unknowns.mode_size)
        self.change, self._used = unknowns.nodes.largest(by_mode.T * self._times), self.inertia
        if self.change > LONGEST_STEP and self._alone:
            self.inertia = max(INERTIA_FACTOR * self.inertia, FIRST_INERTIA)
        elif self.change < LONGEST_STEP / 2:
            self.inertia *= (self.inertia > LEAST_INERTIA) / INERTIA_FACTOR
        return LONGEST_STEP / self.change if LONGEST_STEP < self.change < np.inf else 1.0

    def diagonal(self, mode: int) -> np.ndarray:
        """What the inertia adds to the Jacobian of the flow and one mode."""
        unknowns, weights = self._unknowns, gauss(self._unknowns.nodes.degree)[1]
        flux = self.inertia * self._times[mode] * unknowns.model.stabiliser.flux
        rows = np.split(unknowns.carried_rows[MEMORY], unknowns.mode_count, axis=-1)[0]
        diagonal = np.zeros(unknowns.flow_size + unknowns.mode_size)
        diagonal[rows] = np.einsum("c,i,j->cij", flux, weights, weights)[..., None]
        return diagonal

    @property
    def altered(self) -> bool:
        """Whether the next step needs another Jacobian than the last."""
        return self.inertia != self._used

    @property
    def held_back(self) -> bool:
        """Whether the last step was not Newton's, and so says nothing of the error."""
        return self.change > LONGEST_STEP or self._used > 0

    def gives_up(self, jacobians: int) -> bool:
        if self.change < PASSING_STEP and not self.held_back:  # it is nearly there
            return False
        if self._alone:
            return jacobians > MOST_JACOBIANS_ALONE
        return self.change > HOPELESS_STEP or jacobians > MOST_JACOBIANS
