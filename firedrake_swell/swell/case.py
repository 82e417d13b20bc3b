"""The physical description of an extrusion, apart from how it is solved."""

import math
from dataclasses import dataclass, fields, replace
from typing import Any

from .. import checks
from ..die.shape import INLET, OUTLET, SURFACE, WALL, Die
from ..errors import InputError, did_you_mean
from ..physics.fluids import Fluid, Newtonian

DIE_INPUTS = {
    "die_length" if field.name == "length" else field.name: field.name for field in fields(Die)
}


@dataclass(frozen=True)
class Case:
    """With a `pressure_drop`, U is only a reference, and `mean_speed` the best guess so far."""

    die: Die
    fluid: Fluid
    reynolds: float
    capillary: float
    gravity: float
    outflow: str
    pressure_drop: float | None = None
    mean_speed: float = 1.0

    def __post_init__(self) -> None:
        if not isinstance(self.die, Die):
            raise InputError(f"The die must be a Die, such as Die('round'), not {self.die!r}.")
        if not isinstance(self.fluid, Fluid):
            raise InputError(f"The fluid must be a Fluid, such as Newtonian(), not {self.fluid!r}.")
        if isinstance(self.fluid, Newtonian) and self.fluid.numbers() != {"viscosity": 1}:
            raise InputError("Extrudate swell is scaled by the viscosity, which must stay 1.")
        checks.number("reynolds", self.reynolds, 0)
        checks.number("capillary", self.capillary, positive=True, infinite=True)
        checks.number("gravity", self.gravity)
        checks.choice("outflow", self.outflow, ("open", "plug"))
        if self.pressure_drop is not None:
            checks.number("pressure drop", self.pressure_drop, positive=True)

    @property
    def inertia(self) -> float:
        """The Reynolds number at the mean speed."""
        return self.reynolds * self.mean_speed

    @property
    def elasticity(self) -> float:
        """The Weissenberg number at the mean speed; zero for a fluid without memory."""
        if not self.fluid.memory_size:
            return 0.0
        return self.fluid.numbers().get("weissenberg", 1) * self.mean_speed

    def inputs(self) -> dict[str, Any]:
        """Everything, under the names of the command line's flags."""
        die = {name: getattr(self.die, attribute) for name, attribute in DIE_INPUTS.items()}
        flow = {
            name: getattr(self, name) for name in ("reynolds", "capillary", "gravity", "outflow")
        }
        if self.pressure_drop is not None:
            flow["pressure_drop"] = self.pressure_drop
        return die | flow | {"fluid": self.fluid.name} | self._fluid_inputs()

    def changed(self, **changes: Any) -> "Case":
        """A checked copy, with some of `inputs` changed."""
        known = self.inputs().keys() - {"fluid"} | {"pressure_drop"}
        for name in changes.keys() - known:
            raise InputError(f"There is no parameter {name!r}.{did_you_mean(name, known)}")
        die = {DIE_INPUTS[name]: changes.pop(name) for name in DIE_INPUTS if name in changes}
        fluid = {name: changes.pop(name) for name in self._fluid_inputs() if name in changes}
        return replace(
            self, die=replace(self.die, **die), fluid=self.fluid.checked(**fluid), **changes
        )

    def values(self, jet_length: float | None = None) -> dict[str, float]:
        """The same numbers, under the names that a `Model` gives them, but for the inflow's."""
        return self.fluid.numbers() | {
            "density": self.reynolds,
            "force_x": self.gravity,
            f"slip_{INLET}": self.die.slip,
            f"slip_{WALL}": self.die.slip,
            f"tension_{SURFACE}": 1 / self.capillary,
            f"openness_{OUTLET}": float(self.outflow == "open"),
            f"drag_{OUTLET}": self._outlet_drag(jet_length or self.die.jet_length),
        }

    def _outlet_drag(self, jet_length: float) -> float:
        """It costs nothing once the jet has settled. A faster jet must keep its cross flow."""
        unsettled = min(0.8 * self.inertia / jet_length, 10)
        return 1 / (1 + min(self.inertia**2, unsettled**16))

    def at(self, values: dict[str, float]) -> "Case":
        """The case that has these `values`."""
        tension = values.get(f"tension_{SURFACE}", 0)
        return self.changed(
            reynolds=values["density"],
            gravity=values["force_x"],
            slip=values[f"slip_{WALL}"],
            capillary=1 / tension if tension else math.inf,
            **{name: values[name] for name in self._fluid_inputs()},
        )

    def _fluid_inputs(self) -> dict[str, float]:
        return {} if isinstance(self.fluid, Newtonian) else self.fluid.numbers()
