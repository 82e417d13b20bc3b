"""Profile dies in three dimensions, and their design.

scripts/with-firedrake python benchmarks/profiles.py [PART...]

`random_sections` takes the seeds from SEEDS, as in 100:120.
"""

import os
import resource
import time
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np
import shapely
from common import COMMAND, NEWTONIAN, ROOT, process, run_parts, verdict

import firedrake_swell as swell
from firedrake_swell.sections.loops import rings_of

DRAWINGS = ROOT / "tests/data/sections"
SWELLS = ("swell_ratio", "width_swell", "height_swell")
CARREAU = swell.Carreau(10, 0.5)
# From NGSolve at degree 3, good to 2e-3: the die's and the jet's length; width, height and area.
PEER = {"square": (3, 5, 1.180, 1.180, 1.268), "rectangle:2x1": (5, 10, 1.139, 1.225, 1.264)}


def section(name: str) -> swell.Section:
    return swell.Section.read(DRAWINGS / name if "." in name else name)


def solved(
    die: swell.Die, fluid: Any = None, tolerance: float | None = None, **options: Any
) -> swell.SwellSolution:
    found = swell.ExtrudateSwell(die, fluid, **options).solve(tolerance)
    figures = [f"{value:.5f}" for name in SWELLS if (value := getattr(found, name))]
    name = found.inputs.get("section", die.geometry).rpartition("/")[2]
    cost = f"{found.dofs:,} unknowns, {found.solve_seconds:.0f} s"
    print(f"  {name}", *figures, f"± {found.error_estimate:.1e},", cost, flush=True)
    return found


def apart(first: Any, second: Any, names: tuple[str, ...] = SWELLS) -> float:
    return max(abs(getattr(first, name) - getattr(second, name)) for name in names)


def leak(found: swell.SwellSolution) -> float:
    return abs(found.flow_rate("outlet") / found.flow_rate("inlet") + 1)


def rectangles() -> list[bool]:
    met, names = [], ("width_swell", "height_swell", "area_swell")
    for name, (length, jet_length, *expected) in PEER.items():
        die = swell.Die(section=name, length=length, jet_length=jet_length)
        found, finer = solved(die), solved(die, refinements=2)
        misses = np.subtract([getattr(found, figure) for figure in names], expected)
        met.append(verdict(f"{name}, from NGSolve", np.abs(misses).max(), 3e-3))
        met.append(verdict(f"{name}, from our finer mesh", apart(found, finer, names), 3e-3))
    return met


def circles() -> list[bool]:
    """Against the axisymmetric solver, or the converged values."""
    circle, tube = (
        solved(swell.Die(section="circle")),
        solved(swell.Die(section=section("tube.dxf"))),
    )
    assert tube.extrudate and tube.section
    outer, inner = (
        np.sqrt(shapely.Polygon(jet).area / shapely.Polygon(die).area)
        for jet, die in zip(tube.extrudate.rings, tube.section.rings, strict=True)
    )
    misses = np.subtract([outer, inner, 2 * outer - inner], [1.0869, 1.0237, 1.1501])
    met = [verdict("circle", abs(circle.swell_ratio - NEWTONIAN["round"]), 1e-3)]
    met.append(verdict("tube: outside, bore and wall", np.abs(misses).max(), 1e-3))
    for fluid, limit in ((CARREAU, 2e-3), (swell.Giesekus(1), 1e-2)):
        found = solved(swell.Die(section="circle"), fluid).swell_ratio
        plain = swell.ExtrudateSwell(swell.Die("round"), fluid).solve(limit / 10).swell_ratio
        met.append(verdict(f"{fluid.name}, from {plain:.5f}", abs(found - plain), limit))
    return met


def drawings() -> list[bool]:
    """A quarter turn swaps width and height. After any other, only the area counts."""
    met = []
    for name in ("slot.dxf", "cross.dxf", "angle.svg"):
        drawn = section(name)
        found = solved(swell.Die(section=drawn))
        moved = solved(swell.Die(section=drawn.transformed(25.4, 90, (300, -70))))
        moved.width_swell, moved.height_swell = moved.height_swell, moved.width_swell
        turned = solved(swell.Die(section=drawn.transformed(0.013, 37, (-5, 2))))
        change = max(apart(found, moved), apart(found, turned, ("swell_ratio", "area_swell")))
        met.append(verdict(f"{name}, flow lost", max(map(leak, (found, moved, turned))), 1e-3))
        met.append(verdict(f"{name}, change", change, found.error_estimate or 0))
    return met


