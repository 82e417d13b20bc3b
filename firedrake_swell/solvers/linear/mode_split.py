"""A block preconditioner that splits the relaxation modes from the flow.

Its cost is linear in the number of modes. The Jacobian is [[A, B], [C, D]], where D has a block for
each mode. The flow's Schur complement, A - B D^-1 C, couples all that lies on a streamline. It is
approximated by the one in which each cell's stress responds to that cell's flow alone, which has
the pattern of A. The modes are then solved for exactly, within a rank's cells, and the Krylov
method corrects the rest.
"""

from collections.abc import Iterator

import numpy as np
from firedrake.petsc import PETSc
from scipy.sparse import bsr_array, csr_array, eye_array
from scipy.sparse.linalg import SuperLU, splu

from ...errors import SolverError
from ...meshing.basis import gauss, lagrange
from ..assembly.cell_matrices import CellRows
from ..assembly.multimode import MultimodeEquations
from ..assembly.sparsity import lines_across_facets, unknowns_on_cells
from ..presets import Parameters
from ..unknowns import Unknowns
from .preconditioner import Preconditioner
from .schur_complement import SchurFieldsplit

# The split is not exact, as a factorisation is. It takes 10 to 40 iterations, and one that has not
# converged in this many stands for a Jacobian that is close to singular.
SPLIT_KRYLOV = {"ksp_max_it": 300, "ksp_gmres_restart": 300}


class ModeSplit(Preconditioner):
    """The preconditioner that the options name is for the flow alone, inside a block LU sweep."""

    def __init__(self, equations: MultimodeEquations, unknowns: Unknowns) -> None:
        self._schur, self._flow_size = SchurFieldsplit(equations, unknowns), unknowns.flow_size
        super().__init__(equations, self._schur.operator, self._schur.nullspace)
        self._sweep = BlockSweep(unknowns, equations.tensor.petscmat, equations.matrix)
        equations.on_mode = self._sweep.take

    def configure(self, ksp: PETSc.KSP, parameters: Parameters) -> None:
        self._schur.reset(parameters)
        self._sweep.flow_pc = ksp.pc
        self._schur.name_splits(ksp.pc, self._sweep.first_flow_row, self._flow_size)
        ksp.setPC(PETSc.PC().createPython(self._sweep, ksp.comm))
        ksp.setOperators(self.operator, self.matrix)

    def update(self, snes: PETSc.SNES) -> None:
        self._schur.assemble_shifted(snes.ksp)
        self._sweep.condense(self.equations.fixed_rows)
        self._schur.form_complement(self._sweep.flow_pc)


