"""Measured swells beside the solver's."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from matplotlib.ticker import NullFormatter

from ..experiments.swell import MeasuredSwell
from ..parts import Comparison
from .panel import MOST_LABELS, colours, die_label, finish_residuals, sources


def draw_swell(part: Comparison, test: MeasuredSwell, above: Axes, below: Axes) -> None:
    rate, measured, distance, diameter, length = test.rows.T
    solved = test.predicts(part.material)
    jets = np.unique(np.nan_to_num(test.rows[:, 2:]), axis=0, return_inverse=True)[1]
    keys = [Line2D([], [], color="0.4", marker="o", ls="", label="measured")]
    keys.append(Line2D([], [], color="0.4", marker="+", lw=1.1, ms=9, label="solved"))
    for jet, shade in enumerate(colours(jets.max() + 1) if jets.any() else ["C0"]):
        own = np.flatnonzero(jets == jet)[np.argsort(rate[jets == jet])]
        above.semilogx(rate[own], measured[own], "o", color=shade)
        above.semilogx(rate[own], solved[own], "+-", color=shade, lw=1.1, ms=9)
        below.plot(rate[own], 100 * part.misses[own, 0], "o", color=shade, ms=4.5)
        where = (
            f"at {1e3 * distance[own[0]]:.3g} mm" if np.isfinite(distance[own[0]]) else "relaxed"
        )
        if jets.max() < MOST_LABELS:
            label = ", ".join(filter(None, [die_label(diameter[own[0]], length[own[0]]), where]))
            keys.append(Line2D([], [], color=shade, lw=5, label=label))
    above.legend(handles=keys, fontsize="small")
    above.set_title(sources(test.tests), parse_math=False, fontsize="medium")
    above.set(ylabel="swell ratio of the melt", ylim=(min(1, 0.97 * measured.min()), None))
    if rate.max() > 8 * rate.min():
        below.xaxis.set_minor_formatter(NullFormatter())
    finish_residuals(below, part.misses, "apparent shear rate [1/s]")
