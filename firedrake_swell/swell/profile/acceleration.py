"""How the free-surface iteration combines its steps, and when it gives up."""

import math

import numpy as np

from ...solvers.nonlinear.aitken import Aitken
from ...solvers.nonlinear.anderson import Anderson

# These are judgements, which bound the time that a hopeless case takes.
DEPTH, PATIENCE, RESTARTS = 15, 8, 4
LINGERING = 4  # mixed steps of a coupled flow that gain nothing
LINEAR = 0.5  # half-gaps: a coupled step that is longer is not mixed with others


class Acceleration:
    """Anderson's mixing of steps whose entries have these `weights`.

    If the flow is `coupled` to the shape, long steps are only relaxed, by Aitken's method. So are
    some after a stall: mixing lingers where a wall is about to buckle, and plain steps let it.
    """

    def __init__(self, weights: np.ndarray, gap: float, coupled: bool) -> None:
        self._weights, self._relaxation = weights, Aitken()
        self._longest = LINEAR * gap if coupled else math.inf
        self._restarts, self._unmixed = RESTARTS * coupled, 0
        self._mixing, self._misses = Anderson(DEPTH), list[float]()

    def forget(self) -> None:
        """Take the next step alone, since it is one of other equations."""
        self._mixing, self._misses, self._unmixed = Anderson(DEPTH), [], 1

    def record(self, miss: float) -> None:
        self._misses.append(miss)

    @property
    def has_stalled(self) -> bool:
        return _gains_nothing(self._misses, PATIENCE)

    def goes_on(self) -> bool:
        """Whether to take another step. It starts afresh after a stall, if it still may."""
        misses, plain = self._misses, self._unmixed or not self._restarts
        stalled = _gains_nothing(misses, PATIENCE if plain else LINGERING)
        if not stalled and misses[-1] < 10 * max(misses[:2]):
            return True
        self._misses, self._unmixed, self._restarts = misses[-1:], PATIENCE, self._restarts - 1
        return self._restarts >= 0

    def way(self, now: np.ndarray, step: np.ndarray) -> np.ndarray:
        """The change to make in the iterate `now`, in place of the plain `step`."""
        share = 1.0
        if self._unmixed or self._misses[-1] > self._longest:
            self._mixing, self._unmixed = Anderson(DEPTH), max(self._unmixed - 1, 0)
            share = self._relaxation.next_share(self._weights * step)
        return share * (self._mixing.next(now, step, self._weights) - now)


def _gains_nothing(misses: list[float], count: int) -> bool:
    return min(misses[-count:]) > 0.7 * min(misses[:-count], default=math.inf)
