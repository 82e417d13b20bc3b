"""How a melt shrinks as it cools to the product."""

from typing import NamedTuple


class Shrinkage(NamedTuple):
    """The product's lengths over the melt's: `across` the flow, and `along` it."""

    across: float
    along: float

    @staticmethod
    def of(density_ratio: float | None, draw_ratio: float | None) -> "Shrinkage":
        """A free strand shrinks alike in all directions. A take-up holds its length."""
        ratio = density_ratio or 1.0
        return Shrinkage(ratio**0.5, 1.0) if draw_ratio else Shrinkage(*[ratio ** (1 / 3)] * 2)
