"""Pictures of a stability analysis: a mode, and the eigenvalues."""

from dataclasses import replace
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ... import checks
from ...errors import InputError
from ..digits import is_swept_out, within
from ..extrudate import SwellSolution
from ..solution import Solution
from ..stability import Disturbance, Stability
from ..units import Unit
from .fields import length_label, plot_field, require_plane, unit_of
from .figures import given_or_new, save

PHASES = {0.0: "at first", np.pi / 2: "a quarter period on", np.pi: "half a period on"}


def plot_mode(solution: Solution, axes: Axes | None = None, index: int = 0) -> Axes:
    """Plot a mode's motion of the free surface against x, at three times of its period.

    Parameters
    ----------
    solution
        A steady flow whose `stability` has been asked for.
    axes
        Where to draw. They are made if not given, and are returned.
    index
        Which of its modes, from the fastest growing.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> len(plot_mode(ExtrudateSwell(draw_ratio=25).solve(stability=True)).lines)
    3
    """
    require_plane(solution)
    modes = _analysis(solution).modes
    mode, axes = modes[checks.integer("index", index, 0, len(modes) - 1)], given_or_new(axes)
    phases = PHASES if mode.eigenvalue.imag else {0.0: "the mode"}
    for number, label in enumerate(solution.surface_labels):
        points, motion = mode.surface(label)
        x = points[:, 0] * unit_of(solution, "x").size
        for colour, (phase, name) in enumerate(phases.items()):
            name = "inner surface" if number else name
            style = {"color": f"C{colour}", "ls": "--" if number else "-"}
            shown = name if not (number and colour) else None
            axes.plot(x, (motion * np.exp(1j * phase)).real, label=shown, **style)
    axes.set(xlabel=length_label("x", solution), ylabel="motion of the surface, scaled")
    axes.legend(
        fontsize="small", ncols=4, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False
    )
    axes.grid(alpha=0.3)
    return axes


def save_mode(solution: Solution, path: Path) -> None:
    """The leading mode's surface and velocity, and the eigenvalues, in one picture."""
    found, rate = _analysis(solution), unit_of(solution, "shear_rate")
    symbol = rate.symbol or ("U/H" if isinstance(solution, SwellSolution) else "")
    figure = Figure(figsize=(9, 8), layout="constrained")
    rows = figure.subplots(2 + bool(solution.surface_labels))
    if solution.surface_labels:
        plot_mode(solution, rows[0])
    _draw_velocity(solution, found.modes[0], rows[-2])
    values = found.eigenvalues * rate.size
    rows[-1].axhline(0, color="k", lw=0.8)
    rows[-1].plot(values.imag, values.real, "o")
    rows[-1].plot(values.imag[0], values.real[0], "o", color="C3", label="the mode above")
    units = (f" [{unit}]" * bool(unit) for unit in (symbol.replace("1/s", "rad/s"), symbol))
    rows[-1].set(xlabel=f"frequency{next(units)}", ylabel=f"growth rate{next(units)}")
    rows[-1].legend(fontsize="small")
    rows[-1].grid(alpha=0.3)
    growth = within(found.growth_rate * rate.size, (found.estimate or 0) * rate.size)
    title = f"{found.verdict.capitalize()}: growth rate {growth} {symbol}"
    if is_swept_out(found.growth_rate, found.estimate):
        title = "Stable: every disturbance is swept out, and these modes are only the mesh's"
    figure.suptitle(f"{title}\n(for disturbances with the flow's own symmetry)")
    save(figure, path)


def _draw_velocity(solution: Solution, mode: Disturbance, axes: Axes) -> None:
    """Draw a mode's velocity along x, at the phase at which it is largest."""
    along = mode.real.velocity[:, 0] + 1j * mode.imaginary.velocity[:, 0]
    peak = along[np.abs(along).argmax()]
    alone, size = mode.alone(-float(np.angle(peak))), unit_of(solution, "x").size
    fields = alone.fields.with_arrays({"velocity": alone.fields.velocity / (abs(peak) or 1)})
    units = solution.units and replace(solution.units, speed=Unit(1.0, ""))
    # Only the velocity is drawn, and a fluid's law would make no sense of the other fields.
    plain = replace(fields, memory=fields.memory[..., :0], carried={})
    alone = replace(alone, level=replace(alone.level, fields=plain), units=units, parameters={})
    x = alone.cells.points[..., 0] * size
    limits = (max(x.min(), -0.1 * x.max()) if solution.names else x.min(), x.max())
    plot_field(alone, "u", axes, levels=np.linspace(-1, 1, 22), cmap="RdBu_r", xlim=limits)
    axes.set(aspect="auto", xlabel=length_label("x", solution), ylabel=length_label("y", solution))
    axes.set_title("its velocity along x, scaled", fontsize="medium")


def _analysis(solution: Solution) -> Stability:
    if solution.analysis is None:
        raise InputError("The solution has no modes yet. Call its stability(), on all ranks.")
    return solution.analysis
