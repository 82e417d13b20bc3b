"""A fit as text. What came from a user's file stays text, whatever it says."""

import csv
import io
import json
import textwrap
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ...temperatures import from_kelvin
from ...textfiles import printable
from .parts import Part

FORMAT_VERSION = 1
COLUMNS = "file,test,quantity,rate or frequency [1/s],temperature [degC],measured,fitted,residual"


def toml_text(table: Mapping[str, Any], remarks: Iterable[str]) -> str:
    comments = [line for remark in remarks for line in textwrap.wrap(printable(remark, 1000), 98)]
    lines = [
        *(f"# {line}" for line in comments),
        f"format_version = {FORMAT_VERSION}",
        "",
        "[fluid]",
    ]
    return "\n".join([*lines, *(f"{key} = {_value(value)}" for key, value in table.items()), ""])


def csv_text(parts: Iterable[Part]) -> str:
    """A row for each value that was fitted, at the rate and the temperature of its measurement."""
    text = io.StringIO()
    table = csv.writer(text, lineterminator="\n")
    table.writerow([*COLUMNS.split(","), "format_version"])
    for part in parts:
        names = (
            ["storage modulus [Pa]", "loss modulus [Pa]"]
            if part.is_spectrum
            else ["viscosity [Pa s]"]
        )
        x, logs, kelvins = part.points
        measured = np.exp(logs) / (1 if part.is_spectrum else x[:, None])
        sources = [
            (_as_text(Path(t.file).name), _as_text(t.title)) for t in part.tests for _ in t.rows
        ]
        for column, name in enumerate(names):
            values, misses = measured[:, column], part.misses[:, column]
            numbers = x, kelvins + from_kelvin(0, "°C"), values, values / np.exp(misses), misses
            for source, row in zip(sources, np.column_stack(numbers), strict=True):
                cells = ("" if np.isnan(value) else f"{value:.8g}" for value in row)
                table.writerow([*source, name, *cells, FORMAT_VERSION])
    return text.getvalue()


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
