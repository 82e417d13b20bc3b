"""A profile die's channel: its land's table, its entry, its solid and its marked drawing."""

import math

import ezdxf
import numpy as np
import pytest
import shapely
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from support import floats, read_step, read_stl

from firedrake_swell import Die, InputError, Land, Section
from firedrake_swell.sections.channel import solid, thickening
from firedrake_swell.sections.channel.channel import OPENING
from firedrake_swell.sections.channel.marks import as_marked_dxf

STRIP = Section([(0, 0), (20, 0), (20, 2), (0, 2)], unit="mm")
HAIRPIN = Section([(0, 0), (20, 0), (20, 1), (1, 1), (1, 2), (20, 2), (20, 3), (0, 3)])
BOX = Section([(0, 0), (12, 0), (12, 8), (0, 8)], [[(1, 1), (11, 1), (11, 6), (1, 6)]], "mm")
ROWS = [(2.5, 1, 10), (17.5, 1, 4)]


@pytest.mark.parametrize(
    "text",
    [
        "y,z,length\n2.5,1,10\n17.5,1,4\n",
        "2.5 1 10\r\n17.5 1 4",
        "\ufeffY;Z;Length\n2,5;1;10\n17,5;1;4\n",
        "length,z,y\n10,1,2.5\n4,1,17.5\n",
        "wall,y,z,land length\n1,2.5,1,10\n2,17.5,1,4\n",
        "y [cm],z [cm],length [mm]\n0.25,0.1,10\n1.75,0.1,4\n",
    ],
)
def test_a_lands_table_is_read_however_it_was_saved(tmp_path, text):
    (tmp_path / "land.csv").write_text(text, "utf-8")
    land = Die(section=STRIP, land=tmp_path / "land.csv").land
    assert np.column_stack([land.places, land.lengths]) == pytest.approx(np.array(ROWS))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("y,z,length\n", "no lengths"),
        ("y,z\n1,1\n", "2 columns"),
        ("y,z,length\n1,1,5\n2,1,\n", "Line 3"),
        ("y,z,length\n1,1,0\n", "must be positive"),
        ("y,z,length\n1,1,5\n1,1,6\n", "two different lengths"),
        ("y,z,length [furlong]\n1,1,5\n", "unknown unit"),
        ("y,z,length\n1,1,5\n100,100,6\n", r"\(100, 100\)"),
    ],
)
def test_a_bad_table_is_refused_with_its_name(tmp_path, text, message):
    (tmp_path / "land.csv").write_text(text)
    with pytest.raises(InputError, match=f"land.csv.*{message}"):
        Die(section=STRIP, land=tmp_path / "land.csv").channel()


def test_a_saved_land_is_read_back(tmp_path):
    Land(ROWS).save(tmp_path / "land.csv")
    assert Land.read(tmp_path / "land.csv") == Land(ROWS)


def test_lengths_are_interpolated_along_a_wall_and_not_across_steel():
    along = Die(section=STRIP, land=Land(ROWS)).channel().land_at(np.array([1, 10, 19]) + 1j)
    assert along == pytest.approx([10, 7, 4], rel=0.03)
    legs = Die(section=HAIRPIN, land=Land([(3, 0.5, 10), (18, 2.5, 2)])).channel()
    assert legs.land_at(np.array([18 + 0.5j]))[0] == pytest.approx(10, rel=0.02)


def test_a_contraction_scales_a_solid_section_and_thickens_a_hollow_ones_walls():
    assert Die(section=STRIP, contraction=3).channel().entry.distance(STRIP.scaled(3)) < 1e-9
    entry = Die(section=BOX, contraction=2).channel().entry.polygon
    cut = shapely.get_parts(entry & shapely.LineString([(6, -9), (6, 19)]))
    assert sorted(shapely.length(cut)) == pytest.approx([2, 4], rel=0.02)


def test_walls_are_thickened_by_a_smooth_flow_if_their_offset_is_not_found(monkeypatch):
    monkeypatch.setattr(thickening, "MOST_TRIES", 0)
    entry = Die(section=BOX.transformed(shift=(0, 1)), contraction=2).channel().entry.polygon
    cut = shapely.get_parts(entry & shapely.LineString([(6, -9), (6, 19)]))
    blur = BOX.area / BOX.polygon.length

    def growth(_, thickness):  # of a sheet, each of whose faces is held back by the other
        return [1, 2] * (1 - np.exp(-((thickness / blur) ** 2) / 2))

    expected = solve_ivp(growth, (0, 1), [1.0, 2.0]).y[:, -1]
    assert sorted(shapely.length(cut)) == pytest.approx(expected, rel=0.05)


def notched_step():
    """A stepped strip's die, whose inner corners have notches, behind a land that falls there."""
    upper = [(0, 1.5), (10, 1.5), (9.9, 0.6), (9.7, 0.4), (10.3, 0.5), (20, 0.5)]
    section = Section([*upper, *((y, -z) for y, z in upper[::-1])]).rounded(0.02)
    return Die(section=section, land=Land([(8, 0, 20), (9.8, 0, 13), (10.7, 0, 0.3)])).channel()


