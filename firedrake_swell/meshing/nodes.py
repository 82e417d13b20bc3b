"""The nodes of degree P on a Firedrake mesh, as arrays.

While it solves, a rank holds its own nodes and cells, and all of the boundary. Decisions about the
boundary are therefore the same on all ranks, so none can leave another waiting.
"""

import copy
import hashlib
from functools import cached_property
from typing import TypeAlias

import firedrake as fd
import numpy as np
from firedrake.functionspaceimpl import WithGeometry

from .. import checks
from ..errors import InputError, place
from ..parallel import on_root
from .basis import (
    apply_to_cells,
    corners,
    from_first_corner,
    gauss,
    jacobians,
    lagrange,
    lobatto,
    normal_to,
    reference_gradient,
    side_values,
    volume_element,
)
from .nearest import distance_to_nearest
from .patch import Patch
from .sharing import Sharing
from .topology import check_kind, labelled_facets, lattice_of

Mesh: TypeAlias = fd.MeshGeometry
Function: TypeAlias = fd.Function
Space: TypeAlias = WithGeometry


class Nodes(Sharing):
    """A mesh's nodes, at the reference positions `points`. Each cell's axes are right-handed."""

    def __init__(self, mesh: Mesh, degree: int, whole: bool = True) -> None:
        check_kind(mesh)
        self.base, self.degree = mesh, checks.degree(degree)
        self.dimension: int = mesh.geometric_dimension
        checks.size(mesh.comm.allreduce(mesh.cell_set.size), degree, self.dimension)
        super().__init__(fd.VectorFunctionSpace(mesh, "Q", degree))

        rows, abscissae = lattice_of(mesh.coordinates.function_space())
        given = mesh.coordinates.dat.data_ro_with_halos[rows]
        cell_points = apply_to_cells(lagrange(abscissae, lobatto(degree + 1)[0]), given)
        corners(cell_points, self.dimension)[:] = corners(given, self.dimension)
        self._mirrored = jacobians(cell_points).sum(axis=self._cell_axes) < 0
        cell_points[self._mirrored] = cell_points[self._mirrored, ::-1]

        self.cells = self.lattice(self._space)
        self.points = self.by_node(cell_points)
        self._check_cells()
        self.patches = self._find_patches()
        self._source: Nodes | None = None
        if whole and not self.whole:
            self._gather(everywhere=True)

    def gathered(self, everywhere: bool = True) -> "Nodes":
        """The same nodes, whole: on every rank, or else of use on rank 0 alone."""
        if self.whole:
            return self
        return self._whole_everywhere if everywhere else self._whole_copy(everywhere=False)

    def is_gathered_from(self, other: "Nodes") -> bool:
        return self._source is other

    def lattice(self, space: Space) -> np.ndarray:
        """The local node numbers of `space` on this rank's cells, laid out like `cells`."""
        numbers = lattice_of(space)[0]
        numbers[self._mirrored] = numbers[self._mirrored, ::-1]
        return numbers

    def mesh(self, points: np.ndarray, name: str | None = None) -> Mesh:
        """A new mesh of degree P, on the same cells, with its nodes at `points`."""
        coordinates = fd.Function(self._space, name=name and f"{name}_coordinates")
        self.fill(coordinates, points)
        return fd.Mesh(coordinates, name=name or self.base.name)

    def name_for(self, points: np.ndarray) -> str:
        """A mesh name that is unique to the shape, since a `CheckpointFile` keys on names."""
        mine = fingerprint(self.lattice(self._space), points[self.owned])
        return f"{self.base.name}_{fingerprint(np.array(self.comm.allgather(mine)))}"

    def function(self, mesh: Mesh, values: np.ndarray, name: str | None = None) -> Function:
        """A Function of values by node, or a discontinuous one of values on cells."""
        function = fd.Function(self.space(mesh, values), name=name)
        self.fill(function, values)
        return function

    def space(self, mesh: Mesh, values: np.ndarray) -> Space:
        """The space that such `values` belong to."""
        if is_by_cell(values):
            family, degree, shape = "DQ", values.shape[1] - 1, values.shape[-1:]
        else:
            family, degree, shape = "Q", self.degree, values.shape[1:]
        if shape in ((), (1,)):
            return fd.FunctionSpace(mesh, family, degree)
        return fd.VectorFunctionSpace(mesh, family, degree, dim=shape[0])

    def fill(self, function: Function, values: np.ndarray) -> None:
        data = function.dat.data_wo
        if is_by_cell(values):
            lattice = self.lattice(function.function_space())
            data[lattice] = self.mine(values).reshape(lattice.shape + data.shape[1:])
        else:
            data[:] = self.mine(values).reshape(data.shape)

    def mine(self, values: np.ndarray) -> np.ndarray:
        """The rows that this rank owns, of values by node or on cells."""
        return values[self.owned_cells if is_by_cell(values) else self.owned]

    def cell_values(self, function: Function) -> np.ndarray:
        """A function's values at its own nodes on each cell."""
        space = function.function_space()
        lattice = self.lattice(space)
        values = function.dat.data_ro_with_halos[lattice].reshape(*lattice.shape, space.block_size)
        return self.gather(values) if self.whole else values

    def tangled_at(self, points: np.ndarray, inside: bool = False) -> np.ndarray | None:
        """A place at which a cell with its nodes at `points` is inside out, if there is one.

        It is sought at the nodes, or only at Gauss points `inside` the cells.
        """
        cell_points = self.on_cells(points)
        tangents = list(reference_gradient(from_first_corner(cell_points)))
        if inside:
            matrix = lagrange(lobatto(self.degree + 1)[0], gauss(self.degree)[0])
            cell_points, *tangents = (apply_to_cells(matrix, v) for v in (cell_points, *tangents))
        return self.first_of(cell_points[~(volume_element(tangents) > 0)])

    def matches(self, other: "Nodes") -> bool:
        """Whether `other` has the same nodes and the same labels, however it numbers them."""
        sizes = [(n.cell_count, n.cells.shape[1:], n.patches.keys()) for n in (self, other)]
        if sizes[0] != sizes[1]:
            return False
        pairs = [(self.patches[n].points, other.patches[n].points) for n in self.patches]
        pairs.append((self.gathered(False).points, other.gathered(False).points))
        allowed = 1e-9 * np.ptp(self.bounds)

        def coincide(mine: np.ndarray, theirs: np.ndarray) -> bool:
            targets = mine.reshape(-1, self.dimension)
            same_shape = mine.shape == theirs.shape
            return bool(same_shape and distance_to_nearest(theirs, targets).max() <= allowed)

        return on_root(self.comm, lambda: all(coincide(*pair) for pair in pairs))

    @cached_property
    def bounds(self) -> np.ndarray:
        """The least and the greatest of each coordinate."""
        rim = np.concatenate([p.points.reshape(-1, self.dimension) for p in self.patches.values()])
        return np.array([rim.min(axis=0), rim.max(axis=0)])

    @property
    def spacing(self) -> np.ndarray:
        """The cell size at each node, blended from the shortest edges at its cell's corners."""
        return self.spacing_by(np.minimum)

    def spacing_by(self, pick: np.ufunc) -> np.ndarray:
        """The cell size as in `spacing`, by the edge that `pick` takes at each corner."""
        at = corners(self.on_cells(self.points), self.dimension)
        edges = [np.linalg.norm(np.diff(at, axis=axis), axis=-1) for axis in self._cell_axes]
        picked = pick.reduce(np.broadcast_arrays(*edges), axis=0)
        at_corners = self.by_node(picked, corners(self.cells, self.dimension), np.minimum)
        at_corners = corners(self.on_cells(at_corners), self.dimension)[..., None]
        blend = lagrange(lobatto(2)[0], lobatto(self.degree + 1)[0])
        return self.by_node(apply_to_cells(blend, at_corners)[..., 0])

    @property
    def _cell_axes(self) -> tuple[int, ...]:
        return tuple(range(1, self.dimension + 1))

    @cached_property
    def _whole_everywhere(self) -> "Nodes":
        return self._whole_copy(everywhere=True)

    def _whole_copy(self, everywhere: bool) -> "Nodes":
        other = copy.copy(self)
        other._gather(everywhere)
        other._source = self
        return other

    def _gather(self, everywhere: bool) -> None:
        mine = self._numbers(self.cells), self.points
        self.cells, self.points = self.gather_each(mine, everywhere)
        self._make_whole()

    def _numbers(self, rows: np.ndarray) -> np.ndarray:
        """The global numbers of this rank's nodes `rows`."""
        return self._space.dof_dset.lgmap.block_indices[rows]

    def _check_cells(self) -> None:
        fault = self.tangled_at(self.points)
        if fault is None:
            fault = self.first_of(self.points[self._folds()])
        if fault is not None:
            raise InputError(
                f"The mesh has an inverted or degenerate cell at {place(fault, self.dimension)}."
            )

    def _folds(self) -> np.ndarray:
        """Whether the mesh folds at each node: two cells lie on one side of their shared facet."""
        rows, points = (
            side_values(values, self.dimension)
            for values in (self.cells, self.on_cells(self.points))
        )
        rows, points = (a.reshape(-1, *a.shape[2:]) for a in (rows, points))
        inner = (slice(None), *[slice(1, -1)] * (self.dimension - 1))
        outward = normal_to(reference_gradient(from_first_corner(points)))[inner]
        outward /= np.linalg.norm(outward, axis=-1, keepdims=True)
        return np.linalg.norm(self.by_node(outward, rows[inner], np.add), axis=1) > 1.5

    def _find_patches(self) -> dict[int, Patch]:
        cell, side, label = labelled_facets(self.base)
        side = np.where(self._mirrored[cell] & (side < 2), 1 - side, side)
        rows = side_values(self.cells[cell], self.dimension)[np.arange(len(cell)), side]
        mine = cell + self.first_cell, side, label, self._numbers(rows)
        cell, side, label, numbers = self.gather_each(mine)
        points, patches = self.at(self.points, numbers), {}
        for marker in np.unique(label).tolist():
            own = label == marker
            patches[marker] = Patch(marker, numbers[own], points[own], cell[own], side[own])
        return patches


def is_by_cell(values: np.ndarray) -> bool:
    """Whether `values` lie on cells, as those of a discontinuous field do, and not by node."""
    return values.ndim > 2


def fingerprint(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]


def values_on_cells(nodes: Nodes, values: np.ndarray) -> np.ndarray:
    """A field's values on the cells, with an axis for its components."""
    if is_by_cell(values):
        return values
    return nodes.on_cells(values if values.ndim == 2 else values[:, None])
