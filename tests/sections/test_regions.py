"""Whole sheets: frames, views and exploded annotation on one layer; `--pick`; and `inspect`."""

import math
import re
import subprocess
import sys

import ezdxf
import numpy as np
import pytest
from firedrake import COMM_WORLD
from matplotlib.figure import Figure
from support import ROOT, call, on_one_and_two_ranks, run

from firedrake_swell import InputError, Section, checks, load_case, plot_section
from firedrake_swell.swell.profile import memory_budget

ELL, ELL_AREA = np.array([(0, 0), (40, 0), (40, 8), (10, 8), (10, 30), (0, 30)]), 540
DISC = 9 * math.pi


def box(left, bottom, right, top):
    return [(left, bottom), (right, bottom), (right, top), (left, top), (left, bottom)]


def sheet(folder, *lines, circles=(), texts=()):
    """Each line is exploded into its segments."""
    document = ezdxf.new("R2010", units=4)
    space = document.modelspace()
    for line in lines:
        for start, end in zip(line, line[1:], strict=False):
            space.add_line(start, end)
    for centre in circles:
        space.add_circle(centre, 3)
    for at in texts:
        space.add_text("A-A").set_placement(at)
    document.saveas(folder / "sheet.dxf")
    return folder / "sheet.dxf"


OUTLINE, SIDE_VIEW, A4 = [*ELL, ELL[0]], box(60, 0, 160, 30), box(-50, -80, 227, 110)
TITLE_BLOCK = [[(100, -80), (100, -50), (227, -50)], [(100, -65), (227, -65)]]
DIMENSION = [
    [(0, 0), (0, -6)],
    [(40, 0), (40, -6)],
    [(0, -6), (40, -6)],
    [(2, -5.7), (0, -6), (2, -6.3), (2, -5.7)],
    [(38, -5.7), (40, -6), (38, -6.3)],
]


@pytest.mark.parametrize(
    ("lines", "said"),
    [
        ([OUTLINE, A4], "frame"),
        ([OUTLINE, A4, box(-60, -90, 237, 120), *TITLE_BLOCK], "frame"),
        ([OUTLINE, *DIMENSION], "loose lines"),
        ([OUTLINE, [(5, -5), (5, 35)], [(-5, 4), (45, 4)]], "2 loose lines"),
        ([OUTLINE, [(0, 20), (10, 20)]], "run across the section"),
        ([OUTLINE, [*ELL / 25 + 3, (3, 3)], box(4.9, 3, 5.7, 4.2)], "lettering"),
        ([OUTLINE, box(50, 0, 52, 3)], "1 small closed shape"),
        ([[(-2, 0), *ELL[1:], (0, -2)]], "closed where its lines cross"),
        ([[(0, 0), (30, 0)], [(20, 0), *ELL[1:], (0, 0)]], None),
    ],
)
def test_the_section_is_found_among_the_rest(tmp_path, lines, said):
    found = Section.read(sheet(tmp_path, *lines, circles=[(25, 4)]))
    assert (found.area, found.holes) == (pytest.approx(ELL_AREA - DISC, rel=1e-5), 1)
    assert said in " ".join(found.notes) if said else not found.notes


def test_the_centre_lines_of_four_holes_make_no_fifth(tmp_path):
    centres = [(y, z) for y in (10, 30) for z in (10, 30)]
    lines = [[(a, 5), (a, 35)] for a in (10, 30)] + [[(5, a), (35, a)] for a in (10, 30)]
    assert Section.read(sheet(tmp_path, box(0, 0, 40, 40), *lines, circles=centres)).holes == 4


@pytest.mark.parametrize(
    ("lines", "areas"),
    [
        ([OUTLINE, SIDE_VIEW, A4, *TITLE_BLOCK, *DIMENSION], [3000, ELL_AREA]),
        ([OUTLINE, box(-20, -20, 70, 50)], [6300 - ELL_AREA, ELL_AREA]),
        ([OUTLINE, [(20, 8), (20, 18), (30, 18), (30, 8)]], [ELL_AREA, 100]),
        ([box(0, 0, 30, 30), box(3, 3, 27, 27), box(9, 9, 21, 21)], [324, 144]),
    ],
)
def test_each_region_that_could_be_the_section_is_offered(tmp_path, lines, areas):
    path = sheet(tmp_path, *lines)
    with pytest.raises(InputError, match="2 regions could be the section") as caught:
        Section.read(path)
    picks = re.findall(r"--pick (\S+)", str(caught.value))
    assert [Section.read(path, pick=pick).area for pick in picks] == pytest.approx(areas)
    axes = plot_section(path, Figure().add_subplot())
    assert [text.get_text() for text in axes.texts] == ["1", "2"]


def test_picks_join_regions(tmp_path):
    path = sheet(tmp_path, OUTLINE, [(20, 8), (20, 18), (30, 18), (30, 8)], SIDE_VIEW)
    for pick in ("5,5;25,12", [(5, 5), (25, 12)], ["5, 5", "25 12"], np.array([[5, 5], [25, 12]])):
        assert Section.read(path, pick=pick).area == pytest.approx(ELL_AREA + 100)
    assert "adjoins another" in Section.read(path, pick=(5, 5)).notes[0]
    for pick, message in [
        ("5,5;100,5", "share no edge"),
        ("50,5", "50,5 is inside no closed region"),
        ("5,5,5", "must be a point"),
        ((5, math.nan), "must be a point"),
    ]:
        with pytest.raises(InputError, match=message):
            Section.read(path, pick=pick)


