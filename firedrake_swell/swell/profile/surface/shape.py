"""The shape of a jet: where the nodes of its rim are, and the mesh that goes with that."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ....meshing.basis import differentiation, gauss, lagrange, lobatto
from ....meshing.prisms.prism import Prism
from ....meshing.prisms.section import SectionMesh
from .rigid_body_motion import STRAIGHT, RigidMotion, in_space


@dataclass(frozen=True)
class Shape:
    """A jet's shape. `rim` is [station from the lip on, node of the rim, yz].

    It is given in planes that the rigid `motion` carries along. The prism's own section is the
    die's. If `inverse`, it is the extrudate's instead, and the land takes the shape of the lip.
    """

    prism: Prism
    rim: np.ndarray
    motion: RigidMotion = STRAIGHT
    inverse: bool = False

    @staticmethod
    def straight(prism: Prism, inverse: bool = False) -> "Shape":
        rim = prism.section.points[prism.section.rim]
        count = len(prism.stations) - prism.lip
        return Shape(prism, np.tile(rim, (count, 1, 1)), STRAIGHT, inverse)

    def numbers(self) -> np.ndarray:
        return np.append(self.rim, self.motion.numbers())

    def with_numbers(self, numbers: np.ndarray) -> "Shape":
        rim, motion = np.split(numbers, [self.rim.size])
        return Shape(self.prism, rim.reshape(self.rim.shape), RigidMotion.of(motion), self.inverse)

    @cached_property
    def across(self) -> np.ndarray:
        """Every node within its plane, by station. Each plane's mesh follows the one before."""
        mesh, way, planes = self.prism.section, -1 if self.inverse else 1, []
        for rim in self.rim[::way]:
            if not np.array_equal(rim, mesh.points[mesh.rim]):
                mesh = self.prism.elastic_motion.moved(mesh, rim)
            planes.append(mesh.points)
        planes = planes[::way]
        return np.array(planes[:1] * self.prism.lip + planes)

    @cached_property
    def frames(self) -> tuple[np.ndarray, np.ndarray]:
        """The frame of each station's plane: its axes as rows, and its origin."""
        x = self.prism.stations
        axes, origins = self.motion.frames(np.maximum(x, 0))
        origins[:, 0] += np.minimum(x, 0)
        return axes, origins

    @cached_property
    def points(self) -> np.ndarray:
        """Every node in space, by station."""
        axes, origins = self.frames
        return self.prism.offset(in_space(self.across) @ axes + origins[:, None])

    @cached_property
    def surface(self) -> np.ndarray:
        """The nodes of `rim` in space."""
        axes, origins = (own[self.prism.lip :] for own in self.frames)
        return in_space(self.rim) @ axes + origins[:, None]

    @cached_property
    def die(self) -> SectionMesh:
        return self.prism.section.at(self.across[0]) if self.inverse else self.prism.section

    @cached_property
    def inlet(self) -> SectionMesh:
        offsets = self.prism.offsets
        return self.die if offsets is None else self.die.at(self.die.points + offsets[0, :, 1:])

    @cached_property
    def outlet(self) -> SectionMesh:
        return self.prism.section.at(self.across[-1])

    @cached_property
    def extrudate(self) -> SectionMesh:
        """The section at the outlet, square to the flow."""
        return self.outlet.at(self.motion.cut_square(self.outlet))

    def slowest(self) -> tuple[float, int]:
        """The least speed along x that its motion gives to the outlet's rim, and that node."""
        speeds = self.motion.velocity(in_space(self.rim[-1]))[:, 0]
        return float(speeds.min()), int(self.prism.section.rim[speeds.argmin()])

    def tangled_at(self) -> np.ndarray | None:
        """A place, as (x, y, z) of the prism, at which a cell is inside out."""
        prism, section = self.prism, self.prism.section
        if not np.isfinite(self.numbers()).all():
            return np.zeros(3)
        values = lagrange(lobatto(section.degree + 1)[0], gauss(section.degree + 1)[0])
        slopes = values @ differentiation(section.degree + 1)
        jet = self.across[prism.lip :]
        nodes = (jet @ [1, 1j])[:, section.cells]
        areas = ((slopes @ nodes @ values.T).conj() * (values @ nodes @ slopes.T)).imag
        advancing = self.motion.velocity(in_space(jet))[:, section.cells, 0]
        faults = np.argwhere(~(np.minimum(areas, advancing) > 0))
        if not len(faults):
            return None
        station, *node = faults[-1 if self.inverse else 0]
        return prism.points[prism.lip + station, section.cells[*node]]

    def far_motion(self, velocity: np.ndarray) -> RigidMotion:
        """The rigid motion that is nearest, at the outlet, to a `velocity` laid out like `rim`."""
        section = self.prism.section
        at, weights = self.surface[-1], section.lengths[section.rim]
        return RigidMotion.fitted(at, velocity[-1], weights, section.mirrors)

    def carried_by(self, motion: RigidMotion) -> "Shape":
        """The same surface, to first order, in the planes of another `motion`."""
        prism, surface = self.prism, self.surface
        axes, origins = (own[prism.lip :] for own in replace(self, motion=motion).frames)
        along = np.gradient(surface, prism.stations[prism.lip :], axis=0) @ axes.swapaxes(1, 2)
        at = (surface - origins[:, None]) @ axes.swapaxes(1, 2)
        rim = (at - at[..., :1] / along[..., :1] * along)[..., 1:]
        return replace(self, rim=rim * ~prism.section.on_mirror[prism.section.rim], motion=motion)

    def on(self, prism: Prism) -> "Shape":
        """The same shape on another mesh."""
        old, section = self.prism, prism.section
        moves = old.by_slab(self.across - old.section.points)
        pinned = section.points[section.rim]
        moves = old.sampled(moves, prism.stations[prism.lip :], pinned)
        moves = (moves - (0 if self.inverse else moves[0])) * ~section.on_mirror[section.rim]
        return Shape(prism, pinned + moves, self.motion, self.inverse)
