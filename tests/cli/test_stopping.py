"""Runs that are stopped, resumed, or started together."""

import json
import math
import re
import shutil
import signal
import time

import meshio
import pytest
from firedrake import COMM_WORLD
from support import PAPER_FLAGS, ROOT, call, launch, run

from firedrake_swell import load_checkpoint
from firedrake_swell.cases.transient import TransientRun
from firedrake_swell.cli import stopping

MARCH = [*PAPER_FLAGS, "--reynolds", "2", "--dt", "0.02", "--save-every", "40", "--json"]


def started_run(folder, end_time=6, ranks=1):
    """A run that has saved its second frame."""
    process = launch("run", *MARCH, "--end-time", end_time, "--output", folder, ranks=ranks)
    while not (folder / "solution/solution_0000040.vtu").exists() and process.poll() is None:
        time.sleep(0.02)
    return process


def stop(process, number):
    process.send_signal(number)
    _, err = process.communicate(timeout=120)
    return process.returncode, err


@pytest.mark.slow
def test_a_killed_run_resumes_on_two_ranks(capsys, tmp_path):
    _, (unbroken,), _ = call(capsys, "run", *MARCH, "--end-time", "6", "--output", tmp_path / "a")
    assert stop(started_run(tmp_path / "b"), signal.SIGKILL)[0] == -signal.SIGKILL
    status, out, _ = run("run", "--resume", "--output", tmp_path / "b", "--json", ranks=2)
    assert (status, json.loads(out)["steps"]) == (0, unbroken["steps"])
    surfaces = [load_checkpoint(tmp_path / name).surface for name in "ab"]
    assert surfaces[1] == pytest.approx(surfaces[0], abs=1e-8)
    series = [(tmp_path / name / "solution.pvd").read_text() for name in "ab"]
    assert series[0] == series[1]


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_leaves_a_checkpoint(capsys, tmp_path, number):
    status, err = stop(started_run(tmp_path), number)
    assert (status, "--resume" in err, "Traceback" in err) == (128 + number, True, False)
    assert 40 < load_checkpoint(tmp_path).step < 300
    status, _, err = call(capsys, "run", "--resume", "--output", tmp_path, "--reynolds", "3")
    assert (status, "--reynolds is 3.0, but the run" in err) == (2, True)


@pytest.mark.slow
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_stopped_launcher_leaves_a_checkpoint_and_says_what_is_kept(tmp_path, number):
    """The launcher kills by the clock, so how far the ranks get is up to the machine."""
    _, err = stop(started_run(tmp_path, end_time=600, ranks=2), number)
    promised = re.findall(r"(?:checkpoint of|stopped at) t = ([\d.]+)", err)
    first_step = 0.02
    assert load_checkpoint(tmp_path).time >= max([first_step, *map(float, promised)]) - 1e-9
    assert err.count("the one before it is then kept") == 1
    assert "Traceback" not in err


@pytest.mark.parallel(2)
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_ranks_save_at_the_launchers_warning_and_stop_at_its_signal(
    capfd, monkeypatch, shared_path, number
):
    """As Open MPI does it: SIGCONT, and then the signal. They reach the ranks at other steps."""
    signals = {(1, 2): signal.SIGCONT, (0, 4): number}
    save, saved = TransientRun.save, []

    def save_and_signal(run_transient, at_once):
        step = run_transient.state.step
        done = save(run_transient, at_once)
        saved.extend([step] * done)
        if sent := signals.get((COMM_WORLD.rank, step)):
            signal.raise_signal(sent)
        return done

    monkeypatch.setattr(TransientRun, "save", save_and_signal)
    monkeypatch.setattr(stopping, "LEAST_SECONDS", math.inf)
    status, _, err = call(capfd, "run", *MARCH, "--end-time", 1, "--output", shared_path)
    assert (status, saved, load_checkpoint(shared_path).step) == (128 + number, [1, 3], 5)
    for words in ("the checkpoint of t = 0.06 is kept in", "stopped at t = 0.1;"):
        assert err.count(words) == (COMM_WORLD.rank == 0)


@pytest.mark.slow
def test_a_folder_in_use_is_refused_even_with_overwrite(capsys, tmp_path):
    process = started_run(tmp_path, end_time=600)
    try:
        for command in (["run"], ["sweep", "--slip", "0,1"]):
            status, _, err = call(capsys, *command, "--output", tmp_path, "--overwrite")
            assert (status, "Another run is writing" in err) == (2, True)
    finally:
        stop(process, signal.SIGKILL)
    assert load_checkpoint(tmp_path).inputs["reynolds"] == 2
    assert call(capsys, "run", "--output", tmp_path, "--overwrite")[0] == 0  # no lock is left


@pytest.mark.slow
def test_of_two_runs_started_together_one_gets_the_folder(tmp_path):
    runs = {n: launch("run", "--reynolds", n, "--output", tmp_path / "a") for n in (1, 2)}
    statuses = {process.wait(timeout=300): n for n, process in runs.items()}
    assert statuses.keys() == {0, 2}
    assert load_checkpoint(tmp_path / "a").inputs["reynolds"] == statuses[0]


@pytest.mark.slow
def test_resuming_needs_the_same_mesh_and_not_the_same_name(capsys, tmp_path):
    path, folder = tmp_path / "die.msh", tmp_path / "out"
    shutil.copy(ROOT / "meshes/paper.msh", path)
    words = ["run", "--method", "transient", "--degree", "8", "--outflow", "open", "--dt", "0.01"]
    assert call(capsys, *words, "--mesh", path, "--end-time", "0.02", "--output", folder)[0] == 0
    moved = shutil.copy(path, tmp_path / "moved.msh")
    mesh = meshio.read(path, "gmsh")
    mesh.points[mesh.points[:, 0] == 10, 0] = 11
    meshio.gmsh.write(path, mesh, "2.2", binary=False)
    resume = ["run", "--resume", "--output", folder, "--end-time", "0.04", "--json"]
    status, _, err = call(capsys, *resume)
    assert (status, "is on another mesh" in err) == (2, True)
    status, (record,), _ = call(capsys, *resume, "--mesh", moved)
    assert (status, record["steps"]) == (0, 4)
