"""Making and saving Matplotlib figures. It is slow to import, so that waits for the first."""

from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING

from ..safe_writing import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

Panel = Callable[["Axes"], object]


def given_or_new(axes: "Axes | None") -> "Axes":
    if axes is not None:
        return axes
    from matplotlib import pyplot  # it picks a window system, which files do not need

    return pyplot.subplots(layout="constrained")[1]


def save_figure(draw: Panel, path: Path, size: tuple[float, float]) -> None:
    save_panels([draw], path, size)


def save_panels(panels: list[Panel], path: Path, size: tuple[float, float]) -> None:
    save(stacked(panels, size), path)


def stacked(panels: list[Panel], size: tuple[float, float]) -> "Figure":
    """A figure with each of `panels` under the one before."""
    from matplotlib.figure import Figure

    figure = Figure(figsize=size, layout="constrained")
    for row, draw in enumerate(panels, 1):
        draw(figure.add_subplot(len(panels), 1, row))
    return figure


def save(figure: "Figure", path: Path) -> None:
    with replacing(path) as partial:
        figure.savefig(partial, dpi=130, bbox_inches="tight")
