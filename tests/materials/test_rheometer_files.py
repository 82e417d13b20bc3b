"""Rheometer files as instruments, spreadsheets and people save them. All are made up here."""

import zipfile

import numpy as np
import openpyxl
import pytest
from hypothesis import given
from hypothesis import strategies as st

from firedrake_swell import InputError, checks, fit_fluid
from firedrake_swell.materials.readers.columns import Overrides
from firedrake_swell.materials.readers.measurements import read_measurements

RATES = np.array([0.125, 1.5, 12.5, 1500.0])
FLOW = np.column_stack([RATES, [2400.0, 1250.5, 310.25, 4.75]])
SWEEP = np.column_stack([RATES[::-1], [9e4, 2.5e4, 3200.5, 62.5], [4e4, 2.1e4, 6400.0, 850.0]])
STRESSES = FLOW.prod(axis=1)


def lines(*columns, separator=",", form="{:.10g}"):
    return [separator.join(map(form.format, row)) for row in np.column_stack(columns)]


def read(folder, content, encoding="utf-8", name="a.csv", **overrides):
    (folder / name).write_bytes("\n".join(content).encode(encoding))
    given = Overrides.given(overrides.get("columns"), overrides.get("units"))
    return read_measurements(folder / name, given)


def rheocompass(title, names, units, rows):
    head = [
        f"Test:\t{title}",
        "",
        "Result:\tCurve 1",
        "",
        f"Interval and data points:\t1\t{len(rows)}",
    ]
    head += [f"Interval data:\tPoint No.\t{names}\tStatus", "\t\tConstant component\t\t\t"]
    rows = [f"\t{k}\t{row}\tME-,taD\r" for k, row in enumerate(rows, 1)]
    return [*head, f"\t\t{units}\t", *rows, ""]


@pytest.mark.parametrize(
    ("head", "columns"),
    [
        ("Shear Rate [1/s],Viscosity [Pa·s]", FLOW),
        ("viscosity (mPa.s),shear_rate_1/s", FLOW[:, ::-1] * [1e3, 1]),
        ('"Shear rate\n(s⁻¹)","Viscosity, η\n(cP)"', FLOW * [1, 1e3]),
        ("γ̇ / s^-1,τ in kPa", np.column_stack([RATES, STRESSES / 1e3])),
        ("Stress,Viscosity\nMPa,P", np.column_stack([STRESSES / 1e6, FLOW[:, 1] * 10])),
        ("Speed,Scherrate,Viskosität\n[1/min],[1/s],[Pa s]", np.column_stack([RATES * 7, FLOW])),
        ("Viscosity error [Pa s],Rate [1/s],Viscosity [Pa s]", np.column_stack([RATES, FLOW])),
        (
            "Frequency [Hz],Loss modulus [kPa],Storage modulus [Pa]",
            SWEEP[:, [0, 2, 1]] / [2 * np.pi, 1e3, 1],
        ),
        ("ω (rad/s),G′ (dyn/cm²),G″ (dyn/cm²)", SWEEP * [1, 10, 10]),
        (
            "Angular frequency [rad/s],|G*| [Pa],Phase angle [°]",
            [SWEEP[:, 0], np.hypot(*SWEEP.T[1:]), np.degrees(np.arctan2(*SWEEP.T[:0:-1]))],
        ),
    ],
)
def test_headings_and_units(tmp_path, head, columns):
    rows = lines(*columns) if isinstance(columns, list) else lines(columns)
    (test,) = read(tmp_path, [head, *rows])
    assert test.rows == pytest.approx(FLOW if test.kind == "flow-curve" else SWEEP)
    assert test.assumed == ()


@given(
    style=st.sampled_from([",.", ";.", ";,", "\t.", "\t,", " .", " ,", "|."]),
    form=st.sampled_from(["{:.10g}", "{:.6E}", '"{:,.3f}"', "{:+.4f} "]),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252"]),
    ending=st.sampled_from(["", "\r"]),
    title=st.sampled_from([[], ["Résumé of run 7, 2 May", ""], ["# 3 4 5"]]),
    filler=st.sampled_from([[], [""], ["a bubble here"]]),
    foot=st.sampled_from([[], ["", "Total{0}12"], ["{0}"]]),
)
def test_any_way_of_saving(tmp_path_factory, style, form, encoding, ending, title, filler, foot):
    separator, mark = style
    rows = lines(FLOW, separator="@", form=form)
    rows = [row.translate(str.maketrans(".,", ",.") if mark == "," else {}) for row in rows]
    content = [*title, "Shear rate [1/s]@Viscosity [Pa·s]", *rows[:2], *filler, *rows[2:], *foot]
    content = [line.replace("@", separator).format(separator) + ending for line in content]
    (test,) = read(tmp_path_factory.mktemp("a"), content, encoding)
    assert test.rows == pytest.approx(FLOW)


