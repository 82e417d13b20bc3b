"""The error estimate of a viscoelastic flow, whose equations have no energy norm.

It is the dual-weighted residuals, plus the effect of the stabilisation at the corners.
"""

from dataclasses import replace
from typing import NamedTuple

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
    found, effects = _discretisation(solver, quads, adjoint), _stabilisation(solver, adjoint)
    # The solvent and the diffusion pull in opposite ways, which must not pass for accuracy.
    weight = STABILISATION_WEIGHT * (abs(effects.solvent) + abs(effects.diffusion))
    return replace(found.plus(_by_corner(solver, quads, effects), weight), skin=found.skin)


def damped_estimate(
    solver: CoupledSystem, quads: QuadMesh, adjoint: Fields, smooth: float
) -> ErrorMap:
    """The same for a damped square-root form, whose error besides the damping is at most `smooth`.

    In the eddy ahead of the lip the weighted residuals are large, and nearly cancel. So they only
    say where that error lies. The diffusion acts throughout the eddy, and is put down to its cells.
    """
    found, effects = _discretisation(solver, quads, adjoint), _stabilisation(solver, adjoint)
    found = found.times(min(smooth / (found.total or 1), 1))
    sizes = np.abs([effects.solvent, effects.diffusion])
    total = DAMPING_WEIGHT * max(*sizes, abs(effects.solvent + effects.diffusion))
    solvent, diffusion = total * sizes / (sizes.sum() or 1)
    both_ways = np.abs(effects.by_cell)[:, None].repeat(2, axis=1)
    by_cell = error_map(solver.model.nodes, quads, both_ways, 1, 1)
    summed = found.plus(by_cell, diffusion / (by_cell.total or 1))
    return replace(summed.plus(_by_corner(solver, quads, effects), solvent), skin=found.skin)


class Effects(NamedTuple):
    """The stabilisation's effects on a result. `by_cell` has the parts of the `diffusion`."""

    solvent: float
    diffusion: float
    by_cell: np.ndarray


def _stabilisation(solver: CoupledSystem, adjoint: Fields) -> Effects:
    nodes, unknowns = solver.model.nodes, solver.unknowns
    with solver.model.stabiliser.without_corners():
        effects = unknowns.pack(adjoint) * solver.system.residual(solver.system.vector)
    by_cell = unknowns.unpack(effects).memory.sum(axis=(1, 2, 3))
    solvent = nodes.total(effects[: unknowns.flow_size].sum())
    return Effects(solvent, nodes.total(by_cell.sum()), by_cell)


def _discretisation(solver: CoupledSystem, quads: QuadMesh, adjoint: Fields) -> ErrorMap:
    """The weighted residuals."""
    nodes, residual, weights = solver.model.nodes, truncated_residual(solver), adjoint.arrays()
    if solver.model.spines:  # where the inner nodes lie is no error
        del weights["displacement"]
    errors, in_skin = weighted_residuals(nodes, residual, weights), _across_surface(solver.model)
    found = error_map(nodes, quads, errors * ~in_skin, SMOOTH_WEIGHT, SINGULAR_WEIGHT)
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


def _by_corner(solver: CoupledSystem, quads: QuadMesh, effects: Effects) -> ErrorMap:
    """The share of the diffusion's effect that lies nearest to each corner."""
    nodes = solver.model.nodes
    middles = nodes.on_cells(nodes.points).mean(axis=(1, 2))
    offsets = middles[:, None] - quads.points[list(quads.corners)]
    nearest = np.linalg.norm(offsets, axis=-1).argmin(axis=1)
    sizes = [abs(nodes.total(effects.by_cell[nearest == k].sum())) for k in range(offsets.shape[1])]
    shares = (size / (sum(sizes) or 1) for size in sizes)
    return ErrorMap(dict(zip(quads.corners, shares, strict=True)), {})
