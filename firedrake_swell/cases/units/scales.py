"""The scales of a case with units, and its results in the units that it was written in."""

import math
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

from ...physics.thermal import TEMPERATURES
from ...temperatures import SCALES, from_kelvin

if TYPE_CHECKING:
    from ...results.profile import Profile
    from ...results.units import Units

RATES = {
    "wall_shear_rate": "1/s",
    "mandrel_shear_rate": "1/s",
    "growth_rate": "1/s",
    "frequency": "rad/s",
}
STRESSES = ("pressure_drop", "wall_shear_stress", "mandrel_shear_stress", "take_up_stress")
SAME_TEMPERATURE = 1.0  # kelvin: about as well as a rheometer or a die holds one


@dataclass(frozen=True)
class Scales:
    """H, U and mu in SI units, and the units to report in, each with its size in SI.

    `melt` is the scale of the melt's temperature, and that in kelvin. `measured` has the ranges in
    which the fluid was measured, the shear rates as at that temperature.
    """

    length: float
    speed: float
    viscosity: float
    length_unit: tuple[str, float]
    pressure_unit: tuple[str, float] | None
    melt: tuple[str, float] | None = None
    measured: dict[str, float] = field(default_factory=dict)

    @property
    def length_in_unit(self) -> tuple[float, str]:
        return self.length / self.length_unit[1], self.length_unit[0]

    def report(
        self,
        results: dict[str, Any],
        geometry: str,
        given: dict[str, float] | None = None,
        inputs: dict[str, Any] | None = None,
        profile: "Profile | None" = None,
    ) -> dict[str, dict[str, Any]]:
        """The results that have units, each as a value and its unit.

        `given` has the case's quantities in SI units, for its width and its density. `inputs` are
        the dimensionless ones, for its mandrel and its take-up.
        """
        size, unit = self.length_in_unit
        rate, swell = self.speed / self.length, results["swell_ratio"]
        is_round, speed = geometry == "round", self.speed * results.get("mean_speed", 1)
        given, inputs = given or {}, inputs or {}
        bore, across = inputs.get("inner_radius", 0), "diameter" if is_round else "thickness"
        figures = {f"extrudate_{across}": (2 * swell * size, unit)}
        # Of the exit, in square metres. It is zero for a slit whose width is not known.
        area = math.pi * self.length * (1 - bore**2) if is_round else 2 * given.get("width", 0)
        shrinkage, designed = results.get("shrinkage", 1), "mismatch" in results
        area *= self.length / (shrinkage if designed and not is_round else 1)  # a sheet's width
        if profile:
            area = profile.die.area * (self.length / profile.size) ** 2
            figures = self._of_sections(profile)
        elif designed:
            figures["die_diameter" if is_round else "die_gap"] = (2 * size, unit)
            figures |= {"mandrel_diameter": (2 * bore * size, unit)} if bore else {}
        if bore:
            figures["extrudate_inner_diameter"] = (2 * bore * results["inner_swell"] * size, unit)
            figures["wall_thickness"] = ((1 - bore) * results["thickness_swell"] * size, unit)
        if "shrinkage" in results:
            figures |= _cold(figures, shrinkage)
        figures["mean_speed"] = (speed / self.length_unit[1], f"{unit}/s")
        if results.get("slip_speed"):
            figures["wall_speed"] = (results["slip_speed"] * size * rate, f"{unit}/s")
        figures |= self._rates(speed, area, given)
        if "take_up_stress" in results:
            stress = results["take_up_stress"] * self.viscosity * rate
            figures |= (
                {} if profile else {f"largest_{across}": (2 * results["max_swell"] * size, unit)}
            )
            drawn = 1 if profile and designed else inputs["draw_ratio"]  # its U is the line's
            figures |= {
                "take_up_speed": (drawn * size * rate, f"{unit}/s"),
                "take_up_force": (stress * area, "N")
                if area
                else (2 * stress * self.length, "N/m"),
            }
        for name, symbol in RATES.items():
            if name in results:
                figures[name] = (results[name] * rate, symbol)
        for name in (name for name in STRESSES if name in results):
            pascals = results[name] * self.viscosity * rate
            symbol, factor = self._stress_unit(pascals)
            figures[name] = (pascals / factor, symbol)
        for name in TEMPERATURES:
            if self.melt and name in results:
                figures[name] = (
                    from_kelvin(self.melt[1] + results[name], self.melt[0]),
                    self.melt[0],
                )
        if "time" in results:
            figures["time"] = (results["time"] / rate, "s")
        return {name: {"value": value, "unit": unit} for name, (value, unit) in figures.items()}

    def units(self, wall_shear_stress: float) -> "Units":
        """The units for plots and files.

        The wall stress, constant in time, picks that of stress.
        """
        from ...results.units import Scale, Unit, Units  # it needs NumPy

        (size, unit), rate = self.length_in_unit, self.speed / self.length
        symbol, factor = self._stress_unit(wall_shear_stress * self.viscosity * rate)
        scale, melt = self.melt or ("K", 0.0)
        return Units(
            Unit(size, unit),
            Unit(size * rate, f"{unit}/s"),
            Unit(self.viscosity * rate / factor, symbol),
            Unit(1 / rate, "s"),
            Scale(1 / SCALES[scale][0], scale, from_kelvin(melt, scale)) if melt else None,
        )

    def extrapolations(self, wall_shear_rate: float) -> list[str]:
        """Warnings, where the fluid is used beyond what was measured. The rate is in U/H."""
        found, rate = [], wall_shear_rate * self.speed / self.length
        low = self.measured.get("lowest_shear_rate", 0)
        high = self.measured.get("highest_shear_rate", math.inf)
        if not low <= rate <= high:
            found.append(
                f"The wall shear rate, {rate:.3g} 1/s, is outside the measured range of the fluid, "
                f"{low:.3g} to {high:.3g} 1/s at this temperature. Its law is extrapolated."
            )
        low = self.measured.get("lowest_temperature", 0)
        high = self.measured.get("highest_temperature", math.inf)
        if self.melt and not low - SAME_TEMPERATURE <= self.melt[1] <= high + SAME_TEMPERATURE:
            scale = self.melt[0]
            found.append(
                "The melt's temperature is outside the measured range of the fluid, "
                f"{from_kelvin(low, scale):.4g} to {from_kelvin(high, scale):.4g} {scale}. Its "
                "shift is extrapolated."
            )
        return found

    def _stress_unit(self, pascals: float) -> tuple[str, float]:
        readable = [unit for unit in (("MPa", 1e6), ("kPa", 1e3)) if abs(pascals) >= unit[1]]
        return self.pressure_unit or [*readable, ("Pa", 1.0)][0]

    def _of_sections(self, profile: "Profile") -> dict[str, tuple[float, str]]:
        (size, unit), figures = self.length_in_unit, {}
        scale = size / profile.size
        for name in ("die", "extrudate")[not profile.target :]:
            section = getattr(profile, name)
            figures[f"{name}_width"] = section.width * scale, unit
            figures[f"{name}_height"] = section.height * scale, unit
            figures[f"{name}_area"] = section.area * scale**2, f"{unit}^2"
        return figures

    def _rates(
        self, speed: float, area: float, given: dict[str, float]
    ) -> dict[str, tuple[float, str]]:
        unit, size = self.length_unit if self.length_unit[0] in ("m", "cm", "in") else ("mm", 1e-3)
        if not area:
            return {"flow_rate": (2 * self.length * speed / size**2, f"{unit}^3/s per {unit}")}
        volume = speed * area
        rates = {"flow_rate": (volume / size**3, f"{unit}^3/s")}
        if given.get("density"):
            rates["mass_flow_rate"] = (volume * given["density"] * 6e4, "g/min")
        return rates


def _cold(figures: dict[str, tuple[float, str]], shrinkage: float) -> dict[str, tuple[float, str]]:
    """The sizes of the cold product, from those of the extrudate among the `figures`."""
    return {
        f"cold_{name.removeprefix('extrudate_')}": (
            value * shrinkage ** (1 + ("area" in name)),
            unit,
        )
        for name, (value, unit) in figures.items()
        if name.startswith(("extrudate_", "wall_thickness"))
    }
