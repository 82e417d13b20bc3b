"""From a fit's covariance to the 95% bars of the numbers that it hands on."""

import numpy as np

from ..uncertainty import MOST_SPREAD, NOTHING, Bar, Uncertainty
from .estimation import STEP, Covariance
from .material import Material
from .priors import SIGMAS, typical_range

# Data that leave this share of the spread that a number had without them do not fix it.
UNFIXED = 0.8


def error_bars(material: Material, covariance: Covariance) -> Uncertainty:
    """The bars of the `material` once it is scaled. What was never fitted gets its typical range.

    A number that is zero leaves a term out of its model, and has no bar.
    """
    final = material.scaled()
    names = [name for name in final.numbers if name in covariance.names]

    def logs(nudged: str) -> np.ndarray:
        changes = {nudged: material.numbers[nudged] * np.exp(STEP)}
        numbers = material.changed(changes).scaled().numbers
        return np.log([numbers[name] for name in names])

    at_fit = np.log([final.numbers[name] for name in names])
    slopes = np.array([logs(name) - at_fit for name in covariance.names]).T / STEP
    matrix = slopes @ covariance.matrix @ slopes.T
    deviations = np.sqrt(np.maximum(np.diag(matrix), 1e-30))
    bars = {
        name: _fitted(final, name, min(SIGMAS * deviation, MOST_SPREAD), covariance.sources[name])
        for name, deviation in zip(names, deviations.tolist(), strict=True)
    }
    bars |= {
        name: _typical(final, name)
        for name, own in final.numbers.items()
        if own and name not in bars
    }
    correlations = np.eye(len(bars))
    correlations[: len(names), : len(names)] = matrix / np.outer(deviations, deviations)
    return Uncertainty(bars, (np.clip(correlations, -1, 1).round(7) + 0.0).tolist())


def _fitted(material: Material, name: str, spread: float, source: str) -> Bar:
    value, (lowest, highest) = material.numbers[name], material.limits(name)
    ends = max(value * np.exp(-spread), lowest), min(value * np.exp(spread), highest)
    fixed_by = NOTHING if spread > UNFIXED * material.spread_before_data(name) else source
    return _rounded(value, *ends, spread, material.unit(name), fixed_by)


def _typical(material: Material, name: str) -> Bar:
    value, (low, high) = material.numbers[name], typical_range(material, name)
    spread = np.log(max(high / value, value / low))
    return _rounded(value, low, high, min(spread, MOST_SPREAD), material.unit(name), NOTHING)


def _rounded(value: float, low: float, high: float, spread: float, *words: str) -> Bar:
    """With the figures of the fluid's own table. The ends take in what that rounding moves."""
    shown, low, high, spread = (float(f"{number:.5g}") for number in (value, low, high, spread))
    return Bar(shown, min(low, shown), max(high, shown), spread, *words)
