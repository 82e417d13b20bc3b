"""The flow solver against exact solutions."""

import firedrake as fd
import numpy as np
import pytest
from support import BOTTOM, LEFT, RIGHT, TOP, last, nodal, on_one_and_two_ranks, rectangle, warped

from firedrake_swell import (
    DevelopedInflow,
    FreeSurface,
    FreeSurfaceProblem,
    Inflow,
    Newtonian,
    Outflow,
    Slip,
    Symmetry,
)
from firedrake_swell.model.fields import Fields


@on_one_and_two_ranks
@pytest.mark.parametrize("geometry", ["planar", "round"])
@pytest.mark.parametrize(("slip", "outflow"), [(0, "open"), (0.3, "open"), (0.3, "plug")])
def test_poiseuille_flow_is_exact(geometry, slip, outflow):
    boundaries = {
        LEFT: DevelopedInflow(slip=slip),
        RIGHT: Outflow(outflow),
        BOTTOM: Symmetry(),
        TOP: Slip(slip),
    }
    mesh = rectangle([0, 1, 3], [0, 0.7, 1])
    problem = FreeSurfaceProblem(mesh, boundaries, degree=3, geometry=geometry, density=7)
    x, y, fields = nodal(problem.solve())
    k = 4 if geometry == "round" else 3
    wall_stress = k / (1 + k * slip)
    assert fields["u"] == pytest.approx(wall_stress * ((1 - y**2) / 2 + slip), abs=1e-11)
    assert fields["v"] == pytest.approx(0, abs=1e-11)
    assert fields["p"] == pytest.approx((k - 2) * wall_stress * (3 - x), abs=1e-9)


@on_one_and_two_ranks
def test_slip_on_a_slanted_wall_and_an_inlet_between_walls():
    along, slip = np.array([np.cos(0.4), np.sin(0.4)]), 0.2
    mesh = rectangle([0, 1, 3], [-1, 0.2, 1])
    mesh.coordinates.dat.data[:] = mesh.coordinates.dat.data_ro @ [along, [-along[1], along[0]]]
    boundaries = {LEFT: DevelopedInflow(slip=slip), RIGHT: Outflow(), (BOTTOM, TOP): Slip(slip)}
    x, y, fields = nodal(FreeSurfaceProblem(mesh, boundaries, degree=3, density=5).solve())
    across = along[0] * y - along[1] * x
    speed = 3 / (1 + 3 * slip) * ((1 - across**2) / 2 + slip)
    assert fields["u"] == pytest.approx(along[0] * speed, abs=1e-9)
    assert fields["v"] == pytest.approx(along[1] * speed, abs=1e-9)


@on_one_and_two_ranks
def test_kovasznay_flow_converges_exponentially_on_a_curved_mesh():
    reynolds = 20
    decay = reynolds / 2 - np.sqrt(reynolds**2 / 4 + 4 * np.pi**2)

    def velocity(x, _=None):
        wave = fd.exp(decay * x[0])
        angle = 2 * np.pi * x[1]
        return fd.as_vector([1 - wave * fd.cos(angle), decay / (2 * np.pi) * wave * fd.sin(angle)])

    def bend(x, y):  # of degree 2, which every degree then represents alike
        return x + 0.2 * y * (1 - y), y + 0.25 * x * (1 - x)

    mesh = warped(rectangle([0, 0.5, 1], [0, 0.5, 1]), 2, bend)
    degrees, errors = [2, 5, 8], []
    for degree in degrees:
        boundaries = {(LEFT, RIGHT, BOTTOM, TOP): Inflow(velocity)}
        solution = FreeSurfaceProblem(mesh, boundaries, degree=degree, density=reynolds).solve()
        x, y, fields = nodal(solution)
        errors.append(np.abs(fields["u"] - 1 + np.exp(decay * x) * np.cos(2 * np.pi * y)).max())
    gains = -np.diff(np.log10(errors))
    assert gains[0] > 1.5
    assert gains[1] > gains[0]  # a power of P would gain less, the higher P
    # The pressure's level is free in a closed domain.
    assert np.ptp(fields["p"] + reynolds / 2 * np.exp(2 * decay * x)) < 1e-2


