"""The columns of a table: what each holds, and its values in SI units."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from .. import checks
from ..errors import InputError
from ..temperatures import to_kelvin
from ..textfiles import printable
from . import headings as h
from .cells import Cell, decimal_mark, is_numeric, number
from .headings import Heading, is_unit, read_heading, size_of
from .sheets import SPACES
from .tables import Table

SKIP = "skip"
NAME_THEM = "Name the columns, as in --columns shear_rate,skip,viscosity."
# A few rows of another width are damaged. More than this share are a writer's way with empty cells.
FEW = 0.2
RISING = 0.03  # on logarithmic axes, a stress is steeper than this, and a viscosity seldom is


@dataclass(frozen=True)
class Overrides:
    """The user's word on what each column holds, and on the unit of each kind of column."""

    columns: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)

    @staticmethod
    def given(
        columns: str | Sequence[str] | None, units: str | Mapping[str, str] | None
    ) -> "Overrides":
        names = columns.split(",") if isinstance(columns, str) else columns or ()
        if isinstance(units, str):
            pairs = [pair.partition("=") for pair in units.split(",")]
            if not all(sign for _, sign, _ in pairs):
                raise InputError(
                    f"--units must be as in viscosity=mPa*s,stress=kPa, not {units!r}."
                )
            units = {name: unit.strip() for name, _, unit in pairs}
        sizes = {_role(name, "--units"): unit for name, unit in (units or {}).items()}
        for role, unit in sizes.items():
            if not is_unit(role, str(unit)):
                raise InputError(f"In --units, {unit!r} is no unit of {role}.")
        return Overrides([_role(name, "--columns") for name in names], sizes)


