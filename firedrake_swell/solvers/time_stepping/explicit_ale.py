"""The explicit ALE scheme of Claus, Cantwell and Phillips, arXiv:1408.5167.

Each step moves the mesh, solves for the flow on it by implicit Euler, and then finds the mesh
velocity for the next.
"""

from collections.abc import Callable
from dataclasses import replace
from math import comb

import firedrake as fd
import numpy as np

from ...errors import InputError, SolverError
from ...meshing.spline import SurfaceSpline
from ...model.constants import named_constant
from ...model.fields import Fields, Pace, TimeLevel
from ...model.model import Model
from ...physics.equations import Flow, Motion, facet_balance, kinematic, mesh_laplace
from ...physics.frame import Frame, SplineFrame
from ...physics.numbers import Expr, Form
from ..assembly.equations import MeshEquations
from ..coupled import check_bore
from ..nonlinear.continuation import continue_from
from ..nonlinear.newton import Newton
from ..nonlinear.selection import flow_system, mesh_system
from ..presets import SolverOptions
from ..take_up_force import take_up_forces_of
from ..unknowns import Unknowns
from .adams_bashforth import increment
from .explicit_step_limit import InstabilityMonitor
from .unsteady import check_in_time
from .volume_balance import VolumeMonitor
from .wave_stabilisation import has_weight, hidden_height, wave_stabilisation_terms

# Of 3, 5 and 7 past steps, 5 give the guess that needs fewest iterations: benchmarks/constants.py.
EXTRAPOLATION_POINTS = 5


