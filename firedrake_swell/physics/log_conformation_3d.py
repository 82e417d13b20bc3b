"""The log-conformation form in three dimensions, on NumPy arrays.

The unknown is s = log(c)/Wi, as in the plane. A 3 x 3 tensor has no closed form for its exponential
that UFL could differentiate, so this works on the principal axes of s.
"""

import numpy as np

from .fluids.viscoelastic import Viscoelastic
from .log_conformation import expm1_ratio

PAIRS = np.triu_indices(3)
"""The six entries that stand for a symmetric tensor."""
NAMES = [f"tau_{'xyz'[i]}{'xyz'[j]}" for i, j in zip(*PAIRS, strict=True)]


def as_matrix(entries: np.ndarray) -> np.ndarray:
    return entries[..., [[0, 1, 2], [1, 3, 4], [2, 4, 5]]]


class Conformation:
    """The conformation of one `mode`, with the entries of s along the last axis of the array."""

    def __init__(self, mode: Viscoelastic, conformation: np.ndarray) -> None:
        self._mode, wi = mode, mode.weissenberg
        values, self._axes = np.linalg.eigh(as_matrix(conformation))
        self._stretch = values * expm1_ratio(wi * values)  # (c - I)/Wi
        self._trace = self._stretch.sum(axis=-1, keepdims=True)
        squares = (self._stretch**2).sum(axis=-1, keepdims=True)
        a, b, of_trace, of_squares = mode.relaxation(wi * self._trace, wi**2 * squares)
        relaxing = (a + b * wi * self._stretch) * self._stretch
        relaxing += of_trace * self._trace + of_squares * wi * squares
        self._relaxing = relaxing * np.exp(-wi * values)
        self._turning = 1 / expm1_ratio(wi * (values[..., :, None] - values[..., None, :]))

    def source(self, gradient: np.ndarray) -> np.ndarray:
        """Wi Ds/Dt, where gradient[i, j] = du_i/dx_j."""
        half = self._turning * (self._axes.swapaxes(-1, -2) @ gradient @ self._axes)
        return self._off_axes(half + half.swapaxes(-1, -2) - self._relaxing[..., None] * np.eye(3))

    def stress(self) -> np.ndarray:
        g, h = self._mode.spring(self._mode.weissenberg * self._trace)
        principal = (1 - self._mode.solvent_fraction) * (g * self._stretch + h * self._trace)
        return self._off_axes(principal[..., None] * np.eye(3))

    def _off_axes(self, tensor: np.ndarray) -> np.ndarray:
        return (self._axes @ tensor @ self._axes.swapaxes(-1, -2))[..., *PAIRS]


def sheared(mode: Viscoelastic, slope: np.ndarray) -> np.ndarray:
    """The s of a developed flow along x, whose speed has this `slope` in (y, z)."""
    rate = np.linalg.norm(slope, axis=-1) + 1e-30
    xx, xy, yy, neutral = np.moveaxis(mode.simple_shear(rate).memory, -1, 0)
    y, z = np.moveaxis(slope, -1, 0) / rate
    excess = yy - neutral
    entries = xx, xy * y, xy * z, neutral + excess * y * y, excess * y * z, neutral + excess * z * z
    return np.stack(entries, axis=-1)
