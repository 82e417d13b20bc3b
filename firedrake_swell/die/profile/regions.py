"""What the columns leave of a section: its junctions, tips and compact parts."""

from typing import NamedTuple

import numpy as np
import shapely

from .loops import Loop, Span
from .rim import Rim

Vertex = tuple[Loop, float]


class Cut(NamedTuple):
    """The end of a column, straight across its wall. `beside` is one of the column's spans."""

    start: Vertex
    end: Vertex
    beside: Span

    def at(self, share: np.ndarray | float) -> np.ndarray:
        start, end = (loop.at(distance) for loop, distance in (self.start, self.end))
        return start + np.multiply.outer(share, end - start)

    @property
    def length(self) -> float:
        return float(np.linalg.norm(self.at(1) - self.at(0)))


Side = Span | Cut
Region = tuple[tuple[Side, ...], ...]
"""The sides of its outline, and then those of each hole, with the liquid on their left."""


def regions_of(rim: Rim) -> list[Region]:
    ends = {span: _ends(span) for span in rim.spans()}
    onward: dict[Vertex, tuple[Side, Vertex]] = {
        start: (span, end) for span, (start, end) in ends.items() if span not in rim.opposite
    }
    cuts = {(ends[other][0], ends[span][1]): span for span, other in rim.opposite.items()}
    for (start, end), span in cuts.items():
        if (end, start) not in cuts:
            onward[start] = Cut(start, end, span), end
    cycles: list[tuple[Side, ...]] = []
    while onward:
        vertex, sides = next(iter(onward)), []
        while vertex in onward:
            side, vertex = onward.pop(vertex)
            sides.append(side)
        cycles.append(tuple(sides))
    shares = np.linspace(0, 1, 16, endpoint=False)
    rings = [shapely.LinearRing(np.vstack([s.at(shares) for s in cycle])) for cycle in cycles]
    filled = {k: shapely.Polygon(ring) for k, ring in enumerate(rings) if ring.is_ccw}
    regions = {k: [cycles[k]] for k in filled}
    for cycle, ring in zip(cycles, rings, strict=True):
        if not ring.is_ccw:
            inside = shapely.Point(ring.coords[0])
            nearest = min(filled, key=lambda k: (filled[k].distance(inside), filled[k].area))
            regions[nearest].append(cycle)
    return [tuple(region) for region in regions.values()]


def _ends(span: Span) -> tuple[Vertex, Vertex]:
    loop = span.loop
    return (loop, span.start), (loop, span.end if span.end < loop.length else loop.breaks[0])
