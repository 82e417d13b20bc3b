"""One extrusion on one mesh: its boundary conditions, its figures and their error estimates."""

import math
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import fields, replace
from typing import Any

from ...die.boundaries import (
    AXIS,
    INLET,
    INNER_SURFACE,
    MANDREL,
    OUTLET,
    SURFACE,
    SURFACES,
    TUBE_BOUNDARIES,
    WALL,
)
from ...errors import SolverError
from ...meshing.convert import to_firedrake
from ...meshing.quads import QuadMesh
from ...model.fields import Fields, TimeLevel
from ...parallel import Comm
from ...physics.boundaries import (
    DevelopedInflow,
    FreeSurface,
    Outflow,
    PressurisedSurface,
    Slip,
    Symmetry,
    TakeUp,
    TubeEnd,
)
from ...physics.fluids.viscoelastic import in_square_root, with_square_root
from ...physics.heat import Heat
from ...physics.spines import Spines
from ...physics.stabilisation import DAMPING
from ...problem import FreeSurfaceProblem
from ...results.extrudate import SwellSolution
from ...results.solution import Solution
from ...solvers.coupled import CoupledSystem
from ...solvers.error_estimates.dual_weighted_residuals import inelastic_estimates
from ...solvers.error_estimates.error_map import ErrorMap
from ...solvers.error_estimates.viscoelastic import damped_estimate, elastic_estimate
from ...solvers.nonlinear.continuation import stall_error
from ...solvers.time_stepping.explicit_step_limit import stable_step
from ..case import INFLOW, Case, advice
from .measures.figures import Gauge, goes_by_work
from .measures.goal_functionals import force_scale, shape_goals
from .measures.temperatures import heat_budget, temperatures, thermal_shortfall
from .meshes.discretisation import inlet_speed
from .meshes.eddy import eddy_of
from .sensitivities import swell_derivatives
from .tube_failure import cause_of_failure, check_open

WORK_WEIGHT = 2  # for the estimate of a paste's exit correction; set against finer meshes
# For the estimate of a take-up's force; set on the first sample of benchmarks/drawing.py.
FORCE_WEIGHT = 1.5
# Of a damped jet's swell: the error of its degree where there is no lower one to compare with,
# which is about the most that was seen; and the least, since two degrees may agree by chance.
UNCHECKED_SHARE, LEAST_SHARE = 0.03, 0.002


