"""Melts in profile dies: against the round die, on finer meshes, their speed, and their designs.

scripts/with-firedrake python benchmarks/melt_profiles.py [PART]...

The parts are circles, rates, outside, laws, cases, finer, speed, reach and designs. `chambers`
needs MELT_CHAMBERS, the path of a case file with a thin-walled section and a melt.
"""

import csv
import math
import os
import tempfile
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np
from common import COMMAND, ROOT, process, run_parts, verdict

import firedrake_swell as swell
from firedrake_swell.results.digits import within

CASES = ROOT / "demos/cases"
# The melt of exaFOAM's microbenchmark for profile extrusion (University of Minho): s and Pa s.
SPECTRUM = {
    1.07e-3: 233.26,
    1.13e-2: 185.32,
    7.42e-2: 192.178,
    0.471: 120.576,
    2.79: 54.684,
    9.13: 26.2031,
}
SIX_MODES = [{"relaxation_time": f"{t} s", "viscosity": f"{v} Pa*s"} for t, v in SPECTRUM.items()]
STRIP: Any = {"modes": SIX_MODES, "mobility": 0.6, "die_length": "20 mm", "mean_speed": "33.2 mm/s"}
SLIP: Any = {"slip_exponent": 3, "slip_stress": "30 kPa"}
HEAT: Any = {"peclet": 20, "biot": 1, "air_temperature": -1, "wall_temperature": 0.5}
HEAT |= {"thermal_sensitivity": 1, "brinkman": 1}
SECTIONS: list[Any] = [
    "circle",
    "square",
    "ellipse:2x1",
    "rectangle:3x1",
    swell.Section([(-1, -1), (1, -1), (0, 1)]).rounded(0.2),
    swell.Section(
        swell.Section.read("circle").rings[0], [0.5 * swell.Section.read("circle").rings[0]]
    ),
]
REACH_SEED = 20261225


def ldpe(section: str | None = None, **changes: Any) -> Any:
    """The LDPE in its round die, or in a profile of the same height."""
    shape = {"geometry": "profile", "section": section} if section else {}
    return swell.load_case(CASES / "ldpe.toml", **shape | changes)


def circles() -> list[bool]:
    """A circle against the round die: as it is, with slip, and with heat."""
    met = []
    for name, melt, slips in (("LDPE", {}, "0.1 mm/s"), ("six modes", STRIP, "5 mm/s")):
        for kind, more in {"": {}, ", slip": SLIP | {"slip_speed": slips}, ", heat": HEAT}.items():
            found, plain = (ldpe(own, **melt | more).solve() for own in ("circle", None))
            shown = [within(own.swell_ratio, own.error_estimate or 0) for own in (found, plain)]
            miss = abs(found.swell_ratio / plain.swell_ratio - 1)
            met.append(verdict(f"{name}{kind}: {' against '.join(shown)}", miss, 0.015))
    return met


def rates() -> list[bool]:
    """The LDPE's circle at higher rates: its distance from the round die, over its estimate."""
    met = []
    for rate in (10, 30, 100):
        speed = f"{rate / 4} mm/s"
        plain = ldpe(mean_speed=speed).solve()
        try:
            found = ldpe("circle", mean_speed=speed).solve()
        except swell.SolverError as error:
            print(f"{rate} 1/s: {error}")
            met.append(False)
            continue
        name = f"{rate} 1/s: {found.swell_ratio:.3f} against {plain.swell_ratio:.3f}"
        met.append(
            verdict(name, abs(found.swell_ratio - plain.swell_ratio) / found.error_estimate, 1)
        )
    return met


def outside() -> list[bool]:
    """A circle against each of TFEM's round jets."""
    with (ROOT / "tests/data/giesekus_round.csv").open() as file:
        rows = [[*map(float, row.values())] for row in csv.DictReader(file)]
    met = []
    for *numbers, wanted in rows:
        found = swell.ExtrudateSwell(swell.Die(section="circle"), swell.Giesekus(*numbers)).solve()
        name = f"{numbers}: {within(found.swell_ratio, found.error_estimate or 0)} against {wanted}"
        miss = abs(found.swell_ratio - wanted)
        name += f", or {miss / (found.error_estimate or 1):.2f} of its estimate"
        met.append(verdict(name, miss / wanted, 0.01))
    return met


