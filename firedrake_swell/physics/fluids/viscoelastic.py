"""Polymer solutions and melts, with any number of relaxation modes.

A mode's conformation c obeys Wi (Dc/Dt - L c - c L^T) = -(a (c - I) + b (c - I)^2), and its stress
is (c - I)/Wi. The fluid's is 2 beta D, plus 1 - beta times the mean of its modes'.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Annotated, Any, ClassVar, Self, cast

from ...errors import InputError, SolverError
from .. import square_root_3d as solid
from .. import square_root_conformation as roots
from ..deferred import np, ufl
from ..log_conformation import IDENTITY, Relaxation, Symmetric, deformation, stretch
from ..modes import Mode, in_mode, mean_weissenberg, spectrum
from ..numbers import Expr
from ..parameters import DefaultValue, Parameter
from .base import SOLVENT_FRACTION, Fluid, SimpleShear, elementwise
from .catalogue import register_fluid

if TYPE_CHECKING:
    from ..steady_shear import ShearTable

MOBILITY = Parameter("alpha, the anisotropy of the drag", high=1, typical=(0.05, 0.5))
# Above this mobility a mode's shear stress has a maximum, which other modes must make up for.
MONOTONIC_MOBILITY = 0.5

_TABLES: dict[tuple[type, str], "ShearTable"] = {}
MOST_TABLES = 256  # each takes 60 kB


@dataclass(frozen=True)
class Viscoelastic(Fluid):
    """A fluid whose conformation relaxes as a (c - I) + b (c - I)^2.

    A model derives from this, and gives a as `linear_relaxation` or b as `quadratic_relaxation`.
    One with further terms gives its `relaxation`, and one with another stress its `spring`.

    Parameters
    ----------
    weissenberg
        Wi, the relaxation time times U/H. With `modes` it is their mean, weighted by their shares,
        and another value scales them all alike.
    solvent_fraction
        beta, the solvent's share of the viscosity at rest: 1/9 unless given, or 0 with `modes`.
    modes
        A `Mode` for each, or a dict of its arguments.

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
    ] = cast(float, None)
    solvent_fraction: Annotated[
        float, replace(SOLVENT_FRACTION, unit="Pa*s", quantity="solvent_viscosity")
    ] = DefaultValue(1 / 9)
    modes: Sequence[Mode | Mapping[str, float]] | None = field(default=None, kw_only=True)

    memory_size: ClassVar = len(IDENTITY)  # for each mode
    newtonian_limit: ClassVar = {"weissenberg": 0.0}
    square_root: ClassVar = False
    """Whether its forms have the conformation's square root for their unknown, or its logarithm."""

    def __post_init__(self) -> None:
        if self.modes is None and self.weissenberg is None:
            raise InputError(f"The {self.name} fluid needs --weissenberg, or modes.")
        super().__post_init__()
        if self.modes is None:
            return
        beta = 0.0 if isinstance(self.solvent_fraction, DefaultValue) else self.solvent_fraction
        modes = spectrum(self.modes, beta, self._model_numbers())
        wi = mean_weissenberg(modes) if self.weissenberg is None else self.weissenberg
        vars(self).update(weissenberg=wi, solvent_fraction=beta, modes=modes)
        vars(self)["memory_size"] = len(IDENTITY) * len(modes)
        for place, (_, part) in enumerate(self.parts(), 1):
            with in_mode(place):
                part.checked()

    def numbers(self) -> dict[str, float]:
        return {name: value for name, value in super().numbers().items() if name != "memory_size"}

    @property
    def longest_time(self) -> float:
        """The Weissenberg number of its slowest mode."""
        return max(part.weissenberg for _, part in self.parts())

    def parts(self) -> list[tuple[float, Self]]:
        if self.modes is None:
            return [(1.0, self)]
        modes, parts = cast(Sequence[Mode], self.modes), []
        mean, size = mean_weissenberg(modes), self.memory_size // len(modes)
        for mode in modes:
            wi = self.weissenberg * (mode.weissenberg / mean if mean else 1)
            own = dict(mode.own, weissenberg=wi, modes=None, memory_size=size)
            parts.append((mode.share, self.with_values(**own)))
        return parts

    def spectrum(self) -> tuple[dict[str, float], ...]:
        """Its modes at its own Weissenberg number, as a case file without units has them."""
        modes = cast(Sequence[Mode], self.modes or [Mode(self.weissenberg, 1)])
        pairs = zip(modes, self.parts(), strict=True)
        return tuple(mode.table() | {"weissenberg": p.weissenberg} for mode, (_, p) in pairs)

    def linear_relaxation(self, extension: Expr) -> Expr:
        """The coefficient a, given the extension tr(c) - 3."""
        return 1

    def quadratic_relaxation(self, extension: Expr) -> Expr:
        """The coefficient b, given the extension tr(c) - 3."""
        return 0

    def relaxation(self, extension: Expr, squares: Expr) -> Relaxation:
        """The coefficients of the relaxation term, given the traces of c - I and of its square."""
        laws = self.linear_relaxation, self.quadratic_relaxation
        if isinstance(extension, np.ndarray):
            return Relaxation(*(elementwise(law, extension) for law in laws))
        return Relaxation(*(law(extension) for law in laws))

    def spring(self, extension: Expr) -> tuple[Expr, Expr]:
        """(g, h) in a mode's stress (g (c - I) + h tr(c - I) I)/Wi, given the extension."""
        return 1, 0

    def _stretch(self, conformation: Expr) -> Symmetric:
        """(c - I)/Wi of a fluid of one mode, from its unknown."""
        return (roots.stretch if self.square_root else stretch)(conformation, self.weissenberg)

    def polymer_stress(self, stretched: Symmetric) -> Symmetric:
        """The polymer stress of a fluid of one mode, from (c - I)/Wi."""
        g, h = self.spring(self.weissenberg * stretched.trace)
        parts = (g * e + h * stretched.trace * i for e, i in zip(stretched, IDENTITY, strict=True))
        return Symmetric(*((1 - self.solvent_fraction) * part for part in parts))

    def stress(self, gradient: Expr, memory: Expr) -> Expr:
        total = self.solvent_fraction * (gradient + gradient.T)
        if _is_solid(memory, self):
            e = solid.Root.of(memory, self.weissenberg).stretch
            g, h = self.spring(self.weissenberg * ufl.tr(e))
            return total + (1 - self.solvent_fraction) * (g * e + h * ufl.tr(e) * ufl.Identity(3))
        for share, part, own in self._with_conformation(memory):
            xx, xy, yy, hoop = part.polymer_stress(part._stretch(own))
            total += share * ufl.as_matrix([[xx, xy, 0], [xy, yy, 0], [0, 0, hoop]])
        return total

    def evolution(self, gradient: Expr, memory: Expr) -> tuple[Expr, Expr]:
        if self.modes is not None:
            raise InputError("Each mode has its own evolution. Ask the fluid's parts() for it.")
        wi = self.weissenberg
        if _is_solid(memory, self):
            root = solid.Root.of(memory, wi)
            traces = wi * ufl.tr(root.stretch), wi**2 * ufl.inner(root.stretch, root.stretch)
            return wi, root.source(gradient, wi, self.relaxation(*traces))
        forward = self._stretch(memory)
        relaxation = self.relaxation(wi * forward.trace, wi**2 * forward.squares)
        if self.square_root:
            return wi, ufl.as_vector(roots.source(memory, gradient, wi, relaxation))
        # With E(+-) = (c^(+-1) - I)/Wi, the relaxation times c^-1/Wi is
        # -a E(-) + b (E(+) + E(-)) + isotropic (I + Wi E(-)).
        backward, (a, b, of_trace, of_squares) = stretch(memory, wi, -1), relaxation
        isotropic = of_trace * forward.trace + of_squares * wi * forward.squares
        columns = deformation(memory, gradient, wi), forward, backward, IDENTITY
        source = [
            stretching + a * minus - b * (plus + minus) - isotropic * (unit + wi * minus)
            for stretching, plus, minus, unit in zip(*columns, strict=True)
        ]
        return wi, ufl.as_vector(source)

    def simple_shear(self, rate: "np.ndarray") -> SimpleShear:
        shear, normal, conformations = self.solvent_fraction * rate, np.zeros(rate.shape), []
        for share, part in self.parts():
            stretched = part._sheared(rate)
            stress = part.polymer_stress(stretched)
            shear, normal = shear + share * stress.xy, normal + share * (stress.xx - stress.yy)
            own = _logarithm(stretched, part.weissenberg)
            conformations.append(
                roots.from_logarithm(own, part.weissenberg) if self.square_root else own
            )
        return SimpleShear(shear, normal, np.concatenate(conformations, axis=-1))

    def _sheared(self, rate: "np.ndarray") -> Symmetric:
        from ..steady_shear import ShearTable  # it needs NumPy

        others = "weissenberg", "solvent_fraction", "square_root"
        law = {n: v for n, v in vars(self).items() if n not in others}
        key = type(self), repr(law)
        if key not in _TABLES:
            if len(_TABLES) == MOST_TABLES:
                _TABLES.clear()
            _TABLES[key] = ShearTable.of(self.relaxation)
        table = _TABLES[key]
        if self.weissenberg * rate.max(initial=0) > table.highest:
            raise SolverError(
                f"The {self.name} fluid has no steady state in shear that can be found beyond "
                f"Wi * rate = {table.highest:.2g}. Its stress levels off: give it some solvent, or "
                "a faster mode."
            )
        return table.stretch(self.weissenberg, rate)

    def _with_conformation(self, conformation: Any) -> list[tuple[float, Self, Any]]:
        size = len(IDENTITY)
        return [
            (share, part, [conformation[size * k + i] for i in range(size)])
            for k, (share, part) in enumerate(self.parts())
        ]

    def _model_numbers(self) -> list[str]:
        return [name for name in self.numbers() if name not in ("weissenberg", "solvent_fraction")]


