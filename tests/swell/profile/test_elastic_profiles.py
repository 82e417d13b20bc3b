"""Elastic liquids in a profile die. benchmarks/melt_profiles.py has real melts."""

import numpy as np
import pytest
from support import on_one_and_two_ranks

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    Giesekus,
    Mode,
    PhanThienTanner,
    Section,
    SolverError,
)
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.profile.elastic.newton import ElasticNewton
from firedrake_swell.swell.profile.flow.spectrum import Reduction

pytestmark = pytest.mark.slow

SHORT = {"length": 2, "jet_length": 4}
MELT = Giesekus(modes=[Mode(0.1, 0.4), Mode(0.002, 0.1), Mode(2, 0.5)], mobility=0.3)


def circle_and_round(fluid, slip=0, **flow):
    die = SHORT | {"slip": slip}
    found = ExtrudateSwell(Die(section="circle", **die), fluid, **flow).solve(0.05)
    return found, ExtrudateSwell(Die("round", **die), fluid, **flow).solve()


@on_one_and_two_ranks
def test_a_melt_through_a_circle_is_the_round_jet():
    found, plain = circle_and_round(MELT)
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, rel=0.015)
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, abs=found.error_estimate)
    assert found.viscous_modes == 1
    assert found.pressure_drop == pytest.approx(plain.pressure_drop, rel=0.02)
    inlet, expected = found.sample([(-1.9, -0.36, 0.48)]), plain.sample([(-1.9, 0.6)])
    stresses = [inlet[name][0] for name in ("tau_xx", "tau_xy", "tau_xz")]
    wanted = expected["tau_xx"][0], -0.6 * expected["tau_xy"][0], 0.8 * expected["tau_xy"][0]
    assert stresses == pytest.approx(wanted, rel=0.02)


def test_so_is_a_strongly_elastic_one_within_its_estimate():
    modes = [Mode(0.3, 0.02), Mode(5, 0.18), Mode(80, 0.8)]
    found, plain = circle_and_round(Giesekus(modes=modes, mobility=0.25))
    assert found.recoverable_shear > 4
    assert found.error_estimate < 0.02 * found.swell_ratio
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, abs=found.error_estimate)
    assert found.width_swell == pytest.approx(found.swell_ratio, rel=5e-3)


def test_so_it_is_with_slip_and_a_take_up():
    found, plain = circle_and_round(MELT, slip=0.1, draw_ratio=1.5)
    assert found.max_swell == pytest.approx(plain.max_swell, rel=0.01)
    assert found.take_up_stress == pytest.approx(plain.take_up_stress, rel=0.03)


def test_the_estimate_covers_the_diffusion_in_a_liquid_that_hardens():
    found = ExtrudateSwell(Die(section="circle"), Giesekus(1.1, 0.1, 0.05)).solve()
    assert abs(found.swell_ratio - 1.48477) < min(found.error_estimate, 0.015)  # TFEM's
    assert not any("without limit" in own for own in found.warnings)


@on_one_and_two_ranks
def test_the_diffusions_effect_is_that_of_a_second_solve(monkeypatch):
    linear, moves = ElasticNewton.with_more_diffusion, []

    def both(self, case, now):
        now = self.solve(case, now, 1e-6, 9)
        found = linear(self, case, now)
        self._polymer.diffusion *= 1.05
        moves.append((found.rim, self.solve(case, now, 1e-6, 9).shape.rim, now.shape.rim))
        return found

    monkeypatch.setattr(ElasticNewton, "with_more_diffusion", both)
    jet = ExtrudateSwell(
        Die(section="circle", **SHORT), Giesekus(0.4, 0.3, 0), lip_size=0.1
    ).solve()
    doubled, solved, rim = moves[-1]
    assert np.abs(solved - rim).max() > 2e-5
    assert doubled - rim == pytest.approx(
        (solved - rim) / 0.05, abs=0.1 * np.abs(doubled - rim).max()
    )
    assert any("stretches without limit" in own for own in jet.warnings)


def test_an_exponential_relaxation_does_not_stop_the_continuation():
    found, plain = circle_and_round(PhanThienTanner(4, extensibility=0.1, exponential=True))
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, abs=found.error_estimate)
    assert found.error_estimate < 0.05


@on_one_and_two_ranks
def test_a_jet_whose_fine_lip_fails_is_found_with_an_inset_row(monkeypatch):
    solve = ElasticNewton.solve

    def limited(self, case, now, *rest):
        if np.diff(now.shape.prism.planes).min() < 0.01:
            raise SolverError("It is made to fail")
        return solve(self, case, now, *rest)

    monkeypatch.setattr(ElasticNewton, "solve", limited)
    found = ExtrudateSwell(Die(section="circle"), Giesekus(0.5, 0.5, 0.1)).solve()
    assert abs(found.swell_ratio - 1.20480) < found.error_estimate < 0.02  # TFEM's


@pytest.mark.parametrize(("geometry", "half_gap"), [("round", 0.5), ("planar", 1)])
def test_lumping_fast_modes_changes_a_plane_jet_by_less_than_is_counted(geometry, half_gap):
    die = Die(geometry, **SHORT)
    melt = Giesekus(modes=[Mode(0.015 * half_gap, 0.02), Mode(1, 0.98)], mobility=0.3)
    reduction = Reduction.of(Case(die, melt), half_gap)
    whole, lumped = (
        ExtrudateSwell(die, own, degree=3, lip_size=0.02).solve(estimate=False).swell_ratio
        for own in (melt, reduction.applied_to(melt))
    )
    assert reduction.kept == [1] and 0 < abs(whole - lumped) < reduction.error


def test_a_given_pressure_drives_the_round_dies_flow():
    found, plain = circle_and_round(Giesekus(0.3), pressure_drop=12)
    assert found.mean_speed == pytest.approx(plain.mean_speed, rel=0.01)
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, rel=0.01)


def test_a_barely_elastic_jet_bends_as_a_newtonian_one_does():
    wedge = Die(section=Section([(0, -1), (3, -0.4), (3, 0.4), (0, 1)]), **SHORT)
    found = ExtrudateSwell(wedge, Giesekus(0.01)).solve(0.04)
    plain = ExtrudateSwell(wedge).solve(0.01)
    assert found.bend == pytest.approx(plain.bend, rel=0.1) and plain.bend > 1
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, abs=0.01)


@on_one_and_two_ranks
def test_a_run_goes_on_from_a_coarser_result_and_calls_the_monitors():
    jet, norms = ExtrudateSwell(Die(section="circle", **SHORT), Giesekus(0.3), lip_size=0.1), []
    jet.steady_solver.setMonitor(lambda _, count, norm: norms.append(norm))
    first = jet.solve()
    assert min(norms) < 1e-2 * max(norms)
    assert jet.solve(initial=first).swell_ratio == first.swell_ratio
    assert np.isfinite(first.profile.state.arrays["field_memory"]).all()


def test_a_stalled_continuation_keeps_what_it_reached(monkeypatch):
    solve = ElasticNewton.solve

    def limited(self, case, *rest):
        if case.fluid.weissenberg > 0.2:
            raise SolverError("It is made to fail")
        return solve(self, case, *rest)

    monkeypatch.setattr(ElasticNewton, "solve", limited)
    with pytest.raises(SolverError, match=r"stalled at Wi = 0\.[12].*made to fail") as caught:
        ExtrudateSwell(Die(section="circle", **SHORT), Giesekus(1)).solve()
    kept = caught.value.last_solution
    assert 0.1 < kept.inputs["weissenberg"] <= 0.2
    assert kept.swell_ratio == pytest.approx(1.13, abs=kept.error_estimate)
