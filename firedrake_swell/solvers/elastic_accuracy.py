"""The error of a result for a fluid with a memory, whose equations have no energy to gauge it by.

The adjoint solution says what a residual does to the result. The highest polynomials stand for
those that are missing: the residual is that of the solution without its own, and it is weighed by
the adjoint's, cell by cell and in each direction. To that comes what the corners' stabilisation has
done.
"""

from dataclasses import replace

import numpy as np

from ..meshing.basis import along_axis, gauss, lobatto, modes
from ..meshing.nodes import Nodes, is_by_cell
from ..meshing.quads import QuadMesh
from ..model.fields import Fields
from ..model.model import Model
from .accuracy import ErrorMap, error_map
from .steady import SteadySolver

# These are calibrated against finer meshes, on the sample that `benchmarks/melts.py calibration`
# draws, which no check uses. Where the solution is singular, the missing polynomials add up to more
# than the last. The skin's weight is from Oldroyd-B too, on up to four layers of cells.
SMOOTH_WEIGHT, SINGULAR_WEIGHT, STABILISATION_WEIGHT, SKIN_WEIGHT = 0.5, 2.5, 2.5, 5.0


def elastic_estimate(solver: SteadySolver, quads: QuadMesh, adjoint: Fields) -> ErrorMap:
    """The error in the result whose `adjoint` is given, for the solution that `solver` holds."""
    nodes, unknowns, fields = solver.model.nodes, solver.unknowns, solver.fields
    smoothed = fields.with_arrays({n: _without_top(nodes, v) for n, v in fields.arrays().items()})
    residual = unknowns.unpack(solver.system.residual(unknowns.pack(smoothed))).arrays()
    shares = 1 / nodes.by_node(np.ones(nodes.cells.shape), join=np.add)
    products = np.zeros((len(nodes.cells), 2))
    for name, weights in adjoint.arrays().items():
        misses = residual[name]
        if not is_by_cell(weights):
            misses = (misses.T * shares).T
        misses, weights = (_on_cells(nodes, values) for values in (misses, weights))
        for axis in (0, 1):
            top = along_axis(_top(weights.shape[1], is_by_cell(residual[name])), weights, axis)
            products[:, axis] += (top * misses).sum(axis=(1, 2, 3))

    with solver.model.stabiliser.without_corners():
        effects = unknowns.pack(adjoint) * solver.system.residual(solver.system.vector)
    # The solvent and the spreading pull in opposite ways, which must not pass for accuracy.
    stabilised = sum(abs(nodes.total(e.sum())) for e in np.split(effects, [unknowns.flow_size]))
    errors, in_skin = np.abs(products), _across_surface(solver.model)
    found = error_map(nodes, quads, errors * ~in_skin, SMOOTH_WEIGHT, SINGULAR_WEIGHT)
    by_corner = _by_corner(solver, quads, unknowns.unpack(effects), stabilised)
    found = found.plus(ErrorMap(by_corner, {}), STABILISATION_WEIGHT)
    return replace(found, skin=SKIN_WEIGHT * nodes.total(errors[in_skin].sum()))


def _across_surface(model: Model) -> np.ndarray:
    """As [cell, direction]: whether that runs up to a free surface."""
    nodes = model.nodes
    across = np.zeros((len(nodes.cells), 2), dtype=bool)
    for patch in (nodes.patches[label] for label in model.surfaces.labels):
        cells = patch.cells - nodes.first_cell
        mine = (cells >= 0) & (cells < len(across))
        across[cells[mine], patch.sides[mine] // 2] = True
    return across


def _by_corner(
    solver: SteadySolver, quads: QuadMesh, effects: Fields, total: float
) -> dict[int, float]:
    """Share `total` out as the `effects` on the memory lie nearest to each corner."""
    nodes = solver.model.nodes
    middles = nodes.on_cells(nodes.points).mean(axis=(1, 2))
    offsets = middles[:, None] - quads.points[list(quads.corners)]
    nearest = np.linalg.norm(offsets, axis=-1).argmin(axis=1)
    sizes = [abs(nodes.total(effects.memory[nearest == k].sum())) for k in range(offsets.shape[1])]
    return {
        at: total * size / (sum(sizes) or 1) for at, size in zip(quads.corners, sizes, strict=True)
    }


def _top(count: int, discontinuous: bool) -> np.ndarray:
    """The matrix that keeps the highest polynomial; of a continuous field, the highest bubble."""
    legendre = modes(count, (gauss if discontinuous else lobatto)(count)[0])
    shape = legendre[:, -1] - (0 if discontinuous else legendre[:, -3])
    return np.outer(shape, np.linalg.inv(legendre)[-1])


def _without_top(nodes: Nodes, values: np.ndarray) -> np.ndarray:
    on_cells = _on_cells(nodes, values)
    top = _top(on_cells.shape[1], is_by_cell(values))
    for axis in (0, 1):
        on_cells = on_cells - along_axis(top, on_cells, axis)
    return on_cells if is_by_cell(values) else nodes.by_node(on_cells).reshape(values.shape)


def _on_cells(nodes: Nodes, values: np.ndarray) -> np.ndarray:
    if is_by_cell(values):
        return values
    return nodes.on_cells(values if values.ndim == 2 else values[:, None])
