"""This checkout against an earlier commit: the same results, and no slower.

scripts/with-firedrake python benchmarks/against.py COMMIT [WORKLOAD[/RANKS]]...

A machine's speed can drift by a third within seconds. So both are loaded into one process, and take
turns, a solve or a time step at a time. The command's runs take turns as whole processes.
"""

import importlib.util
import json
import os
import subprocess
import sys
import tempfile
import time
import warnings
from collections.abc import Iterator
from itertools import islice
from types import ModuleType
from typing import Any

import numpy as np
from common import CACHES, COMMAND, ROOT, converged_rows, process, verdict

SLOWER, DIFFERENT = 1.1, 1e-7
# The elastic jet must be so many times as fast as the first release's, and no further from its
# converged swell. That is from `melts.py converged`.
FIRST_RELEASE, ELASTIC_GAIN, ELASTIC_SWELL = "92ab253", 5, 1.3563
# The melts must take this share of the second release's time, with no larger an error estimate.
SECOND_RELEASE, MELT_SHARE = "c4d5a81", 0.5
EVERY = "warm cold default table sweep steps thinning elastic ldpe gmsh multigrid"
SINCE_THE_SECOND = "profile design sizing implicit nozzle"  # the first release had none of these
ON_TWO_RANKS = "default steps multigrid profile"
TURNS_TO_COMPILE = {"profile": 3, "design": 2, "sizing": 2}


def workload(name: str, swell: Any) -> Iterator[Any]:
    """It yields a swell ratio for each turn, and a melt's error estimate beside that."""

    def solves(count: int, *arguments: Any, **options: Any) -> Iterator[float]:
        for _ in range(count):
            jet = swell.ExtrudateSwell(*arguments, **options)
            yield jet.solve(estimate="solver" not in options).swell_ratio

    def table() -> Iterator[float]:
        for row in converged_rows():
            flow = {key: row[key] for key in ("reynolds", "capillary", "gravity", "outflow")}
            yield from solves(1, swell.Die(row["geometry"], slip=row["slip"]), **flow)

    def sweeps() -> Iterator[float]:
        for _ in range(8):
            points = swell.ExtrudateSwell().sweep(tolerance=2e-5, reynolds=range(0, 40, 2))
            yield points.column("swell_ratio").mean()

    def steps() -> Iterator[float]:
        for state in islice(swell.ExtrudateSwell(mesh="paper", degree=10).evolve(5e-3), 2000):
            yield state.swell_ratio

    def melts(case: str) -> Iterator[tuple[float, float]]:
        """A release without modes has five runs of one mode instead."""
        for _ in range(2):
            if hasattr(swell, "Mode"):
                found = swell.load_case(ROOT / "demos/cases" / case).solve()
                yield found.swell_ratio, found.error_estimate
            else:
                yield sum(solves(5, swell.Die("round"), swell.Giesekus(3))), 0

    def profiles() -> Iterator[float]:
        thinning = swell.Carreau(2.4, 0.6)
        angle = swell.Section([(0, 0), (3, 0), (3, 1), (1, 1), (1, 3), (0, 3)])
        for section, fluid in [("square", None), ("rectangle:2x1", thinning), (angle, None)] * 2:
            found = swell.ExtrudateSwell(swell.Die(section=section), fluid).solve()
            yield found.width_swell + found.height_swell + found.swell_ratio

    def designs(*targets: Any) -> Iterator[float]:
        for target in targets:
            found = swell.design_die(target)
            yield found.die_area + found.mismatch

    def implicit() -> Iterator[float]:
        for state in swell.ExtrudateSwell(swell.Die("round")).evolve(method="implicit"):
            yield state.swell_ratio

    return {
        "profile": profiles(),
        "design": designs(*["square", "ellipse:2x1"] * 2),
        "sizing": designs(*[swell.Die("round"), swell.Die()] * 10),
        "implicit": implicit(),
        "ldpe": melts("ldpe.toml"),
        "nozzle": melts("elastic_nozzle.toml"),
        "default": solves(60),
        "table": table(),
        "sweep": sweeps(),
        "steps": steps(),
        "thinning": solves(15, swell.Die("round"), swell.Carreau(10, 0.5)),
        "elastic": solves(3, swell.Die("round"), swell.Giesekus(3)),
        "gmsh": solves(10, mesh=ROOT / "meshes/nozzle.msh"),
        "multigrid": solves(4, degree=4, lip_size=0.15, refinements=3, solver="multigrid"),
    }[name]


