"""The energy equation, against exact values and those of a separate hp code."""

import math

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq
from support import BOTTOM, LEFT, RIGHT, ROOT, TOP, call, on_one_and_two_ranks, read_vtu, rectangle
from vtk.util.numpy_support import vtk_to_numpy

from firedrake_swell import (
    DevelopedInflow,
    Die,
    ExtrudateSwell,
    FreeSurface,
    FreeSurfaceProblem,
    Heat,
    InputError,
    Mode,
    NoSlip,
    OldroydB,
    Outflow,
    Symmetry,
    load_case,
    load_results,
    plot_field,
)

COOLED = {"biot": 1, "air_temperature": -1, "thermal_sensitivity": 1}
POINTS, WEIGHTS = np.polynomial.legendre.leggauss(80)
ACROSS = (POINTS + 1) / 2


def bulk(solution, x, height=1):
    """The mixing-cup temperature."""
    y = height * ACROSS
    found = solution.sample(np.column_stack([x + 0 * y, y]))
    weights = WEIGHTS * found["u"] * (y if solution.geometry == "round" else 1)
    return weights @ found["temperature"] / weights.sum()


@pytest.mark.slow
@pytest.mark.parametrize(
    ("geometry", "diameter", "graetz"), [("round", 2, 3.65679), ("planar", 4, 7.54070)]
)
def test_the_nusselt_number(geometry, diameter, graetz):
    solution = ExtrudateSwell(Die(geometry, 1000), peclet=1000, wall_temperature=1).solve()
    inside, wall = solution.sample([(-300, 1 - 1e-5), (-300, 1)])["temperature"]
    nusselt = diameter * (wall - inside) / 1e-5 / (1 - bulk(solution, -300))
    assert nusselt == pytest.approx(graetz, rel=1e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("geometry", "rise"), [("round", 1), ("planar", 0.75)])
def test_the_viscous_rise(geometry, rise):
    solution = ExtrudateSwell(Die(geometry, 30), peclet=1, brinkman=2).solve()
    assert solution.sample((-15, 0))["temperature"] == pytest.approx(2 * rise, rel=1e-4)


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_references_of_the_separate_code():
    jet = ExtrudateSwell(Die("round"), peclet=10, **COOLED)
    cooled = jet.solve()
    assert (cooled.swell_ratio, cooled.centre_temperature) == pytest.approx(
        (1.1326, -0.7696), abs=3e-4
    )
    jet.update(peclet=100, brinkman=0.5, biot=0)
    heated = jet.solve()
    assert (heated.swell_ratio, heated.centre_temperature) == pytest.approx(
        (1.1264, 0.1266), abs=3e-4
    )
    jet.update(peclet=None)
    assert jet.solve().results().keys().isdisjoint({"centre_temperature", "heat_balance"})


@pytest.mark.slow
def test_an_insulated_die_keeps_all_the_work_as_heat():
    solution = ExtrudateSwell(peclet=2000, brinkman=1, wall_temperature="insulated").solve()
    leaving = 2000 * bulk(solution, 10, solution.swell_ratio)
    assert leaving == pytest.approx(solution.pressure_drop, rel=1e-3)
    assert solution.heat_flows["viscous"] == pytest.approx(solution.pressure_drop, rel=1e-4)


@pytest.mark.slow
@on_one_and_two_ranks
def test_thin_layers_keep_their_bounds_and_their_heat():
    solution = ExtrudateSwell(Die("round"), peclet=1e5, wall_temperature=1, **COOLED).solve()
    assert abs(solution.heat_balance) < 1e-3
    assert solution.max_temperature < 1.01
    assert solution.min_temperature > -0.01  # the air takes only the heat that the wall gave
    # Leveque's flux goes as the cube root of the wall's shear rate, up to e times as high here.
    leveque = 2 * math.pi * 1.5 / math.gamma(4 / 3) * (4e5 / 9) ** (1 / 3) * 10 ** (2 / 3)
    assert 0.95 < solution.heat_flows["walls"] / leveque < math.e ** (1 / 3)
    assert solution.warnings == []


def test_a_mesh_that_misses_the_layers_says_so():
    jet = ExtrudateSwell(mesh="paper", degree=5, outflow="plug", peclet=1e5, wall_temperature=1)
    assert any("strays beyond its bounds" in warning for warning in jet.solve().warnings)


