"""The forces of surface tension at the two ends of a jet, on the nodes of its section."""

import numpy as np

from ....meshing.basis import differentiation
from ..surface.rigid_body_motion import in_space
from ..surface.shape import Shape


def end_pressure(shape: Shape, capillary: float) -> float:
    """The capillary pressure at the end of a jet that does not stretch."""
    outlet = shape.outlet
    return 1 / (2 * outlet.half_gap * capillary)


def pull_at_outlet(shape: Shape, capillary: float) -> np.ndarray:
    """The force of the rest of the jet on each node of the outlet."""
    outlet, motion = shape.outlet, shape.motion
    along = motion.velocity(in_space(outlet.points))
    force = outlet.lengths[:, None] / capillary * along / np.linalg.norm(along, axis=1)[:, None]
    force[:, 0] -= end_pressure(shape, capillary) * outlet.masses
    return force @ shape.frames[0][-1]


def pull_at_lip(shape: Shape, capillary: float) -> np.ndarray:
    """The line force that integration by parts leaves at the lip. The die must take it."""
    prism, die = shape.prism, shape.die
    first = prism.lip + prism.jet_slabs[0]
    leaving = np.tensordot(differentiation(len(first))[0], shape.points[first][:, die.rim], 1)
    outward = (leaving[:, 1:] * die.normals).sum(axis=1, keepdims=True)
    along, force = (
        np.hstack([leaving[:, :1], outward * die.normals]),
        np.zeros((len(die.points), 3)),
    )
    force[die.rim] = along / np.linalg.norm(along, axis=1, keepdims=True)
    return force * die.lengths[:, None] / capillary
