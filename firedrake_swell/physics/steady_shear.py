"""A conformation in steady shear. It depends on Wi and the rate only through their product."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy.interpolate import make_interp_spline

from .log_conformation import Relaxation, Symmetric

# The table runs over these powers of two. Below it the response is linear to 1e-12. With this many
# points in each, a quintic spline is good to about 1e-10.
LOWEST, HIGHEST, PER_OCTAVE = -20, 44, 16
POWERS = np.array([2, 1, 2, 2])  # of a weak shear, to which c - I is in proportion

Law = Callable[[np.ndarray, np.ndarray], Relaxation]


@dataclass(frozen=True)
class ShearTable:
    """A table of the steady conformation. `law` gives the relaxation from tr E and tr E^2."""

    scaled: Callable[[np.ndarray], np.ndarray]
    highest: float

    @staticmethod
    def of(law: Law) -> "ShearTable":
        """Tabulate a law by continuation, until its steady state ends or doubles overflow."""
        # Doubling the shear from a small value keeps Newton's method on the physical branch.
        found = [np.array([2.0, 1, 0, 0])] * 2
        for octave in range(LOWEST, HIGHEST + 1):
            before, last = found[-2:]
            trend = np.divide(last, before, out=np.ones(4), where=last * before > 0)
            state = _settled(law, np.array([2.0**octave]), last[None] * np.clip(trend, 0.2, 1))
            if not np.isfinite(state).all():
                break
            found.append(state[0])
        coarse = LOWEST + np.arange(len(found) - 2)
        fine = np.linspace(LOWEST, coarse[-1], PER_OCTAVE * (len(coarse) - 1) + 1)
        # Between octaves each component is nearly a power of the shear.
        sizes = make_interp_spline(coarse, np.log(np.abs(found[2:]) + 1e-300), k=1)(fine)
        signs = np.sign(found[2:])[(fine - LOWEST).astype(int)]
        states = _settled(law, 2.0**fine, signs * np.exp(sizes))
        good = np.cumprod(np.isfinite(states).all(axis=1)).sum()
        return ShearTable(make_interp_spline(fine[:good], states[:good], k=5), 2 ** fine[good - 1])

    def stretch(self, wi: float, rate: np.ndarray) -> Symmetric:
        """(c - I)/Wi. It is NaN beyond `highest`."""
        shear = wi * rate
        scaled = self.scaled(np.log2(np.maximum(shear, 2.0**LOWEST)))
        scaled[~(shear <= self.highest)] = np.nan
        values = scaled * rate[..., None] * shear[..., None] ** (POWERS - 1)
        return Symmetric(*np.moveaxis(values, -1, 0))


def _settled(law: Law, shear: np.ndarray, guess: np.ndarray) -> np.ndarray:
    """c - I over the `POWERS` of each shear, by Newton's method. NaN where that fails."""
    scale = shear[:, None] ** POWERS
    state = guess * scale
    with np.errstate(all="ignore"):
        for _ in range(30):
            sizes = np.maximum(np.abs(state), np.minimum(scale, 1))
            nudges = 1e-7 * sizes[:, None] * np.eye(5, 4, -1)
            rows = _imbalance(law, shear[:, None], state[:, None] + nudges)
            jacobian = np.swapaxes(rows[:, 1:] - rows[:, :1], 1, 2) / 1e-7
            jacobian[~(np.abs(np.linalg.det(jacobian)) > 0)] = np.nan
            step = np.linalg.solve(jacobian, rows[:, 0, :, None])[..., 0]
            state -= step * sizes
            if not (np.abs(step) > 1e-9).any():
                break
    xx, xy, yy, _ = state.T
    # Once c_yy is so small, c - I has lost most of its digits.
    physical = (1 + yy > 1e-7) & ((1 + xx) * (1 + yy) > xy**2)
    return np.where((physical & (np.abs(step) <= 1e-9).all(axis=1))[:, None], state / scale, np.nan)


def _imbalance(law: Law, shear: np.ndarray, state: np.ndarray) -> np.ndarray:
    e = Symmetric(*np.moveaxis(state, -1, 0))
    xx, xy, yy, hoop = law(e.trace, e.squares).of(e)
    return np.stack([xx - 2 * shear * e.xy, xy - shear * (1 + e.yy), yy, hoop], axis=-1)
