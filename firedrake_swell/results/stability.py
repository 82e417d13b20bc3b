"""The outcome of a stability analysis."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from .. import checks
from ..model.fields import Fields, TimeLevel
from .digits import verdict


@dataclass(frozen=True, eq=False, repr=False)
class Disturbance:
    """A mode of a steady flow: the real part of its fields times exp(eigenvalue t).

    It is scaled so that the surface moves by 1 at the most, or without one the velocity.

    Attributes
    ----------
    eigenvalue
        The growth rate, plus i times the frequency in radians.
    base
        The steady `Solution`, on the mesh of the analysis.
    real, imaginary
        The changes in its fields, at nodes that move with the surface.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> film = ExtrudateSwell(draw_ratio=25)
    >>> start = film.solve().stability().modes[0].added(1e-3)
    >>> next(film.evolve(initial=start, method="implicit")).steady
    False
    """

    eigenvalue: complex
    base: Any
    real: Fields
    imaginary: Fields

    def __repr__(self) -> str:
        return f"<Disturbance with the eigenvalue {self.eigenvalue:.5g}>"

    def added(self, amplitude: float, phase: float = 0.0) -> Any:
        """The steady solution plus so much of the mode, at that `phase` in radians."""
        checks.number("amplitude", amplitude)
        steady = self.base.fields.arrays()
        return self._with({n: steady[n] + amplitude * v for n, v in self._at(phase).items()})

    def alone(self, phase: float = 0.0) -> Any:
        """The mode's own velocity, pressure and temperature in the steady shape, to sample or plot.

        What follows from those by a fluid's law, such as a stress, is not that of the mode.
        """
        return self._with(self._at(phase) | {"displacement": self.base.fields.displacement})

    def surface(self, label: int | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Points of the steady surface `label`, or of the first, and the complex motion of each."""
        label = self.base.surface_labels[0] if label is None else label
        points, axis = self.base.outline(label), self.real.directions[0]
        real, imaginary = (self.added(1, at).outline(label) - points for at in (0, -np.pi / 2))
        return points, real[:, axis] + 1j * imaginary[:, axis]

    def _at(self, phase: float) -> dict[str, np.ndarray]:
        cosine, sine, imaginary = np.cos(phase), np.sin(phase), self.imaginary.arrays()
        return {n: cosine * real - sine * imaginary[n] for n, real in self.real.arrays().items()}

    def _with(self, arrays: dict[str, np.ndarray]) -> Any:
        level = TimeLevel(self.base.fields.with_arrays(arrays), change=np.inf)
        return replace(self.base, level=level, take_up_forces={})


@dataclass(frozen=True, eq=False, repr=False)
class Stability:
    """The linear stability of a steady flow, to disturbances of the flow's own symmetry.

    Attributes
    ----------
    modes
        Each a `Disturbance`, from the fastest growing down: all that grow, and six at least if
        there are so many.
    estimate
        Of the error in the first eigenvalue, or None if there is none.
    warnings
        Its caveats, as texts.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> found = ExtrudateSwell(draw_ratio=4).solve().stability()
    >>> found.stable, round(found.frequency, 1)
    (True, 0.8)
    """

    modes: list[Disturbance]
    estimate: float | None = None
    warnings: list[str] = field(default_factory=list)

    def __repr__(self) -> str:
        return (
            f"<Stability with growth rate {self.growth_rate:.4g}, frequency {self.frequency:.4g}>"
        )

    @property
    def eigenvalues(self) -> np.ndarray:
        """The eigenvalues of the modes, with one of each conjugate pair."""
        return np.array([mode.eigenvalue for mode in self.modes])

    @property
    def growth_rate(self) -> float:
        """The growth rate of the first mode, in e-folds for each unit of time."""
        return self.modes[0].eigenvalue.real

    @property
    def frequency(self) -> float:
        """The frequency of the first mode, in radians for each unit of time."""
        return abs(self.modes[0].eigenvalue.imag)

    @property
    def verdict(self) -> str:
        """In a word: "stable", "unstable", or "undecided" if the error could change the sign."""
        return verdict(self.growth_rate, self.estimate)

    @property
    def stable(self) -> bool:
        """Whether every mode dies away."""
        return self.growth_rate < 0
