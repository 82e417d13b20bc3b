"""Pressure-driven flow: the mean speed that gives a pressure drop, by the secant method."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from ...errors import InputError, SolverError
from ...physics.developed import invert
from ..case import Case
from .developed_flow import height_of, land_flow

if TYPE_CHECKING:
    from ...results.extrudate import SwellSolution

TYPICAL_EXIT_CORRECTION = 0.25  # about a round Newtonian die's; it only starts the search
PRESSURE_MISS = 1e-8  # relative; a little above what Newton's method leaves in the pressure
MOST_SOLVES = 25  # the secants need a handful, so this only ends a hopeless search


class SpeedSearch:
    """The search for `case`. `wall` and `mandrel` are straight pieces, as [piece, end, xy]."""

    def __init__(self, case: Case, wall: np.ndarray, mandrel: np.ndarray) -> None:
        assert case.pressure_drop is not None
        self._case = case
        runs = np.abs(np.diff(wall[..., 0]))[:, 0]
        heights = wall[..., 1] - height_of(mandrel, wall[..., 0])
        widening = heights / (1 - (case.die.inner_radius or 0))
        self._head = case.gravity * runs.sum()
        self._push = case.pressure_drop + self._head
        # Rough, for a first guess: a wider part of the die resists as 1/h^3.
        self._length = float(runs @ (widening**-3.0).mean(axis=1))
        self._kinetic = case.reynolds * (1 - widening.max() ** -2.0) / 2
        if self._push <= 0:
            raise InputError(
                f"A pressure drop of {case.pressure_drop:g} cannot lift the liquid through the "
                f"die against gravity, which takes {-self._head:g}."
            )
        # Each piece of wall holds the liquid with the yield stress, over its own height.
        sides = 2 if case.die.symmetry == "round" else 1
        holding = sides * case.yield_stress * float(runs @ (1 / heights).mean(axis=1))
        if self._push <= holding and not case.die.slip:
            raise InputError(
                "The pressure drop cannot overcome the yield stress, so the liquid does not flow. "
                f"That takes more than {(holding - self._head) / case.pressure_drop:.3g} times as "
                "much."
            )

    def likely_speed(self) -> float:
        """A first guess, from the fluid's developed flow."""
        return float(invert(self._likely_push, np.array([self._push]), np.ones(1))[0])

    def solve(self, solve_case: Callable[[Case], "SwellSolution"], speed: float) -> "SwellSolution":
        """Secant steps from `speed`, on logarithmic axes, where a flow curve is nearly straight."""
        nearby = self._likely_push(speed * np.array([1.0, 1.01]))
        slope = math.log(nearby[1] / nearby[0]) / math.log(1.01)
        step = miss = 0.0
        for _ in range(MOST_SOLVES):
            solution = solve_case(replace(self._case, mean_speed=speed, pressure_drop=None))
            share = (solution.pressure_drop + self._head) / self._push
            before, miss = miss, math.log(max(share, 1e-3))
            if abs(miss) <= PRESSURE_MISS:
                solution.inputs["pressure_drop"] = self._case.pressure_drop
                return solution
            if step and (miss - before) / step > 0:
                slope = (miss - before) / step
            step = float(np.clip(-miss / slope, -1, 1))
            speed *= math.exp(step)
        raise SolverError(
            "No steady flow was found at the given pressure drop. The last one tried is kept: it "
            f"has {solution.pressure_drop / (self._push - self._head):.4g} times that drop. Try "
            "giving the flow rate instead.",
            solution,
        )

    def _likely_push(self, speeds: np.ndarray) -> np.ndarray:
        flows = (land_flow(self._case, speed) for speed in speeds)
        viscous = [
            flow.pressure_gradient * self._length + 2 * flow.wall_stress * TYPICAL_EXIT_CORRECTION
            for flow in flows
        ]
        return np.array(viscous) + self._kinetic * speeds**2
