"""How much damping an elastic profile takes on each mesh, and what that does to its swells."""

from dataclasses import replace

import numpy as np

from ..flow.stabiliser import LEAST_DIFFUSION, diffusion_at
from ..levels import Level
from ..measures import ConvergedJet, Damping
from ..surface.shape import Shape

USUAL_DAMPING, MOST_DAMPING = 1.0, 3.0
GROWTH = 0.65  # a finer lip needs more, by this power of its size; by trial
# The solvent's effect falls as this power of the lip's size. Where it could not be measured, it is
# taken for this share of the swell at a lip of 0.1.
ORDER, UNKNOWN = 0.8, 0.1
# The diffusion's does not fall. It is this share of a swell for each unit of it and of the
# recoverable shear, by the LDPE's circle.
OF_DIFFUSION = 0.002


def damping_after(coarser: ConvergedJet | None, level: Level) -> float:
    """The damping to try on a `level`, after the jet on a `coarser` one."""
    if not (coarser and coarser.damping):
        return USUAL_DAMPING
    size, finer = coarser.damping.size, coarser.level.lip / level.lip
    return float(max(min(size * finer**GROWTH, USUAL_DAMPING), size))


def damping_of(
    jet: ConvergedJet,
    size: float,
    more_damped: tuple[Shape, float] | None,
    coarser: ConvergedJet | None,
) -> Damping:
    """The effect of a damping of that `size`: from a shape with more, or from a `coarser` mesh."""
    if more_damped:
        slopes = jet.changes_from(replace(jet, shape=more_damped[0])) / (more_damped[1] - size)
        return Damping(size, slopes.tolist())
    slopes, lip = UNKNOWN * jet.largest_and_walls, 0.1
    if coarser and coarser.damping:
        slopes, lip = np.array(coarser.damping.slopes), coarser.level.lip
    return Damping(size, (slopes * min(jet.level.lip / lip, 1) ** ORDER).tolist())


def damping_errors(jet: ConvergedJet) -> np.ndarray:
    """The damping's error in the sizes, and in each wall's swell."""
    size, slopes = jet.damping or damping_of(jet, USUAL_DAMPING, None, None)
    share = OF_DIFFUSION * jet.figures["recoverable_shear"] * (diffusion_at(size) - LEAST_DIFFUSION)
    return np.maximum(size * np.array(slopes), share * jet.largest_and_walls)
