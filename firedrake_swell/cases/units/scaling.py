"""From the quantities of a dimensional case to the dimensionless settings."""

import math
from collections.abc import Callable, Mapping

from ...errors import InputError
from ...physics.fluids.catalogue import CATALOGUE
from ...physics.parameters import declared
from ...physics.thermal import Thermal
from ..keys import cross_wlf, modes
from ..keys.options import fluid_parameters, options
from ..keys.typed import PlainKeys
from . import spelling, temperatures
from .exit_size import exit_of
from .quantities import Quantities, needed, one_of, quantity_keys, unit_size
from .scales import Scales

RATES = ("flow_rate", "mass_flow_rate", "mean_speed")


def read_quantities(written: Mapping[str, object], plain: PlainKeys) -> Quantities:
    """Refuses a sweep of what their meaning depends on."""
    if "consistency" in written and "power_index" in plain.swept:
        raise InputError("The unit of a consistency depends on power_index, so it cannot be swept.")
    if "geometry" in plain.swept:
        raise InputError("A case with units is for one geometry, so that cannot be swept.")
    quantities = Quantities.read(written, plain.exponent)
    for name in plain.bare_temperatures if "melt_temperature" in written else ():
        # A bare 210 would be taken for so many kelvin above the melt.
        raise InputError(f'Beside melt_temperature, {name} needs a unit, as in "210 °C".')
    return quantities


def dimensionless_groups(
    quantities: Quantities, plain: PlainKeys, speed: float | None = None, of_product: bool = False
) -> tuple[dict[str, object], Scales]:
    """The settings that the `quantities` make, and their scales.

    Where the pressure drop is given, U is `speed`, or else a rough guess at the mean speed. If the
    sizes are those `of_product`, U is that product's speed.
    """
    index, si = plain.exponent, quantities.si
    si = temperatures.at_melt_temperature(si | cross_wlf.converted(si), index)
    length, length_unit, area = exit_of(quantities, plain)
    driver = one_of(si, *RATES, "pressure_drop")
    if quantities.modes:
        si["viscosity"] = _viscosity_of_modes(quantities.modes, si, plain)
    viscosity = si[one_of(si, "viscosity", "consistency")]
    if driver != "pressure_drop":
        speed = _mean_speed(driver, si, area)
        if of_product and driver != "mean_speed":
            speed *= _density_ratio(si) or plain.density_ratio or 1
    elif speed is None:  # for a wall stress of a twentieth of the pressure
        exponent = 1 / index if "consistency" in si else 1
        decades = exponent * math.log10(si[driver] / 20 / viscosity)
        speed = length * 10 ** min(max(decades, -30), 30) / 4
    rate = speed / length
    _check_viscosity_key(plain.fluid, si)
    if "consistency" in si:
        viscosity *= rate ** (index - 1)
    if plain.draw_ratio is not None and driver == "pressure_drop":
        raise InputError("Beside a pressure_drop with units, give take_up_speed, not a draw ratio.")

    groups: dict[str, object] = {**_of_flow(si, length, speed, viscosity)}
    groups |= _of_wall(si, plain, length, speed, viscosity)
    groups |= _of_fluid(plain.fluid, si, length, rate, viscosity)
    if quantities.modes:
        groups |= modes.scaled(quantities.modes, si, rate)
    if quantities.pressures:
        groups["pressure_drop"] = [value / (viscosity * rate) for value in quantities.pressures]
    groups |= temperatures.heat_groups(si, plain, length, speed, viscosity)

    given = quantities.measured
    pressure = given.get("pressure_unit") or given.get("pressure_drop")
    melt = given.get("melt_temperature")
    units = unit_size(pressure) if pressure else None, (melt.unit, melt.si) if melt else None
    measured = {name: si[name] for name in si if name.startswith(("lowest_", "highest_"))}
    return groups, Scales(length, speed, viscosity, length_unit, *units, measured)


def _of_flow(
    si: dict[str, float], length: float, speed: float, viscosity: float
) -> dict[str, float]:
    """The groups of the die and of the flow."""
    rate, keys = speed / length, quantity_keys()
    scale = {"m": length, "s": 1 / rate, "Pa": viscosity * rate}
    others = {"gravity", *fluid_parameters(), *declared(Thermal)}
    own = si.keys() & options().keys() - others  # each is only divided by its scale
    groups = {name: si[name] / scale[key.unit] for name, key in keys.items() if name in own}
    if "inner_diameter" in si:
        groups["inner_radius"] = si["inner_diameter"] / (2 * length)
    if "take_up_speed" in si:
        groups["draw_ratio"] = si["take_up_speed"] / speed
    if "density" in si:
        groups["reynolds"] = si["density"] * (speed * length / viscosity)
    if ratio := _density_ratio(si):
        groups["density_ratio"] = ratio
    if "surface_tension" in si:
        tension = si["surface_tension"]
        groups["capillary"] = viscosity * speed / tension if tension else math.inf
    if "gravity" in si:
        groups["gravity"] = needed(si, "density", "gravity") * si["gravity"] * length / scale["Pa"]
    for name in si.keys() & {"reservoir_diameter", "reservoir_gap"}:
        groups["contraction"] = si[name] / (2 * length)
    return groups


