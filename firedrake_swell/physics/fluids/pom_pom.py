"""Branched melts, which thin in shear and harden in extension."""

import math
from dataclasses import dataclass
from typing import Annotated

from ..log_conformation import Relaxation
from ..numbers import Expr
from ..parameters import Parameter
from .catalogue import register_fluid
from .viscoelastic import MOBILITY, Viscoelastic


@register_fluid("xpp")
@dataclass(frozen=True)
class ExtendedPomPom(Viscoelastic):
    """The single equation of Verbeeten, Peters and Baaijens, J. Rheol. 45 (2001).

    With E = c - I, it relaxes as F c - I + alpha E^2. The backbone's stretch is S = sqrt(tr c/3),
    and F = 2 r exp(2 (S - 1)/q) (1 - 1/S) + (1 - alpha tr(E^2)/3)/S^2.

    Parameters
    ----------
    weissenberg, solvent_fraction, modes
        As for `Viscoelastic`. Wi has the time in which the backbone loses its orientation.
    arms
        q, at each end of the backbone. More arms let it stretch further.
    time_ratio
        r, the time of orientation over that of stretch.
    mobility
        alpha, which gives a second normal stress difference.

    Examples
    --------
    >>> ExtendedPomPom(weissenberg=1, arms=5).name
    'xpp'
    """

    arms: Annotated[
        float, Parameter("q, the arms at each end of a molecule", 1, typical=(1, 30))
    ] = 2.0
    time_ratio: Annotated[
        float, Parameter("time of orientation over time of stretch", 1, typical=(1.2, 12))
    ] = 3.0
    mobility: Annotated[float, MOBILITY] = 0.0

    def relaxation(self, extension: Expr, squares: Expr) -> Relaxation:
        squared = 1 + extension / 3
        backbone = squared**0.5
        retraction = 2 * self.time_ratio * math.e ** (2 * (backbone - 1) / self.arms)
        # F - 1, with the extension taken out as a factor, so that Wi may be zero.
        of_trace = (retraction / (squared + backbone) - 1 / squared) / 3
        of_squares = -self.mobility / (3 * squared)
        rate = 1 + of_trace * extension + of_squares * squares
        return Relaxation(rate, self.mobility, of_trace, of_squares)
