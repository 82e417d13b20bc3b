"""The shape of a jet: where the nodes of its rim are, and the mesh that goes with that."""

import itertools
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from ...meshing.basis import differentiation, gauss, lagrange, lobatto, modes
from ...meshing.following import followed
from ...meshing.prism import Prism
from ...meshing.section import SectionMesh
from ...meshing.sliding import Slider
from .screw import STRAIGHT, Screw, in_space

# Of the speed along x, over that of the jet and the root of the lip's size, with which the speed on
# a straight lip goes too. By trial on a wedge of 30 degrees.
FLOOR = 0.4
SLIDING = 2.0  # in half-gaps; a judgement


@dataclass(frozen=True)
class Shape:
    """`rim` is [station from the lip on, node of the rim, yz], in the planes that `screw` carries.

    The prism's own section is the die's. If `inverse`, it is the extrudate's instead, and the land
    takes the shape of the lip.
    """

    prism: Prism
    rim: np.ndarray
    screw: Screw = STRAIGHT
    inverse: bool = False

    @staticmethod
    def straight(prism: Prism, inverse: bool = False) -> "Shape":
        rim = prism.section.points[prism.section.rim]
        count = len(prism.stations) - prism.lip
        return Shape(prism, np.tile(rim, (count, 1, 1)), STRAIGHT, inverse)

    def numbers(self) -> np.ndarray:
        return np.append(self.rim, self.screw.numbers())

    def with_numbers(self, numbers: np.ndarray) -> "Shape":
        rim, screw = np.split(numbers, [self.rim.size])
        return Shape(self.prism, rim.reshape(self.rim.shape), Screw.of(screw), self.inverse)

    @cached_property
    def across(self) -> np.ndarray:
        """Every node within its plane, by station. Each slab's mesh follows from the one before."""
        section, way = self.prism.section, -1 if self.inverse else 1
        rims, planes = self.rim[::way], [section.points]
        if self.inverse:
            planes = list(followed(section, rims[:1]))
        for first in range(1, len(rims), section.degree):
            planes.extend(followed(section.at(planes[-1]), rims[first : first + section.degree]))
        planes = planes[::way]
        return np.array(planes[:1] * self.prism.lip + planes)

    @cached_property
    def frames(self) -> tuple[np.ndarray, np.ndarray]:
        """By station: the plane's axes as rows, and its origin."""
        x = self.prism.stations
        axes, origins = self.screw.frames(np.maximum(x, 0))
        origins[:, 0] += np.minimum(x, 0)
        return axes, origins

    @cached_property
    def points(self) -> np.ndarray:
        """By station."""
        axes, origins = self.frames
        return in_space(self.across) @ axes + origins[:, None]

    @cached_property
    def die(self) -> SectionMesh:
        return self.prism.section.at(self.across[0]) if self.inverse else self.prism.section

    @cached_property
    def outlet(self) -> SectionMesh:
        return self.prism.section.at(self.across[-1])

    @cached_property
    def extrudate(self) -> SectionMesh:
        """The section at the outlet, square to the flow."""
        return self.outlet.at(self.screw.cut_square(self.outlet))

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
        advancing = self.screw.velocity(in_space(jet))[:, section.cells, 0]
        faults = np.argwhere(~(np.minimum(areas, advancing) > 0))
        if not len(faults):
            return None
        station, *node = faults[-1 if self.inverse else 0]
        return prism.points[prism.lip + station, section.cells[*node]]

    def far_motion(self, velocity: np.ndarray) -> Screw:
        """The rigid motion that is nearest, at the outlet, to a `velocity` laid out like `rim`."""
        section = self.prism.section
        at, weights = self.points[-1, section.rim], section.lengths[section.rim]
        return Screw.fitted(at, velocity[-1], weights, section.mirrors)

    def along_paths(self, velocity: np.ndarray, gap: float, share: float, bends: bool) -> "Shape":
        """The shape whose rim follows the `velocity` on this one's, or a `share` of its drift.

        What the velocity has beyond its far motion goes along with each plane, to that one's new
        place. Unless the jet `bends`, its planes stay square to x.
        """
        prism, section = self.prism, self.prism.section
        far = self.far_motion(velocity)
        screw = Screw.of(far.numbers() * [1, 1, 1, bends, bends])
        velocity = velocity - far.velocity(self.points[prism.lip :, section.rim])
        velocity = velocity @ self.frames[0][prism.lip :].swapaxes(1, 2) + far.velocity(
            in_space(self.rim)
        )
        slabs = prism.slabs[prism.planes[:-1] >= 0] - prism.lip
        x = prism.stations[prism.lip :]
        # At a corner of the lip the speed all but vanishes, and a path could go anywhere.
        floor = (
            FLOOR
            * np.sqrt(x[section.degree] / gap)
            * abs(far.drift[0])
            / (1 + x[slabs[:, 0]] / gap)
        )

        count, nodes = section.degree, lobatto(section.degree + 1)[0]
        points, rule = gauss(count + 2)
        flow, frame = (
            np.einsum("qk,skna->snqa", lagrange(nodes, points), values[slabs])
            for values in (velocity, screw.velocity(in_space(self.rim)))
        )
        speed = (flow[..., :1] ** 4 + floor[:, None, None, None] ** 4) ** 0.25
        drift = flow[..., 1:] * frame[..., :1] - frame[..., 1:] * speed
        # Tested with the slopes of the basis, which is stable whichever end is pinned.
        tests = modes(count, points)
        weighed = (rule[:, None] * tests).T
        slopes = np.linalg.solve(weighed @ (speed * tests), weighed @ drift)
        way, slider = -1 if self.inverse else 1, Slider(section, SLIDING * gap)
        rims, free = [section.points[section.rim]], ~section.on_mirror[section.rim]
        if self.inverse:  # the target is square to the flow, and the outlet may not be
            rims[0] = rims[0] + self.rim[-1] - self.extrudate.points[section.rim]
        for slope, length in list(zip(slopes, np.ptp(x[slabs], axis=1), strict=True))[::way]:
            rate = partial(_polynomial, share * length * slope * free[:, None])
            for start, end in itertools.pairwise(nodes[::way]):
                rims.append(slider.moved(rims[-1], rate, start, end))
        return Shape(prism, np.array(rims[::way]), Screw.of(share * screw.numbers()), self.inverse)

    def damped(self, steps: np.ndarray, velocity: np.ndarray, tension: float) -> np.ndarray:
        """The rim's part of `steps`, less the ripples that `tension` would level as they travel.

        A ripple of the wavenumber k decays at the rate k tension/2, for a viscosity of 1.
        """
        steps = steps[: self.rim.size].reshape(self.rim.shape)
        if not tension:
            return steps
        x, smoothed = self.prism.stations[self.prism.lip :], steps.copy()
        for k in range(1, len(x)):
            section = self.prism.section.at(self.across[self.prism.lip + k])
            normals, wavenumbers, ripples = section.ripples()
            lengths = section.lengths[section.rim]
            change = smoothed[k - 1] + steps[k] - steps[k - 1]
            outward = (change * normals).sum(axis=-1)
            time = (x[k] - x[k - 1]) / (
                np.linalg.norm(velocity[k], axis=1) @ lengths / lengths.sum()
            )
            left = 1 / (1 + tension / 2 * time * wavenumbers)
            kept = ripples @ (left * (ripples.T @ (lengths * outward)))
            smoothed[k] = change + (kept - outward)[:, None] * normals
        smoothed -= smoothed[-1] - steps[-1] if self.inverse else 0
        return smoothed * ~self.prism.section.on_mirror[self.prism.section.rim]

    def on(self, prism: Prism) -> "Shape":
        """The same shape on another mesh."""
        old, section = self.prism, prism.section
        moves = old.by_slab(self.across - old.section.points)
        pinned = section.points[section.rim]
        moves = old.sampled(moves, prism.stations[prism.lip :], pinned)
        moves = (moves - (0 if self.inverse else moves[0])) * ~section.on_mirror[section.rim]
        return Shape(prism, pinned + moves, self.screw, self.inverse)


def _polynomial(coefficients: np.ndarray, at: float) -> np.ndarray:
    return modes(coefficients.shape[1], np.array(at))[0] @ coefficients
