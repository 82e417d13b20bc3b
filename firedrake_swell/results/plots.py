"""Pictures of solutions. Each plot takes Matplotlib axes, or makes them, and returns them."""

import itertools
import os
from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.animation import FuncAnimation, writers
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from matplotlib.tri import Triangulation

from .. import checks
from .._released import forward
from ..errors import InputError
from ..meshing.basis import jacobians, side_values
from ..parallel import on_root
from .figures import given_or_new, save
from .files import replacing
from .solution import Solution, SwellSolution

ODD_FIELDS = ("v", "tau_xy")  # these change sign across the axis
SINGULAR_FIELDS = ("p", "shear_rate", "tau_xx", "tau_xy", "tau_yy", "tau_hoop")
LABELS = {"u": "velocity $u$", "v": "velocity $v$", "p": "pressure $p$"}
DRAWN_POINTS = 150_000


def plot_field(
    solution: Solution,
    field: str = "u",
    axes: Axes | None = None,
    *,
    mirror: bool = False,
    levels: Any = 20,
    xlim: tuple[float, float] | None = None,
    colorbar: bool = True,
    cmap: str | None = None,
) -> Axes:
    """Filled contours of `field`: "speed", or any that `Solution.sample` gives.

    `levels` is a count or the levels themselves. A count spans the values within `xlim`, less
    the spike of the pressure or a stress at a corner.
    """
    checks.choice("field", field, ["speed", *solution.cells.fields])
    axes = given_or_new(axes)
    cells = solution.cells.resampled(_points_per_side(solution))
    scalars = {name: values[..., 0] for name, values in cells.fields.items()}
    values = np.hypot(scalars["u"], scalars["v"]) if field == "speed" else scalars[field]
    flips = field in ODD_FIELDS
    if np.ndim(levels) == 0:
        low, high = _range(cells.points, values, field in SINGULAR_FIELDS, xlim)
        levels = _levels(field, low, high, levels)
    beyond = (values.min() < levels[0] - 1e-9) + 2 * (values.max() > levels[-1] + 1e-9)

    index = np.arange(values.size).reshape(values.shape)
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    x, y = cells.points.reshape(-1, 2).T
    for side in _sides(mirror):
        contours = axes.tricontourf(
            Triangulation(x, side * y, triangles[:, ::side]),
            # Round-off must not leave holes where a field sits on the outermost level.
            _nudged(values.ravel() * (side if flips else 1), levels),
            levels,
            cmap=cmap or ("RdBu_r" if flips else "viridis"),
            extend=("neither", "min", "max", "both")[beyond],
        )
    if colorbar:
        bar = axes.inset_axes([1.015, 0, 0.018, 1])
        label = LABELS.get(field, field.replace("_", " "))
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
    """The curved edges of the deformed cells. `style` goes to Matplotlib's LineCollection."""
    axes = given_or_new(axes)
    count = _points_per_side(solution)
    edges = side_values(solution.cells.resampled(count).points).reshape(-1, count, 2)
    for side in _sides(mirror):
        lines = LineCollection(list(edges * [1, side]), **{"color": "0.3", "lw": 0.5} | style)
        axes.add_collection(lines)
    return _frame(solution, axes, mirror, xlim)


def plot_surface(
    solution: Solution, axes: Axes | None = None, *, mirror: bool = False, **style: Any
) -> Axes:
    """The height of the free surface against x. `style` goes to Matplotlib's plot."""
    axes = given_or_new(axes)
    for label, side in itertools.product(solution.surface_labels, _sides(mirror)):
        surface = solution.sample_boundary(label, 40)
        (line,) = axes.plot(surface["x"], side * surface["y"], **style)
        style = style | {"color": line.get_color(), "label": None}
    axes.set(xlabel=_length("x", solution), ylabel=_length("h", solution))
    return axes


def save_animation(
    states: Iterable[Solution],
    path: str | os.PathLike[str],
    field: str = "u",
    *,
    mirror: bool = False,
    fps: int = 12,
    overwrite: bool = False,
) -> None:
    """One frame for each state, as a .gif or, with ffmpeg, an .mp4. Call it on all ranks."""
    path = Path(path)
    writer = "pillow" if path.suffix == ".gif" else "ffmpeg"
    if path.suffix not in (".gif", ".mp4") or not writers.is_available(writer):
        raise InputError(f"Cannot write {path}: use .gif, or .mp4 with ffmpeg installed.")
    frames = list(states)
    if not frames:
        raise InputError("An animation needs at least one state.")

    def write() -> None:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or ask to overwrite it.")
        # One scale and one frame for all, so that only the liquid moves.
        figure = Figure(figsize=(8, 3.2), layout="constrained")
        levels = _common_levels(frames, field)
        top = 1.05 * max(state.cells.points[..., 1].max() for state in frames)

        def draw(state: Solution) -> list[Any]:
            figure.clear()
            axes = figure.add_subplot()
            plot_field(state, field, axes, mirror=mirror, levels=levels, xlim=near_exit(state))
            axes.set_ylim(-top if mirror else None, top)
            axes.set_title(f"t = {state.time:.3g}")
            return []

        with replacing(path) as partial:
            FuncAnimation(figure, draw, frames).save(partial, writer=writer, fps=fps, dpi=90)

    on_root(frames[0].nodes.comm, write)


