"""The jet from a profile die. benchmarks/profiles.py has the larger sections."""

import json
import math
import re

import numpy as np
import pytest
from support import ROOT, call, on_one_and_two_ranks, read_vtu

from firedrake_swell import (
    Carreau,
    Die,
    ExtrudateSwell,
    Giesekus,
    InputError,
    Section,
    SolverError,
    StickSlip,
    load_case,
    load_checkpoint,
    load_results,
    save_results,
)
from firedrake_swell.swell.profile import free_surface_iteration, memory_budget

SQUARE = {"length": 3, "jet_length": 5}


def coarse(section, fluid=None, *, slip=0, **options):
    return ExtrudateSwell(
        Die(section=section, slip=slip, **SQUARE), fluid, lip_size=0.07, **options
    )


@pytest.fixture(scope="module")
def square():
    """Drawn on its corner, 6 mm a side, about (20, 30)."""
    drawn = Section(3 * Section.read("square").rings[0], unit="mm").transformed(1, 45, (20, 30))
    return ExtrudateSwell(Die(section=drawn, length=3 / 2**0.5)).solve()


@on_one_and_two_ranks
def test_the_square_matches_ngsolve(square):
    upright = square.extrudate.transformed(shift=(-20, -30)).transformed(1 / 6, -45)
    assert (upright.width, upright.height) == pytest.approx((1.180, 1.180), abs=3e-3)
    assert (square.area_swell, upright.area) == pytest.approx((1.268, 1.268), abs=3e-3)
    assert square.width_swell == pytest.approx(1.028, abs=3e-3)  # its corner
    assert square.error_estimate < 2e-3 and square.warnings == []
    assert square.flow_rate("outlet") == pytest.approx(2, rel=1e-3)
    assert (square.bend, square.twist, square.profile.mirrors) == (0, 0, 2)


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_whole_body_lies_as_it_was_drawn(square, shared_path):
    save_results(square, shared_path)
    again = load_checkpoint(shared_path)
    assert again.width_swell == square.width_swell and again.section == square.section
    inlet = again.sample([(-2.1, 0, 0), (-2.1, 0.9, 0), (-2.1, 0.6, 0.6)])["u"]
    assert inlet[0] == pytest.approx(2.09626, abs=2e-3) and inlet[1] > 0 and np.isnan(inlet[2])
    ahead = again.sample([(0.1, 0.3, 0.2), (0.1, -0.3, 0.2), (0.1, 0.3, -0.2)])
    assert ahead["v"] == pytest.approx(ahead["v"][0] * np.array([1, -1, 1]), abs=2e-3)
    assert ahead["w"] == pytest.approx(ahead["w"][0] * np.array([1, 1, -1]), abs=2e-3)
    assert ahead["p"] == pytest.approx(ahead["p"][0], abs=0.1) and ahead["v"][0] > 0.05
    assert Section.read(shared_path / "outline.csv").distance(square.extrudate) < 1e-9
    assert (
        read_vtu(shared_path / "solution/solution_0000000.vtu").GetNumberOfCells()
        == 4 * square.profile.cells
    )
    y, z, speed = np.loadtxt(shared_path / "exit_speed.csv", delimiter=",", skiprows=1).T
    assert (y[speed.argmax()], z[speed.argmax()], speed[y.argmax()]) == pytest.approx(
        (20, 30, 0), abs=1e-3
    )


@pytest.mark.slow
def test_no_liquid_flows_back_into_the_die(square, shared_path):
    save_results(square, shared_path)
    speed = np.loadtxt(shared_path / "exit_speed.csv", delimiter=",", skiprows=1)[:, 2]
    # A cubic undershoots beside a corner, where the speed is singular. That must stay within the
    # tolerance, as a share of the fastest speed.
    assert -2e-3 * speed.max() < speed.min() <= 0


@pytest.mark.slow
def test_a_circle_gives_the_round_swells():
    found = ExtrudateSwell(Die(section="circle", length=3)).solve()
    swells = found.swell_ratio, found.width_swell, found.height_swell
    assert swells == pytest.approx([1.12674] * 3, abs=min(1e-3, found.error_estimate))
    assert found.exit_correction == pytest.approx(0.22705, abs=found.exit_correction_estimate)
    thinning = coarse("circle", Carreau(10, 0.5)).solve(5e-3)
    assert thinning.swell_ratio == pytest.approx(1.0462, abs=thinning.error_estimate)


