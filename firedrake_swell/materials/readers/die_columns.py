"""The die and the rate of each row of a capillary or a swell table, however they are given."""

import math
from collections.abc import Collection, Mapping

import numpy as np

from ...errors import InputError
from ...textfiles import printable
from . import die_headings as d
from . import headings as h
from .classification import MISMATCH, Step

DIAMETERS = (1e-6, 0.2)  # in metres: beyond these, a unit is wrong
DENSITIES = (100, 25_000)  # likewise, in kg/m^3
LONGEST = 1e4  # in diameters
REMEDIES = {
    d.DIAMETER: "--die-diameter",
    d.LENGTH: "--die-length",
    d.BARREL: "--barrel-diameter",
    d.DENSITY: "--density",
    d.SOLID_DENSITY: "--solid-density",
}


class DieColumns:
    """The values of a `step`, in SI. What no column has comes from the `stated` numbers."""

    def __init__(self, step: Step, stated: Mapping[str, float]) -> None:
        self._step, self._stated = step, without_sizes(stated, step.named)

    def has(self, *roles: str) -> bool:
        return any(role in self._step.named or role in self._stated for role in roles)

    def values(self, role: str) -> np.ndarray:
        """A column, or a stated number in every row, or else NaN."""
        step = self._step
        if role not in step.named:
            return np.full(len(step.rows), self._stated.get(role, np.nan))
        columns, place = step.columns, step.named[role]
        if role in d.EXAMPLES and not columns.stated_unit(place):
            raise InputError(
                f"The column {printable(columns.headings[place].text)!r} has no unit. Put one in "
                f"its heading, or give it as in --units '{role}={d.EXAMPLES[role]}'."
            )
        written = np.array([cell != "" for cell in columns.cells(place)])
        if role not in d.SET_UP or written.mean() > 0.5:
            return step.in_si(role)
        # People write a die once, beside the first row that has it.
        # A row that could not be read may have had another.
        written |= ~np.any([columns.filled(k) for k in step.named.values()], axis=0)
        latest = np.maximum.accumulate(written * np.arange(len(written)))
        return columns.in_si(place, np.arange(len(written)))[latest[step.rows]]

    def needed(self, role: str, user: str) -> np.ndarray:
        if not self.has(role):
            raise InputError(
                f"Its {_words(user)} needs the {_words(role)} too. Give that a column, or a line "
                f"above the table, or {REMEDIES[role]}."
            )
        values = self.values(role)
        if role in (d.DENSITY, d.SOLID_DENSITY):
            return checked(role, values, DENSITIES, "kg/m^3")
        return checked(role, values, DIAMETERS, "m") if role != d.LENGTH else values

    def diameter(self, user: str = "") -> np.ndarray:
        """The die's. It may be unknown, unless a `user` needs it."""
        if self.has(d.RADIUS) and not self.has(d.DIAMETER):
            return checked(d.DIAMETER, 2 * self.values(d.RADIUS), DIAMETERS, "m")
        known = user or self.has(d.DIAMETER)
        return self.needed(d.DIAMETER, user) if known else self.values(d.DIAMETER)

    def slenderness(self, user: str = "") -> np.ndarray:
        """The die's length over its diameter. It may be unknown, unless a `user` needs it."""
        ways = {r: self.values(r) / n for r, n in ((d.OVER_DIAMETER, 1), (d.OVER_RADIUS, 2))}
        ways = {role: values for role, values in ways.items() if self.has(role)}
        if (self.has(d.LENGTH) and self.has(d.DIAMETER, d.RADIUS)) or (user and not ways):
            ways[d.LENGTH] = self.needed(d.LENGTH, user) / self.diameter(user or d.LENGTH)
        found = agreed(ways, "L/D") if ways else self.values(d.OVER_DIAMETER)
        return checked("L/D", found, (0, LONGEST), "")

    def barrel_area(self, user: str) -> np.ndarray:
        return math.pi / 4 * self.needed(d.BARREL, user) ** 2

    def apparent_rate(self) -> np.ndarray:
        """32 Q/(pi D^3). Where it is given in several ways, they have to agree."""
        ways, faults, roles = {}, [], dict.fromkeys([d.APPARENT_RATE, h.RATE, *d.RATES])
        for role in (role for role in roles if self.has(role)):
            try:
                ways[role] = self._rate_from(role)
            except InputError as fault:
                faults.append(fault)
        if len(ways) > 1:  # beside another, a plain shear rate may be the corrected one
            ways.pop(h.RATE, None)
        if not ways:
            raise [*faults, InputError(NO_RATE)][0]
        return agreed(ways, "apparent shear rate")

    def _rate_from(self, role: str) -> np.ndarray:
        values = self.values(role)
        if role in (d.APPARENT_RATE, h.RATE):
            return values
        diameter = self.diameter(role)
        if role == d.MEAN_SPEED:
            return 8 * values / diameter
        if role == d.PISTON_SPEED:
            values = values * self.barrel_area(role)
        if role == d.MASS_FLOW_RATE:
            values = values / self.needed(d.DENSITY, role)
        return 32 * values / (math.pi * diameter**3)


NO_RATE = (
    "It has no rate. Give it a column for the apparent shear rate, the flow rate, or the piston's "
    "speed; or name that with --columns."
)


def without_sizes(stated: Mapping[str, float], given: Collection[str]) -> dict[str, float]:
    """The `stated` numbers, less each size of the die that is `given` in any of its ways."""
    sizes = {d.DIAMETER, d.RADIUS}, {d.LENGTH, d.OVER_DIAMETER, d.OVER_RADIUS}
    replaced = {name for ways in sizes if ways.intersection(given) for name in ways}
    return {name: value for name, value in stated.items() if name not in replaced}


def agreed(ways: Mapping[str, np.ndarray], name: str) -> np.ndarray:
    """The first of several `ways` to one quantity, if the others give the same."""
    (first, values), *others = ways.items()
    for other, theirs in others:
        ratios = (theirs / values)[(theirs > 0) & (values > 0)]
        if len(ratios) and not 1 / MISMATCH < (ratio := np.median(ratios)) < MISMATCH:
            raise InputError(
                f"By its {_words(other)}, the {name} is {ratio:.3g} times that by its "
                f"{_words(first)}. So a unit or a column is not what it seems. See --units and "
                "--columns."
            )
    return values


def checked(name: str, values: np.ndarray, limits: tuple[float, float], unit: str) -> np.ndarray:
    """Refuse a positive value beyond the `limits`. Rows with any other are left out later."""
    for value in values[(values > 0) & ((values < limits[0]) | (values > limits[1]))][:1]:
        size = f"{value:.4g} {unit}".strip()
        raise InputError(f"Its {_words(name)} is {size}, which cannot be. Check the unit.")
    return values


def _words(role: str) -> str:
    return role.replace("_", " ")
