"""`load_case`: what the commands do, from Python."""

import os
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeAlias

from ..compatibility import require_firedrake
from ..errors import InputError, SolverError
from ..parallel import Comm, warn_once
from ..physics.modes import Mode
from .settings import (
    Settings,
    check_designing,
    check_single,
    check_sweep,
    check_transient,
    resolve_settings,
)
from .source import Folder, Source

if TYPE_CHECKING:
    from ..materials.fitted import FluidFit
    from ..results.sweeps import Sweep, SweepPoint
    from ..swell.jet import ExtrudateSwell
    from .results import CaseResult
    from .running import Run

Listed = Iterable[float | str | Mode | Mapping[str, Any]]
Setting: TypeAlias = "float | Folder | Listed | Mapping[str, Any] | FluidFit"


def load_case(
    path: Folder,
    *,
    solver_parameters: Mapping[str, Any] | None = None,
    mesh_solver_parameters: Mapping[str, Any] | None = None,
    options_prefix: str | None = "swell",
    comm: "Comm | None" = None,
    gather: bool = True,
    **changes: Setting,
) -> "LoadedCase":
    """Read and check a case file. Firedrake is not imported until it is solved.

    Parameters
    ----------
    path
        A TOML file, as `firedrake-swell run` takes it.
    solver_parameters, mesh_solver_parameters, options_prefix, comm, gather
        As for `ExtrudateSwell`.
    **changes
        Any keys of a case file, in place of the file's own. A plain number is dimensionless, as a
        flag is. A quantity is text, such as `flow_rate="6 mm^3/s"`. `fluid` may also be what
        `fit_fluid` returns, or the path of its file.

    Examples
    --------
    >>> case = load_case("silicone_oil.toml", flow_rate="24 mL/min")
    >>> round(case.parameters["capillary"], 2)
    58.81
    >>> print(case.solve().physical["mean_speed"])
    127.32 mm/s
    """
    options = {
        "solver_parameters": solver_parameters,
        "mesh_solver_parameters": mesh_solver_parameters,
        "options_prefix": options_prefix,
        "comm": comm,
        "gather": gather,
    }
    if not os.fspath(path):
        raise InputError("load_case needs the path of a case file.")
    return LoadedCase(Source.read(os.fspath(path)).changed(changes), options)


class LoadedCase:
    """A checked case file, from `load_case`. Solving does not change it.

    Parameters
    ----------
    source
        The file's keys, with any changes.
    options
        Further arguments of `ExtrudateSwell`.

    Examples
    --------
    >>> sweep = load_case("silicone_oil.toml").sweep(flow_rate=["6 mL/min", "12 mL/min"])
    >>> sweep.column("mean_speed [mm/s]").round(2)
    array([31.83, 63.66])
    """

    def __init__(self, source: Source, options: Mapping[str, Any]) -> None:
        self._source, self._options = source, options
        self._settings = resolve_settings(source)
        self._settings.check()

    def __repr__(self) -> str:
        return f"<LoadedCase from {self._source.path}>"

    @property
    def parameters(self) -> dict[str, Any]:
        """The dimensionless settings that it gives, under the names of their flags."""
        return dict(self._settings.values)

    @property
    def understood(self) -> dict[str, dict[str, Any]]:
        """Each quantity's `text`, what that was `read_as`, and its `value` and `unit` in SI."""
        return dict(self._settings.understood)

    def changed(self, **changes: Setting) -> "LoadedCase":
        """The same case with `changes`, which are as for `load_case`."""
        return LoadedCase(self._source.changed(changes), self._options)

    def jet(self) -> "ExtrudateSwell":
        """The dimensionless problem, for a script that takes it further."""
        check_single(self._source, self._settings)
        return self._run(self._settings).jet

    def solve(
        self,
        output: Folder | None = None,
        *,
        overwrite: bool = False,
        resume: bool = False,
        start_from: Folder | None = None,
        animate: bool = False,
        callback: "Callable[[CaseResult], object] | None" = None,
    ) -> "CaseResult":
        """Do what `firedrake-swell run` does. Call it on all ranks.

        A failure raises `SolverError`, and `output` then gets the last solution that was reached.

        Parameters
        ----------
        output, overwrite
            A folder for the results, and whether it may hold earlier ones.
        resume
            Whether to go on with the run in `output`: a transient one, or a profile's.
        start_from
            Other results, for a transient run to start from.
        animate
            Whether a transient run writes animation.gif too.
        callback
            It gets the state after each time step.
        """
        require_firedrake()
        from .results import finish
        from .transient import TransientRun, resumed_settings

        settings = self._settings
        check_single(self._source, settings)
        if resume:
            if not output:
                raise InputError("resume needs output, the folder of the run to go on with.")
            settings = resumed_settings(settings, output, self._options["comm"])
        check_transient(settings, output, start_from, animate)
        run = self._run(settings)
        with run.writing_to(output, overwrite, resume) as folder:
            if settings.transient:
                march = TransientRun(run.jet, settings, folder, resume, start_from, animate)
                for state in march:
                    march.save()
                    if callback:
                        callback(state)
                march.finish()
                return march.state.gathered() if self._options["gather"] else march.state
            try:
                result = run.steady(folder, resume)
            except SolverError as error:
                if folder and error.last_solution:
                    finish(folder, error.last_solution, run.settings, {"error": str(error)})
                raise
            if folder:
                finish(folder, result, run.settings)
            return result

    def design(self, output: Folder | None = None, *, overwrite: bool = False) -> "CaseResult":
        """Do what `firedrake-swell design` does: the case's die is the extrudate that is wanted.

        Parameters
        ----------
        output, overwrite
            A folder for the results, and whether it may hold earlier ones.
        """
        require_firedrake()
        from .results import finish

        check_designing(self._source, self._settings)
        run = self._run(self._settings)
        with run.writing_to(output, overwrite, False, designing=True) as folder:
            result = run.design()
            if folder:
                finish(folder, result, run.settings)
            return result

    def sweep(
        self,
        output: Folder | None = None,
        *,
        overwrite: bool = False,
        callback: "Callable[[SweepPoint], object] | None" = None,
        resume: bool = False,
        ranks_per_point: int | None = None,
        **lists: Setting,
    ) -> "Sweep":
        """Do what `firedrake-swell sweep` does. Call it on all ranks.

        A point that fails is marked, and the rest go on.

        Parameters
        ----------
        output, overwrite
            A folder for the table and the plot, and whether it may hold earlier ones.
        callback
            It gets each point as it is done.
        resume
            Whether to keep the points that `output` has, and solve only the rest.
        ranks_per_point
            As for `ExtrudateSwell.sweep`. Unless it is given, all ranks solve every point.
        **lists
            Of numbers or of quantities. Every combination of these and the file's own is solved.
        """
        require_firedrake()
        from .sweeps.running import sweep

        case = self.changed(**lists)
        check_sweep(case._source, case._settings)
        folder = Path(output) if output else None
        how = overwrite, callback, resume, ranks_per_point
        return sweep(case._run(case._settings), case._source, folder, *how)

    def _run(self, settings: Settings) -> "Run":
        require_firedrake()
        from .running import Run

        run = Run(self._source, settings, **self._options)
        for flag in settings.without_effect:
            warn_once(run.jet.comm, f"{flag} has no effect with this --method.")
        return run
