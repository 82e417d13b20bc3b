"""Moving a coarse section a long way: harmonically at its vertices, and transfinitely between.

Unlike an elastic sheet, it stretches a wall evenly, and bends no side that was straight.
"""

import numpy as np
from scipy.sparse.linalg import spsolve

from ..basis import corners, lobatto
from .section import SectionMesh
from .smoothing import from_vertices, smoothed

MOST_SMOOTHINGS, SOUND = 3, 0.1  # until the least squareness is this


def stretched(mesh: SectionMesh, moves: np.ndarray) -> SectionMesh:
    """The mesh whose rim has made these `moves`. Its worst cells are opened by smoothing."""
    weights, _, slopes = mesh.rule
    spread, given = from_vertices(mesh), np.zeros_like(mesh.points)
    given[mesh.rim] = moves
    blocks = np.einsum("cq,cqan,cqam->cnm", weights, slopes, slopes, optimize=True)
    matrix = (spread.T @ mesh.assembled(blocks) @ spread).tocsr()
    inner = np.isin(np.arange(len(given)), np.setdiff1d(corners(mesh.cells, 2), mesh.rim))
    at_vertices = given.copy()
    for axis in (0, 1):
        if (free := inner & ~mesh.on_mirror[:, axis]).any():
            rows = matrix[free]
            at_vertices[free, axis] = spsolve(rows[:, free].tocsc(), -rows @ given[:, axis])
    moved = mesh.at(mesh.points + blended(mesh, at_vertices, moves))
    for _ in range(MOST_SMOOTHINGS):
        if moved.squareness().min() > min(SOUND, mesh.squareness().min() / 2):
            break
        moved = smoothed(moved)
    return moved


def blended(mesh: SectionMesh, at_vertices: np.ndarray, on_rim: np.ndarray) -> np.ndarray:
    """By node, the field that is linear along each inner side: Coons's patch in each cell."""
    found = from_vertices(mesh) @ at_vertices
    bulges = np.zeros_like(found)
    bulges[mesh.rim] = on_rim - found[mesh.rim]
    along, own = lobatto(mesh.degree + 1)[0], bulges[mesh.cells]
    blend = np.column_stack([1 - along, along])
    from_ends = np.einsum("ia,cajx->cijx", blend, own[:, [0, -1]])
    bulges[mesh.cells] = from_ends + np.einsum("ja,ciax->cijx", blend, own[:, :, [0, -1]])
    return found + bulges
