"""Checks on users' values, and the limits beyond which they are refused."""

import itertools
import math
from collections.abc import Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from .errors import InputError, did_you_mean

MAX_DEGREE = 24
MAX_CELLS = 1_000_000
MAX_UNKNOWNS = 20_000_000
MAX_MESH_BYTES = 500_000_000
MAX_CASE_BYTES = 1_000_000
MAX_RHEOMETER_BYTES, MAX_UNZIPPED_BYTES = 10_000_000, 50_000_000
MAX_TABLE_CELLS, MAX_TABLE_COLUMNS, MAX_TESTS = 1_000_000, 1000, 1000
MAX_DRAWING_BYTES, MAX_DRAWN_ITEMS, MAX_DRAWN_POINTS = 20_000_000, 50_000, 200_000
DXF_VERSIONS = ("R2000", "R12")
MAX_NESTING, MAX_HOLES = 200, 100
MAX_CROSSINGS, MAX_REGIONS, MAX_STYLE_BYTES = 20_000, 5000, 200_000
MAX_SECTION_BLOCKS = 1000
MAX_MODES, MAX_SWELLS = 100, 30
MAX_SWEEP_POINTS = 10_000
MIN_LENGTH, MAX_LENGTH = 1e-2, 1e5
INNER_RADII = (1e-3, 0.999)
MIN_TOLERANCE = 1e-8
MIN_LIP_SIZE = 1e-8


def number(
    name: str,
    value: object,
    low: float = -math.inf,
    high: float = math.inf,
    *,
    positive: bool = False,
    infinite: bool = False,
) -> float:
    """Check for a float between `low` and `high`. Infinity passes only if `infinite`."""
    if isinstance(value, bool) or not isinstance(value, Real):
        raise InputError(f"{name} must be a number, not {value!r}.")
    try:
        result = float(value)
    except OverflowError:
        raise InputError(f"{name} is too large for a floating-point number.") from None
    if math.isnan(result) or (math.isinf(result) and not infinite):
        raise InputError(f"{name} must be a finite number, not {result}.")
    if positive and result <= 0:
        raise InputError(f"{name} must be positive, not {result:g}.")
    if result < low:
        raise InputError(f"{name} must be at least {low:g}, not {result:g}.")
    if result > high:
        raise InputError(f"{name} must be at most {high:g}, not {result:g}.")
    return result


def integer(name: str, value: object, low: int, high: int) -> int:
    """Check for a whole number from `low` to `high`."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not low <= int(value) <= high:
        raise InputError(f"{name} must be a whole number from {low} to {high}, not {value!r}.")
    return int(value)


def choice(name: str, value: object, known: Collection[str]) -> str:
    """Check for one of the `known` choices."""
    if not isinstance(value, str) or value not in known:
        hint = did_you_mean(str(value), known)
        raise InputError(f"{name} must be one of {', '.join(known)}, not {value!r}.{hint}")
    return value


def word(name: str, value: str, known: Collection[str]) -> str:
    """Check for one of the words that may stand in place of a number."""
    if value not in known:
        hint = did_you_mean(value, known)
        raise InputError(f"{name} must be a number or {' or '.join(known)}, not {value!r}.{hint}")
    return value


def degree(value: object) -> int:
    """The velocity degree P. The pressure has degree P - 2, hence the lower limit."""
    return integer("degree", value, 2, MAX_DEGREE)


def combinations(values: Mapping[str, object]) -> list[dict[str, Any]]:
    """Every combination of the listed `values`, the last name varying fastest."""
    if not values:
        raise InputError("A sweep needs a list of values for at least one parameter.")
    lists = []
    for name, given in values.items():
        items = given if isinstance(given, Iterable) and not isinstance(given, str) else ()
        lists.append(list(itertools.islice(items, MAX_SWEEP_POINTS + 1)))
        if not lists[-1]:
            raise InputError(f"A sweep needs a list of values for {name}, not {given!r}.")
    if math.prod(map(len, lists)) > MAX_SWEEP_POINTS:
        raise InputError(f"A sweep may have at most {MAX_SWEEP_POINTS:,} points.")
    return [dict(zip(values, point, strict=True)) for point in itertools.product(*lists)]


def tables(count: int) -> None:
    """Refuse a rheometer file beyond the limit."""
    if count > MAX_TESTS:
        raise InputError(f"A file may have at most {MAX_TESTS:,} tables.")


def size(cells: int, velocity_degree: int = 1, dimension: int = 2) -> None:
    """Refuse a discretisation beyond the limits."""
    if cells > MAX_CELLS:
        raise InputError(f"The mesh has {cells:,} cells; the limit is {MAX_CELLS:,}.")
    unknowns = cells * (dimension * velocity_degree**dimension + (velocity_degree - 1) ** dimension)
    if unknowns > MAX_UNKNOWNS:
        raise InputError(
            f"{cells:,} cells of degree {velocity_degree} make about {unknowns:,} unknowns; "
            f"the limit is {MAX_UNKNOWNS:,}. Lower the degree or use fewer cells."
        )
