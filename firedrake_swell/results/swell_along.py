"""The swell against the distance and the time from the die, which is how it is measured."""

import math

import numpy as np

from .solution import Solution

POINTS = 33  # of each facet, between which the surface is taken to be straight


def swell_along(solution: Solution, mean_speed: float, unit: float = 1.0) -> list[dict[str, float]]:
    """The `distance`, `time` and `swell` of a steady plane jet at round distances, and at its end.

    The time is the liquid's mean residence time: the volume so far, over the flow rate. The
    distances are round in a unit of which H is `unit`.
    """
    outer, *inner = (solution.outline(label, POINTS) for label in solution.surface_labels)
    x, height = outer[outer[:, 0].argmin() :].T  # past any overhang
    power = 2 if solution.geometry == "round" else 1
    bore = np.interp(x, *inner[0].T) if inner else 0 * x
    sections = (height**power - bore**power) / (1 - bore[0] ** power)
    times = np.append(0, np.cumsum(np.diff(x) * (sections[1:] + sections[:-1]) / 2)) / mean_speed
    decades = range(math.floor(math.log10(unit)), math.ceil(math.log10(unit * x[-1])))
    places = [step * 10.0**decade / unit for decade in decades for step in (1, 3)]
    return [
        {
            "distance": at,
            "time": float(np.interp(at, x, times)),
            "swell": float(np.interp(at, x, height)),
        }
        for at in [*(at for at in places if 0.5 <= at < 0.9 * x[-1]), float(x[-1])]
    ]