@pytest.mark.slow
def test_the_hot_end(tmp_path, capsys):
    path = ROOT / "demos/cases/hot_end.toml"
    status, (record,), _ = call(capsys, "run", path, "--json", "--output", tmp_path)
    assert (status, record["warnings"]) == (0, [])
    assert abs(record["heat_balance"]) < 1e-3
    assert record["physical"]["min_temperature"]["value"] > 25

    # What the surface loses, in watts, is the heat that the jet lacks, and the pump's work.
    result = load_results(tmp_path)
    x, y, t = (
        result.sample_boundary("surface", 40, in_units=True)[n] for n in ("x", "y", "temperature")
    )
    length = np.append(0, np.cumsum(np.hypot(np.diff(x), np.diff(y))))
    lost = 100 * np.trapezoid(2 * math.pi * y * (t - 25), length) * 1e-6
    lacking = -1120 * 2100 * 2e-9 * bulk(result, 30, result.swell_ratio)
    work = result.physical["pressure_drop"].to("Pa") * 2e-9
    from_walls = result.heat_flows["walls"] * 0.19 * 2e-4
    assert lost == pytest.approx(lacking + work + from_walls, rel=1e-3)

    centre = result.physical["centre_temperature"]
    assert centre.to("degF") == pytest.approx(1.8 * centre.value + 32)
    stored = read_vtu(next(tmp_path.glob("solution/*.vtu"))).GetPointData().GetArray("temperature")
    assert vtk_to_numpy(stored).max() == pytest.approx(210, abs=0.2)
    assert plot_field(result, "temperature").child_axes[0].get_ylabel() == "temperature [°C]"

    sweep = load_case(path).sweep(air_temperature=["25 °C", "410 °F"])
    assert sweep.column("air_temperature [°C]") == pytest.approx([25, 210])
    assert sweep.column("centre_temperature [°C]") == pytest.approx([centre.value, 210], abs=0.2)


CHANNEL = {LEFT: DevelopedInflow(), RIGHT: Outflow(), BOTTOM: Symmetry(), TOP: NoSlip()}


@pytest.mark.slow
@on_one_and_two_ranks
def test_the_shift_multiplies_viscosities_and_times_alike():
    mesh = rectangle([0, 0.5, 1.5, 3, 5, 7, 9, 12, 15, 18], [0, 0.5, 1])
    fluid = OldroydB(modes=[Mode(0.05, 0.3), Mode(0.15, 0.3)], solvent_fraction=0.4)
    heat = Heat(peclet=0, wall_temperature=1, thermal_sensitivity=1, thermal_curvature=1)
    problem = FreeSurfaceProblem(mesh, CHANNEL, fluid, degree=3, carried=[heat])
    found, a = problem.solve().sample([(11, 0.8), (12, 0.8)]), math.exp(-0.5)
    assert -np.diff(found["p"]) == pytest.approx(3 * a, rel=1e-4)
    assert found["n1"] == pytest.approx(2 * 0.6 * 0.1 * (a * 2.4) ** 2, rel=1e-3)

    problem.update(thermal_sensitivity=0, wall_temperature=0, brinkman=2)
    assert problem.solve().sample((11, 0))["temperature"] == pytest.approx(1.5, rel=1e-3)


@on_one_and_two_ranks
def test_a_pool_cools_in_time_at_the_rate_of_its_slowest_mode():
    pool = {(LEFT, RIGHT): Symmetry(), BOTTOM: NoSlip(), TOP: FreeSurface()}
    heat = Heat(peclet=2, biot=math.pi / 4, air_temperature=-1, held={BOTTOM: "insulated"})
    mesh = rectangle([0, 1], [0, 0.5, 1])
    problem = FreeSurfaceProblem(mesh, pool, degree=3, density=1, carried=[heat])
    *_, before, after = (1 + s.sample((0.5, 0))["temperature"][0] for s in problem.evolve(0.5, 5))
    # k tan k = Bi has the root pi/4, and implicit Euler shrinks that mode by this factor in a step.
    assert before / after == pytest.approx(1 + 0.5 * (math.pi / 4) ** 2 / 2, rel=1e-5)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: ExtrudateSwell(biot=1), "biot needs peclet"),
        (lambda: ExtrudateSwell(peclet=-1), "Peclet number must be at least 0"),
        (lambda: ExtrudateSwell(peclet=1, wall_temperature="insulted"), "Did you mean insulated"),
        (lambda: ExtrudateSwell(peclet=1, solver="multigrid").solve(), "heat"),
        (
            lambda: FreeSurfaceProblem(
                rectangle([0, 1], [0, 1]), CHANNEL, carried=[Heat(1, held={7: 0})]
            ),
            "boundary 7",
        ),
    ],
)
def test_bad_heat_gets_its_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.slow
def test_strong_heating_checks_itself():
    solution = ExtrudateSwell(Die("round"), peclet=100, brinkman=100, thermal_sensitivity=1).solve(
        1e-3
    )
    assert abs(solution.heat_balance) < 1e-3
    assert solution.heat_flows["viscous"] == pytest.approx(
        100 * math.pi * solution.pressure_drop, rel=0.05
    )
    assert solution.max_temperature < 6  # it would be above 30 in a liquid that did not thin


@pytest.mark.slow
def test_a_cooled_filament_is_drawn_as_a_thin_one():
    heat = {"peclet": 10, "biot": 0.01, "air_temperature": -1, "thermal_sensitivity": 1}
    drawn = ExtrudateSwell(Die("round", jet_length=1000), draw_ratio=10, **heat).solve()

    def ends(force):  # of the speed's logarithm and the temperature
        def slopes(_, state):
            return force * np.exp(state[1]) / 3, -2 * 0.01 * np.exp(-state[0] / 2) * (
                state[1] + 1
            ) / 10

        return solve_ivp(slopes, (0, 1000), [-2 * math.log(1.12674), 0], rtol=1e-8).y[:, -1]

    force = brentq(lambda force: ends(force)[0] - math.log(10), 1e-3, 0.1)
    found = drawn.take_up_stress, drawn.centre_temperature
    assert found == pytest.approx((force, ends(force)[1]), rel=0.01)
