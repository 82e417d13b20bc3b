"""`run` and `sweep`: from checked settings to solutions, reports and files."""

import re
import warnings
from pathlib import Path
from typing import Any

from firedrake import COMM_WORLD
from firedrake.petsc import PETSc

from ..errors import SolverError, SwellWarning
from ..parallel import on_root
from ..physics.fluids.catalogue import CATALOGUE
from ..results import sweeps
from ..results.files import HeldFolder, free_name
from ..results.output import ResultsFolder
from ..swell.jet import ExtrudateSwell, StickSlip
from . import console, marching
from .arguments import Arguments
from .records import failure_record, finish, record
from .settings import Settings, check, resolve

CHOICES = ("mesh", "boundaries", "degree", "lip_size", "refinements", "solver")


def solve(settings: Settings, arguments: Arguments) -> int:
    warnings.simplefilter("ignore", SwellWarning)  # each solution carries its own
    console.follow_library()
    given, resume = arguments.given, getattr(arguments.given, "resume", False)
    if resume:
        settings = marching.resumed_settings(settings, given.output)
        check(settings, arguments)
    for flag in settings.without_effect:
        console.tell(f"warning: {flag} has no effect with this --method")
    if not given.json:
        console.show_understood(settings.understood)
    try:
        jet = _build(settings)
        if settings.seeks_its_scale:
            settings = _rescaled(jet, settings, arguments, jet.likely_speed)
        if arguments.command == "sweep":
            status = _sweep(jet, settings, given)
        else:
            status = _run(jet, settings, arguments)
    except SolverError as error:
        console.tell(f"error: {error}")
        status = 1
    _report_unused(arguments.petsc, settings)
    return status


def _build(settings: Settings) -> ExtrudateSwell:
    fluid = CATALOGUE[settings.values.get("fluid", "newtonian")].build(settings.first)
    problem = StickSlip if settings.values.get("stick_slip") else ExtrudateSwell
    flow = settings.pick("reynolds", "capillary", "gravity", "pressure_drop", "outflow", *CHOICES)
    return problem(settings.die(), fluid, **flow)


def _rescaled(
    jet: ExtrudateSwell, settings: Settings, arguments: Arguments, factor: float
) -> Settings:
    """The same case with a U that is `factor` times as large, which `jet` takes on."""
    assert settings.scales is not None
    settings = resolve(arguments, settings.scales.speed * factor)
    jet.update(**settings.pick(*jet.parameters.keys() - {"fluid"}))
    return settings


def _run(jet: ExtrudateSwell, settings: Settings, arguments: Arguments) -> int:
    given = arguments.given
    if not given.output:
        return _run_into(None, jet, settings, arguments)
    notes = settings.record()
    with ResultsFolder(given.output, jet.comm, given.overwrite, given.resume, notes) as folder:
        return _run_into(folder, jet, settings, arguments)


def _run_into(
    folder: ResultsFolder | None, jet: ExtrudateSwell, settings: Settings, arguments: Arguments
) -> int:
    given = arguments.given
    try:
        if settings.transient:
            return marching.march(jet, settings, given, folder)
        solution = jet.solve(settings.values.get("tolerance"))
        if settings.seeks_its_scale:  # so that the groups are those of the speed that was found
            settings, seconds = (
                _rescaled(jet, settings, arguments, solution.mean_speed),
                solution.solve_seconds,
            )
            solution = jet.solve(settings.values.get("tolerance"))
            solution.solve_seconds += seconds
            if folder:
                folder.notes = settings.record()
    except SolverError as error:
        failure = failure_record(settings.first | jet.description, error, settings)
        console.show(failure, given.json)
        if folder and error.last_solution:
            finish(folder, error.last_solution, settings, failure)
            console.tell(f"the last solution reached, not the one asked for, is in {folder.path}")
        raise
    console.show(record(solution, settings), given.json)
    if folder:
        finish(folder, solution, settings)
        console.tell(f"results are in {folder.path}")
    return 0


def _sweep(jet: ExtrudateSwell, settings: Settings, given: Any) -> int:
    swept = settings.swept

    def report(point: sweeps.SweepPoint) -> None:
        if point.solution:
            entry = record(point.solution, settings)
        else:
            entry = failure_record(point.inputs, point.error, settings)
            console.tell(f"error: {point.error}")
        if given.json:
            console.show(entry, as_json=True)
        else:
            console.show_row(entry, list(swept))
            for warning in entry.get("warnings", ()):
                console.tell(f"warning: {warning}")
        if settings.seeks_its_scale:
            figures = entry.get("physical", {}).items()
            point.physical.update({f"{name} [{f['unit']}]": f["value"] for name, f in figures})
        done.append(point)
        # Written after every point, so that an interruption loses none.
        table = sweeps.Sweep(list(swept), done, jet.comm)
        on_root(jet.comm, lambda: table.write_table(folder))

    done: list[sweeps.SweepPoint] = []
    folder = Path(given.output or on_root(jet.comm, lambda: free_name("sweep")))
    with HeldFolder(folder, jet.comm, given.overwrite, sweeps.NAMES):
        sweep = jet.sweep(tolerance=settings.values.get("tolerance"), callback=report, **swept)
        on_root(jet.comm, lambda: sweep.write_plot(folder))
    console.tell(f"the table and the plot are in {folder}")
    return 0 if all(point.converged for point in sweep) else 1


def _report_unused(petsc: list[str], settings: Settings) -> None:
    # PETSc reads these as it shuts down, after this check.
    late = re.compile("-(log_|options_|malloc_|memory_|citations)")
    prefix = "-swell_flow_" if settings.transient else "-swell_steady_"
    database = PETSc.Options()
    for option in (word for word in petsc if re.match("-[A-Za-z]", word)):
        if not late.match(option) and not COMM_WORLD.allreduce(database.used(option[1:])):
            hint = "" if option.startswith("-swell_") else f" Did you mean {prefix}{option[1:]}?"
            console.tell(f"warning: nothing used the PETSc option {option}.{hint}")
