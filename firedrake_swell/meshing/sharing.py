"""The parallel layout: which nodes and cells a rank holds, and how it gets at the others."""

import math
from collections.abc import Sequence
from functools import cache

import numpy as np
from firedrake.functionspaceimpl import WithGeometry
from mpi4py import MPI
from pyop2 import op2
from pyop2.types import Access

from ..parallel import Comm

REDUCTIONS: dict[np.ufunc, tuple[Access, float]] = {
    np.add: (op2.INC, 0.0),
    np.minimum: (op2.MIN, np.inf),
}


class Sharing:
    """A mesh's partition among ranks. An array by node or by cell has a row for each one held.

    Nodes and cells are numbered through the whole mesh, rank after rank. If `whole`, this rank
    holds them all and needs no other. If not, it holds just those that it owns, and every method
    must be called on all ranks. `owned` and `owned_cells` pick its own rows in either case.
    """

    cells: np.ndarray
    """The row of each of a cell's nodes. Rows past the last are another rank's: use `on_cells`."""

    def __init__(self, space: WithGeometry) -> None:
        self._space = space
        self.comm: Comm = space.mesh().comm
        self.whole = self.comm.size == 1
        mine = space.node_set.size, space.mesh().cell_set.size
        counts = np.array(self.comm.allgather(mine))
        self.node_count, self.cell_count = counts.sum(axis=0).tolist()
        self.first_node, self.first_cell = counts[: self.comm.rank].sum(axis=0).tolist()
        self.owned, self.owned_cells = slice(0, mine[0]), slice(0, mine[1])

    def gather(self, mine: np.ndarray, everywhere: bool = True) -> np.ndarray:
        """Every rank's rows, in order of rank. Unless `everywhere`, only rank 0 gets any."""
        return self.gather_each([mine], everywhere)[0]

    def gather_each(self, mine: Sequence[np.ndarray], everywhere: bool = True) -> list[np.ndarray]:
        """Do as `gather` does for several arrays, in one exchange."""
        if self.comm.size == 1:
            return [rows.copy() for rows in mine]
        by_rank = self.comm.allgather(mine) if everywhere else self.comm.gather(mine)
        by_rank = by_rank or [[rows[:0] for rows in mine]]
        return [np.concatenate(parts) for parts in zip(*by_rank, strict=True)]

    def held(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Which of the nodes `numbers` are held, and the rows of those."""
        rows = numbers - self.first_node
        here = (rows >= 0) & (rows < self._rows)
        return here, rows[here]

    def marked(self, numbers: np.ndarray) -> np.ndarray:
        """Whether each node is one of `numbers`."""
        marks = np.zeros(self._rows, dtype=bool)
        marks[self.held(numbers)[1]] = True
        return marks

    def at(self, values: np.ndarray, numbers: np.ndarray) -> np.ndarray:
        """The values at the global node `numbers`, from whichever ranks have them."""
        if self.whole:
            return values[numbers]
        here, rows = self.held(numbers)
        found = np.zeros(numbers.shape + values.shape[1:])
        found[here] = values[rows]
        self.comm.Allreduce(MPI.IN_PLACE, found)
        return found

    def at_each(self, values: np.ndarray, groups: Sequence[np.ndarray]) -> list[np.ndarray]:
        """Do as `at` does for several arrays of numbers, in one exchange."""
        if self.whole:
            return [values[numbers] for numbers in groups]
        found = self.at(values, np.concatenate([numbers.ravel() for numbers in groups]))
        parts = np.split(found, np.cumsum([numbers.size for numbers in groups])[:-1])
        return [part.reshape(*n.shape, -1) for part, n in zip(parts, groups, strict=True)]

    def total(self, value: float) -> float:
        """The sum of what each rank has found from its own rows."""
        return float(value if self.whole else self.comm.allreduce(value))

    def largest(self, *arrays: np.ndarray) -> float:
        """The largest magnitude in any of `arrays`, on any rank. A NaN counts as infinite."""
        found = np.max([np.abs(values).max(initial=0) for values in arrays], keepdims=True)
        found = np.where(np.isnan(found), np.inf, found)
        if not self.whole:
            self.comm.Allreduce(MPI.IN_PLACE, found, MPI.MAX)
        return float(found[0])

    def first_of(self, rows: np.ndarray) -> np.ndarray | None:
        """The first of `rows` on any rank, if there is one."""
        found = rows[:1] if self.whole else self.gather(rows[:1])
        return found[0] if len(found) else None

    def on_cells(self, values: np.ndarray) -> np.ndarray:
        """Values by node, scattered to each cell's nodes."""
        if self.whole:
            return values[self.cells]
        padded = np.zeros((self._space.node_set.total_size, *values.shape[1:]))
        padded[self.owned] = values
        if row := math.prod(values.shape[1:]):
            # A PyOP2 Dat would do the same, but making one costs more than the exchange.
            exchange = self._space.node_set.halo.sf
            exchange.bcastBegin(_doubles(row), padded, padded, MPI.REPLACE)
            exchange.bcastEnd(_doubles(row), padded, padded, MPI.REPLACE)
        return padded[self.cells].astype(values.dtype, copy=False)

    def by_node(
        self, values: np.ndarray, rows: np.ndarray | None = None, join: np.ufunc | None = None
    ) -> np.ndarray:
        """Values at `rows` of `cells`, or at all of them, reduced to values by node.

        `join` is np.add or np.minimum. Without it, cells must agree at the nodes that they share.
        """
        rows = self.cells if rows is None else rows
        access, nothing = REDUCTIONS[join or np.minimum]
        count = self.node_count if self.whole else self._space.node_set.total_size
        found = np.full((count, *values.shape[rows.ndim :]), nothing)
        if join:
            join.at(found, rows, values)
        else:
            found[rows] = values
        if self.whole:
            return found
        shared = op2.Dat(self._space.node_set ** math.prod(found.shape[1:]), found)
        shared.local_to_global_begin(access)
        shared.local_to_global_end(access)
        return shared.data_ro.reshape(found[self.owned].shape).copy()

    @property
    def _rows(self) -> int:
        return self.node_count if self.whole else self.owned.stop

    def _make_whole(self) -> None:
        self.owned = slice(self.first_node, self.first_node + self.owned.stop)
        self.owned_cells = slice(self.first_cell, self.first_cell + self.owned_cells.stop)
        self.whole, self.first_node, self.first_cell = True, 0, 0


@cache
def _doubles(count: int) -> MPI.Datatype:
    """The MPI type of `count` doubles. PETSc fails to reduce a derived type of just one."""
    return MPI.DOUBLE.Create_contiguous(count).Commit() if count > 1 else MPI.DOUBLE
