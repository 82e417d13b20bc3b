"""The way to the steady jet of an elastic liquid, through coarser meshes and with damping.

The finer the lip, the more of its singular stress is seen, and the sooner Newton's method fails. So
each mesh starts from the solution on the one before, and one that fails leaves that as the result.
"""

import logging
import math
from dataclasses import replace

from ....errors import SolverError
from ....physics.stabilisation import DAMPING
from ....results.extrudate import SwellSolution
from ..extrusion import Extrusion
from ..meshes.discretisation import SCOUT_DEGREE, VISCOELASTIC_LIP, lip_size_of
from .adaptive_refinement import Refiner

log = logging.getLogger(__name__)

# All of these were set by trial on Giesekus and PTT fluids with little or no solvent.
# What is tried in turn when a solve fails. Each bends the result more, as the estimate then shows.
DAMPINGS, SAFE_DAMPING = (0.3, 1.0, 3.0), 1.0
SPURIOUS_SHARE = 0.4  # of the swell: a solution with a larger estimate is not believed
SHORTEST_LIP_STEP = 0.5  # the mildest ratio of one lip size to the last that is worth trying


class Approach(Refiner):
    """Each method leaves its solution as the last, from which the next one starts."""

    def _approached(self, tolerance: float | None) -> tuple[Extrusion, SwellSolution]:
        """The solution on the first mesh that is asked for or, if that is ours, the nearest."""
        target, meshes = self._steady_problem(tolerance), self._meshes
        if target.degree <= SCOUT_DEGREE and lip_size_of(target.quads) >= VISCOELASTIC_LIP / 2:
            return target, self._from_rest(target, tolerance)
        finest = lip_size_of(meshes.blunter(self._case, lip_size_of(target.quads)))
        problem, solution = self._scouted(finest, tolerance)
        if meshes.automatic and lip_size_of(problem.quads) > 1.01 * finest:
            target = self._build(problem.quads, target.degree)
        target.damping = problem.damping
        try:
            return target, self._damped(target, tolerance)
        except SolverError as error:
            if meshes.automatic and meshes.chooses_degree:
                problem.scout(passing=False)
                self._last = solution
                return problem, self._step_to(problem, tolerance)
            raise SolverError(
                f"The solution was reached at degree {SCOUT_DEGREE} with a lip size of "
                f"{lip_size_of(problem.quads):.2g}, but not on the mesh that was asked for. "
                f"{error}",
                solution,
            ) from None

    def _scouted(self, finest: float, tolerance: float | None) -> tuple[Extrusion, SwellSolution]:
        """At a low degree: from rest on a coarse lip, and on to the `finest` that can be had."""
        problem, size = self._scout(VISCOELASTIC_LIP), finest
        solution = self._from_rest(problem, tolerance)
        if problem.damping and self._meshes.automatic:  # it would only need more on a finer lip
            return problem, solution
        while lip_size_of(problem.quads) > 1.01 * finest:
            finer = self._scout(size)
            finer.damping = problem.damping
            try:
                problem, solution, size = finer, self._step_to(finer, tolerance), finest
            except SolverError:
                size = math.sqrt(size * lip_size_of(problem.quads))
                if size > SHORTEST_LIP_STEP * lip_size_of(problem.quads):
                    break
        return problem, solution

    def _scout(self, lip_size: float) -> Extrusion:
        problem = self._build(self._meshes.blunter(self._case, lip_size), SCOUT_DEGREE)
        problem.scout(passing=self._case.pressure_drop is None)  # whose search needs every digit
        return problem

    def _from_rest(self, problem: Extrusion, tolerance: float | None) -> SwellSolution:
        """A coarse mesh also has solutions that are all wiggles, and those are not kept."""
        solution = self._afresh(problem, tolerance)
        maps = problem.errors(solution, self._case) if problem.damping < SAFE_DAMPING else []
        if maps and is_spurious(solution, maps[0].total):
            problem.damping = SAFE_DAMPING
            return self._afresh(problem, tolerance)
        return solution

    def _afresh(self, problem: Extrusion, tolerance: float | None) -> SwellSolution:
        self._last = None
        problem.forget()
        return self._damped(problem, tolerance)

    def _step_to(self, problem: Extrusion, tolerance: float | None) -> SwellSolution:
        """From the last solution, which a failure leaves as it is."""
        with problem.only_continuing():
            return self._solve_on(problem, tolerance)

    def _damped(
        self, problem: Extrusion, tolerance: float | None, refining: bool = False
    ) -> SwellSolution:
        """With the least damping that serves, from that which `problem` has.

        While `refining` only a little is tried, and is kept, since its effect shrinks with the lip.
        """
        least, dampings = problem.damping, DAMPINGS[:1] if refining else DAMPINGS
        for problem.damping in [least, *(value for value in dampings if value > least)]:
            if self._last:  # the last solution need not be one of this mesh
                values = self._last.parameters | {DAMPING: problem.damping}
                self._last = replace(self._last, parameters=values)
            try:
                solution = self._step_to(problem, tolerance)
            except SolverError as error:
                failure, self._last = error, error.last_solution or self._last
                log.debug("at a damping of %g: %s", problem.damping, error)
            else:
                if problem.damping > least and not refining:
                    return self._undamped(problem, solution, tolerance)
                return solution
        raise failure

    def _undamped(
        self, problem: Extrusion, solution: SwellSolution, tolerance: float | None
    ) -> SwellSolution:
        """Often it was only the way to the solution that needed damping."""
        problem.damping = 0.0
        try:
            return self._step_to(problem, tolerance)
        except SolverError:  # what it got to is at a turning point, and no better
            self._last, problem.damping = solution, solution.parameters[DAMPING]
            return self._step_to(problem, tolerance)


def is_spurious(solution: SwellSolution, estimate: float) -> bool:
    return bool(solution.surface_labels) and estimate > SPURIOUS_SHARE * solution.swell_ratio
