"""Backtracking: the longest step of a jet's shape that turns no cell inside out."""

from collections.abc import Callable, Iterable

import numpy as np

from ....errors import SolverError
from .shape import Shape


def untangled(
    shape: Shape,
    ways: Iterable[np.ndarray],
    shares: tuple[float, float],
    at: Callable[[np.ndarray], str],
) -> tuple[Shape, float]:
    """The shape after a step along the first of `ways` that allows one, and that step's share.

    The first of the `shares` is halved down to the second. `at` words a place for the error.
    """
    for way in ways:
        share, shortest = shares
        while True:
            moved = shape.with_numbers(shape.numbers() + share * way)
            if (tangle := moved.tangled_at()) is None:
                return moved, share
            if (share := share / 2) <= shortest:
                break
    assert tangle is not None
    raise SolverError(f"The mesh tangled{at(tangle)}")
