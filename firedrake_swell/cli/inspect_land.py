"""The developed flow that `inspect` adds: its record, its lines of text and its picture."""

from typing import TYPE_CHECKING, Any

import numpy as np

from ..cases.units.scales import Scales
from ..errors import place_within
from ..meshing.cells import Cells
from ..results.plots.sections import as_section, draw_across, draw_along, label_walls
from ..results.report import wall_in_words
from ..sections.section import Section
from ..swell.profile.land import LandFlow

if TYPE_CHECKING:
    from matplotlib.figure import Figure

NEAR_CORNERS = (
    "The wall stress at a sharp inner corner has no bound, so the largest is that from an "
    "eighth of a wall's thickness away."
)


def record_of(flow: LandFlow, scales: Scales | None) -> dict[str, Any]:
    names = (
        "pressure_gradient",
        "fastest_speed",
        "imbalance",
        "wall_shear_stress",
        "largest_wall_stress",
    )
    record: dict[str, Any] = {name: getattr(flow, name) for name in names}
    record |= {"mean_speed": flow.mean_speed, "largest_wall_stress_at": flow.stressed_at}
    record["walls"] = [
        w.record() | {"speed": speed, "share": share}
        for w, speed, share in zip(
            flow.walls, flow.speeds.tolist(), flow.shares.tolist(), strict=True
        )
    ]
    if scales:
        units = scales.units(flow.largest_wall_stress)
        stress, length = units.stress, units.length
        figures = {
            "mean_speed": (flow.mean_speed * units.speed.size, units.speed.symbol),
            "pressure_gradient": (
                flow.pressure_gradient * stress.size / length.size,
                f"{stress.symbol}/{length.symbol}",
            ),
            **{name: (record[name] * stress.size, stress.symbol) for name in names[-2:]},
        }
        record["physical"] = {n: {"value": v, "unit": unit} for n, (v, unit) in figures.items()}
    return record


def rows_of(record: dict[str, Any]) -> dict[str, str]:
    """The figures as text, to the three digits that hold."""

    def figure(name: str, unit: str) -> str:
        found = record.get("physical", {}).get(name) or {"value": record[name], "unit": unit}
        rounded = float(f"{found['value']:.3g}")
        return f"{rounded:g} {found['unit']}"

    thinnest = min(wall["thickness"] for wall in record["walls"])
    rows = {
        "mean speed": figure("mean_speed", "U"),
        "fastest speed": f"{record['fastest_speed']:.3g} of the mean",
        "pressure gradient": figure("pressure_gradient", "mu U/H^2"),
        "mean wall stress": figure("wall_shear_stress", "mu U/H"),
        "largest wall stress": f"{figure('largest_wall_stress', 'mu U/H')}, near "
        + place_within(record["largest_wall_stress_at"], thinnest),
        "imbalance": f"{record['imbalance']:.2f}",
    }
    for number, wall in enumerate(record["walls"], 1):
        rows[f"wall {number}"] = (
            f"{wall_in_words(wall, record['unit'])}; speed {wall['speed']:.2f} of the mean; "
            f"{wall['share']:.1%} of the flow"
        )
    return rows


def figure_of(flow: LandFlow, section: Section, scales: Scales | None) -> "Figure":
    """The speed with each wall's mean, the wall stress, and the viscosity if that varies."""
    from matplotlib.figure import Figure

    viscosity = flow.cells.fields["viscosity"]
    count = 2 + bool(np.ptp(viscosity) > 1e-3 * viscosity.max())
    tall = float(np.clip(section.height / section.width, 0.2, 1.6))
    if stacked := tall < 0.55:
        figure = Figure(figsize=(11, count * (9 * tall + 1)), layout="compressed")
    else:
        figure = Figure(figsize=(6.2 * count, 4.6 * tall + 0.9), layout="compressed")
    panels = figure.subplots(*(count, 1)[:: 1 if stacked else -1])
    fields = {"u": flow.cells.fields["u"] / flow.mean_speed}
    fields["viscosity"] = viscosity * (scales.viscosity if scales else 1)
    cells = Cells(flow.cells.points, fields)
    draw_across(panels[0], cells, "u", "over the mean speed")
    title = "Speed in the land"
    if len(flow.walls) > 1:
        places = np.array([(wall.centre.real, wall.centre.imag) for wall in flow.walls])
        label_walls(panels[0], places, [f"{k}: {v:.2f}" for k, v in enumerate(flow.speeds, 1)])
        title += ", with each wall's mean"
    as_section(panels[0], section, title)
    size, unit = scales.units(flow.largest_wall_stress).stress if scales else (1.0, "$\\mu U/H$")
    draw_along(panels[1], flow.rim * [1, 1, size], unit)
    panels[1].plot(*flow.stressed_at, "o", ms=12, mfc="none", mec="k")
    as_section(panels[1], section, "Wall stress, with the largest ringed")
    for axes in panels[2:]:
        draw_across(axes, cells, "viscosity", "Pa s" if scales else "over $\\mu$", spread=True)
        as_section(axes, section, "Viscosity")
    return figure
