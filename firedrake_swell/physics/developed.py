"""Developed flow of any fluid in a slit or a pipe, from its curve of stress against shear rate.

The shear stress is linear across the channel. Integrating by parts, as Rabinowitsch did, turns
the speed and the flow rate into integrals of the stress over the shear rate.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np

from ..errors import SolverError
from .fluids import Fluid
from .log_conformation import by_mode
from .wall_law import WallLaw

# A rule on (0, 1) whose panels shrink towards 0, where a flow curve bends most.
_PANELS = np.concatenate([[0], np.geomspace(1e-6, 1, 15)])
_GAUSS = np.polynomial.legendre.leggauss(10)
POINTS = (_PANELS[:-1, None] + np.outer(np.diff(_PANELS), (_GAUSS[0] + 1) / 2)).ravel()
WEIGHTS = np.outer(np.diff(_PANELS), _GAUSS[1] / 2).ravel()

NO_DEVELOPED_FLOW = "The fluid has no developed flow: its stress must rise with the shear rate."


class ShearFlow(ABC):
    """Steady shear flow in any channel, from the flow curve and the shear stress across it."""

    fluid: Fluid
    wall_law: WallLaw
    fastest_at = 0.0

    def shear_rate(self, y: np.ndarray) -> np.ndarray:
        """|du/dy|."""
        share = np.maximum(self._share_of_wall_stress(y), 1e-14)
        return invert(self._stress, self.wall_stress * share, self.wall_shear_rate * share)

    def memory(self, y: np.ndarray) -> np.ndarray:
        """The fluid's own fields, as [point, component]."""
        conformation = self.fluid.simple_shear(self.shear_rate(y)).memory
        if conformation.size:
            by_mode(conformation)[..., 1] *= np.sign(self.fastest_at - y)[:, None]
        return conformation

    @abstractmethod
    def _share_of_wall_stress(self, y: np.ndarray) -> np.ndarray: ...

    def _adopt(self, rates: np.ndarray) -> None:
        """Take the shear rates at the walls, with the outer one last."""
        wall = self.fluid.simple_shear(rates[-1:])
        check_rising(self.fluid, rates.max())
        self.wall_shear_rate = float(rates[-1])
        self.wall_stress = float(wall.shear_stress[0])
        self.slip_speed = float(self.wall_law.speed(self.wall_stress))
        self.recoverable_shear = float(wall.normal_stress_difference[0]) / (2 * self.wall_stress)

    def _curves(self, rates: np.ndarray) -> np.ndarray:
        """The stress at the quadrature points below each shear rate, and then at that rate."""
        return self._stress(rates[:, None] * np.append(POINTS, 1))

    def _stress(self, rate: np.ndarray) -> np.ndarray:
        return self.fluid.simple_shear(rate).shear_stress


class DevelopedFlow(ShearFlow):
    """The flow at `mean_speed` between the axis and a wall at y = `height`."""

    def __init__(
        self,
        fluid: Fluid,
        geometry: str,
        slip: float | WallLaw = 0.0,
        height: float = 1.0,
        mean_speed: float = 1.0,
    ) -> None:
        self.fluid, self.wall_law, self.height = fluid, WallLaw.of(slip), height
        power = 3 if geometry == "round" else 2

        def mean_speed_at(rate: np.ndarray) -> np.ndarray:
            (stress,) = self._curves(rate)
            profile = 1 - WEIGHTS @ (stress[:-1] / stress[-1]) ** power
            return self.wall_law.speed(stress[-1]) + height * rate * profile / power

        self._adopt(invert(mean_speed_at, np.array([mean_speed]), np.array([mean_speed / height])))
        self.pressure_gradient = (power - 1) * self.wall_stress / height

    def speed(self, y: np.ndarray) -> np.ndarray:
        rate = np.append(self.shear_rate(y), self.wall_shear_rate)
        stress = self._curves(rate)
        integral = rate * (stress[:, -1] - stress[:, :-1] @ WEIGHTS)  # of the rate, over stress
        sheared = self.height / self.wall_stress * (integral[-1] - integral[:-1])
        return self.slip_speed + sheared

    def _share_of_wall_stress(self, y: np.ndarray) -> np.ndarray:
        return np.abs(y) / self.height


def check_rising(fluid: Fluid, highest: float) -> None:
    """Refuse a flow curve that falls anywhere up to the rate `highest`: it would band."""
    if fluid.has_conformation:
        rates = highest * POINTS
        curve = fluid.simple_shear(rates).shear_stress
        for k in np.flatnonzero(np.diff(curve) < -1e-9 * curve[1:])[:1]:
            raise SolverError(
                f"{NO_DEVELOPED_FLOW} It falls from a rate of {rates[k]:.2g} U/H, which the flow "
                "passes. Give it some solvent or a faster mode, or lower the speed."
            )


def shear_rate_at(fluid: Fluid, stress: float) -> float:
    """The shear rate at which the flow curve reaches `stress`; infinite if it never does."""
    target = np.array([stress])
    try:
        return float(invert(lambda rate: fluid.simple_shear(rate).shear_stress, target, target)[0])
    except SolverError:
        return np.inf


def invert(
    function: Callable[[np.ndarray], np.ndarray],
    target: np.ndarray,
    guess: np.ndarray,
    precision: float = 1e-13,
) -> np.ndarray:
    """Solve function(x) = target for a positive, rising function, element by element.

    Flow curves are nearly straight on logarithmic axes, so secants there take a few steps. They
    are kept inside the bracket found so far, and halve it now and then in case they crawl, as at
    the knee of a yield stress.
    """
    x, slope = np.log(guess), np.ones_like(guess)
    low, high = np.full_like(x, -np.inf), np.full_like(x, np.inf)
    with np.errstate(all="ignore"):
        miss = np.log(function(guess) / target)
    for turn in range(200):
        open_ = ~(np.abs(miss) < precision)
        if not open_.any():
            return np.exp(x)
        low, high = np.where(miss < 0, x, low), np.where(miss > 0, x, high)
        with np.errstate(all="ignore"):
            new = x - np.clip(miss / slope, -3, 3)
            halving = (turn > 12 and turn % 3 == 0) & np.isfinite(low + high)
            new = np.where(open_ & (halving | (new < low) | (new > high)), (low + high) / 2, new)
            new_miss = np.log(function(np.exp(new)) / target)
            slope = np.where(open_, np.fmax((new_miss - miss) / (new - x), 1e-9), slope)
        x, miss = new, new_miss
    raise SolverError(NO_DEVELOPED_FLOW)
