"""The growth of a mode's stress from rest, at a constant rate of shear or of uniaxial extension."""

import warnings

import numpy as np
from scipy.integrate import ODEintWarning, odeint

from .fluids.viscoelastic import Viscoelastic
from .log_conformation import Symmetric

PRECISION = 1e-5


def stress_growth(
    mode: Viscoelastic, extension: bool, strains: np.ndarray, shares: np.ndarray
) -> np.ndarray:
    """The stress over the modulus, as [share of the final strain, test]; NaN where that fails.

    Each of the `mode`'s numbers is an array with an entry for each test, like the final `strains`.
    Its Weissenberg number is the relaxation time times the rate. The stress is the tensile one in
    `extension`, and else the shear stress.

    All tests are one banded system for LSODA. So they share their steps, and the difference of two
    is smooth in their numbers.
    """
    wi = np.asarray(mode.weissenberg)
    size = np.minimum(wi, 1)  # of c - I

    def growth(state: np.ndarray, _: float) -> np.ndarray:
        xx, xy, yy, hoop = e = Symmetric(*(size * state.reshape(-1, 4).T))
        driven = (2 + 2 * xx, 0, -1 - yy, -1 - hoop) if extension else (2 * xy, 1 + yy, 0, 0)
        relaxed = mode.relaxation(e.trace, e.squares).of(e)
        rates = [own - back / wi for own, back in zip(driven, relaxed, strict=True)]
        return (np.array(rates) * (strains / size)).T.ravel()

    how = {"ml": 3, "mu": 3, "rtol": PRECISION, "atol": 1e-2 * PRECISION, "mxstep": 5000}
    try:
        with (
            np.errstate(all="ignore"),
            warnings.catch_warnings(action="error", category=ODEintWarning),
        ):
            states = odeint(growth, np.zeros(4 * len(wi)), np.append(0, shares), **how)[1:]
    except ODEintWarning:
        return np.full((len(shares), len(wi)), np.nan)
    e = Symmetric(*np.moveaxis(states.reshape(len(shares), -1, 4), -1, 0) * size)
    return mode.spring(e.trace)[0] * (e.xx - e.yy if extension else e.xy)
