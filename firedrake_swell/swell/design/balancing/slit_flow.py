"""Developed flow in a slit, by the integral of the flow curve (Weissenberg and Rabinowitsch)."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from ...case import Case

LEAST_INDEX = 0.2


class SlitFlow:
    """The mean speed in a slit, for the flow curve and the wall law of a `case`.

    The `typical_rate` is a mean speed over a half-gap. The `power_index` is the curve's slope at
    that slit's wall.
    """

    def __init__(self, case: Case, typical_rate: float) -> None:
        rates = typical_rate * np.geomspace(1e-7, 1e4, 400)
        stress = np.maximum.accumulate(case.fluid.simple_shear(rates).shear_stress)
        stress *= 1 + 1e-9 * np.arange(len(rates))
        integral = cumulative_trapezoid(rates * stress, stress, initial=0)
        self._stress, self._law = np.log(stress), case.die.wall_law
        self._rate = np.log((integral + rates[0] * stress[0] ** 2 / 3) / stress**2)
        slopes = np.gradient(self._stress, np.log(rates))
        self.power_index = max(float(np.interp(3 * typical_rate, rates, slopes)), LEAST_INDEX)

    def speed(self, gradient: np.ndarray, half_gap: np.ndarray) -> np.ndarray:
        stress = np.log(gradient * half_gap)
        beyond = stress - np.clip(stress, self._stress[0], self._stress[-1])
        sheared = half_gap * np.exp(np.interp(stress, self._stress, self._rate) + beyond)
        return sheared + self._law.slip * np.exp(self._law.exponent * stress)
