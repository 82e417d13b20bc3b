"""Capillary tests and melt flow rates. The pipe flows are closed forms, written out here."""

import csv
import tomllib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from matplotlib.figure import Figure
from support import ROOT, call
from test_fitting import DIE, FLOW, SWEEP, TIMES, X, giesekus, maxwell, numbers, write
from test_rheometer_files import lines, read

from firedrake_swell import InputError, fit_fluid, load_case

FILES = ROOT / "tests/data/rheometer"
RATES = np.array([30.0, 100, 300, 1000])
STRESSES = 8000 * (1.375 * RATES) ** 0.4  # K = 8000 and n = 0.4, at those apparent rates
VOLUMES = RATES * np.pi * 2**3 / 32  # in mm^3/s, through a die of 2 mm
PRESSURES = 4 * 20 * STRESSES / 1e6  # in MPa, with L/D = 20
ONES = np.ones(4)


def saved(folder, content, name="a.csv"):
    (folder / name).write_text("\n".join(content), encoding="utf-8")
    return folder / name


def law(fit):
    return numbers(fit.table, "consistency", "power_index")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "expected", "end_loss", "made", "panels"),
    [
        ("apparent", [8000, 0.4], None, "Rabinowitsch.", 2),
        ("three_dies", [8000, 0.4], 12, "Rabinowitsch, Bagley.", 3),
        ("with_slip", [12000, 0.35], 6, "Rabinowitsch, Bagley, Mooney.", 4),
    ],
)
def test_each_correction_is_made_where_the_dies_allow(name, expected, end_loss, made, panels):
    fit = fit_fluid(FILES / f"capillary_{name}.csv")
    assert (fit.kind, law(fit)) == ("capillary", pytest.approx(expected, rel=1e-3))
    assert fit.record()["end_loss"] == (end_loss and pytest.approx(end_loss, rel=1e-3))
    assert f"Corrections made: {made}" in fit.notes
    said = " ".join(fit.notes + fit.warnings)
    for correction in ("Bagley", "Mooney"):
        assert (f"{correction}'s correction could not" in said) == (correction not in made)
    assert (len(fit.plot(Figure()).axes), "slip_speed" in fit.table) == (panels, "Mooney" in made)


@pytest.mark.slow
def test_the_slip_law_goes_into_a_case(tmp_path, capsys):
    status, (record,), _ = call(
        capsys, "fit", FILES / "capillary_with_slip.csv", "--json", "--output", tmp_path
    )
    fluid = tomllib.loads((tmp_path / "fluid.toml").read_text())["fluid"]
    assert (status, fluid, fluid["slip_stress"]) == (0, record["fluid"], "100 kPa")
    assert numbers(fluid, "slip_speed", "slip_exponent") == pytest.approx([8, 2], rel=1e-3)
    case = saved(tmp_path, [DIE], "case.toml")
    # At U/H = 1/s the stress is K, and B is the wall's speed at that, over U.
    slip = load_case(case, fluid=tmp_path / "fluid.toml").parameters["slip"]
    assert slip == pytest.approx(8 * 0.12**2, rel=1e-3)
    assert load_case(case, fluid=tmp_path / "fluid.toml", slip=0.5).parameters["slip"] == 0.5
    first, *_ = csv.DictReader((tmp_path / "fit.csv").read_text().splitlines())
    shown = [first[n] for n in ("quantity", "measured", "die diameter [m]", "format_version")]
    assert shown == ["pressure [Pa]", "1540600", "0.001", "2"]


