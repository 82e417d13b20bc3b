"""A test is what its data show: procedures of several steps, in any instrument's export."""

import numpy as np
import openpyxl
import pytest
import xlwt
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT
from test_rheometer_files import lines, read

from firedrake_swell import InputError, fit_fluid

FILES = ROOT / "tests/data/rheometer"
RATES = np.array([0.1, 0.3, 1, 3, 10, 30, 100, 300])
PASTE = np.column_stack([RATES, 20 + 5 * RATES**0.5])
CURVE = np.column_stack([RATES, PASTE[:, 1] / RATES])
HEAD = "Shear rate [1/s],Stress [Pa]"


def size_of(quantity):
    return float(quantity.split()[0])


def maxwell(omega, modulus=1000):
    return np.column_stack(
        [omega, modulus * omega**2 / (1 + omega**2), modulus * omega / (1 + omega**2)]
    )


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "used", "count"),
    [
        ("hold_before_sweep.csv", 1, 2),
        ("kinexus_actions.csv", 1, 4),
        ("rheowin_index.txt", 0, 1),
        ("rest_step_zero_stress.csv", 1, 2),
        ("unused_column_with_point.csv", 0, 1),
        ("french_headings.csv", 0, 1),
    ],
)
def test_files_of_the_paste(name, used, count):
    fit = fit_fluid(FILES / name)
    assert (fit.used, len(fit.tests), fit.warnings) == ([used], count, [])
    assert fit.table["model"] == "herschel-bulkley"
    numbers = size_of(fit.table["yield_stress"]), size_of(fit.table["consistency"])
    assert (*numbers, fit.table["power_index"]) == pytest.approx((20, 5, 0.5), rel=1e-3)
    assert fit.table.get("reference_temperature") == ("20 °C" if "rheowin" in name else None)


@pytest.mark.parametrize(
    ("name", "test", "modulus"),
    [
        ("rheowin_two_segments.xlsx", None, 1000),
        ("rheowin_two_segments.xlsx", 2, 400),
        ("kinexus_actions.csv", 3, 1000),
    ],
)
def test_files_of_one_mode(name, test, modulus):
    fit = fit_fluid(FILES / name, test=test)
    (mode,) = fit.table["modes"]
    found = size_of(mode["relaxation_time"]), size_of(mode["modulus"]), fit.points
    assert found == pytest.approx((1, modulus, 7), rel=1e-3)


@pytest.mark.parametrize("name", ["hidden_first_sheet.xlsx", "styled_last_row.xlsx"])
def test_a_workbook_is_read_as_it_is_seen(name):
    table = fit_fluid(FILES / name).table
    assert (table["model"], size_of(table["viscosity"])) == ("cross", pytest.approx(1000, 1e-3))


def test_a_start_up_test_is_named(tmp_path):
    times = np.geomspace(0.01, 100, 20)
    stresses = 1 - np.exp(-times)
    with pytest.raises(InputError, match="start-up test"):
        fit_fluid(FILES / "startup.uext")
    for content in (
        ["gdot=0.1;T=170", *lines(times, stresses, separator=" ")],
        ["Time [s],Viscosity [Pa s]", *lines(times, stresses)],
        [f"Time [s],{HEAD}", *lines(times, 0.1 * (1 - np.exp(-200 * times)), stresses)],
    ):
        assert ["start-up" in test.what for test in read(tmp_path, content)] == [True]


def steps_that_are_no_sweep(rng):
    count = rng.integers(8, 60)
    rows, noise = np.arange(count), rng.normal(size=(2, count))
    return {
        "hold": (50 * (1 + 1e-3 * noise[0]), 60 - 0.05 * rows),
        "spin-up": (50 * (1 - 0.05 ** (rows + 0.3)), 60 + 9 / (1 + rows)),
        "rest": (1e-4 * noise[0], 0 * rows),
        "relaxation": (1e-4 * noise[0], 30 * np.exp(-rows / 9)),
        "creep": (0.1 / (1 + rows), 10 + 1e-3 * noise[1]),
    }


