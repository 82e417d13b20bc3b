"""What the panels of a fit's picture share."""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes

from ....textfiles import printable
from ...readers.measurement import Measurement

MOST_LABELS = 12  # of a legend


class Panel(NamedTuple):
    """It is drawn on one set of axes, and another below for its residuals if it has them."""

    paint: Callable[..., None]
    with_residuals: bool = True


def colours(count: int) -> np.ndarray:
    return colormaps["turbo"](np.linspace(0.08, 0.92, count))


def sources(tests: Sequence[Measurement]) -> str:
    return printable(", ".join(dict.fromkeys(Path(test.file).name for test in tests)), 70)


def finish_residuals(below: Axes, misses: np.ndarray, across: str, model: str = "fit") -> None:
    below.set(xlabel=across, ylabel=f"ln(data/{model}) [%]")
    below.axhline(0, color="k", lw=0.8)
    reach = max(110 * np.abs(misses).max(), 1)
    below.set_ylim(-reach, reach)


def die_label(diameter: float, length: float) -> str:
    """A die's diameter in metres and its length over that, either of which may be unknown."""
    sizes = {f"D = {1e3 * diameter:.3g} mm": diameter, f"L/D = {length:.3g}": length}
    return ", ".join(text for text, size in sizes.items() if np.isfinite(size))
