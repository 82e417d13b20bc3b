"""Room for a Jacobian whose entries couple only the unknowns of one cell."""

from typing import Any

import numpy as np
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc
from pyop2 import op2
from scipy.sparse import csr_array

from ..physics.numbers import Form

Option = PETSc.Mat.Option


def cellwise_matrix(form: Form) -> Any:
    """A Firedrake matrix for `form`, with its pattern from one sparse product.

    PyOP2 finds the same pattern by hashing every entry, which takes as long as factorising.
    """
    space = form.arguments()[0].function_space()
    empty = op2.Sparsity((space.dof_dset, space.dof_dset), {}, nest=False, block_sparse=False)
    tensor = op2.Mat(empty, mat_type="aij", dtype=PETSc.ScalarType)
    matrix = tensor.handle

    incidence = _incidence(space, matrix.size[1])
    mine = incidence[:, slice(*matrix.owner_range)]
    pattern = (incidence.T.tocsr() @ mine).tocsc()  # the conversion sorts the indices
    matrix.setOption(Option.IGNORE_ZERO_ENTRIES, False)
    matrix.setOption(Option.NEW_NONZERO_LOCATION_ERR, False)
    if matrix.comm.size > 1:  # forget that the empty matrix sent no entries to other ranks
        matrix.setOption(Option.SUBSET_OFF_PROC_ENTRIES, False)
    matrix.setPreallocationCSR([a.astype(PETSc.IntType) for a in (pattern.indptr, pattern.indices)])
    matrix.setOption(Option.IGNORE_ZERO_ENTRIES, True)
    return Matrix(form, tensor)


def _incidence(space: Any, size: int) -> csr_array:
    """Which of the `size` unknowns each cell of the whole mesh has."""
    numbers, columns, start = space.dof_dset.unblocked_lgmap.indices, [], 0
    for field in space:
        nodes, width = field.cell_node_map().values, field.block_size
        local = start + width * nodes[..., None] + np.arange(width)
        columns.append(numbers[local.reshape(len(nodes), nodes.shape[1] * width)])
        start += width * field.node_set.total_size
    table = np.concatenate(space.mesh().comm.allgather(np.hstack(columns)))
    starts = np.arange(0, table.size + 1, table.shape[1], dtype=table.dtype)
    return csr_array((np.ones(table.size, dtype=bool), table.ravel(), starts), (len(table), size))
