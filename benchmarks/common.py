"""What the benchmarks share."""

import csv
import json
import os
import subprocess
import sys
import time
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "MKL_NUM_THREADS", "OPENBLAS_NUM_THREADS"), "1")
CACHES = ("PYOP2_CACHE_DIR", "FIREDRAKE_TSFC_KERNEL_CACHE_DIR", "XDG_CACHE_HOME")
COMMAND = [sys.executable, "-m", "firedrake_swell"]
NEWTONIAN = {"planar": 1.18667, "round": 1.12674}


def converged_rows() -> list[dict[str, Any]]:
    """The reference table, with its numbers as floats."""
    with (ROOT / "tests/data/converged.csv").open() as file:
        return [
            {k: v if k in ("geometry", "outflow") else float(v or "nan") for k, v in row.items()}
            for row in csv.DictReader(file)
        ]


def process(command: Sequence[Any], **environment: str) -> tuple[list[Any], float, float]:
    """Run a command: its lines of JSON, its seconds, and its peak memory in MB.

    A design that misses its target has not failed, since its figures say by how much.
    """
    started = time.perf_counter()
    variables = os.environ | ONE_THREAD | environment
    with subprocess.Popen(list(map(str, command)), env=variables, stdout=subprocess.PIPE) as child:
        assert child.stdout is not None
        lines = child.stdout.read().decode().splitlines()
        _, status, usage = os.wait4(child.pid, 0)
    records = [json.loads(line) for line in lines if line.startswith("{")]
    if status and not (records and "mismatch" in records[0]):
        raise SystemExit(f"{command} failed")
    return records, time.perf_counter() - started, usage.ru_maxrss / 1024


def verdict(name: str, value: float, limit: float, at_least: bool = False) -> bool:
    met = value >= limit if at_least else value <= limit
    bound = "at least" if at_least else "at most"
    print(f"{name}: {value:.3g} ({bound} {limit:.3g}: {'met' if met else 'MISSED'})", flush=True)
    return met


def run_parts(*parts: Callable[[], list[bool]]) -> None:
    """Run the parts named on the command line, or all. The status is 1 if a target is missed."""
    named = {part.__name__: part for part in parts}
    if unknown := set(sys.argv[1:]) - named.keys():
        raise SystemExit(f"There is no part {unknown.pop()!r}. Choose from: {', '.join(named)}.")
    results = [met for name in sys.argv[1:] or named for met in named[name]()]
    sys.exit(not all(results))


def first_problem(jet: Any, tolerance: float | None = None) -> Any:
    """Have a plane die's `jet` build the problem on its first mesh, and keep it for the solve."""
    start = jet._solvers.steady.start
    start.begin(jet._case, tolerance)
    return start.current_problem()
