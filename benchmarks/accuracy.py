"""Every converged value at three tolerances, seeded cases, and Gmsh files, all from cold starts.

scripts/with-firedrake python benchmarks/accuracy.py [tables|sample|fast_jets|gmsh_files]...
"""

import warnings

import numpy as np
from common import NEWTONIAN, ROOT, converged_rows, run_parts, verdict

from firedrake_swell import Die, ExtrudateSwell, SolverError, SwellWarning

TABLE_ERROR = 2e-5


def table(tolerance: float) -> list[bool]:
    errors, exits, estimates = [], [], []
    for row in converged_rows():
        flow = {name: row[name] for name in ("reynolds", "capillary", "gravity", "outflow")}
        solution = ExtrudateSwell(Die(row["geometry"], slip=row["slip"]), **flow).solve(tolerance)
        errors.append(abs(solution.swell_ratio - row["swell_ratio"]))
        exits.append(abs(solution.exit_correction - row["exit_correction"]))
        estimates.append(solution.error_estimate)
    met = [verdict(f"tolerance {tolerance:g}, swell error", max(errors), max(tolerance, 3e-5))]
    if tolerance <= 1e-5:
        met.append(verdict("  exit correction error", np.nanmax(exits), 2e-4))
    shares = [g / e for g, e in zip(estimates, errors, strict=True) if e > TABLE_ERROR]
    if shares:
        met.append(verdict(f"  least estimate/error of {len(shares)}", min(shares), 1 / 3, True))
    return met


def tables() -> list[bool]:
    return [met for tolerance in (1e-5, 1e-4, 1e-3) for met in table(tolerance)]


def sample(count: int = 100) -> list[bool]:
    random, imbalances = np.random.default_rng(2026), []
    for _ in range(count):
        # Half of each range is drawn evenly, and half near the end that is hardest or commonest.
        reynolds = random.choice([0, random.uniform(0, 10), *random.uniform(0, 100, 2)])
        slip = random.choice([0, 10 ** random.uniform(-4, 0), *random.uniform(0, 1, 2)])
        capillary = random.choice([np.inf, *10 ** random.uniform(-1, 2, 3)])
        die = Die(str(random.choice(["planar", "round"])), slip=slip)
        try:
            solution = ExtrudateSwell(die, reynolds=reynolds, capillary=capillary).solve()
        except SolverError as error:
            print(f"failed: {die}, Re = {reynolds:g}, Ca = {capillary:g}: {error}")
            continue
        imbalances.append(abs(solution.flow_rate("outlet") + solution.flow_rate("inlet")))
    return [
        verdict(f"converged, of {count}", len(imbalances), 0.99 * count, at_least=True),
        verdict("  inflow less outflow", max(imbalances), 1e-6),
    ]


def fast_jets() -> list[bool]:
    met = []
    for geometry, limit in (("planar", 5 / 6), ("round", np.sqrt(3) / 2)):
        swell = ExtrudateSwell(Die(geometry, jet_length=800), reynolds=1000).solve().swell_ratio
        met.append(verdict(f"Re = 1000, {geometry}: {swell:.5f}, off by", swell / limit - 1, 0.01))
    return met


def gmsh_files() -> list[bool]:
    """One straight die, in each of the ways that Gmsh may have saved it."""
    met = []
    for path in sorted((ROOT / "tests/data/meshes").glob("*.msh")):
        for geometry, expected in NEWTONIAN.items():
            swell = ExtrudateSwell(Die(geometry), mesh=path).solve().swell_ratio
            name = f"{path.name}, {geometry}: {swell:.6f}, off by"
            met.append(verdict(name, abs(swell - expected), 2e-4))
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore", SwellWarning)
    run_parts(tables, sample, fast_jets, gmsh_files)
