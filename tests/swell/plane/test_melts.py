"""Flows with several modes or no solvent, and the error estimate of an elastic jet."""

import csv
import json

import meshio
import numpy as np
import pytest
import ufl
from firedrake import COMM_SELF
from support import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    call,
    last,
    on_one_and_two_ranks,
    rectangle,
    warns_on_rank_0,
)

from firedrake_swell import (
    DevelopedInflow,
    Die,
    ExtrudateSwell,
    FeneP,
    FreeSurfaceProblem,
    Giesekus,
    InputError,
    Mode,
    OldroydB,
    Outflow,
    Slip,
    Symmetry,
    load_checkpoint,
    load_results,
    plot_field,
    save_checkpoint,
)
from firedrake_swell.cli.console import show
from firedrake_swell.cli.main import main
from firedrake_swell.results.files.vtk import series_entries
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.plane.meshes.discretisation import Discretisation
from firedrake_swell.swell.setup import MeshOptions

CHANNEL = {LEFT: DevelopedInflow(), RIGHT: Outflow("plug"), BOTTOM: Symmetry(), TOP: Slip(0)}
COARSE = {"degree": 3, "lip_size": 0.1}


def coarse_swell(fluid, **options):
    jet = ExtrudateSwell(Die("round", jet_length=10), fluid, **COARSE, **options)
    return jet.solve(estimate=False).swell_ratio


@pytest.mark.slow
@on_one_and_two_ranks
def test_one_mode_split_in_three_is_the_same_fluid():
    split = Giesekus(solvent_fraction=1 / 9, modes=[Mode(1, share) for share in (0.5, 0.3, 0.2)])
    assert coarse_swell(split) == pytest.approx(coarse_swell(Giesekus(1)), abs=1e-8)


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize("weissenberg", [0, 1e-8])
def test_a_mode_that_relaxes_at_once_is_a_solvent(weissenberg):
    melt = Giesekus(modes=[Mode(weissenberg, 0.3, mobility=0.4), Mode(1, 0.7)])
    assert coarse_swell(melt) == pytest.approx(coarse_swell(Giesekus(1, 0.3)), abs=1e-6)


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_split_over_the_modes_agrees_with_a_factorisation_of_the_whole():
    melt = Giesekus(modes=[Mode(0.05, 0.4), Mode(0.6, 0.6, mobility=0.3)])
    jets = [ExtrudateSwell(fluid=melt, solver=s, **COARSE) for s in ("schur", "direct")]
    split, whole = (jet.solve() for jet in jets)
    assert split.swell_ratio == pytest.approx(whole.swell_ratio, abs=1e-8)
    assert split.error_estimate == pytest.approx(whole.error_estimate, rel=0.05)
    assert jets[0].steady_solver.ksp.its < 60


@on_one_and_two_ranks
def test_developed_flow_of_two_modes_without_solvent_is_exact(shared_path):
    mesh, fluid = (
        rectangle(range(9), [0, 0.5, 1]),
        OldroydB(modes=[Mode(0.02, 0.4), Mode(0.1, 0.6)]),
    )
    solution = FreeSurfaceProblem(mesh, CHANNEL, fluid, degree=3, geometry="round").solve()
    save_checkpoint(solution, shared_path / "a.h5")
    for flow in (solution, load_checkpoint(shared_path / "a.h5")):
        section = flow.sample_line((2.5, 0), (2.5, 1), 7)
        rate, n1 = -4 * section["y"], 2 * 0.068 * 16 * section["y"] ** 2
        assert section["u"] == pytest.approx(2 - 2 * section["y"] ** 2, abs=1e-3)
        assert section["tau_xy"] == pytest.approx(rate, abs=1e-2)
        assert section["n1"] == pytest.approx(n1, abs=1e-2)
        difference = np.hypot(n1, 2 * rate)
        assert section["principal_stress_difference"] == pytest.approx(difference, abs=2e-2)


def test_fene_p_stays_developed_and_is_sampled_with_its_own_spring():
    fluid = FeneP(0.5, 0.3, max_trace=10)
    problem = FreeSurfaceProblem(rectangle(range(9), [0, 0.4, 0.75, 1]), CHANNEL, fluid, degree=3)
    section = problem.solve().sample_line((3.5, 0.1), (3.5, 0.9), 7)
    rate = section["shear_rate"]
    f = np.array([np.roots([1, -1, 0, -2 * (0.5 * g) ** 2 / 10]).real.max() for g in rate])
    assert section["tau_xy"] == pytest.approx(-0.7 * rate / f, abs=1e-2)
    assert section["n1"] == pytest.approx(0.7 * 2 * 0.5 * (rate / f) ** 2, abs=2e-2)
    shear = 0.3 * rate + 0.7 * rate / f
    assert shear / section["y"] == pytest.approx(np.full(7, shear[3] / 0.5), rel=1e-2)


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize("beta", [0, 0.5])
def test_each_mode_builds_up_its_stress_after_a_sudden_start(beta):
    times, shares = np.array([0.1, 0.3]), np.array([0.4, 0.6])
    fluid = OldroydB(solvent_fraction=beta, modes=list(map(Mode, times, shares)))
    problem = FreeSurfaceProblem(rectangle(range(13), [0, 0.5, 1]), CHANNEL, fluid, degree=3)
    section = last(problem.evolve(0.002, 0.1)).sample_line((6.5, 0), (6.5, 1), 7)
    built = (1 - beta) * shares @ (1 - np.exp(-0.1 / times))
    assert section["tau_xy"] == pytest.approx(-3 * section["y"] * built, abs=1e-2)


