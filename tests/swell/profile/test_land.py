"""The developed flow that `inspect` shows."""

import numpy as np
import pytest
from support import call, run

from firedrake_swell import Section

pytestmark = pytest.mark.slow


def inspected(capsys, folder, *words):
    status, (record,), _ = call(capsys, "inspect", *words, "--json", "--output", folder)
    assert status == 0
    return record


def test_a_square_has_the_series_solution(tmp_path, capsys):
    found = inspected(capsys, tmp_path, "--section", "square")
    odd = np.arange(1, 40, 2)
    largest = 7.1135 * (1 - 8 / np.pi**2 * (1 / (odd**2 * np.cosh(odd * np.pi / 2))).sum())
    figures = [found[n] for n in ("pressure_gradient", "fastest_speed", "largest_wall_stress")]
    assert figures == pytest.approx([7.1135, 2.0963, largest], rel=1e-3)
    assert found["imbalance"] == pytest.approx(0, abs=1e-9) and (tmp_path / "land.png").exists()


def test_a_power_law_in_a_pipe_with_units(tmp_path, capsys):
    (case := tmp_path / "case.toml").write_text(
        'section = "circle"\ndiameter = "4 mm"\nmean_speed = "10 mm/s"\n'
        '[fluid]\nmodel = "power-law"\nconsistency = "1000 Pa*s^0.5"\npower_index = 0.5\n'
    )
    found = inspected(capsys, tmp_path, case)
    stress = 1000 * (5 * 10 / 2) ** 0.5  # the wall's shear rate is (3 + 1/n) U/R
    physical = found["physical"]
    assert physical["largest_wall_stress"] == {
        "value": pytest.approx(stress / 1e3, 2e-3),
        "unit": "kPa",
    }
    assert physical["pressure_gradient"] == {
        "value": pytest.approx(stress / 1e3, 2e-3),
        "unit": "kPa/mm",
    }
    assert found["fastest_speed"] == pytest.approx(5 / 3, rel=2e-3)


def test_a_walls_speed_goes_as_its_thickness_squared(tmp_path, capsys):
    Section([(0, 0), (400, 0), (400, 2), (200, 2), (200, 1), (0, 1)]).save(tmp_path / "a.csv")
    found = inspected(capsys, tmp_path, tmp_path / "a.csv")
    assert [wall["speed"] for wall in found["walls"]] == pytest.approx([1 / 3, 4 / 3], rel=0.02)
    assert [wall["share"] for wall in found["walls"]] == pytest.approx([1 / 9, 8 / 9], rel=0.02)
    assert found["imbalance"] == pytest.approx(2 / 3, abs=0.01)


def test_a_case_without_its_rate_still_shows_the_drawing(tmp_path, capsys):
    (case := tmp_path / "case.toml").write_text(
        'section = "square"\ngap = "2 mm"\nviscosity = "5 Pa*s"\n'
    )
    found = inspected(capsys, tmp_path, case)
    assert found["pressure_gradient"] is None and "is not shown" in found["warnings"][0]


def test_it_needs_no_firedrake(tmp_path, monkeypatch):
    """Only the first rank works, so starting MPI would leave it waiting for the others."""
    (tmp_path / "firedrake.py").write_text("raise SystemExit('imported')")
    (tmp_path / "case.toml").write_text(
        'section = "square"\ngap = "2 mm"\nviscosity = "5 Pa*s"\npressure_drop = "1 kPa"\n'
    )
    status, out, _ = run("inspect", "case.toml", cwd=tmp_path)
    assert status == 0 and "largest wall stress" in out
