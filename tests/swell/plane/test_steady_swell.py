"""Steady swell against converged values from another code."""

import numpy as np
import pytest
from firedrake import COMM_SELF
from support import converged, on_one_and_two_ranks

from firedrake_swell import Die, ExtrudateSwell, SolverError, StickSlip, SwellWarning
from firedrake_swell.swell.plane.steady import adaptive_refinement

SPREAD = [
    ("planar", {}),
    ("planar", {"reynolds": 7}),
    ("planar", {"reynolds": 100}),
    ("planar", {"capillary": 0.1}),
    ("planar", {"slip": 0.01}),
    ("planar", {"gravity": 0.05}),
    ("round", {}),
    ("round", {"reynolds": 50}),
    ("round", {"capillary": 1}),
    ("round", {"slip": 0.1}),
]


@pytest.mark.slow
@pytest.mark.parametrize(("geometry", "flow"), SPREAD)
def test_converged_values_from_a_cold_start(geometry, flow):
    jet, swell_ratio, exit_correction = converged(geometry, **flow)
    solution = jet.solve(1e-5)
    assert solution.swell_ratio == pytest.approx(swell_ratio, abs=3e-5)
    assert np.isnan(exit_correction) or abs(solution.exit_correction - exit_correction) < 2e-4
    assert solution.error_estimate <= 1e-5
    assert solution.flow_rate("outlet") == pytest.approx(-solution.flow_rate("inlet"), abs=1e-6)


@pytest.mark.parametrize(
    ("die", "flow", "expected"),
    [
        (Die(slip=0.02), {"capillary": 0.7}, 1.09727),
        (Die(slip=0.02), {"capillary": 0.7, "reynolds": 5}, 1.07603),
        (Die("round", slip=0.05), {"capillary": 3}, 1.07265),
    ],
)
def test_slip_together_with_surface_tension(die, flow, expected):
    assert ExtrudateSwell(die, **flow).solve(1e-5).swell_ratio == pytest.approx(expected, abs=3e-5)


@pytest.mark.parametrize(("geometry", "flow"), SPREAD[::3])
def test_a_loose_tolerance_is_kept_and_the_estimate_is_honest(geometry, flow):
    jet, swell_ratio, _ = converged(geometry, **flow)
    solution = jet.solve(1e-3)
    error = abs(solution.swell_ratio - swell_ratio)
    assert error < 1e-3
    assert error < 2e-5 or solution.error_estimate > error / 3


def test_estimate_on_a_mesh_of_the_users_choosing():
    solution = ExtrudateSwell(lip_size=0.1).solve()
    assert 1 < solution.error_estimate / abs(solution.swell_ratio - 1.18667) < 5


@on_one_and_two_ranks
def test_default_run_beats_the_paper_with_fewer_unknowns(creeping):
    assert creeping.swell_ratio == pytest.approx(1.18667, abs=3e-5)
    assert creeping.dofs <= 4116
    assert creeping.warnings == []


@pytest.mark.slow
def test_degree_16_on_the_papers_mesh():
    solution = ExtrudateSwell(mesh="paper", degree=16).solve()
    assert solution.dofs == 10608
    assert solution.swell_ratio == pytest.approx(1.1891, abs=2e-3)  # the paper's Table 2


@pytest.mark.parallel(2)
def test_two_ranks_give_one_ranks_answer():
    die, flow = Die("round", slip=0.02), {"reynolds": 12, "capillary": 2}
    together = ExtrudateSwell(die, **flow).solve(1e-5)
    alone = ExtrudateSwell(die, comm=COMM_SELF, **flow).solve(1e-5)
    assert together.swell_ratio == pytest.approx(alone.swell_ratio, abs=1e-9)
    assert together.error_estimate == pytest.approx(alone.error_estimate, rel=1e-2)


@pytest.mark.parametrize(("geometry", "expected"), [("planar", 0.14327), ("round", 0.22212)])
def test_stick_slip(geometry, expected):
    solution = StickSlip(Die(geometry)).solve()
    assert solution.exit_correction == pytest.approx(expected, abs=1e-4)
    assert solution.swell_ratio == 1


@pytest.mark.slow
@pytest.mark.parametrize(("geometry", "limit"), [("planar", 5 / 6), ("round", np.sqrt(3) / 2)])
def test_a_fast_long_jet_keeps_its_momentum(geometry, limit):
    solution = ExtrudateSwell(Die(geometry, jet_length=800), reynolds=1000).solve(1e-3)
    assert solution.swell_ratio == pytest.approx(limit, rel=0.01)


