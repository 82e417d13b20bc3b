"""From the quantities of a dimensional case to the dimensionless settings."""

import math
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from ...die.shape import Die
from ...errors import InputError
from ...physics.fluids.catalogue import CATALOGUE
from ...physics.modes import MODES
from ...physics.parameters import declared
from ...physics.thermal import Thermal
from ..keys import cross_wlf
from ..keys import modes as spectrum
from ..keys.options import fluid_parameters, options
from . import section_size as drawings
from . import spelling
from . import temperatures as heating
from .quantities import Measured, quantity_keys, read_quantities, read_quantity, unit_size
from .scales import Scales

if TYPE_CHECKING:
    from ...die.from_gmsh.reader import DrawnDie

RATES = ("flow_rate", "mass_flow_rate", "mean_speed")


def make_dimensionless(
    quantities: dict[str, Any], settings: dict[str, Any], speed: float | None = None
) -> tuple[dict[str, Any], Scales]:
    """The groups that `quantities` make, given the other `settings`, and their scales.

    Where the pressure drop is given, U is `speed`, or else a rough guess at the mean speed.
    """
    index = exponent_in_units(settings)
    if "consistency" in quantities and isinstance(settings.get("power_index"), list):
        raise InputError("The unit of a consistency depends on power_index, so it cannot be swept.")
    if isinstance(settings.get("geometry"), list):
        raise InputError("A case with units is for one geometry, so that cannot be swept.")
    given = read_quantities(with_first_pressure(quantities), index)
    heating.check_plain_numbers(quantities, settings)
    si = {name: own.si for name, own in given.items()}
    si = heating.at_melt_temperature(si | cross_wlf.converted(si), index)
    length, length_unit, area = _exit(given, si, settings)
    driver = _one_of(si, *RATES, "pressure_drop")
    if MODES in quantities:
        si["viscosity"] = _viscosity_of_modes(quantities[MODES], si, settings)
    viscosity = si[_one_of(si, "viscosity", "consistency")]
    if driver != "pressure_drop":
        speed = _mean_speed(driver, si, area)
    elif speed is None:  # for a wall stress of a twentieth of the pressure
        exponent = 1 / index if "consistency" in si else 1
        decades = exponent * math.log10(si[driver] / 20 / viscosity)
        speed = length * 10 ** min(max(decades, -30), 30) / 4
    rate = speed / length
    _check_viscosity_key(settings.get("fluid", "newtonian"), si)
    if "consistency" in si:
        viscosity *= rate ** (index - 1)

    scale, keys = {"m": length, "s": 1 / rate, "Pa": viscosity * rate}, quantity_keys()
    own_names = si.keys() & options().keys() - fluid_parameters().keys() - {
        "gravity",
        *declared(Thermal),
    }
    groups: dict[str, Any] = {n: si[n] / scale[keys[n].unit] for n in keys if n in own_names}
    if "inner_diameter" in si:
        groups["inner_radius"] = si["inner_diameter"] / (2 * length)
    if "take_up_speed" in si:
        groups["draw_ratio"] = si["take_up_speed"] / speed
    if "draw_ratio" in settings and driver == "pressure_drop":
        raise InputError("Beside a pressure_drop with units, give take_up_speed, not a draw ratio.")
    if "density" in si:
        groups["reynolds"] = si["density"] * (speed * length / viscosity)
    if "slip_length" in si:
        groups["slip"] = si["slip_length"] * (1 / length)
    groups |= _of_fluid(settings.get("fluid", "newtonian"), si, length, rate, viscosity)
    if "n" in si:
        groups["power_index"] = si["n"]
    if MODES in quantities:
        groups |= spectrum.scaled(quantities[MODES], si, rate)
    if "surface_tension" in si:
        tension = si["surface_tension"]
        groups["capillary"] = viscosity * speed / tension if tension else math.inf
    if "gravity" in si:
        groups["gravity"] = (
            _need(si, "density", "gravity") * si["gravity"] * length / (viscosity * rate)
        )
    for name in si.keys() & {"reservoir_diameter", "reservoir_gap"}:
        groups["contraction"] = si[name] / (2 * length)
    if isinstance(listed := quantities.get("pressure_drop"), list):
        groups["pressure_drop"] = [read_quantity(driver, text).si / scale["Pa"] for text in listed]
    groups |= heating.heat_groups(si, settings, length, speed, viscosity)
    pressure = given.get("pressure_unit") or given.get("pressure_drop")
    pressure_unit = unit_size("pressure_unit", pressure) if pressure else None
    melt = given.get("melt_temperature")
    measured = {name: si[name] for name in si if name.startswith(("lowest_", "highest_"))}
    units = length_unit, pressure_unit, (melt.unit, melt.si) if melt else None
    return groups, Scales(length, speed, viscosity, *units, measured)


def exponent_in_units(settings: dict[str, Any]) -> float:
    """The n of a unit such as Pa*s^n. Only a consistency needs it, and then it is not swept."""
    index = settings.get("power_index", 1.0)
    return 1.0 if isinstance(index, list) else index