@pytest.mark.slow
@pytest.mark.parametrize("asked", [8e-4, 5e-4])
def test_the_estimate_covers_the_error_and_a_tolerance_is_met(asked):
    die, fluid = Die("round"), Giesekus(0.6, 0.2, 0.15)
    finer = ExtrudateSwell(die, fluid, lip_size=1e-3, refinements=1).solve(estimate=False)
    usual, tight = (ExtrudateSwell(die, fluid).solve(tolerance) for tolerance in (None, asked))
    assert abs(usual.swell_ratio - finer.swell_ratio) < usual.error_estimate < 5e-3
    assert abs(tight.swell_ratio - finer.swell_ratio) < tight.error_estimate
    if asked < tight.error_estimate < 8e-4 and tight.warnings:
        pytest.xfail("It takes a lip of 1e-6, where round-off puts the estimate at 4e-4 to 8e-4.")
    assert tight.error_estimate <= asked


@pytest.mark.slow
@on_one_and_two_ranks
def test_an_elastic_jet_is_refined_alike_on_any_number_of_ranks():
    die, fluid = Die("round"), Giesekus(0.2, 0.3, 0.1)
    shared, alone = (ExtrudateSwell(die, fluid, comm=c).solve(6e-4) for c in (None, COMM_SELF))
    assert shared.nodes.cell_count == alone.nodes.cell_count > 60
    assert shared.swell_ratio == pytest.approx(alone.swell_ratio, abs=1e-8)
    assert shared.error_estimate == pytest.approx(alone.error_estimate, rel=0.05)


def test_one_mode_without_solvent_is_refused_in_time():
    with pytest.raises(InputError, match="recoils at once"):
        next(ExtrudateSwell(fluid=OldroydB(0.01, 0), degree=3).evolve())


def test_a_run_in_time_keeps_the_mesh_of_the_first_release():
    # It had 48 cells for an elastic jet, and --resume needs the very same.
    quads, degree = Discretisation(MeshOptions()).transient(Case(Die("round"), Giesekus(3)))
    assert (len(quads.cells), degree) == (48, 4)
    assert np.sort(np.unique(quads.points[quads.points[:, 0] == 10, 1])) == pytest.approx(
        [0, 0.5, 1 - 0.5 / 4, 1 - 0.5 / 16, 1]
    )


def test_weak_elasticity_joins_the_newtonian_swell():
    solution = ExtrudateSwell(Die("round"), Giesekus(1e-4, 0)).solve()
    assert abs(solution.swell_ratio - 1.12674) < solution.error_estimate < 2e-3


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_strongly_elastic_jet_without_solvent_converges_and_says_that_it_is_rough():
    with warns_on_rank_0("The result is rough: the error estimate is"):
        solution = ExtrudateSwell(Die("round"), Giesekus(30, 0), degree=3).solve()
    assert solution.inputs["weissenberg"] == 30 and solution.inputs["jet_length"] == 200
    assert 1.2 < solution.swell_ratio < 1.8 and solution.error_estimate > 0.02
    assert solution.flow_rate("outlet") == pytest.approx(np.pi, rel=1e-2)


def test_the_jet_is_as_long_as_the_fluid_needs_unless_given():
    def length(die=None, fluid=Giesekus(3), **options):  # noqa: B008
        return ExtrudateSwell(die, fluid, **options).parameters["jet_length"]

    assert (length(), length(fluid=Giesekus(1)), length(fluid=Giesekus(3, 1))) == (20, 10, 10)
    assert length(fluid=Giesekus(modes=[Mode(0.1, 0.99), Mode(100, 0.01)])) == 1000
    assert length(Die(jet_length=10)) == length(gravity=0.1) == length(mesh="paper") == 10
    jet = ExtrudateSwell(fluid=Giesekus(3))
    jet.update(weissenberg=1)
    assert jet.parameters["jet_length"] == 10


def test_a_jet_that_is_cut_off_before_it_relaxes_draws_a_warning():
    with warns_on_rank_0("too short for the slowest mode.* jet length of 50"):
        ExtrudateSwell(Die(jet_length=3), Giesekus(5, 0.3), **COARSE).solve()


