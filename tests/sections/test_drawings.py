"""The section of a DXF or SVG file is what a person sees in it, or the file is refused by name."""

import csv
import math

import ezdxf
import numpy as np
import pytest
import shapely
from random_drawings import WRITERS, outcome
from scipy.interpolate import CubicSpline
from support import ROOT
from test_sections import dxf, svg

from firedrake_swell import InputError, Section

DRAWINGS = ROOT / "tests/data/drawings"
with (DRAWINGS / "expected.csv").open() as file:
    EXPECTED = [tuple(row.values()) for row in csv.DictReader(file)]

BAR, DISC = [(0, 0), (40, 0), (40, 20), (0, 20)], 25 * math.pi
PAGE = 'width="100mm" height="100mm" viewBox="0 0 100 100"'
RECT = '<rect x="10" y="10" width="40" height="20" {}/>'
HOLE = '<circle cx="30" cy="20" r="5" {}/>'
BLACK, WHITE, LINE = RECT.format(""), 'fill="white"', 'fill="none" stroke="black" stroke-width=".2"'


@pytest.mark.parametrize(("name", "area", "holes"), EXPECTED)
def test_drawings_that_were_once_misread(name, area, holes):
    if area == "refuse":
        with pytest.raises(InputError, match="REGION"):
            Section.read(DRAWINGS / name)
    else:
        found = Section.read(DRAWINGS / name)
        assert (found.area, found.holes) == (pytest.approx(float(area), abs=0.05), int(holes))


@pytest.mark.slow
@pytest.mark.parametrize("writer", WRITERS)
def test_random_sections_among_clutter(writer, tmp_path):
    outcomes = [outcome(writer, seed, tmp_path) for seed in range(20)]
    assert set(outcomes) <= {"read", "read when picked"} and outcomes.count("read") >= 10


