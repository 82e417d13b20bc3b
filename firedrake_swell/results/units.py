"""The units in which a dimensionless solution is shown."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ..meshing.cells import Cells
from ..model.derived import DIFFERENCES


class Unit(NamedTuple):
    """A dimensionless 1 is `size` of `symbol`."""

    size: float
    symbol: str


@dataclass(frozen=True)
class Units:
    """H, U, mu U/H and H/U."""

    length: Unit
    speed: Unit
    stress: Unit
    time: Unit

    def of(self, name: str) -> Unit:
        """That of a coordinate or a field, by the name that it has in a sample."""
        if name in ("x", "y", "z"):
            return self.length
        if name in ("u", "v", "w", "speed"):
            return self.speed
        if name == "shear_rate":
            return Unit(1 / self.time.size, f"1/{self.time.symbol}")
        return (
            self.stress if name in ("p", *DIFFERENCES) or name.startswith("tau_") else Unit(1.0, "")
        )

    def convert(self, samples: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        return {name: values * self.of(name).size for name, values in samples.items()}

    def cells(self, cells: Cells) -> Cells:
        return Cells(cells.points * self.length.size, self.convert(cells.fields))

    def scales(self) -> dict[str, float]:
        """Each scale's size, under its name and its unit."""
        named = {"H": self.length, "U": self.speed, "mu U/H": self.stress, "H/U": self.time}
        return {f"{name} [{unit.symbol}]": unit.size for name, unit in named.items()}
