"""Flow curves and frequency sweeps."""

from functools import cached_property

import numpy as np

from ...readers.measurement import FREQUENCY_SWEEP
from ..material import Material
from .experiment import Experiment


class FlowCurve(Experiment):
    """Steady viscosities; or those of a sweep, by the rule of Cox and Merz."""

    quantities = ("viscosity [Pa s]",)

    @cached_property
    def measured(self) -> np.ndarray:
        if self.kind == FREQUENCY_SWEEP:
            return np.hypot(self.rows[:, 1:2], self.rows[:, 2:3]) / self.rows[:, :1]
        return self.rows[:, 1:2]

    def predicts(self, material: Material) -> np.ndarray:
        return material.stress(self.rates(material)) / self.rows[:, 0]


class FrequencySweep(Experiment):
    quantities = ("storage modulus [Pa]", "loss modulus [Pa]")

    def predicts(self, material: Material) -> np.ndarray:
        return material.moduli(self.rates(material))
