"""The figures of an extrudate: swell ratios, pressure drop and exit correction."""

import math
from typing import Any

import numpy as np

from ....die.boundaries import AXIS, INLET, INNER_SURFACE, MANDREL, OUTLET, SURFACE, WALL
from ....meshing.basis import differentiation, gauss, lobatto
from ....meshing.nodes import Nodes
from ....physics.developed_annulus import AnnularFlow
from ....results.extrudate import SwellSolution
from ....results.solution import Solution
from ...case import Case
from ..developed_flow import flow_between, height_of, land_flow
from ..meshes.discretisation import relaxed_length
from .probes import pressure_weights

# The viscosity on the axis, over that at the wall, beyond which the axis is no place to read the
# pressure. It is a judgement: the two readings converge to the same value.
STIFF_CORE = 100
# A jet shorter than this, in its slowest mode's relaxation times, shows too little of its recoil
# for the rest to be foreseen. It is a judgement too.
UNRELAXED = 2
LONGEST_JET = 1000  # in H: about the most that hangs from a die; a judgement
AS_MEASURED = "A real strand would sag or freeze first, so take the swell where you measure it."
SEARCH = 400  # points of each facet, among which the largest swell is sought


class Gauge:
    """Measures solutions of one case on one mesh, against the fluid's developed flow."""

    def __init__(self, case: Case, nodes: Nodes) -> None:
        self._nodes = nodes
        self._case, self.developed = case, land_flow(case)
        self.at_outlet = pressure_weights(nodes, OUTLET, 0)
        if case.draw_ratio or case.die.is_annular:  # its end is under stress, so take the air's
            self.at_outlet[:] = 0
        self.drop_weights = pressure_weights(nodes, INLET, self._inlet_height(case))
        self.drop_weights -= self.at_outlet
        self.flow_rate = case.mean_speed * case.die.exit_area
        floor = [nodes.patches[n].nodes.ravel() for n in (AXIS, MANDREL) if n in nodes.patches]
        spans = np.isin(nodes.patches[INLET].nodes, np.concatenate(floor)).any()
        self._developed_drop = self._drop_along_wall(case) if spans else None

    def measure(self, solution: Solution) -> dict[str, Any]:
        free, developed = bool(solution.surface_labels), self.developed
        figures = self._of_drop(self._picked(self.drop_weights, solution)) | {
            "swell_ratio": _tip(solution, SURFACE) if free else 1.0,
            "wall_shear_rate": developed.wall_shear_rate,
            "wall_shear_stress": developed.wall_stress,
            "recoverable_shear": developed.recoverable_shear,
            "slip_speed": developed.slip_speed,
        }
        if isinstance(developed, AnnularFlow):
            bore = _tip(solution, INNER_SURFACE) if free else developed.inner
            figures |= {
                "inner_swell": bore / developed.inner,
                "thickness_swell": (figures["swell_ratio"] - bore) / (1 - developed.inner),
                "mandrel_shear_rate": developed.mandrel_shear_rate,
                "mandrel_shear_stress": developed.mandrel_stress,
            }
        if self._case.draw_ratio:
            figures["max_swell"] = float(solution.outline(SURFACE, SEARCH)[:, 1].max())
        return figures

    def by_work(self, solution: Solution, work: float) -> dict[str, Any]:
        """The pressure drop from the `work` done at the inlet on each unit of volume.

        A plug, or a cold core, carries a stress along the die that no one point's pressure shows.
        """
        return self._of_drop(work / self.flow_rate - self._picked(self.at_outlet, solution))

    def _picked(self, weights: np.ndarray, solution: Solution) -> float:
        return self._nodes.total(float(np.vdot(weights, solution.fields.pressure)))

    def _of_drop(self, drop: float) -> dict[str, Any]:
        stress, expected = self.developed.wall_stress, self._developed_drop
        correction = None if expected is None else (drop - expected) / (2 * stress)
        return {"exit_correction": correction, "pressure_drop": drop}

    def _has_stiff_core(self, case: Case) -> bool:
        """Whether the core is nearly rigid.

        The inlet clamps it, so its pressure is not the die's.
        """
        if case.fluid.has_conformation:
            return False
        rates = self.developed.wall_shear_rate * np.array([1e-12, 1])
        at_rest, at_wall = case.fluid.simple_shear(rates).shear_stress / rates
        return bool(at_rest > STIFF_CORE * at_wall)

    def _inlet_height(self, case: Case) -> float:
        """Where the inlet's pressure is read: where there is no shear, or else at the wall."""
        heights = self._nodes.patches[INLET].points[..., 1]
        inner, outer = float(heights.min()), float(heights.max())
        if self._has_stiff_core(case):
            return outer
        entering = flow_between(case, inner, outer) if case.die.is_annular else None
        return entering.fastest_at if isinstance(entering, AnnularFlow) else inner

    def _drop_along_wall(self, case: Case) -> float:
        """The pressure drop of a flow that is developed at every height of the wall."""
        if case.die.is_annular:
            return self._drop_along_annulus(case)
        x, height = np.moveaxis(self._nodes.patches[WALL].points, -1, 0)
        gradient: float | np.ndarray = self.developed.pressure_gradient
        if np.ptp(height) > 1e-9:

            def log_gradient(log_heights: np.ndarray) -> np.ndarray:
                flows = [flow_between(case, 0, h) for h in np.exp(log_heights)]
                return np.log([flow.pressure_gradient for flow in flows])

            limits = np.log([height.min(), height.max()])
            curve = np.polynomial.Chebyshev.interpolate(log_gradient, 8, limits)
            gradient = np.exp(curve(np.log(height)))
        count = x.shape[1]
        upstream = -x @ differentiation(count).T * lobatto(count)[1]  # the wall runs from the lip
        return float(((gradient - case.gravity) * upstream).sum())

    def _drop_along_annulus(self, case: Case) -> float:
        walls = [self._nodes.patches[label].points for label in (MANDREL, WALL)]
        breaks = np.unique(np.concatenate([wall[:, [0, -1], 0] for wall in walls]))
        abscissae, weights = gauss(4)
        x = breaks[:-1, None] + np.outer(np.diff(breaks), abscissae)
        radii = np.column_stack([height_of(wall, x.ravel()) for wall in walls]).round(12)
        sections, which = np.unique(radii, axis=0, return_inverse=True)
        gradients = np.array([flow_between(case, *pair).pressure_gradient for pair in sections])
        return float(np.diff(breaks) @ (gradients[which].reshape(x.shape) - case.gravity) @ weights)


