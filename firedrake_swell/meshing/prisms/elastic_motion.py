"""Pseudo-elastic mesh motion: the inside of a section's mesh follows its rim."""

import numpy as np

from ..basis import gauss
from .fixed_sparsity import FixedSparsity
from .section import SectionMesh


class ElasticMotion:
    """Moves meshes that have the cells of `mesh`.

    A mesh gives as an elastic sheet does, in which every cell weighs the same however small it
    is. So a thin cell turns with the wall, and a small one is strained no more than the rest.
    """

    def __init__(self, mesh: SectionMesh) -> None:
        count, nodes = mesh.degree + 1, mesh.cells.reshape(len(mesh.cells), -1)
        inner = np.pad(np.ones((count - 2, count - 2), dtype=bool), 1).ravel()
        self._inner, self._outer = nodes[:, inner], nodes[:, ~inner]
        self._order = np.argsort(~np.repeat(inner, 2), kind="stable")
        self._free = free = ~mesh.on_mirror
        free[mesh.rim] = free[self._inner] = False
        numbers = np.where(free, np.cumsum(free).reshape(free.shape) - 1, -1)
        self._pattern = FixedSparsity(numbers[self._outer].reshape(len(nodes), -1), int(free.sum()))

    def moved(self, mesh: SectionMesh, rim: np.ndarray) -> SectionMesh:
        """The mesh with its rim at `rim`, by one elastic solve with static condensation."""
        moves, cut = np.zeros_like(mesh.points), 2 * self._inner.shape[1]
        moves[mesh.rim] = rim - mesh.points[mesh.rim]
        blocks = stiffness(mesh).take(self._order, axis=1).take(self._order, axis=2)
        inside = -np.linalg.solve(blocks[:, :cut, :cut], blocks[:, :cut, cut:])
        blocks = blocks[:, cut:, cut:] + blocks[:, cut:, :cut] @ inside

        def on_sides() -> np.ndarray:
            return moves[self._outer].reshape(len(blocks), -1, 1)

        moves[self._free] = -self._pattern.solve(blocks, blocks @ on_sides())
        moves[self._inner] = (inside @ on_sides()).reshape(*self._inner.shape, 2)
        return mesh.at(mesh.points + moves)


def followed(mesh: SectionMesh, rim: np.ndarray, steps: int = 1) -> SectionMesh:
    """The mesh with its rim at `rim`, reached in so many elastic `steps`."""
    elastic_motion, start = ElasticMotion(mesh), mesh.points[mesh.rim]
    for step in range(1, steps + 1):
        mesh = elastic_motion.moved(mesh, start + (rim - start) * step / steps)
    return mesh


def stiffness(mesh: SectionMesh) -> np.ndarray:
    """The pseudo-elastic stiffness matrix of each cell."""
    gradient, along = mesh.rule[2], gauss(mesh.degree + 2)[1]
    weights = np.kron(along, along)
    cells, points, _, size = gradient.shape
    flat = gradient.reshape(cells, points, -1)
    products = ((weights[..., None] * flat).swapaxes(1, 2) @ flat).reshape(cells, 2, size, 2, size)
    laplace = products[:, 0, :, 0] + products[:, 1, :, 1]
    blocks = products.transpose(0, 2, 3, 4, 1) + laplace[:, :, None, :, None] * np.eye(2)[:, None]
    return blocks.reshape(cells, 2 * size, 2 * size)
