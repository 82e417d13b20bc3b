"""A catheter tube: which air pressure in its bore gives the inner diameter that is wanted?

The flow rate and the take-up speed fix the area of the tube's wall. The pressure then decides how
wide a ring that area makes.

    scripts/with-firedrake python demos/medical_tube.py
"""

from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from firedrake import PETSc

from firedrake_swell import CaseResult, load_case, plot_field, plot_sweep

CASE = Path(__file__).parent / "cases/medical_tube.toml"
WANTED = 1.2  # mm


def main(
    picture: str = "medical_tube.png",
    pascals: Sequence[float] = (0, 200, 400, 600, 800),
    fluid: str = "carreau",
) -> CaseResult:
    case = load_case(CASE, fluid=fluid)
    sweep = case.sweep(inner_pressure=[f"{pressure} Pa" for pressure in pascals])
    bores = sweep.column("extrudate_inner_diameter")
    if not bores[0] <= WANTED <= bores[-1]:
        raise SystemExit(f"These pressures give bores of {bores.round(3)} mm. Try others.")
    needed = np.interp(WANTED, bores, pascals)

    tube = case.changed(inner_pressure=f"{needed:.0f} Pa").solve()
    PETSc.Sys.Print(f"at {needed:.0f} Pa:")
    for name in (
        "extrudate_diameter",
        "extrudate_inner_diameter",
        "wall_thickness",
        "take_up_force",
    ):
        PETSc.Sys.Print(f"  {name.replace('_', ' '):<26}{tube.physical[name]}")

    if PETSc.COMM_WORLD.rank == 0:
        figure, rows = plt.subplots(2, figsize=(7, 5), layout="constrained")
        plot_field(tube, "u", rows[0], mirror=True).set_aspect(2)
        plot_sweep(sweep, rows[1], "extrudate_inner_diameter").plot(needed, WANTED, "D", color="C3")
        rows[1].set_ylabel("inner diameter [mm]")
        figure.savefig(picture, dpi=100, bbox_inches="tight")
        plt.close(figure)
    return tube


if __name__ == "__main__":
    main()
