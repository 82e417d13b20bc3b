"""Animations of a transient run."""

import os
from collections.abc import Iterable
from pathlib import Path

import numpy as np
from matplotlib.animation import FuncAnimation, writers
from matplotlib.artist import Artist
from matplotlib.figure import Figure

from ... import checks
from ...errors import InputError
from ...parallel import on_root
from ..safe_writing import replacing
from ..solution import Solution
from .contours import spanning, value_range
from .fields import near_exit, plot_field, shown_cells, time_label, unit_of


def save_animation(
    states: Iterable[Solution],
    path: str | os.PathLike[str],
    field: str = "u",
    *,
    mirror: bool = False,
    fps: int = 12,
    overwrite: bool = False,
) -> None:
    """A film of a field, with one scale for all frames. Call it on all ranks.

    Parameters
    ----------
    states
        A solution for each frame, as `evolve` yields them.
    path
        A .gif or, with ffmpeg, an .mp4.
    field, mirror
        As for `plot_field`.
    fps
        Frames a second.
    overwrite
        Whether `path` may exist.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> points = ExtrudateSwell().sweep(reynolds=[0, 2])
    >>> save_animation([point.solution for point in points], "jet.gif", "v", fps=1)
    >>> Path("jet.gif").exists()
    True
    """
    path = Path(path)
    writer = "pillow" if path.suffix == ".gif" else "ffmpeg"
    if path.suffix not in (".gif", ".mp4") or not writers.is_available(writer):
        raise InputError(f"Cannot write {path}: use .gif, or .mp4 with ffmpeg installed.")
    frames = [state.gathered(everywhere=False) for state in states]
    if not frames:
        raise InputError("An animation needs at least one state.")

    def write() -> None:
        if path.exists() and not overwrite:
            raise InputError(f"{path} exists. Choose another name, or ask to overwrite it.")
        # One scale and one frame for all, so that only the liquid moves.
        figure = Figure(figsize=(8, 3.2), layout="constrained")
        levels = _common_levels(frames, field)
        top = 1.05 * max(shown_cells(state).points[..., 1].max() for state in frames)

        def draw(state: Solution) -> list[Artist]:
            figure.clear()
            axes = figure.add_subplot()
            plot_field(state, field, axes, mirror=mirror, levels=levels, xlim=near_exit(state))
            axes.set_ylim(-top if mirror else None, top)
            axes.set_title(f"t = {time_label(state, 3)}")
            return []

        with replacing(path) as partial:
            FuncAnimation(figure, draw, frames).save(partial, writer=writer, fps=fps, dpi=90)

    on_root(frames[0].nodes.comm, write)


def _common_levels(states: list[Solution], field: str) -> np.ndarray:
    checks.choice("field", field, states[0].cells.fields)
    size = unit_of(states[0], field).size
    ranges = [
        value_range(cells.points, cells.fields[field][..., 0], field, near_exit(state), size)
        for state, cells in zip(states, map(shown_cells, states), strict=True)
    ]
    return spanning(field, np.min(ranges), np.max(ranges), 20)
