"""A viscoelastic fluid on hexahedra, against the exact stress of developed flow."""

from dataclasses import dataclass

import firedrake as fd
import numpy as np
import pytest
from support import box, on_one_and_two_ranks

from firedrake_swell import (
    FreeSurfaceProblem,
    Inflow,
    InputError,
    Mode,
    NoSlip,
    OldroydB,
    Outflow,
    load_checkpoint,
    save_results,
)

FLUID = OldroydB(modes=[Mode(0.1, 0.4), Mode(0.25, 0.4)], solvent_fraction=0.2)
PLANES = [0, 0.3, 0.8, 1.6, 3, 5, 7, 8.5, 10]
PLACES = np.array([(5.5, 0.3, 0.4), (5.5, -0.6, 0.2)])


def speed(y, z):
    """A flow whose shear is oblique to the cells. It is quadratic, so degree 3 holds it."""
    return 1 - (y**2 + y * z + z**2) / 3


@pytest.fixture(scope="module")
def problem():
    sides = Inflow(lambda x, t: fd.as_vector([speed(x[1], x[2]), 0, 0]))
    mesh = box(PLANES, [-0.9, 0, 0.9], [-0.9, 0.9])
    return FreeSurfaceProblem(mesh, {(1, 3, 4, 5, 6): sides, 2: Outflow()}, FLUID, degree=3)


@pytest.fixture(scope="module")
def developed(problem):
    return problem.solve()


@on_one_and_two_ranks
def test_two_modes_reach_the_stress_of_developed_flow(developed):
    _, y, z = PLACES.T
    along_y, along_z = -(2 * y + z) / 3, -(y + 2 * z) / 3
    found = developed.sample(PLACES)
    assert found["u"] == pytest.approx(speed(y, z), abs=1e-4)
    assert found["tau_xy"] == pytest.approx(0.8 * along_y, abs=1e-3)
    assert found["tau_xz"] == pytest.approx(0.8 * along_z, abs=1e-3)
    tension = 2 * 0.4 * (0.1 + 0.25) * (along_y**2 + along_z**2)
    assert found["tau_xx"] == pytest.approx(tension, abs=1e-3)
    for name in ("tau_yy", "tau_yz", "tau_zz"):
        assert found[name] == pytest.approx(0, abs=1e-3)


@on_one_and_two_ranks
def test_a_checkpoint_has_the_stress_and_starts_a_solve(problem, developed, shared_path):
    save_results(developed, shared_path)
    again, wanted = load_checkpoint(shared_path), developed.sample(PLACES)["tau_xx"]
    assert again.sample(PLACES)["tau_xx"] == pytest.approx(wanted)
    assert problem.solve(again).sample(PLACES)["tau_xx"] == pytest.approx(wanted)
    assert problem.steady_solver.getIterationNumber() <= 1


def test_a_fluid_with_the_planes_own_stress_is_refused():
    @dataclass(frozen=True)
    class Doubled(OldroydB):
        def stress(self, gradient, memory):
            return 2 * super().stress(gradient, memory)

    with pytest.raises(InputError, match="In three dimensions, a fluid with a conformation"):
        FreeSurfaceProblem(box([0, 1], [0, 1], [0, 1]), {(1, 2, 3, 4, 5, 6): NoSlip()}, Doubled(1))
