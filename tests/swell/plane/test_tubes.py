"""Annular dies. The references are from a separate hp code, as in docs/verification.md."""

import json
import math

import medical_tube
import meshio
import numpy as np
import pytest
from scipy.integrate import solve_ivp
from support import ROOT, call, on_one_and_two_ranks

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    InputError,
    SolverError,
    load_case,
    load_results,
    save_results,
)
from firedrake_swell.die.from_gmsh.reader import read_drawn_die

DRAWING, CASE = ROOT / "meshes/tube.msh", ROOT / "demos/cases/medical_tube.toml"


def tube(radius, **shape):
    return Die("annular", inner_radius=radius, **shape)


def swells(solution):
    return solution.swell_ratio, solution.inner_swell, solution.thickness_swell


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize(
    "radius, reference", [(0.5, (1.0869, 1.0237, 1.1501)), (0.25, (1.1061, 1.0057, 1.1396))]
)
def test_the_references(radius, reference):
    solution = ExtrudateSwell(tube(radius)).solve()
    assert swells(solution) == pytest.approx(reference, abs=2e-4)
    assert solution.error_estimate < 1e-4
    assert solution.mean_speed == pytest.approx(1, abs=1e-10)
    # The exact gradient of developed flow, far from the exit.
    gradient = 8 / (1 + radius**2 + (1 - radius**2) / math.log(radius))
    first, second = solution.sample([(-9, 0.7), (-8, 0.7)])["p"]
    assert first - second == pytest.approx(gradient, rel=1e-5)


@pytest.mark.slow
def test_a_thin_wall_swells_as_a_slit_does():
    misses = [1.18667 - ExtrudateSwell(tube(k)).solve().thickness_swell for k in (0.98, 0.999)]
    assert misses[1] == pytest.approx(misses[0] / 20, abs=5e-5)


@pytest.mark.slow
@pytest.mark.parametrize("tolerance", [1e-4, 1e-5])
def test_a_thin_mandrel_converges_cold_and_keeps_the_volume(tolerance):
    solution = ExtrudateSwell(tube(0.05)).solve(tolerance)
    speed = solution.sample_boundary("outlet")["u"]
    assert speed * solution.area_swell == pytest.approx(1, abs=tolerance)


@pytest.mark.slow
@pytest.mark.parametrize("pressure, capillary", [(0.004, math.inf), (-0.002, 1000)])
def test_pressure_and_tension_work_as_in_a_slender_tube(pressure, capillary):
    jet = ExtrudateSwell(tube(0.6, jet_length=100), inner_pressure=pressure, capillary=capillary)
    solution = jet.solve()
    x = np.array([20.0, 80.0])
    h, a = (np.interp(x, *solution.outline(name, 200).T) for name in ("surface", "inner_surface"))
    rate, at_end = 1 - 0.6**2, solution.swell_ratio + 0.6 * solution.inner_swell

    def slopes(_, state):  # of u a^2 and u, with the same force at every section
        bore, area = np.sqrt(state[0] / state[1]), rate / state[1]
        outer = np.sqrt(bore**2 + area)
        push = pressure - (1 / bore + 1 / outer) / capillary
        return push * (bore * outer) ** 2 / area, (at_end - outer - bore) / capillary / (3 * area)

    speed = rate / (h[0] ** 2 - a[0] ** 2)
    flux, speed = solve_ivp(slopes, x, [speed * a[0] ** 2, speed], rtol=1e-9).y[:, -1]
    theory = np.sqrt(flux / speed)
    assert a[1] - a[0] == pytest.approx(theory - a[0], rel=2e-3)
    assert "truncated tube" in solution.warnings[0]


