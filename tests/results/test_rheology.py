"""The viscosity and the wall stress of a plane jet, and their plots."""

import numpy as np
import pytest

from firedrake_swell import Carreau, Die, ExtrudateSwell, OldroydB, plot_field
from firedrake_swell.results.rheology import viscosity


def stress_up_the_land(solution):
    (line,) = plot_field(solution, "wall_stress").lines
    x, stress = line.get_data()
    return stress[x < x.min() / 2]


@pytest.mark.parametrize(
    ("geometry", "fluid", "exact"),
    [
        ("planar", None, 3),
        ("round", None, 4),
        pytest.param("planar", OldroydB(0.2, 0.5), 3, marks=pytest.mark.slow),
    ],
)
def test_the_wall_stress_is_that_of_poiseuille_flow(geometry, fluid, exact):
    solution = ExtrudateSwell(Die(geometry), *filter(None, [fluid])).solve(1e-2)
    assert stress_up_the_land(solution) == pytest.approx(exact, rel=5e-3)


def test_the_viscosity_is_on_the_flow_curve():
    solution = ExtrudateSwell(Die("planar"), Carreau(10, 0.5)).solve(1e-2)
    rates = np.array([0, 0.1, 3])
    exact = (1 + (10 * rates) ** 2) ** -0.25
    assert viscosity(solution, {"shear_rate": rates}) == pytest.approx(exact)
    levels = plot_field(solution, "viscosity").collections[0].levels
    assert 0 <= levels[0] < exact[-1] and levels[-1] == pytest.approx(1, abs=0.05)
