"""Exact sparsity patterns for the Jacobians."""

import numpy as np
from firedrake.matrix import Matrix
from firedrake.petsc import PETSc
from pyop2 import op2
from scipy.sparse import csr_array

from ...meshing.nodes import Space
from ...meshing.topology import lattice_of
from ...parallel import Comm
from ...physics.numbers import Form

Option = PETSc.Mat.Option
Coupling = tuple[np.ndarray, np.ndarray]
"""Two tables. The unknowns in a row of the first depend on all in that row of the second."""


def cellwise_matrix(form: Form) -> Matrix:
    """A Firedrake matrix for `form`, whose entries couple only the unknowns of one cell.

    PyOP2 finds the same pattern by hashing every entry, which takes as long as factorising.
    """
    space = form.arguments()[0].function_space()
    table = np.hstack([_flat(rows[: _cell_count(space)]) for rows in unknowns_on_cells(space)])
    return _matrix(form, [(table, table)])


def conformation_matrix(form: Form, collocated: bool) -> Matrix:
    """A `cellwise_matrix` whose last field is a conformation, upwinded across facets.

    Its nodes meet only those of a neighbour that are in line with them. If the form is
    `collocated`, its components meet only at one node. PyOP2 would make room for ten times as much.
    """
    space = form.arguments()[0].function_space()
    *others, conformation = (rows[: _cell_count(space)] for rows in unknowns_on_cells(space))
    flow = np.hstack([_flat(rows) for rows in others])
    groups, couplings = [np.hstack([flow, _flat(conformation)])], []
    if collocated:
        nodal, size = others[0], conformation.shape[-1]
        components = np.moveaxis(conformation, -1, 1).reshape(-1, conformation.shape[1] ** 2)
        groups = [flow, conformation.reshape(-1, size), components]
        couplings = [
            (_flat(nodal[..., :2]), _flat(conformation)),
            (_flat(conformation), _flat(nodal)),
        ]
        for field in map(_flat, others[2:]):  # a temperature
            couplings += [(field, _flat(conformation)), (_flat(conformation), field)]
    across = lines_across_facets(space)[0]
    groups.append(across.reshape(-1, 2 * conformation.shape[1]))
    matrix = _matrix(form, couplings + [(table, table) for table in groups])
    # What else the kernels give is round-off.
    matrix.petscmat.setOption(Option.NEW_NONZERO_LOCATIONS, False)
    return matrix


def block_matrix(nodes: np.ndarray, width: int, like: PETSc.Vec, symmetric: bool) -> PETSc.Mat:
    """A matrix for vectors `like` this one, with a block for each two `nodes` of a cell."""
    ranges, comm = like.getOwnershipRanges() // width, like.comm.tompi4py()
    first, end = ranges[comm.rank : comm.rank + 2]
    starts, columns = _pattern([_with_own_rows((nodes, nodes), ranges, comm)], first, end)
    rows = np.repeat(np.arange(end - first), np.diff(starts))
    kept = columns >= (first + rows) * symmetric
    here = (columns >= first) & (columns < end)
    counts = [np.bincount(rows[kept & own], minlength=end - first) for own in (here, ~here)]
    matrix = PETSc.Mat().create(comm)
    matrix.setSizes([like.getSizes()] * 2, bsize=width)
    matrix.setType("sbaij" if symmetric else "baij")
    matrix.setPreallocationNNZ([own.astype(PETSc.IntType) for own in counts])
    # A rank with no rows would be left without it, and then wait alone at the assembly.
    matrix.setOption(Option.NEW_NONZERO_ALLOCATION_ERR, True)
    if symmetric:
        matrix.setOption(Option.IGNORE_LOWER_TRIANGULAR, True)
    return matrix


def unknowns_on_cells(space: Space) -> list[np.ndarray]:
    """The matrix rows of each field, as [cell, i, j, component], the halo's included."""
    return _rows_at(space, [lattice_of(field, with_halo=True)[0] for field in space])


def rows_on_cells(space: Space) -> np.ndarray:
    """The matrix rows of this rank's cells, as [cell, row], in the kernels' order."""
    tables = _rows_at(space, [field.cell_node_map().values for field in space])
    return np.hstack([_flat(table) for table in tables])


