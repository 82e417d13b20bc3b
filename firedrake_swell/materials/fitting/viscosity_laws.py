"""Viscosity laws, fitted to a flow curve. They are the very laws that the solvers use."""

import itertools
from collections.abc import Iterator
from typing import Any

import numpy as np

from ...errors import InputError
from ...physics.fluids import GeneralisedNewtonian
from ...physics.fluids.catalogue import CATALOGUE
from ...physics.parameters import Declared
from .least_squares import Fit, Points, best_fit, simplest

TRIED = (
    "newtonian",
    "power-law",
    "bingham",
    "carreau",
    "cross",
    "herschel-bulkley",
    "carreau-yasuda",
)
OPTIONAL, NUMERICAL = "solvent_fraction", "regularisation"
# The powers of stress and of time in each unit that a law's parameter may have.
POWERS = {"": (0, 0), "s": (0, 1), "1/s": (0, -1), "Pa": (1, 0), "Pa*s": (1, 1)}
# A curve that has thinned by this many time constants at its lowest rate shows no plateau.
NO_PLATEAU = 3
LEAST_INDEX = 0.02  # a flat stress leaves the flow undecided


class ViscosityLaw:
    """A viscosity law to fit, in the logarithms of its viscosity or consistency and the rest.

    Those with a unit are in SI, as if U/H were 1/s.
    """

    def __init__(self, name: str, with_solvent: bool) -> None:
        self.model, self._entry = name, CATALOGUE[name]
        unused = (NUMERICAL, *[OPTIONAL] * (not with_solvent))
        own = self._entry.parameters.items()
        self._free = {n: d for n, d in own if n not in unused and not d.parameter.choices}
        for key, declared in self._free.items():
            if declared.parameter.unit not in POWERS:
                raise InputError(f"{key} is in {declared.parameter.unit}, which cannot be fitted.")
        self.bounds = np.log([(1e-30, 1e30), *map(_limits, self._free.values())]).T

    def starts(self, points: Points) -> Iterator[np.ndarray]:
        rates = np.geomspace(points.x.min(), points.x.max(), 7)[[1, 3, 5]]
        stress = np.exp(points.logs.min())
        guesses: dict[str, Any] = {
            "s": 1 / rates,
            "1/s": rates,
            "Pa": [stress / 2],
            "Pa*s": [stress / rates[2]],
        }
        choices = [
            guesses.get(d.parameter.unit, [_usual(name, d)]) for name, d in self._free.items()
        ]
        for own in itertools.islice(itertools.product(*choices), 9):
            start = np.clip(np.log([np.exp(points.logs.max()) / rates[2], *own]), *self.bounds)
            start[0] += np.median(points.logs - self.logs(start, points.x))
            yield start

    def logs(self, parameters: np.ndarray, x: np.ndarray) -> np.ndarray:
        scale, *values = np.exp(parameters)
        numbers = {
            name: value / scale ** POWERS[declared.parameter.unit][0]
            for (name, declared), value in zip(self._free.items(), values, strict=True)
        }
        if NUMERICAL in self._entry.parameters:
            numbers[NUMERICAL] = 1e-9 * x.min()
        stress = self._entry.build(numbers).simple_shear(x).shear_stress
        return np.log(scale * stress)[:, None]

    def numbers(self, parameters: np.ndarray) -> dict[str, float]:
        names = (own.quantity or name for name, (_, own, _) in self._free.items())
        keys = [self._entry.kind.viscosity_key, *names]
        return dict(zip(keys, np.exp(parameters).tolist(), strict=True))

    def lacks_plateau(self, parameters: np.ndarray, points: Points) -> bool:
        pairs = zip(self._free.values(), np.exp(parameters[1:]), strict=True)
        times = [value for declared, value in pairs if declared.parameter.unit == "s"]
        return has_thinned(times, points.x)


def has_thinned(times: list[float], rates: np.ndarray) -> bool:
    """Whether a law with these time constants shows no plateau at any of the `rates`."""
    return bool(max(times, default=0) * rates.min() > NO_PLATEAU)


def is_viscosity_law(name: str) -> bool:
    return issubclass(CATALOGUE[name].kind, GeneralisedNewtonian)


def fit_viscosity(points: Points, name: str | None) -> Fit:
    """Fit the law of that `name`, or else the simplest that is good enough."""
    fits, distinct = [], len(np.unique(points.x))
    for law in laws_to_try(name):
        if law.bounds.shape[1] < distinct:
            fit = best_fit(law, law.starts(points), points)
            # Such a law would invent a viscosity at rest.
            fits += [fit] * (bool(name) or not law.lacks_plateau(fit.parameters, points))
    if not fits:
        raise InputError(f"{distinct} points are too few for the {name or 'simplest'} law.")
    return simplest(fits)


def laws_to_try(chosen: str | None) -> Iterator[ViscosityLaw]:
    for name in [chosen] if chosen else TRIED:
        yield ViscosityLaw(name, with_solvent=False)
        if OPTIONAL in CATALOGUE[name].parameters:
            yield ViscosityLaw(name, with_solvent=True)


def _limits(declared: Declared) -> tuple[float, float]:
    """Bounds just inside a parameter's range, since a logarithm does not invert exactly."""
    own = declared.parameter
    least = LEAST_INDEX if own.positive and not own.unit else 1e-15
    return max(own.low * (1 + 1e-9), least), min(own.high * (1 - 1e-9), 1e15)


def _usual(name: str, declared: Declared) -> float:
    return 1e-3 if name == OPTIONAL else 0.5 if declared.needed else declared.default or 0.5
