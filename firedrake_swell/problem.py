"""Any free-surface flow: a mesh, a fluid, and conditions by boundary label."""

import itertools
import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING

from firedrake import Constant
from firedrake.petsc import PETSc
from pyadjoint import annotate_tape, no_annotations, stop_annotating

from . import checks
from .errors import InputError, SolverError
from .meshing.nodes import Mesh
from .model.fields import Fields, Pace, TimeLevel
from .model.labels import Boundaries
from .model.model import Model
from .model.stored_form import solved_for, stored
from .parallel import warn_once
from .physics.carried import CarriedField
from .physics.equations import Flow
from .physics.fluids import Fluid, Newtonian
from .physics.numbers import Expr, Form
from .physics.stabilisation import DAMPING
from .results.solution import STEADY_CHANGE, Solution
from .results.stability_analysis import stability_of
from .solvers.nonlinear.continuation import Stalled, stall_error
from .solvers.presets import Parameters, SolverOptions
from .solvers.steady import SteadySolver
from .solvers.take_up_force import TakeUpForce
from .solvers.time_stepping.sdirk import ImplicitSolver

if TYPE_CHECKING:
    from .solvers.time_stepping.explicit_ale import TransientSolver

STICK_SLIP = "stick-slip"
IMPLICIT = "implicit"
METHODS = ("transient", IMPLICIT)
MOST_STEPS, MOST_CHOSEN_STEPS = 1_000_000, 3000
STEP_TOLERANCE = 1e-4


