"""A step limiter and pseudo-transient continuation, for the equations of the conformation.

The stress is exponential or quadratic in the unknowns, so a full Newton step can overshoot by far.
"""

from contextlib import AbstractContextManager
from functools import reduce

import numpy as np

from ...meshing.basis import gauss
from ...physics.conformation_transport import CONFORMATION
from ...physics.fluids.viscoelastic import in_square_root
from ...physics.square_root_3d import as_matrix
from ...physics.square_root_conformation import Root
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
# For square roots: what a change in the velocity counts for, over the typical speed, in a guess
# from another mesh; and the Jacobians that such a guess may take.
SPEED_WEIGHT, MOST_JACOBIANS_OF_ROOTS = 4, 16


def next_inverse_step(used: float, change: float) -> float:
    """The inverse step in pseudo-time to follow the one `used`, whose whole `change` is given."""
    excess = change / AIMED_STEP
    if not used:
        return min(SMALL_INVERSE_STEP * excess, 0.5) if change > LONGEST_STEP else 0.0
    found = used * float(np.clip(excess, 0.35, 2.2)) ** 2
    return found * (found > LEAST_INVERSE_STEP)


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

    def limit(self, vector: np.ndarray, step: np.ndarray) -> None:
        """Shorten the `step` from `vector`, and choose the next step in pseudo-time."""
        if self._of_roots:
            changes = self._of_square_roots(vector, step)
        else:
            changes = self._by_mode(step).T * self._times
        self._change, self._used = self._unknowns.nodes.largest(changes), self._inverse_step
        if self._of_roots and self._alone:
            unknowns = self._unknowns
            speed = unknowns.nodes.largest(step[unknowns.velocity_rows])
            typical = unknowns.model.stabiliser.speed or np.inf  # a pressure may drive the flow
            self._change = max(self._change, SPEED_WEIGHT * speed / typical)
        self._inverse_step = next_inverse_step(self._used, self._change)
        if LONGEST_STEP < self._change < np.inf:
            # Far too long a step of square roots is from a nearly singular Jacobian, and misleads.
            step *= (LONGEST_STEP / self._change) ** (2 if self._of_roots else 1)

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
        diagonal[rows] = reduce(np.multiply.outer, [flux, *[weights] * (rows.ndim - 2)])[..., None]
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
        alone = MOST_JACOBIANS_OF_ROOTS if self._of_roots else MOST_JACOBIANS_ALONE
        return factorisations - self._factorisations > (alone if self._alone else MOST_JACOBIANS)

    def _by_mode(self, vector: np.ndarray) -> np.ndarray:
        unknowns = self._unknowns
        return vector[unknowns.flow_size :].reshape(unknowns.mode_count, unknowns.mode_size)

    def _of_square_roots(self, vector: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The `step` in each square root, over the sum of its stretch and its mode's mean one.

        Without the mean, slack polymer in an eddy would hold back the steps of all the rest.
        """
        unknowns, nodes, times = self._unknowns, self._unknowns.nodes, self._times[:, None]
        width = unknowns.model.fluid.memory_size // len(times)
        shape = len(times), unknowns.mode_size // width, width
        now, change = (
            np.moveaxis(self._by_mode(own).reshape(shape), -1, 0) for own in (vector, step)
        )
        if nodes.dimension == 3:
            largest = 1 + times / 2 * np.linalg.norm(
                as_matrix(np.moveaxis(now, 0, -1)), axis=(2, 3)
            )
        else:
            root = Root.of(now, times)
            largest = np.maximum(root.mean + times / 2 * root.radius2**0.5, root.hoop.value)
        mean = nodes.comm.allreduce(largest.sum(axis=1)) / nodes.total(largest.shape[1])
        return change * times / (largest + mean[:, None])
