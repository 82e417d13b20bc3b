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


def elastic_estimate(solver: CoupledSystem, quads: QuadMesh, adjoint: Fields) -> ErrorMap:
    """The error in the result whose `adjoint` is given, for the solution that `solver` holds."""
    nodes, unknowns = solver.model.nodes, solver.unknowns
    errors = weighted_residuals(nodes, truncated_residual(solver), adjoint.arrays())
    with solver.model.stabiliser.without_corners():
        effects = unknowns.pack(adjoint) * solver.system.residual(solver.system.vector)
    # The solvent and the diffusion pull in opposite ways, which must not pass for accuracy.
    stabilised = sum(abs(nodes.total(e.sum())) for e in np.split(effects, [unknowns.flow_size]))
    in_skin = _across_surface(solver.model)
    found = error_map(nodes, quads, errors * ~in_skin, SMOOTH_WEIGHT, SINGULAR_WEIGHT)
    by_corner = _by_corner(solver, quads, unknowns.unpack(effects), stabilised)
    found = found.plus(ErrorMap(by_corner, {}), STABILISATION_WEIGHT)
    return replace(found, skin=SKIN_WEIGHT * nodes.total(errors[in_skin].sum()))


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
