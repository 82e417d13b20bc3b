"""The square-root form of the conformation, of Balci, Thomases, Renardy and Doering.

With c = b^2 and b symmetric, the unknown is s = 2 (b - I)/Wi, stored as (xx, xy, yy, hoop). It is
regular at Wi = 0, where s = 2D. The flow stretches b linearly, as it does a material line. So a
thin layer of highly stretched polymer keeps its tension on a coarse mesh; a logarithm loses it.
"""

from collections.abc import Callable

from .deferred import np, ufl
from .log_conformation import Relaxation, Symmetric
from .numbers import Expr

UNIT = (1.0, 0.0, 1.0, 1.0)
# Below these, 1/x goes on along its tangent: of the determinant of b in the plane, and of its hoop.
LEAST_DETERMINANT, LEAST_HOOP = 0.1, 0.01
LEAST_EIGENVALUE = 1e-4  # of b, where its logarithm is taken


def root(conformation: Expr, wi: Expr) -> Symmetric:
    """The tensor b."""
    return Symmetric(*(unit + wi / 2 * conformation[k] for k, unit in enumerate(UNIT)))


def stretch(conformation: Expr, wi: Expr) -> Symmetric:
    """(c - I)/Wi, of UFL or of a sequence of arrays."""
    s = Symmetric(*(conformation[k] for k in range(len(UNIT))))
    return Symmetric(*(own + wi / 4 * square for own, square in zip(s, _squared(s), strict=True)))


def source(conformation: Expr, gradient: Expr, wi: Expr, relaxation: Relaxation) -> list[Expr]:
    """Wi Ds/Dt = 2 (b L^T + W b) - R b^-1/Wi, where the spin W keeps b symmetric."""
    b, e, g = root(conformation, wi), stretch(conformation, wi), gradient
    xx, xy = b.xx * g[0, 0] + b.xy * g[0, 1], b.xx * g[1, 0] + b.xy * g[1, 1]
    yx, yy = b.xy * g[0, 0] + b.yy * g[0, 1], b.xy * g[1, 0] + b.yy * g[1, 1]
    spin = (yx - xy) / (b.xx + b.yy)
    linear, quadratic, of_trace, of_squares = relaxation
    isotropic = of_trace * e.trace + of_squares * wi * e.squares
    parts = zip(e, _squared(e), UNIT, strict=True)
    r = Symmetric(*(linear * a + quadratic * wi * a2 + isotropic * unit for a, a2, unit in parts))
    scale = _reciprocal(b.xx * b.yy - b.xy**2, LEAST_DETERMINANT)
    return [
        2 * (xx + spin * b.xy) - scale * (r.xx * b.yy - r.xy * b.xy),
        xy + yx + spin * (b.yy - b.xx) - scale * (r.xy * b.xx - r.xx * b.xy),
        2 * (yy - spin * b.xy) - scale * (r.yy * b.xx - r.xy * b.xy),
        2 * g[2, 2] * b.hoop - _reciprocal(b.hoop, LEAST_HOOP) * r.hoop,
    ]


def from_logarithm(conformation: "np.ndarray", wi: float) -> "np.ndarray":
    """The unknown from log(c)/Wi. Both have their components along the last axis."""
    return of_eigenvalues(conformation, lambda v: 2 * np.expm1(wi * v / 2) / wi if wi else v)


def to_logarithm(conformation: "np.ndarray", wi: float) -> "np.ndarray":
    def logarithm(values: "np.ndarray") -> "np.ndarray":
        return 2 * np.log1p(np.maximum(wi * values / 2, LEAST_EIGENVALUE - 1)) / wi

    return of_eigenvalues(conformation, logarithm) if wi else conformation


def eigenvalues(tensors: "np.ndarray") -> "np.ndarray":
    """The smaller and the larger in the plane, and the hoop's, along the last axis."""
    xx, xy, yy, hoop = np.moveaxis(tensors, -1, 0)
    mean, radius = (xx + yy) / 2, np.hypot((xx - yy) / 2, xy)
    return np.stack([mean - radius, mean + radius, hoop], axis=-1)


def of_eigenvalues(
    tensors: "np.ndarray", function: Callable[["np.ndarray"], "np.ndarray"]
) -> "np.ndarray":
    """The tensors that have the same axes, and a `function` of the `eigenvalues`."""
    old, (xx, xy, yy, _) = eigenvalues(tensors), np.moveaxis(tensors, -1, 0)
    (small, large, hoop), gap = np.moveaxis(function(old), -1, 0), old[..., 1] - old[..., 0]
    slope = np.divide(large - small, gap, out=np.zeros_like(gap), where=gap > 0)
    mean, along = (small + large) / 2, slope * (xx - yy) / 2
    return np.stack([mean + along, slope * xy, mean - along, hoop], axis=-1)


def _squared(t: Symmetric) -> Symmetric:
    return Symmetric(t.xx**2 + t.xy**2, t.xy * (t.xx + t.yy), t.yy**2 + t.xy**2, t.hoop**2)


def _reciprocal(x: Expr, least: float) -> Expr:
    held = ufl.max_value(x, least)
    return (2 * held - x) / held**2