LAYOUTS = {
    "piston": [
        "Piston speed (mm/min),Barrel diameter (mm),Die diameter (mm),L/D,Pressure (bar)",
        *lines(60 * VOLUMES / (np.pi * 7.5**2), 15 * ONES, 2 * ONES, 20 * ONES, 10 * PRESSURES),
    ],
    "stated above": [
        "Barrel diameter: 15 mm",
        "Die: D = 2 mm, L = 40 mm",
        "Ram speed [mm/s],Force [kN]",
        *lines(VOLUMES / (np.pi * 7.5**2), PRESSURES * np.pi * 7.5**2 / 1e3),
    ],
    "keys in cells": [
        "Die radius [mm],1",
        "L/R,40",
        "Melt density,0.75 g/cm3",
        "Throughput [kg/h],P [psi]",
        *lines(VOLUMES * 750e-9 * 3600, PRESSURES * 1e6 / 6894.757),
    ],
    "die written once": [
        "Q [cm³/min],D [mm],L [mm],ΔP [kPa]",
        *(
            f"{q * 0.06},{'' if k else 2},{'' if k else 40},{p * 1e3}"
            for k, (q, p) in enumerate(zip(VOLUMES, PRESSURES, strict=True))
        ),
    ],
    "snake case": [
        "flow_rate_mm3_s,die_diameter_mm,die_length_mm,pressure_mpa",
        *lines(VOLUMES, 2 * ONES, 40 * ONES, PRESSURES),
    ],
    "German": [
        "Scheinbare Schergeschwindigkeit [1/s],Scheinbare Schubspannung [Pa]",
        *lines(RATES, STRESSES),
    ],
    "qualified": ["Shear rate (apparent) [1/s],Viscosity [Pa s]", *lines(RATES, STRESSES / RATES)],
    "corrected stress": [
        "Apparent shear rate [1/s],Apparent stress [kPa],Corrected stress [kPa],L/D",
        *lines(RATES, 1.3e-3 * STRESSES, 1e-3 * STRESSES, 20 * ONES),
    ],
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_a_table_is_read_however_it_gives_its_die_and_its_rate(tmp_path, layout):
    (test,) = read(tmp_path, LAYOUTS[layout])
    assert (test.kind, test.fault, test.assumed) == ("capillary", "", ())
    assert test.rows[:, :2] == pytest.approx(np.column_stack([RATES, STRESSES / RATES]), rel=1e-6)


def pressures(length, end_loss=9):
    return STRESSES * (4 * length + end_loss) / 1e6


@pytest.mark.parametrize(
    "content",
    [
        [
            "Apparent shear rate [1/s],Pressure L/D=0 [MPa],P (L/D = 16) [MPa]",
            *lines(RATES, pressures(0), pressures(16)),
        ],
        [
            "Die diameter = 1 mm",
            *(
                line
                for length in (10, 20, 30)
                for line in [
                    f"L = {length} mm",
                    "Apparent shear rate [1/s],Pressure [MPa]",
                    *lines(RATES, pressures(length)),
                ]
            ),
        ],
    ],
)
def test_dies_may_stand_abreast_or_in_blocks(tmp_path, content):
    fit = fit_fluid(saved(tmp_path, content), "power-law")
    assert [*law(fit), fit.record()["end_loss"]] == pytest.approx([8000, 0.4, 9], rel=1e-3)


def test_flags_give_a_die_that_the_table_lacks(tmp_path):
    path = saved(tmp_path, ["Flow rate [mm^3/s],Pressure [MPa]", *lines(VOLUMES, PRESSURES)])
    with pytest.raises(InputError, match="flow rate needs the die diameter.*--die-diameter"):
        fit_fluid(path)
    fit = fit_fluid(path, "power-law", die_diameter="2 mm", die_length="4cm")
    assert law(fit) == pytest.approx([8000, 0.4], rel=1e-4)


@pytest.mark.parametrize(
    ("head", "columns", "message"),
    [
        ("Q [mm3/s],D,L [mm],P [MPa]", [VOLUMES, 2, 40, PRESSURES], "'D' has no unit"),
        ("Q [mm3/s],D [m],L [m],P [MPa]", [VOLUMES, 2, 40, PRESSURES], "2 m, which cannot be"),
        ("Q [mm3/s],D [mm],L [mm],L/D,P [MPa]", [VOLUMES, 2, 40, 40, PRESSURES], "0.5 times"),
        ("Q [cm3/s],Apparent rate [1/s],D [mm],L/D,P [MPa]", [VOLUMES, RATES, 2, 9, 5], "1e.03"),
        ("Q [g/min],D [mm],L/D,P [MPa]", [VOLUMES, 2, 20, PRESSURES], "needs the density"),
        ("Speed [mm/s],D [mm],L/D,P [MPa]", [VOLUMES, 2, 20, PRESSURES], "needs the barrel"),
        ("Q [mm3/s],D [mm],L/D,P0 [MPa],Pl [MPa]", [VOLUMES, 2, 20, 1, 9], "several pressures"),
        ("Q [mm3/s],D [mm],L/D", [VOLUMES, 2, 20], "no pressures"),
        ("Q [mm3/s],D [mm],L/D,Swell", [VOLUMES, 2, 20, 1.4], "Give it by --swell"),
    ],
)
def test_a_doubtful_table_is_refused_with_its_cause(tmp_path, head, columns, message):
    with pytest.raises(InputError, match=message):
        fit_fluid(saved(tmp_path, [head, *lines(*(own * ONES for own in columns))]))


def test_a_rotational_rheometer_with_a_pressure_cell_is_no_capillary(tmp_path):
    more, rest = "Speed [1/min],Pressure [bar],Stress [Pa]", [RATES, ONES, STRESSES]
    tables = {
        "flow-curve": [f"Viscosity [Pa s],{more}", *lines(STRESSES / RATES, *rest)],
        "frequency-sweep": [f"{SWEEP},{more}", *lines(RATES, *maxwell(RATES), *rest)],
    }
    assert [test.kind for own in tables.values() for test in read(tmp_path, own)] == list(tables)


def test_another_instrument_gets_no_correction(tmp_path):
    content = ["Parallel plates", "Apparent shear rate [1/s],Stress [Pa]", *lines(RATES, STRESSES)]
    fit = fit_fluid(saved(tmp_path, content))
    assert (fit.kind, law(fit)[0]) == ("flow-curve", pytest.approx(8000 * 1.375**0.4, rel=1e-3))
    assert "without Rabinowitsch's correction" in fit.warnings[0]


@pytest.mark.slow
@given(st.floats(0.05, 0.6), st.floats(0.5, 50))
def test_a_paste_follows_buckingham_and_reiner(tmp_path_factory, lowest, viscosity):
    share = np.geomspace(0.9, lowest, 7)  # of the yield stress in the wall's
    stress = 300 / share
    rate = stress / viscosity * (1 - 4 * share / 3 + share**4 / 3)
    content = ["apparent shear rate [1/s],wall stress [Pa]", *lines(rate, stress)]
    table = fit_fluid(saved(tmp_path_factory.mktemp("paste"), content), "bingham").table
    assert numbers(table, "viscosity", "yield_stress") == pytest.approx([viscosity, 300], rel=2e-3)


@pytest.mark.slow
def test_a_growing_end_loss_and_a_shift_are_found(tmp_path):
    content = ["Apparent shear rate [1/s],L/D,Temperature [°C],Pressure [MPa]"]
    for celsius, length in ((190, 5), (190, 20), (220, 5), (220, 20)):
        stress = STRESSES * np.exp(5e4 / 8.314462618 * (1 / (celsius + 273.15) - 1 / 463.15)) ** 0.4
        pressure = stress * (4 * length + 14 * (stress / 1e5) ** 0.5) / 1e6
        content += lines(RATES, length * ONES, celsius * ONES, pressure)
    fit = fit_fluid(saved(tmp_path, content), "power-law", shift="arrhenius")
    found = [*law(fit), *numbers(fit.table, "activation_energy"), fit.record()["end_loss"]]
    assert found == pytest.approx([8000, 0.4, 50, 14], rel=2e-3)
    assert len(fit.plot(Figure()).axes) == 3


@pytest.mark.slow
@pytest.mark.parametrize("highest", [1e3, 10])
def test_a_capillary_gives_a_spectrum_its_mobility_and_faster_modes(tmp_path, highest):
    rate = np.geomspace(1e-4, 300, 4000)
    stress = rate * giesekus(rate, 0.3)
    apparent = 4 * np.cumsum(stress**2 * rate * np.gradient(stress)) / stress**3
    rows = lines(apparent[2500::150], stress[2500::150])
    capillary = saved(tmp_path, ["apparent shear rate [1/s],wall stress [Pa]", *rows])
    omega = X[highest >= X] / (1 if highest > 10 else 10)
    fit = fit_fluid([capillary, write(tmp_path / "b.csv", SWEEP, omega, maxwell(omega), 0.003)])
    assert fit.record()["capillary"]["rms_error"] < 0.02
    assert fit.table["mobility"] == pytest.approx(0.3, rel=0.02 if highest > 10 else 0.2)
    assert len(fit.table["modes"]) >= len(TIMES)


@pytest.mark.parametrize(
    "rate", ["2.5 g/10 min,2.16 kg,190 °C", "3.2895 cm3/10min,2.16kg,190C", None]
)
def test_a_melt_flow_rate_scales_a_law(tmp_path, rate):
    files = [write(tmp_path / "a_160C.csv", FLOW, X, 5e4 / (1 + (3 * X) ** 0.6), noise=0)]
    files += [] if rate else [saved(tmp_path, ["MFR,Load [kg],T [°C]", "2.5,2.16,190"])]
    table = fit_fluid(files, "cross", melt_flow_rate=rate, density="0.76 g/cc").table
    rest, time, index = numbers(table, "viscosity", "time_constant", "power_index")
    assert (rest / time, index) == pytest.approx((5e4 / 3, 0.4), rel=1e-3)
    rates = np.geomspace(1e-5, 100, 20000)
    stress = rest * rates / (1 + (time * rates) ** (1 - index))
    wall = 2.16 * 9.80665 / (np.pi * 4.775e-3**2) * 2.095 / (4 * 8)
    flow = (
        np.pi
        * (2.095e-3 / 2 / wall) ** 3
        * np.trapezoid((stress**2 * rates)[stress < wall], stress[stress < wall])
    )
    assert (flow * 760 * 600e3, table["reference_temperature"]) == (
        pytest.approx(2.5, 5e-3),
        "190 °C",
    )


def test_a_melt_flow_rate_is_no_law(tmp_path):
    with pytest.raises(InputError, match="can scale a law, and cannot give one"):
        fit_fluid(saved(tmp_path, ["MVR [cm3/10 min],Load [kg]", "2.5,2.16"]))
    with pytest.raises(InputError, match="needs the melt's --density"):
        fit_fluid(FILES / "capillary_apparent.csv", melt_flow_rate="2 g/10 min,5 kg")