@given(st.integers(0, 10**6), st.sampled_from(["index", "name", "number", "tables"]))
def test_the_sweep_is_found_among_any_other_steps(tmp_path_factory, seed, layout):
    rng = np.random.default_rng(seed)
    steps = [np.column_stack(own) for own in steps_that_are_no_sweep(rng).values()] + [PASTE]
    head = {"index": "", "name": "Action Name", "number": "Interval", "tables": "Point"}[layout]
    content = [f"{head},{HEAD}"] * (layout != "tables")
    for place, k in enumerate(rng.permutation(len(steps)), 1):
        content += [f"Step {place}", f"{head},{HEAD}"] * (layout == "tables")
        for n, row in enumerate(lines(steps[k]), 1):
            label = {"index": f"{place}|{n}", "name": f"Part {'ABCDEF'[k]}", "number": place}
            content.append(f"{label.get(layout, n)},{row}")
    tests = read(tmp_path_factory.mktemp("steps"), content)
    (curve,) = (test for test in tests if test.kind != "neither")
    assert len(tests) == len(steps) and curve.rows == pytest.approx(CURVE)


@pytest.mark.parametrize(
    ("blocks", "counts"),
    [
        ([PASTE, PASTE * [1, 1.02]], [8, 8]),
        ([PASTE[::-1], PASTE[::-1] * [1, 2], PASTE[::-1]], [8, 8, 8]),
        ([[(50, 55)] * 30, PASTE], [0, 8]),
        ([PASTE, [(500, 130)] * 20, PASTE[::-1]], [8, 0, 8]),
        ([PASTE, PASTE[-2::-1]], [15]),  # up and down again
        ([PASTE[[3, 0, 6, 1, 7, 2, 5, 4]]], [8]),
        ([np.repeat(PASTE, 5, axis=0)], [40]),
        ([PASTE[:6], PASTE[2:]], [12]),  # as in a master curve
        ([np.linspace([1, 21], [1000, 150], 1000)], [1000]),
        ([[(0.1, 22)] * 20, [(100, 70)] * 20, [(0.1, 20)] * 20], [0, 0, 0]),
    ],
)
def test_steps_that_nothing_but_the_data_tells_apart(tmp_path, blocks, counts):
    tests = read(tmp_path, [HEAD, *lines(np.concatenate(blocks))])
    assert [len(test.rows) for test in tests] == counts


def test_holds_at_rate_after_rate_give_their_ends(tmp_path):
    rows = np.repeat(PASTE, 10, axis=0) * np.tile(
        [[1, 1 + 0.01 * k] for k in range(9, -1, -1)], (8, 1)
    )
    (test,) = read(tmp_path, [f"Time [s],{HEAD}", *lines(np.arange(80), rows)])
    assert test.rows == pytest.approx(CURVE)


def test_one_bad_step_or_column_blocks_nothing(tmp_path):
    content = ["First", "Shear rate [1/s],Stress [furlongs]", *lines(PASTE)]
    content += ["Pre-shear ramp", HEAD, *lines(PASTE * [1, 2])]
    content += ["Last", f"{HEAD},Viscosity [cSt]", *lines(PASTE, RATES)]
    read(tmp_path, content)
    fit = fit_fluid(tmp_path / "a.csv")
    assert fit.used == [2] and fit.data == pytest.approx(CURVE)
    assert "Test 1 cannot be read" in fit.warnings[0] and "furlongs" in fit.warnings[0]


