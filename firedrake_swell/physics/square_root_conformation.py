"""The square-root form of the conformation, after Balci, Thomases, Renardy and Doering.

With c = b^2 and b symmetric, the flow stretches b linearly, as it does a material line. So a thin
layer of highly stretched polymer keeps its tension on a coarse mesh; a logarithm loses it.

But the smaller eigenvalue of b would lie below the errors in the larger. So the unknown, stored as
(xx, xy, yy, hoop), has only the deviator of 2b/Wi in the plane. Its trace there is (d - 1/d)/Wi,
where d is the determinant of b in the plane, and its hoop is the same of the hoop of b. Then c is
positive whatever the unknown is. At Wi = 0 it is regular, and equals 2D.
"""

from typing import NamedTuple

from .deferred import np
from .log_conformation import Relaxation, Symmetric
from .numbers import Expr


class Positive(NamedTuple):
    """A positive number d, with (d - 1)/Wi as its `excess` and (d + 1/d)/2 as its `cosh`."""

    value: Expr
    excess: Expr
    cosh: Expr

    @staticmethod
    def of(unknown: Expr, wi: Expr) -> "Positive":
        """The one that has (d - 1/d)/Wi for its `unknown`."""
        sinh = wi * unknown / 2
        cosh = (1 + sinh**2) ** 0.5
        return Positive(sinh + cosh, unknown / 2 * (1 + sinh / (cosh + 1)), cosh)


class Root(NamedTuple):
    """The tensor b. In the plane it is `mean` I + Wi/2 [[`along`, `across`], [`across`, -`along`]].

    `radius2` is the sum of the squares of those two.
    """

    mean: Expr
    along: Expr
    across: Expr
    radius2: Expr
    determinant: Positive
    hoop: Positive

    @staticmethod
    def of(conformation: Expr, wi: Expr) -> "Root":
        """From the unknown, which is UFL or a sequence of arrays."""
        xx, across, yy, hoop = (conformation[k] for k in range(len(Symmetric._fields)))
        along, determinant = (xx - yy) / 2, Positive.of(xx + yy, wi)
        radius2 = along**2 + across**2
        mean = (determinant.value + wi**2 / 4 * radius2) ** 0.5
        return Root(mean, along, across, radius2, determinant, Positive.of(hoop, wi))

    def stretch(self, wi: Expr) -> Symmetric:
        """(c - I)/Wi."""
        mean, along = self.determinant.excess + wi / 2 * self.radius2, self.mean * self.along
        hoop = self.hoop.excess * (self.hoop.value + 1)
        return Symmetric(mean + along, self.mean * self.across, mean - along, hoop)


def stretch(conformation: Expr, wi: Expr) -> Symmetric:
    """(c - I)/Wi, of UFL or of a sequence of arrays."""
    return Root.of(conformation, wi).stretch(wi)


def source(conformation: Expr, gradient: Expr, wi: Expr, relaxation: Relaxation) -> list[Expr]:
    """Wi times the unknown's rate of change.

    It follows from Db/Dt = b L^T + W b - R b^-1/(2 Wi), where the spin W keeps b symmetric.
    """
    b, g = Root.of(conformation, wi), gradient
    e, d, hoop = b.stretch(wi), b.determinant, b.hoop
    linear, quadratic, of_trace, of_squares = relaxation
    isotropic = of_trace * e.trace + of_squares * wi * e.squares

    p, q = wi / 2 * b.along, wi / 2 * b.across
    spreading, turning = g[0, 0] + g[1, 1], g[0, 1] - g[1, 0]
    pulling, shearing = g[0, 0] - g[1, 1], g[0, 1] + g[1, 0]
    spin = turning + (q * pulling - p * shearing) / b.mean
    cubic = 3 * b.mean**2 + wi**2 / 4 * b.radius2
    decay = (quadratic * (cubic - 2) + linear + (linear - quadratic - wi * isotropic) / d.value) / 2
    along = b.mean * pulling + p * spreading + q * (spin + turning) - decay * b.along
    across = b.mean * shearing + q * spreading - p * (spin + turning) - decay * b.across

    # These are (I - 1/c)/Wi and 1/c: in the plane their traces, and then their hoops.
    plane = e.xx + e.yy
    backward = (2 * d.excess * (d.value + 1) - plane) / d.value**2
    inverse = (2 + wi * plane) / d.value**2
    relaxing = (linear - quadratic) * backward + quadratic * plane + isotropic * inverse
    mean = d.cosh * (spreading - relaxing / 2)
    relaxing = ((linear + quadratic * wi * e.hoop) * e.hoop + isotropic) / hoop.value**2
    return [mean + along, across, mean - along, hoop.cosh * (2 * g[2, 2] - relaxing)]


def from_logarithm(conformation: "np.ndarray", wi: float) -> "np.ndarray":
    """The unknown from log(c)/Wi. Both have their components along the last axis."""
    if not wi:
        return conformation
    mean, radius, hoop = wi * _invariants(conformation)
    radius = 2 * np.exp(mean / 2) * np.sinh(radius / 2)
    return _with_invariants(
        conformation, np.array([np.sinh(mean), radius, 2 * np.sinh(hoop / 2)]) / wi
    )


def to_logarithm(conformation: "np.ndarray", wi: float) -> "np.ndarray":
    if not wi:
        return conformation
    mean, radius, hoop = wi * _invariants(conformation)
    mean = np.arcsinh(mean)
    radius = 2 * np.arcsinh(radius / 2 * np.exp(-mean / 2))
    return _with_invariants(conformation, np.array([mean, radius, 2 * np.arcsinh(hoop / 2)]) / wi)


def _invariants(tensors: "np.ndarray") -> "np.ndarray":
    """The centre and the radius of Mohr's circle, and the hoop."""
    xx, xy, yy, hoop = np.moveaxis(tensors, -1, 0)
    return np.array([(xx + yy) / 2, np.hypot((xx - yy) / 2, xy), hoop])


def _with_invariants(tensors: "np.ndarray", invariants: "np.ndarray") -> "np.ndarray":
    """The tensors that have the same axes, and these `_invariants`."""
    (mean, radius, hoop), old = invariants, _invariants(tensors)[1]
    scale = np.divide(radius, old, out=np.zeros_like(old), where=old > 0)
    along = scale * (tensors[..., 0] - tensors[..., 2]) / 2
    return np.stack([mean + along, scale * tensors[..., 1], mean - along, hoop], axis=-1)
