"""Polymer melts: the LDPE, the error estimate, how often a cold start converges, and the speed.

scripts/with-firedrake python benchmarks/melts.py [PART]...

The parts are outside, ldpe, estimate, unseen, sweep, reach, unseen_reach, damped, rates,
finer_rates, rate_sweep, modes, converged and calibration.

The speed beside a release is in against.py.
"""

import contextlib
import itertools
import math
import time
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from common import ROOT, run_parts, verdict

import firedrake_swell as swell
from firedrake_swell.results.digits import within

LDPE = ROOT / "demos/cases/ldpe.toml"
# In Pa, by the mean speed in mm/s, from Giesekus's closed form for steady shear.
WALL_STRESSES = {0.025: 10_722, 0.25: 34_561, 2.5: 88_629}
# TFEM's mesh is about this far above the converged swell of a nearly Newtonian jet. pyoomph's value
# is for a lip cell of 0.005, and is 2e-5 from that for 0.02.
TFEM_MESH_ERROR, PYOOMPH_SLIPPING = 0.002, 1.20047
# The first was used to set the estimate's weights and the solver's constants. The rules for
# refinement were set on cases like some of the second's. Nothing was set on the third. The damping
# was set on some cases of the fourth, so `unseen_reach` draws others.
CALIBRATION_SEED, ESTIMATE_SEED, UNSEEN_SEED, REACH_SEED = 1, 20261220, 20261221, 1112
UNSEEN_REACH_SEED = 20261225
# Ten times as fine at the lip as the default, with another layer, and then every cell cut in four.
FINER: Any = {"lip_size": 5e-4, "refinements": 1}
# For a damped jet. Each has a lip of 0.001. The second is for when the first does not converge.
FINER_DAMPED: dict[str, Any] = {
    "every cell cut in four": {"degree": 3, "lip_size": 0.002, "refinements": 1},
    "a finer lip": {"degree": 4, "lip_size": 0.001},
}
LDPE_VARIANTS: dict[str, Any] = {
    "mobility 0.25": {},
    "mobility 0.1": {"mobility": 0.1},
    "a 10:1 contraction": {"contraction": 10},
    "slip": {"slip_speed": "5 mm/s", "slip_stress": "100 kPa", "slip_exponent": 3},
}
LITTLE_SOLVENT = [0, 0, 0.001, 0.01, 0.05, 1 / 9, 0.3, 0.6]