@pytest.mark.slow
def test_a_hole_gives_the_tubes_swells():
    tube = Section.read(ROOT / "tests/data/sections/tube.dxf")
    found = ExtrudateSwell(Die(section=tube, length=1, jet_length=2), lip_size=0.02).solve()
    pairs = zip(found.extrudate.rings, tube.rings, strict=True)
    swells = [math.sqrt(Section(jet).area / Section(die).area) for jet, die in pairs]
    assert swells == pytest.approx([1.0869, 1.0237], abs=found.error_estimate)


@pytest.mark.slow
def test_a_drawn_circle_matches_the_separate_code():
    found = ExtrudateSwell(Die(section="circle", length=2), draw_ratio=4, lip_size=0.07).solve()
    figures = found.swell_ratio, found.take_up_stress, found.max_swell
    assert figures == pytest.approx((0.5, 0.4836, 1.0364), abs=found.error_estimate)


@pytest.mark.slow
def test_inertia_gravity_slip_and_tension_together_give_the_round_jet():
    shape, numbers = SQUARE | {"slip": 0.05}, {"reynolds": 3, "gravity": 0.03, "capillary": 3}
    found = ExtrudateSwell(Die(section="circle", **shape), lip_size=0.07, **numbers).solve()
    plain = ExtrudateSwell(Die("round", **shape), **numbers).solve()
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, abs=found.error_estimate)


@pytest.mark.slow
@pytest.mark.parametrize("lip_size", [0.1, 0.15])
def test_an_elastic_circle_is_the_round_jet(lip_size):
    shape, fluid = {"length": 2, "jet_length": 3}, Giesekus(0.3)
    found = ExtrudateSwell(Die(section="circle", **shape), fluid, lip_size=lip_size).solve()
    plain = ExtrudateSwell(Die("round", **shape), fluid).solve()
    miss = abs(found.swell_ratio - plain.swell_ratio)
    assert miss < found.error_estimate
    assert (
        miss < 0.1 * lip_size * plain.swell_ratio
    )  # the error is of first order in the lip's size
    inlet, expected = found.sample([(-1.9, -0.36, 0.48)]), plain.sample([(-1.9, 0.6)])
    stresses = [inlet[name][0] for name in ("tau_xx", "tau_xy", "tau_xz")]
    wanted = expected["tau_xx"][0], -0.6 * expected["tau_xy"][0], 0.8 * expected["tau_xy"][0]
    assert stresses == pytest.approx(wanted, rel=0.02)


@pytest.mark.slow
def test_a_jet_without_two_mirrors_bends_away_from_its_thick_side():
    wedge = Section([(0, -1), (3.6, -0.5), (3.6, 0.5), (0, 1)]).transformed(degrees=120)
    found = coarse(wedge).solve()
    assert found.bend_direction == pytest.approx(120) and found.bend > 1 and found.twist == 0
    # Far down it moves as a rigid body, whose spin is half of its vorticity.
    end = found.sample_boundary("outlet")
    points, velocity = (np.column_stack([end[n] for n in names]) for names in ("xyz", "uvw"))
    arms, slip = points - points.mean(axis=0), velocity - velocity.mean(axis=0)
    spin = np.linalg.lstsq(np.cross(np.eye(3)[:, None], arms).reshape(3, -1).T, slip.ravel())[0]
    assert np.cross(spin, arms) == pytest.approx(slip, abs=1e-3)
    assert np.degrees(np.linalg.norm(spin)) * found.area_swell == pytest.approx(
        found.bend, rel=1e-2
    )
    assert found.extrudate.centroid == pytest.approx(wedge.centroid, abs=1e-3)


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_other_presets_agree():
    swells = [coarse("square", solver=name).solve().width_swell for name in ("schur", "multigrid")]
    assert swells[0] == pytest.approx(swells[1], abs=2e-4)


