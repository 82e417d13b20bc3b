"""Errors by the adjoint solution, which says what a residual does to a result.

The highest polynomials stand for those that are missing: the residual is that of the solution
without its own, and it is weighed by the adjoint's, cell by cell and in each direction.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...meshing.basis import along_axis, gauss, lobatto, modes
from ...meshing.nodes import Nodes, is_by_cell, values_on_cells
from ...meshing.quads import QuadMesh
from ...model.fields import Fields
from ...physics.thermal import TEMPERATURE
from ..coupled import Coupled
from .energy_norm import ErrorMap, error_map, estimate

# Calibrated against finer meshes, on the sample that `benchmarks/melts.py calibration` draws, which
# no check uses. At a singular corner, the missing polynomials add up to more than the last.
SMOOTH_WEIGHT, SINGULAR_WEIGHT = 0.5, 2.5


def smoothed_residual(solver: Coupled, only: str | None = None) -> dict[str, np.ndarray]:
    """By field: that of the solution which `solver` holds, without its highest polynomials.

    They are taken from every field, or from one `only`.
    """
    nodes, unknowns, fields = solver.model.nodes, solver.unknowns, solver.fields
    chosen = {name: v for name, v in fields.arrays().items() if only in (None, name)}
    smoothed = fields.with_arrays({name: without_top(nodes, v) for name, v in chosen.items()})
    return unknowns.unpack(solver.system.residual(unknowns.pack(smoothed))).arrays()


def weighed(
    nodes: Nodes, residual: Mapping[str, np.ndarray], adjoint: Mapping[str, np.ndarray]
) -> np.ndarray:
    """The errors from the fields that `adjoint` has, as [cell, direction]."""
    shares = 1 / nodes.by_node(np.ones(nodes.cells.shape), join=np.add)
    products = np.zeros((len(nodes.cells), 2))
    for name, weights in adjoint.items():
        misses = residual[name] if is_by_cell(weights) else (residual[name].T * shares).T
        for axis, top in enumerate(top_parts(nodes, weights)):
            products[:, axis] += (top * values_on_cells(nodes, misses)).sum(axis=(1, 2, 3))
    return np.abs(products)


def inelastic_estimates(
    solver: Coupled, quads: QuadMesh, adjoints: list[Fields], yielding: bool
) -> list[ErrorMap]:
    """For each adjoint, by the velocity's energy, with the residuals of a temperature besides.

    A plug's energy says little, so with a yield stress it serves only at the corners.
    """
    model, fields = solver.model, solver.fields
    maps = [estimate(model, quads, fields, adjoint.velocity) for adjoint in adjoints]
    if not (yielding or model.heat):
        return maps
    residual = smoothed_residual(solver, None if yielding else TEMPERATURE)
    for place, (plain, adjoint) in enumerate(zip(maps, adjoints, strict=True)):
        errors = weighed(model.nodes, residual, adjoint.arrays() if yielding else adjoint.carried)
        found = error_map(model.nodes, quads, errors, SMOOTH_WEIGHT, SINGULAR_WEIGHT)
        maps[place] = (
            replace(found, by_corner=plain.by_corner) if yielding else plain.plus(found, 1)
        )
    return maps


def top_parts(nodes: Nodes, values: np.ndarray) -> list[np.ndarray]:
    """A field's highest polynomial along i, and that along j, on the cells."""
    on_cells = values_on_cells(nodes, values)
    return [along_axis(_top(on_cells.shape[1], is_by_cell(values)), on_cells, k) for k in (0, 1)]


def _top(count: int, discontinuous: bool) -> np.ndarray:
    """The matrix that keeps the highest polynomial; of a continuous field, the highest bubble."""
    legendre = modes(count, (gauss if discontinuous else lobatto)(count)[0])
    shape = legendre[:, -1] - (0 if discontinuous else legendre[:, -3])
    return np.outer(shape, np.linalg.inv(legendre)[-1])


def without_top(nodes: Nodes, values: np.ndarray) -> np.ndarray:
    on_cells = values_on_cells(nodes, values)
    top = _top(on_cells.shape[1], is_by_cell(values))
    for axis in range(nodes.dimension):
        on_cells = on_cells - along_axis(top, on_cells, axis)
    return on_cells if is_by_cell(values) else nodes.by_node(on_cells).reshape(values.shape)
