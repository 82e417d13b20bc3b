"""Quantities with units: which keys can be one, and reading them."""

import math
import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import NamedTuple

from ... import checks
from ...errors import InputError
from ...physics.fluids.catalogue import cached_by_catalogue
from ...physics.modes import MODES, key_of
from ...temperatures import read_temperature, to_kelvin
from ..keys.modes import Tables, as_tables, have_units, quantities_of
from ..keys.numerals import NUMBER, parse_number, refuse_decimal_comma
from ..keys.options import fluid_parameters, options
from . import spelling

KINEMATIC = "m^2/s"


class Key(NamedTuple):
    """The SI unit of a quantity, and the least value that it may have."""

    unit: str
    positive: bool = True
    low: float = 0.0


# These flags take a quantity too, beside a case with units.
FLAGS_WITH_UNITS = (
    "pressure_drop",
    "wall_temperature",
    "air_temperature",
    "thermal_sensitivity",
    "inner_pressure",
    "fracture_stress",
)
# How a fluid changes with temperature, and where it was measured.
LAW_KEYS = {
    "reference_temperature": Key("K"),
    "activation_energy": Key("J/mol", positive=False),
    "wlf_c1": Key("", positive=False),
    "wlf_c2": Key("K"),
    "thermal_sensitivity": Key("1/K", positive=False, low=-math.inf),
    "lowest_shear_rate": Key("1/s"),
    "highest_shear_rate": Key("1/s"),
    "lowest_temperature": Key("K"),
    "highest_temperature": Key("K"),
}
_CROSS_WLF_KEYS = {
    "n": Key(""),
    "tau_star": Key("Pa"),
    "d1": Key("Pa*s"),
    "d2": Key("K"),
    "d3": Key("K/Pa", positive=False),
    "a1": Key(""),
    "a2": Key("K"),
}
LAW_KEYS |= _CROSS_WLF_KEYS
# One that is an option too may be a plain, dimensionless number instead.
_KEYS = {
    "diameter": Key("m"),
    "radius": Key("m"),
    "inner_diameter": Key("m"),
    "inner_radius": Key("m"),
    "gap": Key("m"),
    "width": Key("m"),
    "mesh_unit": Key("m"),
    "section_unit": Key("m"),
    "reservoir_diameter": Key("m"),
    "reservoir_gap": Key("m"),
    "flow_rate": Key("m^3/s"),
    "mass_flow_rate": Key("kg/s"),
    "mean_speed": Key("m/s"),
    "viscosity": Key("Pa*s"),
    "consistency": Key("Pa*s^n"),
    "density": Key("kg/m^3", positive=False),
    "solid_density": Key("kg/m^3"),
    "surface_tension": Key("N/m", positive=False),
    "slip_length": Key("m", positive=False),
    "slip_speed": Key("m/s", positive=False),
    "slip_stress": Key("Pa"),
    "fracture_stress": Key("Pa"),
    "pressure_unit": Key("Pa"),
    "die_length": Key("m"),
    "jet_length": Key("m"),
    "taper_length": Key("m", positive=False),
    "reservoir_length": Key("m"),
    "lip_size": Key("m"),
    "gravity": Key("m/s^2", positive=False, low=-math.inf),
    "pressure_drop": Key("Pa"),
    "inner_pressure": Key("Pa", positive=False, low=-math.inf),
    "take_up_speed": Key("m/s"),
    "dt": Key("s"),
    "end_time": Key("s"),
    "melt_temperature": Key("K"),
    "wall_temperature": Key("K"),
    "air_temperature": Key("K"),
    "heat_transfer_coefficient": Key("W/m^2/K", positive=False),
    "heat_capacity": Key("J/kg/K"),
    "conductivity": Key("W/m/K"),
    **LAW_KEYS,
}


@cached_by_catalogue
def quantity_keys() -> dict[str, Key]:
    """Every key of a case file that can have a unit, the fluids' included."""
    keys = dict(_KEYS)
    for name, owners in fluid_parameters().items():
        for p in (own.parameter for own in owners.values() if own.parameter.unit):
            key = p.quantity or name
            if key in _KEYS or keys.get(key, p).unit != p.unit:
                raise InputError(f"A fluid cannot have a quantity {key} in {p.unit}: it is taken.")
            keys[key] = Key(p.unit, p.positive, -math.inf if p.low < 0 else 0)
    return keys


@dataclass(frozen=True)
class Measured:
    """A value in SI units, and the unit and the number for which its text was taken."""

    si: float
    unit: str
    number: float = 1.0


def has_unit(name: str, value: object) -> bool:
    if name == MODES:
        return have_units(as_tables(value))
    if isinstance(value, list) and value:
        return any(has_unit(name, item) for item in value)
    if name not in quantity_keys():
        return False
    if name not in options():
        return True
    if isinstance(value, str) and value.strip().lower() in options()[name].words:
        return False
    return isinstance(value, str) and not re.fullmatch(rf"\s*{NUMBER}(/{NUMBER})?\s*", value)