class BlockSweep:
    """The PETSc preconditioner: first the flow, by `flow_pc`, and then each mode.

    `single` is the Jacobian of the flow and one mode, and `whole` that with all modes.
    """

    flow_pc: PETSc.PC

    def __init__(self, unknowns: Unknowns, single: PETSc.Mat, whole: PETSc.Mat) -> None:
        space, comm = unknowns.function.function_space(), unknowns.nodes.comm
        self._whole, self._size = whole, unknowns.flow_size
        first, end = single.owner_range
        tables = [t.reshape(len(t), np.prod(t.shape[1:])) for t in unknowns_on_cells(space)]
        *others, conformation = (table[: len(unknowns.nodes.cells)] for table in tables)
        # In the order of the vector, so that a mode is an array of [cell, unknown].
        order = np.argsort(conformation[:, 0])
        flow, conformation = np.sort(np.hstack(others)[order]), np.sort(conformation[order])

        self._entries = _Entries(single)
        self._own = self._entries.places(conformation, conformation)
        self._driving = self._entries.places(conformation, flow)
        self._stressing = self._entries.places(flow, conformation)

        lines, ends = lines_across_facets(space)
        here = ((lines >= first) & (lines < end)).all(axis=(1, 2))
        lines, ends = lines[here], ends[here]
        receivers, senders = np.concatenate([lines, lines[:, ::-1]]).swapaxes(0, 1)
        at_ends = lagrange(gauss(lines.shape[-1])[0], np.array([0.0, 1.0]))
        self._trace = at_ends[np.concatenate([ends[:, 1], ends[:, 0]])]
        self._crossing = self._entries.places(receivers, senders[:, :1])[..., 0]
        self._lines = receivers - first - self._size, senders - first - self._size

        ranges, sizes = single.getOwnershipRanges(), comm.allgather(self._size)
        firsts = np.append(0, np.cumsum(sizes))
        owner = np.searchsorted(ranges, flow, "right") - 1
        self.first_flow_row = int(firsts[comm.rank])
        self._rows = PETSc.IS().createStride(self._size, whole.owner_range[0], 1, comm)
        self._vectors = [PETSc.Vec().createMPI((self._size, None), comm=comm) for _ in range(2)]
        self._cells = CellRows(flow - ranges[owner] + firsts[owner], self._vectors[0])

        self._flow_matrix: PETSc.Mat = None
        self._modes: dict[int, _Mode] = {}
        self._response = np.zeros((*flow.shape, flow.shape[1]))

    def take(self, mode: int, values: np.ndarray) -> None:
        """Take the entries of `single` for each mode in turn, from the first."""
        values = self._entries.with_others(values)
        lift, singular = values[self._crossing] / self._trace[:, :1], False
        try:
            inverse = np.linalg.inv(values[self._own])
            driven = inverse @ values[self._driving]
            self._modes[mode] = _Mode(inverse, driven, lift, self._trace, *self._lines)
        except (np.linalg.LinAlgError, RuntimeError):  # the second is SuperLU's
            singular = True
        if self._whole.comm.tompi4py().allreduce(singular):
            raise SolverError(f"The equations of relaxation mode {mode + 1} turned singular")
        self._response = (self._response if mode else 0) - values[self._stressing] @ driven

    def condense(self, fixed_rows: np.ndarray) -> None:
        """Hand `flow_pc` its matrix, once `whole` is complete."""
        matrix = self._whole.createSubMatrix(self._rows, self._rows, self._flow_matrix)
        matrix.setOption(PETSc.Mat.Option.IGNORE_ZERO_ENTRIES, True)
        response = self._response * ~self._cells.marked(fixed_rows)[..., None]
        rows = self._cells.rows
        matrix.setValuesRCV(rows, rows, response.reshape(-1, rows.shape[1] ** 2), addv=True)
        matrix.assemble()
        self._flow_matrix = matrix
        self.flow_pc.setOperators(matrix, matrix)

    def apply(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        given, flow = self._vectors
        given.array[:] = x.array_r[: self._size]
        self.flow_pc.apply(given, flow)
        y.array[: self._size] = flow.array_r
        on_cells = self._cells.gathered(flow)
        for mode, source, result in self._by_mode(x, y):
            result[:] = mode.solve(source, on_cells)

    def applyTranspose(self, _: object, x: PETSc.Vec, y: PETSc.Vec) -> None:
        given, flow = self._vectors
        given.array[:], total = x.array_r[: self._size], np.zeros(self._cells.rows.shape)
        for mode, source, result in self._by_mode(x, y):
            result[:], on_cells = mode.solve_transposed(source)
            total += on_cells.reshape(total.shape)
        self._cells.add_into(given, total)
        self.flow_pc.applyTranspose(given, flow)
        y.array[: self._size] = flow.array_r

    def view(self, _: object, viewer: PETSc.Viewer) -> None:
        viewer.printfASCII(f"{len(self._modes)} relaxation modes, after the flow:\n")
        self.flow_pc.view(viewer)

    def _by_mode(
        self, x: PETSc.Vec, y: PETSc.Vec
    ) -> Iterator[tuple["_Mode", np.ndarray, np.ndarray]]:
        parts = (np.split(a[self._size :], len(self._modes)) for a in (x.array_r, y.array))
        return zip(self._modes.values(), *parts, strict=True)


class _Mode:
    """The solver for one mode's rows. Only the traces between cells need a sparse factorisation.

    D is its cells' own blocks, of which `inverse` is given, and for each line of nodes across a
    facet, `lift` on the `receivers` times `trace` of the `senders`. `driven` is `inverse` times C.
    """

    def __init__(
        self,
        inverse: np.ndarray,
        driven: np.ndarray,
        lift: np.ndarray,
        trace: np.ndarray,
        receivers: np.ndarray,
        senders: np.ndarray,
    ) -> None:
        self._inverse, self._driven, cells = inverse, driven, np.arange(len(inverse) + 1)
        upwind, size = lift.any(axis=1), inverse.shape[0] * inverse.shape[1]
        starts = np.arange(upwind.sum() + 1) * lift.shape[1]
        lifting, self._leaving = (
            csr_array((a[upwind].ravel(), rows[upwind].ravel(), starts), (len(starts) - 1, size))
            for a, rows in ((lift, receivers), (trace, senders))
        )
        within = bsr_array((inverse, cells[:-1], cells), (size, size), blocksize=inverse.shape[1:])
        self._lifted = within.tocsr() @ lifting.T
        passing = eye_array(len(starts) - 1) + self._leaving @ self._lifted
        self._traces: SuperLU = splu(passing.tocsc())

    def solve(self, source: np.ndarray, flow: np.ndarray) -> np.ndarray:
        """D^-1 (source - C flow), with the flow as [cell, unknown]."""
        within = self._inverse @ source.reshape(*self._inverse.shape[:2], 1)
        within = (within - self._driven @ flow[..., None]).ravel()
        return within - self._lifted @ self._traces.solve(self._leaving @ within)

    def solve_transposed(self, source: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The transpose of `solve`, which gives a part for each of that one's arguments."""
        within = source - self._leaving.T @ self._traces.solve(self._lifted.T @ source, "T")
        within = within.reshape(len(self._inverse), 1, self._inverse.shape[1])
        return (within @ self._inverse).ravel(), -within @ self._driven


class _Entries:
    """Finds blocks of a matrix among its values, whose pattern never changes.

    A cell's rows of the flow may be another rank's, which then has to send their entries.
    """

    def __init__(self, matrix: PETSc.Mat) -> None:
        self._comm, self._ranges = matrix.comm.tompi4py(), matrix.getOwnershipRanges()
        starts, columns, _ = matrix.getValuesCSR()
        self._width = np.int64(matrix.size[1])
        rows = np.repeat(np.arange(*matrix.owner_range), np.diff(starts))
        self._keys = rows * self._width + columns
        self._sent: list[np.ndarray] = []

    def places(self, rows: np.ndarray, columns: np.ndarray) -> np.ndarray:
        """Where in `with_others` each block is, as [block, row, column]. Call it on all ranks."""
        keys = rows[:, :, None] * self._width + columns[:, None, :]
        places = self._find(keys)
        owner = np.searchsorted(self._ranges, rows, "right") - 1
        if self._comm.allreduce(bool((owner != self._comm.rank).any())):
            assert not self._sent
            ranks = [(owner == n) & (n != self._comm.rank) for n in range(self._comm.size)]
            self._sent = [self._find(k) for k in self._comm.alltoall([keys[r] for r in ranks])]
            start = len(self._keys)
            for theirs in ranks:
                count = keys[theirs].size
                places[theirs] = np.arange(start, start + count).reshape(keys[theirs].shape)
                start += count
        return places

    def with_others(self, values: np.ndarray) -> np.ndarray:
        """This rank's `values`, those that it needs of the others', and a zero."""
        values = np.append(values, 0)
        if not self._sent:
            return values
        received = self._comm.alltoall([values[places].ravel() for places in self._sent])
        return np.concatenate([values[:-1], *received, [0]])

    def _find(self, keys: np.ndarray) -> np.ndarray:
        places = np.searchsorted(self._keys, keys)
        return np.where(np.append(self._keys, -1)[places] == keys, places, -1)
