"""Implicit time stepping."""

import signal
from functools import cache

import firedrake as fd
import numpy as np
import pytest
from sloshing_tank import prosperetti
from support import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    call,
    last,
    on_one_and_two_ranks,
    rectangle,
    run,
    warped,
)

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    FreeSurface,
    FreeSurfaceProblem,
    InputError,
    Newtonian,
    Symmetry,
    load_checkpoint,
)
from firedrake_swell.cli.stopping import StopSignals

VESSEL = {(LEFT, RIGHT, BOTTOM): Symmetry(), TOP: FreeSurface(1.0)}


def rippled(amplitude):
    flat = rectangle(np.linspace(0, np.pi, 3), 2 * np.pi * np.array([-1, -0.5, -0.2, -0.05, 0]))
    return warped(flat, 5, lambda x, y: (x, y + amplitude * fd.cos(x) * (1 + y / (2 * np.pi))))


def history(folder):
    return np.genfromtxt(folder / "history.csv", delimiter=",", names=True)


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_jet_is_of_second_order_and_keeps_its_volume():
    jet = ExtrudateSwell(Die("round"), reynolds=5, capillary=2)
    states = [last(jet.evolve(dt, 0.6, method="implicit")) for dt in (0.2, 0.1, 0.05)]
    coarse, fine = np.abs(np.diff([state.surface[:, 1] for state in states], axis=0)).max(axis=1)
    assert np.log2(coarse / fine) == pytest.approx(2, abs=0.1)
    assert max(abs(state.volume_error) for state in states) < 1e-9


@cache
def settled(geometry):
    return last(ExtrudateSwell(Die(geometry)).evolve(method="implicit"))


@pytest.mark.slow
@pytest.mark.parametrize("geometry, swell", [("planar", 1.18667), ("round", 1.12674)])
def test_stick_slip_comes_to_the_steady_swell(geometry, swell):
    state = settled(geometry)
    assert state.steady and abs(state.volume_error) < 1e-6
    assert abs(state.swell_ratio - swell) < state.error_estimate < 1e-4


@pytest.mark.slow
@pytest.mark.parametrize("geometry", ["planar", "round"])
def test_stick_slip_comes_to_rest_for_less_than_the_explicit_method_costs(geometry):
    # That takes 7,028 steps, each of which costs 0.06 of one that factorises: see the manual.
    assert settled(geometry).step < 7028 * 0.06


def test_a_coarse_lip_does_not_leak():
    jet = ExtrudateSwell(mesh="paper", degree=5)
    state = last(jet.evolve(end_time=3, method="implicit"))
    assert abs(state.volume_error) < 1e-9


@pytest.mark.slow
def test_a_capillary_wave_follows_prosperetti_as_closely_as_is_asked():
    problem = FreeSurfaceProblem(rippled(1e-3), VESSEL, Newtonian(0.05), density=1)
    errors = []
    for tolerance in (1e-3, 1e-4):
        states = problem.evolve(end_time=6, method="implicit", tolerance=tolerance)
        times, heights = np.array([(state.time, state.surface[0, 1]) for state in states]).T
        errors.append(np.abs(1e3 * heights - prosperetti(times, 1, 0.05)).max())
    assert errors[1] < 3e-3 and errors[1] < errors[0] / 3
    assert times[-1] == pytest.approx(6) and len(times) < 150


@pytest.mark.slow
def test_a_round_thread_keeps_its_volume_with_long_steps():
    flat = rectangle(np.linspace(0, 2 * np.pi, 3), [0, 1])
    mesh = warped(flat, 5, lambda x, y: (x, y * (1 + 0.2 * fd.cos(x / 2))))
    state = last(FreeSurfaceProblem(mesh, VESSEL, geometry="round").evolve(2, 6, method="implicit"))
    x, radius = state.outline(TOP, 2000).T
    assert np.ptp(radius) > 0.7
    assert np.trapezoid(radius**2, x) / (2 * np.pi) == pytest.approx(1.02, abs=1e-6)


