"""What goes to the shop: the die's section, its land, and its channel as a solid."""

import logging
from pathlib import Path
from typing import TYPE_CHECKING

from ...errors import InputError, SolverError
from ..extrudate import SwellSolution
from ..safe_writing import replacing
from .signed import signed_path

if TYPE_CHECKING:
    from ...sections.channel.channel import Channel

log = logging.getLogger(__name__)

OF_DESIGN, LAND = ("die.csv", "die.dxf", "die.svg"), "land.csv"
MARKED, STEP, STL = SIGNED = ("land.dxf", "die.step", "die.stl")


def write_die(
    solution: SwellSolution, folder: Path, length: tuple[float, str] | None, dxf_version: str
) -> None:
    """Write a design's die, if it has a section; or the channel of a profile that has an entry.

    `length` is the die's own H, and its unit.
    """
    designed, profile = (
        solution.die_width is not None and solution.geometry != "planar",
        solution.profile,
    )
    if not (designed or (profile and profile.channel and not profile.channel.is_straight)):
        return
    from ...sections.channel.marks import as_marked_dxf

    channel = channel_of(solution, length)
    for name in OF_DESIGN * designed:
        with replacing(folder / name) as path:
            channel.exit.save(path, dxf_version)
    if designed and solution.land:
        with replacing(folder / LAND) as path:
            solution.land.save(path)
    with replacing(signed_path(folder, MARKED)) as path:
        path.write_text(as_marked_dxf(channel, dxf_version), "utf-8")
    _write_solid(channel, folder)


def channel_of(solution: SwellSolution, length: tuple[float, str] | None = None) -> "Channel":
    """The channel of a profile, or of a round or annular die whose H is that `length`."""
    from ...sections.channel.channel import Channel
    from ...sections.drawn import METRES
    from ...sections.section import Section

    inputs = solution.inputs
    if profile := solution.profile:
        return profile.channel_or(inputs["die_length"])
    size, unit = length or (solution.die_width or 1.0, "")
    circle, bore = size * Section.read("circle").rings[0], inputs.get("inner_radius")
    holes, ratio = [bore * circle] if bore else [], inputs["contraction"]
    die = Section(circle, holes, unit if unit in METRES else None)
    entry = die.like([ratio * circle, *holes]) if bore and ratio > 1 else None
    lengths = inputs["taper_length"], inputs.get("reservoir_length") or 3 * ratio
    taper, reservoir = (size * own for own in lengths)
    return Channel(
        die, size * inputs["die_length"], 1.0 if entry else ratio, entry, taper, reservoir
    )


def _write_solid(channel: "Channel", folder: Path) -> None:
    from ...sections.channel.solid import Solid

    try:
        solid = Solid(channel)
    except (InputError, SolverError) as error:  # the rest is still worth having
        log.warning("%s", error)
        return
    for name, save in ((STEP, solid.save_step), (STL, solid.save_stl)):
        with replacing(signed_path(folder, name)) as path:
            save(path)
