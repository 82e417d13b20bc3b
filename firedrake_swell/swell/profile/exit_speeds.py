"""How the flow through a section is shared among its walls."""

from typing import NamedTuple

import numpy as np

from ...meshing.basis import differentiation, gauss, lagrange, lobatto
from ...meshing.prisms.section import SectionMesh
from ...sections.mirrors import Placement
from ...sections.walls import Wall, imbalance, nearest_walls

# A cell may lie in two walls, so its sides are cut into pieces of at most so many half-gaps, and
# into at least so many, each with its own quadrature.
PIECE, FEWEST_PIECES = 1.5, 2


class Balance(NamedTuple):
    """Each wall's mean speed over that of all, its share of the flow, and their `imbalance`."""

    speeds: np.ndarray
    shares: np.ndarray
    imbalance: float


class Samples(NamedTuple):
    """Quadrature over a whole section: `points` as it is drawn, their `areas` in H, and `flows`."""

    points: np.ndarray
    areas: np.ndarray
    flows: np.ndarray

    @staticmethod
    def of(
        part: SectionMesh, speed: np.ndarray, placement: Placement, like: SectionMesh | None = None
    ) -> "Samples":
        """For a `speed` at the nodes of the `part` between the mirrors.

        If that was moved from a mesh `like` it, the points are those of the same liquid there.
        """
        (mesh, source, _), like = part.whole(), (like or part).whole()[0]
        nodes, speeds = (mesh.points @ [1, 1j])[mesh.cells], speed[source][mesh.cells]
        before = (like.points @ [1, 1j])[like.cells]
        sides = [np.abs(np.diff(before, axis=k)).sum(axis=k).max(axis=1) for k in (1, 2)]
        pieces = np.maximum(np.ceil(np.transpose(sides) / (PIECE * like.half_gap)), FEWEST_PIECES)
        parts = []
        for counts in np.unique(pieces, axis=0):
            own = (pieces == counts).all(axis=1)
            (a, da, wa), (b, db, wb) = (_in_pieces(mesh.degree, int(n)) for n in counts)
            areas = ((da @ nodes[own] @ b.T).conj() * (a @ nodes[own] @ db.T)).imag * np.outer(
                wa, wb
            )
            found = a @ nodes[own] @ b.T, areas, areas * (a @ speeds[own] @ b.T)
            parts.append([values.ravel() for values in found])
        at, areas, flows = map(np.concatenate, zip(*parts, strict=True))
        return Samples(placement.to_drawing(np.column_stack([at.real, at.imag])), areas, flows)

    def summed(self, owners: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
        """The areas and the flows of so many parts, given the one that each point is in."""
        return np.bincount(owners, self.areas, count), np.bincount(owners, self.flows, count)


def balance_of(
    walls: list[Wall], part: SectionMesh, speed: np.ndarray, placement: Placement
) -> Balance:
    """For a `speed` at the nodes of the `part` of a section that lies between its mirrors."""
    if len(walls) == 1:
        return Balance(np.ones(1), np.ones(1), 0.0)
    samples = Samples.of(part, speed, placement)
    areas, flows = samples.summed(nearest_walls(walls, samples.points), len(walls))
    shares = flows / flows.sum()
    return Balance(shares / areas * areas.sum(), shares, imbalance(walls, areas, flows))


def _in_pieces(degree: int, count: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """A composite Gauss rule: the nodal functions' values and slopes, and the weights."""
    points, weights = gauss(degree + 1)
    values = lagrange(
        lobatto(degree + 1)[0], ((np.arange(count)[:, None] + points) / count).ravel()
    )
    return values, values @ differentiation(degree + 1), np.tile(weights, count) / count
