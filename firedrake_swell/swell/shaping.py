"""Handing a case over to the solver of profiles, or to the search for its die."""

import time
import warnings
from collections.abc import Callable
from typing import TYPE_CHECKING, Any

from .. import checks
from ..errors import InputError, SolverError, SwellWarning
from ..results.extrudate import SwellSolution
from ..solvers.presets import SolverOptions
from .case import Case, check_design
from .design.plane import sized
from .plane.meshes.discretisation import DEFAULT_TOLERANCE
from .plane.time_stepping import Marcher

if TYPE_CHECKING:
    from .profile.steady import ProfileJet


class Shaper(Marcher):
    """Keeps a profile's meshes and its last shape, for as long as its section stays."""

    _choices: tuple[int | None, float | None, int]
    _profiled: "ProfileJet | None" = None

    def _checked(self, case: Case) -> Case:
        if not case.die.is_profile:
            return super()._checked(case)
        if self._meshes.name != "graded":
            raise InputError(
                f"A profile has a mesh of its own, and cannot take the mesh {self._meshes.name}."
            )
        if self._stick_slip:
            raise InputError("Stick-slip flow cannot be used with a profile.")
        return self._profile(case).checked(case)

    def _profile(self, case: Case) -> "ProfileJet":
        from .profile.mesh_levels import Choices  # its libraries are slow to import
        from .profile.steady import ProfileJet

        section: Any = case.die.section
        if self._profiled is None or self._profiled.section is not section:
            options = SolverOptions(*self._solver_options.values())
            self._profiled = ProfileJet(section, Choices(*self._choices), self.comm, options)
        return self._profiled

    def _take(self, case: Case) -> None:
        old, new = self._case, self._checked(case)
        if new.layout != old.layout:
            self._steady = self._transient = self._last = None
        self._case = new

    def _designed(
        self,
        solve: Callable[[float | None], SwellSolution],
        tolerance: float | None,
        corner_radius: float | None,
    ) -> SwellSolution:
        case = self._case
        if tolerance is not None:
            checks.number("tolerance", tolerance, checks.MIN_TOLERANCE, positive=True)
        if corner_radius is not None:
            checks.number("corner radius", corner_radius, 0)
        check_design(case, self._meshes.name, self._stick_slip, corner_radius)
        if case.die.is_profile:
            from .design.profile import designed

            return self._timed(
                lambda: designed(self._profile(case), case, corner_radius, tolerance)
            )

        def solve_case(trial: Case) -> SwellSolution:
            self._take(trial)
            with warnings.catch_warnings(action="ignore", category=SwellWarning):
                return solve(tolerance)

        try:
            return self._timed(lambda: sized(case, solve_case, tolerance or DEFAULT_TOLERANCE))
        finally:
            self._take(case)

    def _timed(self, solve: Callable[[], SwellSolution]) -> SwellSolution:
        started = time.perf_counter()
        try:
            solution = solve()
        except SolverError as error:
            error.last_solution = error.last_solution and self._handed_over(error.last_solution)
            raise
        solution.warnings = self._announce([*solution.warnings])
        solution.solve_seconds = time.perf_counter() - started
        return self._handed_over(solution)
