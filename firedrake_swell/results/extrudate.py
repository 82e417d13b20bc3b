"""The solution for a jet from a die, with its figures."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

import numpy as np

from ..errors import InputError
from ..physics.shrinkage import Shrinkage
from .profile import Profile
from .report import rows_of, title_of
from .solution import Solution
from .stability import Stability
from .swell_along import swell_along

if TYPE_CHECKING:
    from ..sections.channel.land import Land
    from ..sections.section import Section

ATTAINED = 0.02  # the mismatch, in H, within which a design counts as giving its target
BALANCED = 0.05  # and the imbalance within which it counts as balanced


@dataclass(eq=False, repr=False, kw_only=True)
class SwellSolution(Solution):
    """An extrudate. Lengths are in H, speeds in U and stresses in mu U/H.

    It is a `Solution` whose boundaries are "inlet", "wall", "surface", "outlet" and "axis". A tube
    has "mandrel" and "inner_surface" for the last, and its `geometry` is "round". A profile has no
    axis: it is the whole body, in three dimensions.

    Attributes
    ----------
    swell_ratio
        The height of the surface at the outflow; or, of a profile, the root of its `area_swell`.
    exit_correction
        The pressure drop beyond that of developed flow, over twice the wall's shear stress. It is
        None if the inlet does not reach the axis.
    pressure_drop
        From the inlet to the outlet; or, of a tube or a drawn jet, to the air outside.
    wall_shear_rate, wall_shear_stress, recoverable_shear
        Of the developed flow in the land. The last is N1 over twice the shear stress.
    slip_speed
        The speed of that flow at the wall: at a tube's outer one, or the mean around a profile's.
    inputs
        What was solved, under the names of the command's flags.
    error_estimate
        Of the swell ratio and the other swells below, or None if there is none.
    solve_seconds
        From mesh to answer.
    centre_temperature, min_temperature, max_temperature
        At the outlet, on the axis or in the middle of a tube's wall; and anywhere. They are None
        without heat, as are the next three.
    temperature_estimate
        Of the error in those.
    heat_flows, heat_balance
        Of a steady jet: the heat that the liquid gains by "viscous" heating, from the "walls", from
        the "air" and with the "flow"; and their sum, over the largest.
    regularisation_effect
        Of a steady jet with a yield stress: the change in the swell ratio if the regularisation is
        made ten times smaller.
    exit_correction_estimate
        Of the same jets, whose mesh is not refined for the exit correction: the error in that.
    inner_swell, thickness_swell
        Of a tube: its bore and its wall at the outflow, over those of the die.
    mandrel_shear_rate, mandrel_shear_stress
        Of a tube's developed flow, beside those at the outer wall.
    max_swell, take_up_stress, take_up_estimate
        Of a drawn jet: its greatest height; the force on it, over the area of the die's exit; and
        the error in that.
    growth_rate, frequency, growth_rate_estimate, eigenvalues
        Once `stability` has been asked for: of the leading disturbance, in U/H, with the frequency
        in radians; the error in both; and those two for each disturbance that was found.
    width_swell, height_swell
        Of a profile: the extrudate's bounding box, over the die's.
    bend, bend_direction, twist
        Of a profile's settled jet, in degrees: how it curls along each H, towards which direction
        of the drawing, and how it turns anticlockwise about itself along each H.
    walls
        Of a profile, for each wall: the point it is `at` and its `thickness` in the die, in the
        drawing's unit; the `swell` of that thickness; an `estimate` of the error in the swell; and
        its mean `speed` at the die's exit, over that of all.
    imbalance
        Of a profile: the largest distance of a wall's `speed` from 1.
    imbalance_before, walls_before
        Of a balanced design: those of the developed flow in a straight land of the target's shape.
    viscous_modes, spectrum_estimate
        Of a profile: how many of the fastest modes were taken for a viscosity, and the part of the
        error estimate that is for that. They are None if every mode was kept.
    die_width, die_height, die_area, die_inner_radius, mismatch
        Of a design: the die's sizes over the target's, and how far its extrudate is from that.
    sensitivities, sensitivity_inputs
        If asked for: the derivative of the swell ratio by each input, under that input's name; and
        in a case's result, the value of each input that is printed.
    material_uncertainty, material_range, best_measurement
        Of a case with a fitted fluid: the most by which its error bars change the swell ratio; the
        least and the largest ratio within them; and the measurement that would narrow that most.
    profile
        The outlines of a profile's `die` and `extrudate`, as its drawing has them.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> solution = ExtrudateSwell().solve()
    >>> round(solution.swell_ratio, 4), round(solution.wall_shear_stress, 9)
    (1.1867, 3.0)
    """

    swell_ratio: float
    exit_correction: float | None
    pressure_drop: float
    wall_shear_rate: float
    wall_shear_stress: float
    recoverable_shear: float
    inputs: dict[str, Any]
    error_estimate: float | None = None
    solve_seconds: float = 0.0
    centre_temperature: float | None = None
    min_temperature: float | None = None
    max_temperature: float | None = None
    temperature_estimate: float | None = None
    heat_flows: dict[str, float] | None = None
    heat_balance: float | None = None
    regularisation_effect: float | None = None
    exit_correction_estimate: float | None = None
    inner_swell: float | None = None
    thickness_swell: float | None = None
    mandrel_shear_rate: float | None = None
    mandrel_shear_stress: float | None = None
    max_swell: float | None = None
    take_up_stress: float | None = None
    take_up_estimate: float | None = None
    growth_rate: float | None = None
    frequency: float | None = None
    growth_rate_estimate: float | None = None
    eigenvalues: list[list[float]] | None = None
    width_swell: float | None = None
    height_swell: float | None = None
    bend: float | None = None
    bend_direction: float | None = None
    twist: float | None = None
    walls: list[dict[str, Any]] | None = None
    die_width: float | None = None
    die_height: float | None = None
    die_area: float | None = None
    die_inner_radius: float | None = None
    mismatch: float | None = None
    slip_speed: float | None = None
    profile: Profile | None = None
    viscous_modes: int | None = None
    spectrum_estimate: float | None = None
    sensitivities: dict[str, float] | None = None
    sensitivity_inputs: dict[str, float] | None = None
    material_uncertainty: float | None = None
    material_range: list[float] | None = None
    best_measurement: str | None = None
    imbalance: float | None = None
    imbalance_before: float | None = None
    walls_before: list[dict[str, Any]] | None = None

    OCCASIONAL: ClassVar[tuple[str, ...]]
    QUANTITIES = (
        "swell_ratio",
        "exit_correction",
        "error_estimate",
        "pressure_drop",
        "wall_shear_rate",
        "wall_shear_stress",
        "recoverable_shear",
        "solve_seconds",
        "warnings",
    )

    def __repr__(self) -> str:
        return f"<SwellSolution with swell ratio {self.swell_ratio:.6f} and {self.dofs} unknowns>"

    def _table(self) -> tuple[str, dict[str, str]]:
        record = self.results() | self.report() | self.inputs
        return title_of(record), rows_of(record)

    @property
    def mean_speed(self) -> float:
        """The mean speed through the exit. It is 1 unless the pressure drop was given."""
        area = np.pi * (1 - self._mandrel**2) if self.geometry == "round" else 1
        if self.profile:
            return float(self.parameters["mean_speed"])
        return float(f"{-self.flow_rate('inlet') / area:.12g}")

    @property
    def dofs(self) -> int:
        """The number of velocity and pressure unknowns that were solved for."""
        return self.profile.unknowns if self.profile else super().dofs

    @property
    def attained(self) -> bool | None:
        """Whether a design's die gives the target, to a `mismatch` of 0.02. Otherwise None."""
        return None if self.mismatch is None else self.mismatch <= ATTAINED

    @property
    def balanced(self) -> bool | None:
        """Whether a balanced design reached an `imbalance` of 0.05. Otherwise None."""
        return None if self.imbalance_before is None else (self.imbalance or 0) <= BALANCED

    @property
    def land(self) -> "Land | None":
        """The lengths of a profile's land, if they were given or designed as a table."""
        land = self.profile.channel.land if self.profile and self.profile.channel else None
        return None if land is None or isinstance(land, float | int) else land

    @property
    def section(self) -> "Section | None":
        """The section of a profile's die. After a design, it is the one to cut."""
        return self.profile.die if self.profile else None

    @property
    def extrudate(self) -> "Section | None":
        """A profile's section at the outflow, square to the jet, and laid over the die."""
        return self.profile.extrudate if self.profile else None

    @property
    def shrinkage(self) -> float:
        """The cold product's sizes across, over the melt's. It is 1 without a `density_ratio`."""
        return Shrinkage.of(*map(self.inputs.get, ("density_ratio", "draw_ratio"))).across

    @property
    def product(self) -> "Section | None":
        """A profile's `extrudate`, once it has cooled."""
        return self.profile.extrudate.scaled(self.shrinkage) if self.profile else None

    @property
    def draw_down_ratio(self) -> float | None:
        """The area of a drawn tube's or hollow profile's die, over that of the product."""
        return self.draw_balance and 1 / (self.area_swell * self.shrinkage**2)

    @property
    def draw_balance(self) -> float | None:
        """How far such a jet's outside is drawn down, over how far its bore is.

        For a profile, these go by the roots of the areas within its outline and within its holes.
        """
        if not self.inputs.get("draw_ratio"):
            return None
        if not (profile := self.profile):
            return self.inner_swell and self.inner_swell / self.swell_ratio
        sections = profile.extrudate, profile.die
        if not all(own.holes for own in sections):
            return None
        drawn, die = (1 - own.area / own.like(own.rings[:1]).area for own in sections)
        return float((drawn / die) ** 0.5)

    @property
    def surface(self) -> np.ndarray:
        """The nodes of the free surface, or of a tube's outer one, as rows of (x, y)."""
        return self._nodes_along(self.surface_labels[:1])

    @property
    def inner_surface(self) -> np.ndarray:
        """The nodes of a tube's inner surface, as rows of (x, y). Any other jet has no rows."""
        return self._nodes_along(self.surface_labels[1:])

    @property
    def area_swell(self) -> float:
        """The section at the outflow, over that of the die's exit."""
        if self.geometry != "round":
            return self.swell_ratio ** (2 if self.profile else 1)
        bore = self._mandrel * (self.inner_swell or 0)
        return (self.swell_ratio**2 - bore**2) / (1 - self._mandrel**2)

    @property
    def _mandrel(self) -> float:
        return self.inputs.get("inner_radius") or 0.0

    @property
    def temperature_range(self) -> float:
        """The highest temperature less the lowest; zero without heat."""
        return (self.max_temperature or 0) - (self.min_temperature or 0)

    @property
    def swell_along(self) -> list[dict[str, float]]:
        """The `swell` at some round `distance`s from the die, and the `time` to reach each.

        The time is the liquid's mean. The list is empty for a profile, and for a jet in time.
        """
        if self.profile or self.step or not self.surface_labels:
            return []
        return swell_along(self, self.mean_speed, self.units.length.size if self.units else 1.0)

    def stability(self) -> Stability:
        """Its linear stability, with an estimate. The figures become part of the results."""
        if self.profile:
            raise InputError("The stability of a profile cannot be found.")
        found = super().stability()
        self.growth_rate, self.frequency = found.growth_rate, found.frequency
        self.growth_rate_estimate = found.estimate
        self.eigenvalues = [[value.real, value.imag] for value in found.eigenvalues.tolist()]
        self.warnings = list(dict.fromkeys([*self.warnings, *found.warnings]))
        return found

    def occasional_results(self) -> dict[str, Any]:
        """The figures that this jet has, of those that only some jets have."""
        return {n: getattr(self, n) for n in self.OCCASIONAL if getattr(self, n) is not None}

    def results(self) -> dict[str, Any]:
        """The figures of this solution, by name."""
        results = {
            name: getattr(self, name) for name in self.QUANTITIES
        } | self.occasional_results()
        results |= {
            "mean_speed": self.mean_speed,
            "dofs": self.dofs,
            "cells": self.nodes.cell_count,
        }
        if profile := self.profile:
            results |= {"area_swell": self.area_swell, "cells": profile.cells}
            results |= {"mirrors": profile.mirrors, "holes": len(profile.die.rings) - 1}
            results["half_size"] = {"value": profile.size, "unit": profile.die.unit or ""}
            if channel := profile.channel:
                results["land_lengths"] = [channel.shortest_land, channel.longest_land]
        if self.recoverable_shear and (along := self.swell_along):  # it swells for long after
            results["swell_along"] = along
        if "density_ratio" in self.inputs:
            results["shrinkage"] = self.shrinkage
        if self.draw_balance:
            results |= {"draw_down_ratio": self.draw_down_ratio, "draw_balance": self.draw_balance}
        if self.mismatch is not None:
            results["attained"] = self.attained
        if self.balanced is not None:
            results["balanced"] = self.balanced
        results |= {"flow_in": -self.flow_rate("inlet"), "flow_out": self.flow_rate("outlet")}
        if self.step:
            results |= {"time": self.time, "steps": self.step, "steady": self.steady}
            results["volume_error"] = self.volume_error
        return results


# The figures that only some jets have: every other field that may be None.
SwellSolution.OCCASIONAL = tuple(
    name
    for name in SwellSolution.__annotations__
    if name not in (*SwellSolution.QUANTITIES, "inputs", "profile", "OCCASIONAL")
)