def package_in(tree: str) -> ModuleType:
    spec = importlib.util.spec_from_file_location("earlier", f"{tree}/firedrake_swell/__init__.py")
    assert spec and spec.loader
    sys.modules[spec.name] = module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def command_runs(tree: str, cold: bool) -> Iterator[float]:
    for _ in range(3 if cold else 12):
        with tempfile.TemporaryDirectory() as empty:
            variables = {cache: f"{empty}/{cache}" for cache in CACHES if cold}
            variables["PYTHONPATH"] = f"{tree}:{os.environ.get('PYTHONPATH', '')}"
            command = [COMMAND[0], "-P", *COMMAND[1:], "run", "--json"]
            yield process(command, **variables)[0][0]["swell_ratio"]


def in_turns(sides: list[Iterator[Any]]) -> dict[str, Any]:
    """Each side's seconds, and the most by which their results differ, and the last of those."""
    seconds, difference, order = [0.0, 0.0], 0.0, [0, 1]
    results = [0.0, 0.0]
    while True:
        for side in order:
            started = time.perf_counter()
            if (result := next(sides[side], None)) is None:
                return {"seconds": seconds, "difference": difference, "results": results}
            seconds[side] += time.perf_counter() - started
            results[side] = result
        difference = max(difference, float(np.abs(np.subtract(results[0], results[1])).max()))
        order.reverse()


def work(name: str, tree: str) -> None:
    from firedrake import COMM_WORLD

    import firedrake_swell

    warnings.simplefilter("ignore")
    packages = package_in(tree), firedrake_swell
    for package in packages:  # compiles, or whichever side went first would pay for both
        list(islice(workload(name, package), TURNS_TO_COMPILE.get(name, 1)))
    record = in_turns([workload(name, package) for package in packages])
    if COMM_WORLD.rank == 0:
        print(json.dumps(record))


def compare(commit: str, names: list[str]) -> bool:
    met = []
    with tempfile.TemporaryDirectory() as earlier:
        archive = subprocess.check_output(["git", "archive", commit, "firedrake_swell"], cwd=ROOT)
        subprocess.run(["tar", "-x", "-C", earlier], input=archive, check=True)
        for name in names:
            task, _, ranks = name.partition("/")
            if task in ("warm", "cold"):
                trees = earlier, str(ROOT)
                for tree in trees:  # compiles, for Python too
                    next(command_runs(tree, cold=False))
                record = in_turns([command_runs(tree, task == "cold") for tree in trees])
            else:
                launch = ["mpiexec", "-n", ranks or "1", sys.executable, __file__]
                (record,), _, _ = process([*launch, "--work", task, earlier])
            before, now = record["seconds"]
            if task == "ldpe" and commit.startswith(FIRST_RELEASE):
                met.append(verdict(f"{name}: {now:.1f} s over {before:.1f} s", now / before, 1))
                continue
            if task in ("ldpe", "nozzle") and commit.startswith(SECOND_RELEASE):
                times = f"{name}: {now:.1f} s over {before:.1f} s"
                (_, old), (_, new) = record["results"]
                met += [verdict(times, now / before, MELT_SHARE), verdict("  estimate", new, old)]
                continue
            if task == "elastic" and commit.startswith((FIRST_RELEASE, SECOND_RELEASE)):
                gain = f"{name}: {before:.1f} s over {now:.1f} s"
                least = ELASTIC_GAIN if commit.startswith(FIRST_RELEASE) else 1 / SLOWER
                met.append(verdict(gain, before / now, least, at_least=True))
                old, new = (abs(result - ELASTIC_SWELL) for result in record["results"])
                met.append(verdict("  error in the swell", new, old))
                continue
            met.append(verdict(f"{name}: {now:.1f} s over {before:.1f} s", now / before, SLOWER))
            met.append(verdict("  change in the swell", record["difference"], DIFFERENT))
    return all(met)


if __name__ == "__main__":
    if sys.argv[1:2] == ["--work"]:
        work(*sys.argv[2:])
    elif len(sys.argv) < 2:
        raise SystemExit(__doc__)
    else:
        every = [*EVERY.split(), *SINCE_THE_SECOND.split()]
        every += [f"{name}/2" for name in ON_TWO_RANKS.split()]
        if sys.argv[1].startswith(FIRST_RELEASE):
            every = [name for name in every if name.partition("/")[0] not in SINCE_THE_SECOND]
        sys.exit(not compare(sys.argv[1], sys.argv[2:] or every))
