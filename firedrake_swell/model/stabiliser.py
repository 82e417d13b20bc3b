"""The weights of the stabilisation, for a viscoelastic flow or a temperature."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager

import numpy as np
import ufl

from ..meshing.basis import corners, dual_basis, reference_gradient, volume_element
from ..meshing.nearest import distance_to_nearest
from ..meshing.nodes import Function, Nodes
from ..meshing.patch import Patch
from ..physics.boundaries import Condition, FreeSurface, NoSlip, Slip
from ..physics.fluids import Fluid
from ..physics.fluids.viscoelastic import Viscoelastic
from ..physics.frame import Frame
from ..physics.numbers import Expr
from ..physics.stabilisation import CellWeights, Stabilisation
from .constants import named_constant

# All of these were set by trial on Giesekus and PTT swell, as the least that lets Newton's method
# go from one mesh to the next. A flow with no singular corner needs none of them.
# A tenth as much filtering hardly changes the swell.
FILTER_RATE = 0.3
# The diffusion on a wall, in the cells at a corner, and with damping.
ON_WALL, AT_CORNER, DAMPED = 0.003, 0.01, 0.02
# How far the damping's diffusion reaches, its solvent, and the diffusion beside a wall, in lengths
# of the wall's facet at a corner. The last is within a wedge whose angle has this sine.
NEAR, AROUND, BESIDE, WEDGE = 6, 7, 7, 0.7
# The flow can leave the wall ahead of a lip, by a distance that no mesh changes. That is the first,
# in depths. A wedge longer than the second would cost more accuracy than it is worth.
SEPARATION, WEDGE_LENGTH = 0.5, 0.012
# In the square-root form, the damping is for the eddy that a melt has ahead of the lip. Its solvent
# is whole at a corner with a facet of COARSE depths, and falls with the root of that. The skin,
# which is so many depths thick, gets the share SKIN_SOLVENT at most.
COARSE, SKIN, SKIN_SOLVENT = 0.1, 0.06, 0.3
# Along a die's wall, a slow mode has waves that grow at a share of the shear rate. So the filter of
# the square root acts as if no cell in the die were over so many times as long as it is thick.
SLENDER = 3


class Stabiliser:
    """The stabilising terms, for a flow `speed_up` times its inflow across the width `depth`.

    `corners` are the points on walls at which it is singular. The liquid counts as stagnant below
    `stagnant_share` of its typical speed. Set all four before a solve.
    """

    def __init__(self, nodes: Nodes, geometry: str, conditions: Mapping[int, Condition]) -> None:
        self._nodes, self._round = nodes, geometry == "round"
        self.speed_up, self.depth = 1.0, float(np.ptp(nodes.bounds, axis=0).min())
        self.stagnant_share = 0.0
        self._labels = [
            [label for label, given in conditions.items() if isinstance(given, kind)]
            for kind in (NoSlip | Slip, FreeSurface)
        ]
        self.corners = [
            point
            for wall in self._walls
            for surface in self._surfaces
            for point in wall.points[np.isin(wall.nodes, surface.nodes)]
        ]
        self._viscosity = named_constant("typical_viscosity", 1)
        self._speed = named_constant("typical_speed", 0)
        self._stagnant_speed = named_constant("stagnant_speed", 0)
        self._at_corners = named_constant("at_corners", 1)
        self._pseudo_viscosity = named_constant("pseudo_viscosity", 0)
        self._latest: tuple[list[Function], int, bool] | None = None  # of the last `terms`

    def terms(self, frame: Frame, damping: Expr, square_root: bool = False) -> Stabilisation:
        weights, size = self._weights(frame.run, square_root), self._nodes.dimension
        by_cell, around = fields = [self._nodes.function(frame.mesh, own) for own in weights]
        self._latest, cell = (fields, frame.run, square_root), list(by_cell)
        typical = self._viscosity, self._speed, self._stagnant_speed
        switches = damping, self._at_corners, self._pseudo_viscosity
        return Stabilisation(*typical, *switches, cell[:size], CellWeights(*cell[size:]), around)

    def follow_mesh(self) -> None:
        """Give the last `terms` the weights for the nodes, the corners and the depth as now."""
        if self._latest:
            fields, run, square_root = self._latest
            for field, values in zip(fields, self._weights(run, square_root), strict=True):
                self._nodes.fill(field, values)

    @property
    def _walls(self) -> list[Patch]:
        return [self._nodes.patches[label] for label in self._labels[0]]

    @property
    def _surfaces(self) -> list[Patch]:
        return [self._nodes.patches[label] for label in self._labels[1]]

    def _weights(self, run: int, square_root: bool) -> tuple[np.ndarray, np.ndarray]:
        """Those of each cell, and the damping's solvent by node. The flow is along `run`."""
        nodes, size = self._nodes, self._nodes.dimension
        self._facets = self._facets_at_corners()
        at, axes = corners(nodes.on_cells(nodes.points), size), tuple(range(1, size + 1))
        middles, edges = at.mean(axis=axes), [np.diff(at, axis=k).mean(axis=axes) for k in axes]
        volume = np.abs(volume_element(edges)) * (middles[:, 1] if self._round else 1)
        along_axes = [volume * (dual**2).sum(axis=-1) for dual in dual_basis(edges)]
        walls = [cell for wall in self._walls for cell in wall.cells - nodes.first_cell]
        on_wall = np.maximum(
            np.isin(np.arange(len(at)), walls)
            * self._nearness(middles, 0, SEPARATION * self.depth),
            self._beside_wall(middles)
            * self._nearness(middles, BESIDE, most=WEDGE_LENGTH * self.depth),
        )
        touching = self._nearness(at.reshape(-1, size), 1e-3).reshape(-1, 2**size).max(axis=1)
        length = np.abs(np.array(edges)[..., run]).max(axis=0)
        slender, local_speed = np.ones((2, len(at)))
        if square_root and size == 2:
            local_speed = self._local_speed(middles)
            slender = (middles[:, 0] < 0) * length**2 / np.abs(volume_element(edges))
        elif square_root:
            slender = self._between_walls(middles) * length / np.linalg.norm(edges, axis=-1).min(0)
        weights = CellWeights(
            section=volume / length,
            modal_filter=FILTER_RATE
            * bool(self.corners)
            * np.maximum(slender / SLENDER, 1)
            * local_speed,
            diffusion=ON_WALL * on_wall + AT_CORNER * touching.round(),
            damped_diffusion=DAMPED * self._nearness(middles, NEAR),
            stagnant_diffusion=DAMPED * bool(self.corners) * local_speed,
        )
        self._sections, columns = weights.section, np.column_stack([*along_axes, *weights])
        solvent = self._thinned_solvent() if square_root else self._nearness(nodes.points, AROUND)
        return np.expand_dims(columns, axes), solvent

    def cross_sections(self, frame: Frame) -> Expr:
        """Constant on each cell: a row for each of its axes, with the area across that."""
        nodes, size = self._nodes, self._nodes.dimension
        points, axes = nodes.on_cells(nodes.points), tuple(range(1, size + 1))
        edges = [along.mean(axis=axes) for along in reference_gradient(points)]
        radius = points[..., 1].mean(axis=axes) if self._round else 1
        areas = np.hstack(dual_basis(edges)) * (volume_element(edges) * radius)[:, None]
        entries = list(nodes.function(frame.mesh, np.expand_dims(areas, axes)))
        return ufl.as_matrix([entries[k * size : (k + 1) * size] for k in range(size)])

    @property
    def speed(self) -> float:
        """The typical speed, which is about the greatest."""
        return float(self._speed)

    @property
    def flux(self) -> np.ndarray:
        """The flow rate through each cell at the typical speed."""
        return self.speed * self._sections

    def follow(self, fluid: Fluid, given_velocity: np.ndarray) -> None:
        """Take the typical speed and viscosity from the flow.

        That at rest would lock a thinned one.
        """
        speed = self.speed_up * self._nodes.largest(given_velocity)
        self._speed.assign(speed)
        self._stagnant_speed.assign(self.stagnant_share * speed)
        if speed and isinstance(fluid, Viscoelastic):
            rate = np.array([speed / self.depth])
            self._viscosity.assign(float(fluid.simple_shear(rate).shear_stress[0] / rate[0]))

    @contextmanager
    def without_corners(self) -> Iterator[None]:
        self._at_corners.assign(0)
        try:
            yield
        finally:
            self._at_corners.assign(1)

    @contextmanager
    def in_pseudo_time(self, inverse_step: float) -> Iterator[None]:
        """Give the forms a pseudo-viscosity of so many times the typical one."""
        self._pseudo_viscosity.assign(inverse_step)
        try:
            yield
        finally:
            self._pseudo_viscosity.assign(0)

    def _local_speed(self, points: np.ndarray) -> np.ndarray:
        """Roughly the share of the typical speed at each point, which is less in a reservoir."""
        if not self.corners:
            return np.ones(len(points))
        wall = _points_of(self._walls)
        x, y = wall[np.argsort(-wall[:, 0])].T
        widest = np.maximum.accumulate(y)
        at_lip = np.interp(-max(corner[0] for corner in self.corners), -x, widest)
        widening = np.interp(-points[:, 0], -x, widest) / at_lip
        from_corner = distance_to_nearest(points, self.corners) / self.depth
        return np.maximum(np.minimum(widening, from_corner), 1) ** (-2 if self._round else -1)

    def _thinned_solvent(self) -> np.ndarray:
        """The damping's solvent by node, around the corners and in the skin."""
        points, sizes = self._nodes.points, self._facets
        solvent = np.zeros(len(points))
        for corner, size in zip(self.corners, sizes, strict=True):
            near = bell(np.linalg.norm(points - corner, axis=1), AROUND * size)
            solvent = np.maximum(solvent, min(size / (COARSE * self.depth), 1) ** 0.5 * near)
        if not (self._surfaces and self.corners):
            return solvent
        surface = _points_of(self._surfaces)
        near = bell(distance_to_nearest(points, surface), max(SKIN * self.depth, 1.5 * sizes[0]))
        return np.maximum(solvent, SKIN_SOLVENT * min(sizes[0] / (COARSE * self.depth), 1) * near)

    def _facets_at_corners(self) -> np.ndarray:
        """For each corner, how far the nearest facet of a wall reaches from the corners."""
        if not self.corners:
            return np.zeros(0)
        points = _points_of(self._walls)
        reaches = distance_to_nearest(points, self.corners)
        reaches = reaches.reshape(-1, self._walls[0].nodes[0].size)
        nearest = [np.linalg.norm(points - corner, axis=1).argmin() for corner in self.corners]
        return reaches.max(axis=1)[np.array(nearest) // reaches.shape[1]]

    def _beside_wall(self, points: np.ndarray) -> np.ndarray:
        """Whether each is in the wedge that a wall makes at a corner, where the flow may turn."""
        if not self.corners:
            return np.zeros(len(points), dtype=bool)
        wall = _points_of(self._walls)
        to_wall, to_corner = (distance_to_nearest(points, to) for to in (wall, self.corners))
        return np.asarray(to_wall < WEDGE * to_corner)

    def _between_walls(self, points: np.ndarray) -> np.ndarray:
        """Whether each is nearer to a wall than to a free surface, if those meet."""
        if not self.corners:
            return np.zeros(len(points), dtype=bool)
        both = (distance_to_nearest(points, _points_of(to)) for to in (self._walls, self._surfaces))
        return np.asarray(np.less(*both))

    def _nearness(
        self, points: np.ndarray, reach: float, least: float = 0.0, most: float = np.inf
    ) -> np.ndarray:
        """1 at a corner. It fades over `reach` facets, a distance held from `least` to `most`."""
        nearness = np.zeros(len(points))
        widths = np.clip(reach * self._facets, least, most)
        for corner, width in zip(self.corners, widths, strict=True):
            nearness = np.maximum(nearness, bell(np.linalg.norm(points - corner, axis=1), width))
        return nearness


def _points_of(patches: Sequence[Patch]) -> np.ndarray:
    return np.concatenate([patch.points.reshape(-1, patch.dimension) for patch in patches])


def bell(distances: np.ndarray, width: float) -> np.ndarray:
    return np.exp(-np.minimum((distances / width) ** 2, 100))
