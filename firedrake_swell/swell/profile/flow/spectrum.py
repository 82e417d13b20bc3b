"""The reduction of a relaxation spectrum: modes much faster than the flow are a viscosity."""

import math
from typing import NamedTuple, cast

import numpy as np

from ....physics.fluids.viscoelastic import Viscoelastic
from ....physics.log_conformation import IDENTITY
from ....physics.modes import Mode, mean_weissenberg
from ...case import Case

WALL_RATE = 5  # in mean speeds over the half-gap: about the most, for a liquid that thins
# A mode is lumped only below this Weissenberg number at that rate. Its effect on a swell is then at
# most this share of that number, times its share of the wall's viscosity, by the round and the slit
# die. All such modes together may have no more than the last.
FAST, EFFECT, MOST_EFFECT = 0.2, 0.15, 2e-3


def wall_rate(case: Case, half_gap: float) -> float:
    """About the highest shear rate along the walls of a land."""
    return WALL_RATE * case.mean_speed / half_gap


class Reduction(NamedTuple):
    """The places of the modes that are `kept`, and the `error` in a swell of lumping the rest."""

    kept: list[int]
    error: float

    @staticmethod
    def of(case: Case, half_gap: float) -> "Reduction":
        parts, rate = cast(Viscoelastic, case.fluid).parts(), wall_rate(case, half_gap)
        viscosity = float(case.fluid.simple_shear(np.array([rate])).shear_stress[0]) / rate
        kept, error = sorted(range(len(parts)), key=lambda k: parts[k][1].weissenberg), 0.0
        while len(kept) > 1 and not case.heat:  # a mode that is cooled slows down
            share, mode = parts[kept[0]]
            effect = EFFECT * share / viscosity * mode.weissenberg * rate
            if mode.weissenberg * rate > FAST or error + effect > MOST_EFFECT:
                break
            kept, error = kept[1:], error + effect
        return Reduction(sorted(kept), error)

    def applied_to(self, fluid: Viscoelastic) -> Viscoelastic:
        """The fluid that has the other modes for solvent."""
        if len(self.kept) == len(fluid.parts()):
            return fluid
        tables = [fluid.spectrum()[k] for k in self.kept]
        share = math.fsum(table["share"] for table in tables)
        modes = tuple(Mode(**table | {"share": table["share"] / share}) for table in tables)
        return fluid.with_values(
            modes=modes,
            weissenberg=mean_weissenberg(modes),
            solvent_fraction=1 - share * (1 - fluid.solvent_fraction),
            memory_size=len(IDENTITY) * len(modes),
        )
