"""`run`, `sweep` and `design`: from checked settings to solutions, reports and files."""

import re
import warnings
from argparse import Namespace
from pathlib import Path

from firedrake import COMM_WORLD
from firedrake.petsc import PETSc

from .._released import forward
from ..cases.keys.options import OF_DESIGN, options
from ..cases.results import CaseResult, failure_record, finish
from ..cases.running import Run
from ..cases.settings import Settings
from ..cases.sweeps.running import sweep
from ..cases.transient import resumed_settings
from ..errors import SolverError, SwellWarning
from ..parallel import on_root
from ..results.files.folder import ResultsFolder
from ..results.safe_writing import free_name
from ..results.sweeps import Figures, SweepPoint
from ..swell.kinds import kind_of
from . import console
from .arguments import Arguments
from .inspect import show_without_folder
from .settings import check
from .transient import run_transient


def solve(settings: Settings, arguments: Arguments) -> int:
    warnings.simplefilter("ignore", SwellWarning)  # each solution carries its own
    console.follow_library()
    given, resume = arguments.given, getattr(arguments.given, "resume", False)
    if resume and arguments.command == "run":
        settings = resumed_settings(settings, given.output)
        check(settings, arguments)
    for flag in settings.without_effect:
        console.tell(f"warning: {flag} has no effect with this --method")
    for name in (n for n in OF_DESIGN if n in settings.values and arguments.command != "design"):
        console.tell(f"warning: {options()[name].flag} has no effect but in a design")
    if not given.json:
        console.show_understood(settings.understood)
    try:
        run = Run(arguments.source, settings, gather=False)
        if arguments.command == "sweep":
            status = _sweep(run, arguments)
        else:
            designing = arguments.command == "design"
            output, kind = given.output, kind_of(settings.die())
            if designing and not output and kind.designs_outline:  # or the die would be lost
                output = on_root(run.jet.comm, lambda: free_name("design"))
            if not output and (section := settings.section()) and section.drawing:
                on_root(run.jet.comm, lambda: show_without_folder(section))
            with run.writing_to(output, given.overwrite, resume, designing) as folder:
                status = _run(run, given, folder, designing)
    except SolverError as error:
        console.tell(f"error: {error}")
        status = 1
    _report_unused(arguments.petsc, settings)
    return status


def _run(run: Run, given: Namespace, folder: ResultsFolder | None, designing: bool) -> int:
    try:
        if run.settings.transient:
            return run_transient(run.jet, run.settings, given, folder)
        result = run.design() if designing else run.steady(folder, given.resume)
    except KeyboardInterrupt:
        if folder and folder.is_partial:
            console.tell(
                f"the result on the last mesh is in {folder.path}; --resume goes on from it"
            )
        raise
    except SolverError as error:
        failure = failure_record(run.settings.first | run.jet.description, error, run.settings)
        console.show(failure, given.json)
        if folder and error.last_solution:
            finish(folder, error.last_solution, run.settings, failure)
            console.tell(f"the last solution reached, not the one asked for, is in {folder.path}")
        raise
    console.show(result.record(), given.json)
    if folder:
        finish(folder, result, run.settings)
        console.tell(f"results are in {folder.path}")
    # One who asks for round corners knows that the target's sharp ones will be missed.
    missed = result.attained is False and not run.settings.values.get("corner_radius")
    return int(missed or result.balanced is False)


def _sweep(run: Run, arguments: Arguments) -> int:
    given, swept = arguments.given, [*arguments.source.swept_quantities, *run.settings.swept]

    def report(point: SweepPoint) -> None:
        if isinstance(point.solution, CaseResult | Figures):
            entry = point.solution.record()
        else:
            entry = failure_record(point.inputs, point.error, run.settings)
            console.tell(f"error: {point.error}")
        if given.json:
            console.show(entry, as_json=True)
        else:
            console.show_row(entry, swept, {n: point.text(n) for n in swept if point.heading(n)})
            for warning in entry.get("warnings", ()):
                console.tell(f"warning: {warning}")

    folder = Path(given.output or on_root(run.jet.comm, lambda: free_name("sweep")))
    ranks = given.ranks_per_point
    if ranks is None and kind_of(run.settings.die()).solves_quickly:  # a profile needs their memory
        ranks = 1
    points = sweep(run, arguments.source, folder, given.overwrite, report, given.resume, ranks)
    console.show_thresholds(points, given.json)
    console.tell(f"the table and the plot are in {folder}")
    return 0 if all(point.converged for point in points) else 1


def _report_unused(petsc: list[str], settings: Settings) -> None:
    # PETSc reads these as it shuts down, after this check.
    late = re.compile("-(log_|options_|malloc_|memory_|citations)")
    prefix = "-swell_flow_" if settings.method == "transient" else f"-swell_{settings.method}_"
    database = PETSc.Options()
    for option in (word for word in petsc if re.match("-[A-Za-z]", word)):
        if not late.match(option) and not COMM_WORLD.allreduce(database.used(option[1:])):
            hint = "" if option.startswith("-swell_") else f" Did you mean {prefix}{option[1:]}?"
            console.tell(f"warning: nothing used the PETSc option {option}.{hint}")


forward(__name__)
