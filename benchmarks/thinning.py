"""Seeded shear-thinning cases from a cold start, each timed against a default Newtonian solve.

scripts/with-firedrake python benchmarks/thinning.py [SEED [COUNT]]
"""

import sys
import time
import warnings
from statistics import median

import numpy as np
from common import verdict

import firedrake_swell as swell

MOST_RATIO = 40


def seeded_fluid(random: np.random.Generator, kind: int) -> swell.GeneralisedNewtonian:
    """Cu is even in decades from 1 to 1e7. A third of the cases have the lowest n."""
    number = float(f"{10 ** random.uniform(0, 7):.3g}")
    index = max(round(random.uniform(-0.15, 0.9), 2), 0.2)
    solvent = float(f"{10 ** random.uniform(-6, -1):.2g}") if random.random() < 0.25 else 0.0
    return [
        swell.PowerLaw(index),
        swell.Carreau(number, index, solvent),
        swell.CarreauYasuda(number, index, solvent, round(random.uniform(0.3, 3), 2)),
        swell.Cross(number, index, solvent),
    ][kind % 4]


def timed(geometry: str, fluid: swell.GeneralisedNewtonian) -> tuple[swell.SwellSolution, float]:
    started = time.perf_counter()
    solution = swell.ExtrudateSwell(swell.Die(geometry), fluid).solve()
    return solution, time.perf_counter() - started


def main(seed: int = 0, count: int = 100) -> bool:
    random = np.random.default_rng(seed)
    for kind in range(4):  # load the kernels
        timed("planar", seeded_fluid(np.random.default_rng(0), kind).checked(power_index=0.9))
    newtonian, seconds = [], []
    for case in range(count):
        geometry, fluid = str(random.choice(["planar", "round"])), seeded_fluid(random, case)
        newtonian.append(timed("planar", swell.Newtonian())[1])
        try:
            solution, spent = timed(geometry, fluid)
        except swell.SolverError as error:
            print(geometry, fluid, error, flush=True)
            continue
        seconds.append(spent)
        outcome = f"swell {solution.swell_ratio:.5f}, {solution.dofs} unknowns, {spent:.1f} s"
        print(geometry, fluid, outcome, *solution.warnings, flush=True)
    unit = median(newtonian)
    print(f"a default Newtonian solve: {unit:.3f} s; the median case {median(seconds) / unit:.1f}")
    converged = verdict("converged", len(seconds), count, at_least=True)
    return verdict("the slowest, over Newtonian", max(seconds) / unit, MOST_RATIO) and converged


if __name__ == "__main__":
    warnings.simplefilter("ignore", swell.SwellWarning)
    sys.exit(not main(*map(int, sys.argv[1:])))
