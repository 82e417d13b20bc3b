"""Room for a Jacobian whose entries couple only the unknowns of one cell."""

import numpy as np
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc
from pyop2 import op2
from scipy.sparse import csr_array

from ..meshing.nodes import Space
from ..physics.numbers import Form

Option = PETSc.Mat.Option


def cellwise_matrix(form: Form) -> Matrix:
    """A Firedrake matrix for `form`, with its pattern from one sparse product.

    PyOP2 finds the same pattern by hashing every entry, which takes as long as factorising.
    """
    space = form.arguments()[0].function_space()
    empty = op2.Sparsity((space.dof_dset, space.dof_dset), {}, nest=False, block_sparse=False)
    tensor = op2.Mat(empty, mat_type="aij", dtype=PETSc.ScalarType)
    matrix = tensor.handle

    pattern = _pattern(_cells_unknowns(space, matrix), *matrix.owner_range)
    matrix.setOption(Option.IGNORE_ZERO_ENTRIES, False)
    matrix.setOption(Option.NEW_NONZERO_LOCATION_ERR, False)
    if matrix.comm.size > 1:  # forget that the empty matrix sent no entries to other ranks
        matrix.setOption(Option.SUBSET_OFF_PROC_ENTRIES, False)
    matrix.setPreallocationCSR([a.astype(PETSc.IntType) for a in pattern])
    matrix.setOption(Option.IGNORE_ZERO_ENTRIES, True)
    return Matrix(form, tensor)


def _cells_unknowns(space: Space, matrix: PETSc.Mat) -> np.ndarray:
    """The unknowns of each cell, on any rank, that has one of this rank's among them."""
    numbers, columns, start = space.dof_dset.unblocked_lgmap.indices, [], 0
    for field in space:
        nodes, width = field.cell_node_map().values, field.block_size
        local = start + width * nodes[..., None] + np.arange(width)
        columns.append(numbers[local.reshape(len(nodes), nodes.shape[1] * width)])
        start += width * field.node_set.total_size
    table, comm = np.hstack(columns), space.mesh().comm
    if comm.size == 1:
        return table
    owner = np.searchsorted(matrix.getOwnershipRanges(), table, "right") - 1
    wanted = [table[(owner == rank).any(axis=1)] for rank in range(comm.size)]
    return np.concatenate(comm.alltoall(wanted))


def _pattern(table: np.ndarray, first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the columns of the rows from `first` up to `end`."""
    # Numbered afresh, so that no array is as long as the whole problem.
    others = np.unique(table[(table < first) | (table >= end)])
    before = int(np.searchsorted(others, first))
    used = np.insert(others, before, np.arange(first, end))
    starts = np.arange(0, table.size + 1, table.shape[1], dtype=table.dtype)
    columns = np.searchsorted(used, table.ravel()) if len(others) else table.ravel() - first
    entries = np.ones(table.size, dtype=bool), columns.astype(table.dtype), starts
    incidence = csr_array(entries, (len(table), len(used)))
    mine = incidence[:, before : before + end - first]
    pattern = (incidence.T.tocsr() @ mine).tocsc()  # the conversion sorts the indices
    return pattern.indptr, used[pattern.indices] if len(others) or first else pattern.indices
