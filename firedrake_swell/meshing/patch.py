"""A labelled part of the boundary."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np

from .basis import apply_to_cells, gauss, lagrange, lobatto, normal_to, reference_gradient


@dataclass(frozen=True)
class Patch:
    """Facets of the reference mesh, laid out as by `side_values`. Every rank holds all of them.

    `nodes` and `cells` count through the whole mesh.
    """

    label: int
    nodes: np.ndarray
    points: np.ndarray
    cells: np.ndarray
    sides: np.ndarray

    @property
    def dimension(self) -> int:
        return self.points.shape[-1]

    def flat(self, axis: int) -> np.ndarray:
        """Whether each facet's normal points along `axis`."""
        extent = np.ptp(self.points.reshape(len(self.points), -1, self.dimension), axis=1)
        noise = 1e-13 * np.abs(self.points).max()
        return extent[:, axis] <= 1e-9 * extent.max(axis=1) + noise

    @cached_property
    def normal_axis(self) -> int | None:
        """The axis along which every normal points, if there is one."""
        return next((axis for axis in range(self.dimension) if self.flat(axis).all()), None)

    @cached_property
    def outward(self) -> np.ndarray:
        """The mean of the unit normals."""
        normals = normal_to(reference_gradient(self.points)).reshape(-1, self.dimension)
        return (normals / np.linalg.norm(normals, axis=1, keepdims=True)).mean(axis=0)

    def ends(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """Where each connected piece of a curve starts and ends."""
        return [(self.points[c[0], 0], self.points[c[-1], -1]) for c in chains(self.nodes)]

    def flow_rate(self, velocity: np.ndarray, geometry: str) -> float:
        return flow_rate(self.points, velocity, geometry)


def chains(facets: np.ndarray) -> list[np.ndarray]:
    """Join `facets[facet, node]` end to end. Each chain lists its facets in order."""
    starting_at = {int(node): facet for facet, node in enumerate(facets[:, 0])}
    ends = set(facets[:, -1].tolist())
    found = []
    # Open chains first, from their first facet; whatever is left forms closed loops.
    for node in sorted(starting_at, key=lambda start: start in ends):
        chain = []
        while node in starting_at:
            chain.append(starting_at.pop(node))
            node = int(facets[chain[-1], -1])
        if chain:
            found.append(np.array(chain))
    return found


def sheets(facets: np.ndarray) -> list[np.ndarray]:
    """Group the faces `facets[facet, node, node]` into connected sheets."""
    from scipy.sparse import coo_array, csgraph

    nodes = np.unique(facets, return_inverse=True)[1].reshape(len(facets), -1)
    links = nodes.ravel(), np.repeat(nodes[:, 0], nodes.shape[1])
    graph = coo_array((np.ones(nodes.size), links), shape=(nodes.max() + 1,) * 2)
    count, sheet = csgraph.connected_components(graph, directed=False)
    return [np.flatnonzero(sheet[nodes[:, 0]] == number) for number in range(count)]


@cache
def _fine_rule(count: int) -> tuple[np.ndarray, np.ndarray]:
    abscissae, weights = gauss(2 * count)
    return lagrange(lobatto(count)[0], abscissae), weights


def flow_rate(points: np.ndarray, velocity: np.ndarray, geometry: str) -> float:
    """The outward flux through facets: per unit depth if planar."""
    matrix, weights = _fine_rule(points.shape[1])
    normal = normal_to([apply_to_cells(matrix, along) for along in reference_gradient(points)])
    flux = (apply_to_cells(matrix, velocity) * normal).sum(axis=-1)
    if geometry == "round":
        flux = flux * 2 * np.pi * (matrix @ points)[..., 1]
    while flux.ndim > 1:
        flux = flux @ weights
    return float(flux.sum())
