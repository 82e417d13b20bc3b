"""A sweep of a case: over its dimensionless numbers, its quantities, or both."""

from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path

from ..parallel import on_root
from ..results.files import HeldFolder
from ..results.sweeps import NAMES, Sweep, SweepPoint
from .measure import Measure
from .results import announced
from .running import Run
from .settings import Settings
from .source import Source
from .units import quantity_keys


def sweep(
    run: Run,
    source: Source,
    folder: Path | None,
    overwrite: bool,
    callback: Callable[[SweepPoint], object] | None,
) -> Sweep:
    """The table in `folder` is written after every point, so that an interruption loses none."""
    jet, quantities = run.jet, source.swept_quantities
    table = Sweep([*quantities, *run.settings.swept], [], jet.comm)
    units: dict[str, str] = {}  # each column keeps that of its first value

    def add(plain: SweepPoint) -> None:
        settings = run.settings
        solution = announced(plain.solution, settings) if plain.solution else None
        swept = _swept_with_units(table.swept, plain, settings)
        figures = (solution.physical if solution else {}) | swept
        if plain.error:
            run.add_units_to(plain.error)
        physical = {
            f"{name} [{units.setdefault(name, measure.unit)}]": measure.to(units[name])
            for name, measure in figures.items()
        }
        inputs = {name: settings.quantities[name] for name in quantities} | plain.inputs
        table.points.append(SweepPoint(inputs, solution, plain.error, physical))
        if callback:
            callback(table[-1])
        if folder:
            on_root(jet.comm, lambda: table.write_table(folder))

    with HeldFolder(folder, jet.comm, overwrite, NAMES) if folder else nullcontext():
        for point in source.points():
            if quantities:
                run.go_to(point)
            # With no list left, any parameter's own value makes a sweep of one point.
            lists = run.settings.swept or {"reynolds": [jet.parameters["reynolds"]]}
            jet.sweep(callback=add, **run.settings.pick("tolerance", "stability") | lists)
        shown = table
        if run.settings.values.get("dimensionless") and not quantities:
            shown = replace(table, points=[replace(point, physical={}) for point in table])
        if folder:
            on_root(jet.comm, lambda: shown.write_plot(folder))
    return table


def _swept_with_units(
    names: list[str], point: SweepPoint, settings: Settings
) -> dict[str, Measure]:
    """The swept inputs that have a unit. A point that failed has them too."""
    scales, found = settings.scales, {}
    if scales is None:
        return {}
    for name in (name for name in names if name in quantity_keys()):
        if name not in settings.swept:
            number, _, unit = settings.understood[name]["read_as"].partition(" ")
            found[name] = Measure(float(number), unit)
        elif name in ("pressure_drop", "inner_pressure"):
            size, unit = scales.units(1.0).stress
            found[name] = Measure(point.inputs[name] * size, unit)
        elif quantity_keys()[name].unit == "m":
            size, unit = scales.length_in_unit
            found[name] = Measure(point.inputs[name] * size, unit)
    return found
