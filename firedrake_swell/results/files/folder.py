"""A folder of results: summary, report, surface, VTK, checkpoint and picture."""

import os
import platform
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from firedrake.petsc import PETSc

from ... import __version__, checks
from ...parallel import Comm, on_root
from ...physics.geometry import UPWARDS
from ..extrudate import SwellSolution
from ..page.page import page_of
from ..plots.modes import save_mode
from ..plots.overview import save_overview
from ..safe_writing import HeldFolder, from_json, remove, replacing, to_json
from ..solution import Solution
from . import history
from .checkpoint import FILE_NAME, save_checkpoint
from .die import LAND, OF_DESIGN, SIGNED, channel_of, write_die
from .profile import OF_PROFILE, OUTLINE, PRODUCT, write_profile
from .section_picture import remove_section_picture, show_section
from .signed import remove_signed, signed_path
from .vtk import VTKSeries

if TYPE_CHECKING:
    from ...sections.section import Section

FORMAT_VERSION = 1
SUMMARY, SURFACE, SERIES, PICTURE, ANIMATION = (
    "summary.json",
    "surface.csv",
    "solution.pvd",
    "solution.png",
    "animation.gif",
)
INNER_SURFACE, MODE, REPORT = "inner_surface.csv", "mode.png", "report.html"
NAMES = (SUMMARY, FILE_NAME, SURFACE, SERIES, "solution", PICTURE, ANIMATION)
# Only some runs write these. For any other, a file of such a name may be the user's own.
OCCASIONAL = (INNER_SURFACE, MODE, *history.NAMES, *OF_PROFILE, PRODUCT, *OF_DESIGN, LAND)
NOT_REFINED = "The run has not got beyond this mesh. --resume goes on from it."


def save_results(
    solution: Solution,
    folder: str | os.PathLike[str],
    overwrite: bool = False,
    *,
    dxf_version: str = "R2000",
) -> None:
    """Write what `firedrake-swell run --output` writes. Call it on all ranks.

    Parameters
    ----------
    solution
        If it is from a case with units, the picture and the VTK files are in those.
    folder
        It is made if need be. Other files in it are left alone.
    overwrite
        Whether it may hold earlier results.
    dxf_version
        Of a design's drawings: "R2000", or "R12" for an old cutter.

    Examples
    --------
    >>> from firedrake_swell import ExtrudateSwell
    >>> save_results(ExtrudateSwell().solve(), "jet")
    >>> print(*sorted(os.listdir("jet")))
    checkpoint.h5 report.html solution solution.png solution.pvd summary.json surface.csv
    """
    tube = bool(len(getattr(solution, "inner_surface", ())))
    further = occasional_files(tube, bool(solution.analysis))
    if isinstance(solution, SwellSolution):
        inputs, designed = solution.inputs, solution.mismatch is not None
        further += section_files(inputs.get("geometry"), designed, "density_ratio" in inputs)
        further += [LAND] * bool(designed and solution.land)
    how: dict[str, Any] = {"further": further, "dxf_version": dxf_version}
    with ResultsFolder(folder, solution.nodes.comm, overwrite, **how) as results:
        results.finish(solution)


def occasional_files(tube: bool, analysed: bool, implicit: bool = False) -> list[str]:
    return [INNER_SURFACE] * tube + [MODE] * analysed + [*history.NAMES] * implicit


def section_files(geometry: object, designed: bool, cooled: bool = False) -> list[str]:
    """The names of a result's outline files. A slit has no width, and so no drawing."""
    of_profile = [*OF_PROFILE, *[PRODUCT] * cooled] * (geometry == "profile")
    return of_profile + [*OF_DESIGN] * (designed and geometry != "planar")


