"""Those of a section's mirror lines that hold for its whole channel."""

import math
from dataclasses import replace

import numpy as np

from ..mirrors import Placement, placement_of
from ..section import Section
from .channel import Channel
from .rim_field import as_rows, half_gap_of

LIKE_LENGTH, LIKE_ENTRY = 5e-3, 1e-2  # a share of the land's length; half-gaps of the entry


def channel_placement(
    channel: Channel, size: float, tolerance: float, section: Section | None = None
) -> Placement:
    """The `placement_of` its exit or a `section`, without the mirrors that the channel lacks."""
    placement = placement_of(section or channel.exit, size, tolerance)
    kept = tuple(axis for axis in placement.mirrors if _is_mirror(channel, placement, axis))
    if kept == placement.mirrors:
        return placement
    if not kept:
        return replace(placement, mirrors=(), offset=0.0, asymmetry=0.0)
    # A single mirror is always the first axis.
    return replace(placement, mirrors=(1,), angle=placement.angle + math.pi / 2 * (kept == (0,)))


def _is_mirror(channel: Channel, placement: Placement, axis: int) -> bool:
    def image(points: np.ndarray) -> np.ndarray:
        flip = np.where(np.arange(2) == axis, -1, 1)
        return placement.to_drawing(placement.from_drawing(points) * flip)

    if channel.land_varies:
        lengths = channel.lengths
        theirs = lengths.nearest(image(as_rows(lengths.points)) @ [1, 1j])
        if np.abs(theirs / lengths.values - 1).max() > LIKE_LENGTH:
            return False
    if (entry := channel.drawn) is None:
        return True
    mirrored = entry.like([image(ring) for ring in entry.rings])
    return entry.distance(mirrored) < LIKE_ENTRY * half_gap_of(entry) + placement.offset
