"""What was written for commit 92ab253, and what it stored."""

import inspect
import json
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys

import meshio
import numpy as np
import pytest
from firedrake import COMM_WORLD
from support import ROOT, call, on_one_and_two_ranks, run

from firedrake_swell import PhanThienTanner, load_case, load_checkpoint, load_results, plot_field
from firedrake_swell.physics.developed import DevelopedFlow
from firedrake_swell.results.vtk import series_entries

RELEASED = ROOT / "tests/data/92ab253"


def numbers_in(text):
    return [float(word) for word in re.findall(r"-?\d+\.?\d*(?:e[+-]\d+)?", text)]


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


@pytest.mark.parametrize("name", ["readme", "tutorial", "fluids", "api_jet", "api_film"])
def test_a_program_of_its_docs_prints_what_it_did(name, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(RELEASED / f"programs/{name}.py")
    expected = numbers_in((RELEASED / f"programs/{name}.txt").read_text())
    assert numbers_in(capsys.readouterr().out) == pytest.approx(expected, abs=1e-7)


@on_one_and_two_ranks
def test_subclasses_extra_terms_and_sampling_on_one_rank(capsys, shared_path, monkeypatch):
    monkeypatch.chdir(shared_path)
    runpy.run_path(RELEASED / "programs/api_members.py")
    printed = COMM_WORLD.bcast(capsys.readouterr().out, COMM_WORLD.size - 1)
    expected = numbers_in((RELEASED / "programs/api_members.txt").read_text())
    found = numbers_in(printed)
    # The viscoelastic pressure is of another discretisation, and must be nearer the exact one.
    exact = 1.7 * DevelopedFlow(PhanThienTanner(0.5, 1 / 9, 0.3), "planar").pressure_gradient
    assert abs(found.pop(3) - exact) < abs(expected.pop(3) - exact)
    assert found == pytest.approx(expected, abs=1e-7)


def test_every_name_is_where_it_was_and_takes_its_arguments():
    for line in (RELEASED / "names.txt").read_text().splitlines():
        name, *arguments = line.split()
        found = pkgutil.resolve_name(name)
        if arguments:
            now = inspect.signature(found).parameters
            kept = [a for a, p in now.items() if a != "self" and "VAR" not in p.kind.name]
            by_place = [a for a in arguments if now[a].kind is not now[a].KEYWORD_ONLY]
            assert kept[: len(by_place)] == by_place, name
            assert all(now[a].default is not now[a].empty for a in set(kept) - set(arguments)), name


@pytest.mark.parametrize("module", ["fields", "meshing.dies", "results.plots", "die", "cli.units"])
def test_a_released_module_can_be_the_first_to_be_imported(module):
    listed = re.findall(rf"firedrake_swell\.{module}:(\w+)", (RELEASED / "names.txt").read_text())
    program = f"from firedrake_swell.{module} import *; {', '.join(listed)}"
    assert listed and subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_limit_that_is_set_on_its_old_module_takes_effect(monkeypatch):
    from firedrake_swell import swell
    from firedrake_swell.swell import refinement

    with monkeypatch.context() as patch:
        patch.setattr(swell, "MOST_REFINEMENTS", 99)
        assert refinement.MOST_REFINEMENTS == 99
    assert refinement.MOST_REFINEMENTS == swell.MOST_REFINEMENTS == 8


@on_one_and_two_ranks
@pytest.mark.parametrize("folder", ["stopped", "elastic"])
def test_its_results_open_whole(folder):
    summary = json.loads((RELEASED / folder / "summary.json").read_text())
    stored = load_results(RELEASED / folder)
    assert {name: stored.results()[name] for name in summary["results"]} == {
        name: value if isinstance(value, list | bool | None) else pytest.approx(value)
        for name, value in summary["results"].items()
    }
    assert stored.surface == pytest.approx(table(RELEASED / folder / "surface.csv")[:, :2])
    for name, figure in summary.get("physical", {}).items():
        assert stored.physical[name] == (pytest.approx(figure["value"]), figure["unit"])
    if folder == "elastic":  # Oldroyd-B's shear stress in developed flow, at this coarse degree
        assert stored.sample((-9, 0.5))["tau_xy"] == pytest.approx(-8 / 9 * 1.5, rel=0.02)


def test_a_checkpoint_with_units_is_plotted_as_it_was():
    assert plot_field(load_checkpoint(RELEASED / "stopped")).get_xlabel() == "$x/H$"


@pytest.mark.parametrize("way", ["command", "command with the case", "two ranks", "python"])
def test_its_run_resumes(way, capsys, tmp_path):
    folder = shutil.copytree(RELEASED / "stopped", tmp_path / "stopped")
    words = ["--resume", "--output", folder, "--end-time", "0.1"]
    if way == "python":
        load_case(RELEASED / "case.toml", end_time=0.1).solve(folder, resume=True)
    elif way == "two ranks":
        assert run("run", *words, ranks=2)[0] == 0
    else:
        assert call(capsys, "run", *[RELEASED / "case.toml"] * ("case" in way), *words)[0] == 0
    finished = table(RELEASED / "finished.csv")
    assert table(folder / "surface.csv") == pytest.approx(finished, abs=1e-9)
    # Its VTK series was dimensionless, and must not change its units half-way.
    times, files = zip(*series_entries(folder / "solution.pvd"), strict=True)
    assert times == pytest.approx([0.01, 0.04, 0.05, 0.08, 0.1])
    assert meshio.read(folder / files[-1]).point_data["velocity"].max() == pytest.approx(
        2, abs=0.01
    )


def test_the_spacing_of_nodes_is_still_an_array(creeping):
    assert creeping.nodes.spacing.shape == (len(creeping.nodes.points),)