@on_one_and_two_ranks
def test_a_moving_mesh_leaves_uniform_and_shear_flow_alone():
    shear = fd.Constant(0)
    mesh = rectangle([0, 0.4, 1], [0, 0.5, 1])
    velocity = fd.as_vector([1 + shear * fd.SpatialCoordinate(mesh)[1], 0.5 * (1 - shear)])
    boundaries = {(LEFT, RIGHT, BOTTOM, TOP): Inflow(velocity)}
    problem = FreeSurfaceProblem(mesh, boundaries, degree=3, density=50)
    solver, nodes = problem._transient, problem._model.nodes
    x, y = nodes.points.T
    random = np.random.default_rng(1)
    # The shear flow does change at a moving node, by just what the mesh velocity accounts for.
    for rate in (0, 1):
        shear.assign(rate)
        fields = Fields.at_rest(nodes, 0)
        fields.velocity[:] = np.column_stack([1 + rate * y, np.full_like(y, 0.5 * (1 - rate))])
        for step in range(1, 6):
            rise = (
                x * (1 - x) * y * (1 - y) * np.sin(random.uniform(1, 4) * x + random.uniform(0, 6))
            )
            points = np.column_stack([x, y + rise])
            fields = solver.solve_flow(fields, points, 0.1 * step, 0.1)
            assert fields.velocity[:, 0] == pytest.approx(1 + rate * (y + rise), abs=1e-10)
            assert fields.velocity[:, 1] == pytest.approx(0.5 * (1 - rate), abs=1e-10)


@on_one_and_two_ranks
def test_a_film_with_expressions_for_viscosity_force_and_inflow():
    # With viscosity 1/(1 + y) and a unit force along x, the shear rate is (1 + y)(1 - y).
    mesh = rectangle([0, 0.5, 1.5], [0, 0.5, 1])
    _, y = fd.SpatialCoordinate(mesh)
    half = fd.Function(fd.FunctionSpace(mesh, "DQ", 0)).assign(0.5)
    boundaries = {
        LEFT: Inflow(fd.as_vector([y - y**3 / 3, 0])),
        RIGHT: Outflow("plug"),
        BOTTOM: Slip(0),
        TOP: FreeSurface(0.3),
    }
    problem = FreeSurfaceProblem(
        mesh,
        boundaries,
        Newtonian(1 / (1 + y)),
        degree=3,
        body_force=fd.as_vector([half, 0]),
        extra_terms=lambda flow: -0.5 * flow.velocity_test[0] * flow.frame.dx,
    )
    solution = problem.solve()
    _, heights, fields = nodal(solution)
    assert solution.surface[:, 1] == pytest.approx(1, abs=1e-9)
    assert fields["u"] == pytest.approx(heights - heights**3 / 3, abs=1e-9)
    assert solution.flow_rate(RIGHT) == pytest.approx(5 / 12, abs=1e-9)


@on_one_and_two_ranks
def test_an_inflow_that_depends_on_time():
    # A plug that accelerates uniformly needs the pressure gradient density * du/dt.
    boundaries = {
        LEFT: Inflow(lambda x, t: fd.as_vector([3 * t, 0])),
        RIGHT: Outflow("plug"),
        (BOTTOM, TOP): Symmetry(),
    }
    problem = FreeSurfaceProblem(rectangle([0, 1, 2], [0, 1]), boundaries, degree=3, density=2)
    state = last(problem.evolve(dt=0.1, end_time=0.25))
    x, _, fields = nodal(state)
    assert (state.step, state.time) == (3, pytest.approx(0.25))
    assert fields["u"] == pytest.approx(0.75, abs=1e-9)
    assert fields["p"] == pytest.approx(2 * 3 * (2 - x), abs=1e-7)
