"""Yield-stress fluids: the width of the plug, its refinement, and the regularisation's effect."""

from dataclasses import replace

from ...die.boundaries import SURFACES
from ...die.graded import lips
from ...meshing.quads import QuadMesh
from ...physics.developed_annulus import AnnularFlow
from ...results.extrudate import SwellSolution
from ...solvers.error_estimates.error_map import ErrorMap
from ..case import Case
from .developed_flow import land_flow

SHARPER = 10  # the regularisation's effect is that of making it so many times smaller
# Judgements: the most that one refinement sets out to gain, and to shrink the lip by.
GAIN, STEEPEST_RING = 4, 0.25
DOUBTFUL_RATE = 0.02  # a judgement, which only draws a warning
UPRIGHT_PLUG = 0.7  # about Bn = 20; by trial, a finer lip fails from Bn = 30


def plug_size(case: Case) -> float:
    """The share of the land's width that the unyielded core takes."""
    edges = plug_edges(case)
    if case.die.is_annular and edges:
        return min((edges[1] - edges[0]) / (2 * case.die.half_gap), 1.0)
    return sum(edges)


def plug_edges(case: Case) -> list[float]:
    """The heights of the yield surfaces in the land, where the velocity has a kink."""
    if not case.yield_stress:
        return []
    developed = land_flow(case)
    if isinstance(developed, AnnularFlow):
        return developed.radii_at(case.yield_stress)
    return [min(case.yield_stress / developed.wall_stress, 1.0)]


def sharpened(case: Case, mean_speed: float) -> Case:
    """The case at that speed, with a smaller regularisation."""
    smaller = case.fluid.numbers()["regularisation"] / SHARPER
    return replace(case.changed(regularisation=smaller), pressure_drop=None, mean_speed=mean_speed)


def rate_warning(case: Case, solution: SwellSolution, sharper: SwellSolution) -> str | None:
    """A warning if the pressure is so near to yielding that the regularisation sets the rate."""
    faster = land_flow(case, 1.01 * case.mean_speed)
    slope = (faster.wall_stress / sharper.wall_shear_stress - 1) / 0.01
    change = abs(sharper.pressure_drop / solution.pressure_drop - 1) / slope
    if change <= DOUBTFUL_RATE:
        return None
    amount = f"about {change:.0%}" if change < 0.5 else "more than half"
    return (
        "The pressure is so near to that at which the liquid yields that the flow rate depends on "
        f"the regularisation: a tenth of it would change the rate by {amount}."
    )


def refined_for_yield(errors: ErrorMap, quads: QuadMesh, tolerance: float, case: Case) -> QuadMesh:
    """A finer mesh, in modest steps, since the first estimates are rough.

    The surface dips so sharply at the lip that cells there tangle easily. So they come last. If it
    leaves the lip upright they get no rings, and are cut only once they hold half of the error.
    """
    aim, upright = max(tolerance, errors.total / GAIN), plug_size(case) > UPRIGHT_PLUG
    if upright or sum(errors.by_corner.values()) < errors.total / 2:
        errors = replace(errors, by_corner=dict.fromkeys(errors.by_corner, 0.0))
    at_lips = [e for e, n in quads.boundary.items() if n in SURFACES and set(lips(quads)) & set(e)]
    strips = [c for c in quads.chords() if any(e in c or e[::-1] in c for e in at_lips)]
    spared = at_lips if upright and errors.on_chords(strips).sum() < errors.total / 2 else []
    finer = errors.refine(quads, aim, STEEPEST_RING, spared)
    if len(finer.cells) == len(quads.cells):  # the rest must make up for what the lip keeps
        finer = errors.refine(quads, aim / GAIN, STEEPEST_RING, spared)
    return finer
