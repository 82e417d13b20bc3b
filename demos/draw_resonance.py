"""A fibre that is drawn too fast, and starts to oscillate.

A sweep of steady fibres finds the take-up speed at which the growth rate changes sign. A run in
time, a little beyond that speed, then shows a small disturbance growing at the eigenvalue's rate.

    scripts/with-firedrake python demos/draw_resonance.py
"""

from collections.abc import Sequence
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from firedrake import PETSc
from scipy.optimize import curve_fit

from firedrake_swell import load_case, plot_mode, plot_sweep

CASE = Path(__file__).parent / "cases/fibre.toml"


def fitted_growth(times: np.ndarray, values: np.ndarray, frequency: float) -> tuple[float, float]:
    """The growth rate and the frequency of an oscillation, from a guess at the second."""

    def wave(
        t: np.ndarray, rate: float, turning: float, a: float, b: float, c: float
    ) -> np.ndarray:
        return c + np.exp(rate * t) * (a * np.cos(turning * t) + b * np.sin(turning * t))

    scaled = (values - values.mean()) / np.ptp(values)
    found = curve_fit(wave, times * frequency, scaled, [0, 1, 0.1, 0.1, 0])[0]
    return found[0] * frequency, found[1] * frequency


def main(
    picture: str = "draw_resonance.png",
    speeds: Sequence[float] = (30, 40, 50, 60),
    periods: float = 8,
) -> tuple[float, float, float]:
    # The case file asks for the stability, so each point of a sweep has its eigenvalues.
    case = load_case(CASE)
    sweep = case.sweep(take_up_speed=[f"{speed} m/min" for speed in speeds])
    (threshold,) = sweep.thresholds()
    PETSc.Sys.Print(f"draw resonance starts near {threshold.value:.3g} m/min")

    # At the file's own 55 m/min. The eigenvalue is in U/H, and `units` has H/U in seconds.
    steady = case.solve()
    mode, units = steady.stability().modes[0], steady.units
    assert units is not None
    growth, frequency = mode.eigenvalue.real, mode.eigenvalue.imag

    # Start from the steady fibre with a little of that mode. The steps choose themselves.
    end = periods * 2 * np.pi / frequency
    states = case.jet().evolve(end_time=end, initial=mode.added(1e-3), method="implicit")
    times, radii = np.array([(state.time, state.swell_ratio) for state in states]).T
    seen = fitted_growth(times, radii, frequency)[0]
    rates = growth / units.time.size, seen / units.time.size
    PETSc.Sys.Print("growth rate: {:.3g} 1/s by the eigenvalue, {:.3g} 1/s in time".format(*rates))

    if PETSc.COMM_WORLD.rank == 0:
        figure, rows = plt.subplots(3, figsize=(7, 8), layout="constrained")
        plot_sweep(sweep, rows[0], "growth_rate")
        plot_mode(steady, rows[1])
        seconds, microns = times * units.time.size, 2e3 * units.length.size
        swing = abs(mode.surface()[1][-1]) * 1e-3 * np.exp(growth * times)
        rows[2].plot(seconds, microns * radii, label="in time")
        for side, label in ((1, "by the eigenvalue"), (-1, None)):
            rows[2].plot(seconds, microns * (steady.swell_ratio + side * swing), "k--", label=label)
        rows[2].set(xlabel="time [s]", ylabel="diameter at the take-up [µm]")
        rows[2].legend(loc="upper left", fontsize="small")
        figure.savefig(picture, dpi=100)
        plt.close(figure)
    return threshold.value, *rates


if __name__ == "__main__":
    main()