def with_square_root(fluid: Fluid) -> Fluid:
    """The fluid in the square-root form, unless a method of its own expects the logarithm."""
    methods = "stress", "evolution", "simple_shear"
    ours = all(getattr(type(fluid), name) is getattr(Viscoelastic, name) for name in methods)
    return fluid.with_values(square_root=True) if ours else fluid


def in_three_dimensions(fluid: Fluid) -> Fluid:
    """The fluid with six components for each mode's conformation, which is a square root."""
    if not fluid.has_conformation:
        return fluid
    if not isinstance(fluid, Viscoelastic) or not in_square_root(fluid := with_square_root(fluid)):
        raise InputError(
            "In three dimensions, a fluid with a conformation must be a Viscoelastic without a "
            "stress, an evolution or a simple_shear of its own."
        )
    return fluid.with_values(memory_size=solid.WIDTH * len(fluid.parts()))


def in_square_root(fluid: Fluid) -> bool:
    return isinstance(fluid, Viscoelastic) and fluid.square_root


def _is_solid(memory: Expr, fluid: Viscoelastic) -> bool:
    """Whether it is one mode's conformation in three dimensions, which is always a square root."""
    return fluid.modes is None and len(memory) == solid.WIDTH


def _logarithm(stretched: Symmetric, wi: float) -> "np.ndarray":
    """The log-conformation log(c)/Wi from (c - I)/Wi, with components along the last axis."""
    xx, xy, yy, hoop = stretched
    if not wi:
        return np.stack(stretched, axis=-1)
    # The smaller eigenvalue comes from the determinant, which does not cancel.
    radius = np.hypot((xx - yy) / 2, xy)
    larger = np.log1p(wi * ((xx + yy) / 2 + radius)) / wi
    mean = np.log1p(wi * (xx + yy + wi * (xx * yy - xy**2))) / (2 * wi)
    along = np.divide(larger - mean, radius, out=np.zeros_like(radius), where=radius > 0)
    a, b = along * (xx - yy) / 2, along * xy
    return np.stack([mean + a, b, mean - a, np.log1p(wi * hoop) / wi], axis=-1)


