"""How the flow through a section is shared among its walls."""

from typing import NamedTuple

import numpy as np

from ...meshing.basis import differentiation, gauss, lagrange, lobatto
from ...meshing.prisms.section import SectionMesh
from ...sections.mirrors import Placement
from ...sections.walls import Wall, imbalance, nearest_walls

PIECES = 3  # of a cell's side, each with its own quadrature: a cell may lie in two walls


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
    def of(part: SectionMesh, speed: np.ndarray, placement: Placement) -> "Samples":
        """For a `speed` at the nodes of the `part` between the mirrors."""
        mesh, source, _ = part.whole()
        along, weights = gauss(3)
        along = ((np.arange(PIECES)[:, None] + along) / PIECES).ravel()
        weights = np.tile(weights, PIECES) / PIECES
        values = lagrange(lobatto(mesh.degree + 1)[0], along)
        slopes = values @ differentiation(mesh.degree + 1)
        nodes = (mesh.points @ [1, 1j])[mesh.cells]
        areas = ((slopes @ nodes @ values.T).conj() * (values @ nodes @ slopes.T)).imag
        areas, at = (areas * np.outer(weights, weights)).ravel(), (values @ nodes @ values.T).ravel()
        flows = areas * (values @ speed[source][mesh.cells] @ values.T).ravel()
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
