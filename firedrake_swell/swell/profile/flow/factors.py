"""How a profile's flow is factorised: in which precision, and with which shift of its pressure."""

import numpy as np

from ....meshing.prisms.prism import PrismNodes
from ....solvers.linear.complements import Frontal
from ....solvers.linear.multifrontal import Border
from ..memory_budget import MOST_IN_DOUBLE

# The preconditioner's liquid is this compressible, if its factors are in single precision.
# Less would magnify their round-off in the pressure. By trial; half or five times that serves too.
COMPRESSIBLE = 2e-3
LEAKING_LENGTH = 10  # half-gaps of land, beyond which its high pressure needs a stiffer liquid


def frontal_for(layout: PrismNodes, border: Border | None) -> Frontal:
    prism = layout.prism
    if prism.unknowns <= MOST_IN_DOUBLE:
        return Frontal(layout.tree, None, np.float64, border)
    upstream = np.maximum(-prism.planes[layout.slab], 0) / prism.section.half_gap
    compressible = COMPRESSIBLE / (1 + (upstream / LEAKING_LENGTH) ** 2)
    return Frontal(layout.tree, compressible, np.float32, border)
