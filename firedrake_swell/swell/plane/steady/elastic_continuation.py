"""Continuation to the steady jet of an elastic liquid, through a sequence of finer lips.

The finer the lip, the more of its singular stress is seen, and the sooner Newton's method fails. So
each mesh starts from the solution on the one before, and one that fails leaves that as the result.
The way is always damped. A mild liquid then does without. A strongly elastic one has an eddy ahead
of the lip, and keeps the damping, on a mesh with layers of cells there.
"""

import contextlib
import logging
import math
from collections.abc import Callable
from dataclasses import replace

from ....errors import SolverError
from ....meshing.quads import QuadMesh
from ....physics.stabilisation import DAMPING
from ....results.extrudate import SwellSolution
from ..extrusion import Extrusion
from ..measures.lip_angle import lip_angles
from ..meshes.discretisation import CONTINUATION_DEGREE, VISCOELASTIC_LIP, lip_size_of
from ..meshes.eddy import eddy_of
from .warm_start import WarmStart

log = logging.getLogger(__name__)

# All of these were set by trial on melts, and on Giesekus and PTT fluids with little or no solvent.
USUAL_DAMPING, MOST_DAMPING = 1.0, 3.0
# A liquid is strongly elastic if its surface leaves a coarse lip at this angle, in degrees.
STEEP_ANGLE = 42
FINEST_DAMPED_LIP = 0.004  # unless the user chooses, or gives a tolerance
# The ratio of one damped lip size to the last: the least, and the most that is worth trying.
LONGEST_LIP_STEP, SHORTEST_LIP_STEP = 0.2, 0.6
SPURIOUS_SHARE = 0.3  # of the swell: a solution with a larger estimate is not believed

Solved = tuple[Extrusion, SwellSolution]


