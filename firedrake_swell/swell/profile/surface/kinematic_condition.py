"""The kinematic condition, by the streamline method: u_x dd/dx = (u_y, u_z) on the rim."""

import itertools
from collections.abc import Callable
from functools import partial

import numpy as np

from ....meshing.basis import differentiation, gauss, lagrange, lobatto, modes
from ....meshing.prisms.rim_sliding import RimSlider, kinks
from .rigid_body_motion import RigidMotion, in_space
from .semi_implicit_tension import tension_filter
from .shape import Shape

# Under the speed along x, which all but vanishes at a corner of the lip. It is over the jet's speed
# and the root of the lip's size, as the speed at a straight lip is. By trial on a sharp wedge.
FLOOR = 0.4
SLIDING = 2.0  # its reach, in half-gaps; a judgement


class Streamlines:
    """The paths of the liquid on the rim of a `shape`, for the `velocity` there.

    Only a `share` of their drift counts. Unless the jet `bends`, its planes stay square to x. What
    the velocity has beyond its far motion goes along with each plane, to that one's new place.
    `slid` is how far the shape's nodes have slid along the rim, from station to station.
    They are followed for a step of pseudo-time, in which the liquid is to `travel` so far. Their
    slope levels off at `steepest`, since planes of nodes cannot follow a surface that overhangs.
    A corner has the floor of a lip that is at least `corner_lip` half-gaps in size.
    """

    def __init__(
        self,
        shape: Shape,
        velocity: np.ndarray,
        gap: float,
        share: float,
        bends: bool,
        slid: np.ndarray | float = 0.0,
        travel: float = np.inf,
        steepest: float = np.inf,
        corner_lip: float = 0.0,
    ) -> None:
        prism = shape.prism
        self.shape, self._gap, self._share, self._steepest = shape, gap, share, steepest
        far, self._corner_lip = shape.far_motion(velocity), corner_lip
        self._motion = RigidMotion.of(far.numbers() * [1, 1, 1, bends, bends])
        self._speed, self._axes = abs(far.drift[0]), shape.frames[0][prism.lip :]
        self._in_planes = velocity @ self._axes.swapaxes(1, 2)
        beyond = velocity - far.velocity(shape.surface)
        self._carried = beyond @ self._axes.swapaxes(1, 2) + far.velocity(in_space(shape.rim))
        self._slid, self.damping = slid, np.diff(prism.stations[prism.lip :]) / travel

    def followed(self, tension: float) -> tuple[Shape, np.ndarray]:
        """The shape that they give, and how its nodes slid. `tension` is over the viscosity."""
        shape, section = self.shape, self.shape.prism.section
        rises = self._rises(self._carried, self._motion)
        if self.damping.any():
            rises -= self.damping[:, None, None] * accumulated(self.misses(), self.damping)[1:]
        if tension:
            rises += tension_filter(shape, rises, self._carried, tension)
        rises *= ~section.on_mirror[section.rim]
        rim = _marched(shape, rises, RimSlider(section, SLIDING * self._gap))
        motion = RigidMotion.of(self._share * self._motion.numbers())
        return Shape(shape.prism, rim, motion, shape.inverse), np.diff(rim, axis=0) - rises

    def linearised(self) -> tuple[np.ndarray, Callable[[np.ndarray], np.ndarray]]:
        """Newton's step for the rim in its present planes, and its derivative by the velocity."""
        shape, prism, section = self.shape, self.shape.prism, self.shape.prism.section
        free, slider = ~section.on_mirror[section.rim], RimSlider(section, SLIDING * self._gap)
        step = _marched(shape, self._rises(self._in_planes, self._present) * free, slider)
        responses, slid = self.responses(), slider.linearised(shape.rim[1:])

        def summed(rises: np.ndarray) -> np.ndarray:
            if shape.inverse:
                return -accumulated(rises[::-1], self.damping[::-1])[::-1]
            return accumulated(rises, self.damping)

        def moved(velocity: np.ndarray) -> np.ndarray:
            rises = np.einsum("snkcbd,sbnd->sknc", responses, velocity[prism.jet_slabs])
            return summed(slid(rises.reshape(-1, *free.shape) * free))

        step -= shape.rim
        return summed(np.diff(step, axis=0)) + step[-1] * shape.inverse, moved

    def misses(self) -> np.ndarray:
        """How much further than the rim they go from station to station, in the present planes."""
        section, rises = self.shape.prism.section, self._rises(self._in_planes, self._present)
        return (
            rises * ~section.on_mirror[section.rim] + self._slid - np.diff(self.shape.rim, axis=0)
        )

    def responses(self) -> np.ndarray:
        """The derivative of `misses`: [slab, node, rise, yz] by the velocity [station, xyz]."""
        prism, count = self.shape.prism, self.shape.prism.section.degree
        flow, frame, onward = self._at_points(self._in_planes, self._present)
        values = lagrange(lobatto(count + 1)[0], gauss(count + 2)[0])
        integrate = self._integration(onward)
        # The rim's own slope stands in for that of the streamlines.
        slopes = np.einsum(
            "qk,skna->snqa", values @ differentiation(count + 1), self.shape.rim[prism.jet_slabs]
        )
        slopes /= self._lengths[:, None, None, None] * self._share
        along, across = np.split(self._parts_of_speed(flow) / onward, 2, axis=-1)
        sideways = across**2 * flow[..., 1:] / onward / self._steepest**2
        hastening = np.concatenate([along**3, sideways], axis=-1)
        local = frame[..., :1, None] * np.eye(3)[1:]
        local -= (frame[..., 1:] + slopes)[..., None] * hastening[..., None, :]
        axes = self._axes[prism.jet_slabs]
        return np.einsum(
            "snkq,snqce,qb,sbed->snkcbd", integrate, local, values, axes, optimize=True
        )

    @property
    def _present(self) -> RigidMotion:
        return RigidMotion.of(self.shape.motion.numbers() / self._share)

    @property
    def _lengths(self) -> np.ndarray:
        prism = self.shape.prism
        return np.diff(prism.planes[prism.planes >= 0])

    def _rises(self, velocity: np.ndarray, motion: RigidMotion) -> np.ndarray:
        """How far the liquid at each node drifts from one station to the next."""
        flow, frame, onward = self._at_points(velocity, motion)
        drift = flow[..., 1:] * frame[..., :1] - frame[..., 1:] * onward
        rises = (self._integration(onward) @ drift).swapaxes(1, 2)
        return rises.reshape(-1, *self.shape.rim.shape[1:])

    def _at_points(self, velocity: np.ndarray, motion: RigidMotion) -> tuple[np.ndarray, ...]:
        """The liquid's velocity, the planes', and the speed along x, as [slab, node, point]."""
        prism, count, gap = self.shape.prism, self.shape.prism.section.degree, self._gap
        x, slabs = prism.stations[prism.lip :], prism.jet_slabs
        values = lagrange(lobatto(count + 1)[0], gauss(count + 2)[0])
        flow, frame = (
            np.einsum("qk,skna->snqa", values, own[slabs])
            for own in (velocity, motion.velocity(in_space(self.shape.rim)))
        )
        lip = np.maximum(x[count] / gap, self._corner_lip * kinks(prism.section))
        floor = FLOOR * np.sqrt(lip) * self._speed / (1 + x[slabs[:, :1]] / gap)
        powers = (self._parts_of_speed(flow) ** 4).sum(axis=-1, keepdims=True)
        return flow, frame, (powers + floor[..., None, None] ** 4) ** 0.25

    def _parts_of_speed(self, flow: np.ndarray) -> np.ndarray:
        """The speed along x, and the least that the `steepest` slope allows for it."""
        across = np.linalg.norm(flow[..., 1:], axis=-1) / self._steepest
        along = flow[..., 0] if np.isinf(self._steepest) else np.maximum(flow[..., 0], 0)
        return np.stack([along, across], axis=-1)

    def _integration(self, onward: np.ndarray) -> np.ndarray:
        """The matrices [slab, node] from the drift at a slab's points to its rises."""
        count = self.shape.prism.section.degree
        points, weights = gauss(count + 2)
        # Tested with the slopes of the basis, which is stable whichever end is pinned.
        tests = modes(count, points)
        weighed = (weights[:, None] * tests).T
        slopes = np.linalg.solve(weighed @ (onward * tests), weighed[None, None])
        return self._share * self._lengths[:, None, None, None] * _integrals(count) @ slopes


