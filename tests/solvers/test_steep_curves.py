"""Fluids whose viscosity falls through many decades."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support import BOTTOM, LEFT, RIGHT, TOP, floats, last, nodal, on_one_and_two_ranks, rectangle

from firedrake_swell import (
    Carreau,
    CarreauYasuda,
    Cross,
    DevelopedInflow,
    Die,
    ExtrudateSwell,
    FreeSurfaceProblem,
    Outflow,
    PowerLaw,
    Slip,
    Symmetry,
)


def solved(geometry, fluid, **flow):
    """The solution, and the number of Jacobians that its last mesh took."""
    jet = ExtrudateSwell(Die(geometry), fluid, **flow)
    return jet.solve(), jet._solvers.steady.start.problem._steady.system.factorisations


@pytest.mark.slow
@settings(max_examples=8)
@given(st.sampled_from(["planar", "round"]), floats(0, 7), floats(0.2, 0.9))
def test_a_steep_curve_converges_cold_in_few_steps(geometry, decades, n):
    solution, jacobians = solved(geometry, Carreau(10**decades, n), lip_size=1e-3)
    assert jacobians <= 25
    assert 0.98 < solution.swell_ratio < 1.18667
    assert solution.flow_rate("outlet") == pytest.approx(-solution.flow_rate("inlet"), rel=1e-4)


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize("geometry", ["planar", "round"])
def test_far_above_its_plateau_a_fluid_is_a_power_law(geometry):
    # Carreau's law is then Cu^(n - 1) times the power law with the regularisation 1/Cu.
    n, number = 0.3, 1e6
    steep, twin = (solved(geometry, f)[0] for f in (Carreau(number, n), PowerLaw(n, 1 / number)))
    assert steep.swell_ratio == pytest.approx(twin.swell_ratio, abs=1e-7)
    assert steep.pressure_drop == pytest.approx(number ** (n - 1) * twin.pressure_drop, rel=1e-6)
    wall_rate = 1 / n + (3 if geometry == "round" else 2)
    assert twin.wall_shear_stress == pytest.approx(wall_rate**n, rel=1e-5)
    assert twin.warnings == []


def test_a_steep_cross_fluid_swells_like_its_power_law():
    cross, twin = (solved("round", f)[0] for f in (Cross(2e4, 0.3), PowerLaw(0.3, 1e-5)))
    assert cross.swell_ratio == pytest.approx(twin.swell_ratio, abs=5e-4)
    assert cross.exit_correction == pytest.approx(twin.exit_correction, abs=3e-3)


@pytest.mark.slow
def test_a_surface_that_cannot_be_freed_at_once_is_reached_by_continuation():
    fluid = CarreauYasuda(14.6, 0.2, 0, 1.81)
    jet = ExtrudateSwell(fluid=CarreauYasuda(14.6, 0.4, 0, 1.81))
    by_hand = jet.sweep(power_index=[0.4, 0.3, 0.25, 0.2])[-1].solution
    assert solved("planar", fluid)[0].swell_ratio == pytest.approx(by_hand.swell_ratio, abs=1e-4)


@pytest.mark.slow
def test_the_steepest_curve_meets_a_tight_tolerance_and_the_default_estimate_is_honest():
    usual, tight = (ExtrudateSwell(fluid=Carreau(1e7, 0.2)).solve(t) for t in (None, 1e-5))
    assert tight.error_estimate <= 1e-5
    assert abs(usual.swell_ratio - tight.swell_ratio) < usual.error_estimate


def test_inertia_counts_by_the_viscosity_that_the_flow_has():
    n, number = 0.4, 1e5
    steep = solved("round", Carreau(number, n), reynolds=3 * number ** (n - 1))[0]
    twin = solved("round", PowerLaw(n, 1 / number), reynolds=3)[0]
    assert steep.swell_ratio == pytest.approx(twin.swell_ratio, abs=1e-6)


@on_one_and_two_ranks
def test_a_steep_curve_started_from_rest_becomes_developed():
    boundaries = {LEFT: DevelopedInflow(), RIGHT: Outflow("plug"), BOTTOM: Symmetry(), TOP: Slip(0)}
    mesh = rectangle([0, 1, 2], [0, 0.3, 0.6, 0.85, 1])
    problem = FreeSurfaceProblem(mesh, boundaries, PowerLaw(0.25), degree=3, density=0.1)
    _, y, fields = nodal(last(problem.evolve(0.05, 0.5)))
    assert fields["u"] == pytest.approx(1.2 * (1 - y**5), abs=2e-3)
