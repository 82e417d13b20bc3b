"""What is known of a material's numbers before its data: normal priors on their logarithms."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from .material import TIME, Material

SIGMAS = 1.96  # standard deviations, within which 95% lie
# Modes whose times are this many decades apart may differ by about as much as two melts do. It is
# a judgement, after the published spectra of LDPE, whose arms grow over three or four decades.
DECADES = 2.5


class Prior(NamedTuple):
    """The logarithms of `names` have this `mean`, and `whitening` is the inverse of their root.

    One that only holds a number in place, where nothing is known, has `slack` for the error bars.
    """

    names: list[str]
    mean: np.ndarray
    whitening: np.ndarray
    slack: float = 1.0

    def loosened(self) -> "Prior":
        return Prior(self.names, self.mean, self.whitening / self.slack)

    def residuals(self, numbers: Mapping[str, float]) -> np.ndarray:
        return self.whitening @ (np.log([numbers[name] for name in self.names]) - self.mean)


def typical_range(material: Material, name: str) -> tuple[float, float]:
    """That of real liquids; or for a model that does not say, a wide one."""
    own = material.parameter(name)
    return (own and own.typical) or material.limits(name)


def nonlinear_prior(material: Material, name: str) -> Prior:
    """A nonlinear number lies in its typical range, and changes smoothly from mode to mode.

    Over the logarithm of the relaxation time, it is a Gaussian process with Matérn's kernel 3/2.
    """
    low, high = np.log(typical_range(material, name))
    names, correlations = [name], np.ones((1, 1))
    if name not in material.numbers:
        names, decades = material.names_by_mode(name), np.log10(material.of_modes(TIME))
        apart = 3**0.5 * np.abs(decades[:, None] - decades) / DECADES
        correlations = 0.999 * (1 + apart) * np.exp(-apart) + 0.001 * np.eye(len(names))
    root = np.linalg.cholesky(correlations) * (high - low) / (2 * SIGMAS)
    return Prior(names, np.full(len(names), (low + high) / 2), np.linalg.inv(root))


def near(material: Material, names: Iterable[str], deviation: float) -> Prior:
    """Each of the numbers stays near its present value, with that `deviation` of its logarithm."""
    names = list(names)
    mean = np.log([material.numbers[name] for name in names])
    return Prior(names, mean, np.eye(len(names)) / deviation)
