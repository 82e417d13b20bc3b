"""The figures of an implicit run at each of its steps, as a table and as a plot."""

import contextlib
import csv
import io
import itertools
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from ..extrudate import SwellSolution
from ..plots.figures import Panel, save_panels
from ..safe_writing import replacing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

FORMAT_VERSION = 1
TABLE, PLOT = NAMES = ("history.csv", "history.png")
DRAWN = ("swell_ratio", "thickness_swell", "take_up_stress", "centre_temperature")
ALWAYS = {"step", "time", "swell_ratio", "format_version"}
AT_REST = 1e-3  # of a figure's range: less than a pixel
SMALLEST_RANGE = 1e-6  # of a figure: a judgement
FIGURES = (*DRAWN, "inner_swell", "max_swell", "pressure_drop", "volume_error")


class History:
    """A transient run's dimensionless figures by time. With units, it gives seconds too."""

    def __init__(self) -> None:
        self._rows: list[dict[str, float]] = []

    def add(self, state: SwellSolution) -> None:
        row = {"step": state.step, "time": state.time}
        if state.units:
            row["time [s]"] = state.time * state.units.time.size
        row |= {name: value for name in FIGURES if (value := getattr(state, name)) is not None}
        self._rows.append(row | {"format_version": FORMAT_VERSION})

    def read(self, folder: Path, last_step: int) -> Path | None:
        """Go on from the table in `folder`. If it was edited, it is put aside: say where."""
        if not (folder / TABLE).is_file():
            return None
        contents = (folder / TABLE).read_bytes()
        with contextlib.suppress(ValueError, TypeError, KeyError, csv.Error):
            table = csv.DictReader(contents.decode().splitlines())
            rows = [{name: float(text) for name, text in row.items() if text} for row in table]
            if _text(rows).encode() == contents and all(row.keys() >= ALWAYS for row in rows):
                self._rows = [row for row in rows if row["step"] <= last_step]
                return None
        places = (folder / f"history-edited-{number}.csv" for number in itertools.count(1))
        return (folder / TABLE).rename(next(place for place in places if not place.exists()))

    def write_table(self, folder: Path) -> None:
        with replacing(folder / TABLE) as path:
            path.write_bytes(_text(self._rows).encode())

    def write_plot(self, folder: Path) -> None:
        drawn = [name for name in DRAWN if self._rows and all(name in row for row in self._rows)]
        panels: list[Panel] = [partial(self._draw, name) for name in drawn]
        if panels:
            save_panels(panels, folder / PLOT, (6.4, 1 + 2.2 * len(panels)))

    def _draw(self, name: str, axes: "Axes") -> None:
        time = "time [s]" if all("time [s]" in row for row in self._rows) else "time"
        times, values = np.array([(row[time], row[name]) for row in self._rows]).T
        axes.plot(times, values)
        # The last steps to a steady state are so long that they would leave no room for the rest.
        moving = times[np.abs(values - values[-1]) > AT_REST * np.ptp(values)]
        least = SMALLEST_RANGE * abs(values[-1])
        if np.ptp(values) < least:  # round-off must not be magnified into a trend
            axes.set_ylim(values[-1] - 50 * least, values[-1] + 50 * least)
        elif len(moving) and 2 * moving[-1] < times[-1]:
            axes.set_xlim(-0.05 * moving[-1], 1.5 * moving[-1])
        unit = {"take_up_stress": " [μU/H]", "centre_temperature": " [ΔT]"}.get(name, "")
        axes.set(xlabel=time if "[" in time else "time [H/U]", ylabel=name.replace("_", " ") + unit)
        axes.ticklabel_format(axis="y", useOffset=False)
        axes.grid(alpha=0.3)


def _text(rows: list[dict[str, float]]) -> str:
    text, names = io.StringIO(), list(dict.fromkeys(name for row in rows for name in row))
    table = csv.DictWriter(text, names, lineterminator="\n")
    table.writeheader()
    table.writerows({name: f"{value:.15g}" for name, value in row.items()} for row in rows)
    return text.getvalue()
