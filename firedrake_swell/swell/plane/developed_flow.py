"""Fully developed flow in a slit, a pipe or an annulus, for a case."""

import numpy as np

from ... import checks
from ...physics.developed import DevelopedFlow
from ...physics.developed_annulus import AnnularFlow
from ..case import Case

Developed = DevelopedFlow | AnnularFlow


def land_flow(case: Case, mean_speed: float | None = None) -> Developed:
    """The developed flow in the land, at the case's own `mean_speed` unless one is given."""
    return _flow(case, case.die.inner_radius or 0, 1, mean_speed or case.mean_speed)


def flow_between(case: Case, inner: float, outer: float) -> Developed:
    """The developed flow at the case's rate, between the heights `inner` and `outer`."""
    area = (outer**2 - inner**2) / 2 if case.die.symmetry == "round" else outer
    return _flow(case, inner, outer, case.mean_speed * case.die.exit_area / area)


def height_of(pieces: np.ndarray, x: np.ndarray) -> np.ndarray:
    """The height at each `x` of a wall given as [piece, ..., xy]. It is zero upstream of that."""
    points = pieces.reshape(-1, 2)
    if not len(points):
        return np.zeros_like(x)
    # At a step, the end that leads on upstream must come first.
    middles = np.repeat(pieces[..., 0].mean(axis=1), pieces.shape[1])
    along, height = points[np.lexsort((middles, points[:, 0]))].T
    return np.interp(x, along, height, left=0)


def _flow(case: Case, inner: float, outer: float, speed: float) -> Developed:
    if inner >= checks.INNER_RADII[0] * outer:
        return AnnularFlow(case.fluid, inner, case.die.wall_law, outer, speed)
    return DevelopedFlow(case.fluid, case.die.symmetry, case.die.wall_law, outer, speed)
