"""Adaptive refinement for an elastic liquid, whose tolerance cannot always be met."""

import contextlib
import logging
import math
from dataclasses import replace
from typing import NamedTuple

from ....die.graded import lips
from ....errors import SolverError
from ....machine import release_free_memory
from ....meshing.quads import QuadMesh
from ....physics.stabilisation import DAMPING
from ....results.extrudate import SwellSolution
from ....solvers.error_estimates.error_map import ErrorMap
from ....solvers.nonlinear.continuation import stall_error
from ..extrusion import Extrusion
from ..meshes.discretisation import CONTINUATION_DEGREE, VISCOELASTIC_LIP, with_more_skin
from .elastic_continuation import ElasticContinuation, Solved, is_spurious
from .warm_start import WarmStart

log = logging.getLogger(__name__)

# Shares of the swell. Without a tolerance, the mesh is refined if the estimate is above the first,
# or the second if damped, and up to so many unknowns. From the third, that takes minutes and seldom
# succeeds. They are judgements.
USUAL_SHARE, ROUGH_SHARE, HOPELESS_SHARE, USUAL_UNKNOWNS = 0.01, 0.02, 0.05, 120_000
# These are a judgement, and bound the time that a hopeless case takes. The unknowns count each
# mode's. An estimate need not fall in every round, but must by the factor within so many.
MOST_ROUNDS, MOST_UNKNOWNS, LEAST_GAIN, PATIENCE = 6, 600_000, 0.8, 4
SKIN_SHARE = 0.3  # of the tolerance, beyond which the skin gets another row of cells; a judgement
LIP_SHARE = 0.35  # of a damped jet's estimate, beyond which its lip is refined; by trial
STEEPEST_RING = 0.25  # by trial, the most that the lip can shrink in one round

GIVE_TOLERANCE = "Give a tolerance to have the mesh refined, which can take minutes."
NO_CONVERGENCE = (
    "The stress is singular at the lip, and finer cells there do not settle the result. Wall slip "
    "would help, and so would more solvent, or a fluid that limits its stretch more strongly."
)


class Refined(NamedTuple):
    """The solution with the least `estimate`, and the `cause` if refinement ended early."""

    problem: Extrusion
    solution: SwellSolution
    estimate: float
    cause: str