class FreeSurfaceProblem:
    """An incompressible flow with free surfaces, on any mesh, steady or in time.

    It solves density (du/dt + u.grad u) = div(stress) - grad p + body_force, with div u = 0.

    Any consistent units will do. An expression may be UFL on `mesh`, in which the spatial
    coordinate means the present position, or a function of (x, t) that returns UFL.

    Parameters
    ----------
    mesh
        A Firedrake mesh of quadrilaterals or hexahedra. It may be curved, and is never moved.
    boundaries
        A condition for each label, or for a tuple of labels. Every facet needs just one.
    fluid
        Newtonian with a viscosity of 1, unless given.
    degree
        The degree P of the velocity and the geometry. The pressure has degree P - 2.
    geometry
        "planar", or "round" about the axis y = 0. On hexahedra it is "3d" by itself.
    density
        In dimensionless form, the Reynolds number.
    body_force
        For each unit of volume: a number for each axis, or an expression.
    extra_terms
        A function of the flow's symbols, whose form is added to the residual.
    carried
        Further fields to solve for, each a `CarriedField`.
    moves_along
        The axis along which the nodes follow a free surface, or in three dimensions two of them.
    time
        A Constant of yours, which the transient solver keeps up to date.
    solver
        The PETSc preset: "schur", "direct" or "multigrid".
    solver_parameters, mesh_solver_parameters
        PETSc options that amend the preset, and those of the solver for the mesh's velocity.
    options_prefix
        The prefix of PETSc's options, as in `-swell_steady_snes_monitor`.
    gather
        Whether every rank gets the whole of each solution. See `Solution.gathered`.

    Examples
    --------
    A pressure drives the liquid through a slit.

    >>> from firedrake import RectangleMesh
    >>> from firedrake_swell import NoSlip, Outflow
    >>> mesh = RectangleMesh(2, 2, 1, 1, quadrilateral=True)
    >>> ends = {1: Outflow("plug", pressure=12), 2: Outflow("plug")}
    >>> slit = FreeSurfaceProblem(mesh, ends | {(3, 4): NoSlip()}, degree=3).solve()
    >>> round(slit.flow_rate(2), 9)
    1.0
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
        body_force: Expr = None,
        extra_terms: Callable[[Flow], Form] | None = None,
        carried: Sequence[CarriedField] = (),
        moves_along: str = "y",
        time: Constant | None = None,
        solver: str = "schur",
        solver_parameters: Parameters | None = None,
        mesh_solver_parameters: Parameters | None = None,
        options_prefix: str | None = "swell",
        gather: bool = True,
    ) -> None:
        self._options = SolverOptions(
            solver, solver_parameters, mesh_solver_parameters, options_prefix
        )
        self._gather, fluid = gather, Newtonian() if fluid is None else fluid
        physics = geometry, density, body_force, extra_terms, time, carried, moves_along
        self._model = Model(mesh, boundaries, fluid, degree, *physics)

    @property
    def parameters(self) -> dict[str, float]:
        """The numbers that `update` can change."""
        return dict(self._model.values)

    def update(self, **values: float) -> None:
        """Give new `values` to some of `parameters`. Nothing is compiled again."""
        self._model.check(values)
        self._model.assign(values)

    @property
    def steady_solver(self) -> PETSc.SNES:
        """The PETSc SNES for flow and shape together."""
        return self._steady.system.configured_snes()

    @property
    def flow_solver(self) -> PETSc.SNES:
        """The PETSc SNES for the flow in a time step."""
        return self._transient.flow_system.configured_snes()

    @property
    def implicit_solver(self) -> PETSc.SNES:
        """The PETSc SNES for a stage of an implicit step."""
        return self._implicit.system.configured_snes()

    @property
    def mesh_solver(self) -> "PETSc.SNES | None":
        """The PETSc SNES for the mesh velocity, or None if there is no free surface."""
        system = self._transient.mesh_system
        return system.configured_snes() if system else None

    def solve(self, initial: Solution | None = None) -> Solution:
        """The steady flow, by continuation from `initial`, the last solution, or a cold start.

        Each free surface must run from a pinned end to an `Outflow`.
        """
        with stop_annotating():
            solution = self._solve(initial)
        self._note_the_tape()
        return solution

    def _solve(self, initial: Solution | None) -> Solution:
        solver = self._steady
        if initial is not None:
            solver.start_from(self._level_of(initial).fields, initial.parameters)
        try:
            return self._solution(TimeLevel(solver.solve()), solver.take_ups)
        except Stalled as stall:
            if stall.reached is None:
                raise SolverError(f"{stall}.") from None
            with self._model.at(stall.reached):
                last = self._solution(TimeLevel(solver.fields), solver.take_ups)
            raise stall_error(stall.reached, self._model.values, f"{stall}.", last) from None

    def evolve(
        self,
        dt: float | None = None,
        end_time: float | None = None,
        initial: Solution | str | Expr = None,
        *,
        method: str = "transient",
        tolerance: float | None = None,
    ) -> Iterator[Solution]:
        """Yield the state after each step of `dt`, up to `end_time` or else until it is steady.

        `initial` is a Solution, a velocity as for `Inflow`, "stick-slip" for the steady flow
        under a flat surface, or None for rest.

        The `method` is "transient", which moves the surface explicitly, or "implicit". That one
        needs no `dt`: it then chooses each step for a `tolerance`, 1e-4 unless given.
        """
        implicit = checks.choice("method", method, METHODS) == IMPLICIT
        if dt is not None or not implicit:
            dt = checks.number("dt", dt, positive=True)
        if end_time is not None:
            end_time = checks.number("end time", end_time, positive=True)
        if tolerance is not None:
            checks.number("tolerance", tolerance, checks.MIN_TOLERANCE, positive=True)
        if isinstance(initial, str):
            checks.choice("initial", initial, [STICK_SLIP])
        start = self._level_of(initial) if isinstance(initial, Solution) else initial
        tolerance = tolerance or STEP_TOLERANCE
        return self._march(dt, end_time, start, tolerance if implicit else None)

    def _march(
        self,
        dt: float | None,
        end_time: float | None,
        start: TimeLevel | Expr,
        tolerance: float | None,
    ) -> Iterator[Solution]:
        """Step in time: by the implicit method if there is a `tolerance`, or else explicitly."""
        solver = self._implicit if tolerance else self._transient
        with stop_annotating():
            level = start if isinstance(start, TimeLevel) else self._first(start, solver.stick_slip)
            if tolerance:
                level = self._implicit.start(level, dt, tolerance)
            else:
                level = self._transient.start(level, dt or 0)
        self._note_the_tape()
        notes: dict[str, str] = {}
        most = MOST_STEPS if dt else MOST_CHOSEN_STEPS
        for _ in range(most) if end_time is None else itertools.count():
            left = math.inf if end_time is None else end_time - level.time
            if left < 1e-6 * (dt or level.dt or 1e-300):
                return
            if end_time is None and level.change <= STEADY_CHANGE:
                return
            with stop_annotating():  # but not while the caller has the state
                level = solver.advance(level, dt if dt and left >= (1 - 1e-6) * dt else left)
            for kind, note in solver.volume.warnings(level).items():
                if kind not in notes:
                    notes[kind] = note
                    warn_once(self._model.comm, note)
            yield replace(self._solution(level, solver.take_ups), warnings=list(notes.values()))
        raise SolverError(
            f"No steady state after {most:,} steps, so the flow may be unstable. Give an end time."
        )

    def _note_the_tape(self) -> None:
        """A control could enter only as a Function, and its derivative would come out as zero."""
        if annotate_tape() and self._model.expressions.has_functions:
            warn_once(
                self._model.comm,
                "This solve is not on pyadjoint's tape, so no derivative passes through it.",
            )

    def _first(self, initial: Expr, stick_slip: Callable[[], Fields]) -> TimeLevel:
        model = self._model
        model.time.assign(0)
        if isinstance(initial, str):
            return TimeLevel(stick_slip())
        fields = model.at_rest()
        if initial is not None:
            fields.velocity[:] = model.nodal_velocity(initial)
            if not math.isfinite(model.nodes.largest(fields.velocity)):
                raise InputError("The initial velocity has a NaN or an infinity in it.")
        return TimeLevel(fields)

    def _level_of(self, solution: Solution) -> TimeLevel:
        model = self._model
        if solution.geometry != model.geometry:
            raise InputError(f"The initial solution is {solution.geometry}, not {model.geometry}.")
        if solution.fields.directions != model.directions:
            raise InputError("The nodes of the initial solution move along other axes than these.")
        level = solved_for(solution.level, solution.nodes, solution.parameters, model)
        # With other parameters the mesh velocity jumps, and its history is no guide.
        before = (
            {DAMPING: 0.0} | solution.parameters
            if model.fluid.has_conformation
            else solution.parameters
        )
        return level if before == model.values else replace(level, rates=(), pace=Pace())

    def _solution(self, level: TimeLevel, take_ups: Mapping[int, TakeUpForce]) -> Solution:
        """The solution at a time level, with the forces at its solver's `take_ups`."""
        model, parameters = self._model, self.parameters
        forces = {label: take_up.force(level.fields) for label, take_up in take_ups.items()}
        level = replace(level, fields=stored(level.fields, model))
        mine = Solution(model.nodes, level, model.geometry, parameters, model.surfaces.labels)
        mine.take_up_forces, mine.analyst = forces, partial(stability_of, model, self._options)
        return mine.gathered() if self._gather else mine

    @cached_property
    @no_annotations
    def _steady(self) -> SteadySolver:
        return SteadySolver(self._model, self._options)

    @cached_property
    @no_annotations
    def _implicit(self) -> ImplicitSolver:
        return ImplicitSolver(self._model, self._options)

    @cached_property
    @no_annotations
    def _transient(self) -> "TransientSolver":
        from .solvers.time_stepping.explicit_ale import (
            TransientSolver,  # its spline is slow to import
        )

        return TransientSolver(self._model, self._options)