class ElasticContinuation:
    """Continuation in Wi, lip size and degree. Each method leaves its solution in `start`."""

    def __init__(self, start: WarmStart) -> None:
        self._start, self._case = start, start.case
        self._meshes, self._options = start.problems.meshes, start.problems.setup.mesh

    def solve(self, keep_damping: bool = False) -> Solved:
        """The solution on the first mesh that is asked for or, if that is ours, the nearest."""
        target = self._start.current_problem()
        size = lip_size_of(target.quads)
        if target.degree <= CONTINUATION_DEGREE and size >= VISCOELASTIC_LIP / 2:
            damped = self.from_rest(target)
            undamped = None if keep_damping else self._tried(target, 0.0)
            return target, undamped or self._restored(target, damped)
        first = self._meshes.layered if eddy_of(self._case).length else self._meshes.blunter
        coarse = self._at_low_degree(first(self._case, VISCOELASTIC_LIP))
        solution = self.from_rest(coarse)
        if not keep_damping and max(lip_angles(solution), default=0) < STEEP_ANGLE:
            with contextlib.suppress(SolverError):
                return target, self._undamped(target, (coarse, solution))
            self._start.last = solution
        return self._damped(target, (coarse, solution))

    def from_rest(self, problem: Extrusion) -> SwellSolution:
        """Continue in Wi, with more damping if that stalls. An error keeps what was reached."""
        start = self._start
        start.last, problem.damping = None, USUAL_DAMPING
        problem.forget()
        try:
            return start.continue_on(problem)
        except SolverError as error:
            log.debug("at a damping of %g: %s", problem.damping, error)
            stall, start.last = error, error.last_solution
        try:
            return self._solved(problem, MOST_DAMPING)
        except SolverError as error:
            raise (error if error.last_solution else stall) from None

    def on(self, quads: QuadMesh, degree: int, damping: float) -> Solved:
        """The solution on another mesh. If damped, it is found by way of one of a lower degree."""
        problem = self._start.build(quads, degree)
        if not damping:
            return problem, self._tried(problem, 0.0) or self._solved(problem, USUAL_DAMPING)
        if degree <= CONTINUATION_DEGREE:
            return problem, self._with_enough_damping(problem, damping)
        lower = self._start.build(quads, degree - 1)
        return problem, self.raised(problem, (lower, self._with_enough_damping(lower, damping)))

    def raised(self, problem: Extrusion, lower: Solved) -> SwellSolution:
        """Solve from the solution at a `lower` degree. The change measures the error."""
        self._start.last = lower[1]
        solution = self._with_enough_damping(problem, lower[0].damping)
        problem.lower = lower
        return solution

    def _with_enough_damping(self, problem: Extrusion, damping: float) -> SwellSolution:
        """Solve from the last solution. If that needs more damping, go on to take it off again."""
        if damping >= MOST_DAMPING:
            return self._solved(problem, damping)
        if solution := self._tried(problem, damping):
            return solution
        solution = self._solved(problem, MOST_DAMPING)
        for less in (math.sqrt(damping * MOST_DAMPING), damping):
            if not (found := self._tried(problem, less)):
                return self._restored(problem, solution)
            solution = found
        return solution

    def _restored(self, problem: Extrusion, solution: SwellSolution) -> SwellSolution:
        """Have `problem` hold its `solution` again."""
        self._start.last = solution
        return self._solved(problem, solution.parameters[DAMPING])

    def _undamped(self, target: Extrusion, coarse: Solved) -> SwellSolution:
        finest = lip_size_of(self._meshes.blunter(self._case, lip_size_of(target.quads)))
        problem, _ = self._to_finer_lip(coarse, finest, self._meshes.blunter, 0.0)[-1]
        if lip_size_of(problem.quads) > 1.01 * finest:
            raise SolverError("The finest lip needs damping")
        return self._solved(target, 0.0)

    def _damped(self, target: Extrusion, coarse: Solved) -> Solved:
        """The solution on layers. Where the mesh is ours, on the finest that converges."""
        start, options, damping = self._start, self._options, coarse[0].damping
        size = FINEST_DAMPED_LIP if options.automatic else lip_size_of(target.quads)
        finest = lip_size_of(self._meshes.layered(self._case, size))
        found = self._to_finer_lip(coarse, finest, self._meshes.layered, damping)
        problem, solution = self._finest_in_full(found) if options.automatic else found[-1]
        quads = problem.quads if options.automatic else self._meshes.steady_layered(self._case)
        try:
            if len(quads.cells) != len(problem.quads.cells):
                return self.on(quads, target.degree, damping)
            solution = self._again(problem, solution)
            if target.degree == problem.degree:
                return problem, solution
            target = start.build(quads, target.degree)
            return target, self.raised(target, (problem, solution))
        except SolverError as error:
            if options.automatic and options.degree is None:
                return problem, self._again(problem, solution)
            lip = self._case.units.length(lip_size_of(problem.quads), 2)
            raise SolverError(
                "The jet did not converge on the mesh that was asked for. The result at degree "
                f"{CONTINUATION_DEGREE}, with a lip size of {lip}, is kept. {error.cause or error}",
                solution,
            ) from None

    def _to_finer_lip(
        self, coarse: Solved, finest: float, mesh: Callable[..., QuadMesh], damping: float
    ) -> list[Solved]:
        """The solutions on ever finer lips, as long as they converge, down to `finest`.

        They are rough, but for a damped one on that lip.
        """
        found, ratio = [coarse], LONGEST_LIP_STEP if damping else 0.0
        while (size := lip_size_of(found[-1][0].quads)) > 1.01 * finest:
            wanted = finest if size * ratio < 1.5 * finest else size * ratio
            finer = self._at_low_degree(mesh(self._case, wanted), wanted > finest or not damping)
            solution = self._tried(finer, damping)
            if solution and lip_size_of(finer.quads) < 0.99 * size:
                found.append((finer, solution))
            elif (ratio := math.sqrt(wanted / size)) > SHORTEST_LIP_STEP or not damping:
                break
        self._start.last = found[-1][1]
        return found

    def _finest_in_full(self, found: list[Solved]) -> Solved:
        """The last of those rough solutions that also converges to full precision."""
        for problem, solution in reversed(found[1:]):
            with contextlib.suppress(SolverError):
                return problem, self._again(problem, solution)
        return found[0][0], self._again(*found[0])

    def _at_low_degree(self, quads: QuadMesh, rough: bool = True) -> Extrusion:
        """A problem of low degree, which cannot be `rough` if a pressure has to be matched."""
        problem = self._start.build(quads, CONTINUATION_DEGREE)
        problem.rough = rough and self._case.pressure_drop is None
        return problem

    def _again(self, problem: Extrusion, solution: SwellSolution) -> SwellSolution:
        """The `solution` that `problem` holds, to full precision."""
        self._start.last = solution
        if not problem.rough:
            return solution
        problem.rough = False
        return self._restored(problem, solution)

    def _tried(self, problem: Extrusion, damping: float) -> SwellSolution | None:
        try:
            return self._solved(problem, damping)
        except SolverError as error:
            log.debug("on %d cells: %s", len(problem.quads.cells), error)
            return None

    def _solved(self, problem: Extrusion, damping: float) -> SwellSolution:
        """Solve from the last solution, taken as a guess for this `damping`."""
        start, problem.damping = self._start, damping
        if start.last:
            start.last = replace(start.last, parameters=start.last.parameters | {DAMPING: damping})
        return start.continue_on(problem)


def is_spurious(solution: SwellSolution, estimate: float) -> bool:
    return bool(solution.surface_labels) and estimate > SPURIOUS_SHARE * solution.swell_ratio
