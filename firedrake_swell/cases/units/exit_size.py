"""The size of the die's exit in a case with units, which gives H."""

import math
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, NamedTuple

from ...die.shape import Die
from ...errors import InputError
from ..keys.typed import Drawing, PlainKeys
from .quantities import Measured, Quantities, needed, one_of, unit_size
from .section_size import half_size, section_of

if TYPE_CHECKING:
    from ...die.from_gmsh.reader import DrawnDie


class Exit(NamedTuple):
    """H in metres, and the unit to report lengths in. `area(key)` is in square metres.

    It is a function, since a slit's area needs its width only if some key, such as a rate, asks.
    """

    length: float
    unit: tuple[str, float]
    area: Callable[[str], float]


def exit_of(quantities: Quantities, plain: PlainKeys) -> Exit:
    if plain.drawing.section is not None or plain.geometry == "profile":
        return _of_profile(quantities.measured, plain.drawing)
    given, si = quantities.measured, quantities.si
    if "section_unit" in given:
        raise InputError("section_unit applies only to a profile's section.")
    is_round = plain.geometry in ("round", "annular")
    others = (
        ("gap", "width", "reservoir_gap")
        if is_round
        else ("diameter", "radius", "reservoir_diameter")
    )
    for name in (name for name in others if name in given):
        geometry = "planar" if is_round else "round"
        raise InputError(f'{name} belongs to a {geometry} die: set geometry = "{geometry}".')
    length, unit = _half_width(given, plain)
    bore = _bore(si, plain, length)

    def area(user: str) -> float:
        if bore is None:
            raise InputError(
                f"Beside a {user}, sweep inner_diameter, so that the mean speed follows."
            )
        if is_round:
            return math.pi * length**2 * (1 - bore**2)
        return 2 * length * needed(si, "width", user)

    return Exit(length, unit, area)


def _of_profile(given: Mapping[str, Measured], drawing: Drawing) -> Exit:
    foreign = ("width", "mesh_unit", "inner_diameter", "reservoir_gap", "reservoir_diameter")
    for name in (name for name in foreign if name in given):
        raise InputError(f"{name} does not apply to a profile, which its section describes.")
    if (section := section_of(drawing)) is None:
        raise InputError("A profile die needs its section: a named shape, or a drawing.")
    length, unit = half_size(given, section)
    return Exit(length, unit, lambda _: section.area * (length / section.half_size) ** 2)


def _half_width(given: Mapping[str, Measured], plain: PlainKeys) -> tuple[float, tuple[str, float]]:
    sizes = {name: given[name].si / 2 for name in ("diameter", "gap") if name in given}
    sizes |= {name: given[name].si for name in ("radius",) if name in given}
    if "mesh_unit" in given:
        if not plain.numerics.reads_a_mesh:
            raise InputError("mesh_unit applies only to a mesh that is read from a file.")
        drawn = _drawn(plain).scale * given["mesh_unit"].si
        for name, size in sizes.items():
            if not math.isclose(size, drawn, rel_tol=1e-4):
                raise InputError(
                    f"{name} contradicts the mesh, whose exit is {2 * drawn:g} m across. "
                    f"Check mesh_unit, or leave {name} out."
                )
        sizes = {"mesh_unit": drawn}
    name = one_of(sizes, "diameter", "radius", "gap", "mesh_unit")
    return sizes[name], unit_size(given[name])


def _drawn(plain: PlainKeys) -> "DrawnDie":
    from ...die.from_gmsh.reader import read_drawn_die

    numerics = plain.numerics
    return read_drawn_die(numerics.mesh, numerics.boundaries, plain.geometry == "annular")


def _bore(si: dict[str, float], plain: PlainKeys, length: float) -> float | None:
    """The mandrel's radius over the die's: 0 without one, and None if it is swept."""
    keys = ("inner_diameter", 2), ("inner_radius", 1)
    sizes = {name: si[name] / (radii * length) for name, radii in keys if name in si}
    if plain.geometry != "annular":
        for name in sizes:
            raise InputError(f'{name} belongs to an annular die: set geometry = "annular".')
        return 0.0
    if sizes:
        return Die("annular", inner_radius=sizes[one_of(sizes, *sizes)]).inner_radius
    if plain.inner_radius is None and plain.numerics.reads_a_mesh:
        return 1 - 2 * _drawn(plain).half_gap
    if "inner_radius" in plain.swept:
        return None
    Die("annular", inner_radius=plain.inner_radius).require_mandrel()
    return plain.inner_radius
