"""Natural-parameter continuation, with a secant predictor and adaptive steps."""

import logging
import math
from collections.abc import Callable, Mapping

import numpy as np

from ...errors import SolverError
from ...model.model import Model
from ...physics.boundaries import TakeUp
from ...physics.fluids import GeneralisedNewtonian, SimpleShear
from ...physics.fluids.viscoelastic import Viscoelastic
from ...physics.stabilisation import DAMPING
from ..unknowns import Unknowns
from .newton import Newton

log = logging.getLogger(__name__)

# These are a judgement, not tuned: they bound the time that a hopeless case takes. The step is a
# share of the whole way.
SMALLEST_STEP = 1e-3
MOST_FAILURES = 14
# Of the growth of log(1 + Wi * shear rate): a step that Newton's method takes easily, and one
# so short that the path must have a turning point. Both were set by trial.
FIRST_STRETCH, SMALLEST_STRETCH = 0.5, 0.05
LONGEST_STRETCH = 1.2  # likewise
FIRST_THINNING = 3.0  # in e-folds of the viscosity, by heat; a judgement
FIRST_DRAW = 0.7  # in e-folds of a take-up's speed; a judgement
WEISSENBERG = "weissenberg"


class Stalled(SolverError):
    """Continuation has failed. The system holds the solution at `reached`, unless that is None."""

    def __init__(self, message: str, reached: dict[str, float] | None = None) -> None:
        super().__init__(message)
        self.reached = reached


def shortfall(reached: Mapping[str, object], wanted: Mapping[str, object]) -> str:
    """The numbers that differ, for a message, as in "Wi = 290 of 1,130"."""
    return ", ".join(
        f"{name} = {float(f'{value:.4g}'):,g} of {float(f'{goal:.4g}'):,g}"
        for name, value in reached.items()
        if isinstance(value, float) and isinstance(goal := wanted.get(name), float | int)
        if not math.isclose(value, goal)
    )


def stall_error(
    reached: Mapping[str, object], wanted: Mapping[str, object], cause: str, last: object
) -> SolverError:
    """The error for a continuation that stopped at the `last` solution, at the values `reached`."""
    where = f" at {short}" if (short := shortfall(reached, wanted)) else ""
    error = SolverError(f"Continuation stalled{where}, and that solution is kept. {cause}", last)
    error.cause = cause
    return error


class ParameterPath:
    """The path from the values `start` to the model's, along which the flow changes evenly.

    A number that spans decades changes by equal factors, and so does the viscosity that the flow
    has, which on a steep flow curve is far below the one at rest. `shear_rate` is a typical one.
    """

    def __init__(self, model: Model, start: dict[str, float], shear_rate: float) -> None:
        self._model, self._start, self.target = model, start, dict(model.values)
        self._shear_rate = np.array([shear_rate])
        # Another mesh gives an inlet's speed another last digit.
        self.changing = [
            name
            for name, value in self.target.items()
            if not math.isclose(start[name], value, rel_tol=1e-12)
        ]
        self._of_fluid = [name for name in self.changing if name in model.fluid.numbers()]
        self._drawing = [f"speed_{label}" for label in model.labels(TakeUp)]
        self._slowest = 0.0  # the slowest mode's time times the shear rate, for each unit of Wi
        if WEISSENBERG in self._of_fluid and isinstance(model.fluid, Viscoelastic):
            self._slowest = model.fluid.with_values(weissenberg=1).longest_time * shear_rate
            self._weissenbergs = np.array([start[WEISSENBERG], self.target[WEISSENBERG]])

    def values_at(self, fraction: float) -> dict[str, float]:
        if fraction == 1:
            return self.target
        values = self.target | self._between(self.changing, fraction)
        if self._model.fluid.has_conformation:
            return values | self._elasticity_at(fraction)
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
        """The flow's effective viscosity, which scales its pressure; or 1 if that is fixed."""
        sheared = self._sheared(values)
        return float(sheared.shear_stress[0] / self._shear_rate[0]) if sheared else 1.0

    def scales(self, values: dict[str, float], unknowns: Unknowns) -> np.ndarray:
        """The factor to which each unknown is roughly in proportion along the path."""
        factors = np.ones(unknowns.size)
        factors[unknowns.pressure_rows] = self.viscosity(values)
        if unknowns.mode_size and (sheared := self._sheared(values)):
            sizes = np.linalg.norm(sheared.memory.reshape(unknowns.mode_count, -1), axis=1)
            factors[unknowns.flow_size :] = np.repeat(sizes, unknowns.mode_size)
        return factors

    def _sheared(self, values: dict[str, float]) -> SimpleShear | None:
        fluid = self._model.fluid
        if not self._of_fluid or not isinstance(fluid, GeneralisedNewtonian | Viscoelastic):
            return None
        fluid = fluid.with_values(**{name: values[name] for name in self._of_fluid})
        return fluid.simple_shear(self._shear_rate)

    def first_step(self) -> float:
        """The whole path, unless that would stretch a polymer too far at once."""
        span = float(np.ptp(np.log1p(self._slowest * self._weissenbergs))) if self._slowest else 0
        return min(FIRST_STRETCH / span, 1) if span else 1.0

    def longest_step(self) -> float:
        """Beyond this, the secant would put a polymer's stretch far out."""
        return self.first_step() * LONGEST_STRETCH / FIRST_STRETCH if self._slowest else 1.0

    def first_draw(self) -> float:
        """The first step that a take-up allows, since a drawn jet thins exponentially."""
        folds = [abs(np.log(self.target[name] / self._start[name])) for name in self._drawing]
        return FIRST_DRAW / max([FIRST_DRAW, *folds])

    def smallest_step(self) -> float:
        if self.changing == [DAMPING] or (self._slowest and self.changing == [WEISSENBERG]):
            return self.first_step() * SMALLEST_STRETCH / FIRST_STRETCH
        return SMALLEST_STEP

    def _elasticity_at(self, fraction: float) -> dict[str, float]:
        """A mode's stretch grows with Wi at first, and then with its logarithm."""
        if not self._slowest:
            return {}
        first, last = np.log1p(self._slowest * self._weissenbergs)
        return {WEISSENBERG: float(np.expm1(first + fraction * (last - first))) / self._slowest}

    def _between(self, names: list[str], fraction: float) -> dict[str, float]:
        ends = {name: (self._start[name], self.target[name]) for name in names}
        return {
            name: a * (b / a) ** fraction
            if _spans_decades(a, b) or name in self._drawing
            else a + fraction * (b - a)
            for name, (a, b) in ends.items()
        }


