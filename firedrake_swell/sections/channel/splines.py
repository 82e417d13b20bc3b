"""A channel's walls as ruled B-spline surfaces: least squares, with knots where they are needed."""

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline, make_lsq_spline

from .channel import Channel
from .rim_field import half_gap_of

CORNER = np.radians(12)  # a smaller turn of the rim is within a face
# In half-gaps: how closely the land's section is followed, and how closely all else is.
OF_EXIT, OF_ENTRY = 2e-3, 1e-2
SHORTEST_TAPER = 1e-3  # half-gaps, so that no face of a flat step is without area
MOST_SPANS = 4  # of a face: CAD programs integrate one with many knots badly
SAMPLES = 8  # along each side of the rim


class Face(NamedTuple):
    """B-spline curves from corner to corner, which share their `degree` and their `knots`.

    `poles` has the control points of each: at the exit, and at each edge from there to the inlet.
    """

    degree: int
    knots: np.ndarray
    poles: np.ndarray


def faces_of(channel: Channel) -> list[list[Face]]:
    """For each ring of the section, its faces in turn."""
    gap, found = half_gap_of(channel.exit), []
    for edges in channel.edges(SHORTEST_TAPER * gap):
        errors = gap * np.array([OF_EXIT, *[OF_ENTRY] * (edges.shape[1] - 1)])
        corners = _corners(edges)
        ends = np.append(corners[1:], corners[0] + len(edges))
        runs = (
            np.arange(start, end + 1) % len(edges) for start, end in zip(corners, ends, strict=True)
        )
        found.append([face for run in runs for face in _cut_up(_fitted(edges[run], errors))])
    return found


def _cut_up(face: Face) -> list[Face]:
    """The same surface, as faces of a few spans. Interpolation gives each one's poles exactly."""
    degree, breaks = face.degree, np.unique(face.knots)
    spline, found = BSpline(face.knots, face.poles.swapaxes(0, 1), degree), []
    for spans in np.array_split(
        np.arange(len(breaks) - 1), math.ceil((len(breaks) - 1) / MOST_SPANS)
    ):
        knots = np.pad(breaks[spans[0] : spans[-1] + 2], degree, "edge")
        at = np.convolve(knots[1:-1], np.full(degree, 1 / degree), "valid").clip(*knots[[0, -1]])
        poles = make_interp_spline(at, spline(at), degree, knots).c
        found.append(Face(degree, knots, poles.swapaxes(0, 1)))
    return found


def _corners(edges: np.ndarray) -> np.ndarray:
    """Where the exit or the entry has one. A smooth ring is cut in two, as CAD programs prefer."""
    points = edges[:, [0, -1], 1:] @ [1, 1j]
    steps = np.roll(points, -1, axis=0) - points
    turns = np.abs(np.angle(steps * np.roll(steps, 1, axis=0).conj())).max(axis=1)
    if len(corners := np.flatnonzero(turns > CORNER)) > 1:
        return corners
    return np.sort((turns.argmax() + np.array([0, len(edges) // 2])) % len(edges))


def _fitted(edges: np.ndarray, errors: np.ndarray) -> Face:
    along = np.append(0, np.cumsum(np.linalg.norm(np.diff(edges[:, 0], axis=0), axis=1)))
    polyline = Face(1, np.concatenate([[0], along, along[-1:]]), edges.swapaxes(0, 1))
    share = (along / along[-1])[:, None, None]
    if (np.abs(edges - (1 - share) * edges[0] - share * edges[-1]) < errors[:, None] / 10).all():
        return Face(1, along[[0, 0, -1, -1]], polyline.poles[:, [0, -1]])
    places = np.linspace(0, len(edges) - 1, SAMPLES * (len(edges) - 1) + 1)
    at, *columns = (
        np.interp(places, np.arange(len(edges)), column)
        for column in (along, *edges.reshape(len(edges), -1).T)
    )
    values, cuts = np.transpose(columns), np.array([0, len(at) - 1])
    weights = np.where(np.isin(np.arange(len(at)), cuts), 1e3, 1.0)
    while True:
        knots = np.pad(at[cuts], 3, "edge")
        spline = make_lsq_spline(at, values, knots, 3, weights)
        misses = (np.abs(spline(at) - values) / errors.repeat(3)).max(axis=1)
        poor = np.maximum.reduceat(misses, cuts[:-1]) > 1
        if not poor.any():
            poles = spline.c.reshape(-1, *edges.shape[1:])
            poles[[0, -1]] = edges[[0, -1]]
            return Face(3, knots, poles.swapaxes(0, 1))
        if not (poor := poor & (np.diff(cuts) >= 4)).any():
            return polyline
        cuts = np.union1d(cuts, ((cuts[:-1] + cuts[1:]) // 2)[poor])
