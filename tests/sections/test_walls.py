"""A section's walls, and mirrors that hold only nearly."""

import numpy as np
import pytest
import shapely
from hypothesis import given
from support import floats

from firedrake_swell import Section
from firedrake_swell.sections.mirrors import placement_of
from firedrake_swell.sections.strips import Edge
from firedrake_swell.sections.walls import edge_of, imbalance, walls_of

CROSS = np.array(
    [(1, 1), (10, 1), (10, -1), (1, -1), (1, -10), (-1, -10), (-1, -1), (-10, -1), (-10, 1)]
    + [(-1, 1), (-1, 10), (1, 10)],
    dtype=float,
)


def tee(flange, stem):
    half = stem / 2
    top = [(15, 0), (15, flange), (-15, flange), (-15, 0)]
    return Section([*top, (-half, 0), (-half, -20), (half, -20), (half, 0)])


@given(floats(0.8, 2), floats(0.8, 2), floats(0, 360), floats(0, 0.3))
def test_a_tee_has_three_walls_however_it_lies(flange, stem, degrees, radius):
    section = tee(flange, stem)
    section = (section.rounded(radius) if radius > 0.01 else section).transformed(1, degrees)
    found = sorted(wall.thickness for wall in walls_of(section))
    assert found == pytest.approx(sorted([flange, flange, stem]), rel=1e-3)


def test_a_step_parts_two_walls_and_a_compact_section_is_one():
    stepped = Section([(0, 0), (30, 0), (30, 3), (15, 3), (15, 1), (0, 1)])
    assert [wall.thickness for wall in walls_of(stepped)] == pytest.approx([1, 3])
    for name in ("square", "circle"):
        (wall,) = walls_of(Section.read(name))
        assert wall.thickness == pytest.approx(2, rel=2e-3)


def test_a_tube_is_one_wall_and_a_bulb_is_its_own():
    circle = Section.read("circle").rings[0]
    (wall,) = walls_of(Section(10 * circle, [9 * circle]))
    assert wall.thickness == pytest.approx(1, rel=1e-3) and wall.slenderness > 50
    lolly = shapely.Point(0, 0).buffer(4, 64) | shapely.box(0, -0.5, 20, 0.5)
    walls = walls_of(Section(lolly.exterior.coords))
    assert [wall.thickness for wall in walls] == pytest.approx([8, 1], rel=2e-3)


def test_a_wall_is_gauged_after_it_has_moved():
    lolly = Section((shapely.box(-4, -4, 4, 4) | shapely.box(0, -0.5, 20, 0.5)).exterior.coords)
    moved, factor = lolly.transformed(1.25, 90), 1.25j
    for wall in walls_of(lolly):
        before = wall.gauged(edge_of(lolly), wall.probes)
        assert wall.gauged(edge_of(moved), factor * wall.probes) == pytest.approx(1.25 * before)


@given(floats(0, 5))
def test_a_wall_keeps_its_swell_when_another_runs_into_it(fall):
    ring = np.array([(0, 0), (20, 0), (20, 1), (1, 1), (1, 4), (20, 4), (20, 5), (0, 5.0)])
    bent = ring - np.outer((ring[:, 0] == 20) & (ring[:, 1] > 2), (0, fall))
    (wall,) = (own for own in walls_of(Section(ring)) if own.centre.imag < 1)
    assert wall.swell([Edge([ring]), Edge([bent])], [wall.probes] * 2) == pytest.approx(1)


def test_a_ripple_that_adds_no_area_hardly_thickens_a_short_wall():
    def bridge(height):
        along = np.linspace(-1, 1, 41)
        face = np.c_[1.2 * along, height * np.polynomial.Legendre.basis(4)(along) - 0.5]
        half = np.vstack([[(-9, -5), (-1.2, -5)], face, [(1.2, -5), (9, -5)]])
        return np.vstack([half, -half])

    wall = min(walls_of(Section(bridge(0))), key=lambda own: own.thickness)
    swell = wall.swell([Edge([bridge(0)]), Edge([bridge(0.02)])], [wall.probes] * 2)
    at_middle = 2 * 0.02 * 3 / 8
    assert abs(swell - 1) < at_middle / 2


@given(floats(0.1, 1.2), floats(-3, 3))
def test_a_walls_bending_counts_both_ways_and_no_rigid_turn(angle, turn):
    (wall,) = walls_of(Section([(0, 0), (20, 0), (20, 1), (0, 1)]))
    along = np.linspace(0, 1, len(wall.probes) - 1)

    def bending(slopes):
        return wall.bending([wall.probes, np.append(0, np.cumsum(np.exp(1j * (slopes + turn))))])

    assert bending(3 * angle * along) == pytest.approx(3 * angle)
    assert bending(angle * np.sin(2 * np.pi * along)) == pytest.approx(4 * angle, rel=0.01)


def test_a_small_wall_counts_with_its_neighbour():
    walls = walls_of(tee(1, 1))
    assert imbalance(walls, np.array([1.0, 2, 1]), np.array([1.5, 1, 1.5])) == pytest.approx(0.5)
    areas = np.array([1, 0.01, 1])
    assert imbalance(walls, areas, np.array([1, 0, 1.0])) == pytest.approx(0.005, abs=1e-4)


@pytest.mark.parametrize("degrees", [0, 33])
def test_a_near_mirror_is_used_only_well_within_the_tolerance(degrees):
    points = CROSS.copy()
    points[2, 0] += 0.01
    section = Section(points, unit="mm").transformed(1, degrees, (5, 7))
    exact, near, tight = (placement_of(section, 10, own) for own in (0, 2e-3, 2e-4))
    assert [len(own.mirrors) for own in (exact, near, tight)] == [0, 2, 0]
    assert "within 0.01 mm of having two mirror lines" in near.note(section)
    assert exact.note(section) is None
    quarter = shapely.Polygon(near.part(near.symmetrised(section))[0])
    assert 4 * 100 * quarter.area == pytest.approx(section.area, rel=1e-4)


def test_a_wall_that_differs_is_no_near_mirror():
    """It moves the edge by a thousandth of H, but the speed in that wall by a tenth."""
    outer = [(-50, -50), (50, -50), (50, 50), (-50, 50)]
    section = Section(outer, [[(-49, -49), (48.95, -49), (48.95, 48.95), (-49, 48.95)]])
    assert len(placement_of(section, 50, 1e-2).mirrors) == 1  # the diagonal
