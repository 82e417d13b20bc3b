"""Pseudo-transient continuation (Kelley and Keyes), which keeps a thin wall's Newton steps short.

A step is one of the implicit Euler method, in which the liquid travels a given distance. That grows
as the surface comes to rest, until the steps are those of Newton's method.
"""

import math

import numpy as np

from .surface.shape import Shape

# The surface is to move by this many half-gaps in a step, or by this share of the jet's length if
# that is more. A step is taken back if it goes so many times as far. By trial on thin-walled slats.
HALF_GAPS, OF_LENGTH, EXCESS = 3.0, 0.04, 2.5
# In lengths of the jet: the first travel, that from which it is infinite, and the least.
FIRST, LONGEST, SHORTEST = 0.3, 2.5, 0.01
NEAR = 2.0  # the first from a shape that is near: its walls' stress is not yet known well
MOST_GROWTH, CUT = 5.0, 0.3
SHORT = 0.1  # of the aim: such a step is left to the iteration's own check for tangles
# A wall that wrinkles keeps Newton's steps long. So many steps that fail or exceed this share of
# the aim end the attempt, and so do so many of pseudo-time.
MOST_SETBACKS, LONG, MOST_STEPS = 4, 0.5, 25


class PseudoTime:
    """Chooses the `travel` for a jet of that `length`. Unless it is `used`, that is infinite.

    It starts long if the shape is `near` its solution.
    """

    def __init__(self, length: float, gap: float, used: bool, near: bool) -> None:
        self._length, self._used = length, used
        self._target = max(HALF_GAPS * gap, OF_LENGTH * length)
        self._setbacks = self._steps = 0
        self._last_step = math.inf
        self.travel = (NEAR if near else FIRST) * length if used else math.inf

    @property
    def is_over(self) -> bool:
        return math.isinf(self.travel)

    @property
    def has_stalled(self) -> bool:
        spent = self._setbacks > MOST_SETBACKS or self._steps > MOST_STEPS
        return spent or self.travel < SHORTEST * self._length

    def shorten(self) -> None:
        """Choose a shorter step in place of one that has failed."""
        self.travel = CUT * min(self.travel, LONGEST * self._length)
        self._setbacks += 1

    def accepts(self, shape: Shape, moved: Shape) -> bool:
        """Judge the step from `shape` to `moved`, and choose the next."""
        if not self._used:
            return True
        step = float(np.abs(moved.surface - shape.surface).max())
        tangles = step > SHORT * self._target and moved.tangled_at() is not None
        if tangles or not step < EXCESS * self._target:
            self.shorten()
            return False
        self._setbacks += self.is_over and step > max(LONG * self._target, self._last_step)
        self._last_step = step
        self._steps += not self.is_over
        self.travel *= float(np.clip(self._target / (step or 1), 0.5, MOST_GROWTH))
        if self.travel > LONGEST * self._length:
            self.travel = math.inf
        return True
