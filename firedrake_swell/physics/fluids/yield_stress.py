"""Pastes and gels, which flow only above a stress, in the smooth form of Papanastasiou."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from ..log_conformation import expm1_ratio
from ..numbers import Expr
from ..parameters import Parameter
from .base import GeneralisedNewtonian
from .catalogue import register_fluid
from .power_law import POWER_INDEX, REGULARISATION

BINGHAM = Parameter(
    "Bn, the yield stress over mu U/H",
    symbol="Bn",
    called="Bingham number",
    unit="Pa",
    quantity="yield_stress",
)
# The power law levels off at this share of the regularisation, well inside the unyielded liquid.
LEVELLING = 0.1


class Yielding(GeneralisedNewtonian):
    """Below the yield stress it creeps, with a viscosity of about Bn over the regularisation."""

    bingham: float
    regularisation: float

    def flowing(self, shear_rate: Expr) -> Expr:
        """The viscosity that it would have without its yield stress."""
        return 1

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        rise = expm1_ratio(-shear_rate / self.regularisation)
        return self.flowing(shear_rate) + self.bingham / self.regularisation * rise


@register_fluid("bingham")
@dataclass(frozen=True)
class Bingham(Yielding):
    """Viscosity = 1 + Bn (1 - exp(-rate/regularisation))/rate.

    Parameters
    ----------
    bingham
        Bn, the yield stress over mu U/H, where mu is the plastic viscosity.
    regularisation
        The shear rate, in U/H, by which most of the yield stress has built up.

    Examples
    --------
    >>> round(float(Bingham(bingham=2).viscosity_at(4.0)), 9)
    1.5
    """

    bingham: Annotated[float, BINGHAM]
    regularisation: Annotated[float, REGULARISATION] = 1e-3

    newtonian_limit: ClassVar = {"bingham": 0.0}


@register_fluid("herschel-bulkley")
@dataclass(frozen=True)
class HerschelBulkley(Yielding):
    """Viscosity = rate^(n - 1) + Bn (1 - exp(-rate/regularisation))/rate.

    Parameters
    ----------
    bingham, regularisation
        As for `Bingham`, where mu is the consistency times (U/H)^(n - 1).
    power_index
        n, from above 0 to 3.

    Examples
    --------
    >>> round(float(HerschelBulkley(bingham=2, power_index=0.5).viscosity_at(4.0)), 6)
    1.0
    """

    bingham: Annotated[float, BINGHAM]
    power_index: Annotated[float, POWER_INDEX]
    regularisation: Annotated[float, REGULARISATION] = 1e-3

    newtonian_limit: ClassVar = {"bingham": 0.0, "power_index": 1.0}
    viscosity_key: ClassVar = "consistency"

    def flowing(self, shear_rate: Expr) -> Expr:
        floor = LEVELLING * self.regularisation
        return (shear_rate**2 + floor**2) ** ((self.power_index - 1) / 2)