@pytest.mark.parametrize(
    "terms",
    [
        lambda flow: flow.memory[0] * flow.velocity_test[0] * flow.frame.dx,
        lambda flow: ufl.inner(flow.stress, flow.stress) * flow.velocity_test[0] * flow.frame.dx,
    ],
)
def test_terms_that_cannot_be_averaged_over_the_modes_are_refused(terms):
    fluid = OldroydB(modes=[Mode(0.1, 0.5), Mode(0.2, 0.5)])
    problem = FreeSurfaceProblem(rectangle([0, 1], [0, 1]), CHANNEL, fluid, extra_terms=terms)
    with pytest.raises(InputError, match="With several modes, terms of your own"):
        problem.solve()


@on_one_and_two_ranks
def test_a_term_that_is_linear_in_the_stress_sees_that_of_all_modes():
    def taken_off(flow):  # half of the shear stress's pull, so the pressure falls half as fast
        return -flow.stress[0, 1] * flow.frame.grad(flow.velocity_test)[0, 1] / 2 * flow.frame.dx

    fluid = OldroydB(modes=[Mode(0.01, 0.3), Mode(0.03, 0.7)])
    mesh = rectangle(range(9), [0, 0.5, 1])
    solution = FreeSurfaceProblem(mesh, CHANNEL, fluid, degree=3, extra_terms=taken_off).solve()
    assert np.diff(solution.sample([(4.5, 0.2), (2.5, 0.2)])["p"]) == pytest.approx([3], rel=1e-3)


@on_one_and_two_ranks
def test_a_rank_may_have_no_cell():
    fluid = OldroydB(modes=[Mode(0, 0.3), Mode(1e-5, 0.7)])
    solution = FreeSurfaceProblem(rectangle([0, 1], [0, 1]), CHANNEL, fluid, degree=3).solve()
    assert solution.sample((0.5, 0.5))["u"] == pytest.approx(1.125, abs=1e-3)


def test_firedrakes_own_solver_refuses_several_modes():
    fluid = OldroydB(modes=[Mode(0.1, 0.5), Mode(0.2, 0.5)])
    with pytest.raises(InputError, match="mat_type .* several modes"):
        coarse_swell(fluid, solver_parameters={"mat_type": "nest"})


MELT = """\
geometry = "round"
diameter = "2 mm"
mean_speed = "1 mm/s"
degree = 3
lip_size = 0.1
[fluid]
model = "giesekus"
modes = [
  {relaxation_time = "20 ms", modulus = "25 kPa"},
  {relaxation_time = "0.5 s", modulus = "1 kPa"},
]
"""


@pytest.mark.slow
def test_a_case_with_modes_is_run_stored_and_plotted_in_its_units(capsys, tmp_path):
    (tmp_path / "melt.toml").write_text(MELT)
    _, (record,), _ = call(capsys, "run", tmp_path / "melt.toml", "--json", "--output", tmp_path)
    assert [mode["weissenberg"] for mode in record["modes"]] == pytest.approx([0.02, 0.5])
    stored = load_results(tmp_path)
    wall = 2 * stored.recoverable_shear * stored.physical["wall_shear_stress"].value
    assert stored.sample((-7, 1), in_units=True)["n1"] == pytest.approx(wall, rel=0.02)
    data = meshio.read(tmp_path / series_entries(tmp_path / "solution.pvd")[0][1]).point_data
    assert np.all(data["principal_stress_difference"] >= np.abs(data["n1"]) - 1e-2 * wall)
    assert plot_field(stored, "n1").child_axes[0].get_ylabel() == "$N_1$ [kPa]"


@pytest.mark.slow
def test_a_sweep_of_the_speed_scales_every_mode(capsys, tmp_path):
    (tmp_path / "melt.toml").write_text(MELT.replace('"1 mm/s"', '["1 mm/s", "2 mm/s"]'))
    assert main(["sweep", str(tmp_path / "melt.toml"), "--output", str(tmp_path / "out")]) == 0
    with (tmp_path / "out/sweep.csv").open() as file:
        row = last(csv.DictReader(file))
    assert [mode["weissenberg"] for mode in json.loads(row["modes"])] == pytest.approx([0.04, 1])
    cold = coarse_swell(Giesekus(modes=[Mode(0.04, 0.5), Mode(1, 0.5)]))
    assert float(row["swell_ratio"]) == pytest.approx(cold, abs=1e-7)


@pytest.mark.parametrize(
    ("estimate", "printed"),
    [(3.2e-3, "1.235 ± 0.004"), (9.3e-3, "1.23 ± 0.01"), (6e-5, "1.23457 ± 0.00006")],
)
def test_only_the_digits_that_hold_are_printed(estimate, printed, creeping, capsys):
    figures = {"converged": True, "swell_ratio": 1.234567, "error_estimate": estimate}
    show(creeping.results() | creeping.inputs | figures, as_json=False)
    assert f" {printed}\n" in capsys.readouterr().out


@pytest.mark.slow
def test_a_slightly_elastic_film_is_drawn_as_a_newtonian_one():
    drawn = ExtrudateSwell(fluid=OldroydB(1e-3, 0.5), draw_ratio=4).solve()
    assert (drawn.take_up_stress, drawn.max_swell) == pytest.approx((0.6187, 1.0162), abs=2e-3)
