"""Where the heat of a steady flow comes from, and where it goes."""

import numpy as np

from ..meshing.patch import flow_rate
from ..physics.thermal import TEMPERATURE
from .steady import SteadySolver


def heat_flows(solver: SteadySolver) -> dict[str, float]:
    """What the liquid gains in each way, so that they add up to zero.

    The heat from held boundaries is their reaction, since the gradient is singular at a corner.
    """
    model, rows = solver.model, solver.unknowns.carried_rows[TEMPERATURE]
    nodes, heat, fields = model.nodes, model.heat, solver.fields
    assert heat is not None
    scale = (2 * np.pi if model.geometry == "round" else 1) / heat.weight
    reactions = scale * solver.system.reactions()[rows]

    def due_to(number: str) -> float:
        with model.at({number: 0.0}):
            return nodes.total((scale * solver.system.reactions()[rows] - reactions).sum())

    held = model.given().carried[TEMPERATURE][0]
    both = fields.points(nodes), fields.velocity * fields.carried[TEMPERATURE]
    rim, carried = (nodes.at(values, model.facets_once()) for values in both)
    return {
        "viscous": due_to("brinkman"),
        "walls": nodes.total(reactions[held].sum()),
        "air": due_to("biot"),
        "flow": -heat.peclet * flow_rate(rim, carried, model.geometry),
    }
