"""The exceptions and the warning that this package raises."""

import difflib
from collections.abc import Iterable
from typing import Any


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


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to `word`, or nothing."""
    nearest = difflib.get_close_matches(word.lower(), list(known), n=1, cutoff=0.5)
    return f" Did you mean {nearest[0]}?" if nearest else ""
