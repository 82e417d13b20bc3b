"""The picture that goes with a folder of results."""

from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ...physics.thermal import TEMPERATURE
from ..digits import decimals
from ..extrudate import SwellSolution
from ..solution import Solution
from .fields import near_exit, plot_field, plot_surface, time_label, unit_of
from .figures import save
from .profile import profile_overview

LONG_JET = 100  # in H: beyond it, an even axis would hide the swelling at the exit


def save_overview(solution: Solution, path: Path) -> None:
    if figure := overview_of(solution):
        save(figure, path)


def overview_of(solution: Solution) -> Figure | None:
    """The picture of a gathered solution. In three dimensions, only a profile has one."""
    if isinstance(solution, SwellSolution) and solution.profile:
        return profile_overview(solution)
    return _plane_overview(solution) if solution.nodes.dimension == 2 else None


def _plane_overview(solution: Solution) -> Figure:
    """The velocity, the pressure, any temperature and the surface."""
    xlim, inputs = near_exit(solution), getattr(solution, "inputs", {})
    drawn, tube = inputs.get("draw_ratio"), inputs.get("inner_radius")
    mirror = bool(inputs) and not tube  # a tube's wall would be two slivers
    heated = TEMPERATURE in solution.cells.fields
    figure = Figure(figsize=(9, 7 + 2 * heated), layout="constrained")
    rows = figure.subplots(2 + heated + bool(solution.surface_labels))
    plot_field(solution, "u", rows[0], mirror=mirror, xlim=None if drawn else xlim)
    plot_field(solution, "p", rows[1], mirror=mirror, xlim=xlim, unyielded=False)
    stretched = [0, 1] if tube else [0] * bool(drawn)
    if heated:  # it changes all along the jet
        plot_field(solution, TEMPERATURE, rows[2], mirror=mirror, unyielded=False)
        stretched += [2] * bool(xlim and np.ptp(rows[2].get_xlim()) > 1.5 * np.ptp(xlim))
    for row in stretched:
        rows[row].set_aspect("auto")
    if solution.surface_labels:
        plot_surface(solution, rows[-1]).grid(alpha=0.3)
    if isinstance(solution, SwellSolution):
        figure.suptitle(_title(solution))
        if solution.surface_labels and solution.surface[-1, 0] > LONG_JET and not drawn:
            _squeeze(solution, rows[-1])
    return figure


def _title(solution: SwellSolution) -> str:
    places, inputs = decimals(solution.error_estimate, 4), solution.inputs
    title = f"{inputs.get('geometry', solution.geometry).title()} die: "
    title += f"swell ratio {solution.swell_ratio:.{places}f}"
    if solution.thickness_swell is not None:
        title += f", thickness swell {solution.thickness_swell:.{places}f}"
    if "draw_ratio" in inputs:
        title += f", draw ratio {inputs['draw_ratio']:.4g}"
    return title + (f" at t = {time_label(solution, 6)}" if solution.step else "")


def _squeeze(solution: Solution, axes: Axes) -> None:
    size = unit_of(solution, "x").size
    axes.set_xscale("asinh", linear_width=size)
    decades = np.arange(np.ceil(np.log10(size)), np.log10(size * solution.surface[-1, 0]))
    axes.set_xticks([0, *10**decades])  # smaller ones would run into the zero
    axes.set_xlim(left=0)
