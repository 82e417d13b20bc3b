"""Tubes, drawn jets, their stability, and the implicit method.

scripts/with-firedrake python benchmarks/drawing.py [PART...]
"""

import sys
import time
import warnings
from collections import deque
from typing import Any

import numpy as np
from common import NEWTONIAN, ROOT, run_parts, verdict
from scipy.optimize import brentq

import firedrake_swell as swell

sys.path.append(str(ROOT / "demos"))
THRESHOLD, FREQUENCY = 20.218, 14.011  # of a thin Newtonian filament or film
SWELLS = ("swell_ratio", "inner_swell", "thickness_swell", "max_swell")


def tube(radius: float, **shape: Any) -> swell.Die:
    return swell.Die("annular", inner_radius=radius, **shape)


def tubes() -> list[bool]:
    """Cold starts. The thickness swell's limit is by a parabola through the thinnest three."""
    radii, found = [0.05, 0.1, 0.25, 0.5, 0.75, 0.9, 0.95, 0.98, 0.99, 0.995, 0.999], []
    for radius in radii:
        found.append(swell.ExtrudateSwell(tube(radius)).solve())
        figures = [f"{getattr(found[-1], name):.5f}" for name in SWELLS[:3]]
        print(radius, *figures, f"{found[-1].solve_seconds:.1f} s", flush=True)
    limit = np.polyfit(1 - np.array(radii[-3:]), [s.results()[SWELLS[2]] for s in found[-3:]], 2)[
        -1
    ]
    return [verdict("the limit's distance from the slit's", abs(limit - NEWTONIAN["planar"]), 1e-4)]


def seeded_jet(random: np.random.Generator) -> tuple[swell.Die, Any, dict[str, Any]]:
    """A tube, a drawn jet, or both."""
    kind, drawn = random.choice(["annular", "annular", "round", "planar"]), random.random() < 0.5
    drawn |= kind != "annular"
    length = float(f"{10 ** random.uniform(1, 3):.1g}") if drawn else 10.0
    bore = round(random.uniform(0.1, 0.95), 2) if kind == "annular" else None
    die = swell.Die(str(kind), jet_length=length, slip=random.choice([0, 0.01]), inner_radius=bore)
    numbers = {"reynolds": random.choice([0, 1]) * 10 ** random.uniform(-1, 0.5) / length}
    numbers |= {"draw_ratio": 10 ** random.uniform(0.2, 1.5)} if drawn else {}
    if bore:
        numbers["capillary"] = length * 10 ** random.uniform(0.7, 2) / (1 - bore)
        numbers["inner_pressure"] = random.uniform(-0.5, 0.5) * (1 - bore) / length
    fluids = [swell.Newtonian(), swell.Carreau(round(10 ** random.uniform(-1, 1.5), 1), 0.5)]
    return die, fluids[random.integers(2)], {n: float(f"{v:.2g}") for n, v in numbers.items()}


