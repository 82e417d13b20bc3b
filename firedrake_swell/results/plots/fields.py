"""Plots of a flow in two dimensions: its fields, its mesh and its free surface."""

import itertools
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation
from numpy.typing import ArrayLike

from ... import checks
from ...errors import InputError
from ...meshing.basis import side_values
from ...meshing.cells import Cells
from ...model.derived import YIELD_RATIO
from ...physics.geometry import UPWARDS
from ...physics.thermal import TEMPERATURE
from ..extrudate import SwellSolution
from ..rheology import viscosity, wall_stress
from ..solution import Solution
from ..units import Unit
from .contours import ODD_FIELDS, hatch_unyielded, nudged, spanning, value_range
from .figures import given_or_new

LABELS = {"u": "velocity $u$", "v": "velocity $v$", "p": "pressure $p$", "n1": "$N_1$"}
DERIVED = ("speed", "viscosity", "wall_stress")
COLOURS = {TEMPERATURE: "inferno"}
DRAWN_POINTS = 150_000  # more would not show, and Matplotlib is slow over them


def plot_field(
    solution: Solution,
    field: str = "u",
    axes: Axes | None = None,
    *,
    mirror: bool = False,
    levels: ArrayLike = 20,
    xlim: tuple[float, float] | None = None,
    colorbar: bool = True,
    cmap: str | None = None,
    unyielded: bool = True,
) -> Axes:
    """Filled contours of a field, in the solution's `units` if it has any.

    Parameters
    ----------
    solution
        A flow in two dimensions.
    field
        "speed", or any that `Solution.sample` gives. A jet from a die also has "viscosity", which
        is that in steady shear at the local rate, and "wall_stress", which is drawn against x.
    axes
        Where to draw. They are made if not given, and are returned.
    mirror
        Whether to draw the half below the axis too.
    levels
        The levels, or a count. A count spans the values within `xlim`, less the spike of the
        pressure or a stress at a corner.
    xlim
        The range of x to show, in the unit of the axes.
    colorbar, cmap
        Whether to add a scale, and Matplotlib's name for its colours.
    unyielded
        Whether to hatch the liquid that is below its yield stress, if it has one.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> plot_field(ExtrudateSwell().solve(), "p", mirror=True, xlim=(-3, 4)).get_xlabel()
    '$x/H$'
    """
    cells = shown_cells(solution).resampled(_points_per_side(solution))
    checks.choice("field", field, [*DERIVED, *cells.fields])
    if field == "wall_stress":
        return _plot_wall_stress(solution, axes, xlim)
    if field == "viscosity":
        plain = solution.cells.resampled(_points_per_side(solution)).fields
        cells.fields[field] = viscosity(solution, plain) * unit_of(solution, field).size
    axes = given_or_new(axes)
    scalars = {name: values[..., 0] for name, values in cells.fields.items()}
    values = np.hypot(scalars["u"], scalars["v"]) if field == "speed" else scalars[field]
    flips = field in ODD_FIELDS
    unit = unit_of(solution, field)
    if np.ndim(levels) == 0:
        low, high = value_range(cells.points, values, field, xlim, unit.size)
        levels = spanning(field, low, high, cast(int, levels))
    levels, noise = np.asarray(levels), 1e-9 * unit.size
    beyond = (values.min() < levels[0] - noise) + 2 * (values.max() > levels[-1] + noise)

    index = np.arange(values.size).reshape(values.shape)
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    x, y = cells.points.reshape(-1, 2).T
    for side in _sides(mirror):
        triangulation = Triangulation(x, side * y, triangles[:, ::side])
        contours = axes.tricontourf(
            triangulation,
            # Round-off must not leave holes where a field sits on the outermost level.
            nudged(values.ravel() * (side if flips else 1), levels),
            levels,
            cmap=cmap or ("RdBu_r" if flips else COLOURS.get(field, "viridis")),
            extend=("neither", "min", "max", "both")[beyond],
        )
        if unyielded and YIELD_RATIO in scalars:
            hatch_unyielded(
                axes, triangulation, scalars[YIELD_RATIO].ravel(), field, legend=side > 0
            )
    if colorbar:
        bar = axes.inset_axes([1.015, 0, 0.018, 1])
        label = LABELS.get(field, field.replace("_", " ")) + _bracketed(unit)
        ticks = MaxNLocator(4).tick_values(levels[0], levels[-1])
        ticks = ticks[(ticks >= levels[0]) & (ticks <= levels[-1])]
        axes.figure.colorbar(contours, cax=bar, label=label, ticks=ticks)
    return _frame(solution, axes, mirror, xlim)


def plot_mesh(
    solution: Solution,
    axes: Axes | None = None,
    *,
    mirror: bool = False,
    xlim: tuple[float, float] | None = None,
    **style: Any,
) -> Axes:
    """The curved edges of the deformed cells.

    Parameters
    ----------
    solution, axes, mirror, xlim
        As for `plot_field`.
    **style
        For Matplotlib's LineCollection.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> plot_mesh(ExtrudateSwell().solve(), xlim=(-1, 1), color="red").get_xlim()
    (np.float64(-1.0), np.float64(1.0))
    """
    count = _points_per_side(solution)
    edges = side_values(shown_cells(solution).resampled(count).points).reshape(-1, count, 2)
    axes = given_or_new(axes)
    for side in _sides(mirror):
        lines = LineCollection(list(edges * [1, side]), **{"color": "0.3", "lw": 0.5} | style)
        axes.add_collection(lines)
    return _frame(solution, axes, mirror, xlim)