@pytest.mark.parametrize(
    "head",
    [
        "Kreisfrequenz [rad/s];Speichermodul [Pa];Verlustmodul [Pa]",
        "Fréquence angulaire (rad/s);Module de stockage (Pa);Module de perte (Pa)",
        "Pulsation [rad/s];Module élastique [Pa];MODULE VISQUEUX [Pa]",
        "ω in rad/s;G' in Pa;G\" in Pa",
        "w [rad/s];Gp [Pa];Gpp [Pa]",
        "Scherrate [1/s];Scherspannung [Pa];Viskosität [Pa·s]",
        "Schergefälle in 1/s;Schubspannung in Pa;Viskositaet in Pas",
        "Vitesse de cisaillement (1/s);Contrainte (Pa);Viscosite apparente (Pa.s)",
        "ɣ̇ in 1/s;τ in Pa;η in Pas",
        "Shear rate(s-¹);Shear stress(Pa);Shear viscosity(Pa s)",
    ],
)
def test_headings_of_other_instruments_and_languages(tmp_path, head):
    sweep = "rad/s" in head
    rows = maxwell(RATES) if sweep else np.column_stack([PASTE, CURVE[:, 1]])
    (test,) = read(tmp_path, [head, *lines(rows, separator=";")])
    assert test.rows == pytest.approx(rows if sweep else CURVE) and not test.assumed


def test_more_names_than_columns(tmp_path):
    head = ["Freq\tG'\tG\"\tTemp\tTorque\ttan_delta\tForce", "rad/s\tkPa\tkPa\t°C\tN-m\t \tN"]
    rows = lines(maxwell(RATES, 1), [40] * 8, RATES, separator="   ")
    (test,) = read(tmp_path, [*head, *rows], "latin-1")
    assert test.rows == pytest.approx(maxwell(RATES)) and test.kelvins == pytest.approx(313.15)
    assert "7 headings for 5 columns" in test.assumed[0]


def test_an_old_workbook(tmp_path):
    book = xlwt.Workbook()
    for name, factor in (("Old", 9), ("Flow sweep - 1", 1)):
        sheet = book.add_sheet(name)
        sheet.visibility = int(name == "Old")
        for line, row in enumerate([["Shear rate", "Stress"], ["1/s", "Pa"], *factor * PASTE]):
            for place, cell in enumerate(row):
                sheet.write(line, place, cell)
    sheet.row(10).set_cell_number(0, 1000)
    sheet.row(10).set_cell_error(1, "#DIV/0!")
    book.save(tmp_path / "a.xls")
    assert fit_fluid(tmp_path / "a.xls").data == pytest.approx(CURVE)
    (tmp_path / "a.xls").write_bytes((tmp_path / "a.xls").read_bytes()[:600])
    with pytest.raises(InputError, match="damaged"):
        fit_fluid(tmp_path / "a.xls")


def test_formatted_cells_far_from_the_table(tmp_path):
    book = openpyxl.Workbook()
    for row in [HEAD.split(","), *PASTE.tolist()]:
        book.active.append(row)
    for place in ("XFD3", "A1048576", "XFD1048576"):
        book.active[place].font = openpyxl.styles.Font(bold=True)
    book.save(tmp_path / "a.xlsx")
    assert fit_fluid(tmp_path / "a.xlsx").data == pytest.approx(CURVE)


def test_a_file_that_is_named_for_one_modulus_is_no_flow_curve(tmp_path):
    (test,) = read(tmp_path, lines(maxwell(RATES)[:, :2]), name="Gp30.dat")
    assert "one modulus" in test.what


def test_gaps_are_no_tables_and_too_many_tables_are_refused(tmp_path):
    rates = np.arange(1.0, 8001)
    rows = [row + "\n" * (k % 4 == 3) for k, row in enumerate(lines(rates, rates**0.5))]
    assert [len(test.rows) for test in read(tmp_path, [HEAD, *rows])] == [8000]
    with pytest.raises(InputError, match="at most 1,000 tables"):
        read(tmp_path, ["Next", HEAD, *lines(PASTE)] * 1001)
    index = [f"{k // 8}|{k % 8},{row}" for k, row in enumerate(lines(np.tile(PASTE, (1001, 1))))]
    tests = read(tmp_path, [f",{HEAD}", *index])
    assert len(tests) == 1000 and "Only the first 1,000 tests" in tests[0].assumed[0]
