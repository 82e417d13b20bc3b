"""The mixed Function that a solver works on, and where each unknown lies in its vector."""

from typing import Any

import firedrake as fd
import numpy as np
import ufl

from ..meshing.basis import apply_to_cells, gauss, jacobians, lagrange, lobatto
from ..meshing.nodes import Mesh
from ..model.fields import Fields
from ..model.model import Given, Model
from ..physics.equations import Flow
from ..physics.frame import Frame

DISPLACEMENT = 2


class Unknowns:
    """Q_P velocity, discontinuous Q_(P-2) pressure, and discontinuous Q_(P-1) memory if any.

    `with_shape` adds the displacement, as a third component beside the velocity's two. That makes
    half as many blocks, and so half as many kernels to compile and load, as a space of its own.
    """

    def __init__(self, model: Model, mesh: Mesh, with_shape: bool) -> None:
        self.model, self.nodes = model, model.nodes
        degree, memory_size = self.nodes.degree, model.fluid.memory_size
        self._width = 3 if with_shape else 2
        spaces = [
            fd.VectorFunctionSpace(mesh, "Q", degree, dim=self._width),
            fd.FunctionSpace(mesh, "DQ", degree - 2),
        ]
        if memory_size:
            spaces.append(fd.VectorFunctionSpace(mesh, "DQ", degree - 1, dim=memory_size))
        self.function = fd.Function(fd.MixedFunctionSpace(spaces))
        self.test = fd.TestFunction(self.function.function_space())
        self._inflow_memory = None
        if memory_size:
            relaxed = np.zeros((len(self.nodes.points), memory_size))
            self._inflow_memory = self.nodes.function(mesh, relaxed)

        starts = np.cumsum([0] + [space.node_set.size * space.block_size for space in spaces])
        self.size = int(starts[-1])
        self.node_rows = np.arange(starts[1]).reshape(-1, self._width)
        self.pressure_rows = starts[1] + self.nodes.lattice(spaces[1])[..., None]
        self._memory_rows = np.zeros((len(self.pressure_rows), degree, degree, 0), dtype=int)
        if memory_size:
            lattice = self.nodes.lattice(spaces[2])[..., None]
            self._memory_rows = starts[2] + memory_size * lattice + np.arange(memory_size)

    def parts(self, mixed: Any) -> list[Any]:
        """The velocity, pressure and memory of a function or a test function on this space."""
        nodal, pressure, *memory = ufl.split(mixed)
        return [ufl.as_vector([nodal[0], nodal[1]]), pressure, memory[0] if memory else None]

    def flow(self, frame: Frame) -> Flow:
        parts = self.parts(self.function), self.parts(self.test)
        return self.model.flow(frame, *parts, self._inflow_memory)

    def pack(self, fields: Fields) -> np.ndarray:
        """This rank's part of the vector that holds `fields`."""
        vector = np.empty(self.size)
        nodal = np.column_stack([fields.velocity, fields.displacement])
        vector[self.node_rows] = nodal[self.nodes.owned, : self._width]
        vector[self.pressure_rows] = fields.pressure[self.nodes.owned_cells]
        vector[self._memory_rows] = fields.memory[self.nodes.owned_cells]
        return vector

    def unpack(self, vector: np.ndarray, displacement: np.ndarray | None = None) -> Fields:
        gather = self.nodes.gather
        nodal = gather(vector[self.node_rows])
        return Fields(
            nodal[:, DISPLACEMENT] if displacement is None else displacement,
            nodal[:, :DISPLACEMENT],
            gather(vector[self.pressure_rows]),
            gather(vector[self._memory_rows]),
        )

    def constraints(
        self, given: Given, pinned: np.ndarray | None = None
    ) -> tuple[np.ndarray, np.ndarray]:
        """This rank's fixed rows and their values. Also hands on the memory at the inflow."""
        if self._inflow_memory is not None:
            self.nodes.fill(self._inflow_memory, given.memory)
        fixed, values = given.fixed, given.velocity
        if pinned is not None:
            fixed = np.column_stack([fixed, pinned])
            values = np.column_stack([values, np.zeros(len(values))])
        fixed, values = fixed[self.nodes.owned], values[self.nodes.owned]
        return self.node_rows[fixed], values[fixed]

    def typical_shear_rate(self, vector: np.ndarray) -> float:
        """As at the wall of a channel: twice the top speed, over the domain's depth."""
        mine = np.abs(vector[self.node_rows[:, :DISPLACEMENT]]).max(initial=0)
        speed = max(self.nodes.comm.allgather(mine))
        return float(2 * speed / np.ptp(self.nodes.points, axis=0).min()) or 1.0

    def pressure_mass(self) -> np.ndarray:
        """The pressure's lumped mass matrix on the reference mesh, laid out like its rows."""
        nodes = self.nodes
        points = nodes.points[nodes.cells[nodes.owned_cells]]
        density = jacobians(points) * self._radius(points)
        abscissae, weights = gauss(nodes.degree - 1)
        matrix = weights[:, None] * lagrange(lobatto(nodes.degree + 1)[0], abscissae)
        return apply_to_cells(matrix, density[..., None])

    def cell_middles(self) -> tuple[np.ndarray, np.ndarray]:
        """For each of this rank's cells, the row of u at its middle node, and the radius there."""
        nodes = self.nodes
        middle = nodes.cells[nodes.owned_cells, nodes.degree // 2, nodes.degree // 2]
        return self.node_rows[middle - nodes.owned.start, 0], self._radius(nodes.points[middle])

    def _radius(self, points: np.ndarray) -> np.ndarray:
        return points[..., 1] if self.model.geometry == "round" else np.ones(points.shape[:-1])
