"""Spines that fan about a lip, so that a free surface may leave it at any angle.

Near a lip a node moves on a circle about it, and further away along y. The unknown is still one
number d for each node. At the distance r from the lip, it turns the node by 2 arctan(d/2r): that is
the Cayley transform, which needs no sine, and never reaches half a turn.
"""

from typing import NamedTuple

import numpy as np
import ufl

from .numbers import Expr


class Spines(NamedTuple):
    """Spines about the lips (0, `outer`) and (0, `inner`), which are upright beyond `reach`.

    The liquid lies between the two. A jet with one lip has the other's mirror image for `inner`.
    The numbers and the arguments may be UFL or arrays.
    """

    outer: Expr
    inner: Expr
    reach: Expr

    def fanning(self, x: Expr, y: Expr) -> Expr:
        """The share of the motion that is a turn: 1 at a lip, and 0 beyond the reach."""
        inside = 1 - (x**2 + self._above_lip(y) ** 2) / self.reach**2
        return _where_positive(inside, inside, 0) ** 4

    def displacement(self, point: Expr, along: Expr) -> tuple[Expr, Expr]:
        """That of a `point` (x, y), once it has gone so far `along` its spine."""
        x, y = point
        height, share = self._above_lip(y), self.fanning(x, y)
        radius = (x**2 + height**2 + 1e-40) ** 0.5
        # A turn by the angle a has sin(a) = d sine, and 1 - cos(a) = d versine.
        sine = 4 * radius / (4 * radius**2 + along**2)
        versine = 2 * along / (4 * radius**2 + along**2)
        sideways = -(height * sine + x * versine)
        upwards = x * sine - height * versine
        return share * along * sideways, along * (1 + share * (upwards - 1))

    def _above_lip(self, y: Expr) -> Expr:
        """The height over the nearer lip."""
        return y - _where_positive(2 * y - self.outer - self.inner, self.outer, self.inner)


def _where_positive(test: Expr, then: Expr, otherwise: Expr) -> Expr:
    if isinstance(test, np.ndarray):
        return np.where(test > 0, then, otherwise)
    return ufl.conditional(ufl.gt(test, 0), then, otherwise)
