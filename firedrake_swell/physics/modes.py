"""The relaxation modes of a viscoelastic fluid."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass

from .. import checks
from ..errors import InputError, did_you_mean

MODES = "modes"

# Shares that were typed to two or three digits miss their sum by less than this.
ROUNDED_SUM = 0.0101


@dataclass(frozen=True, init=False, repr=False)
class Mode:
    """One term of a relaxation spectrum.

    Parameters
    ----------
    weissenberg
        Its relaxation time times U/H.
    share
        Its part of the viscosity at rest. A fluid's shares add up to 1, with the solvent's or
        without it.
    **own
        Numbers of the model, such as `mobility`, in which it differs from the fluid.

    Examples
    --------
    >>> from firedrake_swell import Giesekus
    >>> melt = Giesekus(modes=[Mode(0.5, 0.6), Mode(3, 0.4, mobility=0.1)], mobility=0.3)
    >>> round(melt.weissenberg, 9), melt.solvent_fraction
    (1.5, 0.0)
    """

    weissenberg: float
    share: float
    own: tuple[tuple[str, float], ...]

    def __init__(self, weissenberg: float, share: float, **own: float) -> None:
        vars(self).update(
            weissenberg=checks.number("Weissenberg number", weissenberg, 0),
            share=checks.number("share", share, positive=True),
            own=tuple((name, checks.number(name, value)) for name, value in own.items()),
        )

    def __repr__(self) -> str:
        return f"Mode({', '.join(f'{name}={value!r}' for name, value in self.table().items())})"

    def table(self) -> dict[str, float]:
        """The mode as a table of a case file without units."""
        return {"weissenberg": self.weissenberg, "share": self.share} | dict(self.own)


def spectrum(given: object, solvent_fraction: float, numbers: Collection[str]) -> tuple[Mode, ...]:
    """Checked modes whose shares add up to 1. Each may have any of `numbers` for its own."""
    if isinstance(given, str | Mapping) or not isinstance(given, Iterable):
        raise InputError(f"modes must be a list, with a Mode or a table for each, not {given!r}.")
    listed = list(given)
    checks.integer("The number of modes", len(listed), 1, checks.MAX_MODES)
    modes = []
    for place, mode in enumerate(listed, 1):
        with in_mode(place):
            modes.append(_mode(mode, numbers))
    total = math.fsum(mode.share for mode in modes)
    if not any(abs(total - sum_) <= ROUNDED_SUM * sum_ for sum_ in (1, 1 - solvent_fraction)):
        raise InputError(
            f"The shares of the modes add up to {total:.4g}. They must make 1, with the "
            f"solvent_fraction of {solvent_fraction:g} or without it."
        )
    return tuple(Mode(**mode.table() | {"share": mode.share / total}) for mode in modes)


@contextmanager
def in_mode(place: int) -> Iterator[None]:
    """Have an error say which mode it is about, counting from 1."""
    try:
        yield
    except InputError as error:
        raise InputError(f"In mode {place}: {error}") from None


def of_mode(name: str, place: int) -> str:
    """The name of a mode's number, counting the modes from 1."""
    return f"{name} of mode {place}"


def key_of(name: str) -> str:
    """The name of a number, without its mode."""
    return name.partition(" ")[0]


def mean_weissenberg(modes: Iterable[Mode]) -> float:
    return math.fsum(mode.share * mode.weissenberg for mode in modes)


def _mode(given: object, numbers: Collection[str]) -> Mode:
    table = given.table() if isinstance(given, Mode) else given
    if not isinstance(table, Mapping):
        raise InputError(f"It must be a Mode, or a table of its numbers, not {given!r}.")
    known = ["weissenberg", "share", *numbers]
    for name in (name for name in table if name not in known):
        hint = did_you_mean(str(name), known)
        raise InputError(f"There is no {name!r}; a mode has {', '.join(known)}.{hint}")
    for name in (name for name in known[:2] if name not in table):
        raise InputError(f"It needs {name}.")
    return Mode(**table)
