"""A case's checked values, parsed into typed objects."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from ...physics.thermal import INSULATED
from .modes import Tables

Value: TypeAlias = float | bool | str | Tables | dict[str, list[str]]
Values: TypeAlias = Mapping[str, Value | list[Value]]
"""Checked values by key. A list is a sweep."""


@dataclass(frozen=True)
class Numerics:
    """How a case is solved and stored. None leaves the choice to the solver."""

    method: str = "steady"
    stability: bool = False
    sensitivities: bool = False
    mesh_error_only: bool = False
    stick_slip: bool = False
    tolerance: float | None = None
    dt: float | None = None
    end_time: float | None = None
    mesh: str = "graded"
    boundaries: dict[str, list[str]] | None = None
    degree: int | None = None
    lip_size: float | None = None
    refinements: int = 0
    solver: str = "schur"
    save_every: int | None = None
    dimensionless: bool = False
    balance: bool = False
    dxf_version: str = "r2000"

    @staticmethod
    def of(values: Values) -> "Numerics":
        return Numerics(**_fields_in(Numerics, values))

    @property
    def reads_a_mesh(self) -> bool:
        return self.mesh not in ("graded", "paper")


@dataclass(frozen=True)
class Drawing:
    """Where a profile's section comes from: a named shape or a file, and which part of that."""

    section: str | None = None
    layer: str | None = None
    pick: str | None = None

    @staticmethod
    def of(values: Mapping[str, object], prefix: str = "") -> "Drawing":
        own = {n.removeprefix(prefix): v for n, v in values.items() if n.startswith(prefix)}
        return Drawing(**_fields_in(Drawing, own))


@dataclass(frozen=True)
class PlainKeys:
    """The keys without units on which the meaning of a case's quantities depends.

    Of a key that is `swept`, this has the first value. `bare_temperatures` names those of the wall
    and the air that are plain numbers.
    """

    numerics: Numerics
    drawing: Drawing
    swept: frozenset[str]
    bare_temperatures: tuple[str, ...]
    geometry: str | None = None
    fluid: str = "newtonian"
    power_index: float = 1.0
    slip_exponent: float | None = None
    inner_radius: float | None = None
    solvent_fraction: float | None = None
    draw_ratio: float | None = None
    density_ratio: float | None = None
    peclet: float | None = None
    wall_temperature: float | str | None = None

    @staticmethod
    def of(values: Values) -> "PlainKeys":
        swept = frozenset(name for name, value in values.items() if isinstance(value, list))
        bare = tuple(
            name
            for name in ("wall_temperature", "air_temperature")
            if any(value != INSULATED for value in _listed(values.get(name, [])))
        )
        parts = Numerics.of(values), Drawing.of(values), swept, bare
        return PlainKeys(*parts, **_fields_in(PlainKeys, values))

    @property
    def exponent(self) -> float:
        """The n of a unit such as Pa*s^n. Only a consistency needs it, and then it is not swept."""
        return 1.0 if "power_index" in self.swept else self.power_index


def _fields_in(kind: type, values: Mapping[str, object]) -> dict[str, Any]:
    return {own.name: _listed(values[own.name])[0] for own in fields(kind) if own.name in values}


def _listed(value: object) -> list[object]:
    return value if isinstance(value, list) else [value]
