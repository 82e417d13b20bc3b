"""Start-up, the cost of a time step, memory, and large meshes. Run it on an idle machine.

scripts/with-firedrake python benchmarks/footprint.py [startup|step|scaling|sharing]...
"""

import json
import os
import sys
import tempfile
import time
from itertools import islice
from pathlib import Path
from statistics import median
from typing import Any

from common import CACHES, COMMAND, first_problem, process, run_parts, verdict

# Degree 4, and lip sizes at which these refinements give about 50,000 and 500,000 unknowns.
SMALL = {"lip_size": 0.15, "refinements": 3}
LARGE = {"lip_size": 1e-7, "refinements": 4}


def startup() -> list[bool]:
    run, bare = [*COMMAND, "run", "--json"], [sys.executable, "-c", "import firedrake"]
    with tempfile.TemporaryDirectory() as empty:
        cache = {name: str(Path(empty, name)) for name in CACHES}
        cold = process(run, **cache)[1]
        pairs = [(process(bare), process(run, **cache)) for _ in range(5)]
        before = len(list(Path(empty).rglob("*.so")))
        process([*run, "--reynolds", "7", "--slip", "0.2", "--capillary", "3"], **cache)
        compiled = len(list(Path(empty).rglob("*.so"))) - before
    importing, warm = (median(pair[side][1] for pair in pairs) for side in (0, 1))
    print(f"import firedrake {importing:.2f} s, default run {warm:.2f} s warm, {cold:.1f} s cold")
    return [
        verdict("  warm over import", warm / importing, 2),
        verdict("  cold over import", cold / importing, 15),
        verdict("  kernels compiled for other numbers", compiled, 0),
        verdict("  peak memory, MB", pairs[0][1][2], 600),
    ]


def step() -> list[bool]:
    (times,), _, _ = process([sys.executable, __file__, "--steps"])
    print(", ".join(f"{name} {value:.4g}" for name, value in times.items()))
    return [
        verdict("  step over a direct one", times["default ms"] / times["direct ms"], 0.1),
        verdict("  memory growth", times["MB at 5000"] / times["MB at 500"] - 1, 0.05),
    ]


def time_steps() -> dict[str, float]:
    """The mean over 5,000 steps, renewed factorisations included, beside renewing at each."""
    from firedrake_swell import ExtrudateSwell

    def march(count: int, states: Any) -> float:
        started = time.perf_counter()
        for _ in islice(states, count):
            pass
        return (time.perf_counter() - started) / count * 1e3

    def resident() -> float:
        return (
            int(Path("/proc/self/statm").read_text().split()[1])
            * os.sysconf("SC_PAGE_SIZE")
            / 2**20
        )

    # One assembly, one factorisation and one solve a step: the least that this way can cost.
    always = {"snes_lag_jacobian": 1, "snes_stol": 1e300}
    jet: Any = {"mesh": "paper", "degree": 10}
    renewing = ExtrudateSwell(
        **jet, solver="direct", solver_parameters=always, mesh_solver_parameters=always
    )
    direct, default = renewing.evolve(5e-3), ExtrudateSwell(**jet).evolve(5e-3)
    march(10, direct), march(10, default)
    slow, fast, memory = [], [], []
    for count in [490] + [500] * 9:  # in turns, so that both meet the same machine
        slow.append(march(3, direct))
        fast.append(march(count, default))
        memory.append(resident())
    times = {"default ms": sum(fast) / len(fast), "direct ms": median(slow)}
    return times | {"MB at 500": memory[0], "MB at 5000": memory[-1]}


def scaling() -> list[bool]:
    def solve(size: dict[str, Any], ranks: int = 1) -> tuple[Any, float]:
        command = ["mpiexec", "-n", ranks, sys.executable, __file__, "--solve", json.dumps(size)]
        (record,), _, _ = process(command)
        print(f"{ranks} rank(s): {record}", flush=True)
        return record, record["MB"]

    solve(SMALL | {"refinements": 0})  # compiles
    (small, little), (large, much), (shared, _) = solve(SMALL), solve(LARGE), solve(LARGE, 2)
    return [
        verdict("  growth in time", large["seconds"] / small["seconds"], 20),
        verdict("  growth in memory", much / little, 13),
        verdict("  growth in iterations", large["iterations"] / small["iterations"], 1.5),
        verdict("  gain from a second rank", large["seconds"] / shared["seconds"], 1.5, True),
    ]