@pytest.mark.slow
def test_a_case_with_units_and_a_given_pressure(tmp_path, capsys):
    Section(Section.read("square").rings[0], unit="mm").save(tmp_path / "bar.dxf")
    (tmp_path / "case.toml").write_text(
        'section = "bar.dxf"\ndie_length = "3 mm"\nlip_size = 0.07\nviscosity = "1 kPa*s"\n'
        'pressure_drop = "2 MPa"\n'
    )
    status, (record,), _ = call(
        capsys, "run", tmp_path / "case.toml", "--json", "--output", tmp_path / "out"
    )
    physical = {name: figure["value"] for name, figure in record["physical"].items()}
    # f Re = 14.2271, and the exit adds its correction to the land's length.
    speed = 2e6 * 1e-3 / (1e3 * 14.2271 / 2 * (3 + record["exit_correction"]))
    assert (status, physical["flow_rate"]) == (0, pytest.approx(4 * 1e3 * speed, rel=1e-3))
    assert physical["extrudate_width"] == pytest.approx(2 * record["width_swell"])
    assert load_results(tmp_path / "out").physical["extrudate_area"].unit == "mm^2"
    assert (tmp_path / "out/section.png").exists()
    assert call(capsys, "plot", tmp_path / "out", "--field", "body")[0] == 0
    assert (
        json.loads((tmp_path / "out/summary.json").read_text())["inputs"]["geometry"] == "profile"
    )
    with pytest.raises(InputError, match="contradicts the drawing"):
        load_case(tmp_path / "case.toml", gap="3 mm")
    with pytest.raises(InputError, match="no unit of its own"):
        load_case(tmp_path / "case.toml", section="square")


@pytest.mark.slow
def test_a_sweep(tmp_path, capsys):
    words = "--section", "square", "--lip-size", 0.07, "--die-length", 3, "--reynolds", "0,1"
    status, records, _ = call(capsys, "sweep", *words, "--json", "--output", tmp_path)
    alone = ExtrudateSwell(Die(section="square", length=3), reynolds=1, lip_size=0.07).solve()
    assert status == 0 and records[1]["width_swell"] == pytest.approx(alone.width_swell, abs=2e-4)
    assert "width_swell,height_swell" in (tmp_path / "sweep.csv").read_text()


@on_one_and_two_ranks
def test_a_mesh_that_memory_cannot_hold_is_refused_at_once(monkeypatch):
    monkeypatch.setattr(memory_budget, "free_memory", lambda: 1e8)
    with pytest.raises(InputError, match=r"needs about 0\.\d+ GB of memory, and 0\.1 GB is free"):
        ExtrudateSwell(Die(section="square")).solve()


@pytest.mark.slow
def test_a_tolerance_out_of_reach_is_an_error_with_the_best_solution(monkeypatch):
    monkeypatch.setattr(memory_budget, "free_memory", lambda: 4e8)
    with pytest.raises(SolverError, match=r"above the tolerance of 1e-05.*memory") as caught:
        coarse("square").solve(1e-5)
    assert caught.value.last_solution.width_swell == pytest.approx(1.18, abs=1e-2)


@pytest.mark.parametrize(
    ("attempt", "message"),
    [
        (lambda: Die("profile"), "needs its --section"),
        (lambda: Die("round", section="square"), 'geometry "profile"'),
        (lambda: coarse("square", mesh="paper"), "mesh paper"),
        (lambda: coarse("square", outflow="open"), "open outflow"),
        (lambda: coarse("square", inner_pressure=1), "inner pressure"),
        (lambda: coarse("square", Giesekus(1), solver="multigrid"), "together with the multigrid"),
        (lambda: coarse("square").solve(stability=True), "stability of a profile"),
        (lambda: coarse("square").evolve(), "transient method"),
        (lambda: coarse("square", solver_parameters={"mat_type": "matfree"}), "mat_type"),
        (lambda: StickSlip(Die(section="square")), "Stick-slip"),
    ],
)
def test_what_a_profile_cannot_do_is_refused_by_name(attempt, message):
    with pytest.raises(InputError, match=message):
        attempt()


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_failure_says_where_in_the_drawing_and_what_is_kept(monkeypatch):
    monkeypatch.setattr(free_surface_iteration, "MOST_ROUNDS", 1)
    monkeypatch.setattr(free_surface_iteration, "SHORTEST_STAGE", 0.9)
    square = Section([(10, 20), (14, 20), (14, 24), (10, 24)], unit="mm")
    with pytest.raises(SolverError, match="stalled at 0%.* Try .* No result is kept.$") as failure:
        ExtrudateSwell(Die(section=square)).solve()
    y, z = map(float, re.search(r"near \((.*), (.*)\) mm", str(failure.value)).groups())
    assert max(abs(y - 12), abs(z - 22)) == pytest.approx(2)
    assert failure.value.last_solution is None
