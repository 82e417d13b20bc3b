"""Dilute solutions, whose molecules can be stretched only so far."""

from dataclasses import dataclass
from typing import Annotated

from ..log_conformation import Relaxation
from ..numbers import Expr
from ..parameters import Parameter
from .catalogue import register_fluid
from .viscoelastic import Viscoelastic


@register_fluid("fene-p")
@dataclass(frozen=True)
class FeneP(Viscoelastic):
    """Peterlin's dumbbells: both the stress and the relaxation are (f c - I)/Wi.

    The spring stiffens as f = (L^2 - 3)/(L^2 - tr c).

    Parameters
    ----------
    weissenberg, solvent_fraction, modes
        As for `Viscoelastic`.
    max_trace
        L^2, which tr c cannot reach. At rest that is 3.

    Examples
    --------
    >>> FeneP(weissenberg=1, max_trace=50).spring(0)[0]
    1.0
    """

    max_trace: Annotated[
        float, Parameter("L^2, the limit of the conformation's trace", 4, typical=(10, 1e4))
    ] = 100.0

    def spring(self, extension: Expr) -> tuple[Expr, Expr]:
        slack = 1 / (self.max_trace - 3 - extension)
        return (self.max_trace - 3) * slack, slack

    def relaxation(self, extension: Expr, squares: Expr) -> Relaxation:
        stiffness, slack = self.spring(extension)
        return Relaxation(linear=stiffness, trace=slack)
