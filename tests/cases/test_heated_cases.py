"""Temperatures, shifts and fluid files in case files. Nothing here is solved."""

import math

import pytest
from hypothesis import given
from support import ROOT, floats

from firedrake_swell import InputError, load_case
from firedrake_swell.cases.units.quantities import read_quantity
from firedrake_swell.physics.shift import Shift

HOT_END = ROOT / "demos/cases/hot_end.toml"
DIE = 'gap = "2 mm"\nmean_speed = "1 mm/s"\n'
SPEED = 2e-9 / (math.pi * 4e-8)


def case(folder, text):
    (folder / "case.toml").write_text(text, encoding="utf-8")
    return load_case(folder / "case.toml")


def test_the_groups_of_the_hot_end():
    a = math.exp(8e4 / 8.314462618 * (1 / 483.15 - 1 / 473.15))
    expected = {
        "peclet": 1120 * 2100 * SPEED * 2e-4 / 0.19,
        "brinkman": 900 * a * SPEED**2 / 0.19,
        "biot": 100 * 2e-4 / 0.19,
        "air_temperature": -185,
        "wall_temperature": 0,
        "carreau_number": 8e-3 * a * SPEED / 2e-4,
    }
    found = load_case(HOT_END).parameters
    assert {name: found[name] for name in expected} == pytest.approx(expected)
    colder = Shift(found["thermal_sensitivity"], found["thermal_curvature"]).logarithm(-50)
    assert colder == pytest.approx(8e4 / 8.314462618 * (1 / 433.15 - 1 / 483.15))
    assert (
        load_case(HOT_END, wall_temperature="Insulated").parameters["wall_temperature"]
        == "insulated"
    )


@pytest.mark.parametrize(
    ("key", "texts", "si"),
    [
        (
            "melt_temperature",
            "210 °C|210°C|210 ºC|210C|210 degC|210 ℃|410 °F|410 deg F|483.15 K",
            483.15,
        ),
        ("air_temperature", "-40 °C|−40 °F|-40 Celsius|233.15 kelvin", 233.15),
        (
            "conductivity",
            "0.2 W/m/K|0.2 W/mK|0.2 W/(m·K)|0.2 W/m-K|0.2 W/m°C|0.2 W m^-1 K^-1|200 mW/m.K",
            0.2,
        ),
        ("conductivity", "1 Btu/(h ft °F)|1 BTU/hr-ft-F", 1.730735),
        ("heat_capacity", "2.1 kJ/kg/K|2100 J/kgK|2.1 J/(g·°C)|2.1 kJ/kg degC|2.1 J/g/C", 2100),
        ("heat_transfer_coefficient", "100 W/m^2/K|100 W/m2K|100 W/(m²·K)|0.1 kW/m^2 °C", 100),
        ("activation_energy", "80 kJ/mol|8e4 J/mol|19.1205 kcal/mol|80 kJ mol-1", 8e4),
        ("wlf_c2", "100 K|100 °C|180 °F", 100),
        ("thermal_sensitivity", "0.018 1/K|0.018 K^-1|0.018 1/°C|0.01 1/°F|0.018 /K", 0.018),
    ],
)
def test_spellings(key, texts, si):
    for text in texts.split("|"):
        assert read_quantity(key, text).si == pytest.approx(si, rel=1e-5), text


@given(floats(1, 20), floats(60, 200), floats(-30, 60), floats(-20, 50))
def test_a_law_is_the_same_about_any_temperature(c1, c2, origin, further):
    moved = Shift.wlf(c1, c2, 400).about(400 + origin)
    ends = [-math.log(10) * c1 * t / (c2 + t) for t in (origin, origin + further)]
    assert moved.logarithm(400 + origin + further) == pytest.approx(ends[1] - ends[0], abs=1e-9)


