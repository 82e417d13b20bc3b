"""The energy equation."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np
import ufl
from numpy.typing import ArrayLike

from .boundaries import DevelopedInflow, Inflow, NoSlip, Slip
from .carried import Boundary, CarriedField, Transport
from .equations import Flow
from .numbers import Expr, Form
from .parameters import declared
from .stabilisation import highest_mode_part
from .thermal import TEMPERATURE, Thermal

# In e-folds of the highest polynomial for each cell that is crossed. By trial at Pe = 1e5, a tenth
# as much serves too. With none, or with ten times as much, wiggles reach the axis.
FILTER_RATE = 3.0
WIDEST_EASING = 0.02  # of an inlet, unless its last facet is wider; a judgement


@dataclass(frozen=True)
class Heat(Thermal, CarriedField):
    """The energy equation, as a field for `FreeSurfaceProblem(carried=...)`.

    It is peclet DT/Dt = div grad T + brinkman stress : grad u.

    The liquid enters at T = 0. No heat is conducted through an outflow or a symmetry line. Every
    viscosity and time constant of the fluid is multiplied by exp(-b T/(1 + c T)).

    Parameters
    ----------
    peclet, brinkman
        Pe and Br. In other units they are rho c/k and 1/k.
    biot, air_temperature
        On a free surface, -dT/dn = biot (T - air_temperature).
    wall_temperature
        That of `NoSlip` and `Slip` boundaries, or "insulated".
    thermal_sensitivity, thermal_curvature
        b and c.
    held
        For labels that are to differ from all that: a temperature, or "insulated".
    cooled
        The labels that meet the air, if they are not the free surfaces.

    Examples
    --------
    >>> Heat(peclet=100, brinkman=0.5, wall_temperature="insulated").numbers()["brinkman"]
    0.5
    """

    held: Mapping[int, float | str] = field(default_factory=dict, kw_only=True)
    cooled: Sequence[int] | None = field(default=None, kw_only=True)

    name = TEMPERATURE
    suffix = ""

    def __post_init__(self) -> None:
        super().__post_init__()
        for label, value in self.held.items():
            like_a_wall = declared(Thermal)["wall_temperature"].parameter
            like_a_wall.check(f"The temperature of boundary {label}", value)

    @property
    def weight(self) -> Expr:
        """The factor on its equation, which keeps its rows about as large as those of the flow."""
        return 1 / (1 + self.peclet)

    def terms(self, flow: Flow, own: Transport) -> Form:
        """Advection, conduction and the surface's cooling: all but `heating` and `fading`."""
        frame = own.frame
        conduction = ufl.dot(frame.grad(own.value), frame.grad(own.test))
        form = self.weight * (self.peclet * own.rate * own.test + conduction) * frame.dx
        loss = self.weight * self.biot * (own.value - self.air_temperature) * own.test
        cooled = own.surfaces if self.cooled is None else self.cooled
        return form + sum(loss * frame.ds(label) for label in cooled if label not in self.held)

    def heating(self, flow: Flow, own: Transport) -> Form:
        """Viscous heating, at the points at which the momentum equation has the stress."""
        frame = flow.frame if flow.memory is None else flow.frame.collocated
        work = frame.contracted(flow.stress, flow.gradient)
        return -self.weight * self.brinkman * work * own.test * frame.dx

    def fading(self, own: Transport, sections: Expr) -> Form:
        """A modal filter, which damps each cell's highest polynomial and loses no heat.

        Galerkin advection cannot see that polynomial, which would otherwise oscillate. The rows of
        `sections` are a cell's areas across each of its axes.
        """
        through = sections * ufl.as_vector([ufl.cell_avg(part) for part in own.carrying])
        flux = ufl.sqrt(ufl.dot(through, through) + 1e-20 * ufl.inner(sections, sections))
        rate = FILTER_RATE * self.weight * self.peclet * flux
        return highest_mode_part(rate * own.value * own.test, own.frame, own.frame.degree)

    def at_boundary(self, boundary: Boundary) -> ArrayLike | None:
        value: float | str | None = None
        if isinstance(boundary.condition, NoSlip | Slip):
            value = self.wall_temperature
        elif isinstance(boundary.condition, Inflow | DevelopedInflow):
            value = 0.0
        value = self.held.get(boundary.label, value)
        return None if isinstance(value, str) else value

    def at_boundaries(self, boundaries: Sequence[Boundary]) -> list[ArrayLike | None]:
        """The given temperatures. An inlet eases into a wall's, since a jump would overshoot."""
        values = super().at_boundaries(boundaries)
        held = [(b, v) for b, v in zip(boundaries, values, strict=True) if v is not None]
        walls = [(b, v) for b, v in held if b.memory is None and b.points.shape[-1] == 2]
        return [
            value if value is None or own.memory is None else _eased(own.points, value, walls)
            for own, value in zip(boundaries, values, strict=True)
        ]


def _eased(
    points: np.ndarray, value: ArrayLike, walls: list[tuple[Boundary, ArrayLike]]
) -> np.ndarray:
    """The inlet's temperature, blended into the wall's over the length of its first facet."""
    values, ends = np.full(points.shape[:-1], value, dtype=float), points[:, [0, -1]]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=-1)
    for wall, there in walls:
        touching = (ends[:, :, None, None] == wall.points[:, [0, -1]]).all(axis=-1)
        for facet, end, of_wall, _ in np.argwhere(touching):
            along = math.dist(*wall.points[of_wall, [0, -1]])
            width = max(lengths[facet], min(along, WIDEST_EASING * lengths.sum()))
            way = np.linalg.norm(points - ends[facet, end], axis=-1) / width
            values += np.subtract(there, value) * np.maximum(1 - way, 0) ** 3
    return values
