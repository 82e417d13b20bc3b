"""The fields in which a fluid remembers how it was deformed."""

import ufl
from numpy.typing import ArrayLike

from .carried import Boundary, CarriedField, Transport
from .equations import Flow
from .numbers import Form

MEMORY = "memory"


class Memory(CarriedField):
    """time D(memory)/Dt = source, by the upwind discontinuous Galerkin method."""

    name = MEMORY
    continuous = False

    def __init__(self, size: int) -> None:
        vars(self)["size"] = size

    def numbers(self) -> dict[str, float]:
        return {}  # they are the fluid's

    def terms(self, flow: Flow, own: Transport) -> Form:
        time, source = flow.fluid.evolution(flow.gradient, own.value)
        return ufl.inner(time * own.rate - source, own.test) * flow.frame.dx + own.upwinding(time)

    def at_boundary(self, boundary: Boundary) -> ArrayLike | None:
        return boundary.memory
