"""A section, or the regions that could be one, over the drawing that it was read from."""

import os
import textwrap
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from ..textfiles import printable
from .drawn import Drawn
from .loops import rings_of
from .mirrors import TOLERANCE, Placement, placement_of
from .section import Section, UnreadDrawing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

SECTION, MIRROR, FAULT, LINES, ANNOTATION = "C0", "C1", "C3", "0.35", "0.7"
CANDIDATES = ("C0", "C1", "C2", "C4", "C5", "C6", "C8", "C9")
CLOSE_UP = 0.4  # a section below this share of its drawing gets a panel of its own
MOST_LABELS, MOST_IN_LEGEND = 60, 7


def plot_section(section: "Section | str | os.PathLike[str]", axes: "Axes | None" = None) -> "Axes":
    """A section and its mirror lines over its drawing, as `firedrake-swell inspect` shows it.

    It needs no Firedrake.

    Parameters
    ----------
    section
        A `Section`, or what `Section.read` takes. If several regions of a drawing could be the
        section, they are drawn and numbered instead.
    axes
        Where to draw. They are made if not given, and those drawn in are returned.

    Examples
    --------
    >>> plot_section("rectangle:2x1").get_title()
    '4 × 2, area 8, no unit stated\\nno holes, 2 mirrors'
    """
    if axes is None:
        from matplotlib import pyplot  # it picks a window system, which files do not need

        axes = pyplot.subplots(layout="constrained")[1]
    try:
        found = section if isinstance(section, Section) else Section.read(section)
    except UnreadDrawing as unread:
        if not unread.reading.candidates:
            raise
        _draw_unread(unread, axes)
        return axes
    axes.set_title(_described(found, _draw_section(found, axes)))
    return axes


def figure_of_section(section: Section, placement: Placement | None = None) -> "Figure":
    drawn = section.drawing
    whole = np.concatenate([*section.rings, *(drawn.edges + drawn.annotation if drawn else [])])
    small = max(section.width, section.height) < CLOSE_UP * np.ptp(whole, axis=0).max()
    figure, panels = _figure(section.rings[0] if small else whole, 1 + small, section.notes)
    mirrors = [_draw_section(section, axes, placement) for axes in panels][0]
    if small:
        margin = 0.12 * max(section.width, section.height)
        left, bottom, right, top = section.polygon.bounds
        panels[1].set(xlim=(left - margin, right + margin), ylim=(bottom - margin, top + margin))
    _finish(figure, f"{_name(section.name)}: {_described(section, mirrors)}", section.notes)
    return figure


def figure_of_unread(unread: UnreadDrawing) -> "Figure":
    reading = unread.reading
    cause = [reading.fault.partition(" Choose by")[0]]
    figure, (axes,) = _figure(np.concatenate(reading.drawn.edges), 1, cause)
    _draw_unread(unread, axes)
    advice = "\nChoose a region by a point inside it, with --pick Y,Z" * bool(reading.candidates)
    _finish(figure, f"{_name(unread.name)}: no section was read{advice}", cause)
    return figure


def _figure(points: np.ndarray, panels: int, notes: list[str]) -> tuple["Figure", list["Axes"]]:
    """A figure and its panels, with fixed margins, since a layout engine would draw it twice."""
    from matplotlib.figure import Figure

    width, height = np.ptp(points, axis=0)
    tall = float(np.clip((7.5 if panels == 1 else 5) * height / (width or height), 2.5, 6.5))
    below, above = 1.15 + 0.17 * len(_wrapped(notes)), 0.75
    figure = Figure(figsize=(6 + 3 * panels, total := tall + below + above))
    margins = {"left": 0.09, "right": 0.97, "bottom": below / total, "top": 1 - above / total}
    return figure, list(figure.subplots(1, panels, squeeze=False, gridspec_kw=margins)[0])


def _finish(figure: "Figure", title: str, notes: list[str]) -> None:
    inch, lines = 1 / figure.get_figheight(), _wrapped(notes)
    figure.suptitle(title, y=1 - 0.12 * inch, parse_math=False)
    figure.text(0.03, 0.1 * inch, "\n".join(lines), size=9, color="0.25", parse_math=False)
    handles, labels = figure.axes[0].get_legend_handles_labels()
    where = {"loc": "lower center", "bbox_to_anchor": (0.5, (0.2 + 0.17 * len(lines)) * inch)}
    figure.legend(handles, labels, ncols=5, frameon=False, **where)


