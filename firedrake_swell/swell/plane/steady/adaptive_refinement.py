"""The steady jet to a tolerance: solve, estimate the error, refine, and solve again."""

import contextlib
import itertools
import logging
import math
from dataclasses import replace
from typing import Any

from ....errors import InputError, SolverError
from ....meshing.quads import QuadMesh
from ....parallel import Comm
from ....results.extrudate import SwellSolution
from ....solvers.error_estimates.energy_norm import ErrorMap
from ...case import Case
from ..extrusion import Extrusion
from ..meshes.discretisation import Discretisation, elastic_lip_size, outlet_size, thinning_lip_size
from ..meshes.thermal_layers import ThermalCells
from ..yield_stress import rate_warning, refined_for_yield, sharpened
from .pressure_driven_flow import PressureDrive

log = logging.getLogger(__name__)

# The mesh is refined for the exit correction too, which may be out by this many tolerances: so a
# tolerance of 1e-5 holds it to twice the error of tests/data/converged.csv.
EXIT_CORRECTION_ALLOWANCE = 20
# And for the temperatures, which may be out by this many, as a share of their range: a judgement.
TEMPERATURE_ALLOWANCE = 3
# A judgement. One round usually suffices, and these end a hopeless case before memory does.
MOST_REFINEMENTS, MOST_ADAPTED_UNKNOWNS = 8, 300_000
# A yield surface crosses the cells, and refinement gains little. Unless a tolerance is asked for,
# it ends at this size, which takes some tens of seconds, and warns only of a rough result.
MOST_YIELDING_UNKNOWNS, ROUGH_YIELDING = 25_000, 1e-3


class Refiner:
    """Keeps a case's steady problem and its last solution, from which the next solve continues."""

    _stick_slip = False

    def __init__(
        self, case: Case, meshes: Discretisation, comm: Comm, solver_options: dict[str, Any]
    ) -> None:
        self.comm, self._meshes, self._solver_options = comm, meshes, solver_options
        self._case = self._checked(case)
        self._speed_over_guess = 1.0
        self._steady: Extrusion | None = None
        self._last: SwellSolution | None = None
        self._meshed_for: object = None
        self._refined = self._lenient = False

    def _within(self, tolerance: float | None, estimate: bool) -> SwellSolution:
        return self._reuse(tolerance, estimate) or self._adapt(tolerance, estimate)

    def _checked(self, case: Case) -> Case:
        """`case`, if it suits the mesh, with the mean speed for which to choose the cells."""
        self._meshes.check(case)
        if self._stick_slip and (case.draw_ratio or case.inner_pressure):
            given = "a take-up" if case.draw_ratio else "an inner pressure"
            raise InputError(f"Stick-slip flow has a flat surface, so it cannot take {given}.")
        case = self._meshes.with_mandrel(case)
        speed = 1.0 if case.pressure_drop is None else self._drive(case).likely_speed()
        return self._meshes.with_jet_length(replace(case, mean_speed=speed))

    def _drive(self, case: Case) -> PressureDrive:
        return PressureDrive(case, self._meshes.wall(case.die), self._meshes.mandrel(case.die))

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
        if self._case.yield_stress:  # refining for it would cost far more than for the swell
            solution.exit_correction_estimate = maps[-1].total
        weight = (len(maps) - 1) / EXIT_CORRECTION_ALLOWANCE * (not self._case.yield_stress)
        allowed = TEMPERATURE_ALLOWANCE * (tolerance or math.inf)
        thermal = problem.thermal_shortfall(solution, allowed) if self._case.heat else None
        thermal = thermal and thermal.times(1 / TEMPERATURE_ALLOWANCE)
        if tolerance is None or max(maps[0].total, weight * maps[-1].total) <= tolerance:
            return solution, thermal
        shortfall = maps[0].plus(maps[-1], weight)
        return solution, shortfall.plus(thermal, 1) if thermal else shortfall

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
        most = MOST_YIELDING_UNKNOWNS if self._lenient else MOST_ADAPTED_UNKNOWNS
        solution, shortfall = self._appraise(problem, tolerance, estimate)
        for refinements in itertools.count():
            if shortfall is None or tolerance is None:
                return solution
            if self._case.yield_stress:
                quads = refined_for_yield(shortfall, problem.quads, tolerance, self._case)
            else:
                quads = shortfall.refine(problem.quads, tolerance)
            growth = len(quads.cells) / len(problem.quads.cells)
            if solution.dofs * growth > most or growth == 1 or refinements == MOST_REFINEMENTS:
                break
            log.info("refining to %d cells", len(quads.cells))
            finer = self._build(quads, problem.degree)
            try:
                with finer.only_continuing(self._lenient):
                    solution, shortfall = self._appraise(finer, tolerance, estimate)
            except SolverError:
                if not self._case.yield_stress:
                    raise
                break
            self._steady, self._refined = (problem := finer), True
        return self._falling_short(solution, tolerance or 0)

    def _falling_short(self, solution: SwellSolution, tolerance: float) -> SwellSolution:
        error = solution.error_estimate or 0
        if error <= tolerance:
            note = (
                "The swell ratio meets the tolerance, but refinement ended before the exit "
                f"correction was within {EXIT_CORRECTION_ALLOWANCE * tolerance:.1g}"
            )
            if self._case.heat:
                share = TEMPERATURE_ALLOWANCE * tolerance
                note += f", or the temperatures within {share:.1g} of their range"
            return replace(solution, warnings=[note + "."])
        if self._lenient:
            note = (
                f"The result is rough: the error estimate is {error:.1e}. Give a tolerance to have "
                "the mesh refined further, which can take minutes."
            )
            return replace(solution, warnings=[note] * (error > ROUGH_YIELDING))
        raise SolverError(
            f"The tolerance {tolerance:g} cannot be met: the error estimate is still "
            f"{error:.1e} with {solution.dofs:,} unknowns. Ask for less, or raise the degree.",
            solution,
        )

    def _try_regularisation(self, solution: SwellSolution) -> str | None:
        """Give `solution` its effect, as found on the same mesh. Returns any warning."""
        assert self._steady is not None
        case = sharpened(self._case, solution.mean_speed)
        try:
            with self._steady.only_continuing():
                sharper = self._steady.solve_case(case, solution, {})
        except SolverError:
            return "A smaller regularisation did not converge, so its effect is unknown."
        solution.regularisation_effect = sharper.swell_ratio - solution.swell_ratio
        return rate_warning(case, solution, sharper) if self._case.pressure_drop else None

    def _steady_problem(self, tolerance: float | None) -> Extrusion:
        lip_sizes = elastic_lip_size(self._case), thinning_lip_size(self._case, tolerance)
        purpose = (tolerance, lip_sizes, outlet_size(self._case), ThermalCells.for_case(self._case))
        if self._steady is None or purpose != self._meshed_for:
            self._steady = self._build(*self._meshes.steady(self._case, tolerance))
            self._meshed_for, self._refined = purpose, False
        return self._steady

    def _build(self, quads: QuadMesh, degree: int) -> Extrusion:
        options = self._solver_options
        return Extrusion(self._case, quads, degree, self._stick_slip, self.comm, options)

    def _inputs(self, method: str) -> dict[str, Any]:
        how = {"method": method, "solver": self._solver_options["solver"]}
        return self._meshes.inputs() | how | {"stick_slip": self._stick_slip}
