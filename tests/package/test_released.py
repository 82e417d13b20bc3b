"""Programs that were written for each release, and the data that it stored."""

import inspect
import json
import lzma
import pkgutil
import re
import runpy
import shutil
import subprocess
import sys
from functools import cached_property

import meshio
import numpy as np
import pytest
from firedrake import COMM_WORLD
from support import ROOT, call, last, on_one_and_two_ranks, run

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    PhanThienTanner,
    Section,
    load_case,
    load_checkpoint,
    load_results,
    plot_field,
    save_results,
)
from firedrake_swell.meshing.nearest import distance_to_nearest
from firedrake_swell.physics.developed import DevelopedFlow
from firedrake_swell.results.files.vtk import series_entries

FIRST, SECOND = (ROOT / "tests/data" / commit for commit in ("92ab253", "c4d5a81"))


def numbers_in(text):
    return [float(word) for word in re.findall(r"-?\d+\.?\d*(?:e[+-]\d+)?", text)]


def table(path):
    return np.loadtxt(path, delimiter=",", skiprows=1)


PROGRAMS = [
    *(
        FIRST / "programs" / name
        for name in ["readme", "tutorial", "fluids", "api_jet", "api_film"]
    ),
    *(SECOND / "programs" / name for name in ["cases", "jets", "profiles", "extending"]),
]
# An elastic jet's error estimate took its adjoint from whichever Jacobian Newton's method had last.
# The second figure is the release's own, once that is the Jacobian of the solution.
CORRECTED = {0.03181554907558125: 0.0315612}


@pytest.mark.slow
@pytest.mark.parametrize("program", PROGRAMS, ids=lambda path: path.name)
def test_a_released_program_prints_what_it_did(program, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(program.with_suffix(".py")))
    printed, expected = capsys.readouterr().out, program.with_suffix(".txt").read_text()
    numbers = [CORRECTED.get(number, number) for number in numbers_in(expected)]
    assert numbers_in(printed) == pytest.approx(numbers, abs=1e-7)
    assert re.findall("True|False|None", printed) == re.findall("True|False|None", expected)


@pytest.mark.slow
@on_one_and_two_ranks
def test_subclasses_extra_terms_and_sampling_on_one_rank(capsys, shared_path, monkeypatch):
    monkeypatch.chdir(shared_path)
    runpy.run_path(FIRST / "programs/api_members.py")
    printed = COMM_WORLD.bcast(capsys.readouterr().out, COMM_WORLD.size - 1)
    expected = numbers_in((FIRST / "programs/api_members.txt").read_text())
    found = numbers_in(printed)
    # The viscoelastic pressure is of another discretisation, and must be nearer the exact one.
    exact = 1.7 * DevelopedFlow(PhanThienTanner(0.5, 1 / 9, 0.3), "planar").pressure_gradient
    assert abs(found.pop(3) - exact) < abs(expected.pop(3) - exact)
    assert found == pytest.approx(expected, abs=1e-7)


@pytest.mark.parametrize("release", [FIRST, SECOND], ids=lambda path: path.name)
def test_every_name_is_where_it_was_and_takes_its_arguments(release):
    for line in (release / "names.txt").read_text().splitlines():
        name, *arguments = line.split()
        found = pkgutil.resolve_name(name)
        if arguments == ["(property)"]:
            assert isinstance(found, property | cached_property), name
            continue
        if arguments:
            now = inspect.signature(found).parameters
            kept = [a for a, p in now.items() if a != "self" and "VAR" not in p.kind.name]
            by_place = [a for a in arguments if now[a].kind is not now[a].KEYWORD_ONLY]
            assert kept[: len(by_place)] == by_place, name
            assert all(now[a].default is not now[a].empty for a in set(kept) - set(arguments)), name


@pytest.mark.slow
@pytest.mark.parametrize(
    "module", ["fields", "meshing.dies", "results.plots", "die", "cli.units", "solvers.stability"]
)
def test_a_released_module_can_be_the_first_to_be_imported(module):
    listed = re.findall(rf"firedrake_swell\.{module}:(\w+)", (FIRST / "names.txt").read_text())
    program = f"from firedrake_swell.{module} import *; {', '.join(listed)}"
    assert listed and subprocess.run([sys.executable, "-c", program]).returncode == 0


