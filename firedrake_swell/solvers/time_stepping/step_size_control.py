"""Step-size control for the implicit method, from the solution's second derivative.

A step's error is judged against the motion, not against the state. Otherwise long steps would wipe
out a small disturbance, and an unstable flow would pass for a steady one.
"""

import math
from collections.abc import Collection, Mapping

from ...model.fields import Fields
from ...model.model import Model
from ..norms import Norms

# A motion that turns by this angle in a step has an error of about 0.04 times its square. With this
# many times the root of the tolerance, a motion of size 0.1 is thus out by about the tolerance.
ANGLE_PER_ROOT = 15
LARGEST_ANGLE = 0.5
# Changes below this share of a field's size are what Newton's method leaves.
NOISE = 1e-8
# These are the usual ones of such controllers. A step that could grow by less than the last keeps
# its length, and so its Jacobian.
SAFETY, MOST_GROWTH, MOST_SHRINKAGE, LEAST_GROWTH = 0.85, 4.0, 0.2, 1.25


class StepSizeController:
    """The step-size controller. `rate`, typical of the flow, sets a speed for liquid at rest.

    The `ignored` fields are not judged.
    """

    def __init__(
        self, model: Model, tolerance: float, rate: float, ignored: Collection[str]
    ) -> None:
        self._ignored = ignored
        self.sizes, self.rate = Norms(model.nodes).by_name, rate
        self._depth = model.stabiliser.depth
        self._angle = min(ANGLE_PER_ROOT * math.sqrt(tolerance), LARGEST_ANGLE)

    def excess(self, bend: Fields, strides: Mapping[str, float], state: Fields) -> float:
        """The ratio of `bend`, dt^2 times the second derivative, to what is allowed.

        `strides` has each field's largest change in any step so far.
        """
        floors = self.sizes(state) | {"displacement": self._depth}
        floors["velocity"] = max(floors["velocity"], self._depth * self.rate)
        return max(
            size / (self._angle * strides[name] + NOISE * floors[name] or 1)
            for name, size in self.sizes(bend).items()
            if name not in self._ignored
        )

    @staticmethod
    def factor(excess: float) -> float:
        """The ratio of the next step's length to this one's."""
        wanted = min(max(SAFETY / max(excess, 1e-9) ** 0.7, MOST_SHRINKAGE), MOST_GROWTH)
        return 1.0 if excess <= 1 and SAFETY < wanted < LEAST_GROWTH else wanted
