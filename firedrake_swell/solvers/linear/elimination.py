"""The symbolic phase of the multifrontal method: which unknowns each front holds and eliminates.

A rank eliminates what only its own cells touch. Ranks then join in pairs, and the first of each
pair goes on with both their Schur complements.
"""

from typing import NamedTuple

import numpy as np

from ...meshing.prisms.dissection import Tree
from ...parallel import Comm


class Step(NamedTuple):
    """One front, with its unknowns by their place in the order of elimination.

    It adds up some `cells`, or else the updates of the last `children` fronts that are left, and
    then any update from the rank `partner`. `places` has the front's rows for each of those.
    """

    pivots: slice
    others: np.ndarray
    cells: np.ndarray
    children: int
    partner: int | None
    places: list[np.ndarray]
    depth: int

    @property
    def shape(self) -> tuple[int, int]:
        return self.pivots.stop - self.pivots.start, len(self.others)


class _Open(NamedTuple):
    """The `unknowns` that some cells leave, each `seen` in so many of its `total` cells."""

    unknowns: np.ndarray
    seen: np.ndarray
    total: np.ndarray


class Elimination:
    """The `steps` for this rank's cells, which have the unknowns `rows` and make the `tree`.

    `totals` counts, for each of the rows, the cells on all ranks that have it. `order` lists the
    unknowns that this rank meets. What its last step leaves goes to the rank `parent`.
    """

    def __init__(
        self, rows: list[np.ndarray], totals: list[np.ndarray], tree: Tree, comm: Comm
    ) -> None:
        self._rows, self._totals = rows, totals
        self._found: list[tuple[np.ndarray, Step]] = []
        left, self.parent = self._visit(tree, 0), None
        for depth, (first, second) in enumerate(_pairs(comm.rank, comm.size), 1):
            if comm.rank == second:
                comm.send(left, first)
                self.parent = first
            elif comm.rank == first:
                left = self._join([left, comm.recv(source=second)], -depth, partner=second)
        self.order = np.concatenate([*(pivots for pivots, _ in self._found), left.unknowns])
        self.steps = self._renumbered()

    def place_of(self, unknowns: np.ndarray) -> np.ndarray:
        """Where these come in the `order`."""
        sorter = np.argsort(self.order)
        return sorter[np.searchsorted(self.order, unknowns, sorter=sorter)]

    def _visit(self, tree: Tree, depth: int) -> _Open:
        if isinstance(tree, tuple):
            return self._join([self._visit(half, depth + 1) for half in tree], depth)
        parts = [_Open(self._rows[k], np.ones(len(self._rows[k])), self._totals[k]) for k in tree]
        return self._join(parts, depth, tree)

    def _join(
        self,
        parts: list[_Open],
        depth: int,
        cells: np.ndarray | None = None,
        partner: int | None = None,
    ) -> _Open:
        nothing = _Open(*np.zeros((3, 0), dtype=int))
        listed, seen, total = map(np.concatenate, zip(nothing, *parts, strict=True))
        unknowns, first, which = np.unique(listed, return_index=True, return_inverse=True)
        seen, total = np.bincount(which, seen), total[first]
        done, children = seen == total, len(parts) * (cells is None) - (partner is not None)
        cells = np.zeros(0, dtype=int) if cells is None else cells
        given = [part.unknowns for part in parts]
        step = Step(slice(0), unknowns[~done], cells, children, partner, given, depth)
        self._found.append((unknowns[done], step))
        return _Open(unknowns[~done], seen[~done], total[~done])

    def _renumbered(self) -> list[Step]:
        """The steps in the order's numbers, so that an update is added along its columns."""
        known, sorter = np.sort(self.order), np.argsort(self.order)
        steps, waiting, start = [], list[np.ndarray](), 0
        for pivots, step in self._found:
            others = sorter[np.searchsorted(known, step.others)]
            if step is not self._found[-1][1]:  # the parent expects the last in global order
                others = np.sort(others)
            rows = np.append(start + np.arange(len(pivots)), others)
            given = [sorter[np.searchsorted(known, own)] for own in step.places]
            given[: step.children] = [waiting.pop() for _ in range(step.children)][::-1]
            within = np.argsort(rows)
            places = [within[np.searchsorted(rows, own, sorter=within)] for own in given]
            own = slice(start, start := start + len(pivots))
            steps.append(step._replace(pivots=own, others=others, places=places))
            waiting.append(others)
        self._found.clear()
        return steps


def _pairs(rank: int, size: int, first: int = 0) -> list[tuple[int, int]]:
    """The first ranks of the two halves of each group that has this `rank`, smallest first."""
    if size == 1:
        return []
    second = first + size // 2
    half = (size // 2, first) if rank < second else (size - size // 2, second)
    return [*_pairs(rank, *half), (first, second)]
