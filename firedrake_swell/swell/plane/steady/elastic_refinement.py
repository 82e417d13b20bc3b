"""The steady jet of an elastic liquid to a tolerance, and what to say where that cannot be had."""

import contextlib
import logging
import math
from dataclasses import replace

from ....errors import SolverError
from ....meshing.quads import QuadMesh
from ....physics.stabilisation import DAMPING
from ....results.extrudate import SwellSolution
from ....solvers.error_estimates.energy_norm import ErrorMap
from ..extrusion import Extrusion
from ..meshes.discretisation import VISCOELASTIC_LIP, with_more_skin
from .elastic_continuation import Approach, is_spurious

log = logging.getLogger(__name__)

# Shares of the swell. Without a tolerance, the mesh is refined if the estimate is above the first,
# but not above the second, from where that takes minutes and seldom succeeds. They are judgements.
USUAL_SHARE, ROUGH_SHARE = 0.01, 0.03
# These are a judgement, and bound the time that a hopeless case takes. The unknowns count each
# mode's. An estimate need not fall in every round, but must by the factor within so many.
MOST_ROUNDS, MOST_UNKNOWNS, LEAST_GAIN, PATIENCE = 6, 250_000, 0.8, 4
SKIN_SHARE = 0.3  # of the tolerance, beyond which the skin gets another row of cells; a judgement
STEEPEST_RING = 0.25  # by trial, the most that the lip can shrink in one round

NO_CONVERGENCE = (
    "The stress is singular at the lip, and finer cells there do not settle the result. Wall slip "
    "would help, and so would more solvent, or a fluid that limits its stretch more strongly."
)


class ElasticRefiner(Approach):
    """A tolerance that is out of reach gives the best result, its estimate and a warning."""

    def _within(self, tolerance: float | None, estimate: bool) -> SwellSolution:
        if not self._case.is_elastic:
            return super()._within(tolerance, estimate)
        return self._continued(tolerance, estimate) or self._refined_for(tolerance, estimate)

    def _estimated(self, problem: Extrusion, solution: SwellSolution) -> list[ErrorMap]:
        """The mesh is refined for the swell alone, but the temperatures get their estimate."""
        if self._case.heat:
            problem.thermal_shortfall(solution, math.inf)
        return problem.errors(solution, self._case)

    def _aim(self, solution: SwellSolution, tolerance: float | None) -> float:
        usual = USUAL_SHARE * solution.swell_ratio if self._meshes.automatic else math.inf
        return tolerance or usual

    def _continued(self, tolerance: float | None, estimate: bool) -> SwellSolution | None:
        """From the last solution on its own mesh, if that gets within the tolerance."""
        before, problem = self._steady, self._steady_problem(tolerance)
        if problem is not before or self._last is None:
            return None
        if not problem.damping:
            with contextlib.suppress(SolverError):
                solution = self._step_to(problem, tolerance)
                maps = self._estimated(problem, solution) if estimate else []
                solution.error_estimate = maps[0].total if maps else None
                error = solution.error_estimate or 0
                if error <= self._aim(solution, tolerance) and not is_spurious(solution, error):
                    return solution
        self._steady = None
        return None

    def _refined_for(self, tolerance: float | None, estimate: bool) -> SwellSolution:
        problem, solution = best = self._approached(tolerance)
        estimates: list[float] = []
        cause = ""
        while estimate and not cause and (maps := self._estimated(problem, solution)):
            solution.error_estimate = maps[0].total
            estimates.append(solution.error_estimate)
            if estimates[-1] == min(estimates):
                best = problem, solution
            aim = self._aim(solution, tolerance)
            if estimates[-1] <= aim:
                break
            quads = _finer(problem.quads, maps[0], aim)
            growth = len(quads.cells) / len(problem.quads.cells)
            if not (cause := _why_stop(solution, growth, tolerance, estimates)):
                log.info("refining to %d cells", len(quads.cells))
                problem = self._build(quads, problem.degree)
                problem.damping = solution.parameters[DAMPING]
                try:
                    solution = self._damped(problem, tolerance, refining=bool(tolerance))
                except SolverError:
                    cause = NO_CONVERGENCE
        self._steady, self._last = problem, solution = best
        if is_spurious(solution, min(estimates, default=0)):
            self._steady = self._last = None
            raise self._out_of_reach(solution)
        missed = f"The tolerance {tolerance:g} is not met" if tolerance else "The result is rough"
        notes = [f"{missed}: the error estimate is {min(estimates):.1e}. {cause}"] if cause else []
        return replace(solution, warnings=notes + _damping_notes(solution))

    def _out_of_reach(self, spurious: SwellSolution) -> SolverError:
        """No digit of it holds. The error has one at a lower Weissenberg number that is sound."""
        case, reached, problem = self._case, None, self._scout(VISCOELASTIC_LIP)
        problem.scout(passing=False)
        wanted = case.fluid.numbers().get("weissenberg", 0)
        for halvings in range(1, MOST_ROUNDS + 1 if wanted else 0):
            easier = case.changed(weissenberg=wanted / 2**halvings, pressure_drop=None)
            problem.forget()
            with contextlib.suppress(SolverError):
                solution = problem.solve_case(easier, None, spurious.inputs | easier.inputs())
                solution.error_estimate = sum(m.total for m in problem.errors(solution, easier))
                if not is_spurious(solution, solution.error_estimate):
                    reached = solution
                    break
        where = f"weissenberg = {reached.inputs['weissenberg']:.4g}" if reached else "its start"
        return SolverError(
            f"Continuation stalled at {where} on the way to {wanted:g}. What it found further "
            f"on has an error estimate of {spurious.error_estimate:.1g}, and is no result. "
            f"{NO_CONVERGENCE}",
            reached,
        )


def _why_stop(
    solution: SwellSolution, growth: float, tolerance: float | None, estimates: list[float]
) -> str:
    """Why not to go on to a mesh with `growth` times the cells, or nothing."""
    recent, earlier = estimates[-PATIENCE:], estimates[:-PATIENCE]
    if growth == 1 or min(recent) > LEAST_GAIN * min(earlier, default=math.inf):
        return NO_CONVERGENCE
    rough = solution.parameters[DAMPING] or estimates[-1] > ROUGH_SHARE * solution.swell_ratio
    if rough and not tolerance:
        return "Give a tolerance to have the mesh refined, which can take minutes."
    unknowns = growth * (solution.dofs + solution.nodes.total(solution.fields.memory.size))
    spent = unknowns > MOST_UNKNOWNS or len(estimates) > MOST_ROUNDS
    return "A finer mesh would take too long." if spent else ""


def _finer(quads: QuadMesh, errors: ErrorMap, aim: float) -> QuadMesh:
    layered = errors.skin > SKIN_SHARE * aim
    left = aim - min(errors.skin, SKIN_SHARE * aim)
    return with_more_skin(errors.refine(quads, left, STEEPEST_RING), int(layered))


def _damping_notes(solution: SwellSolution) -> list[str]:
    if not solution.parameters[DAMPING]:
        return []
    return [
        f"The flow around the lip had to be damped to converge (damping = "
        f"{solution.parameters[DAMPING]:g}). The error estimate allows for that."
    ]
