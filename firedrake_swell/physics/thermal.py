"""The numbers of a heated flow. They need no UFL, so that `--help` can list them."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any

from ..errors import InputError
from .numbers import HasNumbers
from .parameters import Parameter, check_declared, declared
from .shift import Shift

TEMPERATURE, INSULATED = "temperature", "insulated"
TEMPERATURES = ("centre_temperature", "min_temperature", "max_temperature")


@dataclass(frozen=True)
class Thermal(HasNumbers):
    """The numbers of heat transfer. Temperatures are relative to the inflow's, in any unit dT."""

    peclet: Annotated[
        float,
        Parameter(
            "rho c U H / k; it switches the energy equation on", symbol="Pe", called="Peclet number"
        ),
    ]
    brinkman: Annotated[
        float,
        Parameter("mu U^2 / (k dT), for viscous heating", symbol="Br", called="Brinkman number"),
    ] = 0.0
    biot: Annotated[
        float, Parameter("h H / k, for the surface's cooling", symbol="Bi", called="Biot number")
    ] = 0.0
    air_temperature: Annotated[
        float, Parameter("over that of the entering liquid, in dT", -math.inf)
    ] = 0.0
    wall_temperature: Annotated[
        float | str,
        Parameter("over that of the entering liquid, or insulated", -math.inf, words=(INSULATED,)),
    ] = 0.0
    thermal_sensitivity: Annotated[
        float, Parameter("b, in the shift factor exp(-b T/(1 + c T))", -math.inf, symbol="b")
    ] = 0.0
    thermal_curvature: Annotated[float, Parameter("c, in the shift factor")] = 0.0

    def __post_init__(self) -> None:
        check_declared(self)

    @property
    def shift(self) -> Shift:
        return Shift(self.thermal_sensitivity, self.thermal_curvature)

    @property
    def insulated(self) -> bool:
        return isinstance(self.wall_temperature, str)


def thermal_of(values: Mapping[str, Any]) -> Thermal | None:
    """The thermal numbers among `values`, or None for an isothermal flow."""
    given = {name: values[name] for name in declared(Thermal) if values.get(name) is not None}
    if given and "peclet" not in given:
        raise InputError(
            f"{next(iter(given))} needs peclet too, which switches the energy equation on."
        )
    return Thermal(**given) if given else None
