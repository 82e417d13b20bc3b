"""Users' Gmsh files."""

import firedrake as fd
import meshio
import numpy as np
import pytest
from support import ROOT, on_one_and_two_ranks

from firedrake_swell import Die, ExtrudateSwell, InputError, SwellWarning
from firedrake_swell.die.boundaries import WALL
from firedrake_swell.die.from_gmsh.reader import read_die
from firedrake_swell.die.graded import paper_mesh

MESHES = ROOT / "meshes"
FORMATS = [MESHES / "paper.msh"]  # 4.1, as text
FORMATS += [ROOT / f"tests/data/paper_{kind}.msh" for kind in ("22", "22_binary", "41_binary")]


def rewritten(path, change=None):
    """The paper's mesh, changed and saved at `path`."""
    mesh = meshio.read(MESHES / "paper.msh", "gmsh")
    if change:
        change(mesh)
    meshio.gmsh.write(path, mesh, "2.2", binary=False)
    return str(path)


def assert_is_paper_mesh(mesh):
    def described(quads):
        at = quads.points.round(9) + 0.0
        edges = {(*at[a], *at[b]): label for (a, b), label in quads.boundary.items()}
        return sorted(map(tuple, at)), edges

    assert described(mesh) == described(paper_mesh())


@pytest.mark.parametrize("path", FORMATS, ids=lambda path: path.name)
def test_each_format_as_gmsh_writes_it(path):
    assert_is_paper_mesh(read_die(str(path))[0])


def test_any_unit_place_and_direction(tmp_path):
    def redraw(mesh):  # in metres, mirrored, and flowing downwards
        mesh.points[:, :2] = 2e-4 * mesh.points[:, 1::-1] * [1, -1] + [0.3, -0.1]

    mesh, scale = read_die(rewritten(tmp_path / "a.msh", redraw))
    assert_is_paper_mesh(mesh)
    assert scale == pytest.approx(2e-4)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_mesh_saved_on_windows(tmp_path, encoding):
    (tmp_path / "a.msh").write_text((MESHES / "paper.msh").read_text(), encoding, newline="\r\n")
    assert_is_paper_mesh(read_die(str(tmp_path / "a.msh"))[0])


def test_boundaries_by_other_names_and_by_number(tmp_path):
    def rename(mesh):
        mesh.field_data["Düse"] = mesh.field_data.pop("wall")
        mesh.field_data["Free Surface"] = mesh.field_data.pop("surface")

    path = rewritten(tmp_path / "a.msh", rename)
    with pytest.raises(InputError, match="no physical curve for the wall.*Düse"):
        read_die(path)
    assert_is_paper_mesh(read_die(path, {"wall": "Düse"})[0])
    assert_is_paper_mesh(read_die(path, {"wall": [2], "inlet": "1"})[0])
    assert_is_paper_mesh(read_die(rewritten(tmp_path / "b.msh", lambda m: m.field_data.clear()))[0])


@pytest.mark.parametrize("name", ["pin", "Inner wall", "lumen"])
def test_a_tubes_name_on_a_group_that_needs_no_role_is_no_tube(tmp_path, name):
    def add_group(mesh):
        mesh.field_data[name] = np.array([77, 1])

    assert_is_paper_mesh(read_die(rewritten(tmp_path / "a.msh", add_group))[0])


def recast(kind, columns):
    def change(mesh):
        mesh.cells[-1] = meshio.CellBlock(kind, mesh.cells[-1].data[:, columns])

    return change


def move_a_vertex(mesh):
    mesh.points[np.all(mesh.points == [2, 0.7, 0], axis=1), 0] = 7


def unlabel_an_edge(mesh):
    mesh.cell_data["gmsh:physical"][0][:] = 99


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (recast("tetra", [0, 1, 2, 3]), "three-dimensional.*gmsh -2"),
        (move_a_vertex, "cell at .* inverted"),
        (unlabel_an_edge, "boundary at .* Physical Curve"),
    ],
)
def test_a_bad_mesh_is_refused_with_its_remedy(tmp_path, change, message):
    with pytest.raises(InputError, match=message):
        read_die(rewritten(tmp_path / "a.msh", change))


