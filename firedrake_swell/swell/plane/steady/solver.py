"""The steady jet from a slit, a round or an annular die, with its warnings."""

from collections.abc import Mapping
from dataclasses import replace

from firedrake.petsc import PETSc

from ....errors import InputError, SolverError
from ....results.extrudate import SwellSolution
from ...case import Case
from ...varying_inputs import Wanted, among, varying_inputs, with_inputs
from ..extrusion import Extrusion
from ..measures.figures import truncation_warning
from ..meshes.discretisation import DEFAULT_TOLERANCE
from ..problems import Problems
from ..validity import validity_warnings
from ..yield_stress import rate_warning, sharpened
from .adaptive_refinement import AdaptiveRefinement
from .elastic_refinement import ElasticRefinement
from .warm_start import WarmStart

# An estimate above this is worth a warning, if the user's own mesh was taken as drawn. It is about
# the error of the paper's results.
DOUBTFUL = 2e-3
NO_ADJOINT = "This linear solver cannot give the adjoint, so there are no sensitivities."


class PlaneSolver:
    """A `SteadySolver`, which picks the way of refining that suits the fluid."""

    def __init__(self, problems: Problems) -> None:
        self._problems, self.start = problems, WarmStart(problems)

    def prepared(self, case: Case) -> Case:
        return self._problems.prepared(case)

    def snes(self, case: Case) -> PETSc.SNES:
        self.start.begin(case, None)
        return (self.start.problem or self.start.current_problem()).steady_solver

    def solve(
        self,
        case: Case,
        tolerance: float | None,
        estimate: bool,
        stability: bool,
        initial: SwellSolution | None = None,
        callback: object = None,
        sensitivities: Wanted = False,
    ) -> SwellSolution:
        if initial is not None or callback is not None:
            raise InputError("Only a profile's solve takes an initial solution or a callback.")
        setup, start, asked = self._problems.setup, self.start, tolerance
        if tolerance is None and setup.mesh.automatic and estimate and not case.is_elastic:
            tolerance = DEFAULT_TOLERANCE
        start.begin(case, tolerance)
        if case.is_elastic:
            solution = ElasticRefinement(start, estimate).solve()
        else:
            lenient = asked is None and case.yield_stress > 0
            solution = AdaptiveRefinement(start, estimate, lenient).solve()
        problem = start.current_problem()
        notes = self._problems.mesh_warnings(problem)
        if setup.mesh.drawn and not asked and (solution.error_estimate or 0) > DOUBTFUL:
            notes.append(
                f"The error estimate is {solution.error_estimate:.0e}. "
                "Give a tolerance to have the mesh refined."
            )
        if solution.error_estimate is None and (asked or estimate):
            notes.append("There is no error estimate for this solve, so no tolerance is assured.")
        if sensitivities:
            numbers = varying_inputs(case, with_shape=setup.mesh.name == "graded")
            names = among(numbers, sensitivities)
            solution.sensitivities = problem.sensitivities(solution, case, names)
            notes.append(NO_ADJOINT * (solution.sensitivities is None))
        if case.yield_stress and estimate and not setup.stick_slip:
            notes.append(_try_smaller_regularisation(problem, case, solution))
        if not setup.stick_slip:
            precision = max(tolerance or 0, solution.error_estimate or 1e-3, DEFAULT_TOLERANCE)
            notes.append(truncation_warning(solution, case, precision))
        found = replace(case, mean_speed=solution.mean_speed) if case.pressure_drop else case
        solution.analyst = self._problems.stability_analysis(found, problem)
        notes += [*solution.warnings, *validity_warnings(solution, case, stability)]
        solution.warnings = [note for note in notes if note]
        return solution

    def swell_near(self, case: Case, tolerance: float | None, inputs: Mapping[str, float]) -> float:
        """The swell ratio at other `inputs`, from the last solution, which stays the last."""
        other = self.prepared(with_inputs(case, inputs))
        with self.start.restored():
            if other.is_elastic:
                self.start.begin(other, tolerance)
                return ElasticRefinement(self.start, True, keeps_mesh=True).solve().swell_ratio
            return self.solve(other, tolerance, estimate=True, stability=False).swell_ratio


def _try_smaller_regularisation(
    problem: Extrusion, case: Case, solution: SwellSolution
) -> str | None:
    """Give `solution` its `regularisation_effect`, on the same mesh. Returns any warning."""
    sharper_case = sharpened(case, solution.mean_speed)
    try:
        with problem.only_continuing():
            sharper = problem.solve_case(sharper_case, solution, {})
    except SolverError:
        return "A smaller regularisation did not converge, so its effect is unknown."
    solution.regularisation_effect = sharper.swell_ratio - solution.swell_ratio
    return rate_warning(sharper_case, solution, sharper) if case.pressure_drop else None
