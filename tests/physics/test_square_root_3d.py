"""The conformation's equation in three dimensions, as it is compiled for single points."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis.strategies import integers
from support import floats

from firedrake_swell import Giesekus
from firedrake_swell.physics.square_root_3d import (
    PAIRS,
    along_x,
    as_matrix,
    from_logarithm,
    to_logarithm,
)
from firedrake_swell.swell.profile.elastic.law import compiled_law

pytestmark = pytest.mark.slow


def source_and_stress(fluid, conformation, gradient):
    driving = np.append(gradient, 0)[None, None]
    found = compiled_law(fluid).source_and_stress(fluid, conformation[None, None], driving)
    return [own[0, 0] for own in found]


@given(integers(0, 2**31), floats(-9, 3))
def test_the_logarithm_comes_back(seed, exponent):
    wi = 10**exponent
    logarithm = np.random.default_rng(seed).normal(size=(4, 6)) * min(1, 2 / wi)
    again = to_logarithm(from_logarithm(logarithm, wi), wi)
    assert again == pytest.approx(logarithm, abs=1e-7 * np.abs(logarithm).max())


@settings(deadline=None)
@given(floats(0.01, 500), floats(-3, 3))
def test_steady_shear_solves_it_in_any_direction(rate, angle):
    fluid = Giesekus(2, mobility=0.4)
    slope, gradient = rate * np.array([np.cos(angle), np.sin(angle)]), np.zeros((3, 3))
    gradient[0, 1:], sheared = slope, fluid.simple_shear(np.array([rate]))
    conformation = from_logarithm(along_x(sheared.memory[0], slope), fluid.weissenberg)
    source, stress = source_and_stress(fluid, conformation, gradient)
    assert source == pytest.approx(0, abs=1e-5 * rate)
    shear = np.linalg.norm(stress[1:3]) + fluid.solvent_fraction * rate
    assert shear == pytest.approx(sheared.shear_stress[0])


@settings(deadline=None)
@given(integers(0, 2**31), floats(0.1, 30))
def test_it_is_giesekus_equation_for_the_conformation_itself(seed, wi):
    random, fluid = np.random.default_rng(seed), Giesekus(wi, 0, 0.3)
    unknown, gradient = 5 * random.normal(size=6) / wi, random.normal(size=(3, 3))
    source, stress = source_and_stress(fluid, unknown, gradient)
    excess = wi * as_matrix(stress)
    c, step = np.eye(3) + excess, 1e-6 / np.abs(source).max() / wi
    assert np.linalg.eigvalsh(c).min() > 0
    ahead, behind = (
        source_and_stress(fluid, unknown + way * source, gradient)[1] for way in (step, -step)
    )
    wanted = (gradient @ c + c @ gradient.T - (excess + 0.3 * excess @ excess) / wi)[PAIRS]
    assert (ahead - behind) / (2 * step) == pytest.approx(wanted, abs=1e-5 * np.abs(source).max())
