"""Balanced designs. benchmarks/balancing.py has the larger ones."""

import ezdxf
import numpy as np
import pytest
from support import call, on_one_and_two_ranks, read_step, read_stl

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    Giesekus,
    InputError,
    Land,
    Newtonian,
    PowerLaw,
    Section,
    design_die,
)
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.design.balancing.hele_shaw import HeleShaw, Sheets
from firedrake_swell.swell.design.defect_correction import smoothed_misses_at
from firedrake_swell.swell.design.inelastic_stand_in import inelastic
from firedrake_swell.swell.profile import mesh_levels

# A bar of 3 mm, with a fin of 1.6 mm on either side.
QUARTER = [(10, 0.8), (4, 0.8), (4, 1.5)]
HALF = [*QUARTER, *((-y, z) for y, z in QUARTER[::-1])]
FINS = Section([*HALF, *((-y, -z) for y, z in HALF)], unit="mm")
ROUGH = ["--jet-length", 6, "--tolerance", 0.05]


def two_slits(fluid, apart):
    """The second is twice as thick, in the land. Their reservoir is far thicker than either."""
    half_gaps = np.array([[1.0, 2.0], [200.0, 200.0]])
    sheets = Sheets(apart * half_gaps, half_gaps, np.array([[0, 1]]), np.full((1, 2), apart), 3, 40)
    return HeleShaw(sheets, Case(Die(), fluid), 3 * apart)


@pytest.mark.parametrize(("fluid", "index"), [(Newtonian(), 1), (PowerLaw(0.4), 0.4)])
def test_lubrication_shares_the_flow_as_two_long_slits_do(fluid, index):
    flows, _ = two_slits(fluid, 100.0).flows(np.full(2, 300.0))
    assert flows.sum() == pytest.approx(300)
    assert flows[1] / flows[0] == pytest.approx(2 ** (2 + 1 / index), rel=0.05)


def test_the_flows_derivative_by_the_lengths_is_that_of_differences():
    flow, lengths = two_slits(PowerLaw(0.5), 20.0), np.array([3.0, 12.0])
    flows, slopes = flow.flows(lengths)
    longer = flow.flows(lengths * [np.exp(1e-3), 1])[0]
    assert slopes[:, 0] == pytest.approx((longer - flows) / 1e-3, rel=0.02)
    assert slopes[0, 0] < -1


def test_the_inelastic_stand_in_has_the_melts_stress_and_slope_at_the_wall():
    melt, rates = Giesekus(2, mobility=0.3, solvent_fraction=0.1), np.array([3, 3.3])
    plain = inelastic(Case(Die(), melt), 1.0).fluid
    stresses = [own.simple_shear(rates).shear_stress for own in (melt, plain)]
    assert not plain.has_conformation and stresses[1] == pytest.approx(stresses[0], rel=0.01)


def test_a_smoothed_correction_moves_a_corner_as_a_whole():
    square = Section.read("square")
    shifted = square.transformed(shift=(0.02, -0.01))
    moves = smoothed_misses_at(square.rings[0], square, [shifted], 0.2)
    assert moves == pytest.approx(np.tile([-0.02, 0.01], (4, 1)), abs=3e-3)


@pytest.mark.slow
def test_the_written_files_give_a_balanced_die(tmp_path, capsys):
    FINS.save(tmp_path / "fins.dxf")
    out = tmp_path / "out"
    out.mkdir()
    (out / "die.step").write_text("the user's own")
    words = "--balance", "--shortest-land", "0.6 mm", "--dxf-version", "R12", "--output", out
    _, (found,), _ = call(
        capsys, "design", "--section", tmp_path / "fins.dxf", *ROUGH, *words, "--json"
    )
    assert found["balanced"] and found["imbalance_before"] > 0.4 and found["mismatch"] < 0.05
    land = Land.read(out / "land.csv")
    assert 0.6 <= land.shortest < land.longest / 3 <= 5
    assert ezdxf.readfile(out / "land.dxf").acad_release == "R12"
    assert (out / "die.step").read_text() == "the user's own"
    assert read_stl(out / "die.stl") == pytest.approx(read_step(out / "die-2.step"), rel=5e-3)

    written = "--section", out / "die.dxf", "--land", out / "land.csv"
    status, (again,), _ = call(capsys, "run", *written, *ROUGH, "--json")
    assert status == 0 and again["imbalance"] < 0.05


@pytest.mark.slow
@on_one_and_two_ranks
def test_thin_walls_are_balanced_by_forward_runs(monkeypatch):
    monkeypatch.setattr(mesh_levels.Meshes, "has_long_walls", True)
    die = Die(section=FINS, jet_length=6)
    found = design_die(die, balance=True, draw_ratio=1.3, tolerance=0.05)
    assert found.balanced and found.die_area == pytest.approx(1.3, rel=0.05)
    size = found.section.half_size / 1.5
    written = Die(section=found.section, land=found.land, jet_length=6 / size)
    again = ExtrudateSwell(written, draw_ratio=1.3).solve(0.05)
    assert again.imbalance < 0.05
    assert (again.extrudate.width, again.extrudate.area) == pytest.approx((20, FINS.area), rel=0.03)


@pytest.mark.slow
def test_the_wall_that_no_length_balances_is_named(tmp_path, capsys):
    FINS.save(tmp_path / "fins.dxf")
    words = "--balance", "--die-length", 4, "--shortest-land", 3.5, "--output", tmp_path
    status, (found,), error = call(
        capsys, "design", "--section", tmp_path / "fins.dxf", *ROUGH, *words, "--json"
    )
    slowest = min(found["walls"], key=lambda wall: wall["speed"])
    assert status == 1 and not found["balanced"] and abs(slowest["at"][0]) > 4
    assert "No lengths between 5.25 and 6 mm" in error
    assert f"runs {1 - slowest['speed']:.0%} slow, behind a land of 5.2" in error


@pytest.mark.slow
def test_one_wall_needs_no_balancing_and_gets_one_length():
    found = design_die(Die(section="circle", length=2), balance=True, lip_size=0.1)
    assert found.balanced and found.imbalance_before == 0
    assert found.land.lengths == pytest.approx([2])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": Die("round"), "balance": True}, "Only a profile"),
        ({"target": "square", "shortest_land": 1}, "Add --balance"),
        ({"target": "square", "balance": True, "shortest_land": 10}, "shorter than the die's"),
        ({"target": Die(section="square", land=Land([(0, 0, 2)])), "balance": True}, "a --land"),
    ],
)
def test_what_balancing_cannot_do_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        design_die(**arguments)
