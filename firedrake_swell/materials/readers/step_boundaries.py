"""Where one test ends and the next begins, in a table that has several."""

import re
from itertools import pairwise

import numpy as np

from . import headings as h
from .columns import Columns
from .tables import FEWEST_ROWS

INDEX = re.compile(r"(\d+) ?[|-] ?\d+")  # RheoWin's segment and point, as in 2|1
LEVEL = 0.01  # a setting that is held stays this near, in its logarithm
SHORTEST_HOLD = 5  # rows
SPIN_UP = 0.25  # of a hold's rows: fewer than this before it are the motor's way there


def labelled(columns: Columns, places: dict[str, int]) -> list[tuple[str, np.ndarray]]:
    """The name and the rows of each sample, and of each step that a column names or numbers."""
    count = len(columns.lines)
    samples = _carried_down(_names(columns, places.get(h.SAMPLE))) or [""] * count
    steps = _carried_down(_names(columns, places.get(h.STEP))) or _carried_down(_segments(columns))
    steps = steps or [""] * count
    changes = np.cumsum([False, *(a != b for a, b in pairwise(steps))]).tolist()
    found: dict[tuple[str, str, int], list[int]] = {}
    for row, key in enumerate(zip(samples, steps, changes, strict=True)):
        found.setdefault(key, []).append(row)
    return [
        (f"{sample} {step}".strip(), np.array(rows)) for (sample, step, _), rows in found.items()
    ]


def _carried_down(written: list[str]) -> list[str]:
    """Fill step names down the rows. A column with a name in every row names no test."""
    names, last = [], ""
    for name in written:
        names.append(last := name or last)
    return names if FEWEST_ROWS * len(set(names)) <= len(names) else []


def _names(columns: Columns, place: int | None) -> list[str]:
    """The step name in each row. A bare number is prefixed with its column's heading."""
    if place is None:
        return []
    heading = columns.headings[place].text
    return [
        f"{heading} {float(cell):g}" if isinstance(cell, float) or cell.isdecimal() else cell
        for cell in columns.cells(place)
    ]


def _segments(columns: Columns) -> list[str]:
    for cells in map(columns.cells, range(3)):
        if any(INDEX.fullmatch(str(cell)) for cell in cells[:5]):
            indices = (INDEX.fullmatch(str(cell)) for cell in cells)
            return [f"segment {index[1]}" if index else "" for index in indices]
    return []


def changes_of_kind(oscillating: np.ndarray, turning: np.ndarray) -> list[int]:
    """The rows at which an oscillation gives way to a steady flow, or that to an oscillation."""
    (rows,) = np.nonzero(oscillating | turning)
    starts = [0, *(np.flatnonzero(np.diff(oscillating[rows])) + 1).tolist(), len(rows)]
    long = [start for start, end in pairwise(starts) if end - start >= FEWEST_ROWS]
    return [int(rows[b]) for a, b in pairwise(long) if oscillating[rows[a]] != oscillating[rows[b]]]


def holds(logs: np.ndarray) -> list[tuple[int, int]]:
    """The runs of rows at one setting. A slow ramp is none, since it has as many rows beside it."""
    values, found, start = logs.tolist(), [], 0
    for end in range(1, len(values) + 1):
        if end < len(values) and abs(values[end] - values[(start + end) // 2]) < LEVEL:
            continue
        if (count := end - start) >= SHORTEST_HOLD:
            level = values[(start + end) // 2]
            beside = np.abs(
                np.append(logs[max(start - count, 0) : start], logs[end : end + count]) - level
            )
            if (beside < 10 * LEVEL).sum() < count / 2:
                found.append((start, end))
        start = end
    return found


def around_holds(held: list[tuple[int, int]]) -> list[int]:
    """The rows at which they start and end. A hold takes the few rows that lead up to it."""
    cuts, before = [], 0
    for start, end in held:
        cuts += [
            before if start - before < max(SPIN_UP * (end - start), FEWEST_ROWS) else start,
            end,
        ]
        before = end
    return cuts


def restarts(logs: np.ndarray) -> list[int]:
    """The rows at which a sweep jumps back, nearer to where it began than to where it had come.

    Each piece must run steadily one way, so that noise and unsorted rows part nothing.
    """
    (rows,) = np.nonzero(np.isfinite(logs))
    values, cuts = logs[rows], [0]
    steps = np.diff(values)
    way = np.sign(np.median(steps)) if len(steps) else 0
    for k in (np.flatnonzero(way * steps < 0) + 1).tolist():
        if k - cuts[-1] >= FEWEST_ROWS and starts_again(values[cuts[-1]], values[k - 1], values[k]):
            cuts.append(k)
    pieces = [way * steps[start : end - 1] for start, end in pairwise([*cuts, len(values)])]
    steady = (len(own) >= FEWEST_ROWS - 1 and (own > 0).mean() >= 0.85 for own in pieces)
    return rows[cuts[1:]].tolist() if len(cuts) > 1 and all(steady) else []


def restarts_after_gaps(logs: np.ndarray, lines: np.ndarray) -> list[int]:
    """The rows at which a sweep jumps back after a blank line or a remark."""
    (rows,) = np.nonzero(np.isfinite(logs))
    gaps = np.flatnonzero(np.diff(lines) > np.diff(lines).min(initial=10**9)) + 1
    values, cuts = logs[rows].tolist(), [0]
    for k in np.searchsorted(rows, gaps).tolist():
        long = min(k - cuts[-1], len(values) - k) >= FEWEST_ROWS
        if long and starts_again(values[cuts[-1]], values[k - 1], values[k]):
            cuts.append(k)
    return rows[cuts[1:]].tolist()


def starts_again(first: float, last: float, following: float) -> bool:
    return abs(following - first) < abs(following - last) > 10 * LEVEL


def is_master_curve(logs: np.ndarray, responses: np.ndarray, cuts: list[int]) -> bool:
    """Whether the pieces are shifted along one curve. Both arrays are logarithms."""
    pairs = np.column_stack([logs, responses])
    pieces = [own[np.isfinite(own).all(axis=1)] for own in np.split(pairs, cuts)]
    pieces = [own[np.argsort(own[:, 0])] for own in pieces if len(own)]
    if len(pieces) < 2 or np.ptp([own[[0, -1], 0] for own in pieces], axis=0).min() < 0.2:
        return False
    misses = [
        np.interp(b[:, 0], a[:, 0], a[:, 1], np.nan, np.nan) - b[:, 1] for a, b in pairwise(pieces)
    ]
    known = np.abs(np.concatenate(misses))
    return bool(np.median(np.append(known[np.isfinite(known)], 0)) < 0.1)
