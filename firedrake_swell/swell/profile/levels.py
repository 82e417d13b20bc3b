"""The levels of a profile's mesh, from a coarse one to ever finer ones."""

import math
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ...errors import InputError

if TYPE_CHECKING:
    from ..setup import MeshOptions

Mark = tuple[float, float, float]
"""A point of the rim, and the most that a cell's side may measure there."""


class Level(NamedTuple):
    """A mesh level. The `layers` at the walls and the `rings` at the corners are in half-gaps.

    `slenderness`, `deviation` and `detail` are those of a `Sizing`. Slabs lengthen by `growth`.
    `marks` refine it locally, and put a ring about any corner within their reach. The `inset` is
    the depth of a row of cells along the walls, over the local half-thickness.
    """

    degree: int
    layers: tuple[float, ...]
    rings: tuple[float, ...]
    slenderness: float
    deviation: float
    growth: float
    detail: float = 0.0
    marks: tuple[Mark, ...] = ()
    inset: float = 0.0

    @property
    def is_lean(self) -> bool:
        return bool(self.detail)

    @property
    def lip(self) -> float:
        """The size of the cells at the lip in half-gaps, or that of cubic ones as accurate."""
        return (self.layers[-1] if self.layers else 1) * (3 / self.degree) ** 2


# For a compact section. The second meets the default tolerance on a circle and a square, and the
# first only leads to it.
LEVELS = (
    Level(3, (0.07,), (), 2.0, 3e-3, 4.0),
    Level(3, (0.1, 0.008), (0.15,), 2.0, 3e-3, 3.5),
    Level(3, (0.18, 0.025, 0.0025), (0.25, 0.05), 1.4, 1.2e-3, 2.6),
    Level(4, (0.15, 0.015, 0.0015), (0.25, 0.05), 1.4, 1.2e-3, 2.6),
    Level(4, (0.2, 0.03, 0.004, 0.0004), (0.25, 0.06, 0.015), 1.0, 4e-4, 2.2),
    Level(5, (0.2, 0.03, 0.003, 0.0002), (0.25, 0.06, 0.015), 1.0, 2e-4, 2.2),
)
# Blunt corners do without rings. A third layer in their place halves the second level's error at
# about its cost, which serves these tolerances. A corner itself is then out by about 2e-3.
BLUNT, BLUNT_TOLERANCES = Level(3, (0.15, 0.02, 0.002), (), 2.0, 3e-3, 3.5), (7e-4, 1.5e-3)

# For an intricate section, and for any at a loose tolerance: long cells along the walls, and rings
# only where the estimate asks for them.
LEAN = (
    Level(3, (), (), 4.0, 0.04, 4.5, 0.3),
    Level(3, (0.1,), (), 4.0, 0.04, 4.0, 0.3),
    Level(3, (0.13, 0.012), (), 2.0, 0.02, 4.0, 0.15),
    Level(3, (0.18, 0.025, 0.0025), (), 1.4, 5e-3, 3.0, 0.06),
    Level(4, (0.15, 0.015, 0.0015), (), 1.4, 1.2e-3, 2.6, 0.03),
    Level(4, (0.2, 0.03, 0.004, 0.0004), (0.25, 0.06), 1.0, 4e-4, 2.2, 0.02),
)
# For the target of a balanced design that is neither wide nor hollow: its die has spikes to follow.
BALANCED_TARGET = Level(3, (0.1,), (), 2.0, 0.02, 4.0, 0.15)
LEAN_TOLERANCES = 5e-2, 1e-2, 2e-3  # what the first three usually meet


# A strongly elastic liquid has a band of stretched polymer, well inside the wall, and its surface
# leaves the lip so steeply that thin layers help little. Each is a degree, layers and a growth.
STRONGLY_ELASTIC = (
    (3, (0.1,), 4.0),
    (3, (0.15, 0.035), 3.0),
    (4, (0.15, 0.035), 3.0),
    (4, (0.15, 0.04, 0.012), 2.5),
    (5, (0.15, 0.04, 0.012), 2.5),
    (5, (0.15, 0.03, 0.006), 2.2),
)
INSET = 0.35


def for_strong_elasticity(like: Level) -> tuple[Level, ...]:
    """The levels of such a liquid, on the blocks of `like`."""
    return tuple(
        like._replace(degree=degree, layers=layers, growth=growth, inset=INSET)
        for degree, layers, growth in STRONGLY_ELASTIC
    )


def as_chosen(table: tuple[Level, ...], choices: "MeshOptions", gap: float) -> list[Level]:
    """The levels of a `table`. Each of the user's `refinements` skips one after the first."""
    if choices.refinements > len(table) - 2:
        raise InputError(f"A profile takes at most {len(table) - 2} refinements.")
    if (choices.degree or 3) < 3:  # a pressure that is constant in a cell cannot follow a land
        raise InputError("A profile needs a degree of at least 3.")
    first, *finer = table[0], *table[1 + choices.refinements :]
    if choices.degree:
        finer = [
            own._replace(degree=own.degree - finer[0].degree + choices.degree) for own in finer
        ]
    if choices.lip_size:
        lip = min(choices.lip_size / gap, 0.3)
        finer = [
            own._replace(layers=layers_down_to(lip * own.layers[-1] / finer[0].layers[-1]))
            for own in finer
        ]
        first = first._replace(layers=tuple(max(own, min(3 * lip, 0.5)) for own in first.layers))
    return [first, *finer]


def layers_down_to(lip: float, ratio: float = 12) -> tuple[float, ...]:
    """Layers that shrink to the size of the `lip`, each by about this `ratio` at most."""
    count = max(math.ceil(math.log(lip) / -math.log(ratio) - 0.1), 1)
    return tuple(np.geomspace(1, lip, count + 1)[1:].tolist())
