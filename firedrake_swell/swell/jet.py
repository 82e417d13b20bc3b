"""Extrudate swell: the steady jet to a tolerance, its course in time, and sweeps."""

import contextlib
import itertools
import logging
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from firedrake import COMM_WORLD

from .. import checks
from ..die.shape import Die
from ..errors import InputError, SolverError
from ..meshing.quads import QuadMesh
from ..parallel import Comm, warn_once
from ..physics.fluids import Fluid, Newtonian
from ..problem import STICK_SLIP
from ..results.solution import Solution, SwellSolution
from ..results.sweeps import Sweep, SweepPoint
from ..solvers.accuracy import ErrorMap
from ..solvers.presets import Parameters, SolverOptions
from .case import Case
from .discretisation import (
    DEFAULT_TOLERANCE,
    Discretisation,
    elastic_lip_size,
    outlet_size,
    thinning_lip_size,
)
from .driving import PressureDrive
from .extrusion import Extrusion
from .plausibility import doubts
from .quantities import truncation_warning

log = logging.getLogger(__name__)

# The mesh is refined for the exit correction too, which may be out by this many tolerances.
EXIT_CORRECTION_ALLOWANCE = 20
DOUBTFUL = 2e-3
MOST_REFINEMENTS = 8
MOST_ADAPTED_UNKNOWNS = 300_000


