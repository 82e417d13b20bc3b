"""The picture of a fit: the data and the curve, above the residuals."""

from pathlib import Path

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from ...textfiles import printable
from ..readers.measurements import FLOW_CURVE
from .parts import Part
from .time_temperature_shift import celsius, isotherms

MOST_LABELS = 12  # of a legend


def draw(parts: list[Part], title: str, figure: Figure | None) -> Figure:
    if figure is None:
        from matplotlib import pyplot  # it picks a window system, which files do not need

        figure = pyplot.figure()
    figure.set_size_inches(1.2 + 5.6 * len(parts), 6)
    figure.set_layout_engine("constrained")
    grid = figure.subplots(2, len(parts), sharex="col", squeeze=False, height_ratios=[3, 1])
    for part, (above, below) in zip(parts, grid.T, strict=True):
        _draw_part(part, above, below)
    figure.suptitle(title[0].upper() + title[1:])
    return figure


def _draw_part(part: Part, above: Axes, below: Axes) -> None:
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
    sources = ", ".join(dict.fromkeys(Path(test.file).name for test in part.tests))
    above.set_title(printable(sources, 70), parse_math=False, fontsize="medium")
    above.set_ylabel(
        "modulus [Pa]" if part.is_spectrum else f"{measured}{' / $a_T$' * shifted} [Pa s]"
    )
    across, unit = ("shear rate", "1/s") if is_flow else ("angular frequency", "rad/s")
    below.set(xlabel=f"{across}{' × $a_T$' * shifted} [{unit}]", ylabel="ln(data/fit) [%]")
    below.axhline(0, color="k", lw=0.8)
    reach = max(110 * np.abs(part.misses).max(), 1)
    below.set_ylim(-reach, reach)
    for axes in (above, below):
        axes.grid(alpha=0.3)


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
    return list(
        zip(labels, groups, colormaps["turbo"](np.linspace(0.08, 0.92, len(groups))), strict=True)
    )
