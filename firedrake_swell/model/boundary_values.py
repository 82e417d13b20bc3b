"""What the boundaries prescribe: velocities, and the values of the carried fields."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from ..errors import InputError
from ..meshing.nodes import Nodes
from ..meshing.patch import Patch, flow_rate
from ..physics.boundaries import Condition, DevelopedInflow, FreeSurface, Inflow, Symmetry, TakeUp
from ..physics.carried import Boundary, CarriedField
from ..physics.conformation_transport import CONFORMATION
from ..physics.fluids import Fluid
from ..physics.geometry import Directions
from ..physics.modes import MODES
from .user_expressions import UserExpressions

# Interpolated inflows and outflows of a closed domain may differ by this share of the flow.
IMBALANCE = 1e-2


@dataclass(frozen=True)
class Given:
    """Dirichlet data by node: which components of the velocity are `fixed`, and their values.

    `carried` has, for each carried field, where it is given and its values there.
    """

    fixed: np.ndarray
    velocity: np.ndarray
    memory: np.ndarray
    carried: Mapping[str, tuple[np.ndarray, np.ndarray]] = field(default_factory=dict)


class BoundaryValues:
    """Works out what is given, and keeps the developed flows, which are slow to find."""

    def __init__(self, nodes: Nodes, geometry: str, expressions: UserExpressions) -> None:
        self._nodes, self._geometry, self._expressions = nodes, geometry, expressions
        self._developed: dict[int, tuple[object, tuple[np.ndarray, np.ndarray]]] = {}

    def given(
        self,
        conditions: dict[int, Condition],
        fluid: Fluid,
        carried: Sequence[CarriedField],
        flat_along: Directions = (),
    ) -> Given:
        """The Dirichlet data. No liquid crosses a free surface along the axes `flat_along`."""
        nodes, entering = self._nodes, {}
        fixed, velocity = np.zeros(nodes.points.shape, dtype=bool), np.zeros(nodes.points.shape)
        for label, condition in conditions.items():
            if isinstance(condition, Inflow | DevelopedInflow):
                here, rows = nodes.held(nodes.patches[label].nodes)
                fixed[rows] = True
            if isinstance(condition, Inflow):
                velocity[rows] = self._expressions.nodal_velocity(condition.velocity, label)[rows]
                entering[label] = np.zeros((*here.shape, fluid.memory_size))
            elif isinstance(condition, DevelopedInflow):
                profile, entering[label] = self._developed_flow(label, conditions, fluid)
                velocity[rows] = profile[here]
        for label, condition in conditions.items():
            patch = nodes.patches[label]
            rows, free = nodes.held(patch.nodes)[1], isinstance(condition, FreeSurface)
            for component in (
                flat_along if free and flat_along else condition.fixed_components(patch)
            ):
                speed = condition.speed if isinstance(condition, TakeUp) else 0
                speed = speed and speed * np.sign(patch.outward[component])
                fixed[rows, component], velocity[rows, component] = True, speed
        boundaries = [
            Boundary(label, nodes.patches[label].points, condition, entering.get(label))
            for label, condition in conditions.items()
        ]
        values = {part.name: self._of_field(part, boundaries) for part in carried}
        conformation = (
            values[CONFORMATION][1] if CONFORMATION in values else np.zeros((len(velocity), 0))
        )
        return Given(fixed, velocity, conformation, values)

    def check_balance(self, velocity: np.ndarray, facets: np.ndarray) -> None:
        """Refuse velocities that would fill or empty a domain that `facets` enclose."""
        nodes = self._nodes
        net = flow_rate(nodes.at(nodes.points, facets), nodes.at(velocity, facets), self._geometry)
        area = np.ptp(nodes.bounds, axis=0).max() ** (1 if self._geometry == "planar" else 2)
        if abs(net) > IMBALANCE * area * nodes.largest(velocity):
            raise InputError(
                f"The given velocities carry a net flow of {net:.3g} out of a closed domain. "
                "Make one boundary an Outflow."
            )

    def _of_field(
        self, part: CarriedField, boundaries: list[Boundary]
    ) -> tuple[np.ndarray, np.ndarray]:
        count = len(self._nodes.points)
        known, values = np.zeros((count, part.size), dtype=bool), np.zeros((count, part.size))
        for boundary, given in zip(boundaries, part.at_boundaries(boundaries), strict=True):
            if given is not None:
                here, rows = self._nodes.held(self._nodes.patches[boundary.label].nodes)
                shape = (*here.shape, part.size) if part.size > 1 else here.shape
                try:
                    given = np.broadcast_to(np.asarray(given, dtype=float), shape)
                except (TypeError, ValueError):
                    raise InputError(
                        f"At boundary {boundary.label}, the field {part.name} needs a number, or "
                        f"an array of the shape {shape}."
                    ) from None
                known[rows], values[rows] = True, given[here].reshape(len(rows), part.size)
        return known, values

    def _developed_flow(
        self, label: int, conditions: dict[int, Condition], fluid: Fluid
    ) -> tuple[np.ndarray, np.ndarray]:
        patch, condition = self._nodes.patches[label], conditions[label]
        assert isinstance(condition, DevelopedInflow)
        key = condition, fluid.numbers(), getattr(fluid, MODES, None), patch.points.tobytes()
        if label not in self._developed or self._developed[label][0] != key:
            on_axis = self._meets_a_mirror(patch, conditions)
            self._developed[label] = (key, condition.values(patch, fluid, self._geometry, on_axis))
        return self._developed[label][1]

    def _meets_a_mirror(self, patch: Patch, conditions: dict[int, Condition]) -> bool:
        mirrors = (label for label, condition in conditions.items() if type(condition) is Symmetry)
        return any(np.isin(patch.nodes, self._nodes.patches[n].nodes).any() for n in mirrors)
