"""The physical description of an extrusion, apart from how it is solved."""

import math
from dataclasses import asdict, dataclass, field, fields, replace
from typing import Annotated, Any

from ..die.boundaries import INLET, INNER_SURFACE, MANDREL, OUTLET, SURFACE, WALL
from ..die.shape import Die
from ..errors import InputError, MessageUnits, SolverError, did_you_mean
from ..physics.fluids import Fluid, Newtonian
from ..physics.fluids.viscoelastic import MONOTONIC_MOBILITY, Viscoelastic
from ..physics.fluids.yield_stress import Yielding
from ..physics.geometry import GEOMETRIES
from ..physics.modes import MODES
from ..physics.parameters import Parameter, check_declared, declared
from ..physics.shrinkage import Shrinkage
from ..physics.thermal import Thermal, thermal_of

INFLOW = f"mean_speed_{INLET}"  # among a model's numbers
DRAWN = ("section", "entry_section", "land")  # a die's inputs that are given by their names
OCCASIONAL = ("inner_radius", "slip_exponent", *DRAWN)  # and those that are left out unless given


@dataclass(frozen=True)
class Case:
    """A die, a fluid and the dimensionless groups of their flow.

    With a `pressure_drop`, U is only a reference, and `mean_speed` is the best guess so far.
    `units` are those in which messages give places and times.
    """

    die: Die
    fluid: Fluid
    reynolds: Annotated[float, Parameter("rho U H / mu", symbol="Re")] = 0.0
    capillary: Annotated[
        float, Parameter("mu U / sigma", positive=True, infinite=True, symbol="Ca")
    ] = math.inf
    gravity: Annotated[
        float, Parameter("rho g H^2 / (mu U), positive downstream", -math.inf, symbol="St")
    ] = 0.0
    outflow: Annotated[
        str,
        Parameter(
            "the condition at the jet's end",
            choices=("open", "plug"),
            default="open on the paper's mesh, otherwise plug",
        ),
    ] = "plug"
    pressure_drop: Annotated[
        float | None,
        Parameter(
            "drive the flow by this, in mu U/H or as in '120 kPa', instead of at the mean speed U",
            positive=True,
        ),
    ] = None
    mean_speed: float = 1.0
    heat: Thermal | None = None
    inner_pressure: Annotated[
        float | None,
        Parameter(
            "inside a tube, above that outside, in mu U/H", -math.inf, symbol="P", default="0"
        ),
    ] = None
    draw_ratio: Annotated[
        float | None,
        Parameter("draw the jet's end at this speed, over U", positive=True, symbol="D"),
    ] = None
    units: MessageUnits = field(default=MessageUnits(), compare=False)
    density_ratio: Annotated[
        float | None,
        Parameter("the melt's density over the cold product's, by which that shrinks", 0.3, 1.5),
    ] = None

    def __post_init__(self) -> None:
        if not isinstance(self.die, Die):
            raise InputError(f"The die must be a Die, such as Die('round'), not {self.die!r}.")
        if not isinstance(self.fluid, Fluid):
            raise InputError(f"The fluid must be a Fluid, such as Newtonian(), not {self.fluid!r}.")
        if isinstance(self.fluid, Newtonian) and self.fluid.numbers() != {"viscosity": 1}:
            raise InputError("Extrudate swell is scaled by the viscosity, which must stay 1.")
        check_declared(self)
        if self.inner_pressure and not self.die.is_annular:
            raise InputError('An inner pressure needs a tube: set the geometry to "annular".')
        if self.draw_ratio and self.outflow == "open":
            raise InputError("A take-up has an outflow condition of its own, and not the open one.")
        self._check_flow_curve()

    def _check_flow_curve(self) -> None:
        """Refuse a flow curve that falls. A profile counts as a pipe of its hydraulic radius."""
        mobilities = (getattr(part, "mobility", 0) for _, part in self.fluid.parts())
        if max(mobilities) <= MONOTONIC_MOBILITY or self.pressure_drop:
            return
        from ..physics.developed import DevelopedFlow, check_rising  # they need NumPy

        section: Any = self.die.section
        geometry = "round" if section or self.die.geometry == "round" else "planar"
        gap = self.die.half_gap
        if section:
            gap = 2 * section.area / section.polygon.length / section.half_size
        try:
            if not self.die.slip:  # the wall's rate is at least this, and the message says more
                check_rising(self.fluid, 3 * self.mean_speed / gap)
            DevelopedFlow(self.fluid, geometry, self.die.wall_law, gap, self.mean_speed)
        except SolverError as error:
            raise InputError(f"With a mobility above {MONOTONIC_MOBILITY}: {error}") from None

    @property
    def inertia(self) -> float:
        """The Reynolds number at the mean speed."""
        return self.reynolds * self.mean_speed

    @property
    def elasticity(self) -> float:
        """The slowest mode's Weissenberg number at the mean speed; zero if it is inelastic."""
        if not self.fluid.has_conformation:
            return 0.0
        time = self.fluid.longest_time if isinstance(self.fluid, Viscoelastic) else 1
        return time * self.mean_speed

    @property
    def is_elastic(self) -> bool:
        """Whether the fluid has a polymer that contributes to the stress."""
        return self.elasticity > 0 and self.fluid.numbers().get("solvent_fraction") != 1

    @property
    def settles(self) -> bool:
        """Whether a long jet comes to a section that it keeps."""
        # Tension goes on changing any section but a slit's and a circle's.
        rounding = self.die.geometry not in GEOMETRIES and math.isfinite(self.capillary)
        strained = self.inner_pressure or rounding
        return not (self.gravity or self.draw_ratio or strained)

    @property
    def shrinkage(self) -> Shrinkage:
        return Shrinkage.of(self.density_ratio, self.draw_ratio)

    @property
    def yield_stress(self) -> float:
        return self.fluid.bingham if isinstance(self.fluid, Yielding) else 0.0

    @property
    def layout(self) -> object:
        """The die's shape and the kinds of its conditions, which continuation cannot change."""
        kinds = self.outflow, self.heat and self.heat.insulated, self.draw_ratio is None
        exponent = self.die.slip_exponent and 1.0  # a power law has forms of its own
        return replace(self.die, slip=0, slip_exponent=exponent), *kinds

    def inputs(self) -> dict[str, Any]:
        """Everything, under the names of the command line's flags."""
        die = {name: getattr(self.die, attribute) for name, attribute in self._die_names().items()}
        die = {name: value for name, value in die.items() if value or name not in OCCASIONAL}
        die |= {name: die[name].name for name in DRAWN if name in die}
        flow = {name: getattr(self, name) for name in declared(Case)}
        flow = {name: value for name, value in flow.items() if value is not None}
        flow |= asdict(self.heat) if self.heat else {}
        return die | flow | {"fluid": self.fluid.name} | self._fluid_inputs() | self._modes()

    def groups(self) -> dict[str, Any]:
        """The `inputs` and the mean speed, under symbols such as Re and Wi where they have one."""
        known = declared(Case) | declared(type(self.die)) | declared(type(self.fluid))
        symbols = {n: own.parameter.symbol for n, own in (known | declared(Thermal)).items()}
        inputs = self.inputs() | {"mean_speed": self.mean_speed}
        return {symbols.get(name) or name: value for name, value in inputs.items()}

    def changed(self, **changes: Any) -> "Case":
        """A checked copy, with some of `inputs` changed."""
        known = self.inputs().keys() - {"fluid", MODES} | {
            *OCCASIONAL,
            *declared(Case),
            *declared(Thermal),
        }
        for name in changes.keys() - known:
            raise InputError(f"There is no parameter {name!r}.{did_you_mean(name, known)}")
        die = {own: changes.pop(name) for name, own in self._die_names().items() if name in changes}
        if "length" in die and die.get("land", self.die.land):
            raise InputError("The land's table gives its lengths, so die_length cannot be changed.")
        fluid = {name: changes.pop(name) for name in self._fluid_inputs() if name in changes}
        if heat := {name: changes.pop(name) for name in declared(Thermal) if name in changes}:
            stays = self.heat and heat.get("peclet", 0) is not None
            changes["heat"] = thermal_of((vars(self.heat) if stays else {}) | heat)
        return replace(
            self, die=replace(self.die, **die), fluid=self.fluid.checked(**fluid), **changes
        )

    def with_land(self, land: Any) -> "Case":
        """A copy whose die has this `land`."""
        return replace(self, die=replace(self.die, land=land))

    def values(self, jet_length: float | None = None) -> dict[str, float]:
        """The same numbers, under the names that a `Model` gives them, but for the inflow's."""
        return (
            self.fluid.numbers()
            | self._heat_numbers()
            | self._wall_numbers()
            | self._tube_numbers()
            | ({f"speed_{OUTLET}": self.draw_ratio} if self.draw_ratio else {})
            | {
                "density": self.reynolds,
                "force_x": self.gravity,
                f"tension_{SURFACE}": 1 / self.capillary,
                f"openness_{OUTLET}": float(self.outflow == "open"),
                f"drag_{OUTLET}": self._outlet_drag(jet_length or self.die.jet_length),
            }
        )

    def _wall_numbers(self) -> dict[str, float]:
        law = {"slip": self.die.slip, "slip_exponent": self.die.slip_exponent}
        labels = [INLET, WALL, *[MANDREL] * self.die.is_annular]
        return {
            f"{n}_{at}": value for at in labels for n, value in law.items() if value is not None
        }

    def _tube_numbers(self) -> dict[str, float]:
        if not self.die.is_annular:
            return {}
        return {
            f"tension_{INNER_SURFACE}": 1 / self.capillary,
            f"pressure_{INNER_SURFACE}": self.inner_pressure or 0.0,
        }

    def _outlet_drag(self, jet_length: float) -> float:
        """The drag on an open outflow's cross flow: 1 if the jet can settle, and less if not.

        The switch, near Re = jet length, was set by trial: without the drag the system is nearly
        singular around Re = 9.
        """
        if self.draw_ratio or (self.die.is_annular and self.outflow == "plug"):
            return 0.0
        unsettled = min(0.8 * self.inertia / jet_length, 10)
        return 1 / (1 + min(self.inertia**2, unsettled**16))

    def at(self, values: dict[str, float]) -> "Case":
        """The case that has these `values`."""
        tension = values.get(f"tension_{SURFACE}", 0)
        return self.changed(
            reynolds=values["density"],
            gravity=values["force_x"],
            slip=values[f"slip_{WALL}"],
            slip_exponent=values.get(f"slip_exponent_{WALL}"),
            capillary=1 / tension if tension else math.inf,
            inner_pressure=self.inner_pressure and values[f"pressure_{INNER_SURFACE}"],
            draw_ratio=values.get(f"speed_{OUTLET}"),
            **{name: values[name] for name in self._fluid_inputs() | self._heat_numbers()},
        )

    def _die_names(self) -> dict[str, str]:
        """The die's attributes, by the names of their flags."""
        flags = {found.attribute: name for name, found in declared(type(self.die)).items()}
        return {flags.get(own.name, own.name): own.name for own in fields(self.die)}

    def _modes(self) -> dict[str, Any]:
        if isinstance(self.fluid, Viscoelastic) and self.fluid.modes is not None:
            return {MODES: self.fluid.spectrum()}
        return {}

    def _heat_numbers(self) -> dict[str, float]:
        return self.heat.numbers() if self.heat else {}

    def _fluid_inputs(self) -> dict[str, float]:
        return {} if isinstance(self.fluid, Newtonian) else self.fluid.numbers()


def advice(case: Case) -> str:
    """What to try when no steady jet is found for `case`."""
    if case.is_elastic:
        return "Try wall slip, more solvent, or a lower speed."
    if case.yield_stress:
        return "Try a larger regularisation, or a larger lip size."
    return "Try milder numbers, or another lip size or degree."
