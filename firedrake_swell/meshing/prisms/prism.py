"""Hexahedra that are a section's cells, repeated along x, and their nodes in Firedrake."""

from dataclasses import dataclass
from functools import cached_property

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list

from ...parallel import Comm, on_root
from ..basis import corners, lagrange, lobatto
from ..convert import named_mesh
from ..nodes import Nodes, is_by_cell
from ..topology import lattice_of
from .dissection import Dissection, Tree
from .elastic_motion import ElasticMotion
from .section import SectionMesh


@dataclass(frozen=True)
class Prism:
    """A section's mesh extruded in slabs between `planes`, one of which is x = 0.

    Values "by station" are laid out as [station, node of the section, ...]. Values "by slab" are
    [slab, cell of the section, along x, i, j, component].

    If the section changes before x = 0, the nodes there have `offsets` from the straight prism.
    """

    section: SectionMesh
    planes: np.ndarray
    offsets: np.ndarray | None = None

    @cached_property
    def slabs(self) -> np.ndarray:
        """The stations of each slab."""
        degree = self.section.degree
        return degree * np.arange(len(self.planes) - 1)[:, None] + np.arange(degree + 1)

    @cached_property
    def stations(self) -> np.ndarray:
        """The x of each plane of nodes, in the straight prism."""
        return stations_of(self.planes, self.section.degree)

    @cached_property
    def elastic_motion(self) -> ElasticMotion:
        return ElasticMotion(self.section)

    @cached_property
    def dissection(self) -> Dissection:
        return Dissection(self.section, len(self.slabs))

    @cached_property
    def fill(self) -> float:
        """About how many entries the Cholesky factor of the condensed flow's matrix has."""
        return self.dissection.fill(3 * self.section.degree * (self.section.degree + 0.5))

    @property
    def lip(self) -> int:
        """The station at x = 0."""
        return int(np.abs(self.stations).argmin())

    @property
    def jet_slabs(self) -> np.ndarray:
        """The stations of those after x = 0, counted from there."""
        return self.slabs[self.planes[:-1] >= 0] - self.lip

    @property
    def cell_count(self) -> int:
        return len(self.slabs) * len(self.section.cells)

    @property
    def unknowns(self) -> int:
        """The number of unknowns of velocity and pressure."""
        nodes = len(self.stations) * len(self.section.points)
        return 3 * nodes + self.cell_count * (self.section.degree - 1) ** 3

    @property
    def points(self) -> np.ndarray:
        """The nodes' positions, by station."""
        return self.offset(self.straight_points)

    @property
    def straight_points(self) -> np.ndarray:
        """Those without the `offsets`, at which the undeformed mesh has them."""
        x, across = np.broadcast_arrays(self.stations[:, None, None], self.section.points)
        return np.concatenate([x[..., :1], across], axis=-1)

    @cached_property
    def narrowing(self) -> np.ndarray:
        """The section's area at x = 0, over that at each station."""
        if self.offsets is None:
            return np.ones(len(self.stations))
        areas = [self.section.at(plane[:, 1:]).area for plane in self.points[: self.lip]]
        return np.append(
            self.section.area / np.array(areas), np.ones(len(self.stations) - self.lip)
        )

    def offset(self, points: np.ndarray) -> np.ndarray:
        """Add the `offsets` to these `points` by station, in place."""
        if self.offsets is not None:
            points[: self.lip] += self.offsets
        return points

    def by_slab(self, values: np.ndarray) -> np.ndarray:
        """Values by station, rearranged by slab."""
        return values[self.slabs[:, None, :, None, None], self.section.cells[:, None]]

    def sampler(self, x: np.ndarray) -> np.ndarray:
        """The matrix from values as [slab, along x] to those at `x`, or at the nearer end."""
        slab = np.clip(np.searchsorted(self.planes, x) - 1, 0, len(self.slabs) - 1)
        local = np.clip((x - self.planes[slab]) / np.diff(self.planes)[slab], 0, 1)
        matrix = np.zeros((len(x), *self.slabs.shape))
        matrix[np.arange(len(x)), slab] = lagrange(lobatto(self.slabs.shape[1])[0], local)
        return matrix.reshape(len(x), -1)

    def sampled(self, values: np.ndarray, x: np.ndarray, across: np.ndarray) -> np.ndarray:
        """Values by slab, on Gauss-Lobatto nodes, as [x, point `across`, component]."""
        rows = np.moveaxis(values, 2, 1).reshape(self.slabs.size, -1)
        at_x = (self.sampler(x) @ rows).reshape(len(x), self.section.cells.size, -1)
        matrix = self.section.sampler(across)
        return np.array([matrix @ plane for plane in at_x])