class ElasticRefinement:
    """Adaptive refinement for an elastic liquid. A tolerance out of reach only warns.

    If it `keeps_mesh`, the last mesh and damping serve for as long as they converge.
    """

    def __init__(self, start: WarmStart, estimate: bool, keeps_mesh: bool = False) -> None:
        self._keeps_mesh = keeps_mesh
        self._start, self._case, self._tolerance = start, start.case, start.tolerance
        self._continuation, self._estimate = ElasticContinuation(start), estimate

    def solve(self) -> SwellSolution:
        release_free_memory()  # Jacobians of many sizes fragment the heap, by a gigabyte a melt
        return self._on_last_mesh() or self._refine()

    def _on_last_mesh(self) -> SwellSolution | None:
        """Solve from the last solution on its own mesh, if that gets within the tolerance."""
        start = self._start
        before, problem = start.problem, start.current_problem()
        if problem is not before or start.last is None:
            return None
        with contextlib.suppress(SolverError):
            solution = self._continued(problem)
            maps = self._errors(problem, solution)
            solution.error_estimate = maps[0].total if maps else None
            error = solution.error_estimate or 0
            # A cold start would bring a damped jet to no finer a mesh than this.
            settled = self._keeps_mesh or (problem.lower is not None and not self._tolerance)
            if (error <= self._aim(solution) or settled) and not is_spurious(solution, error):
                rough = settled and error > ROUGH_SHARE * solution.swell_ratio
                return replace(solution, warnings=self._notes(error, GIVE_TOLERANCE * rough))
        start.problem = None
        return None

    def _continued(self, problem: Extrusion) -> SwellSolution:
        """Continue to the case. A damped jet goes at its lower degree, where that is cheap."""
        start = self._start
        if problem.lower is None:
            if problem.damping and not self._keeps_mesh:
                raise SolverError("This case may need less damping than the last")
            return start.continue_on(problem)
        lower, start.last = problem.lower
        return self._continuation.raised(problem, (lower, start.continue_on(lower)))

    def _refine(self) -> SwellSolution:
        start, best = self._start, self._refined(self._continuation.solve())
        if self._damping_may_help(best):
            start.problem = None
            with contextlib.suppress(SolverError):
                damped = self._refined(self._continuation.solve(keep_damping=True))
                best = min(best, damped, key=lambda found: found.estimate)
        start.problem, start.last = best.problem, best.solution
        if is_spurious(best.solution, best.estimate):
            start.problem = start.last = None
            raise self._out_of_reach(best.solution)
        return replace(best.solution, warnings=self._notes(best.estimate, best.cause))

    def _damping_may_help(self, found: Refined) -> bool:
        """Whether a jet that was taken for mild is rough, as it is if it has an eddy after all.

        On the user's mesh it must be so rough that it would be refused.
        """
        if found.problem.damping or not found.problem.in_square_root:
            return False
        if not self._start.problems.setup.mesh.automatic:
            return is_spurious(found.solution, found.estimate)
        return bool(found.cause) and found.estimate > ROUGH_SHARE * found.solution.swell_ratio

    def _refined(self, first: Solved) -> Refined:
        problem, solution = best = first
        estimates: list[float] = []
        cause = ""
        while not cause and (maps := self._errors(problem, solution)):
            solution.error_estimate = maps[0].total
            estimates.append(solution.error_estimate)
            if estimates[-1] == min(estimates):
                best = problem, solution
            aim = self._aim(solution)
            if estimates[-1] <= aim:
                break
            quads = _finer(problem.quads, maps[0], aim, bool(problem.damping))
            growth = len(quads.cells) / len(problem.quads.cells)
            if not (cause := _why_stop(solution, growth, self._tolerance, estimates)):
                log.info("refining to %d cells", len(quads.cells))
                try:
                    problem, solution = self._continuation.on(
                        quads, problem.degree, problem.damping
                    )
                except SolverError:
                    cause = NO_CONVERGENCE
        if estimates and min(estimates) > self._aim(best[1]):  # a finer mesh may have no adjoint
            cause = cause or NO_CONVERGENCE
        return Refined(*best, min(estimates, default=0), cause)

    def _notes(self, estimate: float, cause: str) -> list[str]:
        """The warning, if there is a `cause` for which refinement ended early."""
        tolerance = self._tolerance
        missed = f"The tolerance {tolerance:g} is not met" if tolerance else "The result is rough"
        return [f"{missed}: the error estimate is {estimate:.1e}. {cause}"] if cause else []

    def _errors(self, problem: Extrusion, solution: SwellSolution) -> list[ErrorMap]:
        """The swell's error maps. Temperatures get an estimate, but do not drive the refinement."""
        if not self._estimate:
            return []
        if self._case.heat:
            problem.thermal_shortfall(solution, math.inf)
        return problem.errors(solution, self._case)

    def _aim(self, solution: SwellSolution) -> float:
        automatic = self._start.problems.setup.mesh.automatic
        share = ROUGH_SHARE if solution.parameters[DAMPING] else USUAL_SHARE
        return self._tolerance or (share * solution.swell_ratio if automatic else math.inf)

    def _out_of_reach(self, spurious: SwellSolution) -> SolverError:
        """The error for a result with no sound digit. It keeps a solution at a lower Wi."""
        case, meshes = self._case, self._start.problems.meshes
        problem = self._start.build(meshes.blunter(case, VISCOELASTIC_LIP), CONTINUATION_DEGREE)
        wanted = case.fluid.numbers().get("weissenberg", 0)
        cause = (
            f"The solution for the case itself has an error estimate of "
            f"{spurious.error_estimate:.1g}, and is no result. {NO_CONVERGENCE}"
        )
        for halvings in range(1, MOST_ROUNDS + 1 if wanted else 0):
            easier = case.changed(weissenberg=wanted / 2**halvings, pressure_drop=None)
            problem.forget()
            with contextlib.suppress(SolverError):
                solution = problem.solve_case(easier, None, spurious.inputs | easier.inputs())
                solution.error_estimate = sum(m.total for m in problem.errors(solution, easier))
                if not is_spurious(solution, solution.error_estimate):
                    return stall_error(easier.groups(), case.groups(), cause, solution)
        return SolverError(f"Continuation stalled at its start, and nothing is kept. {cause}")


def _why_stop(
    solution: SwellSolution, growth: float, tolerance: float | None, estimates: list[float]
) -> str:
    """The reason not to go on to a mesh with `growth` times the cells, or nothing."""
    recent, earlier = estimates[-PATIENCE:], estimates[:-PATIENCE]
    if growth == 1 or min(recent) > LEAST_GAIN * min(earlier, default=math.inf):
        return NO_CONVERGENCE
    unknowns = growth * (solution.dofs + solution.nodes.total(solution.fields.memory.size))
    slow = solution.parameters[DAMPING] and (unknowns > USUAL_UNKNOWNS or len(estimates) > 2)
    if not tolerance and (slow or estimates[-1] > HOPELESS_SHARE * solution.swell_ratio):
        return GIVE_TOLERANCE
    spent = unknowns > MOST_UNKNOWNS or len(estimates) > MOST_ROUNDS
    return "A finer mesh would take too long." if spent else ""


def _finer(quads: QuadMesh, errors: ErrorMap, aim: float, damped: bool) -> QuadMesh:
    """A finer mesh. A damped jet's lip comes last, since Newton's method fails there first."""
    tips, spared = set(lips(quads)), []
    if damped and sum(errors.by_corner[lip] for lip in tips) < LIP_SHARE * errors.total:
        errors = replace(errors, by_corner=errors.by_corner | dict.fromkeys(tips, 0.0))
        spared = [edge for edge in quads.boundary if tips & set(edge)]
    layered = errors.skin > SKIN_SHARE * aim
    left = aim - min(errors.skin, SKIN_SHARE * aim)
    return with_more_skin(errors.refine(quads, left, STEEPEST_RING, spared), int(layered))