def _spans_decades(first: float, last: float) -> bool:
    return first * last > 0 and not 0.1 <= first / last <= 10


def continue_from(
    model: Model,
    system: Newton,
    attempt: Callable[[], None],
    start: dict[str, float],
    unknowns: Unknowns | None = None,
    passing: bool = False,
) -> None:
    """Take `system` from its guess for the values `start` to a solution at the model's values.

    `attempt` solves at whatever values the model has, and raises `SolverError` if it cannot. Given
    its `unknowns`, the predicted pressures are scaled with the viscosity. If `passing`, even the
    last solution is an intermediate one, and may be rough.
    """
    guess = system.vector
    route = ParameterPath(model, start, unknowns.typical_shear_rate(guess) if unknowns else 1.0)

    def scales(values: dict[str, float]) -> np.ndarray:
        return route.scales(values, unknowns) if unknowns else np.ones_like(guess)

    first = min(route.first_step(), _first_heat_step(model, start, unknowns, guess))
    first = min(first, route.first_draw())
    least = route.smallest_step() * first / route.first_step()
    path: list[tuple[float, np.ndarray]] = []
    done, step, failures, reached = 0.0, first, 0, guess
    try:
        while done < 1:
            fraction = 1.0 if done + 1.2 * step > 1 else done + step
            model.assign(route.values_at(fraction))
            scaled = _predict(path, fraction) if path else guess / scales(start)
            system.vector = scaled * scales(model.values)
            system.forget_jacobian()
            before = system.factorisations
            try:
                with system.continuing(passing or fraction < 1, alone=not route.changing):
                    attempt()
            except SolverError as error:
                step, failures = (fraction - done) / (2.5 if path else 4), failures + 1
                log.debug("continuation failed at %.4g: %s", fraction, error)
                if not route.changing or step < least or failures > MOST_FAILURES:
                    system.vector = reached
                    raise Stalled(str(error), route.values_at(done) if path else None) from None
                continue
            # These factors, and those after a failure, were set by trial.
            easy, hard = (1.5, 1) if model.fluid.has_conformation else (2, 1.2)
            step = (fraction - done) * (easy if system.factorisations - before <= 3 else hard)
            step, done, reached = min(step, route.longest_step()), fraction, system.vector
            path = [*path[-1:], (fraction, reached / scales(model.values))]
            if done < 1:
                log.info("continuation: %.0f%% of the way", 100 * done)
    finally:
        model.assign(route.target)


def _first_heat_step(
    model: Model, start: dict[str, float], unknowns: Unknowns | None, guess: np.ndarray
) -> float:
    """The first step that viscous heating allows, before the liquid's thinning has checked it."""
    if not (model.heat and unknowns):
        return 1.0
    hottest = model.nodes.largest(np.maximum(guess[unknowns.carried_rows[model.heat.name]], 0))
    thinning = hottest * abs(model.heat.thermal_sensitivity - start["thermal_sensitivity"])
    return FIRST_THINNING / max(thinning, FIRST_THINNING)


def _predict(path: list[tuple[float, np.ndarray]], fraction: float) -> np.ndarray:
    """The secant through the last two solutions."""
    (first, older), (last, newer) = path[0], path[-1]
    return newer if len(path) == 1 else newer + (newer - older) * (fraction - last) / (last - first)
