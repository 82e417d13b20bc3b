"""The mixed Function that a solver works on, and where each unknown lies in its vector."""

from collections.abc import Iterator
from functools import cached_property

import firedrake as fd
import numpy as np
import ufl

from .._released import forward
from ..meshing.basis import apply_to_cells, gauss, jacobians, lagrange, lobatto
from ..meshing.nodes import Function, Mesh, is_by_cell
from ..model.boundary_values import Given
from ..model.fields import Fields
from ..model.model import Model
from ..physics.conformation_transport import CONFORMATION
from ..physics.equations import Carried, Flow
from ..physics.frame import Frame
from ..physics.numbers import Expr


class Unknowns:
    """Q_P velocity, discontinuous Q_(P-2) pressure, and a space for each carried field.

    `with_shape` adds the displacement, as further components beside the velocity's. That makes half
    as many blocks, and so half as many kernels to compile, as a space of its own. Each of
    `node_rows`, `pressure_rows` and `carried_rows` is laid out like its field, and has the rows of
    this rank's part of the vector.

    The Function's last field has room for one mode's conformation, so that all modes share their
    kernels. The vector has `flow_size` other rows, and then `mode_size` for each mode.
    """

    def __init__(self, model: Model, mesh: Mesh, with_shape: bool) -> None:
        self.model, self.nodes, self.with_shape = model, model.nodes, with_shape
        nodes, rest = model.nodes, model.at_rest().arrays()
        count, width = len(nodes.points), nodes.dimension + with_shape * len(model.directions)
        blanks = [np.zeros((count, width)), rest["pressure"]]
        self.mode_count = model.mode_count
        sizes = {part.name: part.size for part in model.carried}
        if CONFORMATION in sizes:
            sizes[CONFORMATION] //= self.mode_count
        blanks += [rest[name][..., :size] for name, size in sizes.items()]
        spaces = [nodes.space(mesh, blank) for blank in blanks]
        self.function = fd.Function(fd.MixedFunctionSpace(spaces))
        self.test = fd.TestFunction(self.function.function_space())
        self._entering = {
            part.name: nodes.function(mesh, np.zeros((count, sizes[part.name])))
            for part in model.carried
            if not part.continuous
        }

        self.size, rows = 0, []
        for space, blank in zip(spaces, blanks, strict=True):
            numbers = nodes.lattice(space) if is_by_cell(blank) else np.arange(count)
            components = np.arange(space.block_size)
            rows.append(self.size + space.block_size * numbers[..., None] + components)
            self.size += blank.size
        self.node_rows, self.pressure_rows = rows[:2]
        self.carried_rows = {part.name: r for part, r in zip(model.carried, rows[2:], strict=True)}
        self.velocity_rows, self.shape_rows = np.hsplit(self.node_rows, [nodes.dimension])
        self.mode_size = blanks[-1].size if CONFORMATION in sizes else 0
        self.flow_size = self.size - self.mode_size
        if CONFORMATION in sizes:
            modes = [rows[-1] + k * self.mode_size for k in range(self.mode_count)]
            self.carried_rows[CONFORMATION] = np.concatenate(modes, axis=-1)
            self.size = self.flow_size + self.mode_count * self.mode_size
        self._previous_values = np.zeros(self.size)

    @cached_property
    def previous(self) -> Function:
        """The unknowns at the previous time, which `remember` sets."""
        return fd.Function(self.function.function_space())

    def remember(self, vector: np.ndarray) -> None:
        self._previous_values = vector
        store(self.previous, vector)

    def each_mode(self, vector: np.ndarray) -> Iterator[tuple[float, slice]]:
        """Load one mode of `vector` after another into the forms. Yields its share and its rows."""
        for k, share in enumerate(self.model.modes()):
            start = self.flow_size + k * self.mode_size
            rows = slice(start, start + self.mode_size)
            if self.mode_count > 1:
                store(self.function.subfunctions[-1], vector[rows])
                self.nodes.fill(self._entering[CONFORMATION], self._entering_modes[k])
                if "previous" in vars(self):
                    store(self.previous.subfunctions[-1], self._previous_values[rows])
            yield share, rows

    def parts(self, mixed: Expr) -> list[Expr]:
        """The velocity, pressure and conformation of a function or test function on this space."""
        nodal, pressure, *_ = ufl.split(mixed)
        velocity = ufl.as_vector([nodal[axis] for axis in range(self.nodes.dimension)])
        return [velocity, pressure, self.carried(mixed).get(CONFORMATION)]

    def carried(self, mixed: Expr) -> dict[str, Expr]:
        return dict(zip(self.carried_rows, ufl.split(mixed)[2:], strict=True))

    def displacement(self, mixed: Expr) -> Expr:
        moves = list(ufl.split(mixed)[0])[self.nodes.dimension :]
        return moves[0] if len(moves) == 1 else ufl.as_vector(moves)

    def flow(self, frame: Frame) -> Flow:
        values, tests = self.carried(self.function), self.carried(self.test)
        carried = {n: Carried(values[n], tests[n], self._entering.get(n)) for n in values}
        parts = self.parts(self.function), self.parts(self.test)
        return self.model.flow(frame, *parts, self._entering.get(CONFORMATION), carried)

    def pack(self, fields: Fields) -> np.ndarray:
        """This rank's part of the vector that holds `fields`."""
        vector, arrays = np.empty(self.size), fields.arrays()
        for name, rows in self._rows.items():
            vector[rows] = arrays[name].reshape(rows.shape)
        return vector

    def unpack(self, vector: np.ndarray, displacement: np.ndarray | None = None) -> Fields:
        rest = self.model.at_rest()
        shapes = {name: values.shape for name, values in rest.arrays().items()}
        arrays = {name: vector[rows].reshape(shapes[name]) for name, rows in self._rows.items()}
        if displacement is not None:
            arrays["displacement"] = displacement
        return rest.with_arrays(arrays)

    def constraints(
        self, given: Given, pinned: np.ndarray | None = None, frozen: bool = False
    ) -> tuple[np.ndarray, np.ndarray]:
        """This rank's fixed rows and their values. Also hands on what enters at the inlets.

        With `frozen`, the carried fields other than the conformation are fixed everywhere.
        """
        rows, values = [self.velocity_rows[given.fixed]], [given.velocity[given.fixed]]
        if pinned is not None and self.with_shape:
            rows.append(self.shape_rows[pinned.reshape(self.shape_rows.shape)])
            values.append(np.zeros(len(rows[-1])))
        for name, (known, at_boundary) in given.carried.items():
            if name in self._entering:
                if name == CONFORMATION:
                    at_boundary, *_ = self._entering_modes = np.hsplit(at_boundary, self.mode_count)
                self.nodes.fill(self._entering[name], at_boundary)
                known, at_boundary = np.zeros((2, *self.carried_rows[name].shape), dtype=bool)
            known = known | (frozen and name != CONFORMATION)
            rows.append(self.carried_rows[name][known])
            values.append(at_boundary[known])
        return np.concatenate(rows), np.concatenate(values)

    def typical_shear_rate(self, vector: np.ndarray) -> float:
        """Twice the top speed over the domain's depth, as at the wall of a channel."""
        speed = self.nodes.largest(vector[self.velocity_rows])
        return float(2 * speed / np.ptp(self.nodes.bounds, axis=0).min()) or 1.0

    def pressure_mass(self) -> np.ndarray:
        """The pressure's lumped mass matrix on the reference mesh, laid out like its rows."""
        nodes = self.nodes
        points = nodes.on_cells(nodes.points)
        density = jacobians(points) * (points[..., 1] if self.model.geometry == "round" else 1)
        abscissae, weights = gauss(nodes.degree - 1)
        matrix = weights[:, None] * lagrange(lobatto(nodes.degree + 1)[0], abscissae)
        return apply_to_cells(matrix, density[..., None])

    def cell_middles(self) -> tuple[np.ndarray, np.ndarray]:
        """For each cell, the row of u at its middle node, and a depth.

        The momentum equation's diagonal there is about that depth times the viscosity. It is 1 in
        the plane, the radius in a round flow, and the cell's size in three dimensions.
        """
        nodes = self.nodes
        middle = nodes.cells
        while middle.ndim > 1:
            middle = middle[:, nodes.degree // 2]
        depth = nodes.points[middle, 1] if self.model.geometry == "round" else np.ones(len(middle))
        if nodes.dimension == 3:
            depth = np.cbrt(self.pressure_mass().sum(axis=(1, 2, 3, 4)))
        return self.node_rows[middle, 0], depth

    @property
    def _rows(self) -> dict[str, np.ndarray]:
        own = {"velocity": self.velocity_rows, "pressure": self.pressure_rows}
        return (
            own | ({"displacement": self.shape_rows} if self.with_shape else {}) | self.carried_rows
        )


def store(function: Function, values: np.ndarray) -> None:
    """Copy this rank's part of a vector into a Function, mixed or not."""
    start = 0
    for dat in function.dat:
        data = dat.data_wo
        data[:] = values[start : start + data.size].reshape(data.shape)
        start += data.size


forward(__name__)
