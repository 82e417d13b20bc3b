"""The primal-dual Newton method, for steep flow curves and yield stresses.

Where the stress hardly rises with the shear rate, a plain Newton step overshoots by a factor of
about 1/n, and the next is worse. The stress that the linear step predicts is good all the same,
since it balances the forces. So that stress is kept at the quadrature points as a dual variable,
and replaces the direction of strain in one factor of the tangent. Where the two disagree the step
tends to Picard's, and where they agree it is Newton's.

It is also known as the stress-velocity Newton method.
"""

import numpy as np

from ...meshing.basis import (
    apply_to_cells,
    from_first_corner,
    gauss,
    lagrange,
    lobatto,
    physical_gradient,
    reference_gradient,
)
from ...model.derived import strain, strain_entries, strain_product
from ...physics.equations import Flow
from ...physics.fluids import SHEAR_RATE_FLOOR, GeneralisedNewtonian, Newtonian, shear_rate_of
from ..unknowns import Unknowns

# Relative to the shear rate. It gives the slope of the flow curve, which need only be rough.
DIFFERENCE_STEP = 1e-4
# Below about this n, the overshoot of a plain Newton step is larger than the error that it mends.
# In simple shear that is so from n = 1/2, which itself is left to plain steps.
STEEP = 0.49


def primal_dual_for(unknowns: Unknowns, flow: Flow) -> "PrimalDual | None":
    """The primal-dual term, or None unless the viscosity depends on the shear rate."""
    fluid = unknowns.model.fluid
    thins = isinstance(fluid, GeneralisedNewtonian) and not isinstance(fluid, Newtonian)
    return PrimalDual(unknowns, flow) if thins else None


class PrimalDual:
    """The primal-dual Jacobian term: the derivative of `form`, after `update` at the iterate.

    `field` holds what the tangent is to gain for each unit of shear rate, and that rate.
    """

    def __init__(self, unknowns: Unknowns, flow: Flow) -> None:
        self._unknowns, self._nodes, self._mesh = unknowns, unknowns.nodes, flow.frame.mesh
        count = self._nodes.degree + 2  # the quadrature points, along a side
        self._to_points = lagrange(lobatto(count - 1)[0], gauss(count)[0])
        dimension = self._nodes.dimension
        size = len(strain_entries(dimension)) + 1
        blank = np.zeros((len(self._nodes.cells), *[count] * dimension, size))
        self.field = self._nodes.function(self._mesh, blank)
        self._lattice = self._nodes.lattice(self.field.function_space())
        *gain, known_rate = self.field
        test = flow.frame.velocity_gradient(flow.velocity_test)
        work = sum(
            part * (test[i, j] + test[j, i] if i != j else test[i, i])
            for part, (i, j) in zip(gain, strain_entries(dimension), strict=True)
        )
        self.form = (shear_rate_of(flow.gradient) - known_rate) * work * flow.frame.dx
        self.restart()

    def restart(self) -> None:
        """Forget the dual stress, so that the next step is Picard's if the curve is steep."""
        self._last: tuple[np.ndarray, ...] | None = None

    def viscosity(self) -> np.ndarray:
        """The geometric mean of the viscosity in each cell, at the last update."""
        assert self._last is not None
        logarithms = np.log(self._last[2])
        return np.exp(logarithms.mean(axis=tuple(range(1, logarithms.ndim))))

    def update(self, vector: np.ndarray) -> bool:
        """Linearise at `vector`. Returns whether the flow curve is steep anywhere."""
        rates = self._strain(vector)
        rate = np.sqrt(_product(rates, rates) + SHEAR_RATE_FLOOR**2)
        felt = rate * self._shift(vector)
        stress, nudged = (self._stress(felt * factor) for factor in (1, 1 + DIFFERENCE_STEP))
        viscosity = stress / rate
        thinning = np.minimum(np.log(nudged / stress) / np.log1p(DIFFERENCE_STEP) - 1, 0)
        direction = rates / rate
        steep = self._unknowns.model.comm.allreduce(bool((thinning < STEEP - 1).any()))
        guide = direction * (not steep)  # with no stress to go by, the first step is Picard's
        if self._last is not None:
            old_rates, old_direction, old_viscosity, old_softening = self._last
            change = _product(old_direction, rates - old_rates)
            guide = (old_viscosity * rates + old_softening * change) / stress
            guide /= np.maximum(np.sqrt(_product(guide, guide)), 1)
        self._last = rates, direction, viscosity, viscosity * thinning * guide
        push = viscosity * thinning * (guide - direction)
        self.field.dat.data_wo[self._lattice] = np.concatenate([push, rate], axis=-1)
        return bool(steep)

    def _stress(self, rate: np.ndarray) -> np.ndarray:
        return self._unknowns.model.fluid.simple_shear(rate).shear_stress

    def _shift(self, vector: np.ndarray) -> np.ndarray | float:
        if (heat := self._unknowns.model.heat) is None:
            return 1.0
        nodal = self._nodes.on_cells(vector[self._unknowns.carried_rows[heat.name]])
        return heat.shift.factor(apply_to_cells(self._to_points, nodal))

    def _strain(self, vector: np.ndarray) -> np.ndarray:
        """The entries of 2D at the quadrature points."""
        nodes, unknowns = self._nodes, self._unknowns
        points = self._mesh.coordinates.dat.data_ro.copy()
        if spines := unknowns.model.spines:
            points += np.column_stack(
                spines.displacement(points.T, vector[unknowns.shape_rows[:, 0]])
            )
        elif unknowns.with_shape:
            points[:, unknowns.model.directions] += vector[unknowns.shape_rows]
        both = nodes.on_cells(np.hstack([points, vector[unknowns.velocity_rows]]))
        at_nodes = both, *reference_gradient(from_first_corner(both))
        at, *slopes = (np.split(apply_to_cells(self._to_points, v), 2, axis=-1) for v in at_nodes)
        gradient = physical_gradient([s[0] for s in slopes], [s[1] for s in slopes])
        return strain(at[0], at[1], gradient, unknowns.model.geometry)


def _product(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    return strain_product(first, second)[..., None]
