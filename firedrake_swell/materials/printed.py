"""A fitted fluid's numbers as text, each with only the digits that its error bar leaves."""

import math

from ..physics.modes import of_mode
from ..results.digits import within
from .fitting.material import MODULUS, TIME, Material, shown_in, stress_text
from .uncertainty import NOTHING, Bar

WIDE = 0.3  # beyond this spread, a bar is too lopsided for a ±
LEAST = 1e-4  # of a number: its table has only five figures


def rows_of(material: Material, bars: dict[str, Bar]) -> dict[str, str]:
    """A row for each number, but one for all those of a mode."""

    def text(name: str) -> str:
        return _with_bar(bars[name]) if name in bars else str(material.text(name))

    rows = {name: text(name) for name in material.numbers if " " not in name}
    at = f" at {stress_text(material.wall_stress)}"
    units = {"slip_speed": at, "end_loss": " wall stresses" + at * ("end_loss_growth" in rows)}
    units["end_loss_growth"] = " times, for each decade of stress"
    rows = {name: own + units.get(name, "") for name, own in rows.items()}
    if not material.mode_count:
        return rows
    places = range(1, material.mode_count + 1)
    keys = [
        key for key in (TIME, MODULUS, *material.nonlinear) if of_mode(key, 1) in material.numbers
    ]
    table = [keys, *([text(of_mode(key, place)) for key in keys] for place in places)]
    widths = [max(map(len, column)) + 3 for column in zip(*table, strict=True)]
    lines = ["".join(map(str.ljust, cells, widths)).rstrip() for cells in table]
    return rows | dict(zip(["modes", *(f"mode {k}" for k in places)], lines, strict=True))


def _with_bar(bar: Bar) -> str:
    size, unit = shown_in(bar.unit)
    value, low, high = (number / size for number in bar[:3])
    if bar.spread < WIDE and bar.fixed_by != NOTHING:
        error = value * max(math.expm1(bar.spread), LEAST)
        return f"{within(value, error)} {unit}".rstrip()
    remark = ", not fixed by the data" * (bar.fixed_by == NOTHING)
    return f"{_rough(value)} {unit}".rstrip() + f" ({_rough(low)} to {_rough(high)}{remark})"


def _rough(value: float) -> str:
    return f"{float(f'{value:.2g}'):g}"
