"""`ExtrudateSwell` chooses its parts by the kind of die, and words its messages in given units."""

import pytest

from firedrake_swell import Die, ExtrudateSwell, InputError, SolverError, SwellWarning


def test_the_parts_follow_a_change_from_one_kind_of_die_to_the_other():
    jet = ExtrudateSwell(Die("round"))
    jet.update(geometry="profile", section="square")
    for ask in (jet.evolve, lambda: jet.flow_solver, lambda: jet.solve(stability=True)):
        with pytest.raises(InputError, match="profile"):
            ask()
    jet.update(geometry="planar", section=None, jet_length=10)
    assert jet.solve().swell_ratio == pytest.approx(1.18667, abs=1e-4)


def test_a_refused_change_leaves_the_jet_as_it_was():
    jet = ExtrudateSwell(mesh="paper", degree=5, outflow="plug")
    before = jet.parameters
    with pytest.raises(InputError, match="profile has a mesh of its own"):
        jet.update(section="square")
    assert jet.parameters == before and jet.solve().swell_ratio == pytest.approx(1.19, abs=0.01)


def test_a_warning_points_at_the_users_line_and_is_in_their_units():
    jet = ExtrudateSwell(Die(jet_length=2))
    jet.report_in(length=(0.2, "mm"), time=(0.01, "s"))
    with pytest.warns(SwellWarning, match=r"x = 0\.4 mm.*jet length of [\d.]+ mm") as caught:
        jet.solve()
    assert caught[0].filename == __file__


def test_a_time_step_that_is_too_large_is_told_in_seconds():
    jet = ExtrudateSwell(mesh="paper", degree=8)
    jet.report_in(length=(0.2, "mm"), time=(0.01, "s"))
    with pytest.raises(SolverError, match=r"dt = 0\.02 s is too large.*Try dt = \S+ s,"):
        next(jet.evolve(dt=2))
