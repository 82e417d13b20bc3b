"""Aitken's relaxation, on linear maps."""

import numpy as np
import pytest

from firedrake_swell.solvers.nonlinear.aitken import Aitken


def relaxed(slopes, count):
    x, relaxation = np.ones(len(slopes)), Aitken()
    for _ in range(count):
        step = slopes * x - x
        x = x + relaxation.next_share(step) * step
    return x


def test_a_growing_swing_is_stopped_by_the_second_step():
    assert relaxed(np.array([-1.5]), 2) == pytest.approx([0])


def test_steps_that_do_not_swing_are_taken_whole():
    slopes = np.array([0.5, 0.1, -0.1])
    assert relaxed(slopes, 4) == pytest.approx(slopes**4)


@pytest.mark.parametrize("seed", range(5))
def test_swinging_and_creeping_modes_converge_together(seed):
    slopes = np.random.default_rng(seed).uniform(-2.5, 0.5, 20)
    assert np.abs(relaxed(slopes, 30)).max() < 1e-3
