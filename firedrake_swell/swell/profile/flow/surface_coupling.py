"""The force by which the flow feels its surface's next move, before the mesh has made it.

A thin wall bends so easily that a small change of its shape changes its flow greatly, and solving
for each in turn converges slowly or not at all. So the flow's equations gain the derivative of the
walls' membrane forces, for the displacement that the linearised kinematic condition gives. That is
a quasi-Newton step for flow and shape together. The force vanishes once the shape has converged.
"""

from collections.abc import Callable

import numpy as np

from ....meshing.prisms.prism import PrismNodes
from ....solvers.assembly.cell_matrices import CellRows
from ....solvers.linear.multifrontal import Border
from ..surface.kinematic_condition import Streamlines, accumulated
from ..surface.membrane import Membrane

# In depths of the liquid from the lip. Before the first, a wall's surface speeds up while its core
# slows down, so it is no membrane. After the second it is one. Both are judgements.
ONSET = 2.0, 4.0


class SurfaceCoupling:
    """That force, from the faces of this rank's cells. `rows` has the unknowns of those cells.

    A face has its nodes as [along x, along the rim], and a displacement of its own at each.
    """

    def __init__(self, layout: PrismNodes, rows: CellRows) -> None:
        prism, section = layout.prism, layout.prism.section
        count, self._rows = section.degree + 1, rows
        cells, self._walls, nodes = layout.faces_after_lip()
        self._slabs = layout.slab[cells] - (len(prism.slabs) - len(prism.jet_slabs))
        self._stations = prism.jet_slabs[self._slabs]
        rim = np.searchsorted(section.rim, section.walls[self._walls])
        self._nodes = self._stations[:, :, None], rim[:, None]
        self._grid = len(prism.stations) - prism.lip, len(section.walls), count
        self._own = self._stations[:, :, None], self._walls[:, None, None], np.arange(count)
        self._places = cells[:, None], _spread(nodes, 3)
        extra = _spread(np.ravel_multi_index(self._own, self._grid), 2)
        shared = np.isin(self._stations, prism.jet_slabs[1:, 0]).repeat(2 * count, axis=1)
        self.border = Border(cells, self._places[1], extra, 1 + shared, self._matrices)
        self._nearest = section.nearest_walls()
        self.strain: np.ndarray | None = None  # the walls', as the last solution foresaw it

    def linearise(
        self,
        lines: Streamlines,
        vector: np.ndarray,
        fixed: np.ndarray,
        stress_at: Callable[[np.ndarray], np.ndarray],
    ) -> None:
        """Linearise about the unknowns `vector`, with these streamlines and `fixed` rows."""
        shape, (_, _, count), faces = lines.shape, self._grid, len(self._walls)
        prism, rim, velocity = shape.prism, self._nodes[1], self._on_faces(vector)
        depths = prism.section.depths(shape.across[prism.lip :], self._nearest)
        from_lip = prism.stations[prism.lip :, None] / (
            reach := np.maximum(depths[0], np.median(depths[0]))
        )
        depths *= np.interp(from_lip, ONSET, (0, 1))
        depth = np.broadcast_to(depths[self._own[:2]][..., None], (faces, count, count, 1))
        points = shape.surface[self._nodes]
        self._membrane = Membrane(points, depth, reach[self._walls], velocity, stress_at)
        strain = self._membrane.strain(velocity) if self.strain is None else self.strain
        self._axes = shape.frames[0][prism.lip + self._stations, 1:]
        forces = self._membrane.stiffness(strain).reshape(faces, 3 * count**2, count, count, 3)
        forces = (forces @ self._axes.swapaxes(2, 3)[:, None]).reshape(
            faces, 3 * count**2, 2 * count**2
        )
        free = ~self._rows.marked(fixed)[self._places]
        self._forces = forces * free[..., None]
        responses = lines.responses()[self._slabs[:, None], rim[:, 0]]
        kinematic = np.einsum("fkacbd,kl->fakcbld", responses, np.eye(count))
        self._kinematic = (
            kinematic.reshape(faces, 2 * count * (count - 1), 3 * count**2) * free[:, None]
        )
        self._misses = lines.misses()[self._stations[:, :-1, None], rim]
        self._about, self._damping = vector, lines.damping

    def take_stress(self, vector: np.ndarray) -> None:
        """Keep the stress that the solution `vector` foresees, for the next step."""
        moves = self._moves(self._rises(vector - self._about) + self._misses)
        self.strain = self._membrane.strain(self._on_faces(vector), moves @ self._axes)

    def carried_means(self, vector: np.ndarray) -> np.ndarray:
        """The mean in each face's cell of the one continuous field that the flow carries."""
        return self._rows.gathered(vector)[self.border.cells, -(self._grid[2] ** 3) :].mean(axis=1)

    def force(self, vector: np.ndarray) -> np.ndarray:
        return self._force(self._rises(vector - self._about) + self._misses)

    def linearised_force(self, direction: np.ndarray) -> np.ndarray:
        return self._force(self._rises(direction))

    def _on_faces(self, vector: np.ndarray) -> np.ndarray:
        return self._rows.gathered(vector)[self._places].reshape(-1, *[self._grid[2]] * 2, 3)

    def _rises(self, vector: np.ndarray) -> np.ndarray:
        velocity = self._rows.gathered(vector)[self._places]
        return (self._kinematic @ velocity[..., None]).reshape(self._misses.shape)

    def _moves(self, rises: np.ndarray) -> np.ndarray:
        whole = np.zeros((*self._grid, 2))
        whole[self._own[0][:, 1:], *self._own[1:]] = rises
        return accumulated(self._rows.comm.allreduce(whole[1:]), self._damping)[self._own]

    def _force(self, rises: np.ndarray) -> np.ndarray:
        on_cells, moves = np.zeros(self._rows.rows.shape), self._moves(rises)
        forces = self._forces @ moves.reshape(-1, self._forces.shape[2], 1)
        np.add.at(on_cells, self._places, forces[..., 0])
        return self._rows.summed(on_cells)

    def _matrices(self) -> np.ndarray:
        """Each face's matrix, for its velocities and then its displacements."""
        count, (faces, size, extra) = self._grid[2], self._forces.shape
        found, first = np.zeros((faces, size + extra, size + extra)), size + 2 * count
        found[:, :size, size:], found[:, first:, :size] = self._forces, -self._kinematic
        found[:, first:, size:] = np.kron(np.diff(np.eye(count), axis=0), np.eye(2 * count))
        own = np.arange(first, size + extra)
        found[:, own, own] += self._damping[self._stations[:, :-1]].repeat(2 * count, axis=1)
        found[self._slabs == 0, size:first, size:first] = np.eye(2 * count)  # the lip holds them
        return found


def _spread(nodes: np.ndarray, width: int) -> np.ndarray:
    """The numbers of each face's unknowns, if each of its `nodes` has `width` of them."""
    return (width * nodes[..., None] + np.arange(width)).reshape(-1, width * nodes.shape[1] ** 2)
