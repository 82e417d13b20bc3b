"""Where an estimated error lies on the mesh, and the refinement that follows from that."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...checks import MIN_LIP_SIZE
from ...meshing.convert import vertex_numbers
from ...meshing.nodes import Nodes
from ...meshing.quads import Edge, QuadMesh, undirected
from ...parallel import Comm

# A refinement aims this far below the tolerance, so that one round usually suffices. It is a
# judgement: from 0.3 to 0.9, benchmarks/constants.py moves by 5% in unknowns.
AIM = 0.6


@dataclass(frozen=True)
class ErrorMap:
    """The estimate, shared among the singular corners and the edges that the cells lie along.

    Given a `comm`, `by_edge` has only what this rank's cells contribute: use it on all ranks.
    `skin` is the part in an elastic liquid's stress under the surface, which `refine` leaves.
    """

    by_corner: dict[int, float]
    by_edge: dict[Edge, float]
    comm: "Comm | None" = None
    skin: float = 0.0

    @cached_property
    def total(self) -> float:
        on_edges = self._summed(np.array(sum(self.by_edge.values())))
        return float(sum(self.by_corner.values()) + on_edges + self.skin)

    def plus(self, other: "ErrorMap", weight: float) -> "ErrorMap":
        return ErrorMap(
            {at: error + weight * other.by_corner[at] for at, error in self.by_corner.items()},
            {at: error + weight * other.by_edge.get(at, 0) for at, error in self.by_edge.items()},
            self.comm,
        )

    def times(self, factor: float) -> "ErrorMap":
        return replace(self.plus(self, factor - 1), skin=factor * self.skin)

    def _summed(self, mine: np.ndarray) -> np.ndarray:
        return mine if self.comm is None else np.asarray(self.comm.allreduce(mine))

    def on_chords(self, chords: Sequence[Sequence[Edge]]) -> np.ndarray:
        """The error in each strip of cells, which cutting it lengthwise would lessen."""
        mine = [sum(self.by_edge.get(undirected(*e), 0.0) for e in chord) for chord in chords]
        return self._summed(np.array(mine))

    def refine(
        self, quads: QuadMesh, tolerance: float, steepest: float = 0.0, spared: Sequence[Edge] = ()
    ) -> QuadMesh:
        """A mesh on which the estimate should fall below `tolerance`.

        The cells at a corner shrink to no less than `steepest` of their size. The edges that are
        `spared` stay whole.
        """
        kept = {*spared, *(edge[::-1] for edge in spared)}
        chords = [chord for chord in quads.chords() if not kept.intersection(chord)]
        errors, at_corners = self.on_chords(chords), sum(self.by_corner.values())
        allowed = max(AIM * tolerance - at_corners, AIM * tolerance / 2)
        # Leave alone as many of the best chords as fit in what is allowed.
        order = np.argsort(errors)
        worst = order[np.cumsum(errors[order]) > allowed]
        finer = quads.with_chords_cut(chords[index] for index in np.sort(worst))
        for vertex, error in self.by_corner.items():
            share = AIM * tolerance / 2 / len(self.by_corner)
            if error > 1.5 * share:  # the error there is about in proportion to the size
                size = quads.corner_size(vertex) * max(min(0.7 * share / error, 0.3), steepest)
                finer = finer.graded(vertex, max(size, MIN_LIP_SIZE))
        return finer


def error_map(
    nodes: Nodes, quads: QuadMesh, errors: np.ndarray, smooth_weight: float, singular_weight: float
) -> ErrorMap:
    """Sum errors [cell, direction] by corner and by edge. Corner cells have their own weight."""
    by_corner, by_edge = dict.fromkeys(quads.corners, 0.0), defaultdict[Edge, float](float)
    for ((origin, next_j), (next_i, opposite)), (along_i, along_j) in zip(
        vertex_numbers(nodes, quads).tolist(), errors.tolist(), strict=True
    ):
        if singular := by_corner.keys() & {origin, next_i, next_j, opposite}:
            by_corner[min(singular)] += singular_weight * (along_i + along_j)
        else:
            by_edge[undirected(origin, next_i)] += smooth_weight * along_i
            by_edge[undirected(origin, next_j)] += smooth_weight * along_j
    return ErrorMap({at: nodes.total(e) for at, e in by_corner.items()}, dict(by_edge), nodes.comm)
