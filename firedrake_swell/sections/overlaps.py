"""Which of many shapes meet, found in bounded time and memory."""

from collections.abc import Iterable, Sequence

import numpy as np
import shapely

from .. import checks
from ..errors import InputError

# Pairs of shapes whose boxes overlap: so many are tested in a second or so.
MOST_NEAR_PAIRS = 3_000_000


def too_tangled() -> InputError:
    return InputError(
        f"A drawing's lines and shapes may cross or overlap at most {checks.MAX_CROSSINGS:,} "
        "times. Save the section alone, or name its layer."
    )


def near_pairs(shapes: np.ndarray, others: np.ndarray) -> np.ndarray:
    """The pairs of `shapes` and `others` whose bounding boxes overlap, as two rows of indices."""
    tree, found, count = shapely.STRtree(others), [np.zeros((2, 0), dtype=int)], 0
    batch = max(2 * MOST_NEAR_PAIRS // max(len(others), 1), 1)
    for start in range(0, len(shapes), batch):
        found.append(tree.query(shapes[start : start + batch]) + [[start], [0]])
        if (count := count + found[-1].shape[1]) > MOST_NEAR_PAIRS:
            raise too_tangled()
    return np.hstack(found)


def groups(count: int, pairs: Iterable[Sequence[int]]) -> np.ndarray:
    """Connected components, by union-find: the first member of each item's component."""
    first = list(range(count))

    def root(k: int) -> int:
        while first[k] != k:
            first[k] = first[first[k]]
            k = first[k]
        return k

    for one, other in pairs:
        one, other = root(one), root(other)
        first[max(one, other)] = min(one, other)
    return np.array([root(k) for k in range(count)], dtype=int)


def check_regions(nodes: int, edges: list[list[int]]) -> None:
    """Refuse a graph that encloses too many regions, which Euler's formula counts."""
    if len(edges) > checks.MAX_REGIONS:
        check_region_count(len(edges) - nodes + len(set(groups(nodes, edges).tolist())))


def check_region_count(count: int) -> None:
    if count > checks.MAX_REGIONS:
        raise InputError(
            f"A drawing may have at most {checks.MAX_REGIONS:,} closed regions. Save the section "
            "alone, or name its layer."
        )


def line_strings(lines: list[np.ndarray]) -> np.ndarray:
    if not lines:
        return np.empty(0, dtype=object)
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    return shapely.linestrings(np.concatenate(lines), indices=owners)


def segments_of(lines: list[np.ndarray]) -> tuple[np.ndarray, np.ndarray]:
    """The lines' chords, as [chord, end, axis], and the line that each belongs to."""
    if not lines:
        return np.zeros((0, 2, 2)), np.zeros(0, dtype=int)
    points = np.concatenate(lines)
    owners = np.repeat(np.arange(len(lines)), [len(line) for line in lines])
    within = owners[1:] == owners[:-1]
    return np.stack([points[:-1], points[1:]], axis=1)[within], owners[1:][within]


def crossing_pairs(lines: list[np.ndarray]) -> np.ndarray:
    """The pairs of lines that cross, as two rows of indices, once for each crossing."""
    segments, owners = segments_of(lines)
    shapes = shapely.linestrings(segments) if len(segments) else np.empty(0, dtype=object)
    one, other = near_pairs(shapes, shapes)
    one, other = one[one < other], other[one < other]
    ends = segments @ [1, 1j]

    def straddles(first: np.ndarray, second: np.ndarray) -> np.ndarray:
        way = ends[first, 1] - ends[first, 0]
        sides = ((ends[second] - ends[first, :1]) * way.conj()[:, None]).imag
        clear = np.abs(sides).min(axis=1) > 1e-9 * np.abs(way) ** 2
        return clear & (sides.prod(axis=1) < 0)

    crossing = straddles(one, other) & straddles(other, one)
    if crossing.sum() > checks.MAX_CROSSINGS:
        raise too_tangled()
    return owners[np.stack([one[crossing], other[crossing]])]