@pytest.mark.parametrize(
    ("law", "a"),
    [
        ('wlf_c1 = 8\nwlf_c2 = "100 K"', 10 ** (-8 * 20 / 120)),
        ('thermal_sensitivity = "0.03 1/K"', math.exp(-0.6)),
    ],
)
def test_an_isothermal_melt_is_shifted_to_its_temperature(tmp_path, law, a):
    text = f'{DIE}density = "1 kg/L"\nreference_temperature = "400 K"\n'
    text += f'melt_temperature = "420 K"\n{law}\n'
    modes = 'fluid = "ptt"\nmodes = [{relaxation_time = "2 s", modulus = "5 Pa"}, '
    modes += '{relaxation_time = "2 s", viscosity = "10 Pa*s"}]'
    melt = case(tmp_path, text + modes).parameters
    assert (melt["weissenberg"], melt["reynolds"]) == pytest.approx((2 * a, 1e-3 / (20 * a)))
    assert "peclet" not in melt
    paste = 'fluid = "herschel-bulkley"\nconsistency = "4 Pa*s^n"\n'
    paste += 'yield_stress = "8 Pa"\npower_index = 0.5'
    assert case(tmp_path, text + paste).parameters["bingham"] == pytest.approx(2 / a**0.5)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('wall_temperature = "210 °C"', "wall_temperature = 210", "wall_temperature needs a unit"),
        ('air_temperature = "25 °C"', 'air_temperature = "25"', "air_temperature needs a unit"),
        ('melt_temperature = "210 °C"', "melt_temperature = 210", "°C, °F or K"),
        ('"25 °C"', '"25,5 °C"', "decimal comma"),
        ('"25 °C"', '"-300 °C"', "above absolute zero"),
        ('melt_temperature = "210 °C"', "", "needs melt_temperature"),
        ('conductivity = "0.19 W/m/K"', "", "needs conductivity"),
        ("W/m/K", "W/m", "wrong kind of unit"),
        ("kJ/mol", "kJ/K", "wrong kind of unit"),
        ('air_temperature = "25 °C"', "", "needs air_temperature"),
        ('activation_energy = "80 kJ/mol"', "", "nothing says how the fluid changes"),
        ('activation_energy = "80 kJ/mol"', "wlf_c1 = 8", "both wlf_c1 and wlf_c2"),
        ('activation_energy = "80 kJ/mol"', "thermal_sensitivity = 0.02", "needs a unit"),
        ("[fluid]", '[fluid]\nthermal_sensitivity = "0.02 1/K"', "contradict"),
        ('reference_temperature = "200 °C"', "", "needs reference_temperature"),
        ('"200 °C"', '"200 K"', "Check both"),
        ("[fluid]", "peclet = 3\n[fluid]", "follows from the quantities"),
        ("[fluid]", '[fluid]\nfile = "none.toml"', "none.toml: The fluid's file cannot be read"),
        ("[fluid]", '[fluid]\nfile = "case.toml"', "cannot name another file"),
    ],
)
def test_a_bad_case_gets_its_cause(tmp_path, old, new, message):
    with pytest.raises(InputError, match=message):
        case(tmp_path, HOT_END.read_text(encoding="utf-8").replace(old, new))


def test_a_case_amends_its_fluids_file(tmp_path):
    (tmp_path / "a.toml").write_text(
        '[fluid]\nmodel = "power-law"\nconsistency = "3 Pa*s^n"\npower_index = 0.5'
    )
    found = case(tmp_path, DIE + '[fluid]\nfile = "a.toml"\npower_index = 0.4').parameters
    assert (found["fluid"], found["power_index"]) == ("power-law", 0.4)
    assert (
        case(tmp_path, '[fluid]\nfile = "oldroyd-b"\nweissenberg = 1').parameters["fluid"]
        == "oldroyd-b"
    )
    (tmp_path / "a.toml").write_text('viscosity = "3 Pa*s"\ndie_length = 3')
    with pytest.raises(InputError, match="die_length is no property of a fluid"):
        case(tmp_path, DIE + 'fluid = "a.toml"')
