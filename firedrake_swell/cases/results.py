"""A case's solution with its units, and what is reported of it or of a failure."""

import os
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Any

from firedrake import COMM_WORLD

from ..errors import InputError, SolverError
from ..parallel import Comm, on_root, warn_once
from ..results.extrudate import SwellSolution
from ..results.files.checkpoint import load_checkpoint, read_record
from ..results.files.folder import ResultsFolder
from ..results.stability import Stability
from ..results.sweeps import Figures
from .keys import cross_wlf
from .measure import Measure
from .melt_fracture import fracture_warnings
from .settings import Settings


@dataclass(eq=False, repr=False, kw_only=True)
class CaseResult(SwellSolution):
    """The solution of a case. Its plots and files are in the case's units, if it has any.

    The figures and samples of a `SwellSolution` stay dimensionless. `physical` has the figures
    with their units, and each way of sampling takes `in_units=True`.

    Attributes
    ----------
    settings
        The case, as it was understood and made dimensionless.

    Examples
    --------
    >>> from firedrake_swell import load_case
    >>> result = load_case("silicone_oil.toml").solve()
    >>> print(result.physical["wall_shear_rate"])
    254.65 1/s
    >>> result.sample_boundary("wall", in_units=True)["x"][0].round(6), result.units.length.symbol
    (np.float64(-20.0), 'mm')
    """

    settings: Settings

    @cached_property
    def physical(self) -> dict[str, Measure]:
        """The results that have units, such as `extrudate_diameter`. Empty if the case has none."""
        figures = self._with_units().get("physical", {})
        return {name: Measure(**figure) for name, figure in figures.items()}

    def stability(self) -> Stability:
        """Its linear stability. `physical` then has the growth rate and the frequency."""
        vars(self).pop("physical", None)
        return super().stability()

    @property
    def notes(self) -> dict[str, Any]:
        return self.settings.record()

    def report(self) -> dict[str, Any]:
        quantities = self.settings.quantities
        return self._with_units() | ({"quantities": quantities} if quantities else {})

    def record(self) -> dict[str, Any]:
        """What `--json` prints: the results, and the inputs under their flags' names."""
        return {"converged": True} | self.results() | self._with_units() | self.inputs

    def _with_units(self) -> dict[str, Any]:
        scales, understood = self.settings.scales, self.settings.understood
        if scales is None:
            return {}
        given = {name: entry["value"] for name, entry in understood.items()}
        results = self.results()
        physical = scales.report(results, self.geometry, given, self.inputs, self.profile)
        found: dict[str, Any] = {"physical": physical, "understood": understood}
        if along := results.get("swell_along"):
            (size, unit), seconds = scales.length_in_unit, scales.length / scales.speed
            found["swell_along"] = [
                at | {f"distance [{unit}]": at["distance"] * size, "time [s]": at["time"] * seconds}
                for at in along
            ]
        return found


def result_of(solution: SwellSolution, settings: Settings) -> CaseResult:
    """A solution as a case's result, with the units of `settings` unless it has its own."""
    if isinstance(solution, CaseResult):
        return solution
    parts = {field.name: getattr(solution, field.name) for field in fields(SwellSolution)}
    if settings.scales and not settings.numerics.dimensionless:
        parts["units"] = settings.scales.units(solution.wall_shear_stress)
    beyond = [note for note in _case_warnings(solution, settings) if note not in solution.warnings]
    return CaseResult(**parts | {"warnings": beyond + solution.warnings}, settings=settings)


def extrapolations(solution: SwellSolution, settings: Settings) -> list[str]:
    rate = solution.mandrel_shear_rate or solution.wall_shear_rate  # the higher of the two
    beyond = settings.scales.extrapolations(rate) if settings.scales else []
    return beyond + cross_wlf.unmodelled(settings.understood)


def _case_warnings(solution: SwellSolution, settings: Settings) -> list[str]:
    return extrapolations(solution, settings) + fracture_warnings(solution, settings)


def announced(solution: SwellSolution, settings: Settings) -> CaseResult:
    """Do as `result_of` does, and issue the warnings that it adds."""
    for note in _case_warnings(solution, settings):
        warn_once(solution.nodes.comm, note)
    return result_of(solution, settings)


def load_results(
    folder: str | os.PathLike[str], comm: "Comm | None" = None, *, gather: bool = True
) -> CaseResult:
    """The jet that a run has stored, with its case's units. Call this on all ranks.

    Parameters
    ----------
    folder
        Of results, or a checkpoint itself.
    comm, gather
        As for `load_checkpoint`.

    Examples
    --------
    >>> from firedrake_swell import load_case
    >>> _ = load_case("silicone_oil.toml").solve("oil")
    >>> print(load_results("oil").physical["flow_rate"])
    200 mm^3/s
    """
    solution = load_checkpoint(folder, comm, gather=gather)
    if not isinstance(solution, SwellSolution):
        raise InputError(f"{folder} does not hold a jet from a die. Open it with load_checkpoint.")
    return result_of(solution, stored_settings(folder, comm) or Settings({}))


def stored_settings(folder: str | os.PathLike[str], comm: "Comm | None" = None) -> Settings | None:
    """The settings of the run in `folder`, if it was the run of a case."""
    comm = COMM_WORLD if comm is None else comm
    notes = on_root(comm, lambda: read_record(folder)[1].get("notes"))
    if isinstance(notes, dict) and notes.keys() >= {"values", "scales", "quantities"}:
        return Settings.from_record(notes)
    return None


def record(solution: SwellSolution, settings: Settings) -> dict[str, Any]:
    known = solution if isinstance(solution, Figures) else result_of(solution, settings)
    return known.record()


def failure_record(
    inputs: dict[str, Any], error: SolverError | None, settings: Settings
) -> dict[str, Any]:
    """A failed run's record, with no figures. The nearest solution found is under `reached`."""
    failure: dict[str, Any] = {
        "converged": False,
        "swell_ratio": None,
        "exit_correction": None,
        "error": str(error),
    }
    if error is not None and error.last_solution is not None:
        failure["reached"] = record(error.last_solution, settings)
    return failure | inputs


def finish(
    folder: ResultsFolder,
    solution: SwellSolution,
    settings: Settings,
    failure: dict[str, Any] | None = None,
) -> None:
    """Write everything. After a `failure`, the summary says that this is not what was asked for."""
    report = None
    if failure:
        report = {"converged": False, "error": failure["error"], "asked_for": settings.values}
    length = settings.scales.length_in_unit if settings.scales else None
    folder.finish(result_of(solution, settings), report, length)
