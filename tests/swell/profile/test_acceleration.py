"""The mixing of the free-surface iteration's steps, on maps of one variable."""

import numpy as np
import pytest

from firedrake_swell.swell.profile.acceleration import Acceleration


def iterated(step_at, coupled):
    """The fixed point that is reached from just below zero, or None."""
    x, mixing = np.array([-0.1]), Acceleration(np.ones(1), 1.0, coupled)
    for _ in range(60):
        step = step_at(x)
        if abs(step[0]) < 1e-9:
            return x[0]
        mixing.record(abs(step[0]))
        if not mixing.goes_on():
            return None
        x = x + mixing.way(x, step)
    return None


def test_a_coupled_iteration_passes_a_solution_that_has_vanished():
    """Two roots have met at zero and left the real line, and the third is at 1."""

    def step_at(x):
        return (x**2 + 0.03) * (1 - x)

    assert iterated(step_at, coupled=True) == pytest.approx(1)


@pytest.mark.parametrize("coupled", [False, True])
def test_a_map_with_no_fixed_point_is_given_up(coupled):
    steps = []
    assert iterated(lambda x: steps.append(x) or np.full(1, 0.1), coupled) is None
    assert len(steps) < 50
