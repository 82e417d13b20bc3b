"""Extrudate swell: the steady jet to a tolerance, its course in time, and sweeps."""

import copy
import math
import os
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, Self

from firedrake import COMM_WORLD
from firedrake.petsc import PETSc

from .. import checks
from ..die.shape import Die
from ..errors import InputError, SolverError
from ..parallel import Comm
from ..physics.fluids import Fluid, Newtonian
from ..physics.thermal import thermal_of
from ..problem import IMPLICIT
from ..results.extrudate import SwellSolution
from ..results.solution import Solution
from ..results.sweeps import InOrder, Sweep, SweepPoint, portable
from ..solvers.presets import Parameters, SolverOptions
from ..solvers.stability.arnoldi import require_slepc
from ..teams import Teams
from .case import Case, check_steady_only
from .plane.linear_stability import NO_SURFACE
from .plane.measures.figures import truncation_warning
from .plane.meshes.discretisation import DEFAULT_TOLERANCE, Discretisation
from .plane.validity import doubts
from .shaping import Shaper

# An estimate above this is worth a warning, if the user's own mesh was taken as drawn. It is about
# the error of the paper's results.
DOUBTFUL = 2e-3


class ExtrudateSwell(Shaper):
    """A liquid that leaves a die at a mean speed of 1, or under a given pressure.

    Lengths are in H, the half-gap or radius of the exit. Speeds are in U, and stresses in mu U/H.

    Parameters
    ----------
    die
        A slit with a land and a jet 10 long, unless given.
    fluid
        Newtonian, unless given.
    reynolds
        rho U H / mu.
    capillary
        mu U / sigma. Infinite is no surface tension.
    gravity
        The Stokes number rho g H^2 / (mu U), positive along the flow.
    pressure_drop
        If given, it drives the flow. U is then a speed of your choice, and the solution's
        `mean_speed` is a multiple of it.
    inner_pressure
        Of the gas inside a tube, above that outside.
    draw_ratio
        If given, a take-up draws the jet's end at this speed.
    peclet
        rho c U H / k. If given, the temperature T is solved for too. It is measured from that of
        the entering liquid, in any unit dT.
    brinkman
        mu U^2 / (k dT), for viscous heating: 0 unless given, as are the next five.
    biot, air_temperature
        On the jet's surface, -dT/dn = biot (T - air_temperature).
    wall_temperature
        A number, or "insulated".
    thermal_sensitivity, thermal_curvature
        b and c. Viscosities and time constants are multiplied by exp(-b T/(1 + c T)).
    outflow
        "open" on the paper's mesh and "plug" on any other, unless given.
    mesh
        "graded", "paper", or the path of a Gmsh file, which then sets the die's shape.
    boundaries
        Which of that file's physical groups are the "inlet", "wall", "surface", "outlet" and
        "axis", or "mandrel" and "inner_surface", where their names do not tell.
    degree
        P, of the velocity. It is chosen to suit the tolerance, unless given.
    lip_size
        The size that rings of cells bring those at the lip down to. Likewise.
    refinements
        How many times to cut every cell in four after that.
    solver
        The PETSc preset: "schur", "direct" or "multigrid".
    solver_parameters, mesh_solver_parameters
        PETSc options that amend the preset, and those of the solver for the mesh's velocity.
    options_prefix
        Of options on the command line, as in `-swell_steady_snes_monitor`.
    comm
        The ranks that share the work: all, unless given.
    gather
        Whether every rank gets the whole of each solution. See `Solution.gathered`.

    Examples
    --------
    >>> jet = ExtrudateSwell(Die("round"))
    >>> round(jet.solve().swell_ratio, 3)
    1.127
    >>> jet.sweep(slip=[0.1]).column("swell_ratio").round(3)
    array([1.063])
    """

    def __init__(
        self,
        die: Die | None = None,
        fluid: Fluid | None = None,
        *,
        reynolds: float = 0.0,
        capillary: float = math.inf,
        gravity: float = 0.0,
        pressure_drop: float | None = None,
        inner_pressure: float | None = None,
        draw_ratio: float | None = None,
        peclet: float | None = None,
        brinkman: float | None = None,
        biot: float | None = None,
        air_temperature: float | None = None,
        wall_temperature: float | str | None = None,
        thermal_sensitivity: float | None = None,
        thermal_curvature: float | None = None,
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
        comm: "Comm | None" = None,
        gather: bool = True,
    ) -> None:
        heat = thermal_of(locals())
        comm = COMM_WORLD if comm is None else comm
        outflow = (
            (
                "open"
                if mesh == "paper" and not draw_ratio and not getattr(die, "is_profile", False)
                else "plug"
            )
            if outflow is None
            else outflow
        )
        die, fluid = Die() if die is None else die, Newtonian() if fluid is None else fluid
        flow = reynolds, capillary, gravity, outflow, pressure_drop
        case = Case(
            die, fluid, *flow, heat=heat, inner_pressure=inner_pressure, draw_ratio=draw_ratio
        )
        solver_options = {
            "solver": SolverOptions(solver).preset,
            "solver_parameters": solver_parameters,
            "mesh_solver_parameters": mesh_solver_parameters,
            "options_prefix": options_prefix,
        }
        meshes = Discretisation(
            mesh, degree, lip_size, refinements, boundaries, comm, die.is_annular
        )
        self._choices = degree, lip_size, refinements
        super().__init__(case, meshes, comm, solver_options)
        self._gather = gather

    @property
    def parameters(self) -> dict[str, Any]:
        """The physical inputs. `update` and `sweep` take any of them but `fluid` and `modes`."""
        return self._case.inputs()

    @property
    def description(self) -> dict[str, Any]:
        """`parameters`, with the die's shape as a Gmsh file has it, if there is one."""
        return self.parameters | self._meshes.shape()

    @property
    def likely_speed(self) -> float:
        """The mean speed of developed flow under the given pressure drop, or else 1."""
        return self._case.mean_speed

    def update(self, **parameters: float | str | None) -> None:
        """Change some of the `parameters`. The next solve continues from the last solution."""
        self._take(self._case.changed(**parameters))

    @property
    def steady_solver(self) -> PETSc.SNES:
        """The PETSc SNES for flow and shape together. Each new mesh gets a new one."""
        if self._case.die.is_profile:
            flow = self._profile(self._case).ladder.first_flow(self._case)
            return flow.system.configured_snes()
        return (self._steady or self._steady_problem(None)).steady_solver

    @property
    def flow_solver(self) -> PETSc.SNES:
        """The PETSc SNES for the flow in a time step."""
        return self._transient_problem().flow_solver

    @property
    def implicit_solver(self) -> PETSc.SNES:
        """The PETSc SNES for a stage of an implicit step, at the default tolerance."""
        return self._transient_problem(method=IMPLICIT).implicit_solver

    @property
    def mesh_solver(self) -> PETSc.SNES:
        """The PETSc SNES for the mesh velocity."""
        return self._transient_problem().mesh_solver

    def solve(
        self, tolerance: float | None = None, *, estimate: bool = True, stability: bool = False
    ) -> SwellSolution:
        """The steady jet, on a mesh refined until the swell ratio is within `tolerance`.

        The tolerance is 1e-4 unless given, but a mesh that you chose is then used as it is.
        `estimate=False` skips the error estimate, and so any refinement. Raises `SolverError`,
        with the nearest solution found, if the parameters or the tolerance are out of reach.

        For an elastic liquid it is 1% of the swell unless given, and one that is out of reach
        gives the best solution, with a warning. With a yield stress and no tolerance, refinement
        may end early: look at the estimate.

        For a profile it is 2e-3, or 0.01 if elastic, and covers the width and the height too.

        With `stability`, its leading eigenvalues are found too.
        """
        started = time.perf_counter()
        if stability:
            self._check_stability()
        if tolerance is not None:
            checks.number("tolerance", tolerance, checks.MIN_TOLERANCE, positive=True)
        if self._case.die.is_profile:
            jet = self._profile(self._case)
            return self._timed(lambda: jet.solve(self._case, tolerance, estimate))
        asked = tolerance
        if tolerance is None and self._meshes.automatic and estimate and not self._case.is_elastic:
            tolerance = DEFAULT_TOLERANCE
        self._lenient = asked is None and self._case.yield_stress > 0
        try:
            solution = self._within(tolerance, estimate)
        except SolverError as error:
            error.last_solution = error.last_solution and self._handed_over(error.last_solution)
            raise
        problem = self._steady_problem(tolerance)

        notes = [*self._meshes.notes, self._meshes.lip_warning(problem.quads, problem.degree)]
        if self._meshes.drawn and not asked and (solution.error_estimate or 0) > DOUBTFUL:
            notes.append(
                f"The error estimate is {solution.error_estimate:.0e}. "
                "Give a tolerance to have the mesh refined."
            )
        if solution.error_estimate is None and (asked or estimate):
            notes.append("There is no error estimate for this solve, so no tolerance is assured.")
        if self._case.yield_stress and estimate and not self._stick_slip:
            notes.append(self._try_regularisation(solution))
        if not self._stick_slip:
            precision = max(tolerance or 0, solution.error_estimate or 1e-3, DEFAULT_TOLERANCE)
            notes.append(truncation_warning(solution, self._case, precision))
        speed = solution.mean_speed if self._case.pressure_drop else self._case.mean_speed
        solution.analyst = self._analyst(problem, speed)
        notes += [*solution.warnings, *doubts(solution, self._case, stability)]
        solution.warnings = self._announce(notes)
        try:
            if stability:
                solution.stability()
        except SolverError as error:
            raise SolverError(str(error), self._handed_over(solution)) from None
        solution.solve_seconds = time.perf_counter() - started
        return self._handed_over(solution)

    def design(
        self, tolerance: float | None = None, *, corner_radius: float | None = None
    ) -> SwellSolution:
        """Take its die for the extrudate that is wanted, and find the die.

        The result, `tolerance` and `corner_radius` are as for `design_die`.
        """
        return self._designed(self.solve, tolerance, corner_radius)

    def evolve(
        self,
        dt: float | None = None,
        end_time: float | None = None,
        initial: Solution | None = None,
        *,
        method: str = "transient",
        tolerance: float | None = None,
    ) -> Iterator[SwellSolution]:
        """Yield the jet after each time step, up to `end_time` or else until it is steady.

        It starts from stick-slip flow, or from `initial`: a steady solution, even at other
        parameters, or a state to carry on from. With no `dt` a stable one is chosen.

        The `method` "transient" is the paper's, on a coarse lip. "implicit" is of second order. It
        suits its mesh and, with no `dt`, each step to the `tolerance`, which is 1e-4 unless given.
        """
        return self._evolved(dt, end_time, initial, method, tolerance)

    def marches_on_mesh_of(
        self, solution: Solution, method: str = "transient", tolerance: float | None = None
    ) -> bool:
        """Whether `evolve`, by that `method` and `tolerance`, would keep the mesh of `solution`."""
        return self._transient_problem(solution, method, tolerance).is_on_mesh_of(solution)

    def sweep(
        self,
        *,
        tolerance: float | None = None,
        stability: bool = False,
        callback: Callable[[SweepPoint], None] | None = None,
        ranks_per_point: int | None = None,
        **values: Iterable[float | str],
    ) -> Sweep:
        """Solve at every combination of `values`, each from the solution before it.

        `tolerance` and `stability` are as for `solve`. A point that fails is marked, and the rest
        go on. `callback` gets each point as it is done. The parameters end as they began.

        With `ranks_per_point`, teams of so many ranks share the points out. A rank then has only
        the figures of another team's solutions, and rank 0 alone calls `callback`.
        """
        combinations = checks.combinations(values)
        for changes in combinations:  # refuse a bad value now, not after an hour
            self._checked(self._case.changed(**changes))
        teams = Teams[SweepPoint](self.comm, ranks_per_point, len(combinations))
        jet, numbers = self._on(teams.comm), range(len(combinations))
        before = {name: self.parameters.get(name) for name in values}
        try:
            done = teams.work(
                numbers,
                lambda number: jet._point(combinations[number], tolerance, stability),
                portable,
                InOrder(numbers, callback),
            )
        finally:
            self.update(**before)
        return Sweep(list(values), [done[number] for number in numbers], self.comm)

    def _point(
        self, changes: dict[str, Any], tolerance: float | None, stability: bool
    ) -> SweepPoint:
        self.update(**changes)
        try:
            return SweepPoint(self.description, self.solve(tolerance, stability=stability))
        except SolverError as error:
            return SweepPoint(self.description, None, error)

    def _on(self, comm: Comm) -> Self:
        """The same case, for other ranks."""
        if comm is self.comm:
            return self
        other = copy.copy(self)
        other._profiled = None
        Shaper.__init__(other, self._case, self._meshes, comm, self._solver_options)
        return other

    def _check_stability(self) -> None:
        if self._stick_slip:
            raise InputError(NO_SURFACE)
        check_steady_only(self._case.die, "steady", stability=True)
        require_slepc()


class StickSlip(ExtrudateSwell):
    """The same flow under a flat, frictionless surface.

    It takes the arguments of `ExtrudateSwell`. The tolerance and the error estimate refer to the
    exit correction.

    Examples
    --------
    >>> round(StickSlip().solve().exit_correction, 3)
    0.143
    """

    _stick_slip = True
