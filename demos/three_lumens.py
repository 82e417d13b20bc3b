"""From a rheometer's file, a drawing and a line speed to the die: a catheter with three lumens.

The drawing is the cold product. The haul-off draws the melt to half the die's area. This takes
five to eight minutes.

    scripts/with-firedrake python demos/three_lumens.py
"""

from pathlib import Path

from firedrake import PETSc

from firedrake_swell import CaseResult, fit_fluid, load_case

HERE = Path(__file__).parent


def main(folder: str = "three-lumens") -> CaseResult:
    melt = fit_fluid(HERE / "frequency_sweep.csv")
    case = load_case(HERE / "cases/three_lumens.toml", fluid=melt, tolerance=0.03)
    found = case.design(folder, overwrite=True)
    for name in ("die_width", "die_height", "mass_flow_rate", "pressure_drop", "take_up_force"):
        PETSc.Sys.Print(f"{name.replace('_', ' '):<18}{found.physical[name]}")
    PETSc.Sys.Print(f"the die to cut is {folder}/die.dxf")
    return found


if __name__ == "__main__":
    main()
