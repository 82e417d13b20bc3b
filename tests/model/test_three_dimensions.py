"""Hexahedra, through the same weak form as the plane."""

import firedrake as fd
import numpy as np
import pytest
from support import box, on_one_and_two_ranks, read_vtu, rectangle, warped

from firedrake_swell import (
    DevelopedInflow,
    FreeSurface,
    FreeSurfaceProblem,
    InputError,
    NoSlip,
    Outflow,
    Symmetry,
    load_checkpoint,
    plot_field,
    save_results,
)

QUARTER_DUCT = {1: Outflow("plug", 1.0), 2: Outflow("plug"), (3, 5): Symmetry(), (4, 6): NoSlip()}


def duct(cells, **options):
    """A quarter of the square [-1, 1]^2, under a unit pressure gradient."""
    across = np.linspace(0, 1, cells + 1)
    return FreeSurfaceProblem(box([0, 1], across, across), QUARTER_DUCT, degree=3, **options)


def series_speed(y, z):
    """The Fourier series of that flow."""
    k = np.pi * (np.arange(60) + 0.5)
    terms = (-1.0) ** np.arange(60) * np.cos(k * y) * np.cosh(k * z) / np.cosh(k) / k**3
    return (1 - y**2) / 2 - 2 * terms.sum()


@pytest.fixture(scope="module")
def developed():
    return duct(4).solve()


@on_one_and_two_ranks
def test_friction_in_a_square_duct(developed):
    mean_speed = developed.flow_rate(2)
    # Fanning's f Re is the gradient times the hydraulic diameter squared, over 2 mu U.
    assert 2 / mean_speed == pytest.approx(14.2271, abs=1e-4)
    inside = developed.sample([(0.5, 0, 0), (0.3, 0.62, 0.17), (0.5, 1.1, 0)])
    assert inside["u"][0] / mean_speed == pytest.approx(2.09626, abs=1e-4)
    assert inside["u"][1] == pytest.approx(series_speed(0.62, 0.17), abs=1e-5)
    assert np.hypot(inside["v"], inside["w"])[:2] == pytest.approx(0, abs=1e-10)
    assert inside["p"] == pytest.approx([0.5, 0.7, np.nan], abs=1e-9, nan_ok=True)
    assert developed.flow_rate(1) == pytest.approx(-mean_speed)


def test_the_friction_converges_as_the_corner_allows(developed):
    k = np.pi * (np.arange(2000) + 0.5)
    exact = 1 / 3 - 2 * (np.tanh(k) / k**5).sum()
    errors = [exact - solution.flow_rate(2) for solution in (duct(2).solve(), developed)]
    assert np.log2(errors[0] / errors[1]) == pytest.approx(4, abs=0.3)  # from r^2 log r


@on_one_and_two_ranks
@pytest.mark.parametrize("solver", ["direct", "multigrid"])
def test_the_other_presets_agree(developed, solver):
    assert duct(4, solver=solver).solve().flow_rate(2) == pytest.approx(developed.flow_rate(2))


@on_one_and_two_ranks
def test_a_duct_in_metres():
    across = np.linspace(0, 5e-4, 5)
    ends = QUARTER_DUCT | {1: Outflow("plug", 3e6)}
    problem = FreeSurfaceProblem(box([0, 0.01], across, across), ends, degree=3, density=900)
    problem.update(viscosity=2000)
    mean_speed = problem.solve().flow_rate(2) / 5e-4**2
    assert 3e8 * 1e-3**2 / (2 * 2000 * mean_speed) == pytest.approx(14.2271, abs=1e-4)


@on_one_and_two_ranks
def test_a_checkpoint_starts_a_finer_mesh(developed, shared_path):
    save_results(developed, shared_path)
    again = load_checkpoint(shared_path)
    assert (again.geometry, again.dofs) == ("3d", developed.dofs)
    wall = again.sample_boundary(6)
    assert wall["z"] == pytest.approx(1) and wall["u"] == pytest.approx(0, abs=1e-12)
    assert 2 / duct(5).solve(again).flow_rate(2) == pytest.approx(14.2271, abs=1e-4)


def test_vtk_reads_back_the_hexahedra(developed, tmp_path):
    import vtk
    from vtk.util.numpy_support import vtk_to_numpy

    save_results(developed, tmp_path)
    grid = read_vtu(tmp_path / "solution/solution_0000000.vtu")
    velocity = vtk_to_numpy(grid.GetPointData().GetArray("velocity"))
    for index in range(grid.GetNumberOfCells()):
        cell, place, weights = grid.GetCell(index), [0.0] * 3, [0.0] * 64
        cell.EvaluateLocation(vtk.reference(0), [0.27, 0.64, 0.81], place, weights)
        ids = [cell.GetPointId(k) for k in range(64)]
        assert weights @ velocity[ids, 0] == pytest.approx(developed.sample(place)["u"][0])


def test_what_three_dimensions_lack_is_refused_by_name(developed):
    mesh, film = box([0, 1], [0, 1], [0, 1]), {(3, 5, 6): NoSlip(), 2: Outflow(), 1: NoSlip()}
    for boundaries, options, message in [
        (QUARTER_DUCT, {"geometry": "round"}, "geometry of a mesh of hexahedra"),
        (QUARTER_DUCT, {"moves_along": "xyz"}, "one or two of the axes"),
        (QUARTER_DUCT | {1: DevelopedInflow()}, {}, "DevelopedInflow cannot"),
        (film | {4: FreeSurface(0.1)}, {}, "Surface tension cannot"),
        (film | {4: FreeSurface()}, {"moves_along": "z"}, r"graph z = h\(x, y\)"),
    ]:
        with pytest.raises(InputError, match=message):
            FreeSurfaceProblem(mesh, boundaries, degree=2, **options)
    problem = FreeSurfaceProblem(mesh, film | {4: FreeSurface()}, degree=2)
    with pytest.raises(InputError, match="Surface tension cannot"):
        problem.update(tension_4=1)
    with pytest.raises(InputError, match="cannot be followed in time"):
        next(problem.evolve(0.1))
    with pytest.raises(InputError, match="extruded mesh"):
        FreeSurfaceProblem(fd.ExtrudedMesh(rectangle([0, 1], [0, 1]), 1), QUARTER_DUCT)
    with pytest.raises(InputError, match="cannot be plotted"):
        plot_field(developed)


def test_a_folded_mesh_is_refused():
    mesh = warped(box([0, 1, 2], [0, 1], [0, 1]), 1, lambda x, y, z: (1 - abs(1 - x), y, z))
    with pytest.raises(InputError, match=r"inverted or degenerate cell at \(1, 0.5, 0.5\)"):
        FreeSurfaceProblem(mesh, QUARTER_DUCT, degree=2)
