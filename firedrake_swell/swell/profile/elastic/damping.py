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
    sizes: tuple[float, float],
    more_damped: tuple[Shape, float] | None,
    more_diffused: Shape | None,
    coarser: ConvergedJet | None,
) -> Damping:
    """The effects of a solvent and a diffusion of those `sizes`, from shapes with more of each.

    Without such a shape, the solvent's is scaled from a `coarser` mesh.
    """
    size, diffusion = sizes
    if more_damped:
        slopes = jet.changes_from(replace(jet, shape=more_damped[0])) / (more_damped[1] - size)
    else:
        slopes = _scaled_slopes(jet, coarser)
    effect = jet.changes_from(replace(jet, shape=more_diffused)).tolist() if more_diffused else None
    return Damping(size, slopes.tolist(), diffusion, effect)


def damping_errors(jet: ConvergedJet) -> tuple[np.ndarray, np.ndarray]:
    """The solvent's errors, and what the diffusion's exceed them by, as they pull opposite ways.

    Each is in the sizes, and then in each wall's swell.
    """
    damping = jet.damping or Damping(USUAL_DAMPING, _scaled_slopes(jet, None).tolist())
    size, slopes, diffusion, effect = damping
    unknown = UNKNOWN_DIFFUSION * diffusion**DIFFUSION_ORDER * jet.largest_and_walls
    of_solvent = size * np.array(slopes)
    of_diffusion = np.divide(effect, DIFFUSION_ORDER) if effect else unknown
    return of_solvent, np.maximum(of_diffusion - of_solvent, 0)


def _scaled_slopes(jet: ConvergedJet, coarser: ConvergedJet | None) -> np.ndarray:
    slopes, lip = UNKNOWN * jet.largest_and_walls, 0.1
    if coarser and coarser.damping:
        slopes, lip = np.array(coarser.damping.slopes), coarser.level.lip
    return slopes * min(jet.level.lip / lip, 1) ** ORDER