def cases(seed: int, count: int, most: float, solvents: list[float]) -> Iterator[tuple[Any, Any]]:
    """Wi is even in its logarithm from 0.1 to `most`, and so is the nonlinear parameter."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return float(f"{math.exp(random.uniform(math.log(low), math.log(high))):.3g}")

    for _ in range(count):
        wi, beta, nonlinear = between(0.1, most), random.choice(solvents), between(0.05, 0.5)
        fluids: list[Any] = [swell.Giesekus(wi, float(beta), nonlinear)] * 2
        fluids += [swell.PhanThienTanner(wi, float(beta), nonlinear, e) for e in (False, True)]
        yield swell.Die(str(random.choice(["planar", "round"]))), fluids[random.integers(4)]


def margin(solution: swell.SwellSolution) -> float:
    assert solution.error_estimate is not None
    return solution.error_estimate


def named(die: swell.Die, fluid: Any) -> str:
    return f"{die.geometry} {fluid.name} {tuple(round(v, 4) for v in fluid.numbers().values())}"


def estimate(seed: int = ESTIMATE_SEED, count: int = 20) -> list[bool]:
    covered = met = 0
    for die, fluid in cases(seed, count, 5, [0.05, 1 / 9, 0.3, 0.6]):
        finer = swell.ExtrudateSwell(die, fluid, **FINER).solve()
        usual, tight = (swell.ExtrudateSwell(die, fluid).solve(t) for t in (None, 1e-3))
        errors = [abs(s.swell_ratio - finer.swell_ratio) for s in (usual, tight)]
        covered += margin(usual) >= errors[0]
        met += max(margin(tight), errors[1]) <= 1e-3
        print(
            f"{named(die, fluid)}: finer {finer.swell_ratio:.5f} ({margin(finer):.1e}); "
            f"default off by {errors[0]:.1e} ({margin(usual):.1e}); at 1e-3 off by "
            f"{errors[1]:.1e} ({margin(tight):.1e}) in {tight.solve_seconds:.0f} s",
            flush=True,
        )
    return [
        verdict(f"of {count}, estimates below the error", count - covered, 1),
        verdict(f"of {count}, tolerances that were missed", count - met, 0),
    ]


def unseen() -> list[bool]:
    return estimate(UNSEEN_SEED)


def calibration() -> list[bool]:
    return estimate(CALIBRATION_SEED, 14)


def converged() -> list[bool]:
    """The swell by which against.py judges the elastic jet, in two ways."""
    die, fluid = swell.Die("round"), swell.Giesekus(3)
    adapted = swell.ExtrudateSwell(die, fluid).solve(1e-3).swell_ratio
    finer = swell.ExtrudateSwell(die, fluid, **FINER).solve().swell_ratio
    return [
        verdict(f"adapted {adapted:.5f}, finer {finer:.5f}: apart by", abs(adapted - finer), 3e-4)
    ]


def ldpe() -> list[bool]:
    met = []
    for speed, stress in WALL_STRESSES.items():
        result = swell.load_case(LDPE, mean_speed=f"{speed} mm/s").solve()
        error = abs(result.physical["wall_shear_stress"].to("Pa") / stress - 1)
        share = margin(result) / result.swell_ratio
        print(f"{speed} mm/s: swell {result.swell_ratio:.4f} in {result.solve_seconds:.0f} s")
        met += [verdict("  wall stress off by", error, 1e-3), verdict("  estimate", share, 0.01)]
    return met


def sweep() -> list[bool]:
    """A step is what a point misses a smooth curve through its neighbours by."""
    # With even spacing, the swell's own bend near Wi = 0 counts as a step too.
    spacings = {"even": np.linspace(0, 1, 41), "graded": np.geomspace(0.05, 1.05, 61) - 0.05}
    flows, met = [("round", swell.Giesekus(0)), ("planar", swell.PhanThienTanner(0))], []
    for spacing, (die, fluid) in itertools.product(spacings, flows):
        points = swell.ExtrudateSwell(swell.Die(die), fluid).sweep(weissenberg=spacings[spacing])
        swells, estimates = points.column("swell_ratio"), points.column("error_estimate")
        # A jump of J between two points gives third differences of J, 2 J and J.
        steps = np.abs(np.diff(swells, 3)) / 2
        allowed = np.maximum(estimates[1:-2], estimates[2:-1])
        name = f"{die} {fluid.name}, {spacing} points: step over estimate"
        met.append(verdict(name, max(steps / allowed), 1))
    return met


def reach(seed: int = REACH_SEED, count: int = 100, check: bool = False) -> list[bool]:
    """Cold starts with little solvent. With `check`, the damped ones go to a finer mesh too."""
    seconds, shares, errors = [], [], []
    for die, fluid in cases(seed, count, 100, LITTLE_SOLVENT):
        try:
            solution = swell.ExtrudateSwell(die, fluid).solve()
        except swell.SolverError as error:
            print(f"{named(die, fluid)}: {error}", flush=True)
            continue
        seconds.append(solution.solve_seconds)
        shares.append(margin(solution) / solution.swell_ratio)
        outcome = f"{solution.swell_ratio:.4f} ± {margin(solution):.1e} in {seconds[-1]:.0f} s"
        if check and solution.parameters["damping"]:
            mesh, finer = finer_swell(die, fluid)
            errors.append((finer - solution.swell_ratio) / margin(solution))
            outcome += f"; off by {errors[-1]:.2f} of that with {mesh}"
        print(f"{named(die, fluid)}: {outcome}", flush=True)
    print(f"seconds: median {np.median(seconds):.1f}, most {max(seconds):.0f}")
    print(f"estimates: {sum(s <= 0.01 for s in shares)} within 1%, the worst {max(shares):.0%}")
    close = sum(share <= 0.02 for share in shares)
    met = [
        verdict(f"of {count}, converged", len(shares), 0.95 * count, at_least=True),
        verdict(f"of {count}, within 2%", close, 0.9 * count, at_least=True),
    ]
    if check:
        largest = float(np.nanmax(np.abs(errors)))
        met.append(verdict(f"of {len(errors)} damped, the worst error over estimate", largest, 1))
        met.append(verdict("  that no finer mesh could check", int(np.isnan(errors).sum()), 0))
    return met


def finer_swell(die: swell.Die, fluid: Any) -> tuple[str, float]:
    """The first finer mesh on which a damped jet converges, and the swell there."""
    for name, mesh in FINER_DAMPED.items():
        with contextlib.suppress(swell.SolverError):
            found = swell.ExtrudateSwell(die, fluid, **mesh).solve(estimate=False)
            return f"{name}, at a damping of {found.parameters['damping']:g}", found.swell_ratio
    return "no finer mesh", math.nan


def unseen_reach() -> list[bool]:
    return reach(UNSEEN_REACH_SEED)


def damped() -> list[bool]:
    return reach(check=True)


def speed_at(rate: float) -> str:
    """The LDPE's mean speed at an apparent shear rate."""
    return f"{rate / 4} mm/s"


