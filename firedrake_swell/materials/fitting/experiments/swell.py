"""Measured swells, beside the solver's, which are linearised about the material last solved for."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ....die.shape import Die
from ....errors import InputError
from ....physics.modes import MODES
from ....swell.case import Case
from ....swell.varying_inputs import flattened
from ...readers.measurement import Measurement
from ..material import SOLVENT, Material
from .experiment import Experiment

NEAREST = 1  # in diameters: on a shorter jet, the end would disturb the swell


class Solved(NamedTuple):
    """A row's `swell` at some dimensionless `inputs`, its `slopes` by those, and its `error`."""

    swell: float
    inputs: dict[str, float]
    slopes: dict[str, float]
    error: float

    def near(self, inputs: dict[str, float]) -> float:
        """The swell at other `inputs`, by a straight line through the logarithms."""
        own = self.inputs
        changes = (
            s * own[n] * np.log(inputs[n] / own[n]) for n, s in self.slopes.items() if own[n]
        )
        return self.swell * np.exp(sum(changes) / self.swell)


class MeasuredSwell(Experiment):
    """Each row is the creeping jet from a straight capillary, without gravity or tension.

    `solved` has the solver's latest result for each, and `solves` how many it has taken. A fit
    that ran out of those has not `settled`.
    """

    quantities = ("swell ratio",)
    # About what a laser gauge and the solver's usual mesh have between them.
    noise = least_noise = 0.0125

    def __init__(self, tests: Sequence[Measurement]) -> None:
        super().__init__(tests)
        self.solved: list[Solved] = []
        self.solves, self.settled = 0, True

    def inputs(self, material: Material) -> list[dict[str, float]]:
        """The dimensionless numbers of the liquid in each row."""
        found, (slip, exponent) = [], material.wall_law
        for rate, speed in zip(self._scaled_rates(material), self._speeds, strict=True):
            own = flattened({MODES: material.mode_tables(rate)})
            own["solvent_fraction"] = material.numbers.get(SOLVENT, 0) / material.viscosity
            if slip:
                stress = material.viscosity * rate / material.wall_stress
                own |= {"slip": slip / speed * stress**exponent, "slip_exponent": exponent}
            found.append(own)
        return found

    def check(self, slips: bool) -> None:
        """Refuse a row that cannot be solved for."""
        for row, (rate, _, distance, diameter, _) in enumerate(self.rows.tolist()):
            where = f"{self.tests[self.test_of_row[row]].file}: In the row at {rate:.3g} 1/s"
            if slips and np.isnan(diameter):
                raise InputError(f"{where}, the fluid slips, so the die needs its diameter.")
            if distance < NEAREST * diameter:
                raise InputError(
                    f"{where}, the swell was measured {distance / diameter:.2g} diameters from the "
                    f"die. It must be at least {NEAREST}, since the solver's jet ends there."
                )
            try:
                self._die(row)
            except InputError as error:
                raise InputError(f"{where}, and in radii of the die: {error}") from None

    def case(self, material: Material, row: int) -> Case:
        wall = {n: float(v) for n, v in self.inputs(material)[row].items() if n.startswith("slip")}
        fluid = material.fluid(self._scaled_rates(material)[row])
        return Case(self._die(row, **wall), fluid)

    def predicts(self, material: Material) -> np.ndarray:
        pairs = zip(self.solved, self.inputs(material), strict=True)
        return np.array([solved.near(inputs) for solved, inputs in pairs])

    def rates(self, material: Material) -> np.ndarray:
        return np.zeros(0)  # a swell says little of the viscosity

    def _die(self, row: int, **wall: Any) -> Die:
        _, _, distance, diameter, length = self.rows[row].tolist()
        sizes = {"length": 2 * length, "jet_length": 2 * distance / diameter}
        return Die("round", **{n: size for n, size in sizes.items() if np.isfinite(size)} | wall)

    def _scaled_rates(self, material: Material) -> np.ndarray:
        """U/H, as at the reference temperature."""
        return self.rows[:, 0] / 4 * material.time_factors(self.kelvins)

    @property
    def _speeds(self) -> np.ndarray:
        return self.rows[:, 0] * self.rows[:, 3] / 8
