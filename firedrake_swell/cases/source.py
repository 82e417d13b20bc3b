"""A case as it was written: the keys of its file, and the flags that override them."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any

from .. import checks
from ..errors import InputError, did_you_mean
from ..materials.uncertainty import UNCERTAINTY, Uncertainty
from .case_file import (
    MODEL,
    NOT_SWEEPS,
    flattened,
    for_case,
    law_keys,
    names_a_file,
    read_case,
    read_fluid,
)
from .keys import cross_wlf
from .keys.options import options
from .keys.typed import Value
from .units.quantities import FLAGS_WITH_UNITS, has_unit, quantity_keys
from .units.scaling import RATES

Folder = str | os.PathLike[str]

# A case has one of each. Giving another takes its place.
RIVALS = (
    (*RATES, "pressure_drop"),
    ("diameter", "radius"),
    ("inner_diameter", "inner_radius"),
    ("take_up_speed", "draw_ratio"),
    ("solid_density", "density_ratio"),
    ("viscosity", "consistency"),
    ("slip_length", "slip_speed"),
    ("slip_length", "slip_stress"),
)


@dataclass(frozen=True)
class Source:
    """The keys of the file at `path`, in `table`, and the checked, dimensionless `flags`.

    If it is `of_product`, as in a design, its die is the product that is wanted. A fitted fluid
    brings the `uncertainty` of its numbers.
    """

    path: str | None = None
    table: dict[str, object] = field(default_factory=dict)
    flags: dict[str, Value | list[Value]] = field(default_factory=dict)
    of_product: bool = False
    uncertainty: Uncertainty | None = None

    @staticmethod
    def read(path: str | None) -> "Source":
        table: dict[str, Any] = read_case(path) if path else {}
        return Source(path, table, uncertainty=table.pop(UNCERTAINTY, None))

    def changed(self, changes: Mapping[str, object]) -> "Source":
        """A copy with more flags, or with quantities in place of the file's. A list is a sweep."""
        known, table, flags = options(), dict(self.table), dict(self.flags)
        changes = {n.lower() if n.lower() in cross_wlf.KEYS else n: v for n, v in changes.items()}
        uncertainty = self.uncertainty
        if (fitted := _fitted(changes.get(MODEL))) is not None:
            uncertainty, fitted = (
                fitted.pop(UNCERTAINTY, None),
                for_case(fitted, [*table, *changes]),
            )
            table = {n: value for n, value in table.items() if n not in law_keys()} | fitted
            del changes[MODEL]
            flags.pop(MODEL, None)
        with_units = any(has_unit(name, value) for name, value in table.items())
        for name, given in changes.items():
            if name not in known and name not in quantity_keys():
                hint = did_you_mean(name, [*known, *quantity_keys()])
                raise InputError(f"There is no setting {name!r}.{hint}")
            if name in NOT_SWEEPS:
                table[name] = NOT_SWEEPS[name](given)
                continue
            value = _plain(name, given)
            if name in FLAGS_WITH_UNITS and not with_units and has_unit(name, value):
                raise InputError(
                    f"{known[name].flag} must be a number{known[name].or_words}, not {value!r}. It "
                    "can have a unit only beside a case file with units."
                )
            if has_unit(name, value) or (name == "pressure_drop" and with_units):
                for rival in (other for names in RIVALS if name in names for other in names):
                    if rival not in changes:
                        table.pop(rival, None)
                table[name] = value
                flags.pop(name, None)
            elif isinstance(value, list):
                flags[name] = checked_list(name, value)
            else:
                flags[name] = known[name].checked(value, name)
        return replace(self, table=table, flags=flags, uncertainty=uncertainty)

    @property
    def swept_quantities(self) -> dict[str, list[object]]:
        """The quantities that are lists, but for the pressure, whose sweep keeps one U."""
        return {
            name: value
            for name, value in self.table.items()
            if isinstance(value, list) and has_unit(name, value) and name != "pressure_drop"
            if name not in self.flags
        }

    def points(self) -> list["Source"]:
        """A source for each combination of the `swept_quantities`."""
        swept = self.swept_quantities
        for name in swept:
            if name.endswith("_unit") or (name in options() and not options()[name].sweepable):
                raise not_a_list(name)
            if not all(has_unit(name, value) for value in swept[name]):
                raise InputError(f"{name} mixes plain numbers with quantities. Give each a unit.")
        chosen = checks.combinations(swept) if swept else [{}]
        return [replace(self, table=self.table | point) for point in chosen]


def checked_list(name: str, values: list[object], called: str = "") -> list[Value]:
    option = options()[name]
    if not (option.sweepable and values):
        raise not_a_list(name)
    return [option.checked(value, called or name) for value in values]


def not_a_list(name: str) -> InputError:
    return InputError(f"{name} is a list, which only a physical number in a sweep can be.")


def _fitted(fluid: Any) -> dict[str, Any] | None:
    """The keys of a fluid that is given as a file or as a fit, and not by the name of its law."""
    if isinstance(fluid, os.PathLike) or names_a_file(fluid):
        return read_fluid(os.fspath(fluid))
    if not hasattr(fluid, "table"):
        return None
    return flattened({MODEL: fluid.table}) | {
        UNCERTAINTY: getattr(fluid, "fluid_uncertainty", None)
    }


def _plain(name: str, value: object) -> object:
    """Paths as text, and ranges and arrays as lists."""
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Iterable) and not isinstance(value, str | Mapping):
        return [point[name] for point in checks.combinations({name: value})]
    return value
