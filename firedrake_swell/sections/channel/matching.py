"""Which point of an entry's rim leads to which of the exit's, by dynamic time warping."""

import numpy as np
from scipy.optimize import linear_sum_assignment

from ...errors import InputError
from ..section import Section
from .rim_field import RimField, half_gap_of, sampled_rings

# These are judgements.
FEWEST, MOST = 240, 1500  # points of a ring that are compared
STEPS = (1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (1, 5), (5, 1)
OF_DIRECTION, OF_STRETCH = 1.0, 0.1  # their costs, beside that of distance
CORNER, LIKE_CORNER = np.radians([20, 50])  # the least turn of one, and the most between a pair
ANCHORS = 8.0  # half-gaps between the pairs that are kept, away from corners


def moves_to(section: Section, entry: Section) -> RimField:
    """The moves that take the rim of the `section` to that of the `entry`, corner to corner."""
    if entry.holes != section.holes:
        raise InputError(
            f"The entry section must have as many holes as the section, which has {section.holes}. "
            f"{entry.name} has {entry.holes}."
        )
    ours, theirs = sampled_rings(section), sampled_rings(entry)
    centres = [
        np.array([_in_box(r, rings[0]).mean() for r in rings[1:]]) for rings in (ours, theirs)
    ]
    order = linear_sum_assignment(np.abs(centres[0][:, None] - centres[1]) ** 2)[1]
    pairs = [
        _matched(one, other, half_gap_of(section))
        for one, other in zip(ours, [theirs[0], *(theirs[1 + k] for k in order)], strict=True)
    ]
    return RimField([own for own, _ in pairs], np.concatenate([to - own for own, to in pairs]))


class _Ring:
    """A ring by the distance along it, which may go round more than once."""

    def __init__(self, points: np.ndarray) -> None:
        self.points, steps = points, np.roll(points, -1) - points
        self.length, self.turns = np.abs(steps).sum(), np.angle(steps / np.roll(steps, 1))
        self.vertices = np.cumsum(np.abs(steps)) - np.abs(steps)

    def at(self, distance: np.ndarray) -> np.ndarray:
        return np.interp(distance, self.vertices, self.points, period=self.length)


def _in_box(points: np.ndarray, outline: np.ndarray) -> np.ndarray:
    """The points, in a frame in which the box of the `outline` is the square from -1 to 1."""
    y, z = (
        (2 * own - box.min() - box.max()) / np.ptp(box)
        for own, box in ((points.real, outline.real), (points.imag, outline.imag))
    )
    return y + 1j * z


def _matched(points: np.ndarray, others: np.ndarray, gap: float) -> tuple[np.ndarray, np.ndarray]:
    """Both rings, with as many points. Between some anchors they advance in proportion."""
    ours, theirs = _Ring(points), _Ring(others)
    count = 4 * int(np.clip(2 * ours.length / gap, FEWEST, MOST) / 4)
    here, there = _warped(ours, theirs, count)
    spacing = min(ANCHORS * gap, ours.length / 4)
    anchors = _corner_pairs(ours, theirs, here, there, 3 / count)
    starts = anchors[:, 0] if len(anchors) else here[:1]
    for start, end in zip(starts, np.append(starts[1:], starts[0] + ours.length), strict=True):
        between = np.linspace(start, end, max(int((end - start) / spacing + 1e-6), 1) + 1)
        between = between[bool(len(anchors)) : -1]
        laps, within = np.divmod(between - here[0], ours.length)
        found = np.interp(here[0] + within, here, there) + laps * theirs.length
        anchors = np.vstack([anchors, np.column_stack([between, found])])
    anchors = anchors[anchors[:, 0].argsort()]
    anchors = np.vstack([anchors, anchors[0] + [ours.length, theirs.length]])
    anchors[:, 1] = np.maximum.accumulate(anchors[:, 1])
    (first, their_first), (mine, yours) = anchors[0], anchors.T
    own = first + (ours.vertices - first) % ours.length
    met = np.interp(their_first + (theirs.vertices - their_first) % theirs.length, yours, mine)
    apart = np.abs(met[:, None] - np.append(own, own + ours.length)).min(axis=1) > 1e-3 * gap
    along = np.unique(np.append(own, met[apart]))
    return ours.at(along), theirs.at(np.interp(along, mine, yours))


def _warped(ours: _Ring, theirs: _Ring, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The distances along both rings, once round, that make them most alike in their boxes."""
    shares = np.arange(count) / count
    places = [_in_box(ring.at(shares * ring.length), ring.points) for ring in (ours, theirs)]
    ways = [np.roll(own, -1) - np.roll(own, 1) for own in places]
    ways = [way / np.abs(way) for way in ways]
    costs = np.abs(places[0][:, None] - places[1]) ** 2
    costs += OF_DIRECTION * np.abs(ways[0][:, None] - ways[1]) ** 2 / 4
    start = np.unravel_index(costs.argmin(), costs.shape)
    costs = np.pad(np.roll(costs, np.negative(start), (0, 1)), (0, 1), "wrap")
    total, taken = np.full(costs.shape, np.inf), np.zeros(costs.shape, dtype=int)
    total[0, 0] = 0
    for i in range(1, count + 1):
        tried = np.full((len(STEPS), count + 1), np.inf)
        for k, (down, along) in enumerate(STEPS):
            if down <= i:
                mean = (costs[i - down, :-along] + costs[i, along:]) / 2
                stretch = OF_STRETCH * np.log(down / along) ** 2 / 10
                tried[k, along:] = total[i - down, :-along] + (down + along) * (mean + stretch)
        total[i], taken[i] = tried.min(axis=0), tried.argmin(axis=0)
    path = [np.array([count, count])]
    while path[-1].any():
        path.append(path[-1] - STEPS[taken[*path[-1]]])
    here, there = (np.array(path[::-1]) + start).T / count
    return here * ours.length, there * theirs.length


def _corner_pairs(
    ours: _Ring, theirs: _Ring, here: np.ndarray, there: np.ndarray, near: float
) -> np.ndarray:
    """The distances of corners that the warping brings `near` each other, in shares of a lap."""
    pairs: list[tuple[float, float]] = []
    sharp = np.abs(theirs.turns) > CORNER
    corners = here[0] + (ours.vertices - here[0]) % ours.length
    for k in corners.argsort() if sharp.any() else ():
        if abs(ours.turns[k]) > CORNER:
            to = np.interp(corners[k], here, there)
            misses = ((theirs.vertices - to) / theirs.length + 0.5) % 1 - 0.5
            like = sharp & (np.abs(theirs.turns - ours.turns[k]) < LIKE_CORNER)
            best = np.where(like, np.abs(misses), np.inf).argmin()
            to += misses[best] * theirs.length
            fresh = not pairs or (to - pairs[-1][1]) / theirs.length > 1e-9
            fresh &= not pairs or (to - pairs[0][1]) / theirs.length < 1 - 1e-9
            if like[best] and abs(misses[best]) < 3 * near and fresh:
                pairs.append((corners[k], to))
    return np.reshape(pairs, (-1, 2))
