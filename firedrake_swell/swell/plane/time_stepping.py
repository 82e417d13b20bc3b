"""A jet in time: its mesh, its start, and the figures of each of its states."""

import math
import time
from collections.abc import Iterable, Iterator
from dataclasses import replace

from ... import checks
from ...die.shape import Die
from ...errors import InputError
from ...parallel import warn_once
from ...physics.stabilisation import DAMPING
from ...problem import IMPLICIT, METHODS, STICK_SLIP
from ...results.extrudate import SwellSolution
from ...results.solution import Solution
from ..case import Case, check_steady_only
from .extrusion import Extrusion
from .linear_stability import JetAnalyst
from .measures.figures import truncation_warning
from .meshes.thermal_layers import ThermalCells
from .steady.elastic_refinement import ElasticRefiner
from .tube_failure import check_open
from .validity import doubts


class Marcher(ElasticRefiner):
    """Keeps the problem on which it last marched."""

    _gather = True
    _transient: Extrusion | None = None
    _marched_for: object = None

    def _evolved(
        self,
        dt: float | None,
        end_time: float | None,
        initial: Solution | None,
        method: str,
        tolerance: float | None,
    ) -> Iterator[SwellSolution]:
        started = time.perf_counter()
        if initial is not None and not isinstance(initial, Solution):
            raise InputError(f"The initial state must be a solution, not {initial!r}.")
        if self._case.pressure_drop is not None:
            raise InputError(
                "A transient run cannot take a pressure drop. Solve the steady jet first, and "
                "march at the flow rate that it has."
            )
        bores = (getattr(initial, "inputs", {}).get("inner_radius"), self._case.die.inner_radius)
        if isinstance(initial, SwellSolution) and not math.isclose(*(b or 0 for b in bores)):
            raise InputError("The initial state is from a die with another inner radius.")
        implicit = checks.choice("method", method, METHODS) == IMPLICIT
        if tolerance is not None:
            checks.number("tolerance", tolerance, checks.MIN_TOLERANCE, positive=True)
        problem, begun = self._transient_problem(initial, method, tolerance), self._case
        case = self._marched_case(initial)
        if dt is None and not implicit:
            carried_on = initial and not initial.level.pace.next_step and initial.level.dt
            dt = carried_on or problem.default_step()
        start = STICK_SLIP if initial is None else initial
        states = problem.evolve(dt, end_time, start, method=method, tolerance=tolerance)
        inputs = self._inputs(method) | {"dt": dt, "end_time": end_time}
        inputs |= {"tolerance": tolerance} if implicit else {}
        notes = self._announce(
            [*self._meshes.notes, self._meshes.lip_warning(problem.quads, problem.degree)]
        )
        analyst = self._analyst(problem, begun.mean_speed)

        def measured(spent: float) -> Iterator[SwellSolution]:
            resumed = time.perf_counter()
            for state in states:
                solution = problem.measured(state, case, inputs)
                check_open(solution, case)
                solution.analyst = analyst
                solution.warnings = notes + solution.warnings
                if solution.steady and end_time is None and not self._stick_slip:
                    solution.warnings += self._announce(_ending(problem, solution, case))
                solution.solve_seconds = spent = spent + time.perf_counter() - resumed
                yield self._handed_over(solution)
                resumed = time.perf_counter()
                if self._case is not begun:
                    raise InputError(
                        "The parameters changed during evolve(). "
                        "Call evolve(initial=state) again to go on with the new ones."
                    )

        return measured(time.perf_counter() - started)

    def _analyst(self, problem: Extrusion, speed: float) -> JetAnalyst:
        """It holds no solver, so that the solutions of a sweep stay small."""
        case = replace(self._case, mean_speed=speed, pressure_drop=None)
        return JetAnalyst(case, problem.quads, problem.degree, self.comm, self._solver_options)

    def _marched_case(self, initial: Solution | None) -> Case:
        """A jet whose length is left to us keeps that of `initial`, or else has the usual one."""
        length = Die().jet_length
        if initial is not None and self._case.is_elastic:
            length = float(initial.nodes.bounds[1, 0])
        return self._meshes.with_jet_length(self._case, length)

    def _transient_problem(
        self,
        initial: Solution | None = None,
        method: str = "transient",
        tolerance: float | None = None,
    ) -> Extrusion:
        check_steady_only(self._case.die, method)
        case, implicit = self._marched_case(initial), method == IMPLICIT
        purpose: object = case.die.jet_length, ThermalCells.for_case(case)
        if implicit:  # its mesh follows the numbers, so that a resumed run gets the same
            purpose = purpose, case.inputs(), tolerance
        if self._transient is None or purpose != self._marched_for:
            meshes = self._meshes
            chosen = meshes.implicit(case, tolerance) if implicit else meshes.transient(case)
            self._transient, self._marched_for = self._build(*chosen), purpose
        if implicit:  # what a steady jet needed, it needs in time too
            self._transient.damping = initial.parameters.get(DAMPING, 0.0) if initial else 0.0
        self._transient.adopt(case)
        return self._transient

    def _handed_over(self, solution: SwellSolution) -> SwellSolution:
        return solution.gathered() if self._gather else solution

    def _announce(self, notes: Iterable[str | None]) -> list[str]:
        given = [note for note in notes if note]
        for note in given:
            warn_once(self.comm, note)
        return given


def _ending(problem: Extrusion, solution: SwellSolution, case: Case) -> list[str | None]:
    """The warnings for a jet that has come to rest. After an implicit run it gets an estimate."""
    notes = [truncation_warning(solution, case, 1e-3), *doubts(solution, case)]
    if solution.inputs["method"] == IMPLICIT:
        solution.error_estimate = problem.estimate_settled(solution, case)
        if (solution.error_estimate or 0) > (solution.inputs["tolerance"] or math.inf):
            notes.append(
                f"The error estimate, {solution.error_estimate:.1e}, is above the tolerance, since "
                "a run in time keeps its mesh. The steady solver would refine it."
            )
    return notes
