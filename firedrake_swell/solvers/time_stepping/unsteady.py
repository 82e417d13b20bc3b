"""The coupled system with time derivatives, for implicit steps and for eigenvalues."""

import numpy as np

from ...errors import InputError
from ...model.constants import named_constant
from ...model.model import Model
from ...physics.equations import Flow, Motion
from ...physics.frame import Frame
from ...physics.numbers import Expr, Form
from ..coupled import CoupledSystem
from ..presets import SolverOptions
from .wave_stabilisation import has_weight, hidden_height, wave_stabilisation_terms


class UnsteadySystem(CoupledSystem):
    """An implicit stage. A time derivative is `rate_factor` times the change since `set_past`.

    So the Jacobian is the steady one, plus `rate_factor` times the mass matrix.
    """

    def __init__(self, model: Model, options: SolverOptions, name: str) -> None:
        if model.surfaces.labels and model.nodes.dimension == 3:
            raise InputError(
                "A free surface in three dimensions cannot be followed in time, nor its stability "
                "be found. Use solve()."
            )
        self._rate_factor = named_constant("rate_factor", 0)
        super().__init__(model, options, name)

    def set_past(
        self, past: np.ndarray, rate_factor: float, spread: np.ndarray | None = None
    ) -> None:
        """Set the past values. The system must hold its guess already.

        `past` may be a blend a x + b y of two states. `spread` is then sqrt(-a b) (y - x).
        """
        if not self.model.surfaces.flow_through and has_weight(self.model):
            points = self.fields.points(self.model.nodes)
            self.model.nodes.fill(self._hidden, hidden_height(self.model, points))
        if rate_factor != float(self._rate_factor):
            self.system.forget_jacobian()
        self._rate_factor.assign(rate_factor)
        self.unknowns.remember(past)
        if self.model.surfaces.labels:
            rows = self.unknowns.shape_rows
            self.model.nodes.fill(self._spread, 0.0 * rows if spread is None else spread[rows])

    def _residuals(self, flow: Flow, motion: Motion) -> list[Form]:
        """The residuals, with wave stabilisation in a vessel, from which no wave leaves."""
        model, residuals = self.model, super()._residuals(flow, motion)
        if not model.surfaces.flow_through:
            height = hidden_height(model, model.nodes.points)
            self._hidden = model.nodes.function(flow.frame.mesh, height)
            past = self.unknowns.parts(self.unknowns.previous)[0]
            residuals[0] += wave_stabilisation_terms(model, flow, past, self._hidden)
        return residuals

    def _pinned_nodes(self, frame: Frame) -> Expr:
        """Marks on the pinned nodes if it `conserves_volume`; else zero, as for a steady solve."""
        surfaces = self.model.surfaces
        marks = surfaces.pinned & surfaces.on_surface & self.conserves_volume
        return self.model.nodes.function(frame.mesh, marks.astype(float))

    def _motion(self, flow: Flow, rise: Expr) -> tuple[Motion, Expr]:
        unknowns, frame, rate_factor = self.unknowns, flow.frame, self._rate_factor
        past, carrying, rising = unknowns.previous, flow.velocity, None
        if rise is not None:
            move = rise - unknowns.displacement(past)
            carrying -= rate_factor * move * frame.heading
            # A round surface steps in r^2, in which its volume is linear, and so loses none of it.
            self._spread = self.model.nodes.function(frame.mesh, 0.0 * unknowns.shape_rows)
            rising = rate_factor * (
                move + frame.roundness * (self._spread**2 - move**2) / (2 * frame.radius)
            )
        acceleration = rate_factor * (flow.velocity - unknowns.parts(past)[0])
        before = unknowns.carried(past)
        rates = {
            name: rate_factor * (flow.carried[name].value - old) for name, old in before.items()
        }
        return Motion(carrying, carrying, acceleration, rates=rates), rising


def check_in_time(model: Model) -> None:
    if model.recoils_at_once and model.mode_count == 1 and model.surfaces.labels:
        raise InputError(
            "A liquid with one mode, no solvent and no inertia recoils at once, so its surface "
            "cannot be followed in time. Give it some solvent, or solve for the steady flow."
        )
