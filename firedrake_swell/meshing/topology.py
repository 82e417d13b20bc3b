"""Reading a Firedrake mesh's cells and labelled facets as arrays."""

from functools import cache

import firedrake as fd
import numpy as np
from finat.finiteelementbase import FiniteElementBase
from firedrake.functionspaceimpl import WithGeometry

from ..errors import InputError


def check_kind(mesh: fd.MeshGeometry) -> None:
    if not isinstance(mesh, fd.MeshGeometry):
        raise InputError(f"The mesh must be a Firedrake mesh, not {type(mesh).__name__}.")
    if mesh.extruded:
        raise InputError(
            "An extruded mesh is not supported. Use one of plain hexahedra, as from "
            "BoxMesh(..., hexahedral=True) or from Gmsh."
        )
    if mesh.ufl_cell() != {2: fd.quadrilateral, 3: fd.hexahedron}.get(mesh.geometric_dimension):
        raise InputError(
            "The mesh must be of quadrilaterals in the plane, or of hexahedra: pass "
            "quadrilateral=True or hexahedral=True to Firedrake's mesh functions, or set "
            "Mesh.RecombineAll = 1 in Gmsh."
        )
    if mesh.coordinates.ufl_element().sobolev_space != fd.H1:
        raise InputError("Periodic meshes, and others with broken coordinates, are not supported.")


def lattice_of(space: WithGeometry, with_halo: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """The node numbers on this rank's cells as [cell, i, j], and the nodes' places along i."""
    order, abscissae = node_order(space)
    cells = space.cell_node_map()
    return (cells.values_with_halo if with_halo else cells.values)[:, order], abscissae


def node_order(space: WithGeometry) -> tuple[np.ndarray, np.ndarray]:
    """The same for the element's own numbers, as [i, j]."""
    element = space.finat_element
    return _node_order(getattr(element, "base_element", element))


def labelled_facets(mesh: fd.MeshGeometry) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The cell, the side and the label of each boundary facet of this rank's cells.

    A facet comes once for each of its labels, or else under -1.
    """
    facets = mesh.exterior_facets
    cell = facets.facet_cell.ravel()
    side = facets.local_facet_dat.data_ro_with_halos.ravel().astype(int)
    members = {int(n): facets.subset(int(n)).indices for n in facets.unique_markers}
    members[-1] = np.setdiff1d(np.arange(len(cell)), np.concatenate([[], *members.values()]))
    facet = np.concatenate(list(members.values()))
    label = np.repeat(list(members), [len(indices) for indices in members.values()])
    mine = cell[facet] < mesh.cell_set.size
    return cell[facet[mine]], side[facet[mine]], label[mine]


@cache
def _node_order(element: FiniteElementBase) -> tuple[np.ndarray, np.ndarray]:
    points = np.array(element.dual_basis[1].points)
    abscissae = np.unique(points[:, 0])
    return np.lexsort(points.T[::-1]).reshape([len(abscissae)] * points.shape[1]), abscissae
