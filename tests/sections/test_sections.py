"""Sections, from drawings as CAD programs and spreadsheets save them."""

import math

import ezdxf
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, floats

from firedrake_swell import InputError, Section, checks
from firedrake_swell.sections.filling import covered_by
from firedrake_swell.sections.loops import rings_of
from firedrake_swell.sections.mirrors import placement_of
from firedrake_swell.sections.relief import relieved

DRAWINGS = ROOT / "tests/data/sections"
ELL = [(0, 0), (5, 0), (5, 1.5), (2, 1.5), (2, 4), (0, 4)]
ELL_AREA = 12.5


def dxf(tmp_path, draw, layer=None, version="R2010", **saving):
    document = ezdxf.new(version, setup=["linetypes"], units=4)
    draw(document, document.modelspace())
    document.saveas(tmp_path / "a.dxf", **saving)
    return Section.read(tmp_path / "a.dxf", layer)


def svg(
    tmp_path, body, page='width="10mm" height="10mm" viewBox="0 0 10 10"', before="", layer=None
):
    text = f'{before}<svg xmlns="http://www.w3.org/2000/svg" {page}>{body}</svg>'
    (tmp_path / "a.svg").write_text(text)
    return Section.read(tmp_path / "a.svg", layer)


def table(tmp_path, text, encoding="utf-8"):
    (tmp_path / "a.csv").write_bytes(text.encode(encoding))
    return Section.read(tmp_path / "a.csv")


@pytest.mark.parametrize(
    ("name", "area", "box", "unit", "mirrors"),
    [
        ("square", 4, (2, 2), None, 2),
        ("Circle", math.pi, (2, 2), None, 2),
        ("rectangle:1x3", 12, (2, 6), None, 2),
        ("ellipse:2x1", 2 * math.pi, (4, 2), None, 2),
        (DRAWINGS / "slot.dxf", 24 + 4 * math.pi, (10, 4), "mm", 2),
        (DRAWINGS / "cross.dxf", 20, (6, 6), "mm", 2),
        (DRAWINGS / "angle.svg", 51, (10, 10), "mm", 1),
    ],
)
def test_names_and_drawings(name, area, box, unit, mirrors):
    found = Section.read(name)
    assert (found.area, found.width, found.height) == pytest.approx((area, *box), rel=2e-5)
    assert (found.unit, found.notes) == (unit, [])
    turned = found.transformed(3, 37, (100, -4))
    assert len(placement_of(turned, 1).mirrors) == mirrors


def test_a_tube_in_inches():
    tube = Section.read(DRAWINGS / "tube.dxf")
    assert (tube.unit, len(tube.rings)) == ("in", 2)
    assert tube.area == pytest.approx(0.75 * math.pi * tube.half_size**2, rel=2e-5)


@pytest.mark.slow
@given(st.permutations(range(6)), st.lists(st.booleans(), min_size=6, max_size=6), floats(0, 1e-4))
def test_loose_edges_join_in_any_order(tmp_path_factory, order, reversals, gap):
    def draw(_, space):
        for k, backwards in zip([*order, order[0]], [*reversals, True], strict=True):
            ends = [np.add(ELL[k - 1], gap), ELL[k]]
            space.add_line(*ends[:: -1 if backwards else 1])

    assert dxf(tmp_path_factory.mktemp("edges"), draw, version="R2000").area == pytest.approx(
        ELL_AREA, abs=2e-3
    )


