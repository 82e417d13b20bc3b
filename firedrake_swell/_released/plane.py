"""Released names from when a flow had two dimensions, and no field but the fluid's memory."""

from ..physics.carried import Transport
from ..physics.conformation_transport import ConformationField
from ..physics.equations import Flow, Motion
from ..physics.numbers import Form

DISPLACEMENT = 2


def memory_transport(flow: Flow, motion: Motion, inlets: list[int]) -> Form:
    symbols = flow.memory, flow.memory_test, motion.memory_rate, motion.carrying, flow.inflow_memory
    return ConformationField(flow.fluid.memory_size).terms(
        flow, Transport(flow.frame, *symbols, inlets)
    )
