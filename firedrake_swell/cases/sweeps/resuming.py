"""Resuming a sweep: `unfinished.json`, and reading back the points that are done."""

import contextlib
import csv
import io
import math
import re
from pathlib import Path
from typing import Any

from ...errors import InputError
from ...results.safe_writing import from_json, replacing, to_json
from ...results.sweeps import (
    FORMAT_VERSION,
    OCCASIONAL,
    RESULTS,
    TABLE,
    Figures,
    Sweep,
    SweepPoint,
    cell,
)
from ...textfiles import TYPOGRAPHY, contents, decode
from ..settings import Settings

MARK, MARK_VERSION = "unfinished.json", 1
CHOICES = (
    "tolerance",
    "stability",
    "sensitivities",
    "mesh_error_only",
    "stick_slip",
    "degree",
    "lip_size",
    "refinements",
    "jet_length",
)
NO_FIGURES = ("converged", "threshold", "message", "format_version")
FIGURES = (*RESULTS, *OCCASIONAL, "mean_speed", "area_swell")
MOST_BYTES = 10**8
Row = dict[str, str]


class SweepProgress:
    """Writes a sweep's table as it grows, and reads it back.

    Until the last point is done, `unfinished.json` has those of the `settings` that the table
    lacks.
    """

    def __init__(self, settings: Settings, swept: list[str]) -> None:
        quantities = {name: entry["value"] for name, entry in settings.understood.items()}
        given = settings.pick(*CHOICES) | quantities
        self._settings = {name: value for name, value in given.items() if name not in swept}
        self._swept, self._marked = swept, False

    def refuse(self, folder: Path) -> None:
        if (folder / MARK).exists():
            raise InputError(
                f"{folder} already holds results of a sweep that has not finished. Ask to resume "
                "it, choose another folder, or ask to overwrite them."
            )

    def write(self, folder: Path, table: Sweep) -> None:
        if (
            not self._marked
        ):  # an earlier sweep's mark must not vouch for this table, nor ours for that
            self.finish(folder)
        table.write_table(folder)
        if not self._marked:
            with replacing(folder / MARK) as path:
                mark = {"format_version": MARK_VERSION, "settings": self._settings}
                path.write_text(to_json(mark, indent=2), encoding="utf-8")
        self._marked = True

    def finish(self, folder: Path) -> None:
        (folder / MARK).unlink(missing_ok=True)

    def read(
        self, folder: Path, inputs: list[dict[str, Any]]
    ) -> tuple[dict[int, SweepPoint], str | None]:
        """The converged points among those with these `inputs`, by number; and any warning."""
        path, numbers, found = folder / TABLE, dict[object, list[int]](), dict[int, SweepPoint]()
        if not path.exists():
            return {}, None
        for number, own in enumerate(inputs):
            numbers.setdefault(self._key({n: cell(v) for n, v in own.items()}), []).append(number)
        self._marked = self._check_mark(folder / MARK)
        for line, row in _rows(path):
            if (key := self._key(row)) not in numbers:
                where = ", ".join(f"{name} = {row.get(name, 'nothing')}" for name in self._swept)
                raise _refusal(folder, f"its point at {where} is not among these")
            if row["converged"].lower() == "true":
                found |= {n: _point(row, inputs[n], path, line) for n in numbers[key]}
        doubt = (
            f"{path} does not say what tolerance, mesh and quantities it was found with. They are "
            "taken to be the same as now."
        )
        return found, None if self._marked or not found else doubt

    def _key(self, row: Row) -> tuple[str, ...]:
        values = (_value(row.get(name, "")) for name in self._swept)
        return tuple(value if isinstance(value, str) else f"{value:.12g}" for value in values)

    def _check_mark(self, path: Path) -> bool:
        if not path.exists():
            return False
        try:
            mark = from_json(_text_of(path))
            version, before = mark["format_version"], dict(mark["settings"])
        except (ValueError, KeyError, TypeError):
            raise InputError(
                f"{path} is damaged. Remove it to resume without its checks."
            ) from None
        if version != MARK_VERSION:
            raise InputError(
                f"{path} has format version {version}, which this release cannot read."
            )
        now = from_json(to_json(self._settings))
        for name in before | now:
            if not _same(before.get(name), now.get(name)):
                old, new = (own.get(name, "not given") for own in (before, now))
                raise _refusal(path.parent, f"{name} was {old}, and is now {new}")
        return True