def test_a_rheocompass_export(tmp_path):
    names, units = "Shear Rate\tShear Stress\tViscosity", "[1/s]\t[Pa]\t[mPa·s]"
    rows = lines(RATES, STRESSES, 1e3 * FLOW[:, 1], separator="\t")
    content = rheocompass("Oil-80C", names, units, ["0.01\t-2E-4\t-20", *rows])
    content += rheocompass("Oil-30C", names, units, rows)
    moduli = "Shear Strain\tStorage Modulus\tLoss Modulus", "[%]\t[Pa]\t[Pa]"
    content += rheocompass("Last", *moduli, lines(SWEEP, separator="\t"))
    hot, cold, other = read(tmp_path, ["Project:\tOil | 1", "", *content], "utf-16")
    assert hot.rows == pytest.approx(FLOW)
    assert (hot.title, hot.label, hot.unusable) == ("Oil-80C", pytest.approx(353.15), (11,))
    assert (cold.label, other.what) == (pytest.approx(303.15), "an amplitude sweep")


def test_a_trios_export(tmp_path):
    names = "Angular frequency\tStress (step)\tOscillation strain\tLoss modulus\tStorage modulus"
    names += "\tShear rate\tViscosity\tDynamic viscosity\tTemperature\tDate and time"
    head = [names, "rad/s\tMPa\t%\tMPa\tMPa\t1/s\tPa.s\tPa.s\t°F\t"]

    def step(title, omega, strain):
        values = omega, RATES, strain, SWEEP[:, :0:-1] / 1e6, FLOW, RATES, np.full(4, 77)
        rows = [f"{row}\t2/17/2020 10:02:04 AM" for row in lines(*values, separator="\t")]
        return ["[step]", title, *head, *rows, ""]

    content = ["Filename\tgel", "Terms\t 12", "Cursor x\t 0.1 rad/s"]
    content += step("Amplitude - 1", np.full(4, 6.28), RATES) + step(
        "Sweep - 2", SWEEP[:, 0], [1] * 4
    )
    content += ["[step]", "Ramp - 3", "Stress (step)\tStress\tShear rate", "MPa\tMPa\t1/s"]
    content += lines(RATES, STRESSES / 1e6, RATES, separator="\t")
    first, sweep, ramp = read(tmp_path, content, name="gel.txt")
    assert (first.what, sweep.title) == ("an amplitude sweep", "Sweep - 2")
    assert sweep.rows == pytest.approx(SWEEP)
    assert sweep.kelvins == pytest.approx(298.15)
    assert ramp.rows == pytest.approx(FLOW)
    path = tmp_path / "gel.txt"
    assert (fit_fluid(path).used, fit_fluid(path, "power-law").used) == ([1], [2])
    with pytest.raises(InputError, match="Test 1 cannot be fitted. It is an amplitude sweep"):
        fit_fluid(path, test=1)


@pytest.mark.parametrize(
    ("columns", "expected", "said"),
    [
        ([FLOW], FLOW, "shear_rate, viscosity"),
        ([RATES, STRESSES], FLOW, "shear_rate, stress"),
        ([[1, 2, 3, 4], RATES, STRESSES, FLOW[:, 1]], FLOW, "shear_rate, stress, viscosity"),
        ([SWEEP, [300, 270, 200, 150], [0] * 4], SWEEP, "angular_frequency, storage_modulus"),
    ],
)
def test_columns_without_names(tmp_path, columns, expected, said):
    (test,) = read(tmp_path, ["T=160;chem=PE;", *lines(*columns, separator=" ")])
    assert test.rows == pytest.approx(expected)
    assert f"assumed to be {said}" in test.assumed[0]
    assert (test.label, test.kelvins) == (pytest.approx(433.15), None)


def test_the_user_overrules_the_file(tmp_path):
    content = ["a,b [kPa],c", *lines([7, 7, 7, 7], STRESSES / 1e3, RATES * 60)]
    (test,) = read(tmp_path, content, columns="skip,stress,shear-rate", units="rate=1/min")
    assert test.rows == pytest.approx(FLOW)
    assert test.assumed == ()


