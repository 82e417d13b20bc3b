"""The weights of an elastic profile's stabilisation: the plane's, about a lip that is a line."""

import numpy as np
import shapely

from ....meshing.prisms.collocation import Metric
from ....meshing.prisms.upwind import Upwind
from ....model import stabiliser as plane
from ...case import Case

DEPTH = 1.5  # half-gaps: a slit's depth is one, and a pipe's two
# Over the typical viscosity. These meshes are coarser than the plane's, and gain from more of each.
DEVSS, GRAD_DIV = 5, 10
LEAST_DIFFUSION = 0.08  # of the damping's
# The filter is whole if the slowest mode lasts for so many depths. A faster one damps its waves.
SLOW, LEAST_FILTER = 15, 0.1
ON_TAPER = 2  # times the diffusion in the cells at the lip
STAGNANT = 0.06  # of the typical speed
FROZEN = 200  # times the typical viscosity; from 30 to 1,000 all give the same swell to 0.1%
RELAXED = 5  # times the slowest mode's Weissenberg number: a jet that is longer has no stress left


def has_frozen_end(case: Case) -> bool:
    """Whether the jet ends with stress, so that a viscous last slab must keep it from warping."""
    unrelaxed = case.die.jet_length < RELAXED * case.elasticity
    return case.is_elastic and unrelaxed and not case.draw_ratio


def diffusion_at(damping: float) -> float:
    """The damping's diffusion. It is cut sooner than its solvent, as no fine lip makes it small."""
    return max(min(damping, damping**2), LEAST_DIFFUSION)


class PrismStabiliser:
    """The weights on this rank's cells of the straight prism, over the typical values.

    `devss` is by cell and axis. The damping's `solvent` is by point, and that of a `frozen` end by
    cell. `sections` are the cells' areas across the flow.
    """

    def __init__(self, upwind: Upwind, case: Case) -> None:
        self._upwind, cells = upwind, upwind.cells
        prism, section = cells.prism, cells.prism.section
        points, slopes = cells.with_slopes(cells.on_cells(prism.points))
        lengths = np.linalg.norm(slopes, axis=-1).mean(axis=1)
        volumes = Metric.of(cells, prism.points).volume @ cells.weights
        self.depth, self.sections = DEPTH * section.half_gap, volumes / lengths[:, 0]
        # The liquid is slower in a taper and a reservoir, by as much as those are wider.
        self._slower = prism.narrowing[prism.slabs].mean(axis=1)[cells.layout.slab]
        at_end = cells.layout.slab[:, None] == len(prism.slabs) - 1
        self.frozen = has_frozen_end(case) * FROZEN * at_end
        self.devss = (DEVSS + self.frozen) * volumes[:, None] / lengths**2

        rim = shapely.multilinestrings(shapely.linestrings(section.points[section.walls]))
        x, to_wall = points[..., 0], shapely.distance(shapely.points(points[..., 1:]), rim)
        to_lip, to_surface = np.hypot(x, to_wall), np.hypot(np.minimum(x, 0), to_wall)
        lip = float(-prism.planes[prism.planes < 0][-1])
        coarse = min(lip / (plane.COARSE * self.depth), 1)
        around = plane.bell(to_lip, plane.AROUND * lip)
        skin = plane.bell(to_surface, max(plane.SKIN * self.depth, 1.5 * lip))
        self.solvent = np.maximum(coarse**0.5 * around, plane.SKIN_SOLVENT * coarse * skin)

        x, to_lip = x @ cells.weights, to_lip @ cells.weights
        walled = np.isin(section.cells[cells.layout.cell], section.rim).any(axis=(1, 2))
        on_wall = walled * (x < 0) * plane.bell(to_lip, plane.SEPARATION * self.depth)
        touching = walled * (np.abs(x) < lengths[:, 0])
        # A taper has edges at which the stress is singular too.
        tapers = np.ptp(prism.narrowing[prism.slabs], axis=1) > 1e-9
        on_taper = walled * tapers[cells.layout.slab]
        self._diffusion = plane.ON_WALL * on_wall + plane.AT_CORNER * (
            touching + ON_TAPER * on_taper
        )
        self._near = plane.bell(to_lip, plane.NEAR * lip)
        slender = lengths[:, 0] / (plane.SLENDER * lengths[:, 1:].min(axis=1))
        rate = plane.FILTER_RATE * np.clip(case.elasticity / (SLOW * self.depth), LEAST_FILTER, 1)
        self._filter = rate * np.maximum(slender * (x < 0), 1 + self.frozen[:, 0] ** 0.5)
        # A recoiling skin would wrinkle. Filtering across it alone costs little accuracy.
        self._skin_filter, self._thinnest = rate * slender * (x > 0), 1 + lengths[:, 1:].argmin(1)

    def of_conformation(self, diffusion: float, speed: float, velocity: np.ndarray) -> np.ndarray:
        """The cells' matrices of the modal filter and the diffusion, at this typical `speed`.

        They are affine in the size of the damping's `diffusion`.
        """
        upwind, weights = self._upwind, self._upwind.cells.weights
        unit = np.eye(len(weights))
        highest = weights[:, None] * (unit - np.linalg.multi_dot(list(unit - upwind.highest)))
        stagnant = plane.bell(
            np.linalg.norm(velocity, axis=-1) / self._slower[:, None], STAGNANT * speed
        )
        damped = diffusion * plane.DAMPED * (self._near[:, None] + stagnant)
        products = np.einsum("q,aqi,aqj->qij", weights, upwind.slopes, upwind.slopes)
        diffusing = np.tensordot(self._diffusion[:, None] + damped, products, 1)
        matrices = self._filter[:, None, None] * highest + diffusing
        across = weights[:, None] * upwind.highest[self._thinnest]
        matrices += self._skin_filter[:, None, None] * across
        return speed * (self._slower * self.sections)[:, None, None] * matrices
