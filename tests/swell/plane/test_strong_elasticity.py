"""Spines that fan about the lip, the square-root form, and what is said of a slow melt."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import trapezoid
from scipy.linalg import expm
from support import call, floats, on_one_and_two_ranks, warns_on_rank_0

from firedrake_swell import (
    Die,
    ExtendedPomPom,
    ExtrudateSwell,
    FeneP,
    Giesekus,
    Mode,
    PhanThienTanner,
    SolverError,
    load_checkpoint,
    save_checkpoint,
)
from firedrake_swell.die.boundaries import MANDREL, WALL
from firedrake_swell.die.graded import graded_mesh
from firedrake_swell.meshing.basis import cross
from firedrake_swell.physics import square_root_conformation as roots
from firedrake_swell.physics.log_conformation import Relaxation
from firedrake_swell.physics.spines import Spines
from firedrake_swell.solvers.steady import SteadySolver
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.plane.meshes.discretisation import lip_size_of
from firedrake_swell.swell.plane.validity import validity_warnings

COARSE = {"degree": 3, "lip_size": 0.1}
MELT = Giesekus(modes=[Mode(0.05, 0.4), Mode(1.5, 0.6, mobility=0.3)])


@pytest.fixture(scope="module")
def jet():
    return ExtrudateSwell(Die("round", jet_length=10), MELT, **COARSE)


@pytest.fixture(scope="module")
def steady(jet):
    return jet.solve()


@given(floats(-170, 170), floats(-3, 3), st.sampled_from([0.4, 1.0]))
def test_near_a_lip_a_spine_turns_a_node_by_any_angle(degrees, start, lip):
    at = 1e-5 * np.exp(1j * np.array([start]))
    along = 2e-5 * np.tan(np.radians(degrees) / 2)
    x, y = Spines(1, 0.4, 0.3).displacement((at.real, lip + at.imag), along)
    assert (at + x + 1j * y) / at == pytest.approx(np.exp(1j * np.radians(degrees)), abs=1e-6)


def test_beyond_their_reach_spines_are_upright():
    x, y = Spines(1, -1, 1).displacement(np.array([[1.0, 5, 0], [1.0, 0.5, 0]]), 0.7)
    assert x.tolist() == [0] * 3 and y.tolist() == [0.7] * 3


@given(st.lists(floats(-2, 2), min_size=4, max_size=4), floats(0.01, 3))
def test_the_square_root_and_the_logarithm_give_one_conformation(logarithm, wi):
    xx, xy, yy, hoop = logarithm
    root = roots.from_logarithm(np.array(logarithm), wi)
    exact = (expm(wi * np.array([[xx, xy, 0], [xy, yy, 0], [0, 0, hoop]])) - np.eye(3)) / wi
    expected = exact[[0, 0, 1, 2], [0, 1, 1, 2]]
    assert roots.stretch(root, wi) == pytest.approx(expected, rel=1e-7, abs=1e-7)
    assert roots.to_logarithm(root, wi) == pytest.approx(logarithm, abs=1e-6)


def tensor(xx, xy, yy, hoop):
    return np.array([[xx, xy, 0], [xy, yy, 0], [0, 0, hoop]])


@given(*[st.lists(floats(-3, 3), min_size=n, max_size=n) for n in (4, 5, 4)], floats(0.01, 3))
def test_any_square_root_is_positive_and_obeys_the_conformations_equation(root, rates, law, wi):
    root, unit, (a, b, of_trace, of_squares) = np.array(root), np.eye(3), law
    gradient = np.array([[*rates[:2], 0], [*rates[2:4], 0], [0, 0, rates[4]]])
    extra = wi * tensor(*roots.stretch(root, wi))
    assert np.linalg.eigvalsh(unit + extra).min() > 0
    isotropic = of_trace * extra.trace() + of_squares * (extra @ extra).trace()
    relaxation = a * extra + b * extra @ extra + isotropic * unit
    expected = gradient @ (unit + extra) + (unit + extra) @ gradient.T - relaxation / wi
    rate = np.array(roots.source(root, gradient, wi, Relaxation(*law)))
    by_complex_step = tensor(*roots.stretch(root + 1e-30j * rate, wi)).imag / 1e-30
    assert by_complex_step == pytest.approx(expected, rel=1e-6, abs=1e-6)


@pytest.mark.parametrize("die", [Die("round", contraction=4), Die("annular", inner_radius=0.6)])
def test_the_cells_for_an_eddy_fill_the_same_die_and_are_short_along_the_land(die):
    plain, cut = (graded_mesh(die, 1e-3, None, 0.35, 2, 0.04 * die.half_gap, n) for n in (0, 6))
    areas = [
        cross(m.points[m.cells], m.points[np.roll(m.cells, -1, 1)]).sum(1) for m in (plain, cut)
    ]
    assert areas[1].min() > 0 and areas[1].sum() == pytest.approx(areas[0].sum())
    assert lip_size_of(cut) == pytest.approx(lip_size_of(plain))
    walls = [edge for edge, label in cut.boundary.items() if label in (WALL, MANDREL)]
    x = cut.points[np.array(walls), 0] / die.half_gap
    assert np.ptp(x[x.max(axis=1) > -6], axis=1).max() < 1.31


@pytest.mark.parametrize(
    "fluid", [Giesekus(2), PhanThienTanner(2), FeneP(2), ExtendedPomPom(2, mobility=0.1)]
)
def test_steady_shear_is_at_rest_in_the_square_root_form(fluid):
    (root,) = fluid.with_values(square_root=True).simple_shear(np.array([3.0])).memory
    stretch, gradient = roots.stretch(root, 2), np.array([[0, 3.0, 0], [0, 0, 0], [0, 0, 0]])
    relaxation = fluid.relaxation(float(2 * stretch.trace), float(4 * stretch.squares))
    source = roots.source(root.tolist(), gradient.astype(object), 2, relaxation)
    assert list(map(float, source)) == pytest.approx([0] * 4, abs=1e-7)


@on_one_and_two_ranks
def test_the_cells_blocks_are_the_jacobian_that_firedrake_assembles(jet, steady):
    system = jet._solvers.steady.start.problem._steady.system
    with system.linearised() as ksp:
        blocks, matrix = ksp.getOperators()[0], system.equations.assemble()
        given, ours, theirs = (matrix.createVecLeft() for _ in range(3))
        given.setRandom()
        for product in ("mult", "multTranspose"):
            getattr(blocks, product)(given, ours)
            getattr(matrix, product)(given, theirs)
            assert (ours - theirs).norm() < 1e-6 * theirs.norm()


@on_one_and_two_ranks
def test_a_fanned_jet_is_stored_with_its_shape_and_its_log_conformation(steady, shared_path):
    save_checkpoint(steady, shared_path / "jet.h5")
    stored = load_checkpoint(shared_path / "jet.h5")
    assert stored.surface == pytest.approx(steady.surface, abs=1e-12)
    far = stored.nodes.on_cells(stored.nodes.points).mean(axis=(1, 2))[:, 0] < -5
    largest = stored.fields.memory[far][..., 4].max()
    wall = MELT.simple_shear(np.array([steady.wall_shear_rate])).memory[0, 4]
    assert largest == pytest.approx(wall, rel=0.03)


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_papers_method_takes_over_a_fanned_jet_in_its_shape():
    jet = ExtrudateSwell(Die("round"), Giesekus(1, 0.3))
    steady = jet.solve()
    x, height = next(jet.evolve(1e-6, initial=steady)).surface.T
    assert height == pytest.approx(np.interp(x, *steady.outline("surface", 60).T), abs=1e-4)


def test_the_estimate_does_not_depend_on_the_way_to_the_solution():
    cold, warm = (ExtrudateSwell(Die("round"), Giesekus(wi, 0.3), **COARSE) for wi in (0.5, 0.45))
    warm.solve()
    warm.update(weissenberg=0.5)
    assert warm.solve().error_estimate == pytest.approx(cold.solve().error_estimate, rel=1e-4)


@pytest.mark.slow
def test_an_exponential_law_comes_down_from_its_overshoots_before_the_next_step():
    modes, die = [Mode(2, 0.6), Mode(200, 0.4)], Die("round", jet_length=10)
    melts = (PhanThienTanner(modes=modes, extensibility=e, exponential=True) for e in (0.5, 0.3))
    cold, warm = (ExtrudateSwell(die, melt, **COARSE) for melt in melts)
    warm.solve()
    warm.update(extensibility=0.5)
    assert cold.solve().swell_ratio == pytest.approx(warm.solve().swell_ratio, abs=1e-6)


def test_the_time_from_the_die_is_the_volume_over_the_flow_rate(steady):
    x, height = steady.outline("surface", 60).T
    *before, end = steady.swell_along
    assert [at["distance"] for at in before] == [1, 3] and end["distance"] == 10
    assert end["swell"] == pytest.approx(steady.swell_ratio)
    assert end["time"] == pytest.approx(trapezoid(height**2, x), rel=1e-4)


def test_a_surface_that_leans_back_is_said_to_wet_the_face(steady):
    case = Case(Die("round"), MELT)
    leaning = replace(steady.fields, displacement=12 * steady.fields.displacement)
    leaning = replace(steady, level=replace(steady.level, fields=leaning))
    assert leaning.surface[1, 0] < 0 and not validity_warnings(steady, case)
    assert "would wet the face" in validity_warnings(leaning, case)[0]


SLOW = """\
geometry = "round"
diameter = "2 mm"
mean_speed = "10 mm/s"
jet_length = "10 mm"
degree = 3
lip_size = 0.1
[fluid]
model = "giesekus"
modes = [
  {relaxation_time = "10 ms", modulus = "100 kPa"},
  {relaxation_time = "100 s", modulus = "100 Pa"},
]
"""


@pytest.mark.slow
def test_a_slow_mode_is_pointed_to_a_reservoir_and_to_no_endless_jet(capsys, tmp_path):
    (tmp_path / "melt.toml").write_text(SLOW)
    _, (record,), err = call(capsys, "run", tmp_path / "melt.toml", "--json")
    assert "slower than the 1 s" in err and "reservoir" in err
    assert "whose time is 100 s" in err and "Try a jet length" not in err
    end = record["swell_along"][-1]
    assert (end["distance [mm]"], end["time [s]"]) == pytest.approx((10, end["time"] / 10))


@pytest.mark.slow
@pytest.mark.parametrize("reservoir", [[], ["--contraction", 2]])
def test_a_reservoir_answers_that_warning(capsys, tmp_path, reservoir):
    (tmp_path / "melt.toml").write_text(SLOW.replace("100 s", "2 s").replace("100 Pa", "1 kPa"))
    status, _, err = call(capsys, "run", tmp_path / "melt.toml", "--json", *reservoir)
    assert status == 0 and ("slower than the 1 s" in err) == (not reservoir)


@on_one_and_two_ranks
@pytest.mark.parametrize(
    "fluid", [Giesekus(44, 0, 0.37), Giesekus(16.7, 0, 0.25)], ids=["diverging", "spurious"]
)
def test_a_coarse_jet_that_fails_undamped_is_estimated_with_its_damping(fluid):
    jet = ExtrudateSwell(Die("round"), fluid, **COARSE).solve()
    assert jet.parameters["damping"] and jet.error_estimate < 0.3 * jet.swell_ratio


@on_one_and_two_ranks
def test_a_stall_keeps_its_solution_when_more_damping_gets_nowhere(monkeypatch):
    attempt = SteadySolver._attempt

    def up_to_a_limit(solver, *arguments, **options):
        values = solver.model.values
        if values["weissenberg"] > 1 or values["damping"] > 1:
            raise SolverError("Newton's method did not converge")
        attempt(solver, *arguments, **options)

    monkeypatch.setattr(SteadySolver, "_attempt", up_to_a_limit)
    with pytest.raises(SolverError, match=r"stalled at Wi = [\d.]+ of 2,") as failure:
        ExtrudateSwell(Die("round"), Giesekus(2), **COARSE).solve()
    assert 0.5 < failure.value.last_solution.inputs["weissenberg"] <= 1


@pytest.mark.slow
@pytest.mark.parametrize(
    "mesh",
    [
        {"degree": 4, "lip_size": 0.001},
        pytest.param(
            {"degree": 3, "lip_size": 0.003, "refinements": 1},
            marks=pytest.mark.xfail(raises=SolverError, reason="Newton's method fails in the eddy"),
        ),
    ],
)
def test_a_melt_with_no_solvent_is_within_an_estimate_of_two_per_cent(mesh):
    die, fluid = Die("round"), Giesekus(4, 0, 0.3)
    usual = ExtrudateSwell(die, fluid).solve()
    finer = ExtrudateSwell(die, fluid, **mesh)
    error = abs(finer.solve(estimate=False).swell_ratio - usual.swell_ratio)
    assert error < usual.error_estimate < 0.02 * usual.swell_ratio


@pytest.mark.slow
def test_a_take_up_that_pulls_the_liquid_off_the_wall_needs_no_lip_size():
    with warns_on_rank_0("pulls the liquid off the wall"):
        drawn = ExtrudateSwell(Die("round", jet_length=1), draw_ratio=6).solve()
    assert drawn.take_up_stress > 1.2 * drawn.wall_shear_stress
    assert abs(drawn.swell_ratio - 6**-0.5) < drawn.error_estimate < 0.01


@pytest.mark.parametrize(
    ("die", "flow"),
    [
        (Die("round", jet_length=2, slip=0.5), {"draw_ratio": 20}),
        (Die("round"), {"draw_ratio": 10, "reynolds": 5}),
    ],
)
def test_a_take_up_stress_of_three_times_the_walls_needs_no_lip_size(die, flow):
    drawn = ExtrudateSwell(die, **flow).solve()
    assert drawn.take_up_stress > 3 * drawn.wall_shear_stress
    assert drawn.swell_ratio == pytest.approx(flow["draw_ratio"] ** -0.5, abs=1e-4)
