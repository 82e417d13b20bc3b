"""`ExtrudateSwell`, which holds a steady solver, a time stepper and a designer."""

import copy
import math
import os
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import replace
from functools import partial
from typing import Any, Self

from firedrake import COMM_WORLD
from firedrake.petsc import PETSc

from .. import checks
from ..die.shape import Die
from ..errors import InputError, MessageUnits, SolverError, SwellWarning
from ..parallel import Comm, warn_each
from ..physics.fluids import Fluid, Newtonian
from ..physics.thermal import thermal_of
from ..problem import IMPLICIT, METHODS
from ..results.extrudate import SwellSolution
from ..results.solution import Solution
from ..results.sweeps import InOrder, Sweep, SweepPoint, portable
from ..solvers.presets import Parameters, SolverOptions
from ..solvers.stability.arnoldi import require_slepc
from ..teams import Teams
from .case import DRAWN, Case
from .design.balancing.request import Balancing
from .kinds import Solvers, check_design, kind_of
from .plane.time_stepping import TimeStepper
from .setup import NO_SURFACE, NO_SWELL, MeshOptions, Setup


class ExtrudateSwell:
    """A liquid that leaves a die at a mean speed of 1, or under a given pressure.

    Lengths are in H, the half-gap or radius of the exit. Speeds are in U, and stresses in mu U/H.

    Parameters
    ----------
    die
        The `Die`. Unless given, it is a slit whose land and jet are each 10 long.
    fluid
        The fluid, such as `Carreau(10, 0.5)`. It is Newtonian unless given.
    reynolds
        The Reynolds number, rho U H / mu.
    capillary
        The capillary number, mu U / sigma. It is infinite without surface tension.
    gravity
        The Stokes number rho g H^2 / (mu U), positive along the flow.
    pressure_drop
        If given, it drives the flow. U is then a speed of your choice, and the solution's
        `mean_speed` is a multiple of it.
    inner_pressure
        The pressure of the gas inside a tube, above that outside.
    draw_ratio
        If given, a take-up draws the jet's end at this speed.
    density_ratio
        The melt's density over the cold product's. If given, a solution has the product's sizes
        too, and the target of a design is the cold product.
    peclet
        The Peclet number, rho c U H / k. If given, the temperature T is solved for too. It is
        measured from that of the entering liquid, in any unit dT.
    brinkman
        The Brinkman number, mu U^2 / (k dT). It is 0 unless given, as are the next five.
    biot, air_temperature
        On the jet's surface, -dT/dn = biot (T - air_temperature).
    wall_temperature
        The temperature of the die's walls, or "insulated".
    thermal_sensitivity, thermal_curvature
        The b and c of the shift factor exp(-b T/(1 + c T)), for viscosities and time constants.
    outflow
        The condition at the jet's end: "open" on the paper's mesh and else "plug", unless given.
    mesh
        "graded", "paper", or the path of a Gmsh file, which then sets the die's shape.
    boundaries
        Which of that file's physical groups are the "inlet", "wall", "surface", "outlet" and
        "axis", or "mandrel" and "inner_surface", where their names do not tell.
    degree
        The velocity's polynomial degree P. It is chosen to suit the tolerance, unless given.
    lip_size
        The size of the cells at the lip. It is chosen likewise.
    refinements
        How many times to cut every cell in four after that.
    solver
        The PETSc preset: "schur", "direct" or "multigrid".
    solver_parameters, mesh_solver_parameters
        PETSc options that amend the preset, and those of the solver for the mesh's velocity.
    options_prefix
        The prefix of PETSc's options, as in `-swell_steady_snes_monitor`.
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
        inner_pressure: float | None = None,
        draw_ratio: float | None = None,
        density_ratio: float | None = None,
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
        if outflow is None:
            outflow = "open" if mesh == "paper" and not draw_ratio else "plug"
        die, fluid = Die() if die is None else die, Newtonian() if fluid is None else fluid
        flow = reynolds, capillary, gravity, outflow, pressure_drop
        case = Case(
            die,
            fluid,
            *flow,
            heat=heat,
            inner_pressure=inner_pressure,
            draw_ratio=draw_ratio,
            density_ratio=density_ratio,
        )
        options = SolverOptions(solver, solver_parameters, mesh_solver_parameters, options_prefix)
        cells = MeshOptions.read(
            mesh, degree, lip_size, refinements, boundaries, comm, die.is_annular
        )
        self._setup, self._gather = Setup(cells, options, comm, self._stick_slip), gather
        self.comm = comm
        self._differentiated: tuple[Case, float | None] | None = None  # with its tolerance
        self._case, self._solvers = self._prepared(case, reuse=False)

    @property
    def parameters(self) -> dict[str, Any]:
        """The physical inputs. `update` and `sweep` take any of them but `fluid` and `modes`."""
        return self._case.inputs()

    @property
    def description(self) -> dict[str, Any]:
        """The `parameters`, with the die's shape as any Gmsh file has it."""
        return self.parameters | self._setup.mesh.shape()

    @property
    def likely_speed(self) -> float:
        """The mean speed of developed flow under the given pressure drop, or else 1."""
        return self._case.mean_speed

    def update(self, **parameters: float | str | None) -> None:
        """Change some of the `parameters`. The next solve continues from the last solution."""
        self._case, self._solvers = self._prepared(self._case.changed(**parameters))

    def report_in(self, length: tuple[float, str], time: tuple[float, str]) -> None:
        """Have errors and warnings give places and times in your units.

        `length` is the size of H and its unit, such as (0.2, "mm"). `time` is likewise for H/U.
        """
        self._case = replace(self._case, units=MessageUnits(length, time))

    @property
    def steady_solver(self) -> PETSc.SNES:
        """The PETSc SNES for flow and shape together. Each new mesh gets a new one."""
        return self._solvers.steady.snes(self._case)

    @property
    def flow_solver(self) -> PETSc.SNES:
        """The PETSc SNES for the flow in a time step."""
        return self._stepper("transient").problem(self._case).flow_solver

    @property
    def implicit_solver(self) -> PETSc.SNES:
        """The PETSc SNES for a stage of an implicit step, at the default tolerance."""
        return self._stepper(IMPLICIT).problem(self._case, method=IMPLICIT).implicit_solver

    @property
    def mesh_solver(self) -> PETSc.SNES:
        """The PETSc SNES for the mesh velocity."""
        return self._stepper("transient").problem(self._case).mesh_solver

    def solve(
        self,
        tolerance: float | None = None,
        *,
        estimate: bool = True,
        stability: bool = False,
        initial: SwellSolution | None = None,
        callback: Callable[[SwellSolution], object] | None = None,
        sensitivities: bool | Collection[str] = False,
    ) -> SwellSolution:
        """The steady jet, on a mesh refined until the swell ratio is within `tolerance`.

        The tolerance is 1e-4 unless given, but a mesh that you chose is then used as it is.
        `estimate=False` skips the error estimate, and so any refinement. Raises `SolverError`,
        with the nearest solution found, if the parameters or the tolerance are out of reach.

        For an elastic liquid it is 1% of the swell unless given, and one that is out of reach
        gives the best solution, with a warning. With a yield stress and no tolerance, refinement
        may end early: look at the estimate.

        For a profile it is 2e-3, or 1% if elastic, or a looser one if those would take more than
        a few minutes. It covers the width, the height and the thin walls too. `callback` then gets
        the solution on each mesh that a large one is to follow, and a later solve of the same case
        can go on from such a one as its `initial`. Other dies take neither.

        With `stability`, its leading eigenvalues are found too. With `sensitivities`, so are the
        swell ratio's derivatives: by every input, or by those of some names. For a profile they
        come from a round die at the same wall shear rate.
        """
        if sensitivities and self._stick_slip:
            raise InputError(NO_SWELL)
        if stability:
            if self._stick_slip:
                raise InputError(NO_SURFACE)
            kind_of(self._case.die).check_method("steady", stability=True)
            require_slepc()
        _check_tolerance(tolerance)
        each = callback and (lambda solution: callback(self._handed_over(solution)))
        how = tolerance, estimate, stability, initial, each, sensitivities
        solve = partial(self._solvers.steady.solve, self._case, *how)
        self._differentiated = None
        solution = self._delivered(solve, stability)
        if solution.sensitivities is not None:
            self._differentiated = self._case, tolerance
        return solution

    def swell_near(self, inputs: Mapping[str, float]) -> float:
        """The swell ratio at other values of some `inputs`, where a slope would not reach.

        It follows a `solve` with `sensitivities`, and takes their names. It solves from that
        solution, and leaves the parameters as they are.
        """
        if self._differentiated is None or self._differentiated[0] is not self._case:
            raise InputError("swell_near needs a solve with sensitivities first.")
        return self._solvers.steady.swell_near(*self._differentiated, inputs)

    def design(
        self,
        tolerance: float | None = None,
        *,
        corner_radius: float | None = None,
        balance: bool = False,
        shortest_land: float | None = None,
    ) -> SwellSolution:
        """Take its die for the extrudate that is wanted, and find the die.

        The result, `tolerance`, `corner_radius`, `balance` and `shortest_land` are as for
        `design_die`.
        """
        case, designer = self._case, self._solvers.designer
        _check_tolerance(tolerance)
        if corner_radius is not None:
            checks.number("corner radius", corner_radius, 0)
        wishes = corner_radius, balance, shortest_land
        check_design(case, self._setup.mesh.name, self._stick_slip, *wishes)
        balancing = Balancing(shortest_land) if balance else None

        def solve(trial: Case) -> SwellSolution:
            self._case, self._solvers = self._prepared(trial)
            with warnings.catch_warnings(action="ignore", category=SwellWarning):
                return self.solve(tolerance)

        try:
            how = tolerance, corner_radius, solve, balancing
            return self._delivered(partial(designer.design, case, *how))
        finally:
            self._case = case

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
        case, stepper = self._case, self._stepper(checks.choice("method", method, METHODS))
        _check_tolerance(tolerance)
        states = stepper.evolve(case, dt, end_time, initial, method, tolerance)

        def delivered() -> Iterator[SwellSolution]:
            for state in states:
                yield self._handed_over(state)
                if self._case is not case:
                    raise InputError(
                        "The parameters changed during evolve(). "
                        "Call evolve(initial=state) again to go on with the new ones."
                    )

        return delivered()

    def marches_on_mesh_of(
        self, solution: Solution, method: str = "transient", tolerance: float | None = None
    ) -> bool:
        """Whether `evolve`, by that `method` and `tolerance`, would keep the mesh of `solution`."""
        problem = self._stepper(method).problem(self._case, solution, method, tolerance)
        return problem.is_on_mesh_of(solution)

    def sweep(
        self,
        *,
        tolerance: float | None = None,
        stability: bool = False,
        callback: Callable[[SweepPoint], None] | None = None,
        ranks_per_point: int | None = None,
        sensitivities: bool = False,
        **values: Iterable[float | str],
    ) -> Sweep:
        """Solve at every combination of `values`, each from the solution before it.

        `tolerance`, `stability` and `sensitivities` are as for `solve`. A point that fails is
        marked, and the rest go on. `callback` gets each point as it is done. The parameters end as
        they began.

        With `ranks_per_point`, teams of so many ranks share the points out. A rank then has only
        the figures of another team's solutions, and rank 0 alone calls `callback`.
        """
        combinations = checks.combinations(values)
        for changes in combinations:  # refuse a bad value now, not after an hour
            self._prepared(self._case.changed(**changes))
        teams = Teams[SweepPoint](self.comm, ranks_per_point, len(combinations))
        jet, numbers = self.on_ranks(teams.comm), range(len(combinations))
        how = tolerance, stability, sensitivities
        before = {name: self.parameters.get(name) for name in values}
        try:
            done = teams.work(
                numbers,
                lambda number: sweep_point(jet, combinations[number], *how),
                portable,
                InOrder(numbers, callback),
            )
        finally:
            self.update(**before)
        return Sweep(list(values), [done[number] for number in numbers], self.comm)

    def on_ranks(self, comm: Comm) -> Self:
        """The same case for the ranks of `comm`, with solvers of its own unless those are ours."""
        if comm is self.comm:
            return self
        other = copy.copy(self)
        other.comm, other._setup = comm, replace(self._setup, comm=comm)
        other._case, other._solvers = other._prepared(self._case, reuse=False)
        return other

    def _prepared(self, case: Case, reuse: bool = True) -> tuple[Case, Solvers]:
        """The checked, completed case and its solvers, reused if the drawings are the same."""
        kind = kind_of(case.die)
        kind.check(case, self._setup.mesh.name, self._stick_slip)
        same = reuse and all(getattr(case.die, n) is getattr(self._case.die, n) for n in DRAWN)
        solvers = self._solvers if same else kind.solvers(case.die, self._setup)
        return solvers.steady.prepared(case), solvers

    def _stepper(self, method: str) -> TimeStepper:
        kind_of(self._case.die).check_method(method)
        assert self._solvers.stepper is not None
        return self._solvers.stepper

    def _delivered(
        self, solve: Callable[[], SwellSolution], stability: bool = False
    ) -> SwellSolution:
        """Time `solve`, issue its warnings, and hand over its solution or what a failure kept."""
        started, solution = time.perf_counter(), None
        try:
            solution = solve()
            warn_each(self.comm, solution.warnings)
            if stability:
                solution.stability()
        except SolverError as error:
            kept = solution or error.last_solution
            error.last_solution = kept and self._handed_over(kept)
            raise
        solution.solve_seconds = time.perf_counter() - started
        return self._handed_over(solution)

    def _handed_over(self, solution: SwellSolution) -> SwellSolution:
        return solution.gathered() if self._gather else solution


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


def sweep_point(
    jet: ExtrudateSwell,
    changes: dict[str, Any],
    tolerance: float | None,
    stability: bool,
    sensitivities: bool | Collection[str] = False,
) -> SweepPoint:
    """Make the `changes` and solve. A failure is recorded in the point."""
    jet.update(**changes)
    try:
        solution = jet.solve(tolerance, stability=stability, sensitivities=sensitivities)
        return SweepPoint(jet.description, solution)
    except SolverError as error:
        return SweepPoint(jet.description, None, error)


def _check_tolerance(tolerance: float | None) -> None:
    if tolerance is not None:
        checks.number("tolerance", tolerance, checks.MIN_TOLERANCE, positive=True)
