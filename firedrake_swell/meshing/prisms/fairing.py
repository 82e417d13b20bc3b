"""Taking out of a section's rim the kinks that its cells' ends put there."""

import numpy as np

from ..basis import differentiation
from .rim_sliding import KINK
from .section import SectionMesh


def faired(mesh: SectionMesh, like: SectionMesh) -> SectionMesh:
    """The nearest rim that turns, between any two cells, as that of `like` does, but at corners.

    Only the nodes of the rim move. It must be closed.
    """
    after = np.zeros(len(mesh.points), dtype=int)
    after[mesh.walls[:, 0]] = np.arange(len(mesh.walls))
    sides = mesh.walls, mesh.walls[after[mesh.walls[:, -1]]]
    slopes = differentiation(mesh.degree + 1)[[-1, 0]]

    def tangents(points: np.ndarray) -> list[np.ndarray]:
        return [points[nodes] @ slope for nodes, slope in zip(sides, slopes, strict=True)]

    points, (before, beyond) = mesh.points @ [1, 1j], tangents(like.points @ [1, 1j])
    wanted = np.angle(beyond / before)
    smooth, rows = np.abs(wanted) < KINK, np.arange(len(wanted))[:, None]
    ease = np.divide(1, mesh.lengths, out=np.zeros(len(points)), where=mesh.lengths > 0)
    ease[mesh.walls[~smooth, -1]] = 0
    for _ in range(3):  # Gauss-Newton
        before, beyond = tangents(points)
        gradient = np.zeros((len(wanted), len(points)), dtype=complex)
        gradient[rows, sides[0]] -= 1j * slopes[0] / before.conj()[:, None]
        gradient[rows, sides[1]] += 1j * slopes[1] / beyond.conj()[:, None]
        gradient, misses = gradient[smooth], (wanted - np.angle(beyond / before))[smooth]
        points += ease * (
            np.linalg.solve((gradient * ease @ gradient.conj().T).real, misses) @ gradient
        )
    return mesh.at(np.column_stack([points.real, points.imag]))
