"""What keeps a flow with a memory stable, even without solvent. All of it vanishes on convergence.

Two terms act everywhere. Each is the square of what a projection on the cell leaves out, as in
DEVSS-G. A rule of n Gauss points is blind to just the polynomials of degree n, so that square is
the difference of two integrals. This holds only under a constant weight: with the radius or a
curved cell's area inside, the difference can be negative, and the flow unstable at any Weissenberg
number. So they are written on the reference cell, with weights that are worked out beforehand.

The rest act near a singular corner, and shrink with the cells there.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import ufl
from ufl.classes import Jacobian, JacobianDeterminant

from .equations import Flow
from .frame import Frame
from .numbers import Expr, Form

DAMPING = "damping"


class CellWeights(NamedTuple):
    """Constant on each cell. A spreading is a diffusivity, over the speed and the cell's size."""

    along_i: Expr  # the volume, over the square of the length along that axis
    along_j: Expr
    section: Expr  # the volume, over the length along the flow
    fading: Expr  # in e-folds for each cell that is crossed
    spreading: Expr
    damped_spreading: Expr  # what each unit of damping adds


@dataclass(frozen=True)
class Stabilisation:
    """`viscosity` and `speed` are typical of the flow. `around` is 1 at a corner, and fades away.

    `at_corners` is 1, unless the error that the corners' terms make is being measured.
    """

    viscosity: Expr
    speed: Expr
    damping: Expr
    at_corners: Expr
    cell: CellWeights
    around: Expr

    def of_velocity(self, flow: Flow) -> Form:
        """A viscosity on the part of the gradient that the memory's nodes cannot see.

        With damping, there is also some solvent around the corners.
        """
        frame, at_nodes = flow.frame, flow.frame.collocated
        solvent = self.at_corners * self.damping * self.around * self.viscosity
        strain, test = flow.gradient + flow.gradient.T, frame.velocity_gradient(flow.velocity_test)
        return (
            unseen_gradient(flow, self.cell[:2], self.viscosity)
            + solvent * frame.contracted(strain, test) * at_nodes.dx
        )

    def of_memory(self, flow: Flow, time: Expr) -> Form:
        """Its highest polynomials fade, and near a corner it spreads within a cell.

        On the wall there, the singularity's wiggles turn the shear round. Nodes that the liquid
        hardly passes would then have no steady state by themselves.
        """
        frame, cell, fields = flow.frame, self.cell, (flow.memory, flow.memory_test)
        flux = time * self.speed * cell.section
        spreading = cell.spreading + self.damping * cell.damped_spreading
        slopes = ufl.inner(*(_on_reference(field, frame) for field in fields))
        return unseen(cell.fading * flux * ufl.inner(*fields), frame, frame.degree - 1) + _mean(
            self.at_corners * spreading * flux * slopes, frame, frame.degree
        )


def unseen_gradient(flow: Flow, weights: Sequence[Expr], viscosity: Expr = 1) -> Form:
    """`weights` are a cell's volume, over the square of its length along each axis."""
    frame = flow.frame
    u, v = (_on_reference(field, frame) for field in (flow.velocity, flow.velocity_test))
    energy = sum(weight * ufl.dot(u[:, k], v[:, k]) for k, weight in enumerate(weights))
    return unseen(viscosity * energy, frame, frame.degree)


def _on_reference(field: Expr, frame: Frame) -> Expr:
    """The gradient along the cell's own axes."""
    return ufl.grad(field) * Jacobian(frame.mesh)


def _mean(value: Expr, frame: Frame, points: int) -> Form:
    """Over the reference cell, by the rule of so many points a side."""
    return value / abs(JacobianDeterminant(frame.mesh)) * frame.plain("dx", points)


def unseen(square: Expr, frame: Frame, points: int) -> Form:
    """What that rule misses."""
    return _mean(square, frame, points + 1) - _mean(square, frame, points)
