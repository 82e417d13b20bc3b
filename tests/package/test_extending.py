"""A new fluid, and a new shape of die, each in one file."""

import json
import math
import subprocess
import sys
from dataclasses import dataclass, replace
from typing import Annotated

import numpy as np
import pytest
from support import copy_of_checkout

from firedrake_swell import (
    Die,
    ExtrudateSwell,
    GeneralisedNewtonian,
    InputError,
    OldroydB,
    Parameter,
    register_fluid,
)
from firedrake_swell.cases.keys.options import options
from firedrake_swell.cases.units.quantities import quantity_keys
from firedrake_swell.die.graded import block_mesh
from firedrake_swell.physics.fluids import catalogue

# A law whose flow rate in a pipe is known: rate = stress (1 + stress/half), by de Haven and Ellis.
LAW = """
from dataclasses import dataclass
from typing import Annotated

from ..parameters import Parameter
from .base import GeneralisedNewtonian
from .catalogue import register_fluid


@register_fluid("ellis")
@dataclass(frozen=True)
class Ellis(GeneralisedNewtonian):
    ellis_number: Annotated[
        float,
        Parameter("stress that halves 100% of it", positive=True, symbol="El", unit="Pa",
                  quantity="half_stress"),
    ]
    share: Annotated[float, Parameter("how much of it thins", high=1)] = 1.0

    newtonian_limit = {"share": 0.0}

    def viscosity_at(self, shear_rate):
        return 2 / (1 + (1 + 4 * self.share * shear_rate / self.ellis_number) ** 0.5)
"""
CASE = """
geometry = "round"
diameter = "2 mm"
flow_rate = "{} m^3/s"
[fluid]
model = "ellis"
viscosity = "500 Pa*s"
half_stress = "0.2 bar"
"""


@pytest.mark.slow
def test_a_viscosity_law_is_one_new_file(tmp_path):
    clone = copy_of_checkout(tmp_path / "clone")
    (clone / "firedrake_swell/physics/fluids/ellis.py").write_text(LAW)

    def command(*words):
        words = [clone / "scripts/with-firedrake", "firedrake-swell", "run", *words]
        result = subprocess.run(words, capture_output=True, text=True, cwd=tmp_path)
        return " ".join((result.stdout or result.stderr).split())

    text = command("--help")
    assert "--ellis-number X stress that halves 100% of it, or in a case file half_stress" in text
    assert "--share X how much of it thins: for ellis (1)" in text
    assert "needs --ellis-number" in command("--fluid", "ellis")
    assert "--share must be at most 1" in command("--fluid", "ellis", "--share", "2")
    assert "Set --fluid to one of: ellis" in command("--ellis-number", "2")

    stress = 3e4
    rate = math.pi * 1e-9 * stress / 500 * (1 / 4 + stress / 2e4 / 5)
    (tmp_path / "case.toml").write_text(CASE.format(rate))
    record = json.loads(command("case.toml", "--json"))
    assert record["physical"]["wall_shear_stress"] == {"value": pytest.approx(30), "unit": "kPa"}
    assert (record["fluid"], record["understood"]["half_stress"]["value"]) == ("ellis", 2e4)
    assert 1 < record["swell_ratio"] < 1.12
    assert f"El = {record['ellis_number']:.4g}" in command("case.toml")
    program = "from firedrake_swell import Ellis; print(Ellis(2).name)"
    assert subprocess.check_output([sys.executable, "-c", program], cwd=clone) == b"ellis\n"


@pytest.fixture
def register():
    before = set(catalogue.CATALOGUE)
    yield lambda name, **notes: register_fluid(name)(
        dataclass(frozen=True)(type("Mine", (GeneralisedNewtonian,), {"__annotations__": notes}))
    )
    for name in catalogue.CATALOGUE.keys() - before:
        del catalogue.CATALOGUE[name]


def test_a_fluid_that_would_clash_is_refused(register):
    with pytest.raises(TypeError, match="belongs to .*Carreau"):
        register("carreau")
    with pytest.raises(TypeError, match="needs a Parameter or a default"):
        register("mine", time=float)
    register("mine", slip=Annotated[float, Parameter("")])
    with pytest.raises(InputError, match="cannot have a parameter slip"):
        options()
    register("mine", size=Annotated[float, Parameter("", unit="m", quantity="time_constant")])
    with pytest.raises(InputError, match="cannot have a quantity time_constant"):
        quantity_keys()


def test_a_subclass_keeps_the_ranges_that_it_inherits():
    @dataclass(frozen=True)
    class Dilute(OldroydB):
        solvent_fraction: "NotImported" = 0.9  # noqa: F821

    assert (Dilute(1).solvent_fraction, Dilute(1).name) == (0.9, "dilute")
    with pytest.raises(InputError, match="solvent fraction must be at most 1"):
        Dilute(1, 2)


@dataclass(frozen=True)
class Wedge(Die):
    """A land that narrows all the way to the lip."""

    slope: Annotated[float, Parameter("of the wall", high=1)] = 0.0

    @property
    def wall(self):
        return [(-self.length, 1 + self.slope * self.length), (0.0, 1.0)]


@block_mesh.register
def _(die: Wedge, outlet_size, jet_growth):
    mesh = block_mesh(Die(length=die.length, jet_length=die.jet_length), outlet_size, jet_growth)
    x, y = mesh.points.T
    return replace(mesh, points=np.column_stack([x, y * (1 - die.slope * np.minimum(x, 0))]))


def test_a_shape_of_die_is_a_class_and_its_mesh():
    sweep = ExtrudateSwell(Wedge()).sweep(slope=[0, 0.02])
    assert sweep[0].solution.swell_ratio == pytest.approx(1.18667, abs=1e-4)
    # Lubrication theory, and the straight die's exit correction.
    expected = 3 * (1 - 1.2**-2) / (2 * 0.02) + 6 * 0.1464
    assert sweep[1].solution.pressure_drop == pytest.approx(expected, rel=5e-3)
    with pytest.raises(InputError, match="slope must be at most 1"):
        Wedge(slope=2)
    with pytest.raises(InputError, match="fixes the shape"):
        ExtrudateSwell(Wedge(slope=0.1), mesh="paper")
