"""A viscosity that does not depend on the flow."""

from dataclasses import dataclass

from ... import checks
from ..numbers import Expr
from .base import GeneralisedNewtonian
from .catalogue import register_fluid


@register_fluid("newtonian")
@dataclass(frozen=True)
class Newtonian(GeneralisedNewtonian):
    """Stress = 2 viscosity D.

    Parameters
    ----------
    viscosity
        1 in `ExtrudateSwell`, which is scaled by it. A `FreeSurfaceProblem` may give it in its own
        units, as UFL, or as a function of (x, t) that returns UFL.

    Examples
    --------
    >>> Newtonian(0.02).viscosity_at(100)
    0.02
    """

    viscosity: Expr = 1.0

    def __post_init__(self) -> None:
        if not callable(self.viscosity):  # UFL expressions are callable too
            checks.number("viscosity", self.viscosity, positive=True)

    def viscosity_at(self, shear_rate: Expr) -> Expr:
        return self.viscosity
