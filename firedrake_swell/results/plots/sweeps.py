"""Plots of a sweep."""

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ...physics.numbers import is_number
from ..sweeps import Sweep, value_text
from .figures import Panel, given_or_new, save, stacked

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

VISIBLE_ERROR = 1e-3  # about a pixel of a plot; a larger estimate gets a bar
PLOTTED = ("width_swell", "height_swell", "thickness_swell", "take_up_stress", "growth_rate")


def plot_sweep(sweep: Sweep, axes: "Axes | None" = None, quantity: str = "swell_ratio") -> "Axes":
    """A result against the parameter with the most values, one curve for each of the rest.

    Parameters
    ----------
    sweep
        One of a case with units is drawn in those.
    axes
        Where to draw. They are made if not given, and are returned.
    quantity
        The name of a result.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> axes = plot_sweep(ExtrudateSwell().sweep(reynolds=[0, 1]), quantity="exit_correction")
    >>> axes.get_xlabel(), axes.get_ylabel()
    ('reynolds', 'exit correction')
    """
    axes = given_or_new(axes)
    across = sweep.longest_axis()
    others = [name for name in sweep.swept if name != across]
    (x, x_label), (y, y_label) = sweep.labelled(across), sweep.labelled(quantity)
    if not (all(map(is_number, x)) and np.isfinite(x).all()):
        x = np.array([value_text(value) for value in x])
    elif x.min() > 0 and x.max() >= 100 * x.min():
        axes.set_xscale("log")
    errors = np.nan_to_num(sweep.column("error_estimate"))
    for curve, chosen in sweep.curves(across).items():
        if x.dtype.kind != "U":
            chosen = chosen[np.argsort(x[chosen])]
        label = curve.replace("_", " ") or None
        (line,) = axes.plot(x[chosen], y[chosen], "o-", markersize=4, label=label)
        if quantity == "swell_ratio" and errors.max() > VISIBLE_ERROR:
            axes.errorbar(x[chosen], y[chosen], errors[chosen], fmt="none", color=line.get_color())
    thresholds = sweep.thresholds() if quantity == "growth_rate" else []
    if quantity == "growth_rate":
        axes.axhline(0, color="k", lw=0.8)
    if thresholds:
        values = [found.value for found in thresholds]
        label = f"changes sign near {', '.join(f'{value:.3g}' for value in values[:4])}"
        axes.plot(values, np.zeros(len(values)), "D", color="C3", label=label)
    failed = np.array([not point.converged for point in sweep])
    if failed.any():
        edge = axes.get_xaxis_transform()
        axes.plot(x[failed], np.full(failed.sum(), 0.03), "rx", transform=edge, label="failed")
    if others or failed.any() or thresholds:
        axes.legend()
    axes.set(xlabel=x_label, ylabel=y_label)
    # A swell that does not change must not be magnified until its error looks like a trend.
    span, (low, high) = 30 * min(errors.max(), VISIBLE_ERROR), axes.get_ylim()
    if quantity == "swell_ratio" and high - low < span:
        axes.set_ylim((low + high - span) / 2, (low + high + span) / 2)
        axes.ticklabel_format(axis="y", useOffset=False)
    axes.grid(alpha=0.3)
    return axes


def save_sweep(sweep: Sweep, path: Path) -> None:
    save(sweep_figure(sweep), path)


def sweep_figure(sweep: Sweep) -> "Figure":
    """A panel for each of the results that matter most in its case."""
    quantities, inputs = ["swell_ratio"], sweep[0].inputs
    if "pressure_drop" in inputs:  # the rate is then what was sought
        quantities.insert(0, "flow_rate" if sweep.heading("flow_rate") else "mean_speed")
    quantities += ["centre_temperature"] * ("peclet" in inputs)
    quantities += [name for name in PLOTTED if np.isfinite(sweep.column(name)).any()]
    if "take_up_stress" in quantities and "thickness_swell" not in quantities:
        quantities[quantities.index("swell_ratio")] = "max_swell"  # the other is the draw's
    panels: list[Panel] = [partial(plot_sweep, sweep, quantity=name) for name in quantities]
    return stacked(panels, (6.4, 1.4 + 2.8 * len(panels)))