def _density_ratio(si: dict[str, float]) -> float | None:
    if "solid_density" not in si:
        return None
    return needed(si, "density", "solid_density") / si["solid_density"]


def _of_wall(
    si: dict[str, float], plain: PlainKeys, length: float, speed: float, viscosity: float
) -> dict[str, float]:
    """The B of the wall law."""
    if not si.keys() & {"slip_length", "slip_speed", "slip_stress"}:
        return {}
    exponent = plain.slip_exponent or 1
    if "slip_exponent" in plain.swept:
        raise InputError(
            "In a case with units B depends on slip_exponent, so that cannot be swept."
        )
    if "slip_stress" in si and "slip_speed" not in si:
        raise InputError("slip_stress needs slip_speed too: the wall's speed at that stress.")
    if one_of(si, "slip_length", "slip_speed") == "slip_speed":
        stress = viscosity * speed / length / needed(si, "slip_stress", "slip_speed")
        # A consistency's viscosity changes with the die, so a design must not keep a slip length.
        named = {"slip_exponent": 1.0} if "consistency" in si and not plain.slip_exponent else {}
        return {"slip": si["slip_speed"] / speed * stress**exponent} | named
    if exponent != 1:
        raise InputError(
            "A slip_length is for a slip_exponent of 1. Give slip_speed and slip_stress instead."
        )
    return {"slip": si["slip_length"] * (1 / length)}


def _viscosity_of_modes(tables: modes.Tables, si: dict[str, float], plain: PlainKeys) -> float:
    """The viscosity at rest, with the solvent's."""
    for name in sorted(si.keys() & {"viscosity", "consistency", "relaxation_time"}):
        raise InputError(f"{name} is given, and follows from the modes too. Drop one.")
    polymer = math.fsum(modes.viscosities(tables, si))
    if plain.solvent_fraction is None:
        return polymer + si.get("solvent_viscosity", 0)
    if "solvent_fraction" in plain.swept:
        raise InputError("Beside modes with units, sweep solvent_viscosity, not solvent_fraction.")
    if plain.solvent_fraction == 1:
        raise InputError("A solvent_fraction of 1 leaves no viscosity for the modes.")
    return polymer / (1 - plain.solvent_fraction)


def _check_viscosity_key(fluid: str, si: dict[str, float]) -> None:
    if CATALOGUE[fluid].kind.viscosity_key in si:
        return
    if "viscosity" in si:
        raise InputError(f'A {fluid} fluid has a consistency, as in "900 Pa*s^n", not a viscosity.')
    owners = [f'"{n}"' for n, e in CATALOGUE.items() if e.kind.viscosity_key == "consistency"]
    raise InputError(
        f"consistency belongs to fluid = {' or '.join(owners)}; others have a viscosity."
    )


def _of_fluid(
    fluid: str, si: dict[str, float], length: float, rate: float, viscosity: float
) -> dict[str, float]:
    """The fluid's groups: each quantity over the product of H, H/U and mu of its dimension.

    One that `fluid` has no use for goes to its first owner's parameter, which is refused later.
    """
    owners: dict[str, tuple[str, str]] = {}
    for entry in [CATALOGUE[fluid], *CATALOGUE.values()]:
        for name, (_, parameter, _) in entry.parameters.items():
            if parameter.unit and (key := parameter.quantity or name) in si:
                owners.setdefault(key, (name, parameter.unit))
    groups = {}
    for key, (name, unit) in owners.items():
        mass, size, time, other = spelling.readings(unit, 1.0)[0].powers
        if other:
            raise InputError(f"{key} is in {unit}, which H, U and the viscosity cannot scale.")
        groups[name] = si[key] * rate ** (time + mass) / (viscosity**mass * length ** (size + mass))
    return groups | ({"power_index": si["n"]} if "n" in si else {})  # of a Cross-WLF card


def _mean_speed(name: str, si: dict[str, float], area: Callable[[str], float]) -> float:
    if name == "mean_speed":
        return si[name]
    return si[name] / (needed(si, "density", name) if name == "mass_flow_rate" else 1) / area(name)
