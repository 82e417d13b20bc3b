"""Defeaturing: a fillet or a chamfer that is too small to matter is meshed as a corner."""

import numpy as np
import shapely

from ...meshing.basis import cross
from ...sections.drawn import turns

LEAST_TURN, MOST_TURN = np.radians([20, 125])  # beyond it, the corner would be far from the fillet
# Of the radius. The liquid is slow in an outer corner, and fastest beside an inner one: by trial,
# these give about the same error.
OUTER, INNER = 1.5, 0.4


def sharpened(rings: list[np.ndarray], radius: float) -> list[np.ndarray]:
    """The rings with a corner for each fillet below about that `radius`, if they stay a section.

    The corner is where the walls on either side would meet, so those keep their thickness.
    """
    found = [_sharpened(ring, radius) for ring in rings]
    return found if shapely.Polygon(found[0], found[1:]).is_valid else rings


def _sharpened(ring: np.ndarray, radius: float) -> np.ndarray:
    steps = np.roll(ring, -1, axis=0) - ring
    at_start = turns(np.vstack([ring[-1:], ring, ring[:1]]))
    at_end = np.roll(at_start, -1)
    # The vertex at either end of a fillet turns by only half as much as those within it.
    turn = np.minimum(
        np.maximum(abs(at_start), abs(at_end)), 2.2 * np.minimum(abs(at_start), abs(at_end))
    )
    limit = radius * np.where(at_start > 0, OUTER, INNER)
    tight = (np.linalg.norm(steps, axis=1) < limit * turn) & (at_start * at_end > 0)
    if tight.all():
        return ring
    order = np.roll(np.arange(len(ring)), -int(np.argmin(tight)))
    ring, kept = ring.copy(), np.ones(len(ring), dtype=bool)
    for run in np.split(order, np.flatnonzero(~tight[order])[1:]):
        before, beyond = run[0], (run[-1] + 1) % len(ring)  # the sides that are left
        vertices = np.append(run[1:], beyond)
        if len(run) > 1 and LEAST_TURN < abs(at_start[vertices].sum()) < MOST_TURN:
            way, other = steps[before], steps[beyond]
            ring[run[1]] += way * cross(ring[beyond] - ring[run[1]], other) / cross(way, other)
            kept[vertices[1:]] = False
    return ring[kept]
