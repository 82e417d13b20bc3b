"""The state of a flow, as arrays over the nodes and cells that a rank holds."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ..meshing.basis import apply_to_cells, gauss, lagrange, lobatto
from ..meshing.cells import Cells
from ..meshing.nodes import Nodes, is_by_cell, values_on_cells
from ..meshing.transfer import Warp, transfer
from ..physics.carried import CarriedField
from ..physics.conformation_transport import CONFORMATION
from ..physics.geometry import UPWARDS, Directions
from ..physics.spines import Spines

RATE = "rate_"


@dataclass(frozen=True)
class Fields:
    """The unknowns. Continuous fields are by node, and discontinuous ones on cells.

    `memory` is the log-conformation, at Gauss points. The displacement has a column for each of
    `directions`, or is one value a node if there is one direction. `carried` has any other fields.
    With `spines`, the displacement is along those.
    """

    displacement: np.ndarray
    velocity: np.ndarray
    pressure: np.ndarray
    memory: np.ndarray
    carried: Mapping[str, np.ndarray] = field(default_factory=dict)
    directions: Directions = UPWARDS
    spines: Spines | None = None

    @staticmethod
    def at_rest(
        nodes: Nodes,
        memory_size: int,
        carried: Sequence[CarriedField] = (),
        directions: Directions = UPWARDS,
    ) -> "Fields":
        def on_cells(count: int, size: int) -> np.ndarray:
            return np.zeros((len(nodes.cells), *[count] * nodes.dimension, size))

        count, degree = len(nodes.points), nodes.degree
        others = {
            part.name: np.zeros((count, part.size))
            if part.continuous
            else on_cells(degree, part.size)
            for part in carried
            if part.name != CONFORMATION
        }
        return Fields(
            np.zeros(displacement_shape(count, directions)),
            np.zeros((count, nodes.dimension)),
            on_cells(degree - 1, 1),
            on_cells(degree, memory_size),
            others,
            directions,
        )

    def arrays(self) -> dict[str, np.ndarray]:
        """Every field by name, but for a conformation of no components."""
        own = {name: getattr(self, name) for name in ("displacement", "velocity", "pressure")}
        return (
            own
            | ({CONFORMATION: self.memory} if self.memory.shape[-1] else {})
            | dict(self.carried)
        )

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> "Fields":
        """A copy with some fields replaced, or carried ones added."""
        carried = self.arrays() | dict(arrays)
        own = [carried.pop(name) for name in ("displacement", "velocity", "pressure")]
        conformation = carried.pop(CONFORMATION, np.zeros((len(own[2]), *self.memory.shape[1:])))
        return Fields(own[0], own[1], own[2], conformation, carried, self.directions, self.spines)

    def in_space(self, motion: np.ndarray) -> np.ndarray:
        """Values that are shaped like the displacement, as vectors with every component."""
        vectors = np.zeros(self.velocity.shape)
        for axis, column in zip(self.directions, np.atleast_2d(motion.T), strict=True):
            vectors[:, axis] = column
        return vectors

    def points(self, nodes: Nodes) -> np.ndarray:
        """The nodes' deformed positions."""
        if self.spines:
            moves = self.spines.displacement(nodes.points.T, self.displacement)
            return nodes.points + np.column_stack(moves)
        return nodes.points + self.in_space(self.displacement)

    def on_facets(
        self, nodes: Nodes, groups: Sequence[np.ndarray]
    ) -> list[tuple[np.ndarray, np.ndarray]]:
        """The positions and the velocity at each array of node numbers, on any rank."""
        both = nodes.at_each(np.hstack([self.points(nodes), self.velocity]), groups)
        return [(found[..., : nodes.dimension], found[..., nodes.dimension :]) for found in both]

    def on_boundary(self, nodes: Nodes) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        """The result of `on_facets` for each label. Only the first call needs the other ranks."""
        if not self._on_boundary:
            found = self.on_facets(nodes, [patch.nodes for patch in nodes.patches.values()])
            self._on_boundary.update(zip(nodes.patches, found, strict=True))
        return self._on_boundary

    @cached_property
    def _on_boundary(self) -> dict[int, tuple[np.ndarray, np.ndarray]]:
        return {}

    def cells(self, nodes: Nodes, moved: bool = True) -> Cells:
        """Every field on the cells' Gauss-Lobatto nodes, which loses nothing."""
        arrays = self.arrays() | {CONFORMATION: self.memory}
        fields = {name: _on_cells(nodes, values) for name, values in arrays.items()}
        return Cells(nodes.on_cells(self.points(nodes) if moved else nodes.points), fields)


