"""A sweep of a case: over its dimensionless numbers, its quantities, or both."""

import logging
from collections.abc import Callable
from contextlib import nullcontext
from dataclasses import replace
from pathlib import Path
from typing import Any

from ... import checks
from ...errors import InputError
from ...parallel import Comm, on_root
from ...results.files.section_picture import show_section
from ...results.safe_writing import HeldFolder
from ...results.sweeps import NAMES, InOrder, Sweep, SweepPoint, portable
from ...swell.jet import sweep_point
from ...teams import Teams
from ..measure import Measure
from ..results import announced
from ..running import Run
from ..settings import Settings
from ..source import Source
from ..units.quantities import quantity_keys
from .resuming import SweepProgress

log = logging.getLogger(__name__)


def sweep(
    run: Run,
    source: Source,
    folder: Path | None,
    overwrite: bool,
    callback: Callable[[SweepPoint], object] | None,
    resume: bool = False,
    ranks_per_point: int | None = None,
) -> Sweep:
    """Run a sweep. Its table is written after every point, so an interruption loses none."""
    comm, points = run.jet.comm, _Points(run, source)
    table, unfinished = _Table(points.swept), SweepProgress(run.settings, points.swept)
    if resume and not folder:
        raise InputError("resume needs output, the folder of the sweep to go on with.")
    if folder and not (overwrite or resume):
        on_root(comm, lambda: unfinished.refuse(folder))
    with HeldFolder(folder, comm, overwrite or resume, NAMES) if folder else nullcontext():
        if folder and (section := run.settings.section()):
            show_section(section, folder, comm)
        if resume and folder:
            earlier, doubt = on_root(comm, lambda: unfinished.read(folder, points.inputs))
            table.restore(earlier)
            log.info(
                "%d of the %d points are in %s already", len(earlier), len(points.inputs), folder
            )
            if doubt and comm.rank == 0:
                log.warning("warning: %s", doubt)
        missing = [number for number in range(len(points.inputs)) if number not in table.points]
        teams = Teams[SweepPoint](comm, ranks_per_point, len(missing))
        run.jet, told = run.jet.on_ranks(teams.comm), InOrder(missing, callback)

        def arrived(number: int, point: SweepPoint) -> None:
            table.add(number, point)
            if folder:
                on_root(teams.listeners, lambda: unfinished.write(folder, table.sweep(comm)))
            told(number, table.points[number])

        for number, point in teams.work(missing, points.solve, portable, arrived).items():
            table.add(number, point)
        shown = whole = table.sweep(comm)
        if run.settings.numerics.dimensionless and not source.swept_quantities:
            shown = replace(whole, points=[replace(point, physical={}) for point in whole])
        if folder:
            on_root(comm, lambda: shown.write_plot(folder))
            on_root(comm, lambda: unfinished.finish(folder))
    return whole


class _Points:
    """`inputs` has those of each point. Finding them refuses a bad one now, not after an hour."""

    def __init__(self, run: Run, source: Source) -> None:
        self._run, self._quantities, self._at = run, list(source.swept_quantities), source
        lists = run.settings.swept
        self.swept = [*self._quantities, *lists]
        changes = checks.combinations(lists) if lists else [{}]
        self._points = [(own, change) for own in source.points() for change in changes]
        self.inputs = []
        for number in range(len(self._points)):
            run.jet.update(**self._go_to(number))
            self.inputs.append(self._with_quantities(run.jet.description))

    def solve(self, number: int) -> SweepPoint:
        """Solve one point. Its `physical` has each figure with a unit of its own."""
        run, changes = self._run, self._go_to(number)
        settings = run.settings
        response = run.response(changes)
        how = settings.numerics.tolerance, settings.numerics.stability, response.wanted
        plain = sweep_point(run.jet, changes, *how)
        if plain.solution:
            response.complete(plain.solution, run.jet)
        solution = announced(plain.solution, settings) if plain.solution else None
        if plain.error:
            run.add_units_to(plain.error)
        figures: dict[str, Any] = solution.physical if solution else {}
        figures = figures | _swept_with_units(self.swept, plain, settings)
        return SweepPoint(self._with_quantities(plain.inputs), solution, plain.error, figures)

    def _go_to(self, number: int) -> dict[str, Any]:
        """Take on its quantities, and give the numbers that are still to change."""
        source, changes = self._points[number]
        if self._quantities and source is not self._at:
            self._run.go_to(source)
            self._at = source
        return changes

    def _with_quantities(self, inputs: dict[str, Any]) -> dict[str, Any]:
        return {name: self._run.settings.quantities[name] for name in self._quantities} | inputs


class _Table:
    """A sweep's rows so far. Each column keeps the unit of its first value."""

    def __init__(self, swept: list[str]) -> None:
        self._swept, self.points, self._units = swept, dict[int, SweepPoint](), dict[str, str]()

    def restore(self, points: dict[int, SweepPoint]) -> None:
        self.points |= points
        headings = (heading for point in points.values() for heading in point.physical)
        self._units |= dict(heading[:-1].split(" [", 1) for heading in headings)

    def add(self, number: int, point: SweepPoint) -> None:
        if number not in self.points:
            measures: dict[str, Any] = point.physical
            physical = {
                f"{name} [{self._units.setdefault(name, measure.unit)}]": measure.to(
                    self._units[name]
                )
                for name, measure in measures.items()
            }
            self.points[number] = replace(point, physical=physical)

    def sweep(self, comm: Comm) -> Sweep:
        return Sweep(self._swept, [self.points[number] for number in sorted(self.points)], comm)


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
