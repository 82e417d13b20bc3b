"""Nodes may follow a free surface along any axis."""

import firedrake as fd
import numpy as np
import pytest
from support import BOTTOM, LEFT, RIGHT, TOP, box, last, on_one_and_two_ranks, rectangle, warped

from firedrake_swell import (
    FreeSurface,
    FreeSurfaceProblem,
    Inflow,
    InputError,
    NoSlip,
    Outflow,
    Symmetry,
    load_checkpoint,
    save_checkpoint,
)
from firedrake_swell.physics.frame import Frame

ALONG, ACROSS = [0, 0.5, 1.5, 3, 5, 8], [0, 0.5, 1]
NUSSELT = 0.5 ** (1 / 3)


def film(mesh, run, rise, tension=0.0, **options):
    """It runs along one axis over a wall, and thins along another to Nusselt's height."""
    along = np.eye(2)[run]
    boundaries = {
        2 * run + 1: Inflow(lambda x, t: (x[rise] - x[rise] ** 2 / 2) * fd.as_vector(along)),
        2 * run + 2: Outflow("plug"),
        2 * rise + 1: NoSlip(),
        2 * rise + 2: FreeSurface(tension),
    }
    force = tuple(2 * along)
    return FreeSurfaceProblem(mesh, boundaries, degree=3, body_force=force, **options)


@pytest.mark.parametrize("directions", [(0,), (1,), (2,), (1, 2), (0, 2)])
def test_a_pulled_back_frame_is_the_moved_mesh(directions):
    def moves(x):
        return [0.2 * x[0] * x[1] + 0.1 * x[2] ** 2 + 0.15 * k * x[k] * x[0] for k in directions]

    def moved(*x):
        by_axis = dict(zip(directions, moves(x), strict=True))
        return [x[k] + by_axis.get(k, 0) for k in range(3)]

    mesh = box([0, 1], [0, 1], [0, 1])
    shift = moves(fd.SpatialCoordinate(mesh))
    pulled = Frame(
        mesh, 2, 0, None, shift[0] if len(shift) == 1 else fd.as_vector(shift), directions
    )
    x = pulled.x
    # Stokes's theorem, and a gradient that is known.
    flux = fd.dot(x, pulled.normal)
    volume = fd.assemble(1 * fd.dx(warped(mesh, 2, moved), degree=6))
    assert fd.assemble(flux * pulled.ds("everywhere")) == pytest.approx(3 * volume)
    miss = pulled.grad(x[0] * x[1] + x[2] ** 2) - fd.as_vector([x[1], x[0], 2 * x[2]])
    assert fd.assemble((1 + fd.dot(miss, miss)) * pulled.dx) == pytest.approx(volume, abs=1e-13)


@on_one_and_two_ranks
def test_a_film_along_y_is_the_film_along_x(shared_path):
    flat = film(rectangle(ALONG, ACROSS), 0, 1, tension=0.3).solve()
    upright = film(rectangle(ACROSS, ALONG), 1, 0, tension=0.3, moves_along="x").solve()
    assert upright.surface[-1] == pytest.approx([NUSSELT, 8], abs=2e-4)
    assert upright.surface[:, ::-1] == pytest.approx(flat.surface, abs=1e-9)
    save_checkpoint(upright, shared_path / "film.h5")
    assert load_checkpoint(shared_path / "film.h5").surface == pytest.approx(upright.surface)
    with pytest.raises(InputError, match="move along other axes"):
        film(rectangle(ALONG, ACROSS), 0, 1).solve(upright)


@on_one_and_two_ranks
def test_a_tank_on_its_side_sloshes_alike():
    def slosh(axis):
        def wave(*x):
            return [x[k] * (1 + (k == axis) * 0.1 * fd.cos(np.pi * x[1 - k])) for k in (0, 1)]

        mesh = warped(rectangle([0, 0.5, 1], [0, 0.5, 1]), 3, wave)
        free = (RIGHT, TOP)[axis]
        boundaries = dict.fromkeys([LEFT, RIGHT, BOTTOM, TOP], Symmetry()) | {
            free: FreeSurface(0.5)
        }
        options = {"body_force": tuple(-3 * np.eye(2)[axis]), "moves_along": "xy"[axis]}
        problem = FreeSurfaceProblem(mesh, boundaries, degree=3, density=5, **options)
        return last(problem.evolve(0.02, 0.4))

    on_its_side, upright = slosh(0), slosh(1)
    assert upright.surface[0, 1] < 1.09
    assert on_its_side.surface[:, ::-1] == pytest.approx(upright.surface, abs=1e-8)
    assert on_its_side.volume_error == pytest.approx(0, abs=1e-7)


@pytest.mark.slow
@on_one_and_two_ranks
def test_nodes_follow_path_lines_out_of_a_square_die():
    across = [0, 0.55, 0.9, 1]
    mesh = box([-4, -1.5, -0.5, -0.1, 0, 0.1, 0.5, 1.5, 3, 5], across, across)
    x, y, z = fd.SpatialCoordinate(mesh)
    sides = [fd.And(fd.max_value(y, z) > 0.999, along) for along in (x < 1e-9, x > -1e-9)]
    marks = [fd.Function(fd.FunctionSpace(mesh, "Q", 2)) for _ in sides]
    for mark, side in zip(marks, sides, strict=True):
        mark.interpolate(fd.conditional(side, 1, 0))
    boundaries = {
        1: Inflow(lambda x, t: fd.as_vector([2.25 * (1 - x[1] ** 2) * (1 - x[2] ** 2), 0, 0])),
        2: Outflow("plug"),
        (3, 5): Symmetry(),
        7: NoSlip(),
        8: FreeSurface(),
    }
    mesh = fd.RelabeledMesh(mesh, marks, [7, 8])
    jet = FreeSurfaceProblem(mesh, boundaries, degree=3, moves_along="yz").solve()
    end = jet.outline(2)[:, 1:]
    # From a separate code, in NGSolve, with a lip 30 times as fine as this one.
    assert end.max(axis=0) == pytest.approx(1.180, abs=0.01)
    assert end.min(axis=1).max() == pytest.approx(1.028, abs=0.005)
    assert jet.flow_rate(2) == pytest.approx(1, abs=1e-4)


def test_a_round_flow_moves_along_its_radius():
    with pytest.raises(InputError, match="axes 'y', not along 'x'"):
        film(rectangle(ACROSS, ALONG), 1, 0, geometry="round", moves_along="x")
