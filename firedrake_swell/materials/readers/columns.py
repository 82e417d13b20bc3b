"""The columns of a table: what each holds, and its values in SI units."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import takewhile

import numpy as np

from ... import checks
from ...errors import InputError
from ...temperatures import to_kelvin
from ...textfiles import printable
from . import headings as h
from .cells import POINT, Cell, Marks, decimal_mark, is_numeric, number
from .die_headings import APPARENT_RATE
from .headings import Heading, is_unit, read_heading, size_of
from .sheets import SPACES
from .tables import Table

SKIP = "skip"
NAME_THEM = "Name the columns, as in --columns shear_rate,skip,viscosity."
# A few rows of another width are damaged. More than this share are a writer's way with empty cells.
FEW = 0.2
NO_CAPILLARY = re.compile(r"\b(slit|torque|plates?|cone|couette|spindle|modulus)\b", re.IGNORECASE)
LINES_ABOVE = 20
RISING = 0.03  # on logarithmic axes, a stress is steeper than this, and a viscosity seldom is


@dataclass(frozen=True)
class Overrides:
    """The user's choice of what each column holds, and of the unit of each kind of column.

    `set_up` has the die and the densities, in SI, for a table that does not give them.
    """

    columns: Sequence[str] = ()
    units: Mapping[str, str] = field(default_factory=dict)
    set_up: Mapping[str, float] = field(default_factory=dict)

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
    """A table's columns by role. `doubts` are warnings on how headings were matched to them."""

    def __init__(self, table: Table, separator: str, overrides: Overrides) -> None:
        self._table, self._separator, self._units = table, separator, overrides.units
        self._numbers: dict[int, np.ndarray] = {}
        self._marks: dict[int, Marks] = {}
        self._filled: dict[int, np.ndarray] = {}
        self.lines = np.array([row.line for row in table.rows])
        self.doubts: list[str] = []
        self._rows = _aligned(table, separator, bool(overrides.columns))
        self.headings = _told_apart([read_heading(name) for name in table.names])
        if not overrides.columns:
            self._doubt_the_capillary(" ".join([*table.above[-LINES_ABOVE:], *table.names]))
        self.guessed = not (overrides.columns or table.names)
        if overrides.columns:
            self.headings = self._renamed(overrides.columns)
        elif self.guessed:
            self.headings = self._guessed()
        elif separator == SPACES and len(table.names) != table.width:
            self.headings = self._leading()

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

    def filled(self, place: int) -> np.ndarray:
        """Whether each row has anything there but a zero."""
        if place not in self._filled:
            written = np.array([cell != "" for cell in self.cells(place)], dtype=bool)
            unit_matters = self.headings[place].role == h.TEMPERATURE
            self._filled[place] = written & (
                unit_matters | (self.numbers(place, strict=False) != 0)
            )
        return self._filled[place]

    def numbers(self, place: int, strict: bool = True) -> np.ndarray:
        """A column's numbers. Unless `strict`, an ambiguous decimal mark is taken for a point."""
        if place not in self._numbers:
            known = (k for k, heading in enumerate(self.headings) if heading.role)
            others = (map(self._marks_of, own) for own in (known, range(self._table.width)))
            try:
                mark = decimal_mark(self._marks_of(place), others, self._separator)
            except InputError:
                if strict:
                    raise
                return np.array(
                    [number(str(cell).replace(",", "."), POINT) for cell in self.cells(place)]
                )
            self._numbers[place] = np.array([number(cell, mark) for cell in self.cells(place)])
        return self._numbers[place]

    def stated_unit(self, place: int) -> str:
        role = str(self.headings[place].role)
        alike = self._units.get(h.RATE) if role == APPARENT_RATE else None
        return self._units.get(role) or alike or self._unit(place)

    def in_si(self, place: int, rows: np.ndarray) -> np.ndarray:
        heading = self.headings[place]
        role = str(heading.role)
        unit = self.stated_unit(place) or h.USUAL[role]
        if not is_unit(role, unit):
            raise InputError(
                f"The column {printable(heading.text)!r} has an unknown or ambiguous unit, "
                f"{printable(unit)!r}. Give it, as in --units '{role}={h.USUAL[role]}'."
            )
        values = self.numbers(place)
        (words,) = np.nonzero((self.filled(place) & np.isnan(values))[rows])
        if len(words) > np.isfinite(values[rows]).sum():
            word = printable(str(self._rows[rows[words[0]]][place]))
            raise InputError(
                f"The column {printable(heading.text)!r} has text, such as {word!r}, in place of "
                "numbers. A unit belongs in the heading."
            )
        if role != h.TEMPERATURE:
            return values[rows] * size_of(role, unit)
        # People write a temperature once, beside the first row that has it.
        latest = np.maximum.accumulate(np.isfinite(values) * np.arange(len(values)))
        scale = str(h.scale_of(unit))
        return np.array([to_kelvin(value, scale) for value in values[latest[rows]].tolist()])

    def _doubt_the_capillary(self, text: str) -> None:
        """Take an apparent rate as it is, if it is that of another instrument."""
        roles = [heading.role for heading in self.headings]
        if APPARENT_RATE in roles and h.RATE not in roles and (other := NO_CAPILLARY.search(text)):
            place = roles.index(APPARENT_RATE)
            self.headings[place] = self.headings[place]._replace(role=h.RATE)
            self.doubts.append(
                "The apparent shear rate was taken as it is, without Rabinowitsch's correction: "
                f"the word {other[0]!r} says that this is no capillary. See --columns."
            )

    def _marks_of(self, place: int) -> Marks:
        if place not in self._marks:
            self._marks[place] = Marks.of(self.cells(place))
        return self._marks[place]

    def _leading(self) -> list[Heading]:
        """The headings up to the first unknown one, for a table with more names than columns."""
        width, count = self._table.width, len(self.headings)
        known = list(takewhile(lambda heading: heading.role, self.headings[:width]))
        if count < width or len(known) < 2:
            raise InputError(f"Its headings cannot be matched to its {width} columns. {NAME_THEM}")
        self.doubts.append(
            f"It has {count} headings for {width} columns. The first were taken to belong together."
        )
        return known

    def _is_qualified(self, place: int) -> bool:
        """Whether a heading has a qualifier, as "Stress (step)" has beside "Stress"."""
        heading = self.headings[place]
        return bool(heading.rest or (heading.unit and not is_unit(str(heading.role), heading.unit)))

    def _unit(self, place: int) -> str:
        """A column's unit, from its heading or from under it. A known unit is preferred."""
        heading = self.headings[place]
        texts = [heading.unit, *(row[place] for row in self._table.below if place < len(row))]
        texts = [text for text in texts if text.strip("[]()- ")]
        if not texts and any(len(row) == 1 for row in self._table.below):
            return self._table.below[-1][0]  # its words could not be shared among the columns
        return next((t for t in texts if is_unit(str(heading.role), t)), texts[-1] if texts else "")

    def _renamed(self, roles: Sequence[str]) -> list[Heading]:
        """The headings with the user's `roles`, counted from the first column that is not empty."""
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
        """Headings for a bare flow curve: two columns, or three with one the others' product."""
        self.headings = []
        columns = {k: self.numbers(k, strict=False) for k in range(min(self._table.width, 20))}
        columns = {k: v for k, v in columns.items() if np.isfinite(v).mean() > 0.5}
        varying = {k: v for k, v in columns.items() if np.nanmax(v) > np.nanmin(v)}
        columns = (
            varying
            if len(varying) > 1 and len(self._rows) > 3 and min(columns) in varying
            else columns
        )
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


def _told_apart(headings: list[Heading]) -> list[Heading]:
    """Read "GP" as G' beside a loss modulus, and else as RheoWin's shear rate (gamma-point)."""
    if any(heading.role == h.LOSS for heading in headings):
        return headings
    return [own._replace(role=h.RATE) if own.text.lower() == "gp" else own for own in headings]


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
    odd = [len(row.cells) < width or any(map(is_numeric, row.cells[width:])) for row in rows]
    if not separator or (np.mean(odd) > FEW and separator != SPACES and table.names):
        return [row.cells for row in rows]
    if np.mean(odd) > FEW:
        line = rows[odd.index(True)].line
        raise InputError(f"Its rows have different numbers of columns, as at line {line}.")
    return [[] if damaged else row.cells for row, damaged in zip(rows, odd, strict=True)]
