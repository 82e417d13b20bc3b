"""The figures by which an extrusion is judged."""

import math
from typing import Any

import numpy as np

from ..die.boundaries import AXIS, INLET, OUTLET, WALL
from ..meshing.basis import differentiation, gauss, lagrange, lobatto, side_values
from ..meshing.nodes import Nodes
from ..physics.developed import DevelopedFlow
from ..results.solution import Solution, SwellSolution
from .case import Case
from .discretisation import relaxed_length

# The viscosity on the axis, over that at the wall, beyond which the axis is no place to read the
# pressure. It is a judgement: the two readings converge to the same value.
STIFF_CORE = 100
# A jet shorter than this, in its slowest mode's relaxation times, shows too little of its recoil
# for the rest to be foreseen. It is a judgement too.
UNRELAXED = 2


class Gauge:
    """Measures solutions of one case on one mesh, against the fluid's developed flow."""

    def __init__(self, case: Case, nodes: Nodes) -> None:
        self._nodes = nodes
        self.developed = DevelopedFlow(
            case.fluid, case.die.geometry, case.die.slip, 1, case.mean_speed
        )
        at_inlet = self._pressure_weights(INLET, at_wall=self._has_stiff_core(case))
        self._at_outlet = self._pressure_weights(OUTLET)
        self.drop_weights = at_inlet - self._at_outlet
        self.flow_rate = case.mean_speed / (2 if case.die.geometry == "round" else 1)  # per radian
        from_axis = np.isin(nodes.patches[INLET].nodes, nodes.patches[AXIS].nodes).any()
        self._developed_drop = self._drop_along_wall(case) if from_axis else None

    def measure(self, solution: Solution) -> dict[str, Any]:
        return self._of_drop(self._picked(self.drop_weights, solution)) | {
            "swell_ratio": float(solution.surface[-1, 1]) if solution.surface_labels else 1.0,
            "wall_shear_rate": self.developed.wall_shear_rate,
            "wall_shear_stress": self.developed.wall_stress,
            "recoverable_shear": self.developed.recoverable_shear,
        }

    def by_work(self, solution: Solution, work: float) -> dict[str, Any]:
        """With the inlet's pressure as the `work` done there on each unit of volume.

        A plug, or a cold core, carries a stress along the die that no one point's pressure shows.
        """
        return self._of_drop(work / self.flow_rate - self._picked(self._at_outlet, solution))

    def _picked(self, weights: np.ndarray, solution: Solution) -> float:
        return self._nodes.total(float(np.vdot(weights, solution.fields.pressure)))

    def _of_drop(self, drop: float) -> dict[str, Any]:
        stress, expected = self.developed.wall_stress, self._developed_drop
        correction = None if expected is None else (drop - expected) / (2 * stress)
        return {"exit_correction": correction, "pressure_drop": drop}

    def _has_stiff_core(self, case: Case) -> bool:
        """Such a core is a rod that the inlet clamps, and its pressure is not the die's."""
        if case.fluid.memory_size:
            return False
        rates = self.developed.wall_shear_rate * np.array([1e-12, 1])
        at_rest, at_wall = case.fluid.simple_shear(rates).shear_stress / rates
        return bool(at_rest > STIFF_CORE * at_wall)

    def _pressure_weights(self, label: int, at_wall: bool = False) -> np.ndarray:
        """What picks out the pressure at a boundary's end, on the axis or else at the wall."""
        nodes, patch = self._nodes, self._nodes.patches[label]
        heights = patch.points[..., 1] * (-1 if at_wall else 1)
        facet, place = np.unravel_index(heights.argmin(), patch.nodes.shape)
        weights = np.zeros((len(nodes.cells), nodes.degree - 1, nodes.degree - 1, 1))
        cell = patch.cells[facet] - nodes.first_cell
        if 0 <= cell < len(weights):
            places = np.indices(nodes.cells.shape[1:]).transpose(1, 2, 0)[None]
            i, j = side_values(places)[0, patch.sides[facet], place]
            matrix = lagrange(gauss(nodes.degree - 1)[0], lobatto(nodes.degree + 1)[0])
            weights[cell, ..., 0] = np.outer(matrix[i], matrix[j])
        return weights

    def _drop_along_wall(self, case: Case) -> float:
        """The pressure drop of a flow that is developed at every height of the wall."""
        x, height = np.moveaxis(self._nodes.patches[WALL].points, -1, 0)
        gradient: float | np.ndarray = self.developed.pressure_gradient
        if np.ptp(height) > 1e-9:
            die, power = case.die, 2 if case.die.geometry == "round" else 1

            def log_gradient(log_heights: np.ndarray) -> np.ndarray:
                flows = [
                    DevelopedFlow(
                        case.fluid, die.geometry, die.slip, h, case.mean_speed * h**-power
                    )
                    for h in np.exp(log_heights)
                ]
                return np.log([flow.pressure_gradient for flow in flows])

            limits = np.log([height.min(), height.max()])
            curve = np.polynomial.Chebyshev.interpolate(log_gradient, 8, limits)
            gradient = np.exp(curve(np.log(height)))
        count = x.shape[1]
        upstream = -x @ differentiation(count).T * lobatto(count)[1]  # the wall runs from the lip
        return float(((gradient - case.gravity) * upstream).sum())


def truncation_warning(solution: SwellSolution, case: Case, tolerance: float) -> str | None:
    """If a longer jet would end at a height more than `tolerance` away, say so."""
    x, height = solution.outline("surface").T
    length = float(x[-1])
    start = f"The jet is still changing at the outflow, x = {length:g}, so the swell ratio is "
    if case.gravity:
        return start + "that of the truncated jet. Under gravity it never settles."
    # The outflow condition bends the very end of the surface, so look upstream of it.
    stride = 0.15 * length
    earlier, later = np.abs(np.diff(np.interp(np.array([0.55, 0.7, 0.85]) * length, x, height)))
    measured = stride / math.log(earlier / later) if earlier > 1.2 * later > 0 else length
    # Momentum diffuses across the jet over about Re/10, and stress relaxes over Wi.
    thinning = solution.wall_shear_rate / solution.wall_shear_stress
    recoil = case.elasticity / solution.swell_ratio ** (2 if solution.geometry == "round" else 1)
    slowest = max(case.inertia * thinning / 10, recoil)
    decay = max(min(measured, 2 + 2 * slowest), slowest, 0.3)
    to_come = later / math.expm1(min(stride / decay, 300)) * math.exp(-stride / decay)
    if case.is_elastic and length < UNRELAXED * recoil:
        return start + (
            "that of the truncated jet. It is too short for the slowest mode to relax, which takes "
            f"a length of {float(f'{recoil:.2g}'):g} for each relaxation time. "
            f"Try a jet length of {relaxed_length(case):g}."
        )
    if to_come <= tolerance:
        return None
    longer = max(length + decay * math.log(3 * to_come / tolerance), 1.5 * length)
    unit = 10 ** math.floor(math.log10(longer)) / 2
    return start + (
        f"that of the truncated jet, about {to_come:.0e} from its final value. "
        f"Try a jet length of {math.ceil(longer / unit) * unit:g}."
    )
