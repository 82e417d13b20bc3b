"""A case from Python, and results in its units."""

import csv
import json
import math
import os
import subprocess
import sys

import meshio
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, call, floats, on_one_and_two_ranks, read_vtu

from firedrake_swell import (
    InputError,
    Measure,
    SolverError,
    load_case,
    load_results,
    plot_field,
    plot_mesh,
    plot_surface,
    plot_sweep,
    save_results,
)
from firedrake_swell.cli import plot as plot_command
from firedrake_swell.results.files.vtk import series_entries

CASE = """\
geometry = "round"
diameter = "0.5 mm"
die_length = "2.5 mm"
flow_rate = "4 mm^3/s"
viscosity = "200 Pa*s"
"""
SPEED = 4 / (math.pi * 0.25**2)  # mm/s
GRADIENT = 8 * 0.2 * SPEED / 0.25**2  # kPa/mm, by Hagen and Poiseuille
MARCH = {"method": "transient", "mesh": "paper", "degree": 8, "dt": 0.01, "save_every": 2}


@pytest.fixture
def path(shared_path):
    own = shared_path / f"case of {os.getpid()}.toml"
    own.write_text(CASE)
    return own


@on_one_and_two_ranks
def test_the_results_have_units(path):
    result = load_case(path).solve()
    assert result.physical["extrudate_diameter"] == (pytest.approx(0.5 * 1.12674, abs=5e-5), "mm")
    assert result.physical["flow_rate"].to("mL/min") == pytest.approx(0.24)
    axis = result.sample_line((-2.25, 0), (-1.25, 0), 2, in_units=True)
    assert axis["x"] == pytest.approx([-2.25, -1.25])
    assert axis["u"] == pytest.approx(2 * SPEED, rel=1e-4)
    assert (axis["p"][0] - axis["p"][1], result.units.stress.symbol) == (
        pytest.approx(GRADIENT, rel=1e-4),
        "kPa",
    )
    wall = result.sample_boundary("wall", in_units=True)
    assert wall["shear_rate"][0] == pytest.approx(4 * SPEED / 0.25, rel=1e-3)
    assert result.sample((-9, 0))["u"] == pytest.approx(2, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize("rate", ['flow_rate = "4 mm^3/s"', 'pressure_drop = "1.4 MPa"'])
def test_solve_does_what_the_command_does(rate, path, capsys, tmp_path):
    path.write_text(CASE.replace('flow_rate = "4 mm^3/s"', rate))
    _, (printed,), _ = call(
        capsys, "run", path, "--slip", "0.1", "--json", "--output", tmp_path / "a"
    )
    result = load_case(path, slip=0.1).solve(tmp_path / "b")
    save_results(result, tmp_path / "c")
    summaries = [json.loads((tmp_path / name / "summary.json").read_text()) for name in "abc"]
    for summary in summaries:
        del summary["results"]["solve_seconds"]
    assert summaries[0] == summaries[1] == summaries[2]
    assert printed["physical"] == result.record()["physical"]
    for name in ("surface.csv", "solution.pvd", "solution/solution_0000000.vtu"):
        assert len({(tmp_path / folder / name).read_bytes() for folder in "abc"}) == 1
    for name, figure in load_results(tmp_path / "c").physical.items():
        assert figure.value == pytest.approx(result.physical[name].value)


def test_plots_are_in_the_cases_units(path):
    result = load_case(path, pressure_unit="bar").solve()
    axes = plot_field(result, "p", xlim=(-2.5, -1.5))
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("$x$ [mm]", "$y$ [mm]")
    assert axes.child_axes[0].get_ylabel() == "pressure $p$ [bar]"
    levels = axes.collections[0].levels
    assert levels[-1] - levels[0] == pytest.approx(GRADIENT / 100, rel=0.2)
    assert plot_mesh(result).get_xlim() == pytest.approx((-2.5, 2.5))
    assert plot_surface(result).lines[0].get_ydata()[0] == pytest.approx(0.25)
    assert plot_field(load_case(path, dimensionless=True).solve()).get_xlabel() == "$x/H$"


@pytest.mark.slow
@pytest.mark.parametrize(
    ("flags", "limits", "label"),
    [
        ("--xlim -2:4", (-0.5, 1), "$x$ [mm]"),
        ("--xlim -0.1cm:500um", (-1, 0.5), "$x$ [mm]"),
        ("--xlim -1mm:4 --dimensionless", (-4, 4), "$x/H$"),
    ],
)
def test_the_plot_command_has_units_too(flags, limits, label, path, capsys, tmp_path, monkeypatch):
    from matplotlib.figure import Figure

    load_case(path).solve(tmp_path / "out")
    axes = Figure().add_subplot()
    monkeypatch.setattr(plot_command, "save_figure", lambda draw, *_: draw(axes))
    assert call(capsys, "plot", tmp_path / "out", *flags.split())[0] == 0
    assert (axes.get_xlim(), axes.get_xlabel()) == (pytest.approx(limits), label)


def test_vtk_is_in_the_cases_units(path, tmp_path):
    load_case(path).solve(tmp_path / "out")
    file = tmp_path / "out/solution/solution_0000000.vtu"
    grid = read_vtu(file)
    assert grid.GetBounds()[:4] == pytest.approx((-2.5, 2.5, 0, 0.25 * 1.12674), abs=1e-3)
    assert grid.GetPointData().GetArray("velocity").GetRange(0)[1] == pytest.approx(2 * SPEED, 1e-3)
    assert grid.GetFieldData().GetArray("U [mm/s]").GetValue(0) == pytest.approx(SPEED)
    assert meshio.read(file).field_data["mu U/H [kPa]"] == pytest.approx(0.2 * SPEED / 0.25)


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_transient_case_saves_and_resumes_in_its_units(path, shared_path):
    case, folder, seen = load_case(path, **MARCH), shared_path / "out", []
    case.changed(end_time=0.03).solve(folder, callback=lambda state: seen.append(state.step))
    end = f"{0.05 * 0.25 / SPEED * 1e3!r} ms"
    resumed = case.changed(end_time=end).solve(folder, resume=True, animate=True)
    straight = case.changed(end_time=0.05).solve()
    assert (seen, resumed.step) == ([1, 2, 3], 5)
    assert resumed.sample((0.3, 0.9))["v"] == pytest.approx(straight.sample((0.3, 0.9))["v"])
    times = [time for time, _ in series_entries(folder / "solution.pvd")]
    assert times == pytest.approx(np.arange(1, 6) * 0.01 * 0.25 / SPEED)
    assert (folder / "animation.gif").exists()


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_sweep_of_quantities(path, shared_path):
    lists = {"flow_rate": ["0.24 mL/min", "8 mm^3/s", "1 mL/min"], "die_length": [10, 20]}
    sweep = load_case(path).sweep(shared_path / "out", **lists)
    rates = np.repeat([0.24, 0.48, 1], 2)
    assert sweep.column("flow_rate") == pytest.approx(rates)
    assert sweep.column("die_length")[:2].tolist() == [10, 20]
    drops = sweep.column("pressure_drop [MPa]")
    assert drops[1::2] - drops[::2] == pytest.approx(
        2.5e-3 * GRADIENT * rates[::2] / 0.24, rel=1e-4
    )
    assert sweep.column("extrudate_diameter") == pytest.approx(0.5 * 1.12674, abs=5e-5)
    axes = plot_sweep(sweep, quantity="pressure_drop")
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("flow rate [mL/min]", "pressure drop [MPa]")
    assert axes.lines[1].get_label() == "die length = 5 mm"
    if sweep.comm.rank == 0:  # each rank has timed the solves for itself
        assert (shared_path / "out/sweep.csv").read_text() == sweep.csv()


@pytest.mark.slow
def test_sweep_does_what_the_command_does(path, capsys, tmp_path):
    path.write_text(CASE.replace('"200 Pa*s"', '["200 Pa*s", "4000 P"]'))
    assert call(capsys, "sweep", path, "--slip", "0,0.1", "--output", tmp_path / "a")[0] == 0
    ours = load_case(path).sweep(slip=np.array([0, 0.1])).csv()
    tables = [
        [row | {"solve_seconds": None} for row in csv.DictReader(text.splitlines())]
        for text in (ours, (tmp_path / "a/sweep.csv").read_text())
    ]
    assert tables[0] == tables[1]
    assert [float(row["viscosity [Pa*s]"]) for row in tables[0]] == pytest.approx(
        [200, 200, 400, 400]
    )


def test_every_result_with_a_unit_is_a_column(path):
    sweep = load_case(path).sweep(slip=[0])
    assert sweep.column("flow_rate") == pytest.approx([4])
    assert sweep.column("mean_speed") == pytest.approx([1])  # a solution has this one, in U
    for name, measure in sweep[0].solution.physical.items():
        assert sweep.labelled(name)[0] == pytest.approx([measure.value])


def test_a_point_that_fails_keeps_its_place_on_the_axis(path):
    case = load_case(path, density="1 g/cm^3", lip_size=0.1)
    sweep = case.sweep(gravity=["0 m/s^2", "-3e5 m/s^2"])
    assert [point.converged for point in sweep] == [True, False]
    assert sweep.column("gravity [m/s^2]").tolist() == [0, -3e5]
    assert plot_sweep(sweep).lines[-1].get_xdata().tolist() == [-3e5]


def test_a_failure_keeps_the_last_solution_with_its_units(path, tmp_path):
    with pytest.raises(SolverError, match=r"stalled at St = .* kept.* \(.*, .*\) mm") as failure:
        load_case(path, gravity=-5, lip_size=0.1).solve(tmp_path / "out")
    assert failure.value.last_solution.physical["mean_speed"].value == pytest.approx(SPEED)
    assert json.loads((tmp_path / "out/summary.json").read_text())["converged"] is False


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda path: load_case(path, reynold=1), "Did you mean reynolds"),
        (lambda path: load_case(path, diameter=0.4), "diameter needs a unit"),
        (lambda path: load_case(path, slip=-1), "slip must be at least 0"),
        (lambda path: load_case(path, weissenberg=1), "does not apply"),
        (lambda path: load_case(path, slip=[0, 1]).solve(), "slip is a list"),
        (lambda path: load_case(path, viscosity=["1 Pa*s"]).solve(), "viscosity is a list"),
        (lambda path: load_case(path).solve(resume=True), "needs output"),
        (lambda path: load_case(path).solve(animate=True), "needs --method transient"),
        (lambda path: load_case(path).sweep(), "needs a list"),
        (lambda path: load_case(path).sweep(slip=[]), "needs a list"),
        (lambda path: load_case(path).sweep(degree=[3, 4]), "degree is a list"),
        (lambda path: load_case(path).sweep(lip_size=["1 um"]), "lip_size is a list"),
        (lambda path: load_case(path).sweep(diameter=["1 mm", "2 s"]), "wrong kind of unit"),
        (lambda path: load_case(path).sweep(die_length=[10, "2 mm"]), "mixes plain numbers"),
        (lambda path: load_case(path.with_name("none.toml")), "cannot be read"),
        (lambda _: load_case(ROOT / "demos/cases/slit.toml", gap="1 mm"), "needs one of"),
        (lambda _: Measure(1, "mm").to("s"), "another kind of unit"),
        (lambda _: Measure(1, "kPa").to("mpa"), "can be mPa or MPa"),
        (lambda _: Measure(1, "mm").to("blips"), "no unit 'blips'"),
    ],
)
def test_bad_input_gets_its_cause(path, attempt, message):
    with pytest.raises(InputError, match=message):
        attempt(path)