class TransientSolver:
    """Builds its forms and solvers once. A step only assigns to their coefficients."""

    def __init__(self, model: Model, options: SolverOptions) -> None:
        self.model, nodes, surfaces = model, model.nodes, model.surfaces
        if surfaces.labels and nodes.dimension == 3:
            raise InputError(
                "A free surface in three dimensions cannot be followed in time. Use solve()."
            )
        self._mesh = mesh = nodes.mesh(nodes.points)
        self._mesh_velocity = nodes.function(mesh, np.zeros_like(nodes.points))
        self._inverse_dt = named_constant("inverse_dt", 0)
        self._lag = named_constant("lag", 1)
        frame = self._frame()

        self.unknowns = unknowns = Unknowns(model, mesh, with_shape=False)
        flow = unknowns.flow(frame)
        velocity, before = unknowns.parts(unknowns.previous)[0], unknowns.carried(unknowns.previous)
        motion = Motion(
            self._lag * velocity + (1 - self._lag) * flow.velocity - self._mesh_velocity,
            flow.velocity - self._mesh_velocity,
            (flow.velocity - velocity) * self._inverse_dt,
            rates={
                n: (flow.carried[n].value - old) * self._inverse_dt for n, old in before.items()
            },
        )
        residual = model.residuals(flow, motion)
        if surfaces.labels:
            residual[0] += self._stabilisation(flow, velocity)
        self.volume = VolumeMonitor(model)
        self.flow_system = flow_system(residual, unknowns, flow, options)
        self.take_ups = take_up_forces_of(self.flow_system, unknowns)
        self.mesh_system = self._mesh_system(frame, flow.velocity, options)
        self._flow_guess, self._mesh_guess = _Extrapolation(), _Extrapolation()

    def _frame(self) -> Frame:
        model, nodes, surfaces = self.model, self.model.nodes, self.model.surfaces
        surface = nodes.function(self._mesh, surfaces.field(by_parts=False))
        common = self._mesh, nodes.degree, model.roundness, surface
        if not surfaces.labels:
            return Frame(*common, directions=model.directions)
        self._spline = SurfaceSpline(nodes, surfaces.labels, surfaces.lines, surfaces.run)
        self._shape = nodes.function(self._mesh, self._spline.fit(nodes.points))
        return SplineFrame(*common, self._shape, model.directions)

    def _stabilisation(self, flow: Flow, velocity: Expr) -> Form:
        nodes = self.model.nodes
        self._hidden_height = nodes.function(self._mesh, hidden_height(self.model, nodes.points))
        return wave_stabilisation_terms(self.model, flow, velocity, self._hidden_height)

    def _mesh_system(self, frame: Frame, velocity: Expr, options: SolverOptions) -> Newton | None:
        nodes, surfaces = self.model.nodes, self.model.surfaces
        if not surfaces.labels:
            return None
        rise = nodes.function(self._mesh, np.zeros(len(nodes.points)))
        test = fd.TestFunction(rise.function_space())
        spacing = nodes.function(self._mesh, self.model.spacing)
        terms = [kinematic] if surfaces.flow_through else [kinematic, facet_balance]
        equations = MeshEquations(
            mesh_laplace(frame, rise, test, spacing, list(surfaces.cut_by)),
            sum(term(frame, velocity, rise, test, n) for term in terms for n in surfaces.labels),
            surfaces.labels,
            np.flatnonzero(surfaces.on_surface),
        )
        system = mesh_system(equations, rise, options)
        pinned = np.flatnonzero(surfaces.pinned)
        system.fix(pinned, np.zeros(len(pinned)))
        return system

    def stick_slip(self) -> Fields:
        """The steady flow with the surface held flat, from which the paper starts."""
        model, system = self.model, self.flow_system
        rest = model.at_rest()
        self._place(rest.points(model.nodes), np.zeros_like(model.nodes.points))
        self._inverse_dt.assign(0)
        self._lag.assign(0)

        def attempt(frozen: bool = False) -> None:
            system.fix(*self.unknowns.constraints(model.given(stick_slip=True), frozen=frozen))
            system.solve()

        system.vector = self.unknowns.pack(rest)
        try:
            with model.at(model.easy_values):
                attempt(frozen=True)
            continue_from(model, system, attempt, model.values | model.easy_values, self.unknowns)
        finally:
            self._lag.assign(1)
        return self.unknowns.unpack(system.vector, rest.displacement)

    def start(self, level: TimeLevel, dt: float) -> TimeLevel:
        """Make ready to step on from `level`, which keeps its history if it has this `dt`."""
        model, fields = self.model, level.fields
        check_in_time(model)
        self._monitor = InstabilityMonitor(model, dt)
        self._flow_guess, self._mesh_guess = _Extrapolation(), _Extrapolation()
        self.flow_system.forget_jacobian()
        if not (level.rates and level.dt == dt):
            points = fields.points(model.nodes)
            if model.recoils_at_once:
                # With no viscosity, the velocity is that which the stress needs over a whole step.
                ahead = self.solve_flow(fields, points, level.time, dt)
                fields = replace(fields, velocity=ahead.velocity, pressure=ahead.pressure)
            elif model.values["density"] == 0:
                # Creeping flow follows from the shape alone. So short a step freezes the rest.
                fields = self.solve_flow(fields, points, level.time, 1e-9 * dt)
            else:
                self._place(points, np.zeros_like(points))
                self.flow_system.vector = self.unknowns.pack(fields)
            rates = (self._solve_mesh(fields.velocity),)
            level = replace(level, fields=fields, dt=dt, rates=rates, change=np.inf, pace=Pace())
        self._monitor.check_start(fields.velocity)
        return level

    def advance(self, level: TimeLevel, dt: float | None = None) -> TimeLevel:
        """The next time level. A `dt` of its own, to land on an end time, restarts the history."""
        old, dt = level.fields, dt or level.dt
        rates = level.rates if dt == level.dt else level.rates[:1]
        points, time = old.points(self.model.nodes), level.time + dt

        def solve_after(rise: np.ndarray) -> tuple[Fields, np.ndarray]:
            new = self.solve_flow(old, points + old.in_space(rise), time, dt)
            return replace(new, displacement=old.displacement + rise), self._solve_mesh(
                new.velocity
            )

        try:
            new, rate = solve_after(increment(rates, dt, lambda rise: solve_after(rise)[1]))
            self._monitor.check([rate, *rates[:2]], new.velocity)
        except SolverError as error:
            raise SolverError(f"At t = {self.model.units.time(time)}: {error}") from None
        self._flow_guess.remember(self.flow_system.vector)
        self._mesh_guess.remember(rate)
        before, after = old.arrays(), new.arrays()
        changes = [after[name] - before[name] for name in after if name != "displacement"]
        if self._evolves:  # a short step would otherwise pass for a steady state
            changes.append((new.velocity - old.velocity) / dt)
        change = self.model.nodes.largest(*changes, rate - rates[0], rate)
        balance = self.volume.after(level, new, dt)
        return TimeLevel(new, time, level.step + 1, dt, (rate, *rates[:2]), change, balance)

    def solve_flow(self, old: Fields, points: np.ndarray, time: float, dt: float) -> Fields:
        """One implicit Euler step from `old` to `time`, by when the nodes have got to `points`."""
        model, system = self.model, self.flow_system
        check_bore(model, points)
        place = model.nodes.tangled_at(points)
        if place is not None:
            raise SolverError(InstabilityMonitor(model, dt).tangled(place, old.velocity))
        self._place(points, (points - old.points(model.nodes)) / dt)
        previous = self.unknowns.pack(old)
        self.unknowns.remember(previous)
        model.time.assign(time)
        if float(self._inverse_dt) != 1 / dt and self._evolves:
            system.forget_jacobian()
        self._inverse_dt.assign(1 / dt)
        system.fix(*self.unknowns.constraints(model.given()))
        system.vector = self._flow_guess.predict(lambda: previous)
        system.solve()
        moved = (points - model.nodes.points)[:, model.directions]
        return self.unknowns.unpack(system.vector, moved.reshape(old.displacement.shape))

    @property
    def _evolves(self) -> bool:
        """Whether the fields have time derivatives, and so depend on more than the shape."""
        return bool(self.model.values["density"] or self.model.carried)

    def _place(self, points: np.ndarray, velocity: np.ndarray) -> None:
        """Reassign the coordinates, and fit the spline to the surface that they make."""
        nodes = self.model.nodes
        nodes.fill(self._mesh.coordinates, points)
        nodes.fill(self._mesh_velocity, velocity)
        if self.model.surfaces.labels:
            nodes.fill(self._shape, self._spline.fit(points))
            if has_weight(self.model):
                nodes.fill(self._hidden_height, hidden_height(self.model, points))
        self.model.place_outlets(points)

    def _solve_mesh(self, velocity: np.ndarray) -> np.ndarray:
        """The mesh velocity for the flow and the mesh as they stand."""
        nodes, system = self.model.nodes, self.mesh_system
        if system is None:
            return self.model.at_rest().displacement
        system.vector = self._mesh_guess.predict(lambda: system.vector)
        # The mesh velocity dies away, so its error is judged against the liquid's.
        system.solve(scale=nodes.total(float(np.vdot(velocity, velocity))) ** 0.5)
        return system.vector


class _Extrapolation:
    """Predicts the next of a smooth series of vectors, so that one iteration corrects it."""

    def __init__(self) -> None:
        self._past: list[np.ndarray] = []

    def remember(self, vector: np.ndarray) -> None:
        self._past = [vector, *self._past[: EXTRAPOLATION_POINTS - 1]]

    def predict(self, otherwise: Callable[[], np.ndarray]) -> np.ndarray:
        count = len(self._past)
        if not count:
            return otherwise()
        return np.array([(-1) ** k * comb(count, k + 1) for k in range(count)]) @ self._past
