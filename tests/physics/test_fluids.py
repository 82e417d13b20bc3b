"""Shear-thinning and viscoelastic fluids."""

from dataclasses import dataclass

import numpy as np
import pytest
import ufl
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import quad, solve_ivp
from scipy.linalg import expm, expm_frechet
from scipy.optimize import brentq
from support import BOTTOM, LEFT, RIGHT, TOP, floats, last, nodal, on_one_and_two_ranks, rectangle

from firedrake_swell import (
    Carreau,
    CarreauYasuda,
    Cross,
    DevelopedInflow,
    Die,
    ExtrudateSwell,
    FreeSurfaceProblem,
    GeneralisedNewtonian,
    Giesekus,
    OldroydB,
    Outflow,
    PhanThienTanner,
    PowerLaw,
    Slip,
    SolverError,
    Symmetry,
)
from firedrake_swell.physics.developed import DevelopedFlow


@dataclass(frozen=True)
class Eyring(GeneralisedNewtonian):
    """A user's fluid, written with UFL's functions."""

    time: float

    def viscosity_at(self, shear_rate):
        x = self.time * shear_rate
        return 0.1 + 0.9 * ufl.tanh(x) / x


def startup_stress(relaxation, weissenberg, solvent):
    """The steady shear stress, by marching the conformation from rest."""

    def stress(rate):
        gradient = np.array([[0, rate], [0, 0]])

        def change(_, flat):
            c = flat.reshape(2, 2)
            return (gradient @ c + c @ gradient.T - relaxation(c - np.eye(2)) / weissenberg).ravel()

        end = solve_ivp(change, (0, 25 * weissenberg), [1, 0, 0, 1], "LSODA", rtol=1e-9, atol=1e-11)
        return solvent * rate + (1 - solvent) * end.y[1, -1] / weissenberg

    return stress


FLOW_CURVES = [
    (Carreau(10, 0.5), lambda g: g * (1 + 100 * g**2) ** -0.25),
    (CarreauYasuda(3, 0.3, 0.05, 0.7), lambda g: g * (0.05 + 0.95 / (1 + (3 * g) ** 0.7))),
    (Cross(2, 0.4), lambda g: g / (1 + (2 * g) ** 0.6)),
    (Eyring(2), lambda g: 0.1 * g + 0.45 * np.tanh(2 * g)),
    (Giesekus(2, 0.2, 0.3), startup_stress(lambda t: t + 0.3 * t @ t, 2, 0.2)),
    (PhanThienTanner(2, 0.1, 0.25), startup_stress(lambda t: (1 + t.trace() / 4) * t, 2, 0.1)),
    (
        PhanThienTanner(1, 0.1, 0.2, True),
        startup_stress(lambda t: np.exp(t.trace() / 5) * t, 1, 0.1),
    ),
]


@pytest.mark.parametrize(("geometry", "slip"), [("planar", 0), ("round", 0.2)])
@pytest.mark.parametrize(("fluid", "stress"), FLOW_CURVES, ids=lambda f: getattr(f, "name", ""))
def test_developed_flow_solves_the_one_dimensional_problem(fluid, stress, geometry, slip):
    flow, y = DevelopedFlow(fluid, geometry, slip), np.array([0.1, 0.5, 0.9, 1])
    slopes = (flow.speed(y - 1e-5) - flow.speed(y + 1e-5)) / 2e-5
    assert [stress(rate) for rate in slopes] == pytest.approx(flow.wall_stress * y, rel=1e-5)
    assert flow.speed(y)[-1] == pytest.approx(slip * flow.wall_stress, abs=1e-12)
    points, weights = np.polynomial.legendre.leggauss(60)
    points = (points + 1) / 2
    area = points if geometry == "round" else 0.5
    assert weights @ (area * flow.speed(points)) == pytest.approx(1, abs=1e-6)


