"""The interface between a fluid and the equations.

A fluid is a dataclass. The solvers call its methods twice over: with each numeric attribute
replaced by a Firedrake `Constant`, to build the forms, and as it stands, with NumPy arrays, to
find its developed flow. Plain arithmetic serves both.
"""

import re
from collections.abc import Callable
from typing import ClassVar, NamedTuple, Self

from ..deferred import np, ufl
from ..numbers import Expr, HasNumbers
from ..parameters import Parameter, check_declared

# Keeps the derivative of the shear rate finite in liquid that is not deforming.
SHEAR_RATE_FLOOR = 1e-10
SOLVENT_FRACTION = Parameter("solvent's share of the viscosity at rest", high=1)


class SimpleShear(NamedTuple):
    """The response to the flow u = (rate * y, 0), one row for each rate."""

    shear_stress: "np.ndarray"
    normal_stress_difference: "np.ndarray"
    memory: "np.ndarray"


class Fluid(HasNumbers):
    """A stress law. Tensors are 3 x 3, with the hoop direction or z last; L[i, j] = du_i/dx_j.

    `memory` is the fluid's own field, of `memory_size` components. For a viscoelastic fluid it is
    the log-conformation.
    """

    memory_size: ClassVar[int] = 0
    """The number of fields that the fluid carries along with it."""

    newtonian_limit: ClassVar[dict[str, float]] = {}
    """Values of the attributes at which it is Newtonian. Continuation starts from them."""

    viscosity_key: ClassVar[str] = "viscosity"
    """What scales its stress in a case with units: "viscosity" or "consistency"."""

    registered_name: ClassVar[tuple[type, str] | None] = None

    def __post_init__(self) -> None:
        check_declared(self)

    @property
    def name(self) -> str:
        """Its name on the command line, or else its class's in the form `carreau-yasuda`."""
        if self.registered_name and self.registered_name[0] is type(self):
            return self.registered_name[1]
        return re.sub("(?<=[a-z])(?=[A-Z])", "-", type(self).__name__).lower()

    @property
    def has_conformation(self) -> bool:
        """Whether its stress depends on fields of its own, as a viscoelastic fluid's does."""
        return bool(self.memory_size)

    def parts(self) -> list[tuple[float, Self]]:
        """Fluids of one mode each, with weights. Its stress is the weighted mean of theirs."""
        return [(1.0, self)]

    def stress(self, gradient: Expr, memory: Expr) -> Expr:
        """The stress without the pressure."""
        raise NotImplementedError

    def stiffness(self, gradient: Expr) -> Expr:
        """A viscosity that bounds the stress's response to the gradient, for wall penalties."""
        return 1

    def evolution(self, gradient: Expr, memory: Expr) -> tuple[Expr, Expr]:
        """(time, source) in the equation time * D(memory)/Dt = source."""
        raise NotImplementedError

    def simple_shear(self, rate: "np.ndarray") -> SimpleShear:
        raise NotImplementedError


def elementwise(law: Callable[[Expr], Expr], values: "np.ndarray") -> "np.ndarray":
    """Apply a law that may be written with UFL's functions, which take floats but no arrays."""
    try:
        return np.asarray(law(values), dtype=float) + np.zeros_like(values)
    except (ValueError, TypeError):
        return np.vectorize(lambda value: float(law(float(value))))(values)


def shear_rate_of(gradient: Expr) -> Expr:
    strain_rate = ufl.sym(gradient)
    return ufl.sqrt(2 * ufl.inner(strain_rate, strain_rate) + SHEAR_RATE_FLOOR**2)


class GeneralisedNewtonian(Fluid):
    """Stress = 2 viscosity(shear rate) D, where the shear rate is sqrt(2 D:D).

    A viscosity law is a frozen dataclass that derives from this, and gives `viscosity_at`. Its
    `newtonian_limit` tells continuation where to start.

    Examples
    --------
    >>> from dataclasses import dataclass
    >>> @dataclass(frozen=True)
    ... class Halving(GeneralisedNewtonian):
    ...     time: float
    ...     newtonian_limit = {"time": 0.0}
    ...
    ...     def viscosity_at(self, shear_rate):
    ...         return 0.5 + 0.5 / (1 + self.time * shear_rate)
    >>> Halving(time=1).simple_shear(np.array([1.0, 3.0])).shear_stress
    array([0.75 , 1.875])
    """

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        """Written with arithmetic and UFL's functions, so that it serves for numbers too."""
        raise NotImplementedError

    def stiffness(self, gradient: Expr) -> Expr:
        return self.viscosity_at(shear_rate_of(gradient))

    def stress(self, gradient: Expr, memory: Expr) -> Expr:
        return self.stiffness(gradient) * (gradient + gradient.T)

    def simple_shear(self, rate: "np.ndarray") -> SimpleShear:
        stress = elementwise(self.viscosity_at, rate) * rate
        return SimpleShear(stress, np.zeros_like(rate), np.zeros((*rate.shape, 0)))
