"""Bingham and Herschel-Bulkley fluids."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, floats, on_one_and_two_ranks

from firedrake_swell import (
    Bingham,
    Die,
    ExtrudateSwell,
    HerschelBulkley,
    InputError,
    load_case,
    load_results,
    plot_field,
)
from firedrake_swell.physics.developed import DevelopedFlow

PASTE = ROOT / "demos/cases/paste.toml"


@given(floats(0.01, 100), floats(0.2, 1.5), st.sampled_from(["planar", "round"]))
def test_developed_flow_is_that_of_the_ideal_fluid(bingham, index, geometry):
    stress = DevelopedFlow(HerschelBulkley(bingham, index, 1e-6), geometry).wall_stress
    plug, m = bingham / stress, 1 / index
    terms = [(1 - plug) / (m + 2), plug / (m + 1)]
    if geometry == "round":
        terms = [(1 - plug) ** 2 / (m + 3), 2 * plug * (1 - plug) / (m + 2), plug**2 / (m + 1)]
    assert (stress - bingham) ** m * (1 - plug) * sum(terms) == pytest.approx(1, rel=1e-5)


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_reference_of_the_separate_code_and_the_regularisations_effect():
    jet = ExtrudateSwell(fluid=Bingham(0.5, regularisation=0.01))
    blunt, sharp = (point.solution for point in jet.sweep(regularisation=[0.01, 0.001]))
    assert blunt.swell_ratio == pytest.approx(1.075, abs=1e-3)
    # The pressure at any one point of the inlet drifts, as the plug stiffens.
    assert blunt.exit_correction == pytest.approx(sharp.exit_correction, abs=2e-3)
    assert max(blunt.error_estimate, sharp.error_estimate) <= 1e-4
    assert blunt.regularisation_effect == pytest.approx(
        sharp.swell_ratio - blunt.swell_ratio, rel=0.1
    )


def test_no_yield_stress_is_newtonian():
    assert ExtrudateSwell(fluid=Bingham(0)).solve().swell_ratio == pytest.approx(1.18667, abs=1e-4)


@pytest.mark.slow
def test_a_stiff_paste_converges_cold_and_meets_a_tight_tolerance():
    solution = ExtrudateSwell(Die("round"), Bingham(100)).solve(1e-4)
    assert solution.error_estimate < 1e-4
    # The plug is nearly rigid, so the jet leaves at about its speed.
    assert solution.swell_ratio**-2 == pytest.approx(solution.sample((-5, 0))["u"][0], rel=0.1)


@pytest.mark.slow
def test_the_paste(tmp_path):
    load_case(PASTE).solve(tmp_path)
    result = load_results(tmp_path)
    assert result.physical["wall_shear_stress"].to("Pa") == pytest.approx(1403.1, rel=5e-3)
    upstream, downstream = result.sample([(-4, 0.25), (-3, 0.25)], in_units=True)["p"]
    assert (upstream - downstream) * 0.3 / 2 == pytest.approx(1.4031, rel=5e-3)  # in kPa
    plug = 400 / 1403.1
    ratios = result.sample([(-10, 0.9 * plug), (-10, 1.1 * plug), (-10, 1), (8, 0.5)])[
        "yield_ratio"
    ]
    assert ratios[:3] == pytest.approx([0.9, 1.1, 1 / plug], rel=0.03)
    assert ratios[3] < 0.01
    assert abs(result.regularisation_effect) < 1e-3
    axes = plot_field(result, mirror=True)
    (region, _) = (drawn for drawn in axes.collections if getattr(drawn, "hatches", [None])[0])
    inside = region.get_paths()[0].contains_points([(-3.01, 0.04), (2, 0.2), (-3.01, 0.2)])
    assert np.array_equal(inside, [True, True, False])


@pytest.mark.slow
def test_a_pressure_must_overcome_the_yield_stress():
    with pytest.raises(InputError, match="yield stress.* more than 1.6 times"):
        load_case(PASTE, pressure_drop="10 kPa").solve()
    rate = load_case(PASTE, pressure_drop="56.6 kPa").solve().physical["mean_speed"]
    assert rate.to("mm/s") == pytest.approx(10, rel=0.02)  # 40 wall stresses, and the exit's loss


@pytest.mark.slow
def test_creep_is_not_passed_off_as_flow():
    solution = ExtrudateSwell(fluid=Bingham(1, regularisation=1)).solve(1e-3)
    assert any("only because of the regularisation" in warning for warning in solution.warnings)
    barely = ExtrudateSwell(fluid=Bingham(1, 0.01), pressure_drop=11).solve(1e-2)
    assert any("flow rate depends on the regularisation" in text for text in barely.warnings)
