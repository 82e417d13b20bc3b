"""Spectra and constitutive laws, without any mesh."""

from dataclasses import replace

import numpy as np
import pytest
import ufl
from hypothesis import given
from hypothesis import strategies as st
from scipy.integrate import solve_ivp
from scipy.linalg import expm, expm_frechet
from support import ROOT, floats

from firedrake_swell import (
    ExtendedPomPom,
    FeneP,
    Giesekus,
    InputError,
    Mode,
    OldroydB,
    SolverError,
    load_case,
)
from firedrake_swell.physics.developed import DevelopedFlow

ONE = np.eye(3)


def tensor(s):
    return np.array([[s[0], s[1], 0], [s[1], s[2], 0], [0, 0, s[3]]])


def pom_pom(c, arms=4, ratio=3, alpha=0.1):
    """The relaxation and the stress, in the form that rheoTool's XPomPom has them."""
    tau = c - ONE
    stretch = np.sqrt(1 + np.trace(tau) / 3)
    f = 2 * ratio * np.exp(2 / arms * (stretch - 1)) * (1 - 1 / stretch)
    f += (1 - alpha * np.trace(tau @ tau) / 3) / stretch**2
    return f * tau + alpha * tau @ tau + (f - 1) * ONE, tau


def peterlin(c, limit=400):
    """rheoTool's FENE-P, whose relaxation time is ours times L^2/(L^2 - 3)."""
    spring = (c / (1 - np.trace(c) / limit) - limit / (limit - 3) * ONE) * (limit - 3) / limit
    return spring, spring


@given(st.integers(0, 10**6), st.sampled_from([1e-3, 0.05, 0.8]), st.booleans())
def test_the_log_conformation_equation_is_the_published_one(seed, wi, branched):
    fluid = ExtendedPomPom(wi, 0.3, 4, 3, 0.1) if branched else FeneP(wi, 0.3, 400)
    random = np.random.default_rng(seed)
    memory, gradient = random.normal(size=4), random.normal(size=(3, 3))
    gradient[2, :2] = gradient[:2, 2] = 0
    symbols = ufl.as_matrix(gradient.tolist()), ufl.as_vector(memory.tolist())
    source = [float(component(())) for component in fluid.evolution(*symbols)[1]]
    c = expm(wi * tensor(memory))
    relaxation, polymer = (pom_pom if branched else peterlin)(c)
    rate = expm_frechet(wi * tensor(memory), tensor(source), compute_expm=False)
    assert rate == pytest.approx(gradient @ c + c @ gradient.T - relaxation / wi, 1e-8, 1e-8)
    stress = [[float(fluid.stress(*symbols)[i, j](())) for j in range(3)] for i in range(3)]
    assert stress == pytest.approx(0.3 * (gradient + gradient.T) + 0.7 * polymer / wi, 1e-9, 1e-9)


@given(floats(-3, 4), floats(0.02, 0.49))
def test_giesekus_shear_is_its_closed_form(decades, alpha):
    w = 10**decades
    chi = np.sqrt(2 / (1 + np.sqrt(1 + 16 * alpha * (1 - alpha) * w**2)))
    f = (1 - chi) / (1 + (1 - 2 * alpha) * chi)
    sheared = Giesekus(w, 0, alpha).simple_shear(np.ones(1))
    assert sheared.shear_stress == pytest.approx((1 - f) ** 2 / (1 + (1 - 2 * alpha) * f), 1e-7)
    n1 = 2 * f * (1 - alpha * f) / (alpha * (1 - f) * w)
    assert sheared.normal_stress_difference == pytest.approx(n1, 1e-6)


@given(floats(-3, 4), floats(5, 1000))
def test_fene_p_shear_solves_its_cubic(decades, limit):
    w = 10**decades
    f = 1 / FeneP(w, 0, limit).simple_shear(np.ones(1)).shear_stress[0]
    assert f**2 * (f - 1) == pytest.approx(2 * w**2 / limit, rel=1e-6, abs=1e-9)


@pytest.mark.parametrize("rate", [0.3, 20])
def test_pom_pom_shear_is_where_a_start_from_rest_ends(rate):
    gradient = np.diag([rate, 0], 1)

    def change(_, flat):
        c = flat.reshape(3, 3)
        return (gradient @ c + c @ gradient.T - pom_pom(c)[0]).ravel()

    c = solve_ivp(change, (0, 40), ONE.ravel(), "LSODA", rtol=1e-10, atol=1e-12).y[:, -1]
    sheared = ExtendedPomPom(1, 0, 4, 3, 0.1).simple_shear(np.array([rate]))
    assert expm(tensor(sheared.memory[0])).ravel() == pytest.approx(c, abs=1e-7)


