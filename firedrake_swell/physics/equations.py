"""The weak forms of the ALE Navier-Stokes, kinematic and mesh equations, for every solver."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import ufl

from .._released import forward
from .fluids import Fluid
from .frame import Frame, components
from .numbers import Expr, Form

# How much more firmly an outlet's nodes keep their proportions than they follow the interior.
# Any large number serves: its inverse is the error in those proportions.
OUTLET_STIFFNESS = 1e5
# The mesh equation's conductivity across the directions of motion, over that along them. It is a
# judgement, and shapes only the cells: the converged flow does not depend on it.
SIDEWAYS = 0.01


class Carried(NamedTuple):
    """A carried field, its test function, and the values with which it enters if discontinuous."""

    value: Expr
    test: Expr
    entering: Expr


@dataclass
class Flow:
    """The symbols from which terms of the residual are written.

    `memory` is the log-conformation. `carried` has every field beyond the velocity and the
    pressure, that one included. `shift` is the factor by which the temperature multiplies the
    fluid's viscosities and times.
    """

    frame: Frame
    fluid: Fluid
    velocity: Expr
    pressure: Expr
    memory: Expr
    velocity_test: Expr
    pressure_test: Expr
    memory_test: Expr
    inflow_memory: Expr
    time: Expr
    carried: Mapping[str, Carried] = field(default_factory=dict)
    shift: Expr = 1

    @cached_property
    def gradient(self) -> Expr:
        return self.frame.velocity_gradient(self.velocity)

    @cached_property
    def stress(self) -> Expr:
        """The stress without the pressure."""
        return self.fluid.stress(self.felt_gradient, self.memory)

    @cached_property
    def felt_gradient(self) -> Expr:
        """The velocity gradient times the `shift`, which is what the fluid's law is given."""
        return self.gradient if isinstance(self.shift, int) else self.shift * self.gradient

    @property
    def stiffness(self) -> Expr:
        """The fluid's `stiffness`, at its temperature."""
        return self.shift * self.fluid.stiffness(self.felt_gradient)

    def traction(self, stress: Expr) -> Expr:
        """The force per area of a 3 x 3 stress on a facet."""
        n, axes = self.frame.normal, range(self.frame.dimension)
        return ufl.as_vector([sum(stress[i, j] * n[j] for j in axes) for i in axes])


@dataclass(frozen=True)
class Motion:
    """The ALE terms, which turn a time derivative at a mesh node into a material one.

    `convecting` is the liquid's velocity relative to the mesh in the momentum equation, where the
    paper lags it; `carrying` is the same for the carried fields. `rates` has their rates of change
    at a node, by name; that of the conformation may come as `memory_rate` instead.
    """

    convecting: Expr
    carrying: Expr
    acceleration: Expr = None
    memory_rate: Expr = None
    rates: Mapping[str, Expr] = field(default_factory=dict)


def navier_stokes(
    flow: Flow, motion: Motion, density: Expr, body_force: Expr, stressed: bool = True
) -> Form:
    """density (du/dt + (u - w).grad u) = div(stress) - grad p + f, and div u = 0.

    Unless `stressed`, the stress is left to `collocated_stress`.
    """
    frame, test = flow.frame, flow.velocity_test
    inertia = frame.grad(flow.velocity) * motion.convecting
    if motion.acceleration is not None:
        inertia += motion.acceleration
    test_gradient = frame.velocity_gradient(test)
    return (
        ufl.dot(density * inertia - body_force, test)
        + (frame.contracted(flow.stress, test_gradient) if stressed else 0)
        - flow.pressure * ufl.tr(test_gradient)
        - flow.pressure_test * ufl.tr(flow.gradient)
    ) * frame.dx


def collocated_stress(flow: Flow) -> Form:
    """The stress's term in the momentum equation, integrated at the conformation's nodes."""
    frame = flow.frame.collocated
    return frame.contracted(flow.stress, frame.velocity_gradient(flow.velocity_test)) * frame.dx


