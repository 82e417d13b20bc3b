"""A liquid as a set of named numbers in SI, which a fit can vary and a case file can take."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from ...physics.fluids import Fluid
from ...physics.fluids.catalogue import CATALOGUE
from ...physics.fluids.viscoelastic import MONOTONIC_MOBILITY
from ...physics.modes import MODES, Mode, key_of, of_mode
from ...physics.parameters import Parameter
from ...physics.shift import Shift
from ...physics.wall_law import SLIP_EXPONENT, WallLaw
from .least_squares import quantity, shift_factors
from .relaxation_spectrum import nonlinear_numbers, unit_moduli
from .time_temperature_shift import SHIFT_UNITS, celsius
from .viscosity_laws import LEAST_INDEX, NUMERICAL, POWERS

TIME, MODULUS, SOLVENT = "relaxation_time", "modulus", "solvent_viscosity"
SLIP_SPEED, EXPONENT = SLIP = "slip_speed", "slip_exponent"
# A capillary's loss at its ends, in wall stresses; and its factor for each decade of stress.
END_LOSS, END_LOSS_GROWTH = OF_THE_DIE = "end_loss", "end_loss_growth"
TIME_SCALE = "time_scale"  # the factor on every time and viscosity that a melt flow rate asks for
UNITS = {TIME: "s", MODULUS: "Pa", SOLVENT: "Pa*s", SLIP_SPEED: "m/s", **SHIFT_UNITS}
UNITS |= {"viscosity": "Pa*s", "consistency": "Pa*s^n"}
LEAST_NONLINEAR, MOST_NONLINEAR = 1e-3, 1e4
# A number that nothing fixes is known within this factor, unless real liquids say more.
UNKNOWN = 30
CREEP_RATE = 1e-12  # in 1/s: a regularisation far below any measurement


@dataclass(frozen=True, eq=False)
class Material:
    """The `numbers` of a `model`, under a case file's keys, as in `modulus of mode 2`.

    They hold at the `reference` temperature, in kelvin. The wall's speed and a capillary's end loss
    are those at the `wall_stress`.
    """

    model: str
    numbers: Mapping[str, float]
    reference: float | None = None
    wall_stress: float = 1e5
    further: Mapping[str, Any] = field(default_factory=dict)  # keys that no fit varies

    def changed(self, numbers: Mapping[str, float], without: Iterable[str] = ()) -> "Material":
        dropped, merged = set(without), {**self.numbers, **numbers}
        return replace(self, numbers={n: float(v) for n, v in merged.items() if n not in dropped})

    @cached_property
    def mode_count(self) -> int:
        return sum(name.startswith(f"{TIME} of") for name in self.numbers)

    def of_modes(self, name: str) -> np.ndarray:
        """A number of each mode: its own, or else the fluid's."""
        common = self.numbers.get(name, np.nan)
        return np.array([self.numbers.get(own, common) for own in self.names_by_mode(name)])

    def names_by_mode(self, name: str) -> list[str]:
        return [of_mode(name, place) for place in range(1, self.mode_count + 1)]

    @property
    def nonlinear(self) -> list[str]:
        """The names of the model's nonlinear numbers, whether each mode has its own or not."""
        return list(nonlinear_numbers(self.model)) if self.mode_count else []

    def by_mode(self, names: Iterable[str]) -> "Material":
        """The same liquid, with a number of its own in each mode for each of the `names`."""
        names = list(names)
        pairs = (zip(self.names_by_mode(n), self.of_modes(n), strict=True) for n in names)
        return self.changed({own: value for pair in pairs for own, value in pair}, without=names)

    def parameter(self, name: str) -> Parameter | None:
        """The declaration of a number, if its model or the wall law has one."""
        key = key_of(name)
        own = (
            d.parameter
            for n, d in CATALOGUE[self.model].parameters.items()
            if key in (n, d.parameter.quantity)
        )
        return SLIP_EXPONENT if key == EXPONENT else next(own, None)

    def unit(self, name: str) -> str:
        own = self.parameter(name)
        return UNITS.get(key_of(name), own.unit if own else "")

    def limits(self, name: str) -> tuple[float, float]:
        """The least and the most that a fit may make of a number."""
        own, key = self.parameter(name), key_of(name)
        if own is None or self.unit(name):
            return {END_LOSS: (1e-2, 1e3), END_LOSS_GROWTH: (0.1, 100)}.get(key, (1e-30, 1e30))
        if key in self.nonlinear:  # a mobility is held to that at which any flow curve rises
            highest = MONOTONIC_MOBILITY if key == "mobility" else MOST_NONLINEAR
            return max(own.low, LEAST_NONLINEAR), min(own.high, highest)
        return max(own.low, LEAST_INDEX if own.positive else 1e-15), min(own.high, 1e15)

    def spread_before_data(self, name: str) -> float:
        """The half-width of a number's 95% bar in the logarithm, before any test."""
        own = self.parameter(name)
        typical = own and own.typical
        return math.log(typical[1] / typical[0]) / 2 if typical else math.log(UNKNOWN)

    def is_at_limit(self, name: str) -> bool:
        return bool(np.abs(np.log(np.divide(self.limits(name), self.numbers[name]))).min() < 0.01)

    @property
    def shift(self) -> Shift | None:
        if self.reference is None or not self.numbers.keys() & SHIFT_UNITS:
            return None
        return Shift.of(self.numbers, self.reference)

    def time_factors(self, kelvins: np.ndarray) -> np.ndarray:
        """The shift factor at each temperature. It is 1 where that is unknown."""
        return shift_factors(self.shift, kelvins)

    @property
    def wall_law(self) -> WallLaw:
        """The wall's speed in m/s, by the stress over `wall_stress`."""
        return WallLaw(self.numbers.get(SLIP_SPEED, 0.0), self.numbers.get(EXPONENT, 1.0))

    def end_loss(self, stress: np.ndarray) -> np.ndarray:
        """The pressure that a capillary's ends take, over its wall `stress`."""
        growth = self.numbers.get(END_LOSS_GROWTH, 1.0) ** np.log10(stress / self.wall_stress)
        return self.numbers.get(END_LOSS, 0.0) * growth

    @cached_property
    def viscosity(self) -> float:
        """That at rest, or the consistency. It is the scale of `fluid`."""
        if not self.mode_count:
            return self.numbers[CATALOGUE[self.model].kind.viscosity_key]
        return float(self.of_modes(TIME) @ self.of_modes(MODULUS)) + self.numbers.get(SOLVENT, 0)

    def fluid(self, rate: float = 1.0) -> Fluid:
        """The dimensionless fluid. One with modes may be at a `rate` U/H other than 1/s."""
        entry = CATALOGUE[self.model]
        if self.mode_count:
            common = {name: self.numbers[name] for name in self.nonlinear if name in self.numbers}
            solvent = self.numbers.get(SOLVENT, 0) / self.viscosity
            modes = [Mode(**mode) for mode in self.mode_tables(rate)]
            return entry.build({MODES: modes, "solvent_fraction": solvent, **common})
        values = {NUMERICAL: CREEP_RATE}
        for name, (_, own, _) in entry.parameters.items():
            if (key := own.quantity or name) in self.numbers:
                values[name] = self.numbers[key] / self.viscosity ** POWERS[own.unit][0]
        return entry.build(values)

    def mode_tables(self, rate: float) -> list[dict[str, float]]:
        """The modes without units, each with all of its nonlinear numbers."""
        times = self.of_modes(TIME)
        viscosities = times * self.of_modes(MODULUS)
        columns = {"weissenberg": times * rate, "share": viscosities / viscosities.sum()}
        columns |= {name: self.of_modes(name) for name in self.nonlinear}
        return [{n: float(own[k]) for n, own in columns.items()} for k in range(len(times))]

    def stress(self, rates: np.ndarray) -> np.ndarray:
        """The steady shear stress at the reference temperature."""
        return self.viscosity * self.fluid().simple_shear(rates).shear_stress

    def moduli(self, omega: np.ndarray) -> np.ndarray:
        """Rows of G' and G''."""
        (storage, loss), moduli = unit_moduli(self.of_modes(TIME), omega), self.of_modes(MODULUS)
        solvent = self.numbers.get(SOLVENT, 0) * omega
        return np.column_stack([storage @ moduli, loss @ moduli + solvent])

    def scaled(self) -> "Material":
        """The liquid once any `time_scale` has been applied, as a shift in temperature would be."""
        if TIME_SCALE not in self.numbers:
            return self
        powers = {"s": 1, "Pa*s": 1, "1/s": -1, "Pa*s^n": self.numbers.get("power_index", 1)}
        factors = {n: self.numbers[TIME_SCALE] ** powers.get(self.unit(n), 0) for n in self.numbers}
        return self.changed({n: self.numbers[n] * f for n, f in factors.items()}, [TIME_SCALE])

    def table(self) -> dict[str, Any]:
        """The [fluid] of a case file, without the range in which it was measured."""
        texts = {name: self.text(name) for name in self.numbers if name not in OF_THE_DIE}
        keys = (TIME, MODULUS, *self.nonlinear)
        modes = [
            {key: texts.pop(of_mode(key, k)) for key in keys if of_mode(key, k) in texts}
            for k in range(1, self.mode_count + 1)
        ]
        table: dict[str, Any] = {"model": self.model, **texts}
        if SLIP_SPEED in texts:
            table["slip_stress"] = stress_text(self.wall_stress)
        if self.reference:
            table["reference_temperature"] = celsius(self.reference)
        return table | dict(self.further) | ({MODES: modes} if modes else {})

    def text(self, name: str) -> float | str:
        size, unit = shown_in(self.unit(name))
        return quantity(self.numbers[name] / size, unit)


def shown_in(unit: str) -> tuple[float, str]:
    """The unit in which people write a quantity of this SI `unit`, with its size."""
    return {"J/mol": (1e3, "kJ/mol"), "m/s": (1e-3, "mm/s")}.get(unit, (1.0, unit))


def stress_text(stress: float) -> str:
    return f"{stress / 1e3:g} kPa" if stress >= 1e3 else f"{stress:g} Pa"


def round_stress(stresses: np.ndarray) -> float:
    """The power of ten that is nearest to the middle of some stresses."""
    return 10.0 ** math.floor(np.log10(stresses).mean() + 0.7)
