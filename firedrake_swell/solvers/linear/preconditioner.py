"""What Newton's method asks of a preconditioner, and the plainest one."""

from firedrake.petsc import PETSc

from ..assembly.assemblers import Assembler
from ..assembly.equations import Equations
from ..presets import Parameters


class Preconditioner:
    """Hands the assembled Jacobian to whichever PETSc preconditioner the options name.

    `operator` is what the Krylov method multiplies by, and `nullspace` is that operator's, if any.
    """

    def __init__(
        self,
        equations: Equations,
        operator: "PETSc.Mat | None" = None,
        nullspace: "PETSc.NullSpace | None" = None,
    ) -> None:
        self.equations, self.nullspace = equations, nullspace
        self.operator = equations.matrix if operator is None else operator

    @property
    def matrix(self) -> PETSc.Mat:
        """The matrix from which PETSc builds the preconditioner."""
        return self.equations.matrix

    def assemblers(self) -> list[Assembler]:
        """Those whose kernels a solve needs."""
        return self.equations.assemblers()

    def configure(self, ksp: PETSc.KSP, parameters: Parameters) -> None:
        """Complete a new `ksp`, which has just read these options."""

    def fallback(self, snes: PETSc.SNES) -> "PETSc.Mat | None":
        """The matrix to change to, if a script has set a preconditioner that needs another."""
        return None

    def update(self, snes: PETSc.SNES) -> None:
        """Assemble for the unknowns that the equations have loaded."""
        self.equations.assemble()

    def release(self) -> None:
        """Free the matrices now. Python's collector would wait, since they refer back to us."""
        self.equations.release()