@pytest.mark.parametrize(
    ("body", "area"),
    [
        # Fill rules, and what covers what.
        ('<path fill-rule="evenodd" d="M10 10h40v20h-40z M20 15h10v10h-10z"/>', 700),
        ('<path d="M10 10h40v20h-40z M20 15v10h10v-10z"/>', 700),
        ('<g style="fill-rule:evenodd"><path d="M10 10h40v20H10zm10 5h10v10H20z"/></g>', 700),
        ('<path d="M10 10h40v20h-40z M40 20h20v20h-20z"/>', 1100),
        (BLACK + HOLE.format(""), 800),
        (HOLE.format(WHITE) + BLACK, 800),
        (BLACK + HOLE.format('fill="#FFF" fill-opacity="0"'), 800),
        (BLACK + HOLE.format('fill="rgba(255,255,255,0)"'), 800),
        (BLACK + f'<g opacity="0">{HOLE.format(WHITE)}</g>', 800),
        (BLACK + f'<g visibility="hidden">{HOLE.format(WHITE)}</g>', 800),
        (BLACK + f'<g color="white">{HOLE.format("""fill="currentColor" """)}</g>', 800 - DISC),
        (BLACK + '<rect x="40" y="5" width="20" height="15" fill="white"/>', 700),
        (BLACK + '<rect x="40" y="20" width="20" height="20" stroke="black"/>', 1100),
        (f'<g transform="rotate(17)">{BLACK}<rect x="50" y="15" width="5" height="5"/></g>', 825),
        (RECT.format(LINE) + HOLE.format(LINE + ' stroke-opacity="0"'), 800),
        (RECT.format(LINE) + HOLE.format('fill="none" stroke="red" stroke-width="0"'), 800),
        (RECT.format(LINE) + HOLE.format(LINE + ' stroke-dasharray="3 0"'), 800 - DISC),
        (RECT.format(LINE + ' marker-start="url(#a)"') + HOLE.format(LINE), 800 - DISC),
        # Backgrounds.
        ('<rect width="100%" height="100%" fill="navy"/>' + RECT.format(WHITE), 800),
        ('<rect width="100" height="100" fill="#eee"/>' + BLACK, 800),
        ('<rect width="100" height="100" fill="white" stroke="black"/>' + BLACK, 800),
        ('<rect width="100" height="100"/>' + RECT.format('fill="none" stroke="white"'), 800),
        ('<rect width="100" height="100" fill="navy"/>' + RECT.format('fill="gold"'), 800),
        ('<rect x="5" y="5" width="70" height="50" fill="white"/>' + BLACK, 800),
        (BLACK + '<rect x="200" width="40" height="40"/>', 800),
        # Style sheets.
        (
            "<style>svg > g circle {fill: white}</style>" + f"{BLACK}<g>{HOLE.format('')}</g>",
            800 - DISC,
        ),
        (
            "<style>#a {fill:#fff} .b {fill:#000}</style>"
            + BLACK
            + HOLE.format('id="a" class="b"'),
            800 - DISC,
        ),
        (
            "<style>circle {fill:none !important}</style>"
            + BLACK
            + HOLE.format('style="fill:white"'),
            800,
        ),
        ("<style>rect + [r='5'] {display:none}</style>" + BLACK + HOLE.format(WHITE), 800),
        (
            "<style>@media print {circle {display:none}}</style>" + BLACK + HOLE.format(WHITE),
            800 - DISC,
        ),
        ("<style><![CDATA[/* a */ rect {transform: scale(1, 2)}]]></style>" + BLACK, 1600),
        # Lengths, viewports and copies.
        ('<circle cx="50%" cy="50%" r="5%"/>', DISC),
        ('<rect width="0.5in" height="15pt" ry="5"/>', 48 * 20 - 100 + DISC),
        ('<svg width="40" height="20" viewBox="0 0 1 1"><rect width="1" height="1"/></svg>', 400),
        ('<svg width="40" height="20"><rect width="50%" height="90"/></svg>', 400),
        (
            '<svg width="40" height="20" viewBox="0 0 1 1" preserveAspectRatio="none">'
            '<rect width="1" height="1"/></svg>',
            800,
        ),
        (
            f'<defs>{HOLE.format("""id="a" """)}</defs>{BLACK}<use href="#a" fill="white"/>',
            800 - DISC,
        ),
        (f'<switch><g requiredExtensions="x"/>{BLACK}{HOLE.format(WHITE)}</switch>', 800),
        ('<path d="M10,10l30-0a5 5 0 0110 0V30H10z"/>', 800 + DISC / 2),
        ('<path d="M10 30Q25 10 40 30T70 30V50H10z"/>', 1200),
        # Clips and masks.
        (
            '<clipPath id="k" clipPathUnits="objectBoundingBox">'
            '<rect width=".25" height="1"/></clipPath>' + RECT.format('clip-path="url(#k)"'),
            200,
        ),
        (
            f'<clipPath id="k">{HOLE.format("")}</clipPath>'
            f'<g style="clip-path:url(#k)" transform="scale(2)">{BLACK}</g>',
            4 * DISC,
        ),
        (
            f'<mask id="m">{RECT.format(WHITE)}{HOLE.format("")}</mask>'
            + RECT.format('mask="url(#m)"'),
            800 - DISC,
        ),
    ],
)
def test_an_svg_as_it_is_seen(tmp_path, body, area):
    assert svg(tmp_path, body, PAGE).area == pytest.approx(area, rel=1e-4)


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (
            '<filter id="f"><feMorphology radius="2"/></filter>' + RECT.format('filter="url(#f)"'),
            "feMorphology",
        ),
        (
            f'<mask id="m">{RECT.format("""fill="grey" """)}</mask>'
            + RECT.format('mask="url(#m)"'),
            "mask",
        ),
        ('<clipPath id="k"><text>A</text></clipPath>' + RECT.format('clip-path="url(#k)"'), "text"),
        (RECT.format('clip-path="circle(5px)"'), "clip-path"),
        (RECT.format('style="fill:var(--a)"'), r"var\(\)"),
        ("<style>@import 'a.css';</style>" + BLACK, "@import"),
        ("<style>rect:nth-child(2) {display:none}</style>" + BLACK, "nth-child"),
        ('<rect width="4" height="2"><set attributeName="width" to="9"/></rect>', "animation"),
        ('<rect width="4em" height="2"/>', "4em"),
        (
            '<circle cx="30" cy="30" r="10" fill="none" stroke="red" stroke-width="4"/>',
            "Wide strokes",
        ),
        (RECT.format('opacity="0"'), "no outline"),
        ('<path d="M0 0L4 0L4"/>', "damaged at"),
    ],
)
def test_what_an_svg_cannot_have_is_named(tmp_path, body, message):
    with pytest.raises(InputError, match=message):
        svg(tmp_path, body, PAGE)


def test_a_page_may_be_fitted_to_its_section(tmp_path):
    found = svg(tmp_path, BLACK + HOLE.format(WHITE), 'viewBox="10 10 40 20"')
    assert found.area == pytest.approx(800 - DISC, rel=1e-4) and "background" in found.notes[0]


def bar_with(tmp_path, draw, **saving):
    return dxf(tmp_path, lambda d, s: (s.add_lwpolyline(BAR, close=True), draw(d, s)), **saving)


@pytest.mark.parametrize(
    ("circle", "insert", "seen"),
    [
        ({"linetype": "mine"}, {}, False),
        ({"linetype": "Dashing solid"}, {}, True),
        ({"layer": "dashed"}, {}, False),
        ({"layer": "dashed", "linetype": "Continuous"}, {}, True),
        ({"linetype": "ByBlock"}, {"linetype": "mine"}, False),
        ({"linetype": "ByBlock"}, {"layer": "dashed"}, False),
        ({}, {"layer": "dashed"}, False),
        ({}, {"linetype": "mine"}, True),
        ({"layer": "part"}, {"layer": "frozen"}, False),
        ({"layer": "part"}, {"layer": "off"}, True),
        ({}, {"layer": "off"}, False),
        ({}, {"invisible": 1}, False),
    ],
)
def test_linetypes_and_layers_pass_through_blocks(tmp_path, circle, insert, seen):
    def draw(document, space):
        document.linetypes.add("mine", [3, 2, -1])
        document.linetypes.add("Dashing solid", [0.0])
        document.layers.add("dashed", linetype="mine")
        document.layers.add("frozen").freeze()
        document.layers.add("off").off()
        document.blocks.new("hole").add_circle((0, 0), 5, circle)
        space.add_blockref("hole", (20, 10), insert)

    assert bar_with(tmp_path, draw).holes == seen


