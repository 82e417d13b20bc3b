"""The exceptions and the warning that this package raises."""

import difflib
import math
from collections.abc import Iterable
from typing import Any, NamedTuple


class InputError(ValueError):
    """The problem as stated cannot be solved. Raised on every rank, before any long work.

    Examples
    --------
    >>> from firedrake_swell import Die
    >>> Die(slip=-1)
    Traceback (most recent call last):
    firedrake_swell.errors.InputError: slip must be at least 0, not -1.
    """


class SolverError(RuntimeError):
    """A solve failed. Raised on every rank.

    Parameters
    ----------
    message
        The cause, and what to try.
    last_solution
        Where continuation stalled, the last solution reached, at its own parameters. Else None.

    Examples
    --------
    >>> SolverError("It stalled.").last_solution is None
    True
    """

    cause = ""
    """Where continuation stalled: the part of the message that says what failed."""

    def __init__(self, message: str, last_solution: Any = None) -> None:
        super().__init__(message)
        self.last_solution = last_solution


class SwellWarning(UserWarning):
    """A result stands, but with a caveat. Its text is in the solution's `warnings` too.

    Examples
    --------
    >>> import warnings
    >>> with warnings.catch_warnings(action="error", category=SwellWarning):
    ...     pass  # a doubtful solve would raise here
    """


def place(point: Iterable[float], dimension: int = 2, digits: int = 6) -> str:
    """A point, for a message."""
    values = (round(float(value), 10) + 0.0 for value in list(point)[:dimension])
    return f"({', '.join(f'{value:.{digits}g}' for value in values)})"


def place_within(point: Iterable[float], size: float) -> str:
    """A point to the digits that tell apart things of that `size`, however far from the origin."""
    decimals = 1 - math.floor(math.log10(size))
    return place([round(float(value), decimals) for value in point], digits=12)


class MessageUnits(NamedTuple):
    """The units in which messages give lengths and times: the size of a 1, and its symbol."""

    length_unit: tuple[float, str] = (1.0, "")
    time_unit: tuple[float, str] = (1.0, "")

    def length(self, value: float, digits: int = 4) -> str:
        return _with_unit(value, self.length_unit, digits)

    def time(self, value: float, digits: int = 6) -> str:
        return _with_unit(value, self.time_unit, digits)

    def point(self, point: Iterable[float], digits: int = 4) -> str:
        values = [self.length_unit[0] * value for value in point]
        return f"{place(values, len(values), digits)} {self.length_unit[1]}".rstrip()


def _with_unit(value: float, unit: tuple[float, str], digits: int) -> str:
    return f"{float(f'{value * unit[0]:.{digits}g}'):g} {unit[1]}".rstrip()


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or nothing."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]}?" if nearest else ""
