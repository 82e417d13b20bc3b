"""A flow curve or a frequency sweep, with its curve, above the residuals."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from ....textfiles import printable
from ...readers.measurement import FLOW_CURVE
from ..parts import Part
from ..time_temperature_shift import celsius, isotherms
from .panel import MOST_LABELS, colours, finish_residuals, sources


def draw_curve(part: Part, above: Axes, below: Axes) -> None:
    """Draw one kind of data and its residuals, reduced to the reference temperature."""
    x, logs, _ = part.reduced
    smooth = np.geomspace(x.min(), x.max(), 200)
    values, curves = np.exp(logs), np.exp(part.fit.logs(smooth))
    if not part.is_spectrum:
        values, curves = values / x[:, None], curves / smooth[:, None]
    keys, names = [], ["$G'$", "$G''$"] if part.is_spectrum else ["data"]
    groups = _groups(part)
    for column, name in enumerate(names):
        style = {"marker": "os"[column], "ls": "", "ms": 4.5} | ({"mfc": "none"} if column else {})
        for _, chosen, colour in groups:
            shade = colour if len(groups) > 1 else f"C{column}"
            above.loglog(x[chosen], values[chosen, column], color=shade, **style)
            below.plot(x[chosen], 100 * part.misses[chosen, column], color=shade, **style)
        if part.is_spectrum or len(groups) == 1:
            keys.append(
                Line2D([], [], color="0.4" if len(groups) > 1 else shade, label=name, **style)
            )
    keys.append(above.loglog(smooth, curves, color="k", lw=1.1)[0])
    keys[-1].set_label("fit")
    if 1 < len(groups) <= MOST_LABELS:
        keys += [Line2D([], [], color=c, marker="o", ls="", ms=4.5, label=n) for n, _, c in groups]
    legend = above.legend(
        keys, [key.get_label() for key in keys], fontsize="small", ncols=1 + len(keys) // 8
    )
    for text in legend.get_texts()[len(names) * part.is_spectrum :]:
        text.set_parse_math(False)
    if values.max() < 3 * values.min():  # or noise would fill the picture
        above.set_ylim(values.min() / 2, values.max() * 2)

    is_flow, shifted = part.tests[0].kind == FLOW_CURVE, bool(part.fit.shift)
    measured = "viscosity" if is_flow else "complex viscosity"
    above.set_title(sources(part.tests), parse_math=False, fontsize="medium")
    above.set_ylabel(
        "modulus [Pa]" if part.is_spectrum else f"{measured}{' / $a_T$' * shifted} [Pa s]"
    )
    across, unit = ("shear rate", "1/s") if is_flow else ("angular frequency", "rad/s")
    finish_residuals(below, part.misses, f"{across}{' × $a_T$' * shifted} [{unit}]")


def _groups(part: Part) -> list[tuple[str, np.ndarray, object]]:
    """The label, the points and the colour of each temperature, or else of each test."""
    kelvins = part.points.kelvins
    if part.fit.shift and sum(map(len, groups := isotherms(kelvins))) == len(kelvins):
        labels = [celsius(kelvins[group].mean()) for group in groups]
    else:
        groups = np.split(
            np.arange(len(kelvins)), np.cumsum([len(t.rows) for t in part.tests])[:-1]
        )
        labels = [printable(test.title or Path(test.file).name, 30) for test in part.tests]
    return list(zip(labels, groups, colours(len(groups)), strict=True))