def test_a_limit_that_is_set_on_its_old_module_takes_effect(monkeypatch):
    from firedrake_swell import swell
    from firedrake_swell.swell.plane.steady import adaptive_refinement as refinement

    with monkeypatch.context() as patch:
        patch.setattr(swell, "MOST_REFINEMENTS", 99)
        assert refinement.MOST_REFINEMENTS == 99
    assert refinement.MOST_REFINEMENTS == swell.MOST_REFINEMENTS == 8


@on_one_and_two_ranks
@pytest.mark.parametrize(
    "folder",
    [FIRST / "stopped", FIRST / "elastic", SECOND / "implicit", SECOND / "melt"],
    ids=lambda path: path.name,
)
def test_its_results_open_whole(folder):
    summary = json.loads((folder / "summary.json").read_text())
    stored = load_results(folder)
    assert {name: stored.results()[name] for name in summary["results"]} == {
        name: value if isinstance(value, list | bool | None) else pytest.approx(value)
        for name, value in summary["results"].items()
    }
    assert stored.surface == pytest.approx(table(folder / "surface.csv")[:, :2])
    for name, figure in summary.get("physical", {}).items():
        assert stored.physical[name] == (pytest.approx(figure["value"]), figure["unit"])
    if folder.name == "elastic":  # Oldroyd-B's developed shear stress, at this coarse degree
        assert stored.sample((-9, 0.5))["tau_xy"] == pytest.approx(-8 / 9 * 1.5, rel=0.02)


def test_a_checkpoint_with_units_is_plotted_as_it_was():
    assert plot_field(load_checkpoint(FIRST / "stopped")).get_xlabel() == "$x/H$"


@pytest.mark.slow
@pytest.mark.parametrize("way", ["command", "command with the case", "two ranks", "python"])
def test_its_run_resumes(way, capsys, tmp_path):
    folder = shutil.copytree(FIRST / "stopped", tmp_path / "stopped")
    words = ["--resume", "--output", folder, "--end-time", "0.1"]
    if way == "python":
        load_case(FIRST / "case.toml", end_time=0.1).solve(folder, resume=True)
    elif way == "two ranks":
        assert run("run", *words, ranks=2)[0] == 0
    else:
        assert call(capsys, "run", *[FIRST / "case.toml"] * ("case" in way), *words)[0] == 0
    finished = table(FIRST / "finished.csv")
    assert table(folder / "surface.csv") == pytest.approx(finished, abs=1e-9)
    # Its VTK series was dimensionless, and must not change its units half-way.
    times, files = zip(*series_entries(folder / "solution.pvd"), strict=True)
    assert times == pytest.approx([0.01, 0.04, 0.05, 0.08, 0.1])
    assert meshio.read(folder / files[-1]).point_data["velocity"].max() == pytest.approx(
        2, abs=0.01
    )


def test_an_implicit_run_resumes_with_its_history(capsys, tmp_path):
    folder = shutil.copytree(SECOND / "implicit", tmp_path / "implicit")
    assert call(capsys, "run", "--resume", "--output", folder, "--end-time", "0.2")[0] == 0
    assert table(folder / "surface.csv") == pytest.approx(table(SECOND / "finished.csv"), abs=1e-8)
    assert table(folder / "history.csv")[:, 0].tolist() == [1, 2, 3, 4]


@on_one_and_two_ranks
def test_a_heated_flow_resumes_from_format_2():
    pool = runpy.run_path(str(SECOND / "pool.py"))["pool"]
    end = last(pool.evolve(0.5, 2, load_checkpoint(SECOND / "pool")))
    expected = numbers_in((SECOND / "pool.txt").read_text())
    assert (end.step, *end.sample((0.5, 0))["temperature"]) == pytest.approx([4, *expected])


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_design_in_format_3_opens_whole_and_is_stored_again(shared_path):
    folder = SECOND / "profile"
    if COMM_WORLD.rank == 0:
        packed = (folder / "checkpoint.h5.xz").read_bytes()
        (shared_path / "checkpoint.h5").write_bytes(lzma.decompress(packed))
    COMM_WORLD.barrier()
    stored = load_results(shared_path)
    save_results(stored, shared_path / "again")
    before, now = (
        json.loads((f / "summary.json").read_text()) for f in (folder, shared_path / "again")
    )
    assert now["inputs"] == before["inputs"]
    assert now["results"] == {
        name: pytest.approx(value) if isinstance(value, float) else value
        for name, value in before["results"].items()
    }
    for name in ("die.csv", "outline.csv"):
        assert table(shared_path / "again" / name) == pytest.approx(table(folder / name), abs=1e-8)
    # These rows are scattered points, whose order depends on the number of ranks.
    ours, theirs = (table(f / "exit_speed.csv") for f in (shared_path / "again", folder))
    assert len(ours) == len(theirs) and distance_to_nearest(theirs, ours).max() < 1e-8
    for name in ("die.csv", "die.dxf", "die.svg"):
        assert Section.read(folder / name).area == pytest.approx(stored.section.area, rel=1e-6)


