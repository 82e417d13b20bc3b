"""The system of a fluid with a memory: one set of kernels, run for each relaxation mode in turn.

Such a fluid is the weighted mean of fluids of one mode. So the flow's rows are the mean of what the
kernels give, and each mode has its own rows to itself.
"""

from typing import Any

import numpy as np
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc

from ...physics.numbers import Form
from ..linear.mode_split import ModeSplit
from ..linear.schur_fieldsplit import SaddlePointSystem
from ..nonlinear.modified_newton import summed
from ..nonlinear.newton import Reason
from ..nonlinear.step_limiter import PASSING_STEP, Restraint
from ..unknowns import Unknowns
from .sparsity import memory_matrix

# The split over the modes is not exact, as a factorisation is. It takes 10 to 40 iterations, and
# one that has not converged in this many stands for a Jacobian that is close to singular.
KRYLOV = {"ksp_max_it": 300, "ksp_gmres_restart": 300}


class ModalSystem(SaddlePointSystem):
    """The first of the `residuals` has no mode in it.

    With `split`, the preconditioner of the options is for the flow alone, inside a `ModeSplit`.
    """

    def __init__(
        self,
        residuals: list[Form],
        unknowns: Unknowns,
        options: tuple[str, dict[str, Any]],
        split: bool,
        **extra: Any,
    ) -> None:
        self._first_of_mode = 1 + (extra.get("extension") is not None)
        self._restraint = Restraint(unknowns, alone=False)
        super().__init__(residuals, unknowns, options, **extra)
        self._modes = ModeSplit(unknowns, self._tensor.petscmat, self.matrix) if split else None

    def solve(self, scale: float = 0.0, rough: bool = False) -> None:
        self._restraint = Restraint(self._unknowns, self._alone)
        self._before = self.factorisations
        super().solve(scale, rough)

    def _new_snes(self) -> None:
        super()._new_snes()
        self.snes.setLineSearchPreCheck(self._shorten)

    def _shorten(self, _: PETSc.Vec, step: PETSc.Vec) -> bool:
        share = self._restraint.share_of(step.array_r)
        step.scale(share)
        if self._restraint.altered:
            self.forget_jacobian()
        return share < 1

    def _judge(self, snes: PETSc.SNES, iteration: int, norms: tuple[float, float, float]) -> int:
        verdict, restraint = super()._judge(snes, iteration, norms), self._restraint
        # Other kinds of SNES take no such steps.
        if not iteration or verdict < 0 or np.isinf(restraint.change):
            return verdict
        if restraint.held_back:
            verdict = Reason.CONVERGED_ITERATING
        elif self._passing and max(restraint.change, 10 * self._last_step) < PASSING_STEP:
            return Reason.CONVERGED_SNORM_RELATIVE
        # An exponential law comes down from an overshoot slowly, but surely.
        falling = not restraint.held_back and norms[2] < self._norms[-2] / 2
        astray = not (verdict or falling) and restraint.gives_up(self.factorisations - self._before)
        return Reason.DIVERGED_DTOL if astray else verdict

    def _new_vector(self) -> PETSc.Vec:
        return self.matrix.createVecRight()

    def _allocate(self, derivative: Form) -> Matrix:
        theirs = self._unknowns.model.users_forms
        if any(form.integrals_by_type("interior_facet") for form in theirs):
            return super()._allocate(derivative)
        return memory_matrix(derivative, collocated=not theirs)

    def _whole_matrix(self) -> PETSc.Mat:
        """The pattern of one mode's matrix, with that mode's rows and columns once for each."""
        single, unknowns = self._tensor.petscmat, self._unknowns
        if unknowns.mode_count == 1:
            return single
        starts, columns, _ = single.getValuesCSR()
        rows = np.repeat(np.arange(*single.owner_range), np.diff(starts))
        sizes = np.array(self.comm.allgather([unknowns.flow_size, unknowns.mode_size]))
        firsts = np.append(0, np.cumsum(sizes @ [1, unknowns.mode_count]))
        ranges = single.getOwnershipRanges()

        def in_whole(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """For the first mode; and the step to the next, which is 0 for the flow."""
            rank = np.searchsorted(ranges, numbers, "right") - 1
            local = numbers - ranges[rank]
            return firsts[rank] + local, np.where(local < sizes[rank, 0], 0, sizes[rank, 1])

        both = in_whole(rows), in_whole(columns)
        self._of_flow = (both[0][1] == 0) & (both[1][1] == 0)
        own, modes = ~self._of_flow, np.arange(unknowns.mode_count)[:, None]
        places = [
            np.append(first[~own], first[own] + modes * step[own]).astype(PETSc.IntType)
            for first, step in both
        ]
        matrix = PETSc.Mat().create(self.comm)
        matrix.setSizes([(unknowns.size, None)] * 2)
        matrix.setType("aij")
        matrix.setPreallocationCOO(*places)
        return matrix

    def _residual_of(self, vector: np.ndarray, stop: int | None = None) -> np.ndarray:
        values, flow = np.zeros(len(vector)), slice(self._unknowns.flow_size)
        values[flow] = super()._residual_of(vector, self._first_of_mode)[flow]
        for share, rows in self._unknowns.each_mode(vector):
            mode = summed(self._residuals[self._first_of_mode :])
            values[flow] += share * mode[flow]
            values[rows] = mode[flow.stop :]
        return values

    def _load(self, vector: PETSc.Vec) -> None:
        super()._load(vector)
        self._loaded = vector.array_r.copy()

    def _fill_matrix(self) -> None:
        single, first = self._tensor.petscmat, self._first_of_mode
        if single is self.matrix:
            super()._fill_matrix()
            self._of_mode(0, 1.0)
            return
        self._add_up(slice(first))
        flow, modes = single.getValuesCSR()[2][self._of_flow], []
        for k, (share, _) in enumerate(self._unknowns.each_mode(self._loaded)):
            self._add_up(slice(first, None))
            values = self._of_mode(k, share)
            flow += values[self._of_flow]
            modes.append(values[~self._of_flow])
        self.matrix.setValuesCOO(np.concatenate([flow, *modes]))

    def _of_mode(self, mode: int, share: float) -> np.ndarray:
        """The entries that have just been assembled, with the flow's rows taken `share` times."""
        single = self._tensor.petscmat
        if self._restraint.inertia:
            diagonal = single.createVecLeft()
            diagonal.array[:] = self._restraint.diagonal(mode)
            single.setDiagonal(diagonal, PETSc.InsertMode.ADD_VALUES)
        starts, _, values = single.getValuesCSR()
        values[: starts[self._unknowns.flow_size]] *= share
        if self._modes:
            self._modes.take(mode, values)
        return values

    def _name_splits(self) -> None:
        if self._modes is None:
            super()._name_splits()
            return
        ksp = self.snes.ksp
        self._modes.flow_pc = ksp.pc
        self._split(ksp.pc, self._modes.first_flow_row, self._unknowns.flow_size)
        ksp.setPC(PETSc.PC().createPython(self._modes, self.comm))
        ksp.setOperators(self.operator, self.matrix)

    def _precondition(self) -> None:
        if self._modes is None:
            super()._precondition()
            return
        self._modes.condense(self._fixed_rows)
        self._form_complement(self._modes.flow_pc)
