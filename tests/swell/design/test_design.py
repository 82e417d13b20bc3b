"""The die for a wanted extrudate."""

import pytest
import shapely
from support import call, on_one_and_two_ranks

from firedrake_swell import (
    Carreau,
    Die,
    ExtrudateSwell,
    InputError,
    PowerLaw,
    Section,
    design_die,
    load_case,
)


@pytest.mark.slow
def test_the_die_for_a_square(tmp_path, capsys):
    target = Section(5 * Section.read("square").rings[0] + [7, 9], unit="mm")
    target.save(tmp_path / "bar.svg")
    words = "--section", tmp_path / "bar.svg", "--die-length", 3, "--jet-length", 5
    status, (record,), _ = call(capsys, "design", *words, "--json", "--output", tmp_path / "out")
    assert (status, record["attained"]) == (0, True) and record["mismatch"] <= 0.02
    assert record["die_area"] == pytest.approx(0.80, abs=0.01)
    die, *others = (Section.read(tmp_path / f"out/die.{end}") for end in ("dxf", "svg", "csv"))
    assert die.unit == "mm" and max(map(die.distance, others)) < 1e-8
    mid_side = (die.polygon & shapely.LineString([(7, 9), (7, 20)])).length / 5
    assert mid_side == pytest.approx(0.819, abs=0.005)  # from NGSolve
    extrudate = Section.read(tmp_path / "out/outline.csv")
    assert extrudate.distance(target) / 5 == pytest.approx(record["mismatch"])


@pytest.mark.slow
@on_one_and_two_ranks
def test_round_corners_are_reported_as_missing_the_target():
    found = design_die(Die(section="square", length=2), corner_radius=0.3, lip_size=0.1)
    assert found.section.rounded(0.29).distance(found.section) < 1e-3
    assert found.attained is False and "nearest" in found.warnings[-1]


@pytest.mark.parametrize(("geometry", "swell"), [("planar", 1.18667), ("round", 1.12674)])
def test_a_creeping_die_is_its_target_over_the_swell(geometry, swell):
    found = design_die(Die(geometry))
    assert found.die_height == pytest.approx(1 / swell, abs=1e-4) and found.mismatch < 1e-4


@pytest.mark.slow
def test_both_radii_of_a_tube():
    found = design_die(Die("annular", inner_radius=0.5 * 1.0237 / 1.0869))
    assert found.inputs["inner_radius"] == pytest.approx(0.5, abs=2e-4)
    assert found.die_width == pytest.approx(1 / 1.0869, abs=2e-4)


@pytest.mark.slow
@pytest.mark.parametrize(
    "fluid",
    [
        'model = "carreau"\nviscosity = "2 Pa*s"\ntime_constant = "20 ms"\npower_index = 0.6',
        'model = "power-law"\nconsistency = "5 Pa*s^n"\npower_index = 0.7',
    ],
)
def test_the_die_that_is_found_gives_the_size_at_the_same_flow_rate(tmp_path, fluid):
    (tmp_path / "case.toml").write_text(
        'geometry = "round"\ndiameter = "2 mm"\ndie_length = "6 mm"\njet_length = "10 mm"\n'
        'flow_rate = "1 mL/s"\ngravity = "9.8 m/s^2"\nslip_length = "0.02 mm"\n'
        f'[fluid]\n{fluid}\ndensity = "1 g/mL"\nsurface_tension = "70 mN/m"'
    )
    case = load_case(tmp_path / "case.toml")
    found = case.design(tmp_path / "out").physical
    again = case.changed(diameter=f"{found['die_diameter'].value} mm").solve().physical
    assert again["extrudate_diameter"].value == pytest.approx(2, abs=3e-4)
    for name in ("flow_rate", "pressure_drop", "wall_shear_rate"):
        assert found[name].value == pytest.approx(again[name].value, rel=1e-4)
    assert Section.read(tmp_path / "out/die.dxf").width == pytest.approx(
        found["die_diameter"].value
    )


def test_a_design_leaves_its_jet_as_it_was():
    jet = ExtrudateSwell(Die("round"), Carreau(10, 0.5))
    before = jet.parameters
    found = jet.design()
    assert found.inputs["carreau_number"] == pytest.approx(10 / found.die_width**3)
    assert jet.parameters == before


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"target": "square", "draw_ratio": 2, "pressure_drop": 9}, "take-up together with a"),
        ({"target": "square", "corner_radius": 1.5}, "too large"),
        ({"target": Die(), "corner_radius": 0.1}, "only to the design of a profile"),
        ({"target": Die(), "fluid": PowerLaw(0.5), "mesh": "paper"}, "mesh paper"),
    ],
)
def test_what_a_design_cannot_do_is_refused_by_name(arguments, message):
    with pytest.raises(InputError, match=message):
        design_die(**arguments)
