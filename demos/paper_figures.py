"""The pictures that paper.py draws."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from firedrake_swell import SwellSolution, plot_field, plot_mesh, plot_surface

Series = Mapping[Any, SwellSolution]
SHOWN_REYNOLDS = (0, 3, 7, 10, 50)


def draw_all(folder: Path, by_degree: Series, by_reynolds: Series, by_slip: Series) -> None:
    shown = {re: solution for re, solution in by_reynolds.items() if re in SHOWN_REYNOLDS}
    with picture(folder / "mesh.png", 2, 1, (9, 3.6)) as (whole, lip):
        plot_mesh(by_slip[0], whole[0], lw=0.8)
        plot_mesh(by_slip[0], lip[0], xlim=(-3, 3), lw=0.8)
    with picture(folder / "surfaces.png", 1, 2, (10, 4.6)) as ((inertia, slip),):
        surfaces(inertia, by_reynolds, "Re")
        surfaces(slip, by_slip, "B")
    with picture(folder / "contours.png", len(shown), 3, (14, 0.6 + 1.45 * len(shown))) as grid:
        contours(grid, shown)
    with picture(folder / "along_reynolds.png", 2, 3, (12, 6.4)) as grid:
        along_axis(grid[0], shown)
        along_wall_and_surface(grid[1], shown, "Re")
    with picture(folder / "along_degree_and_slip.png", 2, 3, (12, 6.4)) as grid:
        along_wall_and_surface(grid[0], by_degree, "P")
        along_wall_and_surface(grid[1], by_slip, "B")
    with picture(folder / "sections.png", 1, 2, (9, 3.8)) as (row,):
        sections(row, by_slip[0])
    with picture(folder / "pressure_extremes.png", 1, 1, (5.5, 3.8)) as ((axes,),):
        pressure_extremes(axes, by_degree)


@contextmanager
def picture(path: Path, rows: int, columns: int, size: tuple[float, float]) -> Iterator[Any]:
    figure = Figure(figsize=size, layout="constrained")
    yield figure.subplots(rows, columns, squeeze=False)
    figure.savefig(path, dpi=90)


def surfaces(axes: Any, series: Series, symbol: str) -> None:
    colours = colormaps["viridis"](np.linspace(0, 0.9, len(series)))
    for colour, (value, solution) in zip(colours, series.items(), strict=True):
        plot_surface(solution, axes, color=colour, label=f"{value:g}")
    axes.legend(title=symbol, fontsize="x-small", loc="center left", bbox_to_anchor=(1, 0.5))


def contours(grid: Any, series: Series) -> None:
    levels: dict[str, Any] = {"u": np.linspace(0, 1.5, 16), "v": 16, "p": np.linspace(-3, 6, 19)}
    for row, (reynolds, solution) in zip(grid, series.items(), strict=True):
        for axes, field in zip(row, levels, strict=True):
            plot_field(solution, field, axes, levels=levels[field], xlim=(-1.5, 3.5))
            axes.set(ylim=(0, 1.25), title=f"Re = {reynolds}")
            axes.label_outer()


def along_axis(row: Any, series: Series) -> None:
    for reynolds, solution in series.items():
        axis = solution.sample_boundary("axis")
        for axes, field in zip(row, "upp", strict=True):
            axes.plot(axis["x"], axis[field], label=f"Re = {reynolds}")
            axes.set(xlabel="$x/H$", ylabel=f"${field}$ on the axis")
    row[2].set(xlim=(-1, 6), ylim=(-2, 3))
    row[0].legend()


def along_wall_and_surface(row: Any, series: Series, symbol: str) -> None:
    for value, solution in series.items():
        wall, surface = (solution.sample_boundary(name, 80) for name in ("wall", "surface"))
        edge = {name: np.concatenate([wall[name], surface[name]]) for name in wall}
        for axes, field in zip(row, "uvp", strict=True):
            axes.plot(edge["x"], edge[field], lw=1.2, label=f"{symbol} = {value}")
            axes.set(xlabel="$x/H$", ylabel=f"${field}$ on the wall and surface", xlim=(-1, 5))
    row[2].set(xlim=(-0.6, 0.6), ylim=(-25, 15))
    row[0].legend()


def sections(row: Any, solution: SwellSolution) -> None:
    for x in (-10, -0.2, 0.2, 1, 10):
        section = solution.sample_line((x, 0), (x, 1.2), 241)
        for axes, field in zip(row, "uv", strict=True):
            axes.plot(section[field], section["y"], label=f"x = {x}")
            axes.set(xlabel=f"${field}$", ylabel="$y/H$")
    row[0].legend()


def pressure_extremes(axes: Any, series: Series) -> None:
    near_lip = [
        np.concatenate([edge["p"][np.abs(edge["x"]) < 0.5] for edge in edges])
        for edges in (
            [s.sample_boundary(n, 200) for n in ("wall", "surface")] for s in series.values()
        )
    ]
    axes.plot(list(series), [p.max() for p in near_lip], "o-", label="largest")
    axes.plot(list(series), [p.min() for p in near_lip], "s-", label="smallest")
    axes.set(xlabel="degree P", ylabel="pressure at the lip", xticks=list(series))
    axes.legend()
