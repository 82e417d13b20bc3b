"""The free surfaces of a problem: their nodes in order, and what holds at their ends."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..meshing.nodes import Nodes
from ..meshing.patch import chains
from ..physics.boundaries import Condition, FreeSurface, Outflow
from ..physics.frame import CUT_FORCE, DOWNSTREAM, END_FORCE


class Cut(NamedTuple):
    """Where an outlet meets a free surface."""

    surface: int
    node: int


class Surfaces:
    """Each of `lines` lists the nodes of one connected surface, by increasing x.

    Nodes move along y alone. A surface's end is pinned, slides on an upright wall, which it then
    meets at a right angle, or is cut off by an outlet.
    """

    def __init__(self, nodes: Nodes, conditions: dict[int, Condition]) -> None:
        self._nodes, self._conditions = nodes, conditions
        self.labels = self._labels(FreeSurface)
        self.pinned = np.full(len(nodes.points), not self.labels)
        for label, condition in conditions.items():
            patch = nodes.patches[label]
            if label not in self.labels:
                self.pinned[patch.nodes[~(patch.flat(0) & condition.mesh_slides)]] = True
        self.lines = self._lines()
        self.on_surface = np.zeros(len(nodes.points), dtype=bool)
        self.cut_by: dict[int, Cut] = {}
        self._cuts: set[int] = set()
        for line in self.lines:
            self.on_surface[line] = True
            for end in line[[0, -1]].tolist():
                for outlet in self._touching(self._labels(Outflow), end):
                    if self.pinned[end]:
                        raise InputError("An outlet that cuts a free surface must lie along y.")
                    self.cut_by[outlet] = Cut(self._touching(self.labels, end)[0], end)
                    self._cuts.add(end)

    @property
    def flow_through(self) -> bool:
        """Whether each surface runs from a pinned end to an outlet, which fixes a steady shape."""
        return all(
            self.pinned[line[[0, -1]]].any() and self._direction(line) for line in self.lines
        )

    def field(self, by_parts: bool) -> np.ndarray:
        """The values of a frame's `surface` field."""
        values = np.zeros((len(self.pinned), 3))
        for line in self.lines:
            values[line, DOWNSTREAM] = self._direction(line)
            for end, outward in zip(line[[0, -1]].tolist(), (-1, 1), strict=True):
                # Integrating by parts leaves a pull at each end, which a pinned one must not feel.
                # At the others it levels the surface, given that the jet beyond a cut pulls back.
                values[end, END_FORCE] = outward * (int(not self.pinned[end]) - by_parts)
                values[end, CUT_FORCE] = -outward * (end in self._cuts)
        return values

    def _direction(self, line: np.ndarray) -> int:
        return (int(line[-1]) in self._cuts) - (int(line[0]) in self._cuts)

    def _labels(self, kind: type) -> list[int]:
        return [label for label, given in self._conditions.items() if isinstance(given, kind)]

    def _touching(self, labels: list[int], node: int) -> list[int]:
        return [label for label in labels if node in self._nodes.patches[label].nodes]

    def _lines(self) -> list[np.ndarray]:
        if not self.labels:
            return []
        facets = np.concatenate([self._nodes.patches[label].nodes for label in self.labels])
        lines = []
        for chain in chains(facets):
            line = np.append(facets[chain, :-1], facets[chain[-1], -1])
            x = self._nodes.points[line, 0]
            if not ((np.diff(x) > 0).all() or (np.diff(x) < 0).all()):
                raise InputError(
                    "A free surface must be a graph y = h(x), but one is upright or overhangs "
                    f"between x = {x.min():g} and {x.max():g}."
                )
            lines.append(line[np.argsort(x)])
        return lines
