"""Fits to measured swell, judged on dies that they did not see.

    python benchmarks/calibration.py [NAME ...]

A known melt makes a capillary's swells at three rates, with 1% of noise, and a sweep or a flow
curve. The fluid that is fitted to those then has to predict that melt's slit and tube.
"""

import sys
import tempfile
import time
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import firedrake_swell as fs

NOISE = 0.01
CAPILLARY = 'geometry = "round"\ndiameter = "2 mm"\ndie_length = "20 mm"\njet_length = "20 mm"\n'
# Each with its mean speed in mm/s, for each 1/s of the capillary's middle rate.
UNSEEN = {
    "slit": ('gap = "1 mm"\ndie_length = "10 mm"\njet_length = "10 mm"\n', 0.2),
    "tube": (
        'geometry = "annular"\ndiameter = "6 mm"\ninner_diameter = "4 mm"\n'
        'die_length = "10 mm"\njet_length = "10 mm"\n',
        0.15,
    ),
}
BROAD = [(10, 300), (1, 3e3), (0.1, 2e4), (0.01, 6e4), (0.001, 1.5e5)]
NARROW = [(0.5, 2e3), (0.05, 3e4), (0.004, 1.2e5)]


class Trial(NamedTuple):
    """A melt, the middle one of its apparent `rates`, and whether its `sweep` is known."""

    law: str
    modes: list[tuple[float, float]]
    rate: float
    sweep: bool = True


TRIALS = {
    "giesekus": Trial('model = "giesekus"\nmobility = 0.11', BROAD, 10),
    "ptt": Trial('model = "ptt"\nextensibility = 0.2', BROAD, 10),
    "ptt-exponential": Trial('model = "ptt-exponential"\nextensibility = 0.12', BROAD, 10),
    "xpp": Trial('model = "xpp"\narms = 4\ntime_ratio = 2.5', NARROW, 40),
    "stand-in": Trial('model = "giesekus"\nmobility = 0.11', BROAD, 10, sweep=False),
    "stand-in-for-ptt": Trial('model = "ptt"\nextensibility = 0.3', NARROW, 40, sweep=False),
}


def solved(folder: Path, die: str, speed: float, fluid: Any, **more: Any) -> fs.CaseResult:
    (case := folder / "case.toml").write_text(f'{die}mean_speed = "{speed} mm/s"')
    return fs.load_case(case, fluid=fluid, **more).solve()


def measure(folder: Path, trial: Trial, rng: np.random.Generator) -> None:
    """Write the melt's own file, and its noisy tests."""
    tables = (f'{{relaxation_time = "{t} s", modulus = "{g} Pa"}}' for t, g in trial.modes)
    (folder / "melt.toml").write_text(f"[fluid]\n{trial.law}\nmodes = [{', '.join(tables)}]")
    (times, moduli), x = np.transpose(trial.modes), trial.rate * np.geomspace(3e-3, 100, 28)

    def write(name: str, head: str, exact: Any, *columns: Any) -> None:
        noisy = np.array(columns) * np.exp(NOISE * rng.normal(size=np.shape(columns)))
        table = np.column_stack([exact, *noisy])
        np.savetxt(folder / name, table, delimiter=",", header=head, comments="")

    if trial.sweep:
        wi = x[:, None] * times
        both = [part / (1 + wi**2) @ moduli for part in (wi**2, wi)]
        write("test.csv", "omega [rad/s],G' [Pa],G'' [Pa]", x, *both)
    else:  # at a mean speed of 1 mm/s, U/H is 1/s
        (folder / "case.toml").write_text(f'{CAPILLARY}mean_speed = "1 mm/s"')
        fluid = fs.load_case(folder / "case.toml", fluid=folder / "melt.toml")._settings.fluid()
        stress = times @ moduli * fluid.simple_shear(x).shear_stress
        write("test.csv", "shear rate [1/s],stress [Pa]", x, stress)
    rates = trial.rate * np.array([0.3, 1, 3])
    swells = [
        solved(folder, CAPILLARY, rate / 4, folder / "melt.toml").swell_ratio for rate in rates
    ]
    head = "apparent shear rate [1/s],D [mm],L [mm],distance [mm],extrudate diameter [mm]"
    write("swell.csv", head, [(rate, 2, 20, 20) for rate in rates], 2 * np.array(swells))


def check(name: str, folder: Path) -> None:
    trial = TRIALS[name]
    measure(folder, trial, np.random.default_rng(list(TRIALS).index(name)))
    start = time.perf_counter()
    fit = fs.fit_fluid(folder / "test.csv", swell=folder / "swell.csv")
    swell, seconds = fit.record()["swell"], time.perf_counter() - start
    own = {key: fit.material.of_modes(key).round(3).tolist() for key in fit.material.nonlinear}
    print(f"{name}: {fit.title}; {own}")
    print(
        f"  swells to {swell['rms_error']:.1%}, in {swell['solves']} solves each, {seconds:.0f} s"
    )
    for die, (text, speed) in UNSEEN.items():
        try:
            true = solved(folder, text, speed * trial.rate, folder / "melt.toml")
        except fs.SolverError as error:
            print(f"  {die}: the melt itself has no solution. {error}")
            continue
        found = solved(folder, text, speed * trial.rate, fit)
        for figure in ("swell_ratio", "thickness_swell")[: 1 + (die == "tube")]:
            ours, theirs = getattr(found, figure), getattr(true, figure)
            bar = f" ± {found.material_uncertainty:.3f}" * (figure == "swell_ratio")
            miss = ours / theirs - 1
            print(f"  {die}, {figure}: {ours:.3f}{bar} for {theirs:.3f}, {miss:+.1%}", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fs.SwellWarning)
    for chosen in sys.argv[1:] or TRIALS:
        with tempfile.TemporaryDirectory() as place:
            check(chosen, Path(place))
