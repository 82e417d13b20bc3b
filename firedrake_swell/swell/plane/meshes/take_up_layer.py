"""The boundary layer before a take-up, by thin-filament theory."""

import math

import numpy as np

from ...case import Case


def take_up_layer(case: Case) -> float | None:
    """The length within which the jet gains its speed, if that is a small part of the jet.

    Inertia confines it to 3 mu/(rho V). A viscosity that thins with the index n confines it to
    L m/(D^m - 1), with m = 1/n - 1. A tube's wall bends to meet the take-up, over the geometric
    mean of its radius and its thickness. Sizes come in powers of four, so that a sweep seldom
    needs a new mesh, and are no less than about the jet's own thickness.
    """
    length, speed = case.die.jet_length, case.draw_ratio or 1
    layer, ratio = 3 / (case.reynolds * speed or 1e-300), speed / case.mean_speed
    if not case.fluid.has_conformation and ratio > 1:
        rates = np.geomspace(case.mean_speed / length, speed / case.die.half_gap, 12)
        stresses = case.fluid.simple_shear(rates).shear_stress
        index = float((np.diff(np.log(stresses)) / np.diff(np.log(rates))).min())
        power = 1 / min(max(index, 0.05), 0.99) - 1
        layer = min(layer, length * power / math.expm1(power * math.log(ratio)))
    layer = max(layer, case.die.half_gap / 4)
    if case.die.is_annular:
        layer = min(layer, math.sqrt(case.die.half_gap))
    return 4.0 ** round(math.log(layer, 4)) if layer < length / 8 else None