class ExtrudateSwell:
    """A liquid that leaves `die` at a mean speed of 1, or under a given `pressure_drop`.

    With a pressure drop, the U of the dimensionless numbers is a speed of your choice, and the
    solution's `mean_speed` is a multiple of it.

    `gravity` is the Stokes number, positive along the flow. `outflow` is "open" on the paper's
    mesh and "plug" on any other, unless given. `mesh` is "graded", "paper" or the path of a Gmsh
    file; the file then sets the die's shape, and `boundaries` says which of its physical groups
    are the "inlet", "wall", "surface", "outlet" and "axis". Rings of cells bring those at the lip
    down to `lip_size`; each of `refinements` then cuts every cell in four.
    """

    _stick_slip = False

    def __init__(
        self,
        die: Die | None = None,
        fluid: Fluid | None = None,
        *,
        reynolds: float = 0.0,
        capillary: float = math.inf,
        gravity: float = 0.0,
        pressure_drop: float | None = None,
        outflow: str | None = None,
        mesh: str | os.PathLike[str] = "graded",
        boundaries: Mapping[str, Any] | None = None,
        degree: int | None = None,
        lip_size: float | None = None,
        refinements: int = 0,
        solver: str = "schur",
        solver_parameters: Parameters | None = None,
        mesh_solver_parameters: Parameters | None = None,
        options_prefix: str | None = "swell",
        comm: Comm = None,
    ) -> None:
        self.comm = COMM_WORLD if comm is None else comm
        outflow = ("open" if mesh == "paper" else "plug") if outflow is None else outflow
        die, fluid = Die() if die is None else die, Newtonian() if fluid is None else fluid
        case = Case(die, fluid, reynolds, capillary, gravity, outflow, pressure_drop)
        self._solver_options = {
            "solver": SolverOptions(solver).preset,
            "solver_parameters": solver_parameters,
            "mesh_solver_parameters": mesh_solver_parameters,
            "options_prefix": options_prefix,
        }
        self._meshes = Discretisation(mesh, degree, lip_size, refinements, boundaries, self.comm)
        self._case = self._checked(case)
        self._speed_over_guess = 1.0
        self._steady: Extrusion | None = None
        self._transient: Extrusion | None = None
        self._last: SwellSolution | None = None
        self._meshed_for: object = None
        self._refined = False

    @property
    def parameters(self) -> dict[str, Any]:
        """The physical inputs. `update` and `sweep` take any of them but `fluid`."""
        return self._case.inputs()

    @property
    def description(self) -> dict[str, Any]:
        """`parameters`, with the die's shape as a Gmsh file has it, if there is one."""
        return self.parameters | self._meshes.shape()

    @property
    def likely_speed(self) -> float:
        """The mean speed of developed flow under the given pressure drop, or else 1."""
        return self._case.mean_speed

    def update(self, **parameters: Any) -> None:
        """Change some of `parameters`. The next solve continues from the last solution."""
        old, new = self._case, self._checked(self._case.changed(**parameters))
        if replace(new.die, slip=0) != replace(old.die, slip=0) or new.outflow != old.outflow:
            self._steady = self._transient = self._last = None
        self._case = new

    @property
    def steady_solver(self) -> Any:
        """The PETSc SNES for flow and shape together. Each new mesh gets a new one."""
        return (self._steady or self._steady_problem(None)).steady_solver

    @property
    def flow_solver(self) -> Any:
        """The PETSc SNES for the flow in a time step."""
        return self._transient_problem().flow_solver

    @property
    def mesh_solver(self) -> Any:
        """The PETSc SNES for the mesh velocity."""
        return self._transient_problem().mesh_solver

    def solve(self, tolerance: float | None = None, *, estimate: bool = True) -> SwellSolution:
        """The steady jet, on a mesh refined until the swell ratio is within `tolerance`.

        The tolerance is 1e-4 unless given, but a mesh that you chose is then used as it is.
        `estimate=False` skips the error estimate, and so any refinement. Raises `SolverError`,
        with the nearest solution found, if the parameters or the tolerance are out of reach.
        """
        started = time.perf_counter()
        if tolerance is not None:
            checks.number("tolerance", tolerance, checks.MIN_TOLERANCE, positive=True)
        asked, estimate = tolerance, estimate and not elastic_lip_size(self._case)
        if tolerance is None and self._meshes.automatic and estimate:
            tolerance = DEFAULT_TOLERANCE
        solution = self._reuse(tolerance, estimate) or self._adapt(tolerance, estimate)
        problem = self._steady_problem(tolerance)

        notes = [*self._meshes.notes, self._meshes.lip_warning(problem.quads, problem.degree)]
        if self._meshes.drawn and not asked and (solution.error_estimate or 0) > DOUBTFUL:
            notes.append(
                f"The error estimate is {solution.error_estimate:.0e}. "
                "Give a tolerance to have the mesh refined."
            )
        if solution.error_estimate is None and (asked or estimate):
            notes.append("There is no error estimate for this solve, so no tolerance is assured.")
        if not self._stick_slip:
            precision = max(tolerance or 0, solution.error_estimate or 1e-3, DEFAULT_TOLERANCE)
            notes.append(truncation_warning(solution, self._case, precision))
        notes += [*solution.warnings, *doubts(solution, self._case)]
        solution.solve_seconds = time.perf_counter() - started
        solution.warnings = self._announce(notes)
        return solution

    def evolve(
        self,
        dt: float | None = None,
        end_time: float | None = None,
        initial: Solution | None = None,
    ) -> Iterator[SwellSolution]:
        """Yield the jet after each time step, up to `end_time` or else until it is steady.

        It starts from stick-slip flow, or from `initial`: a steady solution, even at other
        parameters, or a state to carry on from. With no `dt` a stable one is chosen.
        """
        started = time.perf_counter()
        if initial is not None and not isinstance(initial, Solution):
            raise InputError(f"The initial state must be a solution, not {initial!r}.")
        if self._case.pressure_drop is not None:
            raise InputError(
                "A transient run cannot take a pressure drop. Solve the steady jet first, and "
                "march at the flow rate that it has."
            )
        problem, case = self._transient_problem(), self._case
        if dt is None:
            dt = (initial.level.dt if initial else 0) or problem.default_step()
        states = problem.evolve(dt, end_time, STICK_SLIP if initial is None else initial)
        inputs = self._inputs("transient") | {"dt": dt, "end_time": end_time}
        notes = self._announce(
            [*self._meshes.notes, self._meshes.lip_warning(problem.quads, problem.degree)]
        )

        def measured(spent: float) -> Iterator[SwellSolution]:
            resumed = time.perf_counter()
            for state in states:
                solution = problem.measured(state, case, inputs)
                solution.warnings = notes + solution.warnings
                if solution.steady and end_time is None and not self._stick_slip:
                    ending = [
                        truncation_warning(solution, case, 1e-3),
                        *doubts(solution, case),
                    ]
                    solution.warnings += self._announce(ending)
                solution.solve_seconds = spent = spent + time.perf_counter() - resumed
                yield solution
                resumed = time.perf_counter()
                if self._case is not case:
                    raise InputError(
                        "The parameters changed during evolve(). "
                        "Call evolve(initial=state) again to go on with the new ones."
                    )

        return measured(time.perf_counter() - started)

    def marches_on_mesh_of(self, solution: Solution) -> bool:
        """Whether `evolve` would go on from `solution` on the very mesh that it has."""
        return self._transient_problem().is_on_mesh_of(solution)

    def sweep(
        self,
        *,
        tolerance: float | None = None,
        callback: Callable[[SweepPoint], None] | None = None,
        **values: Iterable[Any],
    ) -> Sweep:
        """Solve at every combination of `values`, each from the solution before it.

        A point that fails is marked, and the rest go on. `callback` gets each point as it is
        done. The parameters end as they began.
        """
        combinations = checks.combinations(values)
        for changes in combinations:  # refuse a bad value now, not after an hour
            self._checked(self._case.changed(**changes))
        before, points = {name: self.parameters.get(name) for name in values}, []
        try:
            for changes in combinations:
                self.update(**changes)
                try:
                    points.append(SweepPoint(self.description, self.solve(tolerance)))
                except SolverError as error:
                    points.append(SweepPoint(self.description, None, error))
                if callback:
                    callback(points[-1])
        finally:
            self.update(**before)
        return Sweep(list(values), points, self.comm)

    def _checked(self, case: Case) -> Case:
        """`case`, if it suits the mesh, with the mean speed for which to choose the cells."""
        self._meshes.check(case)
        speed = 1.0 if case.pressure_drop is None else self._drive(case).likely_speed()
        return replace(case, mean_speed=speed)

    def _drive(self, case: Case) -> PressureDrive:
        return PressureDrive(case, self._meshes.wall(case.die))

    def _solve_on(self, problem: Extrusion, tolerance: float | None) -> SwellSolution:
        case, inputs = self._case, self._inputs("steady") | {"tolerance": tolerance}

        def solve_case(case: Case) -> SwellSolution:
            self._last = problem.solve_case(case, self._last, inputs)
            return self._last

        if case.pressure_drop is None:
            return solve_case(case)
        solution = self._drive(case).solve(solve_case, case.mean_speed * self._speed_over_guess)
        self._speed_over_guess = solution.mean_speed / case.mean_speed
        return solution

    def _appraise(
        self, problem: Extrusion, tolerance: float | None, estimate: bool
    ) -> tuple[SwellSolution, ErrorMap | None]:
        """The solution on one mesh, and where its error lies if it falls short of `tolerance`."""
        solution = self._solve_on(problem, tolerance)
        maps = problem.errors(solution, self._case) if estimate else []
        if not maps:
            return solution, None
        solution.error_estimate = maps[0].total
        weight = (len(maps) - 1) / EXIT_CORRECTION_ALLOWANCE
        if tolerance is None or max(maps[0].total, weight * maps[-1].total) <= tolerance:
            return solution, None
        return solution, maps[0].plus(maps[-1], weight)

    def _reuse(self, tolerance: float | None, estimate: bool) -> SwellSolution | None:
        """Try a mesh that was refined for an earlier solve, and drop it if it does not serve.

        Refining it further would pile up cells along a sweep, where they are no longer wanted.
        """
        problem = self._steady_problem(tolerance)
        if not self._refined:
            return None
        with contextlib.suppress(SolverError):
            solution, shortfall = self._appraise(problem, tolerance, estimate)
            if shortfall is None:
                return solution
        self._steady = None
        return None

    def _adapt(self, tolerance: float | None, estimate: bool) -> SwellSolution:
        """Solve, estimate and refine, until the estimate is within `tolerance`."""
        problem = self._steady_problem(tolerance)
        for refinements in itertools.count():
            solution, shortfall = self._appraise(problem, tolerance, estimate)
            if shortfall is None or tolerance is None:
                return solution
            quads = shortfall.refine(problem.quads, tolerance)
            error = solution.error_estimate or 0
            growth = len(quads.cells) / len(problem.quads.cells)
            too_large = solution.dofs * growth > MOST_ADAPTED_UNKNOWNS
            if too_large or growth == 1 or refinements == MOST_REFINEMENTS:
                break
            log.info("refining to %d cells", len(quads.cells))
            self._steady = problem = self._build(quads, problem.degree)
            self._refined = True
        if tolerance and error > tolerance:
            raise SolverError(
                f"The tolerance {tolerance:g} cannot be met: the error estimate is still "
                f"{error:.1e} with {solution.dofs:,} unknowns. Ask for less, or raise the degree.",
                solution,
            )
        note = (
            "The swell ratio meets the tolerance, but refinement ended before the exit correction "
            f"was within {EXIT_CORRECTION_ALLOWANCE * (tolerance or 0):.1g}."
        )
        return replace(solution, warnings=[note])

    def _steady_problem(self, tolerance: float | None) -> Extrusion:
        lip_sizes = elastic_lip_size(self._case), thinning_lip_size(self._case, tolerance)
        purpose = (tolerance, lip_sizes, outlet_size(self._case))
        if self._steady is None or purpose != self._meshed_for:
            self._steady = self._build(*self._meshes.steady(self._case, tolerance))
            self._meshed_for, self._refined = purpose, False
        return self._steady

    def _transient_problem(self) -> Extrusion:
        if self._transient is None:
            self._transient = self._build(*self._meshes.transient(self._case))
        self._transient.adopt(self._case)
        return self._transient

    def _build(self, quads: QuadMesh, degree: int) -> Extrusion:
        options = self._solver_options
        return Extrusion(self._case, quads, degree, self._stick_slip, self.comm, options)

    def _inputs(self, method: str) -> dict[str, Any]:
        how = {"method": method, "solver": self._solver_options["solver"]}
        return self._meshes.inputs() | how | {"stick_slip": self._stick_slip}

    def _announce(self, notes: Iterable[str | None]) -> list[str]:
        given = [note for note in notes if note]
        for note in given:
            warn_once(self.comm, note)
        return given


class StickSlip(ExtrudateSwell):
    """The same flow under a flat, frictionless surface.

    The tolerance and the error estimate then refer to the exit correction.
    """

    _stick_slip = True
