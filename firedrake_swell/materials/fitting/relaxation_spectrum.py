"""A relaxation spectrum from a frequency sweep."""

from collections.abc import Iterator

import numpy as np
from scipy.optimize import nnls

from ...errors import InputError
from ...physics.fluids.catalogue import CATALOGUE
from ...physics.modes import of_mode
from .least_squares import NEAR_BEST, SERVES, Fit, Points, best_fit, simplest

MOST_MODES = 20
# Times this far beyond those measured cannot be told apart. A mode that fast is a solvent.
SLOWEST, FASTEST, AS_SOLVENT = 10, 1e-3, 0.02
LINEAR = ("weissenberg", "solvent_fraction")


class Spectrum:
    """Maxwell modes. The parameters are the logarithms of their moduli, and then of their times.

    So every modulus is positive.
    """

    def __init__(self, model: str, count: int, points: Points) -> None:
        self.model, self.count, self._top = model, count, points.x.max()
        times = np.log([FASTEST / self._top, SLOWEST / points.x.min()])
        moduli = points.logs.min() - 20, points.logs.max() + 20
        self.bounds = np.repeat(np.transpose([moduli, times]), count, axis=1)

    def starts(self, points: Points, fewer: Fit | None) -> Iterator[np.ndarray]:
        """Evenly spaced times, and those of the fit with one mode `fewer`, spread anew."""
        fast, slow = -np.log([self._top, points.x.min()])
        choices = [
            np.linspace(fast, slow, 2 * self.count + 1)[1::2],
            np.linspace(fast, slow, self.count),
        ]
        if fewer and self.count > 2:
            old = np.sort(np.split(fewer.parameters, 2)[1])
            choices.append(
                np.interp(np.linspace(1, len(old), self.count), range(1, self.count), old)
            )
        for times in choices:
            shapes = np.concatenate(unit_moduli(np.exp(times), points.x))
            moduli = nnls(shapes / np.exp(points.logs.T.reshape(-1, 1)), np.ones(len(shapes)))[0]
            typical = np.exp(
                points.logs.min(axis=1)[np.abs(np.log(points.x)[:, None] + times).argmin(0)]
            )
            yield np.append(np.log(np.maximum(moduli, 0.01 * typical)), times)

    def logs(self, parameters: np.ndarray, x: np.ndarray) -> np.ndarray:
        moduli, times = np.split(np.exp(parameters), 2)
        return np.log(np.column_stack([shape @ moduli for shape in unit_moduli(times, x)]))

    def slopes(self, parameters: np.ndarray, x: np.ndarray) -> np.ndarray:
        """The derivatives of `logs`, flattened."""
        moduli, times = np.split(np.exp(parameters), 2)
        shapes = unit_moduli(times, x)
        shares = [shape * moduli / (shape @ moduli)[:, None] for shape in shapes]
        rises = 2 - 2 * shapes[0], 1 - 2 * shapes[0]
        rows = [np.hstack([share, share * rise]) for share, rise in zip(shares, rises, strict=True)]
        return np.stack(rows, axis=1).reshape(-1, len(parameters))

    def modes(self, parameters: np.ndarray) -> tuple[np.ndarray, np.ndarray, float]:
        """The modes' times and moduli, the slowest first, and the solvent's viscosity."""
        moduli, times = np.split(np.exp(parameters), 2)
        order = np.argsort(-times)
        moduli, times = moduli[order], times[order]
        elastic = (times * self._top > AS_SOLVENT) | (times == times[0])
        return times[elastic], moduli[elastic], float(times[~elastic] @ moduli[~elastic])

    def numbers(self, parameters: np.ndarray) -> dict[str, float]:
        times, moduli, solvent = self.modes(parameters)
        return ({"solvent_viscosity": solvent} if solvent else {}) | mode_numbers(times, moduli)


def mode_numbers(times: np.ndarray, moduli: np.ndarray) -> dict[str, float]:
    """The modes' times and moduli, under a case file's names."""
    numbers: dict[str, float] = {}
    for place, (time, modulus) in enumerate(zip(times.tolist(), moduli.tolist(), strict=True), 1):
        numbers |= {of_mode("relaxation_time", place): time, of_mode("modulus", place): modulus}
    return numbers


def nonlinear_numbers(model: str) -> dict[str, float]:
    """A model's nonlinear parameters, with their defaults."""
    own = CATALOGUE[model].parameters
    return {name: own[name].default for name in own if name not in LINEAR}


def fit_spectrum(points: Points, model: str, count: int | None) -> Fit:
    """Fit `count` Maxwell modes, or else the fewest that are good enough."""
    most, fits = min(len(np.unique(points.x)) - 1, MOST_MODES), list[Fit]()
    if (count or 1) > most:
        raise InputError(f"{most + 1} points are too few for {count or 1} modes.")
    for modes in range(1, (count or most) + 1):
        spectrum = Spectrum(model, modes, points)
        fits.append(best_fit(spectrum, spectrum.starts(points, fits[-1] if fits else None), points))
        # So far apart as the first few are, one more mode may gain little.
        crowded = modes > max(np.ptp(np.log10(points.x)), 2)
        stalled = crowded and NEAR_BEST * fits[-1].scatter > fits[-3].scatter
        if not count and (fits[-1].scatter <= SERVES or stalled):
            break
    return fits[-1] if count else simplest(fits)


def unit_moduli(times: np.ndarray, omega: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """G' and G'' of modes of unit modulus, as [frequency, mode]."""
    product = omega[:, None] * times
    return product**2 / (1 + product**2), product / (1 + product**2)