class ResultsFolder(HeldFolder):
    """A run's folder. It is claimed before the solve, and emptied only at the first write.

    `notes` go into the summary and the checkpoint. `further` names the `OCCASIONAL` files to come.
    """

    def __init__(
        self,
        folder: str | os.PathLike[str],
        comm: Comm,
        overwrite: bool = False,
        resume: bool = False,
        notes: object = None,
        further: Sequence[str] = (),
        dxf_version: str = "R2000",
    ) -> None:
        self._dxf_version = checks.choice(
            "dxf_version", str(dxf_version).upper(), checks.DXF_VERSIONS
        )
        super().__init__(folder, comm, overwrite or resume, [*NAMES, *further])
        self._further, self.is_partial = list(further), False
        self._comm, self.notes, self._outdated = comm, notes, not resume
        self._series = VTKSeries(self.path / SERIES, append=True)

    def show_section(self, section: "Section | None") -> None:
        """Draw what was read of a profile's drawing, in place of any earlier run's picture."""
        if section is None:
            on_root(self._comm, lambda: remove_section_picture(self.path))
        else:
            show_section(section, self.path, self._comm)

    def add_frame(self, solution: Solution) -> None:
        self._clear()
        self._series.write(solution)

    def checkpoint(self, solution: Solution) -> None:
        self._clear()
        save_checkpoint(solution, self.path / FILE_NAME, overwrite=True, notes=self.notes)

    def keep(self, solution: SwellSolution) -> None:
        """Store a profile's result on a mesh before the last, in case the run stops there."""
        self.checkpoint(solution)
        self.is_partial, extrudate = True, solution.extrudate
        assert extrudate is not None

        def write() -> None:
            self._write_summary(solution, {"converged": False, "error": NOT_REFINED})
            with replacing(self.path / OUTLINE) as path:
                extrudate.save(path)

        on_root(self._comm, write)

    def finish(
        self,
        solution: Solution,
        report: dict[str, Any] | None = None,
        length: tuple[float, str] | None = None,
    ) -> None:
        """Write everything. `report` amends the summary; `length` is H and its unit."""
        self.checkpoint(solution)
        self.add_frame(solution)
        whole = solution.gathered(everywhere=False)
        length = length or (solution.units.length if solution.units else None)

        def write() -> None:
            contents = self._write_summary(solution, report or {})
            header = "x,h" if solution.fields.directions == UPWARDS else "x,y"
            header = header if solution.nodes.dimension == 2 else "x,y,z"
            _write_surface(self.path / SURFACE, solution.surface, header, length)
            if isinstance(solution, SwellSolution) and len(solution.inner_surface):
                _write_surface(self.path / INNER_SURFACE, solution.inner_surface, header, length)
            if isinstance(whole, SwellSolution):
                write_die(whole, self.path, length, self._dxf_version)
                if whole.profile:
                    write_profile(whole, self.path)
            if solution.analysis and solution.nodes.dimension == 2:
                save_mode(solution, self.path / MODE)
            save_overview(whole, self.path / PICTURE)
            if isinstance(whole, SwellSolution):
                self._write_page(whole, contents)

        on_root(self._comm, write)

    def _write_summary(self, solution: Solution, report: dict[str, Any]) -> dict[str, Any]:
        listed = {"further_files": self._further} if self._further else {}
        with replacing(self.path / SUMMARY) as path:
            contents = summary(solution) | solution.report() | report | listed
            path.write_text(to_json(contents, 2) + "\n", "utf-8")
        return contents

    def _write_page(self, solution: SwellSolution, contents: dict[str, Any]) -> None:
        shown = {PICTURE: "The flow"} | ({MODE: "The leading mode"} if solution.analysis else {})
        paths = {text: self.path / name for name, text in shown.items()}
        pictures = {text: path.read_bytes() for text, path in paths.items() if path.exists()}
        channel = channel_of(solution) if solution.profile else None
        page = page_of(solution, contents, channel, pictures)
        with replacing(signed_path(self.path, REPORT)) as path:
            path.write_text(page, "utf-8", "backslashreplace")

    def _clear(self) -> None:
        if self._outdated:  # the old checkpoint stays until the new one takes its place
            on_root(self._comm, self._remove_earlier)
            self._outdated = False

    def _remove_earlier(self) -> None:
        remove(self.path, self._earlier() - {FILE_NAME})
        for name in (REPORT, *SIGNED):
            remove_signed(self.path, name)

    def _earlier(self) -> set[str]:
        try:
            listed = set(from_json((self.path / SUMMARY).read_text("utf-8"))["further_files"])
        except (OSError, ValueError, KeyError, TypeError):
            listed = set()
        return {*NAMES, *self._further, *listed.intersection(OCCASIONAL)}


def _write_surface(
    path: Path, columns: np.ndarray, header: str, length: tuple[float, str] | None
) -> None:
    if length:
        columns = np.hstack([columns, columns * length[0]])
        names = "xh" if header.count(",") == 1 else "xyz"
        header += "".join(f",{name} [{length[1]}]" for name in names)
    with replacing(path) as partial:
        np.savetxt(partial, columns, "%.12g", ",", header=header, comments="", encoding="utf-8")


def summary(solution: Solution) -> dict[str, Any]:
    if isinstance(solution, SwellSolution):
        inputs, results = solution.inputs, solution.results()
    else:
        inputs = solution.parameters | {"geometry": solution.geometry}
        results = {"dofs": solution.dofs, "time": solution.time, "steps": solution.step}
    versions = {
        "firedrake-swell": __version__,
        "python": platform.python_version(),
        "petsc": ".".join(map(str, PETSc.Sys.getVersion())),
    } | {name: metadata.version(name) for name in ("firedrake", "fenics-ufl", "numpy")}
    return {
        "format_version": FORMAT_VERSION,
        "converged": True,
        "inputs": inputs,
        "results": results,
        "versions": versions,
    }