def accumulated(rises: np.ndarray, damping: np.ndarray) -> np.ndarray:
    """The displacements at the stations that these `rises` give in a step of pseudo-time."""
    moves = np.zeros((len(rises) + 1, *rises.shape[1:]))
    for k, (rise, loss) in enumerate(zip(rises, damping, strict=True)):
        moves[k + 1] = (moves[k] + rise) / (1 + loss)
    return moves


def _integrals(count: int) -> np.ndarray:
    """The integrals of each Legendre polynomial, from each node of a slab to the next."""
    values = modes(count, lobatto(count + 1)[0])
    return np.diff(np.linalg.lstsq(differentiation(count + 1)[:, 1:], values)[0], axis=0, prepend=0)


def _marched(shape: Shape, rises: np.ndarray, slider: RimSlider) -> np.ndarray:
    """The rim, integrated from the end that is pinned."""
    section, way = shape.prism.section, -1 if shape.inverse else 1
    count, rims = section.degree, [section.points[section.rim]]
    if shape.inverse:  # the target is square to the flow, and the outlet may not be
        rims[0] = rims[0] + shape.rim[-1] - shape.extrudate.points[section.rim]
    for slab in rises.reshape(-1, count, *rises.shape[1:])[::way]:
        rate = partial(_polynomial, np.tensordot(np.linalg.inv(_integrals(count)), slab, 1))
        for start, end in itertools.pairwise(lobatto(count + 1)[0][::way]):
            rims.append(slider.moved(rims[-1], rate, start, end))
    return np.array(rims[::way])


def _polynomial(coefficients: np.ndarray, at: float) -> np.ndarray:
    return np.polynomial.legendre.legval(2 * at - 1, coefficients)
