"""Drawing values on a profile's section: across it, along its rim, and on each of its walls."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from ...meshing.cells import Cells

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.cm import ScalarMappable

    from ...sections.section import Section

POINTS = 7  # along each side of a cell


def draw_across(axes: "Axes", cells: Cells, field: str, label: str, spread: bool = False) -> None:
    """Filled contours of a `field`. With `spread`, on a logarithmic scale if it spans a decade."""
    from matplotlib.colors import LogNorm
    from matplotlib.ticker import LogLocator

    cells = Cells(
        cells.points, {field: np.log(cells.fields[field]) if spread else cells.fields[field]}
    )
    cells = cells.resampled(POINTS)
    index = np.arange(cells.points.size // 2).reshape(-1, POINTS, POINTS)
    a, b, c, d = index[:, :-1, :-1], index[:, 1:, :-1], index[:, 1:, 1:], index[:, :-1, 1:]
    triangles = np.stack([a, b, c, a, c, d], axis=-1).reshape(-1, 3)
    values = cells.fields[field].ravel()
    values = (
        np.exp(np.clip(values, *np.percentile(values, [1, 99.9])))
        if spread
        else np.maximum(values, 0)
    )
    low, high = values.min(), values.max()
    wide = spread and high > 10 * low
    levels = np.geomspace(0.999 * low, 1.001 * high, 13) if wide else 12
    if high - low < 1e-6 * high:
        levels = high * np.array([0.9, 1.1])
    bands = axes.tricontourf(
        *cells.points.reshape(-1, 2).T, triangles, values, levels, norm=LogNorm() if wide else None
    )
    bands.set_edgecolor("face")
    ticks = {"ticks": LogLocator(subs=(1, 2, 5)), "format": "%g"}
    _add_scale(axes, bands, label, **ticks if wide else {})


def draw_along(axes: "Axes", edges: np.ndarray, label: str) -> None:
    """Colour the wall, whose `edges` are rows of (y, z, value)."""
    from matplotlib.collections import LineCollection

    pieces = np.stack([edges[:, :-1], edges[:, 1:]], axis=2).reshape(-1, 2, 3)
    lines = LineCollection(list(pieces[..., :2]), lw=2.5, cmap="plasma", capstyle="round")
    lines.set_array(pieces[..., 2].mean(axis=1))
    lines.set_clim(0, None)
    axes.add_collection(lines)
    _add_scale(axes, lines, label)


def draw_outline(axes: "Axes", section: "Section", **style: object) -> None:
    """The section as one patch, with its holes left open."""
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    rings = (Outline(np.vstack([ring, ring[:1]]), closed=True) for ring in section.rings)
    axes.add_patch(PathPatch(Outline.make_compound_path(*rings), **style))


def label_walls(axes: "Axes", places: np.ndarray, texts: Sequence[str]) -> None:
    """Write each of `texts` at its place, or a little aside if another is in the way."""
    size = np.array([np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim())])
    taken, step = list[np.ndarray](), np.array([0.075, 0.05]) * size.max()
    box = {"boxstyle": "round,pad=0.15", "facecolor": "white", "alpha": 0.85, "lw": 0}
    ways = [(0, 0), (0, 1), (0, -1), (1, 0), (-1, 0), (1, 1), (-1, -1), (-1, 1), (1, -1), (0, 2)]
    for place, text in zip(places, texts, strict=True):
        tried = [place + step * way for way in ways]
        free = (at for at in tried if all((abs(at - other) > 0.95 * step).any() for other in taken))
        taken.append(at := next(free, place))
        line = {"arrowstyle": "-", "lw": 0.6, "shrinkB": 0} if (at != place).any() else None
        axes.annotate(text, place, at, size=7, ha="center", va="center", bbox=box, arrowprops=line)
    axes.update_datalim(np.concatenate([taken - step / 4, taken + step / 4]))  # clear of the ticks
    axes.autoscale_view()


def as_section(axes: "Axes", section: "Section", title: str) -> "Axes":
    unit = f" [{section.unit}]" if section.unit else ""
    axes.set(xlabel=f"y{unit}", ylabel=f"z{unit}", aspect="equal", title=title)
    return axes


def _add_scale(axes: "Axes", colours: "ScalarMappable", label: str, **options: object) -> None:
    axes.figure.colorbar(colours, cax=axes.inset_axes((1.03, 0, 0.03, 1)), label=label, **options)
    axes.use_sticky_edges = False
    axes.autoscale_view()