def near_exit(solution: Solution) -> tuple[float, float] | None:
    """A range of x that shows an extrudate's swelling without shrinking it to a line."""
    if not isinstance(solution, SwellSolution):
        return None
    x, y = np.moveaxis(solution.cells.points, -1, 0)
    upstream = x.min() if y[x < 0].max() > 1.01 else -4  # a contraction is worth seeing
    return float(max(x.min(), upstream, -30)), float(min(x.max(), 10))


def save_overview(solution: Solution, path: Path) -> None:
    """The velocity, the pressure and the surface in one picture."""
    xlim, is_jet = near_exit(solution), isinstance(solution, SwellSolution)
    figure = Figure(figsize=(9, 7), layout="constrained")
    rows = figure.subplots(3 if solution.surface_labels else 2)
    plot_field(solution, "u", rows[0], mirror=is_jet, xlim=xlim)
    plot_field(solution, "p", rows[1], mirror=is_jet, xlim=xlim)
    if solution.surface_labels:
        plot_surface(solution, rows[2]).grid(alpha=0.3)
    if isinstance(solution, SwellSolution):
        when = f" at t = {solution.time:g}" if solution.step else ""
        figure.suptitle(
            f"{solution.geometry.title()} die: swell ratio {solution.swell_ratio:.4f}{when}"
        )
    save(figure, path)


def _sides(mirror: bool) -> tuple[int, ...]:
    return (1, -1) if mirror else (1,)


def _points_per_side(solution: Solution) -> int:
    affordable = int(np.sqrt(DRAWN_POINTS / len(solution.nodes.cells)))
    return int(np.clip(affordable, 3, 5 * solution.nodes.degree))


def _range(
    points: np.ndarray, values: np.ndarray, singular: bool, xlim: tuple[float, float] | None
) -> tuple[float, float]:
    """The values' range. A singular field's leaves out the extremes on a sliver of the area."""
    x = points[..., 0]
    shown = (x >= xlim[0]) & (x <= xlim[1]) if xlim else np.ones_like(x, dtype=bool)
    shown |= not shown.any()
    area, cut = np.abs(jacobians(points))[shown], 0.002 * singular
    low, high = np.quantile(values[shown], [cut, 1 - cut], weights=area, method="inverted_cdf")
    noise = 1e-9 * max(abs(low), abs(high), 1e-3)
    return (
        (low + noise, high - noise)
        if high - low > 4 * noise
        else (low - 1e3 * noise, high + 1e3 * noise)
    )


def _common_levels(states: list[Solution], field: str) -> np.ndarray:
    checks.choice("field", field, states[0].cells.fields)
    ranges = [
        _range(
            s.cells.points, s.cells.fields[field][..., 0], field in SINGULAR_FIELDS, near_exit(s)
        )
        for s in states
    ]
    return _levels(field, np.min(ranges), np.max(ranges), 20)


def _levels(field: str, low: float, high: float, count: int) -> np.ndarray:
    if field in ODD_FIELDS:
        low, high = -max(-low, high), max(-low, high)
    levels = np.asarray(MaxNLocator(count).tick_values(low, high))
    if field in ("u", "speed", "shear_rate"):
        return levels
    # The others settle at zero, where a contour would trace nothing but small errors.
    half = (levels[1] - levels[0]) / 2
    return np.append(levels - half, levels[-1] + half)


def _nudged(values: np.ndarray, levels: Any) -> np.ndarray:
    margin = 1e-6 * (levels[-1] - levels[0])
    inside = np.clip(values, levels[0] + margin, levels[-1] - margin)
    return np.where(np.abs(values - inside) < 3 * margin, inside, values)


def _frame(solution: Solution, axes: Axes, mirror: bool, xlim: tuple[float, float] | None) -> Axes:
    """Outline the liquid, the die's wall boldly, and set true proportions."""
    for label, side in itertools.product(solution.nodes.patches, _sides(mirror)):
        patch = solution.nodes.patches[label]
        if mirror and not patch.points[..., 1].any():
            continue
        edge = solution.sample_boundary(label)
        facets = np.column_stack([edge["x"], side * edge["y"]]).reshape(len(patch.nodes), -1, 2)
        width = 2.2 if label == solution.names.get("wall") else 0.7
        axes.add_collection(LineCollection(list(facets), color="k", lw=width, capstyle="round"))
    x, y = np.moveaxis(solution.cells.points, -1, 0)
    margin = 0.05 * np.ptp(y)
    axes.set_xlim(xlim or (x.min(), x.max()))
    axes.set_ylim(-y.max() - margin if mirror else y.min(), y.max() + margin)
    axes.set(aspect="equal", xlabel=_length("x", solution), ylabel=_length("y", solution))
    return axes


def _length(symbol: str, solution: Solution) -> str:
    return f"${symbol}/H$" if isinstance(solution, SwellSolution) else f"${symbol}$"


forward(__name__)
