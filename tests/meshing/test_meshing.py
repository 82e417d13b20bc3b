"""Meshes made in memory, and fields sampled on them."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import floats

from firedrake_swell import Die
from firedrake_swell.die.boundaries import BOUNDARIES
from firedrake_swell.die.graded import graded_mesh, paper_mesh, with_surface_layers
from firedrake_swell.meshing.basis import cross, lobatto
from firedrake_swell.meshing.cells import Cells
from firedrake_swell.meshing.quads import outline

lengths = floats(-2, 3).map(lambda exponent: 10**exponent)
straight = st.builds(Die, length=lengths, jet_length=lengths)
contracted = st.builds(
    Die,
    length=lengths,
    jet_length=lengths,
    contraction=floats(1.01, 20),
    taper_length=st.just(0) | lengths,
    reservoir_length=st.none() | lengths,
)


def assert_tiles(mesh, die):
    corners = mesh.points[mesh.cells]
    sides = np.roll(corners, -1, axis=1) - corners
    assert (cross(sides, np.roll(sides, -1, axis=1)) > 0).all()
    x, y = np.transpose(die.wall)
    area = cross(corners[:, 2] - corners[:, 0], corners[:, 3] - corners[:, 1]).sum() / 2
    assert area == pytest.approx(np.trapezoid(y, x) + die.jet_length, rel=1e-9)
    # A hanging node would add edges to the outline.
    assert set(outline(mesh.cells)) == set(mesh.boundary)
    assert set(mesh.boundary.values()) == set(BOUNDARIES.values())


@given(straight | contracted, floats(1e-7, 1), st.none() | floats(1e-3, 0.3))
def test_any_die_is_tiled_by_convex_cells_graded_at_the_lip(die, lip_size, outlet_size):
    mesh = graded_mesh(die, lip_size, outlet_size)
    assert_tiles(mesh, die)
    assert_tiles(with_surface_layers(mesh, 2), die)
    assert mesh.points[mesh.corners[0]] == pytest.approx([0, 1])
    assert mesh.corner_size(mesh.corners[0]) <= lip_size * (1 + 1e-6)


@given(straight | contracted, st.randoms(use_true_random=True))
def test_cutting_any_chords_keeps_the_mesh_whole(die, random):
    mesh = graded_mesh(die, 1e-3)
    assert_tiles(mesh.with_chords_cut(c for c in mesh.chords() if random.random() < 0.4), die)


def test_cells_grow_like_the_logarithm_of_the_lip_size():
    counts = [len(graded_mesh(Die(), size).cells) for size in (1e-3, 1e-5, 1e-7)]
    assert max(np.diff(counts)) <= 12


@pytest.mark.parametrize(("degree", "unknowns"), [(8, 2624), (10, 4116), (16, 10608)])
def test_the_papers_mesh_has_the_papers_unknowns(degree, unknowns):
    mesh = paper_mesh()
    edges = (4 * len(mesh.cells) + len(mesh.boundary)) // 2
    interior = len(mesh.cells) * (degree - 1) ** 2
    assert 2 * (len(mesh.points) + edges * (degree - 1) + interior) + interior == unknowns


@given(st.integers(0, 10**6))
def test_sampling_inverts_a_curved_cell(seed):
    def place(s, t):
        return np.stack([s + 0.2 * t**2, t + 0.3 * s * (1 - s)], axis=-1)

    s, t = np.meshgrid(lobatto(4)[0], lobatto(4)[0], indexing="ij")
    cells = Cells(place(s, t)[None], {"f": (s**3 * t)[None, ..., None]})
    s, t = np.random.default_rng(seed).uniform(-0.3, 1.3, (2, 40))
    inside = (np.minimum(s, t) > 0) & (np.maximum(s, t) < 1)
    expected = np.where(inside, s**3 * t, np.nan)
    assert cells.sample(place(s, t))["f"][:, 0] == pytest.approx(expected, abs=1e-12, nan_ok=True)
