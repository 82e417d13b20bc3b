"""A block preconditioner that splits the relaxation modes from the flow.

Its cost is linear in the number of modes. The Jacobian is [[A, B], [C, D]], where D has a block for
each mode. The flow's Schur complement, A - B D^-1 C, couples all that lies on a streamline. It is
approximated by the one in which each cell's stress responds to that cell's flow alone, which has
the pattern of A. The modes are then solved for, within a rank's cells, and the Krylov
method corrects the rest.
"""

from collections.abc import Iterator

import numpy as np
from firedrake.petsc import PETSc

from ...errors import SolverError
from ...model.model import Model
from ...physics.fluids.viscoelastic import Viscoelastic
from ..assembly.assemblers import Assembler
from ..assembly.cell_matrices import shell
from ..assembly.equations import check_finite
from ..assembly.mode_blocks import ModeBlock, ModeBlocks, times, transposed_times
from ..assembly.multimode import MultimodeEquations
from ..presets import Parameters
from ..unknowns import Unknowns
from .mode_transport import ModeTransport, TracePattern
from .preconditioner import Preconditioner
from .schur_complement import SchurFieldsplit

# The split is not exact, as a factorisation is. It takes 10 to 40 iterations, and one that has not
# converged in this many stands for a Jacobian that is close to singular.
SPLIT_KRYLOV = {"ksp_max_it": 300, "ksp_gmres_restart": 300}
STEADY_KRYLOV = {"ksp_rtol": 3e-3}  # most steps of a steady solve are far from the solution


def can_split_modes(model: Model) -> bool:
    """Whether all that crosses a facet is the upwind flux of modes with constant times."""
    across = any(form.integrals_by_type("interior_facet") for form in model.users_forms)
    return type(model.fluid).evolution is Viscoelastic.evolution and not across


class ModeSplit(Preconditioner):
    """The preconditioner that the options name is for the flow alone, inside a block LU sweep.

    A script's own `pc` gets the whole sparse matrix instead.
    """

    def __init__(self, equations: MultimodeEquations, unknowns: Unknowns) -> None:
        self._schur, self._blocks = (
            SchurFieldsplit(equations, unknowns),
            ModeBlocks(equations, unknowns),
        )
        super().__init__(equations, self._schur.operator, self._schur.nullspace)
        self._sweep, like, rows = (
            BlockSweep(self._blocks),
            self._blocks.like,
            self._blocks.cells.rows,
        )
        self._placeholder = shell(self._blocks, self._schur.shift)
        self._flow_matrix = PETSc.Mat().createAIJ([like.getSizes()] * 2, comm=like.comm)
        places = np.broadcast_arrays(rows[:, :, None], rows[:, None])
        self._flow_matrix.setPreallocationCOO(*(own.flatten() for own in places))

    @property
    def matrix(self) -> PETSc.Mat:
        return self._placeholder

    def assemblers(self) -> list[Assembler]:
        return [*self.equations.assemblers(across_facets=False), *self._blocks.upwind.assemblers()]

    def configure(self, ksp: PETSc.KSP, parameters: Parameters) -> None:
        like = self._blocks.like
        self._schur.reset(parameters)
        self._sweep.flow_pc = ksp.pc
        self._schur.name_splits(ksp.pc, like.owner_range[0], like.local_size)
        ksp.setPC(PETSc.PC().createPython(self._sweep, ksp.comm))
        ksp.setOperators(self.operator, self.matrix)

    def fallback(self, snes: PETSc.SNES) -> "PETSc.Mat | None":
        overruled = snes.ksp.pc.getType() != "python" and self._is_splitting(snes)
        return self.equations.matrix if overruled else None

    def update(self, snes: PETSc.SNES) -> None:
        if not self._is_splitting(snes):
            self._schur.assemble_shifted(snes.ksp)
            return
        blocks, matrix, shift = self._blocks, self._flow_matrix, self._blocks.like.duplicate()
        response = self._sweep.factorise()
        sizes = sum(np.abs(np.einsum("cii->ci", own)) for own in (blocks.flow, response))
        self._schur.set_shift(shift.array, blocks.cells.summed(np.asarray(sizes)))
        response += blocks.flow
        check_finite(self.equations.comm.allreduce(response.sum()))
        matrix.setValuesCOO(response.ravel())
        matrix.setDiagonal(shift, PETSc.InsertMode.ADD_VALUES)
        self._schur.multiply_by(blocks)
        self._sweep.flow_pc.setOperators(matrix, matrix)
        self._schur.form_complement(self._sweep.flow_pc)

    def _is_splitting(self, snes: PETSc.SNES) -> bool:
        return bool(snes.getJacobian()[1].getType() == "python")


class BlockSweep:
    """The PETSc preconditioner: first the flow, by `flow_pc`, and then each mode."""

    flow_pc: PETSc.PC

    def __init__(self, blocks: ModeBlocks) -> None:
        self._blocks, self._transports = blocks, list[ModeTransport]()
        self._vectors = blocks.like.duplicate(), blocks.like.duplicate()

    def factorise(self) -> np.ndarray:
        """Assemble the blocks. Returns -B D^-1 C within each cell, summed over the modes."""
        blocks, self._transports, singular = self._blocks, [], []
        response = np.zeros((*blocks.cells.rows.shape, blocks.cells.rows.shape[1]))
        for number, mode in enumerate(blocks.assemble(), 1):
            if number == 1:
                pattern = TracePattern(blocks.upwind)
            try:
                inverse = np.linalg.inv(mode.own)
                self._transports.append(ModeTransport(mode, inverse, pattern, blocks.precision))
            except (np.linalg.LinAlgError, RuntimeError):  # the second is SuperLU's
                singular.append(number)
                continue
            response[:, mode.rows] -= mode.stressing @ inverse @ mode.driving
        for number in blocks.cells.comm.allreduce(singular):
            raise SolverError(f"The equations of relaxation mode {number} turned singular")
        return response

    def apply(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        (given, flow), rows = self._vectors, self._blocks.upwind.rows
        given.array[:] = x.array_r[: given.local_size]
        self.flow_pc.apply(given, flow)
        y.array[: flow.local_size] = flow.array_r
        on_cells = self._blocks.cells.gathered(flow)
        for mode, transport, source, result in self._by_mode(x, y):
            result[rows] = transport.solve(source[rows] - times(mode.driving, on_cells))

    def applyTranspose(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        (given, flow), rows, cells = self._vectors, self._blocks.upwind.rows, self._blocks.cells
        given.array[:], total = x.array_r[: given.local_size], np.zeros(cells.rows.shape)
        for mode, transport, source, result in self._by_mode(x, y):
            result[rows] = solved = transport.solve_transposed(source[rows])
            total -= transposed_times(mode.driving, solved)
        cells.add_into(given, total)
        self.flow_pc.applyTranspose(given, flow)
        y.array[: flow.local_size] = flow.array_r

    def view(self, _: object, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII(f"{len(self._transports)} relaxation modes, after the flow:\n")
        self.flow_pc.view(viewer)

    def _by_mode(
        self, x: PETSc.Vec, y: PETSc.Vec
    ) -> Iterator[tuple[ModeBlock, ModeTransport, np.ndarray, np.ndarray]]:
        parts = map(self._blocks.by_mode, (x.array_r, y.array))
        return zip(self._blocks.modes, self._transports, *parts, strict=True)
