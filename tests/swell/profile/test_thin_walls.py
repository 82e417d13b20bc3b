"""Thin walls: their swell, the coupled iteration, the choice of meshes, and runs that stop."""

import json
import logging

import pytest
from support import call, on_one_and_two_ranks, run

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    InputError,
    Section,
    SolverError,
    load_checkpoint,
    plot_profile,
)
from firedrake_swell.swell.profile import planning, steady
from firedrake_swell.swell.profile.mesh_sequence import MeshSequence

pytestmark = pytest.mark.slow
CIRCLE = Section.read("circle").rings[0]
CHANNEL = Section([(-9, 0), (9, 0), (9, 12), (8, 12), (8, 1), (-8, 1), (-8, 12), (-9, 12)])
SQUARE = "run", "--section", "square", "--tolerance", 1e-2, "--json"


def rounds(caplog):
    return sum("iteration" in record.getMessage() for record in caplog.records)


@on_one_and_two_ranks
def test_a_drawn_thin_tube_is_the_annular_jet():
    shape = {"length": 1, "jet_length": 2}
    tube = Die(section=Section(CIRCLE, [0.9 * CIRCLE]), **shape)
    found = ExtrudateSwell(tube, draw_ratio=2).solve(1e-2)
    plain = ExtrudateSwell(Die("annular", inner_radius=0.9, **shape), draw_ratio=2).solve()
    (wall,) = found.walls
    assert wall["estimate"] <= found.error_estimate < 1e-2
    assert wall["thickness"] == pytest.approx(0.1, rel=1e-3)
    assert wall["swell"] == pytest.approx(plain.thickness_swell, abs=wall["estimate"])
    assert found.width_swell == pytest.approx(plain.swell_ratio, abs=found.error_estimate)


def test_thin_walls_under_a_haul_off_take_few_rounds(caplog):
    """With flow and shape in turn, this takes over twenty."""
    jet = ExtrudateSwell(Die(section=CHANNEL, length=2, jet_length=4), draw_ratio=1.2)
    with caplog.at_level(logging.DEBUG, "firedrake_swell"):
        found = jet.solve(0.06)
    assert rounds(caplog) <= 9
    assert found.area_swell == pytest.approx(1 / 1.2, abs=found.error_estimate / 2)
    assert [wall["thickness"] for wall in found.walls] == pytest.approx([1, 1, 1])
    assert len(plot_profile(found).texts) == 3


def test_the_mesh_follows_the_tolerance():
    jet = ExtrudateSwell(Die(section="square", length=3, jet_length=5))
    found = [jet.solve(tolerance) for tolerance in (5e-2, 1e-2, 2e-3)]
    assert 2 * found[0].dofs < found[1].dofs < found[2].dofs / 1.3
    for own in found:
        assert own.width_swell == pytest.approx(1.1801, abs=own.error_estimate)


def test_without_a_tolerance_a_large_section_gets_a_looser_one_and_says_so(monkeypatch):
    monkeypatch.setattr(planning, "FEW_MINUTES", 10_000)
    with pytest.warns(match="The tolerance is 0.05, since 0.002 would take"):
        found = ExtrudateSwell(Die(section=CHANNEL, length=1, jet_length=1), draw_ratio=1.2).solve()
    assert found.inputs["tolerance"] == 0.05


@on_one_and_two_ranks
def test_a_failure_on_the_second_mesh_keeps_the_first(monkeypatch):
    def fail(*_):
        raise SolverError("It went wrong.")

    monkeypatch.setattr(MeshSequence, "refined", fail)
    with pytest.raises(SolverError, match="coarser mesh is kept.*went wrong") as failure:
        ExtrudateSwell(Die(section="square", length=3, jet_length=5)).solve()
    kept = failure.value.last_solution
    assert 2e-3 < abs(kept.width_swell - 1.1801) < kept.error_estimate


def test_a_stopped_run_keeps_its_last_mesh_and_goes_on_from_it(tmp_path, capsys, monkeypatch):
    def stop(*_):
        raise KeyboardInterrupt

    _, (whole,), _ = call(capsys, *SQUARE)
    monkeypatch.setattr(steady, "WORTH_KEEPING", 0)
    with monkeypatch.context() as patch:
        patch.setattr(MeshSequence, "refined", stop)
        status, _, err = call(capsys, *SQUARE, "--output", tmp_path)
    assert status == 130 and "--resume goes on from it" in err
    summary, kept = json.loads((tmp_path / "summary.json").read_text()), load_checkpoint(tmp_path)
    assert not summary["converged"] and kept.error_estimate > 1e-2
    assert kept.width_swell == pytest.approx(whole["width_swell"], abs=kept.error_estimate)

    status, _, err = call(capsys, *SQUARE, "--output", tmp_path, "--resume", "--reynolds", 1)
    assert status == 2 and "--reynolds is 1" in err
    monkeypatch.setattr(MeshSequence, "first", stop)
    status, (resumed,), _ = call(capsys, "run", "--json", "--output", tmp_path, "--resume")
    names = "width_swell", "error_estimate", "dofs"
    assert status == 0 and json.loads((tmp_path / "summary.json").read_text())["converged"]
    assert [resumed[n] for n in names] == pytest.approx([whole[n] for n in names], abs=1e-6)
    for field in ("viscosity", "wall_stress"):
        assert call(capsys, "plot", tmp_path, "--field", field)[0] == 0


def test_a_run_goes_on_to_a_tighter_tolerance_on_two_ranks(tmp_path, capsys):
    _, (whole,), _ = call(capsys, *SQUARE)
    assert call(capsys, *SQUARE, "--tolerance", 0.05, "--output", tmp_path)[0] == 0
    status, out, err = run(*SQUARE, "--resume", "--output", tmp_path, ranks=2)
    assert status == 0 and err.count("finding the jet") == 1
    assert json.loads(out)["width_swell"] == pytest.approx(whole["width_swell"], abs=1e-4)
    assert load_checkpoint(tmp_path).dofs == whole["dofs"]


def test_only_the_same_case_goes_on_from_a_solution():
    found = ExtrudateSwell(Die(section="square")).solve(0.05)
    with pytest.raises(InputError, match="reynolds is 1"):
        ExtrudateSwell(Die(section="square"), reynolds=1).solve(initial=found)
    with pytest.raises(InputError, match="not that of this section"):
        ExtrudateSwell(Die(section="circle")).solve(initial=found)
    with pytest.raises(InputError, match="Only a profile"):
        ExtrudateSwell().solve(initial=found)


def test_the_wall_stress_is_plotted_at_its_exact_size():
    found = ExtrudateSwell(Die(section="circle", length=3)).solve(1e-2)
    (lines,) = plot_profile(found, "wall_stress").collections
    assert list(lines.get_array()) == pytest.approx([4] * len(lines.get_array()), rel=0.02)