def _viscosity_of_modes(
    modes: spectrum.Tables, si: dict[str, float], settings: dict[str, Any]
) -> float:
    """That at rest, with the solvent's."""
    for name in sorted(si.keys() & {"viscosity", "consistency", "relaxation_time"}):
        raise InputError(f"{name} is given, and follows from the modes too. Drop one.")
    polymer = math.fsum(spectrum.viscosities(modes, si))
    if "solvent_fraction" not in settings:
        return polymer + si.get("solvent_viscosity", 0)
    if isinstance(settings["solvent_fraction"], list):
        raise InputError("Beside modes with units, sweep solvent_viscosity, not solvent_fraction.")
    if settings["solvent_fraction"] == 1:
        raise InputError("A solvent_fraction of 1 leaves no viscosity for the modes.")
    return polymer / (1 - float(settings["solvent_fraction"]))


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
    """Each quantity over the product of H, H/U and mu that has its dimension.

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
    return groups


def _exit(
    given: dict[str, Measured], si: dict[str, float], settings: dict[str, Any]
) -> tuple[float, tuple[str, float], Callable[[str], float]]:
    """H, the unit to report it in, and what gives the exit's area to the key that needs it."""
    is_round = settings.get("geometry") in ("round", "annular")
    if "section" in settings or settings.get("geometry") == "profile":
        foreign = ("width", "mesh_unit", "inner_diameter", "reservoir_gap", "reservoir_diameter")
        for name in (name for name in foreign if name in given):
            raise InputError(f"{name} does not apply to a profile, which its section describes.")
        length, unit = drawings.half_size(given, settings)
        section: Any = drawings.section_of(settings)
        return length, unit, lambda _: section.area * (length / section.half_size) ** 2
    if "section_unit" in given:
        raise InputError("section_unit applies only to a profile's section.")
    others = (
        ("gap", "width", "reservoir_gap")
        if is_round
        else ("diameter", "radius", "reservoir_diameter")
    )
    for name in (name for name in others if name in given):
        geometry = "planar" if is_round else "round"
        raise InputError(f'{name} belongs to a {geometry} die: set geometry = "{geometry}".')
    length, unit = _exit_half_width(given, settings)
    bore = _bore(si, settings, length)

    def area(user: str) -> float:
        if bore is None:
            raise InputError(
                f"Beside a {user}, sweep inner_diameter, so that the mean speed follows."
            )
        return (
            math.pi * length**2 * (1 - bore**2)
            if is_round
            else 2 * length * _need(si, "width", user)
        )

    return length, unit, area


def _exit_half_width(
    given: dict[str, Measured], settings: dict[str, Any]
) -> tuple[float, tuple[str, float]]:
    sizes: dict[str, float] = {
        name: given[name].si / 2 for name in ("diameter", "gap") if name in given
    }
    sizes |= {name: given[name].si for name in ("radius",) if name in given}
    if "mesh_unit" in given:
        if settings.get("mesh", "graded") in ("graded", "paper"):
            raise InputError("mesh_unit applies only to a mesh that is read from a file.")
        drawn = _drawn(settings).scale * given["mesh_unit"].si
        for name, size in sizes.items():
            if not math.isclose(size, drawn, rel_tol=1e-4):
                raise InputError(
                    f"{name} contradicts the mesh, whose exit is {2 * drawn:g} m across. "
                    f"Check mesh_unit, or leave {name} out."
                )
        sizes = {"mesh_unit": drawn}
    name = _one_of(sizes, "diameter", "radius", "gap", "mesh_unit")
    return sizes[name], unit_size(name, given[name])


def _drawn(settings: dict[str, Any]) -> "DrawnDie":
    from ...die.from_gmsh.reader import read_drawn_die

    annular = settings.get("geometry") == "annular"
    return read_drawn_die(settings["mesh"], settings.get("boundaries"), annular)


def _bore(si: dict[str, float], settings: dict[str, Any], length: float) -> float | None:
    """The mandrel's radius over the die's: 0 without one, and None if it is swept."""
    sizes = {
        n: si[n] / (k * length) for n, k in (("inner_diameter", 2), ("inner_radius", 1)) if n in si
    }
    if settings.get("geometry") != "annular":
        for name in sizes:
            raise InputError(f'{name} belongs to an annular die: set geometry = "annular".')
        return 0.0
    if sizes:
        return Die("annular", inner_radius=sizes[_one_of(sizes, *sizes)]).inner_radius
    if "inner_radius" not in settings and settings.get("mesh", "graded") not in ("graded", "paper"):
        return 1 - 2 * _drawn(settings).half_gap
    if isinstance(given := settings.get("inner_radius"), list):
        return None
    Die("annular", inner_radius=given).require_mandrel()
    return given


def with_first_pressure(quantities: dict[str, Any]) -> dict[str, Any]:
    listed = quantities.get("pressure_drop")
    return quantities | {"pressure_drop": listed[0]} if isinstance(listed, list) else quantities


def _mean_speed(name: str, si: dict[str, float], area: Callable[[str], float]) -> float:
    if name == "mean_speed":
        return si[name]
    return si[name] / (_need(si, "density", name) if name == "mass_flow_rate" else 1) / area(name)


def _one_of(given: dict[str, float], *names: str) -> str:
    found = [name for name in names if name in given]
    if len(found) > 1:
        raise InputError(f"{found[0]} and {found[1]} contradict each other. Give one of them.")
    if not found:
        raise InputError(f"A case with units needs one of: {', '.join(names)}.")
    return found[0]


def _need(si: dict[str, float], name: str, user: str) -> float:
    if not si.get(name):
        raise InputError(f"{user} needs {name} too.")
    return si[name]
