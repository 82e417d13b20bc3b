"""The picture of a fit: a panel for each kind of data, and the classical plots of a capillary."""

import math
from collections.abc import Sequence
from functools import partial

from matplotlib.figure import Figure

from ..experiments.capillary import CapillaryFlow
from ..experiments.start_up import StartUp
from ..experiments.swell import MeasuredSwell
from ..parts import AnyPart, Part
from .capillary import capillary_panels
from .panel import Panel
from .rotational import draw_curve
from .start_up import draw_start_up
from .swell import draw_swell


def draw(parts: Sequence[AnyPart], title: str, figure: Figure | None) -> Figure:
    if figure is None:
        from matplotlib import pyplot  # it picks a window system, which files do not need

        figure = pyplot.figure()
    panels = [panel for part in parts for panel in _panels(part)]
    across = 2 if len(panels) == 4 else min(len(panels), 3)
    down = math.ceil(len(panels) / across)
    figure.set_size_inches(1.2 + 5.6 * across, 0.4 + 5.6 * down)
    figure.set_layout_engine("constrained")
    grid = figure.add_gridspec(2 * down, across, height_ratios=[3, 1] * down)
    for place, (paint, with_residuals) in enumerate(panels):
        row, column = 2 * (place // across), place % across
        if with_residuals:
            above = figure.add_subplot(grid[row, column])
            above.tick_params(which="both", labelbottom=False)
            paint(above, figure.add_subplot(grid[row + 1, column], sharex=above))
        else:
            paint(figure.add_subplot(grid[row : row + 2, column]))
    for axes in figure.axes:
        axes.grid(alpha=0.3)
    figure.suptitle(title[0].upper() + title[1:])
    return figure


def _panels(part: AnyPart) -> list[Panel]:
    if isinstance(part, Part):
        return [Panel(partial(draw_curve, part))]
    own = part.experiment
    if isinstance(own, StartUp):
        return [Panel(partial(draw_start_up, part, own))]
    if isinstance(own, MeasuredSwell):
        return [Panel(partial(draw_swell, part, own))]
    return capillary_panels(part, own) if type(own) is CapillaryFlow else []
