"""The meshes that Gmsh writes by default, or with the settings that people have."""

import meshio
import numpy as np
import pytest
from support import ROOT, on_one_and_two_ranks, warns_on_rank_0

from firedrake_swell import Die, ExtrudateSwell, InputError
from firedrake_swell.die.boundaries import AXIS, INLET, OUTLET, SURFACE, WALL
from firedrake_swell.die.from_gmsh.reader import read_die, read_drawn_die

MESHES = ROOT / "tests/data/meshes"
SWELL = {"planar": 1.18667, "round": 1.12674}
SAME_CELLS = ["curve_in_two_groups", "other_numbers", "parametric", "partitioned", "save_all"]
SAME_CELLS += ["second_order"]


def described(name):
    quads = read_die(str(MESHES / f"{name}.msh"))[0]
    at = quads.points.round(7) + 0.0
    cells = sorted(sorted(map(tuple, at[cell])) for cell in quads.cells)
    return cells, {(*at[a], *at[b]): label for (a, b), label in quads.boundary.items()}


@pytest.mark.parametrize("name", SAME_CELLS)
def test_the_way_of_saving_does_not_change_the_mesh(name):
    assert described(name) == described("reversed_curves")


@pytest.mark.slow
@pytest.mark.parametrize("geometry", SWELL)
@pytest.mark.parametrize("name", ["reversed_curves", "triangles"])
def test_the_straight_dies_swell(name, geometry):
    solution = ExtrudateSwell(Die(geometry), mesh=MESHES / f"{name}.msh").solve()
    assert solution.swell_ratio == pytest.approx(SWELL[geometry], abs=2e-4)


def test_a_whole_section_is_halved():
    quads = read_die(str(MESHES / "whole_section.msh"))[0]
    x, y = np.moveaxis(quads.points[quads.cells], 2, 0)
    areas = (x * np.roll(y, -1, 1) - y * np.roll(x, -1, 1)).sum(axis=1) / 2
    assert (areas.min() > 0, areas.sum()) == (True, pytest.approx(20))
    lengths = dict.fromkeys(quads.boundary.values(), 0)
    for (a, b), label in quads.boundary.items():
        lengths[label] += np.linalg.norm(quads.points[a] - quads.points[b])
    assert lengths == pytest.approx({INLET: 1, WALL: 10, SURFACE: 10, OUTLET: 1, AXIS: 20})


def test_a_whole_section_that_is_lopsided_is_refused(tmp_path):
    mesh = meshio.read(MESHES / "whole_section.msh", "gmsh")
    x, y, _ = mesh.points.T
    y *= 1 + 0.1 * (y > 0) * np.maximum(-x / np.ptp(x), 0)
    meshio.gmsh.write(tmp_path / "a.msh", mesh, "2.2", binary=False)
    with pytest.raises(InputError, match="not symmetric"):
        read_die(str(tmp_path / "a.msh"))


@on_one_and_two_ranks
def test_roles_told_from_the_shape_are_reported_with_the_flag_that_settles_them():
    path = MESHES / "other_numbers.msh"
    (note,) = read_drawn_die(str(path)).notes
    flag = note.partition("--boundaries ")[2].partition(". ")[0]
    given = {role: tags.split("+") for role, tags in (p.split("=") for p in flag.split(","))}
    assert read_drawn_die(str(path), given).notes == []
    with warns_on_rank_0("told from the shape"):
        solution = ExtrudateSwell(mesh=path, degree=5).solve(estimate=False)
    assert note in solution.warnings


def test_a_curve_with_two_roles_is_refused():
    with pytest.raises(InputError, match="two roles, wall and surface"):
        read_die(str(MESHES / "reversed_curves.msh"), {"surface": ["surface", "wall"]})


def test_a_second_order_wall_keeps_its_curve():
    # The fillet is a single edge here, so only its middle node tells that it is round.
    quads, scale = read_die(str(MESHES.parent / "nozzle_mixed_second_order.msh"))
    assert scale == pytest.approx(0.2)
    t = np.linspace(0, 1, 7)[:, None]
    fillet = [
        (1 - t) ** 3 * quads.points[a]
        + 3 * t * (1 - t) * ((1 - t) * first + t * second)
        + t**3 * quads.points[b]
        for (a, b), (first, second) in quads.bends.items()
    ]
    radii = np.linalg.norm(np.concatenate(fillet) - [-3, 3], axis=1)
    assert radii == pytest.approx(2, abs=5e-4)  # a chord would be out by 0.07
    assert np.ptp(np.concatenate(fillet)[:, 0]) == pytest.approx(1)


def test_a_script_is_never_run(tmp_path):
    (tmp_path / "a.msh").write_text(f'SystemCall "touch {tmp_path}/ran";\n')
    with pytest.raises(InputError, match="not a Gmsh mesh"):
        read_die(str(tmp_path / "a.msh"))
    assert not (tmp_path / "ran").exists()
