"""Grad-div stabilisation of surface waves, and the hydrostatic pressure that Q_(P-2) lacks."""

from functools import cache

import numpy as np
import ufl

from ...meshing.basis import apply_to_cells, gauss, lagrange, lobatto
from ...model.model import Model
from ...physics.equations import Flow, wave_stabilisation
from ...physics.geometry import AXES
from ...physics.numbers import Expr, Form


def wave_stabilisation_terms(model: Model, flow: Flow, velocity: Expr, hidden: Expr) -> Form:
    """The terms, which vanish in a jet without gravity.

    `velocity` is a past one, and `hidden` holds `hidden_height`.
    """
    size = flow.frame.cell_size
    density, weight = model.constants["density"], model.force(flow.frame)[model.directions[0]]
    stress = abs(weight) * size
    if not model.surfaces.flow_through:
        tension = sum(model.constants[f"tension_{label}"] for label in model.surfaces.labels)
        stress += density * ufl.dot(velocity, velocity) + tension / size
    return wave_stabilisation(flow, density, stress, weight * hidden)


def has_weight(model: Model) -> bool:
    """Whether a body force may act along the direction in which the nodes move."""
    return model.values.get(f"force_{AXES[model.directions[0]]}") != 0


def hidden_height(model: Model, points: np.ndarray) -> np.ndarray:
    """The part of the height that the pressure's polynomials cannot hold, on the cells."""
    height = model.nodes.on_cells(points[:, model.directions])
    whole, held = _onto_gauss_points(height.shape[1])
    return apply_to_cells(whole, height) - apply_to_cells(held, height)


@cache
def _onto_gauss_points(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Interpolation to a cell's Gauss points: directly, and by way of the pressure's nodes."""
    nodes, points, coarse = lobatto(count)[0], gauss(count)[0], gauss(count - 2)[0]
    return lagrange(nodes, points), lagrange(coarse, points) @ lagrange(nodes, coarse)