def laws() -> list[bool]:
    """A circle for each other law: its distance from the round die, over their two estimates."""
    fluids = {
        "PTT": swell.PhanThienTanner(1),
        "PTT that hardens": swell.PhanThienTanner(2, extensibility=0.05),
        "exponential PTT": swell.PhanThienTanner(4, extensibility=0.1, exponential=True),
        "FENE-P": swell.FeneP(0.7, 0.3),
        "FENE-P of short chains": swell.FeneP(2, 0.3, max_trace=25),
        "XPP": swell.ExtendedPomPom(1),
        "XPP of eight arms": swell.ExtendedPomPom(3, arms=8, mobility=0.03),
    }
    met = []
    for name, fluid in fluids.items():
        dies = swell.Die(section="circle"), swell.Die("round")
        jets = [swell.ExtrudateSwell(die, fluid).solve() for die in dies]
        swells, errors = np.transpose([(own.swell_ratio, own.error_estimate or 0) for own in jets])
        shown = " against ".join(map(within, swells, errors))
        met.append(verdict(f"{name}: {shown}", np.ptp(swells) / errors.sum(), 1))
    return met


def squares() -> dict[str, Any]:
    three = [SIX_MODES[k] for k in (0, 2, 4)]
    return {
        "the LDPE in a square": ldpe("square"),
        "three modes in a square": ldpe("square", **STRIP | {"modes": three, "mobility": 0.3}),
    }


def cases() -> list[bool]:
    """Default runs, and their estimates over the swell ratio."""
    seal = {"diameter": "8.4 mm", "mean_speed": "10 mm/s"}
    found = squares() | {
        "six modes in a strip": ldpe("rectangle:15x2", **STRIP, jet_length="1820 mm"),
        "the LDPE in the seal": ldpe(str(CASES / "seal.dxf"), **seal),
    }
    met = []
    for name, case in found.items():
        jet = case.solve()
        swells = f"{jet.swell_ratio:.3f}, {jet.width_swell:.3f}, {jet.height_swell:.3f}"
        name = f"{name}: {swells} in {jet.solve_seconds:.0f} s"
        met.append(verdict(name, jet.error_estimate / jet.swell_ratio, 0.02))
    return met


def finer() -> list[bool]:
    """The squares at degree 4: the change over the default run's estimate."""
    met = []
    for name, case in squares().items():
        usual, fine = case.solve(), case.changed(degree=4).solve()
        swells = [(own.swell_ratio, own.width_swell) for own in (usual, fine)]
        change = float(np.abs(np.diff(swells, axis=0)).max())
        met.append(
            verdict(f"{name}: {np.round(swells, 4).tolist()}", change / usual.error_estimate, 1)
        )
    return met


def speed() -> list[bool]:
    """The LDPE's square over its round die, and on one rank over two.

    Each is the median of five rounds, in which the runs take turns. Two separate runs at once show
    what the machine lets a second core gain.
    """
    command = [*COMMAND, "run", CASES / "ldpe.toml", "--json"]
    square = [*command, "--geometry", "profile", "--section", "square"]

    def seconds(*runs: list[Any]) -> float:
        with ThreadPoolExecutor() as pool:
            return max(found[0][0]["solve_seconds"] for found in pool.map(process, runs))

    turns = [command], [square], [["mpiexec", "-n", 2, *square]], [square, square]
    for runs in turns[:3]:  # to compile
        seconds(*runs)
    plain, one, two, both = np.transpose([[seconds(*runs) for runs in turns] for _ in range(5)])
    print(f"a second rank gains {np.round(one / two, 2)}")
    print(f"a second run at once gains {np.round(2 * one / both, 2)}")
    name = f"the square's {np.median(one):.0f} s over the round die's"
    return [
        verdict(name, np.median(one / plain), 8),
        verdict("the gain of a second rank", np.median(one / two), 1.6, at_least=True),
    ]


