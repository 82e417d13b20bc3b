"""Real profiles, with thin walls and chambers. Run it on an idle machine.

    scripts/with-firedrake python benchmarks/thin_walls.py [PART...]

`products` and `estimates` take their seeds from SEEDS, as in 300:320. The second refines those with
under MOST_UNKNOWNS, which is 400,000 and takes about 14 GB. The other parts need
SECTIONS, a folder with the drawings that docs/performance.md names, and `catalogue` also needs
PEER_COMMAND, as for waits.py.
"""

import json
import os
import shlex
import subprocess
import sys
import tempfile
from pathlib import Path
from typing import Any

from common import COMMAND, ROOT, process, run_parts, verdict
from products import seeded_product

RUN = [*COMMAND, "run", "--json"]
HAULED = ["--draw-ratio", 1.1, "--jet-length", 3]
CARREAU = ["--fluid", "carreau", "--carreau-number", 10, "--power-index", 0.5]
SWELLS = ("swell_ratio", "width_swell", "height_swell")
RELEASED, RAIL_AREA = "c4d5a81", 1.1676  # that is on its default mesh, of 269,000 unknowns
# From NGSolve at degree 4, good to 0.2%: the pressure gradient and the fastest speed.
DEVELOPED = {"pool_cover.csv": (737.1, 2.707), "four_chambers.csv": (746.9, 2.176)}


def drawing(name: str) -> Path:
    return Path(os.environ["SECTIONS"], name)


def solved(section: object, *flags: Any) -> dict[str, Any]:
    (found,), seconds, megabytes = process([*RUN, "--section", section, *flags])
    swells = " ".join(f"{found[name]:.4f}" for name in SWELLS)
    cost = f"{found['dofs']:,} unknowns, {seconds:.0f} s, {megabytes / 1000:.1f} GB"
    print(
        f"  {Path(str(section)).name}: {swells} ± {found['error_estimate']:.1e}, {cost}", flush=True
    )
    return dict(found, seconds=seconds, GB=megabytes / 1000)


def compile_kernels() -> None:
    for fluid in ([], CARREAU):
        process([*RUN, "--section", "square", "--tolerance", 0.05, *fluid])


def catalogue() -> list[bool]:
    compile_kernels()
    peer, met = process(shlex.split(os.environ["PEER_COMMAND"]))[1], []
    print(f"the other code's square takes {peer:.1f} s")
    for name in ("pool_cover.csv", "four_chambers.csv", "t_slot.dxf"):
        for fluid in ([], CARREAU):
            found = solved(drawing(name), *HAULED, "--tolerance", 1e-2, *fluid)
            met.append(verdict(f"    {found['fluid']}, time", found["seconds"] / peer, 20))
            met.append(verdict("    GB", found["GB"], 10))
    return met


def rail() -> list[bool]:
    """A free jet, beside the released commit."""
    compile_kernels()
    with tempfile.TemporaryDirectory() as old:
        archive = subprocess.check_output(["git", "archive", RELEASED], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", old], input=archive, check=True)
        command = [sys.executable, "-P", *RUN[1:], "--section"]
        path = os.pathsep.join([old, os.environ["PYTHONPATH"]])
        process([*command, "square"], PYTHONPATH=path)
        before = process([*command, drawing("v_slot.dxf")], PYTHONPATH=path)[1]
    print(f"{RELEASED} takes {before:.0f} s")
    met = []
    for tolerance, share in ((1e-2, 0.2), (2e-3, 0.5)):
        found = solved(drawing("v_slot.dxf"), "--tolerance", tolerance)
        met.append(verdict("    area swell", abs(found["area_swell"] - RAIL_AREA), tolerance))
        met.append(verdict("    time", found["seconds"] / before, share))
    return met


def land() -> list[bool]:
    met = []
    with tempfile.TemporaryDirectory() as folder:
        for name, expected in (*DEVELOPED.items(), ("square", (7.1135, 2.0963))):
            section = drawing(name) if "." in name else name
            flags = ["--section", section, "--json", "--output", folder]
            (found,), seconds, _ = process([*COMMAND, "inspect", *flags])
            ours = found["pressure_gradient"], found["fastest_speed"]
            miss = max(abs(a / b - 1) for a, b in zip(ours, expected, strict=True))
            met += [verdict(name, miss, 5e-3), verdict("  seconds", seconds, 15)]
    return met


def _product(path: Path, *flags: Any) -> dict[str, Any] | None:
    try:
        return solved(path, *HAULED, *flags)
    except SystemExit:
        print(f"  {path.name} failed", flush=True)
        return None


def _products(refined: bool) -> list[tuple[dict[str, Any] | None, dict[str, Any] | None]]:
    found, most = [], int(os.environ.get("MOST_UNKNOWNS", 400_000))
    with tempfile.TemporaryDirectory() as folder:
        for seed in range(*map(int, os.environ.get("SEEDS", "300:320").split(":"))):
            seeded_product(seed).save(path := Path(folder, f"{seed}.csv"))
            usual, finer = _product(path, "--tolerance", 1e-2), None
            if refined and usual and usual["dofs"] < most:
                finer = _product(path, "--refinements", 1)
            if usual and finer:
                print(f"    change over estimate: {json.dumps(_ratios(usual, finer))}", flush=True)
            found.append((usual, finer))
    return found


def _ratios(usual: dict[str, Any], finer: dict[str, Any]) -> dict[str, float]:
    change = max(abs(usual[name] - finer[name]) for name in SWELLS)
    pairs = zip(usual["walls"], finer["walls"], strict=True)
    walls = max(abs(one["swell"] - other["swell"]) / one["estimate"] for one, other in pairs)
    return {"sizes": round(change / usual["error_estimate"], 2), "walls": round(walls, 2)}


def products(refined: bool = False) -> list[bool]:
    found = _products(refined)
    share = sum(bool(usual and usual["GB"] < 10) for usual, _ in found) / len(found)
    met = [verdict("the share that converges in 10 GB", share, 0.95, True)]
    if ratios := [_ratios(usual, finer) for usual, finer in found if usual and finer]:
        covered = sum(max(own.values()) <= 1 for own in ratios) / len(ratios)
        met.append(
            verdict(f"the share of {len(ratios)} that the estimate covers", covered, 0.9, True)
        )
    return met


def estimates() -> list[bool]:
    """The same, each also on a mesh with half the cells' length and an eighth of the lip's."""
    return products(refined=True)


if __name__ == "__main__":
    run_parts(catalogue, rail, land, products, estimates)
