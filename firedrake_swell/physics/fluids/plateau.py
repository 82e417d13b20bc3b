"""Laws that are Newtonian at rest, and follow a power law at high rates."""

from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

from ..numbers import Expr
from ..parameters import Parameter
from .base import SOLVENT_FRACTION, GeneralisedNewtonian
from .catalogue import register_fluid
from .power_law import POWER_INDEX


@dataclass(frozen=True)
class _Plateau(GeneralisedNewtonian):
    """Viscosity 1 at rest, which thins towards `solvent_fraction` above the rate 1/Cu."""

    carreau_number: Annotated[
        float,
        Parameter(
            "Cu, the time constant times U/H",
            symbol="Cu",
            called="Carreau number",
            unit="s",
            quantity="time_constant",
        ),
    ]
    power_index: Annotated[float, POWER_INDEX]
    solvent_fraction: Annotated[float, SOLVENT_FRACTION] = 0.0

    newtonian_limit: ClassVar = {"power_index": 1.0}

    def thinning(self, rate: Expr) -> Expr:
        raise NotImplementedError

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        return self.solvent_fraction + (1 - self.solvent_fraction) * self.thinning(shear_rate)

    def scaled(self, rate: Expr, exponent: Expr) -> Expr:
        """(Cu rate)^exponent, written so that its derivative exists at Cu = 0."""
        return self.carreau_number**exponent * rate**exponent


@register_fluid("carreau")
@dataclass(frozen=True)
class Carreau(_Plateau):
    """Viscosity = beta + (1 - beta) (1 + (Cu rate)^2)^((n - 1)/2).

    Parameters
    ----------
    carreau_number
        Cu, the time constant times U/H.
    power_index
        n, from above 0 to 3.
    solvent_fraction
        beta, the viscosity at an infinite rate over that at rest.

    Examples
    --------
    >>> round(Carreau(carreau_number=10, power_index=0.5).viscosity_at(10), 4)
    0.1
    """

    def thinning(self, rate: Expr) -> Expr:
        return (1 + self.scaled(rate, 2)) ** ((self.power_index - 1) / 2)


@register_fluid("carreau-yasuda")
@dataclass(frozen=True)
class CarreauYasuda(_Plateau):
    """Viscosity = beta + (1 - beta) (1 + (Cu rate)^a)^((n - 1)/a).

    Parameters
    ----------
    carreau_number, power_index, solvent_fraction
        Cu, n and beta, as for `Carreau`.
    yasuda_exponent
        a, up to 20. The smaller it is, the wider the bend of the flow curve.

    Examples
    --------
    >>> CarreauYasuda(3, 0.5, yasuda_exponent=1).viscosity_at(1)
    0.5
    """

    yasuda_exponent: Annotated[
        float,
        Parameter(
            "a, the sharpness of the flow curve's bend",
            high=20,
            positive=True,
            called="Yasuda exponent",
            typical=(0.2, 3),
        ),
    ] = 2.0

    def thinning(self, rate: Expr) -> Expr:
        exponent = self.yasuda_exponent
        return (1 + self.scaled(rate, exponent)) ** ((self.power_index - 1) / exponent)


@register_fluid("cross")
@dataclass(frozen=True)
class Cross(_Plateau):
    """Viscosity = beta + (1 - beta)/(1 + (Cu rate)^(1 - n)). It is Newtonian at Cu = 0.

    Parameters
    ----------
    carreau_number, solvent_fraction
        Cu and beta, as for `Carreau`.
    power_index
        n, above 0 and below 1.

    Examples
    --------
    >>> Cross(carreau_number=4, power_index=0.5).viscosity_at(0.25)
    0.5
    """

    power_index: Annotated[
        float, replace(POWER_INDEX, high=0.999, called="power index of a Cross fluid")
    ]

    newtonian_limit: ClassVar = {"solvent_fraction": 1.0}

    def thinning(self, rate: Expr) -> Expr:
        return 1 / (1 + self.scaled(rate, 1 - self.power_index))
