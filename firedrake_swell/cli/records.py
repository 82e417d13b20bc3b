"""What is reported of a solution, or of a failure."""

from typing import Any

from ..errors import SolverError
from ..results.output import ResultsFolder
from ..results.solution import SwellSolution
from .settings import Settings


def record(solution: SwellSolution, settings: Settings) -> dict[str, Any]:
    """The results, and the inputs under their flags' names."""
    return (
        {"converged": True} | solution.results() | _physical(solution, settings) | solution.inputs
    )


def failure_record(
    inputs: dict[str, Any], error: SolverError | None, settings: Settings
) -> dict[str, Any]:
    """No figures stand where results would. The nearest solution found is under `reached`."""
    failure = {
        "converged": False,
        "swell_ratio": None,
        "exit_correction": None,
        "error": str(error),
    }
    if error is not None and error.last_solution is not None:
        failure["reached"] = record(error.last_solution, settings)  # type: ignore[assignment]
    return failure | inputs


def finish(
    folder: ResultsFolder,
    solution: SwellSolution,
    settings: Settings,
    failure: dict[str, Any] | None = None,
) -> None:
    report = _physical(solution, settings)
    if settings.quantities:
        report["quantities"] = settings.quantities
    if failure:
        report |= {"converged": False, "error": failure["error"], "asked_for": settings.values}
    folder.finish(solution, report, settings.scales.length_in_unit if settings.scales else None)


def _physical(solution: SwellSolution, settings: Settings) -> dict[str, Any]:
    if settings.scales is None:
        return {}
    given = {name: entry["value"] for name, entry in settings.understood.items()}
    physical = settings.scales.report(solution.results(), solution.geometry, given)
    return {"physical": physical, "understood": settings.understood}
