"""Jets that a take-up draws. The references are from a separate hp code."""

import math

import numpy as np
import pytest
from support import BOTTOM, LEFT, RIGHT, TOP, call, last, on_one_and_two_ranks, rectangle

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    FreeSurfaceProblem,
    InputError,
    Symmetry,
    TakeUp,
    load_case,
)


@on_one_and_two_ranks
@pytest.mark.parametrize(
    "geometry, reference", [("round", (0.4836, 1.0364, 0.5)), ("planar", (0.6187, 1.0162, 0.25))]
)
def test_the_references(geometry, reference):
    drawn = ExtrudateSwell(Die(geometry), draw_ratio=4).solve()
    found = drawn.take_up_stress, drawn.max_swell, drawn.swell_ratio
    assert found == pytest.approx(reference, abs=2e-4)
    assert max(drawn.error_estimate, drawn.take_up_estimate) < 1e-4
    assert not drawn.warnings


@pytest.mark.slow
@pytest.mark.parametrize(
    "geometry, trouton, area", [("round", 3, 1.12674**2), ("planar", 4, 1.18667)]
)
def test_a_long_jet_is_a_thin_filament_and_hardly_dearer_than_a_short_one(geometry, trouton, area):
    drawn = ExtrudateSwell(Die(geometry, jet_length=1000), draw_ratio=50).solve()
    assert drawn.take_up_stress == pytest.approx(trouton * math.log(50 * area) / 1000, rel=1e-3)
    # The cells lengthen geometrically, so a hundred times the length adds only a few columns.
    assert drawn.dofs < 1.5 * ExtrudateSwell(Die(geometry), draw_ratio=4).solve().dofs
    assert "Ask for its stability" in drawn.warnings[0]


def test_inertia_adds_the_momentum_that_the_filament_gains():
    reynolds, ratio, start = 0.01, 20, 1 / 1.12674**2
    jet = ExtrudateSwell(Die("round", jet_length=1000), draw_ratio=ratio, reynolds=reynolds)
    # 3 u'/u = F + Re u, which is integrated here from the start's speed to the take-up's.
    force = jet.solve().take_up_stress - reynolds * ratio
    length = (
        3
        / force
        * math.log(ratio * (force + reynolds * start) / start / (force + reynolds * ratio))
    )
    assert length == pytest.approx(1000, rel=0.01)


def test_a_take_up_at_the_jets_own_speed_holds_just_its_surface():
    free = ExtrudateSwell(Die("round"), capillary=5).solve()
    held = ExtrudateSwell(Die("round"), capillary=5, draw_ratio=1 / free.area_swell).solve()
    assert held.take_up_stress == pytest.approx(free.swell_ratio / 5, abs=1e-4)


def test_a_slow_take_up_pushes_and_says_so():
    pushed = ExtrudateSwell(draw_ratio=0.6).solve()
    assert pushed.take_up_stress < 0 and "buckle" in pushed.warnings[0]


@pytest.mark.slow
def test_a_sweep_returns_to_the_free_jet():
    jet = ExtrudateSwell()
    assert jet.sweep(draw_ratio=[2, 4]).column("swell_ratio") == pytest.approx([0.5, 0.25])
    assert jet.solve().swell_ratio == pytest.approx(1.18667, abs=1e-4)


def test_the_papers_method_draws_too():
    state = last(ExtrudateSwell(draw_ratio=4).evolve(end_time=0.02))
    assert state.sample_boundary("outlet")["u"] == pytest.approx(4)
    assert state.take_up_stress == pytest.approx(4 * 3 / 10, rel=0.1)  # of a flat film, at first


def test_a_films_force_is_for_its_whole_width(tmp_path):
    lines = ['gap = "2 mm"', 'mean_speed = "1 cm/s"', 'viscosity = "1 kPa*s"']
    (tmp_path / "a.toml").write_text("\n".join([*lines, 'take_up_speed = "2.4 m/min"']))
    stress = 0.6187 * 1e3 * 0.01 / 1e-3
    for changes, unit, area in [({}, "N/m", 2e-3), ({"width": "0.5 m"}, "N", 1e-3)]:
        force = load_case(tmp_path / "a.toml", **changes).solve().physical["take_up_force"]
        assert force == (pytest.approx(stress * area, rel=3e-4), unit)


@pytest.mark.parametrize(
    "flags, cause",
    [
        ("--draw-ratio 0", "must be positive"),
        ("--draw-ratio -2", "must be positive"),
        ("--draw-ratio inf", "finite"),
        ("--draw-ratio 2 --outflow open", "outflow condition of its own"),
        ("--draw-ratio 2 --stick-slip", "cannot take a take-up"),
    ],
)
def test_bad_input_gets_its_cause(flags, cause, capsys):
    status, records, err = call(capsys, "run", *flags.split(), "--json")
    assert (status, records) == (2, []) and cause in err


def test_a_problems_take_up_cannot_be_stopped():
    sides = {(LEFT, BOTTOM, TOP): Symmetry(), RIGHT: TakeUp(2)}
    problem = FreeSurfaceProblem(rectangle(np.arange(3), [0, 1]), sides)
    with pytest.raises(InputError, match="must be positive"):
        problem.update(speed_2=0)
