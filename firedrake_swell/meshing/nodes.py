"""The nodes of degree P on a Firedrake mesh, as arrays that every rank holds whole.

Decisions taken from these arrays are the same on all ranks, so none can leave another waiting.
Only the matrices, which dwarf them, are distributed.
"""

import hashlib
from functools import cache, cached_property
from typing import Any

import firedrake as fd
import numpy as np

from .. import checks
from ..errors import InputError
from .basis import apply_to_cells, jacobians, lagrange, lobatto, side_values
from .patch import Patch

Mesh = Any
Function = Any
Space = Any


class Nodes:
    """`points[node]` are the reference positions. `cells[cell, i, j]` turns anticlockwise."""

    def __init__(self, mesh: Mesh, degree: int) -> None:
        _check_kind(mesh)
        self.base, self.degree, self.comm = mesh, checks.degree(degree), mesh.comm
        checks.size(self.comm.allreduce(mesh.cell_set.size), degree)
        self._space = fd.VectorFunctionSpace(mesh, "Q", degree)

        corners, abscissae = _lattice(mesh.coordinates.function_space())
        given = mesh.coordinates.dat.data_ro_with_halos[corners]
        local_points = apply_to_cells(lagrange(abscissae, lobatto(degree + 1)[0]), given)
        local_points[:, ::degree, ::degree] = given[:, :: len(abscissae) - 1, :: len(abscissae) - 1]
        self._mirrored = jacobians(local_points).sum(axis=(1, 2)) < 0
        local_points[self._mirrored] = local_points[self._mirrored, ::-1]

        numbers = self._space.dof_dset.lgmap.block_indices
        self.cells = self.gather(numbers[self.lattice(self._space)])
        self.owned = self._my_share(self._space.node_set.size)
        self.owned_cells = self._my_share(mesh.cell_set.size)
        self.points = np.empty((self.cells.max() + 1, 2))
        self.points[self.cells] = self.gather(local_points)
        self._check_cells()
        self.patches = self._find_patches()

    def gather(self, mine: np.ndarray) -> np.ndarray:
        """Every rank's rows, in order of rank."""
        return np.concatenate(self.comm.allgather(mine)) if self.comm.size > 1 else mine.copy()

    def lattice(self, space: Space) -> np.ndarray:
        """The local node numbers of `space` on this rank's cells, laid out like `cells`."""
        numbers = _lattice(space)[0]
        numbers[self._mirrored] = numbers[self._mirrored, ::-1]
        return numbers

    def mesh(self, points: np.ndarray, name: str | None = None) -> Mesh:
        """A new mesh of degree P, on the same cells, with its nodes at `points`."""
        coordinates = fd.Function(self._space, name=name and f"{name}_coordinates")
        self.fill(coordinates, points)
        return fd.Mesh(coordinates, name=name or self.base.name)

    def name_for(self, points: np.ndarray) -> str:
        """A `CheckpointFile` takes meshes of one name for the same, so each shape has its own."""
        return f"{self.base.name}_{fingerprint(self.cells, points)}"

    def function(self, mesh: Mesh, values: np.ndarray, name: str | None = None) -> Function:
        """A Function of `values[node, ...]`, or a discontinuous one of `values[cell, i, j, k]`."""
        if values.ndim == 4:
            family, degree, shape = "DQ", values.shape[1] - 1, values.shape[3:]
        else:
            family, degree, shape = "Q", self.degree, values.shape[1:]
        if shape in ((), (1,)):
            space = fd.FunctionSpace(mesh, family, degree)
        else:
            space = fd.VectorFunctionSpace(mesh, family, degree, dim=shape[0])
        function = fd.Function(space, name=name)
        self.fill(function, values)
        return function

    def fill(self, function: Function, values: np.ndarray) -> None:
        data = function.dat.data_wo
        if values.ndim == 4:
            lattice = self.lattice(function.function_space())
            data[lattice] = values[self.owned_cells].reshape(lattice.shape + data.shape[1:])
        else:
            data[:] = values[self.owned].reshape(data.shape)

    def cell_values(self, function: Function) -> np.ndarray:
        """A function's nodal values as [cell, i, j, component]."""
        space = function.function_space()
        lattice = self.lattice(space)
        values = function.dat.data_ro_with_halos[lattice]
        return self.gather(values.reshape(*lattice.shape, space.block_size))

    def tangled_at(self, points: np.ndarray) -> np.ndarray | None:
        """A place at which a cell with its nodes at `points` is inside out, if there is one."""
        cell_points = points[self.cells]
        bad = ~(jacobians(cell_points - cell_points[:, :1, :1]) > 0)
        return cell_points[bad][0] if bad.any() else None

    def matches(self, other: "Nodes") -> bool:
        """Whether `other` has the same nodes and the same labels, however it numbers them."""
        from scipy.spatial import KDTree

        if self.cells.shape != other.cells.shape or self.patches.keys() != other.patches.keys():
            return False
        pairs = [
            (self.patches[label].points, other.patches[label].points) for label in self.patches
        ]
        return all(
            mine.shape == theirs.shape
            and KDTree(mine.reshape(-1, 2)).query(theirs)[0].max() <= 1e-9 * np.ptp(self.points)
            for mine, theirs in [*pairs, (self.points, other.points)]
        )

    @cached_property
    def spacing(self) -> np.ndarray:
        """At each node, a blend of the shortest edges at the corners of its cell."""
        corners = self.cells[:, :: self.degree, :: self.degree]
        at = self.points[corners]
        lengths = [np.linalg.norm(np.diff(at, axis=axis), axis=3) for axis in (1, 2)]
        spacing = np.full(len(self.points), np.inf)
        np.minimum.at(spacing, corners, np.minimum(*lengths))
        blend = lagrange(lobatto(2)[0], lobatto(self.degree + 1)[0])
        spacing[self.cells] = apply_to_cells(blend, spacing[corners][..., None])[..., 0]
        return spacing

    def _my_share(self, count: int) -> slice:
        end = self.comm.scan(count)
        return slice(end - count, end)

    def _check_cells(self) -> None:
        place = self.tangled_at(self.points)
        if place is None:
            # Two anticlockwise neighbours run along their shared edge in opposite directions.
            edges = side_values(self.cells)[:, :, [0, -1]].reshape(-1, 2).astype(np.int64)
            keys, counts = np.unique(edges @ [len(self.points), 1], return_counts=True)
            if counts.max() > 1:
                place = self.points[keys[counts.argmax()] // len(self.points)]
        if place is not None:
            raise InputError(
                f"The mesh has an inverted or degenerate cell at ({place[0]:g}, {place[1]:g})."
            )

    def _find_patches(self) -> dict[int, Patch]:
        """The boundary by label. A facet comes under each of its labels, or else under -1."""
        facets = self.base.exterior_facets
        cell = facets.facet_cell.ravel()
        side = facets.local_facet_dat.data_ro_with_halos.ravel().astype(int)
        members = {int(n): facets.subset(int(n)).indices for n in facets.unique_markers}
        members[-1] = np.setdiff1d(np.arange(len(cell)), np.concatenate([[], *members.values()]))
        facet = np.concatenate(list(members.values()))
        label = np.repeat(list(members), [len(indices) for indices in members.values()])
        mine = cell[facet] < len(self._mirrored)
        cell, side, label = cell[facet[mine]], side[facet[mine]], label[mine]
        side = np.where(self._mirrored[cell] & (side < 2), 1 - side, side)
        rows = self.gather(np.column_stack([cell + self.owned_cells.start, side, label]))
        patches = {}
        for marker in np.unique(rows[:, 2]).tolist():
            cells, sides, _ = rows[rows[:, 2] == marker].T
            nodes = side_values(self.cells[cells])[np.arange(len(cells)), sides]
            patches[marker] = Patch(marker, nodes, self.points[nodes], cells, sides)
        return patches


def fingerprint(*arrays: np.ndarray) -> str:
    return hashlib.sha256(b"".join(array.tobytes() for array in arrays)).hexdigest()[:12]


def _lattice(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """The node numbers on this rank's cells as [cell, i, j], and the nodes' places along i."""
    element = space.finat_element
    order, abscissae = _node_order(getattr(element, "base_element", element))
    return space.cell_node_map().values[:, order], abscissae


@cache
def _node_order(element: Any) -> tuple[np.ndarray, np.ndarray]:
    points = np.array(element.dual_basis[1].points)
    abscissae = np.unique(points[:, 0])
    return np.lexsort(points.T[::-1]).reshape(len(abscissae), -1), abscissae


def _check_kind(mesh: Mesh) -> None:
    if not isinstance(mesh, fd.MeshGeometry):
        raise InputError(f"The mesh must be a Firedrake mesh, not {type(mesh).__name__}.")
    if mesh.ufl_cell() != fd.quadrilateral or mesh.geometric_dimension != 2:
        raise InputError(
            "The mesh must be of quadrilaterals in the plane: pass quadrilateral=True to "
            "Firedrake's mesh functions, or set Mesh.RecombineAll = 1 in Gmsh."
        )
    if mesh.coordinates.ufl_element().sobolev_space != fd.H1:
        raise InputError("Periodic meshes, and others with broken coordinates, are not supported.")
