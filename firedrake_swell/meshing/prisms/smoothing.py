"""Opening a section's sharpest cells, by minimising the condition number of their Jacobians."""

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from ..basis import corners, differentiation, lagrange, lobatto
from .section import SectionMesh

SOUND = 1.5  # a condition number that is left alone: that of a rhombus of 42 degrees
SOFTENING = 1e-3  # of the determinant, so that a folded cell has a finite measure
MOST_ITERATIONS = 300


def smoothed(mesh: SectionMesh) -> SectionMesh:
    """The mesh with the same rim. Each cell aims at a rectangle with its present sides."""
    count, start = mesh.degree + 1, mesh.points
    values = lagrange(lobatto(count)[0], lobatto(2 * count)[0])
    slopes = values @ differentiation(count)
    axes = np.stack([np.kron(slopes, values), np.kron(values, slopes)])
    cells = mesh.cells.reshape(len(mesh.cells), -1)
    sides = np.abs(np.einsum("aqn,cn->acq", axes, (start @ [1, 1j])[cells])).mean(axis=2)[..., None]
    spread, size = from_vertices(mesh), np.full(len(start), np.inf)
    np.minimum.at(size, cells, sides.min(axis=0))
    size[mesh.rim] = 0
    scale = size[:, None] * ~mesh.on_mirror

    def distortion(moves: np.ndarray) -> tuple[float, np.ndarray]:
        nodes = ((start + spread @ (scale * moves.reshape(-1, 2))) @ [1, 1j])[cells]
        tangents = nodes @ axes.swapaxes(1, 2) / sides
        area = (tangents[0].conj() * tangents[1]).imag
        root = np.hypot(area, SOFTENING)
        condition = (np.abs(tangents) ** 2).sum(axis=0) / (area + root)
        excess = np.maximum(np.log(condition / SOUND), 0)
        of_area = 1j * tangents[::-1] * np.array([-1, 1])[:, None, None]
        pulls = 2 * tangents / (condition * (area + root)) - of_area / root
        forces = np.zeros(len(start), complex)
        np.add.at(forces, cells, ((2 * excess * pulls / sides) @ axes).sum(axis=0))
        forces = spread.T @ forces.view(float).reshape(-1, 2)
        return float((excess**2).sum()), (scale * forces).ravel()

    options = {"maxiter": MOST_ITERATIONS}
    found = minimize(distortion, np.zeros(start.size), jac=True, method="L-BFGS-B", options=options)
    return mesh.at(start + spread @ (scale * found.x.reshape(-1, 2)))


def from_vertices(mesh: SectionMesh) -> csr_array:
    """The matrix that moves cells bilinearly with their vertices, which cannot wrinkle them."""
    blend = lagrange(lobatto(2)[0], lobatto(mesh.degree + 1)[0])
    nodes, first = np.unique(mesh.cells, return_index=True)
    cell, node = np.divmod(first, mesh.cells[0].size)
    vertices = corners(mesh.cells, 2).reshape(-1, 4)[cell]
    entries = np.kron(blend, blend)[node].ravel(), (np.repeat(nodes, 4), vertices.ravel())
    return csr_array(entries, (len(nodes), len(nodes)))