def read_quantity(
    name: str,
    given: object,
    power_index: float = 1.0,
    density: float | None = None,
    key: Key | None = None,
) -> Measured:
    """A text such as "0.4 mm".

    `power_index` is the n in the unit of a consistency. With a `density`, in SI units, a viscosity
    may be a kinematic one. A `name` that is not of a case file needs a `key`.
    """
    wanted, positive, low = key or quantity_keys()[name]
    if name.endswith("_temperature") or name == "d2":
        number, scale = read_temperature(name, given)
        return Measured(to_kelvin(number, scale), scale, number)
    if not wanted:
        plain = parse_number(given, name) if isinstance(given, str) else given
        number = checks.number(name, plain, low)
        return Measured(number, "", number)
    example = f'as in {key_of(name)} = "{"" if name.endswith("_unit") else "2 "}{wanted}"'
    if not isinstance(given, str):
        raise InputError(f"{name} needs a unit, in quotes, {example}; it is {given!r}.")
    bare_unit = name.endswith("_unit") and given.strip()[:1].isalpha()
    try:
        number, unit = spelling.split(f"1 {given}" if bare_unit else given)
        found = spelling.readings(unit, power_index)
    except spelling.Unreadable:
        refuse_decimal_comma(given, name)
        hint = " Leave out a space between digits." if re.search(r"\d\s\d{3}", given) else ""
        raise InputError(
            f"{name} must be a number and a unit, {example}; it is {given!r}.{hint}"
        ) from None
    except spelling.UnknownName as word:
        raise InputError(
            f"{name} has an unknown unit, {word}, in {given!r}. Write it {example}."
            + _advice(name, unit, [])
        ) from None
    fitting = _of_kind(found, wanted, power_index)
    if name == "viscosity" and density and not fitting:
        fitting = [r._replace(size=r.size * density) for r in _of_kind(found, KINEMATIC)]
    if not fitting:
        raise InputError(
            f"{name} has the wrong kind of unit in {given!r}. Write it {example}."
            + _advice(name, unit, found)
        )
    if len(fitting) > 1:
        ways = [f"{number:g} {r.name}, which is {number * r.size:.6g} {wanted}" for r in fitting]
        raise InputError(
            f"{name} is ambiguous: {given!r} can be {', or '.join(ways)}. Write the one you mean."
        )
    value = number * fitting[0].size
    checks.number(name, number, low, positive=positive)
    if value and not 1e-30 < abs(value) < 1e30:
        raise InputError(f"{name} is far out of any physical range: {given!r}.")
    return Measured(value, fitting[0].name, number)


@dataclass(frozen=True)
class Quantities:
    """A case's quantities, each read once. Those of a mode are named as `modulus of mode 2`.

    Where the pressure drop is swept, `measured` has the first, and `pressures` has all, in Pa.
    `understood` has each one's text, what that was taken for, and its value in SI units.
    """

    measured: dict[str, Measured]
    modes: Tables
    pressures: list[float]
    understood: dict[str, dict[str, object]]

    @staticmethod
    def read(written: Mapping[str, object], power_index: float = 1.0) -> "Quantities":
        """Parse a case's quantities. `power_index` is the n in the unit of a consistency."""
        listed = written.get("pressure_drop")
        pressures = listed if isinstance(listed, list) else []
        modes = as_tables(written[MODES]) if MODES in written else ()
        density = read_quantity("density", written["density"]).si if "density" in written else None
        texts = _with_keys(
            {**written, "pressure_drop": pressures[0]} if pressures else written, modes
        )
        measured, understood = {}, dict[str, dict[str, object]]()
        for name, (text, key) in texts.items():
            measured[name] = found = read_quantity(name, text, power_index, density, key)
            understood[name] = {
                "text": text,
                "read_as": f"{found.number:.10g} {found.unit}".rstrip(),
                "value": found.si,
                "unit": key.unit.replace("^n", f"^{power_index:g}"),
            }
        swept = [read_quantity("pressure_drop", text).si for text in pressures]
        return Quantities(measured, modes, swept, understood)

    @property
    def si(self) -> dict[str, float]:
        return {name: found.si for name, found in self.measured.items()}


def _with_keys(written: Mapping[str, object], modes: Tables) -> dict[str, tuple[object, Key]]:
    """Every text with its key, those within the `modes` included."""
    keys = quantity_keys()
    own = {name: (text, keys[name]) for name, text in written.items() if name != MODES}
    return own | {name: (text, Key(unit)) for name, (text, unit) in quantities_of(modes).items()}


def unit_size(measured: Measured) -> tuple[str, float]:
    """The unit in which a quantity was written, and its size in SI units."""
    return measured.unit, measured.si / measured.number


def _of_kind(
    found: list[spelling.Reading], unit: str, power_index: float = 1.0
) -> list[spelling.Reading]:
    """The readings that have the dimension of the SI `unit`, one for each size."""
    kind = spelling.readings(unit, power_index)[0]
    by_size = {f"{r.size:.9e}": r for r in reversed(found) if r.is_like(kind)}
    return sorted(by_size.values(), key=found.index)


def _advice(name: str, unit: str, found: list[spelling.Reading]) -> str:
    if name == "viscosity" and _of_kind(found, KINEMATIC):
        return " A kinematic viscosity needs density too."
    if name == "consistency" and _of_kind(found, "Pa*s"):
        return " The exponent of s is power_index."
    if unit.lower() in ("g", "ga", "gauge") and name in ("diameter", "radius"):
        return " A needle's gauge fixes its outside only: give the bore."
    if unit.lower() in ("psia", "bara"):
        return " Give the pressure over that of the air, not the absolute one."
    return ""


def one_of(given: Collection[str], *names: str) -> str:
    """The only one of `names` that is `given`."""
    found = [name for name in names if name in given]
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} contradict each other. Give one of them.")
    if not found:
        raise InputError(f"A case with units needs one of: {', '.join(names)}.")
    return found[0]


def needed(si: dict[str, float], name: str, user: str) -> float:
    """The quantity `name`, without which the key `user` means nothing."""
    if not si.get(name):
        raise InputError(f"{user} needs {name} too.")
    return si[name]
