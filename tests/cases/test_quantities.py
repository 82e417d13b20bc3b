"""Quantities as data sheets and shop floors spell them."""

import csv

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT, call

from firedrake_swell import InputError
from firedrake_swell.cases.units.quantities import read_quantity
from firedrake_swell.cli.main import main

with (ROOT / "tests/data/quantities.csv").open() as file:
    TYPED = [tuple(row) for row in csv.reader(file)][1:]

INCH, POUND, GRAVITY, BTU = 0.0254, 0.45359237, 9.80665, 1055.056
# For each key: sizes in SI units, from the definitions of the units, and their spellings.
SPELLINGS = {
    "diameter": {
        1e-3: "mm, MM, millimetres, Millimeters",
        1e-6: "µm, um, µ, microns",
        INCH: 'in, in., inch, ", ″',
        INCH / 1000: "mil, mils, thou",
    },
    "viscosity": {
        1: "Pa*s, Pa s, Pa.s, Pa·s, Pa-s, Pas, PAS, Pa.sec, pascal second, kg/m.s, kg/ms, "
        "kg/(m*s), kg/m/s, kg m-1 s-1, Ns/m2, Nsm-2, N·s·m⁻², N-s/m^2",
        1e-3: "mPas, mPa.s, mPa.S, cP, cp, cps, CPS, cPs, centipoise",
        0.1: "P, Poise, dPas, g/cm.s, dyn s/cm2",
        POUND / (12 * INCH): "lb/ft-s, lbm/(ft s)",
        POUND * GRAVITY / INCH**2: "lb·s/in², lbf-s/in2, psi s",
    },
    "consistency": {1: "Pa*s^n, Pa·sⁿ, Pa.sn, Pas^n, Pa s^0.35, N s^(n)/m2", 1e-3: "mPas^n"},
    "time_constant": {1: "s, S, sec, secs", 1e-3: "ms, msec, MS", 60: "min, mins"},
    "flow_rate": {
        1e-9: "mm^3/s, mm3/s, mm3.s-1, mm³s⁻¹, mm**3 / s, µL/s, cubic millimeters per second",
        1e-6 / 60: "mL/min, ml min-1, cc/min, ccm, cm3/min",
        1e-6 / 600: "cm3/10min, cm³/(10 min)",
        INCH**3 / 60: "cu in/min, cu.in/min, in3/min",
        231 * INCH**3 / 60: "gpm, gal/min, US gal/min",
        4.54609e-3 / 60: "UK gal/min, imperial gallons per minute",
    },
    "mass_flow_rate": {
        1e-3 / 600: "g/10min, g/10 min, gr/10 mins, dg/min",
        1 / 3600: "kg/h, kgs/hr, KG/H, kgh-1",
        POUND / 3600: "lb/h, lbs/hr, pph",
        1000 / 3600: "t/h, mt/h, MT/hr, tonne/h, metric ton/h",
        2000 * POUND / 3600: "short ton/h",
    },
    "mean_speed": {1: "m/s, ms-1, m s⁻¹", 1e-3: "mm/s, mms-1, MM/S", INCH / 5: "fpm, ft/min"},
    "density": {1: "kg/m3, kgm-3, g/L", 1e3: "g/cc, gr/cm3, gm/ml, G/CM3, Mg/m³, kg/dm3"},
    "surface_tension": {1e-3: "mN/m, mNm-1, dyn/cm, dynes/cm, mJ/m2", 1: "Nm-1, Nm⁻¹, Jm-2"},
    "conductivity": {
        1: "W/m/K, W/mK, W/m-K, Wm-1K-1, Wm⁻¹K⁻¹, Wm-1°C-1, W/(m*celsius), W/(m*degC), W/m-°C, "
        "W/(m·℃), W/m/degree_Celsius, W/m/Celsius, W/(m degrees centigrade), W/m ºC",
        1.8: "W/(m*fahrenheit), W/m-°F, W/(m degF), W/m/°R",
        BTU / 3600 / (144 * INCH) * 1.8: "BTU-in/hr-ft²-°F, Btu·in/(h·ft²·°F), BTU in/hr ft2 F",
        BTU / 3600 / (12 * INCH) * 1.8: "BTU/hr-ft-°F, Btu/(h ft degF)",
        418.4: "cal/cm-s-°C, cal/(s·cm·K)",
    },
    "heat_capacity": {
        1: "J/kg/K, Jkg-1K-1, J/kgK, J/(kg*celsius)",
        1e3: "J/g-°C, J/g°C, Jg-1K-1, kJkg-1K-1, kJ/kg-degC",
        BTU / POUND * 1.8: "BTU/lb-°F, Btu/(lb*fahrenheit)",
    },
    "heat_transfer_coefficient": {1: "W/m2K, Wm-2K-1, W/m²-°C, W/(m^2*celsius)"},
    "activation_energy": {1e3: "kJ/mol, kJmol-1"},
    "wlf_c2": {1: "K, °C, Celsius, degC, deg C", 5 / 9: "°F, Fahrenheit"},
    "thermal_sensitivity": {1: "K-1, celsius^-1", 1.8: "fahrenheit^-1"},
    "gravity": {1: "m/s2, ms-2, m/s/s, N/kg", GRAVITY: "g"},
    "pressure_unit": {
        1e5: "bar, Bar, barg, bar(g)",
        1e6: "MPa, N/mm2",
        GRAVITY * 1e4: "kg/cm2, kgf/cm²",
        POUND * GRAVITY / INCH**2: "psi, PSI, psig, lb/in2, lbs/sq in",
    },
}


