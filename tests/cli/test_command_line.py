"""`firedrake-swell`, as a user meets it."""

import csv
import json
import math
import subprocess
import sys

import pytest
from support import PAPER_FLAGS, ROOT, call, launch, run

from firedrake_swell import load_checkpoint

CASES = ROOT / "demos/cases"


def test_json_has_the_results_and_the_inputs(capsys):
    status, (record,), _ = call(capsys, "run", "--geometry", "round", "--slip=0.1", "--json")
    assert (status, record["converged"]) == (0, True)
    assert record["swell_ratio"] == pytest.approx(1.06285, abs=1e-4)
    assert record["exit_correction"] == pytest.approx(0.11774, abs=1e-3)
    assert record["error_estimate"] < record["tolerance"] == 1e-4
    assert record["dofs"] > 0 < record["solve_seconds"]
    assert (record["slip"], record["die_length"], record["capillary"]) == (0.1, 10, "inf")


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("run --reynold 1", "Did you mean --reynolds?"),
        ("run -reynolds 1", "two dashes"),
        ("rnu", "Did you mean run?"),
        ("", "required"),
        ("run --reynolds", "expected one argument"),
        ("run --reynolds -1", "at least 0"),
        ("run --reynolds nan", "finite"),
        ("run --slip 0,5", "decimal comma"),
        ("run --capillary 0", "positive"),
        ("run --degree 1", "from 2 to 24"),
        ("run --degree 1000", "from 2 to 24"),
        ("run --geometry rund", "Did you mean round?"),
        ("run --weissenberg 1", "does not apply to the newtonian fluid"),
        ("run --fluid carreau --power-index 0.5", "needs --carreau-number"),
        ("run --taper-length 2", "needs a contraction"),
        ("run --mesh paper --jet-length 20", "fixes the shape"),
        ("run --mesh missing.msh", "no such file"),
        ("run --refinements 10", "the limit is"),
        ("run --resume", "needs --output"),
        ("run --resume --output nowhere", "no checkpoint"),
        ("run missing.toml", "cannot be read"),
        ("sweep --reynolds 1", "needs a list"),
        ("sweep --slip 0,-1", "at least 0"),
        ("plot nowhere", "no checkpoint"),
    ],
)
def test_bad_input_gets_one_message_and_status_2(capsys, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    status, records, err = call(capsys, *words.split())
    assert (status, records, list(tmp_path.iterdir())) == (2, [], [])
    assert message in err
    assert err.count("\n") == 1


@pytest.mark.parametrize("words", [["--help"], ["run", "--help"], ["run", "--slip", "x"]])
def test_help_and_mistakes_do_not_import_firedrake(words):
    command = [sys.executable, "-X", "importtime", "-m", "firedrake_swell", *words]
    result = subprocess.run(command, capture_output=True, text=True)
    imported = {line.rpartition("|")[2].strip() for line in result.stderr.splitlines()}
    assert "firedrake_swell.cli.main" in imported
    assert not imported & {"firedrake", "numpy", "pint"}


def test_a_mistake_is_reported_once_on_two_ranks():
    status, _, err = run("run", "--slip", "-1", ranks=2)
    assert (status, err.count("--slip must be")) == (2, 1)


@pytest.mark.slow
def test_a_failure_is_status_1_and_no_result(capsys, tmp_path):
    words = ["--gravity", "-5", "--lip-size", "0.1", "--json", "--output", tmp_path]
    status, (record,), err = call(capsys, "run", *words)
    assert (status, record["converged"], record["swell_ratio"]) == (1, False, None)
    assert record["gravity"] == -5 < record["reached"]["gravity"]
    assert "stalled" in err
    assert json.loads((tmp_path / "summary.json").read_text())["converged"] is False


def test_sweep_writes_a_table_and_never_overwrites_one(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, records, _ = call(capsys, "sweep", "--capillary", "inf,1", "--json")
    assert status == 0
    assert [r["swell_ratio"] for r in records] == pytest.approx([1.18667, 1.12906], abs=1e-4)
    table = (tmp_path / "sweep/sweep.csv").read_text()
    assert [row.split(",")[0] for row in table.splitlines()] == ["capillary", "inf", "1.0"]
    assert call(capsys, "sweep", "--slip", "0,1", "--output", "sweep")[0] == 2
    assert (tmp_path / "sweep/sweep.csv").read_text() == table


@pytest.mark.slow
def test_a_sweep_records_the_shape_of_a_drawn_die(capsys, tmp_path):
    words = ["--mesh", ROOT / "meshes/contraction.msh", "--degree", "5", "--slip", "0,1"]
    assert call(capsys, "sweep", *words, "--output", tmp_path)[0] == 0
    with (tmp_path / "sweep.csv").open() as file:
        row = next(csv.DictReader(file))
    assert row["mesh"].endswith("contraction.msh")
    assert [float(row[name]) for name in ("contraction", "die_length")] == pytest.approx([4, 14])


@pytest.mark.slow
def test_results_are_saved_though_nobody_reads_the_report(tmp_path):
    process = launch("run", "--output", tmp_path)
    process.stdout.close()
    assert process.wait(timeout=300) == 0
    assert load_checkpoint(tmp_path).swell_ratio == pytest.approx(1.18667, abs=1e-4)


def test_a_dimensional_case_equals_its_twin(capsys):
    _, (oil,), _ = call(capsys, "run", CASES / "silicone_oil.toml", "--json")
    speed = 12e-6 / 60 / (math.pi * 1e-6)
    flags = {"reynolds": 0.97 * speed / 9.7, "capillary": 9.7 * speed / 0.021}
    flags |= {"gravity": 970 * 9.81e-6 / (9.7 * speed), "die-length": 20, "jet-length": 8}
    words = [f"--{name}={value!r}" for name, value in flags.items()]
    _, (twin,), _ = call(capsys, "run", "--geometry", "round", "--json", *words)
    assert oil["swell_ratio"] == pytest.approx(twin["swell_ratio"], abs=1e-9)
    diameter = oil["physical"]["extrudate_diameter"]
    assert diameter == {"value": pytest.approx(2 * twin["swell_ratio"]), "unit": "mm"}


def test_a_long_die_loses_hagen_poiseuille_plus_the_exit_correction(capsys, tmp_path):
    (tmp_path / "a.toml").write_text(
        'geometry = "round"\ndiameter = "0.4 mm"\ndie_length = "40 mm"\n'
        'flow_rate = "5 mm^3/s"\nviscosity = "300 Pa*s"\npressure_unit = "bar"'
    )
    _, (record,), _ = call(capsys, "run", tmp_path / "a.toml", "--json")
    rate = 4 * 5e-9 / (math.pi * 2e-4**3)
    drop = 2 * 300 * rate * (0.04 / 2e-4 + 0.22705) / 1e5
    assert record["physical"]["pressure_drop"] == {
        "value": pytest.approx(drop, rel=1e-6),
        "unit": "bar",
    }
    assert record["physical"]["wall_shear_rate"]["value"] == pytest.approx(rate)


@pytest.mark.slow
def test_results_are_kept_unless_overwriting_is_asked_for(capsys, tmp_path):
    assert call(capsys, "run", CASES / "slit.toml", "--output", tmp_path)[0] == 0
    (tmp_path / "notes.txt").write_text("mine")
    status, _, err = call(capsys, "run", "--output", tmp_path)
    assert (status, "already holds results" in err) == (2, True)
    assert load_checkpoint(tmp_path).inputs["reynolds"] == 2.5
    assert call(capsys, "run", "--output", tmp_path, "--overwrite")[0] == 0
    assert load_checkpoint(tmp_path).swell_ratio == pytest.approx(1.18667, abs=1e-4)
    assert (tmp_path / "notes.txt").read_text() == "mine"
    assert call(capsys, "plot", tmp_path, "--field", "p", "--xlim", "-2:3")[0] == 0
    assert call(capsys, "plot", tmp_path, "--field", "p")[0] == 2
    words = [*PAPER_FLAGS, "--end-time", "0.03", "--start-from", tmp_path, "--json", "--animate"]
    _, (record,), _ = call(capsys, "run", *words, "--output", tmp_path / "next")
    assert record["swell_ratio"] == pytest.approx(1.18667, abs=1e-3)
    assert (tmp_path / "next/animation.gif").exists()
