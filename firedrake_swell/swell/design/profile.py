"""The design of a profile die: one is found, which a forward run checks and may correct."""

import logging
import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Protocol, cast

import numpy as np

from ...die.profile.mesher import place_in
from ...errors import InputError, SolverError
from ...results.extrudate import ATTAINED, BALANCED, SwellSolution
from ...sections.section import Section
from ..case import Case
from ..profile.measures import ConvergedJet
from ..profile.steady import ProfileSolver
from .balancing.balancer import Balancer
from .balancing.request import Balancing
from .forward_correction import ForwardCorrection
from .inelastic_stand_in import StandInExtrusion
from .inverse_extrusion import InverseExtrusion

log = logging.getLogger(__name__)

# A die is corrected until its mismatch and its imbalance are this share of what is allowed, or
# until a correction leaves more than this share of them.
CLOSE, LITTLE_GAIN = 0.8, 0.85
ROUGH = 0.2  # a tolerance that an elastic liquid's first mesh meets

Checked = tuple[SwellSolution, ConvergedJet | None]


class DieFinder(Protocol):
    """Has a `die` and its `case` for a molten `target`, and any `notes` to warn of."""

    target: Section
    die: Section
    case: Case
    notes: list[str]

    @property
    def most_corrections(self) -> int:
        """How often `correct_for` is worth calling."""

    def correct_for(
        self, forward: SwellSolution, jet: ConvergedJet, reshapes: bool, rebalances: bool
    ) -> None:
        """Take a better section if it `reshapes`, and a better land if it `rebalances`."""


