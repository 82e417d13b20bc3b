"""A section's mesh, and the plane problems on it."""

import numpy as np
import pytest
import shapely
from firedrake import COMM_WORLD
from hypothesis import assume, example, given
from hypothesis import strategies as st
from support import ROOT, floats, on_one_and_two_ranks

from firedrake_swell import Bingham, Die, Giesekus, Newtonian, PowerLaw, Section
from firedrake_swell.meshing.nodes import Nodes
from firedrake_swell.meshing.prisms.collocation import Collocation, Metric
from firedrake_swell.meshing.prisms.elastic_motion import ElasticMotion
from firedrake_swell.meshing.prisms.fairing import faired
from firedrake_swell.meshing.prisms.linear_motion import LinearMotion
from firedrake_swell.meshing.prisms.prism import PrismNodes
from firedrake_swell.meshing.prisms.rim_sliding import RimSlider
from firedrake_swell.meshing.prisms.upwind import Advection, Upwind
from firedrake_swell.physics.developed import DevelopedFlow
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.profile.flow.developed import DuctFlow
from firedrake_swell.swell.profile.flow.solver import LABELS
from firedrake_swell.swell.profile.mesh_levels import LEVELS, Meshes
from firedrake_swell.swell.profile.surface.rigid_body_motion import RigidMotion, in_space
from firedrake_swell.swell.setup import MeshOptions


def prism_of(section, level=1, inset=0.0):
    section = section if isinstance(section, Section) else Section.read(section)
    meshes = Meshes(section, section.half_size, MeshOptions())
    return meshes.prism(
        LEVELS[level]._replace(inset=inset), Case(Die(section=section), Newtonian())
    )


@pytest.mark.slow
@given(
    st.lists(st.tuples(floats(-0.3, 0.3), floats(0.5, 1)), min_size=4, max_size=9),
    st.sampled_from([0, 0.02, 0.1]),
    st.booleans(),
    st.sampled_from([0, 0.35]),
)
@example([(0, 0.5), (0, 1), (0, 1), (0, 1), (0.0625, 0.75)], 0.02, False, 0.35)  # no inset fits
def test_any_section_is_filled_with_sound_cells(corners, radius, hollow, inset):
    shifts, radii = np.transpose(corners)
    angles = 2 * np.pi * (np.arange(len(corners)) + shifts) / len(corners)
    outline = radii[:, None] * np.column_stack([np.cos(angles), np.sin(angles)])
    assume(shapely.Polygon(outline).contains(shapely.Point(0, 0).buffer(0.3)))
    section = Section(outline, [0.08 * Section.read("circle").rings[0]] * hollow)
    section = section.rounded(radius / (1 + hollow)) if radius else section
    mesh = prism_of(section, inset=inset).section.whole()[0]
    assert mesh.squareness().min() > 0
    assert mesh.area * section.half_size**2 == pytest.approx(section.area, rel=2e-3)
    assert mesh.lengths.sum() * section.half_size == pytest.approx(section.polygon.length, rel=5e-3)
    assert len(mesh.outlines(2)) == 1 + hollow


def test_an_inset_row_has_an_even_depth_and_leaves_no_sliver():
    circle = prism_of("circle", 0, inset=0.35).section
    radii = np.linalg.norm(circle.points[circle.cells], axis=-1)
    assert np.isclose(radii, 0.65, atol=5e-3).all(axis=1).any(axis=1).sum() >= len(circle.walls)
    plain, inset = (
        prism_of(Section.read(ROOT / "demos/cases/seal.dxf"), 0, own).section for own in (0, 0.35)
    )
    assert inset.area == pytest.approx(plain.area)
    assert inset.squareness().min() > max(0.2, plain.squareness().min())
    assert circle.has_inset and inset.has_inset and not plain.has_inset


def test_an_inset_row_that_would_fold_is_left_out(monkeypatch):
    monkeypatch.setattr("firedrake_swell.die.profile.inset.KEPT_SQUARENESS", 2)
    plain, tried = (prism_of("circle", 0, own).section for own in (0, 0.35))
    assert not tried.has_inset and np.array_equal(tried.points, plain.points)


@pytest.mark.parametrize("name", ["slot.dxf", "cross.dxf", "angle.svg"])
def test_the_mesh_goes_with_the_drawing(name):
    drawn = Section.read(ROOT / "tests/data/sections" / name)
    meshes = [prism_of(s).section for s in (drawn, drawn.transformed(0.03, 112, (40, 7)))]
    first, second = (np.sort(np.linalg.norm(m.points, axis=1)) / np.sqrt(m.area) for m in meshes)
    assert first == pytest.approx(second, abs=1e-6)


def test_a_smooth_rim_is_cut_evenly():
    mesh = prism_of(Section.read(ROOT / "tests/data/sections/tube.dxf")).section
    angles = np.ptp(np.arctan2(*mesh.points[mesh.walls].T), axis=0)
    assert angles.max() < 2.1 * angles.min()


def test_developed_flow_in_a_square_and_in_a_pipe():
    square = prism_of("square", 3).section
    duct = DuctFlow(square, Newtonian(), 0, square.area)
    assert 2 * duct.gradient == pytest.approx(14.2271, abs=1e-4)
    assert duct.speed.max() == pytest.approx(2.09626, abs=1e-4)
    pipe = prism_of("circle", 3).section
    for fluid, slip in [
        (PowerLaw(0.2), 0),
        (Bingham(3), 0),
        (Giesekus(2), 0),
        (PowerLaw(0.5), 0.1),
    ]:
        stress = DuctFlow(pipe, fluid, slip, pipe.area).wall_stress
        assert stress == pytest.approx(DevelopedFlow(fluid, "round", slip).wall_stress, rel=1e-3)


