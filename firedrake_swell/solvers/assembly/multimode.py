"""The equations of a viscoelastic flow: one set of kernels, run for each relaxation mode in turn.

A multimode fluid is the weighted mean of single-mode fluids. So the flow's rows are the mean of
what the kernels give, and each mode has rows of its own.
"""

from collections.abc import Callable
from functools import cached_property

import numpy as np
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc

from ...physics.numbers import Form
from ..unknowns import Unknowns
from .equations import Equations, MeshEquations, keep_pattern, summed
from .sparsity import conformation_matrix

WITHOUT_MODES, OF_ONE_MODE = slice(1), slice(1, None)


class MultimodeEquations(Equations):
    """The equations of several modes, from one form without modes and the forms of one mode.

    `added_diagonal(mode)` is added to that mode's Jacobian, unless it is None.
    """

    def __init__(
        self,
        forms: list[Form],
        unknowns: Unknowns,
        mesh_equations: MeshEquations | None,
        added_diagonal: Callable[[int], np.ndarray | None],
        tangent: Form = None,
    ) -> None:
        self._unknowns, self.added_diagonal = unknowns, added_diagonal
        super().__init__(forms, unknowns.function, mesh_equations, tangent)

    def new_vector(self) -> PETSc.Vec:
        return PETSc.Vec().createMPI((self._unknowns.size, None), comm=self.comm)

    def load(self, vector: np.ndarray) -> None:
        super().load(vector)
        self.loaded = vector.copy()

    def residual(self, vector: np.ndarray, forms: slice = slice(None)) -> np.ndarray:
        values, flow = np.zeros(len(vector)), slice(self._unknowns.flow_size)
        values[flow] = super().residual(vector, WITHOUT_MODES)[flow]
        for share, rows in self._unknowns.each_mode(vector):
            mode = summed(self.residuals[OF_ONE_MODE])
            values[flow] += share * mode[flow]
            values[rows] = mode[flow.stop :]
        return values

    @cached_property
    def matrix(self) -> PETSc.Mat:
        """The pattern of one mode's matrix, with that mode's rows and columns once for each."""
        single, unknowns = self.tensor.petscmat, self._unknowns
        if unknowns.mode_count == 1:
            return single
        starts, columns, _ = single.getValuesCSR()
        rows = np.repeat(np.arange(*single.owner_range), np.diff(starts))
        sizes = np.array(self.comm.allgather([unknowns.flow_size, unknowns.mode_size]))
        firsts = np.append(0, np.cumsum(sizes @ [1, unknowns.mode_count]))
        ranges = single.getOwnershipRanges()

        def in_whole(numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
            """The global rows for the first mode, and the stride to the next (0 for the flow)."""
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
        return keep_pattern(matrix)

    def _allocate(self, derivative: Form) -> Matrix:
        theirs = self._unknowns.model.users_forms
        across = any(form.integrals_by_type("interior_facet") for form in theirs)
        if across or self._unknowns.nodes.dimension == 3:
            return super()._allocate(derivative)
        return conformation_matrix(derivative, collocated=not theirs)

    def _fill_matrix(self) -> None:
        single = self.tensor.petscmat
        if single is self.matrix:
            super()._fill_matrix()
            self._entries_of_mode(0, 1.0)
            return
        self._fill_tensor(WITHOUT_MODES)
        flow, modes = single.getValuesCSR()[2][self._of_flow], []
        for k, (share, _) in enumerate(self._unknowns.each_mode(self.loaded)):
            self._fill_tensor(OF_ONE_MODE)
            values = self._entries_of_mode(k, share)
            flow += values[self._of_flow]
            modes.append(values[~self._of_flow])
        self.matrix.setValuesCOO(np.concatenate([flow, *modes]))

    def _entries_of_mode(self, mode: int, share: float) -> np.ndarray:
        """The entries that have just been assembled, with the flow's rows times `share`."""
        single = self.tensor.petscmat
        if (added := self.added_diagonal(mode)) is not None:
            diagonal = single.createVecLeft()
            diagonal.array[:] = added
            single.setDiagonal(diagonal, PETSc.InsertMode.ADD_VALUES)
        starts, _, values = single.getValuesCSR()
        values[: starts[self._unknowns.flow_size]] *= share
        return values
