"""p-multigrid inside the fieldsplit, for meshes too large to factorise."""

from functools import reduce
from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ...errors import InputError
from ...meshing.basis import corners, lagrange, lobatto
from ...physics.boundaries import Outflow
from ...physics.numbers import Form
from ..unknowns import Unknowns
from .schur_fieldsplit import SaddlePointSystem


class MultigridSystem(SaddlePointSystem):
    """The velocity is eliminated first, by a cycle from degree P to the bilinears.

    The pressure block holds minus the mass matrix over the viscosity, to which the Schur
    complement of creeping flow is equivalent.
    """

    splits = ("velocity", "pressure")

    def __init__(
        self, residual: Form, unknowns: Unknowns, options: tuple[str, dict[str, Any]], **extra: Any
    ) -> None:
        if unknowns.model.fluid.memory_size:
            raise InputError("The multigrid solver does not take viscoelastic fluids. Use schur.")
        if unknowns.carried_rows:
            raise InputError(
                "The multigrid solver does not take carried fields or heat. Use schur."
            )
        super().__init__(residual, unknowns, options, **extra)
        nodes, width = unknowns.nodes, unknowns.nodes.dimension  # the cycle is for the velocity
        line = lagrange(lobatto(2)[0], lobatto(nodes.degree + 1)[0]).round(14)
        weights = reduce(np.kron, [line] * width)
        # Each node takes its weights from any one of its cells, and a rank has one for each node.
        rows, where = np.unique(nodes.cells, return_index=True)
        cell, place = np.divmod(where[rows < len(nodes.points)], len(weights))
        self._node, corner = np.nonzero(weights[place])
        self._parent = cell[self._node], *np.unravel_index(corner, [2] * width)
        self._weights = np.repeat(weights[place[self._node], corner], width)

        at_corners = corners(nodes.cells, width)
        is_vertex = nodes.by_node(np.ones(at_corners.shape), at_corners, np.add) > 0
        mine = int(is_vertex.sum())
        vertex = self.comm.scan(mine) - mine + np.cumsum(is_vertex) - 1
        fine, coarse = (
            (width * numbers[:, None] + np.arange(width)).ravel().astype(PETSc.IntType)
            for numbers in (self._node + nodes.first_node, self._at_parents(vertex))
        )
        sizes = (width * len(nodes.points), None), (width * mine, None)
        self._prolongation = self._transfer(sizes, fine, coarse, width)
        self._prolongation.setValuesCOO(self._weights)
        self._restriction = self._transfer(sizes[::-1], coarse, fine, width)

    def _at_parents(self, values: np.ndarray) -> np.ndarray:
        """From values by node to those at the vertex that each weight belongs to."""
        nodes = self._unknowns.nodes
        return corners(nodes.on_cells(values), nodes.dimension)[self._parent]

    def _configure(self) -> None:
        super()._configure()
        self._attached = False

    def _transfer(
        self, sizes: tuple[tuple[int, None], ...], rows: np.ndarray, columns: np.ndarray, width: int
    ) -> PETSc.Mat:
        matrix = PETSc.Mat().create(self.comm)
        matrix.setSizes(sizes, bsize=width)
        matrix.setType("aij")
        matrix.setPreallocationCOO(rows.copy(), columns.copy())
        return matrix

    def _set_shift(self, shift: np.ndarray) -> None:
        unknowns, model = self._unknowns, self._unknowns.model
        shift[unknowns.pressure_rows] = -self._mass / model.values.get("viscosity", 1)
        # An open outflow makes the diagonal of the velocity across it negative. Turn that round.
        across = np.zeros(model.nodes.points.shape, dtype=bool)
        for label in model.labels(Outflow):
            patch = model.nodes.patches[label]
            rows = model.nodes.held(patch.nodes)[1]
            across[rows, patch.normal_axis or 0] = model.values[f"openness_{label}"]
        rows = unknowns.velocity_rows[across]
        shift[rows] = 2 * np.abs(self._diagonal[rows])

    def _assemble_jacobian(self) -> None:
        super()._assemble_jacobian()
        # A coarse row gathers only rows of its own kind: a boundary condition must not be averaged
        # with the equation beside it.
        fixed = np.isin(self._unknowns.velocity_rows, self._fixed_rows)
        alike = fixed[self._node] == self._at_parents(fixed)
        self._restriction.setValuesCOO(self._weights * alike.ravel())
        cycle = self.snes.ksp.pc
        if not self._attached and cycle.getType() == "fieldsplit":
            while cycle.getType() == "fieldsplit":
                cycle.setUp()
                cycle = cycle.getFieldSplitSubKSP()[0].pc
            if cycle.getType() == "mg":
                cycle.setMGInterpolation(1, self._prolongation)
                cycle.setMGRestriction(1, self._restriction)
        self._attached = True


def saddle_point_system(preset: str) -> type[SaddlePointSystem]:
    return MultigridSystem if preset == "multigrid" else SaddlePointSystem
