"""The coupled Jacobian of an elastic profile: flow, modes and shape, applied without a matrix.

Its unknowns are the flow's and then the modes'. The rim's move follows from the velocity by the
linearised kinematic condition, and the mesh's from that. So the shape is eliminated.
"""

from typing import NamedTuple

import numpy as np

from ....meshing.prisms.collocation import Metric
from ....meshing.prisms.linear_motion import LinearMotion
from ....physics.square_root_3d import WIDTH, strain_rate
from ....solvers.linear.downwind_sweep import DownwindSweep
from ..flow.polymer import Polymer
from ..flow.solver import ProfileFlow
from ..surface.kinematic_condition import Streamlines
from .cell_response import add_response
from .law import CompiledLaw
from .modes import Kinematics, ModeEquations, ModeJacobian

DIFFERENCE_STEP = 1e-6  # for the flow's own forms, which are nearly linear


class Response(NamedTuple):
    """A change in the flow's `vector`, with the nodes' `moves` and the velocity's `gradient`.

    `of_modes` is what those change in the modes' rows.
    """

    vector: np.ndarray
    moves: np.ndarray
    gradient: np.ndarray
    of_modes: np.ndarray


class State:
    """The residuals of a `flow` that has been posed, at its present unknowns."""

    def __init__(self, flow: ProfileFlow, polymer: Polymer, law: CompiledLaw) -> None:
        self.flow, self.polymer, cells = flow, polymer, polymer.cells
        self.vector, self.points = flow.system.vector, flow.layout.mine(flow.shape.points)
        self.metric = metric = Metric.of(cells, flow.shape.points)
        self.velocity, slopes, self.temperature = self.at_points(self.vector)
        self.kinematics = Kinematics(
            metric.gradient(slopes),
            self.shift(self.temperature),
            metric.fluxes(self.velocity),
            metric.volume,
        )
        self.modes = ModeEquations(
            law,
            polymer.fluid,
            polymer.upwind,
            self.kinematics,
            self.stabilising(polymer.diffusion),
            polymer.with_ghosts(polymer.conformation),
            polymer.entering,
        )
        polymer.load(self.modes.stress, self.kinematics.gradient)
        self.residual = flow.system.reactions()

    def stabilising(self, diffusion: float) -> np.ndarray:
        return self.polymer.stabiliser.of_conformation(diffusion, self.polymer.speed, self.velocity)

    def at_points(self, vector: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The velocity in `vector`, its slopes along the cells' axes, and any temperature."""
        cells, rows = self.polymer.cells, self.flow.equations.cell_rows.gathered(vector)
        count, own = cells.element_nodes.shape[1], np.arange(len(rows))[:, None]
        nodal = rows[:, : 3 * count].reshape(-1, count, 3)[own, cells.element_nodes]
        temperature = np.zeros(cells.shape)
        if self.flow.model.heat:
            temperature = rows[:, -count:][own, cells.element_nodes] @ cells.basis[:, 0].T
        return *cells.with_slopes(nodal), temperature

    def shift(self, temperature: np.ndarray) -> np.ndarray:
        heat = self.flow.model.heat
        return heat.shift.levelled(temperature) if heat else temperature


class Linearisation:
    """The Jacobian at a `state`, for a step in pseudo-time of one over `inverse_step` cells.

    `miss` is the rim's move if the velocity stayed.
    """

    def __init__(
        self, state: State, lines: Streamlines, motion: LinearMotion, inverse_step: float
    ) -> None:
        self._state, polymer, self._motion = state, state.polymer, motion
        self._last: Response | None = None
        self._flow, self._polymer = state.flow, polymer
        flux = polymer.speed * polymer.stabiliser.sections[:, None] * polymer.cells.weights
        self.modes = ModeJacobian(state.modes, inverse_step * flux)
        self._viscosity = inverse_step * polymer.viscosity
        self.miss, self._followed = lines.linearised()
        hotter = state.shift(state.temperature + DIFFERENCE_STEP)
        self._shifting = (hotter - state.kinematics.shift) / DIFFERENCE_STEP
        # The modes' rows are scaled to the forces that they would cause.
        areas = state.modes.masses * np.linalg.norm(state.metric.duals, axis=-1).max(axis=-1)
        self._scale = areas[..., None] / self.modes.diagonal()

    def right_side(self) -> np.ndarray:
        state = self._state
        response = self._response(np.zeros_like(state.vector), self.miss)
        return -self._residual() - self._product(response, np.zeros_like(self._scale))

    def of_diffusion(self) -> np.ndarray:
        """The right side for the derivative by the logarithm of the damping's diffusion."""
        state, modes = self._state, self._state.modes
        diffusing = state.stabilising(self._polymer.diffusion) - state.stabilising(0)
        of_modes = np.repeat(modes.times, WIDTH) * (diffusing @ modes.conformation)
        return -self._joined(0 * state.vector, of_modes, 0 * state.vector)

    def times(self, direction: np.ndarray) -> np.ndarray:
        vector, conformation = self.split(direction)
        # A Krylov method mostly multiplies by what its preconditioner has just given.
        known = self._last is not None and np.array_equal(vector, self._last.vector)
        if self._flow.model.comm.allreduce(not known) or self._last is None:
            self._last = self._response(vector, self.rim_move(vector))
        return self._product(self._last, conformation)

    def left_for_modes(self, source: np.ndarray, vector: np.ndarray) -> np.ndarray:
        """What a change in the flow leaves of a `source` in the modes' rows, unscaled."""
        self._last = self._response(vector, self.rim_move(vector))
        return source / self._scale - self._last.of_modes

    def residual_norm(self) -> float:
        return float(self._flow.model.nodes.total(float((self._residual() ** 2).sum())) ** 0.5)

    def restore(self) -> None:
        """Give the flow's forms the state again, which a product has disturbed."""
        self._polymer.terms.load(self._polymer.stress)
        self._flow.place(self._state.vector, self._state.points)

    def add_response(self, matrices: np.ndarray, sweep: DownwindSweep) -> None:
        cells, metric = self._polymer.cells, self._state.metric
        add_response(matrices, cells, metric, self.modes, sweep, self._viscosity)

    def split(self, unknowns: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        size = len(self._state.vector)
        return unknowns[:size], unknowns[size:].reshape(self._scale.shape)

    def rim_move(self, vector: np.ndarray) -> np.ndarray:
        """The rim's move for a change in the flow."""
        return self._followed(self._flow.rim_velocity(vector))

    def _residual(self) -> np.ndarray:
        state = self._state
        return self._joined(state.residual.copy(), state.modes.residual, 0 * state.vector)

    def _moves(self, rim: np.ndarray) -> np.ndarray:
        """The move of every node in space, by station."""
        shape, across = self._flow.shape, self._motion.of(rim)
        across = np.concatenate([across[[0] * shape.prism.lip], across])
        return across @ shape.frames[0][:, 1:]

    def _response(self, vector: np.ndarray, rim: np.ndarray) -> Response:
        state, cells, now = self._state, self._polymer.cells, self._state.kinematics
        moves = self._moves(rim)
        velocity, slopes, temperature = state.at_points(vector)
        strain = state.metric.gradient(cells.with_slopes(cells.on_cells(moves))[1])
        growth = np.einsum("cpii->cp", strain)
        velocity = velocity + growth[..., None] * state.velocity
        velocity -= np.einsum("cpij,cpj->cpi", strain, state.velocity)
        gradient = state.metric.gradient(slopes)
        change = Kinematics(
            gradient - now.gradient @ strain,
            self._shifting * temperature,
            state.metric.fluxes(velocity),
            growth * now.volume,
        )
        return Response(vector.copy(), moves, gradient, self.modes.of_flow(change))

    def _product(self, response: Response, conformation: np.ndarray) -> np.ndarray:
        state, flow, polymer = self._state, self._flow, self._polymer
        vector, moves, gradient, modes = response
        modes = modes + self.modes.of_conformation(polymer.with_ghosts(conformation))
        stress = self.modes.stress(conformation)
        stress += self._viscosity * strain_rate(gradient)

        nodes = flow.model.nodes
        size = nodes.largest(vector[flow.unknowns.node_rows]) / polymer.speed + np.abs(moves).max()
        step = DIFFERENCE_STEP / (size or DIFFERENCE_STEP)
        polymer.terms.load(polymer.stress + step * stress)
        nudged = state.vector + step * vector
        flow.place(nudged, state.points + step * flow.layout.mine(moves))
        nudged = flow.equations.residual(nudged)
        return self._joined((nudged - state.residual) / step, modes, vector)

    def _joined(self, of_flow: np.ndarray, of_modes: np.ndarray, vector: np.ndarray) -> np.ndarray:
        fixed = self._flow.equations.fixed_rows
        of_flow[fixed] = vector[fixed]
        return np.concatenate([of_flow, (self._scale * of_modes).ravel()])
