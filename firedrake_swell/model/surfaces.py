"""The free surfaces of a problem: their nodes, and what holds at their ends."""

from typing import NamedTuple

import numpy as np

from ..errors import InputError
from ..meshing.basis import normal_to, reference_gradient
from ..meshing.nodes import Nodes
from ..meshing.patch import chains, sheets
from ..physics.boundaries import Condition, FreeSurface, Outflow
from ..physics.frame import CUT_FORCE, DOWNSTREAM, END_FORCE
from ..physics.geometry import AXES, UPWARDS, Directions, run_axis
from .fields import displacement_shape


class Cut(NamedTuple):
    """The point at which an outlet meets a free surface."""

    surface: int
    node: int


class End(NamedTuple):
    """The nodes of a surface that lie furthest back or forward along its run."""

    nodes: np.ndarray
    pinned: bool
    cut: bool


class Surfaces:
    """Nodes move along `directions`, and each surface runs along the axis `run`.

    Each of `lines` lists the nodes of one connected surface in the order of that coordinate, which
    `runs` has. An end is pinned, slides on a wall, which it then meets at a right angle, or is cut
    off by an outlet. `cuts` has each outlet's, from the lowest, and `cut_by` the highest.
    `pinned` is shaped like a displacement, and `on_surface` is by node.
    """

    def __init__(
        self, nodes: Nodes, conditions: dict[int, Condition], directions: Directions = UPWARDS
    ) -> None:
        self._nodes, self._conditions, self._directions = nodes, conditions, directions
        self.labels, self.run = self._labels(FreeSurface), run_axis(directions)
        held = [self._held(axis) for axis in directions]
        pinned = np.column_stack([nodes.marked(numbers) | (not self.labels) for numbers in held])
        self.pinned = pinned.reshape(displacement_shape(len(pinned), directions))
        self.lines: list[np.ndarray] = []
        self.runs: list[np.ndarray] = []
        self.cuts: dict[int, list[Cut]] = {}
        self._ends: list[list[End]] = []
        for line, run in self._pieces():
            self.lines.append(line)
            self.runs.append(run)
            level = 1e-9 * np.ptp(run) * (nodes.dimension == 3)
            self._ends.append(
                [self._end(line[abs(run - at) <= level], held) for at in run[[0, -1]]]
            )
        self.cut_by = {outlet: cuts[-1] for outlet, cuts in self.cuts.items()}
        self.on_surface = nodes.marked(np.concatenate([np.zeros(0, dtype=int), *self.lines]))

    @property
    def flow_through(self) -> bool:
        """Whether each surface runs from a pinned end to an outlet, which fixes a steady shape."""
        return all((a.pinned or b.pinned) and a.cut != b.cut for a, b in self._ends)

    def in_sheet(self, points: np.ndarray) -> np.ndarray:
        """Whether each lies between two surfaces that an outlet cuts, as in a tube's wall."""
        if not any(len(cuts) > 1 for cuts in self.cuts.values()):
            return np.zeros(len(points), dtype=bool)
        run = points[:, self.run]
        return np.sum([(run > own[0]) & (run < own[-1]) for own in self.runs], axis=0) > 1

    def field(self, by_parts: bool) -> np.ndarray:
        """The values of a frame's `surface` field."""
        values = np.zeros((len(self.pinned), 3))
        for line, (first, last) in zip(self.lines, self._ends, strict=True):
            values[self._nodes.held(line)[1], DOWNSTREAM] = last.cut - first.cut
            for end, outward in ((first, -1), (last, 1)):
                # Integrating by parts leaves a pull at each end, which a pinned one must not feel.
                # At the others it levels the surface, given that the jet beyond a cut pulls back.
                rows = self._nodes.held(end.nodes)[1]
                values[rows, END_FORCE] = outward * (int(not end.pinned) - by_parts)
                values[rows, CUT_FORCE] = -outward * end.cut
        return values

    def _held(self, axis: int) -> np.ndarray:
        """The nodes that a boundary keeps from moving along `axis`."""
        held = [np.zeros(0, dtype=int)]
        for label in self._conditions.keys() - set(self.labels):
            patch = self._nodes.patches[label]
            along = np.any([patch.flat(a) for a in range(patch.dimension) if a != axis], axis=0)
            held.append(patch.nodes[~(along & self._conditions[label].mesh_slides)].ravel())
        return np.concatenate(held)

    def _end(self, nodes: np.ndarray, held: list[np.ndarray]) -> End:
        pinned = all(np.isin(nodes, numbers).all() for numbers in held)
        outlets = self._touching(self._labels(Outflow), nodes)
        for outlet in outlets:
            if pinned:
                raise InputError(f"An outlet that cuts a free surface must lie along {self._axes}.")
            cut = Cut(self._touching(self.labels, nodes[:1])[0], int(nodes[0]))
            self.cuts[outlet] = sorted([*self.cuts.get(outlet, ()), cut], key=self._height)
        return End(nodes, pinned, bool(outlets))

    def _height(self, cut: Cut) -> float:
        patch = self._nodes.patches[cut.surface]
        return float(patch.points[patch.nodes == cut.node][0, 1])

    def _labels(self, kind: type) -> list[int]:
        return [label for label, given in self._conditions.items() if isinstance(given, kind)]

    def _touching(self, labels: list[int], nodes: np.ndarray) -> list[int]:
        return [n for n in labels if np.isin(nodes, self._nodes.patches[n].nodes).all()]

    @property
    def _axes(self) -> str:
        return " and ".join(AXES[axis] for axis in self._directions)

    def _pieces(self) -> list[tuple[np.ndarray, np.ndarray]]:
        if not self.labels:
            return []
        patches, pieces = [self._nodes.patches[label] for label in self.labels], []
        facets = np.concatenate([patch.nodes for patch in patches])
        points = np.concatenate([patch.points for patch in patches])
        for piece in (chains if self._nodes.dimension == 2 else sheets)(facets):
            line, first = np.unique(facets[piece], return_index=True)
            run = points[piece][..., self.run].ravel()[first]
            if not self._can_follow(points[piece]):
                raise InputError(self._overhang(run))
            order = np.argsort(run)
            pieces.append((line[order], run[order]))
        return pieces

    def _can_follow(self, points: np.ndarray) -> bool:
        """Whether the directions lead out of the facets at `points`, always to the same side."""
        if self._nodes.dimension == 2:
            facing = np.diff(points[..., self.run])
        else:
            normal = normal_to(reference_gradient(points))
            normal /= np.linalg.norm(normal, axis=-1, keepdims=True)
            facing = normal[..., self._directions].round(9)
            facing = np.abs(facing).sum(axis=-1) if len(self._directions) > 1 else facing
        return bool((facing > 0).all() or (facing < 0).all())

    def _overhang(self, run: np.ndarray) -> str:
        over = [AXES[a] for a in range(self._nodes.dimension) if a not in self._directions]
        return (
            f"A free surface must be a graph {self._axes} = h({', '.join(over)}), but one is "
            f"upright or overhangs between {over[0]} = {run.min():g} and {run.max():g}."
        )
