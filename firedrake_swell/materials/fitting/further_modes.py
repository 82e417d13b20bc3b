"""Modes that a frequency sweep does not reach, and that another test shows.

Each comes as a first guess. All modes are then fitted to the sweep and that test together.
"""

import numpy as np

from ..readers.measurement import Measurement
from .experiments.start_up import linear_viscosity
from .material import MODULUS, SOLVENT, TIME, Material
from .priors import Prior, near
from .relaxation_spectrum import mode_numbers

HARDENED = 1.4  # over the linear curve: more than any error of a rheometer
STRETCHING = 3  # the Weissenberg number at which a mode hardens in any model
SLOWER_TIME = 0.1  # the deviation of its logarithm
FIRST_SHARE = 0.1  # of the viscosity at rest, for a slower mode


def with_faster_modes(spectrum: Material, rate: float) -> Material:
    """The spectrum up to a shear `rate`, with a mode for each further decade."""
    times, moduli = spectrum.of_modes(TIME), spectrum.of_modes(MODULUS)
    steps = np.arange(1, np.ceil(np.log10(max(times[-1] * rate, 1))) + 1)
    if not len(steps):
        return spectrum
    further = np.append(times, times[-1] / 10**steps), np.append(moduli, moduli[-1] * 2**steps)
    return with_modes(spectrum.changed({}, without=[SOLVENT]), *further)


def with_slower_mode(spectrum: Material, extension: list[Measurement]) -> Material:
    """The spectrum with one more mode, if a test hardens at a rate that stretches no other."""
    times, moduli, rates = spectrum.of_modes(TIME), spectrum.of_modes(MODULUS), []
    for test in extension:
        (time, viscosity, rate), factors = test.rows.T, spectrum.time_factors(test.temperatures)
        linear = 3 * factors * linear_viscosity(spectrum, time / factors)
        if (viscosity / linear)[time * rate > 1].max(initial=0) > HARDENED:
            rates.append(rate[0] * factors[0])
    if times[0] * min(rates, default=np.inf) > 1:
        return spectrum
    slower = STRETCHING / min(rates)
    further = np.append(slower, times), np.append(FIRST_SHARE * spectrum.viscosity / slower, moduli)
    return with_modes(spectrum, *further)


def spectrum_priors(wider: Material, spectrum: Material) -> list[Prior]:
    """What holds the modes of a `wider` spectrum. No test fixes a slower one's time."""
    times, names = wider.of_modes(TIME), np.array(wider.names_by_mode(TIME))
    slower = times > spectrum.of_modes(TIME)[0]
    return [
        near(wider, names[slower].tolist(), SLOWER_TIME)._replace(slack=1 / SLOWER_TIME),
        near(wider, names[~slower].tolist(), 1.0),
        near(wider, wider.names_by_mode(MODULUS), 2.0),
    ]


def with_modes(material: Material, times: np.ndarray, moduli: np.ndarray) -> Material:
    """The material with these modes, which are no fewer than its own."""
    return material.changed(mode_numbers(times, moduli))
