"""One kind of data in a fit, beside what the fitted fluid makes of it."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeAlias

import numpy as np

from ...physics.shift import Shift
from ..readers.measurement import Measurement
from .experiments.capillary import CapillaryFlow
from .experiments.experiment import Experiment
from .experiments.rotational import FlowCurve, FrequencySweep
from .experiments.swell import MeasuredSwell
from .least_squares import Fit, Points
from .material import END_LOSS, Material
from .time_temperature_shift import isotherms


@dataclass(frozen=True, eq=False)
class Part:
    """Flow curves or frequency sweeps, their points, and the curve through those."""

    tests: list[Measurement]
    points: Points
    fit: Fit

    is_fitted = True

    @property
    def kind(self) -> str:
        return self.tests[0].kind

    @cached_property
    def misses(self) -> np.ndarray:
        return self.fit.misses(self.points)

    @property
    def data(self) -> np.ndarray:
        return np.concatenate([test.rows for test in self.tests])

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean(self.misses**2)))

    @property
    def reduced(self) -> Points:
        return self.points.reduced(self.fit.shift)

    @property
    def rates(self) -> np.ndarray:
        """Its rates or frequencies, at the reference temperature."""
        return self.reduced.x

    @property
    def is_spectrum(self) -> bool:
        return self.points.logs.shape[1] == 2

    @property
    def reference(self) -> float | None:
        """The temperature that its curve is for, in kelvin, if that is known."""
        return reference_of(self.tests, self.fit.shift)

    @property
    def experiment(self) -> Experiment:
        return (FrequencySweep if self.is_spectrum else FlowCurve)(self.tests)

    def record(self) -> dict[str, Any]:
        return _record(self)


@dataclass(frozen=True, eq=False)
class Comparison:
    """Any other `experiment`, beside a `material`. Unless it `is_fitted`, it is only predicted."""

    experiment: Experiment
    material: Material
    is_fitted: bool = True

    is_spectrum = False

    @property
    def kind(self) -> str:
        return self.experiment.kind

    @property
    def tests(self) -> list[Measurement]:
        return self.experiment.tests

    @cached_property
    def misses(self) -> np.ndarray:
        return self.experiment.misses([self.material]).T

    @property
    def data(self) -> np.ndarray:
        """Its rows, up to the last column that is known."""
        rows = self.experiment.rows
        return rows[:, : np.flatnonzero(np.isfinite(rows).any(axis=0))[-1] + 1]

    @property
    def rms_error(self) -> float:
        return float(np.sqrt(np.mean(self.misses**2)))

    @property
    def rates(self) -> np.ndarray:
        return self.experiment.rates(self.material)

    def record(self) -> dict[str, Any]:
        record, own = _record(self) | {"fitted": self.is_fitted}, self.experiment
        if type(own) is CapillaryFlow:
            made = {"bagley": own.shows_end_loss, "mooney": own.shows_slip, "rabinowitsch": True}
            record |= {"corrections": made, END_LOSS: self.material.numbers.get(END_LOSS)}
        if isinstance(own, MeasuredSwell):
            record |= {"solves": own.solves, "swells": own.predicts(self.material).tolist()}
        return record


AnyPart: TypeAlias = Part | Comparison


@dataclass(frozen=True, eq=False)
class _MaterialCurve:
    """A `Curve` with nothing left to fit: the moduli of a material, or its flow curve."""

    material: Material
    is_spectrum: bool
    bounds = np.zeros((2, 0))

    @property
    def model(self) -> str:
        return self.material.model

    def logs(self, parameters: np.ndarray, x: np.ndarray) -> np.ndarray:
        own = self.material
        return np.log(own.moduli(x) if self.is_spectrum else own.stress(x)[:, None])

    def numbers(self, parameters: np.ndarray) -> dict[str, float]:
        return dict(self.material.numbers)


def part_of(experiment: Experiment, material: Material) -> AnyPart:
    if not isinstance(experiment, FlowCurve | FrequencySweep):
        return Comparison(experiment, material)
    points, is_spectrum = Points.of(experiment.tests), isinstance(experiment, FrequencySweep)
    points = points if is_spectrum else points._replace(logs=points.sizes[:, None])
    fit = Fit(_MaterialCurve(material, is_spectrum), np.zeros(0), shift=material.shift)
    return Part(experiment.tests, points, fit)


def reference_of(tests: list[Measurement], shift: Shift | None) -> float | None:
    """The temperature of a curve through some tests, in kelvin, if that is known."""
    if shift:
        return float(shift.origin)
    kelvins = np.concatenate([test.temperatures for test in tests])
    if len(groups := isotherms(kelvins)) == 1:
        return float(kelvins[groups[0]].mean())
    return tests[0].label if len({test.label for test in tests}) == 1 else None


def _record(part: AnyPart) -> dict[str, Any]:
    data = [[None if np.isnan(value) else value for value in row] for row in part.data.tolist()]
    return {"kind": part.kind, "points": len(data), "rms_error": part.rms_error, "data": data}
