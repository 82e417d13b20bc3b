"""What a fluid is to the equations, and the fluids without memory.

A fluid is a dataclass. The solvers call its methods twice over: with each numeric attribute
replaced by a Firedrake `Constant`, to build the forms, and as it stands, with NumPy arrays, to
find its developed flow. Plain arithmetic serves both.
"""

import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, ClassVar, NamedTuple

import numpy as np
import ufl

from .. import checks
from .numbers import Expr, HasNumbers

# Keeps the derivative of the shear rate finite in liquid that is not deforming.
SHEAR_RATE_FLOOR = 1e-10


class SimpleShear(NamedTuple):
    """The response to the flow u = (rate * y, 0), one row for each rate."""

    shear_stress: np.ndarray
    normal_stress_difference: np.ndarray
    memory: np.ndarray


class Fluid(HasNumbers):
    """A stress law. Tensors are 3 x 3, with the hoop direction last; L[i, j] = du_i/dx_j."""

    memory_size: ClassVar[int] = 0
    """The number of fields that the fluid carries along with it."""

    newtonian_limit: ClassVar[dict[str, float]] = {}
    """Values of the attributes at which it is Newtonian. Continuation starts from them."""

    @property
    def name(self) -> str:
        """As on the command line: `carreau-yasuda` for `CarreauYasuda`."""
        return re.sub("(?<=[a-z])(?=[A-Z])", "-", type(self).__name__).lower()

    def stress(self, gradient: Expr, memory: Expr) -> Expr:
        """The stress without the pressure."""
        raise NotImplementedError

    def stiffness(self, gradient: Expr) -> Expr:
        """A viscosity that bounds the stress's response to the gradient, for wall penalties."""
        return 1

    def evolution(self, gradient: Expr, memory: Expr) -> tuple[Expr, Expr]:
        """(time, source) in the equation time * D(memory)/Dt = source."""
        raise NotImplementedError

    def simple_shear(self, rate: np.ndarray) -> SimpleShear:
        raise NotImplementedError


def elementwise(law: Callable[[Any], Any], values: np.ndarray) -> np.ndarray:
    """Apply a law that may be written with UFL's functions, which take floats but no arrays."""
    try:
        return np.asarray(law(values), dtype=float) + np.zeros_like(values)
    except (ValueError, TypeError):
        return np.vectorize(lambda value: float(law(float(value))))(values)


def shear_rate_of(gradient: Expr) -> Expr:
    strain_rate = ufl.sym(gradient)
    return ufl.sqrt(2 * ufl.inner(strain_rate, strain_rate) + SHEAR_RATE_FLOOR**2)


class GeneralisedNewtonian(Fluid):
    """Stress = 2 viscosity(shear rate) D, where the shear rate is sqrt(2 D:D)."""

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        raise NotImplementedError

    def stiffness(self, gradient: Expr) -> Expr:
        return self.viscosity_at(shear_rate_of(gradient))

    def stress(self, gradient: Expr, memory: Expr) -> Expr:
        return self.stiffness(gradient) * (gradient + gradient.T)

    def simple_shear(self, rate: np.ndarray) -> SimpleShear:
        stress = elementwise(self.viscosity_at, rate) * rate
        return SimpleShear(stress, np.zeros_like(rate), np.zeros((*rate.shape, 0)))


@dataclass(frozen=True)
class Newtonian(GeneralisedNewtonian):
    """A `FreeSurfaceProblem` may give the viscosity in its own units, or as a UFL expression."""

    viscosity: Expr = 1.0

    def __post_init__(self) -> None:
        if not callable(self.viscosity):  # UFL expressions are callable too
            checks.number("viscosity", self.viscosity, positive=True)

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        return self.viscosity


@dataclass(frozen=True)
class PowerLaw(GeneralisedNewtonian):
    """Viscosity = (rate^2 + regularisation^2)^((n - 1)/2), which stays finite in a plug."""

    power_index: float
    regularisation: float = 1e-3

    newtonian_limit: ClassVar = {"power_index": 1.0}

    def __post_init__(self) -> None:
        checks.number("power index", self.power_index, high=3, positive=True)
        checks.number("regularisation", self.regularisation, positive=True)

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        return (shear_rate**2 + self.regularisation**2) ** ((self.power_index - 1) / 2)


@dataclass(frozen=True)
class _Plateau(GeneralisedNewtonian):
    """Viscosity 1 at rest, which thins towards `solvent_fraction` above the rate 1/Cu."""

    carreau_number: float
    power_index: float
    solvent_fraction: float = 0.0

    newtonian_limit: ClassVar = {"power_index": 1.0}

    def __post_init__(self) -> None:
        checks.number("Carreau number", self.carreau_number, 0)
        checks.number("power index", self.power_index, high=3, positive=True)
        checks.number("solvent fraction", self.solvent_fraction, 0, 1)

    def thinning(self, rate: Expr) -> Expr:
        raise NotImplementedError

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        return self.solvent_fraction + (1 - self.solvent_fraction) * self.thinning(shear_rate)

    def scaled(self, rate: Expr, exponent: Expr) -> Expr:
        """(Cu rate)^exponent, written so that its derivative exists at Cu = 0."""
        return self.carreau_number**exponent * rate**exponent


@dataclass(frozen=True)
class Carreau(_Plateau):
    """Viscosity = (1 + (Cu rate)^2)^((n - 1)/2)."""

    def thinning(self, rate: Expr) -> Expr:
        return (1 + self.scaled(rate, 2)) ** ((self.power_index - 1) / 2)


@dataclass(frozen=True)
class CarreauYasuda(_Plateau):
    """Viscosity = (1 + (Cu rate)^a)^((n - 1)/a), with a the `yasuda_exponent`."""

    yasuda_exponent: float = 2.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("Yasuda exponent", self.yasuda_exponent, high=20, positive=True)

    def thinning(self, rate: Expr) -> Expr:
        exponent = self.yasuda_exponent
        return (1 + self.scaled(rate, exponent)) ** ((self.power_index - 1) / exponent)


@dataclass(frozen=True)
class Cross(_Plateau):
    """Viscosity = 1/(1 + (Cu rate)^(1 - n)), with n below 1. It is Newtonian at Cu = 0."""

    newtonian_limit: ClassVar = {"solvent_fraction": 1.0}

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("power index of a Cross fluid", self.power_index, high=0.999)

    def thinning(self, rate: Expr) -> Expr:
        return 1 / (1 + self.scaled(rate, 1 - self.power_index))
