"""How often a fit's 95% bars cover the numbers that made its noisy data.

    python benchmarks/error_bars.py [FITS] [NAME ...]

The data are made by formulae that are written out here, and not by the package's own.
"""

import sys
import tempfile
import warnings
from collections import Counter
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

import firedrake_swell as fs

Made = tuple[dict[str, float], dict[str, tuple[str, list[Any], list[Any]]], dict[str, Any]]
"""The true numbers; each file's headings, exact columns and noisy ones; and the fit's arguments."""

FLOW, SWEEP = "rate [1/s],viscosity [Pa s]", "omega [rad/s],G' [Pa],G'' [Pa]"
CAPILLARY = "apparent shear rate [1/s],D [mm],L/D,pressure [Pa]"
NOISE = 0.02


def around(rng: np.random.Generator, **numbers: float) -> dict[str, float]:
    return {name: value * rng.uniform(0.8, 1.25) for name, value in numbers.items()}


def cross(rng: np.random.Generator) -> Made:
    true = around(rng, viscosity=900, time_constant=0.2, power_index=0.3, activation_energy=6e4)
    rest, time, n, energy = true.values()
    rate, files = np.geomspace(0.1, 1e3, 10), {}
    for celsius in (180, 200, 220):
        a = np.exp(energy / 8.314462618 * (1 / (celsius + 273.15) - 1 / 453.15))
        files[f"{celsius}C.csv"] = FLOW, [rate], [a * rest / (1 + (a * time * rate) ** (1 - n))]
    return true, files, {"fluid": "cross", "shift": "arrhenius"}


def paste(rng: np.random.Generator) -> Made:
    true = around(rng, consistency=90, yield_stress=400, power_index=0.45)
    (k, least, n), rate = true.values(), np.geomspace(0.1, 300, 8)
    files = {"a.csv": (FLOW, [rate], [k * rate ** (n - 1) + least / rate])}
    return true, files, {"fluid": "herschel-bulkley"}


def melt(rng: np.random.Generator) -> Made:
    """Three Giesekus modes, with the flow curve of Bird, Armstrong and Hassager."""
    times, moduli = np.array([[20, 0.7, 0.02], [300, 4e3, 5e4]]) * rng.uniform(0.8, 1.25, (2, 3))
    alpha, x = rng.uniform(0.1, 0.35), np.geomspace(1e-2, 300, 21)
    wi = x[:, None] * times
    chi = np.sqrt(2 / (np.sqrt(1 + 16 * alpha * (1 - alpha) * wi**2) + 1))
    f = (1 - chi) / (1 + (1 - 2 * alpha) * chi)
    files = {
        "a.csv": (SWEEP, [x], [part / (1 + wi**2) @ moduli for part in (wi**2, wi)]),
        "b.csv": (FLOW, [x], [(1 - f) ** 2 / (1 + (1 - 2 * alpha) * f) @ (times * moduli)]),
    }
    true = {f"relaxation_time of mode {k + 1}": time for k, time in enumerate(times)}
    true |= {f"modulus of mode {k + 1}": modulus for k, modulus in enumerate(moduli)}
    return true | {"mobility": alpha}, files, {"modes": 3}


def capillary(true: dict[str, float], dies: list[tuple[float, float]], count: int) -> Made:
    """A power law in each die of (mm, L/D). The law is left to the fit to choose."""
    stress = np.tile(np.geomspace(3.3e4, 1.5e5, count), len(dies))
    diameter, length = np.repeat(dies, count, axis=0).T
    n = true["power_index"]
    rate = 4 * n / (3 * n + 1) * (stress / true["consistency"]) ** (1 / n)
    rate += (
        8e3 * true.get("slip_speed", 0) * (stress / 1e5) ** true.get("slip_exponent", 1) / diameter
    )
    pressure = stress * (4 * length + true.get("end_loss", 0))
    return true, {"a.csv": (CAPILLARY, [rate, diameter, length], [pressure])}, {}


def one_die(rng: np.random.Generator) -> Made:
    return capillary(around(rng, consistency=8e3, power_index=0.4), [(1, 20)], 6)


def three_dies(rng: np.random.Generator) -> Made:
    true = around(rng, consistency=8e3, power_index=0.4, end_loss=12)
    return capillary(true, [(1, 10), (1, 20), (1, 30)], 4)


def slipping(rng: np.random.Generator) -> Made:
    true = {"consistency": 12e3, "power_index": 0.35, "end_loss": 6.0}
    true |= around(rng, slip_speed=8e-3, slip_exponent=2)
    return capillary(true, [(1, 10), (1, 20), (1.5, 20), (2, 10), (2, 20)], 5)


KINDS: dict[str, Callable[[np.random.Generator], Made]] = {
    own.__name__: own for own in (cross, paste, melt, one_die, three_dies, slipping)
}


def covered(kind: str, seed: int, folder: Path) -> dict[str, bool]:
    """Whether each true number is within its bar. One that the fit has left out is not."""
    rng = np.random.default_rng(seed)
    true, files, arguments = KINDS[kind](rng)
    for name, (head, exact, noisy) in files.items():
        measured = np.array(noisy) * np.exp(NOISE * rng.normal(size=np.shape(noisy)))
        table = np.column_stack([*exact, *measured])
        np.savetxt(folder / name, table, delimiter=",", header=head, comments="")
    bars = fs.fit_fluid([folder / name for name in files], **arguments).record()["uncertainty"]
    return {n: n in bars and bars[n]["low"] <= v <= bars[n]["high"] for n, v in true.items()}


if __name__ == "__main__":
    warnings.simplefilter("ignore", fs.SwellWarning)
    fits = int(sys.argv[1]) if len(sys.argv) > 1 else 200
    with tempfile.TemporaryDirectory() as place:
        for chosen in sys.argv[2:] or KINDS:
            counts: Counter[str] = Counter()
            for seed in range(fits):
                counts.update({n: int(c) for n, c in covered(chosen, seed, Path(place)).items()})
            each = ", ".join(f"{name} {count / fits:.1%}" for name, count in counts.items())
            print(f"{chosen}: {counts.total() / fits / len(counts):.1%} ({each})", flush=True)
