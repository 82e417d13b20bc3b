"""p-multigrid inside the fieldsplit, for meshes too large to factorise."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ..errors import InputError
from ..meshing.basis import lagrange, lobatto
from ..physics.boundaries import Outflow
from ..physics.numbers import Form
from .saddle import SaddlePointSystem
from .unknowns import DISPLACEMENT, Unknowns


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
        super().__init__(residual, unknowns, options, **extra)
        nodes, width = unknowns.nodes, 2  # the cycle is for u and v alone
        corners = nodes.cells[:, :: nodes.degree, :: nodes.degree].reshape(-1, 4)
        vertices = np.unique(corners)
        line = lagrange(lobatto(2)[0], lobatto(nodes.degree + 1)[0]).round(14)
        # Each node takes its weights from any one of its cells.
        where = np.empty(len(nodes.points), dtype=int)
        where[nodes.cells.ravel()] = np.arange(nodes.cells.size)
        cell, place = np.divmod(where[nodes.owned], (nodes.degree + 1) ** 2)
        node, corner = np.nonzero(np.kron(line, line)[place])
        vertex, components = corners[cell[node], corner], np.arange(width)

        def unknowns_at(numbers: np.ndarray) -> np.ndarray:
            return (width * numbers[:, None] + components).ravel().astype(PETSc.IntType)

        self._weights = np.repeat(np.kron(line, line)[place[node], corner], width)
        self._fine, self._parent = unknowns_at(node + nodes.owned.start), unknowns_at(vertex)
        coarse = unknowns_at(np.searchsorted(vertices, vertex))
        mine = np.diff(np.searchsorted(vertices, [nodes.owned.start, nodes.owned.stop]))[0]
        sizes = (width * len(unknowns.node_rows), None), (width * int(mine), None)
        self._prolongation = self._transfer(sizes, self._fine, coarse, width)
        self._prolongation.setValuesCOO(self._weights)
        self._restriction = self._transfer(sizes[::-1], coarse, self._fine, width)

    def _configure(self) -> None:
        super()._configure()
        self._attached = False

    def _transfer(self, sizes: Any, rows: np.ndarray, columns: np.ndarray, width: int) -> Any:
        matrix = PETSc.Mat().create(self.comm)
        matrix.setSizes(sizes, bsize=width)
        matrix.setType("aij")
        matrix.setPreallocationCOO(rows.copy(), columns.copy())
        return matrix

    def _set_shift(self, shift: np.ndarray) -> None:
        unknowns, model = self._unknowns, self._unknowns.model
        shift[unknowns.pressure_rows] = -self._mass / model.values.get("viscosity", 1)
        # An open outflow makes the diagonal of the velocity across it negative. Turn that round.
        across = np.zeros((len(model.nodes.points), DISPLACEMENT), dtype=bool)
        for label in model.labels(Outflow):
            patch = model.nodes.patches[label]
            across[patch.nodes, patch.normal_axis or 0] = model.values[f"openness_{label}"]
        rows = unknowns.node_rows[:, :DISPLACEMENT][across[model.nodes.owned]]
        shift[rows] = 2 * np.abs(self.matrix.getDiagonal().array_r[rows])

    def _assemble_jacobian(self) -> None:
        super()._assemble_jacobian()
        # A coarse row gathers only rows of its own kind: a boundary condition must not be averaged
        # with the equation beside it.
        fixed = np.isin(self._unknowns.node_rows[:, :DISPLACEMENT].ravel(), self._fixed_rows)
        fixed = self._unknowns.nodes.gather(fixed)
        self._restriction.setValuesCOO(self._weights * (fixed[self._fine] == fixed[self._parent]))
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