def _wrapped(notes: list[str]) -> list[str]:
    return [line for note in notes[:8] for line in textwrap.wrap(note, 130)]


def _name(path: str) -> str:
    return printable(Path(path).name, 40)


def _described(section: Section, mirrors: int) -> str:
    unit = section.unit
    size = f"{section.width:.5g} × {section.height:.5g}"
    area = f"area {section.area:.5g}"
    size = f"{size} {unit}, {area} {unit}²" if unit else f"{size}, {area}, no unit stated"
    counts = ((section.holes, "hole"), (mirrors, "mirror"))
    return f"{size}\n" + ", ".join(f"{n or 'no'} {what}{'s' * (n != 1)}" for n, what in counts)


def _draw_section(section: Section, axes: "Axes", placement: Placement | None = None) -> int:
    """Draw the section and its mirror lines over the drawing. Return the number of mirrors."""
    _draw_drawing(section.drawing or Drawn(), section.unit, axes)
    _fill(section.rings, SECTION, axes, label="section")
    placement = placement or placement_of(section, 1, TOLERANCE)
    reach = placement.from_drawing(section.rings[0])
    for k, axis in enumerate(placement.mirrors):
        ends, along = np.zeros((2, 2)), reach[:, 1 - axis]
        ends[:, 1 - axis] = np.array([along.min(), along.max()]) + 0.05 * np.ptp(along) * np.array(
            [-1, 1]
        )
        label = None if k else "mirror"
        axes.plot(*placement.to_drawing(ends).T, "-.", color=MIRROR, lw=1.1, label=label)
    axes.autoscale_view()
    return len(placement.mirrors)


def _draw_unread(unread: UnreadDrawing, axes: "Axes") -> None:
    reading = unread.reading
    _draw_drawing(reading.drawn, reading.drawn.unit, axes)
    for k, (region, point) in enumerate(reading.candidates):
        colour = CANDIDATES[k % len(CANDIDATES)]
        label = f"{k + 1}: {point[0]:.10g},{point[1]:.10g}" if k < MOST_IN_LEGEND else None
        _fill(rings_of(region), colour, axes, label)
        badge = {"boxstyle": "circle,pad=0.2", "facecolor": "white", "edgecolor": colour}
        axes.plot(*point, ".", color="black", ms=4)
        axes.annotate(
            str(k + 1),
            point,
            (11, 11),
            textcoords="offset points",
            ha="center",
            va="center",
            size=9,
            bbox=badge,
            arrowprops={"arrowstyle": "-", "lw": 0.7, "shrinkB": 0},
        )
    if len(reading.marks):
        axes.plot(*reading.marks.T, "o", ms=11, mfc="none", mec=FAULT, mew=1.8, label="the fault")
    axes.autoscale_view()


def _draw_drawing(drawn: Drawn, unit: str | None, axes: "Axes") -> None:
    kinds = (drawn.annotation, ANNOTATION, "annotation"), (drawn.edges, LINES, "line work")
    for lines, colour, label in (kind for kind in kinds if kind[0]):
        gap = np.full((1, 2), np.nan)
        points = np.concatenate([part for line in lines for part in (line, gap)])
        axes.plot(*points.T, color=colour, lw=0.7, label=label, zorder=1)
    for y, z, text in drawn.labels[:MOST_LABELS]:
        if abs(y) + abs(z) < 1e30:
            look: dict[str, Any] = {"size": 6, "color": "0.55", "parse_math": False}
            axes.text(y, z, printable(text, 24), clip_on=True, **look)
    suffix = f" [{unit}]" if unit else ""
    axes.set(xlabel=f"y{suffix}", ylabel=f"z{suffix}", aspect="equal")
    axes.ticklabel_format(useOffset=False)


def _fill(rings: list[np.ndarray], colour: str, axes: "Axes", label: str | None = None) -> None:
    from matplotlib.colors import to_rgba
    from matplotlib.patches import PathPatch
    from matplotlib.path import Path as Outline

    outline = Outline.make_compound_path(
        *(Outline(np.vstack([r, r[:1]]), closed=True) for r in rings)
    )
    patch = PathPatch(
        outline, facecolor=to_rgba(colour, 0.3), edgecolor=colour, lw=1.4, label=label
    )
    axes.add_artist(patch)  # add_patch would walk every chord for the limits
    axes.update_datalim(rings[0])
