"""The error estimate of a viscoelastic flow, whose equations have no energy norm.

It is the dual-weighted residuals, plus the effect of the stabilisation at the corners.
"""

from dataclasses import replace

import numpy as np

from ...meshing.quads import QuadMesh
from ...model.fields import Fields
from ...model.model import Model
from ..coupled import CoupledSystem
from .dual_weighted_residuals import (
    SINGULAR_WEIGHT,
    SMOOTH_WEIGHT,
    truncated_residual,
    weighted_residuals,
)
from .error_map import ErrorMap, error_map

# Calibrated as the other weights are. The skin's is from Oldroyd-B too, on up to four layers.
STABILISATION_WEIGHT, SKIN_WEIGHT = 2.5, 5.0
DAMPING_WEIGHT = 1.5  # set on the LDPE and on six single modes, against finer lips and less damping


def elastic_estimate(solver: CoupledSystem, quads: QuadMesh, adjoint: Fields) -> ErrorMap:
    """The error in the result whose `adjoint` is given, for the solution that `solver` holds."""
    found, stabilised = _parts(solver, quads, adjoint)
    return replace(found.plus(stabilised, STABILISATION_WEIGHT), skin=found.skin)


def damped_estimate(
    solver: CoupledSystem, quads: QuadMesh, adjoint: Fields, smooth: float
) -> ErrorMap:
    """The same for a damped square-root form, whose error besides the damping is at most `smooth`.

    In the eddy ahead of the lip the weighted residuals are large, and nearly cancel. So they only
    say where that error lies.
    """
    found, stabilised = _parts(solver, quads, adjoint)
    found = found.times(min(smooth / (found.total or 1), 1))
    return replace(found.plus(stabilised, DAMPING_WEIGHT), skin=found.skin)


def _parts(solver: CoupledSystem, quads: QuadMesh, adjoint: Fields) -> tuple[ErrorMap, ErrorMap]:
    """The weighted residuals, and the effect of the stabilisation."""
    nodes, unknowns = solver.model.nodes, solver.unknowns
    residual, weights = truncated_residual(solver), adjoint.arrays()
    if solver.model.spines:  # where the inner nodes lie is no error
        del weights["displacement"]
    errors = weighted_residuals(nodes, residual, weights)
    with solver.model.stabiliser.without_corners():
        effects = unknowns.pack(adjoint) * solver.system.residual(solver.system.vector)
    # The solvent and the diffusion pull in opposite ways, which must not pass for accuracy.
    stabilised = sum(abs(nodes.total(e.sum())) for e in np.split(effects, [unknowns.flow_size]))
    in_skin = _across_surface(solver.model)
    found = error_map(nodes, quads, errors * ~in_skin, SMOOTH_WEIGHT, SINGULAR_WEIGHT)
    by_corner = _by_corner(solver, quads, unknowns.unpack(effects), stabilised)
    skin = SKIN_WEIGHT * nodes.total(errors[in_skin].sum())
    return replace(found, skin=skin), ErrorMap(by_corner, {})


def _across_surface(model: Model) -> np.ndarray:
    """Whether each direction of each cell runs up to a free surface, as [cell, direction]."""
    nodes = model.nodes
    across = np.zeros((len(nodes.cells), 2), dtype=bool)
    for patch in (nodes.patches[label] for label in model.surfaces.labels):
        cells = patch.cells - nodes.first_cell
        mine = (cells >= 0) & (cells < len(across))
        across[cells[mine], patch.sides[mine] // 2] = True
    return across


def _by_corner(
    solver: CoupledSystem, quads: QuadMesh, effects: Fields, total: float
) -> dict[int, float]:
    """Share `total` out as the `effects` on the conformation lie nearest to each corner."""
    nodes = solver.model.nodes
    middles = nodes.on_cells(nodes.points).mean(axis=(1, 2))
    offsets = middles[:, None] - quads.points[list(quads.corners)]
    nearest = np.linalg.norm(offsets, axis=-1).argmin(axis=1)
    sizes = [abs(nodes.total(effects.memory[nearest == k].sum())) for k in range(offsets.shape[1])]
    return {
        at: total * size / (sum(sizes) or 1) for at, size in zip(quads.corners, sizes, strict=True)
    }
