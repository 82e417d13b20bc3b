"""Reaching hard parameters from easy ones, in steps that adapt to how Newton's method fares."""

import logging
from collections.abc import Callable

import numpy as np

from ..errors import SolverError
from ..model import Model
from .system import System

log = logging.getLogger(__name__)

SMALLEST_STEP = 1e-3
MOST_FAILURES = 14


class Stalled(SolverError):
    """The system holds the solution at `reached`, or no solution if that is None."""

    def __init__(self, message: str, reached: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.reached = reached


def follow(
    model: Model, system: System, attempt: Callable[[], None], start: dict[str, float]
) -> None:
    """Take `system` from its guess for the values `start` to a solution at the model's values.

    `attempt` solves at whatever values the model has, and raises `SolverError` if it cannot.
    """
    target = dict(model.values)
    changing = [name for name in target if start[name] != target[name]]
    guess = system.vector
    path: list[tuple[float, np.ndarray]] = []
    done, step, failures = 0.0, 1.0, 0

    def values_at(fraction: float) -> dict[str, float]:
        if fraction == 1:
            return target
        return target | {n: start[n] + fraction * (target[n] - start[n]) for n in changing}

    try:
        while done < 1:
            fraction = 1.0 if done + 1.2 * step > 1 else done + step
            model.assign(values_at(fraction))
            system.vector = _predict(path, fraction) if path else guess
            system.forget_jacobian()
            before = system.factorisations
            try:
                attempt()
            except SolverError as error:
                step, failures = (fraction - done) / (2.5 if path else 4), failures + 1
                log.debug("continuation failed at %.4g: %s", fraction, error)
                if not changing or step < SMALLEST_STEP or failures > MOST_FAILURES:
                    system.vector = path[-1][1] if path else guess
                    raise Stalled(str(error), values_at(done) if path else None) from None
                continue
            step = (fraction - done) * (2 if system.factorisations - before <= 3 else 1.2)
            done, path = fraction, [*path[-1:], (fraction, system.vector)]
            if done < 1:
                log.info("continuation: %.0f%% of the way", 100 * done)
    finally:
        model.assign(target)


def _predict(path: list[tuple[float, np.ndarray]], fraction: float) -> np.ndarray:
    """The secant through the last two solutions."""
    (first, older), (last, newer) = path[0], path[-1]
    return newer if len(path) == 1 else newer + (newer - older) * (fraction - last) / (last - first)
