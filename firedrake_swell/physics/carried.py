"""Fields that the liquid carries along: each brings its own unknowns and its own equation."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import ufl
from numpy.typing import ArrayLike

from .boundaries import Condition
from .equations import Flow
from .frame import Frame
from .numbers import Expr, Form, HasNumbers
from .parameters import check_declared


class Boundary(NamedTuple):
    """The nodes under one label, at their reference positions, with the flow's condition there.

    `memory` is that with which the fluid enters, or None if this is no inlet.
    """

    label: int
    points: np.ndarray
    condition: Condition
    memory: np.ndarray | None


@dataclass(frozen=True)
class Transport:
    """The symbols of one carried field.

    `change` is its rate at a mesh node, or None if the flow is steady. `carrying` is the liquid's
    velocity relative to the mesh. `entering` has the values that `at_boundary` gave on `inlets`.
    Those and the free `surfaces` are labels.
    """

    frame: Frame
    value: Expr
    test: Expr
    change: Expr
    carrying: Expr
    entering: Expr
    inlets: list[int]
    surfaces: Sequence[int] = ()

    @property
    def rate(self) -> Expr:
        """D/Dt, following the liquid. It is right in both solvers, however the mesh moves."""
        advection = ufl.dot(self.frame.grad(self.value), self.carrying)
        return advection if self.change is None else advection + self.change

    def upwinding(self, weight: Expr = 1) -> Form:
        """The upwind DG fluxes that go with `weight` times a discontinuous field's `rate`."""
        frame, test = self.frame, self.test
        outward = weight * ufl.dot(self.carrying, frame.normal)
        leaving = outward("+")
        downwind = ufl.conditional(ufl.gt(leaving, 0), 1, 0)
        receiver = downwind * test("-") + (1 - downwind) * test("+")
        form = -leaving * ufl.inner(ufl.jump(self.value), receiver) * frame.dS
        for label in self.inlets:
            mismatch = ufl.inner(self.value - self.entering, test)
            form -= ufl.min_value(outward, 0) * mismatch * frame.ds(label)
        return form


class CarriedField(HasNumbers):
    """A field that is solved for together with the flow, such as a dye.

    Derive a frozen dataclass from this, and give it to `FreeSurfaceProblem(carried=[...])`. It
    then works in both solvers, and is sampled, plotted and stored under its `name`. Its numbers
    become parameters, such as `diffusivity_dye`. Other terms find it as `flow.carried[name].value`.
    It starts at zero.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Dye(CarriedField):
    ...     diffusivity: float
    ...     name = "dye"
    ...
    ...     def terms(self, flow, own):
    ...         spreading = ufl.dot(flow.frame.grad(own.value), flow.frame.grad(own.test))
    ...         return (own.rate * own.test + self.diffusivity * spreading) * flow.frame.dx
    ...
    ...     def at_boundary(self, boundary):
    ...         return {1: 0.0, 4: 1.0}.get(boundary.label)
    >>> Dye(0.1).numbers()
    {'diffusivity': 0.1}
    """

    name: ClassVar[str]

    size: ClassVar[int] = 1
    """Its number of components. With one it is a scalar."""

    continuous: ClassVar[bool] = True
    """Whether it is continuous Q_P, as diffusion needs, or else discontinuous Q_(P-1)."""

    def __post_init__(self) -> None:
        check_declared(self)

    @property
    def suffix(self) -> str:
        """The suffix of its numbers' names, among the problem's parameters."""
        return f"_{self.name}"

    def terms(self, flow: Flow, own: Transport) -> Form:
        """The residual of its equation."""
        raise NotImplementedError

    def at_boundary(self, boundary: Boundary) -> ArrayLike | None:
        """The field's value on a boundary, or one for each point; None for no Dirichlet value.

        A continuous field is held at it. A discontinuous one enters with it, through `upwinding`.
        """
        return None

    def at_boundaries(self, boundaries: Sequence[Boundary]) -> list[ArrayLike | None]:
        """The values on all boundaries. Override it if those on one depend on another's."""
        return [self.at_boundary(boundary) for boundary in boundaries]
