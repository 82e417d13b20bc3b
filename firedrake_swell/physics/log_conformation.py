"""The log-conformation form of Fattal and Kupferman, in UFL.

The unknown is s = log(c)/Wi, stored as (xx, xy, yy, hoop): c is then positive whatever s is, and
the equations stay regular at Wi = 0, where s = 2D. In the plane a symmetric tensor is a mean, and a
deviator [[a, b], [b, -a]].
"""

from typing import NamedTuple

from .deferred import np, ufl
from .numbers import Expr


class Symmetric(NamedTuple):
    """A symmetric tensor of a planar or a round flow."""

    xx: Expr
    xy: Expr
    yy: Expr
    hoop: Expr

    @property
    def trace(self) -> Expr:
        return self.xx + self.yy + self.hoop

    @property
    def squares(self) -> Expr:
        """The trace of its square."""
        return self.xx**2 + 2 * self.xy**2 + self.yy**2 + self.hoop**2


IDENTITY = Symmetric(1, 0, 1, 1)


class Relaxation(NamedTuple):
    """The term linear E + quadratic E^2 + (trace tr E + squares tr E^2) I, where E = c - I."""

    linear: Expr = 1
    quadratic: Expr = 0
    trace: Expr = 0
    squares: Expr = 0

    def of(self, e: Symmetric) -> Symmetric:
        """Its components, for that E."""
        (xx, xy, yy, hoop), a, b = e, self.linear, self.quadratic
        isotropic = self.trace * e.trace + self.squares * e.squares
        return Symmetric(
            a * xx + b * (xx**2 + xy**2) + isotropic,
            a * xy + b * xy * (xx + yy),
            a * yy + b * (xy**2 + yy**2) + isotropic,
            a * hoop + b * hoop**2 + isotropic,
        )


def by_mode(conformation: "np.ndarray") -> "np.ndarray":
    """A view with the last axis split into [mode, component]. Any other size is one mode."""
    size = conformation.shape[-1]
    count = 1 if size % len(IDENTITY) else size // len(IDENTITY)
    return conformation.reshape(*conformation.shape[:-1], count, size // count)


def deformation(conformation: Expr, gradient: Expr, wi: Expr) -> Symmetric:
    """Wi Ds/Dt, if nothing relaxed."""
    g, a, b = gradient, (conformation[0] - conformation[2]) / 2, conformation[1]
    rate_a, rate_b = (g[0, 0] - g[1, 1]) / 2, (g[0, 1] + g[1, 0]) / 2
    # Vorticity turns the principal axes, and so does strain that is askew to them.
    askew = wi * _coth_remainder(wi**2 * (a * a + b * b)) * (b * rate_a - a * rate_b)
    turning = wi * (g[0, 1] - g[1, 0] + 2 * askew)
    return Symmetric(
        2 * g[0, 0] + turning * b, 2 * rate_b - turning * a, 2 * g[1, 1] - turning * b, 2 * g[2, 2]
    )


def stretch(conformation: Expr, wi: Expr, sign: int = 1) -> Symmetric:
    """(c^sign - I)/Wi, without cancellation at small Wi."""
    mean, hoop = sign * (conformation[0] + conformation[2]) / 2, sign * conformation[3]
    a, b = (conformation[0] - conformation[2]) / 2, conformation[1]
    squared = a * a + b * b
    scale = ufl.exp(wi * mean)
    isotropic = mean * expm1_ratio(wi * mean)
    isotropic += scale * wi * squared * _sinh_ratio(wi**2 * squared / 4) ** 2 / 2
    deviatoric = sign * scale * _sinh_ratio(wi**2 * squared)
    return Symmetric(
        isotropic + deviatoric * a,
        deviatoric * b,
        isotropic - deviatoric * a,
        hoop * expm1_ratio(wi * hoop),
    )


def expm1_ratio(x: Expr) -> Expr:
    """(exp(x) - 1)/x, of UFL or of numbers."""
    if isinstance(x, float | np.ndarray):
        return np.divide(np.expm1(x), x, out=np.ones_like(x), where=x != 0)[()]
    small = ufl.lt(abs(x), 1e-3)
    safe = ufl.conditional(small, 1, x)
    return ufl.conditional(
        small, 1 + x * (1 / 2 + x * (1 / 6 + x / 24)), (ufl.exp(safe) - 1) / safe
    )


def _sinh_ratio(squared: Expr) -> Expr:
    """sinh(x)/x, given x^2."""
    small = ufl.lt(squared, 1e-4)
    x = ufl.sqrt(ufl.conditional(small, 1, squared))
    return ufl.conditional(small, 1 + squared * (1 / 6 + squared / 120), ufl.sinh(x) / x)


def _coth_remainder(squared: Expr) -> Expr:
    """(x coth(x) - 1)/x^2, given x^2."""
    small = ufl.lt(squared, 1e-3)
    x = ufl.sqrt(ufl.conditional(small, 1, squared))
    series = 1 / 3 - squared * (1 / 45 - squared * 2 / 945)
    return ufl.conditional(small, series, (x * ufl.cosh(x) / ufl.sinh(x) - 1) / x**2)
