"""The pipe flow of a material, for all the rows of a capillary test at once.

The apparent rate is Rabinowitsch's integral of the flow curve, plus Mooney's 8u/D for the wall's
speed u. The pressure is 4 tau L/D, plus Bagley's loss at the ends.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ...readers.measurement import Measurement
from ..material import Material
from .experiment import Experiment

# The flow curve is taken for a power law between rates this far apart in the logarithm, which is
# good to 1e-4. They reach so far below and above the apparent rates.
SPACING, BELOW, ABOVE = 0.05, 14, 5
ALIKE = 1.05  # dies whose sizes are within this factor tell nothing apart


class PipeFlow(NamedTuple):
    """The wall's shear `stress` and its true shear `rate`, at the reference temperature."""

    stress: np.ndarray
    rate: np.ndarray


class PipeCurve:
    """A material's apparent rate without slip, by its wall stress, around some `apparent` rates."""

    def __init__(self, material: Material, apparent: np.ndarray) -> None:
        ends = np.log([apparent.min(), apparent.max()]) + [-BELOW, ABOVE]
        self._rates = np.arange(np.floor(ends[0]), np.ceil(ends[1]), SPACING)
        stress = material.stress(np.exp(self._rates))
        stress = np.maximum.accumulate(stress)  # one that falls is refused when it is run
        self._stresses, cubed = np.log(stress), (stress / stress[-1]) ** 3 * np.exp(self._rates)
        index = np.maximum(np.diff(self._stresses) / SPACING, 1e-9)
        shares = index / (3 * index + 1)
        integral = np.cumsum(np.append(shares[0] * cubed[0], shares * np.diff(cubed)))
        self._apparent = 4 * integral / (stress / stress[-1]) ** 3
        self._slip = material.wall_law.speed(stress / material.wall_stress)

    def flow(self, apparent: np.ndarray, diameters: np.ndarray, factors: np.ndarray) -> PipeFlow:
        """The flow at each `apparent` rate, with the shift `factors` of the temperatures."""
        slipping, found = np.nan_to_num(8 * factors / diameters), np.empty((2, len(apparent)))
        for weight in np.unique(slipping) if self._slip.any() else [0.0]:
            rows = slipping == weight if self._slip.any() else slice(None)
            known, wanted = np.log(self._apparent + weight * self._slip), (apparent * factors)[rows]
            found[:, rows] = [
                np.interp(np.log(wanted), known, y) for y in (self._stresses, self._rates)
            ]
        return PipeFlow(*np.exp(found))

    def apparent_rate(self, stress: np.ndarray) -> np.ndarray:
        """That without slip."""
        return np.exp(np.interp(np.log(stress), self._stresses, np.log(self._apparent)))


class CapillaryFlow(Experiment):
    """Pressures where a row has one, and else wall stresses."""

    quantities = ("pressure or wall stress [Pa]",)

    def __init__(self, tests: Sequence[Measurement]) -> None:
        super().__init__(tests)
        self.apparent, viscosity, self.pressures, self.diameters, self.lengths = self.rows.T
        self.raw, self._stresses = np.isfinite(self.pressures), viscosity * self.apparent

    @cached_property
    def measured(self) -> np.ndarray:
        return np.where(self.raw, self.pressures, self._stresses)[:, None]

    @cached_property
    def dies(self) -> np.ndarray:
        """The number of each row's die, by rising diameter and then length."""
        return np.unique(np.nan_to_num(self.rows[:, 3:]).round(9), axis=0, return_inverse=True)[1]

    @cached_property
    def order(self) -> np.ndarray:
        return np.lexsort((self.apparent, self.dies, self.test_of_row))

    @property
    def shows_end_loss(self) -> bool:
        """Whether it has pressures for two values of L/D."""
        return _count(self.lengths[self.raw]) > 1

    @property
    def shows_slip(self) -> bool:
        """Whether it has two diameters, and a further die if they differ in L/D too."""
        known = np.isfinite(self.diameters)
        enough = len(set(self.dies[known])) > 2 or not self.shows_end_loss
        return bool(known.all()) and _count(self.diameters) > 1 and enough

    def flow(self, material: Material) -> PipeFlow:
        factors = material.time_factors(self.kelvins)
        curve = PipeCurve(material, self.apparent * factors)
        return curve.flow(self.apparent, self.diameters, factors)

    def predicts(self, material: Material) -> np.ndarray:
        stress = self.flow(material).stress
        return stress * self.stresses_lost(material, stress)

    def stresses_lost(self, material: Material, stress: np.ndarray) -> np.ndarray:
        """What is `measured`, over the wall `stress`."""
        return np.where(self.raw, 4 * self.lengths + material.end_loss(stress), 1)

    def rates(self, material: Material) -> np.ndarray:
        return self.flow(material).rate


class MeltFlowRate(CapillaryFlow):
    """Rows in the standard die, which only scale a material's times."""

    # Two laboratories differ by about 10% in a rate, which is about this in the pressure.
    noise = least_noise = 0.03

    def flow(self, material: Material) -> PipeFlow:
        return super().flow(material.scaled())


def _count(sizes: np.ndarray) -> int:
    """How many of the `sizes` are not alike."""
    ordered = np.sort(sizes)
    return int(np.sum(ordered[1:] > ALIKE * ordered[:-1])) + bool(len(sizes))
