"""Tables of measured swell, and fits to them."""

import numpy as np
import pytest
from firedrake import COMM_WORLD
from matplotlib.figure import Figure
from support import call, on_one_and_two_ranks
from test_capillary import saved
from test_fitting import FLOW, SWEEP, X, write
from test_rheometer_files import lines

from firedrake_swell import Die, ExtrudateSwell, Giesekus, InputError, fit_fluid
from firedrake_swell.materials.fitting.selection import swell_tests
from firedrake_swell.materials.readers.columns import Overrides
from firedrake_swell.materials.readers.measurements import read_measurements

HEAD = "Apparent shear rate [1/s],D [mm],L [mm],Distance [mm],Extrudate diameter [mm]"
ROW = [10, 1.5, 0.02, 0.002, 10]  # the rate, the swell, the distance, D and L/D


@pytest.mark.parametrize(
    ("content", "set_up"),
    [
        ([HEAD, "10,2,20,20,3"], {}),
        (
            [
                "L/D = 10",
                "Measured at 2 cm",
                "Q [mm3/s];Nozzle [mm];Diameter [mm]",
                "7,854;2,0;3,0",
            ],
            {},
        ),
        (
            ["Feed rate [mm/s],Filament diameter [mm],Die swell [%]", "3.2653,1.75,50"],
            {"die_diameter": 0.002, "die_length": 0.02, "distance": 0.02},
        ),
        (
            [HEAD.replace("Extrudate", "Cold strand"), "10,2,20,20,2.7"],
            {"density": 729, "solid_density": 1000},
        ),
        ([f"{HEAD},Swell ratio,Pressure [bar]", "10,2,20,20,3,1.5,80"], {}),
    ],
)
def test_layouts_of_swell(tmp_path, content, set_up):
    (test,) = read_measurements(saved(tmp_path, content), Overrides(set_up=set_up), of_swell=True)
    assert (test.fault, test.rows.tolist()) == ("", [pytest.approx(ROW, rel=1e-4)])


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ([HEAD, "10,2,20,20,3"], {"fluid": "cross"}, "has no elasticity"),
        ([HEAD, "10,2,20,20,3"], {"fluid": "oldroyd-b"}, "no nonlinear number"),
        ([HEAD, "10,2,20,1,3"], {}, "0.5 diameters from the die"),
        ([HEAD, "10,2,20,20,3000"], {}, "swell ratio is 1500, which cannot be"),
        ([HEAD, *["10,2,20,20,3"] * 31], {}, "at most 30"),
        ([f"{HEAD},T [°C]", "10,2,20,20,3,210"], {}, "at 160 °C, and the table of swells at 210"),
        ([f"{HEAD},Swell", "10,2,20,20,3,2.25"], {}, "1.5 times that by its extrudate diameter"),
        (
            [HEAD.replace("Extrudate", "Cooled"), "10,2,20,20,3"],
            {},
            "cold strand needs the density",
        ),
        ([HEAD.rpartition(",")[0], "10,2,20,20"], {}, "no column for the extrudate"),
    ],
)
def test_a_bad_table_is_refused_before_any_solve(tmp_path, content, options, message):
    flow = write(tmp_path / "flow_160C.csv", FLOW, X, 900 * X**-0.5)
    with pytest.raises(InputError, match=message):
        fit_fluid(flow, swell=saved(tmp_path, content), **options)


def test_a_file_may_have_its_flow_curve_beside_its_swells(tmp_path):
    path = saved(tmp_path, [FLOW, *lines(X, 900 * X**-0.5), "", HEAD, "10,2,20,20,3"])
    (test,) = swell_tests(read_measurements(path, Overrides(), of_swell=True))
    assert (test.rows.tolist(), fit_fluid(path).used) == ([pytest.approx(ROW)], [0])


def measured(folder, mobility=0.08):
    """One mode of 1 s and 1 kPa in a solvent of 125 Pa s, with its swells at two rates."""
    jet = ExtrudateSwell(Die("round", jet_length=10), Giesekus(1, mobility=mobility))
    swells = jet.sweep(weissenberg=[0.3, 0.55]).column("swell_ratio")
    omega, stress = (
        X[5:35],
        1125 * Giesekus(1, mobility=mobility).simple_shear(X[5:30]).shear_stress,
    )
    if COMM_WORLD.rank == 0:
        moduli = 1e3 * np.array([omega**2, omega]) / (1 + omega**2) + [0 * omega, 125 * omega]
        write(folder / "sweep.csv", SWEEP, omega, moduli, noise=0.002)
        write(folder / "flow.csv", FLOW, X[5:30], stress / X[5:30], noise=0.002)
        rows = [(4 * wi, 2, 10, 10, 2 * s) for wi, s in zip((0.3, 0.55), swells, strict=True)]
        saved(folder, [HEAD, *lines(rows)], "swell.csv")
    COMM_WORLD.barrier()
    return swells


@pytest.mark.slow
@on_one_and_two_ranks
def test_swells_give_the_mobility(shared_path, capsys):
    swells, files = measured(shared_path), [shared_path / f"{n}.csv" for n in ("sweep", "swell")]
    status, records, _ = call(
        capsys, "fit", files[0], "--swell", files[1], "--json", "--output", shared_path
    )
    assert (status, len(records)) == (0, COMM_WORLD.rank == 0)
    for record in records:
        bar = record["uncertainty"]["mobility"]
        assert (bar["low"] < 0.08 < bar["high"] < 0.2, bar["fixed_by"]) == (True, "swell")
        assert record["swell"]["swells"] == pytest.approx(swells, rel=0.01)
        assert record["swell"]["solves"] <= 4


@pytest.mark.slow
def test_a_flow_curve_and_swells_give_a_stand_in(tmp_path):
    swells = measured(tmp_path)
    fit = fit_fluid(tmp_path / "flow.csv", swell=tmp_path / "swell.csv")
    assert (fit.kind, fit.table["model"], fit.rms_error < 0.02) == ("flow-curve", "giesekus", True)
    assert fit.record()["swell"]["swells"] == pytest.approx(swells, rel=0.015)
    assert ("is a stand-in" in fit.warnings[0], len(fit.plot(Figure()).axes)) == (True, 4)
