"""A given pressure instead of a given rate."""

import csv
import math

import pytest
from matplotlib.figure import Figure
from support import ROOT, call, on_one_and_two_ranks

from firedrake_swell import Die, ExtrudateSwell, InputError, plot_sweep

NEEDLE = ROOT / "demos/cases/bioprinter_needle.toml"


def needle_rate(pressure):
    """In mm^3/s: the power law's pipe flow, with the exit correction 0.19."""
    radius, length, consistency, n = 0.205, 12.7, 60, 0.4
    wall_stress = pressure / (2 * length / radius + 2 * 0.19)
    return math.pi * radius**3 * n / (3 * n + 1) * (wall_stress / consistency) ** (1 / n)


@on_one_and_two_ranks
def test_a_newtonian_flow_is_in_proportion_to_its_pressure():
    solution = ExtrudateSwell(Die("round"), pressure_drop=200).solve()
    assert solution.pressure_drop == pytest.approx(200, rel=1e-7)
    assert solution.mean_speed == pytest.approx(200 / (8 * (10 + 0.22705)), rel=1e-4)
    assert solution.swell_ratio == pytest.approx(1.12674, abs=1e-4)


def test_the_pressure_of_a_given_rate_gives_that_rate_back():
    die, flow = Die(slip=0.02), {"reynolds": 5, "capillary": 0.7, "gravity": 0.01}
    by_rate = ExtrudateSwell(die, **flow).solve()
    by_pressure = ExtrudateSwell(die, pressure_drop=by_rate.pressure_drop, **flow).solve()
    assert by_pressure.mean_speed == pytest.approx(1, abs=1e-4)
    assert by_pressure.swell_ratio == pytest.approx(by_rate.swell_ratio, abs=1e-4)


def test_the_needles_flow_rate(capsys):
    status, (record,), _ = call(capsys, "run", NEEDLE, "--json")
    assert needle_rate(120e3) == pytest.approx(5.112, rel=1e-3)
    assert (status, record["physical"]["flow_rate"]["unit"]) == (0, "mm^3/s")
    assert record["physical"]["flow_rate"]["value"] == pytest.approx(5.112, rel=5e-3)
    assert record["physical"]["pressure_drop"] == {"value": pytest.approx(120), "unit": "kPa"}
    assert record["mean_speed"] == pytest.approx(1, abs=1e-4)


def test_a_sweep_of_pressures_tabulates_the_flow_rates(capsys, tmp_path):
    words = ["--pressure-drop", "100 kPa,1.5 bar", "--tolerance", "1e-3", "--output", tmp_path]
    assert call(capsys, "sweep", NEEDLE, *words)[0] == 0
    with (tmp_path / "sweep.csv").open() as file:
        rates = [float(row["flow_rate [mm^3/s]"]) for row in csv.DictReader(file)]
    assert rates == pytest.approx([needle_rate(1e5), needle_rate(1.5e5)], rel=5e-3)


def test_a_sweep_plots_the_speed_and_does_not_magnify_a_constant_swell():
    sweep = ExtrudateSwell(Die("round")).sweep(pressure_drop=[100, 300])
    speed, swell = Figure().subplots(2)
    line = plot_sweep(sweep, speed, "mean_speed").lines[0]
    assert line.get_ydata() == pytest.approx(line.get_xdata() / (8 * 10.22705), rel=1e-4)
    low, high = plot_sweep(sweep, swell).get_ylim()
    assert low + 1e-4 < 1.12674 < high - 1e-4


def test_what_cannot_go_with_a_pressure_is_refused_by_name(capsys, tmp_path):
    with pytest.raises(InputError, match="transient run cannot take a pressure drop"):
        ExtrudateSwell(pressure_drop=30).evolve()
    with pytest.raises(InputError, match="cannot lift"):
        ExtrudateSwell(pressure_drop=1, gravity=-1)
    (tmp_path / "a.toml").write_text('flow_rate = "1 mm^3/s"\n' + NEEDLE.read_text())
    status, _, err = call(capsys, "run", tmp_path / "a.toml")
    assert (status, "flow_rate and pressure_drop contradict" in err) == (2, True)
