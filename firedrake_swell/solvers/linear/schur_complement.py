"""The Schur-complement fieldsplit for the saddle point, with a penalty in the pressure block."""

from collections.abc import Callable

import numpy as np
from firedrake.petsc import PETSc

from ...meshing.basis import corners, reference_gradient
from ..assembly.cell_matrices import shell
from ..assembly.equations import Equations
from ..presets import Parameters
from ..unknowns import Unknowns
from .preconditioner import Preconditioner

# The shift, relative to the pressure's Schur complement. It spoils the preconditioner in
# proportion, and the factorisation loses as many digits; the Krylov method makes good both.
# It is about the square root of the precision, where the two are equal. Anything from 1e-10 to
# 1e-4 serves in benchmarks/constants.py.
PRESSURE_SHIFT = 1e-7
# A thin sheet bends so easily that it has no digits to spare, and its pressure is a local matter.
# So its slender cells get a larger shift, by up to this factor. By trial, on tubes up to 0.999.
SHEET_SHIFT = 1e4
# A profile's cells are slender in two directions, and get this factor. It was set by trial on an
# angle with thin walls, where it saves most iterations.
PROFILE_SHIFT = 1e3
SPLITS = "pressure", "velocity"


class SchurFieldsplit(Preconditioner):
    """PETSc's Schur fieldsplit, on a matrix with a small negative shift in the pressure block.

    The operator has none. The `splits` are in the order of their elimination, and `velocity` holds
    every field but the pressure. `set_shift(shift, diagonal)` replaces `small_shift`, if given.
    """

    def __init__(
        self,
        equations: Equations,
        unknowns: Unknowns,
        splits: tuple[str, str] = SPLITS,
        set_shift: Callable[[np.ndarray, np.ndarray], None] | None = None,
    ) -> None:
        self._unknowns, self._splits = unknowns, splits
        self.set_shift = set_shift or self.small_shift
        self.mass, self.shift = unknowns.pressure_mass(), equations.new_vector()
        self._probe_rows, depth = unknowns.cell_middles()
        self._probe_depth = depth * _slenderness_factor(unknowns)
        self._product: tuple[PETSc.Mat, PETSc.Mat] = None, None
        operator, nullspace = (
            shell(equations if equations.matrix_free else object(), self.shift),
            None,
        )
        if unknowns.model.enclosed:  # the pressure's level is free
            level = self.shift.duplicate()
            level.set(0)
            level.array[unknowns.pressure_rows] = 1
            level.normalize()
            nullspace = PETSc.NullSpace().create(vectors=[level], comm=equations.comm)
            operator.setNullSpace(nullspace)
        super().__init__(equations, operator, nullspace)

    def configure(self, ksp: PETSc.KSP, parameters: Parameters) -> None:
        self.reset(parameters)
        self.name_splits(ksp.pc, self.matrix.owner_range[0], self._unknowns.size)

    def reset(self, parameters: Parameters) -> None:
        """Forget the Schur complement of an earlier solver."""
        self._parameters, self._product = parameters, (None, None)
        self._penalty: PETSc.Mat = None

    def update(self, snes: PETSc.SNES) -> None:
        self.assemble_shifted(snes.ksp)
        self.form_complement(snes.ksp.pc)

    def release(self) -> None:
        super().release()
        for matrix in (self.operator, *self._product):
            if matrix is not None:
                matrix.destroy()

    def assemble_shifted(self, ksp: PETSc.KSP) -> None:
        matrix = self.equations.assemble()
        self.set_shift(self.shift.array, matrix.getDiagonal().array_r.copy())
        self.multiply_by(_Unshifted(matrix, self.shift))
        matrix.setDiagonal(self.shift, PETSc.InsertMode.ADD_VALUES)
        ksp.setOperators(self.operator, matrix)

    def multiply_by(self, context: object) -> None:
        """Make `context` the operator, unless the equations apply their own Jacobian."""
        if not self.equations.matrix_free:
            self.operator.setPythonContext(context)

    def small_shift(self, shift: np.ndarray, diagonal: np.ndarray) -> None:
        """Set the pressure shift, with the momentum `diagonal` for the viscosity and inertia."""
        depth = self._probe_depth / np.abs(diagonal[self._probe_rows])
        softness = np.expand_dims(depth, tuple(range(1, self.mass.ndim)))
        shift[self._unknowns.pressure_rows] = -PRESSURE_SHIFT * self.mass * softness
        shift *= PROFILE_SHIFT if self.equations.matrix_free else 1

    def given_shift(
        self, compressible: np.ndarray, shift: np.ndarray, diagonal: np.ndarray
    ) -> None:
        """Set the pressure shift of hexahedra to `compressible`, over each one's viscosity."""
        at = corners(self._unknowns.nodes.on_cells(self._unknowns.nodes.points), 3)
        edges = [
            np.linalg.norm(np.diff(at, axis=k), axis=-1).mean(axis=(1, 2, 3)) for k in (1, 2, 3)
        ]
        # The diagonal is about the viscosity times this.
        depth = self.mass.sum(axis=(1, 2, 3, 4)) * sum(edge**-2 for edge in edges)
        softness = compressible * depth / np.abs(diagonal[self._probe_rows])
        shift[self._unknowns.pressure_rows] = -self.mass * softness[:, None, None, None, None]

    def name_splits(self, pc: PETSc.PC, first: int, size: int) -> None:
        """Name the splits of a matrix with this rank's first `size` unknowns, from row `first`."""
        if pc.getType() != "fieldsplit":
            return
        is_pressure = np.zeros(size, dtype=bool)
        is_pressure[self._unknowns.pressure_rows] = True
        rows = np.arange(first, first + size, dtype=PETSc.IntType)
        for name in self._splits:
            split = PETSc.IS().createGeneral(rows[is_pressure == (name == "pressure")], pc.comm)
            if name == "velocity" and not self._unknowns.carried_rows:
                split.setBlockSize(self._unknowns.node_rows.shape[1])
            pc.setFieldSplitIS((name, split))

    def form_complement(self, pc: PETSc.PC) -> None:
        """Form what `selfp` would, but in the same matrix each time, so MUMPS analyses it once."""
        given = self._parameters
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


def _slenderness_factor(unknowns: Unknowns) -> np.ndarray:
    """The factor of the pressure shift in each cell: larger in the slender cells of a sheet."""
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
