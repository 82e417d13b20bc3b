"""The section that a case names, with its unit and its size."""

import copy
import math
import os
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

from ...errors import InputError
from ..keys.typed import Drawing
from .quantities import Key, Measured, read_quantity, unit_size

if TYPE_CHECKING:
    from ...sections.section import Section

# For a section that has no unit, each of these gives the shorter side of its box, or half of it.
SIZES = {"gap": 0.5, "diameter": 0.5, "radius": 1.0}


def section_of(drawing: Drawing, length: float | None = None) -> "Section | None":
    """The section, with the unit in which its H is `length` metres, if that is given."""
    if (name := drawing.section) is None:
        for flag in (flag for flag in ("layer", "pick") if getattr(drawing, flag) is not None):
            raise InputError(f"--{flag} applies only to the drawing of a --section.")
        return None
    changed = os.stat(name).st_mtime_ns if os.path.isfile(name) else None
    return _read(name, drawing.layer, drawing.pick, length, os.path.abspath(name), changed)


@lru_cache(maxsize=8)
def _read(
    name: str, layer: str | None, pick: str | None, length: float | None, *stamp: object
) -> "Section":
    """Read a section, with a cache: a case is resolved many times, and a drawing is slow."""
    from ...sections.drawn import METRES
    from ...sections.named import is_named
    from ...sections.section import Section

    if length is None:
        return Section.read(name, layer, pick)
    section = copy.copy(_read(name, layer, pick, None, *stamp))
    if is_named(name):  # it has no size of its own
        section = section.transformed(length / METRES["mm"])
    one = length / section.half_size
    section.unit = next((unit for unit, size in METRES.items() if math.isclose(size, one)), None)
    return section


def half_size(given: Mapping[str, Measured], section: "Section") -> tuple[float, tuple[str, float]]:
    """H in metres, and the unit to report lengths in."""
    from ...sections.drawn import METRES

    unit = (section.unit, METRES[section.unit]) if section.unit else None
    if "section_unit" in given:
        unit = unit_size(given["section_unit"])
    one = given["section_unit"].si if "section_unit" in given else unit and unit[1]
    sizes = {name: share * given[name].si for name, share in SIZES.items() if name in given}
    if one and unit:
        for name in (
            n for n in sizes if not math.isclose(sizes[n], one * section.half_size, rel_tol=1e-3)
        ):
            raise InputError(
                f"{name} contradicts the drawing, whose shorter side is "
                f"{2 * one * section.half_size:g} m. Leave {name} out, or give section_unit."
            )
        return one * section.half_size, unit
    if len(sizes) != 1:
        raise InputError(
            f'{section.name} has no unit of its own. Give section_unit, as in "mm", or its shorter '
            "side as one of gap or diameter."
        )
    ((name, size),) = sizes.items()
    return size, unit_size(given[name])


def section_in_its_unit(written: Mapping[str, object]) -> "Section":
    """The section of a case that may give no more than its drawing and its size."""
    drawing = Drawing.of(written)
    if (section := section_of(drawing)) is None:
        raise InputError("Give a --section: a drawing, or a named shape.")
    sizes = {name: written[name] for name in ("section_unit", *SIZES) if name in written}
    given = {n: read_quantity(n, text) for n, text in sizes.items() if not isinstance(text, list)}
    return section_of(drawing, half_size(given, section)[0] if given else None) or section


def corner_radius_in(section: "Section | None", given: float | str | None) -> float | None:
    """The `given` corner radius, in the unit of the section's drawing."""
    if not isinstance(given, str):
        return given
    from ...sections.drawn import METRES

    radius = read_quantity("corner_radius", given, key=Key("m", positive=False))
    if not (section and section.unit):
        raise InputError("The section has no unit, so corner_radius must be a plain number too.")
    return radius.si / METRES[section.unit]
