"""Tangential redistribution: a section's rim moves, while its nodes slide along it.

At a corner of a die the liquid is slow, and the jet then stretches it, so that its section shrinks
many times over. Nodes that went with the liquid would crowd into the corner and crush their cells.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csc_array, csr_array
from scipy.sparse.linalg import splu

from ..basis import differentiation, lobatto
from .fixed_sparsity import FixedSparsity
from .section import SectionMesh

KINK = np.radians(15)  # a node at which the rim turns by more stays with the liquid; a judgement
STEPS = 3  # from one station to the next. Nodes then slide by less than their spacing in each.


def kinks(section: SectionMesh) -> np.ndarray:
    """Whether the rim has a corner at each of its nodes."""
    walls, total = np.searchsorted(section.rim, section.walls), np.zeros(len(section.rim), complex)
    along = section.points[section.walls] @ [1, 1j] @ differentiation(section.degree + 1).T
    np.add.at(total, walls, along / np.abs(along))
    return ~(np.abs(total) / np.bincount(walls.ravel()) > np.cos(KINK / 2))


class RimSlider:
    """Moves a rim. The sliding evens out the cells' strain over about the distance `reach`."""

    def __init__(self, section: SectionMesh, reach: float) -> None:
        self._walls, count = np.searchsorted(section.rim, section.walls), section.degree + 1
        self._slope, self._weights = differentiation(count), lobatto(count)[1]
        self._pattern = FixedSparsity(self._walls, len(section.rim))
        self._drag = np.diag(self._weights) / reach**2
        self._sliding = ~kinks(section) & ~section.on_mirror[section.rim].any(axis=1)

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

    def linearised(self, rims: np.ndarray) -> Callable[[np.ndarray], np.ndarray]:
        """The map from the liquid's small moves to the nodes', for `rims` as [plane, node, yz]."""
        at = rims @ [1, 1j]
        tangents = np.concatenate([*map(self._tangents, at)])
        blocks, tests = map(np.concatenate, zip(*map(self._strain, at), strict=True))
        count, pulls = at.size, tests @ self._slope
        walls = np.concatenate([self._walls + first for first in range(0, count, at.shape[1])])
        places = tuple(a.ravel() for a in np.broadcast_arrays(walls[:, :, None], walls[:, None]))
        factors = splu(csc_array((blocks.ravel(), places), (count, count)))
        pulling = csr_array((pulls.ravel(), places), (count, count))

        def slid(moves: np.ndarray) -> np.ndarray:
            flat = (moves @ [1, 1j]).ravel()
            flat = flat - factors.solve((pulling @ flat).real) * tangents
            return np.column_stack([flat.real, flat.imag]).reshape(moves.shape)

        return slid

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
        blocks, tests = self._strain(at)
        return self._pattern.solve(blocks, (tests @ self._along(velocity)[..., None]).real)

    def _strain(self, at: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Each edge's matrix for those speeds, and its tests of a velocity's slope."""
        weights = self._weights / np.abs(self._along(at)) ** 2
        of_speed = self._slope * (self._tangents(at) * self._sliding)[self._walls][:, None]
        tests = of_speed.conj().swapaxes(1, 2) * weights[:, None]
        return (tests @ of_speed).real + self._drag, tests