def test_an_array_in_a_scaled_turned_and_mirrored_block(tmp_path):
    def draw(document, space):
        document.blocks.new("hole", base_point=(1, 1)).add_circle((1, 1), 2)
        part = document.blocks.new("part")
        part.add_lwpolyline(BAR, close=True)
        # The array is turned, so its columns run upwards. Its own scale leaves the spacing alone.
        part.add_blockref("hole", (30, 5), {"rotation": 90}).set_scale(0.5).grid((3, 2), (10, 8))
        space.add_blockref("part", (0, 0), {"xscale": -2, "yscale": 0.5, "rotation": 90})

    centres = [shapely.Polygon(ring).centroid.coords[0] for ring in dxf(tmp_path, draw).rings[1:]]
    expected = [(-0.5 * z, -2 * y) for y in (10, 20, 30) for z in (5, 13)]
    assert sorted(np.round(centres, 6).tolist()) == sorted(map(list, expected))


@pytest.mark.parametrize("knots", [range(11), range(5), [], [0, 0, 0, 0, 1, 1, 1, 1]])
def test_a_periodic_spline_however_it_is_written(tmp_path, knots):
    def draw(_, space):
        spline = space.add_spline(dxfattribs={"flags": 3})
        spline.control_points, spline.knots = BAR + BAR[:3] * (len(knots) == 11), knots

    # A uniform cubic B-spline encloses 61/90 of a rectangle of control points.
    assert dxf(tmp_path, draw).area == pytest.approx(800 * 61 / 90, rel=1e-4)


def test_a_closed_spline_through_fit_points(tmp_path):
    found = dxf(tmp_path, lambda _, space: space.add_spline(BAR, dxfattribs={"flags": 1}))
    curve = CubicSpline([0, 40, 60, 100, 120], [*BAR, BAR[0]], bc_type="periodic")
    assert found.distance(Section(curve(np.linspace(0, 120, 2000, False)))) < 1e-3


@pytest.mark.parametrize("anticlockwise", [True, False])
def test_a_hatch_with_curved_edges_is_as_ezdxf_draws_it(tmp_path, anticlockwise):
    def draw(_, space):
        hatch = space.add_hatch()
        hatch.set_pattern_fill("ANSI31")
        path = hatch.paths.add_edge_path()
        path.add_line((0, 0), (40, 0))
        path.add_arc((40, 10), 10, -90, 90, anticlockwise)
        path.add_line((40, 20), (0, 20))
        path.add_ellipse((0, 10), (0, 10), 0.5, 0, 180, anticlockwise)
        hatch.paths.add_polyline_path([(15, 10, 1), (25, 10, 1)])

    assert dxf(tmp_path, draw).area == pytest.approx(800 + 75 * math.pi - DISC, rel=1e-4)


def test_an_r12_file_may_state_its_unit(tmp_path):
    text = (DRAWINGS / "exploded_dimension.dxf").read_text()
    (tmp_path / "a.dxf").write_text(text.replace("AC1009\n", "AC1009\n9\n$INSUNITS\n70\n1\n"))
    assert Section.read(tmp_path / "a.dxf").unit == "in"


def test_a_layer_in_a_code_page(tmp_path):
    document = ezdxf.new("R2000")
    document.encoding = "cp1251"
    document.modelspace().add_circle((0, 0), 5, {"layer": "Контур"})
    document.saveas(tmp_path / "a.dxf")
    assert Section.read(tmp_path / "a.dxf", "контур").area == pytest.approx(DISC, rel=1e-4)


def _clipped(document, space):
    from ezdxf.xclip import XClip

    document.blocks.new("hole").add_circle((20, 10), 5)
    XClip(space.add_blockref("hole", (0, 0))).set_block_clipping_path([(0, 0), (20, 20)])


@pytest.mark.parametrize(
    ("draw", "message"),
    [
        (_clipped, "XCLIP"),
        (lambda _, s: s.add_mline([(5, 5), (30, 5)]), "MLINE"),
        (lambda _, s: s.add_polyface().append_face([(1, 1), (5, 1), (5, 5)]), "MESH"),
    ],
)
def test_what_a_dxf_cannot_have_is_named(tmp_path, draw, message):
    with pytest.raises(InputError, match=message):
        bar_with(tmp_path, draw)


def test_a_loop_below_the_joining_tolerance_is_forgiven_in_any_outline():
    assert Section([(1, 1), (11.0004, 1), (11, 0.9996), (11, 7), (1, 7)]).area == pytest.approx(60)
    with pytest.raises(InputError, match="crosses itself"):
        Section([(1, 1), (11.4, 1), (11, 0.6), (11, 7), (1, 7)])
