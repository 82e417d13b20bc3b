"""The scales H, U and mu of a die of another size, such as a design's."""

from dataclasses import replace
from typing import NamedTuple

from ..errors import InputError, MessageUnits
from ..physics.fluids import Fluid
from ..physics.parameters import DefaultValue, declared
from .case import Case


class Resizing(NamedTuple):
    """The die's H, U and mu, and the area of its exit, each over the target's."""

    length: float
    speed: float
    viscosity: float
    area: float

    @staticmethod
    def of(target: Case, outer: float, inner: float = 0.0) -> "Resizing":
        """The factors for a die with these radii. Under a given pressure, U stays as it is."""
        die, fluid = target.die, target.fluid
        area = (outer**2 - inner**2) / (2 * die.exit_area) if die.symmetry == "round" else outer
        across, along = target.shrinkage
        molten = 1 / across ** (2 if die.symmetry == "round" else 1)
        speed = 1.0 if target.pressure_drop else molten / along / area
        return Resizing.by(fluid, outer, speed, area)

    @staticmethod
    def by(fluid: Fluid, length: float, speed: float, area: float = 1.0) -> "Resizing":
        """The factors for another H and U. The mu of a power law follows from them."""
        index = fluid.numbers()["power_index"] if fluid.viscosity_key == "consistency" else 1
        return Resizing(*map(float, (length, speed, (speed / length) ** (index - 1), area)))

    def factors(self, case: Case) -> dict[str, float]:
        """What each of the inputs of `case` that has a dimension is multiplied by."""
        length, speed, viscosity, _ = self
        rate, stress = speed / length, viscosity * speed / length
        exponent = case.die.slip_exponent
        factors = {
            "reynolds": length * speed / viscosity,
            "capillary": viscosity * speed,
            "gravity": length / stress,
            # A wall law stays as it is. Without an exponent, it is the slip length that stays.
            "slip": stress**exponent / speed if exponent else 1 / length,
            "peclet": length * speed,
            "brinkman": viscosity * speed**2,
            "biot": length,
        }
        factors |= dict.fromkeys(("pressure_drop", "inner_pressure"), 1 / stress)
        lengths = ["die_length", "jet_length", "taper_length", "reservoir_length"]
        factors |= dict.fromkeys(lengths + ["contraction"] * (case.die.contraction > 1), 1 / length)
        if isinstance(case.die.jet_length, DefaultValue):
            del factors["jet_length"]
        units = {
            "s": rate,
            "1/s": 1 / rate,
            "Pa": 1 / stress,
            "Pa*s": 1 / viscosity,
            "m": 1 / length,
        }
        for name, own in declared(type(case.fluid)).items():
            if unit := own.parameter.unit:
                if unit not in units:
                    raise InputError(
                        f"The fluid's {name} is in {unit}, and cannot be rescaled for another die."
                    )
                factors[name] = units[unit]
        return factors

    def applied_to(self, case: Case) -> Case:
        """The same liquid and lengths, in the new H and U."""
        inputs, factors = case.inputs(), self.factors(case)
        (length, symbol), (time, seconds) = case.units
        if symbol:
            sizes = (length * self.length, symbol), (time * self.length / self.speed, seconds)
            case = replace(case, units=MessageUnits(*sizes))
        return case.changed(
            **{n: float(inputs[n] * f) for n, f in factors.items() if inputs.get(n)}
        )
