"""The scales of a case with units, and its results in the units that it was written in."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..results.units import Units


@dataclass(frozen=True)
class Scales:
    """H, U and mu in SI units, and the units to report in, each with its size in SI."""

    length: float
    speed: float
    viscosity: float
    length_unit: tuple[str, float]
    pressure_unit: tuple[str, float] | None

    @property
    def length_in_unit(self) -> tuple[float, str]:
        return self.length / self.length_unit[1], self.length_unit[0]

    def report(
        self, results: dict[str, Any], geometry: str, given: dict[str, float] | None = None
    ) -> dict[str, dict[str, Any]]:
        """The results that have units, each as a value and its unit.

        `given` has the case's quantities in SI units, for its width and its density.
        """
        size, unit = self.length_in_unit
        rate, swell = self.speed / self.length, results["swell_ratio"]
        is_round, speed = geometry == "round", self.speed * results.get("mean_speed", 1)
        figures = {
            "extrudate_diameter" if is_round else "extrudate_thickness": (2 * swell * size, unit),
            "mean_speed": (speed / self.length_unit[1], f"{unit}/s"),
            **self._rates(speed, is_round, given or {}),
            "wall_shear_rate": (results["wall_shear_rate"] * rate, "1/s"),
        }
        for name in ("pressure_drop", "wall_shear_stress"):
            pascals = results[name] * self.viscosity * rate
            symbol, factor = self._stress_unit(pascals)
            figures[name] = (pascals / factor, symbol)
        if "time" in results:
            figures["time"] = (results["time"] / rate, "s")
        return {name: {"value": value, "unit": unit} for name, (value, unit) in figures.items()}

    def units(self, wall_shear_stress: float) -> "Units":
        """For plots and files. The wall's stress picks the unit, since it stays put in time."""
        from ..results.units import Unit, Units  # it needs NumPy

        (size, unit), rate = self.length_in_unit, self.speed / self.length
        symbol, factor = self._stress_unit(wall_shear_stress * self.viscosity * rate)
        return Units(
            Unit(size, unit),
            Unit(size * rate, f"{unit}/s"),
            Unit(self.viscosity * rate / factor, symbol),
            Unit(1 / rate, "s"),
        )

    def _stress_unit(self, pascals: float) -> tuple[str, float]:
        readable = [unit for unit in (("MPa", 1e6), ("kPa", 1e3)) if abs(pascals) >= unit[1]]
        return self.pressure_unit or [*readable, ("Pa", 1.0)][0]

    def _rates(
        self, speed: float, is_round: bool, given: dict[str, float]
    ) -> dict[str, tuple[float, str]]:
        unit, size = self.length_unit if self.length_unit[0] in ("m", "cm", "in") else ("mm", 1e-3)
        if not is_round and "width" not in given:
            return {"flow_rate": (2 * self.length * speed / size**2, f"{unit}^3/s per {unit}")}
        volume = speed * self.length * (math.pi * self.length if is_round else 2 * given["width"])
        rates = {"flow_rate": (volume / size**3, f"{unit}^3/s")}
        if given.get("density"):
            rates["mass_flow_rate"] = (volume * given["density"] * 6e4, "g/min")
        return rates
