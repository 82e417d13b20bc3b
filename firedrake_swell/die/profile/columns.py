"""Columns of cells along a section's strips: two cells across, and as long as the wall allows."""

import numpy as np

from ...meshing.prisms.section import WALL
from ...sections.strips import Edge, Strip, strips_of
from .loops import Loop, Span
from .rim import Rim, Sizing

# These are judgements. Lengths are in thicknesses.
SNAP = 0.35  # an end moves this far, to lie on a corner
MILD = np.radians(55)  # an outer corner that turns by more ends a region, and no strip
# A junction's effect on a wall fades within a thickness or two. So the columns grow by this factor
# from a strip's end, up to this multiple of the sizing's slenderness.
GROWTH, LONGEST = 4.0, 4.0


def lay_columns(rim: Rim, sizing: Sizing) -> None:
    """Put breaks and columns along each strip of the `rim`."""
    strips = strips_of(Edge([loop.points[:-1] for loop in rim.loops]), rim.gap)
    for loop in rim.loops:
        loop.breaks = sorted(loop.vertices)  # a smooth loop needs none at its start
    laid: list[tuple[Strip, list[Loop], np.ndarray]] = []
    for strip in strips:
        loops = [rim.loops[k] for k in strip.rings]
        cuts = _cuts(strip, loops)
        if cuts is not None and not any(_overlap(loops, cuts, *other[1:]) for other in laid):
            laid.append((strip, loops, cuts))
            for loop, distances in zip(loops, cuts, strict=True):
                for distance in distances:
                    loop.add_break(_on_break(loop, distance))
    for loop in rim.loops:
        loop.breaks = loop.breaks or [0.0]
    for strip, loops, cuts in laid:
        for middles in ((cuts[:, 1:] + cuts[:, :-1]) / 2).T:
            rim.pair(loops[0].span_at(middles[0]), loops[1].span_at(middles[1]))
        while _split_one(rim, strip, loops[0], cuts[0], sizing):
            pass


def _cuts(strip: Strip, loops: list[Loop]) -> np.ndarray | None:
    """The distances [side, cut] of a strip's ends, and of its cuts at the corners between."""
    ends = [_snapped(strip, loops, end) for end in (0, -1)]
    cuts, reach = [*ends], 0.5 * strip.thicknesses.mean()
    for side, way in ((0, 1), (1, -1)):
        low, high = sorted(end[side] for end in ends)
        corners = _breaks_near(loops[side], (low + high) / 2)
        for corner in corners[(corners > low + 1e-9) & (corners < high - 1e-9)]:
            if all(abs(cut[side] - corner) > 1e-9 for cut in cuts):
                own, theirs = strip.distances[::way]
                facing = np.interp(way * corner, way * own, theirs)
                others = _breaks_near(loops[1 - side], facing)
                if len(others) and np.abs(others - facing).min() < reach:
                    facing = others[np.abs(others - facing).argmin()]
                cuts.append(np.array([corner, facing])[::way])
    found = np.array(sorted(cuts, key=lambda cut: cut[0])).T
    steps = np.diff(found) * [[1], [-1]]
    return found if steps.min() > 0.1 * reach and found[0, 0] == ends[0][0] else None


def _snapped(strip: Strip, loops: list[Loop], end: int) -> np.ndarray:
    """The distances of one end, moved to a corner if either side has one near."""
    at, reach, shifts = strip.distances[:, end], SNAP * strip.thicknesses[end], np.full(2, np.nan)
    for side, loop in enumerate(loops):
        near = _breaks_near(loop, at[side], MILD) - at[side]
        if len(near) and np.abs(near).min() < reach:
            shifts[side] = near[np.abs(near).argmin()]
    return at + np.nan_to_num(np.where(np.isnan(shifts), -shifts[::-1], shifts))


def _breaks_near(loop: Loop, distance: float, most_turn: float = np.inf) -> np.ndarray:
    """A loop's fixed vertices, as the distances that are within half a turn of this one."""
    found = np.array([at for at, turn in loop.vertices.items() if turn < most_turn])
    return distance + (found - distance + loop.length / 2) % loop.length - loop.length / 2


def _on_break(loop: Loop, distance: float) -> float:
    """The `distance`, or a break from which only round-off parts it."""
    apart = np.abs((np.array(loop.breaks) - distance + 1) % loop.length - 1)
    return loop.breaks[apart.argmin()] if len(apart) and apart.min() < 1e-9 else distance


def _overlap(loops: list[Loop], cuts: np.ndarray, others: list[Loop], theirs: np.ndarray) -> bool:
    return any(
        min(
            (a.min() - b.min()) % one.length - np.ptp(b),
            (b.min() - a.min()) % one.length - np.ptp(a),
        )
        < -1e-9
        for one, a in zip(loops, cuts, strict=True)
        for other, b in zip(others, theirs, strict=True)
        if one is other
    )


def _split_one(rim: Rim, strip: Strip, loop: Loop, cuts: np.ndarray, sizing: Sizing) -> bool:
    """Split a column that is too curved, or else one that is too long."""
    start, length = cuts[0], cuts[-1] - cuts[0]
    columns = [s for s in loop.spans() if (s.start + s.length / 2 - start) % loop.length < length]
    for span in columns:
        for side in sorted((span, rim.opposite[span]), key=lambda side: -round(side.length, 9)):
            if (distance := rim.cut_for_curve(side, sizing)) is not None:
                rim.split(side, distance)
                return True
    for span in columns:
        before = (span.start + span.length / 2 - start) % loop.length - span.length / 2
        after = length - before - span.length
        across = np.interp(start + before + span.length / 2, strip.distances[0], strip.thicknesses)
        whole = across * (1 if span.kind == WALL == rim.opposite[span].kind else 2)
        first = sizing.slenderness / 2 * whole
        longest = min(LONGEST * sizing.slenderness * whole, sizing.longest / 2)
        allowed = min(first + (GROWTH - 1) * min(before, after), longest)
        if span.length > 1.5 * allowed or _has_two_corners(span, rim.opposite[span]):
            count = max(np.ceil(span.length / allowed / 1.5), 2)
            step = span.length * (count // 2) / count
            step = step if allowed == longest else min(allowed, span.length / 2)
            rim.split(span, span.start + step if before < after + 1e-9 else span.end - step)
            return True
    return False


def _has_two_corners(*spans: Span) -> bool:
    """Whether a side runs from corner to corner. A cell can have rings about only one."""
    return any(
        span.start in span.loop.corners and span.end % span.loop.length in span.loop.corners
        for span in spans
    )
