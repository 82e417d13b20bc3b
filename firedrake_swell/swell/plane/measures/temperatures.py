"""The temperatures of a heated jet, and their error estimates."""

from typing import Any

import numpy as np

from ....die.boundaries import INLET, INNER_SURFACE, OUTLET, WALLS
from ....meshing.basis import apply_to_cells, lagrange, lobatto
from ....meshing.convert import vertex_numbers
from ....meshing.nodes import Nodes
from ....meshing.quads import QuadMesh
from ....model.fields import Fields
from ....physics.thermal import TEMPERATURE
from ....results.extrudate import SwellSolution
from ....results.solution import Solution
from ....solvers.error_estimates.dual_weighted_residuals import (
    truncated_residual,
    weighted_residuals,
)
from ....solvers.error_estimates.error_map import ErrorMap, error_map
from ....solvers.error_estimates.highest_modes import highest_modes
from ....solvers.heat_flows import heat_flows
from ....solvers.nonlinear.newton import Newton
from ....solvers.steady import SteadySolver
from ....solvers.unknowns import Unknowns
from ..meshes.thermal_layers import meeting
from .probes import node_weights

ROUND_OFF = 1e-9  # all that there is, where nothing heats or cools the liquid
SEARCH = 6  # points for each node, among which the extremes are sought
# A cell's highest polynomial is about this many times the error in it, where the next are missing.
OVER_ERROR = 8
EASING_REACH = 1.5  # in lengths of the cell at the inlet's corner


def temperatures(solution: Solution) -> dict[str, Any]:
    """The temperature at the middle of the outlet, and the extremes, between the nodes too."""
    nodes, values = solution.nodes, solution.fields.carried[TEMPERATURE]
    between = lagrange(lobatto(nodes.degree + 1)[0], np.linspace(0, 1, SEARCH * nodes.degree + 1))
    dense = apply_to_cells(between, nodes.on_cells(values))
    lows, highs = zip(
        *nodes.comm.allgather((dense.min(initial=np.inf), dense.max(initial=-np.inf))), strict=True
    )
    return {
        "centre_temperature": nodes.total(float(_centre(nodes) @ values[:, 0])),
        "min_temperature": float(min(lows)),
        "max_temperature": float(max(highs)),
    }


def heat_budget(system: Newton, unknowns: Unknowns, fields: Fields) -> dict[str, Any]:
    flows = heat_flows(system, unknowns, fields)
    largest = max(map(abs, flows.values()))
    return {"heat_flows": flows, "heat_balance": sum(flows.values()) / max(largest, ROUND_OFF)}


def thermal_shortfall(
    solver: SteadySolver, quads: QuadMesh, solution: SwellSolution, allowed: float
) -> ErrorMap | None:
    """Give `solution` the estimate of its temperatures, and say where they miss `allowed`.

    Both that and the result are shares of the range of temperatures.
    """
    nodes, span = solver.model.nodes, solution.temperature_range
    if (found := _errors(solver, quads)) is None:
        return None
    at_centre, within = found
    solution.temperature_estimate = max(at_centre.total, nodes.largest(within))
    if solution.temperature_estimate <= allowed * span or span < ROUND_OFF:
        return None
    # Errors within cells do not add up, so each one that is too large must count by itself.
    local = error_map(nodes, quads, within * (within > allowed * span), 1, 1)
    return local.times(1 / span).plus(at_centre, (at_centre.total > allowed * span) / span)


def _errors(solver: SteadySolver, quads: QuadMesh) -> tuple[ErrorMap, np.ndarray] | None:
    """The error of the centre's temperature, and that in each cell as [cell, direction].

    The cells in which an inlet eases into a wall's temperature do not count.
    """
    model, nodes = solver.model, solver.model.nodes
    goal = _centre(nodes)[:, None]
    adjoint = solver.sensitivity(model.at_rest().with_arrays({TEMPERATURE: goal}))
    if adjoint is None:
        return None
    errors = weighted_residuals(nodes, truncated_residual(solver, TEMPERATURE), adjoint.carried)
    at_centre = error_map(nodes, quads, errors, 1, 1)
    tops = highest_modes(nodes, solver.fields.carried[TEMPERATURE])
    within = np.column_stack([np.abs(top).max(axis=(1, 2, 3)) for top in tops]) / OVER_ERROR
    if model.values.get("wall_temperature"):
        middles = quads.points[vertex_numbers(nodes, quads)].mean(axis=(1, 2))
        for corner in (at for wall in WALLS for at in meeting(quads, INLET, wall)):
            reach = EASING_REACH * quads.corner_size(corner)
            within[np.linalg.norm(middles - quads.points[corner], axis=1) < reach] = 0
    return at_centre, within


def _centre(nodes: Nodes) -> np.ndarray:
    """Weights for the axis at the outlet, or for the middle of a tube's wall there."""
    heights = nodes.patches[OUTLET].points[..., 1]
    middle = (heights.min() + heights.max()) / 2 if INNER_SURFACE in nodes.patches else 0
    return node_weights(nodes, OUTLET, middle)
