"""Slip as a power of the wall's stress, and the warning for melt fracture."""

import csv

import numpy as np
import pytest
from hypothesis import given
from scipy.optimize import brentq
from support import (
    BOTTOM,
    LEFT,
    RIGHT,
    TOP,
    call,
    floats,
    last,
    on_one_and_two_ranks,
    rectangle,
)

from firedrake_swell import (
    Carreau,
    Die,
    ExtrudateSwell,
    FreeSurfaceProblem,
    InputError,
    Newtonian,
    Outflow,
    Slip,
    Symmetry,
    design_die,
    load_case,
    load_checkpoint,
    save_checkpoint,
)
from firedrake_swell.physics.developed import DevelopedFlow
from firedrake_swell.physics.developed_annulus import AnnularFlow
from firedrake_swell.physics.wall_law import WallLaw

OIL = """\
geometry = "round"
diameter = "2 mm"
mean_speed = "10 mm/s"
viscosity = "5000 Pa*s"
"""
LAW = 'slip_speed = "2 mm/s"\nslip_stress = "100 kPa"\nslip_exponent = 3\n'


def pipe_stress(slip, exponent, viscosity=1, radius=1, speed=1):
    """The wall stress at which shear and slip make up the mean speed."""
    return brentq(lambda t: t * radius / (4 * viscosity) + slip * t**exponent - speed, 0, 1e7)


@pytest.fixture
def case(tmp_path):
    def write(text):
        (tmp_path / "case.toml").write_text(text)
        return tmp_path / "case.toml"

    return write


@on_one_and_two_ranks
@pytest.mark.parametrize(
    ("geometry", "slip", "exponent", "swell", "stress"),
    [("round", 0.01, 3, 1.05885, 2.96128), ("planar", 0.05, 2, 1.09138, 2.24440)],
)
def test_swell_matches_a_separate_code(geometry, slip, exponent, swell, stress, shared_path):
    """That is an hp code of degree 4, with a lip cell of 1e-5, which is good to 1e-4."""
    found = ExtrudateSwell(Die(geometry, slip=slip, slip_exponent=exponent)).solve()
    assert (found.swell_ratio, found.wall_shear_stress) == pytest.approx((swell, stress), abs=1e-4)
    assert found.slip_speed == pytest.approx(slip * stress**exponent, rel=1e-4)
    assert found.sample((-5, 1))["u"] == pytest.approx(found.slip_speed, rel=1e-5)
    save_checkpoint(found, shared_path / "jet.h5")
    assert load_checkpoint(shared_path / "jet.h5").slip_speed == found.slip_speed


def test_an_exponent_of_one_is_naviers_law():
    swept = ExtrudateSwell(Die("round", slip=0.1)).sweep(slip_exponent=[1, 2])
    assert swept[0].solution.swell_ratio == pytest.approx(1.06285, abs=1e-4)
    assert swept.column("slip_speed") == pytest.approx(
        [0.1 * pipe_stress(0.1, m) ** m for m in (1, 2)]
    )


@given(floats(1e-4, 1e3), floats(1, 6))
def test_developed_flow_in_a_pipe_and_an_annulus_obeys_the_law(slip, exponent):
    law = WallLaw(slip, exponent)
    pipe, annulus = DevelopedFlow(Newtonian(), "round", law), AnnularFlow(Newtonian(), 0.4, law)
    assert pipe.wall_stress == pytest.approx(pipe_stress(slip, exponent), rel=1e-8)
    stresses = np.array([annulus.mandrel_stress, annulus.wall_stress])
    assert annulus.speed(np.array([0.4, 1])) == pytest.approx(slip * stresses**exponent, abs=1e-8)


@pytest.mark.parametrize("method", ["steady", "transient", "implicit"])
def test_a_pressure_drives_a_slipping_flow_from_rest(method):
    ends = {LEFT: Outflow("plug", pressure=4), RIGHT: Outflow("plug"), BOTTOM: Symmetry()}
    slit = FreeSurfaceProblem(rectangle([0, 1, 2], [0, 1]), ends | {TOP: Slip(0.1, 3)}, density=1)
    flow = slit.solve() if method == "steady" else last(slit.evolve(5.0, method=method))
    assert flow.sample([(1, 1), (1, 0)])["u"] == pytest.approx([0.8, 1.8], abs=1e-5)


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_thinning_liquid_slips_through_a_contraction_whose_corner_is_at_rest():
    die = Die("round", slip=0.5, slip_exponent=3, contraction=4)
    found = ExtrudateSwell(die, Carreau(10, 0.4)).solve(1e-3)
    assert found.sample((-5, 1))["u"] == pytest.approx(0.5 * found.wall_shear_stress**3, rel=1e-3)
    assert abs(found.sample((-10, 3.9))["v"]) < 1e-6


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_circular_profile_slips_as_the_round_die_does():
    found = ExtrudateSwell(Die(section="circle", length=3, slip=0.01, slip_exponent=3)).solve(0.01)
    assert found.swell_ratio == pytest.approx(1.05885, abs=2e-3)
    assert found.slip_speed == pytest.approx(0.01 * 2.96128**3, rel=2e-3)


