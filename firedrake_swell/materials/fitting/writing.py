"""A fit as text. What came from a user's file stays text, whatever it says."""

import csv
import io
import json
import textwrap
from collections.abc import Iterable, Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from ...temperatures import from_kelvin
from ...textfiles import printable
from ..readers.measurement import TRANSIENTS
from ..uncertainty import FLUID_VERSION, UNCERTAINTY, Uncertainty
from .experiments.capillary import CapillaryFlow
from .parts import AnyPart, Comparison

COLUMNS = "file,test,quantity,rate or frequency [1/s],temperature [degC],measured,fitted,residual"
# A table that has these too is of version 2.
FURTHER_COLUMNS = "time [s],die diameter [m],die length over diameter,distance [m]"
ABOUT_THE_BARS = """\
# Each number lies from low to high with 95% confidence. A run gives the swell's error from these,
# and takes any number that you change above for exact."""


def toml_text(
    table: Mapping[str, Any], remarks: Iterable[str], uncertainty: Uncertainty | None
) -> str:
    comments = [line for remark in remarks for line in textwrap.wrap(printable(remark, 1000), 98)]
    lines = [
        *(f"# {line}" for line in comments),
        f"format_version = {FLUID_VERSION}",
        "",
        "[fluid]",
    ]
    lines += [f"{key} = {_value(value)}" for key, value in table.items()]
    if uncertainty:
        lines += ["", ABOUT_THE_BARS, f"[{UNCERTAINTY}.bars]"]
        for name, bar in uncertainty.bars.items():
            lines.append(
                f"{name if name.isidentifier() else _value(name)} = {_value(bar._asdict())}"
            )
        rows = (f"  {json.dumps(row)}," for row in uncertainty.correlations)
        lines += ["", f"[{UNCERTAINTY}]", "correlations = [", *rows, "]"]
    return "\n".join([*lines, ""])


def csv_text(parts: Sequence[AnyPart]) -> str:
    """A row for each value that was fitted, at the rate and the temperature of its measurement."""
    text, version = io.StringIO(), 1 + any(isinstance(part, Comparison) for part in parts)
    table = csv.writer(text, lineterminator="\n")
    names = ",".join([COLUMNS, FURTHER_COLUMNS][:version]).split(",")
    table.writerow([*names, "format_version"])
    for part in parts:
        table.writerows([*row[: len(names)], version] for row in _rows(part))
    return text.getvalue()


def _rows(part: AnyPart) -> Iterator[list[str]]:
    own, unknown = part.experiment, np.full((len(part.misses), 4), np.nan)
    rates, further = own.rows[:, 0], unknown
    if part.kind in TRANSIENTS:
        rates, further = own.rows[:, 2], np.column_stack([own.rows[:, 0], unknown[:, 1:]])
    elif isinstance(part, Comparison):
        distances = unknown[:, 0] if isinstance(own, CapillaryFlow) else own.rows[:, 2]
        further = np.column_stack([unknown[:, 0], own.rows[:, 3:], distances])
    sources = [(_as_text(Path(t.file).name), _as_text(t.title)) for t in own.tests for _ in t.rows]
    for column, quantity in enumerate(own.quantities):
        names = np.full(len(rates), quantity + ", predicted" * (not part.is_fitted))
        if isinstance(own, CapillaryFlow):
            names = np.where(own.raw, "pressure [Pa]", "wall stress [Pa]")
        values, misses = own.measured[:, column], part.misses[:, column]
        numbers = rates, own.kelvins + from_kelvin(0, "°C"), values, values / np.exp(misses), misses
        for source, name, row in zip(
            sources, names, np.column_stack([*numbers, further]), strict=True
        ):
            yield [
                *source,
                str(name),
                *("" if np.isnan(value) else f"{value:.8g}" for value in row),
            ]


def _value(value: Any) -> str:
    if isinstance(value, list):
        return "[\n" + "".join(f"  {_value(item)},\n" for item in value) + "]"
    if isinstance(value, dict):
        return "{" + ", ".join(f"{key} = {_value(item)}" for key, item in value.items()) + "}"
    return json.dumps(value, ensure_ascii=False)  # whose numbers and strings are TOML's too


def _as_text(text: str) -> str:
    """A CSV cell that a spreadsheet will not take for a formula."""
    plain = printable(text, 200).replace(";", ",")  # some split a line at semicolons
    return "'" + plain if plain.startswith(("=", "+", "-", "@")) else plain
