"""A drawing's line work, sorted into outlines, exploded annotation and loose lines."""

from functools import cached_property

import numpy as np
import shapely

from ..drawn import is_closed
from ..filling import lines_in
from ..overlaps import check_region_count, check_regions, crossing_pairs, near_pairs, segments_of
from .exploded import cross_lines, dimension_lines, hatch_lines
from .faces import Arrangement, arrangement
from .lettering import strip_lettering
from .network import ROUND_OFF, Network, nearest_feet


class Sheet:
    """A drawing's edges, sorted. Outlines are attached at both ends, or close by crossing.

    A centre line or an extension line has a free end, and so divides nothing that it crosses.

    Attributes
    ----------
    dimensions, hatching, outlines, loose
        Numbers of the `network`'s edges.
    trimmed
        The outlines that loose edges close, without what overshoots.
    """

    def __init__(self, lines: list[np.ndarray]) -> None:
        lines = list({line.tobytes(): line for line in lines}.values())
        # A shape that is both filled and stroked is there twice.
        check_region_count(sum(map(is_closed, lines)) // 2)
        crossing_pairs(lines)  # for their limit
        self.network = network = Network(lines)
        check_regions(len(network.places), network.ends)
        self.dimensions = dimension_lines(network)
        rest = set(range(len(network.edges))) - self.dimensions
        attached = network.attached(rest)
        self.hatching = hatch_lines(network, attached)
        self.outlines = network.attached(attached - self.hatching) if self.hatching else attached
        self.loose = rest - self.hatching - self.outlines
        self.trimmed = self._closed_by_crossing()

    def edges(self, members: set[int]) -> list[np.ndarray]:
        return [self.network.edges[k] for k in sorted(members)]

    @cached_property
    def regions(self) -> Arrangement:
        return self._regions_of(self.outlines)

    def _regions_of(self, members: set[int]) -> Arrangement:
        regions = arrangement(self.network.lines(members) + self.trimmed)
        strip_lettering(regions)
        return regions

    def undivided(self) -> tuple[Arrangement, set[int]]:
        """The regions without the lines that only run across them, and those lines."""
        if across := cross_lines(self.network, self.outlines):
            rest = self.network.attached(self.outlines - across)
            whole = self._regions_of(rest)
            if whole.covered > (1 - 1e-3) * self.regions.covered:
                return whole, across
        return self.regions, set()

    def _across_outlines(self, order: np.ndarray) -> set[int]:
        """The edges in `order` that meet an outline anywhere but at their own ends."""
        segments, owners = segments_of([self.network.edges[k] for k in order])
        inwards = 0.01 * np.diff(segments, axis=1) * [[1], [-1]]
        lines = shapely.linestrings(segments + inwards)
        outlines = shapely.linestrings(segments_of(self.edges(self.outlines))[0])
        one, other = near_pairs(lines, outlines)
        return set(order[owners[one[shapely.intersects(lines[one], outlines[other])]]].tolist())

    def _closed_by_crossing(self) -> list[np.ndarray]:
        network, order = self.network, np.array(sorted(self.loose))
        if not self.loose:
            return []
        # The centre lines of four holes enclose a rectangle, which is no fifth.
        members = self.loose - (self._across_outlines(order) if self.outlines else set())
        found, at = arrangement(network.lines(members)), network.meeting(members)
        # A centre line is free at both ends, and one that bounds a region seldom is.
        free = {k for k in members if all(len(at[end]) == 1 for end in network.ends[k])}
        if free and len(found.faces) > 1:
            fewer = arrangement(network.lines(members - free))
            found = fewer if fewer.covered > (1 - 1e-3) * found.covered else found
        rings = [ring for face in found.faces for ring in lines_in(face.polygon.boundary)]
        middles = segments_of(rings)[0].mean(axis=1)
        segments, owners = segments_of(self.edges(self.loose))
        reaches = np.full(len(middles), 1e3 * ROUND_OFF * network.size)
        self.loose -= set(order[owners[nearest_feet(middles, reaches, segments)[1]]].tolist())
        return rings
