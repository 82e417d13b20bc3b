"""The units in which a dimensionless solution is shown."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from ..meshing.cells import Cells
from ..model.field_names import DIFFERENCES
from ..physics.thermal import TEMPERATURE


class Unit(NamedTuple):
    """A unit for display: a dimensionless 1 is `size` of `symbol`."""

    size: float
    symbol: str


class Scale(NamedTuple):
    """A temperature scale for display: a dimensionless 0 is `origin`."""

    size: float
    symbol: str
    origin: float


@dataclass(frozen=True)
class Units:
    """H, U, mu U/H and H/U; and the scale of temperature, if the case has one."""

    length: Unit
    speed: Unit
    stress: Unit
    time: Unit
    temperature: Scale | None = None

    def of(self, name: str) -> Unit:
        """The unit of a coordinate or a field, by the name that it has in a sample."""
        if name in ("x", "y", "z"):
            return self.length
        if name in ("u", "v", "w", "speed"):
            return self.speed
        if name == TEMPERATURE and self.temperature:
            return Unit(*self.temperature[:2])
        if name == "viscosity":
            return Unit(
                self.stress.size * self.time.size, f"{self.stress.symbol} {self.time.symbol}"
            )
        if name == "shear_rate":
            return Unit(1 / self.time.size, f"1/{self.time.symbol}")
        return (
            self.stress if name in ("p", *DIFFERENCES) or name.startswith("tau_") else Unit(1.0, "")
        )

    def convert(self, samples: dict[str, np.ndarray]) -> dict[str, np.ndarray]:
        converted = {name: values * self.of(name).size for name, values in samples.items()}
        if TEMPERATURE in converted and self.temperature:
            converted[TEMPERATURE] += self.temperature.origin
        return converted

    def cells(self, cells: Cells) -> Cells:
        return Cells(cells.points * self.length.size, self.convert(cells.fields))

    def scales(self) -> dict[str, float]:
        """Each scale's size, under its name and its unit."""
        named = {"H": self.length, "U": self.speed, "mu U/H": self.stress, "H/U": self.time}
        sizes = {f"{name} [{unit.symbol}]": unit.size for name, unit in named.items()}
        if scale := self.temperature:  # VTK's names are safest in ASCII
            sizes[f"melt temperature [{scale.symbol.replace('°', 'deg')}]"] = scale.origin
        return sizes

    def record(self) -> dict[str, Any]:
        return {name: unit for name, unit in vars(self).items() if unit}

    @staticmethod
    def from_record(record: dict[str, Any]) -> "Units":
        kinds: dict[str, Any] = {name: Scale if name == TEMPERATURE else Unit for name in record}
        return Units(**{name: kinds[name](*unit) for name, unit in record.items()})
