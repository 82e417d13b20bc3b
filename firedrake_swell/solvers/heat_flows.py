"""The heat balance of a steady flow, from the reactions of the energy equation."""

import numpy as np

from ..meshing.patch import flow_rate
from ..model.fields import Fields
from ..physics.thermal import TEMPERATURE
from .nonlinear.newton import Newton
from .unknowns import Unknowns


def heat_flows(system: Newton, unknowns: Unknowns, fields: Fields) -> dict[str, float]:
    """The terms of the liquid's heat balance, which add up to zero.

    The heat from held boundaries is their reaction, since the gradient is singular at a corner.
    """
    model, rows = unknowns.model, unknowns.carried_rows[TEMPERATURE]
    nodes, heat = model.nodes, model.heat
    assert heat is not None
    scale = (2 * np.pi if model.geometry == "round" else 1) / heat.weight
    reactions = scale * system.reactions()[rows]

    def due_to(number: str) -> float:
        with model.at({number: 0.0}):
            return nodes.total((scale * system.reactions()[rows] - reactions).sum())

    held = model.given().carried[TEMPERATURE][0]
    both = fields.points(nodes), fields.velocity * fields.carried[TEMPERATURE]
    rim, carried = (nodes.at(values, model.facets_once()) for values in both)
    return {
        "viscous": due_to("brinkman"),
        "walls": nodes.total(reactions[held].sum()),
        "air": due_to("biot"),
        "flow": -heat.peclet * flow_rate(rim, carried, model.geometry),
    }
