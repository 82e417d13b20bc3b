"""Heat and yield stress: cold starts over their ranges, and the estimates against finer meshes.

scripts/with-firedrake python benchmarks/process.py [heat] [bingham] [pastes]
"""

import time
import warnings
from typing import Any

import numpy as np
from common import run_parts, verdict

import firedrake_swell as swell


def seeded_heat(random: np.random.Generator) -> dict[str, Any]:
    """Pe is even in decades from 1 to 1e5. Heating is kept to a few e-folds of the viscosity."""
    peclet = 10 ** random.uniform(0, 5)
    numbers = {
        "peclet": peclet,
        "brinkman": random.choice([0, 1]) * 10 ** random.uniform(-1, 0) * peclet**0.25,
        "biot": 10 ** random.uniform(-1, 2),
        "air_temperature": -random.uniform(0.5, 3),
        "thermal_sensitivity": random.uniform(0, 2),
    }
    wall = [0.0, "insulated", round(random.uniform(-1, 1), 2)][random.integers(3)]
    return {n: float(f"{v:.2g}") for n, v in numbers.items()} | {"wall_temperature": wall}


def heat(seed: int = 0, count: int = 24) -> list[bool]:
    """The reference has a lip ten times as fine, and every cell cut in four."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        die, numbers = swell.Die(str(random.choice(["planar", "round"]))), seeded_heat(random)
        found = swell.ExtrudateSwell(die, **numbers).solve()
        finer = swell.ExtrudateSwell(die, lip_size=3e-5, refinements=1, **numbers).solve(1e-4)
        figures, better = found.results(), finer.results()
        misses = [abs(figures[n] - better[n]) for n in ("swell_ratio", "centre_temperature")]
        wall = numbers["wall_temperature"]
        bounds = 0, numbers["air_temperature"], 0 if wall == "insulated" else wall
        beyond = max(min(bounds), better["min_temperature"]) - figures["min_temperature"]
        beyond = max(beyond, figures["max_temperature"] - better["max_temperature"], 0)
        rows.append([
            misses[0] / figures["error_estimate"],
            misses[1] / figures["temperature_estimate"],
            abs(figures["heat_balance"]),
            beyond / found.temperature_range,
            found.solve_seconds,
        ])  # fmt: skip
        print(die.geometry, *numbers.values(), *(f"{v:.1g}" for v in rows[-1]), flush=True)
    worst = np.max(rows, axis=0)
    print(f"seconds: median {np.median(rows, axis=0)[-1]:.1f}, most {worst[-1]:.1f}")
    return [
        verdict("the swell's error, over its estimate", worst[0], 1),
        verdict("the centre temperature's error, over its estimate", worst[1], 1),
        verdict("the heat balance", worst[2], 1e-3),
        verdict("undershoot and overshoot, over the range", worst[3], 1e-2),
    ]


def timed(geometry: str, fluid: Any) -> swell.SwellSolution | None:
    started = time.perf_counter()
    try:
        found = swell.ExtrudateSwell(swell.Die(geometry), fluid).solve()
    except swell.SolverError as error:
        print(geometry, fluid, error, flush=True)
        return None
    effect = found.regularisation_effect
    print(
        f"{geometry} {fluid}: {found.swell_ratio:.5f} ± {found.error_estimate:.1e}, "
        f"regularisation {effect or 0:+.1e}, {time.perf_counter() - started:.0f} s",
        flush=True,
    )
    return found


def bingham() -> list[bool]:
    numbers = [0, 0.01, 0.1, 0.3, 1, 3, 10, 30, 100]
    found = [timed(g, swell.Bingham(bn)) for g in ("planar", "round") for bn in numbers]
    return [verdict("converged", sum(map(bool, found)), len(found), at_least=True)]


def pastes(seed: int = 0, count: int = 12) -> list[bool]:
    """Bn from 0.03 to 10, and n from 0.3 to 1, against the same case to a tolerance of 2e-5."""
    random, ratios = np.random.default_rng(seed), []
    for _ in range(count):
        geometry = str(random.choice(["planar", "round"]))
        number, index = 10 ** random.uniform(-1.5, 1), random.uniform(0.3, 1)
        fluid = swell.HerschelBulkley(float(f"{number:.2g}"), round(index, 2))
        found = timed(geometry, fluid)
        try:
            finer = swell.ExtrudateSwell(swell.Die(geometry), fluid).solve(2e-5)
        except swell.SolverError as error:
            finer = error.last_solution
        miss = abs(found.swell_ratio - finer.swell_ratio) if found else np.inf
        ratios.append(miss / (found and found.error_estimate or 1))
        print(f"  finer: {finer.swell_ratio:.5f} ± {finer.error_estimate:.1e}", flush=True)
    return [verdict("the swell's error, over its estimate", max(ratios), 1)]


if __name__ == "__main__":
    warnings.simplefilter("ignore", swell.SwellWarning)
    run_parts(heat, bingham, pastes)