def test_more_arms_harden_a_branched_melt_in_extension():
    def viscosity(arms):
        def change(_, e):  # of c - I, at Wi = 1 and a rate of 4
            a, _, of_trace, _ = ExtendedPomPom(1, 0, arms).relaxation(e.sum(), 0)
            return [8, -4, -4] * (1 + e) - a * e - of_trace * e.sum()

        e = solve_ivp(change, (0, 10), np.zeros(3), "LSODA").y[:, -1]
        return (e[0] - e[1]) / 4

    assert 3 < viscosity(10) < viscosity(20) / 2  # Trouton's ratio is 3


@pytest.mark.parametrize(("speed", "stress"), [(0.025, 10722), (0.25, 34561), (2.5, 88629)])
def test_the_ldpe_has_the_wall_stress_of_the_closed_form(speed, stress):
    case = load_case(ROOT / "demos/cases/ldpe.toml", mean_speed=f"{speed} mm/s")
    flow = DevelopedFlow(Giesekus(mobility=0.25, modes=case.parameters["modes"]), "round")
    quantities = [entry["value"] for name, entry in case.understood.items() if "mode" in name]
    scale = np.prod(np.reshape(quantities, (8, 2)), axis=1).sum() * speed
    assert flow.wall_stress * scale == pytest.approx(stress, rel=1e-4)
    if speed == 0.25:
        assert flow.wall_shear_rate * speed == pytest.approx(1.3014, rel=1e-4)
        assert 2 * flow.recoverable_shear * stress == pytest.approx(197719, rel=1e-4)


def test_modes_add_up_and_have_their_own_numbers():
    rate = np.array([0.1, 3, 40])
    modes = [{"weissenberg": 0.5, "share": 0.6}, Mode(4, 0.2, mobility=0.1)]
    melt = Giesekus(solvent_fraction=0.2, mobility=0.3, modes=modes)
    fast, slow = Giesekus(0.5, 0, 0.3), Giesekus(4, 0, 0.1)
    parts = 0.6 * fast.simple_shear(rate)[0] + 0.2 * slow.simple_shear(rate)[0]
    assert melt.simple_shear(rate).shear_stress == pytest.approx(0.2 * rate + parts, rel=1e-12)


def test_modes_have_no_solvent_unless_it_is_given():
    modes = [Mode(1, 0.5), Mode(3, 0.5)]
    assert OldroydB(2).solvent_fraction == 1 / 9
    assert OldroydB(modes=modes).solvent_fraction == 0
    assert OldroydB(solvent_fraction=1 / 9, modes=modes).solvent_fraction == 1 / 9


def test_another_weissenberg_number_scales_the_modes_even_by_way_of_zero():
    melt = replace(replace(OldroydB(modes=[Mode(1, 0.5), Mode(3, 0.5)]), weissenberg=0))
    assert [m["weissenberg"] for m in replace(melt, weissenberg=4).spectrum()] == [2, 6]


@pytest.mark.parametrize(
    ("modes", "cause"),
    [
        (None, "needs --weissenberg, or modes"),
        ([], "number of modes"),
        ([Mode(1, 1 / 101)] * 101, "number of modes"),
        (Mode(1, 1), "must be a list"),
        ([(1, 1)], "In mode 1: It must be a Mode"),
        ([Mode(1, 0.5), Mode(2, 0.3)], "add up to 0.8"),
        ([Mode(1, 0.5), {"share": 0.5}], "In mode 2: It needs weissenberg"),
        ([{"weissenberg": -1, "share": 1}], "In mode 1: Weissenberg number must be at least 0"),
        ([Mode(1, 1, mobilty=0.1)], "Did you mean mobility"),
        ([Mode(1, 1, solvent_fraction=0.1)], "no 'solvent_fraction'"),
        ([Mode(1, 1, mobility=1.2)], "In mode 1: mobility must be at most 1"),
    ],
)
def test_a_bad_spectrum_is_refused(modes, cause):
    with pytest.raises(InputError, match=cause):
        Giesekus(modes=modes)


@pytest.mark.parametrize("fluid", [ExtendedPomPom(3, 0), ExtendedPomPom(300, 1e-4)])
def test_a_flow_curve_that_falls_is_refused(fluid):
    with pytest.raises(SolverError, match="must rise with the shear rate"):
        DevelopedFlow(fluid, "round")
