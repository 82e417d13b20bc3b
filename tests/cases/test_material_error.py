"""The sensitivities by a case's quantities, and the error that a fitted fluid's bars make."""

import csv
import json
import math

import pytest
from firedrake import COMM_WORLD
from support import call, on_one_and_two_ranks

from firedrake_swell import InputError, load_case, load_results
from firedrake_swell.cli.main import main

DIE = 'geometry = "round"\ndiameter = "2 mm"\nmean_speed = "1 mm/s"\nfluid = "fluid.toml"\n'
POWER_LAW = """model = "power-law"
consistency = "900 Pa*s^0.6"
power_index = 0.6
surface_tension = "0.3 N/m"
reference_temperature = "200 °C"
activation_energy = "50 kJ/mol"
"""
MELT = 'model = "giesekus"\nviscosity = "1 kPa*s"\nrelaxation_time = "0.4 s"\nmobility = 0.2\n'


def written(folder, fluid, bars=(), correlations=None, die=DIE):
    """A case, whose fluid has `bars` of a name, a value and a spread."""
    text = f"[fluid]\n{fluid}"
    if bars:
        text += f"[uncertainty]\ncorrelations = {correlations}\n[uncertainty.bars]\n"
    for name, value, spread in bars:
        ends = f"low = {value * math.exp(-spread)}, high = {value * math.exp(spread)}"
        text += f"{name} = {{value = {value}, {ends}, spread = {spread}}}\n"
    if COMM_WORLD.rank == 0:
        (folder / "fluid.toml").write_text(text, encoding="utf-8")
        (folder / "case.toml").write_text(die, encoding="utf-8")
    COMM_WORLD.barrier()
    return folder / "case.toml"


@pytest.mark.slow
def test_a_derivative_is_for_each_unit_that_was_written(tmp_path):
    case = load_case(written(tmp_path, POWER_LAW), melt_temperature="410 °F")
    found = case.changed(sensitivities=True).solve().sensitivities
    case = case.changed(consistency="900 Pa*s^n")
    for name, unit, value in (
        ("diameter", "mm", 2),
        ("melt_temperature", "°F", 410),
        ("activation_energy", "kJ/mol", 50),
        ("power_index", "", 0.6),
    ):
        ends = [f"{value * s} {unit}" if unit else value * s for s in (1.005, 0.995)]
        more, less = (case.changed(**{name: end}).solve().swell_ratio for end in ends)
        key = f"{name} [{unit}]" if unit else name
        assert found[key] == pytest.approx((more - less) / (0.01 * value), rel=0.01), name


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize("correlation", [-0.8, 0.8])
def test_narrow_bars_add_up_with_their_correlation(shared_path, correlation):
    bars = ("consistency", 900, 0.1), ("power_index", 0.6, 0.005)
    case = load_case(written(shared_path, POWER_LAW, bars, [[1, correlation], [correlation, 1]]))
    result, exact = case.solve(), case.changed(mesh_error_only=True, consistency="900 Pa*s^n")
    changes = (
        {"consistency": f"{900 * math.exp(0.01)} Pa*s^n"},
        {"power_index": 0.6 * math.exp(5e-4)},
    )
    a, b = (10 * (exact.changed(**own).solve().swell_ratio - result.swell_ratio) for own in changes)
    expected = math.sqrt(a**2 + b**2 + 2 * correlation * a * b)
    assert result.material_uncertainty == pytest.approx(expected, rel=0.03)
    assert (result.sensitivities, exact.solve().material_uncertainty) == (None, None)


@pytest.mark.slow
def test_a_wide_bar_is_solved_at_its_ends(tmp_path):
    bars = ("mobility", 0.2, math.log(2.5)), ("relaxation_time", 0.4, 1e-3)
    case = load_case(written(tmp_path, MELT, bars, [[1, 0], [0, 1]]))
    result = case.solve(tmp_path / "out")
    ends = case.sweep(mobility=[0.5, 0.08])
    assert result.material_range == pytest.approx(ends.column("swell_ratio"), rel=1e-3)
    assert "swell near this rate" in result.best_measurement
    # A number that is set by hand is exact, which leaves only the time's small bar.
    assert 0 < ends.column("material_uncertainty").max() < 1e-3
    assert load_results(tmp_path / "out").material_range == result.material_range


@pytest.mark.slow
def test_the_command_prints_both_errors_and_a_sweep_keeps_them(tmp_path, capsys):
    case = written(tmp_path, POWER_LAW, [("power_index", 0.6, 0.05)], [[1]])
    assert main(["run", str(case), "--sensitivities"]) == 0
    out = capsys.readouterr().out
    for text in ("(mesh) ± ", "(material)", "a flow curve with more", "power_index, 1% more"):
        assert text in out
    words = "sweep", case, "--sensitivities", "--json", "--output", tmp_path / "out"
    _, records, _ = call(capsys, *words, "--reynolds", "1,2")
    assert call(capsys, *words, "--reynolds", "1,2,3", "--resume")[0] == 0
    rows = list(csv.DictReader((tmp_path / "out/sweep.csv").read_text().splitlines()))
    assert (len(rows), json.loads(rows[1]["sensitivities"])) == (3, records[1]["sensitivities"])
    assert float(rows[0]["material_uncertainty"]) == records[0]["material_uncertainty"]


@pytest.mark.slow
def test_a_round_die_stands_in_for_a_profile(tmp_path):
    bars = [("power_index", 0.6, 0.05)]
    fluid = POWER_LAW.replace('surface_tension = "0.3 N/m"\n', "")
    case = load_case(written(tmp_path, fluid, bars, [[1]]), sensitivities=True)
    pipe = case.solve()
    circle = case.changed(geometry="profile", section="circle", tolerance=0.02).solve()
    assert any(
        "a round die at the same wall shear rate stands in" in own for own in circle.warnings
    )
    assert circle.material_uncertainty == pytest.approx(pipe.material_uncertainty, rel=0.02)


@pytest.mark.parametrize(
    ("changes", "action", "message"),
    [
        ({"method": "implicit"}, "solve", "--sensitivities is for the steady jet"),
        ({"stick_slip": True}, "solve", "does not swell"),
        ({}, "design", "A design cannot take --sensitivities"),
    ],
)
def test_what_has_no_sensitivities_says_so(tmp_path, changes, action, message):
    with pytest.raises(InputError, match=message):
        getattr(load_case(written(tmp_path, MELT), sensitivities=True, **changes), action)()