def seeded(seed: int, count: int) -> Iterator[tuple[str, Any]]:
    """Spectra whose viscosities peak at 0.01 to 3 s, at wall rates from 1 to 300 1/s."""
    random = np.random.default_rng(seed)

    def between(low: float, high: float) -> float:
        return math.exp(random.uniform(math.log(low), math.log(high)))

    for number in range(count):
        modes, peak, rate = int(random.integers(3, 9)), between(0.01, 3), between(1, 300)
        decades = np.linspace(-3, 1.5, modes) * (modes / 8) ** 0.5
        shares = 10 ** -np.where(decades < 0, -0.45 * decades, 0.8 * decades)
        section = (
            swell.Section.read(s) if isinstance(s := SECTIONS[number % len(SECTIONS)], str) else s
        )
        depth = section.area / section.polygon.length / section.half_size
        times = peak * 10**decades * rate * depth / 2.5  # the wall's rate is about 2.5 U/depth
        spectrum = [swell.Mode(*own) for own in zip(times, shares / shares.sum(), strict=True)]
        fluid = swell.Giesekus(modes=spectrum, mobility=(mobility := between(0.15, 0.5)))
        name = f"{section.name}, {modes} modes about {peak:.2g} s, mobility {mobility:.2f}"
        die = swell.Die(section=section, length=8, jet_length=15)
        yield f"{name}, {rate:.3g} 1/s", swell.ExtrudateSwell(die, fluid)


def reach() -> list[bool]:
    """How many of 20 seeded cases converge from a cold start, at a tolerance of 0.3."""
    converged = 0
    for name, jet in seeded(REACH_SEED, 20):
        started = time.perf_counter()
        try:
            found = jet.solve(0.3)
            outcome, converged = within(found.swell_ratio, found.error_estimate), converged + 1
            outcome += f" at a recoverable shear of {found.recoverable_shear:.1f}"
        except swell.SolverError as error:
            outcome = str(error)
        print(f"{name}: {outcome}, in {time.perf_counter() - started:.0f} s", flush=True)
    return [verdict("converged", converged, 18, at_least=True)]


def designs() -> list[bool]:
    """Dies for a square and for two cold products, the last two by a separate forward run."""
    square = swell.design_die("square", swell.Giesekus(1))
    met = [verdict("a Giesekus square", square.mismatch or 0, 0.02)]
    tube: Any = swell.load_case(CASES / "three_lumens.toml", tolerance=0.03)
    seal = {"section": CASES / "seal.dxf", "draw_ratio": 1.2, "jet_length": "30 mm"}
    for name, case in {"three lumens": tube, "the seal": tube.changed(**seal)}.items():
        with tempfile.TemporaryDirectory() as folder:
            found = case.design(folder)
            rate = f"{found.physical['flow_rate'].value} mm^3/s"
            again = case.changed(section=Path(folder, "die.dxf"), flow_rate=rate).solve()
        target = found.profile.target
        product = again.product.transformed(shift=target.centroid - again.product.centroid)
        name = f"{name}, designed in {found.solve_seconds:.0f} s to {found.mismatch:.3f}"
        met.append(verdict(name, product.distance(target) / target.half_size, 0.02))
    return met


def chambers() -> list[bool]:
    """The case MELT_CHAMBERS at a tolerance of 0.03, and a Carreau fluid on the same meshes."""
    if not (path := os.environ.get("MELT_CHAMBERS")):
        print("chambers: skipped, as MELT_CHAMBERS is not set")
        return []
    (melt,), seconds, memory = process([*COMMAND, "run", path, "--json", "--tolerance", 3e-2])
    thinning = "--fluid", "carreau", "--carreau-number", 1, "--power-index", 0.65
    _, plain, _ = process([*COMMAND, "run", path, "--json", "--tolerance", 3e-2, *thinning])
    return [
        verdict(f"the estimate, on {melt['dofs']:,} unknowns", melt["error_estimate"], 3e-2),
        verdict("GB", memory / 1024, 20),
        verdict(f"its {seconds:.0f} s over a Carreau fluid's", seconds / plain, 6),
    ]


if __name__ == "__main__":
    warnings.simplefilter("ignore", swell.SwellWarning)
    run_parts(circles, rates, outside, laws, cases, finer, speed, reach, designs, chambers)
