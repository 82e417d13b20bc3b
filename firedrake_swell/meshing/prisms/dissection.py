"""Nested dissection of a prism: its cells, halved again and again across the fewest faces.

A cut runs either between two slabs, or through the section by spectral bisection. The first cuts
share the cells among the ranks, so that each gets whole walls where the section has them.
"""

from functools import cache
from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_array, diags_array
from scipy.sparse.linalg import splu

from .section import SectionMesh

LEAF = 4  # cells, which are eliminated together: fewer would make products too thin to be quick
IMBALANCE = 0.05  # between ranks, at which a cut counts twice
INVERSE_ITERATIONS = 8

Tree = np.ndarray | tuple["Tree", "Tree"]
"""The numbers of a few cells, or two halves."""


class Part(NamedTuple):
    """Some `cells` of the section, in some `slabs`. A rank's part may have a further `rest`."""

    cells: np.ndarray
    slabs: range
    rest: "Part | None" = None

    @property
    def size(self) -> int:
        return len(self.cells) * len(self.slabs) + (self.rest.size if self.rest else 0)


class Dissection:
    """Cuts the prism that has `slabs` of the `section`. Its cells are numbered slab by slab."""

    def __init__(self, section: SectionMesh, slabs: int) -> None:
        count, cells = len(section.cells), section.cells
        self._whole = Part(np.arange(count), range(slabs))
        self._centres = section.points[cells].mean(axis=(1, 2))
        sides = np.concatenate([cells[:, 0], cells[:, -1], cells[:, :, 0], cells[:, :, -1]])
        order = np.argsort(keys := sides[:, 1:-1].min(axis=1), kind="stable")
        shared = np.flatnonzero(np.diff(keys[order]) == 0)
        self._pairs = np.array([order[shared], order[shared + 1]]) % count
        # Cells side by side across a wall are bound most tightly, so that cuts run straight across.
        lengths = np.diff(section.points[sides[order[shared]][:, [0, -1]]], axis=1)[:, 0]
        apart = np.subtract(*self._centres[self._pairs])
        self._bonds = np.clip(np.hypot(*lengths.T) / np.hypot(*apart.T), 0.1, 10)
        self._sweeps: dict[bytes, list[tuple[np.ndarray, np.ndarray]]] = {}

    def numbers(self, part: Part) -> np.ndarray:
        own = np.add.outer(len(self._centres) * np.array(part.slabs, int), part.cells).ravel()
        return np.append(own, self.numbers(part.rest)) if part.rest else own

    def shares(self, ranks: int, part: Part | None = None) -> list[Part]:
        """A part for each rank. Those of the first `ranks // 2` make one half, and so on."""
        part = part or self._whole
        if ranks == 1 or part.size < 2:
            return [part, *[Part(part.cells[:0], part.slabs)] * (ranks - 1)]
        one, other = self._halves(part, ranks // 2 / ranks)
        if ranks == 2 and len(part.slabs) % 2 and one.slabs != other.slabs and len(part.cells) > 1:
            cells, slabs, k = part.cells, part.slabs, len(part.slabs) // 2
            first, second = self._halves(Part(cells, slabs[k : k + 1]), 0.5)  # the odd slab
            return [Part(cells, slabs[:k], first), Part(cells, slabs[k + 1 :], second)]
        return self.shares(ranks // 2, one) + self.shares(ranks - ranks // 2, other)

    def tree(self, part: Part) -> Tree:
        if part.rest:
            return self.tree(part._replace(rest=None)), self.tree(part.rest)
        if part.size <= LEAF:
            return self.numbers(part)
        one, other = self._halves(part, None)
        return self.tree(one), self.tree(other)

    def fill(self, width: float) -> float:
        """About how many entries a Cholesky factor has, with `width` unknowns on each face."""

        @cache
        def exposed(key: bytes) -> int:
            """The sides by which some cells of the section meet the others."""
            return int(np.not_equal(*np.isin(self._pairs, np.frombuffer(key, int))).sum())

        def faces(part: Part) -> int:
            ends = (part.slabs.start > 0) + (part.slabs.stop < self._whole.slabs.stop)
            return exposed(part.cells.tobytes()) * len(part.slabs) + ends * len(part.cells)

        def entries(part: Part) -> float:
            if part.size <= LEAF:
                return part.size * (2 * part.size + 2)  # with the faces that no other cell has
            halves, outer = self._halves(part, None), faces(part)
            cut = (sum(map(faces, halves)) - outer) / 2
            return cut * (cut / 2 + outer) + sum(map(entries, halves))

        return entries(self._whole) * width**2

    def _halves(self, part: Part, wanted: float | None) -> tuple[Part, Part]:
        """The cheapest cut, near the `wanted` share if there is one."""

        def costs(faces: np.ndarray) -> np.ndarray:
            share = np.arange(1, len(faces) + 1) / (len(faces) + 1)
            if wanted is None:
                return (faces + 0.1) / (share * (1 - share))
            return (faces + 0.1) * (1 + ((share / wanted - 1) / IMBALANCE) ** 2)

        cells, slabs, found = part.cells, part.slabs, []
        if len(slabs) > 1:
            k = int((own := costs(np.full(len(slabs) - 1, len(cells)))).argmin()) + 1
            found.append((own.min(), (Part(cells, slabs[:k]), Part(cells, slabs[k:]))))
        for order, cut in self._sweeps_of(cells) if len(cells) > 1 else ():
            k = int((own := costs(cut * len(slabs))).argmin()) + 1
            one, other = np.sort(order[:k]), np.sort(order[k:])
            found.append((own.min(), (Part(one, slabs), Part(other, slabs))))
        return min(found, key=lambda pair: pair[0])[1]

    def _sweeps_of(self, cells: np.ndarray) -> list[tuple[np.ndarray, np.ndarray]]:
        """Orders of these cells, each with the number of sides that a cut after each cell has."""
        if (key := cells.tobytes()) not in self._sweeps:
            among = np.isin(self._pairs, cells).all(axis=0)
            pairs = np.searchsorted(cells, self._pairs[:, among])
            centres = self._centres[cells] - self._centres[cells].mean(axis=0)
            self._sweeps[key] = []
            for values in (*_smoothed(centres, pairs, self._bonds[among]).T, *centres.T):
                order = np.argsort(values, kind="stable")
                first, last = np.sort(np.argsort(order)[pairs], axis=0)
                opened = np.bincount(first, None, len(cells)) - np.bincount(last, None, len(cells))
                self._sweeps[key].append((cells[order], np.cumsum(opened)[:-1]))
        return self._sweeps[key]


def _smoothed(values: np.ndarray, pairs: np.ndarray, bonds: np.ndarray) -> np.ndarray:
    """The `values` after inverse iteration with the graph's Laplacian: near its Fiedler vector."""
    count = len(values)
    links = coo_array((np.tile(bonds, 2), np.hstack([pairs, pairs[::-1]])), (count, count))
    factors = splu((diags_array(links.sum(axis=0) + 1 / count**2) - links).tocsc())
    for _ in range(INVERSE_ITERATIONS):
        values = factors.solve(values - values.mean(axis=0)) / count**2
    return values