def _rows_at(space: Space, nodes: list[np.ndarray]) -> list[np.ndarray]:
    """The matrix rows at some `nodes` of each field, with a further axis for the components."""
    numbers, tables, start = space.dof_dset.unblocked_lgmap.indices, [], 0
    for field, own in zip(space, nodes, strict=True):
        width = field.block_size
        tables.append(numbers[start + width * own[..., None] + np.arange(width)])
        start += width * field.node_set.total_size
    return tables


def lines_across_facets(space: Space) -> tuple[np.ndarray, np.ndarray]:
    """The last field's rows on each line of nodes through two cells, as [line, cell, node].

    Also, as [line, cell], whether the facet is at the end of the cell's nodes or at their start.
    Firedrake has both cells count along a facet in the same way.
    """
    facets, conformation = space[0].mesh().interior_facets, unknowns_on_cells(space)[-1]
    cells = facets.facet_cell[: facets.set.size].reshape(-1, 2)
    axes, ends = np.divmod(facets.local_facet_dat.data_ro.reshape(-1, 2), 2)
    lines = np.stack([np.moveaxis(conformation, axis, -1) for axis in (1, 2)], axis=1)
    both = np.moveaxis(lines[cells, axes], 1, -2).reshape(-1, 2, conformation.shape[1])
    return both, np.repeat(ends, conformation.shape[1] * conformation.shape[-1], axis=0)


def _cell_count(space: Space) -> int:
    return int(space[0].mesh().cell_set.size)


def _flat(table: np.ndarray) -> np.ndarray:
    return table.reshape(len(table), np.prod(table.shape[1:]))


def _matrix(form: Form, couplings: list[Coupling]) -> Matrix:
    space = form.arguments()[0].function_space()
    empty = op2.Sparsity((space.dof_dset, space.dof_dset), {}, nest=False, block_sparse=False)
    tensor = op2.Mat(empty, mat_type="aij", dtype=PETSc.ScalarType)
    matrix = tensor.handle

    sharing = matrix.getOwnershipRanges(), matrix.comm.tompi4py()
    pattern = _pattern([_with_own_rows(c, *sharing) for c in couplings], *matrix.owner_range)
    matrix.setOption(Option.IGNORE_ZERO_ENTRIES, False)
    matrix.setOption(Option.NEW_NONZERO_LOCATION_ERR, False)
    if matrix.comm.size > 1:  # forget that the empty matrix sent no entries to other ranks
        matrix.setOption(Option.SUBSET_OFF_PROC_ENTRIES, False)
    matrix.setPreallocationCSR([a.astype(PETSc.IntType) for a in pattern])
    matrix.setOption(Option.IGNORE_ZERO_ENTRIES, True)
    return Matrix(form, tensor)


def _with_own_rows(coupling: Coupling, ranges: np.ndarray, comm: Comm) -> Coupling:
    """The parts of all ranks' couplings that include one of this rank's rows."""
    if comm.size == 1:
        return coupling
    owner = np.searchsorted(ranges, coupling[0], "right") - 1
    wanted = [
        [table[(owner == rank).any(axis=1)] for table in coupling] for rank in range(comm.size)
    ]
    rows, columns = zip(*comm.alltoall(wanted), strict=True)
    return np.concatenate(rows), np.concatenate(columns)


def _pattern(couplings: list[Coupling], first: int, end: int) -> tuple[np.ndarray, np.ndarray]:
    """The starts and the columns of the rows from `first` up to `end`."""
    # Numbered afresh, so that no array is as long as the whole problem.
    others = np.unique(np.concatenate([t[(t < first) | (t >= end)] for c in couplings for t in c]))
    before = int(np.searchsorted(others, first))
    used = np.insert(others, before, np.arange(first, end))

    def incidence(tables: tuple[np.ndarray, ...]) -> csr_array:
        flat = np.concatenate([table.ravel() for table in tables])
        widths = np.repeat([table.shape[1] for table in tables], [len(t) for t in tables])
        starts = np.append(0, np.cumsum(widths)).astype(flat.dtype)
        columns = np.searchsorted(used, flat) if len(others) else flat - first
        entries = np.ones(len(flat), dtype=bool), columns.astype(flat.dtype), starts
        return csr_array(entries, (len(widths), len(used)))

    rows, columns = map(incidence, zip(*couplings, strict=True))
    mine = rows[:, before : before + end - first]
    pattern = (columns.T.tocsr() @ mine).tocsc()  # the conversion sorts the indices
    return pattern.indptr, used[pattern.indices] if len(others) or first else pattern.indices
