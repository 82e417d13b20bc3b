"""The scales H, U and mu of a die that is not of its target's size."""

from typing import NamedTuple

from ..case import Case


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
        index = fluid.numbers()["power_index"] if fluid.viscosity_key == "consistency" else 1
        return Resizing(*map(float, (outer, speed, (speed / outer) ** (index - 1), area)))
