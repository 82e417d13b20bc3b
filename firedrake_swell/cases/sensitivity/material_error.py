"""The error in the swell that a fitted fluid's error bars make, and the measurement that cuts it.

The slopes give the direction in which the correlated numbers change the swell most. Where that
change is large, the jet is solved for at both ends of the direction, as in the first-order
reliability method.
"""

import logging
import math
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from ...errors import InputError, SolverError
from ...materials.uncertainty import Uncertainty
from ...physics.fluids.catalogue import CATALOGUE
from ...physics.fluids.viscoelastic import Viscoelastic
from ...physics.modes import key_of

log = logging.getLogger(__name__)

# A slope serves if no number moves by more than the first share, or the swell by less than the
# second. Both are judgements: its error is then about a tenth of an error bar, or negligible.
NARROW, SLIGHT = 0.15, 0.005
NONLINEAR = "a measured swell near this rate (fit --swell), or start-up of extension"
SLOWEST = "a frequency sweep to lower frequencies"
SPECTRUM = "a frequency sweep with more points, or less scatter"
SHIFT = "a test at the melt's own temperature"
WALL = "capillary tests in dies of more diameters, near this wall stress"
FLOW_CURVE = "a flow curve with more points, around this wall shear rate and below it"


class MaterialError(NamedTuple):
    """The swell's `ends`, the `measurement` that would narrow them most, and any `warning`."""

    ends: list[float]
    measurement: str | None
    warning: str | None = None


def material_error(
    uncertainty: Uncertainty,
    slopes: Mapping[str, float],
    swell: float,
    swell_at: Callable[[dict[str, float]], float],
) -> MaterialError:
    """From the `swell`'s `slopes` by the numbers. `swell_at` solves for other values of those."""
    bars, correlations = uncertainty.bars, np.array(uncertainty.correlations, ndmin=2)
    effects = np.array([slopes[name] * bar.value * bar.spread for name, bar in bars.items()])
    if not (len(bars) and (variance := effects @ correlations @ effects) > 0):
        return MaterialError([swell, swell], None)
    direction, ends, warning = correlations @ effects / math.sqrt(variance), [swell], None
    for side in (-1, 1):
        end = {
            n: bar.moved(side * share)
            for (n, bar), share in zip(bars.items(), direction, strict=True)
        }
        steps = {name: math.log(end[name] / bar.value) for name, bar in bars.items()}
        change = sum(slopes[name] * bar.value * steps[name] for name, bar in bars.items())
        ends.append(swell * math.exp(change / swell))
        if max(map(abs, steps.values())) > NARROW and abs(change) > SLIGHT * swell:
            log.info("solving at the %s end of the error bars", "upper" if side > 0 else "lower")
            try:
                ends[-1] = swell_at(end)
            except (SolverError, InputError) as error:
                log.info("that failed: %s", error)
                warning = (
                    "No jet was found at one end of the fluid's error bars, so the material's "
                    "error goes by the slope there, and is rough."
                )
    measurement = _best_measurement(list(bars), effects, correlations)
    return MaterialError([min(ends), max(ends)], measurement, warning)


def _best_measurement(names: list[str], effects: np.ndarray, correlations: np.ndarray) -> str:
    """That which leaves the least variance, once the numbers that it fixes are known."""
    kinds = np.array([_measurement_for(name) for name in names])

    def left(kind: str) -> float:
        known = kinds == kind
        along = (correlations @ effects)[known]
        return -float(
            along @ np.linalg.pinv(correlations[np.ix_(known, known)], 1e-6, True) @ along
        )

    return str(min(dict.fromkeys(kinds), key=left))


def _measurement_for(name: str) -> str:
    key = key_of(name)
    elastic = (entry for entry in CATALOGUE.values() if issubclass(entry.kind, Viscoelastic))
    if key in ("relaxation_time", "modulus", "solvent_viscosity"):
        return SLOWEST if name.endswith(" 1") else SPECTRUM
    if key != "solvent_fraction" and any(key in entry.parameters for entry in elastic):
        return NONLINEAR
    if key.startswith(("wlf_", "activation_", "thermal_")):
        return SHIFT
    return WALL if key.startswith("slip_") else FLOW_CURVE
