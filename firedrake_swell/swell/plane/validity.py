"""Validity warnings: dripping, break-up, draw resonance, turbulence, slow modes and more."""

import math

import numpy as np

from ...physics.developed import shear_rate_at
from ...physics.fluids.viscoelastic import Viscoelastic
from ...physics.shift import FROZEN
from ...results.extrudate import SwellSolution
from ..case import Case
from .measures.lip_angle import lip_angles

# The first three are judgements of an order of magnitude, and only draw warnings.
# A thread that takes more radii than this to gather into a drop is, for any use, a filament.
LONG_FILAMENT = 200
# Gravity holds a thread open if it stretches it this much faster than tension gathers it.
STRETCHED = 3
# The e-foldings that take a ripple from the level of noise to a break.
BREAK_UP = 12
# rho U H / mu at the usual ends of laminar flow: 2300 on the diameter, and 2700 on twice the gap.
TURBULENT = {"round": 1150, "planar": 675}
DRAW_RESONANCE = 20.218  # the threshold of a thin Newtonian filament: benchmarks/drawing.py
CREEPING = 10  # regularisations: by this shear rate the yield stress is whole, to e^-10
# Judgements: the slow modes' share of N1 that matters, and the least overhang, in half-gaps.
SLOW_TENSION, VISIBLE = 0.2, 1e-3
WIGGLE = 0.01  # of the range of temperatures; it would show in a plot


def validity_warnings(solution: SwellSolution, case: Case, analysed: bool = False) -> list[str]:
    """The warnings for a steady jet. `analysed` is whether its stability is to be found."""
    found = [_turbulence(solution, case), _frozen(solution, case), _wiggles(solution, case)]
    found.append(_creep(solution, case))
    if solution.surface_labels:
        found += [_drops(solution, case), _fountain(case), _drawing(solution, case, analysed)]
        found += [_slow_modes(solution, case), _wetting(solution, case)]
    return [doubt for doubt in found if doubt]


def _drops(solution: SwellSolution, case: Case) -> str | None:
    """Dripping and capillary break-up, by slender-thread theory. A sheet has neither."""
    if case.die.geometry != "round" or math.isinf(case.capillary) or case.draw_ratio:
        return None
    tension, length = 1 / case.capillary, float(solution.surface[-1, 0])
    # Gravity thins the jet, so its radius at the outflow would say nothing about the exit.
    radius = 1.0 if case.gravity else solution.swell_ratio
    speed = solution.mean_speed / radius**2
    stress = tension / radius / math.sqrt(3)  # in shear, as much as tension pinches with
    viscosity = stress / shear_rate_at(case.fluid, stress)
    viscous = 6 * viscosity * radius / tension * speed  # the length over which a ripple grows by e
    if case.gravity > 0 and viscous > STRETCHED * math.sqrt(6 * viscosity * speed / case.gravity):
        return None
    weber = case.reynolds * speed**2 * radius / tension
    if weber < 1 and viscous < max(LONG_FILAMENT, length):
        return (
            f"This jet {'may' if case.gravity > 0 else 'would'} drip, and the steady one not be "
            f"seen: surface tension pulls its tip back faster than the liquid flows. Its Weber "
            f"number Re Ca is {case.reynolds * case.capillary * solution.mean_speed**2:.3g}, and "
            "a jet needs about 1."
        )
    intact = BREAK_UP * (viscous + radius * math.sqrt(8 * weber))
    if intact < length and case.gravity <= 0:
        return (
            f"This jet would break into drops at about x = {case.units.length(intact, 2)}, before "
            f"its outflow at {case.units.length(length)}. The steady one would not be seen beyond "
            "that."
        )
    return None


