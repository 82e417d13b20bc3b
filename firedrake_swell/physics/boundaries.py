"""Boundary conditions: each gives the terms that it adds and the velocities that it fixes."""

from dataclasses import dataclass
from typing import ClassVar, Protocol, Self

import numpy as np
import ufl

from .. import checks
from ..errors import InputError
from .developed import DevelopedFlow
from .developed_annulus import AnnularFlow
from .equations import Flow
from .fluids import Fluid
from .log_conformation import by_mode
from .numbers import Expr, Form, HasNumbers
from .wall_law import SLIP_EXPONENT, WallLaw

OUTFLOWS = ("open", "plug")
# Times (P + 1)^2 viscosity/h, the scaling of the inverse trace inequality. The factor is a margin,
# not tuned.
NITSCHE_PENALTY = 8


class Patch(Protocol):
    """The facets under a label, as a boundary condition sees them."""

    @property
    def label(self) -> int: ...

    @property
    def dimension(self) -> int: ...

    @property
    def points(self) -> np.ndarray:
        """The facets' nodes on the reference mesh, with the coordinates along the last axis."""

    @property
    def normal_axis(self) -> int | None:
        """The axis along which every normal points, if there is one."""

    def ends(self) -> list[tuple[np.ndarray, np.ndarray]]:
        """The start and the end of each connected curve in 2D, with the liquid on its left."""

    def flow_rate(self, velocity: np.ndarray, geometry: str) -> float:
        """The outward flux of a velocity that is given at `points`."""


class Condition(HasNumbers):
    mesh_slides: ClassVar[bool] = False
    """Whether the mesh may slide along the boundary, where that is upright."""

    def fixed_components(self, patch: Patch) -> tuple[int, ...]:
        """The components of the velocity that are held at zero."""
        return ()

    def terms(self, flow: Flow, patch: Patch) -> Form:
        return 0


@dataclass(frozen=True)
class NoSlip(Condition):
    """A wall at rest. It pins a free surface that meets it.

    Examples
    --------
    >>> walls = {(3, 4): NoSlip()}
    """

    def fixed_components(self, patch: Patch) -> tuple[int, ...]:
        return tuple(range(patch.dimension))


@dataclass(frozen=True)
class Symmetry(Condition):
    """No flow across the boundary, and no shear stress on it. Also the axis of a round flow.

    A free surface slides on one that lies along the nodes' motion, and meets it at a right angle.

    Examples
    --------
    >>> tank = {(1, 2, 3): Symmetry(), 4: FreeSurface()}
    """

    mesh_slides: ClassVar = True

    def fixed_components(self, patch: Patch) -> tuple[int, ...]:
        return () if patch.normal_axis is None else (patch.normal_axis,)

    def terms(self, flow: Flow, patch: Patch) -> Form:
        """Nitsche's terms for u.n = 0, on a slanted or curved boundary."""
        if patch.normal_axis is not None:
            return 0
        frame, test = flow.frame, flow.velocity_test
        normal, viscosity = frame.normal, flow.stiffness
        leak, test_leak = ufl.dot(flow.velocity, normal), ufl.dot(test, normal)
        stress = ufl.dot(flow.traction(flow.stress), normal) - flow.pressure
        test_stress = 2 * viscosity * ufl.dot(frame.grad(test) * normal, normal)
        penalty = NITSCHE_PENALTY * (frame.degree + 1) ** 2 * viscosity / frame.cell_depth
        integrand = (penalty * leak - stress) * test_leak - (
            test_stress - flow.pressure_test
        ) * leak
        return integrand * frame.ds(patch.label)


@dataclass(frozen=True)
class Slip(Symmetry):
    """A wall along which the liquid slips at B tau^m, where tau is the shear stress there.

    Parameters
    ----------
    slip
        B. Zero is no slip.
    slip_exponent
        m, from 1 to 10. Unless it is given, the law is Navier's, and m is no parameter.

    Examples
    --------
    >>> Slip(0.1).numbers()
    {'slip': 0.1}
    >>> Slip(0.01, 3).numbers()
    {'slip': 0.01, 'slip_exponent': 3.0}
    """

    slip: float
    slip_exponent: float | None = None

    def __post_init__(self) -> None:
        _check_wall_law(self.slip, self.slip_exponent)

    def fixed_components(self, patch: Patch) -> tuple[int, ...]:
        return super().fixed_components(patch) if self.slip else tuple(range(patch.dimension))

    def friction(self, along_wall: Expr) -> Expr:
        """The shear stress over the speed, for a velocity along the wall."""
        slip = ufl.conditional(ufl.gt(self.slip, 0), self.slip, 1)
        if self.slip_exponent is None:
            return 1 / slip
        return WallLaw(slip, self.slip_exponent).friction(ufl.dot(along_wall, along_wall))

    def terms(self, flow: Flow, patch: Patch) -> Form:
        velocity, test, normal = flow.velocity, flow.velocity_test, flow.frame.normal
        friction = self.friction(flow.frame.tangential(velocity))
        sliding = ufl.dot(velocity, test) - ufl.dot(velocity, normal) * ufl.dot(test, normal)
        return friction * sliding * flow.frame.ds(patch.label) + super().terms(flow, patch)


