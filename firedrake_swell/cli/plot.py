"""`plot`: a picture from a results folder."""

from pathlib import Path
from typing import Any

from .. import checks
from ..cases.numerals import parse_number
from ..errors import InputError
from ..parallel import on_root
from ..results.checkpoint import load_checkpoint
from ..results.figures import save_figure
from ..results.files import claim_folder
from ..results.plots import near_exit, plot_field, plot_mesh
from .console import tell


def plot(given: Any) -> int:
    path = Path(given.output or Path(given.folder, f"{given.field}.png"))
    checks.choice("The picture's ending", path.suffix, (".png", ".pdf", ".svg"))
    xlim = _range(given.xlim) if given.xlim else None
    solution = load_checkpoint(given.folder)
    checks.choice("--field", given.field, [*solution.cells.fields, "speed", "mesh"])
    view = {"mirror": given.mirror, "xlim": xlim or near_exit(solution)}

    def draw(axes: Any) -> None:
        if given.field == "mesh":
            plot_mesh(solution, axes, **view)
        else:
            plot_field(solution, given.field, axes, **view)

    def write() -> None:
        claim_folder(path.parent, given.overwrite, [path.name])
        save_figure(draw, path, (10, 5))

    on_root(solution.nodes.comm, write)
    tell(f"the picture is {path}")
    return 0


def _range(text: str) -> tuple[float, float]:
    ends = [checks.number("--xlim", parse_number(end, "--xlim")) for end in text.split(":")]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise InputError(f"--xlim must be FROM:TO, as in -2:5, not {text!r}.")
    return ends[0], ends[1]