def test_nodes_slide_along_a_rim_without_changing_it():
    mesh = prism_of("circle", 2).section.whole()[0]
    rim = mesh.points[mesh.rim]
    crowding = np.sin(2 * np.arctan2(*rim.T))[:, None] * rim @ [[0, 1], [-1, 0]]
    moved = RimSlider(mesh, 2).moved(rim, lambda _: 2 * rim + crowding, 0, 0.05)
    assert np.linalg.norm(moved, axis=1) == pytest.approx(1.1, abs=2e-3)
    assert np.abs(moved - 1.1 * rim).max() < 0.3 * 0.05


@on_one_and_two_ranks
@pytest.mark.parametrize("count", [1, 3])
def test_every_rank_gets_the_elastic_motion_of_every_plane(count):
    mesh, random = prism_of("ellipse:2x1").section, np.random.default_rng(0)
    planes = mesh.points * random.uniform(0.7, 1.5, (count, 1, 2))
    moves = random.normal(size=planes[:, mesh.rim].shape) * ~mesh.on_mirror[mesh.rim]
    found = planes + LinearMotion(mesh, planes, COMM_WORLD).of(moves)
    for plane, move, own in zip(planes, moves, found, strict=True):
        wanted = ElasticMotion(mesh).moved(mesh.at(plane), plane[mesh.rim] + move)
        assert own == pytest.approx(wanted.points, abs=1e-8)


def test_fairing_takes_out_kinks_and_leaves_corners():
    for name in ("circle", "square"):
        mesh = prism_of(name).section.whole()[0]
        bumpy = mesh.points.copy()
        bumpy[mesh.walls[:, 1:-1]] *= 1.001
        result = faired(mesh.at(bumpy), mesh)
        (line,) = result.outlines(200)
        steps = np.diff(line @ [1, 1j])
        turns = np.sort(np.abs(np.angle(steps[1:] / steps[:-1])))
        assert turns[-1 if name == "circle" else -5] < 4e-3
        assert np.abs(result.points - mesh.points).max() < 3e-3


@given(st.lists(floats(-0.2, 0.2), min_size=5, max_size=5))
def test_a_screw_carries_its_planes_and_is_found_again(numbers):
    motion, across = (
        RigidMotion.of(np.array(numbers)),
        np.array([(1.0, 0), (0, 1), (-1, -1), (0.3, 0)]),
    )
    axes, origins = motion.frames(np.array([2 - 1e-6, 2, 2 + 1e-6]))
    before, at, after = in_space(across) @ axes + origins[:, None]
    assert (after - before) / 2e-6 == pytest.approx(motion.velocity(at), abs=1e-7)
    found = RigidMotion.fitted(at, 3 * motion.velocity(at), np.ones(4), [])
    assert found.numbers() == pytest.approx(numbers, abs=1e-9)


def test_a_slanted_jet_is_cut_square():
    mesh = prism_of("square").section.whole()[0]
    cut = mesh.at(RigidMotion.of(np.array([0.75, 0, 0, 0, 0])).cut_square(mesh))
    assert np.ptp(cut.points, axis=0) == pytest.approx([2 * 0.8, 2])


@on_one_and_two_ranks
def test_advection_is_exact_for_a_linear_field():
    prism = prism_of(Section([(0, 0), (3, 0), (2, 2), (0, 1)]))
    layout = PrismNodes(prism, LABELS, COMM_WORLD)
    cells = Collocation(layout, Nodes(layout.mesh, prism.section.degree, whole=False))
    upwind, metric = Upwind(cells, COMM_WORLD), Metric.of(cells, prism.points)
    fluxes = metric.fluxes(np.broadcast_to([1.0, 0.3, -0.2], (*cells.shape, 3)))
    field = cells.with_slopes(cells.on_cells(prism.points @ [[2.0], [1], [-3]]))[0]
    with_ghosts = np.concatenate(
        [field, np.concatenate(COMM_WORLD.allgather(field))[upwind.ghosts]]
    )
    found = Advection(upwind, fluxes, 0).of(with_ghosts)[..., 0] / (metric.volume * cells.weights)
    assert found[~upwind.at_inlet] == pytest.approx(2.9, abs=1e-6)


@pytest.mark.parametrize(
    ("outline", "blunt"),
    [
        ([(0, 0), (2, 0), (2, 1), (0, 1)], True),
        ([(1, 0), (3, 0), (4, 1), (4, 2), (3, 3), (1, 3), (0, 2), (0, 1)], True),
        ([(1, 0), (0, 1), (-1, 0), (0, -1)], False),
        ([(2, 0), (1, 1.7), (-1, 1.7), (-2, 0), (-1, -1.7), (1, -1.7)], False),
        ([(0, 0), (4, 0), (3, 1), (1, 1)], False),
        ([(0, 0), (2, 0.2), (4, 0), (4, 2), (2, 1.8), (0, 2)], False),
    ],
)
def test_a_corner_that_is_measured_keeps_its_rings(outline, blunt):
    section = Section(outline)
    meshes = Meshes(section, section.half_size, MeshOptions())
    assert (not meshes.levels(1e-3)[1].rings) == blunt
    assert meshes.levels(2e-3)[1].rings