@given(floats(0.2, 1.5), st.sampled_from([1, 2]))
def test_developed_power_law_flow_is_the_exact_one(n, dimension):
    flow = DevelopedFlow(PowerLaw(n, 1e-12), ["planar", "round"][dimension - 1])
    y, wall_rate = np.linspace(0, 1, 9), 1 / n + 1 + dimension
    assert flow.speed(y) == pytest.approx(
        wall_rate * n / (n + 1) * (1 - y ** (1 + 1 / n)), abs=1e-6
    )
    assert flow.pressure_gradient == pytest.approx(dimension * wall_rate**n, rel=1e-6)


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 0.05, 0.8]))
def test_log_conformation_equation_is_the_conformation_equation(seed, wi):
    random, fluid = np.random.default_rng(seed), Giesekus(wi, 0.3, 0.2)
    memory, gradient = random.normal(size=4), random.normal(size=(3, 3))
    gradient[2, :2] = gradient[:2, 2] = 0

    def tensor(s):
        return np.array([[s[0], s[1], 0], [s[1], s[2], 0], [0, 0, s[3]]])

    symbols = ufl.as_matrix(gradient.tolist()), ufl.as_vector(memory.tolist())
    source = [float(component(())) for component in fluid.evolution(*symbols)[1]]
    c, stretch = expm(wi * tensor(memory)), expm(wi * tensor(memory)) - np.eye(3)
    rate = expm_frechet(wi * tensor(memory), tensor(source), compute_expm=False)
    expected = gradient @ c + c @ gradient.T - (stretch + 0.2 * stretch @ stretch) / wi
    assert rate == pytest.approx(expected, rel=1e-8, abs=1e-8)
    stress = [[float(fluid.stress(*symbols)[i, j](())) for j in range(3)] for i in range(3)]
    assert stress == pytest.approx(0.3 * (gradient + gradient.T) + 0.7 * stretch / wi, abs=1e-9)


@pytest.mark.parametrize("fluid", [case[0] for case in FLOW_CURVES if case[0].newtonian_limit])
def test_each_fluid_has_a_newtonian_limit(fluid):
    rate = np.array([1e-3, 1, 50])
    limit = fluid.checked(**fluid.newtonian_limit).simple_shear(rate)
    assert limit.shear_stress == pytest.approx(rate, rel=1e-12)


@on_one_and_two_ranks
@pytest.mark.parametrize(("geometry", "power"), [("planar", 2), ("round", 3)])
def test_power_law_flow_stays_developed(geometry, power):
    boundaries = {LEFT: DevelopedInflow(), RIGHT: Outflow("plug"), BOTTOM: Symmetry(), TOP: Slip(0)}
    mesh = rectangle([0, 1, 2], [0, 0.1, 0.4, 1])
    problem = FreeSurfaceProblem(mesh, boundaries, PowerLaw(0.5, 1e-4), degree=3, geometry=geometry)
    x, y, fields = nodal(problem.solve())
    wall_rate = 2 + power
    assert fields["u"] == pytest.approx(wall_rate / 3 * (1 - y**3), abs=1e-4)
    assert fields["p"] == pytest.approx((power - 1) * wall_rate**0.5 * (2 - x), abs=1e-2)


@pytest.mark.parametrize(("geometry", "expected"), [("planar", 1.0533), ("round", 1.0462)])
def test_carreau_swell(geometry, expected):
    jet = ExtrudateSwell(Die(geometry), Carreau(10, 0.5))
    assert jet.solve().swell_ratio == pytest.approx(expected, abs=2e-4)
    jet.update(power_index=1)
    newtonian = {"planar": 1.18667, "round": 1.12674}[geometry]
    assert jet.solve().swell_ratio == pytest.approx(newtonian, abs=1e-4)


@on_one_and_two_ranks
def test_a_derivative_that_overflows_is_named_and_the_solver_survives():
    boundaries = {LEFT: DevelopedInflow(), RIGHT: Outflow("plug"), BOTTOM: Symmetry(), TOP: Slip(0)}
    problem = FreeSurfaceProblem(rectangle([0, 1, 2], [0, 1]), boundaries, Eyring(1e4), degree=3)
    with pytest.raises(SolverError, match="derivative.*NaN"):  # UFL's for tanh has cosh(2x) in it
        problem.solve()
    problem.update(time=1e-4)
    _, y, fields = nodal(problem.solve())
    assert fields["u"] == pytest.approx(1.5 * (1 - y**2), abs=1e-6)


