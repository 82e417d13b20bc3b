"""Time-temperature superposition: the shift that brings several isotherms onto one curve."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...errors import InputError
from ...physics.shift import GAS_CONSTANT, Shift
from ...temperatures import from_kelvin
from .least_squares import NEAR_BEST, Fit, Points, minimised

ARRHENIUS, WLF, EXPONENTIAL = LAWS = ("arrhenius", "wlf", "exponential")
SHIFT_UNITS = {
    "activation_energy": "J/mol",
    "wlf_c1": "",
    "wlf_c2": "K",
    "thermal_sensitivity": "1/K",
}
APART = 2.0  # kelvin: closer temperatures are the drift of one
FEWEST = 3  # points at a temperature
# A shift that changes the viscosity by less than this share for each kelvin is none: even water's
# is twenty times as large. The curves were shifted already.
NO_SHIFT = 1e-3


def isotherms(kelvins: np.ndarray) -> list[np.ndarray]:
    """The indices of the points at each temperature, the coldest first."""
    order = np.argsort(kelvins)[: np.isfinite(kelvins).sum()]
    groups = np.split(order, np.flatnonzero(np.diff(kelvins[order]) > APART) + 1)
    return [group for group in groups if len(group) >= FEWEST]


def fit_with_any_shift(
    points: Points, fit_curve: Callable[[Points], Fit], law: str | None
) -> tuple[Fit, str | None]:
    """A curve, with a shift if the points are at several temperatures; and that shift's law."""
    groups = isotherms(points.kelvins)
    if len(groups) > 1:
        if np.isnan(points.kelvins).any():
            raise InputError("Only some of the tests have a temperature. Give --temperatures.")
        first = next((group for group in groups if 0 in group), groups[0])
        origin = round(points.kelvins[first].mean() - 0.05, 1) + 0.05  # a tenth of a °C
        fit, law = fit_superposed(points.thinned(), fit_curve, law, origin)
        if fit.shift and fit.shift.sensitivity > NO_SHIFT:
            return fit, law
    elif law:
        raise InputError(
            "--shift needs tests at several temperatures. See --test and --temperatures."
        )
    return fit_curve(points.thinned()), None


def fit_superposed(
    points: Points, fit_curve: Callable[[Points], Fit], law: str | None, origin: float
) -> tuple[Fit, str]:
    """The curve at the temperature `origin`, with its shift; and the name of the shift's law."""
    count = len(isotherms(points.kelvins))
    if law == WLF and count < 3:
        raise InputError(f"The WLF law needs three temperatures, and the tests have {count}.")
    names = [law] if law else [name for name in LAWS if name != WLF or count > 2]
    shift = _first_guess(points, origin)
    for _ in range(2):  # a rough shift may have led to another curve than the right one does
        fit = replace(fit_curve(points.reduced(shift)), shift=shift)
        fits = {name: _together(fit, points, name) for name in names}
        enough = NEAR_BEST * min(fit.scatter for fit in fits.values()) + 1e-4
        name = next(
            n for n in (ARRHENIUS, EXPONENTIAL, WLF) if n in fits and fits[n].scatter <= enough
        )
        fit = fits[name]
        assert fit.shift is not None
        shift = fit.shift
    if shift.sensitivity < -NO_SHIFT:
        raise InputError(
            "The tests are more viscous the hotter they are, so no shift fits them. Check their "
            "temperatures, or choose one with --test."
        )
    return fit, name


def shift_numbers(shift: Shift, law: str) -> dict[str, float]:
    """A shift's numbers in SI, under the keys of a case file."""
    if law == ARRHENIUS:
        return {"activation_energy": shift.sensitivity * GAS_CONSTANT * shift.origin**2}
    if law == WLF:
        c1 = shift.sensitivity / shift.curvature / math.log(10)
        return {"wlf_c1": c1, "wlf_c2": 1 / shift.curvature}
    return {"thermal_sensitivity": shift.sensitivity}


def celsius(kelvin: float) -> str:
    return f"{round(from_kelvin(kelvin, '°C'), 1) + 0.0:g} °C"


def _first_guess(points: Points, origin: float) -> Shift:
    """A first shift, from the horizontal distance between isotherms at equal stress."""
    groups, offsets = isotherms(points.kelvins), [0.0]
    level, place = points.sizes, np.log(points.x)
    for cold, hot in zip(groups, groups[1:], strict=False):
        shared = np.linspace(
            max(level[cold].min(), level[hot].min()), min(level[cold].max(), level[hot].max()), 9
        )
        beside = [np.interp(shared, np.sort(level[g]), np.sort(place[g])) for g in (cold, hot)]
        offsets.append(offsets[-1] + float(np.median(beside[0] - beside[1])))
    unit = Shift(1.0, 1 / origin, origin)
    steps = [unit.logarithm(points.kelvins[group].mean()) for group in groups]
    return unit._replace(sensitivity=float(np.polyfit(steps, offsets, 1)[0]))


def _together(fit: Fit, points: Points, law: str) -> Fit:
    """Adjust the curve and the shift at once."""
    assert fit.shift is not None
    curve, size, origin = fit.curve, len(fit.parameters), fit.shift.origin
    span = float(np.nanmax(np.abs(points.kelvins - origin)))
    pole = 0.9 / max(origin - np.nanmin(points.kelvins), APART)
    start, limits = [fit.shift.sensitivity * span], [(-50.0, 50.0)]
    if law == WLF:
        start, limits = [*start, fit.shift.curvature * span], [*limits, (1e-4 * span, pole * span)]

    def shift_of(values: np.ndarray) -> Shift:
        curvature = {ARRHENIUS: 1 / origin, EXPONENTIAL: 0.0, WLF: values[-1] / span}[law]
        return Shift(float(values[size] / span), float(curvature), origin)

    def misses(values: np.ndarray) -> np.ndarray:
        return Fit(curve, values[:size], shift=shift_of(values)).misses(points).ravel()

    bounds = np.hstack([curve.bounds, np.transpose(limits)])
    values, scatter = minimised(misses, np.append(fit.parameters, start), bounds)
    return Fit(curve, values[:size], scatter, shift_of(values))
