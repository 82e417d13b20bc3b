"""A result with its unit."""

from typing import NamedTuple

from ..errors import InputError
from ..temperatures import SCALES, from_kelvin, scale_named, to_kelvin
from .units import spelling


class Measure(NamedTuple):
    """A number and a unit.

    Attributes
    ----------
    value, unit
        The unit is the one that the case was written in, where it has one of that kind.

    Examples
    --------
    >>> diameter = Measure(0.508, "mm")
    >>> print(diameter, round(diameter.to("in"), 6))
    0.508 mm 0.02
    """

    value: float
    unit: str

    def __str__(self) -> str:
        return f"{self.value:.5g} {self.unit}"

    def to(self, unit: str) -> float:
        """The value in another `unit`, which is written as in a case file."""
        if unit == self.unit:
            return self.value
        if self.unit in SCALES and (scale := scale_named(unit)):
            return from_kelvin(to_kelvin(self.value, self.unit), scale)
        if self.unit in SCALES:
            raise InputError(f"{self} cannot be given in {unit!r}: that is another kind of unit.")
        own = _readings(self.unit)[0]
        sizes = {f"{r.size:.9e}": r for r in _readings(unit) if r.is_like(own)}
        if len(sizes) != 1:
            meanings = " or ".join(reading.name for reading in sizes.values())
            cause = f"that can be {meanings}" if sizes else "that is another kind of unit"
            raise InputError(f"{self} cannot be given in {unit!r}: {cause}.")
        (wanted,) = sizes.values()
        return self.value * own.size / wanted.size


def _readings(unit: str) -> list[spelling.Reading]:
    try:
        return spelling.readings(spelling.split(f"1 {unit}")[1], 1.0)
    except (spelling.Unreadable, spelling.UnknownName):
        raise InputError(f"There is no unit {unit!r}.") from None
