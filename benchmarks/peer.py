"""Time to a converged swell, beside pyoomph. Run it on an idle machine.

    scripts/with-firedrake python benchmarks/peer.py [cases|sweep|startup|elastic|slipping_lip]...

pyoomph is installed once, into a virtual environment of its own in the cache folder. Each side runs
a ladder of settings, and is credited with the fastest that reaches an error.
"""

import json
import os
import subprocess
import sys
import time
import warnings
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, NamedTuple

from common import COMMAND, ROOT, converged_rows, first_problem, process, run_parts, verdict
from matplotlib.figure import Figure

from firedrake_swell import Die, ExtrudateSwell, SwellWarning

PYOOMPH = "pyoomph==0.2.2"
REPEATS = 3
CASES: dict[str, dict[str, Any]] = {
    "planar": {},
    "round": {"geometry": "round"},
    "Ca = 1": {"capillary": 1},
    "slip 0.1": {"slip": 0.1},
    "Re = 10": {"reynolds": 10},
}
CREEPING: dict[str, Any] = {
    "geometry": "planar",
    "reynolds": 0,
    "slip": 0,
    "capillary": float("inf"),
    "gravity": 0,
}
TARGETS = {1e-4: 0.7, 2e-5: 0.15}
TOLERANCES = (3e-3, 1e-3, 3e-4, 1e-4, 2e-5)
# pyoomph's smallest cell, growth ratio and largest cell: the best of a wider search.
MESHES = [
    (1e-2, 3, 4),
    (1e-2, 2, 2),
    (1e-3, 3, 4),
    (3e-4, 3, 4),
    (3e-4, 2, 2),
    (1e-4, 2, 2),
    (3e-5, 1.8, 1.5),
    (3e-5, 1.6, 1),
    (1e-5, 1.45, 0.7),
]


class Run(NamedTuple):
    error: float
    seconds: float


def reference(case: dict[str, Any]) -> float:
    wanted = CREEPING | case
    (row,) = (r for r in converged_rows() if all(r[k] == v for k, v in wanted.items()))
    return float(row["swell_ratio"])


def pyoomph(jobs: list[dict[str, Any]]) -> tuple[list[Any], float]:
    """The records of `jobs`, and the seconds of their whole process."""
    caches = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    home = Path(os.environ.get("FIREDRAKE_SWELL_CACHE") or caches / "firedrake-swell", "pyoomph")
    python, installed = home / "bin/python", home / PYOOMPH
    if not installed.exists():
        alone = os.environ | {"PYTHONPATH": ""}
        subprocess.run([sys.executable, "-m", "venv", home], env=alone, check=True)
        subprocess.run([python, "-m", "pip", "install", "--quiet", PYOOMPH], env=alone, check=True)
        installed.touch()
    script = ROOT / "benchmarks/pyoomph_swell.py"
    return process([python, script, json.dumps(jobs)], PYTHONPATH="")[:2]


def job(mesh: tuple[float, ...], case: dict[str, Any]) -> dict[str, Any]:
    case = CREEPING | case
    return dict(zip(("smallest", "ratio", "largest"), mesh, strict=True)) | {
        "geometry": case["geometry"],
        "reynolds": [case["reynolds"]],
        "slip": case["slip"],
        "tension": 1 / case["capillary"],
        # It does not converge from a flat surface, so it is given a start near the answer.
        "guess": round(reference(case) * 20 - 0.3) / 20,
    }


def theirs(case: dict[str, Any]) -> list[Run]:
    runs, expected = [], reference(case)
    for mesh in MESHES:
        records = pyoomph([job(mesh, case)] * REPEATS)[0]
        if "error" not in records[0]:
            seconds = median(record["solve_seconds"] for record in records)
            runs.append(Run(abs(records[0]["swell_ratio"] - expected), seconds))
            if runs[-1].error <= min(TARGETS):
                break
    return runs


def ours(
    case: dict[str, Any], tolerance: float, degree: int | None = None, estimate: bool = False
) -> tuple[Run, Run]:
    """From mesh to answer; and without the mesh, the forms and the kernels, as pyoomph is timed."""
    flow, whole, solving = CREEPING | case, [], []
    die = Die(flow.pop("geometry"), slip=flow.pop("slip"))
    for _ in range(2 * REPEATS + 1):
        started = time.perf_counter()
        jet = ExtrudateSwell(die, **flow, degree=degree)
        assert first_problem(jet, tolerance).steady_solver
        solution = jet.solve(tolerance, estimate=estimate)
        whole.append(time.perf_counter() - started)
        solving.append(solution.solve_seconds)
    error = abs(solution.swell_ratio - reference(case))
    return Run(error, median(whole)), Run(error, median(solving))


def fastest(runs: list[Run], error: float) -> float:
    return min((run.seconds for run in runs if run.error <= error), default=float("nan"))


