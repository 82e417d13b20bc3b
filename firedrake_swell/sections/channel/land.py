"""The lengths of a profile die's land, at some places of its section."""

import os
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ... import checks
from ...errors import InputError, place
from ...textfiles import contents
from ..drawn import METRES
from .land_table import read_land


class Land:
    """A land whose length varies from wall to wall. It is interpolated along the walls.

    Parameters
    ----------
    rows
        Each has a place (y, z) on the section and the land's length there, in the drawing's unit.
    unit
        Such as "mm", if the rows have a unit of their own.
    name
        For reports.

    Attributes
    ----------
    places, lengths
        The columns of the rows.

    Examples
    --------
    >>> land = Land([(-5, 0, 12), (5, 0, 2)], unit="mm")
    >>> land.shortest, land.longest
    (2.0, 12.0)
    """

    def __init__(self, rows: ArrayLike, unit: str | None = None, name: str = "land") -> None:
        try:
            table = np.array(rows, dtype=float)
        except (TypeError, ValueError):
            table = np.zeros(0)
        if table.shape[1:] != (3,) or not len(table) or not np.isfinite(table).all():
            raise InputError("A land must be rows of three finite numbers: y, z and the length.")
        for row in table[table[:, 2] <= 0]:
            raise InputError(f"The length at {place(row[:2])} is {row[2]:g}. It must be positive.")
        table = table[np.sort(np.unique(table, axis=0, return_index=True)[1])]
        places, counts = np.unique(table[:, :2], axis=0, return_counts=True)
        for twice in places[counts > 1]:
            raise InputError(f"It has two different lengths at {place(twice)}.")
        self.places, self.lengths = table[:, :2], table[:, 2]
        self.unit, self.name = unit and checks.choice("unit", unit, METRES), name

    @staticmethod
    def read(path: str | os.PathLike[str]) -> "Land":
        """The land in a table with the columns y, z and length."""
        name = os.fspath(path)
        try:
            data = contents(Path(name), "land's table", checks.MAX_DRAWING_BYTES)
            return Land(*read_land(data), name)
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as a CSV file, which `read` takes back. The file does not name its unit."""
        lines = (",".join(f"{value:.10g}" for value in row) + "\n" for row in self._rows)
        Path(path).write_text("y,z,length\n" + "".join(lines), "utf-8")

    def __repr__(self) -> str:
        span = f"{self.shortest:.4g} to {self.longest:.4g} {self.unit or ''}".rstrip()
        return f"<Land {self.name}, {span}>"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Land) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    @property
    def shortest(self) -> float:
        """The least of the lengths."""
        return float(self.lengths.min())

    @property
    def longest(self) -> float:
        """The greatest of the lengths."""
        return float(self.lengths.max())

    def in_unit(self, unit: str | None) -> "Land":
        """The same land in a drawing's `unit`. If either has none, the numbers stay."""
        if not (unit and self.unit) or unit == self.unit:
            return self
        return Land(self._rows * METRES[self.unit] / METRES[unit], unit, self.name)

    def record(self) -> dict[str, Any]:
        """The constructor's arguments, in a form that JSON can hold."""
        return {"rows": self._rows.tolist(), "unit": self.unit, "name": self.name}

    @property
    def _rows(self) -> np.ndarray:
        return np.column_stack([self.places, self.lengths])

    @property
    def _key(self) -> tuple[object, ...]:
        return self.unit, self._rows.tobytes()
