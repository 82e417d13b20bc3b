"""Quantities with units: reading them, making them dimensionless, and reporting in them."""

import math
import re
import unicodedata
from dataclasses import dataclass
from functools import cache
from typing import Any

from .. import checks
from ..errors import InputError
from .options import NUMBER, refuse_decimal_comma

# The keys that only a dimensional case has, with their SI units.
QUANTITIES = {
    "diameter": "m",
    "radius": "m",
    "gap": "m",
    "width": "m",
    "mesh_unit": "m",
    "reservoir_diameter": "m",
    "reservoir_gap": "m",
    "flow_rate": "m^3/s",
    "mass_flow_rate": "kg/s",
    "mean_speed": "m/s",
    "viscosity": "Pa*s",
    "consistency": "Pa*s^n",
    "density": "kg/m^3",
    "surface_tension": "N/m",
    "slip_length": "m",
    "time_constant": "s",
    "relaxation_time": "s",
    "pressure_unit": "Pa",
}
# Settings that are either a plain number or a quantity.
EITHER = {
    "die_length": "m",
    "jet_length": "m",
    "taper_length": "m",
    "reservoir_length": "m",
    "lip_size": "m",
    "gravity": "m/s^2",
    "dt": "s",
    "end_time": "s",
}
MAY_BE_ZERO = ("surface_tension", "slip_length", "time_constant", "relaxation_time", "density")
# Names, small exponents and operators alone. Pint would work out any arithmetic, however long.
_FACTOR = r"\(*[^\W\d]+\)*(\^\(?(-?[0-9](\.[0-9]+)?|n)\)?)?\)*"
_UNIT = rf"(1|{_FACTOR})([*/ ]{_FACTOR}){{0,8}}"


@dataclass(frozen=True)
class Measured:
    """A value in SI units, and the unit in which it was written."""

    si: float
    unit: str


@dataclass(frozen=True)
class Scales:
    """H, U and mu in SI units, and the units to report in, each with its size in SI."""

    length: float
    speed: float
    viscosity: float
    length_unit: tuple[str, float]
    pressure_unit: tuple[str, float] | None

    @property
    def length_in_unit(self) -> tuple[float, str]:
        return self.length / self.length_unit[1], self.length_unit[0]

    def report(self, results: dict[str, Any], geometry: str) -> dict[str, dict[str, Any]]:
        """The results that have units, each as a value and its unit."""
        size, unit = self.length_in_unit
        rate, swell = self.speed / self.length, results["swell_ratio"]
        is_round = geometry == "round"
        figures = {
            "extrudate_diameter" if is_round else "extrudate_thickness": (2 * swell * size, unit),
            "mean_speed": (self.speed / self.length_unit[1], f"{unit}/s"),
            "wall_shear_rate": (results["wall_shear_rate"] * rate, "1/s"),
        }
        for name in ("pressure_drop", "wall_shear_stress"):
            pascals = results[name] * self.viscosity * rate
            readable = [u for u in (("MPa", 1e6), ("kPa", 1e3)) if abs(pascals) >= u[1]]
            symbol, factor = self.pressure_unit or [*readable, ("Pa", 1.0)][0]
            figures[name] = (pascals / factor, symbol)
        if "time" in results:
            figures["time"] = (results["time"] / rate, "s")
        return {name: {"value": value, "unit": unit} for name, (value, unit) in figures.items()}


def has_unit(name: str, value: Any) -> bool:
    if name in EITHER and isinstance(value, str):
        return re.fullmatch(rf"\s*{NUMBER}(/{NUMBER})?\s*", value) is None
    return name in QUANTITIES


def read_quantity(name: str, given: Any, power_index: float = 1.0) -> Measured:
    """A text such as "0.4 mm". `power_index` is the n in the unit of a consistency."""
    wanted = (QUANTITIES | EITHER)[name]
    example = f'as in {name} = "{"" if name.endswith("_unit") else "2 "}{wanted}"'
    if not isinstance(given, str):
        raise InputError(f"{name} needs a unit, in quotes, {example}; it is {given!r}.")
    refuse_decimal_comma(given, name)
    text = _plain(given)
    if name.endswith("_unit") and not re.match(NUMBER, text):
        text = f"1 {text}"
    parts = re.fullmatch(rf"({NUMBER}) ?({_UNIT})", text) if len(text) < 80 else None
    if parts is None:
        raise InputError(f"{name} must be a number and a unit, {example}; it is {given!r}.")
    units = [re.sub(r"(?<=[\^(])n\b", repr(power_index), unit) for unit in (parts[2], wanted)]
    try:
        unit, si_unit = (_registry().Quantity(1.0, unit).to_base_units() for unit in units)
    except Exception:  # Pint has no one exception for text that it cannot read
        raise InputError(f"{name} has an unknown unit in {given!r}. Write it {example}.") from None
    if unit.dimensionality != si_unit.dimensionality:
        raise InputError(f"{name} has the wrong kind of unit in {given!r}. Write it {example}.")
    value = float(parts[1]) * float(unit.magnitude / si_unit.magnitude)
    positive = name not in (*MAY_BE_ZERO, "gravity", "taper_length")
    checks.number(name, float(parts[1]), -math.inf if name == "gravity" else 0, positive=positive)
    if value and not 1e-30 < abs(value) < 1e30:
        raise InputError(f"{name} is far out of any physical range: {given!r}.")
    return Measured(value, parts[2])


def unit_size(name: str, measured: Measured) -> tuple[str, float]:
    """The unit in which a quantity was written, and its size in SI units."""
    return measured.unit, read_quantity(name, f"1 {measured.unit}").si


def _plain(text: str) -> str:
    """One spelling for the many of a product, a power and a micron."""
    text = re.sub("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹ⁿ]+", lambda power: "^" + power[0], text)
    text = unicodedata.normalize("NFKC", text).replace("\N{MINUS SIGN}", "-").replace("**", "^")
    text = re.sub(r"[·⋅∙•]|(?<=[^\W\d])\.(?=[^\W\d])", "*", " ".join(text.split()))
    text = re.sub(r"(?<=[^\W\deE])(?=-?[0-9]\b)", "^", text)  # mm3, s-1
    return re.sub(r" ?([*/^]) ?", r"\1", text)


@cache
def _registry() -> Any:
    import pint  # slow to import and to set up, and most runs have no units

    return pint.UnitRegistry()