@register_fluid("oldroyd-b")
@dataclass(frozen=True)
class OldroydB(Viscoelastic):
    """Constant viscosity, and unbounded stretching: a = 1, b = 0.

    Parameters
    ----------
    weissenberg, solvent_fraction, modes
        As for `Viscoelastic`.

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
    weissenberg, solvent_fraction, modes
        As for `Viscoelastic`.
    mobility
        alpha, from 0 to 1. Above 0.5 it needs a solvent or faster modes, for its stress to rise.

    Examples
    --------
    >>> Giesekus(weissenberg=3, mobility=0.3).numbers()["mobility"]
    0.3
    """

    mobility: Annotated[float, MOBILITY] = 0.2

    def quadratic_relaxation(self, extension: Expr) -> Expr:
        return self.mobility


@register_fluid("ptt-exponential", exponential=True)
@register_fluid("ptt")
@dataclass(frozen=True)
class PhanThienTanner(Viscoelastic):
    """The affine PTT fluid: a = 1 + e (tr c - 3), b = 0.

    Parameters
    ----------
    weissenberg, solvent_fraction, modes
        As for `Viscoelastic`.
    extensibility
        e, from 0 to 1.
    exponential
        Whether a is exp(e (tr c - 3)) instead.

    Examples
    --------
    >>> PhanThienTanner(weissenberg=1, exponential=True).name
    'ptt-exponential'
    """

    extensibility: Annotated[
        float, Parameter("epsilon, which limits the stretch", high=1, typical=(0.02, 0.6))
    ] = 0.25
    exponential: bool = False

    @property
    def name(self) -> str:
        return "ptt-exponential" if self.exponential else "ptt"

    def linear_relaxation(self, extension: Expr) -> Expr:
        destruction = self.extensibility * extension
        return math.e**destruction if self.exponential else 1 + destruction