def goes_by_work(case: Case) -> bool:
    """Whether its pressure drop is taken from the work at the inlet."""
    return bool(case.yield_stress or (case.heat and not case.fluid.has_conformation))


def _tip(solution: Solution, label: int) -> float:
    """The height of a surface at the outflow."""
    points = solution.fields.on_boundary(solution.nodes)[label][0].reshape(-1, 2)
    return float(points[points[:, 0].argmax(), 1])


def truncation_warning(solution: SwellSolution, case: Case, tolerance: float) -> str | None:
    """A warning, if a longer jet would end at a height more than `tolerance` away."""
    if case.draw_ratio:  # it ends where it is meant to
        return None
    x, height = solution.outline("surface").T
    length, show = float(x[-1]), case.units.length
    start = f"The jet is still changing at the outflow, x = {show(length)}, so the swell ratio is "
    if case.gravity:
        return start + "that of the truncated jet. Under gravity it never settles."
    if not case.settles:
        return start + "that of the truncated tube. Tension and pressure go on changing its bore."
    if bore := case.die.inner_radius:  # the wall's thickness is the most sensitive figure
        height = (height - np.interp(x, *solution.outline("inner_surface").T)) / (1 - bore)
    # The outflow condition bends the very end of the surface, so look upstream of it.
    stride = 0.15 * length
    earlier, later = np.abs(np.diff(np.interp(np.array([0.55, 0.7, 0.85]) * length, x, height)))
    measured = stride / math.log(earlier / later) if earlier > 1.2 * later > 0 else length
    # Momentum diffuses across the jet over about Re/10, and stress relaxes over Wi.
    thinning = solution.wall_shear_rate / solution.wall_shear_stress * case.die.half_gap**2
    recoil = case.elasticity / solution.area_swell
    slowest = max(case.inertia * thinning / 10, recoil)
    decay = max(min(measured, 2 + 2 * slowest), slowest, 0.3)
    to_come = later / math.expm1(min(stride / decay, 300)) * math.exp(-stride / decay)
    if case.is_elastic and length < UNRELAXED * recoil:
        start += "that of the truncated jet. It is too short for the slowest mode to relax"
        if relaxed_length(case) > LONGEST_JET:
            time = case.units.time(case.elasticity / case.mean_speed, 2)
            return f"{start}, whose time is {time}. {AS_MEASURED}"
        return start + (
            f", which takes a length of {show(recoil, 2)} for each relaxation time. "
            f"Try a jet length of {show(relaxed_length(case))}."
        )
    if to_come <= tolerance:
        return None
    longer = max(length + decay * math.log(3 * to_come / tolerance), 1.5 * length)
    unit = 10 ** math.floor(math.log10(longer)) / 2
    start += f"that of the truncated jet, about {to_come:.0e} from its final value. "
    if case.is_elastic and longer > LONGEST_JET:
        return start + AS_MEASURED
    return start + f"Try a jet length of {show(math.ceil(longer / unit) * unit)}."
