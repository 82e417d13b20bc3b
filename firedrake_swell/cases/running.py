"""From checked settings to an `ExtrudateSwell`, and its steady solution or its design."""

from collections.abc import Collection, Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

from ..errors import SolverError
from ..parallel import warn_each
from ..physics.modes import MODES
from ..physics.parameters import declared
from ..physics.thermal import Thermal
from ..results.files.checkpoint import load_checkpoint
from ..results.files.die import LAND
from ..results.files.folder import ResultsFolder, occasional_files, section_files
from ..swell.case import DRAWN, Case
from ..swell.jet import ExtrudateSwell, StickSlip
from ..swell.kinds import kind_of
from ..swell.rescaling import Resizing
from .results import CaseResult, announced, result_of
from .sensitivity.response import Response
from .settings import Settings, resolve_settings
from .source import Folder, Source

NOT_IN_A_DESIGN = (
    "A design's error is only the mesh's. A run of its die gives that of the fitted fluid too, "
    "which may be far larger."
)


class Run:
    """A `jet`, and the `settings` that it has. `options` go to `ExtrudateSwell`.

    Where a case with units gives the pressure, U follows the mean speed, and the settings with it.
    """

    settings: Settings

    def __init__(self, source: Source, settings: Settings, **options: Any) -> None:
        numerics = settings.numerics
        self.jet = (StickSlip if numerics.stick_slip else ExtrudateSwell)(
            settings.die(),
            settings.fluid(),
            mesh=numerics.mesh,
            boundaries=numerics.boundaries,
            degree=numerics.degree,
            lip_size=numerics.lip_size,
            refinements=numerics.refinements,
            solver=numerics.solver,
            **settings.pick(*declared(Case), *declared(Thermal)),
            **options,
        )
        self._source = source
        self._report_in_units_of(settings)
        self._rescale(self.jet.likely_speed)

    def go_to(self, source: Source) -> None:
        """Take on the same case with other quantities."""
        self._source = source
        self._adopt(resolve_settings(source))
        self._rescale(self.jet.likely_speed)

    @contextmanager
    def writing_to(
        self, folder: Folder | None, overwrite: bool, resume: bool, designing: bool = False
    ) -> Iterator[ResultsFolder | None]:
        """Hold `folder`, if there is one, so that a refusal comes before the solve."""
        if not folder:
            yield None
            return
        die, numerics = self.settings.die(), self.settings.numerics
        further = occasional_files(
            die.is_annular, numerics.stability, numerics.method == "implicit"
        )
        further += section_files(die.geometry, designing, "density_ratio" in self.settings.values)
        further += [LAND] * (designing and (numerics.balance or bool(die.land)))
        if resume and not self.settings.transient:  # its new results replace those that it had
            overwrite, resume = True, False
        how: dict[str, Any] = {"further": further, "dxf_version": numerics.dxf_version}
        with ResultsFolder(folder, self.jet.comm, overwrite, resume, **how) as held:
            held.show_section(self.settings.section())
            yield held

    def steady(self, folder: ResultsFolder | None = None, resume: bool = False) -> CaseResult:
        """Solve. A profile keeps each mesh's result in the `folder`, and can `resume` from that."""
        how: dict[str, Any] = {}
        if folder and not kind_of(self.settings.die()).solves_quickly:
            how["callback"] = lambda solution: folder.keep(result_of(solution, self.settings))
            if resume:
                how["initial"] = load_checkpoint(folder.path, self.jet.comm, gather=False)
        tolerance, stability = self.settings.numerics.tolerance, self.settings.numerics.stability
        seconds = 0.0
        try:
            if self.settings.seeks_its_scale and kind_of(self.settings.die()).solves_quickly:
                # So that the groups are those of the speed found, if a second solve is cheap.
                first = self.jet.solve(tolerance)
                self._rescale(first.mean_speed)
                seconds = first.solve_seconds
            response = self.response()
            solution = self.jet.solve(
                tolerance, stability=stability, sensitivities=response.wanted, **how
            )
            response.complete(solution, self.jet)
            solution.solve_seconds += seconds
        except SolverError as error:
            self.add_units_to(error)
            raise
        return announced(solution, self.settings)

    def response(self, swept: Collection[str] = ()) -> Response:
        """What is to be reported of the swell's response. The `swept` inputs are taken as exact."""
        return Response(self._source, self.settings, swept)

    def design(self) -> CaseResult:
        """Design the die. A plane die has scales of its own, which the settings then take on."""
        if self.settings.scales and "density_ratio" in self.settings.values:
            self.go_to(replace(self._source, of_product=True))
        settings, die = self.settings, self.settings.die()
        try:
            solution = self.jet.design(
                settings.numerics.tolerance,
                corner_radius=settings.corner_radius(),
                balance=settings.numerics.balance,
                shortest_land=settings.shortest_land(),
            )
        except SolverError as error:
            error.last_solution = None  # it is not of a die that was asked for
            raise
        if self.response().wanted:
            solution.warnings += warn_each(self.jet.comm, [NOT_IN_A_DESIGN])
        if (scales := settings.scales) and not kind_of(die).designs_outline:
            outer = solution.die_height or 1
            given = settings.pick("pressure_drop", "draw_ratio", "density_ratio")
            target = Case(die, settings.fluid(), **given)
            new = Resizing.of(target, outer, outer * solution.inputs.get("inner_radius", 0))
            own = {
                name: getattr(scales, name) * getattr(new, name)
                for name in ("length", "speed", "viscosity")
            }
            self.settings = replace(settings, scales=replace(scales, **own))
        return announced(solution, self.settings)

    def add_units_to(self, error: SolverError) -> None:
        error.last_solution = error.last_solution and result_of(error.last_solution, self.settings)

    def _rescale(self, factor: float) -> None:
        """Make U `factor` times as large, if it is ours to choose."""
        if self.settings.scales and self.settings.seeks_its_scale:
            self._adopt(resolve_settings(self._source, self.settings.scales.speed * factor))

    def _report_in_units_of(self, settings: Settings) -> None:
        self.settings = settings
        if scales := settings.scales:
            self.jet.report_in(scales.length_in_unit, (scales.length / scales.speed, "s"))

    def _adopt(self, settings: Settings) -> None:
        self._report_in_units_of(settings)
        changes, die = settings.pick(*self.jet.parameters.keys() - {"fluid", MODES}), settings.die()
        if die.land:
            changes.pop("die_length", None)
        self.jet.update(**changes | {name: getattr(die, name) for name in DRAWN if name in changes})