def _designs(fluid: Any) -> list[bool]:
    met = []
    for name in ("square", "slot.dxf", "cross.dxf", "angle.svg"):
        found = swell.design_die(section(name), fluid)
        print(f"  area {found.die_area:.4f}, {found.dofs:,} unknowns, {found.solve_seconds:.0f} s")
        met.append(verdict(f"{name}, mismatch", found.mismatch or 0, 0.02))
        if name == "square" and fluid is None and found.section:
            side = (found.section.polygon & shapely.LineString([(0, 0), (0, 2)])).length
            met.append(verdict(f"its mid-side of {side:.4f}, from 0.819", abs(side - 0.819), 0.005))
    return met


def designs() -> list[bool]:
    return _designs(None)


def thinning_designs() -> list[bool]:
    return _designs(CARREAU)


def speed() -> list[bool]:
    """Whole processes, with a warm cache. waits.py has the square, beside another code."""
    run = [*COMMAND, "run", "--json", "--section"]
    process([*run, "circle"])
    square, met = process([*run, "square"])[1], []
    for name in ("slot.dxf", "cross.dxf", "angle.svg"):
        (one,), seconds, megabytes = process([*run, DRAWINGS / name])
        met.append(verdict(f"{name}, {seconds:.0f} s over the square's", seconds / square, 20))
        met.append(verdict(f"{name}, GB", megabytes / 1000, 8))
    (two,), shared, _ = process(["mpiexec", "-n", 2, *run, DRAWINGS / name])
    miss = max(abs(one[figure] - two[figure]) for figure in SWELLS)
    return [*met, verdict(f"on two ranks, in {shared:.0f} s, it differs by", miss, 1e-4)]


def memory() -> list[bool]:
    """Bytes for each unknown, beyond those of the smallest mesh."""
    met = []
    for solver in ("schur", "multigrid"):
        sizes = []
        for name, refinements in (("square", 0), ("rectangle:8x1", 1), (DRAWINGS / "cross.dxf", 1)):
            flags = ["--section", name, "--tolerance", 0.01, "--refinements", refinements]
            (found,), seconds, megabytes = process(
                [*COMMAND, "run", "--json", "--solver", solver, *flags]
            )
            print(
                f"  {solver}: {found['dofs']:,} unknowns, {megabytes:.0f} MB, {seconds:.0f} s",
                flush=True,
            )
            sizes.append((found["dofs"], megabytes))
        unknowns, megabytes = np.diff(sizes, axis=0).T
        first, second = 1e3 * megabytes / unknowns
        print(f"  {first:.1f} kB for each further unknown, and then {second:.1f}")
        met += [verdict("their ratio", second / first, 1.15)] if solver == "multigrid" else []
    return met


def seeded_section(seed: int) -> swell.Section:
    """A polygon, an L or a T, a U, or a box. Each wall has its own thickness, from 0.1 to 0.35."""
    random, box = np.random.default_rng(seed), shapely.box
    a, b, c, d = random.uniform(0.1, 0.35, 4)
    high, other = random.uniform(0.5, 1, 2)
    if seed % 4 == 0:
        count = random.integers(3, 9)
        angles = 2 * np.pi * (np.arange(count) + random.uniform(-0.3, 0.3, count)) / count
        shape = shapely.Polygon(
            random.uniform(0.25, 0.5, (count, 1)) * np.c_[np.cos(angles), np.sin(angles)]
        )
    elif seed % 4 == 1:
        at = random.choice([0, other / 2])
        shape = box(0, 0, 1, a) | box(at, 0, at + b, high)
    elif seed % 4 == 2:
        shape = box(0, 0, 1, a) | box(0, 0, b, high) | box(1 - c, 0, 1, other)
    else:
        shape = box(0, 0, 1, 0.9) - box(a, b, 1 - c, 0.9 - d)
    outline, *holes = rings_of(shape.simplify(1e-9))
    found = swell.Section(outline, holes, name=f"seed {seed}")
    found = found.rounded(random.uniform(0.02, 0.048)) if random.random() < 0.5 else found
    return found.transformed(
        random.uniform(1, 20), random.uniform(0, 360), random.uniform(-5, 5, 2)
    )


