"""Continuation to the steady jet of an elastic liquid, through a sequence of finer lips.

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
from ..meshes.discretisation import CONTINUATION_DEGREE, VISCOELASTIC_LIP, lip_size_of
from .warm_start import WarmStart

log = logging.getLogger(__name__)

# All of these were set by trial on Giesekus and PTT fluids with little or no solvent.
# What is tried in turn when a solve fails. Each bends the result more, as the estimate then shows.
DAMPINGS, SAFE_DAMPING = (0.3, 1.0, 3.0), 1.0
SPURIOUS_SHARE = 0.4  # of the swell: a solution with a larger estimate is not believed
SHORTEST_LIP_STEP = 0.5  # the mildest ratio of one lip size to the last that is worth trying


class ElasticContinuation:
    """Continuation in Wi, lip size and degree. Each method leaves its solution in `start`."""

    def __init__(self, start: WarmStart) -> None:
        self._start, self._case = start, start.case
        self._meshes, self._options = start.problems.meshes, start.problems.setup.mesh

    def solve(self) -> tuple[Extrusion, SwellSolution]:
        """The solution on the first mesh that is asked for or, if that is ours, the nearest."""
        start, options = self._start, self._options
        target = start.current_problem()
        if (
            target.degree <= CONTINUATION_DEGREE
            and lip_size_of(target.quads) >= VISCOELASTIC_LIP / 2
        ):
            return target, self._from_rest(target)
        finest = lip_size_of(self._meshes.blunter(self._case, lip_size_of(target.quads)))
        problem, solution = self._at_low_degree(finest)
        if options.automatic and lip_size_of(problem.quads) > 1.01 * finest:
            target = start.build(problem.quads, target.degree)
        target.damping = problem.damping
        try:
            return target, self.damped(target)
        except SolverError as error:
            if options.automatic and options.degree is None:
                problem.solve_roughly(False)
                start.last = solution
                return problem, start.continue_on(problem)
            lip = self._case.units.length(lip_size_of(problem.quads), 2)
            raise SolverError(
                "The jet did not converge on the mesh that was asked for. The result at degree "
                f"{CONTINUATION_DEGREE}, with a lip size of {lip}, is kept. {error.cause or error}",
                solution,
            ) from None

    def coarse_problem(self, lip_size: float) -> Extrusion:
        """A problem of low degree, solved only roughly unless a pressure has to be matched."""
        problem = self._start.build(self._meshes.blunter(self._case, lip_size), CONTINUATION_DEGREE)
        problem.solve_roughly(self._case.pressure_drop is None)
        return problem

    def damped(self, problem: Extrusion, refining: bool = False) -> SwellSolution:
        """Solve with the least damping that serves, from that which `problem` has.

        While `refining` only a little is tried, and is kept, since its effect shrinks with the lip.
        """
        start, least = self._start, problem.damping
        dampings = DAMPINGS[:1] if refining else DAMPINGS
        for problem.damping in [least, *(value for value in dampings if value > least)]:
            if start.last:  # the last solution need not be one of this mesh
                values = start.last.parameters | {DAMPING: problem.damping}
                start.last = replace(start.last, parameters=values)
            try:
                solution = start.continue_on(problem)
            except SolverError as error:
                failure, start.last = error, error.last_solution or start.last
                log.debug("at a damping of %g: %s", problem.damping, error)
            else:
                if problem.damping > least and not refining:
                    return self._undamped(problem, solution)
                return solution
        raise failure

    def _at_low_degree(self, finest: float) -> tuple[Extrusion, SwellSolution]:
        """Solve from rest on a coarse lip, and go on to the `finest` lip that converges."""
        problem, size = self.coarse_problem(VISCOELASTIC_LIP), finest
        solution = self._from_rest(problem)
        if problem.damping and self._options.automatic:  # it would only need more on a finer lip
            return problem, solution
        while lip_size_of(problem.quads) > 1.01 * finest:
            finer = self.coarse_problem(size)
            finer.damping = problem.damping
            try:
                problem, solution, size = finer, self._start.continue_on(finer), finest
            except SolverError:
                size = math.sqrt(size * lip_size_of(problem.quads))
                if size > SHORTEST_LIP_STEP * lip_size_of(problem.quads):
                    break
        return problem, solution

    def _from_rest(self, problem: Extrusion) -> SwellSolution:
        """Solve from rest, and again with damping if the solution is a spurious oscillation."""
        solution = self._cold_start(problem)
        maps = problem.errors(solution, self._case) if problem.damping < SAFE_DAMPING else []
        if maps and is_spurious(solution, maps[0].total):
            problem.damping = SAFE_DAMPING
            return self._cold_start(problem)
        return solution

    def _cold_start(self, problem: Extrusion) -> SwellSolution:
        self._start.last = None
        problem.forget()
        return self.damped(problem)

    def _undamped(self, problem: Extrusion, solution: SwellSolution) -> SwellSolution:
        """Often it was only the way to the solution that needed damping."""
        problem.damping = 0.0
        try:
            return self._start.continue_on(problem)
        except SolverError:  # what it got to is at a turning point, and no better
            self._start.last, problem.damping = solution, solution.parameters[DAMPING]
            return self._start.continue_on(problem)


def is_spurious(solution: SwellSolution, estimate: float) -> bool:
    return bool(solution.surface_labels) and estimate > SPURIOUS_SHARE * solution.swell_ratio