@pytest.mark.slow
def test_a_run_resumes_on_another_number_of_ranks(capsys, tmp_path):
    flags = ["run", "--method", "implicit", "--geometry", "round", "--draw-ratio", 3, "--output"]
    assert call(capsys, *flags, tmp_path / "a", "--end-time", 0.5)[0] == 0
    start = load_checkpoint(tmp_path / "a")
    assert run("run", "--resume", "--output", tmp_path / "a", "--end-time", 1, ranks=2)[0] == 0

    jet = ExtrudateSwell(Die("round"), draw_ratio=3)
    halfway = last(jet.evolve(end_time=0.5, method="implicit"))
    alone, resumed = (
        last(jet.evolve(None, 1, halfway, method="implicit")),
        load_checkpoint(tmp_path / "a"),
    )
    assert resumed.step == alone.step > start.step
    assert resumed.surface == pytest.approx(alone.surface, abs=1e-8)
    assert resumed.take_up_stress == pytest.approx(alone.take_up_stress, abs=1e-7)
    assert history(tmp_path / "a")["step"].tolist() == list(range(1, alone.step + 1))

    status, _, err = call(
        capsys, "run", "--resume", "--output", tmp_path / "a", "--tolerance", 1e-3
    )
    assert status == 2 and "--tolerance" in err


def test_the_papers_method_does_not_take_an_implicit_runs_step():
    jet = ExtrudateSwell()
    state = last(jet.evolve(0.5, 1, method="implicit"))
    assert next(jet.evolve(initial=state)).level.dt <= 0.01


def test_bad_arguments_are_named():
    with pytest.raises(InputError, match="Did you mean implicit"):
        ExtrudateSwell().evolve(method="implict")
    with pytest.raises(InputError, match="dt must be a number"):
        FreeSurfaceProblem(rippled(0.1), VESSEL).evolve()


@pytest.mark.slow
def test_the_pressure_of_a_long_die_does_not_hide_an_error_in_the_volume():
    state = last(
        ExtrudateSwell(Die(length=1e4, jet_length=3)).evolve(end_time=3, method="implicit")
    )
    assert abs(state.volume_error) * 1e4 < 1e-6  # of the jet's own volume, about


@pytest.mark.slow
def test_a_history_that_was_edited_is_kept_when_its_run_resumes(capsys, tmp_path):
    flags = ["run", "--method", "implicit", "--dt", 0.1, "--output", tmp_path, "--end-time"]
    call(capsys, *flags, 0.2)
    edited = (tmp_path / "history.csv").read_text().replace(",", ";")
    (tmp_path / "history.csv").write_text(edited)
    status, _, err = call(capsys, *flags, 0.4, "--resume")
    assert status == 0 and "history-edited-1.csv" in err
    assert (tmp_path / "history-edited-1.csv").read_text() == edited
    assert history(tmp_path)["time"] == pytest.approx([0.3, 0.4])


@pytest.mark.slow
def test_a_start_from_another_mesh_is_not_taken_for_an_error_of_the_step():
    film = ExtrudateSwell(draw_ratio=10)
    steady = film.solve()
    first, *_, state = film.evolve(end_time=1, initial=steady, method="implicit")
    assert first.time > 1e-4  # a jump would have brought it down to 1e-6
    assert state.take_up_stress == pytest.approx(steady.take_up_stress, abs=1e-4)


@pytest.mark.slow
def test_a_start_from_another_mesh_is_soon_forgotten():
    film = ExtrudateSwell(draw_ratio=10)
    steady = film.solve()
    times = [state.time for state in film.evolve(end_time=5, initial=steady, method="implicit")]
    # What is left is the slowest mode, which takes about 50 steps for each of its periods.
    period = 2 * np.pi / steady.stability().frequency
    assert np.diff(times)[-10:].max() > period / 50


@pytest.mark.slow
def test_a_jump_in_a_given_number_is_stepped_over():
    def tipped(x, t):
        return fd.as_vector([fd.conditional(fd.gt(t, 0.3), 0.01, 0), 0])

    flat = rectangle(np.linspace(0, 1, 3), [0, 1])
    problem = FreeSurfaceProblem(flat, VESSEL, degree=3, body_force=tipped)
    x, height = last(problem.evolve(end_time=15, method="implicit")).surface.T
    # At rest, the curvature holds the pressure: -h'' = 0.01 (x - 1/2).
    assert height - 1 == pytest.approx(0.01 * ((x - 0.5) / 8 - (x - 0.5) ** 3 / 6), abs=1e-7)


@pytest.mark.slow
def test_a_stopped_run_has_its_history_up_to_its_checkpoint(capsys, tmp_path, monkeypatch):
    signals = iter([0, 0, signal.SIGINT])
    monkeypatch.setattr(StopSignals, "poll", lambda _: (next(signals), False))
    assert call(capsys, "run", "--method", "implicit", "--output", tmp_path)[0] == 130
    assert history(tmp_path)["step"][-1] == load_checkpoint(tmp_path).step == 3