@pytest.mark.parametrize(
    ("lines", "pick"),
    [
        ([[*ELL, (0, 0.5)]], None),
        ([[*ELL, (0, 0.5)], A4], (5, 5)),
        ([[*ELL, (0, 0.5)], SIDE_VIEW], None),
        ([ELL[1:] + 0.0, [(0, 29), (0, 0), (39, 0)]], None),
        (
            [[(0, -9), (0, 20)], [(50, -9), (50, 20)], [(5, 22), (45, 22)], [(5, -11), (45, -11)]],
            None,
        ),
        ([OUTLINE, [(2, 12), (8, 12), (8, 20), (2, 20), (2, 12.3)]], (5, 5)),
    ],
)
def test_an_open_outline_is_never_passed_over(tmp_path, lines, pick):
    with pytest.raises(InputError, match="The outline is open"):
        Section.read(sheet(tmp_path, *lines, circles=[(25, 4)]), pick=pick)


@pytest.mark.parametrize("ending", [".csv", ".dxf", ".svg"])
def test_a_saved_section_is_no_frame(tmp_path, ending):
    bar = Section(box(-20, -20, 70, 50), [ELL], "mm")
    bar.save(tmp_path / f"a{ending}")
    assert Section.read(tmp_path / f"a{ending}").area == pytest.approx(bar.area)


def test_inspect_asks_and_then_shows(tmp_path, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    path = sheet(tmp_path, OUTLINE, SIDE_VIEW, A4, circles=[(25, 4)], texts=[(0, 40)])
    (out := tmp_path / "out").mkdir()
    (out / "section.png").write_text("the user's own")
    for command in ("inspect", "run", "design"):
        status, _, said = call(capsys, command, "--section", path, "--output", out)
        assert status == 2 and "--pick" in said and str(out / "regions.png") in said
    for _ in range(2):
        status, (record,), said = call(
            capsys, "inspect", path, "--pick", "5,5", "--output", out, "--json"
        )
    assert (record["unit"], record["holes"], record["mirrors"], record["width"]) == ("mm", 1, 0, 40)
    assert record["area"] == pytest.approx(ELL_AREA - DISC, rel=1e-5)
    assert sorted(p.name for p in out.iterdir()) == [
        "land.png",
        "regions.png",
        "section-2.png",
        "section.png",
    ]
    assert (out / "section.png").read_text() == "the user's own"


def test_a_case_has_its_pick_and_its_unit(tmp_path, capsys):
    sheet(tmp_path, OUTLINE, SIDE_VIEW)
    case = tmp_path / "case.toml"
    case.write_text('section = "sheet.dxf"\npick = [5, 5]\nsection_unit = "in"\n')
    _, (record,), _ = call(capsys, "inspect", case, "--output", tmp_path, "--json")
    assert (record["area"], record["unit"]) == (pytest.approx(ELL_AREA), "in")
    case.write_text(case.read_text() + 'mean_speed = "1 in/s"\nviscosity = "1 Pa*s"')
    assert load_case(case, pick=(100, 5)).parameters["pick"] == "100.0,5.0"
    assert "applies only to the drawing" in call(capsys, "run", "--pick", "1,1")[2]


@pytest.mark.parametrize(
    "words",
    [
        ["inspect", "--section", ROOT / "tests/data/sections/tube.dxf"],
        ["inspect", ROOT / "demos/cases/three_lumens.toml"],
        ["fit", ROOT / "demos/flow_curves.csv"],
    ],
    ids=["a drawing", "a melt's case", "a fit"],
)
def test_what_the_first_rank_does_alone_starts_no_mpi(tmp_path, words):
    """Under mpiexec it would wait for ever for the others, which have ended."""
    program = (
        "import sys; from firedrake_swell.cli.main import main; "
        "assert main(sys.argv[1:]) == 0; assert 'mpi4py.MPI' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program, *words], check=True, cwd=tmp_path)


@pytest.mark.slow
def test_inspect_speaks_once_on_two_ranks(tmp_path):
    drawing = ROOT / "tests/data/sections/tube.dxf"
    status, out, _ = run("inspect", "--section", drawing, ranks=2, cwd=tmp_path)
    assert (status, out.count("mirrors   2")) == (0, 1)
    assert sorted(path.name for path in tmp_path.glob("*/*")) == ["land.png", "section.png"]


@on_one_and_two_ranks
def test_the_picture_comes_before_the_solve(shared_path, monkeypatch):
    monkeypatch.setattr(memory_budget, "free_memory", lambda: 1e6)
    case = shared_path / f"case_{COMM_WORLD.rank}.toml"
    case.write_text(f'section = "{ROOT}/demos/cases/seal_sheet.dxf"\npick = "4,0"')
    with pytest.raises(InputError, match="of memory"):
        load_case(case).solve(shared_path / "out")
    assert [path.name for path in shared_path.glob("out/*.png")] == ["section.png"]


@pytest.mark.parametrize(
    ("limit", "message"), [("MAX_CROSSINGS", "cross or overlap"), ("MAX_REGIONS", "closed regions")]
)
def test_a_tangle_is_refused(tmp_path, monkeypatch, limit, message):
    monkeypatch.setattr(checks, limit, 20)
    bars = [[(k, -1), (k, 9)] for k in range(8)] + [[(-1, k), (9, k)] for k in range(8)]
    with pytest.raises(InputError, match=message):
        Section.read(sheet(tmp_path, *bars))
