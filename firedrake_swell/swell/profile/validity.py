"""Validity warnings for a profile: a truncated jet, curling, buckling, dripping and more."""

import math

import numpy as np

from ...die.profile.mesher import place_in
from ..plane.validity import LONG_FILAMENT, TURBULENT
from .measures import ConvergedJet

CURLED, COILED = 30, 60  # degrees over the jet's length; judgements
BUCKLED = 120  # degrees of bending along a wall; a judgement
# Above this recoverable shear, it matters if the tension still grows as the square of the rate at
# so many times the wall's.
ELASTIC, AT_LIP = 0.5, 30


def validity_warnings(jet: ConvergedJet, precision: float) -> list[str]:
    doubts = _curling, _buckling, _dripping, _turbulence, _unbounded_stretch
    found = [_unsettled(jet, precision), *(doubt(jet) for doubt in doubts)]
    if jet.case.gravity < 0:
        found.append("Gravity is against the flow, so the jet would fall back as a fountain.")
    if jet.figures.get("take_up_stress", 0) < 0:
        found.append("The take-up pushes the jet, which would buckle.")
    return [doubt for doubt in found if doubt]


def _unsettled(jet: ConvergedJet, precision: float) -> str | None:
    case, shape = jet.case, jet.shape
    length, show = case.die.jet_length, case.units.length
    start = f"The jet is still changing at the outflow, x = {show(length)}, so its outline is that "
    start += "of the truncated jet"
    if case.draw_ratio:
        return None
    ends = shape.rim[:: shape.prism.section.degree][-3:]
    earlier, later = np.abs(np.diff([ends[0], *ends], axis=0)[-2:]).max(axis=(1, 2))
    if later * min(later / (earlier or 1), 1) <= precision:
        return None
    if not case.settles:
        return start + (
            ". Under gravity it never settles."
            if case.gravity
            else ". Tension goes on rounding it."
        )
    if jet.figures["bend"] * length > COILED:
        return start + ". A longer one would coil up."
    return start + f". Try a jet length of {show(2 * length, 3)}."


def _curling(jet: ConvergedJet) -> str | None:
    bend = jet.figures["bend"]
    if bend * jet.case.die.jet_length < CURLED:
        return None
    return (
        f"The die is out of balance: the free jet curls, with a radius of "
        f"{jet.meshes.length(math.degrees(1 / bend))}. The exit speed shows which walls run ahead."
    )


def _buckling(jet: ConvergedJet) -> str | None:
    walls = jet.meshes.walls
    angles = [wall.bending(at) for wall, at in zip(walls, jet.wall_probes, strict=True)]
    if math.degrees(max(angles)) < BUCKLED:
        return None
    centre = walls[int(np.argmax(angles))].centre
    return (
        f"The wall near {place_in(jet.meshes.section, (centre.real, centre.imag))} has buckled. "
        "The jet may have other steady shapes, which the estimate does not cover."
    )


def _dripping(jet: ConvergedJet) -> str | None:
    """Dripping, judged as for a round jet of the same area."""
    case, radius = jet.case, math.sqrt(jet.die.area / math.pi)
    weber = case.reynolds * case.capillary * case.mean_speed**2 * radius
    if case.draw_ratio or not 6 * case.capillary * case.mean_speed < LONG_FILAMENT or weber >= 1:
        return None
    return (
        f"This jet may drip, and the steady one not be seen: its Weber number is {weber:.3g}, "
        "and a jet needs about 1."
    )


def _unbounded_stretch(jet: ConvergedJet) -> str | None:
    case = jet.case
    if not case.is_elastic or case.die.slip or jet.figures["recoverable_shear"] < ELASTIC:
        return None
    rates = AT_LIP * jet.figures["wall_shear_rate"] * np.array([1.0, 2.0])
    lower, higher = case.fluid.simple_shear(rates).normal_stress_difference
    if higher < 3.9 * lower:
        return None
    return (
        "This liquid stretches without limit at the lip, so its swell rises with every finer mesh, "
        "by more than the estimate. Wall slip cures that, and so does a fluid such as FENE-P."
    )


def _turbulence(jet: ConvergedJet) -> str | None:
    figures, radius = jet.figures, 2 * jet.die.half_gap
    reynolds = jet.case.inertia * radius * figures["wall_shear_rate"] / figures["wall_shear_stress"]
    # As in a pipe, on the hydraulic radius.
    return "The flow in the die would be turbulent." if reynolds > TURBULENT["round"] else None