def rates(check: bool = False) -> list[bool]:
    """The LDPE from a cold start, at apparent shear rates of 1 to 1,000 1/s."""
    met = []
    for (kind, changes), rate in itertools.product(LDPE_VARIANTS.items(), (1, 10, 100, 1000)):
        name = f"{kind} at {rate} 1/s"
        case = swell.load_case(LDPE, mean_speed=speed_at(rate), **changes)
        try:
            found = case.solve()
            share = margin(found) / found.swell_ratio
            result = f"{within(found.swell_ratio, margin(found))} in {found.solve_seconds:.0f} s"
            met.append(verdict(f"{name}: {result}, over the swell", share, 0.02))
            for degree in (3, 4) if check else ():
                jet = case.changed(refinements=1, degree=degree).jet()
                finer = jet.solve(estimate=False).swell_ratio
                said = f"  a finer mesh has {finer:.4f} at degree {degree}: off by"
                met.append(verdict(said, abs(finer - found.swell_ratio), margin(found)))
        except swell.SolverError as failure:
            met.append(verdict(f"{name}: {failure}", math.inf, 0.02))
    return met


def finer_rates() -> list[bool]:
    """The same, against a mesh with every cell cut in four. It takes hours."""
    return rates(check=True)


def rate_sweep() -> list[bool]:
    """Ten rates from 1 to 1,000 1/s, against the last alone."""
    case, speeds = swell.load_case(LDPE), list(map(speed_at, np.geomspace(1, 1000, 10)))
    case.solve()  # loads the kernels
    alone = case.changed(mean_speed=speeds[-1]).solve().solve_seconds
    started = time.perf_counter()
    points = case.sweep(mean_speed=speeds)
    seconds = time.perf_counter() - started
    for found in zip(*map(points.column, ("swell_ratio", "error_estimate")), strict=True):
        print(within(*found))
    name = f"ten rates over the last: {seconds:.0f} s over {alone:.0f} s"
    return [verdict(name, seconds / alone, 3)]


def modes() -> list[bool]:
    """Eight modes over three decades, whose mean is the one's Weissenberg number."""
    times = np.geomspace(0.01, 10, 8)
    spread = [swell.Mode(time, share) for time, share in zip(times, np.full(8, 1 / 8), strict=True)]
    fluids = [swell.Giesekus(3), swell.Giesekus(3, 1 / 9, modes=spread)]
    seconds = np.zeros((3, 2))
    for turn, k in np.ndindex(3, 2):  # the first turn loads the kernels
        jet = swell.ExtrudateSwell(swell.Die("round", jet_length=20), fluids[k])
        seconds[turn, k] = jet.solve().solve_seconds
    one, eight = seconds[1:].mean(axis=0)
    return [verdict(f"eight modes over one: {eight:.1f} s over {one:.1f} s", eight / one, 12)]


def outside() -> list[bool]:
    """Giesekus jets against TFEM's, and a slipping one against pyoomph's: see tests/data."""
    table = np.loadtxt(ROOT / "tests/data/giesekus_round.csv", delimiter=",", skiprows=1)
    misses = []
    for wi, beta, mobility, theirs in table.tolist():
        die, fluid = swell.Die("round", 3, 5), swell.Giesekus(wi, beta, mobility)
        found = swell.ExtrudateSwell(die, fluid).solve()
        misses.append(abs(found.swell_ratio - theirs) / (margin(found) + TFEM_MESH_ERROR))
        ours = within(found.swell_ratio, margin(found))
        print(f"Wi {wi}, beta {beta}, alpha {mobility}: {ours}, against {theirs}", flush=True)
    slipping = swell.ExtrudateSwell(swell.Die(jet_length=10, slip=0.1), swell.Giesekus(1, 0.3, 0.2))
    found = slipping.solve()
    print(f"with slip: {found.swell_ratio:.5f} ± {margin(found):.5f}, against {PYOOMPH_SLIPPING}")
    return [
        verdict("the worst difference, over both errors", max(misses), 1),
        verdict("with slip", abs(found.swell_ratio - PYOOMPH_SLIPPING), margin(found)),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", swell.SwellWarning)
    of_ldpe = ldpe, rates, finer_rates, rate_sweep
    of_random_cases = estimate, unseen, reach, unseen_reach, damped, calibration
    run_parts(outside, *of_ldpe, *of_random_cases, sweep, modes, converged)
