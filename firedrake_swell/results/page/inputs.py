"""A run's inputs as rows of text: as they were read, and as the solver took them."""

from typing import Any

from ...physics.modes import MODES
from ..extrudate import SwellSolution

FILES = ("section", "layer", "pick", "entry_section", "entry_layer", "entry_pick", "land", "mesh")


def input_tables(solution: SwellSolution, summary: dict[str, Any]) -> dict[str, dict[str, str]]:
    """Tables by their titles. Any may be empty."""
    given = solution.inputs | (solution.notes or {}).get("values", {})
    drawn = {name: given[name] for name in FILES if given.get(name) not in (None, "graded")}
    if solution.balanced is not None:  # it was found, and not given
        drawn.pop("land", None)
    if profile := solution.profile:
        read = profile.target or profile.die
        size = f"{read.width:.5g} x {read.height:.5g} {read.unit or '(no unit)'}"
        drawn["read as"] = f"{size}; holes: {read.holes}"
    numbers = {name: value for name, value in solution.inputs.items() if name not in FILES}
    numbers |= {f"mode {n}": mode for n, mode in enumerate(numbers.pop(MODES, ()), 1)}
    asked = summary.get("asked_for", {})
    tables = {
        "Drawings and tables": drawn,
        "Quantities": {name: _read(own) for name, own in summary.get("understood", {}).items()},
        "Asked for, but not reached": {n: v for n, v in asked.items() if numbers.get(n, v) != v},
        "Dimensionless, in H, U and μ": numbers,
    }
    return {
        title: {name.replace("_", " "): _text(v) for name, v in rows.items() if v is not None}
        for title, rows in tables.items()
    }


def _read(quantity: dict[str, Any]) -> str:
    text, read = str(quantity["text"]), quantity["read_as"]
    return text if text == read else f"“{text}”, read as {read}"


def _text(value: object) -> str:
    if isinstance(value, dict):
        return ", ".join(f"{name.replace('_', ' ')} {_text(own)}" for name, own in value.items())
    if isinstance(value, bool):
        return "yes" if value else "no"
    return f"{value:.6g}" if isinstance(value, float) else str(value)
