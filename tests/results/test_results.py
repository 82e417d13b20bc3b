"""Samples, plots and files."""

import json

import firedrake as fd
import h5py
import numpy as np
import pytest
from matplotlib.figure import Figure
from PIL import Image
from support import ROOT, on_one_and_two_ranks, read_vtu

from firedrake_swell import (
    InputError,
    load_checkpoint,
    plot_field,
    plot_mesh,
    plot_surface,
    save_animation,
    save_checkpoint,
    save_results,
)


@on_one_and_two_ranks
def test_functions_live_on_the_deformed_mesh(creeping):
    surface = creeping.sample_boundary("surface", 400)
    area = fd.assemble(1 * fd.dx(creeping.mesh, degree=10))
    assert area == pytest.approx(10 + np.trapezoid(surface["y"], surface["x"]), abs=1e-5)
    assert fd.assemble(creeping.velocity[0] * fd.dx(degree=15)) == pytest.approx(20, abs=1e-4)


@on_one_and_two_ranks
def test_sampling_needs_no_other_rank(creeping):
    if fd.COMM_WORLD.rank == fd.COMM_WORLD.size - 1:
        section = creeping.sample_line((-8, 0), (-8, 1.2), 13)
        exact = np.where(section["y"] < 1.01, 1.5 * (1 - section["y"] ** 2), np.nan)
        assert section["u"] == pytest.approx(exact, abs=1e-4, nan_ok=True)
        wall = creeping.sample_boundary("wall")
        assert (wall["x"][0], wall["x"][-1]) == pytest.approx((-10, 0))
        assert wall["shear_rate"][0] == pytest.approx(3, abs=1e-3)


@on_one_and_two_ranks
def test_a_rounded_point_of_the_surface_is_inside(creeping):
    exact = creeping.sample_boundary("surface")
    points = np.column_stack([exact["x"], exact["y"]])[exact["x"] > 0.05]
    rounded = creeping.sample(points.round(6))
    assert rounded["u"] == pytest.approx(exact["u"][exact["x"] > 0.05], abs=1e-5)
    assert np.isfinite(creeping.sample(creeping.surface.round(6))["u"]).all()
    assert np.isnan(creeping.sample(points + [0, 1e-4])["u"]).all()


@on_one_and_two_ranks
def test_plots_follow_the_surface_and_ignore_the_pressure_spike(creeping):
    if fd.COMM_WORLD.rank == 0:
        first, second, third = Figure().subplots(3)
        assert plot_field(creeping, "p", first, mirror=True, xlim=(-2, 3)) is first
        levels = first.collections[0].levels
        assert creeping.cells.fields["p"].min() < -100
        assert -10 < levels[0] < 0 < 6 < levels[-1] < 10
        assert first.get_ylim()[0] < -creeping.swell_ratio
        edges = plot_mesh(creeping, second).collections[0].get_segments()
        assert max(np.abs(np.diff(edge[:, 1], 2)).max() for edge in edges) > 1e-5
        height = plot_surface(creeping, third).lines[0].get_ydata()
        assert height[[0, -1]] == pytest.approx([1, creeping.swell_ratio])


@on_one_and_two_ranks
def test_the_results_folder(creeping, shared_path):
    save_results(creeping, shared_path)
    summary = json.loads((shared_path / "summary.json").read_text())
    assert (summary["format_version"], summary["inputs"]["reynolds"]) == (1, 0)
    assert summary["results"]["swell_ratio"] == creeping.swell_ratio
    assert {"firedrake", "petsc", "firedrake-swell"} <= summary["versions"].keys()
    surface = np.loadtxt(shared_path / "surface.csv", delimiter=",", skiprows=1)
    assert surface == pytest.approx(creeping.surface)
    again = load_checkpoint(shared_path)
    assert again.results()["flow_out"] == pytest.approx(1, abs=1e-6)
    assert again.sample([(0.3, 0.9)])["p"] == pytest.approx(creeping.sample([(0.3, 0.9)])["p"])
    with pytest.raises(InputError, match="already holds results"):
        save_results(creeping, shared_path)


def test_vtk_reads_back_the_curved_cells_and_the_fields(creeping, tmp_path):
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    save_results(creeping, tmp_path)
    grid = read_vtu(tmp_path / "solution/solution_0000000.vtu")
    assert grid.GetBounds()[:4] == pytest.approx((-10, 10, 0, 1.18667), abs=1e-3)
    velocity, pressure = (
        vtk_to_numpy(grid.GetPointData().GetArray(n)) for n in ("velocity", "pressure")
    )
    for index in range(grid.GetNumberOfCells()):
        # VTK's own interpolation, off the nodes, is right only if they are in VTK's order.
        cell, place, weights = grid.GetCell(index), [0.0] * 3, [0.0] * 36
        assert cell.GetCellType() == vtk.VTK_LAGRANGE_QUADRILATERAL
        cell.EvaluateLocation(vtk.reference(0), [0.27, 0.64, 0], place, weights)
        ids, exact = [cell.GetPointId(k) for k in range(36)], creeping.sample([place[:2]])
        assert weights @ velocity[ids, :2] == pytest.approx([*exact["u"], *exact["v"]], abs=1e-8)
        assert weights @ pressure[ids] == pytest.approx(exact["p"][0], rel=1e-7, abs=1e-7)


def test_an_animation_has_a_frame_for_each_state(creeping, tmp_path):
    stored = load_checkpoint(ROOT / "tests/data/format_1")
    save_animation([stored, creeping], tmp_path / "a.gif", "v", mirror=True)
    with Image.open(tmp_path / "a.gif") as picture:
        assert picture.n_frames == 2


def test_a_failed_save_leaves_the_old_checkpoint(creeping, tmp_path, monkeypatch):
    path = tmp_path / "a.h5"
    save_checkpoint(creeping, path)
    before = path.read_bytes()
    with pytest.raises(InputError, match="exists"):
        save_checkpoint(creeping, path)
    monkeypatch.setattr(fd.CheckpointFile, "save_function", None)
    with pytest.raises(TypeError):
        save_checkpoint(creeping, path, overwrite=True)
    assert path.read_bytes() == before


def test_damaged_and_future_checkpoints_are_refused(creeping, tmp_path):
    path = tmp_path / "a.h5"
    save_checkpoint(creeping, path)
    with h5py.File(path, "a") as file:
        file.attrs["firedrake_swell"] = '{"format_version": 99}'
    with pytest.raises(InputError, match="format 99"):
        load_checkpoint(path)
    path.write_bytes(path.read_bytes()[:5000])
    with pytest.raises(InputError, match="damaged"):
        load_checkpoint(path)


@on_one_and_two_ranks
def test_format_2_opens_whole():
    stored = load_checkpoint(ROOT / "tests/data/format_2")
    assert (stored.geometry, stored.fields.directions) == ("3d", (1, 2))
    inside = stored.sample((0.4, 0.5, 0.7))
    assert inside["u"] == pytest.approx(1.125)
    assert inside["temperature"] == pytest.approx(0.75 * (1 - 0.5**4), abs=1e-4)


@on_one_and_two_ranks
def test_format_1_opens_whole():
    stored = load_checkpoint(ROOT / "tests/data/format_1")
    assert (stored.step, stored.time, len(stored.level.rates)) == (5, pytest.approx(0.05), 3)
    assert (stored.inputs["reynolds"], stored.inputs["capillary"]) == (1, np.inf)
    assert stored.sample([(-10, 0.5)])["u"] == pytest.approx(1.125)
    assert stored.flow_rate("inlet") == pytest.approx(-1)
    assert stored.surface[:, 1].max() > 1.001
