"""The force with which a take-up draws, as the reaction of the discrete equations."""

import numpy as np

from ..model.fields import Fields
from ..physics.boundaries import TakeUp
from .nonlinear.newton import Newton
from .unknowns import Unknowns


class TakeUpForce:
    """The force at the take-up with this `label`, and its adjoint."""

    def __init__(self, system: Newton, unknowns: Unknowns, label: int) -> None:
        self._system, self._unknowns, self._label = system, unknowns, label
        patch = unknowns.nodes.patches[label]
        rows = unknowns.velocity_rows[unknowns.nodes.marked(patch.nodes), patch.normal_axis]
        self.weights = np.zeros(unknowns.size)
        self.weights[rows] = np.sign(patch.outward[patch.normal_axis])

    def force(self, fields: Fields) -> float:
        """The force, with the surface's tension; per unit depth if planar."""
        model = self._unknowns.model
        reaction = model.nodes.total(float(self.weights @ self._system.reactions()))
        pull = model.outlets.pull(self._label, fields.points(model.nodes), model.values)
        return (reaction + pull) * (2 * np.pi if model.geometry == "round" else 1)

    def sensitivity(self) -> Fields | None:
        """The adjoint solution for the force on each radian. The system must watch `weights`."""
        adjoint = self._system.solve_transposed(self._system.reaction_gradient())
        return None if adjoint is None else self._unknowns.unpack(self.weights - adjoint)


def take_up_forces_of(system: Newton, unknowns: Unknowns) -> dict[int, TakeUpForce]:
    return {label: TakeUpForce(system, unknowns, label) for label in unknowns.model.labels(TakeUp)}