def test_a_notch_leaves_the_entry_no_waist():
    channel = notched_step()
    widths = [(channel.entry.polygon & shapely.box(y, -9, y + 1, 9)).area for y in range(9, 19)]
    depth = OPENING * channel.exit.area / channel.exit.polygon.length
    assert min(widths) > 0.85 * (1 + 2 * depth)


def test_a_small_hole_keeps_its_share_of_the_entry():
    hole = shapely.get_coordinates(shapely.Point(10, 4).buffer(0.5).exterior)[:-1]
    bar = Section([(0, 0), (20, 0), (20, 8), (0, 8)], [hole])
    entry = Die(section=bar, land=Land([(3, 4, 9), (17, 4, 5)])).channel().entry
    assert 1 - 2 * thickening.OF_GAP <= np.ptp(entry.rings[1], axis=0).min() < 1


def test_a_notch_gives_the_land_no_unbounded_slope():
    lengths = notched_step().lengths
    slopes = np.diff(lengths.values) / np.abs(np.diff(lengths.points))
    assert np.abs(slopes).max() < 1.3 * (13 - 0.3) / 0.9


def test_the_tapers_lines_are_square_to_a_wall_away_from_its_ends():
    moves = Die(section=STRIP, land=Land(ROWS)).channel().moves
    away = moves.values[np.abs(moves.points.real - 10) < 6]
    assert np.abs(away.real).max() < 0.1 * np.abs(away.imag).min()


def test_a_named_entry_has_the_sections_centroid_and_h():
    entry = Die(section=STRIP, entry_section="circle", contraction=12).channel().entry
    assert (*entry.centroid, entry.width) == pytest.approx((10, 1, 24), abs=1e-3)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"land": Land(ROWS)}, "needs a --section"),
        ({"section": BOX, "entry_section": STRIP}, "as many holes"),
        ({"section": STRIP, "taper_length": 1}, "needs a contraction"),
        ({"section": STRIP, "land": 3}, "a Land or a path"),
    ],
)
def test_parts_that_do_not_go_together_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        Die(**arguments).channel()


def saved(die, folder):
    made = solid.Solid(die.channel())
    made.save_step(folder / "die.step")
    made.save_stl(folder / "die.stl")
    return read_step(folder / "die.step"), read_stl(folder / "die.stl")


TAPER = {"length": 2, "contraction": 2, "reservoir_length": 5}


@pytest.mark.parametrize(
    ("die", "volume"),
    [
        (Die(section=BOX, length=3), 46 * 12),
        (Die(section="square", taper_length=3, **TAPER), 4 * (2 + 7 + 20)),
        (Die(section="circle", taper_length=3, **TAPER), math.pi * (2 + 7 + 20)),
        (Die(section="circle", **TAPER), math.pi * (2 + 20)),
        (Die(section=Section(STRIP.rings[0], unit="in"), length=2), 80 * 25.4**3),
    ],
)
def test_the_solid_has_its_exact_volume_in_millimetres(tmp_path, capfd, die, volume):
    step, stl = saved(die, tmp_path)
    assert step == pytest.approx(volume, rel=1e-3) and stl == pytest.approx(volume, rel=0.01)
    assert capfd.readouterr() == ("", "")


@settings(max_examples=6)
@given(st.lists(floats(1, 15), min_size=3, max_size=3), st.sampled_from([0, 0.3]))
def test_any_land_makes_one_valid_and_closed_solid(tmp_path_factory, lengths, radius):
    land = Land(np.column_stack([[(6, 0.5), (6, 7), (0.5, 4)], lengths]))
    die = Die(section=BOX.rounded(radius) if radius else BOX, land=land)
    step, stl = saved(die, tmp_path_factory.mktemp("solid"))
    channel = die.channel()
    assert stl == pytest.approx(step, rel=5e-3)
    assert 0.999 * channel.exit.area < step / channel.length < 1.001 * channel.entry.area


def test_without_the_kernel_the_message_says_what_to_install(monkeypatch):
    monkeypatch.setattr(solid, "has_kernel", lambda: False)
    with pytest.raises(InputError, match="pip install cadquery-ocp-novtk"):
        solid.Solid(Die(section=STRIP).channel())


@pytest.mark.parametrize(("version", "code"), [("R2000", "AC1015"), ("r12", "AC1009")])
def test_the_drawings_have_their_version_and_the_lands_lengths(tmp_path, version, code):
    BOX.save(tmp_path / "plain.dxf", version)
    channel = Die(section=STRIP, land=Land(ROWS)).channel()
    (tmp_path / "marked.dxf").write_text(as_marked_dxf(channel, version))
    plain, marked = (ezdxf.readfile(tmp_path / f"{name}.dxf") for name in ("plain", "marked"))
    assert plain.dxfversion == marked.dxfversion == code and not marked.audit().has_errors
    assert Section.read(tmp_path / "plain.dxf").distance(BOX) < 1e-9
    assert Section.read(tmp_path / "marked.dxf").distance(STRIP) < 1e-9
    labels = marked.modelspace().query('TEXT[layer=="LABELS_LAND"]')
    assert [(*own.get_placement()[1].vec2, float(own.dxf.text)) for own in labels] == ROWS
