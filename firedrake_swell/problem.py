"""Any free-surface flow: a mesh, a fluid, and conditions by boundary label."""

import math
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
from pyadjoint import annotate_tape, no_annotations, stop_annotating

from . import checks
from .errors import InputError, SolverError
from .meshing.nodes import Mesh
from .model.fields import Fields, TimeLevel
from .model.model import Boundaries, Model
from .parallel import warn_once
from .physics.equations import Flow
from .physics.fluids import Fluid, Newtonian
from .physics.numbers import Expr, Form
from .results.solution import STEADY_CHANGE, Solution
from .solvers.continuation import Stalled
from .solvers.presets import Parameters, SolverOptions
from .solvers.steady import SteadySolver

STICK_SLIP = "stick-slip"
MOST_STEPS = 1_000_000


class FreeSurfaceProblem:
    """density (du/dt + u.grad u) = div(stress) - grad p + body_force, div u = 0.

    Any consistent units will do; in dimensionless form `density` is the Reynolds number. A round
    flow has its axis on y = 0. `mesh` itself is never moved. An expression may be UFL on `mesh`,
    in which the spatial coordinate means the present position, or a function of (x, t) that
    returns UFL. `time` is a Constant that the transient solver keeps up to date.
    `extra_terms(flow)` is added to the residual.
    """

    def __init__(
        self,
        mesh: Mesh,
        boundaries: Boundaries,
        fluid: Fluid | None = None,
        *,
        degree: int = 5,
        geometry: str = "planar",
        density: float = 0.0,
        body_force: Any = (0.0, 0.0),
        extra_terms: Callable[[Flow], Form] | None = None,
        time: Expr = None,
        solver: str = "schur",
        solver_parameters: Parameters | None = None,
        mesh_solver_parameters: Parameters | None = None,
        options_prefix: str | None = "swell",
    ) -> None:
        self._options = SolverOptions(
            solver, solver_parameters, mesh_solver_parameters, options_prefix
        )
        fluid = Newtonian() if fluid is None else fluid
        self._model = Model(
            mesh, boundaries, fluid, degree, geometry, density, body_force, extra_terms, time
        )

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers that `update` can change."""
        return dict(self._model.values)

    def update(self, **values: float) -> None:
        """Change some of `parameters`. Nothing is compiled again."""
        self._model.check(values)
        self._model.assign(values)

    @property
    def steady_solver(self) -> Any:
        """The PETSc SNES for flow and shape together."""
        return self._steady.system.configured_snes()

    @property
    def flow_solver(self) -> Any:
        """The PETSc SNES for the flow in a time step."""
        return self._transient.flow_system.configured_snes()

    @property
    def mesh_solver(self) -> Any:
        """The PETSc SNES for the mesh velocity, or None if there is no free surface."""
        system = self._transient.mesh_system
        return system and system.configured_snes()

    def solve(self, initial: Solution | None = None) -> Solution:
        """The steady flow, by continuation from `initial`, the last solution, or a cold start."""
        with stop_annotating():
            solution = self._solve(initial)
        self._note_the_tape()
        return solution

    def _solve(self, initial: Solution | None) -> Solution:
        solver = self._steady
        if initial is not None:
            solver.start_from(self._level_of(initial).fields, initial.parameters)
        try:
            return self._solution(TimeLevel(solver.solve()))
        except Stalled as stall:
            if stall.reached is None:
                raise SolverError(f"{stall}.") from None
            reached = {n: v for n, v in stall.reached.items() if v != self._model.values[n]}
            last = replace(self._solution(TimeLevel(solver.fields)), parameters=stall.reached)
            where = ", ".join(f"{name} = {value:.4g}" for name, value in reached.items())
            raise SolverError(f"Continuation stalled at {where}. {stall}.", last) from None

    def evolve(
        self, dt: float, end_time: float | None = None, initial: Any = None
    ) -> Iterator[Solution]:
        """Yield the state after each step, up to `end_time` or else until it is steady.

        `initial` is a Solution, a velocity as for `Inflow`, "stick-slip" for the steady flow
        under a flat surface, or None for rest.
        """
        dt = checks.number("dt", dt, positive=True)
        if end_time is not None:
            end_time = checks.number("end time", end_time, positive=True)
        if isinstance(initial, str):
            checks.choice("initial", initial, [STICK_SLIP])
        start = self._level_of(initial) if isinstance(initial, Solution) else initial
        return self._march(dt, end_time, start)

    def _march(self, dt: float, end_time: float | None, start: Any) -> Iterator[Solution]:
        solver = self._transient
        with stop_annotating():
            level = solver.start(start if isinstance(start, TimeLevel) else self._first(start), dt)
        self._note_the_tape()
        notes: dict[str, str] = {}
        for _ in range(MOST_STEPS if end_time is None else math.ceil(end_time / dt) + 1):
            left = math.inf if end_time is None else end_time - level.time
            if left < 1e-6 * dt or (end_time is None and level.change <= STEADY_CHANGE):
                return
            with stop_annotating():  # but not while the caller has the state
                level = solver.advance(level, left if left < (1 - 1e-6) * dt else dt)
            for kind, note in solver.watch.complaints(level).items():
                if kind not in notes:
                    notes[kind] = note
                    warn_once(self._model.comm, note)
            yield replace(self._solution(level), warnings=list(notes.values()))
        raise SolverError(f"No steady state after {MOST_STEPS:,} steps. Give an end time.")

    def _note_the_tape(self) -> None:
        """A control could enter only as a Function, and its derivative would come out as zero."""
        if annotate_tape() and self._model.has_users_functions:
            warn_once(
                self._model.comm,
                "This solve is not on pyadjoint's tape, so no derivative passes through it.",
            )

    def _first(self, initial: Any) -> TimeLevel:
        model = self._model
        model.time.assign(0)
        if isinstance(initial, str):
            return TimeLevel(self._transient.stick_slip())
        fields = Fields.at_rest(model.nodes, model.fluid.memory_size)
        if initial is not None:
            fields.velocity[:] = model.nodal_velocity(initial)
            if not np.isfinite(fields.velocity).all():
                raise InputError("The initial velocity has a NaN or an infinity in it.")
        return TimeLevel(fields)

    def _level_of(self, solution: Solution) -> TimeLevel:
        model = self._model
        if solution.geometry != model.geometry:
            raise InputError(f"The initial solution is {solution.geometry}, not {model.geometry}.")
        level = solution.level.transferred(solution.nodes, model.nodes, model.fluid.memory_size)
        # With other parameters the mesh velocity jumps, and its history is no guide.
        return level if solution.parameters == model.values else replace(level, rates=())

    def _solution(self, level: TimeLevel) -> Solution:
        model = self._model
        return Solution(model.nodes, level, model.geometry, self.parameters, model.surfaces.labels)

    @cached_property
    @no_annotations
    def _steady(self) -> SteadySolver:
        return SteadySolver(self._model, self._options)

    @cached_property
    @no_annotations
    def _transient(self) -> Any:
        from .solvers.transient import TransientSolver  # its spline is slow to import

        return TransientSolver(self._model, self._options)