@pytest.mark.parametrize("source", FORMATS, ids=lambda path: path.name)
def test_a_file_cut_anywhere_is_refused(tmp_path, source):
    path, whole = tmp_path / "a.msh", source.read_bytes()
    for length in np.linspace(0, whole.index(b"$EndElements") + 5, 30).astype(int):
        path.write_bytes(whole[:length])
        with pytest.raises(InputError, match="cut short|not a Gmsh mesh"):
            read_die(str(path))


@on_one_and_two_ranks
def test_a_missing_file_is_refused_on_every_rank():
    with pytest.raises(InputError, match="no such file"):
        ExtrudateSwell(mesh="nowhere.msh")


@pytest.mark.slow
@on_one_and_two_ranks
@pytest.mark.parametrize(("geometry", "expected"), [("planar", 1.18667), ("round", 1.12674)])
def test_an_unstructured_die_in_millimetres_as_drawn(geometry, expected):
    solution = ExtrudateSwell(Die(geometry), mesh=MESHES / "straight.msh", degree=5).solve()
    assert solution.swell_ratio == pytest.approx(expected, abs=5e-4)
    assert solution.warnings == []


def test_a_coarse_lip_is_reported_and_mended_unless_the_degree_is_given():
    with pytest.warns(SwellWarning, match="too coarse at the lip.*were refined"):
        mended = ExtrudateSwell(mesh=MESHES / "paper.msh").solve()
    assert mended.swell_ratio == pytest.approx(1.18667, abs=5e-4)
    with pytest.warns(SwellWarning, match="too coarse at the lip.*Refine it"):
        as_drawn = ExtrudateSwell(mesh=MESHES / "paper.msh", degree=8, outflow="open").solve()
    in_memory = ExtrudateSwell(mesh="paper", degree=8).solve()
    assert as_drawn.swell_ratio == pytest.approx(in_memory.swell_ratio, abs=1e-9)


@pytest.mark.slow
def test_the_drawn_contraction_is_the_one_made_from_numbers():
    drawn = ExtrudateSwell(Die("round"), mesh=MESHES / "contraction.msh", degree=5).solve()
    made = ExtrudateSwell(Die("round", length=2, contraction=4)).solve(1e-3)
    assert drawn.swell_ratio == pytest.approx(made.swell_ratio, abs=1e-3)
    assert drawn.pressure_drop == pytest.approx(made.pressure_drop, rel=2e-3)


def test_liquid_slips_along_the_nozzles_cone_and_fillet():
    solution = ExtrudateSwell(Die("round", slip=0.2), mesh=MESHES / "nozzle.msh", degree=5).solve()
    wall = solution.sample_boundary("wall")
    on_fillet = (wall["x"] > -4) & (wall["x"] < -3)
    x, y = wall["x"][on_fillet] + 3, wall["y"][on_fillet] - 3  # from the fillet's centre
    u, v = wall["u"][on_fillet], wall["v"][on_fillet]
    assert np.hypot(x, y) == pytest.approx(2, abs=2e-4)
    assert (x * u + y * v) / 2 == pytest.approx(0, abs=2e-3)
    normal, velocity = fd.FacetNormal(solution.mesh), solution.velocity
    friction = fd.dot(2 * fd.sym(fd.grad(velocity)) * normal, fd.perp(normal))
    sliding, upstream = (
        fd.dot(velocity, fd.perp(normal)),
        fd.SpatialCoordinate(solution.mesh)[0] < -1,
    )
    misfit, size = (
        fd.assemble(fd.conditional(upstream, speed**2, 0) * fd.ds(WALL, degree=12))
        for speed in (sliding + 0.2 * friction, sliding)
    )
    assert np.sqrt(misfit / size) < 0.01
    assert solution.flow_rate("outlet") == pytest.approx(np.pi, abs=1e-6)
