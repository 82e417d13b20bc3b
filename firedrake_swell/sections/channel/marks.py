"""A drawing of the die for its maker: the section, the entry, and the land's lengths as text."""

import numpy as np

from ..walls import walls_of
from ..writing import add_outlines, dxf_text, new_dxf
from .channel import Channel
from .land import Land
from .rim_field import half_gap_of

TITLE = "firedrake-swell: the land's lengths"
# Their names mark all but the first as annotation, so the file can be read as a section too.
COLOURS = {"SECTION": 7, "HIDDEN_ENTRY": 8, "LABELS_LAND": 1, "NOTES": 7}
LETTERS = 0.7  # their height, in half-gaps


def marked_places(channel: Channel) -> tuple[np.ndarray, np.ndarray]:
    """The places of its land's table, or else the middles of its walls; and the lengths there."""
    if isinstance(channel.land, Land):
        return channel.land.places, channel.land.lengths
    places = np.array([wall.record()["at"] for wall in walls_of(channel.exit)])
    return places, np.full(len(places), channel.land)


def length_text(length: float) -> str:
    return f"{float(f'{length:.3g}'):g}"


def dimensions_of(channel: Channel) -> dict[str, str]:
    """Its sizes as text, each under its title."""
    unit = f" {channel.exit.unit or ''}".rstrip()

    def span(*lengths: float) -> str:
        return " to ".join(dict.fromkeys(map(length_text, lengths))) + unit

    rows = {"exit": f"{channel.exit.width:.4g} x {channel.exit.height:.4g}{unit}"}
    rows["land"] = span(channel.shortest_land, channel.longest_land)
    if channel.is_straight:
        return rows
    tapers = channel.taper_at(channel.moves.points)
    return rows | {
        "taper": span(tapers.min(), tapers.max()) if channel.taper else "a flat step",
        "entry": f"{channel.entry.width:.4g} x {channel.entry.height:.4g}{unit}",
        "whole length": span(channel.length),
    }


def as_marked_dxf(channel: Channel, version: str = "R2000") -> str:
    from ezdxf.enums import TextEntityAlignment

    section, height = channel.exit, LETTERS * half_gap_of(channel.exit)
    height = min(height, max(section.width, section.height) / 30)
    document = new_dxf(section.unit, version)
    space, (outline, entry, labels, notes) = document.modelspace(), COLOURS
    for name, colour in COLOURS.items():
        document.layers.add(name, color=colour)
    add_outlines(document, section.rings, outline)
    add_outlines(document, [] if channel.is_straight else channel.entry.rings, entry)
    for place, length in zip(*marked_places(channel), strict=True):
        text = space.add_text(length_text(length), height=height, dxfattribs={"layer": labels})
        text.set_placement(tuple(place), align=TextEntityAlignment.MIDDLE_CENTER)
    left, bottom = np.vstack([section.rings[0], channel.entry.rings[0]]).min(axis=0)
    lines = [TITLE, "each figure is the length at its own middle, seen from the exit"]
    lines += [f"{name}: {text}" for name, text in dimensions_of(channel).items()]
    for number, line in enumerate(lines, 2):
        text = space.add_text(line, height=height, dxfattribs={"layer": notes})
        text.set_placement((left, bottom - 1.7 * height * number))
    return f"999\n{TITLE}\n{dxf_text(document)}"