def random_sections() -> list[bool]:
    seeds, failures = range(*map(int, os.environ.get("SEEDS", "100:120").split(":"))), 0
    for seed in seeds:
        started = time.perf_counter()
        try:
            found = solved(swell.Die(section=seeded_section(seed)))
            print(f"    bend {found.bend:.0f}, flow lost {leak(found):.0e}", flush=True)
        except (swell.SolverError, swell.InputError) as error:
            failures += 1
            print(
                f"  seed {seed}, after {time.perf_counter() - started:.0f} s: {error}", flush=True
            )
    print(f"  {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6:.1f} GB at the most")
    return [verdict("the share that fails", failures / len(seeds), 0.05)]


def _estimates(cases: list[tuple[swell.Section, Any, dict[str, float]]]) -> list[bool]:
    """Against a mesh of degree 4, whose lip is a fifth of the size."""
    ratios = []
    for drawn, fluid, numbers in cases:
        die = swell.Die(section=drawn, length=3)
        finer = solved(die, fluid, refinements=2, **numbers)
        for tolerance in (None, 1e-3):  # the second has a mesh of its own
            found = solved(die, fluid, tolerance, **numbers)
            ratios.append(apart(found, finer) / (found.error_estimate or 0))
            print(f"    error over estimate: {ratios[-1]:.2f}", flush=True)
    return [verdict("the worst", max(ratios), 1)]


def estimates() -> list[bool]:
    """The sample on which the weights were set."""
    names = ("circle", "square", "rectangle:2x1", "ellipse:2x1", "slot.dxf")
    return _estimates(
        [*((section(name), None, {}) for name in names), (section("square"), CARREAU, {})]
    )


def unseen() -> list[bool]:
    angles = np.pi / 3 * np.arange(6)
    hexagon = swell.Section(np.c_[np.cos(angles), np.sin(angles)], name="hexagon")
    return _estimates(
        [
            (hexagon, None, {"reynolds": 3}),
            (section("rectangle:3x1"), swell.PowerLaw(0.6), {}),
            (section("ellipse:4x3"), swell.Carreau(3, 0.35), {}),
            (section("rectangle:3x2").rounded(0.4), None, {}),
        ]
    )


def blunt() -> list[bool]:
    """Sections that get the mesh without rings at 1e-3, and played no part in choosing it."""
    angles = np.pi / 4 * (np.arange(8) + 0.5)
    octagon = swell.Section(np.c_[1.5 * np.cos(angles), np.sin(angles)], name="octagon")
    return _estimates([(octagon, None, {}), (section("rectangle:5x4"), None, {"reynolds": 1})])


def pairs() -> list[bool]:
    """Each kind of physics on a circle, against the axisymmetric solver."""
    modes = [swell.Mode(0.2, 0.5), swell.Mode(1, 0.5)]
    cases: list[tuple[Any, dict[str, Any]]] = [
        (None, {"reynolds": 20}),
        (None, {"slip": 0.1}),
        (None, {"gravity": 0.05}),
        (None, {"capillary": 1}),
        (None, {"draw_ratio": 4, "capillary": 5}),
        (None, {"peclet": 100, "brinkman": 0.5, "thermal_sensitivity": 1}),
        (swell.PowerLaw(0.4), {"pressure_drop": 60}),
        (swell.Carreau(1e4, 0.25), {}),
        (swell.Bingham(1), {}),
        (swell.PhanThienTanner(modes=modes), {}),
    ]
    met = []
    for fluid, numbers in cases:
        print(fluid or "Newtonian", numbers)
        shape = {"slip": numbers.pop("slip", 0), "jet_length": 10}
        found = solved(swell.Die(section="circle", **shape), fluid, **numbers)
        plain = solved(swell.Die("round", **shape), fluid, **numbers)
        for name in ("exit_correction", "take_up_stress", "centre_temperature", "mean_speed"):
            if getattr(plain, name) not in (None, 1):
                print(f"    {name}: {getattr(found, name):.4f}, and {getattr(plain, name):.4f}")
        both = (found.error_estimate or 0) + (plain.error_estimate or 0)
        met.append(verdict("  apart, within both estimates", apart(found, plain, SWELLS[:1]), both))
    return met


PARTS: list[Callable[[], list[bool]]] = [rectangles, circles, drawings, designs, thinning_designs]
PARTS += [speed, memory, random_sections, estimates, unseen, blunt, pairs]

if __name__ == "__main__":
    warnings.simplefilter("ignore", swell.SwellWarning)
    run_parts(*PARTS)