@pytest.mark.parametrize("saving", [{}, {"fmt": "bin"}])
def test_blocks_curves_and_annotation(tmp_path, saving):
    def draw(document, space):
        half = document.blocks.new("half")
        half.add_lwpolyline([(0, -1, 0), (2, -1, 1), (2, 1, 0), (0, 1, 0)], format="xyb")
        whole = document.blocks.new("whole")
        whole.add_blockref("half", (0, 0))
        whole.add_blockref("half", (0, 0), {"xscale": -1})
        space.add_blockref("whole", (7, 9), {"rotation": 90, "xscale": 2, "yscale": 2})
        space.add_ellipse((7, 6), (1, 0), 0.5)
        space.add_spline().apply_construction_tool(ezdxf.math.rational_bspline_from_arc((7, 12), 1))
        space.add_linear_dim((7, 20), (5, 9), (9, 9)).render()
        space.add_text("seal")
        space.add_circle((7, 9), 5, {"linetype": "CENTER"})
        space.add_lwpolyline(
            [(0, 0), (30, 0), (30, 30), (0, 30)], close=True, dxfattribs={"layer": "Border"}
        )
        space.add_line((7, 0), (7, 18))
        document.layers.add("old").freeze()
        space.add_circle((7, 9), 3, {"layer": "old"})

    found = dxf(tmp_path, draw, **saving)
    assert found.area == pytest.approx(32 + 4 * math.pi - 1.5 * math.pi, rel=1e-4)
    assert (found.width, found.height, *found.centroid[:1]) == pytest.approx((4, 12, 7), rel=1e-5)
    assert "Border" in found.notes[0] and "1 loose line" in found.notes[1]
    assert dxf(tmp_path, draw, "OLD").area == pytest.approx(9 * math.pi, rel=1e-4)


def test_an_old_dxf_has_no_unit_and_a_hatch_serves_as_an_outline(tmp_path):
    old = dxf(tmp_path, lambda _, space: space.add_polyline2d(ELL, close=True), version="R12")
    assert (old.area, old.unit) == (ELL_AREA, None)
    assert dxf(tmp_path, lambda _, s: s.add_hatch().paths.add_polyline_path(ELL)).area == ELL_AREA


def _ring(document, space):
    document.blocks.new("a").add_blockref("a", (0, 0))
    space.add_blockref("a", (0, 0))


def _linked(document, space):
    document.add_xref_def("elsewhere.dxf", "part")
    space.add_blockref("part", (0, 0))


def _grid(document, space):
    document.blocks.new("a").add_circle((0, 0), 1)
    space.add_blockref("a", (0, 0)).grid((30000, 30000), (3, 3))


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (
            lambda _, s: (s.add_lwpolyline([*ELL, (0, 0.5)]), s.add_circle((1, 1), 0.3)),
            r"open.*\(0, 0.5\)",
        ),
        (lambda _, s: [s.add_circle((x, 0), 1) for x in (0, 3)], "more than one piece"),
        (lambda _, s: [s.add_circle((0, 0), r) for r in (1, 2, 3)], "more than one piece"),
        (lambda _, s: [s.add_circle((x, 0), 1) for x in (0, 1)], r"cross or touch at \(0.5, "),
        (lambda _, s: (s.add_lwpolyline(ELL, close=True), s.add_line(ELL[0], ELL[3])), "branches"),
        (
            lambda _, s: s.add_polyline3d([(0, 0, 0), (1, 0, 1), (1, 1, 0), (0, 1, 3)], close=True),
            "not flat",
        ),
        (lambda _, s: s.add_text("nothing"), "no outline"),
        (_ring, "contain themselves|damaged"),
        (_linked, "never opened"),
        (_grid, "at most 50,000 items"),
    ],
)
def test_a_faulty_dxf_is_refused_with_its_cause(tmp_path, draw, message):
    with pytest.raises(InputError, match=message):
        dxf(tmp_path, draw)


@pytest.mark.parametrize(
    ("page", "size", "unit"),
    [
        ('width="20mm" height="20mm" viewBox="0 0 10 10"', 2, "mm"),
        ('width="72pt" height="720pt" viewBox="-5,-5,10,10"', 0.1, "in"),
        ('width="2in" height="2in"', 1 / 96, "in"),
        ('width="100%" viewBox="0 0 10 10"', 1, None),
    ],
)
def test_an_svg_at_its_true_size(tmp_path, page, size, unit):
    found = svg(tmp_path, f'<polygon points="{" ".join(f"{y},{z}" for y, z in ELL)}"/>', page)
    assert found.unit == unit
    assert found.distance(Section(np.multiply(ELL, [size, -size]))) < 1e-9  # it is not mirrored


