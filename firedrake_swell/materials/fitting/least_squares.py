"""Fitting a curve to measurements, by least squares on logarithmic axes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Protocol

import numpy as np
from scipy.optimize import least_squares

from ...physics.shift import Shift
from ..readers.measurement import FLOW_CURVE, Measurement

# A miss in the logarithm beyond this counts only in proportion, so that wild points do not lead.
WILD = 0.05
# A curve serves if its rms error is within that of a good rheometer, or near the best that any has.
SERVES, NEAR_BEST = 0.02, 1.2
MOST_POINTS = 600  # more are thinned evenly for the search; the error is that of all


class Points(NamedTuple):
    """Measured points: the logarithms of the stress or of G' and G'', by rate or frequency."""

    x: np.ndarray
    logs: np.ndarray
    kelvins: np.ndarray

    @staticmethod
    def of(tests: Sequence[Measurement]) -> "Points":
        rows = np.concatenate([test.rows for test in tests])
        values = rows[:, 1:] * (rows[:, :1] if tests[0].kind == FLOW_CURVE else 1)
        return Points(rows[:, 0], np.log(values), np.concatenate([t.temperatures for t in tests]))

    @property
    def sizes(self) -> np.ndarray:
        """The logarithm of the stress, or of |G*|."""
        return np.logaddexp.reduce(2 * self.logs, axis=1) / 2

    def reduced(self, shift: Shift | None) -> "Points":
        """The points shifted to the reference temperature, at which `shift` is 1."""
        return self._replace(x=self.x * shift_factors(shift, self.kelvins))

    def thinned(self) -> "Points":
        order = np.argsort(self.x, kind="stable")[:: 1 + len(self.x) // MOST_POINTS]
        return Points(*(values[order] for values in self))


def shift_factors(shift: Shift | None, kelvins: np.ndarray) -> np.ndarray:
    """The factor on the times at each temperature. It is 1 where that is unknown."""
    if shift is None:
        return np.ones(len(kelvins))
    return np.exp(np.clip(np.nan_to_num(shift.logarithm(kelvins)), -60, 60))


class Curve(Protocol):
    @property
    def model(self) -> str:
        """The name of its fluid."""

    @property
    def bounds(self) -> np.ndarray:
        """The lowest and the highest of each parameter, as two rows."""

    def logs(self, parameters: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The model's values of `Points.logs`."""

    def numbers(self, parameters: np.ndarray) -> dict[str, float]:
        """The fluid's numbers in SI, under the keys of a case file."""


@dataclass(frozen=True, eq=False)
class Fit:
    """A fitted curve. `scatter` is a robust rms error, with a penalty for more parameters."""

    curve: Curve
    parameters: np.ndarray
    scatter: float = np.inf
    shift: Shift | None = None

    def logs(self, x: np.ndarray) -> np.ndarray:
        return self.curve.logs(self.parameters, x)

    def misses(self, points: Points) -> np.ndarray:
        """The residuals: the logarithms of the data over the fit."""
        return points.logs - self.logs(points.reduced(self.shift).x)


def best_fit(curve: Curve, starts: Iterable[np.ndarray], points: Points) -> Fit:
    def misses(parameters: np.ndarray) -> np.ndarray:
        return (curve.logs(parameters, points.x) - points.logs).ravel()

    slopes = getattr(curve, "slopes", None)
    jacobian = (lambda parameters: slopes(parameters, points.x)) if slopes else "2-point"
    found = (minimised(misses, start, curve.bounds, jacobian) for start in starts)
    return Fit(curve, *min(found, key=lambda pair: pair[1]))


def minimised(
    misses: Callable[[np.ndarray], np.ndarray],
    start: np.ndarray,
    bounds: np.ndarray,
    jacobian: Any = "2-point",
) -> tuple[np.ndarray, float]:
    """The parameters, and the scatter that they leave."""
    with np.errstate(all="ignore"):
        found = least_squares(
            misses,
            np.clip(start, *bounds),
            jacobian,
            bounds,
            loss="soft_l1",
            f_scale=WILD,
            ftol=1e-6,
            max_nfev=150,
        )
    spare = max(len(found.fun) - len(start), 0.5)
    return found.x, float(np.sqrt(2 * found.cost / spare))


def simplest(fits: Sequence[Fit]) -> Fit:
    """The best fit with the fewest parameters, among those that are good enough."""
    enough = max(SERVES, NEAR_BEST * min(fit.scatter for fit in fits))
    serving = (fit for fit in fits if fit.scatter <= enough)
    return min(serving, key=lambda fit: (len(fit.parameters), fit.scatter))


def quantity(value: float, unit: str = "") -> float | str:
    """A value to five figures, more than a fit holds, so that rounding adds no error."""
    return f"{value:.5g} {unit}" if unit else float(f"{value:.5g}")