def stations_of(planes: np.ndarray, degree: int) -> np.ndarray:
    """The `planes`, with the Gauss-Lobatto points of each slab between them."""
    inner = np.outer(np.diff(planes), lobatto(degree + 1)[0][:-1])
    return np.append(planes[:-1, None] + inner, planes[-1])


@dataclass(frozen=True)
class Labels:
    """The labels of the ends, the walls before and after x = 0, and the two mirrors."""

    start: int
    end: int
    before: int
    after: int
    mirrors: tuple[int, int]


class PrismNodes:
    """A prism as a Firedrake `mesh`, and where this rank's nodes and cells lie in the prism."""

    def __init__(self, prism: Prism, labels: Labels, comm: Comm) -> None:
        self.prism, section = prism, prism.section
        self._quads = corners(section.cells, 2)
        parts = on_root(comm, lambda: prism.dissection.shares(comm.size))
        self._part = parts[comm.rank]
        numbered = _numbered_mesh(prism, labels, comm, [*map(prism.dissection.numbers, parts)])
        rows = lattice_of(numbered.coordinates.function_space(), with_halo=True)[0]
        at_corners = np.rint(numbered.coordinates.dat.data_ro_with_halos[rows]).astype(int)
        space = fd.VectorFunctionSpace(numbered, "Q", section.degree)
        slab, cell, k, i, j = self._places(
            at_corners[..., 0], at_corners[..., 1], section.degree + 1
        )
        where = np.zeros((2, space.node_set.total_size), dtype=int)
        where[:, lattice_of(space, with_halo=True)[0]] = (
            prism.slabs[slab, k],
            section.cells[cell, i, j],
        )
        self._with_halo, self._cell_nodes = where, space.cell_node_map().values
        self.slab, self.cell = (own[: numbered.cell_set.size, 0, 0, 0] for own in (slab, cell))
        self.station, self.node = where[:, : space.node_set.size]
        coordinates = fd.Function(space, name=f"{numbered.name}_curved_coordinates")
        coordinates.dat.data_wo[:] = self.mine(prism.straight_points)
        self.mesh = fd.Mesh(coordinates, name=numbered.name)

    @cached_property
    def tree(self) -> Tree:
        """The nested dissection of this rank's cells, by their numbers on the mesh."""
        local = np.zeros(self.prism.cell_count, dtype=int)
        local[self.slab * len(self._quads) + self.cell] = np.arange(len(self.cell))

        def renumbered(tree: Tree) -> Tree:
            return (
                (renumbered(tree[0]), renumbered(tree[1]))
                if isinstance(tree, tuple)
                else local[tree]
            )

        return renumbered(self.prism.dissection.tree(self._part))

    def faces_after_lip(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """This rank's faces on the jet's surface: each one's cell, and its edge of the walls.

        Also their nodes [face, along x, along the edge], by their places in the cell's element.
        """
        prism, section = self.prism, self.prism.section
        cell_of = np.zeros(len(section.points), dtype=int)
        cell_of[section.cells] = np.arange(len(section.cells))[:, None, None]
        jet = np.flatnonzero(prism.planes[self.slab] >= 0)
        cells, walls = np.nonzero(self.cell[jet, None] == cell_of[section.walls[:, 1]])
        station, node = self._with_halo[:, self._cell_nodes[cells := jet[cells]], None, None]
        found = (station == prism.slabs[self.slab[cells], None, :, None]) & (
            node == section.walls[walls, None, None]
        )
        return cells, walls, found.argmax(axis=1)

    def in_element(self, station: np.ndarray, node: np.ndarray) -> np.ndarray:
        """The places in each cell's element of all its nodes, which are given as [cell, node]."""
        count, own = len(self.prism.section.points), self._cell_nodes[: len(self.cell)]
        keys = self._with_halo[0, own] * count + self._with_halo[1, own]
        ranks = (station * count + node).argsort(axis=1).argsort(axis=1)
        return np.take_along_axis(keys.argsort(axis=1), ranks, axis=1)

    def mine(self, values: np.ndarray) -> np.ndarray:
        """This rank's values by node, from values by station."""
        return values[self.station, self.node]

    def mine_on_cells(self, nodes: Nodes, values: np.ndarray) -> np.ndarray:
        """The values on this rank's cells, from values by slab."""
        return values[self._on_cells(nodes, values.shape[2])]

    def gathered(self, nodes: Nodes, values: np.ndarray) -> np.ndarray:
        """All ranks' values, by station or by slab."""
        prism = self.prism
        where: tuple[np.ndarray, ...] = self.station, self.node
        shape = len(prism.stations), len(prism.section.points), *values.shape[1:]
        if is_by_cell(values):
            where = self._on_cells(nodes, values.shape[1])
            shape = len(prism.slabs), len(prism.section.cells), *values.shape[1:]
        whole = np.zeros(shape)
        whole[where] = values
        return whole if nodes.comm.size == 1 else nodes.comm.allreduce(whole)

    def _on_cells(self, nodes: Nodes, count: int) -> tuple[np.ndarray, ...]:
        station, node = self._with_halo[:, corners(nodes.cells, 3)]
        return self._places(station // self.prism.section.degree, node, count)

    def _places(self, plane: np.ndarray, node: np.ndarray, count: int) -> tuple[np.ndarray, ...]:
        """Indices by slab for cells of `count` nodes a side, from what their corners are."""
        by_corners = {frozenset(quad.flat): number for number, quad in enumerate(self._quads)}
        cell = np.array([by_corners[frozenset(own.flat)] for own in node], dtype=int)
        slab = plane.min(axis=(1, 2, 3), keepdims=True)
        corner = (node[..., None] == self._quads[cell].reshape(-1, 1, 1, 1, 4)).argmax(axis=-1)
        blend = np.column_stack([np.arange(count)[::-1], np.arange(count)])
        local = (
            np.einsum("ia,jb,kc,nabc->nijk", blend, blend, blend, ends, optimize=True)
            // (count - 1) ** 2
            for ends in (plane - slab, *np.divmod(corner, 2))
        )
        return slab, cell[:, None, None, None], *local


def _numbered_mesh(
    prism: Prism, labels: Labels, comm: Comm, shares: list[np.ndarray]
) -> fd.MeshGeometry:
    """A mesh whose coordinates are each vertex's plane, and its node in the section."""
    section, planes = prism.section, np.arange(len(prism.planes))
    nodes, quads = np.unique(corners(section.cells, 2), return_inverse=True)
    quads = quads.reshape(-1, 4)[:, [0, 2, 3, 1]]
    level = len(nodes) * planes[:, None, None]
    cells = np.concatenate([quads[:, [0, 3, 2, 1]] + level[:-1], quads + level[1:]], axis=-1)
    points = np.stack(np.broadcast_arrays(planes[:, None], nodes, 0.0), axis=-1).reshape(-1, 3)
    plex = plex_from_cell_list(3, cells.reshape(-1, 8), points, comm)
    plex.createLabel("Face Sets")
    if comm.rank == 0:
        faces = [(quad, labels.start) for quad in quads]
        faces += [(quad + level[-1, 0], labels.end) for quad in quads]
        for ends, kind in zip(
            np.searchsorted(nodes, section.edges[:, [0, -1]]), section.kinds, strict=True
        ):
            for slab, x in enumerate(prism.planes[:-1]):
                wall = labels.before if x < 0 else labels.after
                label = labels.mirrors[kind] if kind in (0, 1) else wall
                faces.append(((ends + level[slab : slab + 2, 0]).ravel(), label))
        first = plex.getDepthStratum(0)[0]
        for vertices, label in faces:
            (face,) = plex.getFullJoin((first + vertices).tolist())
            plex.setLabelValue("Face Sets", face, label)
    return named_mesh(plex, comm, cells, prism.straight_points, shares=shares)
