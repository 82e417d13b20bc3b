"""The spline, the node update, and surfaces whose motion is known."""

import firedrake as fd
import numpy as np
import pytest
from scipy.special import iv
from sloshing_tank import DEGREE, prosperetti, tank
from support import BOTTOM, LEFT, RIGHT, TOP, last, on_one_and_two_ranks, rectangle, warped

from firedrake_swell import FreeSurface, FreeSurfaceProblem, InputError, Newtonian, Symmetry
from firedrake_swell.meshing.spline import slope_and_curvature
from firedrake_swell.solvers.time_stepping.adams_bashforth import increment

VESSEL = {(LEFT, RIGHT, BOTTOM): Symmetry(), TOP: FreeSurface(1.0)}


@on_one_and_two_ranks
@pytest.mark.parametrize("side", [1, -1])
def test_spline_gives_the_normal_and_signed_curvature_of_a_circle(side):
    x = np.sort(np.random.default_rng(0).uniform(-1, 1, 200))
    height = side * np.sqrt(4 - x**2)
    slope, curvature = slope_and_curvature(np.column_stack([x, height]), x).T
    normal = np.column_stack([-slope, np.ones_like(x)]) / np.hypot(1, slope)[:, None]
    assert normal == pytest.approx(side * np.column_stack([x, height]) / 2, abs=1e-5)
    assert curvature == pytest.approx(-side / 2, abs=1e-3)


@on_one_and_two_ranks
def test_spline_is_not_a_knot():
    x = np.array([0, 0.1, 0.5, 0.6, 1.4])
    slope, curvature = slope_and_curvature(np.column_stack([x, x**3]), x).T
    assert slope == pytest.approx(3 * x**2, abs=1e-12)
    assert curvature == pytest.approx(6 * x / (1 + 9 * x**4) ** 1.5, abs=1e-11)


@on_one_and_two_ranks
def test_node_update_is_of_third_order_from_the_first_step():
    def error(steps):  # x' = x^2 from 1/2 reaches 1 at t = 1
        x = np.array([0.5])
        rates = [x**2]
        for _ in range(steps):
            x = x + increment(rates, 1 / steps, lambda move, x=x: (x + move) ** 2)
            rates = [x**2, *rates[:2]]
        return abs(x[0] - 1)

    assert np.log2(error(100) / error(200)) == pytest.approx(3, abs=0.1)


@pytest.mark.slow
@on_one_and_two_ranks
def test_creeping_flow_levels_a_surface_to_third_order_in_time():
    problem = FreeSurfaceProblem(tank(np.pi, 0.3), VESSEL, degree=DEGREE)
    heights = [last(problem.evolve(dt, 0.8)).surface[0, 1] for dt in (0.02, 0.01, 0.005)]
    coarse, fine = np.abs(np.diff(heights))
    assert np.log2(coarse / fine) == pytest.approx(3, abs=0.3)
    assert heights[-1] == pytest.approx(0.3 * np.exp(-0.8 / 2), rel=0.05)  # the linear theory


@pytest.mark.slow
@on_one_and_two_ranks
def test_capillary_wave_follows_prosperetti():
    amplitude, viscosity = 1e-3, 0.05
    mesh = tank(np.pi, amplitude)
    problem = FreeSurfaceProblem(mesh, VESSEL, Newtonian(viscosity), degree=DEGREE, density=1)
    times, heights = np.array([(s.time, s.surface[0, 1]) for s in problem.evolve(4e-3, 6.4)]).T
    assert heights / amplitude == pytest.approx(prosperetti(times, 1, viscosity), abs=0.01)


@on_one_and_two_ranks
def test_ripple_on_a_thread_grows_at_rayleighs_rate():
    k, amplitude = 0.5, 1e-4
    flat = rectangle(np.linspace(0, np.pi / k, 3), [0, 1])
    mesh = warped(flat, DEGREE, lambda x, y: (x, y * (1 + amplitude * fd.cos(k * x))))
    state = last(FreeSurfaceProblem(mesh, VESSEL, degree=DEGREE, geometry="round").evolve(0.05, 4))
    rate = np.log(np.ptp(state.surface[:, 1]) / (2 * amplitude)) / 4
    rayleigh = (1 - k**2) / (k**2 * (iv(0, k) / iv(1, k)) ** 2 - 1 - k**2) / 2
    assert rate == pytest.approx(rayleigh, rel=0.01)


@on_one_and_two_ranks
def test_a_closed_vessel_has_no_steady_problem():
    with pytest.raises(InputError, match="evolve"):
        FreeSurfaceProblem(tank(1, 0.1), VESSEL, degree=DEGREE).solve()
