"""What users wait for, each as a ratio from one run. Run it on an idle machine.

    scripts/with-firedrake python benchmarks/waits.py [PART...]

`square` needs PEER_COMMAND and `design` needs PEER_DESIGN_COMMAND: commands that do the same with
another code, and are timed. `scaling` needs 10 GB. peer.py has the small solves.
"""

import json
import os
import shlex
import sys
import tempfile
import time
from pathlib import Path
from statistics import median
from typing import Any

from common import CACHES, COMMAND, first_problem, process, run_parts, verdict

SQUARE = ["--section", "square", "--die-length", 3, "--jet-length", 5, "--json"]
SQUARE_WIDTHS = 1.1798, 1.1804  # on two finer meshes: see docs/verification.md
EVENTS = ("SNESSolve", "SNESJacobianEval", "KSPSolve")


def first_runs() -> list[bool]:
    """Each from empty caches of its own."""

    def cold_and_warm(*words: Any) -> tuple[float, float]:
        with tempfile.TemporaryDirectory() as empty:
            cache = {name: str(Path(empty, name)) for name in CACHES}
            cold, *warm = (process([*COMMAND, "run", *words], **cache)[1] for _ in range(4))
        print(f"run {shlex.join(map(str, words))}: {cold:.1f} s, then {median(warm):.1f} s")
        return cold, median(warm)

    cold, warm = cold_and_warm()
    elastic = cold_and_warm(
        "--geometry", "round", "--fluid", "giesekus", "--weissenberg", 1, "--mobility", 0.2
    )[0]
    return [
        verdict("the first run over a warm one", cold / warm, 4),
        verdict("the first elastic run over that first one", elastic / cold, 4),
        verdict("the first profile over that first one", cold_and_warm(*SQUARE)[0] / cold, 4),
    ]


def _beside_peer(variable: str, words: list[Any], repeats: int) -> tuple[Any, bool]:
    """Whole processes, in turns, with a warm cache."""
    record, peer = process([*COMMAND, *words])[0][0], shlex.split(os.environ[variable])
    turns = [(process(peer)[1], process([*COMMAND, *words])[1]) for _ in range(repeats)]
    theirs, ours = map(median, zip(*turns, strict=True))
    return record, verdict(f"{words[0]}, {ours:.1f} s over {theirs:.1f} s", ours / theirs, 0.33)


def square() -> list[bool]:
    record, met = _beside_peer("PEER_COMMAND", ["run", *SQUARE, "--tolerance", 1e-3], 5)
    error = max(abs(record["width_swell"] - width) for width in SQUARE_WIDTHS)
    return [met, verdict("  its error", error, 1e-3)]


def design() -> list[bool]:
    with tempfile.TemporaryDirectory() as folder:
        words = ["design", *SQUARE, "--output", folder, "--overwrite"]
        record, met = _beside_peer("PEER_DESIGN_COMMAND", words, 1)
    return [met, verdict("  its mismatch", record["mismatch"], 0.005)]


def _shared(mobilities: str) -> list[bool]:
    melt = ["--geometry", "round", "--fluid", "giesekus", "--json", "--mobility"]
    process([*COMMAND, "run", *melt, 0.2, "--weissenberg", 1])
    words = [
        "sweep",
        *melt,
        mobilities,
        "--weissenberg",
        ",".join(str(k / 4) for k in range(1, 13)),
    ]
    with tempfile.TemporaryDirectory() as folder:
        (one, alone, _), (two, shared, _) = (
            process(["mpiexec", "-n", ranks, *COMMAND, *words, "--overwrite", "--output", folder])
            for ranks in (1, 2)
        )
    apart = max(
        abs(a["swell_ratio"] - b["swell_ratio"]) / max(a["error_estimate"], b["error_estimate"])
        for a, b in zip(one, two, strict=True)
    )
    print(f"{len(one)} points, the slowest in {max(a['solve_seconds'] for a in one):.0f} s")
    return [
        verdict(f"  {shared:.1f} s over {alone:.1f} s", shared / alone, 0.55),
        verdict("  the most that they differ, over the estimate", apart, 1),
    ]


def sweep() -> list[bool]:
    """Giesekus melts at twelve rates, up to Wi = 3."""
    return _shared("0.2,0.25,0.3,0.35,0.4,0.5")


def uneven_sweep() -> list[bool]:
    """At the lower mobility the last points are rough, and take most of the time."""
    return _shared("0.1,0.3")


def _profile(ranks: int, **size: int) -> dict[str, float]:
    command = ["mpiexec", "-n", ranks, sys.executable, __file__, "--profile", json.dumps(size)]
    (record,), seconds, _ = process(command)
    print(f"{size} on {ranks} rank(s), {seconds:.1f} s: {record}", flush=True)
    return dict(record, seconds=seconds)


