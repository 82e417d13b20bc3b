"""A prism whose nodes before the lip follow a channel: its land, its taper and its reservoir."""

import math
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import spsolve

from ...errors import InputError
from ...meshing.basis import differentiation, gauss, lagrange, lobatto
from ...meshing.prisms.elastic_motion import ElasticMotion
from ...meshing.prisms.prism import Prism, stations_of
from ...meshing.prisms.section import SectionMesh
from ...meshing.prisms.smoothing import smoothed
from ...sections.channel.channel import Channel
from ...sections.channel.rim_field import as_rows, half_gap_of
from ...sections.mirrors import Placement
from .mesher import place_in
from .planes import compressed, graded_from_both_ends, graded_planes

# These are judgements.
STEEP = math.radians(50)  # a wall that closes faster needs planes that bulge upstream
MOST_BULGE = 0.6  # of the reservoir's length
STRAIN_STEP, MOST_STEPS = 0.25, 16  # of the elastic motion to the entry, in local half-gaps
# A side of a cell is halved if the land's length along it strays from a cubic by this share, or
# changes by this factor. Both count that length with the half-gap added.
STRAY, CHANGE = 0.04, 2.2


class Grading(NamedTuple):
    """The planes that are `near` the lip and the `corner` of the land, and their `growth`."""

    near: list[float]
    corner: list[float]
    growth: float


