"""This checkout against an earlier commit: the same results, and no slower. Use an idle machine.

scripts/with-firedrake python benchmarks/against.py COMMIT [WORKLOAD]...

The two take turns, each in processes of its own, and each is credited with its fastest time.
"""

import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Callable
from itertools import islice
from typing import Any

from common import COMMAND, ROOT, converged_rows, process, verdict

TURNS, REPEATS = 3, 3
SLOWER, DIFFERENT = 1.1, 1e-7


def workloads() -> dict[str, Callable[[], list[float]]]:
    """Each returns its swell ratios. They use only what the first release had."""
    import firedrake_swell as swell

    def solve(*arguments: Any, estimate: bool = True, **options: Any) -> list[float]:
        return [swell.ExtrudateSwell(*arguments, **options).solve(estimate=estimate).swell_ratio]

    def table() -> list[float]:
        names = ("reynolds", "capillary", "gravity", "outflow")
        return [
            solve(swell.Die(row["geometry"], slip=row["slip"]), **{n: row[n] for n in names})[0]
            for row in converged_rows()
        ]

    def steps() -> list[float]:
        *_, last = islice(swell.ExtrudateSwell(mesh="paper", degree=10).evolve(5e-3), 400)
        return [float(last.surface[:, 1].max())]

    def sweep() -> list[float]:
        points = swell.ExtrudateSwell().sweep(tolerance=2e-5, reynolds=range(0, 40, 2))
        return list(points.column("swell_ratio"))

    large: dict[str, Any] = {"degree": 4, "lip_size": 0.15, "refinements": 3, "solver": "multigrid"}
    return {
        "default": lambda: [solve()[0] for _ in range(5)],
        "table": table,
        "sweep": sweep,
        "steps": steps,
        "thinning": lambda: solve(swell.Die("round"), swell.Carreau(10, 0.5)),
        "elastic": lambda: solve(swell.Die("round"), swell.Giesekus(1)),
        "gmsh": lambda: solve(mesh=ROOT / "meshes/nozzle.msh"),
        "multigrid": lambda: solve(estimate=False, **large),
    }


def work(name: str) -> None:
    from firedrake import COMM_WORLD

    warnings.simplefilter("ignore")
    task, times = workloads()[name], []
    for _ in range(REPEATS):
        started = time.perf_counter()
        results = task()
        times.append(time.perf_counter() - started)
    if COMM_WORLD.rank == 0:
        print(json.dumps({"seconds": min(times), "results": results}))


def measure(name: str, tree: str) -> tuple[float, list[float]]:
    """`name` is a workload, perhaps with /RANKS, or the command's run with a warm or cold cache."""
    variables = {"PYTHONPATH": f"{tree}:{os.environ.get('PYTHONPATH', '')}"}
    with tempfile.TemporaryDirectory() as empty:
        if name in ("warm", "cold"):
            caches = ("PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR", "XDG_CACHE_HOME")
            variables |= {cache: f"{empty}/{cache}" for cache in caches if name == "cold"}
            command = [COMMAND[0], "-P", *COMMAND[1:], "run", "--json"]
            runs = [process(command, **variables) for _ in range(1 if name == "cold" else REPEATS)]
            return min(run[1] for run in runs), [runs[0][0][0]["swell_ratio"]]
    task, _, ranks = name.partition("/")
    command = ["mpiexec", "-n", ranks or "1", sys.executable, __file__, "--work", task]
    (record,), _, _ = process(command, **variables)
    return record["seconds"], record["results"]


def compare(commit: str, names: list[str]) -> bool:
    met = []
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "firedrake_swell"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for name in names:
            turns = [[measure(name, tree) for tree in (earlier, str(ROOT))] for _ in range(TURNS)]
            before, now = (min(side) for side in zip(*turns, strict=True))
            moved = max(abs(a - b) for a, b in zip(before[1], now[1], strict=True))
            met.append(
                verdict(
                    f"{name}: {now[0]:.2f} s over {before[0]:.2f} s", now[0] / before[0], SLOWER
                )
            )
            met.append(verdict("  change in the swell", moved, DIFFERENT))
    return all(met)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--work"]:
        work(sys.argv[2])
    elif len(sys.argv) < 2:
        raise SystemExit(__doc__)
    else:
        every = "warm cold default table sweep steps thinning elastic gmsh multigrid"
        sys.exit(
            not compare(sys.argv[1], sys.argv[2:] or [*every.split(), "steps/2", "multigrid/2"])
        )
