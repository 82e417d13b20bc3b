"""The design of a slit, round or annular die: its size, at the same flow rate.

A take-up fixes the die's area. Only a tube then has a size left to find, which is its mandrel's.
"""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import SolverError
from ...results.extrudate import SwellSolution
from ...solvers.nonlinear.anderson import Anderson
from ..case import Case
from ..plane.meshes.discretisation import DEFAULT_TOLERANCE
from ..rescaling import Resizing
from .balancing.request import Balancing

log = logging.getLogger(__name__)

MOST_DIES = 15  # the secants need four or five, so this only ends a hopeless search
LONGEST_STEP = 0.5  # in the logarithm of a size


class PlaneDesigner:
    """A `Designer`, by Anderson's secant method on the logarithms of the die's radii."""

    def design(
        self,
        case: Case,
        tolerance: float | None,
        corner_radius: float | None,
        solve: Callable[[Case], SwellSolution],
        balancing: Balancing | None = None,
    ) -> SwellSolution:
        """Find the die by Anderson iteration. The solution is in that die's H and U."""
        precision = tolerance or DEFAULT_TOLERANCE
        bore, mixing = case.die.inner_radius, Anderson(2)
        shrinkage = case.shrinkage.across
        wanted = np.array([1, bore] if bore else [1.0]) / shrinkage
        guess, best = _logarithms(wanted), None
        for _ in range(MOST_DIES):
            radii = _radii(guess := _drawn_down(case, guess, wanted))
            try:
                solution = solve(_for_die(case, radii))
            except SolverError:
                if best is None:
                    raise
                break
            swells = np.array([solution.swell_ratio, solution.inner_swell][: len(radii)])
            area = Resizing.of(case, *radii).area
            solution = replace(
                solution,
                die_width=float(radii[0]) if case.die.symmetry == "round" else 1 / shrinkage,
                die_height=float(radii[0]),
                die_area=area,
                die_inner_radius=float(radii[1] / bore) if bore else None,
                mismatch=shrinkage * float(np.abs(radii * swells - wanted).max()),
            )
            log.info(
                "a die of %.5f times the target's size misses it by %.1e",
                radii[0],
                solution.mismatch,
            )
            best = min(best or solution, solution, key=lambda found: found.mismatch or 0)
            if (solution.mismatch or 0) < max(precision, solution.error_estimate or 0) / 4:
                return solution
            if case.draw_ratio and not bore:  # nothing is left to choose
                break
            misses = _logarithms(wanted) - _logarithms(radii * swells)
            misses[0] *= not case.draw_ratio
            step = mixing.next(guess, misses) - guess
            guess = guess + np.clip(step, -LONGEST_STEP, LONGEST_STEP)
        assert best is not None
        if not best.attained:
            best.warnings.append(
                "No die was found that gives the target. This is the nearest: its extrudate is "
                f"{case.units.length(best.mismatch or 0, 2)} off."
            )
        return best


def _drawn_down(case: Case, guess: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """The `guess`, at the size that any take-up needs to draw it down to the radii `wanted`."""
    if not case.draw_ratio:
        return guess
    areas = [Resizing.of(case, *radii).area for radii in (wanted, _radii(guess))]
    growth = np.log(case.draw_ratio * areas[0] / areas[1])
    return guess + np.eye(len(guess))[0] * growth / (2 if case.die.symmetry == "round" else 1)


def _logarithms(radii: np.ndarray) -> np.ndarray:
    """The unknowns: the logarithms of the outer radius, and of a tube's wall over its bore."""
    return np.log([radii[0], *(radii[0] / radii[1:] - 1)])


def _radii(logarithms: np.ndarray) -> np.ndarray:
    outer, *wall = np.exp(logarithms)
    return np.array([outer, *(outer / (1 + share) for share in wall)])


def _for_die(case: Case, radii: np.ndarray) -> Case:
    """The same liquid, flow rate and lengths, in the die's own H and U."""
    resized = Resizing.of(case, *radii).applied_to(case)
    return resized.changed(inner_radius=float(radii[1] / radii[0])) if len(radii) > 1 else resized
