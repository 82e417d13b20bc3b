"""From a mesh of plain arrays to a distributed Firedrake mesh."""

import firedrake as fd
import numpy as np
from firedrake.mesh import plex_from_cell_list
from firedrake.petsc import PETSc

from ..parallel import Comm
from .basis import corners, lobatto
from .nodes import Mesh, Nodes, fingerprint
from .quads import QuadMesh, undirected

MESH_NAME = "swell"


def to_firedrake(quads: QuadMesh, comm: Comm) -> Mesh:
    """The mesh, with cubic coordinates if any of its boundary is curved."""
    plex = plex_from_cell_list(2, quads.cells, quads.points, comm)
    plex.createLabel("Face Sets")
    if comm.rank == 0:
        first_vertex = plex.getDepthStratum(0)[0]
        for (a, b), label in quads.boundary.items():
            (edge,) = plex.getJoin([first_vertex + a, first_vertex + b])
            plex.setLabelValue("Face Sets", edge, label)
    mesh = named_mesh(plex, comm, quads.cells, quads.points)
    return _curved(Nodes(mesh, 3, whole=False), quads) if quads.bends else mesh


def named_mesh(
    plex: PETSc.DMPlex, comm: Comm, *marks: np.ndarray, shares: list[np.ndarray] | None = None
) -> Mesh:
    """A mesh named after its topology and partition, since a CheckpointFile keys on names.

    `shares` may list the cells of each rank.
    """
    sharing, label = {}, None
    if shares:
        lists = np.array([len(cells) for cells in shares]), np.concatenate(shares)
        if comm.rank:  # the first has all the cells
            lists = 0 * lists[0], lists[1][:0]
        sharing["partition"] = tuple(own.astype(PETSc.IntType) for own in lists)
        # Firedrake's own name has the lists in it, and HDF5 hangs if the ranks' names differ.
        label = f"{MESH_NAME}_distribution_{fingerprint(*shares)}"
    mesh = fd.Mesh(
        plex, comm=comm, name=MESH_NAME, distribution_parameters=sharing, distribution_name=label
    )
    mesh.topology.name = f"{MESH_NAME}_topology_{fingerprint(*marks)}_{comm.size}"
    mesh.topology_dm.setName(mesh.topology.name)
    return mesh


def vertex_numbers(nodes: Nodes, quads: QuadMesh) -> np.ndarray:
    """The vertices of `quads` at the corners [cell, i, j] of the Firedrake mesh made from it."""
    # As complex numbers, points sort by x and then by y.
    known = quads.points @ [1, 1j]
    sought = corners(nodes.on_cells(nodes.points), 2) @ [1, 1j]
    order = np.argsort(known)
    return order[np.searchsorted(known, sought, sorter=order)]


def _curved(nodes: Nodes, quads: QuadMesh) -> Mesh:
    """Bend the boundary edges, and fade each bend linearly across its cell."""
    t = lobatto(4)[0]
    bernstein = np.column_stack([3 * t * (1 - t) ** 2, 3 * t**2 * (1 - t)])
    bent = {undirected(*edge) for edge in quads.bends}
    bulges = np.zeros((*nodes.cells.shape, 2))
    for cell, vertices in zip(bulges, vertex_numbers(nodes, quads), strict=True):
        for turns in range(4):
            a, b = np.rot90(vertices, turns)[:, 0].tolist()
            if undirected(a, b) in bent:
                straight = quads.points[a] + np.outer([1, 2], quads.points[b] - quads.points[a]) / 3
                bulge = bernstein @ (quads.bends[a, b] - straight)
                np.rot90(cell, turns)[:] += bulge[:, None] * (1 - t)[:, None]
    return nodes.mesh(nodes.points + nodes.by_node(bulges, join=np.add))
