"""The transport equation of the log-conformation, which a solution has as `memory`."""

from dataclasses import replace

import ufl
from numpy.typing import ArrayLike

from .carried import Boundary, CarriedField, Transport
from .equations import Flow
from .numbers import Form

CONFORMATION = "memory"


class ConformationField(CarriedField):
    """time Ds/Dt = source, by the upwind discontinuous Galerkin method.

    It is integrated at its own nodes. The source is then a matter of single points, a node meets
    only those in line with it, and no exponential is taken between nodes, where it would overshoot.
    """

    name = CONFORMATION
    continuous = False

    def __init__(self, size: int) -> None:
        vars(self)["size"] = size

    def numbers(self) -> dict[str, float]:
        return {}  # they are the fluid's

    def terms(self, flow: Flow, own: Transport) -> Form:
        time, source = flow.fluid.evolution(flow.felt_gradient, own.value)
        source = source if isinstance(flow.shift, int) else source / flow.shift
        own = replace(own, frame=own.frame.collocated)
        return ufl.inner(time * own.rate - source, own.test) * own.frame.dx + own.upwinding(time)

    def at_boundary(self, boundary: Boundary) -> ArrayLike | None:
        return boundary.memory
