"""Designs under a haul-off, and the cold product. Each is checked by a separate forward run."""

import pytest
from firedrake import COMM_WORLD
from support import on_one_and_two_ranks

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    Giesekus,
    InputError,
    Section,
    design_die,
    load_case,
)

MELT = """
die_length = "6 mm"
jet_length = "12 mm"
[fluid]
viscosity = "1 kPa*s"
density = "760 kg/m^3"
solid_density = "0.95 g/cm^3"
"""


def case_of(folder, keys):
    path = folder / f"case_{COMM_WORLD.rank}.toml"
    path.write_text(keys + MELT)
    return load_case(path)


def values(result):
    return {name: figure.value for name, figure in result.physical.items()}


@pytest.mark.parametrize(("drawn", "power"), [("", 1 / 3), ("draw_ratio = 2", 1 / 2)])
def test_a_strand_shrinks_in_all_directions_unless_its_length_is_held(tmp_path, drawn, power):
    rod = f'geometry = "round"\ndiameter = "2 mm"\nmean_speed = "10 mm/s"\n{drawn}'
    found = values(case_of(tmp_path, rod).solve())
    assert found["cold_diameter"] / found["extrudate_diameter"] == pytest.approx(0.8**power)


@pytest.mark.parametrize("drawn", ["", "draw_ratio = 1.5"])
@pytest.mark.parametrize("rate", ['mean_speed = "50 mm/s"', 'mass_flow_rate = "8.95354 g/min"'])
def test_a_cold_rod_has_its_size_and_its_mass_at_the_lines_speed(tmp_path, rate, drawn):
    case = case_of(tmp_path, f'geometry = "round"\ndiameter = "2 mm"\n{rate}\n{drawn}')
    found = values(case.design())
    assert found["mass_flow_rate"] == pytest.approx(8.95354, rel=1e-5)  # 950 kg/m^3 at 50 mm/s
    die = {"diameter": f"{found['die_diameter']} mm", "mass_flow_rate": "8.95354 g/min"}
    again = values(case.changed(**die).solve())
    assert again["cold_diameter"] == pytest.approx(2, abs=3e-4)
    assert again.get("take_up_speed", 50) == pytest.approx(50, rel=1e-4)


def test_a_solid_density_in_the_wrong_unit_is_named(tmp_path):
    path = tmp_path / "case.toml"
    path.write_text('gap = "2 mm"\nmean_speed = "1 mm/s"' + MELT.replace("g/cm^3", "kg/m^3"))
    with pytest.raises(
        InputError, match=r"density over solid_density must be at most 1\.5, not 800"
    ):
        load_case(path)


def test_a_drawn_sheets_gap_is_its_molten_thickness_times_the_draw_ratio():
    found = design_die(Die("planar"), draw_ratio=3, density_ratio=0.81)
    assert found.die_height == pytest.approx(3 / 0.9) and found.mismatch < 1e-4


@pytest.mark.slow
def test_a_drawn_tubes_mandrel_gives_its_bore(tmp_path):
    tube = 'geometry = "annular"\ndiameter = "3 mm"\ninner_diameter = "2 mm"\n'
    case = case_of(tmp_path, tube + 'mean_speed = "100 mm/s"\ndraw_ratio = 2')
    result = case.design()
    found = values(result)
    outer, inner = found["die_diameter"], found["mandrel_diameter"]
    assert result.draw_down_ratio == pytest.approx((outer**2 - inner**2) / 5, rel=1e-4)
    assert result.draw_down_ratio == pytest.approx(2 / 0.8, rel=1e-4)
    assert result.draw_balance == pytest.approx(outer / inner / 1.5, rel=1e-3)
    die = {"diameter": f"{outer} mm", "inner_diameter": f"{inner} mm", "mean_speed": "50 mm/s"}
    again = values(case.changed(**die).solve())
    assert (again["cold_diameter"], again["cold_inner_diameter"]) == pytest.approx((3, 2), abs=1e-3)


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_cold_profile_under_a_haul_off(shared_path):
    keys = 'section = "ellipse:2x1"\ngap = "2 mm"\nmean_speed = "30 mm/s"\ndraw_ratio = 1.5'
    case = case_of(shared_path, keys).changed(lip_size=0.1)
    found = case.design(shared_path / "out")
    assert found.attained and found.inputs["draw_ratio"] == 1.5
    assert found.die_area == pytest.approx(1.5 / 0.8, rel=5e-3)
    assert values(found)["take_up_speed"] == pytest.approx(30)
    assert Section.read(shared_path / "out/product.csv").distance(found.profile.target) < 0.02

    die = Die(section=found.section, length=6 / found.section.half_size, jet_length=9)
    again = ExtrudateSwell(die, draw_ratio=1.5, density_ratio=0.8, lip_size=0.1).solve()
    assert again.product.distance(found.profile.target) < 0.02


@pytest.mark.slow
def test_an_elastic_circles_die_is_the_round_one():
    shape, fluid = {"length": 2, "jet_length": 4}, Giesekus(0.4)
    found = design_die(Die(section="circle", **shape), fluid, tolerance=0.05)
    plain = design_die(Die("round", **shape), fluid)
    assert found.attained and found.die_width == pytest.approx(plain.die_width, abs=0.015)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ('mean_speed = "1 mm/s"\ntake_up_speed = "2 mm/s"', "Give a draw ratio"),
        ('mean_speed = "1 mm/s"\ndensity_ratio = 0.9', "density_ratio is given, and follows"),
    ],
)
def test_what_contradicts_the_target_is_refused(tmp_path, keys, message):
    with pytest.raises(InputError, match=message):
        case_of(tmp_path, f'geometry = "round"\ndiameter = "2 mm"\n{keys}').design()
