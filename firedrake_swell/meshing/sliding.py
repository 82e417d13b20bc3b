"""Moving a section's rim at a given velocity, while its nodes slide along it to stay in order.

At a corner of a die the liquid is slow, and the jet then stretches it, so that its section shrinks
many times over. Nodes that went with the liquid would crowd into the corner and crush their cells.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, kron
from scipy.sparse.linalg import spsolve

from .basis import differentiation, lobatto
from .section import SectionMesh

KINK = np.radians(15)  # a node at which the rim turns by more stays with the liquid; a judgement
STEPS = 3  # from one station to the next. Nodes then slide by less than their spacing in each.


class Slider:
    """The sliding evens out the strain of the cells, over about the distance `reach`."""

    def __init__(self, section: SectionMesh, reach: float) -> None:
        walls, count = np.searchsorted(section.rim, section.walls), section.degree + 1
        self._pick = csr_array((np.ones(walls.size), walls.ravel(), np.arange(walls.size + 1)))
        self._slope = csr_array(kron(eye_array(len(walls)), differentiation(count))) @ self._pick
        self._weights, self._reach = np.tile(lobatto(count)[1], len(walls)), reach
        along = self._slope @ (section.points[section.rim] @ [1, 1j])
        mean = np.abs(self._pick.T @ (along / np.abs(along))) / self._pick.sum(axis=0)
        self._sliding = (mean > np.cos(KINK / 2)) & ~section.on_mirror[section.rim].any(axis=1)

    def moved(
        self, rim: np.ndarray, velocity: Callable[[float], np.ndarray], start: float, end: float
    ) -> np.ndarray:
        """From the time `start` to `end`, by the third-order method of Kutta."""
        at, step = rim @ [1, 1j], (end - start) / STEPS
        for time in start + step * np.arange(STEPS):
            first, middle, last = (velocity(time + k * step / 2) @ [1, 1j] for k in range(3))
            speed = self._speeds(at, middle)
            one = first - speed * self._tangents(at)
            two = middle - speed * self._tangents(at + step / 2 * one)
            three = last - speed * self._tangents(at + step * (2 * two - one))
            at = at + step * (one + 4 * two + three) / 6
        return np.column_stack([at.real, at.imag])

    def _tangents(self, at: np.ndarray) -> np.ndarray:
        summed = self._pick.T @ (self._slope @ at)
        return summed / np.abs(summed)

    def _speeds(self, at: np.ndarray, velocity: np.ndarray) -> np.ndarray:
        """Those of the liquid past the nodes, which leave the least strain in the mean square."""
        over_length = diags_array(np.sqrt(self._weights) / np.abs(self._slope @ at))
        strain = over_length @ self._slope
        of_speed = strain @ diags_array(self._tangents(at) * self._sliding)
        drag = diags_array(self._pick.T @ self._weights / self._reach**2)
        matrix = (of_speed.conj().T @ of_speed).real + drag
        return spsolve(matrix.tocsc(), (of_speed.conj().T @ (strain @ velocity)).real)
