"""Linear stability, against the theory of thin filaments and of small ripples."""

import csv

import draw_resonance
import numpy as np
import pytest
from scipy.special import iv
from support import BOTTOM, LEFT, RIGHT, TOP, call, last, on_one_and_two_ranks, rectangle

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    FreeSurface,
    FreeSurfaceProblem,
    InputError,
    Newtonian,
    Symmetry,
    load_results,
    plot_mode,
)

VESSEL = {(LEFT, RIGHT, BOTTOM): Symmetry(), TOP: FreeSurface(1.0)}
AREA = 1.12674**2


def at_rest(length, *fluid, **options):
    mesh = rectangle(np.linspace(0, length, 5), [0, 0.5, 0.85, 1])
    return last(FreeSurfaceProblem(mesh, VESSEL, *fluid, **options).evolve(method="implicit"))


@on_one_and_two_ranks
def test_ripples_on_a_thread_grow_at_rayleighs_rates():
    k = 0.3 * np.arange(1, 5)
    rayleigh = (1 - k**2) / (k**2 * (iv(0, k) / iv(1, k)) ** 2 - 1 - k**2) / 2
    found = at_rest(np.pi / 0.3, geometry="round").stability()
    assert found.eigenvalues[:4] == pytest.approx(rayleigh, rel=1e-3)
    points, motion = found.modes[1].surface()
    assert motion / motion[0] == pytest.approx(np.cos(0.6 * points[:, 0]), abs=1e-3)


def test_a_surface_levels_under_tension_and_gravity():
    k = np.pi / 2 * np.arange(1, 4)
    theory = -(k**2 + 3) / k * np.sinh(k) ** 2 / (np.sinh(2 * k) + 2 * k)  # on a slippery bottom
    found = at_rest(2, body_force=(0, -3)).stability()
    assert found.eigenvalues[:3] == pytest.approx(sorted(theory, reverse=True), rel=1e-3)
    assert found.stable and found.frequency == 0


def test_a_wave_with_little_viscosity_has_kelvins_frequency():
    found = at_rest(1, Newtonian(1e-3), density=1, body_force=(0, -10)).stability()
    wave = next(value for value in found.eigenvalues if value.imag > 1)
    assert wave.imag == pytest.approx(np.sqrt((10 * np.pi + np.pi**3) * np.tanh(np.pi)), rel=1e-3)
    assert wave.real == pytest.approx(-2e-3 * np.pi**2, rel=0.05)  # Lamb's, less a boundary layer


@pytest.mark.slow
def test_draw_resonance_starts_where_a_thin_filaments_does(capsys, tmp_path):
    flags = [
        "--geometry",
        "round",
        "--jet-length",
        1000,
        "--draw-ratio",
        "15.5,16.5",
        "--stability",
    ]
    status, (below, above), err = call(capsys, "sweep", *flags, "--json", "--output", tmp_path)
    assert status == 0 and below["growth_rate"] < 0 < above["growth_rate"]
    assert "changes sign near draw ratio = 15.9" in err
    with (tmp_path / "sweep.csv").open() as file:
        unmarked, marked = (row["threshold"] for row in csv.DictReader(file))
    assert unmarked == "" and float(marked) * AREA == pytest.approx(20.218, rel=0.01)
    frequency = (below["frequency"] + above["frequency"]) / 2
    assert frequency * 1000 * AREA == pytest.approx(14.011, rel=0.01)


@pytest.mark.slow
def test_the_demos_fibre_grows_in_time_at_its_eigenvalues_rate(tmp_path):
    speed, by_eigenvalue, in_time = draw_resonance.main(tmp_path / "a.png", (42, 46), periods=2)
    assert speed == pytest.approx(20.218 / AREA * 0.06 * 9 / (np.pi * 0.25**2), rel=0.01)
    assert in_time == pytest.approx(by_eigenvalue, rel=0.02)


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_run_stores_its_eigenvalues_and_a_picture(capsys, shared_path):
    flags = ["--jet-length", 300, "--draw-ratio", 20.218 / 1.18667, "--stability"]
    assert call(capsys, "run", *flags, "--output", shared_path)[0] == 0
    stored = load_results(shared_path)
    assert stored.frequency * 300 * 1.18667 == pytest.approx(14.011, rel=0.01)
    assert abs(stored.growth_rate) < 0.002 * stored.frequency
    assert stored.eigenvalues[0] == [stored.growth_rate, stored.frequency]
    assert (shared_path / "mode.png").exists()
    with pytest.raises(InputError, match="Solve its case again"):
        stored.stability()


@pytest.mark.slow
def test_a_free_jet_is_stable_and_gives_no_digits_of_the_mesh(capsys):
    from firedrake_swell.cli.main import main

    assert main(["run", "--stability"]) == 0
    out, err = capsys.readouterr()
    assert "stable: every disturbance is swept out" in out and "die's own symmetry" in out
    assert "growth rate" not in out and "only the sign holds" in err


@pytest.mark.slow
def test_a_slow_round_jet_drips_and_a_fast_one_does_not():
    # Tension pulls a jet's tip back at the speed of the flow at a Weber number of about one.
    slow, fast = (
        ExtrudateSwell(Die("round"), reynolds=1, capillary=weber).solve().stability()
        for weber in (0.2, 5)
    )
    assert (slow.verdict, fast.verdict) == ("unstable", "stable")


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--stability --method implicit", "of the steady jet"),
        ("--stability --stick-slip", "no free"),
    ],
)
def test_what_has_no_stability_is_refused(flags, cause, capsys):
    status, _, err = call(capsys, "run", *flags.split())
    assert status == 2 and cause in err


def test_a_changing_state_and_an_unasked_mode_are_refused(creeping):
    with pytest.raises(InputError, match="still changes"):
        next(ExtrudateSwell().evolve(method="implicit")).stability()
    with pytest.raises(InputError, match="no modes yet"):
        plot_mode(creeping)
