"""The paper's algorithm on the paper's mesh, and the ways in which it can fail."""

import firedrake as fd
import pytest
from support import BOTTOM, LEFT, PAPER, RIGHT, TOP, last, on_one_and_two_ranks, rectangle, warped

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    FreeSurface,
    FreeSurfaceProblem,
    Inflow,
    InputError,
    Outflow,
    SolverError,
    Symmetry,
    load_checkpoint,
    save_checkpoint,
)

pytestmark = pytest.mark.slow


def test_from_stick_slip_to_the_papers_steady_state():
    jet = ExtrudateSwell(**PAPER)
    state = last(jet.evolve(dt=0.02))
    assert state.steady
    assert state.dofs == 2624
    assert state.swell_ratio == pytest.approx(1.1928, abs=2e-3)  # the paper's Table 2
    assert state.exit_correction == pytest.approx(0.1507, abs=1.5e-3)
    assert state.swell_ratio == pytest.approx(jet.solve().swell_ratio, abs=5e-4)


def test_from_a_steady_solution_to_other_parameters():
    die, flow = Die("round", slip=0.1), {"capillary": 2, "gravity": 0.01, "reynolds": 3}
    start = ExtrudateSwell(Die("round")).solve()  # on another mesh, too
    jet = ExtrudateSwell(die, **flow, **PAPER, outflow="plug")
    states = jet.evolve(0.01, 24, initial=start)
    assert next(states).swell_ratio == pytest.approx(start.swell_ratio, abs=1e-2)
    assert last(states).swell_ratio == pytest.approx(jet.solve().swell_ratio, abs=5e-4)


@pytest.mark.parallel(2)
def test_two_ranks_march_like_one():
    flow = {"reynolds": 5, "capillary": 3}
    together = last(ExtrudateSwell(**flow, **PAPER).evolve(0.01, 0.5))
    alone = last(ExtrudateSwell(**flow, **PAPER, comm=fd.COMM_SELF).evolve(0.01, 0.5))
    assert together.surface == pytest.approx(alone.surface, abs=1e-9)


@on_one_and_two_ranks
def test_a_checkpoint_continues_the_run_exactly(shared_path):
    states = list(ExtrudateSwell(reynolds=2, **PAPER).evolve(0.02, 0.4))
    save_checkpoint(states[9], shared_path / "half.h5")
    half = load_checkpoint(shared_path / "half.h5")
    resumed = last(ExtrudateSwell(reynolds=2, **PAPER).evolve(end_time=0.4, initial=half))
    assert resumed.step == 20
    assert resumed.surface == pytest.approx(states[-1].surface, abs=1e-10)


@on_one_and_two_ranks
def test_nothing_is_rebuilt_in_the_time_loop(monkeypatch):
    states = ExtrudateSwell(**PAPER).evolve(0.02, 0.2)
    next(states)
    monkeypatch.setattr("ufl.Form.__init__", None)
    monkeypatch.setattr(
        "firedrake_swell.solvers.nonlinear.modified_newton.ModifiedNewton.__init__", None
    )
    assert last(states).step == 10


@on_one_and_two_ranks
@pytest.mark.parametrize(("dt", "capillary"), [(1.0, 1e9), (0.06, 1e9), (0.02, 0.02)])
def test_too_large_a_step_is_named_with_its_remedy(dt, capillary):
    with pytest.raises(SolverError, match=r"time step dt = .* too large.*Try dt"):
        last(ExtrudateSwell(capillary=capillary, **PAPER).evolve(dt, 20))


@pytest.mark.parametrize("capillary", [1e9, 0.05])
def test_the_default_step_is_stable(capillary):
    states = ExtrudateSwell(capillary=capillary, **PAPER).evolve()
    changes = [next(states).change for _ in range(150)]
    assert changes[-1] < changes[5]


def draining(velocity):
    boundaries = {(LEFT, RIGHT): Symmetry(), BOTTOM: Inflow(velocity), TOP: FreeSurface()}
    return FreeSurfaceProblem(rectangle([0, 1, 2], [0, 1]), boundaries, degree=2)


@on_one_and_two_ranks
def test_a_tangled_mesh_stops_the_run():
    with pytest.raises(SolverError, match=r"At t = 1.*mesh tangled"):
        last(draining((0, -0.98)).evolve(0.1, 2))


@on_one_and_two_ranks
def test_a_nan_on_one_rank_stops_them_all():
    def velocity(x, t):
        return fd.as_vector([0, fd.sqrt(2.15 - t - x[0]) / 100])

    with pytest.raises(SolverError, match="NaN"):
        last(draining(velocity).evolve(0.1, 2))


@on_one_and_two_ranks
@pytest.mark.parametrize(
    ("boundaries", "message"),
    [
        ({(LEFT, RIGHT, BOTTOM): Symmetry()}, r"No condition.*\[4\]"),
        ({(LEFT, RIGHT, BOTTOM, TOP, 7): Symmetry()}, "no boundary 7"),
        ({(LEFT, RIGHT, BOTTOM, TOP): Symmetry(), TOP: Outflow()}, "two conditions"),
        ({(LEFT, BOTTOM, TOP): Symmetry(), RIGHT: FreeSurface()}, "graph"),
        ({(LEFT, RIGHT, BOTTOM, TOP): "wall"}, "needs a condition"),
    ],
)
def test_bad_boundaries_are_refused(boundaries, message):
    with pytest.raises(InputError, match=message):
        FreeSurfaceProblem(rectangle([0, 1, 2], [0, 1]), boundaries)


@on_one_and_two_ranks
def test_bad_meshes_are_refused():
    walls = {(LEFT, RIGHT, BOTTOM, TOP): Symmetry()}
    with pytest.raises(InputError, match="quadrilateral=True"):
        FreeSurfaceProblem(fd.UnitSquareMesh(2, 2), walls)
    folded = warped(rectangle([0, 1, 2], [0, 1]), 1, lambda x, y: (1 - abs(x - 1) + x / 4, y))
    with pytest.raises(InputError, match="inverted"):
        FreeSurfaceProblem(folded, walls)
