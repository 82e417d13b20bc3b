"""A Carreau liquid that stands in for an elastic one, in an inverse extrusion behind an entry.

A taper's cells are strained as the die moves, and an elastic liquid's Newton steps fail in them.
Forward runs with the real liquid correct the die for what the stand-in lacks.
"""

import math
from dataclasses import replace

import numpy as np
from scipy.optimize import brentq

from ...errors import SolverError
from ...physics.fluids import Carreau, Newtonian
from ...results.extrudate import SwellSolution
from ...sections.channel.land import Land
from ...sections.section import Section
from ..case import Case
from ..profile.measures import ConvergedJet
from ..profile.planning import ELASTIC_TOLERANCE
from ..profile.steady import ProfileSolver
from .balancing.balancer import Balancer
from .inverse_extrusion import InverseExtrusion

LEAST_THINNING, LEAST_INDEX = 0.02, 0.2


class StandInExtrusion:
    """Finds the `die` for a molten `target` of an elastic liquid, as `InverseExtrusion` does.

    A free jet's further swell is taken out by scaling that die.
    """

    most_corrections = 4

    def __init__(
        self, target: Section, wanted: ProfileSolver, case: Case, balancer: Balancer | None
    ) -> None:
        plain = inelastic(case, wanted.meshes.gap)
        self._inverse = InverseExtrusion(target, wanted, plain, ELASTIC_TOLERANCE, balancer)
        self.target, self.notes, self._scale = target, self._inverse.notes, 1.0
        self._case, self._designs_land = case, balancer is not None
        self._follow_inverse()

    def correct_for(
        self, forward: SwellSolution, jet: ConvergedJet, reshapes: bool, rebalances: bool
    ) -> None:
        assert forward.extrudate is not None
        if not self._inverse.most_corrections:
            raise SolverError("The inverse extrusion cannot be corrected.")
        scale, factor = self._scale, math.sqrt(self.target.area / forward.extrudate.area)
        factor = factor if reshapes and not self._case.draw_ratio else 1.0
        flow = self._inverse.flow_given(jet)
        if flow.places is not None:
            flow = flow._replace(places=self._scaled(flow.places, 1 / scale))
        extrudate = forward.extrudate.scaled(factor) if reshapes else None
        self._inverse.solve_for(extrudate, flow if rebalances else None)
        self._scale *= factor
        self._follow_inverse()

    def _follow_inverse(self) -> None:
        self.die, land = self._inverse.die.scaled(self._scale), self._inverse.case.die.land
        if self._designs_land and isinstance(land, Land):
            rows = np.column_stack([self._scaled(land.places, self._scale), land.lengths])
            land = Land(rows, land.unit)
        self.case = self._case.with_land(land)

    def _scaled(self, points: np.ndarray, factor: float) -> np.ndarray:
        return self._inverse.die.centroid + factor * (points - self._inverse.die.centroid)


def inelastic(case: Case, gap: float) -> Case:
    """The case with that liquid. It has the same viscosity and slope at a slit's wall rate."""
    rates = 3 * case.mean_speed / gap * np.array([1, 1.1])
    logs = np.log(case.fluid.simple_shear(rates).shear_stress / rates)
    thinning = float(logs[0] - logs[1]) / math.log(1.1)
    if thinning < LEAST_THINNING:
        return replace(case, fluid=Newtonian())

    def miss(log_square: float) -> float:
        square = math.exp(log_square)
        return (1 + 1 / square) * math.log1p(square) / 2 - float(
            np.clip(-logs[0] / thinning, 0.6, 9)
        )

    square = math.exp(brentq(miss, -5, 30))
    index = max(1 - thinning * (1 + 1 / square), LEAST_INDEX)
    return replace(case, fluid=Carreau(math.sqrt(square) / float(rates[0]), index))
