"""Released functions from when a case's settings were plain dictionaries."""

from typing import Any

from ..cases.keys.typed import PlainKeys
from ..cases.units import quantities as units
from ..cases.units import scaling
from ..cases.units.quantities import Measured
from ..cases.units.scales import Scales

CHOICES = ("mesh", "boundaries", "degree", "lip_size", "refinements", "solver")


def make_dimensionless(
    quantities: dict[str, Any], settings: dict[str, Any], speed: float | None = None
) -> tuple[dict[str, Any], Scales]:
    plain = PlainKeys.of(settings)
    return scaling.dimensionless_groups(scaling.read_quantities(quantities, plain), plain, speed)


def exponent_in_units(settings: dict[str, Any]) -> float:
    return PlainKeys.of(settings).exponent


def with_first_pressure(quantities: dict[str, Any]) -> dict[str, Any]:
    listed = quantities.get("pressure_drop")
    return quantities | {"pressure_drop": listed[0]} if isinstance(listed, list) else quantities


def read_quantities(quantities: dict[str, Any], power_index: float = 1.0) -> dict[str, Measured]:
    return units.Quantities.read(quantities, power_index).measured


def as_understood(quantities: dict[str, Any], power_index: float) -> dict[str, Any]:
    return units.Quantities.read(quantities, power_index).understood


def unit_size(name: str, measured: Measured) -> tuple[str, float]:
    return units.unit_size(measured)
