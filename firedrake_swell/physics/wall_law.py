"""The wall law: the liquid slips along a wall at B tau^m, where tau is the shear stress there."""

from typing import NamedTuple

from .numbers import Expr
from .parameters import Parameter

# The friction of a power law is infinite at rest, so below this speed the law is made linear.
SLIP_SPEED_FLOOR = 1e-9
SLIP_EXPONENT = Parameter(
    "m, in the wall's speed B tau^m; melts have 2 to 4",
    1,
    10,
    symbol="m",
    default="1",
    typical=(1, 5),
)


class WallLaw(NamedTuple):
    """B and m. With m = 1 it is Navier's law, and with B = 0 the liquid sticks."""

    slip: float = 0.0
    exponent: float = 1.0

    @staticmethod
    def of(slip: "float | WallLaw", exponent: float | None = None) -> "WallLaw":
        """A law as it is, or one from its numbers."""
        return slip if isinstance(slip, WallLaw) else WallLaw(slip, exponent or 1.0)

    def speed(self, stress: Expr) -> Expr:
        """The wall's speed under a positive shear stress."""
        return self.slip * stress**self.exponent

    def friction(self, squared_speed: Expr) -> Expr:
        """The stress over the speed, of numbers or of UFL. B must not be zero."""
        root = 1 / self.exponent
        return (squared_speed + SLIP_SPEED_FLOOR**2) ** ((root - 1) / 2) / self.slip**root
