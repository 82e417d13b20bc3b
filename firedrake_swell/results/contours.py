"""Choosing the levels of a contour plot."""

import numpy as np
from matplotlib.ticker import MaxNLocator

from ..meshing.basis import jacobians
from ..model.derived import DIFFERENCES, STRESSES

ODD_FIELDS = ("v", "tau_xy")  # these change sign across the axis
SINGULAR_FIELDS = ("p", "shear_rate", *STRESSES, *DIFFERENCES)
SLIVER = 0.002  # the share of the area that a spike may have beyond each end of the scale


def value_range(
    points: np.ndarray,
    values: np.ndarray,
    field: str,
    xlim: tuple[float, float] | None,
    scale: float,
) -> tuple[float, float]:
    """Of a field whose natural size is `scale`. A singular one's leaves out its extremes."""
    x = points[..., 0]
    shown = (x >= xlim[0]) & (x <= xlim[1]) if xlim else np.ones_like(x, dtype=bool)
    shown |= not shown.any()
    area, cut = np.abs(jacobians(points))[shown], SLIVER * (field in SINGULAR_FIELDS)
    low, high = np.quantile(values[shown], [cut, 1 - cut], weights=area, method="inverted_cdf")
    noise = 1e-9 * max(abs(low), abs(high), 1e-3 * scale)
    return (
        (low + noise, high - noise)
        if high - low > 4 * noise
        else (low - 1e3 * noise, high + 1e3 * noise)
    )


def spanning(field: str, low: float, high: float, count: int) -> np.ndarray:
    if field in ODD_FIELDS:
        low, high = -max(-low, high), max(-low, high)
    levels = np.asarray(MaxNLocator(count).tick_values(low, high))
    if field in ("u", "speed", "shear_rate", "principal_stress_difference"):
        return levels
    # The others settle at zero, where a contour would trace nothing but small errors.
    half = (levels[1] - levels[0]) / 2
    return np.append(levels - half, levels[-1] + half)


def nudged(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    margin = 1e-6 * (levels[-1] - levels[0])
    inside = np.clip(values, levels[0] + margin, levels[-1] - margin)
    return np.where(np.abs(values - inside) < 3 * margin, inside, values)
