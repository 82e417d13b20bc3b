"""What every kind of experiment has in common."""

from collections.abc import Sequence
from functools import cached_property
from typing import ClassVar

import numpy as np

from ...readers.measurement import Measurement
from ..material import Material


class Experiment:
    """Tests of one kind. A subclass gives the `measured` values, and what a material `predicts`."""

    quantities: ClassVar[tuple[str, ...]]
    """What is measured in each row, with its unit."""

    noise: ClassVar[float] = 0.02
    """The usual scatter of the logarithms, which a fit starts from."""

    least_noise: ClassVar[float] = 0.0
    """The error that remains however well its few rows are fitted."""

    def __init__(self, tests: Sequence[Measurement]) -> None:
        self.tests, self.kind = list(tests), tests[0].kind
        self.rows = np.concatenate([test.rows for test in tests])
        self.kelvins = np.concatenate([test.temperatures for test in tests])
        self.test_of_row = np.repeat(np.arange(len(tests)), [len(test.rows) for test in tests])

    @cached_property
    def measured(self) -> np.ndarray:
        """As [row, quantity]."""
        return self.rows[:, 1 : 1 + len(self.quantities)]

    def predicts(self, material: Material) -> np.ndarray:
        """What `measured` would be, with a value for each row or laid out like that."""
        raise NotImplementedError

    def misses(self, materials: Sequence[Material]) -> np.ndarray:
        """The logarithms of the data over each material's predictions, as [material, value]."""
        predicted = np.array([self.predicts(material).T.ravel() for material in materials])
        return np.log(self.measured.T.ravel() / predicted)

    @property
    def size(self) -> int:
        return self.measured.size

    @cached_property
    def order(self) -> np.ndarray:
        """The `misses` in an order in which neighbours lie beside each other on one curve."""
        rows = np.lexsort((self.rows[:, 0], self.test_of_row))
        return np.concatenate([rows + k * len(rows) for k in range(self.measured.shape[1])])

    def rates(self, material: Material) -> np.ndarray:
        """The shear rates at which it has measured the `material`, at the reference temperature."""
        return self.rows[:, 0] * material.time_factors(self.kelvins)