def _text_of(path: Path) -> str:
    return decode(contents(path, "sweep's table", MOST_BYTES))


def _rows(path: Path) -> list[tuple[int, Row]]:
    """The rows of a sweep's table, each with its line number."""
    reader = csv.reader(io.StringIO(_text_of(path), newline=""))
    try:
        lines = [
            (reader.line_num, [c.strip() for c in own]) for own in reader if "".join(own).strip()
        ]
    except csv.Error as error:
        raise InputError(f"{path} cannot be read: {error}.") from None
    names = lines.pop(0)[1] if lines else []
    if not {"converged", "swell_ratio", "message", "format_version"} <= set(names):
        raise InputError(f"{path} is not the table of a sweep, with commas, as it was written.")
    for name in names[names.index("converged") :]:  # the table will be written anew, without it
        if name not in (*NO_FIGURES, *FIGURES) and not re.fullmatch(r"\w+ \[.*\]", name):
            raise InputError(f"{path} has a column {name!r} that a sweep does not write there.")
    if names[-1] != "format_version":
        raise InputError(f"The columns of {path} are not in the order in which they were written.")
    for line, cells in lines:
        if len(cells) != len(names) or not cells[-1]:
            raise InputError(f"Line {line} of {path} does not have a cell for each column.")
        if _value(version := cells[-1]) != FORMAT_VERSION:
            raise InputError(
                f"{path} has format version {version}, which this release cannot read."
            )
    return [(line, dict(zip(names, cells, strict=True))) for line, cells in lines]


def _point(row: Row, inputs: dict[str, Any], path: Path, line: int) -> SweepPoint:
    names = list(row)
    given = names[: names.index("converged")]
    inputs = inputs | {"jet_length": _value(row.get("jet_length", ""))}  # a solve may choose it
    for name in dict.fromkeys([*given, *inputs]):
        old, new = row[name] if name in given else "", cell(inputs.get(name))
        if not _same(_value(old), _value(new)):
            raise _refusal(
                path.parent, f"{name} was {old or 'not given'}, and is now {new or 'not given'}"
            )
    figures: dict[str, Any] = {
        n: _value(row[n]) for n in names[len(given) :] if row[n] and n not in NO_FIGURES
    }
    if "sensitivities" in figures:
        with contextlib.suppress(ValueError, TypeError):  # it is then refused below
            figures["sensitivities"] = dict(from_json(row["sensitivities"]))
    for name, value in ({"swell_ratio": ""} | figures).items():
        if isinstance(value, str):
            raise InputError(f"Line {line} of {path} has {value!r} for {name}, which is no number.")
    physical: dict[str, Any] = {
        name: figures.pop(name) for name in list(figures) if name.endswith("]")
    }
    figures |= {"dofs": int(figures["dofs"])} if "dofs" in figures else {}
    solution: Any = Figures(figures, warnings=[row["message"]] * bool(row["message"]))
    return SweepPoint(inputs, solution, None, physical)


def _value(text: str) -> float | str:
    try:
        return float(text)
    except ValueError:
        return text.translate(TYPOGRAPHY)  # as reading the table does


def _same(first: object, second: object) -> bool:
    if isinstance(first, float | int) and isinstance(second, float | int):
        return math.isclose(first, second, rel_tol=1e-8)
    return first == second


def _refusal(folder: Path, cause: str) -> InputError:
    return InputError(
        f"The sweep in {folder} is another one: {cause}. Repeat its command to resume it, or "
        "choose another folder."
    )
