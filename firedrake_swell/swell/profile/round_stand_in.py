"""A round die that stands in for a profile, where the swell's response to its inputs is wanted."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ... import checks
from ...die.shape import Die
from ...errors import SolverError
from ...physics.developed import DevelopedFlow, invert
from ...physics.modes import key_of
from ...physics.parameters import DefaultValue
from ...results.extrudate import SwellSolution
from ..case import Case
from ..plane.problems import Problems
from ..plane.steady.solver import PlaneSolver
from ..rescaling import Resizing
from ..setup import MeshOptions, Setup
from ..varying_inputs import Wanted, varying_inputs


class RoundStandIn:
    """A capillary of the profile's hydraulic radius, at its wall shear rate or under its pressure.

    The profile's swell ratio is taken to change by the same share as the capillary's.
    """

    def __init__(self, setup: Setup) -> None:
        self._solver = PlaneSolver(Problems(replace(setup, mesh=MeshOptions())))

    def add_sensitivities(self, solution: SwellSolution, case: Case, wanted: Wanted) -> None:
        """Give the profile's `solution` its sensitivities, and a warning of whose they are."""
        resizing = _resizing(solution, case)
        self._case = self._solver.prepared(_as_round(case, resizing))
        self._factors = resizing.factors(case) | {
            "jet_length": 1 / resizing.length,
            "contraction": 1,
        }
        try:
            found = self._solver.solve(self._case, None, True, False, sensitivities=wanted)
        except SolverError as error:
            solution.warnings.append(
                "There are no sensitivities and no material's error: the round die that was to "
                f"stand in for the profile failed. {error.cause or error}"
            )
            return
        self._ratio = solution.swell_ratio / found.swell_ratio
        solution.sensitivities = {
            name: self._ratio * self._factor(name) * slope
            for name, slope in (found.sensitivities or {}).items()
            if name not in _unlike(case.die)
        }
        solution.warnings.append(
            "For the swell's response to its inputs and to the material's errors, a round die at "
            f"the same wall shear {'stress' if case.pressure_drop else 'rate'} stands in for the "
            f"profile. It swells to {found.swell_ratio:.2f}."
        )

    def swell_near(self, inputs: Mapping[str, float]) -> float:
        known = varying_inputs(self._case)
        own = {name: value * self._factor(name) for name, value in inputs.items() if name in known}
        return self._ratio * self._solver.swell_near(self._case, None, own)

    def _factor(self, name: str) -> float:
        return self._factors.get(key_of(name), 1.0)


def _unlike(die: Die) -> set[str]:
    """The stand-in's sizes that are none of the profile's inputs."""
    unlike = set() if die.channel().is_scaled else {"contraction"}
    return unlike | {*["taper_length"] * (not die.taper_length), *["die_length"] * bool(die.land)}


def _resizing(solution: SwellSolution, case: Case) -> Resizing:
    assert solution.profile is not None
    section = solution.profile.die
    radius = 2 * section.area / section.polygon.length / solution.profile.size

    def wall_rate(speed: np.ndarray) -> np.ndarray:
        flow = DevelopedFlow(case.fluid, "round", case.die.wall_law, radius, float(speed[0]))
        return np.array([flow.wall_shear_rate])

    speed = solution.mean_speed
    if not case.pressure_drop:
        speed = invert(wall_rate, np.array([solution.wall_shear_rate]), np.ones(1), 1e-6)[0]
    return Resizing.by(case.fluid, radius, speed)


def _as_round(case: Case, resizing: Resizing) -> Case:
    def within_limits(length: float) -> float:
        limits = np.array([1.001 * checks.MIN_LENGTH, 0.999 * checks.MAX_LENGTH])
        return float(np.clip(length, *limits * resizing.length))

    own = case.die
    # A jet that was left to us is as long as the profile's, unless the liquid needs no such length.
    chosen = isinstance(own.jet_length, DefaultValue) and case.settles and not case.is_elastic
    jet = DefaultValue(10) if chosen else within_limits(own.jet_length)
    channel, size = own.channel(), own.channel().exit.half_size
    land = within_limits(float(channel.lengths.values.mean()) / size)
    die = Die("round", land, jet, own.slip, slip_exponent=own.slip_exponent)
    found = resizing.applied_to(replace(case, die=die, inner_pressure=None, mean_speed=1.0))
    if (ratio := channel.entry.area / channel.exit.area) <= 1:
        return found
    taper = channel.taper and within_limits(channel.taper / size) / resizing.length
    return found.changed(contraction=math.sqrt(ratio), taper_length=taper)  # the same stretch
