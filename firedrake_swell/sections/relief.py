"""A section whose inner corners are such as a jet can have."""

import numpy as np
import shapely

from .loops import rings_of
from .section import Section

# A fillet that misses its corner by d is sunk by this share of d. It then misses the corner by as
# much as it cuts into the walls beside it.
SUNK = 0.6
BLENDING = 2.5  # radii from the fillet, at which the walls are back in place
SLIGHT = 0.03  # a corner that a fillet misses by less, in radii, is left as it is


def relieved(section: Section, radius: float) -> Section:
    """The section with a sunk fillet of that `radius` in each inner corner that is sharper.

    The liquid is fastest beside an inner corner of a die, and spreads as it slows. So the jet has a
    fillet there, even if the die has a knife's edge.
    """
    polygon = section.polygon
    closed = polygon.buffer(radius, quad_segs=90).buffer(-radius, quad_segs=90)
    sinks, fills = [], []
    for fill in shapely.get_parts(closed - polygon.buffer(1e-3 * radius, join_style="mitre")):
        arc = shapely.line_merge(fill.boundary & closed.boundary.buffer(1e-6 * radius))
        points = shapely.points(shapely.get_coordinates(fill))
        depths = shapely.distance(points, arc)
        # A slot that is narrower than the fillet would be filled, and is better left alone.
        if len(depths) and SLIGHT * radius < depths.max() < 1.5 * radius and fill.area < radius**2:
            corner, middle = np.array(shapely.shortest_line(points[depths.argmax()], arc).coords)
            sinks.append((middle, SUNK * (corner - middle)))
            fills.append(fill.buffer(radius / 2))
    if not sinks:
        return section
    filled = polygon | (closed & shapely.union_all(fills))
    rings = rings_of(filled.simplify(2e-5 * radius).segmentize(radius / 10))
    for ring in rings:
        moves = [
            np.cos(
                np.pi / 2 * np.minimum(np.linalg.norm(ring - at, axis=1) / (BLENDING * radius), 1)
            )[:, None]
            ** 2
            * way
            for at, way in sinks
        ]
        ring += sum(moves)
    return section.like(rings)
