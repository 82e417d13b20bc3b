"""Moving the inside of a section's mesh along with its rim."""

import numpy as np
from scipy.sparse.linalg import splu

from .section import SectionMesh


def followed(mesh: SectionMesh, rims: np.ndarray) -> np.ndarray:
    """Its nodes as [shape, node, yz], for each place of its rim in `rims`.

    The mesh gives as an elastic sheet does, in which every cell weighs the same however small it
    is. So a thin cell turns with the wall, and a small one is strained no more than the rest.
    """
    weights, _, gradient = mesh.rule
    weights = np.abs(weights)
    weights = weights / weights.sum(axis=1, keepdims=True)
    cells, points, _, size = gradient.shape
    flat = gradient.reshape(cells, points, -1)
    products = ((weights[..., None] * flat).swapaxes(1, 2) @ flat).reshape(cells, 2, size, 2, size)
    laplace = products[:, 0, :, 0] + products[:, 1, :, 1]
    blocks = products.transpose(0, 2, 3, 4, 1) + laplace[:, :, None, :, None] * np.eye(2)[:, None]
    matrix = mesh.assembled(blocks.reshape(cells, 2 * size, 2 * size))

    moves = np.zeros((len(rims), *mesh.points.shape))
    moves[:, mesh.rim] = rims - mesh.points[mesh.rim]
    held = mesh.on_mirror.copy()
    held[mesh.rim] = True
    free, columns = ~held.ravel(), moves.reshape(len(rims), -1).T
    rows = matrix[free]
    symmetric = {"permc_spec": "MMD_AT_PLUS_A", "diag_pivot_thresh": 0}
    columns[free] = -splu(rows[:, free].tocsc(), **symmetric).solve(rows @ columns)
    return mesh.points + moves


def followed_in_steps(mesh: SectionMesh, rim: np.ndarray, steps: int) -> SectionMesh:
    for left in range(steps, 0, -1):
        now = mesh.points[mesh.rim]
        mesh = mesh.at(followed(mesh, (now + (rim - now) / left)[None])[0])
    return mesh
