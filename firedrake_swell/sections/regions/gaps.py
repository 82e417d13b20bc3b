"""Outlines that fail to close. To leave one out would have its hole pass for the section."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ...errors import place
from ..drawn import extent
from ..overlaps import groups, line_strings
from .network import Network, close_pairs

NEAR_MISS = 0.03  # of the drawing's size: free ends this close were meant to meet
# A loose line that turns by more is taken for a piece of an outline, and not for a leader.
STRAY_TURN = math.radians(100)
# A line of at least so many pieces, with gaps for this share of its length, is an exploded dash.
DASHES, DASHED = 6, 0.08
NEARLY_CLOSED = 0.25  # its gaps over its length
# An open outline matters from this share of the section's size. Outside the section it must also
# have one of these shares of its area: if it is nearly closed, or else if it ends at the section.
HOLE, SPECK_AREA, ADJOINING = 0.03, 0.02, 0.2
SURROUNDED = 0.75  # of all directions


class Gap(NamedTuple):
    """A gap between two `ends`: a `share` of the length of an outline around `area`."""

    ends: np.ndarray
    area: shapely.Geometry
    share: float
    tips: np.ndarray

    @property
    def message(self) -> str:
        return (
            f"The outline is open: it ends at {place(self.ends[0])}, and the nearest other end is "
            f"at {place(self.ends[1])}."
        )


def open_outlines(network: Network, loose: set[int]) -> list[Gap]:
    """The outlines that `loose` edges form once their gaps are bridged, the largest first."""
    chains = network.chains(loose)
    if not chains:
        return []
    lines = [line for line, _, _ in chains]
    at = network.meeting(loose)
    free = [len(at[end]) == 1 and not network.rests_on(end, loose) for c in chains for end in c[1:]]
    bridges = _bridges(lines, np.flatnonzero(free), NEAR_MISS * network.size)
    owners = groups(len(lines), ((one // 2, other // 2) for one, other in bridges.items()))
    members: dict[int, list[int]] = {}
    for k, owner in enumerate(owners.tolist()):
        members.setdefault(owner, []).append(k)
    bent = (own for own in members.values() if len(own) > 1 or len(lines[own[0]]) > 2)
    found = (_gap(list(_in_order(own, lines, bridges))) for own in bent)
    return sorted((gap for gap in found if gap), key=lambda gap: -gap.area.area)


def spoiling(gaps: list[Gap], section: shapely.Polygon, picks: np.ndarray) -> Gap | None:
    """The first open outline that may be a hole in the section, or the true section."""
    size = extent(section)
    shapely.prepare(section)
    for gap in gaps:
        if extent(gap.area) < HOLE * size:
            continue
        shared = (gap.area & section).area if section.intersects(gap.area) else 0
        if shared > 0.9 * gap.area.area or shared > 0.1 * section.area and not len(picks):
            return gap
        adjoins = shapely.distance(shapely.points(gap.tips), section).max() < NEAR_MISS * size
        least = SPECK_AREA if gap.share < NEARLY_CLOSED else ADJOINING if adjoins else math.inf
        if not len(picks) and gap.area.area > least * section.area:
            return gap
    return None


def is_surrounded(section: shapely.Polygon, loose: list[np.ndarray]) -> bool:
    """Whether loose lines stand all around it, as the pieces of its true outline would."""
    lines = line_strings(loose)
    lines = lines[~shapely.intersects(section, lines)]
    if not len(lines):
        return False
    start = shapely.get_coordinates(section.centroid)[0] @ [1, 1j]
    far = start + 1e3 * extent(section) * np.exp(1j * np.linspace(0.01, math.tau, 60, False))
    rays = [shapely.LineString([(start.real, start.imag), (end.real, end.imag)]) for end in far]
    return len(set(shapely.STRtree(lines).query(rays, "intersects")[0])) > SURROUNDED * len(rays)


def nearest_ends(lines: list[np.ndarray]) -> np.ndarray:
    """An end of the longest line, and the nearest other end."""
    tips = np.array([line[k] for line in lines for k in (0, -1)])
    end = tips[2 * int(shapely.length(line_strings(lines)).argmax())]
    distances = np.linalg.norm(tips - end, axis=1)
    return np.array([end, tips[np.where(distances > 0, distances, np.inf).argmin()]])


def _bridges(lines: list[np.ndarray], free: np.ndarray, reach: float) -> dict[int, int]:
    """Pairs of line ends to join, both ways round. Line k has the ends 2 k and 2 k + 1."""
    shapes = line_strings(lines)
    tips = np.array([line[k] for line in lines for k in (0, -1)])[free]
    reaches = np.minimum(reach, 0.5 * shapely.length(shapes)[free // 2])
    one, other = close_pairs(tips, reaches, tips)
    order = np.argsort(np.linalg.norm(tips[one] - tips[other], axis=1))[: 8 * len(tips)]
    one, other, found = free[one[order]], free[other[order]], dict[int, int]()
    # Lines that cross have not missed each other.
    apart = ~shapely.intersects(shapes[one // 2], shapes[other // 2])
    # Nor have those that run side by side, as hatching does.
    ways = np.array(
        [(line[k] - line[n]) @ [1, 1j] for line in lines for k, n in ((0, 1), (-1, -2))]
    )
    apart &= np.abs(np.angle(ways[one] * ways[other].conj())) > 0.02
    for a, b in np.column_stack([one, other])[apart | (one == other ^ 1)].tolist():
        if a not in found and b not in found:
            found[a], found[b] = b, a
    return found


def _in_order(
    own: list[int], lines: list[np.ndarray], bridges: dict[int, int]
) -> Iterator[np.ndarray]:
    tip = next((t for k in own for t in (2 * k, 2 * k + 1) if t not in bridges), 2 * own[0])
    for _ in own:
        yield lines[tip // 2][:: -1 if tip % 2 else 1]
        tip = bridges.get(tip ^ 1, 0)


def _gap(pieces: list[np.ndarray]) -> Gap | None:
    line = np.concatenate(pieces)
    # The bridges themselves may point anywhere.
    steps = np.concatenate([np.diff(piece @ [1, 1j]) for piece in pieces])
    if np.abs(np.angle(steps[1:] * steps[:-1].conj())).sum() < STRAY_TURN:
        return None
    ends = np.array(
        [(after[0], own[-1]) for own, after in zip(pieces, pieces[1:] + pieces, strict=False)]
    )
    widths = np.linalg.norm(ends[:, 0] - ends[:, 1], axis=1)
    share = widths.sum() / np.abs(steps).sum()
    area = shapely.make_valid(shapely.Polygon(line[:: 1 + len(line) // 500]))
    if not area.area or (
        len(pieces) >= DASHES and np.median(widths) * len(pieces) > DASHED * np.abs(steps).sum()
    ):
        return None
    return Gap(ends[np.where(widths > 0, widths, np.inf).argmin()], area, share, line[[0, -1]])
