"""Time-temperature superposition: the shift factor a_T of every viscosity and time constant.

The laws of Arrhenius and of Williams, Landel and Ferry, and the exponential one, all have the form
ln a_T = -b T/(1 + c T), where T is measured from the temperature at which a_T is 1.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from .deferred import np
from .numbers import Expr

GAS_CONSTANT = 8.314462618  # J/(mol K), exact in the SI since 2019
# A liquid that has stiffened a million times is as good as solid, and any more would only cost
# digits. Beyond this ln a_T levels off, within FREEZING more.
FROZEN, FREEZING = math.log(1e6), 2.0
LEAST_DIVISOR = 1e-3  # the WLF law has a pole, by which any liquid is long frozen


class Shift(NamedTuple):
    """The law with the coefficients b and c, about the temperature `origin`."""

    sensitivity: Expr
    curvature: Expr = 0.0
    origin: float = 0.0

    @staticmethod
    def arrhenius(energy: float, origin: float) -> "Shift":
        """The law of Arrhenius, for an energy in J/mol and a temperature in kelvin."""
        return Shift(energy / (GAS_CONSTANT * origin**2), 1 / origin, origin)

    @staticmethod
    def wlf(c1: float, c2: float, origin: float) -> "Shift":
        """The WLF law, with C1 for the common logarithm, as it is usually given."""
        return Shift(math.log(10) * c1 / c2, 1 / c2, origin)

    @staticmethod
    def of(numbers: Mapping[str, float], origin: float) -> "Shift":
        """The law whose `numbers` these are, in SI and under a case file's names."""
        if "activation_energy" in numbers:
            return Shift.arrhenius(numbers["activation_energy"], origin)
        if "wlf_c1" in numbers:
            return Shift.wlf(numbers["wlf_c1"], numbers["wlf_c2"], origin)
        return Shift(numbers["thermal_sensitivity"], 0.0, origin)

    def divisor(self, temperature: Expr) -> Expr:
        return 1 + self.curvature * (temperature - self.origin)

    def logarithm(self, temperature: Expr) -> Expr:
        """ln a_T, of numbers or of UFL."""
        divisor = LEAST_DIVISOR + _positive_part(self.divisor(temperature) - LEAST_DIVISOR)
        return -self.sensitivity * (temperature - self.origin) / divisor

    def levelled(self, temperature: Expr) -> Expr:
        """The same, up to where the liquid is frozen."""
        plain = self.logarithm(temperature)
        excess = _positive_part(plain - FROZEN)
        return plain - excess + excess / (1 + excess / FREEZING)

    def factor(self, temperatures: "np.ndarray") -> "np.ndarray":
        """a_T, as the solvers have it."""
        return np.exp(self.levelled(temperatures))

    def about(self, origin: float) -> "Shift":
        """The same law, with a_T = 1 at another temperature."""
        divisor = self.divisor(origin)
        return Shift(self.sensitivity / divisor**2, self.curvature / divisor, origin)


def _positive_part(value: Expr) -> Expr:
    return (value + abs(value)) / 2
