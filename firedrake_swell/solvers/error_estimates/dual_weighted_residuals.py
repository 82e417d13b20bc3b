"""The dual-weighted residual method of Becker and Rannacher.

The highest polynomials stand for those that are missing. The residual is that of the solution
without its own, and it is weighted by the adjoint's, cell by cell and in each direction.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ...meshing.nodes import Nodes, is_by_cell, values_on_cells
from ...meshing.quads import QuadMesh
from ...model.fields import Fields
from ...physics.thermal import TEMPERATURE
from ..coupled import CoupledSystem
from .energy_norm import estimate
from .error_map import ErrorMap, error_map
from .highest_modes import highest_modes, without_highest_mode

# Calibrated against finer meshes, on the sample that `benchmarks/melts.py calibration` draws, which
# no check uses. At a singular corner, the missing polynomials add up to more than the last.
SMOOTH_WEIGHT, SINGULAR_WEIGHT = 0.5, 2.5


def truncated_residual(solver: CoupledSystem, only: str | None = None) -> dict[str, np.ndarray]:
    """The residual, by field, of the solver's solution without its highest polynomials.

    They are taken from every field, or from one `only`.
    """
    nodes, unknowns, fields = solver.model.nodes, solver.unknowns, solver.fields
    chosen = {name: v for name, v in fields.arrays().items() if only in (None, name)}
    smoothed = fields.with_arrays(
        {name: without_highest_mode(nodes, v) for name, v in chosen.items()}
    )
    return unknowns.unpack(solver.system.residual(unknowns.pack(smoothed))).arrays()


def weighted_residuals(
    nodes: Nodes, residual: Mapping[str, np.ndarray], adjoint: Mapping[str, np.ndarray]
) -> np.ndarray:
    """The errors from the fields that `adjoint` has, as [cell, direction]."""
    shares = 1 / nodes.by_node(np.ones(nodes.cells.shape), join=np.add)
    products = np.zeros((len(nodes.cells), 2))
    for name, weights in adjoint.items():
        misses = residual[name] if is_by_cell(weights) else (residual[name].T * shares).T
        for axis, top in enumerate(highest_modes(nodes, weights)):
            products[:, axis] += (top * values_on_cells(nodes, misses)).sum(axis=(1, 2, 3))
    return np.abs(products)


def inelastic_estimates(
    solver: CoupledSystem, quads: QuadMesh, adjoints: list[Fields], yielding: bool
) -> list[ErrorMap]:
    """An estimate for each adjoint: the energy norm's, plus a temperature's weighted residuals.

    A plug's energy says little, so with a yield stress it serves only at the corners.
    """
    model, fields = solver.model, solver.fields
    maps = [estimate(model, quads, fields, adjoint.velocity) for adjoint in adjoints]
    if not (yielding or model.heat):
        return maps
    residual = truncated_residual(solver, None if yielding else TEMPERATURE)
    for place, (plain, adjoint) in enumerate(zip(maps, adjoints, strict=True)):
        errors = weighted_residuals(
            model.nodes, residual, adjoint.arrays() if yielding else adjoint.carried
        )
        found = error_map(model.nodes, quads, errors, SMOOTH_WEIGHT, SINGULAR_WEIGHT)
        maps[place] = (
            replace(found, by_corner=plain.by_corner) if yielding else plain.plus(found, 1)
        )
    return maps