@pytest.mark.parametrize(
    "content",
    [
        ["Rate,Viscosity at 160 °C,Viscosity at 190 °C", *lines(FLOW, FLOW[:, 1] / 2)],
        ["PS 160C", "Rate,Viscosity", *lines(FLOW), "", "PS 190C", *lines(FLOW / [1, 2])],
        ["Sample,Temp,Rate,Viscosity"]
        + [
            f"{name},{t},{row}"
            for name, t, k in [("A", 160, 1), ("B", 190, 2)]
            for row in lines(FLOW / [1, k])
        ],
    ],
)
def test_several_tests_in_one_table(tmp_path, content):
    first, second = read(tmp_path, content)
    assert first.rows == pytest.approx(FLOW)
    assert second.rows == pytest.approx(FLOW / [1, 2])
    assert second.temperatures - first.temperatures == pytest.approx(30)


@pytest.mark.parametrize("bad", ["n/a,3", "about 2,3", "5,", "#DIV/0!,#N/A,7", "5,-1", "5,inf"])
def test_a_row_that_is_left_out_is_named(tmp_path, bad):
    rows = [f"{row},1" for row in lines(FLOW)]
    bad += ",1" * (bad.count(",") == 1)
    (test,) = read(tmp_path, ["Rate,Viscosity,Torque", *rows[:2], bad, *rows[2:]])
    assert test.rows == pytest.approx(FLOW)
    assert test.unusable == (4,)


def test_a_temperature_is_written_once_for_its_rows(tmp_path):
    rows = [f"{t},{row}" for t, row in zip(["400", "", "450", ""], lines(FLOW), strict=True)]
    (test,) = read(tmp_path, ["T [K],Rate,Viscosity", *rows])
    assert test.kelvins == pytest.approx([400, 400, 450, 450])


def test_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Notes", "=1+1"])
    for title, factor in (("160 °C", 1), ("190 °C", 2)):
        sheet = book.create_sheet(title)
        for row in [[], [None, "Shear rate", "Viscosity"], [None, "1/s", "Pa.s"]]:
            sheet.append(row)
        for rate, viscosity in FLOW.tolist():
            sheet.append([None, rate, str(viscosity / factor)])  # one column is stored as text
    book.save(tmp_path / "a.xlsx")
    first, second = read_measurements(tmp_path / "a.xlsx", Overrides())
    assert first.rows == pytest.approx(FLOW)
    assert (second.title, second.label) == ("190 °C", pytest.approx(463.15))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ([], "no table"),
        (["Time,Strain", *lines(FLOW)], "table of 'Time', 'Strain'"),
        (["x,y", *lines(FLOW)], "--columns"),
        (["Rate,Viscosity [cSt]", *lines(FLOW)], "unknown or ambiguous unit, 'cSt'"),
        (["Rate,Stress [mpa]", *lines(FLOW)], "ambiguous unit"),
        (["Frequency [1/s],G',G''", *lines(SWEEP)], "ambiguous unit"),
        (["Rate,Viscosity", "0,1,4,19", "0,2,4,1", "0,3,4,0"], "decimal comma"),
        (["Rate\tViscosity", "1\t4,190", "2\t4,100", "3\t3,900"], "can be 4.19 or 4190"),
        (["Rate,Stress,Viscosity", *lines(RATES, STRESSES, FLOW[:, 1] * 1e3)], "1e\\+03 times"),
        (["Rate,Viscosity", *lines([5] * 4, FLOW[:, 1])], "at one shear rate"),
        (
            ["Omega,Temperature,G',G''", *lines([1] * 4, [20, 40, 60, 80], SWEEP[:, 1:])],
            "temperature sweep",
        ),
        (["Omega,Complex viscosity", *lines(FLOW)], "Cox and Merz"),
        (["Rate,Viscosity", *lines(FLOW[:2])], "has 2 rows"),
        (["T,Rate,Viscosity", *(f"20 C,{row}" for row in lines(FLOW))], "such as '20 C'"),
        (["PK\x03\x04 and no more"], "no .xlsx workbook"),
        (["abc\0\1\2def"], "not text"),
    ],
)
def test_a_bad_file_gets_its_cause(tmp_path, content, message):
    (tmp_path / "a.csv").write_text("\n".join(content))
    with pytest.raises(InputError, match=message):
        fit_fluid(tmp_path / "a.csv")


def test_the_sizes_are_limited(tmp_path):
    with (tmp_path / "a.csv").open("wb") as file:
        file.truncate(checks.MAX_RHEOMETER_BYTES + 1)
    with pytest.raises(InputError, match="at most 10,000,000 bytes"):
        fit_fluid(tmp_path / "a.csv")
    with zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("sheet.xml", bytes(checks.MAX_UNZIPPED_BYTES + 1))
    with pytest.raises(InputError, match="unzipped"):
        fit_fluid(tmp_path / "a.xlsx")