class Extrusion(FreeSurfaceProblem):
    """The `FreeSurfaceProblem` of a die. Its solutions are not gathered.

    With `stick_slip` the jet's surface is flat and frictionless instead of free.
    With `spines`, the nodes fan about the lips, and a conformation has its square-root form.
    """

    def __init__(
        self,
        case: Case,
        quads: QuadMesh,
        degree: int,
        stick_slip: bool,
        comm: Comm,
        solver_options: dict[str, Any],
        spines: Spines | None = None,
    ) -> None:
        self.quads, self.degree = quads, degree
        self._inlet_speed = inlet_speed(quads, case.die.symmetry)
        free_end = TubeEnd() if case.die.is_annular and not stick_slip else Outflow()
        wall = Slip(0, case.die.slip_exponent)
        boundaries = {
            INLET: DevelopedInflow(self._inlet_speed, 0, case.die.slip_exponent),
            WALL: wall,
            SURFACE: Symmetry() if stick_slip else FreeSurface(),
            OUTLET: TakeUp(case.draw_ratio) if case.draw_ratio else free_end,
            AXIS: Symmetry(),
            MANDREL: wall,
            INNER_SURFACE: Symmetry() if stick_slip else PressurisedSurface(),
        }
        present = set(quads.boundary.values())
        self._names = {name: label for name, label in TUBE_BOUNDARIES.items() if label in present}
        cooled = [label for label in SURFACES if label in present]
        mesh = to_firedrake(quads, comm)
        super().__init__(
            mesh,
            {label: boundaries[label] for label in sorted(present)},
            with_square_root(case.fluid) if spines else case.fluid,
            degree=degree,
            geometry=case.die.symmetry,
            carried=[Heat(**vars(case.heat), cooled=cooled)] if case.heat else [],
            gather=False,
            **solver_options,
        )
        self._model.easy_values["force_x"] = 0
        if case.die.is_annular and not stick_slip:  # either can close a tube, or burst it
            names = [*(f"tension_{label}" for label in SURFACES), f"pressure_{INNER_SURFACE}"]
            self._model.last_numbers = names
            self._model.easy_values |= dict.fromkeys(names, 0.0)
        stabiliser = self._model.stabiliser
        stabiliser.speed_up, stabiliser.depth = 1 / self._inlet_speed, case.die.half_gap
        stabiliser.stagnant_share = eddy_of(case).speed if spines else 0.0
        stabiliser.corners = list(quads.points[list(quads.corners)])
        self._model.spines = spines
        self.damping = 0.0
        self.lower: tuple[Extrusion, SwellSolution] | None = None  # at a lower degree
        self._gauged: tuple[Case, Gauge] | None = None
        self._adjoint: tuple[TimeLevel, Fields | None] | None = None  # the last exact one
        self.adopt(case)

    @property
    def in_square_root(self) -> bool:
        return in_square_root(self._model.fluid)

    def adopt(self, case: Case) -> None:
        """Take the numbers of `case`, which has the same shape of die."""
        self._model.take_modes(case.fluid)
        values = case.values(float(self.quads.points[:, 0].max()))
        values[INFLOW] = self._inlet_speed * case.mean_speed
        values[DAMPING], self._model.units = self.damping, case.units
        self._model.assign({n: v for n, v in values.items() if n in self._model.values})

    def solve_case(
        self, case: Case, initial: Solution | None, inputs: dict[str, Any]
    ) -> SwellSolution:
        """The steady jet of `case`. An error names the case's own groups, such as Wi."""
        self.adopt(case)
        try:
            solution = self.measured(self.solve(initial), case, inputs)
        except SolverError as error:
            if error.last_solution is None:
                raise
            values = error.last_solution.parameters
            reached = replace(case.at(values), mean_speed=values[INFLOW] / self._inlet_speed)
            last = self.measured(error.last_solution, reached, inputs)
            got = reached.groups() | {DAMPING: values.get(DAMPING, 0.0)}
            wanted = case.groups() | {DAMPING: self.damping}
            cause = f"{error.cause} {advice(case)}"
            raise cause_of_failure(last, case) or stall_error(got, wanted, cause, last) from None
        check_open(solution, case)
        if goes_by_work(case):
            solution = replace(solution, **self._gauge(case).by_work(solution, self._steady.work()))
        if not case.heat:
            return solution
        solver = self._steady
        return replace(solution, **heat_budget(solver.system, solver.unknowns, solver.fields))

    @contextmanager
    def only_continuing(self, only: bool = True) -> Iterator[None]:
        """Have a solve that fails from its initial solution end there, and not start afresh."""
        self._steady.only_continues = only
        try:
            yield
        finally:
            self._steady.only_continues = False

    @property
    def rough(self) -> bool:
        """Whether its solutions need only be good enough to start another mesh from."""
        return self._steady.passing

    @rough.setter
    def rough(self, rough: bool) -> None:
        self._steady.passing = rough

    def forget(self) -> None:
        """Have the next solve start afresh, unless it is given an initial solution."""
        self._steady.reached = None

    def is_on_mesh_of(self, solution: Solution) -> bool:
        return self._model.nodes.matches(solution.nodes)

    def measured(self, solution: Solution, case: Case, inputs: dict[str, Any]) -> SwellSolution:
        """The solution, with the figures of an extrudate."""
        parts = {field.name: getattr(solution, field.name) for field in fields(Solution)}
        parts["names"] = self._names
        inputs = case.inputs() | {"degree": self.degree} | inputs
        figures = self._gauge(case).measure(solution)
        figures |= temperatures(solution) if case.heat else {}
        if (force := solution.take_up_forces.get(OUTLET)) is not None:
            turn = 2 * math.pi if case.die.symmetry == "round" else 1
            figures["take_up_stress"] = force / turn / case.die.exit_area
        return SwellSolution(**parts, **figures, inputs=inputs)

    def estimate_settled(self, solution: SwellSolution, case: Case) -> float | None:
        """The error estimate of the state in which an implicit run has come to rest."""
        try:
            self._implicit.solve_steady()
        except SolverError:
            return None
        maps = self.errors(solution, case, self._implicit)
        return maps[0].total if maps else None

    def errors(
        self, solution: SwellSolution, case: Case, solver: CoupledSystem | None = None
    ) -> list[ErrorMap]:
        """The errors in the swell, if the surface is free, and in the exit correction.

        The first is the worst of `shape_goals` and the take-up's force, whose own estimate goes
        into `solution`. An elastic liquid gets only that. The list is empty if the solver cannot
        give the adjoints. It is the steady one, unless another `solver` holds the solution.
        """
        model, solver = self._model, solver or self._steady
        nothing, per_drop = model.at_rest(), 1 / (2 * solution.wall_shear_stress)
        goals = [replace(nothing, displacement=goal) for goal in shape_goals(model, solution, case)]
        if case.is_elastic and solver is self._steady:
            solver.system.renew_jacobian()  # an older one can change the estimate by a third
        adjoints = [solver.sensitivity(goal) for goal in goals]
        if case.is_elastic and solver is self._steady and goals and not case.die.slip_exponent:
            self._adjoint = solution.level, adjoints[0]
        adjoints += [take_up.sensitivity() for take_up in solver.take_ups.values()]
        of_shape = len(adjoints)
        if case.yield_stress:  # its pressure drop is the work, whose adjoint is the flow itself
            flow, scale = solution.fields, WORK_WEIGHT * per_drop / self._gauge(case).flow_rate
            adjoints.append(
                replace(nothing, velocity=scale * flow.velocity, pressure=scale * flow.pressure)
            )
        elif not (case.is_elastic and goals):
            drop = replace(nothing, pressure=per_drop * self._gauge(case).drop_weights)
            adjoints.append(solver.sensitivity(drop))
        found = [adjoint for adjoint in adjoints if adjoint is not None]
        if len(found) < len(adjoints):
            return []
        if self.damping and self.in_square_root:
            maps = [
                damped_estimate(solver, self.quads, a, self._smooth_error(solution)) for a in found
            ]
        elif case.is_elastic:
            maps = [elastic_estimate(solver, self.quads, adjoint) for adjoint in found]
        else:
            maps = inelastic_estimates(solver, self.quads, found, bool(case.yield_stress))
        if solver.take_ups:
            stress = maps[of_shape - 1].times(FORCE_WEIGHT / case.die.exit_area)
            solution.take_up_estimate = stress.total
            maps[of_shape - 1] = stress.times(1 / force_scale(solution))
        worst = sorted(maps[:of_shape], key=lambda errors: errors.total)[-1:]
        return worst + maps[of_shape:]

    def sensitivities(
        self, solution: SwellSolution, case: Case, names: Iterable[str]
    ) -> dict[str, float] | None:
        """The swell's derivatives by the inputs `names`, at the `solution` that it holds."""
        level, adjoint = self._adjoint or (None, None)
        how = self._steady, self.adopt, self._gauge(case), solution, case
        return swell_derivatives(*how, names, adjoint if level is solution.level else None)

    def thermal_shortfall(self, solution: SwellSolution, allowed: float) -> ErrorMap | None:
        return thermal_shortfall(self._steady, self.quads, solution, allowed)

    def default_step(self) -> float:
        """A stable time step, rounded down to one digit."""
        speed = max(0.6, self._model.values.get(f"speed_{OUTLET}", 0) / 2)
        digit, _, exponent = f"{min(stable_step(self._model, speed), 0.01):e}".partition("e")
        return float(f"{digit[0]}e{exponent}")

    def _smooth_error(self, solution: SwellSolution) -> float:
        """What the degree leaves of the error in a damped jet's swells."""
        if self.lower is None:
            return UNCHECKED_SHARE * solution.swell_ratio
        names = "swell_ratio", "inner_swell", "thickness_swell", "max_swell"
        changes = [(getattr(solution, n) or 0) - (getattr(self.lower[1], n) or 0) for n in names]
        return max(LEAST_SHARE * solution.swell_ratio, *map(abs, changes))

    def _gauge(self, case: Case) -> Gauge:
        if self._gauged is None or self._gauged[0] is not case:
            self._gauged = (case, Gauge(case, self._model.nodes))
        return self._gauged[1]
