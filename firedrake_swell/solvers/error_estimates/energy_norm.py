"""A goal-oriented error estimate in the energy norm, for inelastic fluids.

The error in a result is, to first order, the energy product of the errors in the velocity and in
its adjoint. Each is estimated, cell by cell and in each direction, by its highest Legendre mode.
"""

import numpy as np

from ...meshing.basis import cross, lobatto, reference_gradient
from ...meshing.quads import QuadMesh
from ...model.derived import shear_rate
from ...model.fields import Fields
from ...model.model import Model
from .error_map import ErrorMap, error_map
from .highest_modes import highest_mode_matrix

# The two weights are calibrated on tests/data/converged.csv, so that the estimate just exceeds the
# true error there: benchmarks/accuracy.py prints the least ratio.
# In a smooth cell the modes decay quickly, so the first missing one is a fraction of the last.
SMOOTH_WEIGHT = 0.25
# At a singular corner they decay like a power, and the missing ones add up in proportion to P.
SINGULAR_WEIGHT_PER_DEGREE = 1 / 6


def estimate(model: Model, quads: QuadMesh, fields: Fields, adjoint: np.ndarray) -> ErrorMap:
    """The error in the result whose adjoint velocity, by node, is `adjoint`."""
    nodes = model.nodes
    points, velocity = nodes.on_cells(fields.points(nodes)), nodes.on_cells(fields.velocity)
    weight = points[..., 1] if model.geometry == "round" else np.ones(points.shape[:3])
    rate = np.maximum(shear_rate(points, velocity, model.geometry), 1e-10)
    shift = np.ones_like(rate)
    if heat := model.heat:
        shift = heat.shift.factor(nodes.on_cells(fields.carried[heat.name])[..., 0])
    if model.fluid.has_conformation:
        weight = weight * shift
    else:
        weight = weight * model.fluid.simple_shear(shift * rate).shear_stress / rate
    products = _highest_mode_energy(points, velocity, weight)
    products *= _highest_mode_energy(points, nodes.on_cells(adjoint), weight)

    singular = SINGULAR_WEIGHT_PER_DEGREE * nodes.degree
    return error_map(nodes, quads, products, SMOOTH_WEIGHT, singular)


def _highest_mode_energy(points: np.ndarray, values: np.ndarray, weight: np.ndarray) -> np.ndarray:
    """The energy norm of the highest bubble in `values`, as [cell, direction]."""
    count = points.shape[1]
    weights, keep_top = lobatto(count)[1], highest_mode_matrix(count, discontinuous=False)
    along_i, along_j = reference_gradient(points)
    scale = np.outer(weights, weights) * weight / cross(along_i, along_j)
    norms = []
    for pattern in ("ai,cijk->cajk", "bj,cijk->cibk"):
        d_i, d_j = reference_gradient(np.einsum(pattern, keep_top, values))
        gradient = d_i[..., None] * along_j[..., None, :] - d_j[..., None] * along_i[..., None, :]
        norms.append(np.sqrt(np.einsum("cijkl,cij->c", gradient**2, np.abs(scale))))
    return np.column_stack(norms)
