"""Tapered dies and balanced designs. Run it on an idle machine.

    scripts/with-firedrake python benchmarks/balancing.py [PART...]

The pool covers need SECTIONS, as for thin_walls.py. `solids` needs FreeCAD's `freecadcmd`. With
KEEP, the designs stay in that folder, and `solids` then opens all that are there.
"""

import contextlib
import json
import os
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import numpy as np
from common import COMMAND, ROOT, process, run_parts, verdict

from firedrake_swell import Section, load_results

# From NGSolve, good to 3e-3 and 1%.
SQUARE = {"width_swell": 1.176, "area_swell": 1.260, "pressure_drop": 12.09}
TAPER = ["--contraction", 2, "--taper-length", 1, "--reservoir-length", 6, "--jet-length", 5]
MELT = ["--fluid", "giesekus", "--weissenberg", 1, "--mobility", 0.3]
STEPPED = [(0, 1.5), (10, 1.5), (10, 0.5), (20, 0.5)]
OUTLINES: dict[str, Any] = {
    "strip": [*STEPPED, *((y, -z) for y, z in STEPPED[::-1])],
    "angle": [(0, 0), (16, 0), (16, 2), (1.2, 2), (1.2, 10), (0, 10)],
}
FLUIDS = {
    "newtonian": "",
    "carreau": 'model = "carreau"\ntime_constant = "0.5 s"\npower_index = 0.4',
}
# As FreeCAD's own Python takes it.
OPEN_STEP = """
import json, os, Part
shape = Part.read(os.environ["STEP_FILE"])
print("\\n" + json.dumps([shape.isValid(), len(shape.Solids), len(shape.Faces), shape.Volume]))
"""


def solved(*words: Any) -> dict[str, Any]:
    (found,), seconds, megabytes = process([*COMMAND, *words, "--json"])
    return dict(found, seconds=seconds, GB=megabytes / 1000)


@contextlib.contextmanager
def workspace() -> Iterator[Path]:
    with tempfile.TemporaryDirectory() as temporary:
        (folder := Path(os.environ.get("KEEP", temporary))).mkdir(exist_ok=True)
        yield folder


def tapers() -> list[bool]:
    found = solved("run", "--section", "square", *TAPER, "--die-length", 0.5)
    print("square:", *(f"{found[name]:.4f}" for name in SQUARE))
    met = [verdict(f"  {name}", abs(found[name] - SQUARE[name]), 3e-3) for name in [*SQUARE][:2]]
    miss = abs(found["pressure_drop"] / SQUARE["pressure_drop"] - 1)
    met.append(verdict("  pressure_drop", miss, 0.01))
    for name, flags, limit in (("Newtonian", [], 1e-3), ("melt", MELT, 0.015)):
        circle, plain = (
            solved("run", *die, *TAPER, "--die-length", 0.5, *flags)["swell_ratio"]
            for die in (["--section", "circle"], ["--geometry", "round"])
        )
        print(f"{name} circle: {circle:.4f}; round die: {plain:.4f}")
        met.append(verdict("  difference", abs(circle - plain) / (plain if flags else 1), limit))
    return met


def _case(folder: Path, name: str, drawing: Path, fluid: str, flow: str) -> Path:
    keys = f'section = "{drawing}"\nsection_unit = "mm"\n{flow}'
    (path := folder / f"{name}.toml").write_text(
        f'{keys}\n[fluid]\nviscosity = "10 kPa*s"\n{fluid}'
    )
    return path


def _balanced(case: Path, folder: Path, *flags: Any, bends: bool = False) -> list[bool]:
    """Design, and then run the files that were written."""
    out = folder / case.stem
    design = solved("design", case, "--balance", *flags, "--output", out, "--overwrite")
    written = ["--section", out / "die.dxf", "--land", out / "land.csv"]
    again = solved("run", case, *written, *flags, "--output", out / "run", "--overwrite")
    low, high = again["land_lengths"]
    print(
        f"{case.stem}: a land of {low:.3g} to {high:.3g} mm; imbalance before "
        f"{design['imbalance_before']:.2f}; {design['seconds']:.0f} s, {design['GB']:.1f} GB"
    )
    target = load_results(out).profile.target  # type: ignore[union-attr]
    extrudate = Section.read(out / "run/outline.csv")
    met = [
        verdict("  imbalance", again["imbalance"], 0.05),
        verdict("  forward runs", design["solve_seconds"] / again["solve_seconds"], 8),
    ]
    assert target is not None
    print(f"  mismatch: {(miss := extrudate.distance(target) / target.half_size):.3f}", flush=True)
    if bends:
        now, then = again["bend"] / again["half_size"]["value"], _bend_before(case, target)
        print(f"  degrees of bend for each mm: {then:.2f} before, and {now:.2f} after")
        met += [verdict("  bend", now / then, 0.1), verdict("  mismatch", miss, 0.03)]
    return met


