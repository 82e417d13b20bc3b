"""The error bars of a fitted fluid's numbers with their correlations, as fluid.toml has them."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from .. import checks
from ..errors import InputError

UNCERTAINTY = "uncertainty"
FLUID_VERSION = 2  # of fluid.toml, whose version 1 has no [uncertainty]
NOTHING = "nothing"  # what fixes a number that has only the range of real liquids
MOST_SPREAD = 50


class Bar(NamedTuple):
    """A number in the SI `unit`, which lies from `low` to `high` with 95% confidence.

    The `spread` is the half-width of that interval in the logarithm, before any limit cuts it
    short. `fixed_by` names the kinds of test.
    """

    value: float
    low: float
    high: float
    spread: float
    unit: str = ""
    fixed_by: str = NOTHING

    def moved(self, share: float) -> float:
        """The number at a `share` of its spread, from -1 to 1."""
        return min(max(self.value * math.exp(share * self.spread), self.low), self.high)


@dataclass(frozen=True)
class Uncertainty:
    """A bar for each number by its name, and the `correlations` of their logarithms, in order."""

    bars: dict[str, Bar]
    correlations: list[list[float]]

    def only(self, names: Collection[str]) -> "Uncertainty":
        """That of some of the numbers."""
        places = [place for place, name in enumerate(self.bars) if name in names]
        matrix = [[self.correlations[i][j] for j in places] for i in places]
        return Uncertainty({n: bar for n, bar in self.bars.items() if n in names}, matrix)

    @staticmethod
    def read(table: object) -> "Uncertainty":
        """From a file's [uncertainty]."""
        try:
            return _checked(table)
        except InputError as error:
            raise InputError(
                f"In [{UNCERTAINTY}]: {error} Fit again, or delete that part."
            ) from None


def _checked(table: Any) -> Uncertainty:
    if not isinstance(table, Mapping) or table.keys() != {"bars", "correlations"}:
        raise InputError("It must have bars and correlations, and nothing else.")
    if not isinstance(table["bars"], Mapping):
        raise InputError("The bars must be a table.")
    bars = {name: _bar(name, own) for name, own in table["bars"].items()}
    rows, count = table["correlations"], len(bars)
    listed = isinstance(rows, list) and len(rows) == count
    if not (listed and all(isinstance(row, list) and len(row) == count for row in rows)):
        raise InputError(f"The correlations must have a row and a column for each of {count} bars.")
    return Uncertainty(bars, [[checks.number("A correlation", c, -1, 1) for c in r] for r in rows])


def _bar(name: str, given: object) -> Bar:
    if not isinstance(given, Mapping) or not {*Bar._fields[:4]} <= given.keys() <= {*Bar._fields}:
        raise InputError(f"The bar of {name!r} must have {', '.join(Bar._fields)}.")
    value = checks.number(f"The value of {name!r}", given["value"], positive=True)
    low = checks.number(f"The low end of {name!r}", given["low"], 0, value)
    high = checks.number(f"The high end of {name!r}", given["high"], value)
    spread = checks.number(f"The spread of {name!r}", given["spread"], 0, MOST_SPREAD)
    return Bar(value, low, high, spread, str(given.get("unit", "")), str(given.get("fixed_by", "")))
