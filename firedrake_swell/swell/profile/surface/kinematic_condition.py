"""The kinematic condition, by the streamline method: u_x dd/dx = (u_y, u_z) on the rim."""

import itertools
from functools import partial

import numpy as np

from ....meshing.basis import differentiation, gauss, lagrange, lobatto, modes
from ....meshing.prisms.rim_sliding import RimSlider
from .rigid_body_motion import RigidMotion, in_space
from .semi_implicit_tension import tension_filter
from .shape import Shape

# Under the speed along x, which all but vanishes at a corner of the lip. It is over the jet's speed
# and the root of the lip's size, as the speed at a straight lip is. By trial on a sharp wedge.
FLOOR = 0.4
SLIDING = 2.0  # its reach, in half-gaps; a judgement


def shape_along_streamlines(
    shape: Shape, velocity: np.ndarray, gap: float, share: float, bends: bool, tension: float
) -> Shape:
    """The shape whose rim follows the `velocity` on that of `shape`, or a `share` of its drift.

    What the velocity has beyond its far motion goes along with each plane, to that one's new
    place. Unless the jet `bends`, its planes stay square to x. `tension` is over the viscosity.
    """
    prism, section = shape.prism, shape.prism.section
    far = shape.far_motion(velocity)
    motion = RigidMotion.of(far.numbers() * [1, 1, 1, bends, bends])
    beyond = velocity - far.velocity(shape.points[prism.lip :, section.rim])
    velocity = beyond @ shape.frames[0][prism.lip :].swapaxes(1, 2) + far.velocity(
        in_space(shape.rim)
    )
    rises = share * _rises(shape, velocity, motion, abs(far.drift[0]), gap)
    if tension:
        rises += tension_filter(shape, rises, velocity, tension)
    rim = _marched(
        shape, rises * ~section.on_mirror[section.rim], RimSlider(section, SLIDING * gap)
    )
    return Shape(prism, rim, RigidMotion.of(share * motion.numbers()), shape.inverse)


def _rises(
    shape: Shape, velocity: np.ndarray, motion: RigidMotion, speed: float, gap: float
) -> np.ndarray:
    """How far the liquid at each node drifts from one station to the next."""
    prism, count = shape.prism, shape.prism.section.degree
    x, slabs = prism.stations[prism.lip :], prism.jet_slabs
    nodes, (points, weights) = lobatto(count + 1)[0], gauss(count + 2)
    flow, frame = (
        np.einsum("qk,skna->snqa", lagrange(nodes, points), values[slabs])
        for values in (velocity, motion.velocity(in_space(shape.rim)))
    )
    floor = FLOOR * np.sqrt(x[count] / gap) * speed / (1 + x[slabs[:, 0]] / gap)
    onward = (flow[..., :1] ** 4 + floor[:, None, None, None] ** 4) ** 0.25
    drift = flow[..., 1:] * frame[..., :1] - frame[..., 1:] * onward
    # Tested with the slopes of the basis, which is stable whichever end is pinned.
    tests = modes(count, points)
    weighed = (weights[:, None] * tests).T
    slopes = np.linalg.solve(weighed @ (onward * tests), weighed @ drift)
    rises = np.einsum("km,snma,s->skna", _integrals(count), slopes, np.ptp(x[slabs], axis=1))
    return rises.reshape(-1, *shape.rim.shape[1:])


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
