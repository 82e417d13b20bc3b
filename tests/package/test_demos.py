"""Every demo, and every example case, gives a number that is known from elsewhere."""

import math

import extrudate_swell
import ldpe_swell
import paper
import pytest
import sloshing_tank
import viscoelastic_swell
from support import ROOT, call

pytestmark = pytest.mark.slow


def test_extrudate_swell(tmp_path):
    on_paper_mesh, converged = extrudate_swell.main(tmp_path / "a.png")
    assert on_paper_mesh == pytest.approx(1.1928, abs=2e-3)
    assert converged == pytest.approx(1.18667, abs=3e-5)


def test_sloshing_tank(tmp_path):
    assert sloshing_tank.main(tmp_path / "a.png", periods=0.6) < 0.01


def test_paper(tmp_path):
    tables = paper.main(tmp_path, degrees=[8], reynolds=[3, 10, 50])
    rows = [row for rows in tables.values() for row in rows]
    assert [row.ours for row in rows] == pytest.approx([row.paper for row in rows], abs=2e-3)
    assert len(rows) == 5
    assert len(list(tmp_path.glob("*.png"))) == 7


def test_viscoelastic_swell(tmp_path):
    swells = viscoelastic_swell.main(tmp_path / "a.png", weissenberg=[0.3], geometries=["planar"])
    for pyoomph in (1.2766, 1.2646):  # version 0.2.2, lip cell 0.01, without and with SUPG
        assert swells["planar"] == pytest.approx([pyoomph], rel=0.01)


def test_ldpe_swell(tmp_path):
    swells = ldpe_swell.main(tmp_path / "a.png", rates=[1e-6], degree=3, lip_size=0.02)
    for swell in swells.values():  # so slow a flow is Newtonian
        assert swell == pytest.approx([1.12674], abs=5e-3)


def test_printer_nozzle_case(capsys):
    # With slip the walls need their own kernels, which test_gmsh.py has compiled for this fluid.
    case = ROOT / "demos/cases/printer_nozzle.toml"
    flags = ["--fluid", "newtonian", "--degree", "5", "--capillary", "inf"]
    _, (record,), _ = call(capsys, "run", case, "--json", *flags)
    assert record["physical"]["extrudate_diameter"]["value"] == pytest.approx(
        0.4 * 1.12674, abs=3e-4
    )
    assert record["physical"]["wall_shear_rate"]["value"] == pytest.approx(20 / (math.pi * 0.2**3))


def test_polymer_melt_case(capsys):
    # Without its mobility the melt is Oldroyd-B, whose kernels the other tests have compiled.
    flags = ["--fluid", "oldroyd-b", "--weissenberg", "0.1"]
    _, (record,), _ = call(capsys, "run", ROOT / "demos/cases/polymer_melt.toml", "--json", *flags)
    rate = 4 * 0.015 / 3600 / 760 / (math.pi * 1e-9)
    assert record["physical"]["wall_shear_stress"] == {
        "value": pytest.approx(8 * rate),
        "unit": "kPa",
    }
    assert record["recoverable_shear"] == pytest.approx(8 / 9 * 0.1 * 4)
