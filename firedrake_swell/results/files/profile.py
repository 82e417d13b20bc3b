"""The files that a profile adds to a folder of results."""

from pathlib import Path

import numpy as np

from ..extrudate import SwellSolution
from ..plots.figures import save_figure
from ..plots.profile import exit_plane, plot_profile
from ..safe_writing import replacing

OUTLINE, OVERLAY, EXIT_SPEED = OF_PROFILE = ("outline.csv", "outline.png", "exit_speed.csv")
PRODUCT = "product.csv"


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