@pytest.mark.slow
def test_work_goes_on_from_a_stored_design():
    """A profile is steady, so to go on from it is to run the die that it found."""
    before = json.loads((SECOND / "profile/summary.json").read_text())["results"]
    size = before["die_width"]
    die = Die(section=SECOND / "profile/die.dxf", length=1 / size, jet_length=1.5 / size)
    jet = ExtrudateSwell(die, lip_size=0.2 / size).solve()
    assert jet.extrudate.width == pytest.approx(2, abs=before["error_estimate"])


def test_an_unfinished_sweep_resumes(tmp_path):
    folder = shutil.copytree(SECOND / "sweep", tmp_path / "sweep")
    solved, rates = [], ["6 mL/min", "12 mL/min"]
    case = load_case(SECOND / "oil.toml")
    sweep = case.sweep(folder, resume=True, callback=solved.append, flow_rate=rates)
    assert [point.inputs["flow_rate"] for point in solved] == rates[1:]
    assert sweep.column("mean_speed [mm/s]") == pytest.approx([100 / np.pi, 200 / np.pi])


def test_a_fitted_fluid_is_still_a_fluid():
    case = load_case(SECOND / "oil.toml", fluid=SECOND / "fit/fluid.toml")
    assert (case.parameters["fluid"], case.parameters["power_index"]) == ("cross", 0.29944)


def test_the_spacing_of_nodes_is_still_an_array(creeping):
    assert creeping.nodes.spacing.shape == (len(creeping.nodes.points),)


def test_the_functions_that_took_settings_as_dictionaries():
    from firedrake_swell.cli.scaling import (
        exponent_in_units,
        make_dimensionless,
        with_first_pressure,
    )
    from firedrake_swell.cli.units import as_understood, read_quantities, unit_size

    given = {"gap": "2 mm", "mean_speed": "3 m/s", "viscosity": "5 Pa*s", "density": "1 g/cm^3"}
    groups, scales = make_dimensionless(given, {"geometry": "planar"})
    assert (groups["reynolds"], scales.length, scales.speed) == pytest.approx((0.6, 1e-3, 3))
    assert unit_size("gap", read_quantities(given)["gap"]) == ("mm", pytest.approx(1e-3))
    assert as_understood(given, 1)["density"]["value"] == pytest.approx(1000)
    assert exponent_in_units({"fluid": "power-law", "power_index": 0.4}) == 0.4
    assert with_first_pressure({"pressure_drop": ["1 bar", "2 bar"]}) == {"pressure_drop": "1 bar"}


def test_the_classes_that_are_now_composed():
    import firedrake as fd
    from firedrake_swell.discretisation import Discretisation
    from firedrake_swell.solvers.system import System

    meshes = Discretisation("graded", 4, 0.01, 0, None, COMM_WORLD)
    assert not meshes.automatic and meshes.inputs()["mesh"] == "graded"

    space = fd.FunctionSpace(fd.UnitSquareMesh(2, 2, quadrilateral=True), "Q", 2)
    root = fd.Function(space)
    options = {"snes_rtol": 1e-12, "ksp_type": "preonly", "pc_type": "lu"}
    system = System((root**2 - 2) * fd.TestFunction(space) * fd.dx, root, ("root_", options))
    system.vector = np.ones(space.dim())
    system.solve()
    assert root.dat.data_ro == pytest.approx(2**0.5)
