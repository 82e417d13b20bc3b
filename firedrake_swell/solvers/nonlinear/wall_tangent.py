"""The Jacobian of a power law of slip, blended between Picard's and Newton's.

The friction rises as the root 1/m of the wall's speed. Where that speed nearly vanishes, as in a
contraction's corner, Newton's step overshoots by m - 1 times the error that it mends. So the slope
of the law gives way to its secant wherever the speed has changed by much of itself since the last
Jacobian. The solution is the same, and the convergence towards it is still quadratic.
"""

from typing import cast

import numpy as np
import ufl

from ...model.constants import with_numbers
from ...physics.boundaries import Slip
from ...physics.equations import Flow
from ...physics.numbers import Expr
from ...physics.wall_law import SLIP_SPEED_FLOOR
from ..unknowns import Unknowns


def wall_tangent_for(unknowns: Unknowns, flow: Flow) -> "WallTangent | None":
    """The term, or None unless a wall has a power law."""
    model = unknowns.model
    walls = {
        label: with_numbers(wall, model.constants, f"_{label}")
        for label, wall in model.conditions.items()
        if isinstance(wall, Slip) and wall.slip_exponent is not None
    }
    return WallTangent(unknowns, flow, walls) if walls else None


class WallTangent:
    """The derivative of `form` is added to the Jacobian. It is zero until the first `update`."""

    def __init__(self, unknowns: Unknowns, flow: Flow, walls: dict[int, Slip]) -> None:
        self._unknowns, frame = unknowns, flow.frame
        self._last = np.zeros(unknowns.velocity_rows.shape)
        self._field = unknowns.nodes.function(frame.mesh, np.hstack([self._last, self._last]))
        parts = list(self._field)
        known, change = (
            frame.tangential(ufl.as_vector(own))
            for own in (parts[: frame.dimension], parts[frame.dimension :])
        )
        squared, before = ufl.dot(known, known) + SLIP_SPEED_FLOOR**2, known - change
        share = ufl.min_value(ufl.dot(change, change) / (squared + ufl.dot(before, before)), 1)
        along = ufl.dot(known, flow.velocity - known) * ufl.dot(known, flow.velocity_test) / squared
        self.form = sum(
            share
            * (1 - 1 / cast(Expr, wall.slip_exponent))
            * wall.friction(known)
            * along
            * frame.ds(label)
            for label, wall in walls.items()
        )

    def update(self, vector: np.ndarray) -> None:
        """Linearise at `vector`."""
        velocity = vector[self._unknowns.velocity_rows]
        self._unknowns.nodes.fill(self._field, np.hstack([velocity, velocity - self._last]))
        self._last = velocity