def test_any_number_can_be_swept_beside_quantities(path):
    melt = load_case(path, fluid="carreau-yasuda", time_constant="5 ms", power_index=0.5)
    for name in ("power_index", "yasuda_exponent", "carreau_number", "slip", "reynolds", "gravity"):
        assert melt.changed(**{name: [0.3, 0.6]}).parameters[name] == [0.3, 0.6]


def test_another_rate_takes_the_place_of_the_files(path):
    faster = load_case(path, mean_speed=f"{2 * SPEED} mm/s", density="1 g/cm^3")
    assert faster.parameters["reynolds"] == pytest.approx(2 * SPEED * 0.25e-3 / 200)


@given(floats(1e-3, 1e3), st.permutations(["mm^3/s", "mL/min", "gal/h", "in^3/s", "µL/s"]))
def test_a_measure_converts_there_and_back(value, units):
    there = Measure(Measure(value, units[0]).to(units[1]), units[1])
    assert there.to(units[2]) == pytest.approx(Measure(value, units[0]).to(units[2]))


def test_a_case_is_read_without_firedrake(path):
    program = "import sys, firedrake_swell as s; s.load_case(sys.argv[1]); print(*sys.modules)"
    modules = subprocess.check_output([sys.executable, "-c", program, path], text=True).split()
    assert "pint" in modules and "firedrake" not in modules