def kinematic(
    frame: Frame, velocity: Expr, rise: Expr, test: Expr, label: int, pinned: Expr = None
) -> Form:
    """The kinematic condition, with SUPG, for nodes that move at `rise`.

    With one direction it is w.n = u.n. With two, the nodes keep to path lines, which needs no
    normal, and so carries a corner along as a corner. Either is an advection equation. Without the
    streamline weight on the test function, a sawtooth grows from the lip and spoils the swell
    without any other sign.

    A pinned node has no equation, and so leaks. Given a field that is 1 at the `pinned` nodes, the
    rest of their facets take on their share, and no volume is lost.
    """
    if len(frame.directions) == 1:
        normal = frame.surface_normal
        facing = ufl.dot(normal, frame.heading) if frame.spines else normal[frame.directions[0]]
        misses = [rise * facing - ufl.dot(velocity, normal)]
    else:
        drift = velocity - velocity[frame.run] / frame.tangent[frame.run] * frame.tangent
        misses = [rise[k] - drift[axis] for k, axis in enumerate(frame.directions)]

    def weighted(part: Expr) -> Expr:
        return part + frame.streamwise(part) / (2 * frame.degree)

    weights = [weighted(part) for part in components(test)]
    if pinned is not None:
        others = 1 - 1 / (frame.degree * (frame.degree + 1))  # their mean on the facet
        weights[0] += weighted(pinned) * ufl.facet_avg(test) / others
    # At the points of the upwind fluxes, so that no liquid enters there with no stress to bring.
    measure = frame.collocated.ds(label) if frame.spines else frame.ds(label)
    return sum(a * b for a, b in zip(misses, weights, strict=True)) * measure


def facet_balance(frame: Frame, velocity: Expr, rise: Expr, test: Expr, label: int) -> Form:
    """The term that, with `kinematic`, makes each facet sweep just the volume that reaches it.

    A spline's normal is not quite the mesh's. It is left to shape the motion within a facet.
    """
    mismatch = frame.normal - frame.surface_normal
    miss = rise * mismatch[frame.directions[0]] - ufl.dot(velocity, mismatch)
    return miss * ufl.facet_avg(test) * frame.ds(label)


def wave_stabilisation(flow: Flow, density: Expr, stress: Expr, hidden_pressure: Expr) -> Form:
    """Grad-div stabilisation, so that the unconstrained part of div u feeds no short waves.

    In a curved cell the hydrostatic pressure is of degree P, two more than the pressure has. Its
    `hidden_pressure` is supplied here, or gravity would do work on that part. The rest is damped
    as by a bulk viscosity: a cell's size, times the impedance of a wave that `stress` drives.
    """
    frame = flow.frame
    damping = frame.cell_size * ufl.sqrt(density * stress)
    spreading = ufl.tr(frame.velocity_gradient(flow.velocity_test))
    return (damping * ufl.tr(flow.gradient) - hidden_pressure) * spreading * frame.dx


def mesh_laplace(frame: Frame, rise: Expr, test: Expr, spacing: Expr, outlets: list[int]) -> Form:
    """The Laplace equation that carries the surface's motion into the mesh.

    It spreads the motion mostly along its own directions. That keeps the cells' inner edges nearly
    straight, as the paper does, and the die at rest. Small cells are stiffer, since the
    logarithmic gradient of a plain Laplacian at the lip turns finely graded cells inside out. An
    outlet stretches evenly, so that the jet's radius is known at each of its points. Where spines
    fan, it spreads the motion alike in all directions.
    """
    products = [ufl.inner(rise.dx(axis), test.dx(axis)) for axis in range(frame.dimension)]
    along = sum(products[axis] for axis in frame.directions)
    across = sum(product for axis, product in enumerate(products) if axis not in frame.directions)
    turning = frame.spines.fanning(*ufl.SpatialCoordinate(frame.mesh)) if frame.spines else 0
    form = (along + (SIDEWAYS + turning) * across) / spacing * frame.plain("dx")
    for label in outlets:
        form += OUTLET_STIFFNESS * along * frame.plain("ds")(label)
    return form


forward(__name__)
