"""The section that a case names, with its unit and its size, and any entry and land."""

import copy
import math
import os
import re
from collections.abc import Mapping
from functools import lru_cache
from typing import TYPE_CHECKING

from ...errors import InputError
from ..keys.typed import Drawing
from .quantities import Key, Measured, read_quantity, unit_size

if TYPE_CHECKING:
    from ...sections.channel.land import Land
    from ...sections.section import Section

# For a section that has no unit, each of these gives the shorter side of its box, or half of it.
SIZES = {"gap": 0.5, "diameter": 0.5, "radius": 1.0}


def section_of(drawing: Drawing, length: float | None = None) -> "Section | None":
    """The section, with the unit in which its H is `length` metres, if that is given."""
    if (name := drawing.section) is None:
        for flag in (flag for flag in ("layer", "pick") if getattr(drawing, flag) is not None):
            raise InputError(f"--{flag} applies only to the drawing of a --section.")
        return None
    return _read(name, drawing.layer, drawing.pick, length, *_stamp(name))


def entry_of(drawing: Drawing) -> "Section | str | None":
    """The entry's section, or the name of its shape. Messages name the entry's own flags."""
    if drawing == Drawing():
        return None
    from ...sections.named import is_named

    if drawing.section and is_named(drawing.section) and drawing == Drawing(drawing.section):
        return drawing.section
    try:
        entry = copy.copy(section_of(drawing))
    except InputError as error:
        raise InputError(_of_entry(str(error))) from None
    assert entry is not None
    entry.notes = [f"Of the entry: {_of_entry(note)}" for note in entry.notes]
    return entry


def _of_entry(message: str) -> str:
    return re.sub(r"--(section|layer|pick)\b", r"--entry-\1", message)


def land_of(name: str | None) -> "Land | None":
    return None if name is None else _read_land(name, *_stamp(name))


def _stamp(name: str) -> tuple[str, int | None]:
    return os.path.abspath(name), os.stat(name).st_mtime_ns if os.path.isfile(name) else None


@lru_cache(maxsize=8)
def _read_land(name: str, *_: object) -> "Land":
    from ...sections.channel.land import Land

    return Land.read(name)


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


def as_drawn(name: str, given: str, section: "Section | None", size: float | None) -> float:
    """A length with a unit, in that of the section's drawing. A case may give H's `size`, in m."""
    from ...sections.drawn import METRES

    length = read_quantity(name, given, key=Key("m", positive=False)).si
    if section and section.unit:
        return length / METRES[section.unit]
    if not (section and size):
        raise InputError(f"The section has no unit, so {name} must be a plain number too.")
    return length / size * section.half_size
