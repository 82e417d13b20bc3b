"""The `modes` of a case file."""

import pytest

from firedrake_swell import InputError, Mode, load_case

HEAD = """\
geometry = "round"
diameter = "2 mm"
mean_speed = "2 mm/s"
[fluid]
model = "giesekus"
"""
MODES = """\
modes = [
  {relaxation_time = "0.5 s", modulus = "6 kPa"},
  {relaxation_time = "3 s", viscosity = "1 kPa*s", mobility = 0.1},
]
"""
SCALED = [{"weissenberg": 1, "share": 0.75}, {"weissenberg": 6, "share": 0.25, "mobility": 0.1}]


@pytest.fixture
def load(tmp_path):
    def loaded(text, **changes):
        (tmp_path / "case.toml").write_text(text)
        return load_case(tmp_path / "case.toml", **changes)

    return loaded


@pytest.mark.parametrize(
    "modes",
    [
        MODES,
        MODES.replace("0.5 s", "500 ms").replace("modulus", "Modulus").replace("0.1}", '"1/10"}'),
        '[[fluid.modes]]\nrelaxation-time = "0.5 s"\nmodulus = "6000 Pa"\n'
        '[[fluid.modes]]\nrelaxation_time = "3 s"\nviscosity = "10000 P"\nmobility = 0.1',
    ],
)
def test_modes_with_units_become_dimensionless(load, modes):
    case = load(HEAD + modes)
    assert case.parameters["modes"] == tuple(map(pytest.approx, SCALED))
    assert case.parameters["weissenberg"] == pytest.approx(2.25)
    assert case.jet().parameters["solvent_fraction"] == 0
    assert case.understood["modulus of mode 1"]["value"] == pytest.approx(6000)


@pytest.mark.parametrize("solvent", ['solvent_viscosity = "1 kPa*s"', "solvent_fraction = 0.2"])
def test_a_solvent_comes_on_top_of_the_modes(load, solvent):
    numbers = load(HEAD + MODES + solvent + '\nsurface_tension = "1 N/m"').parameters
    assert (numbers["solvent_fraction"], numbers["capillary"]) == pytest.approx((0.2, 10))
    assert numbers["modes"] == tuple(map(pytest.approx, SCALED))


def test_modes_without_units_and_from_python(load):
    text = 'fluid = "giesekus"\n'
    text += "modes = [{weissenberg = 3, share = 0.4}, {weissenberg = 1, share = 0.6}]"
    assert load(text).jet().parameters["weissenberg"] == pytest.approx(1.8)
    assert load(text, weissenberg=3.6).jet().parameters["modes"][0]["weissenberg"] == pytest.approx(
        6
    )
    assert load(text, modes=[Mode(2, 1)]).jet().parameters["weissenberg"] == 2


def test_another_fluid_sheds_what_it_cannot_use(load):
    assert load(HEAD + MODES, fluid="ptt").parameters["modes"][1].keys() == {"weissenberg", "share"}
    assert load(HEAD + MODES, fluid="newtonian").parameters.keys() == {"geometry", "fluid"}


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (HEAD + MODES + 'viscosity = "4 kPa*s"', "viscosity is given, and follows from the modes"),
        (HEAD + MODES + 'relaxation_time = "1 s"', "relaxation_time is given, and follows"),
        (HEAD + MODES + "weissenberg = 2", "weissenberg is given, and follows"),
        (HEAD + MODES + "solvent_fraction = [0, 0.1]", "sweep solvent_viscosity"),
        (HEAD + MODES + "solvent_fraction = 1", "leaves no viscosity"),
        (HEAD + MODES.replace('"6 kPa"', "6000"), "modulus of mode 1 needs a unit"),
        (HEAD + MODES.replace("6 kPa", "6 kPa*s"), "modulus of mode 1 has the wrong kind"),
        (HEAD + MODES.replace("6 kPa", "-6 kPa"), "modulus of mode 1 must be positive"),
        (HEAD + MODES.replace("modulus", "modulos"), "In mode 1: .*Did you mean modulus"),
        (HEAD + MODES.replace("mobility", "mobilty"), "In mode 2: .*Did you mean mobility"),
        (HEAD + MODES.replace("mobility = 0.1", 'modulus = "1 Pa"'), "In mode 2: .*contradict"),
        (HEAD + MODES.replace("mobility", "share"), "In mode 2: share is for modes without units"),
        (HEAD + MODES.replace("0.1", "[0.1, 0.2]"), "In mode 2: mobility must be a number"),
        (HEAD + "modes = 8", "a table for each mode"),
        (HEAD + "modes = []", "number of modes"),
        (HEAD + '[fluid.modes]\nrelaxation_time = "1 s"', "a table for each mode"),
        ("modes = [{weissenberg = 1, share = 1}]", "modes does not apply to the newtonian"),
        ('fluid = "ptt"\nweissenberg = 2\nmodes = [{weissenberg = 1, share = 1}]', "Drop one"),
    ],
)
def test_bad_modes_are_refused_with_their_place(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text)
