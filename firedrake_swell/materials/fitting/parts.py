"""One kind of data in a fit."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..readers.measurements import Measurement
from .least_squares import Fit, Points
from .relaxation_spectrum import Spectrum
from .time_temperature_shift import isotherms


@dataclass(frozen=True, eq=False)
class Part:
    """Tests of one kind, their points, and the curve through those."""

    tests: list[Measurement]
    points: Points
    fit: Fit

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
    def is_spectrum(self) -> bool:
        return isinstance(self.fit.curve, Spectrum)

    @property
    def reference(self) -> float | None:
        """The temperature that its curve is for, in kelvin, if that is known."""
        if self.fit.shift:
            return float(self.fit.shift.origin)
        groups = isotherms(self.points.kelvins)
        if len(groups) == 1:
            return float(self.points.kelvins[groups[0]].mean())
        return self.tests[0].label if len({test.label for test in self.tests}) == 1 else None

    def record(self) -> dict[str, Any]:
        data = self.data.tolist()
        return {
            "kind": self.tests[0].kind,
            "points": len(data),
            "rms_error": self.rms_error,
            "data": data,
        }
