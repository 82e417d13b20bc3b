"""The exceptions and the warning that this package raises."""

import difflib
from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """The problem as stated cannot be solved. Raised on every rank, before any long work."""


class SolverError(RuntimeError):
    """A solve failed. Raised on every rank.

    Where continuation stalled, `last_solution` is the last one reached, at its own parameters.
    """

    def __init__(self, message: str, last_solution: Any = None) -> None:
        super().__init__(message)
        self.last_solution = last_solution


class SwellWarning(UserWarning):
    """A result stands, but with a caveat."""


def place(point: Iterable[float], dimension: int = 2, digits: int = 6) -> str:
    """A point, for a message."""
    values = (round(float(value), 10) + 0.0 for value in list(point)[:dimension])
    return f"({', '.join(f'{value:.{digits}g}' for value in values)})"


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or nothing."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]}?" if nearest else ""
