"""Moving the inside of a section's mesh along with its rim."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.linalg import splu

from .basis import gauss
from .section import SectionMesh


def followed(mesh: SectionMesh, rim: np.ndarray, steps: int = 1) -> SectionMesh:
    """With the nodes of its rim at `rim`, to which they go in so many `steps`.

    The mesh gives as an elastic sheet does, in which every cell weighs the same however small it
    is. So a thin cell turns with the wall, and a small one is strained no more than the rest.
    """
    for left in range(steps, 0, -1):
        moves = np.zeros_like(mesh.points)
        moves[mesh.rim] = (rim - mesh.points[mesh.rim]) / left
        free = ~mesh.on_mirror
        free[mesh.rim] = False
        rows = _stiffness(mesh)[free.ravel()]
        factors = splu(rows[:, free.ravel()].tocsc(), "MMD_AT_PLUS_A", 0)
        moves[free] = -factors.solve(rows @ moves.ravel())
        mesh = mesh.at(mesh.points + moves)
    return mesh


def _stiffness(mesh: SectionMesh) -> csr_array:
    gradient, along = mesh.rule[2], gauss(mesh.degree + 2)[1]
    weights = np.kron(along, along)
    cells, points, _, size = gradient.shape
    flat = gradient.reshape(cells, points, -1)
    products = ((weights[..., None] * flat).swapaxes(1, 2) @ flat).reshape(cells, 2, size, 2, size)
    laplace = products[:, 0, :, 0] + products[:, 1, :, 1]
    blocks = products.transpose(0, 2, 3, 4, 1) + laplace[:, :, None, :, None] * np.eye(2)[:, None]
    return mesh.assembled(blocks.reshape(cells, 2 * size, 2 * size))