def test_svg_curves_copies_and_annotation(tmp_path):
    body = """<rect width="10" height="10" fill="#fff"/>
    <defs><marker id="tip"><path d="M0 0L1 1L0 2z"/></marker></defs>
    <symbol id="bore"><circle r="0.5"/></symbol>
    <g id="part" transform="translate(5 5) skewX(20)">
      <path d="M-2 -1 H2 a1 1 0 0 1 0 2 H-2 C-3 1 -3 -1 -2 -1" fill="none" stroke="red"/>
      <use href="#bore" x="1"/><use href="#bore" x="-1"/>
    </g>
    <circle cx="5" cy="5" r="4.5" stroke-dasharray="1 1"/><circle r="1" style="display:none"/>
    <path d="M1 9H9V8H1" marker-end="url(#tip)"/><text>&name;</text>
    <image href="elsewhere.png" width="3" height="3"/>"""
    before = '<?xml version="1.0"?><!DOCTYPE svg [<!ENTITY name "seal">]>'
    for layer in (None, "part"):
        assert svg(tmp_path, body, before=before, layer=layer).area == pytest.approx(9.2, rel=1e-4)


@pytest.mark.parametrize(
    ("body", "before", "message"),
    [
        ("<text>&e;</text>", '<!DOCTYPE svg [<!ENTITY e SYSTEM "beside.txt">]>', "never expanded"),
        ('<use href="beside.svg#a"/>', "", "never opened"),
        ('<g id="a"><use href="#a"/></g>', "", "contain themselves"),
        ("<g>" * 201 + "</g>" * 201, "", "nested more than 200"),
        ('<path d="M0 0H4V4H0V1" fill="none"/>', "", r"open.*\(0, -1\)"),
        ("<path", "", "damaged"),
    ],
)
def test_a_faulty_svg_is_refused_with_its_cause(tmp_path, body, before, message):
    with pytest.raises(InputError, match=message):
        svg(tmp_path, body, before=before)


@pytest.mark.parametrize(
    ("header", "row", "encoding", "unit"),
    [
        ("", "{y},{z}\n", "utf-8", None),
        ("y,z\r\n", "{y},{z}\r\n", "utf-8-sig", None),
        ("z [mm];y [mm]\n", "{z_comma};{y_comma};\n", "cp1252", "mm"),
        ("# a seal\nX (in)\tY (in)\tZ (in)\n", "{y}\t{z}\t0\n", "utf-16", "in"),
        ("z,y\n[in],[in]\n", "{z},{y}\n", "utf-8", "in"),
        ("point,y_mm,z_mm\n", "{k},{y},{z}\n", "utf-8", "mm"),
        ('"y","z"\n', '"{y_comma}","{z_comma}"\n', "utf-8", None),
        ("y z\n\n", "  {y:e}   {z:e}\n\n", "utf-8", None),
        ("name, x, y\n", "P{k}, {y}, {z}\n", "utf-8", None),
    ],
)
def test_tables_as_people_save_them(tmp_path, header, row, encoding, unit):
    rows = (
        row.format(
            k=k, y=y, z=z, y_comma=str(y).replace(".", ","), z_comma=str(z).replace(".", ",")
        )
        for k, (y, z) in enumerate(ELL, 1)
    )
    found = table(tmp_path, header + "".join(rows), encoding)
    assert found.distance(Section(ELL)) < 1e-12 and found.unit == unit


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ((DRAWINGS / "bow_tie.csv").read_text(), r"crosses itself at \(2, 1\)"),
        ("0,0\n1,O\n1,1\n0,1\n", "Line 2 is not a point"),
        ("O,0\n1,0\n1,1\n0,1\n", "Line 1 is not a point"),
        ("0,1,0,2\n1,5,0,3\n3,7,2,5\n", "decimal commas"),
        ("y [mm],z [in]\n0,0\n1,0\n1,1\n", "different units"),
        ("0,0\n1,1\n2,2\n", "no area"),
        ("y,z\n", "no points"),
        ("0,0\n#N/A,0\n2,0\n1,1\n", "Line 2 is not a point"),
        ("0,4\n0,0\n4,0\n4,4\n\n3,3\n2,1\n1,3\n", "may be a hole"),
    ],
)
def test_a_faulty_table_is_refused_with_its_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        table(tmp_path, text)


