"""Polymer solutions and melts, in the log-conformation form of Fattal and Kupferman.

The conformation c obeys Wi (Dc/Dt - L c - c L^T) = -(a (c - I) + b (c - I)^2), and the stress is
2 beta D + (1 - beta)(c - I)/Wi. The unknown is s = log(c)/Wi, stored as (xx, xy, yy, hoop): c is
then positive whatever s is, and the equations stay regular at Wi = 0, where s = 2D.
"""

import math
from dataclasses import dataclass, replace
from typing import Annotated, ClassVar

from ...errors import SolverError
from ..deferred import np, ufl
from ..numbers import Expr
from ..parameters import Parameter
from .base import SOLVENT_FRACTION, Fluid, SimpleShear, elementwise
from .catalogue import register_fluid


@dataclass(frozen=True)
class Viscoelastic(Fluid):
    """A fluid whose conformation relaxes as a (c - I) + b (c - I)^2.

    A model derives from this, and gives a as `linear_relaxation` or b as `quadratic_relaxation`.

    Parameters
    ----------
    weissenberg
        Wi, the relaxation time times U/H.
    solvent_fraction
        beta, the solvent's share of the viscosity at rest. It must be above 0.

    Examples
    --------
    >>> @dataclass(frozen=True)
    ... class Softening(Viscoelastic):
    ...     def linear_relaxation(self, extension):
    ...         return 1 + extension
    >>> bool(Softening(weissenberg=2).simple_shear(np.ones(1)).shear_stress[0] < 1)
    True
    """

    weissenberg: Annotated[
        float,
        Parameter(
            "Wi, the relaxation time times U/H",
            symbol="Wi",
            called="Weissenberg number",
            unit="s",
            quantity="relaxation_time",
        ),
    ]
    solvent_fraction: Annotated[float, replace(SOLVENT_FRACTION, positive=True)] = 1 / 9

    memory_size: ClassVar = 4
    newtonian_limit: ClassVar = {"weissenberg": 0.0}

    def linear_relaxation(self, extension: Expr) -> Expr:
        """The coefficient a, given the extension tr(c) - 3."""
        return 1

    def quadratic_relaxation(self, extension: Expr) -> Expr:
        """The coefficient b, given the extension tr(c) - 3."""
        return 0

    def stress(self, gradient: Expr, memory: Expr) -> Expr:
        xx, xy, yy, hoop = self._stretch(memory, 1)
        polymer = ufl.as_matrix([[xx, xy, 0], [xy, yy, 0], [0, 0, hoop]])
        beta = self.solvent_fraction
        return beta * (gradient + gradient.T) + (1 - beta) * polymer

    def evolution(self, gradient: Expr, memory: Expr) -> tuple[Expr, Expr]:
        wi, g = self.weissenberg, gradient
        # In the plane a symmetric tensor is a mean, and a deviator [[a, b], [b, -a]].
        a, b = (memory[0] - memory[2]) / 2, memory[1]
        rate_a, rate_b = (g[0, 0] - g[1, 1]) / 2, (g[0, 1] + g[1, 0]) / 2
        # Vorticity turns the principal axes, and so does strain that is askew to them.
        askew = wi * _coth_remainder(wi**2 * (a * a + b * b)) * (b * rate_a - a * rate_b)
        turning = wi * (g[0, 1] - g[1, 0] + 2 * askew)
        deformation = (
            2 * g[0, 0] + turning * b,
            2 * rate_b - turning * a,
            2 * g[1, 1] - turning * b,
            2 * g[2, 2],
        )
        # With E(+-) = (c^(+-1) - I)/Wi, the relaxation times c^-1 is -a E(-) + b (E(+) + E(-)).
        forward, backward = self._stretch(memory, 1), self._stretch(memory, -1)
        extension = wi * (forward[0] + forward[2] + forward[3])
        linear, quadratic = self.linear_relaxation(extension), self.quadratic_relaxation(extension)
        source = [
            stretching + linear * minus - quadratic * (plus + minus)
            for stretching, plus, minus in zip(deformation, forward, backward, strict=True)
        ]
        return wi, ufl.as_vector(source)

    def _stretch(self, memory: Expr, sign: int) -> tuple[Expr, Expr, Expr, Expr]:
        """The components of (c^sign - I)/Wi, without cancellation at small Wi."""
        wi = self.weissenberg
        mean, hoop = sign * (memory[0] + memory[2]) / 2, sign * memory[3]
        a, b = (memory[0] - memory[2]) / 2, memory[1]
        squared = a * a + b * b
        scale = ufl.exp(wi * mean)
        isotropic = mean * _expm1_ratio(wi * mean)
        isotropic += scale * wi * squared * _sinh_ratio(wi**2 * squared / 4) ** 2 / 2
        deviatoric = sign * scale * _sinh_ratio(wi**2 * squared)
        hoop_stretch = hoop * _expm1_ratio(wi * hoop)
        return isotropic + deviatoric * a, deviatoric * b, isotropic - deviatoric * a, hoop_stretch

    def simple_shear(self, rate: "np.ndarray") -> SimpleShear:
        wi, beta = self.weissenberg, self.solvent_fraction
        stretch = self._shear_stretch(wi * rate) * rate[..., None]  # (c - I)/Wi as (xx, xy, yy)
        values, axes = np.linalg.eigh(stretch[..., [[0, 1], [1, 2]]])
        logarithms = np.log1p(wi * values) / wi if wi else values
        s = np.einsum("...ik,...k,...jk->...ij", axes, logarithms, axes)
        return SimpleShear(
            beta * rate + (1 - beta) * stretch[..., 1],
            (1 - beta) * (stretch[..., 0] - stretch[..., 2]),
            np.stack([s[..., 0, 0], s[..., 0, 1], s[..., 1, 1], np.zeros_like(rate)], axis=-1),
        )

    def _shear_stretch(self, shear: "np.ndarray") -> "np.ndarray":
        """(c - I)/shear in steady shear, where shear = Wi * rate, by Newton's method."""

        def residual(stretch: "np.ndarray", w: "np.ndarray") -> "np.ndarray":
            xx, xy, yy = np.moveaxis(stretch, -1, 0)
            a = elementwise(self.linear_relaxation, w * (xx + yy))
            b = w * elementwise(self.quadratic_relaxation, w * (xx + yy))
            rows = [
                a * xx + b * (xx**2 + xy**2) - 2 * w * xy,
                a * xy + b * xy * (xx + yy) - 1 - w * yy,
                a * yy + b * (xy**2 + yy**2),
            ]
            return np.stack(rows, axis=-1)

        stretch = np.zeros((*shear.shape, 3)) + [0, 1, 0]
        nudges = 1e-7 * np.vstack([np.zeros(3), np.eye(3)])
        # Doubling the shear from a small value keeps Newton on the physical branch.
        for limit in 2.0 ** np.arange(-1, math.log2(max(shear.max(), 1)) + 1):
            for _ in range(30):
                rows = residual(stretch[..., None, :] + nudges, np.minimum(shear, limit)[..., None])
                jacobian = np.swapaxes(rows[..., 1:, :] - rows[..., :1, :], -1, -2) / 1e-7
                step = np.linalg.solve(jacobian, rows[..., 0, :, None])[..., 0]
                stretch -= step
                if np.abs(step).max() < 1e-9 * np.abs(stretch).max():
                    break
            else:
                raise SolverError(f"{self} has no steady state in shear at Wi * rate = {limit:g}.")
        return stretch


