"""The two kinds of die, the interface to which both answer, and the choice between them.

Nothing here imports Firedrake until solvers are asked for, so the command can refuse a case early.
"""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, Protocol

from .. import checks
from ..die.shape import Die
from ..errors import InputError
from .case import Case
from .design.balancing.request import Balancing
from .varying_inputs import Wanted

if TYPE_CHECKING:
    from firedrake.petsc import PETSc

    from ..results.extrudate import SwellSolution
    from .plane.time_stepping import TimeStepper
    from .setup import Setup


class SteadySolver(Protocol):
    """Finds steady jets, each from the last where it can."""

    def prepared(self, case: Case) -> Case:
        """The case with its jet's length and likely speed. Refuses one that cannot be solved."""

    def solve(
        self,
        case: Case,
        tolerance: float | None,
        estimate: bool,
        stability: bool,
        initial: "SwellSolution | None",
        callback: Callable[["SwellSolution"], object] | None,
        sensitivities: Wanted,
    ) -> "SwellSolution":
        """Solve for `ExtrudateSwell.solve`, without gathering or giving warnings."""

    def swell_near(self, case: Case, tolerance: float | None, inputs: Mapping[str, float]) -> float:
        """The swell ratio at other `inputs`, once `case` was solved with its sensitivities."""

    def snes(self, case: Case) -> "PETSc.SNES":
        """The PETSc solver with which the next solve begins."""


class Designer(Protocol):
    """Finds the die whose extrudate has the shape of the case's die."""

    def design(
        self,
        case: Case,
        tolerance: float | None,
        corner_radius: float | None,
        solve: Callable[[Case], "SwellSolution"],
        balancing: Balancing | None = None,
    ) -> "SwellSolution":
        """Design for `ExtrudateSwell.design`. `solve` runs another die of this kind forwards."""


class Solvers(NamedTuple):
    """The parts of an `ExtrudateSwell`. A kind of die with no `stepper` is steady only."""

    steady: SteadySolver
    stepper: "TimeStepper | None"
    designer: Designer


class DieKind(Protocol):
    """What the rest of the package needs to know of a kind of die."""

    solves_quickly: bool
    """Whether one rank suffices for a solve, and a second solve costs little."""

    designs_outline: bool
    """Whether a design is an outline, in the target's H and U, or a size with scales of its own."""

    def check(self, case: Case, mesh: str, stick_slip: bool) -> None:
        """Refuse what this kind of die cannot take."""

    def check_method(self, method: str, stability: bool = False) -> None:
        """Refuse a way of solving that it lacks."""

    def solvers(self, die: Die, setup: "Setup") -> Solvers:
        """The solvers for every die with the same section as `die`, or with none."""


class PlaneDies:
    """Slit, round and annular dies, whose flow is solved for in one plane."""

    solves_quickly, designs_outline = True, False

    def check(self, case: Case, mesh: str, stick_slip: bool) -> None:
        if stick_slip and (case.draw_ratio or case.inner_pressure):
            given = "a take-up" if case.draw_ratio else "an inner pressure"
            raise InputError(f"Stick-slip flow has a flat surface, so it cannot take {given}.")

    def check_method(self, method: str, stability: bool = False) -> None:
        pass

    def solvers(self, die: Die, setup: "Setup") -> Solvers:
        from .design.plane import PlaneDesigner
        from .plane.problems import Problems
        from .plane.steady.solver import PlaneSolver
        from .plane.time_stepping import TimeStepper

        problems = Problems(setup)
        return Solvers(PlaneSolver(problems), TimeStepper(problems), PlaneDesigner())


class Profiles:
    """Dies of any section, whose flow is solved for in three dimensions."""

    solves_quickly, designs_outline = False, True

    def check(self, case: Case, mesh: str, stick_slip: bool) -> None:
        if mesh != "graded":
            raise InputError(f"A profile has a mesh of its own, and cannot take the mesh {mesh}.")
        if case.outflow == "open":
            raise InputError("A profile's jet ends free of stress, and not in the open outflow.")
        if stick_slip:
            raise InputError("Stick-slip flow cannot be used with a profile.")
        case.die.channel()  # it refuses a land or an entry that does not fit

    def check_method(self, method: str, stability: bool = False) -> None:
        if method != "steady":
            raise InputError(
                f"A profile is solved for its steady jet, and cannot use the {method} method."
            )
        if stability:
            raise InputError("The stability of a profile cannot be found.")

    def solvers(self, die: Die, setup: "Setup") -> Solvers:
        from .design.profile import ProfileDesigner
        from .profile.steady import ProfileSolver

        section: Any = die.section
        steady = ProfileSolver(section, setup, channel=die.channel())
        return Solvers(steady, None, ProfileDesigner(steady))


def kind_of(die: Die) -> DieKind:
    return Profiles() if die.is_profile else PlaneDies()


def check_design(
    case: Case,
    mesh: str,
    stick_slip: bool,
    corner_radius: object,
    balance: bool = False,
    shortest_land: float | None = None,
) -> None:
    """Refuse what no design can take."""
    if shortest_land is not None and not balance:
        raise InputError("A shortest land applies only to a balanced design. Add --balance.")
    if balance and not kind_of(case.die).designs_outline:
        raise InputError("Only a profile has walls to balance. Give its --section.")
    if balance and case.die.land:
        raise InputError("A balanced design finds the land's lengths, so it cannot take a --land.")
    if shortest_land is not None:
        checks.number("shortest land", shortest_land, checks.MIN_LENGTH, positive=True)
        if shortest_land >= case.die.length:
            raise InputError(
                f"The shortest land, {shortest_land:.3g} H, must be shorter than the die's length, "
                f"{case.die.length:.3g} H."
            )
    if case.draw_ratio and case.pressure_drop:
        raise InputError(
            "A design cannot take a take-up together with a pressure drop. Give the line's speed."
        )
    if stick_slip:
        raise InputError("Stick-slip flow does not swell, so it has no die to design.")
    if mesh != "graded":
        raise InputError(f"A design changes the die, and so cannot take the mesh {mesh}.")
    if corner_radius and not kind_of(case.die).designs_outline:
        raise InputError("A corner radius applies only to the design of a profile.")
