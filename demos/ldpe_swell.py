"""The swell of a polyethylene against its shear rate, from a long die and from a short one.

The melt is the eight modes of `cases/ldpe.toml`, pushed from a barrel four times as wide as the
die. The contraction stretches it, and in a short die it has no time to forget that, so it swells
more. The swell is read 30 mm from the exit, as a gauge on a rheometer would read it. The slowest
modes have not relaxed by then, and each point says so in a warning, which is hidden here.

    scripts/with-firedrake python demos/ldpe_swell.py

It takes about three minutes.
"""

import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import numpy as np
from firedrake import COMM_WORLD, PETSc

from firedrake_swell import SwellWarning, load_case

CASE = Path(__file__).parent / "cases/ldpe.toml"
RADIUS = 1.0  # mm
LANDS = {"long die, L/D = 20": "40 mm", "short die, L/D = 2.5": "5 mm"}


def main(
    picture: str = "ldpe_swell.png",
    rates: Sequence[float] = (0.001, 0.01, 0.1, 0.3),
    **mesh: Any,
) -> dict[str, np.ndarray]:
    figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    swells = {}
    for name, land in LANDS.items():
        case = load_case(CASE, die_length=land, reservoir_diameter="8 mm", **mesh)
        points = []
        for rate in rates:  # the apparent shear rate is 4 U/R
            with warnings.catch_warnings(action="ignore", category=SwellWarning):
                jet = case.changed(mean_speed=f"{rate * RADIUS / 4} mm/s").solve()
            points.append((jet.swell_ratio, jet.error_estimate))
            PETSc.Sys.Print(f"{name}, {rate:g}/s:", "swell {:.3f} ± {:.0e}".format(*points[-1]))
        swells[name], errors = np.array(points).T
        axes.errorbar(rates, swells[name], errors, marker="o", capsize=3, label=name)

    axes.set(xscale="log", xlabel="apparent shear rate [1/s]", ylabel="swell ratio at 30 mm")
    axes.set_title("LDPE at 160 °C behind a 4:1 contraction, with error estimates")
    axes.legend()
    if COMM_WORLD.rank == 0:
        figure.savefig(picture, dpi=110)
    plt.close(figure)
    return swells


if __name__ == "__main__":
    main()
