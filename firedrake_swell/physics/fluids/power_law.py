"""The law of Ostwald and de Waele."""

from dataclasses import dataclass
from typing import Annotated, ClassVar

from ..numbers import Expr
from ..parameters import Parameter
from .base import GeneralisedNewtonian
from .catalogue import register_fluid

POWER_INDEX = Parameter("n, below 1 if the fluid thins in shear", high=3, positive=True, symbol="n")
REGULARISATION = Parameter("shear rate at which the viscosity levels off", positive=True)


@register_fluid("power-law")
@dataclass(frozen=True)
class PowerLaw(GeneralisedNewtonian):
    """Viscosity = (rate^2 + regularisation^2)^((n - 1)/2), which stays finite in a plug.

    Parameters
    ----------
    power_index
        n, from above 0 to 3.
    regularisation
        The shear rate, in U/H, below which the viscosity levels off.

    Examples
    --------
    >>> round(PowerLaw(power_index=0.5).viscosity_at(100), 6)
    0.1
    """

    power_index: Annotated[float, POWER_INDEX]
    regularisation: Annotated[float, REGULARISATION] = 1e-3

    newtonian_limit: ClassVar = {"power_index": 1.0}
    viscosity_key: ClassVar = "consistency"

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        return (shear_rate**2 + self.regularisation**2) ** ((self.power_index - 1) / 2)
