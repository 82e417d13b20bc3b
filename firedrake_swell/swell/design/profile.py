"""The design of a profile die: inverse extrusion, which a forward run checks and may correct."""

import logging
from collections.abc import Callable
from dataclasses import replace
from typing import cast

import numpy as np

from ...die.profile.mesher import place_in
from ...errors import InputError, SolverError
from ...results.extrudate import ATTAINED, SwellSolution
from ...sections.section import Section
from ..case import Case
from ..profile.steady import ProfileSolver
from .inverse_extrusion import InverseExtrusion

log = logging.getLogger(__name__)

# An elastic liquid's die is corrected at most so often: until the mismatch is this share of what
# counts as attained, or until a correction leaves more than this share of it.
MOST_CORRECTIONS, CLOSE, LITTLE_GAIN = 3, 0.8, 0.8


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
    ) -> SwellSolution:
        """The forward run on the die that is found, in the target's H and U.

        `corner_radius` is in the drawing's unit.
        """
        wanted, target = self._wanted, self._wanted.section
        if corner_radius:
            target.rounded(corner_radius)  # a die is thinner still, so refuse one too large now
        across, along = case.shrinkage
        molten, case = target.scaled(1 / across), replace(case, mean_speed=case.mean_speed / along)
        inverse = InverseExtrusion(molten, wanted, case, tolerance)
        best = self._checked(inverse, case, tolerance, corner_radius)
        for _ in range(MOST_CORRECTIONS if inverse.can_be_corrected else 0):
            if (miss := best.mismatch or 0) < CLOSE * ATTAINED or best.extrudate is None:
                break
            log.info("correcting that die, whose extrudate is %s off", wanted.meshes.length(miss))
            try:
                inverse.correct_for(best.extrudate)
                found = self._checked(inverse, case, tolerance, corner_radius)
            except SolverError as error:
                log.info("%s The die before is kept", error)
                break
            best = min(best, found, key=lambda own: own.mismatch or 0)
            if (found.mismatch or 0) > LITTLE_GAIN * miss:
                break
        if not best.attained:
            kind = f"with corners of radius {corner_radius:g} " if corner_radius else ""
            where = place_in(target, _furthest(best, target)[1])
            best.warnings.append(
                f"No die {kind}was found that gives the target. This is the nearest: its extrudate "
                f"is {wanted.meshes.length(best.mismatch or 0)} off, near {where}."
            )
        return best

    def _checked(
        self,
        inverse: InverseExtrusion,
        case: Case,
        tolerance: float | None,
        corner_radius: float | None,
    ) -> SwellSolution:
        """The forward run on the present die. The `case` has the molten target's speed."""
        target, size = self._wanted.section, self._wanted.meshes.placement.size
        die = inverse.die.rounded(corner_radius) if corner_radius else inverse.die
        log.info("checking that die by a forward run")
        forward = replace(
            case,
            mean_speed=case.mean_speed * inverse.target.area / die.area,
            draw_ratio=case.draw_ratio and case.mean_speed,
        )
        try:
            check = ProfileSolver(die, self._wanted.setup, size)
            solution = check.solve(forward, tolerance, refines=False)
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
        return replace(
            solution,
            profile=replace(solution.profile, target=target, state=None),
            die_width=die.width / target.width,
            die_height=die.height / target.height,
            die_area=die.area / target.area,
            mismatch=_furthest(solution, target)[0] / size,
            inputs=solution.inputs | drawn | {"corner_radius": corner_radius},
            warnings=[*target.notes, *inverse.notes, *solution.warnings],
        )


def _furthest(solution: SwellSolution, target: Section) -> tuple[float, np.ndarray]:
    """The largest distance between the product and the `target`, and its place."""
    product = solution.product
    assert product is not None
    return max(product.furthest_from(target), target.furthest_from(product), key=lambda f: f[0])
