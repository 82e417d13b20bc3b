"""p-multigrid inside the fieldsplit, for meshes too large to factorise."""

from collections.abc import Callable
from functools import reduce

import numpy as np
from firedrake.petsc import PETSc

from ...errors import InputError
from ...meshing.basis import corners, lagrange, lobatto
from ...physics.boundaries import Outflow
from ..assembly.equations import Equations
from ..presets import Parameters
from ..unknowns import Unknowns
from .preconditioner import Preconditioner
from .schur_complement import SchurFieldsplit


class PMultigrid(Preconditioner):
    """An upper Schur fieldsplit, whose velocity gets one cycle from degree P to degree 1.

    The pressure block holds minus the mass matrix over the viscosity, to which the Schur
    complement of creeping flow is spectrally equivalent. `cell_viscosity` gives each cell's own.
    """

    def __init__(
        self,
        equations: Equations,
        unknowns: Unknowns,
        cell_viscosity: Callable[[], np.ndarray] | None = None,
    ) -> None:
        if unknowns.model.fluid.has_conformation:
            raise InputError("The multigrid solver does not take viscoelastic fluids. Use schur.")
        if unknowns.carried_rows:
            raise InputError(
                "The multigrid solver does not take carried fields or heat. Use schur."
            )
        self._unknowns, self._cell_viscosity, self.comm = unknowns, cell_viscosity, equations.comm
        self._schur = SchurFieldsplit(
            equations, unknowns, ("velocity", "pressure"), self._set_shift
        )
        super().__init__(equations, self._schur.operator, self._schur.nullspace)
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
        """Values by node, taken at the vertex that each interpolation weight belongs to."""
        nodes = self._unknowns.nodes
        return corners(nodes.on_cells(values), nodes.dimension)[self._parent]

    def configure(self, ksp: PETSc.KSP, parameters: Parameters) -> None:
        self._schur.configure(ksp, parameters)
        self._attached = False

    def release(self) -> None:
        self._schur.release()

    def _transfer(
        self, sizes: tuple[tuple[int, None], ...], rows: np.ndarray, columns: np.ndarray, width: int
    ) -> PETSc.Mat:
        matrix = PETSc.Mat().create(self.comm)
        matrix.setSizes(sizes, bsize=width)
        matrix.setType("aij")
        matrix.setPreallocationCOO(rows.copy(), columns.copy())
        return matrix

    def _set_shift(self, shift: np.ndarray, diagonal: np.ndarray) -> None:
        unknowns, model, mass = self._unknowns, self._unknowns.model, self._schur.mass
        if self._cell_viscosity:
            shift[unknowns.pressure_rows] = -mass / self._cell_viscosity().reshape(-1, 1, 1, 1, 1)
            return
        shift[unknowns.pressure_rows] = -mass / model.values.get("viscosity", 1)
        # An open outflow makes the diagonal of the velocity across it negative. Turn that round.
        across = np.zeros(model.nodes.points.shape, dtype=bool)
        for label in model.labels(Outflow):
            patch = model.nodes.patches[label]
            rows = model.nodes.held(patch.nodes)[1]
            across[rows, patch.normal_axis or 0] = model.values[f"openness_{label}"]
        rows = unknowns.velocity_rows[across]
        shift[rows] = 2 * np.abs(diagonal[rows])

    def update(self, snes: PETSc.SNES) -> None:
        self._schur.update(snes)
        # A coarse row gathers only rows of its own kind: a boundary condition must not be averaged
        # with the equation beside it.
        fixed = np.isin(self._unknowns.velocity_rows, self.equations.fixed_rows)
        alike = fixed[self._node] == self._at_parents(fixed)
        self._restriction.setValuesCOO(self._weights * alike.ravel())
        cycle = snes.ksp.pc
        if not self._attached and cycle.getType() == "fieldsplit":
            while cycle.getType() == "fieldsplit":
                cycle.setUp()
                cycle = cycle.getFieldSplitSubKSP()[0].pc
            if cycle.getType() == "mg":
                cycle.setMGInterpolation(1, self._prolongation)
                cycle.setMGRestriction(1, self._restriction)
        self._attached = True
