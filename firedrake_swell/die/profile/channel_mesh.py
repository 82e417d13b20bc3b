"""A prism whose nodes before the lip follow a channel: its land, its taper and its reservoir."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from ...errors import InputError
from ...meshing.basis import corners, lagrange, lobatto
from ...meshing.prisms.elastic_motion import followed
from ...meshing.prisms.prism import Prism, stations_of
from ...meshing.prisms.section import SectionMesh
from ...meshing.prisms.smoothing import from_vertices
from ...meshing.prisms.transfinite import blended, stretched
from ...sections.channel.channel import Channel
from ...sections.channel.rim_field import as_rows, half_gap_of
from ...sections.mirrors import Placement
from .mesher import place_in
from .planes import compressed, graded_from_both_ends, graded_planes
from .taper import Lines, bulged, unfolded

# These are judgements.
MOST_BULGE = 0.6  # of the reservoir's length
# A side of a block is halved if the land's length along it strays from a cubic by this share, or
# changes by this factor. Both count that length with the half-gap added. So it is if the entry's
# rim strays by that share of its half-gap.
STRAY, CHANGE = 0.04, 2.2
ELASTIC_STEPS = 6


class TaperFolds(InputError):
    """The cells of a taper fold, on these blocks."""


class Grading(NamedTuple):
    """The planes that are `near` the lip and the `corner` of the land, and their `growth`."""

    near: list[float]
    corner: list[float]
    growth: float


class ChannelMesh:
    """Lays a `section` along a `channel`, in the frame and the unit of a `placement`.

    The channel's shape is taken on the `blocks` from which the section was cut. So thin layers of
    cells follow their blocks, and cannot fold by themselves. If they are a design's target, they
    are first moved `to_exit`.
    """

    def __init__(
        self,
        channel: Channel,
        placement: Placement,
        blocks: SectionMesh,
        section: SectionMesh,
        to_exit: Callable[[SectionMesh], SectionMesh] | None = None,
    ) -> None:
        self._channel, self._placement, self._cut = channel, placement, (blocks, section)
        self._blocks, self._section = blocks, section
        if to_exit and not channel.is_straight:
            self._blocks, self._section = self._deformed(blocks, section, to_exit(blocks))

    def cuts(self) -> list[tuple[float, float, float]]:
        """The sides of the rim that cannot follow the channel: the middle and half of each."""
        channel, blocks = self._channel, self._blocks
        if channel.is_straight or (channel.is_scaled and not channel.land_varies):
            return []
        matrix = lagrange(lobatto(blocks.degree + 1)[0], np.linspace(0, 1, 13))
        nodes, gap = blocks.points[blocks.walls], half_gap_of(channel.exit)
        points = matrix @ nodes
        exact, nodal = (channel.land_at(self._drawn(own)) + gap for own in (points, nodes))
        poor = np.abs(nodal @ matrix.T / exact - 1).max(axis=1) > STRAY
        poor |= exact.max(axis=1) > CHANGE * exact.min(axis=1)
        strays = np.linalg.norm(matrix @ self._moves(nodes) - self._moves(points), axis=-1)
        poor |= strays.max(axis=1) * self._placement.size > STRAY * half_gap_of(channel.entry)
        points = matrix @ self._cut[0].points[blocks.walls]
        sizes = np.linalg.norm(np.diff(points, axis=1), axis=-1).sum(axis=1) / 2
        return list(map(tuple, np.column_stack([points[:, 6], sizes])[poor].tolist()))

    @cached_property
    def entry(self) -> SectionMesh:
        """The section's mesh in the reservoir."""
        channel, blocks, section = self._channel, self._blocks, self._section
        if channel.is_scaled:
            centre = self._placement.from_drawing(channel.exit.centroid) * ~section.on_mirror
            return section.at(centre + channel.contraction * (section.points - centre))
        moves = self._moves(blocks.points[blocks.rim]) * ~blocks.on_mirror[blocks.rim]
        return self._deformed(blocks, section, stretched(blocks, moves))[1]

    def prism(self, grading: Grading, jet: np.ndarray) -> Prism:
        """The prism, with these planes for its `jet`."""
        channel, section, size = self._channel, self._section, self._placement.size
        slant = math.hypot(channel.taper, channel.opening) / size or section.half_gap
        near, corner, growth = grading
        land = graded_from_both_ends(near, corner, channel.longest_land / size, growth)
        taper = graded_planes(corner, slant, growth) / slant
        first = half_gap_of(channel.entry) / size
        reservoir = graded_planes([first], channel.reservoir / size, 2 * growth)
        # A flat step has no length of its own, so the straight prism gives it that of its wall.
        upstream = [land, land[-1] + slant * taper[1:], land[-1] + slant + reservoir[1:]]
        straight = Prism(section, np.append(-np.concatenate(upstream)[:0:-1], jet))
        points = self._nodes(land, taper, reservoir / reservoir[-1])[:0:-1]
        return Prism(section, straight.planes, points - straight.points[: straight.lip])

    def _deformed(
        self, blocks: SectionMesh, section: SectionMesh, moved: SectionMesh
    ) -> tuple[SectionMesh, SectionMesh]:
        """The `blocks` and their `section` when those are `moved`, or at least their rim is."""

        def following(own: SectionMesh) -> SectionMesh:
            return section.at(section.points + self._from_blocks @ (own.points - blocks.points))

        if (found := following(moved)).squareness().min() > 0:
            return moved, found
        # An elastic sheet spares the small cells.
        sheet = followed(blocks, moved.points[blocks.rim], ELASTIC_STEPS)
        finer = followed(section, found.points[section.rim], ELASTIC_STEPS)
        choices = (moved, found), (sheet, following(sheet)), (sheet, finer)
        return max(choices, key=lambda own: own[1].squareness().min())

    def _nodes(self, land: np.ndarray, taper: np.ndarray, reservoir: np.ndarray) -> np.ndarray:
        """The nodes from the lip back to the inlet. The last two parts have planes in shares."""
        channel, section, size = self._channel, self._section, self._placement.size
        plain = self._plain_lines()
        (starts, spans), degree = self._unfolded(plain), section.degree
        short, long = compressed(land, plain.starts.min()), land
        share = (plain.starts - short[-1]) / max(long[-1] - short[-1], 1e-9)
        in_land = short[:, None] + np.outer(long - short, np.minimum(share, 1))
        in_land += np.outer((land / land[-1]) ** 2, starts - in_land[-1])
        ends, behind = starts + spans, (1 - MOST_BULGE) * channel.reservoir / size
        inlet = max(channel.length / size, ends.max() + behind)
        planes = [in_land, starts + np.outer(taper[1:], spans)]
        planes.append(ends + np.outer(reservoir[1:], inlet - ends))
        x = -np.transpose([stations_of(line, degree) for line in np.concatenate(planes).T])
        opened = stations_of(np.concatenate([0 * land, taper[1:], 0 * reservoir[1:] + 1]), degree)
        across = section.points + opened[:, None, None] * (self.entry.points - section.points)
        return np.concatenate([x[..., None], across], axis=-1)

    def _plain_lines(self) -> Lines:
        channel, blocks, size = self._channel, self._blocks, self._placement.size
        at = self._drawn(blocks.points)
        values = np.column_stack([channel.land_at(at), channel.taper_at(at)])
        starts, spans = (self._from_blocks @ blended(blocks, values, values[blocks.rim])).T / size
        return Lines(np.maximum(starts, channel.shortest_land / size / 2), spans)

    def _unfolded(self, plain: Lines) -> Lines:
        channel, section, size = self._channel, self._section, self._placement.size
        angle, most = math.atan2(channel.opening, channel.taper), MOST_BULGE * channel.reservoir
        lines = bulged(plain, section, self.entry, angle, most / size)
        shapes = from_vertices(self._blocks)[:, np.unique(corners(self._blocks.cells, 2))]
        found = unfolded(
            lines, section, self.entry, self._from_blocks @ shapes, channel.taper / size
        )
        if isinstance(found, Lines):
            longer = (found.spans - plain.spans)[section.rim]
            if channel.land_varies or longer.max() < STRAY * section.half_gap:
                return found
            found = section.rim[[longer.argmax()]]
        where = self._placement.to_drawing(section.points[found.ravel()].mean(axis=0))
        raise TaperFolds(
            f"The taper cannot be meshed near {place_in(channel.exit, where)}: the entry does not "
            "cover the land there, or is too unlike it. Try a longer taper, or draw an entry that "
            "is more like the section."
        )

    @cached_property
    def _from_blocks(self) -> csr_array:
        """The matrix from values at the blocks' nodes to those at the section's."""
        blocks, section = self._cut
        cells = blocks.cells.ravel()
        by_cell = csr_array((np.ones(len(cells)), cells, np.arange(len(cells) + 1)))
        return blocks.sampler(section.points) @ by_cell

    def _moves(self, rim: np.ndarray) -> np.ndarray:
        """From these points of the exit's rim to the entry's."""
        placement, drawn = self._placement, self._drawn(rim)
        moves = self._channel.moves.nearest(drawn.ravel()).reshape(drawn.shape)
        return as_rows(moves) @ placement.turn.T / placement.size

    def _drawn(self, points: np.ndarray) -> np.ndarray:
        return self._placement.to_drawing(points) @ [1, 1j]
