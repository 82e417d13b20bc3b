"""Start-up of extension and of shear. The models are integrated anew here, as whole tensors."""

from functools import cache

import numpy as np
import pytest
from matplotlib.figure import Figure
from scipy.integrate import solve_ivp
from test_capillary import saved
from test_fitting import MODULI, SWEEP, TIMES, X, maxwell, write
from test_rheometer_files import lines, read

from firedrake_swell import InputError, OldroydB, fit_fluid
from firedrake_swell.physics.start_up import stress_growth

STRAINS, ONE = np.geomspace(0.02, 4, 25), np.eye(3)
GRADIENTS = {"extension": np.diag([1, -0.5, -0.5]), "shear": np.diag([1.0, 0], 1)}


def giesekus(e, mobility):
    return e + mobility * e @ e


def pom_pom(e, arms):
    stretch = np.sqrt(1 + np.trace(e) / 3)
    return (6 * np.exp(2 * (stretch - 1) / arms) * (1 - 1 / stretch) + stretch**-2) * (
        e + ONE
    ) - ONE


@cache
def stresses(flow, rate, law=giesekus, numbers=(0.12,) * 3):
    gradient, total = rate * GRADIENTS[flow], 0
    for time, modulus, number in zip(TIMES, MODULI, numbers, strict=True):

        def growth(_, flat, time=time, number=number):
            c = flat.reshape(3, 3)
            return (gradient @ c + c @ gradient.T - law(c - ONE, number) / time).ravel()

        span, at = (0, STRAINS[-1] / rate), STRAINS / rate
        c = solve_ivp(growth, span, ONE.ravel(), "LSODA", at, rtol=1e-8, atol=1e-10).y
        total += modulus * (c[0] - c[4] if flow == "extension" else c[1])
    return total


def start_ups(folder, flow, *model, rates=(0.1, 3, 100), head="", factor=1.0):
    """Files as RepTate has them, and a sweep at 160 °C. They are `factor` times as slow."""
    files = [write(folder / "sweep_160C.csv", SWEEP, X, maxwell(X), noise=0.002)]
    for rate in rates:
        rows = lines(STRAINS / rate * factor, stresses(flow, rate, *model), separator=" ")
        name = f"{rate}.{'uext' if flow == 'extension' else 'shear'}"
        files.append(saved(folder, [f"gdot={rate / factor};{head}", *rows], name))
    return files


@pytest.mark.parametrize("extension", [False, True])
def test_a_mode_grows_as_the_closed_forms_of_oldroyd_b(extension):
    wi, shares = np.array([1e-5, 0.3, 2, 500]), np.array([0.01, 0.3, 1])
    found = stress_growth(OldroydB(1).with_values(weissenberg=wi), extension, np.full(4, 3), shares)
    time = 3 * shares[:, None] / wi
    exact = -wi * np.expm1(-time)
    if extension:
        exact = sum(
            -a * wi / (1 - b * wi) * np.expm1((b * wi - 1) * time) for a, b in ((2, 2), (1, -1))
        )
    assert found == pytest.approx(exact, rel=5e-4)


@pytest.mark.slow
@pytest.mark.parametrize(("flow", "key"), [("extension", "extension"), ("shear", "start_up")])
def test_either_flow_gives_the_mobility(tmp_path, flow, key):
    fit = fit_fluid(start_ups(tmp_path, flow))
    assert (fit.table["model"], fit.table["mobility"]) == ("giesekus", pytest.approx(0.12, 0.02))
    assert fit.record()[key]["rms_error"] < 0.005
    assert fit.record()[key]["points"] == 3 * np.sum(STRAINS > 0.1)


@pytest.mark.slow
def test_a_branched_melt_gets_the_pom_pom_and_arms_for_each_mode(tmp_path):
    fit = fit_fluid(start_ups(tmp_path, "extension", pom_pom, (9, 4, 2), rates=(0.3, 10, 300)))
    assert fit.table["model"] == "xpp"
    assert [mode["arms"] for mode in fit.table["modes"]] == pytest.approx([9, 4, 2], rel=0.15)
    assert fit.record()["extension"]["rms_error"] < 0.01


@pytest.mark.slow
def test_shear_beside_extension_is_only_predicted(tmp_path):
    files = [*start_ups(tmp_path, "extension"), *start_ups(tmp_path, "shear")[1:]]
    fit = fit_fluid(files, "giesekus")
    shear = fit.record()["start_up"]
    assert (fit.used, shear["fitted"], shear["rms_error"] < 0.005) == ([0, 1, 2, 3], False, True)
    assert "predicted, not fitted" in fit.plot(Figure()).axes[4].get_title()
    assert len(fit_fluid(files, "giesekus", test="all").used) == 7


@pytest.mark.parametrize(
    ("head", "factor", "warnings"),
    [
        ("T=200;\ntime\th\ns\tPa-s", 1, ["heading says viscosity", "although it says 200 °C"]),
        ("T=200;\ntime\th\ns\tPa", 0.2, ["shifted to 160 °C, with a factor of 0.2"]),
    ],
)
def test_the_linear_curve_shows_what_a_file_holds(tmp_path, head, factor, warnings):
    fit = fit_fluid(start_ups(tmp_path, "extension", head=head, factor=factor), "giesekus")
    assert fit.table["mobility"] == pytest.approx(0.12, rel=0.05)
    assert len(fit.warnings) == len(warnings)
    assert all(text in warning for text, warning in zip(warnings, fit.warnings, strict=True))


def test_the_linear_curve_names_the_flow_or_refuses_the_test(tmp_path):
    sweep, viscosity = start_ups(tmp_path, "extension")[0], stresses("extension", 3) / 3
    content = ["rate = 3 1/s", "Time [s],Viscosity [Pa s]", *lines(STRAINS / 3, viscosity)]
    fit = fit_fluid([sweep, saved(tmp_path, content)], "giesekus")
    assert [test["kind"] for test in fit.record()["tests"]] == ["frequency-sweep", "extension"]
    content[1] = "Time [s],Extensional viscosity [kPa s]"
    with pytest.raises(
        InputError, match=r"a.csv: At small strains it is (990|1000) times the linear"
    ):
        fit_fluid([sweep, saved(tmp_path, content)])


TIME, GROWTH = np.array([0.1, 0.2, 0.5, 1, 2, 5]), np.array([10.0, 19, 40, 63, 86, 99])


@pytest.mark.parametrize(
    "content",
    [
        [
            "Time [s],Hencky strain rate [1/s],Elongational viscosity [Pa s]",
            *(line for rate in (0.5, 2) for line in lines(TIME, rate + 0 * TIME, GROWTH)),
        ],
        [
            "Step time (s),Hencky strain,Tensile stress (kPa)",
            *(line for rate in (0.5, 2) for line in lines(TIME, rate * TIME, rate * GROWTH / 1e3)),
        ],
        [
            "t [s],ηE+ at 0.5 1/s [Pa s],t [s],ηE+ at 2 1/s [Pa s]",
            *lines(TIME, GROWTH, TIME, GROWTH),
        ],
        [
            line
            for rate in (0.5, 2)
            for line in [
                f"Hencky rate: {rate} 1/s",
                "time [s],stress [Pa]",
                *lines(TIME, rate * GROWTH),
            ]
        ],
    ],
)
def test_layouts_of_extension(tmp_path, content):
    found = read(tmp_path, content)
    assert [test.kind for test in found] == ["extension"] * 2
    for test, rate in zip(found, (0.5, 2), strict=True):
        assert test.rows == pytest.approx(np.column_stack([TIME, GROWTH, rate + 0 * TIME]))