def estimates(seed: int = 0, count: int = 20) -> list[bool]:
    """Against a tolerance of 1e-5, with every cell cut in four. This sample shaped the meshes."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        die, fluid, numbers = seeded_jet(random)
        found = swell.ExtrudateSwell(die, fluid, **numbers).solve().results()
        finer = swell.ExtrudateSwell(
            die, fluid, lip_size=1e-5 * die.half_gap, refinements=1, **numbers
        )
        better = finer.solve(1e-5).results()
        miss = max(abs(found[name] - better[name]) for name in SWELLS if name in found)
        force = abs(found.get("take_up_stress", 0) - better.get("take_up_stress", 0))
        rows.append([miss / found["error_estimate"], force / found.get("take_up_estimate", 1)])
        shown = die.geometry, die.inner_radius, die.jet_length, fluid.name, numbers
        print(*shown, *np.round(rows[-1], 2), f"{found['solve_seconds']:.1f} s", flush=True)
    worst = np.max(rows, axis=0)
    return [
        verdict("the worst swell's error, over its estimate", worst[0], 1),
        verdict("the take-up stress's error, over its estimate", worst[1], 1),
    ]


def unseen() -> list[bool]:
    """The same on another sample, which shaped nothing."""
    return estimates(seed=1)


def threshold(jet: swell.ExtrudateSwell) -> tuple[float, float]:
    """The draw ratio at which the growth rate is zero, and the frequency there."""

    def analysed(ratio: float) -> swell.Stability:
        jet.update(draw_ratio=ratio)
        return jet.solve().stability()

    ratio = brentq(lambda ratio: analysed(ratio).growth_rate, 14, 24, xtol=1e-3)
    return ratio, analysed(ratio).frequency


def resonance() -> list[bool]:
    """The thin filament starts from the swollen section, at the speed that goes with it."""
    from draw_resonance import fitted_growth

    met = []
    for geometry, power in (("round", 2), ("planar", 1)):
        area = NEWTONIAN[geometry] ** power
        for length in (30, 100, 300, 1000):
            jet = swell.ExtrudateSwell(swell.Die(geometry, jet_length=length), draw_ratio=16)
            ratio, frequency = threshold(jet)
            thin = ratio * area, frequency * length * area
            print(
                f"{geometry} {length}: D = {ratio:.3f}; as a filament",
                *np.round(thin, 3),
                flush=True,
            )
        met.append(verdict("the threshold's miss", abs(thin[0] / THRESHOLD - 1), 0.01))
        met.append(verdict("the frequency's miss", abs(thin[1] / FREQUENCY - 1), 0.01))
        for beyond in (1.01, 1.05):
            jet.update(draw_ratio=beyond * ratio)
            mode = jet.solve().stability().modes[0]
            end = 6 * 2 * np.pi / mode.eigenvalue.imag
            states = jet.evolve(end_time=end, initial=mode.added(1e-4), method="implicit")
            times, swells = np.array([(state.time, state.swell_ratio) for state in states]).T
            seen = fitted_growth(times, swells, mode.eigenvalue.imag)[0]
            name = f"at {beyond} times that, the miss of {len(times)} steps' growth rate"
            met.append(verdict(name, abs(seen / mode.eigenvalue.real - 1), 0.02))
    return met


def marching(seed: int = 0, count: int = 16) -> list[bool]:
    """From stick-slip to rest, on seeded Newtonian jets of the usual length."""
    random, rows = np.random.default_rng(seed), []
    for _ in range(count):
        geometry, slip = str(random.choice(["planar", "round", "annular"])), random.choice([0, 0.1])
        bore = round(random.uniform(0.1, 0.9), 2) if geometry == "annular" else None
        numbers = {"reynolds": random.choice([0, 1]) * round(10 ** random.uniform(-1, 1.5), 1)}
        if not bore:
            numbers["capillary"] = random.choice([np.inf, round(10 ** random.uniform(0.3, 2), 1)])
        jet = swell.ExtrudateSwell(swell.Die(geometry, slip=slip, inner_radius=bore), **numbers)
        (state,), steady = deque(jet.evolve(method="implicit"), 1), jet.solve(1e-5).results()
        miss = max(abs(state.results()[name] - steady[name]) for name in SWELLS if name in steady)
        rows.append([state.step, miss, abs(state.volume_error)])
        print(geometry, bore, slip, *numbers.values(), *(f"{v:.3g}" for v in rows[-1]), flush=True)
    worst = np.max(rows, axis=0)
    return [
        verdict("steps", worst[0], 199),
        verdict("distance from the steady swell", worst[1], 1e-4),
        verdict("volume error", worst[2], 1e-6),
    ]


def pairs() -> list[bool]:
    """Each kind of fluid as a drawn tube: in time, its leading mode must go at its eigenvalue."""
    from draw_resonance import fitted_growth

    spectrum = [swell.Mode(0.2, 0.5), swell.Mode(0.02, 0.5)]
    cooled = {"peclet": 300, "biot": 0.5, "air_temperature": -1, "thermal_sensitivity": 1}
    kinds: dict[str, tuple[Any, dict[str, Any]]] = {
        "power law": (swell.PowerLaw(0.7), {}),
        "Bingham": (swell.Bingham(0.05, 0.01), {}),
        "cooled": (swell.Newtonian(), cooled),
        "Giesekus": (swell.Giesekus(0.2, 0.1, 0.3), {}),
        "two modes": (swell.Giesekus(mobility=0.3, modes=spectrum), {}),
    }
    met = []
    for name, (fluid, heat) in kinds.items():
        started, die = time.perf_counter(), tube(0.6, length=3, jet_length=30)
        jet = swell.ExtrudateSwell(die, fluid, draw_ratio=20, inner_pressure=0.01, **heat)
        mode = jet.solve().stability().modes[0]
        period = 2 * np.pi / mode.eigenvalue.imag
        states = jet.evolve(period / 40, 4 * period, mode.added(1e-4), method="implicit")
        times, swells = np.array([(state.time, state.swell_ratio) for state in states])[60:].T
        seen = complex(*fitted_growth(times, swells, mode.eigenvalue.imag))
        print(f"{name}: {mode.eigenvalue:.5f}, {seen:.5f}, {time.perf_counter() - started:.0f} s")
        met.append(
            verdict("their distance, over their size", abs(seen / mode.eigenvalue - 1), 0.01)
        )
    return met


if __name__ == "__main__":
    warnings.simplefilter("ignore", swell.SwellWarning)
    run_parts(tubes, estimates, unseen, resonance, marching, pairs)
