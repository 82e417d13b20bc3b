"""Stabilisation of viscoelastic flow: DEVSS-G, a modal filter, and diffusion at corners.

All of it vanishes as the mesh is refined. DEVSS-G is discrete elastic-viscous stress splitting
with a projected velocity gradient.

That term and the filter act everywhere. Each is the square of what a projection on the cell leaves
out. A rule of n Gauss points is blind to just the polynomials of degree n, so that square is the
difference of two integrals. This holds only under a constant weight: with the radius or a curved
cell's area inside, the difference can be negative, and the flow unstable at any Weissenberg number.
So they are written on the reference cell, with weights that are worked out beforehand.

The other terms act near a singular corner, and shrink with the cells there. The square-root form,
which is taken to far higher stretches, has some more.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import ufl
from ufl.classes import Jacobian, JacobianDeterminant

from .equations import Flow
from .fluids.viscoelastic import in_square_root
from .frame import Frame
from .numbers import Expr, Form

DAMPING = "damping"
# Over the typical viscosity. They were set by trial, on melts and on single modes with no solvent.
ROOT_DEVSS, GRAD_DIV = 3, 3


class CellWeights(NamedTuple):
    """Weights that are constant on each cell. A diffusivity is over the speed and the size."""

    section: Expr  # the volume, over the length along the flow
    modal_filter: Expr  # in e-folds for each cell that is crossed
    diffusion: Expr
    damped_diffusion: Expr  # what each unit of damping adds
    stagnant_diffusion: Expr  # and what it adds where the liquid stagnates


@dataclass(frozen=True)
class Stabilisation:
    """The terms. `viscosity` and `speed` are typical of the flow.

    It counts as stagnant below `stagnant_speed`. `around` is 1 at a corner, and decays away from
    it. `at_corners` is 1, unless the error that the corners' terms make is being measured.
    `pseudo_viscosity` is zero, but in the Jacobian of a step in pseudo-time.
    """

    viscosity: Expr
    speed: Expr
    stagnant_speed: Expr
    damping: Expr
    at_corners: Expr
    pseudo_viscosity: Expr
    along_axes: Sequence[Expr]  # a cell's volume, over the square of its length along each
    cell: CellWeights
    around: Expr

    def of_velocity(self, flow: Flow) -> Form:
        """DEVSS-G: a viscosity on the part of the gradient that the conformation cannot represent.

        With damping, there is also some solvent around the corners.
        """
        frame, at_nodes = flow.frame, flow.frame.collocated
        solvent = self.at_corners * self.damping * self.around * self.viscosity
        strain, test = flow.gradient + flow.gradient.T, frame.velocity_gradient(flow.velocity_test)
        work, devss = solvent * frame.contracted(strain, test), self.viscosity
        if in_square_root(flow.fluid):
            # Across its stretch a polymer hardly resists the divergence that the pressure leaves.
            work += GRAD_DIV * self.viscosity * ufl.tr(flow.gradient) * ufl.tr(test)
            devss = ROOT_DEVSS * self.viscosity
        # On the reference mesh, so that the term has no derivative by the shape.
        radius = 1 + frame.roundness * (ufl.SpatialCoordinate(frame.mesh)[1] - 1)
        slopes = ufl.inner(ufl.grad(flow.velocity), ufl.grad(flow.velocity_test))
        return (
            devss_term(flow, self.along_axes, devss)
            + work * at_nodes.dx
            + self.pseudo_viscosity * self.viscosity * radius * slopes * at_nodes.plain("dx")
        )

    def of_conformation(self, flow: Flow, time: Expr) -> Form:
        """The modal filter, and diffusion within each cell near a corner.

        On the wall there, the singularity's oscillations reverse the shear. Nodes that the liquid
        hardly passes would then have no steady state by themselves.
        """
        frame, cell, fields = flow.frame, self.cell, (flow.memory, flow.memory_test)
        flux = time * self.speed * cell.section
        diffusion = cell.diffusion + self.damping * cell.damped_diffusion
        slopes = ufl.inner(*(_on_reference(field, frame) for field in fields))
        local = diffusion * flux * slopes
        if in_square_root(flow.fluid):
            slowness = ufl.dot(flow.velocity, flow.velocity) / (self.stagnant_speed**2 + 1e-300)
            local += self.damping * cell.stagnant_diffusion * ufl.exp(-slowness) * flux * slopes
        return highest_mode_part(
            cell.modal_filter * flux * ufl.inner(*fields), frame, frame.degree - 1
        ) + _mean(self.at_corners * local, frame, frame.degree)


def devss_term(flow: Flow, weights: Sequence[Expr], viscosity: Expr = 1) -> Form:
    """The DEVSS-G term. `weights` are a cell's volume over its squared length along each axis."""
    frame = flow.frame
    u, v = (_on_reference(field, frame) for field in (flow.velocity, flow.velocity_test))
    energy = sum(weight * ufl.dot(u[:, k], v[:, k]) for k, weight in enumerate(weights))
    return highest_mode_part(viscosity * energy, frame, frame.degree)


def _on_reference(field: Expr, frame: Frame) -> Expr:
    """The gradient along the cell's own axes."""
    return ufl.grad(field) * Jacobian(frame.mesh)


def _mean(value: Expr, frame: Frame, points: int) -> Form:
    """The mean over the reference cell, by the Gauss rule of so many `points` a side."""
    return value / abs(JacobianDeterminant(frame.mesh)) * frame.plain("dx", points)


def highest_mode_part(square: Expr, frame: Frame, points: int) -> Form:
    """The part of the integral of a `square` that the rule of so many `points` misses."""
    return _mean(square, frame, points + 1) - _mean(square, frame, points)
