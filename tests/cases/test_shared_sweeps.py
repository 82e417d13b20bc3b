"""Sweeps whose points are shared among ranks, and sweeps that go on after an interruption."""

import csv
import json
import time

import pytest
from firedrake import COMM_WORLD
from support import ROOT, on_one_and_two_ranks, run

from firedrake_swell import ExtrudateSwell, InputError, load_case
from firedrake_swell.teams import Teams

CASE = ROOT / "demos/cases/silicone_oil.toml"
RATES = ["6 mL/min", "12 mL/min", "18 mL/min", "24 mL/min"]
# From tests/data/converged.csv, for Ca = inf and 1.
SWELLS = [1.18667, 1.12906]


def rows(folder):
    with (folder / "sweep.csv").open(encoding="utf-8") as file:
        return list(csv.DictReader(file))


def killed(folder, after=2, **lists):
    def count(point, seen=[]):  # noqa: B006
        seen.append(point)
        if len(seen) == after:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        load_case(CASE).sweep(folder, callback=count, **lists or {"flow_rate": RATES})


@on_one_and_two_ranks
def test_each_rank_solves_its_share_and_learns_the_rest():
    heard = []
    jet = ExtrudateSwell()
    sweep = jet.sweep(capillary=[float("inf"), 1, 1], ranks_per_point=1, callback=heard.append)
    assert sweep.column("swell_ratio") == pytest.approx([*SWELLS, SWELLS[1]], abs=1e-4)
    mine = [hasattr(point.solution, "velocity") for point in sweep]
    assert all(map(any, zip(*COMM_WORLD.allgather(mine), strict=True)))
    assert all(mine) == (COMM_WORLD.size == 1)
    assert [p.inputs for p in heard] == [p.inputs for p in sweep] * (COMM_WORLD.rank == 0)
    assert jet.solve().swell_ratio == pytest.approx(SWELLS[0], abs=1e-4)


@on_one_and_two_ranks
@pytest.mark.parametrize("failing", [0, 1, 3])
def test_an_error_in_one_team_reaches_every_rank(failing):
    def do(task):
        if task == failing:
            raise ZeroDivisionError(task)
        return task

    with pytest.raises(ZeroDivisionError, match=str(failing)):
        Teams(COMM_WORLD, 1, 6).work(range(6), do, int, lambda *_: None)
    with pytest.raises(ZeroDivisionError, match=str(failing)):
        Teams(COMM_WORLD, 1, 6).work(range(6), int, int, lambda task, _: do(task))


@pytest.mark.parallel(2)
def test_a_team_that_is_done_takes_over_from_one_that_is_held_up(shared_path):
    def do(task):
        (shared_path / str(task)).touch()
        while not (shared_path / {0: "7", 7: "6"}.get(task, str(task))).exists():
            time.sleep(0.01)
        return COMM_WORLD.rank

    done = Teams(COMM_WORLD, 1, 8).work(range(8), do, int, lambda *_: None)
    assert [done[task] for task in (0, 7, 4, 5)] == [0, 1, 0, 0]


@pytest.mark.slow
def test_the_command_shares_its_points_and_speaks_once(tmp_path):
    words = [
        "sweep",
        "--capillary",
        "inf,1",
        "--slip",
        "0,0.1",
        "--json",
        "--output",
        str(tmp_path),
    ]
    status, out, err = run(*words, ranks=3)
    records = [json.loads(line) for line in out.splitlines()]
    assert (status, err.count("the table and the plot")) == (0, 1)
    points = [(r["slip"], r["capillary"]) for r in records]
    assert points == [(0, "inf"), (0, 1), (0.1, "inf"), (0.1, 1)]
    stuck = [r["swell_ratio"] for r in records if not r["slip"]]
    assert stuck == pytest.approx(SWELLS, abs=1e-4)
    assert [float(row["swell_ratio"]) for row in rows(tmp_path)] == [
        r["swell_ratio"] for r in records
    ]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["sweep.csv", "sweep.png"]


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_killed_sweep_resumes_with_the_points_that_are_missing(shared_path):
    killed(shared_path)
    before, heard = rows(shared_path), []
    with pytest.raises(InputError, match="has not finished. Ask to resume"):
        load_case(CASE).sweep(shared_path, flow_rate=RATES)
    how = {"resume": True, "ranks_per_point": 1, "callback": heard.append}
    sweep = load_case(CASE).sweep(shared_path, flow_rate=RATES, **how)
    assert [p.inputs["flow_rate"] for p in heard] == RATES[2:] * (COMM_WORLD.rank == 0)
    assert rows(shared_path)[:2] == before
    whole = load_case(CASE).sweep(flow_rate=RATES)
    for name in ("swell_ratio", "mean_speed [mm/s]", "capillary", "extrudate_diameter"):
        assert sweep.column(name) == pytest.approx(whole.column(name), rel=1e-6)
    assert not (shared_path / "unfinished.json").exists()


@pytest.fixture(scope="module")
def half_done(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sweep")
    killed(folder)
    return {path.name: path.read_text(encoding="utf-8") for path in folder.iterdir()}


@pytest.mark.parametrize(
    ("changes", "edit", "message"),
    [
        ({"tolerance": 1e-3}, str, "tolerance was not given, and is now 0.001"),
        ({"slip": 0.1}, str, "slip was 0.0, and is now 0.1"),
        ({"diameter": "3 mm"}, str, "diameter was 0.002, and is now 0.003"),
        ({"flow_rate": RATES[1:]}, str, "point at flow_rate = 6 mL/min is not among these"),
        ({}, lambda text: text.replace("dofs", "mine"), "a column 'mine' that a sweep does not"),
        ({}, lambda text: text[:-40], "Line 3 .* does not have a cell for each column"),
        ({}, lambda text: text.replace(",", ";"), "not the table of a sweep"),
        ({}, lambda text: text.replace(",1\n", ",2\n"), "format version 2"),
    ],
)
def test_another_sweep_is_not_resumed(half_done, tmp_path, changes, edit, message):
    files = half_done | {"sweep.csv": edit(half_done["sweep.csv"])}
    for name, text in files.items():
        (tmp_path / name).write_text(text, encoding="utf-8")
    with pytest.raises(InputError, match=message):
        load_case(CASE).sweep(tmp_path, resume=True, **{"flow_rate": RATES} | changes)
    assert {path.name: path.read_text(encoding="utf-8") for path in tmp_path.iterdir()} == files


def test_a_table_that_a_spreadsheet_has_saved_resumes(half_done, tmp_path, caplog):
    saved = half_done["sweep.csv"].replace("true", "TRUE").replace(".0,", ",").replace("\n", "\r\n")
    (tmp_path / "sweep.csv").write_text(saved, encoding="utf-8-sig", newline="")
    heard = []
    load_case(CASE).sweep(tmp_path, resume=True, flow_rate=RATES[:3], callback=heard.append)
    assert len(heard) == 1
    assert (tmp_path / "sweep.csv").read_text(encoding="utf-8").startswith(half_done["sweep.csv"])
    assert "does not say what tolerance" in caplog.text
