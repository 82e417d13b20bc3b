"""Reaching hard parameters from easy ones, in steps that adapt to how Newton's method fares."""

import logging
from collections.abc import Callable

import numpy as np

from ..errors import SolverError
from ..model.model import Model
from ..physics.fluids import GeneralisedNewtonian
from .newton import Newton
from .unknowns import Unknowns

log = logging.getLogger(__name__)

# These are a judgement, not tuned: they bound the time that a hopeless case takes. The step is a
# share of the whole way.
SMALLEST_STEP = 1e-3
MOST_FAILURES = 14


class Stalled(SolverError):
    """The system holds the solution at `reached`, or no solution if that is None."""

    def __init__(self, message: str, reached: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.reached = reached


class Route:
    """The way from the values `start` to the model's, along which the flow changes evenly.

    A number that spans decades changes by equal factors, and so does the viscosity that the flow
    has, which on a steep flow curve is far below the one at rest. `shear_rate` is a typical one.
    """

    def __init__(self, model: Model, start: dict[str, float], shear_rate: float) -> None:
        self._model, self._start, self.target = model, start, dict(model.values)
        self._shear_rate = np.array([shear_rate])
        self.changing = [name for name in self.target if start[name] != self.target[name]]
        self._of_fluid = [name for name in self.changing if name in model.fluid.numbers()]

    def values_at(self, fraction: float) -> dict[str, float]:
        if fraction == 1:
            return self.target
        values = self.target | self._between(self.changing, fraction)
        first, last = self.viscosity(self._start), self.viscosity(self.target)
        if not _spans_decades(first, last):
            return values
        wanted, low, high = first * (last / first) ** fraction, 0.0, 1.0
        for _ in range(50):
            values |= self._between(self._of_fluid, (low + high) / 2)
            short = (self.viscosity(values) > wanted) == (first > last)
            low, high = ((low + high) / 2, high) if short else (low, (low + high) / 2)
        return values

    def viscosity(self, values: dict[str, float]) -> float:
        """That of the flow, to which its pressure is in proportion. 1 if it need not be known."""
        fluid = self._model.fluid
        if not self._of_fluid or not isinstance(fluid, GeneralisedNewtonian):
            return 1.0
        fluid = fluid.with_values(**{name: values[name] for name in self._of_fluid})
        return float(fluid.simple_shear(self._shear_rate).shear_stress[0] / self._shear_rate[0])

    def _between(self, names: list[str], fraction: float) -> dict[str, float]:
        ends = {name: (self._start[name], self.target[name]) for name in names}
        return {
            name: a * (b / a) ** fraction if _spans_decades(a, b) else a + fraction * (b - a)
            for name, (a, b) in ends.items()
        }


def _spans_decades(first: float, last: float) -> bool:
    return first * last > 0 and not 0.1 <= first / last <= 10


def follow(
    model: Model,
    system: Newton,
    attempt: Callable[[], None],
    start: dict[str, float],
    unknowns: Unknowns | None = None,
) -> None:
    """Take `system` from its guess for the values `start` to a solution at the model's values.

    `attempt` solves at whatever values the model has, and raises `SolverError` if it cannot. Given
    its `unknowns`, the guesses' pressures are scaled with the viscosity.
    """
    guess = system.vector
    route = Route(model, start, unknowns.typical_shear_rate(guess) if unknowns else 1.0)

    def scales(values: dict[str, float]) -> np.ndarray:
        factors = np.ones_like(guess)
        if unknowns:
            factors[unknowns.pressure_rows] = route.viscosity(values)
        return factors

    path: list[tuple[float, np.ndarray]] = []
    done, step, failures, reached = 0.0, 1.0, 0, guess
    try:
        while done < 1:
            fraction = 1.0 if done + 1.2 * step > 1 else done + step
            model.assign(route.values_at(fraction))
            scaled = _predict(path, fraction) if path else guess / scales(start)
            system.vector = scaled * scales(model.values)
            system.forget_jacobian()
            before = system.factorisations
            try:
                attempt()
            except SolverError as error:
                step, failures = (fraction - done) / (2.5 if path else 4), failures + 1
                log.debug("continuation failed at %.4g: %s", fraction, error)
                if not route.changing or step < SMALLEST_STEP or failures > MOST_FAILURES:
                    system.vector = reached
                    raise Stalled(str(error), route.values_at(done) if path else None) from None
                continue
            # These factors, and those after a failure, were set by trial.
            step = (fraction - done) * (2 if system.factorisations - before <= 3 else 1.2)
            done, reached = fraction, system.vector
            path = [*path[-1:], (fraction, reached / scales(model.values))]
            if done < 1:
                log.info("continuation: %.0f%% of the way", 100 * done)
    finally:
        model.assign(route.target)


def _predict(path: list[tuple[float, np.ndarray]], fraction: float) -> np.ndarray:
    """The secant through the last two solutions."""
    (first, older), (last, newer) = path[0], path[-1]
    return newer if len(path) == 1 else newer + (newer - older) * (fraction - last) / (last - first)
