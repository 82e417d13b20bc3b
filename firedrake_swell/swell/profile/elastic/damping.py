"""How much damping an elastic profile takes on each mesh, and what that does to its swells."""

from dataclasses import replace

import numpy as np

from ..levels import Level
from ..measures import ConvergedJet, Damping
from ..surface.shape import Shape

USUAL_DAMPING, MOST_DAMPING = 1.0, 3.0
GROWTH = 0.65  # a finer lip needs more, by this power of its size; by trial
# The solvent's effect falls as this power of the lip's size. Where it could not be measured, it is
# taken for this share of the swell at a lip of 0.1.
ORDER, UNKNOWN = 0.8, 0.1
# The diffusion's does not fall. It goes as this power of the diffusion, by circles of Oldroyd-B and
# Giesekus liquids. Where it could not be measured, it is taken for this share of the swell.
DIFFUSION_ORDER, UNKNOWN_DIFFUSION = 0.4, 0.03


def damping_after(coarser: ConvergedJet | None, level: Level) -> tuple[float, float]:
    """The damping's solvent and diffusion to try on a `level`, after a `coarser` jet."""
    if not (coarser and coarser.damping):
        return USUAL_DAMPING, USUAL_DAMPING
    size, finer = coarser.damping.size, coarser.level.lip / level.lip
    return float(max(min(size * finer**GROWTH, USUAL_DAMPING), size)), coarser.damping.diffusion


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


def with_diffusion(
    damping: Damping, jet: ConvergedJet, size: float, more_diffused: Shape | None
) -> Damping:
    """The same with a diffusion of that `size`, and its effect if there is a shape with more."""
    effect = jet.changes_from(replace(jet, shape=more_diffused)).tolist() if more_diffused else None
    return damping._replace(diffusion=size, of_diffusion=effect)


def damping_errors(jet: ConvergedJet) -> tuple[np.ndarray, np.ndarray]:
    """The solvent's errors, and what the diffusion's exceed them by, as they pull opposite ways.

    Each is in the sizes, and then in each wall's swell.
    """
    size, slopes, diffusion, effect = jet.damping or damping_of(jet, USUAL_DAMPING, None, None)
    unknown = UNKNOWN_DIFFUSION * diffusion**DIFFUSION_ORDER * jet.largest_and_walls
    of_solvent = size * np.array(slopes)
    of_diffusion = np.divide(effect, DIFFUSION_ORDER) if effect else unknown
    return of_solvent, np.maximum(of_diffusion - of_solvent, 0)
