"""The multifrontal method (Duff and Reid) for a sum of cells' matrices, on a given dissection.

No sparse matrix is made. Pivots are sought only within a front, which suits a matrix that is
positive definite or nearly so.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from firedrake.petsc import PETSc

from ...errors import SolverError
from ...meshing.prisms.dissection import Tree
from ..assembly.cell_matrices import CellRows
from .elimination import Elimination
from .fronts import FULL, LOWER, PACKED, Factors, Front


class Border(NamedTuple):
    """Further matrices, each on some `places` among the rows of one of the `cells`.

    Each also has `extra` unknowns, which `totals` such matrices share. Those have no right-hand
    side, and are left out of the solution.
    """

    cells: np.ndarray
    places: np.ndarray
    extra: np.ndarray
    totals: np.ndarray
    matrices: Callable[[], np.ndarray]


class Multifrontal:
    """The context of a PETSc matrix that solves with its factors, for the cells' `rows`.

    If the matrix is `symmetric`, the factors are Cholesky's. They are stored in the `precision`.
    """

    def __init__(
        self,
        rows: CellRows,
        tree: Tree,
        symmetric: bool,
        precision: type,
        border: Border | None = None,
    ) -> None:
        self._comm, self._symmetric, self._border = rows.comm, symmetric, border
        self._count, uses = len(rows.rows), np.ones(rows.rows.shape)
        if border:
            np.add.at(uses, on_cells := (border.cells[:, None], border.places), 1)
        totals = rows.gathered(rows.summed(uses)).astype(int)
        all_rows, all_totals = list(rows.rows), list(totals)
        if border:
            all_rows += list(np.hstack([rows.rows[on_cells], rows.sizes[1] + border.extra]))
            all_totals += list(np.hstack([totals[on_cells], border.totals]))
            tree = self._bordered(tree, border.cells)
        self._plan = plan = Elimination(all_rows, all_totals, tree, self._comm)
        self._owned = plan.place_of(np.arange(*rows.owner_range))
        self._factors: list[Factors | None] = []
        self.precision = precision
        cells = np.concatenate([step.cells for step in plan.steps])
        self.cell_order = cells[cells < self._count]

    def forget(self) -> None:
        self._factors = []

    def factorise(self, cells: list[np.ndarray]) -> None:
        """Factorise the sum of each cell's matrix, which is given column by column.

        A symmetric one is given as its packed lower triangle. The list is emptied on the way.
        """
        self.forget()
        if self._border:
            cells += list(self._border.matrices().swapaxes(1, 2).copy())
        steps, symmetric, sound = self._plan.steps, self._symmetric, True
        scratch = np.empty(max(Front.scratch_size(*step.shape, symmetric) for step in steps))
        ends = np.cumsum([0, *(Front.factors_size(*step.shape, symmetric) for step in steps)])
        room = np.split(np.empty(ends[-1], self.precision), ends[1:-1])
        # A front and its children lie on different stacks, so that no update need be moved.
        stacks, tops = [np.empty(size) for size in self._stack_sizes()], [0, 0]
        waiting: list[np.ndarray] = []
        for step, own in zip(steps, room, strict=True):
            side = step.depth % 2
            front = Front(*step.shape, symmetric, scratch, stacks[side][tops[side] :])
            given = [waiting.pop() for _ in range(step.children)][::-1]
            tops[side] += front.update.size
            tops[1 - side] -= sum(update.size for update in given)
            for k, places in enumerate(step.places):
                if k < len(step.cells):
                    front.add(cells[step.cells[k]], places, PACKED if symmetric else FULL)
                    cells[step.cells[k]] = places[:0]
                else:
                    update = given[k] if k < len(given) else self._received(places, step.partner)
                    front.add(update, places, LOWER if symmetric else FULL)
            self._factors.append(front.eliminate(own) if sound and step.shape[0] else None)
            sound &= self._factors[-1] is not None or not step.shape[0]
            waiting.append(front.update)
        if self._plan.parent is not None:
            self._comm.Send(waiting.pop().T, self._plan.parent)
        if self._comm.allreduce(not sound):
            self.forget()
            raise SolverError("The equations turned singular")

    def solve(self, _: object, given: PETSc.Vec, found: PETSc.Vec) -> None:
        plan, comm = self._plan, self._comm
        x: np.ndarray = np.zeros(len(plan.order), dtype=self.precision)
        x[self._owned] = given.array_r
        pairs, left = list(zip(plan.steps, self._factors, strict=True)), plan.steps[-1].others
        theirs = {
            step.partner: np.r_[step.pivots, step.others][step.places[-1]]
            for step in plan.steps
            if step.partner is not None
        }
        for step, factors in pairs:
            if step.partner is not None:
                x[theirs[step.partner]] += comm.recv(source=step.partner)
            if factors:
                factors.forward(x, step.pivots, step.others)
        if plan.parent is not None:
            comm.send(x[left], plan.parent)
            x[left] = comm.recv(source=plan.parent)
        for step, factors in pairs[::-1]:
            if factors:
                factors.backward(x, step.pivots, step.others)
            if step.partner is not None:
                comm.send(x[theirs[step.partner]], step.partner)
        found.array[:] = x[self._owned]

    def _bordered(self, tree: Tree, cells: np.ndarray) -> Tree:
        if isinstance(tree, tuple):
            return self._bordered(tree[0], cells), self._bordered(tree[1], cells)
        return np.append(tree, self._count + np.flatnonzero((cells[:, None] == tree).any(axis=1)))

    def _received(self, places: np.ndarray, partner: int | None) -> np.ndarray:
        assert partner is not None
        update = np.empty(len(places) ** 2)
        self._comm.Recv(update, partner)
        return update

    def _stack_sizes(self) -> list[int]:
        tops, most, waiting = [0, 0], [0, 0], list[int]()
        for step in self._plan.steps:
            side = step.depth % 2
            tops[1 - side] -= sum(waiting.pop() for _ in range(step.children))
            waiting.append(len(step.others) ** 2)
            tops[side] += waiting[-1]
            most[side] = max(most[side], tops[side])
        return most
