"""The planes between a prism's slabs, which lengthen away from a lip or a corner."""

import math

import numpy as np


def graded_planes(
    near: list[float], length: float, growth: float, longest: float = math.inf
) -> np.ndarray:
    """From 0 to `length`: those that are `near`, and then each further out by the `growth`."""
    planes = [0.0, *(x for x in near if x < length)]
    while planes[-1] < length:
        planes.append(planes[-1] + min((planes[-1] or length) * (growth - 1), longest))
    if len(planes) > 2 and length - planes[-2] < 0.35 * (planes[-2] - planes[-3]):
        planes.pop()
    return np.append(planes[:-1], length)


def graded_from_both_ends(
    first: list[float], last: list[float], length: float, growth: float
) -> np.ndarray:
    """Likewise, with planes near to the `first` end and to the `last`."""
    start, end = (graded_planes(near, length / 2, growth)[:-1] for near in (first, last))
    middle = length - start[-1] - end[-1] > growth * (start[-1] + end[-1]) > 0
    return np.concatenate([start, [length / 2] * int(middle), length - end[::-1]])


def compressed(planes: np.ndarray, length: float) -> np.ndarray:
    """As many planes within a shorter `length`. Only the longest slabs shrink."""
    sizes = np.diff(planes)
    ordered = np.sort(sizes)
    totals = np.cumsum(ordered) + ordered * np.arange(len(sizes))[::-1]
    longest = np.interp(length, np.append(0, totals), np.append(0, ordered))
    return np.append(0, np.cumsum(np.minimum(sizes, longest)))
