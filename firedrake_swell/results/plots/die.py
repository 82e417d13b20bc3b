"""A die with its dimensions: its section with the land's lengths, and its channel from the side."""

from typing import TYPE_CHECKING

import numpy as np

from ..extrudate import SwellSolution
from .fields import unit_of
from .sections import as_section, draw_along, draw_outline, label_walls

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

    from ...sections.channel.channel import Channel

LIQUID, STEEL, DIMENSION = "#cfe6f7", "0.25", "C3"
SHOWN = 1.5  # times the land and the taper: a longer reservoir is cut short
CLEAR = 0.07  # of the picture's size: how far a dimension's line is from what it measures


def die_figure(solution: SwellSolution, channel: "Channel | None") -> "Figure":
    """The figure of a profile's `channel`, or else of a plane die."""
    from matplotlib.figure import Figure

    if channel is None:
        figure = Figure(figsize=(10, 3.6), layout="constrained")
        draw_plane_die(solution, figure.add_subplot())
        return figure
    wide = channel.exit.width > 1.8 * channel.exit.height
    figure = Figure(figsize=(11, 9 if wide else 5.4), layout="constrained")
    front, side = figure.subplots(2, 1) if wide else figure.subplots(1, 2)
    draw_section(channel, front)
    draw_channel(channel, side)
    return figure


def draw_section(channel: "Channel", axes: "Axes") -> "Axes":
    """The exit with its width and height, the entry behind it, and the land's length."""
    from ...sections.channel.marks import length_text
    from ...sections.walls import walls_of

    section, title = channel.exit, "The exit"
    draw_outline(axes, section, fc=LIQUID, ec=STEEL)
    if not channel.is_straight:
        title += ", and the entry behind it (dashed)"
        for ring in channel.entry.rings:
            axes.plot(*np.vstack([ring, ring[:1]]).T, color="0.55", lw=0.8, ls="--")
    around = np.vstack([section.rings[0], channel.entry.rings[0]])
    (left, bottom), (right, top) = section.rings[0].min(axis=0), section.rings[0].max(axis=0)
    y, z = around.min(axis=0) - CLEAR * np.ptp(around, axis=0).max() / 2
    _dimension(axes, (left, z), (right, z), f"{section.width:.4g}")
    _dimension(axes, (y, bottom), (y, top), f"{section.height:.4g}")
    if channel.land_varies:
        rims = [edges[:, 1, [1, 2, 0]] * [1, 1, -1] for edges in channel.edges()]
        sides = np.concatenate([np.stack([own, np.roll(own, -1, axis=0)], axis=1) for own in rims])
        draw_along(axes, sides, f"land's length {_in(section.unit)}")
        places = np.array([wall.centre for wall in walls_of(section)])
        texts = [length_text(length) for length in channel.land_at(places)]
        label_walls(axes, np.column_stack([places.real, places.imag]), texts)
        title += "\nAt the middle of each wall: the land's length"
    axes.autoscale_view()
    return as_section(axes, section, title)


def draw_channel(channel: "Channel", axes: "Axes") -> "Axes":
    """The channel's edges, from the side that shows most."""
    import shapely

    from ...sections.channel.marks import length_text

    across = _telling_axis(channel)
    # A broad die is drawn with its flow downwards.
    shown = min(channel.length, SHOWN * (channel.longest_land + channel.taper))
    order = [across, 0] if channel.exit.width > 1.5 * shown else [0, across]
    rims = [np.concatenate([edges, edges[:1]]) for edges in channel.edges()]
    for rim in rims:
        rim[..., 0] = np.maximum(rim[..., 0], -shown)
    for rim in rims:
        for k, edge in enumerate(rim.swapaxes(0, 1)[:3]):
            axes.plot(*edge[:, order].T, color="C0" if k == 1 else "0.5", lw=0.9, zorder=3 - k % 2)
    outer = rims[0][..., order]
    tiles = np.stack([outer[:-1, :-1], outer[1:, :-1], outer[1:, 1:], outer[:-1, 1:]], axis=2)
    shadow = shapely.union_all(shapely.convex_hull(shapely.multipoints(tiles.reshape(-1, 4, 2))))
    shadow = shadow.buffer(1e-4 * channel.length, join_style="mitre")
    axes.fill(*np.transpose(shadow.exterior.coords), fc=LIQUID, ec=STEEL)
    step = CLEAR * max(shown, np.ptp(rims[0][..., across])) * 0.7
    is_whole = shown == channel.length
    lengths = dict.fromkeys([channel.shortest_land, channel.longest_land, *[shown] * is_whole])
    for number, length in enumerate(lengths, 1):
        aside = rims[0][..., across].min() - number * step
        ends = np.array([[-length, aside, aside], [0, aside, aside]])[:, order]
        _dimension(axes, ends[0], ends[1], length_text(length))
    first, second = (f"{'xyz'[k]} {_in(channel.exit.unit)}" for k in order)
    title = "The channel from the side: the exit is at x = 0"
    title += "" if channel.is_straight else "\nThe land begins at the blue lines"
    title += "" if is_whole else "\nThe reservoir goes on"
    axes.set(xlabel=first, ylabel=second, aspect="equal", title=title)
    axes.yaxis.set_inverted(order[1] == 0)
    return axes