@st.composite
def numbers(draw):
    """A text, and the number that it stands for."""
    whole, digits = draw(st.integers(1, 9999)), draw(st.integers(0, 999))
    exponent, below = draw(st.integers(-6, 6)), draw(st.integers(2, 64))
    above, decimal = draw(st.integers(1, below - 1)), whole + digits / 1000
    raised = str(exponent).translate(str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹"))
    return [
        (f"{whole}", whole),
        (f"{whole}.{digits:03}", decimal),
        (f".{digits:03}1", digits / 1000 + 1e-4),
        (f"{decimal}E{exponent:+03}", decimal * 10.0**exponent),
        (f"{decimal} x 10^{exponent}", decimal * 10.0**exponent),
        (f"{decimal}×10{raised}", decimal * 10.0**exponent),
        (f"{above}/{below}", above / below),
        (f"{whole} {above}/{below}", whole + above / below),
        (f"{whole}-{above}/{below}", whole + above / below),
        (f"{whole}¾", whole + 0.75),
        (f"{whole * 10**6 + digits:,}", whole * 10**6 + digits),
        (f"{1000 * decimal:,.1f}", 1000 * whole + digits),
    ]


@pytest.mark.slow
@given(numbers(), st.randoms(use_true_random=True))
def test_random_numbers_are_read_back_in_every_spelling(written, random):
    for name, sizes in SPELLINGS.items():
        for size, units in sizes.items():
            for unit in units.split(", "):
                number, value = random.choice(written)
                joint = random.choice([" ", "", "*", " * ", "\N{NO-BREAK SPACE}"])
                text = number + (joint if unit[0].isalpha() else "") + unit
                assert read_quantity(name, text, 0.35).si == pytest.approx(value * size), text


@pytest.mark.parametrize(("name", "text", "si"), TYPED)
def test_quantities_that_people_typed(name, text, si):
    if si == "refused as ambiguous":
        with pytest.raises(InputError, match="ambiguous"):
            read_quantity(name, text)
    else:
        assert read_quantity(name, text).si == pytest.approx(float(si.split()[0]), rel=1e-12)


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("mass_flow_rate", "1.8 tons/hr", r"ambiguous.*tonne/h.* 0\.5 kg/s.*short ton/h.* 0\.4535"),
        ("viscosity", "5 mpa.s", r"ambiguous.*5 mPa\*s.*5 MPa\*s"),
        ("viscosity", "5,000 cP", r"ambiguous: 5\.000 or 5000"),
        ("diameter", "2 Mm", "ambiguous.*2 mm.*2 Mm"),
        ("flow_rate", "2 ML/min", "ambiguous.*2 mL/min.*2 ML/min"),
        ("flow_rate", "5 mm2/s", "wrong kind"),
        ("surface_tension", "30 mPa", "wrong kind"),
        ("viscosity", "100 cSt", "needs density"),
        ("consistency", "4 Pa s", "exponent of s is power_index"),
        ("diameter", "22G", "give the bore"),
        ("pressure_unit", "psia", "over that of the air"),
        ("diameter", "5-6 mm", "a number and a unit"),
        ("diameter", "2 x 3 mm", "a number and a unit"),
        ("diameter", "1 3/2 in", "a number and a unit"),
        ("diameter", "1/0 in", "a number and a unit"),
        ("diameter", "2 pi mm", "unknown unit"),
    ],
)
def test_what_is_ambiguous_or_wrong_is_refused(name, text, message):
    with pytest.raises(InputError, match=message):
        read_quantity(name, text, 0.35)


def test_the_report_shows_each_quantity_as_it_was_understood(capsys, tmp_path):
    (tmp_path / "a.toml").write_text(
        'geometry = "round"\ndiameter = "1/8 in"\ndie_length = 6\nmean_speed = "21*mm/s"\n'
        'viscosity = "10000 cSt"\ndensity = "0.97 gr/cc"'
    )
    _, (record,), _ = call(capsys, "run", tmp_path / "a.toml", "--json")
    assert {name: entry["value"] for name, entry in record["understood"].items()} == pytest.approx(
        {
            "diameter": INCH / 8,
            "die_length": 6 * INCH / 16,
            "mean_speed": 0.021,
            "viscosity": 9.7,
            "density": 970,
        }
    )
    assert main(["run", str(tmp_path / "a.toml")]) == 0
    report = capsys.readouterr().out
    for line in ("0.125 in = 0.003175 m", "6 H = 0.009525 m", "10000 cSt = 9.7 Pa*s"):
        assert line in report


def test_a_logarithmic_unit_is_no_factor():
    with pytest.raises(InputError, match="unknown unit"):
        read_quantity("conductivity", "3 dBm/m/K")
