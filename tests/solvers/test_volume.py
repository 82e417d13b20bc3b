"""A liquid keeps its volume in time, and a run that does not says so."""

import firedrake as fd
import numpy as np
import pytest
from support import (
    BOTTOM,
    LEFT,
    PAPER,
    RIGHT,
    TOP,
    last,
    on_one_and_two_ranks,
    warns_on_rank_0,
    warped,
)

from firedrake_swell import (
    ExtrudateSwell,
    FreeSurface,
    FreeSurfaceProblem,
    Newtonian,
    Symmetry,
    load_checkpoint,
    save_checkpoint,
)

PERIOD = 2 * np.pi / np.sqrt(9.81 * np.pi * np.tanh(np.pi / 2))


def sloshing(amplitude, viscosity):
    flat = fd.RectangleMesh(4, 3, 1, 0.5, quadrilateral=True)
    tank = warped(flat, 4, lambda x, y: (x, y * (1 + amplitude * fd.cos(np.pi * x))))
    boundaries = {(LEFT, RIGHT, BOTTOM): Symmetry(), TOP: FreeSurface()}
    fluid = Newtonian(viscosity)
    return FreeSurfaceProblem(tank, boundaries, fluid, degree=4, density=1, body_force=(0, -9.81))


@pytest.mark.slow
@pytest.mark.parametrize(("viscosity", "steps"), [(1e-3, 400), (1e-6, 200)])
def test_a_sloshing_tank_keeps_its_volume(viscosity, steps):
    state = last(sloshing(0.1, viscosity).evolve(PERIOD / steps, 3 * PERIOD))
    assert fd.assemble(1 * fd.dx(state.mesh)) == pytest.approx(0.5, rel=1e-8)
    assert abs(state.volume_error) < 1e-8
    assert 0.03 < state.surface[0, 1] - 0.5 < 0.06  # the wave is back, and was not damped away
    assert state.warnings == []


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_wave_too_steep_for_its_mesh_draws_warnings():
    with warns_on_rank_0("volume does not balance"):
        for state in sloshing(0.5, 1e-3).evolve(PERIOD / 400, 3 * PERIOD):
            if any("volume does not balance" in note for note in state.warnings):
                break
    assert "kink" in state.warnings[0]
    gained = fd.assemble(1 * fd.dx(state.mesh)) / 0.5 - 1
    assert state.volume_error == pytest.approx(gained, rel=1e-3)
    assert abs(gained) > 1e-4


@on_one_and_two_ranks
def test_a_jets_balance_counts_its_outflow_and_survives_a_checkpoint(shared_path):
    state = last(ExtrudateSwell(**PAPER).evolve(0.01, 0.3))
    assert 0 < abs(state.volume_error) < 1e-5 < fd.assemble(1 * fd.dx(state.mesh)) / 20 - 1
    save_checkpoint(state, shared_path / "a.h5")
    assert load_checkpoint(shared_path / "a.h5").volume_error == state.volume_error
