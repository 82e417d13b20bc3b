"""The meshes of thin-walled sections."""

import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from support import floats

from firedrake_swell import Die, Newtonian, Section
from firedrake_swell.die.profile.sharpening import sharpened
from firedrake_swell.sections.loops import rings_of
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.profile.levels import LEAN
from firedrake_swell.swell.profile.mesh_levels import Meshes
from firedrake_swell.swell.setup import MeshOptions


def slat(slant=0.0, rib=1.0, radius=0.0, length=40):
    """Two chambers and a fin, with no mirror."""
    frame = shapely.box(0, 0, length, 12) - shapely.box(1, 1, length - 1, 11)
    middle = shapely.LineString([(15, 0.5), (15 + slant, 11.5)]).buffer(rib / 2, cap_style="flat")
    fin = shapely.LineString([(length - 0.4, 4), (length + 7, 4)]).buffer(0.5, cap_style="flat")
    outline, *holes = rings_of((frame | middle | fin).simplify(1e-9))
    return Section(outline, holes).rounded(radius) if radius else Section(outline, holes)


def mesh_of(section, level=LEAN[1]):
    meshes = Meshes(section, section.half_size, MeshOptions())
    return meshes.prism(level, Case(Die(section=section), Newtonian())).section


@pytest.mark.slow
@settings(max_examples=12)
@given(floats(-6, 6), floats(0.6, 1.5), st.sampled_from([0, 0.05, 0.25]), floats(0, 360))
def test_a_slat_is_filled_with_few_sound_cells(slant, rib, radius, degrees):
    section = slat(slant, rib, radius).transformed(1, degrees)
    mesh = mesh_of(section)
    assert mesh.squareness().min() > 0 and len(mesh.outlines(2)) == 3
    assert mesh.area * section.half_size**2 == pytest.approx(section.area, rel=1e-3)
    assert len(mesh.cells) < 2.5 * section.area  # for each square of the walls' thickness


def test_a_longer_wall_takes_few_more_cells():
    short, long = (len(mesh_of(slat(length=length)).cells) for length in (40, 80))
    assert long - short <= 2 * 4 * 40 / 10  # two walls, four cells across, ten thicknesses long


def test_a_small_fillet_is_a_corner():
    sharp, rounded = slat(), slat(radius=0.05)
    assert Section(*_parted(sharpened(rounded.rings, 0.3))).distance(sharp) < 1e-3
    assert Section(*_parted(sharpened(rounded.rings, 0.02))).distance(rounded) < 1e-3
    assert len(mesh_of(rounded).cells) == len(mesh_of(sharp).cells)


def _parted(rings):
    return rings[0], rings[1:]


def test_a_curve_of_short_lines_takes_no_more_cells_than_its_arc():
    def bend(pieces):
        arc = np.exp(1j * np.linspace(0.2, 1.4, pieces + 1))
        ring = np.append(20 * arc, 19 * arc[::-1])
        return Section(np.c_[ring.real, ring.imag])

    few, many, arc = (len(mesh_of(bend(pieces)).cells) for pieces in (12, 40, 300))
    assert many == arc
    assert few <= arc + 4 * 6  # a column of four cells at each kink of its half, and no fan


def test_a_mark_refines_only_its_own_place():
    section = slat()
    plain = mesh_of(section)
    lengths = np.linalg.norm(np.diff(plain.points[plain.walls[:, [0, -1]]], axis=1)[:, 0], axis=1)
    middle = plain.points[plain.walls[lengths.argmax()]].mean(axis=0)
    marked = mesh_of(section, LEAN[1]._replace(marks=((*middle, lengths.max() / 2),)))
    assert len(marked.cells) == len(plain.cells) + 4
