"""`plot`: a picture from a results folder."""

import math
from argparse import Namespace
from dataclasses import replace
from functools import partial
from pathlib import Path

from matplotlib.axes import Axes

from .. import checks
from ..cases.keys.numerals import parse_number
from ..cases.results import result_of, stored_settings
from ..cases.units.quantities import Key, has_unit, read_quantity
from ..cases.units.scales import Scales
from ..errors import InputError
from ..parallel import on_root
from ..results.extrudate import SwellSolution
from ..results.files.checkpoint import load_checkpoint
from ..results.plots.fields import DERIVED, near_exit, plot_field, plot_mesh
from ..results.plots.figures import Panel, save_figure
from ..results.plots.profile import VIEWS, plot_profile
from ..results.safe_writing import claim_folder
from ..results.solution import Solution
from .console import tell

POSITION = Key("m", positive=False, low=-math.inf)


def plot(given: Namespace) -> int:
    path = Path(given.output or Path(given.folder, f"{given.field}.png"))
    checks.choice("The picture's ending", path.suffix, (".png", ".pdf", ".svg"))
    solution: Solution = load_checkpoint(given.folder)
    settings = stored_settings(given.folder)
    if settings and isinstance(solution, SwellSolution):
        solution = result_of(solution, settings)
    if getattr(given, "dimensionless", False):
        solution = replace(solution, units=None)
    if isinstance(solution, SwellSolution) and solution.profile:
        view = checks.choice("--field", {"u": "exit_speed"}.get(given.field, given.field), VIEWS)
        return _saved(partial(plot_profile, solution, view), solution, path, given.overwrite)
    checks.choice("--field", given.field, [*solution.cells.fields, *DERIVED, "mesh"])
    xlim = near_exit(solution)
    if given.xlim:
        size = solution.units.length.size if solution.units else 1
        start, end = _range(given.xlim, settings.scales if settings else None)
        xlim = start * size, end * size

    def draw(axes: Axes) -> None:
        if given.field == "mesh":
            plot_mesh(solution, axes, mirror=given.mirror, xlim=xlim)
        else:
            plot_field(solution, given.field, axes, mirror=given.mirror, xlim=xlim)

    return _saved(draw, solution, path, given.overwrite)


def _saved(draw: Panel, solution: Solution, path: Path, overwrite: bool) -> int:
    def write() -> None:
        claim_folder(path.parent, overwrite, [path.name])
        save_figure(draw, path, (10, 5))

    on_root(solution.nodes.comm, write)
    tell(f"the picture is {path}")
    return 0


def _range(text: str, scales: Scales | None) -> tuple[float, float]:
    """The ends of `--xlim`, in H. As with every flag, a plain number is dimensionless."""

    def place(end: str) -> float:
        if not (scales and has_unit("die_length", end)):
            return checks.number("--xlim", parse_number(end, "--xlim"))
        return read_quantity("--xlim", end, key=POSITION).si / scales.length

    ends = [place(end) for end in text.split(":")]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"--xlim must be FROM:TO, as in -2:5, not {text!r}.")
    return ends[0], ends[1]