@pytest.mark.slow
def test_a_take_up_at_the_tubes_own_speed_holds_just_the_pressure_and_the_tension():
    numbers = {"inner_pressure": 0.04, "capillary": 100}
    free = ExtrudateSwell(tube(0.6), **numbers).solve()
    held = ExtrudateSwell(tube(0.6), draw_ratio=1 / free.area_swell, **numbers).solve()
    h, a = free.swell_ratio, 0.6 * free.inner_swell
    force = 0.04 * a**2 + (h + a) / 100
    assert held.take_up_stress == pytest.approx(force / (1 - 0.6**2), rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(
    "flags, cause",
    [(["--capillary", 3], "tube closes"), (["--inner-pressure", 2], "tube bursts")],
)
def test_a_tube_that_fails_gets_its_cause_and_no_result(flags, cause, capsys, tmp_path):
    die = ["--geometry", "annular", "--inner-radius", 0.5, "--lip-size", 0.05]
    status, (record,), err = call(capsys, "run", *die, *flags, "--json", "--output", tmp_path)
    assert (status, record["swell_ratio"], "reached" in record) == (1, None, False)
    assert cause in err and not (tmp_path / "summary.json").exists()


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--geometry annular --inner-radius 1", "would fill the die"),
        ("--geometry annular --inner-radius 1.5", "would fill the die"),
        ("--geometry annular --inner-radius 0", "must be positive"),
        ("--geometry annular", "needs its mandrel's size"),
        ("--geometry round --inner-radius 0.5", 'needs the geometry "annular"'),
        ("--inner-pressure 1", "needs a tube"),
        ("--geometry annular --inner-radius 0.5 --mesh paper", "has no mandrel"),
        ("--geometry annular --inner-radius 0.5 --inner-pressure 1 --stick-slip", "flat surface"),
        (f"--geometry round --mesh {DRAWING}", 'geometry to "annular"'),
        (f"--geometry annular --mesh {DRAWING} --inner-radius 0.5", "contradicts the mesh"),
        (f"--geometry annular --mesh {ROOT}/meshes/nozzle.msh", "has two lips"),
    ],
)
def test_bad_input_gets_its_cause(flags, cause, capsys):
    status, records, err = call(capsys, "run", *flags.split(), "--json")
    assert (status, records) == (2, []) and cause in err


@pytest.mark.parametrize(
    "changes, cause",
    [
        ({"inner_diameter": "4 mm"}, "would fill the die"),
        ({"geometry": "round"}, "belongs to an annular die"),
        ({"take_up_speed": "0 m/min"}, "must be positive"),
    ],
)
def test_a_bad_case_gets_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        load_case(CASE, **changes)


@pytest.mark.slow
def test_a_drawn_die_swells_as_its_land_does():
    drawn = ExtrudateSwell(Die("annular"), mesh=DRAWING).solve()
    assert drawn.inputs["inner_radius"] == pytest.approx(0.7)
    assert swells(drawn) == pytest.approx(swells(ExtrudateSwell(tube(0.7)).solve()), abs=2e-4)


def redrawn(path, change):
    mesh = meshio.read(DRAWING, "gmsh")
    change(mesh)
    meshio.gmsh.write(path, mesh, "2.2", binary=False)
    return str(path)


def test_a_drawing_may_lie_along_any_axis_with_one_name_for_both_walls(tmp_path):
    def turn(mesh):
        mesh.points[:, :2] = 1e-3 * (mesh.points[:, 1::-1] * [-1, -1] + [0, 5])

    plain = read_drawn_die(str(DRAWING), annular=True)
    turned = read_drawn_die(redrawn(tmp_path / "a.msh", turn), annular=True)
    assert turned.scale == pytest.approx(2e-3)
    assert turned.quads.points == pytest.approx(plain.quads.points)

    def join(mesh):
        mesh.field_data["walls"] = mesh.field_data.pop("mandrel")

    joined = read_drawn_die(redrawn(tmp_path / "b.msh", join), annular=True)
    assert sorted(joined.quads.boundary.values()) == sorted(plain.quads.boundary.values())


