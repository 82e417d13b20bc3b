"""Numbers as data sheets and papers give them: a Cross-WLF card, and a mobility above 0.5."""

import math

import numpy as np
import pytest
from support import call
from test_heated_cases import HOT_END, case

from firedrake_swell import Die, ExtrudateSwell, Giesekus, InputError, Mode, load_case
from firedrake_swell.physics.developed import DevelopedFlow

CARD = """geometry = "round"
diameter = "1 mm"
mean_speed = "20 mm/s"
melt_temperature = "220 °C"
[fluid]
model = "cross-wlf"
n = 0.3
tau_star = "30000 Pa"
D1 = "1e17 Pa*s"
D2 = "263.15 K"
A1 = 40
A2 = "51.6 K"
"""


def viscosity_of_card(rate, kelvin=493.15):
    at_rest = 1e17 * math.exp(-40 * (kelvin - 263.15) / (51.6 + kelvin - 263.15))
    return at_rest / (1 + (at_rest * rate / 3e4) ** 0.7)


def test_degrees_celsius_in_a_conductivity(tmp_path):
    text = HOT_END.read_text().replace("W/m/K", "W/(m*celsius)")
    assert "celsius" in text
    assert case(tmp_path, text).parameters["peclet"] == pytest.approx(39.40, abs=0.005)


@pytest.mark.parametrize("d2", ["263.15 K", "-10 °C"])
def test_a_card_gives_its_viscosity_and_its_shift(tmp_path, d2):
    heat = 'density = "1 g/cc"\nconductivity = "0.2 W/mK"\nheat_capacity = "2 J/g-°C"\nD3 = 0'
    found = case(tmp_path, CARD.replace("263.15 K", d2) + heat).parameters
    at_rest = viscosity_of_card(0)
    assert (found["fluid"], found["power_index"]) == ("cross", 0.3)
    assert found["carreau_number"] == pytest.approx(at_rest / 3e4 * 40)
    assert found["reynolds"] == pytest.approx(1e3 * 0.02 * 5e-4 / at_rest)
    slope = math.log(viscosity_of_card(0, 493.149) / viscosity_of_card(0, 493.151)) / 0.002
    assert found["thermal_sensitivity"] == pytest.approx(slope)


def test_a_card_is_solved_and_swept_and_says_what_it_leaves_out(tmp_path):
    sweep = case(tmp_path, CARD + 'D3 = "1e-7 K/Pa"').sweep(D1=["1e17 Pa*s", "2e17 Pa*s"])
    first, second = (point.solution for point in sweep)
    rate, stress = (first.physical[f"wall_shear_{name}"] for name in ("rate", "stress"))
    assert stress.to("Pa") == pytest.approx(viscosity_of_card(rate.value) * rate.value, rel=1e-6)
    assert second.inputs["carreau_number"] == pytest.approx(2 * first.inputs["carreau_number"])
    assert any("D3 is not 0" in warning for warning in first.warnings)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (CARD.replace("A1 = 40\n", ""), "needs A1"),
        (CARD.replace('melt_temperature = "220 °C"\n', ""), "needs melt_temperature"),
        (CARD + 'viscosity = "1 Pa*s"', "follows from the Cross-WLF card"),
        (CARD.replace("cross-wlf", "cross"), "belongs to a card"),
        (CARD.replace('"30000 Pa"', "30000"), "needs a unit"),
        (CARD.replace("220 °C", "-80 °C"), "so far from"),
    ],
)
def test_a_faulty_card_is_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        case(tmp_path, text)


def test_a_flag_takes_the_place_of_a_value_that_is_out_of_range(tmp_path):
    (tmp_path / "a.toml").write_text('fluid = "giesekus"\nweissenberg = 1\nmobility = 7')
    assert load_case(tmp_path / "a.toml", mobility=0.4).parameters["mobility"] == 0.4


def test_a_high_mobility_is_judged_by_the_flow_curve(capsys):
    # In steady shear, Giesekus's closed form.
    alpha, rates = 0.8, np.geomspace(0.1, 100, 7)
    k = 8 * alpha * (1 - alpha) * rates**2
    chi = np.sqrt((np.sqrt(1 + 2 * k) - 1) / k)
    f = (1 - chi) / (1 + (1 - 2 * alpha) * chi)
    found = Giesekus(1, 0, mobility=alpha).simple_shear(rates).shear_stress
    assert found == pytest.approx(rates * (1 - f) ** 2 / (1 + (1 - 2 * alpha) * f), rel=1e-6)

    spectrum = Giesekus(mobility=0.6, modes=[Mode(0.02, 0.6), Mode(0.5, 0.4)])
    ExtrudateSwell(Die("round"), spectrum)
    assert DevelopedFlow(spectrum, "round").wall_shear_rate > 4
    words = [
        "--fluid",
        "giesekus",
        "--weissenberg",
        3,
        "--solvent-fraction",
        0,
        "--mobility",
        alpha,
    ]
    status, _, said = call(capsys, "run", *words)
    assert status == 2 and "must rise" in said and "falls from a rate of" in said
    with pytest.raises(InputError, match="must rise"):
        ExtrudateSwell(Die(section="square"), Giesekus(3, 0, mobility=alpha))
