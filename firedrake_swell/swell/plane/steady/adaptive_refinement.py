"""Adaptive refinement for an inelastic liquid: solve, estimate the error, refine, and repeat."""

import contextlib
import itertools
import logging
import math
from dataclasses import replace

from ....errors import SolverError
from ....results.extrudate import SwellSolution
from ....solvers.error_estimates.error_map import ErrorMap
from ..extrusion import Extrusion
from ..measures.lip_angle import lip_angles
from ..yield_stress import refined_for_yield
from .warm_start import WarmStart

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
MOST_YIELDING_REFINEMENTS = 12  # each only halves the error
# Where a take-up's stress nears the wall's, the surface curls in under the lip, on ever larger
# scales. It is taken to have done so below this angle, in degrees. Then these lips are tried.
PULLED_OUT, COARSER_LIPS = -50, (0.003, 0.01, 0.03, 0.1, 0.3)


class AdaptiveRefinement:
    """Adaptive refinement for an inelastic liquid. If `lenient`, a missed tolerance only warns."""

    def __init__(self, start: WarmStart, estimate: bool, lenient: bool) -> None:
        self._start, self._case, self._tolerance = start, start.case, start.tolerance
        self._estimate, self._lenient = estimate, lenient

    def solve(self) -> SwellSolution:
        return self._on_refined_mesh() or self._refine()

    def _on_refined_mesh(self) -> SwellSolution | None:
        """Try a mesh that was refined for an earlier solve, and drop it if it does not serve.

        Refining it further would pile up cells along a sweep, where they are no longer wanted.
        """
        problem = self._start.current_problem()
        if not self._start.refined:
            return None
        with contextlib.suppress(SolverError):
            solution, shortfall = self._solve_and_estimate(problem)
            if shortfall is None:
                return solution
        self._start.problem = None
        return None

    def _refine(self) -> SwellSolution:
        start, case, tolerance = self._start, self._case, self._tolerance
        most = MOST_YIELDING_UNKNOWNS if self._lenient else MOST_ADAPTED_UNKNOWNS
        rounds = MOST_YIELDING_REFINEMENTS if case.yield_stress else MOST_REFINEMENTS
        problem = start.current_problem()
        try:
            solution, shortfall = self._solve_and_estimate(problem)
        except SolverError as error:
            if self._pulls_out(error) and (found := self._on_coarser_lip(problem.degree)):
                return found
            raise
        for refinements in itertools.count():
            if shortfall is None or tolerance is None:
                return solution
            if case.yield_stress:
                quads = refined_for_yield(shortfall, problem.quads, tolerance, case)
            else:
                quads = shortfall.refine(problem.quads, tolerance)
            growth = len(quads.cells) / len(problem.quads.cells)
            if solution.dofs * growth > most or growth == 1 or refinements == rounds:
                break
            log.info("refining to %d cells", len(quads.cells))
            finer = start.build(quads, problem.degree)
            try:
                with finer.only_continuing(self._lenient):
                    solution, shortfall = self._solve_and_estimate(finer)
            except SolverError:
                if not case.yield_stress:
                    raise
                break
            start.problem, start.refined = (problem := finer), True
        return self._falling_short(solution, tolerance or 0)

    def _pulls_out(self, error: SolverError) -> bool:
        """Whether a take-up had all but pulled the surface into the die when the solve failed."""
        if not (self._case.draw_ratio and self._start.problems.setup.mesh.automatic):
            return False
        return bool(error.last_solution) and min(lip_angles(error.last_solution)) < PULLED_OUT

    def _on_coarser_lip(self, degree: int) -> SwellSolution | None:
        """The solution on the finest lip that hides the pull-out, if there is one."""
        start, case = self._start, self._case
        for size in COARSER_LIPS:
            start.last = None
            problem = start.build(start.problems.meshes.with_lip(case, size, degree), degree)
            try:
                solution, _ = self._solve_and_estimate(problem)
            except SolverError:
                continue
            start.problem, start.refined = problem, True
            note = (
                "The take-up pulls the liquid off the wall ahead of the lip, where it is taken to "
                f"stick. So the cells there measure {case.units.length(size * case.die.half_gap)}, "
                "and no tolerance is assured. See the error estimate."
            )
            return replace(solution, warnings=[note])
        return None

    def _solve_and_estimate(self, problem: Extrusion) -> tuple[SwellSolution, ErrorMap | None]:
        """The solution on one mesh, and where its error lies if it misses the tolerance."""
        case, tolerance = self._case, self._tolerance
        solution = self._start.solve_on(problem)
        maps = problem.errors(solution, case) if self._estimate else []
        if not maps:
            return solution, None
        solution.error_estimate = maps[0].total
        if case.yield_stress:  # refining for it would cost far more than for the swell
            solution.exit_correction_estimate = maps[-1].total
        weight = (len(maps) - 1) / EXIT_CORRECTION_ALLOWANCE * (not case.yield_stress)
        allowed = TEMPERATURE_ALLOWANCE * (tolerance or math.inf)
        thermal = problem.thermal_shortfall(solution, allowed) if case.heat else None
        thermal = thermal and thermal.times(1 / TEMPERATURE_ALLOWANCE)
        if tolerance is None or max(maps[0].total, weight * maps[-1].total) <= tolerance:
            return solution, thermal
        shortfall = maps[0].plus(maps[-1], weight)
        return solution, shortfall.plus(thermal, 1) if thermal else shortfall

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
            f"{error:.1e} with {solution.dofs:,} unknowns. That solution is kept. Ask for less, or "
            "raise the degree.",
            solution,
        )
