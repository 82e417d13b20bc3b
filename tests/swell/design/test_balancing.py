"""Balanced designs. benchmarks/balancing.py has the larger ones."""

import ezdxf
import numpy as np
import pytest
from mpi4py import MPI
from support import call, on_one_and_two_ranks, read_step, read_stl

from firedrake_swell import (
    Carreau,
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
from firedrake_swell.sections.mirrors import placement_of
from firedrake_swell.solvers.presets import SolverOptions
from firedrake_swell.swell.case import Case
from firedrake_swell.swell.design.balancing.exit_flow import into_straight_jet
from firedrake_swell.swell.design.balancing.hele_shaw import HeleShaw
from firedrake_swell.swell.design.balancing.lubrication import LubricatedDie
from firedrake_swell.swell.design.balancing.sheets import Sheets
from firedrake_swell.swell.design.balancing.stations import stations_in
from firedrake_swell.swell.design.balancing.tapers import TaperLengths
from firedrake_swell.swell.design.defect_correction import smoothed_misses_at
from firedrake_swell.swell.design.inelastic_stand_in import inelastic
from firedrake_swell.swell.profile import mesh_levels
from firedrake_swell.swell.profile.free_surface_iteration import SurfaceNotConverged
from firedrake_swell.swell.profile.mesh_sequence import MeshSequence
from firedrake_swell.swell.profile.surface.shape import Shape
from firedrake_swell.swell.setup import MeshOptions, Setup

# A bar of 3 mm, with a fin of 1.6 mm on either side.
QUARTER = [(10, 0.8), (4, 0.8), (4, 1.5)]
HALF = [*QUARTER, *((-y, z) for y, z in QUARTER[::-1])]
FINS = Section([*HALF, *((-y, -z) for y, z in HALF)], unit="mm")
STEPPED = [(0, 1.5), (10, 1.5), (10, 0.5), (20, 0.5)]
STRIP = Section([*STEPPED, *((y, -z) for y, z in STEPPED[::-1])])
ROUGH = ["--jet-length", 6, "--tolerance", 0.05]


def two_slits(fluid, apart):
    """The second is twice as thick, in the land. Their reservoir is far thicker than either."""
    half_gaps = np.array([[1.0, 2.0], [200.0, 200.0]])
    sheets = Sheets(apart * half_gaps, half_gaps, np.array([[0, 1]]), np.full((1, 2), apart), 400)
    return HeleShaw(
        sheets, lambda lengths: (np.full(2, 3.0), np.zeros((2, 2))), Case(Die(), fluid), 3 * apart
    )


@pytest.mark.parametrize(("fluid", "index"), [(Newtonian(), 1), (PowerLaw(0.4), 0.4)])
def test_lubrication_shares_the_flow_as_two_long_slits_do(fluid, index):
    flows, _ = two_slits(fluid, 100.0).flows(np.full(2, 300.0))
    assert flows.sum() == pytest.approx(300)
    assert flows[1] / flows[0] == pytest.approx(2 ** (2 + 1 / index), rel=0.05)


def lubricated(section, fluid):
    """Its lubrication flow, and the y of each of its stations."""
    case, size = Case(Die(section=section, length=14), fluid), section.half_size
    channel = Die(section=section, land=Land([(1, 0, 2), (19, 0, 1)])).channel()
    placement = placement_of(section, size)
    stations = stations_in(section, placement)
    die = LubricatedDie(channel, placement, stations, case, section.area / size**2)
    return die, die.stations.places[:, 0]


def stepped_land(y):
    """It falls steeply at the strip's step, and rises again towards the thin wall's end."""
    return np.interp(y, [10, 11, 12, 15, 18], [20, 10, 0.25, 0.25, 5])


def test_the_flows_derivative_by_the_lengths_is_that_of_differences():
    die, y = lubricated(STRIP, PowerLaw(0.5))
    lengths, thin = stepped_land(y) / die.size, y > 10.5
    flows, slopes = die.flow.flows(lengths)
    longer = die.flow.flows(lengths * np.exp(1e-4 * thin))[0]
    assert slopes @ thin == pytest.approx((longer - flows) / 1e-4, abs=1e-3)
    assert thin @ slopes @ thin < 0


@pytest.mark.slow
@pytest.mark.parametrize("fluid", [Newtonian(), Carreau(10, 0.4)])
def test_lubrication_follows_the_flow_in_three_dimensions_where_the_land_steps(fluid):
    die, y = lubricated(STRIP, fluid)
    land = Land(np.column_stack([die.stations.places, stepped_land(y)]))
    case = Case(Die(section=STRIP, land=land), fluid)
    setup = Setup(MeshOptions(), SolverOptions(), MPI.COMM_SELF)
    true = into_straight_jet(STRIP, die.size, case, setup).samples
    areas, flows = true.summed(die.stations.owners(true.points), len(y))
    found = die.flow.flows(land.lengths / die.size)[0]
    found, flows, thin = found / found.sum(), flows / flows.sum(), y > 10.5
    assert found[thin].sum() == pytest.approx(flows[thin].sum(), rel=0.25)
    assert max(found / die.shares) == pytest.approx(max(flows / areas) * areas.sum(), rel=0.4)


def test_the_tapers_at_the_stations_are_those_of_the_channel():
    die, y = lubricated(STRIP, Newtonian())
    lengths = np.interp(y, [16, 20], [1, 17])
    channel = Die(
        section=STRIP, land=Land(np.column_stack([die.stations.places, lengths]))
    ).channel()
    tapers = TaperLengths(channel, die.stations, die.sheets.pairs, 1.0)
    found, slopes = tapers(lengths)
    assert found.max() > 2 * channel.taper
    assert found == pytest.approx(channel.taper_at(y + 0j), rel=0.35)
    assert slopes @ y == pytest.approx((tapers(lengths + 1e-6 * y)[0] - found) / 1e-6, abs=1e-4)


def test_a_corrections_factors_add_nothing_to_the_flow():
    die, y = lubricated(STRIP, Newtonian())
    rng = np.random.default_rng(1)
    correction = die.uncorrected(1)._replace(of_stations=rng.uniform(0.5, 2, len(y)))
    for _ in range(3):
        flows = die.flow.flows(rng.uniform(0.2, 12, len(y)))[0]
        assert die.shares @ die.speeds(correction).stations @ flows == pytest.approx(1)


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
    monkeypatch.setattr(mesh_levels.Meshes, "is_wide_or_hollow", True)
    die = Die(section=FINS, jet_length=6)
    found = design_die(die, balance=True, draw_ratio=1.3, tolerance=0.05)
    assert found.balanced and found.die_area == pytest.approx(1.3, rel=0.05)
    size = found.section.half_size / 1.5
    written = Die(section=found.section, land=found.land, jet_length=6 / size)
    again = ExtrudateSwell(written, draw_ratio=1.3).solve(0.05)
    assert again.imbalance < 0.05
    assert (again.extrudate.width, again.extrudate.area) == pytest.approx((20, FINS.area), rel=0.03)


@pytest.mark.slow
def test_forward_runs_take_over_from_an_inverse_that_stalls(monkeypatch):
    def first(sequence, level, case, tolerance):
        if sequence.aim:
            raise SurfaceNotConverged("Stalled.", Shape.straight(sequence.prism(level, case), True))
        return forward(sequence, level, case, tolerance)

    forward = MeshSequence.first
    monkeypatch.setattr(MeshSequence, "first", first)
    found = design_die(Die(section=FINS, jet_length=6), balance=True, tolerance=0.05)
    assert found.balanced and "Stalled" not in " ".join(found.warnings)
    assert found.extrudate.area == pytest.approx(FINS.area, rel=0.05)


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