@dataclass(frozen=True)
class FreeSurface(Condition):
    """A surface against a gas at zero pressure: a graph y = h(x), if the nodes move along y.

    Parameters
    ----------
    tension
        In dimensionless form, 1/Ca. It must be zero in three dimensions.

    Examples
    --------
    >>> FreeSurface(tension=0.07).numbers()
    {'tension': 0.07}
    """

    tension: float = 0.0

    def __post_init__(self) -> None:
        checks.number("surface tension", self.tension, 0)

    def terms(self, flow: Flow, patch: Patch) -> Form:
        if patch.dimension == 3:  # the model refuses any tension there
            return 0
        return self.tension * flow.frame.tension(flow.velocity_test, patch.label)


@dataclass(frozen=True)
class PressurisedSurface(FreeSurface):
    """A free surface against a gas at some pressure, such as the inside of a tube.

    Parameters
    ----------
    tension
        As for `FreeSurface`.
    pressure
        That of the gas.

    Examples
    --------
    >>> PressurisedSurface(pressure=0.2).numbers()
    {'tension': 0.0, 'pressure': 0.2}
    """

    pressure: float = 0.0

    def __post_init__(self) -> None:
        super().__post_init__()
        checks.number("the gas's pressure", self.pressure)

    def terms(self, flow: Flow, patch: Patch) -> Form:
        push = self.pressure * ufl.dot(flow.frame.normal, flow.velocity_test)
        return push * flow.frame.ds(patch.label) + super().terms(flow, patch)


class Outflow(Condition):
    """An open boundary at a given pressure. Liquid may enter through it too.

    Parameters
    ----------
    kind
        "open" leaves the viscous traction in the weak form, as the paper does. "plug" allows no
        cross flow, and takes `pressure` for the whole normal stress.
    pressure
        A number or an expression. The capillary pressure of a round jet is added to it.
    drag
        A stress for each unit of cross flow. In creeping flow nothing but the mesh decides an open
        outflow's cross flow, and without this the system can turn singular.

    Examples
    --------
    >>> driven = {1: Outflow("plug", pressure=5), 2: Outflow("plug")}
    """

    mesh_slides: ClassVar = True

    def __init__(self, kind: str = "open", pressure: Expr = 0.0, drag: float = 0.0) -> None:
        self.openness = float(checks.choice("outflow", kind, OUTFLOWS) == "open")
        self.pressure = pressure
        self.drag = checks.number("drag", drag, 0)

    def fixed_components(self, patch: Patch) -> tuple[int, ...]:
        if self.openness:
            return ()
        if patch.normal_axis is None:
            raise InputError("A plug outflow must be parallel to an axis. Use the open outflow.")
        return tuple(axis for axis in range(patch.dimension) if axis != patch.normal_axis)

    def terms(self, flow: Flow, patch: Patch) -> Form:
        normal = flow.frame.normal
        traction = self.openness * flow.traction(flow.stress) - self.pressure * normal
        traction -= self.drag * (flow.velocity - ufl.dot(flow.velocity, normal) * normal)
        return -ufl.dot(traction, flow.velocity_test) * flow.frame.ds(patch.label)


class TubeEnd(Outflow):
    """A tube's outflow. Its "plug" has no shear stress, as the wall may still move radially."""

    def fixed_components(self, patch: Patch) -> tuple[int, ...]:
        return ()


class LooseEnd(TubeEnd):
    """A traction-free outflow, which is exact for a jet that moves as a rigid body."""

    def terms(self, flow: Flow, patch: Patch) -> Form:
        return 0


@dataclass(frozen=True)
class HeldSurface(Condition):
    """A free surface in a shape that is given, with the stress condition alone."""

    tension: float = 0.0

    def terms(self, flow: Flow, patch: Patch) -> Form:
        return self.tension * flow.frame.tension(flow.velocity_test, patch.label)


class TakeUp(Outflow):
    """A jet's end, drawn off at a given speed with no shear stress. It lies across an axis.

    Parameters
    ----------
    speed
        Of the liquid, out of the domain.

    Examples
    --------
    >>> fibre = {1: Inflow((1, 0)), 2: TakeUp(4), 3: Symmetry(), 4: FreeSurface()}
    """

    def __init__(self, speed: float) -> None:
        super().__init__("plug")
        self.speed = checks.number("take-up speed", speed, positive=True)

    def checked(self, **values: float) -> Self:
        checks.number("take-up speed", values.get("speed", self.speed), positive=True)
        return super().checked(**values)

    def fixed_components(self, patch: Patch) -> tuple[int, ...]:
        if patch.normal_axis is None:
            raise InputError("A take-up must be straight, and square to an axis.")
        return (patch.normal_axis,)