class ChannelMesh:
    """Lays prisms in a `channel`, in the frame and the unit of a `placement`."""

    def __init__(self, channel: Channel, placement: Placement) -> None:
        self._channel, self._placement = channel, placement

    def cuts(self, section: SectionMesh) -> list[tuple[float, float, float]]:
        """The sides of the rim that are too long for the land: each one's middle, and half of it."""
        if not self._channel.land_varies:
            return []
        along = np.linspace(0, 1, 13)
        matrix, nodes = lagrange(lobatto(section.degree + 1)[0], along), section.points[section.walls]
        points, gap = matrix @ nodes, half_gap_of(self._channel.exit)
        exact, nodal = (self._channel.land_at(self._drawn(own)) + gap for own in (points, nodes))
        poor = np.abs(nodal @ matrix.T / exact - 1).max(axis=1) > STRAY
        poor |= exact.max(axis=1) > CHANGE * exact.min(axis=1)
        sizes = np.linalg.norm(np.diff(points, axis=1), axis=-1).sum(axis=1) / 2
        return list(map(tuple, np.column_stack([points[:, 6], sizes])[poor].tolist()))

    def prism(self, section: SectionMesh, grading: Grading, jet: np.ndarray) -> Prism:
        """The prism with this `section` at the lip, and the planes of the `jet`."""
        channel, size = self._channel, self._placement.size
        slant = math.hypot(channel.taper, channel.opening) / size or section.half_gap
        near, corner, growth = grading
        land = graded_from_both_ends(near, corner, channel.longest_land / size, growth)
        taper = graded_planes(corner, slant, growth) / slant
        width = 2 * half_gap_of(channel.entry) / size
        reservoir = graded_planes([width / 2], channel.reservoir / size, growth + 1)
        # A flat step has no length of its own, so the straight prism gives it that of its wall.
        upstream = [land, land[-1] + slant * taper[1:], land[-1] + slant + reservoir[1:]]
        straight = Prism(section, np.append(-np.concatenate(upstream)[:0:-1], jet))
        points = self._nodes(section, land, taper, reservoir / reservoir[-1])[:0:-1]
        prism = Prism(section, straight.planes, points - straight.points[: straight.lip])
        if (fold := _folded_at(prism)) is not None:
            where = place_in(channel.exit, self._placement.to_drawing(fold))
            raise InputError(
                f"The taper cannot be meshed near {where}: the entry does not cover the land there, "
                "or is too unlike it. Try a longer taper, or draw an entry that is more like the "
                "section."
            )
        return prism

    def _nodes(
        self, section: SectionMesh, land: np.ndarray, taper: np.ndarray, reservoir: np.ndarray
    ) -> np.ndarray:
        """The nodes from the lip back to the inlet. The last two parts have planes in shares."""
        channel, size, degree = self._channel, self._placement.size, section.degree
        moves = self._entry(section) - section.points
        shares = stations_of(taper, degree)
        across = section.points + shares[:, None, None] * moves
        back = (channel.land_at(self._drawn(across)) + shares[:, None] * channel.taper) / size

        short, long = (stations_of(own, degree) for own in (compressed(land, back[0].min()), land))
        share = (back[0] - short[-1]) / max(long[-1] - short[-1], 1e-9)
        bulge = self._bulge(section, across[-1], shares)
        in_land = short[:, None] + np.outer(long - short, share)
        in_land += np.outer(stations_of((land / land[-1]) ** 2, degree), bulge[0])
        back += bulge
        in_reservoir = back[-1] + np.outer(stations_of(reservoir, degree), channel.length / size - back[-1])
        x = -np.concatenate([in_land, back[1:], in_reservoir[1:]])
        across = across[[0] * (len(long) - 1) + [*range(len(shares))] + [-1] * (len(in_reservoir) - 1)]
        return np.concatenate([x[..., None], across], axis=-1)

    def _entry(self, section: SectionMesh) -> np.ndarray:
        """The section's nodes at the entry, to which they follow the rim as an elastic sheet."""
        channel, placement = self._channel, self._placement
        if channel.is_scaled:
            centre = placement.from_drawing(channel.exit.centroid) * ~section.on_mirror
            return centre + channel.contraction * (section.points - centre)
        start = section.points[section.rim]
        moves = as_rows(channel.moves.nearest(self._drawn(start)))
        moves = moves @ placement.turn.T / placement.size * ~section.on_mirror[section.rim]
        strain = math.log1p(channel.opening / half_gap_of(channel.exit))
        steps = int(np.clip(math.ceil(strain / STRAIN_STEP), 2, MOST_STEPS))
        motion, mesh = ElasticMotion(section), section
        for share in np.expm1(strain * np.arange(1, steps + 1) / steps) / (np.expm1(strain) or 1):
            mesh = motion.moved(mesh, start + (share if strain else 1) * moves)
        return (mesh if mesh.rule[0].min() > 0 else smoothed(mesh)).points

    def _bulge(self, section: SectionMesh, entry: np.ndarray, shares: np.ndarray) -> np.ndarray:
        """How far the planes of a steep taper bulge upstream, so as to halve its corners.

        They have the shape of the torsion function, whose slope at the wall is one on average.
        """
        channel, size = self._channel, self._placement.size
        if (angle := math.atan2(channel.opening, channel.taper)) <= STEEP:
            return np.zeros((len(shares), len(entry)))
        weights, _, slopes = section.rule
        stiffness = section.assembled(np.einsum("cq,cqan,cqam->cnm", weights, slopes, slopes))
        inner, shape = ~np.isin(np.arange(len(entry)), section.rim), np.zeros(len(entry))
        shape[inner] = spsolve(stiffness[inner][:, inner].tocsc(), section.masses[inner])
        gaps = section.half_gap + shares * (section.at(entry).half_gap - section.half_gap)
        depths = math.tan(angle / 2) * gaps * shape.max() / section.half_gap**2
        depths *= min(MOST_BULGE * channel.reservoir / size / depths[-1], 1)
        return np.outer(depths, shape / shape.max())

    def _drawn(self, points: np.ndarray) -> np.ndarray:
        return self._placement.to_drawing(points) @ [1, 1j]


def _folded_at(prism: Prism) -> np.ndarray | None:
    """A place (y, z) of the section behind which a cell is inside out."""
    count = prism.section.degree + 1
    values = lagrange(lobatto(count)[0], gauss(count)[0])
    slopes = values @ differentiation(count)
    cells = prism.by_slab(prism.points)[: prism.lip // prism.section.degree]
    tangents = [
        np.einsum("ai,bj,ck,snijkx->snabcx", *matrices, cells, optimize=True)
        for matrices in ([slopes if k == axis else values for k in range(3)] for axis in range(3))
    ]
    volumes = (np.cross(tangents[0], tangents[1]) * tangents[2]).sum(axis=-1).min(axis=(0, 2))
    if volumes.min() > 0:
        return None
    return prism.section.points[prism.section.cells[np.unravel_index(volumes.argmin(), volumes.shape)]]