class Balance(NamedTuple):
    """A run's volume balance: the volume `gained` from nowhere, and that which has `passed`."""

    gained: float = 0.0
    passed: float = 0.0
    volume: float = 0.0

    @property
    def error(self) -> float:
        return self.gained / self.volume if self.volume else 0.0


class Pace(NamedTuple):
    """The state of step-size control: the `next_step`, and each field's largest change so far."""

    next_step: float = 0.0
    strides: Mapping[str, float] = {}


@dataclass(frozen=True)
class TimeLevel:
    """Fields, with all that is needed to step on from them.

    `rates` are the last mesh velocities, `dt` apart, the newest first. `change` is the largest
    change in any field over the last step, or the mesh velocity if that is larger.
    """

    fields: Fields
    time: float = 0.0
    step: int = 0
    dt: float = 0.0
    rates: tuple[np.ndarray, ...] = ()
    change: float = 0.0
    balance: Balance = Balance()
    pace: Pace = Pace()

    def arrays(self) -> dict[str, np.ndarray]:
        """The fields by name, and the history as `rate_0` and so on."""
        return self.fields.arrays() | {f"{RATE}{k}": rate for k, rate in enumerate(self.rates)}

    def with_arrays(self, arrays: Mapping[str, np.ndarray]) -> "TimeLevel":
        """A copy with the fields and the history in `arrays`."""
        rates = {name: arrays[name] for name in sorted(arrays) if name.startswith(RATE)}
        fields = self.fields.with_arrays({n: v for n, v in arrays.items() if n not in rates})
        return replace(self, fields=fields, rates=tuple(rates.values()))

    def gathered(self, nodes: Nodes, everywhere: bool) -> "TimeLevel":
        arrays = self.arrays()
        whole = nodes.gather_each(list(arrays.values()), everywhere)
        return self.with_arrays(dict(zip(arrays, whole, strict=True)))

    def transferred(
        self,
        source: Nodes,
        target: Nodes,
        memory_size: int,
        carried: Sequence[CarriedField] = (),
        warp: Warp | None = None,
    ) -> "TimeLevel":
        """The same state on another mesh of the same reference domain. New fields start at zero."""
        rest = Fields.at_rest(target, memory_size, carried, self.fields.directions)
        rest = replace(rest, spines=self.fields.spines)
        # A history belongs to its discretisation, which may come numbered in another way.
        alike = (source.cell_count, source.degree) == (target.cell_count, target.degree)
        rates = [rest.displacement] * (len(self.rates) if alike else 0)
        blank = replace(self, fields=rest, rates=tuple(rates), pace=self.pace if alike else Pace())
        mine, wanted = self.arrays(), blank.arrays()
        kinds = [{n: (v.ndim, v.shape[1:][-1:]) for n, v in a.items()} for a in (mine, wanted)]
        shared = {name: mine[name] for name in wanted if kinds[0].get(name) == kinds[1][name]}
        if source.is_gathered_from(target) and not warp:
            shared = {name: source.mine(values) for name, values in shared.items()}
        elif source is not target or warp:
            on_cells = {name: _on_cells(source, values) for name, values in shared.items()}
            shared = transfer(
                source, on_cells, target, {name: wanted[name] for name in shared}, warp
            )
        return blank.with_arrays(wanted | shared)


def displacement_shape(count: int, directions: Directions) -> tuple[int, ...]:
    return (count,) if len(directions) == 1 else (count, len(directions))


def on_lobatto_nodes(values: np.ndarray, degree: int) -> np.ndarray:
    """A discontinuous field, interpolated from its own nodes to those of the velocity."""
    return apply_to_cells(lagrange(gauss(values.shape[1])[0], lobatto(degree + 1)[0]), values)


def _on_cells(nodes: Nodes, values: np.ndarray) -> np.ndarray:
    if is_by_cell(values):
        return on_lobatto_nodes(values, nodes.degree)
    return values_on_cells(nodes, values)
