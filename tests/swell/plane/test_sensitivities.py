"""The adjoint's derivatives of the swell, against central differences of whole solves."""

import pytest
from support import on_one_and_two_ranks

from firedrake_swell import (
    Bingham,
    Carreau,
    Die,
    ExtrudateSwell,
    Giesekus,
    InputError,
    Mode,
    StickSlip,
)

pytestmark = pytest.mark.slow


def check(jet, *names, rel=5e-3, step=0.01):
    found, inputs = jet.solve(sensitivities=True).sensitivities, jet.parameters
    for name in names:
        more, less = jet.sweep(**{name: [inputs[name] * (1 + s) for s in (step, -step)]}).column(
            "swell_ratio"
        )
        assert found[name] == pytest.approx((more - less) / (2 * step * inputs[name]), rel), name
    return found


@on_one_and_two_ranks
def test_by_the_flow_and_the_shape_of_a_nozzle():
    die = Die("round", 0.5, 2, slip=0.02, contraction=3, taper_length=2)
    jet = ExtrudateSwell(die, reynolds=5, capillary=2, gravity=0.1)
    flow = "reynolds", "capillary", "gravity", "slip"
    check(jet, *flow, "die_length", "jet_length", "contraction", "taper_length")


def test_by_the_mandrel_of_a_tube():
    jet = ExtrudateSwell(Die("annular", inner_radius=0.5), inner_pressure=0.05)
    check(jet, "inner_radius", "inner_pressure")


@on_one_and_two_ranks
def test_under_a_given_pressure_the_speed_follows():
    jet = ExtrudateSwell(Die("round"), Carreau(3, 0.4), pressure_drop=25)
    check(jet, "pressure_drop", "carreau_number", "power_index", "die_length")


def test_of_a_paste_whose_pressure_is_its_work():
    jet = ExtrudateSwell(Die("round"), Bingham(0.5), pressure_drop=110, lip_size=0.01)
    check(jet, "pressure_drop", "bingham")


def test_by_each_number_of_a_mode():
    def melt(time=0.5, share=0.4, mobility=0.1):
        modes = [
            Mode(time, share / (share + 0.6), mobility=mobility),
            Mode(0.1, 0.6 / (share + 0.6)),
        ]
        return ExtrudateSwell(Die("round"), Giesekus(modes=modes, solvent_fraction=0.1))

    jet = melt()
    found, swell = check(jet, "weissenberg", "mobility"), jet.solve(sensitivities=True).swell_ratio
    other = melt(0.505, 0.404, 0.101).solve().swell_ratio
    steps = {"weissenberg of mode 1": 0.005, "share of mode 1": 0.004, "mobility of mode 1": 0.001}
    assert sum(found[name] * step for name, step in steps.items()) == pytest.approx(
        other - swell, 0.02
    )
    near = jet.swell_near({name: 101 * step for name, step in steps.items()})
    assert (near, jet.solve().swell_ratio) == pytest.approx((other, swell), rel=1e-6)


def test_by_the_length_of_a_die_that_a_pressure_drives_a_melt_through():
    check(ExtrudateSwell(Die("round"), Giesekus(0.3), pressure_drop=70), "die_length")


def test_an_input_without_a_derivative_is_left_out(creeping):
    jet = ExtrudateSwell()
    assert creeping.sensitivities is None
    assert jet.solve(sensitivities=True).sensitivities.keys() == {
        "die_length",
        "jet_length",
        "reynolds",
        "gravity",
    }
    assert list(jet.solve(sensitivities=["reynolds"]).sensitivities) == ["reynolds"]
    jet.update(reynolds=1)
    with pytest.raises(InputError, match="needs a solve with sensitivities"):
        jet.swell_near({"reynolds": 2})
    with pytest.raises(InputError, match="does not swell"):
        StickSlip().solve(sensitivities=True)
