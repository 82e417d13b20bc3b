"""Elastic swell, beside Tanner's estimate.

A polymer is stretched along the flow in the die, and recoils when the wall lets go of it. Tanner
treated that as the sudden recovery of a rubber, which gives the swell from the recoverable shear
S = N1/(2 tau) at the wall. We sweep the Weissenberg number of an Oldroyd-B fluid and compare.
The estimate holds at small S, and falls short beyond that.

    scripts/with-firedrake python demos/viscoelastic_swell.py
"""

from collections.abc import Sequence

import matplotlib.pyplot as plt
import numpy as np
from firedrake import COMM_WORLD, PETSc

from firedrake_swell import Die, ExtrudateSwell, OldroydB


def tanner(geometry: str, shear: np.ndarray) -> np.ndarray:
    """Elastic recovery, plus the Newtonian swell."""
    if geometry == "round":
        return 0.13 + (1 + shear**2 / 2) ** (1 / 6)
    return 0.19 + (1 + shear**2 / 3) ** (1 / 4)


def main(
    picture: str = "viscoelastic_swell.png",
    weissenberg: Sequence[float] = (0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6),
    geometries: Sequence[str] = ("planar", "round"),
) -> dict[str, np.ndarray]:
    figure, axes = plt.subplots(figsize=(6.4, 4.2), layout="constrained")
    swells = {}
    for geometry in geometries:
        # Each point starts from the one before. One that is out of reach comes back as NaN.
        jet = ExtrudateSwell(Die(geometry), OldroydB(0, solvent_fraction=1 / 9))
        sweep = jet.sweep(weissenberg=weissenberg)
        swells[geometry], shear = sweep.column("swell_ratio"), sweep.column("recoverable_shear")
        for row in zip(weissenberg, shear, swells[geometry], tanner(geometry, shear), strict=True):
            PETSc.Sys.Print(
                geometry, "Wi = {:.2f}  S = {:.2f}  swell {:.3f}  Tanner {:.3f}".format(*row)
            )

        errors = sweep.column("error_estimate")
        line, *_ = axes.errorbar(weissenberg, swells[geometry], errors, fmt="o-", label=geometry)
        estimate = tanner(geometry, shear)
        axes.plot(weissenberg, estimate, "--", color=line.get_color(), label=f"{geometry}, Tanner")

    axes.set(xlabel="Weissenberg number", ylabel="swell ratio")
    axes.set_title("Oldroyd-B, solvent fraction 1/9")
    axes.legend()
    if COMM_WORLD.rank == 0:
        figure.savefig(picture, dpi=110)
    plt.close(figure)
    return swells


if __name__ == "__main__":
    main()
