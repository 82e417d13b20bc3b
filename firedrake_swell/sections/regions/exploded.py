"""Dimensions and hatching that have been exploded into plain lines, known by their shape."""

import cmath
import math
from collections.abc import Iterator
from itertools import combinations
from typing import NamedTuple

import numpy as np

from ..overlaps import segments_of
from .network import Network, nearest_feet

# ISO 129 has arrowheads of 30 and 90 degrees, and CAD programs those of 19 too.
SHARPEST, BLUNTEST, SLENDER = (math.radians(degrees) for degrees in (8, 92, 40))
BLUNTEST_CLOSED = math.radians(55)  # an equilateral triangle is more likely a hole
ALONG = math.radians(6)  # between an arrowhead and its line, which may be an arc
LONGEST_ARROW = 0.25  # of the drawing's size
FEWEST_HATCH_LINES = 4


class Arrowhead(NamedTuple):
    """A dimension's arrowhead. `axis` runs from its tip to the middle of its base."""

    tip: int
    axis: complex
    angle: float
    edges: list[int]


def dimension_lines(network: Network) -> set[int]:
    """Arrowheads, and the lines that they stand on. Extension lines then have free ends."""
    at = network.meeting(range(len(network.edges)))
    heads = list(_arrowheads(network, at))
    if not heads:
        return set()
    axes = np.array([head.axis for head in heads])
    bases = network.places[[head.tip for head in heads]] @ [1, 1j] + axes
    segments, owners = segments_of(network.edges)
    pairs = nearest_feet(np.column_stack([bases.real, bases.imag]), 0.1 * abs(axes), segments)
    ways = np.diff(segments[pairs[1]] @ [1, 1j])[:, 0]
    along = np.abs(np.sin(np.angle(ways / axes[pairs[0]]))) < ALONG
    found = set[int]()
    for n, shaft in set(
        zip(pairs[0][along].tolist(), owners[pairs[1][along]].tolist(), strict=True)
    ):
        head = heads[n]
        tips = network.places[network.ends[shaft]] @ [1, 1j]
        ends_there = np.abs(tips - (bases[n] - head.axis / 2)).min() < 0.7 * abs(head.axis)
        # One that stands outside its extension lines has the line running on through it.
        others = {*at[head.tip], *network.resting.get(head.tip, ())} - {*head.edges, shaft}
        outside = others and head.angle < SLENDER and abs(head.axis) < 0.1 * network.size
        if (ends_there or outside) and network.lengths[shaft] > 0.5 * abs(head.axis):
            found |= {shaft, *head.edges}
    return found


def _arrowheads(network: Network, at: dict[int, list[int]]) -> Iterator[Arrowhead]:
    """The pairs of equal short barbs whose far ends are free, or joined only by a base."""
    short = (network.straight & (network.lengths < LONGEST_ARROW * network.size)).tolist()
    spans = network.spans.tolist()
    for tip, edges in at.items():
        for one, other in combinations([k for k in edges[:12] if short[k]], 2):
            a, b = (spans[k] if network.ends[k][0] == tip else -spans[k] for k in (one, other))
            if abs(abs(a) - abs(b)) > 0.03 * abs(a):
                continue
            if SHARPEST < (angle := abs(cmath.phase(a / b))) < BLUNTEST:
                beyond = [set(at[sum(network.ends[k]) - tip]) - {k} for k in (one, other)]
                if beyond[0] == beyond[1] and len(beyond[0]) <= (angle < BLUNTEST_CLOSED):
                    yield Arrowhead(tip, (a + b) / 2, angle, [one, other, *beyond[0]])


def cross_lines(network: Network, members: set[int]) -> set[int]:
    """The straight edges that only run across a region: they end on others, and in no corner."""
    at, found = network.meeting(members), set()
    for k in (k for k in members if network.straight[k]):
        counts = [len(at[end]) for end in network.ends[k]]
        if 1 in counts and 2 not in counts:
            found.add(k)
    return found


def hatch_lines(network: Network, members: set[int]) -> set[int]:
    """Families of cross lines that are oblique, parallel and evenly spaced."""
    across, found = np.array(sorted(cross_lines(network, members)), dtype=int), set[int]()
    angles = np.angle(network.spans) % math.pi
    across = across[np.abs(np.sin(2 * angles[across])) > 0.07]
    across = across[np.argsort(angles[across])]
    starts = network.places[np.reshape(network.ends, (-1, 2))[:, 0]] @ [1, 1j]
    at = network.meeting(members)
    for family in np.split(across, np.flatnonzero(np.diff(angles[across]) > 0.01) + 1):
        if len(family) < FEWEST_HATCH_LINES:
            continue
        angle = angles[family[network.lengths[family].argmax()]]
        gaps = np.diff(np.sort((starts[family] * cmath.rect(1, -angle)).imag))
        gaps = gaps[gaps > 0.02 * np.quantile(gaps, 0.9)]
        if len(gaps) < FEWEST_HATCH_LINES - 1:
            continue
        if np.mean(np.abs(gaps / np.median(gaps) - 1) < 0.03) > 0.6:
            parallel = np.flatnonzero(network.straight & (np.abs(angles - angle) < 0.01)).tolist()
            # One of them may happen to run from corner to corner.
            between = (k for k in parallel if all(len(at[end]) > 2 for end in network.ends[k]))
            found |= {*family.tolist(), *between}
    return found