@dataclass(frozen=True)
class Inflow(Condition):
    """A given velocity. A viscoelastic liquid enters relaxed.

    Parameters
    ----------
    velocity
        A number for each axis, a UFL vector, or a function of (x, t) that returns one.

    Examples
    --------
    >>> lid = Inflow((1, 0))
    >>> pulse = Inflow(lambda x, t: ufl.as_vector([(1 - x[1] ** 2) * ufl.sin(t), 0]))
    """

    velocity: Expr


@dataclass(frozen=True)
class DevelopedInflow(Condition):
    """The fluid's own developed flow, stresses included, through an inlet of any size.

    An inlet that starts on y = 0 is half of a slit, or a pipe. Any other lies between two walls.
    It gets the profile of an annulus if it is square to the axis of a round flow, and else that of
    a slit. It is for two dimensions.

    Parameters
    ----------
    mean_speed
        Over the inlet.
    slip, slip_exponent
        Those of the walls.

    Examples
    --------
    >>> channel = {1: DevelopedInflow(slip=0.1), 2: Outflow(), 3: Symmetry(), 4: Slip(0.1)}
    """

    mean_speed: float = 1.0
    slip: float = 0.0
    slip_exponent: float | None = None

    def __post_init__(self) -> None:
        checks.number("mean speed", self.mean_speed, positive=True)
        _check_wall_law(self.slip, self.slip_exponent)

    def values(
        self, patch: Patch, fluid: Fluid, geometry: str, on_axis: bool
    ) -> tuple[np.ndarray, np.ndarray]:
        """The velocity and the fluid's conformation, as [facet, node, component]."""
        pieces = patch.ends()
        if len(pieces) > 1:
            raise InputError("A developed inflow needs an inlet in one piece.")
        start, end = pieces[0]
        inward, width = inlet_direction(start, end, on_axis)
        centre = min(start, end, key=lambda at: at[1]) if on_axis else (start + end) / 2
        offset = (patch.points - centre) @ [-inward[1], inward[0]]
        section, height = (geometry, width) if on_axis else ("planar", width / 2)
        inner, outer = sorted([start[1], end[1]])
        law = WallLaw.of(self.slip, self.slip_exponent)
        developed: DevelopedFlow | AnnularFlow
        if geometry == "round" and patch.normal_axis == 0 and inner > 0 and not on_axis:
            developed = AnnularFlow(fluid, inner, law, outer, self.mean_speed)
            offset, along = patch.points[..., 1], inward[0]
        else:
            developed, along = DevelopedFlow(fluid, section, law, height, self.mean_speed), 1
        velocity = developed.speed(offset.ravel()).reshape(*offset.shape, 1) * inward
        # Interpolation loses a little of the flow rate, unless the profile is a polynomial.
        uniform = np.broadcast_to(self.mean_speed * inward, velocity.shape)
        rates = [patch.flow_rate(profile, geometry) for profile in (uniform, velocity)]
        conformation = developed.memory(offset.ravel()).reshape(*offset.shape, fluid.memory_size)
        if along < 0 and conformation.size:  # the radius then grows towards the flow's right
            by_mode(conformation)[..., 1] *= -1
        return velocity * rates[0] / rates[1], _turned(conformation, inward)


def _check_wall_law(slip: float, exponent: float | None) -> None:
    checks.number("slip", slip, 0)
    if exponent is not None:
        SLIP_EXPONENT.check("slip exponent", exponent)


def inlet_direction(start: np.ndarray, end: np.ndarray, on_axis: bool) -> tuple[np.ndarray, float]:
    """The direction of flow through an inlet with the liquid on its left, and its width."""
    inward = np.array([start[1] - end[1], 0 if on_axis else end[0] - start[0]])
    width = float(np.linalg.norm(inward))
    return inward / width, width


def _turned(conformation: np.ndarray, direction: np.ndarray) -> np.ndarray:
    """Turn each mode's tensor (xx, xy, yy, hoop) so that x points along `direction`."""
    if not conformation.size:
        return conformation
    rotation = np.array([direction, [-direction[1], direction[0]]])
    modes = by_mode(conformation)
    plane = rotation.T @ modes[..., [[0, 1], [1, 2]]] @ rotation
    turned = np.concatenate([plane[..., [0, 0, 1], [0, 1, 1]], modes[..., 3:]], axis=-1)
    return turned.reshape(conformation.shape)
