"""Developed flow of any fluid between two coaxial walls.

The shear stress is (G/2) (m^2/r - r), and vanishes at the radius m of the top speed. On each side
of that the radius is thus known from the stress. So the speed and the flow rate are integrals over
the shear rate, as in a pipe, and the unknowns are the rates at the two walls.
"""

from typing import NamedTuple

import numpy as np

from .developed import WEIGHTS, DevelopedFlow, ShearFlow, invert
from .fluids import Fluid
from .wall_law import WallLaw

SIDES = np.array([-1.0, 1.0])  # of the inner wall and the outer, from the top speed
INNER, OUTER = 1e-12, 1e-11  # the precision of two searches, one of which runs inside the other


class _Balance(NamedTuple):
    """The flow that the walls' shear rates imply. `stresses` and `peaks` are by wall."""

    stresses: np.ndarray
    gradient: float
    middle: float
    peaks: np.ndarray
    mean_speed: float


class AnnularFlow(ShearFlow):
    """The flow at `mean_speed` between a mandrel of radius `inner` and a wall at `height`."""

    def __init__(
        self,
        fluid: Fluid,
        inner: float,
        slip: float | WallLaw = 0.0,
        height: float = 1.0,
        mean_speed: float = 1.0,
    ) -> None:
        self.fluid, self.wall_law, self.inner, self.height = fluid, WallLaw.of(slip), inner, height
        slit = DevelopedFlow(fluid, "planar", slip, (height - inner) / 2, mean_speed)
        self._ratio = np.ones(1)
        guess = np.array([slit.wall_shear_rate])
        rates = self._matched(invert(self._mean_speed_at, np.array([mean_speed]), guess, OUTER))
        self._adopt(rates)
        found = self._balance(rates)
        self.mandrel_shear_rate, self.mandrel_stress = float(rates[0]), float(found.stresses[0])
        self.pressure_gradient, self.fastest_at = found.gradient, found.middle
        self._peak = float(found.peaks[1])

    def radii_at(self, stress: float) -> list[float]:
        """The two at which the shear stress is that large."""
        offsets = _offset(SIDES * stress / self.pressure_gradient, self.fastest_at)
        return list(self.fastest_at + offsets)

    def speed(self, y: np.ndarray) -> np.ndarray:
        rate, sides = self.shear_rate(y), np.sign(y - self.fastest_at)[:, None]
        offsets = _offset(sides * self._curves(rate) / self.pressure_gradient, self.fastest_at)
        return self._peak - rate * _shortfall(np.abs(offsets))

    def _share_of_wall_stress(self, y: np.ndarray) -> np.ndarray:
        middle = self.fastest_at
        return self.pressure_gradient / 2 * np.abs(y - middle) * (1 + middle / y) / self.wall_stress

    def _mean_speed_at(self, outer: np.ndarray) -> np.ndarray:
        return np.array([self._balance(self._matched(outer)).mean_speed])

    def _matched(self, outer: np.ndarray) -> np.ndarray:
        """The two walls' shear rates, with the mandrel's found so that the top speeds agree."""

        def mismatch(inner: np.ndarray) -> np.ndarray:
            peaks = self._balance(np.append(inner, outer)).peaks
            return peaks[:1] / peaks[1:]

        inner = invert(mismatch, np.ones(1), self._ratio * outer, INNER)
        self._ratio = inner / outer
        return np.append(inner, outer)

    def _balance(self, rates: np.ndarray) -> _Balance:
        radii, curves = np.array([self.inner, self.height]), self._curves(rates)
        stresses, area = curves[:, -1], (self.height - self.inner) * radii.sum() / 2
        gradient = float(radii @ stresses / area)
        middle = float(np.sqrt(self.inner * (self.inner + 2 * stresses[0] / gradient)))
        offsets = _offset(SIDES[:, None] * curves / gradient, middle)
        sliding, walls = self.wall_law.speed(stresses), offsets[:, -1]
        peaks = sliding + rates * _shortfall(np.abs(offsets))
        sheared = rates * _shortfall(offsets**2 * (middle / 2 + offsets / 6))
        flow = sliding * np.abs(walls) * (middle + walls / 2) + sheared
        return _Balance(stresses, gradient, middle, peaks, float(flow.sum() / area))


def _offset(reach: np.ndarray, middle: float) -> np.ndarray:
    """r - m, where the stress over G is `reach`. In this form a thin gap loses no digits."""
    return reach + reach**2 / (np.hypot(reach, middle) + middle)


def _shortfall(values: np.ndarray) -> np.ndarray:
    """Each row's last entry, less the mean of the others by quadrature."""
    return values[:, -1] - values[:, :-1] @ WEIGHTS
