"""The files that a profile and a design add to a folder of results."""

from pathlib import Path

import numpy as np

from ..extrudate import SwellSolution
from ..plots.figures import save_figure
from ..plots.profile import exit_plane, plot_profile
from ..safe_writing import replacing

OUTLINE, OVERLAY, EXIT_SPEED = OF_PROFILE = ("outline.csv", "outline.png", "exit_speed.csv")
PRODUCT = "product.csv"
OF_DESIGN = ("die.csv", "die.dxf", "die.svg")


def write_profile(solution: SwellSolution, folder: Path) -> None:
    assert solution.profile is not None
    with replacing(folder / OUTLINE) as path:
        solution.profile.extrudate.save(path)
    if "density_ratio" in solution.inputs and solution.product:
        with replacing(folder / PRODUCT) as path:
            solution.product.save(path)
    plane = exit_plane(solution)
    rows = np.concatenate([plane.points, plane.fields["u"]], axis=-1).reshape(-1, 3)
    rows = rows[np.unique(rows[:, :2], axis=0, return_index=True)[1]]
    with replacing(folder / EXIT_SPEED) as path:
        np.savetxt(path, rows, "%.9g", ",", header="y,z,speed_over_mean", comments="")
    wide = solution.profile.die.width > 1.5 * solution.profile.die.height
    size = (11 if wide else 6.4, 6)
    save_figure(lambda axes: plot_profile(solution, "outline", axes), folder / OVERLAY, size)


def write_die(solution: SwellSolution, folder: Path, length: tuple[float, str] | None) -> None:
    """Write a design's die, if it has a section. `length` is the die's own H, and its unit."""
    if solution.die_width is None or solution.geometry == "planar":
        return
    from ...sections.drawn import METRES
    from ...sections.section import Section

    die = solution.section
    if die is None:
        size, unit = length or (solution.die_width, "")
        circle, bore = size * Section.read("circle").rings[0], solution.inputs.get("inner_radius")
        die = Section(circle, [bore * circle] if bore else [], unit if unit in METRES else None)
    for name in OF_DESIGN:
        with replacing(folder / name) as path:
            die.save(path)
