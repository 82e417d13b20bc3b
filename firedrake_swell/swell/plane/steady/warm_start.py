"""What one steady solve leaves for the next: a problem on its mesh, and a solution."""

from collections.abc import Iterator
from contextlib import contextmanager

from ....meshing.quads import QuadMesh
from ....results.extrudate import SwellSolution
from ...case import Case
from ..extrusion import Extrusion
from ..meshes.discretisation import elastic_lip_size, needs_spines, outlet_size, thinning_lip_size
from ..meshes.eddy import eddy_of
from ..meshes.thermal_layers import ThermalCells
from ..problems import Problems


class WarmStart:
    """Solves the present `case` on any mesh, each time from the `last` solution.

    `problem` is the one that is kept for the next case, and may have been `refined` for this one.
    """

    case: Case
    tolerance: float | None

    def __init__(self, problems: Problems) -> None:
        self.problems, self.refined = problems, False
        self.problem: Extrusion | None = None
        self.last: SwellSolution | None = None
        self._layout: object = None
        self._meshed_for: object = None
        self._speed_over_guess = 1.0

    def begin(self, case: Case, tolerance: float | None) -> None:
        """Take on a new case. Nothing is kept of one with another die or other conditions."""
        self.case, self.tolerance = case, tolerance
        if (layout := case.layout) != self._layout:
            self._layout, self.problem, self.last = layout, None, None

    @contextmanager
    def restored(self) -> Iterator[None]:
        """Have the solves within leave no trace on the next one."""
        before, problem = dict(vars(self)), self.current_problem()
        state = problem.lower, problem.damping
        try:
            yield
        finally:
            vars(self).update(before)
            problem.lower, problem.damping = state

    def current_problem(self) -> Extrusion:
        """The kept problem if its mesh suits the case, or else one on the first mesh to try."""
        case, tolerance = self.case, self.tolerance
        lip_sizes = elastic_lip_size(case), thinning_lip_size(case, tolerance)
        cells = lip_sizes, outlet_size(case), ThermalCells.for_case(case)
        purpose = tolerance, cells, needs_spines(case), eddy_of(case)
        if self.problem is None or purpose != self._meshed_for:
            self.problem = self.build(*self.problems.meshes.steady(case, tolerance))
            self._meshed_for, self.refined = purpose, False
        return self.problem

    def build(self, quads: QuadMesh, degree: int) -> Extrusion:
        return self.problems.build(self.case, quads, degree, fanned=needs_spines(self.case))

    def solve_on(self, problem: Extrusion) -> SwellSolution:
        """The solution becomes the `last`. A failure leaves that as it is."""
        case, inputs = self.case, self.problems.setup.inputs("steady")

        def solve_case(case: Case) -> SwellSolution:
            self.last = problem.solve_case(case, self.last, inputs | {"tolerance": self.tolerance})
            return self.last

        if case.pressure_drop is None:
            return solve_case(case)
        search = self.problems.speed_search(case)
        solution = search.solve(solve_case, case.mean_speed * self._speed_over_guess)
        self._speed_over_guess = solution.mean_speed / case.mean_speed
        return solution

    def continue_on(self, problem: Extrusion) -> SwellSolution:
        """Do as `solve_on` does, but with no cold start if continuation fails."""
        with problem.only_continuing():
            return self.solve_on(problem)