def cases() -> list[bool]:
    ladders = {}
    for name, case in CASES.items():
        runs = [ours(case, tolerance, degree) for degree in (4, 5) for tolerance in TOLERANCES]
        ladders[name] = {
            "pyoomph, after set-up": theirs(case),
            "ours, after set-up": [solving for _, solving in runs],
            "ours, mesh to answer": [whole for whole, _ in runs],
        }
    draw(ladders, Path("error_against_time.png"))
    met = []
    for error, allowed in TARGETS.items():
        times = {
            side: [fastest(ladder[side], error) for ladder in ladders.values()]
            for side in ladders["planar"]
        }
        for side, estimate in (("ours, as asked, no estimate", False), ("ours, as asked", True)):
            times[side] = [ours(case, error, None, estimate)[0].seconds for case in CASES.values()]
        print(f"seconds to an error of {error:g}: {', '.join(CASES)}; geometric mean")
        means = {side: geometric_mean(seconds) for side, seconds in times.items()}
        for side, seconds in times.items():
            print(f"  {side:<28}", *(f"{t:.3f}" for t in [*seconds, means[side]]))
        peer = means.pop("pyoomph, after set-up")
        met += [verdict(f"  {side}, over pyoomph", t / peer, allowed) for side, t in means.items()]
    return met


def draw(ladders: dict[str, dict[str, list[Run]]], path: Path) -> None:
    figure = Figure(figsize=(12, 3.6), layout="constrained")
    row = figure.subplots(1, len(ladders), sharex=True, sharey=True)
    for axes, (name, ladder) in zip(row, ladders.items(), strict=True):
        for (side, runs), marker in zip(ladder.items(), "so^", strict=True):
            errors = [max(run.error, 5e-6) for run in runs]  # the reference has five decimals
            axes.loglog([run.seconds for run in runs], errors, marker, markersize=5, label=side)
        for error in TARGETS:
            axes.axhline(error, color="0.6", linewidth=0.8, linestyle="--")
        axes.set(title=name, xlabel="seconds")
    row[0].set_ylabel("error in the swell ratio")
    figure.legend(*row[0].get_legend_handles_labels(), loc="outside upper center", ncols=4)
    figure.savefig(path, dpi=100)


def sweep() -> list[bool]:
    rows = [row for row in converged_rows() if row["outflow"] == "open"]
    reynolds = [row["reynolds"] for row in rows]

    def worst(records: list[Any]) -> float:
        if len(records) < len(rows) or "error" in records[-1]:
            return float("inf")
        pairs = zip(records, rows, strict=True)
        return max(abs(record["swell_ratio"] - row["swell_ratio"]) for record, row in pairs)

    for mesh in MESHES[-4:]:
        jobs = [job(mesh, {}) | {"reynolds": reynolds, "outflow": "open"}]
        records, peer = pyoomph(jobs)
        print(f"pyoomph on {mesh}: worst error {worst(records):.1e} in {peer:.1f} s", flush=True)
        if worst(records) <= 2e-5:
            break
    words = ["sweep", "--reynolds", ",".join(map(str, reynolds)), "--outflow", "open", "--json"]
    words += ["--tolerance", "2e-5", "--output", "reynolds_sweep", "--overwrite"]
    runs = [process([*COMMAND, *words]) for _ in range(REPEATS)]
    seconds = median(run[1] for run in runs)
    return [
        verdict(f"ours in {seconds:.1f} s: worst error", worst(runs[0][0]), 2e-5),
        verdict("  whole process, over pyoomph", seconds / peer, 1 / 3),
    ]


def startup() -> list[bool]:
    """One planar solve to 1e-4, as a whole process."""
    peer = median(pyoomph([job((3e-4, 3, 4), {})])[1] for _ in range(REPEATS))
    seconds = median(process([*COMMAND, "run"])[1] for _ in range(REPEATS))
    print(f"one solve as a whole process: ours {seconds:.2f} s, pyoomph {peer:.2f} s")
    return []


def elastic(weissenberg: float = 0.3) -> list[bool]:
    words = ["run", "--fluid", "oldroyd-b", "--weissenberg", weissenberg, "--json"]
    (record,), _, _ = process([*COMMAND, *words])
    jobs = [
        job(mesh, {}) | {"weissenberg": weissenberg} for mesh in [(0.02, 1.3, 1), (0.01, 1.3, 1)]
    ]
    swells = [peer["swell_ratio"] for peer in pyoomph(jobs)[0]]
    print(f"Oldroyd-B at Wi = {weissenberg}: ours {record['swell_ratio']:.4f}, pyoomph {swells}")
    return [verdict("  difference", abs(record["swell_ratio"] / swells[-1] - 1), 0.01)]


def slipping_lip() -> list[bool]:
    """Slip together with surface tension."""
    cases = [("planar", 0.02, 0.7, 0), ("planar", 0.02, 0.7, 5), ("round", 0.05, 3, 0)]
    met = []
    for geometry, slip, capillary, reynolds in cases:
        jet = ExtrudateSwell(Die(geometry, slip=slip), reynolds=reynolds, capillary=capillary)
        swell = jet.solve(1e-5).swell_ratio
        flow: dict[str, Any] = {"geometry": geometry, "slip": slip, "reynolds": [reynolds]}
        flow |= {"tension": 1 / capillary, "guess": 1.05}
        meshes = [MESHES[-2], MESHES[-1], (3e-6, 1.3, 0.4)]  # the last only shows the trend
        peer = [r["swell_ratio"] for r in pyoomph([job(mesh, {}) | flow for mesh in meshes])[0]]
        print(f"{geometry}, slip {slip}, Ca = {capillary}, Re = {reynolds}: ours {swell:.6f}")
        print("  pyoomph on ever finer meshes:", *(f"{value:.6f}" for value in peer))
        met.append(verdict("  from the second, apart by", abs(swell - peer[1]), 3e-5))
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore", SwellWarning)
    run_parts(cases, sweep, startup, elastic, slipping_lip)
