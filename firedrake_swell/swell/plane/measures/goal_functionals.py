"""The goal functionals of the error estimate, as weights on the fields."""

import numpy as np

from ....die.boundaries import OUTLET, SURFACE
from ....model.model import Model
from ....results.extrudate import SwellSolution
from ...case import Case

# The take-up's force may be out by this many tolerances, as a share of itself: a judgement.
FORCE_ALLOWANCE = 3


def shape_goals(model: Model, solution: SwellSolution, case: Case) -> list[np.ndarray]:
    """Weights on the displacement: for the swell ratio, a tube's other two, and the largest."""
    if not solution.surface_labels:
        return []

    def at(node: int) -> np.ndarray:
        return model.nodes.marked(np.array([node])).astype(float)

    *inner, outer = (at(cut.node) for cut in model.surfaces.cuts[OUTLET])
    goals = [outer]
    if bore := case.die.inner_radius:
        goals += [inner[0] / bore, (outer - inner[0]) / (1 - bore)]
    if case.draw_ratio:
        heights = solution.fields.on_boundary(model.nodes)[SURFACE][0][..., 1]
        goals.append(at(model.nodes.patches[SURFACE].nodes.flat[heights.argmax()]))
    return goals


def force_scale(solution: SwellSolution) -> float:
    """The scale that makes an error in the take-up's stress comparable with the swell's.

    A jet that is hardly drawn has no force, so that of drawing it by e^(1/3) is the least.
    """
    viscosity = solution.wall_shear_stress / solution.wall_shear_rate
    least = viscosity * solution.mean_speed / float(solution.nodes.bounds[1, 0])
    return FORCE_ALLOWANCE * max(abs(solution.take_up_stress or 0), least)
