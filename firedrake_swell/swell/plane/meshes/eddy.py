"""The eddy ahead of a strongly elastic liquid's lip, foreseen from the flow in the land."""

from typing import NamedTuple

from ...case import Case
from ..developed_flow import land_flow


class Eddy(NamedTuple):
    """Its `length` in half-gaps, or zero if it needs no cells of its own; and its share of the
    typical `speed`.
    """

    length: float
    speed: float


# By the least recoverable shear. They are from the LDPE, and few, so that a sweep keeps its mesh.
EDDIES = {0: Eddy(0, 0.06), 6: Eddy(2, 0.06), 14: Eddy(6, 0.2)}


def eddy_of(case: Case) -> Eddy:
    shear = land_flow(case).recoverable_shear if case.is_elastic else 0
    return EDDIES[max((least for least in EDDIES if least < shear), default=0)]
