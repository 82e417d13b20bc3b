"""The angle at which a free surface leaves its lip."""

import numpy as np

from ....die.boundaries import INNER_SURFACE
from ....results.solution import Solution


def lip_angles(solution: Solution, beyond: float = 0.0) -> list[float]:
    """For each surface, in degrees from the flow's direction, and positive if the jet swells.

    It is that of the chord across the first facet, or to the first vertex `beyond` that distance.
    """
    angles = []
    for label in solution.surface_labels:
        vertices = solution.outline(label, 2) @ [1, 1j]
        lip = vertices[np.abs(vertices.real).argmin()]
        chords = vertices[np.abs(vertices - lip) > beyond] - lip
        angle = np.angle(chords[np.abs(chords).argmin()], deg=True) if len(chords) else 0.0
        angles.append(float(-angle if label == INNER_SURFACE else angle))
    return angles