def draw_plane_die(solution: SwellSolution, axes: "Axes") -> "Axes":
    """A slit, a capillary or a tube's die, cut along its axis."""
    unit, names = unit_of(solution, "x"), solution.names
    wall = unit.size * solution.outline("wall")
    inner = (
        unit.size * solution.outline("mandrel") if "mandrel" in names else wall[[0, -1]] * [1, 0]
    )
    for side in ([1, 1], [1, -1]):
        axes.fill(*(np.vstack([wall, inner[::-1]]) * side).T, fc=LIQUID)
        for line in (wall, inner)[: 1 + ("mandrel" in names)]:
            axes.plot(*(line * side).T, color=STEEL)
    (inlet, entry), (lip, radius) = wall[[0, -1]]
    step = CLEAR * max(lip - inlet, 2 * entry) * 0.6
    for number, half in enumerate([inner[-1, 1], radius]["mandrel" not in names :], 1):
        _dimension(
            axes, (lip + number * step, -half), (lip + number * step, half), f"{2 * half:.4g}"
        )
    if abs(entry / radius - 1) > 1e-6:
        _dimension(axes, (inlet - step, -entry), (inlet - step, entry), f"{2 * entry:.4g}")
    beyond = np.flatnonzero(np.abs(wall[:, 1] / radius - 1) > 1e-6)
    starts = dict.fromkeys([wall[beyond[-1] + 1 if len(beyond) else 0, 0], inlet])
    for number, start in enumerate((own for own in starts if own < lip), 1):
        below = -wall[:, 1].max() - number * step
        _dimension(axes, (start, below), (lip, below), f"{lip - start:.4g}")
    x, y = (f"{name} [{unit.symbol or 'H'}]" for name in "xy")
    axes.set(xlabel=x, ylabel=y, aspect="equal", title="The die, cut along its axis")
    return axes


def _telling_axis(channel: "Channel") -> int:
    """1 for y and 2 for z: that along which the land has a trend, or else the broader."""
    points, lengths = channel.lengths.points, channel.lengths.values
    spreads = np.array([points.real.std(), points.imag.std()])
    trends = np.abs(np.cov([lengths, points.real, points.imag])[0, 1:]) / spreads
    has_trend = channel.land_varies and trends.max() > lengths.std() / 2
    return 1 + int((trends if has_trend else spreads).argmax())


def _in(unit: str | None) -> str:
    return f"[{unit}]" if unit else ""


def _dimension(axes: "Axes", start: object, end: object, text: str) -> None:
    """A dimension's line between two points, with its figure in the middle."""
    ends = np.array([start, end], dtype=float)
    upright = ends[0, 0] == ends[1, 0]
    axes.plot(*ends.T, color=DIMENSION, lw=0.8, marker="_" if upright else "|", ms=7)
    axes.annotate(
        text,
        ends.mean(axis=0),
        (-2, 0) if upright else (0, -3),
        textcoords="offset points",
        color=DIMENSION,
        size=9,
        rotation=90 * upright,
        ha="right" if upright else "center",
        va="center" if upright else "top",
    )
    axes.margins(0.08)