def test_a_blank_line_parts_a_hole_but_not_an_outline(tmp_path):
    assert table(tmp_path, "0,0\n5,0\n5,1.5\n,\n2,1.5\n2,4\n0,4\n").area == ELL_AREA
    assert table(tmp_path, "0,0\n4,0\n4,4\n0,4\n\n1,1\n2,1\n2,2\n").area == 15.5


@pytest.mark.parametrize("ending", [b"\r", b"  \r\n"])
def test_a_dxf_that_an_editor_has_saved(tmp_path, ending):
    (tmp_path / "a.dxf").write_bytes(
        ending.join((DRAWINGS / "cross.dxf").read_bytes().splitlines())
    )
    assert Section.read(tmp_path / "a.dxf").area == 20


def test_other_faults(tmp_path, monkeypatch):
    (tmp_path / "cut.dxf").write_bytes((DRAWINGS / "slot.dxf").read_bytes()[:9000])
    for name, message in [
        ("sqaure", "Did you mean square"),
        ("rectangle:2", "rectangle:2x1"),
        (tmp_path / "none.dxf", "cannot be read"),
        (tmp_path / "cut.dxf", "cut short"),
    ]:
        with pytest.raises(InputError, match=message):
            Section.read(name)
    monkeypatch.setattr(checks, "MAX_DRAWN_POINTS", 100)
    with pytest.raises(InputError, match="at most 100 points"):
        Section.read(DRAWINGS / "slot.dxf")


@pytest.mark.parametrize("ending", [".csv", ".dxf", ".svg"])
def test_what_is_written_reads_back(tmp_path, ending):
    drawn = (
        Section(ELL, [[(0.5, 0.5), (1.5, 0.5), (1, 3)]], "in")
        .rounded(0.1)
        .transformed(1, 20, (-9, 4))
    )
    drawn.save(tmp_path / f"a{ending}")
    again = Section.read(tmp_path / f"a{ending}")
    assert again.distance(drawn) < 1e-9 and again.unit == (None if ending == ".csv" else "in")


def test_rounding_and_relief():
    ell = Section(ELL)
    assert ell.rounded(0.3).area == pytest.approx(ELL_AREA - 4 * 0.09 * (1 - math.pi / 4), abs=1e-4)
    with pytest.raises(InputError, match="too large"):
        ell.rounded(1.1)
    # Sunk, a fillet misses its corner by two fifths of what it would otherwise.
    assert relieved(ell, 0.3).distance(ell) == pytest.approx(0.4 * 0.3 * (2**0.5 - 1), rel=0.1)
    slotted = Section([(0, 0), (4, 0), (4, 3), (2.1, 3), (2.1, 1), (1.9, 1), (1.9, 3), (0, 3)])
    assert relieved(slotted, 0.3) == slotted


@given(floats(0.05, 1), st.booleans(), st.booleans())
def test_faces_that_pass_through_each_other_at_a_holes_corner_leave_one_hole(past, turn, other):
    """Two faces of the hole run `past` their corner, so that the liquid covers a triangle twice."""
    outline = np.array([(-5, -5), (5, -5), (5, 5), (-5, 5.0)])
    hole = np.array([(-past, 0), (2, 0), (2, 2), (0, 2), (0, -past)])
    outer, *holes = rings_of(covered_by([outline[:: 1 - 2 * turn], hole[:: 1 - 2 * other]]))
    section = Section(outer, holes)
    assert section.holes == 1 and section.area == pytest.approx(96)


@given(floats(0.05, 0.9))
def test_a_hook_that_passes_into_a_wall_closes_a_hole(depth):
    hook = [(0, 0), (5, 0), (5, 1), (1, 1), (1, 4), (3, 4), (3, 1 - depth), (4, 1 - depth), (4, 5)]
    found = covered_by([np.array([*hook, (0, 5)])])
    assert len(found.interiors) == 1 and found.area == pytest.approx(15)
