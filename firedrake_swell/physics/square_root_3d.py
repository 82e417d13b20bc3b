"""The square-root form of the conformation in three dimensions.

As in the plane, c = b^2, and the unknown has the deviator of 2b/Wi. Its trace is (d - 1/d)/Wi,
where d is the determinant of b. The mean of b is then the largest root of a cubic, so b is positive
whatever the unknown is. That is stored as (xx, xy, xz, yy, yz, zz).
"""

from typing import NamedTuple

from .deferred import np, ufl
from .log_conformation import Relaxation
from .numbers import Expr
from .square_root_conformation import Positive

PAIRS = (0, 0, 0, 1, 1, 2), (0, 1, 2, 1, 2, 2)
"""The rows and the columns of the six entries that stand for a symmetric tensor."""
ENTRIES = [[0, 1, 2], [1, 3, 4], [2, 4, 5]]
NAMES = [f"tau_{'xyz'[i]}{'xyz'[j]}" for i, j in zip(*PAIRS, strict=True)]
WIDTH = len(NAMES)
NEWTON_STEPS = 4  # for the cubic, from a guess that is within a fifth
MOST_ARRAY_STEPS = 60


class Root(NamedTuple):
    """The tensor `b`, its `determinant`, and the `stretch` (c - I)/Wi, in UFL."""

    b: Expr
    determinant: Positive
    stretch: Expr

    @staticmethod
    def of(conformation: Expr, wi: Expr) -> "Root":
        unknown, unit = ufl.as_matrix([[conformation[k] for k in row] for row in ENTRIES]), _unit()
        half, d = ufl.dev(unknown) / 2, Positive.of(ufl.tr(unknown), wi)
        second, third = wi * ufl.inner(half, half) / 2, wi**2 * ufl.det(half)
        mean = _largest_root(wi * second, d.value - wi * third)
        rise = (d.excess + second * mean - third) / (mean**2 + mean + 1) * unit + half
        b = unit + wi * rise
        return Root(b, d, rise * (b + unit))

    def source(self, gradient: Expr, wi: Expr, relaxation: Relaxation) -> Expr:
        """Wi times the unknown's rate of change.

        It follows from Db/Dt = L b + b W - R b^-1/(2 Wi), where the spin W keeps b symmetric.
        """
        (b, d, e), (linear, quadratic, of_trace, of_squares) = self, relaxation
        isotropic = of_trace * ufl.tr(e) + of_squares * wi * ufl.inner(e, e)
        inverse = ufl.cofac(b) / d.value
        relaxing = (linear * e + quadratic * wi * e * e + isotropic * _unit()) * inverse

        pulled = gradient * b
        askew = ufl.as_vector([pulled[j, i] - pulled[i, j] for i, j in ((2, 1), (0, 2), (1, 0))])
        x, y, z = ufl.inv(ufl.tr(b) * _unit() - b) * askew
        spin = ufl.as_matrix([[0, -z, y], [z, 0, -x], [-y, x, 0]])
        rate = ufl.dev(ufl.sym(2 * (pulled + b * spin) - relaxing))
        mean = d.cosh * (2 * ufl.tr(gradient) - ufl.inner(relaxing, inverse)) / 3
        return as_entries(rate + mean * _unit())


def _unit() -> Expr:
    return ufl.Identity(3)


def _largest_root(linear: Expr, constant: Expr) -> Expr:
    """That of m^3 = `linear` m + `constant`, by Newton's method."""
    # The cubic has its minimum at r. With w = m - r it is w^2 (w + 3r) = height.
    r = ufl.sqrt(linear / 3 + 1e-30)
    height = abs(constant + 2 * r**3)
    root = r + ufl.sqrt(height / (3 * r + height ** (1 / 3)))
    for _ in range(NEWTON_STEPS):
        root = (2 * root**3 + constant) / (3 * root**2 - linear)
    return root


def as_entries(tensor: Expr) -> Expr:
    return ufl.as_vector([tensor[pair] for pair in zip(*PAIRS, strict=True)])


def as_matrix(entries: "np.ndarray") -> "np.ndarray":
    return entries[..., ENTRIES]


def strain_rate(gradient: "np.ndarray") -> "np.ndarray":
    """The entries of twice the rate of strain."""
    return (gradient + gradient.swapaxes(-1, -2))[..., *PAIRS]


def from_logarithm(conformation: "np.ndarray", wi: float) -> "np.ndarray":
    """The unknown from log(c)/Wi. Both have their entries along the last axis."""
    if not wi:
        return conformation
    values, axes = np.linalg.eigh(as_matrix(conformation))
    roots, trace = 2 * np.expm1(wi * values / 2), 2 * np.sinh(wi * values.sum(axis=-1) / 2)
    return from_axes((roots + (trace - roots.sum(axis=-1))[..., None] / 3) / wi, axes)


def to_logarithm(conformation: "np.ndarray", wi: float) -> "np.ndarray":
    if not wi:
        return conformation
    rises, axes = principal_rises(conformation, wi)
    return from_axes(2 * np.log1p(wi * rises) / wi, axes)


def principal_rises(conformation: "np.ndarray", wi: float) -> tuple["np.ndarray", "np.ndarray"]:
    """The eigenvalues of (b - I)/Wi in rising order, and its axes as columns."""
    values, axes = np.linalg.eigh(as_matrix(conformation))
    gaps, excess = (values - values[..., :1]) / 2, Positive.of(values.sum(axis=-1), wi).excess
    # The determinant is convex in the least of them, so Newton's method falls to it from above.
    least = excess / (1 + np.cbrt(1 + wi * excess) + np.cbrt(1 + wi * excess) ** 2)
    for _ in range(MOST_ARRAY_STEPS):
        x, y, z = np.moveaxis(least[..., None] + gaps, -1, 0)
        rest = y + z + wi * y * z
        slope = 1 + wi * rest + (1 + wi * x) * (2 + wi * (y + z))
        least = least - (step := (x + (1 + wi * x) * rest - excess) / slope)
        if (np.abs(step) <= 1e-13 * (np.abs(least) + gaps[..., 2])).all():
            break
    return least[..., None] + gaps, axes


def from_axes(values: "np.ndarray", axes: "np.ndarray") -> "np.ndarray":
    """The entries of the tensors with these eigenvalues."""
    return (axes * values[..., None, :] @ axes.swapaxes(-1, -2))[..., *PAIRS]


def along_x(plane: "np.ndarray", slope: "np.ndarray") -> "np.ndarray":
    """A plane shear flow's tensor (xx, xy, yy, neutral), turned to a speed's `slope` in (y, z)."""
    xx, xy, yy, neutral = np.moveaxis(plane, -1, 0)
    y, z = np.moveaxis(slope, -1, 0) / (np.linalg.norm(slope, axis=-1) + 1e-300)
    excess = yy - neutral
    entries = xx, xy * y, xy * z, neutral + excess * y * y, excess * y * z, neutral + excess * z * z
    return np.stack(entries, axis=-1)
