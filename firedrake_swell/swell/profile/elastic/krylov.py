"""The Krylov method for an elastic profile's Newton step, with a lagged block preconditioner.

That is first the flow's own, in which each cell's stress responds to that cell's flow. The shape
then follows, and the modes are swept along the flow.
"""

from collections.abc import Callable

import numpy as np
from firedrake.petsc import PETSc

from ....errors import SolverError
from ....solvers.assembly.cell_matrices import shell
from ....solvers.linear.downwind_sweep import DownwindSweep
from ..flow.solver import ProfileFlow
from .linearisation import Linearisation

# A new preconditioner costs about as much as this many iterations.
RENEWAL = 20


class CoupledKrylov:
    """Solves with one `Linearisation` after another, for so many unknowns of the modes."""

    def __init__(self, flow: ProfileFlow, size: int) -> None:
        self._flow, comm = flow, flow.model.comm
        self._source = PETSc.Vec().createMPI((flow.unknowns.size + size, None), comm=comm)
        self._of_flow = flow.equations.new_vector(), flow.equations.new_vector()
        self._ksp: PETSc.KSP = None
        self._sweep: DownwindSweep | None = None
        self.strictness = 1.0  # the factor on the options' `ksp_rtol`
        self.iterations = self._fewest = self._extra = 0

    @property
    def is_forgotten(self) -> bool:
        return self._sweep is None

    def forget(self) -> None:
        """Have the next solve renew the preconditioner."""
        self._sweep = None

    def solve(
        self, linear: Linearisation, right_side: np.ndarray, prepare: Callable[[], None]
    ) -> np.ndarray:
        """The change in all unknowns. `prepare` comes before a factorisation."""
        self._linear, step, self.iterations = linear, self._source.duplicate(), 0
        self._source.array[:] = right_side
        if self._sweep and self._extra < RENEWAL / 2:
            converged = self._iterate(step, self._fewest + RENEWAL)
            self._extra = self._ksp.its - self._fewest
            if converged:
                return step.array_r.copy()
        self._renew(prepare)
        if not self._iterate(step):
            raise SolverError("The linear solver did not converge")
        self._fewest, self._extra = self._ksp.its, 0
        return step.array_r.copy()

    def release(self) -> None:
        self._sweep = None
        vars(self).pop("_linear", None)
        if self._ksp:
            self._ksp.destroy()

    def mult(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        y.array[:] = self._linear.times(x.array_r)

    def apply(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        assert self._sweep is not None
        (given, found), linear = self._of_flow, self._linear
        given.array[:], of_modes = linear.split(x.array_r)
        self._flow.system.snes.ksp.pc.apply(given, found)
        modes = self._sweep.solve(linear.left_for_modes(of_modes, found.array_r))
        y.array[: found.local_size], y.array[found.local_size :] = found.array_r, modes.ravel()

    def _iterate(self, step: PETSc.Vec, most: int | None = None) -> bool:
        with self._flow.system.linear_solver() as own:
            ksp = self._ksp = self._ksp or self._like(own)
            rtol, atol, _, theirs = own.getTolerances()
            ksp.setTolerances(self.strictness * rtol, atol, max_it=min(most or theirs, theirs))
            ksp.solve(self._source, step)
        self.iterations += ksp.its
        return bool(ksp.is_converged)

    def _like(self, own: PETSc.KSP) -> PETSc.KSP:
        """A method with the options of the flow's `own`, and with this preconditioner."""
        ksp = PETSc.KSP().create(own.comm)
        ksp.setOptionsPrefix(own.getOptionsPrefix())
        ksp.setFromOptions()
        ksp.setPC(PETSc.PC().createPython(self, own.comm))
        ksp.setOperators(shell(self, self._source))
        return ksp

    def _renew(self, prepare: Callable[[], None]) -> None:
        flow, linear, self._sweep = self._flow, self._linear, None
        sweep = linear.modes.sweep()
        if flow.model.comm.allreduce(sweep.is_singular):
            raise SolverError("The equations of a relaxation mode turned singular")
        linear.restore()
        prepare()
        flow.equations.amend = lambda matrices: linear.add_response(matrices, sweep)
        try:
            with flow.system.linearised() as own:
                own.setOperators(*flow.system.snes.getJacobian()[:2])
        finally:
            flow.equations.amend = None
        self._sweep = sweep
