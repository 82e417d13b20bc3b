"""Tangential redistribution: a section's rim moves, while its nodes slide along it.

At a corner of a die the liquid is slow, and the jet then stretches it, so that its section shrinks
many times over. Nodes that went with the liquid would crowd into the corner and crush their cells.
"""

from collections.abc import Callable

import numpy as np

from ..basis import differentiation, lobatto
from .fixed_sparsity import FixedSparsity
from .section import SectionMesh

KINK = np.radians(15)  # a node at which the rim turns by more stays with the liquid; a judgement
STEPS = 3  # from one station to the next. Nodes then slide by less than their spacing in each.


class RimSlider:
    """Moves a rim. The sliding evens out the cells' strain over about the distance `reach`."""

    def __init__(self, section: SectionMesh, reach: float) -> None:
        self._walls, count = np.searchsorted(section.rim, section.walls), section.degree + 1
        self._slope, self._weights = differentiation(count), lobatto(count)[1]
        self._pattern = FixedSparsity(self._walls, len(section.rim))
        self._drag = np.diag(self._weights) / reach**2
        along = self._along(section.points[section.rim] @ [1, 1j])
        mean = np.abs(self._by_node(along / np.abs(along))) / np.bincount(self._walls.ravel())
        self._sliding = (mean > np.cos(KINK / 2)) & ~section.on_mirror[section.rim].any(axis=1)

    def moved(
        self, rim: np.ndarray, velocity: Callable[[float], np.ndarray], start: float, end: float
    ) -> np.ndarray:
        """The rim, advanced from the time `start` to `end` by Kutta's third-order method."""
        at, step = rim @ [1, 1j], (end - start) / STEPS
        for time in start + step * np.arange(STEPS):
            first, middle, last = (velocity(time + k * step / 2) @ [1, 1j] for k in range(3))
            speed = self._speeds(at, middle)
            one = first - speed * self._tangents(at)
            two = middle - speed * self._tangents(at + step / 2 * one)
            three = last - speed * self._tangents(at + step * (2 * two - one))
            at = at + step * (one + 4 * two + three) / 6
        return np.column_stack([at.real, at.imag])

    def _along(self, values: np.ndarray) -> np.ndarray:
        """The derivative of `values` along the rim, as [edge, node]."""
        return values[self._walls] @ self._slope.T

    def _by_node(self, values: np.ndarray) -> np.ndarray:
        total = np.zeros(self._walls.max() + 1, dtype=values.dtype)
        np.add.at(total, self._walls, values)
        return total

    def _tangents(self, at: np.ndarray) -> np.ndarray:
        summed = self._by_node(self._along(at))
        return summed / np.abs(summed)

    def _speeds(self, at: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """The liquid's speeds past the nodes that minimise the mean square strain of the rim."""
        weights = self._weights / np.abs(self._along(at)) ** 2
        of_speed = self._slope * (self._tangents(at) * self._sliding)[self._walls][:, None]
        tests = of_speed.conj().swapaxes(1, 2) * weights[:, None]
        pull = (tests @ self._along(velocity)[..., None]).real
        return self._pattern.solve((tests @ of_speed).real + self._drag, pull)
