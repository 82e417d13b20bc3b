"""Case files and units, up to the point where they become dimensionless settings."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from support import ROOT

from firedrake_swell import InputError
from firedrake_swell.cases.units.quantities import read_quantity
from firedrake_swell.cli.arguments import parse
from firedrake_swell.cli.settings import check, resolve

CLEAN = """\
geometry = "round"
diameter = "0.4 mm"
die_length = "2 mm"
flow_rate = "5 mm^3/s"
viscosity = "300 Pa*s"
density = "1200 kg/m^3"
surface_tension = "30 mN/m"
gravity = "9.81 m/s^2"
"""
SPEED = 5e-9 / (math.pi * 2e-4**2)
GROUPS = {
    "geometry": "round",
    "die_length": 10,
    "reynolds": 1200 * SPEED * 2e-4 / 300,
    "capillary": 300 * SPEED / 0.03,
    "gravity": 1200 * 9.81 * 2e-4**2 / (300 * SPEED),
}


@pytest.fixture
def read(tmp_path):
    def settings(text, *flags, encoding="utf-8"):
        (tmp_path / "case.toml").write_bytes(text.encode(encoding))
        arguments = parse(["run", str(tmp_path / "case.toml"), *flags])
        check(resolve(arguments), arguments)
        return resolve(arguments).values

    return settings


@pytest.mark.parametrize("newline", ["\n", "\r\n"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
def test_a_file_from_windows_gives_the_same_groups(read, encoding, newline):
    text = CLEAN.replace("0.4 mm", "400 µm").replace("Pa*s", "Pa·s").replace("^3", "³")
    groups = read(text.replace("\n", newline), encoding=encoding)
    expected = dict(GROUPS)
    assert groups.pop("geometry") == expected.pop("geometry")
    assert groups == pytest.approx(expected, rel=1e-12)


def test_a_comment_in_any_code_page_is_passed_over(read):
    text = '# 口金、直径\nformat_version = "1"\n' + CLEAN
    assert read(text, encoding="cp932") == read(CLEAN)


@pytest.mark.parametrize(
    ("name", "text", "si"),
    [
        ("viscosity", "2 Pa.s", 2),
        ("viscosity", "2 Pa s", 2),
        ("viscosity", "2e3cP", 2),
        ("viscosity", "2 kg/(m*s)", 2),
        ("viscosity", "2 kg m-1 s-1", 2),
        ("viscosity", "2 N·s·m⁻²", 2),
        ("flow_rate", "6 mL/min", 1e-7),
        ("flow_rate", "5 mm3/s", 5e-9),
        ("diameter", "3 \N{GREEK SMALL LETTER MU}m", 3e-6),
        ("diameter", "0.5\N{NO-BREAK SPACE}in", 0.0127),
        ("consistency", "4 kPa*s^n", 4000),
        ("consistency", "4 Pa·s^0.35", 4),
        ("gravity", "\N{MINUS SIGN}9.81 m/s**2", -9.81),
    ],
)
def test_units_as_people_write_them(name, text, si):
    assert read_quantity(name, text, 0.35).si == pytest.approx(si, rel=1e-12)


@given(st.text("0123456789.,e-+ ^*/()mPasµ·³n", max_size=20))
def test_any_text_is_a_quantity_or_a_clear_refusal(text):
    try:
        assert read_quantity("viscosity", text).si > 0
    except InputError as error:
        assert "viscosity" in str(error)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("viscosity", "viscocity", "no key 'viscocity'. Did you mean viscosity?"),
        ("0.4 mm", "0,4 mm", "decimal comma"),
        ('"9.81 m/s^2"', "0,5", "decimal comma"),
        ('"0.4 mm"', "0.4 mm", "in quotes"),
        ('"0.4 mm"', "0.4", "diameter needs a unit"),
        ("0.4 mm", "0.4 s", "wrong kind of unit"),
        ("0.4 mm", "0.4 blips", "unknown unit"),
        ("0.4 mm", "1 200 mm", "a number and a unit"),
        ("0.4 mm", "9**9**9 mm", "a number and a unit"),
        ("0.4 mm", "nan mm", "a number and a unit"),
        ("300 Pa", "-300 Pa", "viscosity must be positive"),
        ("gravity =", "reynolds = 3\ngravity =", "reynolds is given, and follows"),
        ("gravity =", 'radius = "1 mm"\ngravity =', "diameter and radius contradict"),
        ("gravity =", "slip = nan\ngravity =", "finite"),
        ("gravity =", "slip = true\ngravity =", "must be a number"),
        ("gravity =", "slip = [1, 2]\ngravity =", "sweep"),
        ("gravity =", "format_version = 2\ngravity =", "format_version"),
        ("gravity =", "[fluids]\ngravity =", "Did you mean fluid?"),
        ('"round"', '"planar"', "diameter belongs to a round die"),
        ('flow_rate = "5 mm^3/s"', "", "needs one of: flow_rate"),
        ('density = "1200 kg/m^3"', "", "gravity needs density"),
        ('m/s^2"\n', "m/", "case.toml: .*`gravity"),
        (CLEAN, "", "no settings"),
    ],
)
def test_a_bad_case_gets_its_cause(read, old, new, message):
    with pytest.raises(InputError, match=message):
        read(CLEAN.replace(old, new))


def test_flags_override_the_file(read):
    assert read(CLEAN, "--reynolds", "4", "--gravity", "-1e-3") == pytest.approx(
        GROUPS | {"reynolds": 4, "gravity": -1e-3}
    )
    melt = '[fluid]\nmodel = "giesekus"\nweissenberg = 1\nmobility = 0.1'
    assert read(melt, "--fluid", "oldroyd-b") == {"fluid": "oldroyd-b", "weissenberg": 1}


def test_a_slit_of_power_law_fluid(read):
    text = """
        fluid = "power-law"
        power_index = 0.5
        consistency = "100 Pa*s^n"
        gap = "2 mm"
        width = "10 cm"
        mass_flow_rate = "0.8 g/s"
        density = "1 g/cm^3"
        slip_length = "50 um"
        reservoir_gap = "6 mm"
        method = "transient"
        end_time = "2 s"
    """
    values = read(text)  # U = 4 mm/s and H = 1 mm, so the viscosity is 100/sqrt(4)
    expected = {"reynolds": 4e-3 / 50, "slip": 0.05, "contraction": 3, "end_time": 8}
    assert {name: values[name] for name in expected} == pytest.approx(expected)


@pytest.mark.parametrize(
    ("fluid", "key", "group"),
    [
        ('"cross"\npower_index = 0.4', "time_constant", "carreau_number"),
        ('"ptt"', "relaxation_time", "weissenberg"),
    ],
)
def test_a_fluids_time_is_scaled_by_the_flows(read, fluid, key, group):
    text = f'{CLEAN}{key} = "5 ms"\n'
    assert read(f"{text}fluid = {fluid}")[group] == pytest.approx(5e-3 * SPEED / 2e-4)
    with pytest.raises(InputError, match="does not apply to the newtonian fluid"):
        read(text)


def test_a_mesh_gives_the_diameter_and_must_agree_with_it(read):
    text = CLEAN.replace('die_length = "2 mm"', f'mesh = "{ROOT}/meshes/nozzle.msh"')
    assert read(text + 'mesh_unit = "mm"')["reynolds"] == pytest.approx(GROUPS["reynolds"])
    with pytest.raises(InputError, match="diameter contradicts the mesh"):
        read(text + 'mesh_unit = "cm"')