def test_a_truncated_jet_is_flagged_with_a_length_that_suffices():
    with pytest.warns(SwellWarning, match="truncated jet") as caught:
        short = ExtrudateSwell(reynolds=60).solve()
    length = float(str(caught[0].message).split()[-1].rstrip("."))
    suggested = ExtrudateSwell(Die(jet_length=length), reynolds=60).solve()
    endless = ExtrudateSwell(Die(jet_length=3 * length), reynolds=60).solve()
    assert abs(short.swell_ratio - endless.swell_ratio) > 1e-3
    assert suggested.swell_ratio == pytest.approx(endless.swell_ratio, abs=2e-4)
    assert suggested.warnings == []


@on_one_and_two_ranks
def test_a_tolerance_out_of_reach_is_an_error_that_keeps_the_best_solution(monkeypatch):
    monkeypatch.setattr(adaptive_refinement, "MOST_ADAPTED_UNKNOWNS", 3000)
    with pytest.raises(SolverError, match="cannot be met") as caught:
        ExtrudateSwell(degree=5).solve(1e-7)
    assert caught.value.last_solution.error_estimate > 1e-7


def test_an_exit_correction_that_falls_short_draws_a_warning(monkeypatch):
    monkeypatch.setattr(adaptive_refinement, "MOST_ADAPTED_UNKNOWNS", 1000)
    monkeypatch.setattr(adaptive_refinement, "EXIT_CORRECTION_ALLOWANCE", 0.1)
    with pytest.warns(SwellWarning, match="before the exit correction was within 1e-05"):
        assert ExtrudateSwell().solve().error_estimate < 1e-4


@pytest.mark.parametrize(
    "shape", [{"contraction": 4}, {"contraction": 3, "taper_length": 5, "reservoir_length": 6}]
)
def test_a_long_land_forgets_the_contraction(shape):
    solution = ExtrudateSwell(Die("round", length=6, **shape)).solve(1e-3)
    assert solution.swell_ratio == pytest.approx(1.12674, abs=1e-3)
    assert solution.flow_rate("outlet") == pytest.approx(np.pi, abs=1e-6)
    # The entry adds to the loss; a sharp orifice would add Sampson's 3 pi/16 = 0.59.
    assert 0 < solution.exit_correction - 0.22705 < 3 * np.pi / 16


@on_one_and_two_ranks
def test_a_sweep_marks_a_failure_and_keeps_the_rest(shared_path):
    jet = ExtrudateSwell(outflow="plug")
    sweep = jet.sweep(gravity=[0, -5, 0.05], tolerance=1e-3)  # no jet climbs against -5
    assert [point.converged for point in sweep] == [True, False, True]
    assert sweep.column("swell_ratio") == pytest.approx(
        [1.18667, np.nan, 0.72414], abs=1e-3, nan_ok=True
    )
    assert "stalled at St = " in str(sweep[1].error)
    assert -5 < sweep[1].error.last_solution.inputs["gravity"] < 0
    assert jet.parameters["gravity"] == 0
    sweep.save(shared_path)
    rows = (shared_path / "sweep.csv").read_text().splitlines()
    assert [",false," in row for row in rows[1:]] == [False, True, False]
    assert (shared_path / "sweep.png").stat().st_size > 1000


@pytest.mark.slow
def test_a_sweep_does_not_pile_up_refinements():
    values = [0, 9, 20, 60, 100]
    sweep = ExtrudateSwell(outflow="open").sweep(reynolds=values, tolerance=1e-5)
    expected = [converged("planar", reynolds=reynolds)[1] for reynolds in values]
    assert sweep.column("swell_ratio") == pytest.approx(expected, abs=3e-5)
    assert sweep[-1].solution.dofs <= converged("planar", reynolds=100)[0].solve(1e-5).dofs


def test_a_sweep_reuses_its_solver_and_can_change_the_shape():
    jet = ExtrudateSwell(lip_size=1e-3)
    solvers = set()
    sweep = jet.sweep(slip=[0, 0.1, 1], callback=lambda _: solvers.add(jet.steady_solver.handle))
    assert len(solvers) == 1
    assert sweep.column("swell_ratio") == pytest.approx([1.18667, 1.10370, 1.02523], abs=1e-4)
    swells = jet.sweep(geometry=["round", "planar"]).column("swell_ratio")
    assert swells == pytest.approx([1.12674, 1.18667], abs=1e-4)
