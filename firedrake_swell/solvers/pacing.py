"""Choosing the length of an implicit step.

A step's error is judged against the motion, not against the state. Otherwise long steps would wipe
out a small disturbance, and an unstable flow would pass for a steady one.
"""

import math
from collections.abc import Mapping

from ..meshing.basis import gauss, jacobians, lobatto
from ..meshing.nodes import is_by_cell
from ..model.fields import Fields
from ..model.model import Model

# A motion that turns by this angle in a step has an error of about 0.04 times its square. With this
# many times the root of the tolerance, a motion of size 0.1 is thus out by about the tolerance.
ANGLE_PER_ROOT = 20
LARGEST_ANGLE = 0.5
# Changes below this share of a field's size are what Newton's method leaves.
NOISE = 1e-8
# These are the usual ones of such controllers. A step that could grow by less than the last keeps
# its length, and so its Jacobian.
SAFETY, MOST_GROWTH, MOST_SHRINKAGE, LEAST_GROWTH = 0.85, 4.0, 0.2, 1.25


class Pacer:
    def __init__(self, model: Model, tolerance: float) -> None:
        self._model, nodes = model, model.nodes
        self._angle = min(ANGLE_PER_ROOT * math.sqrt(tolerance), LARGEST_ANGLE)
        volumes = jacobians(nodes.on_cells(nodes.points))
        for _ in range(nodes.dimension):
            volumes = volumes @ lobatto(nodes.degree + 1)[1]
        self._volumes = volumes / nodes.total(volumes.sum())

    def sizes(self, fields: Fields) -> dict[str, float]:
        """The root mean square of each field but the pressure, which has no rate of change."""
        nodes, squares = self._model.nodes, {}
        for name, values in fields.arrays().items():
            rule = gauss if is_by_cell(values) else lobatto
            if not is_by_cell(values):
                values = nodes.on_cells(values.reshape(len(values), values[:1].size or 1))
            square = (values**2).sum(axis=-1)
            for _ in range(nodes.dimension):
                square = square @ rule(values.shape[1])[1]
            squares[name] = nodes.total(float(square @ self._volumes))
        return {name: math.sqrt(square) for name, square in squares.items() if name != "pressure"}

    def excess(self, bend: Fields, strides: Mapping[str, float], state: Fields) -> float:
        """The `bend`, dt^2 times the second derivative, over that which is allowed."""
        floors = self.sizes(state)
        depth = self._model.stabiliser.depth
        floors["displacement"] = depth
        floors["velocity"] = max(floors["velocity"], depth * self.rate)
        return max(
            size / (self._angle * strides[name] + NOISE * floors[name] or 1)
            for name, size in self.sizes(bend).items()
        )

    rate = 0.0
    """A typical one of the flow, for a speed to judge the noise by while the liquid is at rest."""

    @staticmethod
    def factor(excess: float) -> float:
        """For the length of the next step."""
        wanted = min(max(SAFETY / max(excess, 1e-9) ** 0.7, MOST_SHRINKAGE), MOST_GROWTH)
        return 1.0 if excess <= 1 and wanted < LEAST_GROWTH and wanted > 0.9 else wanted
