"""What a velocity-pressure system needs beyond any other: its split, and its pressure block."""

from typing import Any

import numpy as np
from firedrake.petsc import PETSc

from ...meshing.basis import reference_gradient
from ...physics.numbers import Form
from ..assembly.cell_matrices import shell
from ..nonlinear.modified_newton import System
from ..unknowns import Unknowns

# The shift, relative to the pressure's Schur complement. It spoils the preconditioner in
# proportion, and the factorisation loses as many digits; the Krylov method makes good both.
# It is about the square root of the precision, where the two are equal. Anything from 1e-10 to
# 1e-4 serves in benchmarks/constants.py.
PRESSURE_SHIFT = 1e-7
# A thin sheet bends so easily that it has no digits to spare, and its pressure is a local matter.
# So its slender cells get a larger shift, by up to this factor. By trial, on tubes up to 0.999.
SHEET_SHIFT = 1e4


class SaddlePointSystem(System):
    """The preconditioner sees a small negative diagonal in the pressure block; the operator none.

    The splits are named `pressure` and `velocity`. The latter holds every other field too.
    """

    splits = ("pressure", "velocity")  # in the order of their elimination
    on_fixed_mesh = True  # the only one with an extension is that of flow and shape together

    def __init__(
        self,
        residual: Form | list[Form],
        unknowns: Unknowns,
        options: tuple[str, dict[str, Any]],
        **extra: Any,
    ) -> None:
        self._unknowns = unknowns
        self._mass = unknowns.pressure_mass()
        self._probe_rows, self._probe_depth = unknowns.cell_middles()
        self._probe_depth = self._probe_depth * _softening(unknowns)
        super().__init__(residual, unknowns.function, options, **extra)

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        if self._level is not None:  # the imbalance must be in the residual, to be taken out of it
            self._solution.array[self._fixed_rows] = self._fixed_values
        super().solve(scale, rough)

    def _operator(self) -> PETSc.Mat:
        self._shift, operator = self._solution.duplicate(), shell(object(), self._solution)
        self._level = None
        if self._unknowns.model.enclosed:
            level = self._solution.duplicate()
            level.set(0)
            level.array[self._unknowns.pressure_rows] = 1
            level.normalize()
            self._level = PETSc.NullSpace().create(vectors=[level], comm=self.comm)
            operator.setNullSpace(self._level)
        return operator

    def _multiply_by(self, context: object) -> None:
        self.operator.setPythonContext(context)

    def _matrices(self) -> list[PETSc.Mat]:
        """Those that it has made."""
        made = [self.operator, vars(self).get("matrix"), *vars(self).get("_product", ())]
        return [matrix for matrix in made if matrix is not None]

    def _configure(self) -> None:
        super()._configure()
        self._product: tuple[PETSc.Mat, PETSc.Mat] = None, None
        self._penalty: PETSc.Mat = None
        self._name_splits()

    def _name_splits(self) -> None:
        self._split(self.snes.ksp.pc, self.matrix.owner_range[0], self._unknowns.size)

    def _split(self, pc: PETSc.PC, first: int, size: int) -> None:
        """For a matrix with the first `size` of this rank's unknowns, from its row `first` on."""
        if pc.getType() != "fieldsplit":
            return
        is_pressure = np.zeros(size, dtype=bool)
        is_pressure[self._unknowns.pressure_rows] = True
        rows = np.arange(first, first + size, dtype=PETSc.IntType)
        for name in self.splits:
            split = PETSc.IS().createGeneral(rows[is_pressure == (name == "pressure")], self.comm)
            if name == "velocity" and not self._unknowns.carried_rows:
                split.setBlockSize(self._unknowns.node_rows.shape[1])
            pc.setFieldSplitIS((name, split))

    def _evaluate_residual(self, snes: PETSc.SNES, vector: PETSc.Vec, residual: PETSc.Vec) -> None:
        super()._evaluate_residual(snes, vector, residual)
        if self._level is not None:  # interpolated inflows and outflows never balance exactly
            self._level.remove(residual)

    def _set_shift(self, shift: np.ndarray) -> None:
        # The momentum equation's diagonal stands for the viscosity, inertia included.
        diagonal = np.abs(self._diagonal[self._probe_rows])
        softness = np.expand_dims(self._probe_depth / diagonal, tuple(range(1, self._mass.ndim)))
        shift[self._unknowns.pressure_rows] = -PRESSURE_SHIFT * self._mass * softness

    def _assemble_jacobian(self) -> None:
        super()._assemble_jacobian()
        self._diagonal = self.matrix.getDiagonal().array_r.copy()
        self._set_shift(self._shift.array)
        self._multiply_by(_Unshifted(self.matrix, self._shift))
        self.matrix.setDiagonal(self._shift, PETSc.InsertMode.ADD_VALUES)
        self.snes.ksp.setOperators(self.operator, self.matrix)
        self._precondition()

    def _precondition(self) -> None:
        self._form_complement(self.snes.ksp.pc)

    def _form_complement(self, pc: PETSc.PC) -> None:
        """What `selfp` makes, but in the same matrix each time, so that its analysis is kept."""
        given = self._options.parameters
        wanted = given.get("pc_fieldsplit_type"), given.get("pc_fieldsplit_schur_precondition")
        if pc.getType() != "fieldsplit" or wanted != ("schur", "user"):
            return
        pc.setUp()
        ksp = pc.getFieldSplitSchurGetSubKSP()[1]
        implicit = ksp.getOperators()[0]
        _, shift, divergence, gradient, velocity = implicit.getSchurComplementSubMatrices()
        (scaled, complement), structure = self._product, PETSc.Mat.Structure
        scaled, inverse = divergence.copy(scaled, structure.SAME), shift.getDiagonal()
        inverse.reciprocal()
        scaled.diagonalScale(L=-inverse)
        if self._unknowns.carried_rows:  # their rows have entries that the product lacks
            product = self._penalty = gradient.matMult(scaled, self._penalty)
            complement = velocity.copy(complement, structure.SAME)
            complement.axpy(1, product, structure.SUBSET)
        else:
            complement = gradient.matMult(scaled, complement)
            complement.axpy(1, velocity, structure.SAME)
        self._product = scaled, complement
        pc.setFieldSplitSchurPreType(PETSc.PC.FieldSplitSchurPreType.USER, complement)
        ksp.setOperators(implicit, complement)


def _softening(unknowns: Unknowns) -> np.ndarray:
    """For each cell. The momentum equation's diagonal grows with its aspect ratio."""
    nodes = unknowns.nodes
    points, axes = nodes.on_cells(nodes.points), tuple(range(1, nodes.dimension + 1))
    in_sheet = unknowns.model.surfaces.in_sheet(points.mean(axis=axes))
    if not in_sheet.any():
        return np.ones(len(points))
    edges = [np.linalg.norm(along.mean(axis=axes), axis=1) for along in reference_gradient(points)]
    aspect = np.max(edges, axis=0) / np.min(edges, axis=0)
    return np.where(in_sheet, aspect * np.minimum(aspect**2, SHEET_SHIFT), 1)


class _Unshifted:
    """The true Jacobian, without a second copy of the matrix."""

    def __init__(self, matrix: PETSc.Mat, shift: PETSc.Vec) -> None:
        self.matrix, self.shift = matrix, shift

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.matrix.mult(x, y)
        y.array[:] -= self.shift.array_r * x.array_r

    def multTranspose(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        self.matrix.multTranspose(x, y)
        y.array[:] -= self.shift.array_r * x.array_r
