"""An elastic stand-in for a viscosity law: the fewest modes that have its flow curve."""

from dataclasses import replace

import numpy as np
from scipy.optimize import nnls

from ...physics.fluids.catalogue import CATALOGUE
from .estimation import Outcome, Stage, fitted
from .further_modes import with_modes
from .least_squares import NEAR_BEST, SERVES
from .material import MODULUS, OF_THE_DIE, SLIP, SOLVENT, TIME, Material
from .nonlinear_fit import Search
from .priors import near
from .relaxation_spectrum import nonlinear_numbers
from .time_temperature_shift import SHIFT_UNITS

MOST_MODES = 8
# How far the logarithms of the modes' numbers may go from an even spectrum. A flow curve leaves the
# slowest time open, which the swells then fix.
TIME_DEVIATION, MODULUS_DEVIATION = 1.0, 3.0
LEAST_SHARE = 0.02  # of the stress: a mode starts with no less


def stand_in_for(law: Outcome, model: str) -> tuple[Material, Search]:
    """The fluid, fitted as the `law` was; and the search that will adjust it to measured swells."""
    rates = np.concatenate([own.rates(law.material) for own in law.stage.experiments])
    enough, found = max(SERVES, NEAR_BEST * law.scatter), []
    for count in range(1, MOST_MODES + 1):
        start = _evenly_spaced(law.material, model, count, rates)
        others = [name for name in start.numbers if name not in start.nonlinear]
        sizes = [*start.names_by_mode(MODULUS), SOLVENT]
        priors = [near(start, start.names_by_mode(TIME), TIME_DEVIATION)]
        priors.append(near(start, sizes, MODULUS_DEVIATION))
        found.append(fitted(start, Stage(others, law.stage.experiments, priors)))
        if found[-1].scatter <= enough:
            break
    enough = max(enough, NEAR_BEST * min(own.scatter for own in found))
    best = next(own for own in found if own.scatter <= enough)
    return best.material, Search(best.stage)


def _evenly_spaced(law: Material, model: str, count: int, measured: np.ndarray) -> Material:
    """Modes whose times span the `measured` rates, with moduli by non-negative least squares."""
    rates = np.geomspace(measured.min(), measured.max(), 40)
    stress = law.stress(rates)
    # No mode is slower than the law's own plateau asks for.
    thinning = stress / rates < 0.8 * stress[0] / rates[0]
    first = rates[max(thinning.argmax() - 4, 0)] if thinning.any() else rates[-1] / 3
    times = 2 / np.geomspace(first, rates[-1], 2 * count + 1)[1::2]
    defaults = nonlinear_numbers(model)
    mode = CATALOGUE[model].build({"weissenberg": 1, "solvent_fraction": 0} | defaults)
    shapes = np.column_stack([mode.simple_shear(np.outer(rates, times)).shear_stress, rates])
    shares = shapes / stress[:, None]
    sizes = np.maximum(nnls(shares, np.ones(len(rates)))[0], LEAST_SHARE / shares.max(axis=0))
    kept = {n: v for n, v in law.numbers.items() if n in (*SLIP, *OF_THE_DIE, *SHIFT_UNITS)}
    numbers = {SOLVENT: float(sizes[-1])} | defaults | kept
    return with_modes(replace(law, model=model, numbers=numbers), times, sizes[:-1])