def _growth(small: dict[str, float], large: dict[str, float]) -> list[bool]:
    tens = large["dofs"] / small["dofs"] / 10
    print(f"  {10 * tens:.3g} times the unknowns")
    return [
        verdict("  growth in time", large["seconds"] / small["seconds"], 12 * tens),
        verdict("  growth in memory", large["MB"] / small["MB"], 11 * tens),
    ]


def scaling() -> list[bool]:
    """A twin-wall sheet with more and more chambers, free and then under a haul-off."""
    met = []
    for drawn in (0, 1):
        _profile(1, chambers=1, drawn=drawn)
        met += _growth(*(_profile(1, chambers=count, drawn=drawn) for count in (4, 44)))
    return met


def ranks() -> list[bool]:
    """The same sheet. Four ranks are only asked for their memory, so they may share cores."""
    _profile(2, chambers=1, drawn=1)
    one, two, four = (_profile(count, chambers=44, drawn=1) for count in (1, 2, 4))
    return [
        verdict("  gain from a second rank", one["seconds"] / two["seconds"], 1.6, True),
        verdict("  the most memory on one of four ranks", four["most MB"] / one["MB"], 0.4),
    ]


def refining() -> list[bool]:
    """One square, on ever finer meshes. The first run compiles the higher degree."""
    _profile(1, chambers=0, degree=4)
    return _growth(_profile(1, chambers=0), _profile(1, chambers=0, refinements=3))


def solve_profile(chambers: int, drawn: int = 0, **choices: int) -> None:
    import resource

    from firedrake.petsc import PETSc

    import firedrake_swell as swell

    def box(left: float, right: float, low: float, high: float) -> list[tuple[float, float]]:
        return [(left, low), (right, low), (right, high), (left, high)]

    PETSc.Log.begin()
    holes = [box(6 * k + 1, 6 * k + 6, 1, 6) for k in range(chambers)]
    section = swell.Section(box(0, 6 * chambers + 1, 0, 7), holes) if chambers else "square"
    options: dict[str, Any] = {"gather": False, "draw_ratio": 1.1 if drawn else None, **choices}
    die = swell.Die(section=section, jet_length=6) if chambers else swell.Die(section=section)
    jet = swell.ExtrudateSwell(die, **options)
    solution = jet.solve(1e-2 if chambers else None, estimate=False)  # so both have two meshes
    record = {"dofs": solution.dofs, "swell_ratio": round(solution.swell_ratio, 7)}
    peaks = jet.comm.allgather(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024)
    record |= {"MB": sum(peaks), "most MB": max(peaks)}
    record |= {name: round(PETSc.Log.Event(name).getPerfInfo()["time"], 1) for name in EVENTS}
    if jet.comm.rank == 0:
        print(json.dumps(record))


def kernels() -> list[bool]:
    """The cells' kernels, beside a product of large matrices on the same core."""
    import numpy as np

    import firedrake_swell as swell

    def rate(flops: float, work: Any) -> float:
        times = []
        for _ in range(5):
            started = time.perf_counter()
            work()
            times.append(time.perf_counter() - started)
        return flops / min(times) / 1e9

    matrix = np.ones((2000, 2000))
    peak = rate(2 * 2000**3, lambda: matrix @ matrix)
    print(f"a matrix product: {peak:.0f} Gflop/s")
    slit: Any
    square: Any
    slit, square = (
        swell.ExtrudateSwell(refinements=1),
        swell.ExtrudateSwell(swell.Die(section="square")),
    )
    systems: dict[str, Any] = {
        "2D": first_problem(slit)._steady.system,
        "3D": square._solvers.steady.sequence.first_flow(square._case).system,
    }
    met = []
    for name, system in systems.items():
        equations = system.equations
        dimension, degree = (2, 5) if name == "2D" else (3, 3)
        size, points = equations.cell_rows.rows.shape[1], degree + 2
        plain = 2 * size**2 * points**dimension
        for kind, assemblers in (
            ("residual", equations.residuals),
            ("Jacobian", equations.jacobians),
        ):
            loop = max(assemblers[-1].loops, key=lambda loop: loop.num_flops)
            found = rate(loop.num_flops * loop.iterset.size, loop)
            print(f"{name} {kind}: {found:.1f} Gflop/s, {found / peak:.0%} of that")
        met.append(verdict("  its flops, over a sum for each entry", loop.num_flops / plain, 0.5))
    return met


if __name__ == "__main__":
    if sys.argv[1:2] == ["--profile"]:
        solve_profile(**json.loads(sys.argv[2]))
    else:
        run_parts(
            first_runs, square, design, sweep, uneven_sweep, kernels, refining, scaling, ranks
        )
