"""The polymer's terms in the equations of a profile's flow, for a stress that is given."""

from dataclasses import replace

import firedrake as fd
import numpy as np
import ufl

from ....die.boundaries import WALL
from ....meshing.prisms.collocation import Collocation
from ....model.constants import named_constant
from ....physics.equations import Flow, collocated_stress
from ....physics.fluids import Newtonian
from ....physics.numbers import Expr, Form
from ....physics.square_root_3d import ENTRIES
from ....physics.stabilisation import devss_term
from ....solvers.unknowns import Unknowns
from .stabiliser import GRAD_DIV, PrismStabiliser


class Solvent(Newtonian):
    """A solvent, which may have no viscosity. A wall's penalty goes by the whole liquid's."""

    typical: Expr

    def stiffness(self, gradient: Expr) -> Expr:
        return self.typical

    def stress(self, gradient: Expr, memory: Expr) -> Expr:
        return self.viscosity * (gradient + gradient.T)


class PolymerTerms:
    """`form` has the stress, its heating and the stabilisation. `flow` has only the `Solvent`."""

    def __init__(
        self, unknowns: Unknowns, flow: Flow, cells: Collocation, stabiliser: PrismStabiliser
    ) -> None:
        model, nodes, frame = unknowns.model, unknowns.nodes, flow.frame.collocated
        self.viscosity, self._stabiliser = named_constant("typical_viscosity", 1), stabiliser
        solvent = Solvent().with_values(**vars(flow.fluid), typical=self.viscosity)
        self.flow = flow = replace(flow, fluid=solvent)

        def field(count: int, size: int) -> fd.Function:
            return nodes.function(frame.mesh, np.zeros((len(nodes.cells), *[count] * 3, size)))

        self._stress, around, weights = field(nodes.degree, 6), field(nodes.degree, 1), field(1, 3)
        self._rows = cells.rows_of(around.function_space())
        self._around = around
        nodes.fill(weights, cells.along_own_axes(stabiliser.devss)[:, None, None, None])

        polymer = ufl.as_matrix([[self._stress[k] for k in row] for row in ENTRIES])
        added = around * (flow.gradient + flow.gradient.T)
        added += named_constant("grad_div", GRAD_DIV) * ufl.tr(flow.gradient) * ufl.Identity(3)
        self.form: Form = collocated_stress(_stressed(flow, polymer + self.viscosity * added))
        self.form += devss_term(flow, list(weights), self.viscosity)
        if model.heat:
            self.form += model.heating(_stressed(replace(flow, frame=frame), polymer))
        if model.conditions[WALL].numbers():  # it slips, by Nitsche's method
            normal, test = flow.frame.normal, flow.velocity_test
            pull = ufl.dot(polymer * normal, normal)
            self.form -= pull * ufl.dot(test, normal) * flow.frame.ds(WALL)

    def damp(self, damping: float) -> None:
        """Give the form this much of the damping's solvent."""
        own = self._stabiliser
        self._around.dat.data_wo[self._rows] = damping * own.solvent + own.frozen

    def load(self, stress: np.ndarray) -> None:
        """Give the form this stress, as [cell, point, entry]."""
        self._stress.dat.data_wo[self._rows] = stress


def _stressed(flow: Flow, stress: Expr) -> Flow:
    other = replace(flow)
    vars(other)["stress"] = stress
    return other