def _bend_before(case: Path, target: Section) -> float:
    """In degrees for each mm. If the jet coils, it is the least at which one does."""
    try:
        return float(solved("run", case, "--tolerance", 0.01)["bend"] / target.half_size)
    except SystemExit:
        print("  behind a straight land, the jet coils")
        reach = np.linalg.norm(target.rings[0] - target.centroid, axis=1).max()
        return float(np.degrees(1 / reach))


def _open_profile(name: str, fluid: str) -> list[bool]:
    section = Section(OUTLINES[name])
    flow = f'die_length = "20 mm"\nflow_rate = "{30 * section.area} mm^3/s"'
    with workspace() as folder:
        section.save(drawing := folder / f"{name}_{fluid}.csv")
        case = _case(folder, f"{name}_{fluid}", drawing, FLUIDS[fluid], flow)
        return _balanced(case, folder, bends=True)


def strip() -> list[bool]:
    return _open_profile("strip", "newtonian")


def thinning_strip() -> list[bool]:
    return _open_profile("strip", "carreau")


def angle() -> list[bool]:
    return _open_profile("angle", "newtonian")


def thinning_angle() -> list[bool]:
    return _open_profile("angle", "carreau")


def _pool_cover(fluid: str) -> list[bool]:
    drawing = Path(os.environ["SECTIONS"], "pool_cover.csv").resolve()
    flow = 'die_length = "20 mm"\njet_length = "30 mm"\nflow_rate = "8 cm^3/s"\ndraw_ratio = 1.12'
    with workspace() as folder:
        return _balanced(_case(folder, f"pool_cover_{fluid}", drawing, FLUIDS[fluid], flow), folder)


def pool_cover() -> list[bool]:
    return _pool_cover("newtonian")


def thinning_pool_cover() -> list[bool]:
    return _pool_cover("carreau")


def seal() -> list[bool]:
    with workspace() as folder:
        return _balanced(ROOT / "demos/cases/lip_seal.toml", folder)


def volume_of_die(folder: Path) -> float:
    """That of the stored mesh before the exit, by the divergence theorem on its boundary."""
    import firedrake as fd

    solution = load_results(folder)
    mesh, names = solution.mesh, solution.names
    moment = fd.SpatialCoordinate(mesh)[0] * fd.FacetNormal(mesh)[0]
    volume = fd.assemble(moment * fd.ds((names["inlet"], names["wall"]), degree=9))
    return float(volume * solution.profile.size**3)  # type: ignore[union-attr]


def solids() -> list[bool]:
    met = []
    with workspace() as folder:
        if not any(folder.glob("*/die.step")):
            solved(
                "design", ROOT / "demos/cases/slat.toml", "--balance", "--output", folder / "slat"
            )
        for path in sorted(folder.glob("*/die.step")):
            variables = os.environ | {"STEP_FILE": str(path)}
            text = subprocess.check_output(
                ["freecadcmd", "-c", OPEN_STEP], env=variables, text=True
            )
            line = next(line for line in text.splitlines() if line.startswith("["))
            valid, count, faces, volume = json.loads(line)
            print(f"{path.parent.name}: valid: {valid}; solids: {count}; faces: {faces}")
            miss = np.abs(volume / volume_of_die(path.parent) - 1)
            met += [valid and count == 1, verdict("  volume", miss, 5e-3)]
    return met


if __name__ == "__main__":
    thinning = thinning_strip, thinning_angle, thinning_pool_cover
    run_parts(tapers, strip, angle, pool_cover, *thinning, seal, solids)
