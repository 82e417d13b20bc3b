"""Newton's method for a steep flow curve, with the stress as an unknown of its own.

Where the stress hardly rises with the shear rate, a plain Newton step overshoots through zero, by a
factor of about 1/n, and the next is worse. The stress that the linear step predicts is good all
the same, since it balances the forces. So that is carried along at the quadrature points, and it
takes the place of the direction of strain in one factor of the tangent. Where the two disagree the
step tends to Picard's, and where they agree it is Newton's.
"""

import numpy as np

from ..meshing.basis import (
    apply_to_cells,
    gauss,
    lagrange,
    lobatto,
    physical_gradient,
    reference_gradient,
)
from ..physics.equations import Flow
from ..physics.fluids import SHEAR_RATE_FLOOR, GeneralisedNewtonian, Newtonian, shear_rate_of
from .newton import Steering
from .unknowns import DISPLACEMENT, Unknowns

ENTRIES = ((0, 0), (1, 1), (2, 2), (0, 1))
# With these, the sum of the squared entries of 2D is the square of the shear rate.
WEIGHTS = np.array([0.5, 0.5, 0.5, 1])
NUDGE = 1e-4
# Below about this n, the overshoot of a plain Newton step is larger than the error that it mends.
STEEP = 0.49


def stress_steering(unknowns: Unknowns, flow: Flow) -> Steering | None:
    fluid = unknowns.model.fluid
    if isinstance(fluid, Newtonian) or not isinstance(fluid, GeneralisedNewtonian):
        return None
    tracker = _StressTracker(unknowns, flow)
    *push, known_rate = tracker.field
    test = flow.frame.velocity_gradient(flow.velocity_test)
    work = sum(
        part * weight * (test[i, j] + test[j, i])
        for part, weight, (i, j) in zip(push, WEIGHTS.tolist(), ENTRIES, strict=True)
    )
    rate = shear_rate_of(flow.gradient)
    return Steering((rate - known_rate) * work * flow.frame.dx, tracker.update, tracker.restart)


class _StressTracker:
    """`field` holds what the tangent is to gain for each unit of shear rate, and that rate."""

    def __init__(self, unknowns: Unknowns, flow: Flow) -> None:
        self._unknowns, self._nodes, self._mesh = unknowns, unknowns.nodes, flow.frame.mesh
        count = self._nodes.degree + 2  # the quadrature points, along a side
        self._to_points = lagrange(lobatto(count - 1)[0], gauss(count)[0])
        blank = np.zeros((len(self._nodes.cells), count, count, len(ENTRIES) + 1))
        self.field = self._nodes.function(self._mesh, blank)
        self._lattice = self._nodes.lattice(self.field.function_space())
        self.restart()

    def restart(self) -> None:
        self._last: tuple[np.ndarray, ...] | None = None

    def update(self, vector: np.ndarray) -> bool:
        strain = self._strain(vector)
        rate = np.sqrt(_product(strain, strain) + SHEAR_RATE_FLOOR**2)
        stress, nudged = (self._stress(rate * factor) for factor in (1, 1 + NUDGE))
        viscosity = stress / rate
        thinning = np.minimum(np.log(nudged / stress) / np.log1p(NUDGE) - 1, 0)
        direction = strain / rate
        steep = self._unknowns.model.comm.allreduce(bool((thinning < STEEP - 1).any()))
        guide = direction * (not steep)  # with no stress to go by, the first step is Picard's
        if self._last is not None:
            old_strain, old_direction, old_viscosity, old_softening = self._last
            change = _product(old_direction, strain - old_strain)
            guide = (old_viscosity * strain + old_softening * change) / stress
            guide /= np.maximum(np.sqrt(_product(guide, guide)), 1)
        self._last = strain, direction, viscosity, viscosity * thinning * guide
        push = viscosity * thinning * (guide - direction)
        self.field.dat.data_wo[self._lattice] = np.concatenate([push, rate], axis=3)
        return bool(steep)

    def _stress(self, rate: np.ndarray) -> np.ndarray:
        return self._unknowns.model.fluid.simple_shear(rate).shear_stress

    def _strain(self, vector: np.ndarray) -> np.ndarray:
        """The `ENTRIES` of 2D at the quadrature points of this rank's cells."""
        nodes = self._nodes
        cells = nodes.cells[nodes.owned_cells]
        nodal = nodes.gather(vector[self._unknowns.node_rows])[cells]
        points = nodes.gather(self._mesh.coordinates.dat.data_ro)[cells]
        if nodal.shape[3] > DISPLACEMENT:
            points[..., 1] += nodal[..., DISPLACEMENT]
        both = np.concatenate([points, nodal[..., :DISPLACEMENT]], axis=3)
        at_nodes = both, *reference_gradient(both - both[:, :1, :1])
        at, *slopes = (apply_to_cells(self._to_points, values) for values in at_nodes)
        d_x, d_y = physical_gradient([s[..., :2] for s in slopes], [s[..., 2:] for s in slopes])
        _, y, _, v = np.moveaxis(at, 3, 0)
        hoop = v / y if self._unknowns.model.geometry == "round" else np.zeros_like(v)
        shear = d_y[..., 0] + d_x[..., 1]
        return np.stack([2 * d_x[..., 0], 2 * d_y[..., 1], 2 * hoop, shear], axis=3)


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return ((first * second) @ WEIGHTS)[..., None]
