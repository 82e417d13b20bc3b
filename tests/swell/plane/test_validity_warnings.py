"""Steady jets that one would not see."""

import pytest

from firedrake_swell import Die, ExtrudateSwell, SwellWarning


@pytest.mark.slow
@pytest.mark.parametrize(
    ("die", "flow", "message"),
    [
        (Die("round"), {"reynolds": 0.025, "capillary": 0.5}, "would drip.*0.0125"),
        (Die("round"), {"capillary": 1}, "would drip"),
        (Die("round", jet_length=400), {"reynolds": 10, "capillary": 0.3}, "break into drops"),
        (Die(), {"gravity": -0.002}, "against the flow"),
        (Die("round", jet_length=800), {"reynolds": 1500}, "turbulent"),
    ],
)
def test_a_jet_that_would_not_be_seen_draws_a_warning(die, flow, message):
    with pytest.warns(SwellWarning, match=message):
        ExtrudateSwell(die, **flow).solve(1e-3)


@pytest.mark.parametrize(
    ("geometry", "flow"),
    [
        ("planar", {"reynolds": 0.025, "capillary": 0.5}),  # a sheet is stable
        ("round", {"reynolds": 5, "capillary": 2}),
        ("round", {"reynolds": 3e-5, "capillary": 400}),  # a melt, whose filament is very long
    ],
)
def test_a_jet_that_would_be_seen_draws_none(geometry, flow):
    assert ExtrudateSwell(Die(geometry), **flow).solve(1e-3).warnings == []
