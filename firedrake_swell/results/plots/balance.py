"""The balance of a profile's walls: each one's speed at the exit, and what it was before."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ...errors import InputError, place_within
from ..extrudate import BALANCED, SwellSolution

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def draw_balance(solution: SwellSolution, axes: "Axes") -> "Axes":
    """A bar for each wall, from the thinnest. Beside it is that of the target's nearest wall."""
    if solution.imbalance is None or solution.profile is None:
        raise InputError("This result has no speeds of walls. Run its case again.")
    walls = sorted(solution.walls or [], key=lambda wall: wall["thickness"])
    series = {f"imbalance {solution.imbalance:.2f}": (walls, "C0")}
    if before := solution.walls_before:
        nearest = [min(before, key=lambda own: _distance(own, wall)) for wall in walls]
        series = {
            f"before, in a straight land: imbalance {solution.imbalance_before:.2f}": (
                nearest,
                "0.65",
            ),
            f"after: imbalance {solution.imbalance:.2f}": (walls, "C0"),
        }
    rows, height = np.arange(len(walls)), 0.7 / len(series)
    for number, (label, (own, colour)) in enumerate(series.items()):
        excess = [100 * (wall["speed"] - 1) for wall in own]
        at = rows + height * (number - (len(series) - 1) / 2)
        bars = axes.barh(at, excess, height, color=colour, label=label)
        axes.bar_label(bars, [f"{round(value):+d}" for value in excess], padding=3, size=8)
    limit = 100 * BALANCED
    axes.axvspan(-limit, limit, color="C2", alpha=0.15, lw=0, zorder=0, label=f"within {limit:g}%")
    axes.axvline(0, color="0.3", lw=0.8)
    unit = solution.profile.die.unit or ""
    names = (
        f"{w['thickness']:.3g} {unit} at {place_within(w['at'], w['thickness'])}" for w in walls
    )
    axes.set_yticks(rows, list(names), size=8)
    axes.set(
        xlabel="mean speed at the exit, % above that of all", ylabel="wall's thickness and place"
    )
    axes.set_ylim(len(walls) - 0.4, -0.6)
    axes.use_sticky_edges = False
    axes.margins(x=0.08)
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1), ncols=3, frameon=False, fontsize=9)
    return axes


def _distance(one: dict[str, Any], other: dict[str, Any]) -> float:
    return abs(complex(*one["at"]) - complex(*other["at"]))