@pytest.mark.parametrize(
    "matrix, shift, cause",
    [
        (np.eye(2), (0, -1.4), "true radii"),
        (np.eye(2), (0, -9), "nearer to the axis"),
        ([[0.8, 0.6], [-0.6, 0.8]], (0, 0), "along a coordinate axis"),
    ],
)
def test_a_drawing_whose_axis_is_in_doubt_is_refused(matrix, shift, cause, tmp_path):
    def move(mesh):
        mesh.points[:, :2] = mesh.points[:, :2] @ np.array(matrix) + shift

    with pytest.raises(InputError, match=cause):
        read_drawn_die(redrawn(tmp_path / "a.msh", move), annular=True)


def test_a_drawings_mandrel_sets_the_mean_speed(tmp_path):
    lines = 'geometry = "annular"', f'mesh = "{DRAWING}"', 'mesh_unit = "mm"'
    flow = 'flow_rate = "1 mL/s"', 'viscosity = "1 Pa*s"', 'take_up_speed = "1 m/s"'
    (tmp_path / "a.toml").write_text("\n".join([*lines, *flow]))
    ratio = load_case(tmp_path / "a.toml").parameters["draw_ratio"]
    assert ratio == pytest.approx(math.pi * (2**2 - 1.4**2))


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_case_with_units_reports_and_stores_its_diameters(shared_path):
    load_case(CASE, fluid="newtonian").solve(shared_path)
    stored = load_results(shared_path)
    outer, inner, wall = (
        stored.physical[name].to("mm")
        for name in ("extrudate_diameter", "extrudate_inner_diameter", "wall_thickness")
    )
    assert math.pi / 4 * (outer**2 - inner**2) == pytest.approx(200 / 250, rel=1e-5)
    assert wall == pytest.approx((outer - inner) / 2)
    assert stored.physical["flow_rate"].to("mm^3/s") == pytest.approx(200)
    area = math.pi / 4 * (4e-3**2 - 2.8e-3**2)
    force = stored.physical["take_up_stress"].to("Pa") * area
    assert stored.physical["take_up_force"].to("mN") == pytest.approx(1e3 * force)
    bore = np.loadtxt(shared_path / "inner_surface.csv", delimiter=",", skiprows=1)
    assert 2 * bore[[0, -1], 3] == pytest.approx([2.8, inner])


@pytest.mark.slow
def test_only_a_runs_own_further_files_are_replaced(creeping, tmp_path):
    save_results(ExtrudateSwell(tube(0.5), lip_size=0.1).solve(), tmp_path)
    (tmp_path / "history.csv").write_text("mine")
    save_results(creeping, tmp_path, overwrite=True)
    assert not (tmp_path / "inner_surface.csv").exists()
    assert (tmp_path / "history.csv").read_text() == "mine"
    assert "further_files" not in json.loads((tmp_path / "summary.json").read_text())


@pytest.mark.slow
def test_a_sweep_over_the_mandrel_and_a_given_pressure():
    points = ExtrudateSwell(tube(0.5), pressure_drop=500).sweep(inner_radius=[0.25, 0.5])
    assert points.column("thickness_swell") == pytest.approx([1.1396, 1.1501], abs=2e-4)
    assert [point.solution.pressure_drop for point in points] == pytest.approx([500, 500])


@pytest.mark.slow
def test_a_sweep_marks_a_tube_that_closes():
    jet = ExtrudateSwell(tube(0.5), lip_size=0.05)
    good, bad = jet.sweep(inner_pressure=[0, -3])
    assert good.converged and isinstance(bad.error, SolverError)
    assert "closes" in str(bad.error) and "suction" in str(bad.error)


@pytest.mark.slow
def test_the_demo_finds_the_pressure_for_its_bore(tmp_path):
    found = medical_tube.main(tmp_path / "a.png", pascals=(500, 600), fluid="newtonian")
    assert found.physical["extrudate_inner_diameter"].to("mm") == pytest.approx(1.2, abs=0.01)
