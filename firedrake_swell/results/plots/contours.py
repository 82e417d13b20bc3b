"""Choosing the levels of a contour plot, and marking what has not yielded."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.patches import Patch
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from ...meshing.basis import jacobians
from ...model.derived import STRESSES, YIELD_RATIO
from ...model.field_names import DIFFERENCES

ODD_FIELDS = ("v", "tau_xy")  # these change sign across the axis
SINGULAR_FIELDS = ("p", "shear_rate", YIELD_RATIO, *STRESSES, *DIFFERENCES)
HATCH = "///"
SLIVER = 0.002  # the share of the area that a spike may have beyond each end of the scale


def value_range(
    points: np.ndarray,
    values: np.ndarray,
    field: str,
    xlim: tuple[float, float] | None,
    scale: float,
) -> tuple[float, float]:
    """The colour range for a field of natural size `scale`, without a singular one's extremes."""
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
    if field in ("u", "speed", "shear_rate", YIELD_RATIO, "principal_stress_difference"):
        return levels
    # The others settle at zero, where a contour would trace nothing but small errors.
    half = (levels[1] - levels[0]) / 2
    levels = np.append(levels - half, levels[-1] + half)
    return np.maximum(levels, 0) if field == "viscosity" else levels


def nudged(values: np.ndarray, levels: np.ndarray) -> np.ndarray:
    margin = 1e-6 * (levels[-1] - levels[0])
    inside = np.clip(values, levels[0] + margin, levels[-1] - margin)
    return np.where(np.abs(values - inside) < 3 * margin, inside, values)


def hatch_unyielded(
    axes: Axes, mesh: Triangulation, ratio: np.ndarray, field: str, legend: bool
) -> None:
    """Hatch the unyielded regions, where the stress is below the yield stress."""
    colour = "0.35" if field in ("u", "v", "speed") else "0.7"  # the others are dark in a plug
    region = axes.tricontourf(mesh, ratio, [-1e9, 1], colors="none", hatches=[HATCH])
    region.set(edgecolor=colour, linewidth=0)
    if ratio.min() < 1 < ratio.max():
        axes.tricontour(mesh, ratio, [1], colors=colour, linewidths=0.8)
    if legend:
        key = Patch(facecolor="none", edgecolor=colour, hatch=HATCH, label="unyielded")
        place = {"loc": "lower right", "bbox_to_anchor": (1, 1), "borderaxespad": 0}
        axes.legend(handles=[key], frameon=False, **place)
