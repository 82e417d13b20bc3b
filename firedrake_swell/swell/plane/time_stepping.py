"""A plane die's jet in time: its mesh, its start, and the figures of each state."""

import math
import time
from collections.abc import Iterator

from ...die.shape import Die
from ...errors import InputError
from ...parallel import warn_each
from ...physics.stabilisation import DAMPING
from ...problem import IMPLICIT, STICK_SLIP
from ...results.extrudate import SwellSolution
from ...results.solution import Solution
from ..case import Case
from .extrusion import Extrusion
from .measures.figures import truncation_warning
from .meshes.thermal_layers import ThermalCells
from .problems import Problems
from .tube_failure import check_open
from .validity import validity_warnings


class TimeStepper:
    """Keeps the problem on which it last stepped, for as long as its mesh suits the case."""

    def __init__(self, problems: Problems) -> None:
        self._problems = problems
        self._kept: tuple[object, Extrusion] | None = None

    def evolve(
        self,
        case: Case,
        dt: float | None,
        end_time: float | None,
        initial: Solution | None,
        method: str,
        tolerance: float | None,
    ) -> Iterator[SwellSolution]:
        """Step for `ExtrudateSwell.evolve`, without gathering. Bad input is refused at once."""
        started, setup = time.perf_counter(), self._problems.setup
        _check_start(case, initial)
        problem = self.problem(case, initial, method, tolerance)
        analysis = self._problems.stability_analysis(case, problem)
        case, implicit = self._with_jet_length(case, initial), method == IMPLICIT
        if dt is None and not implicit:
            carried_on = initial and not initial.level.pace.next_step and initial.level.dt
            dt = carried_on or problem.default_step()
        start = STICK_SLIP if initial is None else initial
        states = problem.evolve(dt, end_time, start, method=method, tolerance=tolerance)
        inputs = setup.inputs(method) | {"dt": dt, "end_time": end_time}
        inputs |= {"tolerance": tolerance} if implicit else {}
        notes = warn_each(setup.comm, self._problems.mesh_warnings(problem))

        def measured(spent: float) -> Iterator[SwellSolution]:
            resumed = time.perf_counter()
            for state in states:
                solution = problem.measured(state, case, inputs)
                check_open(solution, case)
                solution.analyst = analysis
                solution.warnings = notes + solution.warnings
                if solution.steady and end_time is None and not setup.stick_slip:
                    solution.warnings += warn_each(setup.comm, _at_rest(problem, solution, case))
                solution.solve_seconds = spent = spent + time.perf_counter() - resumed
                yield solution
                resumed = time.perf_counter()

        return measured(time.perf_counter() - started)

    def problem(
        self,
        case: Case,
        initial: Solution | None = None,
        method: str = "transient",
        tolerance: float | None = None,
    ) -> Extrusion:
        """The problem on which `evolve` would step, with the numbers of `case`."""
        meshes, implicit = self._problems.meshes, method == IMPLICIT
        own = self._with_jet_length(case, initial)
        fanned = bool(implicit and initial and initial.fields.spines)
        purpose: object = case.layout, own.die.jet_length, ThermalCells.for_case(own)
        if implicit:  # its mesh follows the numbers, so that a resumed run gets the same
            purpose = purpose, own.inputs(), tolerance, fanned
        if self._kept is None or purpose != self._kept[0]:
            mesh = meshes.implicit(own, tolerance) if implicit else meshes.transient(own)
            self._kept = purpose, self._problems.build(case, *mesh, fanned)
        problem = self._kept[1]
        if implicit:  # what a steady jet needed, it needs in time too
            problem.damping = initial.parameters.get(DAMPING, 0.0) if initial else 0.0
        problem.adopt(own)
        return problem

    def _with_jet_length(self, case: Case, initial: Solution | None) -> Case:
        """A jet whose length is left to us keeps that of `initial`, or else has the usual one."""
        length = Die().jet_length
        if initial is not None and case.is_elastic:
            length = float(initial.nodes.bounds[1, 0])
        return self._problems.meshes.with_jet_length(case, length)


def _check_start(case: Case, initial: Solution | None) -> None:
    if initial is not None and not isinstance(initial, Solution):
        raise InputError(f"The initial state must be a solution, not {initial!r}.")
    if case.pressure_drop is not None:
        raise InputError(
            "A transient run cannot take a pressure drop. Solve the steady jet first, and "
            "march at the flow rate that it has."
        )
    bores = (getattr(initial, "inputs", {}).get("inner_radius"), case.die.inner_radius)
    if isinstance(initial, SwellSolution) and not math.isclose(*(b or 0 for b in bores)):
        raise InputError("The initial state is from a die with another inner radius.")


def _at_rest(problem: Extrusion, solution: SwellSolution, case: Case) -> list[str | None]:
    """The warnings for a jet that has come to rest. After an implicit run it gets an estimate."""
    notes = [truncation_warning(solution, case, 1e-3), *validity_warnings(solution, case)]
    if solution.inputs["method"] == IMPLICIT:
        solution.error_estimate = problem.estimate_settled(solution, case)
        if (solution.error_estimate or 0) > (solution.inputs["tolerance"] or math.inf):
            notes.append(
                f"The error estimate, {solution.error_estimate:.1e}, is above the tolerance, since "
                "a run in time keeps its mesh. The steady solver would refine it."
            )
    return notes