class ProfileDesigner:
    """A `Designer`, for the product that is the section of `wanted`."""

    def __init__(self, wanted: ProfileSolver) -> None:
        self._wanted = wanted

    def design(
        self,
        case: Case,
        tolerance: float | None,
        corner_radius: float | None,
        solve: Callable[[Case], SwellSolution],
        balancing: Balancing | None = None,
    ) -> SwellSolution:
        """The forward run on the die that is found, in the target's H and U.

        `corner_radius` is in the drawing's unit.
        """
        wanted, target = self._wanted, self._wanted.section
        if corner_radius:
            target.rounded(corner_radius)  # a die is thinner still, so refuse one too large now
        across, along = case.shrinkage
        molten, case = target.scaled(1 / across), replace(case, mean_speed=case.mean_speed / along)
        size, comm = wanted.meshes.placement.size, wanted.setup.comm
        balancer = balancing and Balancer(molten, size, case, balancing.shortest_land, comm)
        active = balancer if balancer and balancer.is_needed else None
        try:
            best = self._best(
                self._finder(molten, case, tolerance, active), tolerance, corner_radius, active
            )
        except SolverError as error:
            if fault := active and active.foreseen_fault():
                raise SolverError(f"{fault} That is by lubrication theory. {error}") from None
            raise
        if balancer:
            best = balancer.reported(best)
        if not best.attained:
            kind = f"with corners of radius {corner_radius:g} " if corner_radius else ""
            where = place_in(target, _furthest(best, target)[1])
            best.warnings.append(
                f"No die {kind}was found that gives the target. This is the nearest: its extrudate "
                f"is {wanted.meshes.length(best.mismatch or 0)} off, near {where}."
            )
        return best

    def _finder(
        self, target: Section, case: Case, tolerance: float | None, balancer: Balancer | None
    ) -> DieFinder:
        meshes, varies = self._wanted.meshes, bool(balancer or case.die.land)
        if varies and meshes.has_long_walls and (meshes.is_wide_or_hollow or case.is_elastic):
            return ForwardCorrection(target, self._wanted, case, balancer)
        if case.is_elastic and (balancer or not case.die.channel().is_straight):
            return StandInExtrusion(target, self._wanted, case, balancer)
        inverse = InverseExtrusion(target, self._wanted, case, tolerance, balancer)
        if varies and not inverse.has_converged:  # a thin wall may bend
            log.info("the inverse extrusion did not converge, so forward runs are to find the die")
            return ForwardCorrection(target, self._wanted, case, balancer)
        return inverse

    def _best(
        self,
        finder: DieFinder,
        tolerance: float | None,
        radius: float | None,
        balancer: Balancer | None,
    ) -> SwellSolution:
        """The forward run on the best die, whose corners have that `radius`."""
        most, is_direct = finder.most_corrections, isinstance(finder, InverseExtrusion)
        if finder.case.is_elastic and not is_direct and (tolerance or 0) < ROUGH:
            # Most of the corrections need only the first mesh.
            self._corrected(finder, partial(self._checked, finder, ROUGH, radius), balancer, most)
            most = 1
        # A land that steps is resolved slowly, so its check goes as far as the user's run would.
        check = partial(self._checked, finder, tolerance, radius, refines=bool(balancer))
        return self._corrected(finder, check, balancer, most)

    def _corrected(
        self, finder: DieFinder, check: Callable[[], Checked], balancer: Balancer | None, most: int
    ) -> SwellSolution:
        """The best of the forward runs, each of which corrects the die for the next."""

        def shortfalls(solution: SwellSolution) -> tuple[float, float]:
            uneven = balancer.shortfall(solution) if balancer else 0.0
            return (solution.mismatch or 0) / ATTAINED, uneven

        def rank(solution: SwellSolution) -> tuple[bool, float]:
            uneven = bool(balancer) and (solution.imbalance or 0) > BALANCED
            return uneven, math.hypot(*shortfalls(solution))

        last, jet = check()
        best, off_before, uneven_before = last, math.inf, math.inf
        for _ in range(most):
            off, uneven = shortfalls(last)
            reshapes = CLOSE / 2 < off < LITTLE_GAIN * off_before
            rebalances = CLOSE / 2 < uneven < LITTLE_GAIN * uneven_before or rank(last)[0]
            if jet is None or max(reshapes * off, rebalances * uneven) < CLOSE:
                break
            die, uneven_before = finder.die, math.inf if reshapes else uneven
            miss = self._wanted.meshes.length(last.mismatch or 0)
            balance = f" and has an imbalance of {last.imbalance:.2f}" if balancer else ""
            log.info("correcting that die, whose extrudate is %s off%s", miss, balance)
            try:
                finder.correct_for(last, jet, reshapes, rebalances)
                last, jet = check()
            except (InputError, SolverError) as error:
                log.info("%s The die before is kept", error)
                break
            best = min(best, last, key=rank)
            if not reshapes or finder.die is not die:  # a finder may put off its reshaping
                off_before = reshapes * off
        return best

    def _checked(
        self,
        finder: DieFinder,
        tolerance: float | None,
        corner_radius: float | None,
        refines: bool = False,
    ) -> Checked:
        """The forward run on the present die. If it `refines`, it may go beyond its second mesh."""
        case = finder.case  # with the molten target's speed
        target, size = self._wanted.section, self._wanted.meshes.placement.size
        die = finder.die.rounded(corner_radius) if corner_radius else finder.die
        log.info("checking that die by a forward run")
        forward = replace(
            case,
            mean_speed=case.mean_speed * finder.target.area / die.area,
            draw_ratio=case.draw_ratio and case.mean_speed,
        )
        try:
            check = ProfileSolver(die, self._wanted.setup, size, case.die.channel(die, size))
            solution = check.solve(forward, tolerance, refines=refines)
        except InputError as error:
            raise SolverError(f"A die was found, but cannot be checked. {error}") from None
        except SolverError as error:  # a coarser mesh's check is better than none
            solution = cast(SwellSolution, error.last_solution)
            wanted = forward.inputs().get("weissenberg")
            if tolerance or not solution or solution.inputs.get("weissenberg") != wanted:
                raise
            solution.warnings.insert(0, str(error))
        assert solution.profile is not None
        drawn = {"draw_ratio": case.draw_ratio} if case.draw_ratio else {}
        solution = replace(
            solution,
            profile=replace(solution.profile, target=target, state=None),
            die_width=die.width / target.width,
            die_height=die.height / target.height,
            die_area=die.area / target.area,
            mismatch=_furthest(solution, target)[0] / size,
            inputs=solution.inputs | drawn | {"corner_radius": corner_radius},
            warnings=[*target.notes, *finder.notes, *solution.warnings],
        )
        return solution, check.jet


def _furthest(solution: SwellSolution, target: Section) -> tuple[float, np.ndarray]:
    """The largest distance between the product and the `target`, and its place."""
    product = solution.product
    assert product is not None
    return max(product.furthest_from(target), target.furthest_from(product), key=lambda f: f[0])