def test_the_law_with_units_gives_the_walls_speed(case):
    found = load_case(case(OIL + LAW)).solve()
    stress = pipe_stress(2e-3 / 1e15, 3, 5000, 1e-3, 1e-2)
    assert found.physical["wall_shear_stress"].to("Pa") == pytest.approx(stress)
    assert found.physical["wall_speed"].to("mm/s") == pytest.approx(2 * (stress / 1e5) ** 3)


def test_a_fluids_file_may_hold_the_law_and_a_case_may_overrule_it(case, tmp_path):
    (tmp_path / "fluid.toml").write_text(f'viscosity = "5000 Pa*s"\n{LAW}')
    text = OIL.replace('viscosity = "5000 Pa*s"', 'fluid = "fluid.toml"')
    assert load_case(case(text)).solve().inputs["slip"] == pytest.approx(0.2 * 0.5**3)
    own = load_case(case(text + 'slip_length = "0.1 mm"')).solve()
    assert own.swell_ratio == pytest.approx(1.06285, abs=1e-4)


def test_a_sweep_of_the_rate_keeps_the_law(case, capsys, tmp_path):
    path = case(OIL.replace('"10 mm/s"', '["2 mm/s", "10 mm/s"]') + LAW)
    assert call(capsys, "sweep", path, "--output", tmp_path / "out")[0] == 0
    with (tmp_path / "out/sweep.csv").open() as file:
        rows = list(csv.DictReader(file))
    stresses = np.array([pipe_stress(2e-18, 3, 5000, 1e-3, speed) for speed in (2e-3, 1e-2)])
    speeds = 2 * (stresses / 1e5) ** 3
    assert [float(row["wall_speed [mm/s]"]) for row in rows] == pytest.approx(speeds)
    assert [float(row["slip_speed"]) for row in rows] == pytest.approx(speeds / [2, 10])


def test_a_design_keeps_the_law():
    found = design_die(Die("round", slip=0.01, slip_exponent=3))
    radius = found.die_height
    stress = pipe_stress(0.01, 3, radius=radius, speed=radius**-2)  # in the target's scales
    assert found.slip_speed == pytest.approx(0.01 * stress**3 * radius**2)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('slip_speed = "2 mm/s"', "slip_speed needs slip_stress"),
        ('slip_stress = "1 bar"', "slip_stress needs slip_speed"),
        (LAW + 'slip_length = "1 mm"', "slip_length and slip_speed contradict"),
        ('slip_length = "1 mm"\nslip_exponent = 2', "slip_length is for a slip_exponent of 1"),
        (LAW + "slip = 0.1", "slip is given, and follows from the quantities"),
        ("slip = 0.1\nslip_exponent = 0.5", "slip_exponent must be"),
    ],
)
def test_half_a_law_or_two_laws_are_refused(case, keys, message):
    with pytest.raises(InputError, match=message):
        load_case(case(OIL + keys))


@pytest.mark.parametrize(
    ("text", "flags", "warned"),
    [
        (OIL, [], "200 kPa, is above 100 kPa"),
        (OIL.replace("10 mm/s", "4 mm/s"), [], None),
        (OIL, ["--fracture-stress", "0.3 MPa"], None),
        (OIL + 'fracture_stress = "1.5 bar"', [], "200 kPa, is above 150 kPa"),
        (OIL, ["--fracture-stress", "1e6"], None),
        ('geometry = "round"', [], None),
        ('geometry = "round"', ["--fracture-stress", 3], "4 mu U/H, is above 3 mu U/H"),
    ],
)
def test_a_high_wall_stress_warns_of_melt_fracture(case, capsys, text, flags, warned):
    _, (record,), err = call(capsys, "run", case(text), "--json", *flags)
    notes = [note for note in record["warnings"] if "melt fracture" in note]
    assert len(notes) == err.count("melt fracture") == bool(warned)
    assert all(warned in note and "rule of thumb" in note for note in notes)