def _slow_modes(solution: SwellSolution, case: Case) -> str | None:
    """Modes that enter with a stress which the land is too short to have given them."""
    fluid, inputs = case.fluid, solution.inputs
    if not (case.is_elastic and isinstance(fluid, Viscoelastic)) or inputs["contraction"] > 1:
        return None
    residence, rate = (
        inputs["die_length"] / solution.mean_speed,
        np.array([solution.wall_shear_rate]),
    )
    tensions = [
        (part.weissenberg > residence, share * part.simple_shear(rate).normal_stress_difference[0])
        for share, part in fluid.parts()
    ]
    share = sum(own for slow, own in tensions if slow) / sum(own for _, own in tensions)
    if share < SLOW_TENSION:
        return None
    return (
        f"The liquid enters with the stress of developed flow, but {share:.0%} of its tension at "
        f"the wall is in modes slower than the {case.units.time(residence, 2)} that it spends in "
        "the die. This may overstate the swell. Give the die a reservoir (contraction, or "
        "reservoir_diameter), so that they have their real history."
    )


def _wetting(solution: SwellSolution, case: Case) -> str | None:
    angle = max(lip_angles(solution, VISIBLE * case.die.half_gap))
    if angle <= 90:
        return None
    return (
        f"The surface leaves the lip at {angle:.0f} degrees to the flow, and so leans back over "
        "the die's face. A real liquid would wet the face, which is not modelled."
    )


def _fountain(case: Case) -> str | None:
    if case.gravity >= 0:
        return None
    return (
        "Gravity is against the flow. A real jet would stop, buckle or fall back, where the "
        "steady one is carried off at its outflow."
    )


def _drawing(solution: SwellSolution, case: Case, analysed: bool) -> str | None:
    if not case.draw_ratio:
        return None
    if (solution.take_up_stress or 0) < 0:
        return (
            "The take-up is slower than the jet would be by itself, and so pushes it. A real jet "
            "would buckle or sag."
        )
    swollen = (solution.max_swell or 1) ** (2 if case.die.symmetry == "round" else 1)
    if case.draw_ratio / solution.mean_speed * swollen < DRAW_RESONANCE or analysed:
        return None
    return (
        f"The jet is drawn down more than {DRAW_RESONANCE:.0f} times, at which a Newtonian one "
        "starts to oscillate. Ask for its stability."
    )


def _turbulence(solution: SwellSolution, case: Case) -> str | None:
    # The viscosity is the Newtonian one that gives the same wall stress, as Metzner and Reed's is.
    section = "round" if case.die.geometry == "round" else "planar"  # an annulus is near a slit
    k = 4 if section == "round" else 3
    sheared = solution.mean_speed - (solution.slip_speed or 0)
    reynolds = case.reynolds * k * sheared * solution.mean_speed / solution.wall_shear_stress
    if reynolds <= TURBULENT[section]:
        return None
    return (
        f"The flow in the die is likely to be turbulent, and the steady one not be seen: its "
        f"Reynolds number, on the viscosity at the wall, is {reynolds:.3g}, and laminar flow ends "
        f"near {TURBULENT[section]}."
    )


def _frozen(solution: SwellSolution, case: Case) -> str | None:
    extremes = solution.min_temperature or 0, solution.max_temperature or 0
    if not case.heat or max(map(case.heat.shift.logarithm, extremes)) <= FROZEN:
        return None
    return (
        "Part of the liquid has frozen: its viscosity has risen more than a million times, and is "
        "held near that. Crystallisation and shrinkage are not modelled."
    )


def _wiggles(solution: SwellSolution, case: Case) -> str | None:
    """A temperature beyond those of the boundaries breaks the maximum principle."""
    if (heat := case.heat) is None or (heat.brinkman and case.is_elastic):
        return None
    given = [0.0, heat.air_temperature * bool(heat.biot), heat.numbers().get("wall_temperature", 0)]
    beyond = min(given) - (solution.min_temperature or 0)
    if not heat.brinkman:
        beyond = max(beyond, (solution.max_temperature or 0) - max(given))
    if beyond <= WIGGLE * solution.temperature_range + 1e-9:
        return None
    return (
        f"The temperature strays beyond its bounds by {beyond / solution.temperature_range:.0%} "
        "of its range, so the mesh does not resolve its layers. Give a tolerance, or a finer mesh."
    )


def _creep(solution: SwellSolution, case: Case) -> str | None:
    if not case.yield_stress or case.die.slip:
        return None
    if solution.wall_shear_rate > CREEPING * case.fluid.numbers()["regularisation"]:
        return None
    return (
        "The liquid has hardly yielded, even at the wall, so it flows only because of the "
        "regularisation. A real one may not flow at all."
    )
