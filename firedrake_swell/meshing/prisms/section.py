"""A plane mesh of curved quadrilaterals, small enough for every rank to hold: a prism's section."""

from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
import shapely
from scipy.linalg import eigh
from scipy.sparse import coo_array, csr_array

from ..basis import apply_to_cells, differentiation, gauss, lagrange, lobatto, normal_to
from ..cells import Cells
from ..patch import chains

WALL = -1
"""The kind of an edge of the boundary that is no mirror. That of a mirror is its axis."""


@dataclass(frozen=True)
class SectionMesh:
    """A section's mesh: node numbers as `cells` [cell, i, j] and boundary `edges` [edge, node].

    The liquid is on the left of each edge, and `kinds` tells what it is. If it `has_inset`, a row
    of blocks of an even depth runs along all walls.
    """

    points: np.ndarray
    cells: np.ndarray
    edges: np.ndarray
    kinds: np.ndarray
    has_inset: bool = False

    @staticmethod
    def of(
        quads: np.ndarray, kinds: dict[tuple[int, int], int], places: np.ndarray
    ) -> "SectionMesh":
        """The mesh of anticlockwise `quads`, with their nodes at `places` [cell, i, j, yz]."""
        count, numbers = places.shape[1], dict[object, int]()
        cells = np.zeros(places.shape[:-1], dtype=int)
        edges, found = [], []
        for number, (cell, quad) in enumerate(zip(cells, quads.tolist(), strict=True)):
            inner = [numbers.setdefault((number, k), len(numbers)) for k in range((count - 2) ** 2)]
            cell[1:-1, 1:-1] = np.reshape(inner, (count - 2, count - 2))
            sides = cell[:, 0], cell[-1], cell[::-1, -1], cell[0, ::-1]
            for side, a, b in zip(sides, quad, [*quad[1:], quad[0]], strict=True):
                along = [(a, b, k) if a < b else (b, a, count - 1 - k) for k in range(1, count - 1)]
                side[:] = [numbers.setdefault(key, len(numbers)) for key in (a, *along, b)]
                if (a, b) in kinds:
                    edges.append(side.copy())
                    found.append(kinds[a, b])
        points = np.zeros((len(numbers), 2))
        points[cells] = places
        return SectionMesh(points, cells, np.array(edges), np.array(found)).at(points)

    def at(self, points: np.ndarray) -> "SectionMesh":
        """The same cells, with their nodes elsewhere."""
        moved = replace(self, points=np.where(self.on_mirror, 0, points))
        vars(moved).update(rim=self.rim, on_mirror=self.on_mirror)  # as their properties would
        return moved

    @property
    def degree(self) -> int:
        return self.cells.shape[1] - 1

    @property
    def walls(self) -> np.ndarray:
        return self.edges[self.kinds == WALL]

    @cached_property
    def rim(self) -> np.ndarray:
        """The nodes on the walls."""
        return np.unique(self.walls)

    @cached_property
    def on_mirror(self) -> np.ndarray:
        """Whether each node is on each mirror, as [node, axis]."""
        nodes = np.arange(len(self.points))
        return np.column_stack([np.isin(nodes, self.edges[self.kinds == k]) for k in (0, 1)])

    @property
    def mirrors(self) -> list[int]:
        return sorted(set(self.kinds.tolist()) - {WALL})

    @cached_property
    def rule(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Gauss quadrature: weights [cell, q], basis [q, n] and its gradient [cell, q, yz, n]."""
        weights, values, slopes = _reference(self.degree)
        nodes = self.points[self.cells].reshape(len(self.cells), -1, 2)
        tangents = slopes.reshape(-1, nodes.shape[1]) @ (nodes - nodes[:, :1])
        tangents = tangents.reshape(len(nodes), -1, 2, 2)
        (a, b), (c, d) = np.moveaxis(tangents, (2, 3), (0, 1))
        area = a * d - b * c
        inverse = np.moveaxis(np.array([[d, -b], [-c, a]]) / area, (0, 1), (2, 3))
        return weights * area, values, inverse @ slopes

    @cached_property
    def masses(self) -> np.ndarray:
        """The integral of each node's basis function."""
        weights, values, _ = self.rule
        return np.bincount(self.cells.ravel(), (weights @ values).ravel())

    @cached_property
    def lengths(self) -> np.ndarray:
        """Each node's share of the walls' length."""
        along = differentiation(self.degree + 1) @ self.points[self.walls]
        shares = np.linalg.norm(along, axis=-1) * lobatto(self.degree + 1)[1]
        return np.bincount(self.walls.ravel(), shares.ravel(), len(self.points))

    @property
    def area(self) -> float:
        return float(self.rule[0].sum())

    @property
    def half_gap(self) -> float:
        """Its area over the length of its walls, which is half the thickness of a sheet."""
        return self.area / float(self.lengths.sum())

    def nearest_walls(self) -> csr_array:
        """The matrix that adds values at the cells' Gauss points to the nearest edge of a wall."""
        points = (self.rule[1] @ self.points[self.cells].reshape(len(self.cells), -1, 2)).reshape(
            -1, 2
        )
        edges = shapely.STRtree(shapely.linestrings(self.points[self.walls]))
        point, edge = edges.query_nearest(shapely.points(points), all_matches=True)
        shares = 1 / np.bincount(point)[point]
        return csr_array((shares, (edge, point)), (len(self.walls), len(points)))

    def depths(self, planes: np.ndarray, nearest: csr_array) -> np.ndarray:
        """The area that is `nearest` to each edge of the walls, over its length, in each plane."""
        weights, _, slopes = _reference(self.degree)
        nodes = (planes @ [1, 1j])[:, self.cells.reshape(len(self.cells), -1)]
        areas = ((nodes @ slopes[:, 0].T).conj() * (nodes @ slopes[:, 1].T)).imag * weights
        along = (planes @ [1, 1j])[:, self.walls] @ differentiation(self.degree + 1).T
        lengths = np.abs(along) @ lobatto(self.degree + 1)[1]
        return np.maximum((nearest @ areas.reshape(len(planes), -1).T).T / lengths, 1e-12)

    def assembled(self, blocks: np.ndarray) -> csr_array:
        """The sparse matrix from each cell's block. Components vary fastest."""
        width = blocks.shape[1] // self.cells[0].size
        rows = (width * self.cells[..., None] + np.arange(width)).reshape(len(blocks), -1)
        both = [a.ravel() for a in np.broadcast_arrays(rows[:, :, None], rows[:, None])]
        return coo_array((blocks.ravel(), both), (width * len(self.points),) * 2).tocsr()

    @property
    def normals(self) -> np.ndarray:
        """The unit normals at the nodes of the rim."""
        along = differentiation(self.degree + 1) @ self.points[self.walls]
        summed = np.zeros_like(self.points)
        np.add.at(
            summed, self.walls, normal_to([along / np.linalg.norm(along, axis=-1)[..., None]])
        )
        summed = (summed * ~self.on_mirror)[self.rim]
        return summed / np.linalg.norm(summed, axis=1, keepdims=True)

    def ripples(self) -> tuple[np.ndarray, np.ndarray]:
        """The wavenumbers of the rim's orthonormal waves, and their shapes as columns."""
        count, walls = self.degree + 1, np.searchsorted(self.rim, self.walls)
        slope, stiffness = differentiation(count), np.zeros((len(self.rim),) * 2)
        weights = lobatto(count)[1] / np.linalg.norm(slope @ self.points[self.walls], axis=-1)
        np.add.at(
            stiffness, (walls[:, :, None], walls[:, None]), slope.T @ (weights[..., None] * slope)
        )
        squares, shapes = eigh(stiffness, np.diag(self.lengths[self.rim]))
        return np.sqrt(np.abs(squares)), shapes

    def outlines(self, count: int) -> list[np.ndarray]:
        """The walls as lines, with `count` pieces to an edge. A closed one does not repeat."""
        matrix = lagrange(lobatto(self.degree + 1)[0], lobatto(count + 1)[0][:-1])
        return [(matrix @ self.points[self.walls[c]]).reshape(-1, 2) for c in chains(self.walls)]

    def whole(self) -> tuple["SectionMesh", np.ndarray, np.ndarray]:
        """The mesh with its mirror images, each node's original, and its coordinates' signs."""
        mesh, source, signs = self, np.arange(len(self.points)), np.ones_like(self.points)
        for axis in self.mirrors:
            new, flip = ~mesh.on_mirror[:, axis], np.where(np.arange(2) == axis, -1, 1)
            image = np.where(new, len(new) + np.cumsum(new) - 1, np.arange(len(new)))
            edges, kinds = mesh.edges[mesh.kinds != axis], mesh.kinds[mesh.kinds != axis]
            mesh = SectionMesh(
                np.vstack([mesh.points, mesh.points[new] * flip]),
                np.vstack([mesh.cells, image[mesh.cells[:, ::-1]]]),
                np.vstack([edges, image[edges[:, ::-1]]]),
                np.tile(kinds, 2),
            )
            source, signs = np.append(source, source[new]), np.vstack([signs, signs[new] * flip])
        return mesh, source, signs

    def sampler(self, points: np.ndarray) -> csr_array:
        """The matrix from values on cells, as [cell, i, j], to those at `points` or near them."""
        cells = Cells(self.points[self.cells], {})
        nodes = cells.points.reshape(-1, 2)
        found, its_cell, its_place, _ = cells.locate(points, 0.05)
        cell, local = np.zeros(len(points), dtype=int), np.zeros((len(points), 2))
        if len(lost := np.setdiff1d(np.arange(len(points)), found)):  # the walls differ a little
            nearest = np.linalg.norm(points[lost, None] - nodes, axis=-1).argmin(axis=1)
            cell[lost], *places = np.unravel_index(nearest, self.cells.shape)
            local[lost] = cells.nodes[np.transpose(places)]
            near, its, place = cells.nearest_edges(points[lost], 0.01 * np.sqrt(self.area))
            cell[lost[near]], local[lost[near]] = its, place
        cell[found], local[found] = its_cell, its_place
        i, j = (lagrange(cells.nodes, along) for along in local.T)
        size = self.cells[0].size
        columns = (size * cell[:, None] + np.arange(size)).ravel()
        entries = (i[:, :, None] * j[:, None]).ravel(), columns, size * np.arange(len(points) + 1)
        return csr_array(entries, (len(points), len(nodes)))

    def squareness(self) -> np.ndarray:
        return squareness(self.points[self.cells])


def squareness(places: np.ndarray) -> np.ndarray:
    """The scaled Jacobian, at its worst point, of each cell with these nodes. A rectangle has 1."""
    fine, slope = lagrange(lobatto(places.shape[1])[0], lobatto(7)[0]), differentiation(7)
    points = apply_to_cells(fine, places) @ [1, 1j]
    i, j = slope @ points, points @ slope.T
    return ((i.conj() * j).imag / np.abs(i * j)).min(axis=(1, 2))


@cache
def _reference(degree: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    points, weights = gauss(degree + 2)
    values = lagrange(lobatto(degree + 1)[0], points)
    slopes = values @ differentiation(degree + 1)
    both = np.stack([np.kron(slopes, values), np.kron(values, slopes)], axis=1)
    return np.kron(weights, weights), np.kron(values, values), both