def test_exit_correction_uses_the_fluids_own_pressure_gradient():
    def mean_speed(wall_stress):
        def rate(y):
            return brentq(lambda g: FLOW_CURVES[0][1](g) - wall_stress * y, 0, 1e3)

        return quad(lambda y: y * rate(y), 0, 1)[0]

    short, long = (ExtrudateSwell(Die(length=x), Carreau(10, 0.5)).solve() for x in (10, 30))
    gradient = brentq(lambda stress: mean_speed(stress) - 1, 0.1, 3)
    assert (long.pressure_drop - short.pressure_drop) / 20 == pytest.approx(gradient, rel=1e-4)
    assert long.exit_correction == pytest.approx(short.exit_correction, abs=2e-3)


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize(("geometry", "k", "slip"), [("planar", 3, 0), ("round", 4, 0.1)])
def test_oldroyd_b_is_developed_upstream_of_the_lip(geometry, k, slip):
    wi, beta, wall_rate = 0.15, 1 / 9, k / (1 + k * slip)
    solution = ExtrudateSwell(Die(geometry, slip=slip), OldroydB(wi, beta)).solve()
    section = solution.sample_line((-7, 0), (-7, 1), 11)
    rate = -wall_rate * section["y"]
    assert section["u"] == pytest.approx(wall_rate * ((1 - section["y"] ** 2) / 2 + slip), abs=1e-3)
    assert section["tau_xy"] == pytest.approx((1 - beta) * rate, abs=1e-2)
    assert section["tau_xx"] == pytest.approx(2 * (1 - beta) * wi * rate**2, abs=1e-2)
    assert solution.recoverable_shear == pytest.approx((1 - beta) * wi * wall_rate, rel=1e-9)
    assert 0 < solution.error_estimate < 0.01 * solution.swell_ratio


@pytest.mark.slow
@on_one_and_two_ranks
def test_oldroyd_b_stress_builds_up_after_a_sudden_start():
    # Creeping flow is parabolic at once, and downstream the stress is that of sudden shear.
    boundaries = {LEFT: DevelopedInflow(), RIGHT: Outflow("plug"), BOTTOM: Symmetry(), TOP: Slip(0)}
    wi, beta, mesh = 0.2, 0.5, rectangle(range(13), [0, 0.5, 1])
    problem = FreeSurfaceProblem(mesh, boundaries, OldroydB(wi, beta), degree=3)
    section = last(problem.evolve(wi / 100, wi)).sample_line((6.5, 0), (6.5, 1), 7)
    rate, decay = -3 * section["y"], np.exp(-1)
    assert section["tau_xy"] == pytest.approx((1 - beta) * rate * (1 - decay), abs=5e-3)
    assert section["tau_xx"] == pytest.approx(
        2 * (1 - beta) * wi * rate**2 * (1 - 2 * decay), abs=5e-3
    )


def test_oldroyd_b_without_elasticity_meets_the_tolerance():
    solution = ExtrudateSwell(Die("round"), OldroydB(0)).solve(1e-4)
    assert solution.swell_ratio == pytest.approx(1.12674, abs=1e-4)


@pytest.mark.slow
def test_a_stall_keeps_the_last_weissenberg_number_and_is_no_result():
    # The first attempts overflow, which PETSc's line search reports as convergence.
    told = (
        r"stalled at Wi = \S+ of 8, and that solution is kept.* at the lip.* Wall slip would help"
    )
    with pytest.raises(SolverError, match=told) as caught:
        ExtrudateSwell(fluid=OldroydB(8), lip_size=0.2).solve()
    reached = caught.value.last_solution
    assert 0.3 < reached.inputs["weissenberg"] < 8
    assert reached.recoverable_shear == pytest.approx(8 / 3 * reached.inputs["weissenberg"])
    assert reached.swell_ratio > 1.25
