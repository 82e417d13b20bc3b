"""Developed flow between two coaxial walls."""

import numpy as np
import pytest
from hypothesis import given
from scipy.integrate import quad
from scipy.optimize import brentq
from support import floats

from firedrake_swell import Bingham, Carreau, Giesekus, Newtonian, OldroydB, PowerLaw
from firedrake_swell.physics.developed import DevelopedFlow
from firedrake_swell.physics.developed_annulus import AnnularFlow


@given(floats(0.001, 0.99), floats(0, 1), floats(0.1, 10))
def test_newtonian_flow_with_slip_is_the_exact_one(inner, slip, speed):
    # u = G/4 (A + B log r - r^2), where each wall's speed is the slip times its stress.
    walls = [[1, np.log(inner) - slip / inner], [1, slip]]
    a, b = np.linalg.solve(walls, [inner**2 - 2 * slip * inner, 1 + 2 * slip])

    def shape(r):
        return (a + b * np.log(r) - r**2) / 4

    gradient = speed * (1 - inner**2) / 2 / quad(lambda r: shape(r) * r, inner, 1)[0]
    flow, r = AnnularFlow(Newtonian(), inner, slip, 1, speed), np.linspace(inner, 1, 9)
    assert flow.pressure_gradient == pytest.approx(gradient, rel=1e-7)
    assert flow.speed(r) == pytest.approx(gradient * shape(r), abs=1e-7 * speed)


@given(floats(0.05, 0.95), floats(0.2, 1))
def test_a_power_law_has_its_exact_gradient(inner, index):
    def rise(middle):
        def slope(r):
            return abs(middle**2 / r - r) ** (1 / index)

        return quad(slope, inner, middle, epsabs=0)[0] - quad(slope, middle, 1, epsabs=0)[0]

    # Given the radius of the top speed, the flow rate has a closed form.
    middle, s = brentq(rise, inner + 1e-4, 1 - 1e-4, xtol=1e-14), 1 / index
    ends = (1 - middle**2) ** (1 + s) - inner ** (1 - s) * (middle**2 - inner**2) ** (1 + s)
    gradient = 2 * ((1 - inner**2) * (s + 3) / ends) ** index
    flow = AnnularFlow(PowerLaw(index), inner)
    assert (flow.fastest_at, flow.pressure_gradient) == pytest.approx((middle, gradient), rel=1e-4)


@pytest.mark.parametrize("fluid", [Carreau(50, 0.3), Bingham(500, 0.01), Giesekus(0.01, 0.1, 0.3)])
def test_a_thin_gap_is_a_slit(fluid):
    flow, slit = AnnularFlow(fluid, 0.999), DevelopedFlow(fluid, "planar", height=5e-4)
    assert flow.pressure_gradient == pytest.approx(slit.pressure_gradient, rel=1e-6)


def test_a_plug_lies_where_the_stress_is_below_the_yield_stress():
    flow = AnnularFlow(Bingham(10, 1e-4), 0.4)
    low, high = flow.radii_at(10)
    assert high - low == pytest.approx(2 * 10 / flow.pressure_gradient)
    assert np.ptp(flow.speed(np.linspace(low, high, 5))) < 1e-4


def test_the_polymer_is_sheared_one_way_at_the_mandrel_and_the_other_at_the_wall():
    inner, outer = AnnularFlow(OldroydB(1e-4, 0.5), 0.5).memory(np.array([0.5, 1]))[:, 1]
    plain = AnnularFlow(Newtonian(), 0.5)
    assert (inner, outer) == pytest.approx((plain.mandrel_stress, -plain.wall_stress), rel=1e-4)