def solve_with_multigrid(size: dict[str, Any]) -> None:
    import resource

    from firedrake_swell import ExtrudateSwell

    started = time.perf_counter()
    jet = ExtrudateSwell(degree=4, solver="multigrid", gather=False, **size)
    snes = jet.steady_solver
    solution = jet.solve(estimate=False)
    record = {
        "dofs": solution.dofs,
        "seconds": round(time.perf_counter() - started, 1),
        "iterations": snes.getLinearSolveIterations() / snes.getIterationNumber(),
        "MB": jet.comm.allreduce(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 1024),
        "swell_ratio": solution.swell_ratio,
    }
    if jet.comm.rank == 0:
        print(json.dumps(record))


def sharing() -> list[bool]:
    """The memory for the mesh and the fields, on the rank that needs the most."""
    records = []
    for ranks in (1, 4):
        command = ["mpiexec", "-n", ranks, sys.executable, __file__, "--hold", json.dumps(LARGE)]
        (record,), _, _ = process(command, PYTHONMALLOC="malloc")  # so that the heap has it all
        print(f"{ranks} rank(s): {record}", flush=True)
        records.append(record)
    one, four = records
    return [
        verdict(f"  {name}, four ranks over one", four[name] / one[name], 0.4)
        for name in ("mesh MB", "fields MB", "both MB")
    ]


def hold(size: dict[str, Any]) -> None:
    """The mesh is all that building it leaves on the heap, PETSc's DMPlex included.

    The fields are all the arrays and objects that solving adds, at the iteration where they are
    largest. That leaves out PETSc's own matrices and vectors, which the process's peak has.
    """
    import ctypes
    import gc
    import resource
    import tracemalloc

    from firedrake import COMM_WORLD
    from firedrake.petsc import PETSc

    from firedrake_swell import ExtrudateSwell

    class Heap(ctypes.Structure):  # glibc's mallinfo2
        _fields_ = [(f"field_{k}", ctypes.c_size_t) for k in range(10)]

    def heap() -> int:
        for _ in range(2):  # or what the first solve has left would be freed to the second's credit
            gc.collect()
            PETSc.garbage_cleanup(COMM_WORLD)
        read = ctypes.CDLL(None).mallinfo2
        read.restype = Heap
        return int(read().field_4 + read().field_7)  # in use: mapped, and in the arenas

    options: dict[str, Any] = {"degree": 4, "solver": "multigrid", "gather": False}
    ExtrudateSwell(lip_size=0.15, **options).solve(estimate=False)  # loads the kernels
    jet, before = ExtrudateSwell(**options, **size), heap()
    first_problem(jet)
    mesh = heap() - before
    tracemalloc.start()
    held = []
    jet.steady_solver.setMonitor(lambda *_: held.append(tracemalloc.get_traced_memory()[0]))
    solution = jet.solve(estimate=False)
    fields, passing = (
        max(*held, tracemalloc.get_traced_memory()[0]),
        tracemalloc.get_traced_memory()[1],
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024
    mine = {
        "mesh": mesh,
        "fields": fields,
        "both": mesh + fields,
        "arrays' peak": passing,
        "process": peak,
    }
    record = {
        f"{name} MB": round(max(jet.comm.allgather(v)) / 2**20, 1) for name, v in mine.items()
    }
    if jet.comm.rank == 0:
        print(json.dumps({"dofs": solution.dofs, "swell_ratio": solution.swell_ratio} | record))


if __name__ == "__main__":
    if sys.argv[1:] == ["--steps"]:
        print(json.dumps(time_steps()))
    elif sys.argv[1:2] == ["--solve"]:
        solve_with_multigrid(json.loads(sys.argv[2]))
    elif sys.argv[1:2] == ["--hold"]:
        hold(json.loads(sys.argv[2]))
    else:
        run_parts(startup, step, scaling, sharing)