def plot_surface(
    solution: Solution, axes: Axes | None = None, *, mirror: bool = False, **style: Any
) -> Axes:
    """The height of the free surface against x, stretched to fill the axes.

    Parameters
    ----------
    solution, axes, mirror
        As for `plot_field`.
    **style
        For Matplotlib's plot.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> (line,) = plot_surface(ExtrudateSwell().solve(), label="slit").lines
    >>> line.get_ydata()[[0, -1]].round(3)
    array([1.   , 1.187])
    """
    require_plane(solution)
    axes = given_or_new(axes)
    for label, side in itertools.product(solution.surface_labels, _sides(mirror)):
        x, y = solution.outline(label, 40).T * unit_of(solution, "x").size
        (line,) = axes.plot(x, side * y, **style)
        style = style | {"color": line.get_color(), "label": None}
    height = "h" if solution.fields.directions == UPWARDS else "y"
    axes.set(xlabel=length_label("x", solution), ylabel=length_label(height, solution))
    return axes


def _plot_wall_stress(
    solution: Solution, axes: Axes | None, xlim: tuple[float, float] | None
) -> Axes:
    walls = ["wall", *["mandrel"] * ("mandrel" in solution.names)]
    curves, unit = [wall_stress(solution, name) for name in walls], unit_of(solution, "tau_xy")
    axes = given_or_new(axes)
    for name, (x, stress) in zip(walls, curves, strict=True):
        axes.plot(x * unit_of(solution, "x").size, stress * unit.size, label=name)
    if len(walls) > 1:
        axes.legend()
    # It has no bound at the lip.
    top = 3 * unit.size * cast(SwellSolution, solution).wall_shear_stress
    axes.set(xlabel=length_label("x", solution), ylabel="wall stress" + _bracketed(unit))
    axes.set(xlim=xlim and (xlim[0], min(xlim[1], -0.03 * xlim[0])), ylim=(0, top))
    return axes


def near_exit(solution: Solution) -> tuple[float, float] | None:
    """A range of x that shows an extrudate's swelling without shrinking it to a line."""
    if not isinstance(solution, SwellSolution):
        return None
    x, y = np.moveaxis(solution.cells.points, -1, 0)
    upstream = x.min() if y[x < 0].max() > 1.01 else -4  # a contraction is worth seeing
    size = unit_of(solution, "x").size
    bore = solution.inputs.get("inner_radius")
    reach = (1 - bore) / 2 if bore else 1  # a thin wall swells sooner
    upstream *= reach if upstream == -4 else 1
    return size * float(max(x.min(), upstream, -30)), size * float(min(x.max(), 10 * reach))


def _sides(mirror: bool) -> tuple[int, ...]:
    return (1, -1) if mirror else (1,)


def _points_per_side(solution: Solution) -> int:
    affordable = int(np.sqrt(DRAWN_POINTS / len(solution.nodes.cells)))
    return int(np.clip(affordable, 3, 5 * solution.nodes.degree))


def _frame(solution: Solution, axes: Axes, mirror: bool, xlim: tuple[float, float] | None) -> Axes:
    """Outline the liquid, the die's wall boldly, and set true proportions."""
    for label, side in itertools.product(solution.nodes.patches, _sides(mirror)):
        patch = solution.nodes.patches[label]
        if mirror and not patch.points[..., 1].any():
            continue
        edge = solution.outline(label) * [1, side] * unit_of(solution, "x").size
        facets = edge.reshape(len(patch.nodes), -1, 2)
        width = 2.2 if label in map(solution.names.get, ("wall", "mandrel")) else 0.7
        axes.add_collection(LineCollection(list(facets), color="k", lw=width, capstyle="round"))
    x, y = np.moveaxis(solution.cells.points, -1, 0) * unit_of(solution, "x").size
    margin = 0.05 * np.ptp(y)
    axes.set_xlim(xlim or (x.min(), x.max()))
    below = margin * ("mandrel" in solution.names)
    axes.set_ylim(-y.max() - margin if mirror else y.min() - below, y.max() + margin)
    axes.set(aspect="equal", xlabel=length_label("x", solution), ylabel=length_label("y", solution))
    return axes


def require_plane(solution: Solution) -> None:
    if solution.nodes.dimension == 3:
        raise InputError(
            "A flow in three dimensions cannot be plotted in this way. Use plot_profile for a "
            "profile; or sample it, or write it with VTKSeries."
        )


def shown_cells(solution: Solution) -> Cells:
    require_plane(solution)
    return solution.units.cells(solution.cells) if solution.units else solution.cells


def unit_of(solution: Solution, name: str) -> Unit:
    return solution.units.of(name) if solution.units else Unit(1.0, "")


def _bracketed(unit: Unit) -> str:
    return f" [{unit.symbol}]" if unit.symbol else ""


def length_label(symbol: str, solution: Solution) -> str:
    if isinstance(solution, SwellSolution) and not solution.units:
        return f"${symbol}/H$"
    return f"${symbol}$" + _bracketed(unit_of(solution, "x"))


def time_label(solution: Solution, digits: int) -> str:
    size, symbol = solution.units.time if solution.units else (1.0, "")
    return f"{solution.time * size:.{digits}g} {symbol}".rstrip()
