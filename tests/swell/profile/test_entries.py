"""Profile dies with a taper, a drawn entry, or a land that varies."""

import firedrake as fd
import pytest
from matplotlib.figure import Figure
from support import call, on_one_and_two_ranks, read_step

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    Giesekus,
    InputError,
    Land,
    Section,
    load_case,
    load_results,
    plot_profile,
)
from firedrake_swell.results.plots.profile import VIEWS

pytestmark = pytest.mark.slow

TAPER = {"contraction": 2, "taper_length": 1, "reservoir_length": 6, "jet_length": 5}
CROSS = [(1, 1), (1, 5), (-1, 5), (-1, 1), (-7, 1), (-7, -1), (-1, -1), (-1, -5), (1, -5), (1, -1)]
CROSS += [(7, -1), (7, 1)]
CASE = """
section = "cross.dxf"
land = "land.csv"
jet_length = "8 mm"
viscosity = "1 kPa*s"
tolerance = 0.05
"""


def test_the_tapered_square_matches_ngsolve():
    found = ExtrudateSwell(Die(section="square", length=0.5, **TAPER)).solve()
    assert (found.width_swell, found.area_swell) == pytest.approx((1.176, 1.260), abs=3e-3)
    assert found.pressure_drop == pytest.approx(12.09, rel=0.01)


@pytest.mark.parametrize("entry", [{}, {"entry_section": "circle"}])
def test_a_tapered_circle_is_the_round_die(entry):
    plain = ExtrudateSwell(Die("round", 0.5, **TAPER)).solve()
    found = ExtrudateSwell(Die(section="circle", length=0.5, **TAPER, **entry)).solve()
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, abs=1e-3)
    assert found.pressure_drop == pytest.approx(plain.pressure_drop, rel=0.01)
    assert found.exit_correction == pytest.approx(plain.exit_correction, abs=0.03)


def test_slip_on_a_taper_gives_the_round_dies_swell():
    plain = ExtrudateSwell(Die("round", 0.5, slip=0.1, **TAPER)).solve()
    found = ExtrudateSwell(Die(section="circle", length=0.5, slip=0.1, **TAPER)).solve()
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, abs=1e-3)


def test_a_melt_behind_a_short_land_swells_as_in_the_round_die():
    shape, fluid = TAPER | {"length": 0.5, "reservoir_length": 3}, Giesekus(0.6)
    plain = ExtrudateSwell(Die("round", **shape), fluid).solve()
    found = ExtrudateSwell(Die(section="circle", **shape), fluid).solve(0.05)
    assert found.swell_ratio == pytest.approx(plain.swell_ratio, rel=0.015)


def cross_in(folder, keys):
    if fd.COMM_WORLD.rank == 0:
        Section(CROSS, unit="mm").save(folder / "cross.dxf")
        Land([(5, 0, 3), (-5, 0, 3), (0, 4, 9), (0, -4, 9)]).save(folder / "land.csv")
        (folder / "case.toml").write_text(CASE + keys)
    fd.COMM_WORLD.barrier()
    return load_case(folder / "case.toml")


@on_one_and_two_ranks
def test_a_short_land_hurries_its_walls_and_is_stored_with_the_result(shared_path):
    case = cross_in(shared_path, 'mean_speed = "10 mm/s"')
    found = case.solve(shared_path / "out")
    for wall in found.walls:
        if max(map(abs, wall["at"])) > 2:
            assert (wall["speed"] > 1) == (abs(wall["at"][0]) > 2)
    assert found.profile.mirrors == 2
    again = load_results(shared_path / "out")
    assert again.land == found.land and again.imbalance == found.imbalance
    for view in VIEWS:
        assert plot_profile(again, view, Figure().add_subplot()).has_data()

    mesh, names = again.mesh, again.names
    moment = fd.SpatialCoordinate(mesh)[0] * fd.FacetNormal(mesh)[0]
    volume = fd.assemble(moment * fd.ds((names["inlet"], names["wall"]), degree=7))
    assert volume * 5**3 == pytest.approx(read_step(shared_path / "out/die.step"), rel=5e-3)


def test_a_given_pressure_drives_its_rate_through_a_land_that_varies(tmp_path):
    found = cross_in(tmp_path, 'pressure_drop = "0.5 MPa"').solve().physical
    speed = f'mean_speed = "{found["mean_speed"].value} mm/s"'
    again = cross_in(tmp_path, speed).solve().physical
    assert again["pressure_drop"].to("MPa") == pytest.approx(0.5, rel=5e-3)


def test_a_lands_length_cannot_be_swept(tmp_path):
    with pytest.raises(InputError, match="die_length cannot be swept"):
        cross_in(tmp_path, 'mean_speed = "10 mm/s"').sweep(die_length=[1, 2])


def test_an_entrys_faults_name_its_own_flags(capsys):
    words = "run", "--section", "square", "--entry-layer", "A"
    status, _, error = call(capsys, *words)
    assert status == 2 and "--entry-layer applies only to the drawing of a --entry-section" in error
