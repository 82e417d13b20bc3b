"""Aitken's dynamic relaxation of a fixed-point iteration, for steps that swing to and fro."""

import numpy as np

SWING = -0.3  # a step that takes back less of the last one starts no relaxation; a judgement
LEAST = 0.25


class Aitken:
    """Chooses the `share` of each step to take. It never lengthens one."""

    def __init__(self) -> None:
        self.share = 1.0
        self._last: np.ndarray | None = None

    def next_share(self, step: np.ndarray) -> float:
        """The share that would have left nothing of the last step's direction in this `step`."""
        last, self._last = self._last, step
        if last is not None and last.any():
            left = float(np.vdot(step, last) / np.vdot(last, last))
            if left < SWING or self.share < 1:
                self.share = max(self.share / max(1 - left, self.share), LEAST)
        return self.share