@register_fluid("oldroyd-b")
@dataclass(frozen=True)
class OldroydB(Viscoelastic):
    """Constant viscosity, and unbounded stretching: a = 1, b = 0.

    Parameters
    ----------
    weissenberg, solvent_fraction
        Wi and beta, as for `Viscoelastic`.

    Examples
    --------
    >>> OldroydB(weissenberg=2, solvent_fraction=0.5).simple_shear(np.ones(1))[:2]
    (array([1.]), array([2.]))
    """


@register_fluid("giesekus")
@dataclass(frozen=True)
class Giesekus(Viscoelastic):
    """Shear-thinning through anisotropic drag: a = 1, b = `mobility`.

    Parameters
    ----------
    weissenberg, solvent_fraction
        Wi and beta, as for `Viscoelastic`.
    mobility
        alpha, from 0 to 0.5.

    Examples
    --------
    >>> Giesekus(weissenberg=3, mobility=0.3).numbers()["mobility"]
    0.3
    """

    mobility: Annotated[float, Parameter("alpha, the anisotropy of the drag", high=0.5)] = 0.2

    def quadratic_relaxation(self, extension: Expr) -> Expr:
        return self.mobility


@register_fluid("ptt-exponential", exponential=True)
@register_fluid("ptt")
@dataclass(frozen=True)
class PhanThienTanner(Viscoelastic):
    """The affine PTT fluid: a = 1 + e (tr c - 3), b = 0.

    Parameters
    ----------
    weissenberg, solvent_fraction
        Wi and beta, as for `Viscoelastic`.
    extensibility
        e, from 0 to 1.
    exponential
        Whether a is exp(e (tr c - 3)) instead.

    Examples
    --------
    >>> PhanThienTanner(weissenberg=1, exponential=True).name
    'ptt-exponential'
    """

    extensibility: Annotated[float, Parameter("epsilon, which limits the stretch", high=1)] = 0.25
    exponential: bool = False

    @property
    def name(self) -> str:
        return "ptt-exponential" if self.exponential else "ptt"

    def linear_relaxation(self, extension: Expr) -> Expr:
        destruction = self.extensibility * extension
        return math.e**destruction if self.exponential else 1 + destruction


def _expm1_ratio(x: Expr) -> Expr:
    """(exp(x) - 1)/x."""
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