class Columns:
    """`assumed` collects what had to be guessed, as its values are asked for."""

    def __init__(self, table: Table, separator: str, overrides: Overrides) -> None:
        self._table, self._units = table, overrides.units
        self.assumed: dict[str, str] = {}
        self.lines = np.array([row.line for row in table.rows])
        self._rows = _aligned(table, separator, bool(overrides.columns))
        self._mark = decimal_mark((cell for row in self._rows for cell in row), separator)
        self.headings = [read_heading(name) for name in table.names]
        self.guessed = not (overrides.columns or table.names)
        if overrides.columns:
            self.headings = self._renamed(overrides.columns)
        elif self.guessed:
            self.headings = self._guessed()

    def sets(self) -> list[dict[str, int]]:
        """The place of each kind of column: once, or for each test where several stand abreast."""
        places: dict[str, list[int]] = {}
        for role in {heading.role for heading in self.headings if heading.role}:
            own = [k for k, heading in enumerate(self.headings) if heading.role == role]
            places[role] = [k for k in own if not self._is_qualified(k)] or own
        measured = places.keys() & {h.STORAGE, h.LOSS} or {h.VISCOSITY, h.STRESS}
        count = max((len(places.get(role, ())) for role in measured), default=1) or 1
        shared = (h.RATE, h.OMEGA, h.FREQUENCY, h.TEMPERATURE)
        return [
            {
                role: own[k if len(own) == count else 0]
                for role, own in places.items()
                if len(own) == count or not k or (role in shared and len(own) == 1)
            }
            for k in range(count)
        ]

    def cells(self, place: int) -> list[Cell]:
        return [row[place] if place < len(row) else "" for row in self._rows]

    def numbers(self, place: int) -> np.ndarray:
        return np.array([number(cell, self._mark) for cell in self.cells(place)])

    def in_si(self, place: int) -> np.ndarray:
        heading = self.headings[place]
        role = str(heading.role)
        unit = self._units.get(role) or self._unit(place)
        if not unit:
            unit = self.assumed[role] = h.USUAL[role]
        if not is_unit(role, unit):
            raise InputError(
                f"The column {printable(heading.text)!r} has an unknown or ambiguous unit, "
                f"{printable(unit)!r}. Give it, as in --units '{role}={h.USUAL[role]}'."
            )
        values = self.numbers(place)
        words = [
            str(c) for c, v in zip(self.cells(place), values, strict=True) if c and np.isnan(v)
        ]
        if len(words) > np.isfinite(values).sum():
            raise InputError(
                f"The column {printable(heading.text)!r} has text, such as "
                f"{printable(words[0])!r}, in place of numbers. A unit belongs in the heading."
            )
        if role != h.TEMPERATURE:
            return values * size_of(role, unit)
        # People write a temperature once, beside the first row that has it.
        latest = np.maximum.accumulate(np.isfinite(values) * np.arange(len(values)))
        scale = str(h.scale_of(unit))
        return np.array([to_kelvin(value, scale) for value in values[latest]])

    def _is_qualified(self, place: int) -> bool:
        """As "Stress (step)" is, beside "Stress"."""
        heading = self.headings[place]
        return bool(heading.rest or (heading.unit and not is_unit(str(heading.role), heading.unit)))

    def _unit(self, place: int) -> str:
        """From the heading or from under it: one that is known, or else any."""
        heading = self.headings[place]
        texts = [heading.unit, *(row[place] for row in self._table.below if place < len(row))]
        texts = [text for text in texts if text.strip("[]()- ")]
        if not texts and any(len(row) == 1 for row in self._table.below):
            return self._table.below[-1][0]  # its words could not be shared among the columns
        return next((t for t in texts if is_unit(str(heading.role), t)), texts[-1] if texts else "")

    def _renamed(self, roles: Sequence[str]) -> list[Heading]:
        """They count from the first column that has anything in it."""
        used = [k for k in range(self._table.width) if any(cell != "" for cell in self.cells(k))]
        if len(roles) > len(used):
            raise InputError(
                f"--columns has {len(roles)} names, and the table {len(used)} columns."
            )
        renamed = [Heading("")] * self._table.width
        for place, role in zip(used, roles, strict=False):
            old = self.headings[place] if place < len(self.headings) else Heading(role)
            unit = old.unit or old.text.rstrip("])").replace("(", "[").partition("[")[2]
            renamed[place] = Heading(old.text, None if role == SKIP else role, unit)
        return renamed

    def _guessed(self) -> list[Heading]:
        """A flow curve has two columns, or three of which one is the product of the others."""
        columns = {k: self.numbers(k) for k in range(self._table.width)}
        columns = {k: v for k, v in columns.items() if np.isfinite(v).mean() > 0.5}
        first = next(iter(columns), 0)
        if (
            len(columns) > 2
            and columns[first][0] in (0, 1)
            and (np.diff(columns[first]) == 1).all()
        ):
            del columns[first]  # it numbers the points
        if len(columns) < 2:
            raise InputError("It has no table with two columns of numbers.")
        with np.errstate(all="ignore"):
            logs = np.log(list(columns.values())[:3])
        x, y, *z = logs[:, np.isfinite(logs).all(axis=0)]
        if len(x) < 2:
            raise InputError(f"Its columns have no names, and too few rows above zero. {NAME_THEM}")
        roles = [h.OMEGA, h.STORAGE, h.LOSS]
        if not z:
            rising = np.cov(x, y)[0, 1] > RISING * np.var(x, ddof=1)
            roles = [h.RATE, h.STRESS if rising else h.VISCOSITY]
        for sign, pair in ((1, [h.STRESS, h.VISCOSITY]), (-1, [h.VISCOSITY, h.STRESS])):
            # A unit other than SI changes the product by a power of ten.
            decades = (sign * (y - z[0]) - x) / np.log(10) if z else np.array([0.5])
            if np.median(np.abs(decades - np.round(np.median(decades)))) < 0.005:
                roles = [h.RATE, *pair]
        named = dict(zip(columns, roles, strict=False))
        return [Heading(named.get(k, ""), named.get(k)) for k in range(self._table.width)]


def _role(name: str, flag: str) -> str:
    plain = str(name).strip().replace("-", " ")
    if plain.lower() in ("", SKIP):
        return SKIP
    heading = read_heading(plain)
    if heading.role and not heading.unit:
        return heading.role
    return checks.choice(f"A name in {flag}", name, [*h.USUAL, SKIP])


def _aligned(table: Table, separator: str, renamed: bool) -> list[list[Cell]]:
    """The rows' cells. One that has lost or gained a cell is left empty, or refused."""
    width, rows = table.width, table.rows
    for row in rows if table.names and separator and not renamed else ():
        if any(map(is_numeric, row.cells[len(table.names) :])):
            comma = " A decimal comma needs another separator." * (separator == ",")
            raise InputError(
                f"Line {row.line} has more numbers than there are headings.{comma} {NAME_THEM}"
            )
    if separator == SPACES and table.names and len(table.names) != width and not renamed:
        raise InputError(f"Its headings cannot be matched to its {width} columns. {NAME_THEM}")
    odd = [len(row.cells) < width or any(map(is_numeric, row.cells[width:])) for row in rows]
    if not separator or (np.mean(odd) > FEW and separator != SPACES and table.names):
        return [row.cells for row in rows]
    if np.mean(odd) > FEW:
        line = rows[odd.index(True)].line
        raise InputError(f"Its rows have different numbers of columns, as at line {line}.")
    return [[] if damaged else row.cells for row, damaged in zip(rows, odd, strict=True)]
