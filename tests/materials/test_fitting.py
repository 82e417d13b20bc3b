"""Seeded, noisy data give back the numbers that made them. The laws are written out anew here."""

import csv
import subprocess
import sys
import tomllib

import numpy as np
import pytest
from support import ROOT, call, on_one_and_two_ranks, run

from firedrake_swell import InputError, SwellWarning, fit_fluid, load_case

X = np.geomspace(1e-2, 1e3, 41)
TIMES, MODULI = np.array([20, 0.7, 0.02]), np.array([300, 4e3, 5e4])
FLOW, SWEEP = "rate [1/s],viscosity [Pa s]", "omega [rad/s],G' [Pa],G'' [Pa]"
DIE = 'geometry = "round"\ndiameter = "2 mm"\nmean_speed = "1 mm/s"\n'


def write(path, head, x, values, noise=0.01, seed=0):
    values = np.array(values).T
    values = values * np.exp(noise * np.random.default_rng(seed).normal(size=values.shape))
    np.savetxt(path, np.column_stack([x, values]), delimiter=",", header=head, comments="")
    return path


def numbers(table, *names):
    return [float(str(table[name]).split()[0]) for name in names]


def maxwell(omega):
    product = omega[:, None] * TIMES
    return [(part / (1 + product**2)) @ MODULI for part in (product**2, product)]


def giesekus(rate, alpha):
    """Bird, Armstrong and Hassager's closed form, summed over the modes."""
    z = 16 * alpha * (1 - alpha) * (rate[:, None] * TIMES) ** 2
    chi = np.sqrt(2 / (np.sqrt(1 + z) + 1))
    f = (1 - chi) / (1 + (1 - 2 * alpha) * chi)
    return ((1 - f) ** 2 / (1 + (1 - 2 * alpha) * f)) @ (TIMES * MODULI)


LAWS = {
    "newtonian": (lambda mu: mu + 0 * X, {"viscosity": 0.012}),
    "power-law": (lambda k, n: k * X ** (n - 1), {"consistency": 900, "power_index": 0.4}),
    "bingham": (lambda mu, y: mu + y / X, {"viscosity": 0.8, "yield_stress": 15}),
    "herschel-bulkley": (
        lambda k, y, n: k * X ** (n - 1) + y / X,
        {"consistency": 90, "yield_stress": 400, "power_index": 0.45},
    ),
    "carreau": (
        lambda mu, t, n: mu * (1 + (t * X) ** 2) ** ((n - 1) / 2),
        {"viscosity": 3e4, "time_constant": 2, "power_index": 0.3},
    ),
    "cross": (
        lambda mu, t, n: mu / (1 + (t * X) ** (1 - n)),
        {"viscosity": 900, "time_constant": 0.2, "power_index": 0.3},
    ),
    "carreau-yasuda": (
        lambda mu, t, n, a: mu * (1 + (t * X) ** a) ** ((n - 1) / a),
        {"viscosity": 50, "time_constant": 1, "power_index": 0.5, "yasuda_exponent": 1.1},
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.parametrize("name", LAWS)
def test_a_viscosity_law_comes_back(tmp_path, name, seed):
    law, true = LAWS[name]
    path = write(tmp_path / "a.csv", FLOW, X, law(*true.values()), seed=seed)
    fit = fit_fluid(path, name)
    assert numbers(fit.table, *true) == pytest.approx(list(true.values()), rel=0.05)
    assert fit.rms_error == pytest.approx(0.01, rel=0.35)
    assert fit.viscosity(X) == pytest.approx(law(*true.values()), rel=0.02)
    assert (fit.kind, fit.points, fit.warnings) == ("flow-curve", 41, [])
    assert fit_fluid(path).table["model"] == name


def test_a_second_plateau_is_found_and_a_wild_point_does_not_lead(tmp_path):
    viscosity = 0.2 + 9.8 / (1 + (3 * X) ** 2) ** 0.35
    viscosity[20] *= 3
    table = fit_fluid(write(tmp_path / "a.csv", FLOW, X, viscosity), "carreau").table
    found = numbers(table, "viscosity", "time_constant", "power_index", "solvent_fraction")
    assert found == pytest.approx([10, 3, 0.3, 0.02], rel=0.05)


@pytest.mark.parametrize(("seed", "solvent"), [(0, 0), (1, 0), (2, 5)])
def test_a_spectrum_comes_back(tmp_path, seed, solvent):
    storage, loss = maxwell(X)
    path = write(tmp_path / "a.csv", SWEEP, X, [storage, loss + solvent * X], seed=seed)
    with pytest.warns(SwellWarning, match="mobility = 0.2 is only a default"):
        fit = fit_fluid(path)
    modes = [numbers(mode, "relaxation_time", "modulus") for mode in fit.table["modes"]]
    assert modes == pytest.approx(np.column_stack([TIMES, MODULI]), rel=0.03)
    assert numbers({"solvent_viscosity": 0} | fit.table, "solvent_viscosity") == pytest.approx(
        [solvent], rel=0.03
    )
    assert fit.moduli(X)[:, 0] == pytest.approx(storage, rel=0.03)
    assert len(fit_fluid(path, "ptt", modes=2).table["modes"]) == 2


def test_a_flow_curve_gives_the_mobility(tmp_path):
    sweep = write(tmp_path / "a.csv", SWEEP, X, maxwell(X))
    fit = fit_fluid([write(tmp_path / "b.csv", FLOW, X, giesekus(X, 0.32)), sweep])
    assert (fit.kind, fit.table["mobility"]) == ("frequency-sweep", pytest.approx(0.32, rel=0.05))
    assert fit.record()["flow_curve"]["rms_error"] < 0.015
    assert fit.warnings == []
    assert len(fit.plot().axes) == 4


def test_a_sweep_gives_a_viscosity_law_by_cox_and_merz(tmp_path):
    with pytest.warns(SwellWarning, match="Cox and Merz"):
        fit = fit_fluid(write(tmp_path / "a.csv", SWEEP, X, [1e-5 * X, 0.5 * X]))
    assert (fit.table["model"], fit.viscosity(1)) == ("newtonian", pytest.approx(0.5, rel=0.01))


SHIFTS = {
    "activation_energy": (
        lambda t: np.exp(6e4 / 8.314462618 * (1 / (t + 273.15) - 1 / 433.15)),
        60,
    ),
    "wlf_c1": (lambda t: 10 ** (-5.5 * (t - 160) / (110 + t - 160)), 5.5),
    "thermal_sensitivity": (lambda t: np.exp(-0.04 * (t - 160)), 0.04),
}


@pytest.mark.slow
@pytest.mark.parametrize("kind", ["flow", "sweep"])
@pytest.mark.parametrize("key", SHIFTS)
def test_a_shift_comes_back(tmp_path, key, kind):
    (shift, true), paths = SHIFTS[key], []
    for seed, celsius in enumerate([160, 130, 190, 220]):
        a = shift(celsius)
        data = (SWEEP, X, maxwell(a * X))
        data = (FLOW, X, 900 * a / (1 + (0.2 * a * X) ** 0.7)) if kind == "flow" else data
        paths.append(write(tmp_path / f"melt_{celsius}C.csv", *data, seed=seed))
    fit = fit_fluid(paths)
    assert numbers(fit.table, key) == pytest.approx([true], rel=0.03)
    assert (fit.table["reference_temperature"], fit.points) == ("160 °C", 164)
    assert fit.rms_error < 0.012
    in_fahrenheit = fit_fluid(paths, temperatures="320 °F,266F,374 degF,428 °F")
    assert numbers(in_fahrenheit.table, key) == pytest.approx(numbers(fit.table, key), rel=1e-3)


def test_a_master_curve_gets_no_shift(tmp_path):
    path = write(
        tmp_path / "a.csv", f"Temp [K],{SWEEP}", [400, 450] * 20 + [400], [X, *maxwell(X)], 0
    )
    fit = fit_fluid(path)
    assert (fit.shift_law, len(fit.table["modes"])) == (None, 3)


@pytest.mark.slow
def test_the_demos_curves_go_into_a_case(tmp_path, capsys):
    status, (record,), _ = call(
        capsys, "fit", "--json", ROOT / "demos/flow_curves.csv", "--output", tmp_path
    )
    assert (status, record["kind"], record["points"], len(record["data"])) == (
        0,
        "flow-curve",
        33,
        33,
    )
    assert tomllib.loads((tmp_path / "fluid.toml").read_text())["fluid"] == record["fluid"]
    case = tmp_path / "case.toml"
    case.write_text(
        DIE + 'melt_temperature = "200 °C"\n[fluid]\nfile = "fluid.toml"\ndensity = "1 g/cc"'
    )
    expected = {"carreau_number": 0.008, "power_index": 0.3, "reynolds": 1e-3 / 900}
    found = load_case(case).parameters
    assert {name: found[name] for name in expected} == pytest.approx(expected, rel=0.05)
    case.write_text(DIE + 'melt_temperature = "200 °C"\ndensity = "1 g/cc"\nconsistency = "1 Pa*s"')
    for fluid in (fit_fluid(ROOT / "demos/flow_curves.csv"), tmp_path / "fluid.toml"):
        assert load_case(case, fluid=fluid).parameters == found

    status, _, errors = call(capsys, "fit", ROOT / "demos/flow_curves.csv", "--output", tmp_path)
    assert (status, "already holds results" in errors) == (2, True)


@pytest.mark.slow
@on_one_and_two_ranks
def test_a_run_warns_beyond_the_measured_range(shared_path):
    from firedrake import COMM_WORLD

    if COMM_WORLD.rank == 0:
        write(shared_path / "oil.csv", FLOW, X[:21], 2 + 0 * X[:21])
        (shared_path / "case.toml").write_text(DIE + '[fluid]\nfile = "fit/fluid.toml"')
    COMM_WORLD.barrier()
    fit_fluid(shared_path / "oil.csv").save(shared_path / "fit")
    case = load_case(shared_path / "case.toml")
    slow, fast = (point.solution for point in case.sweep(mean_speed=["0.5 mm/s", "1 mm/s"]))
    assert slow.warnings == []
    assert "4 1/s, is outside the measured range of the fluid, 0.01 to 3.16" in fast.warnings[0]
    assert fast.physical["wall_shear_stress"].to("Pa") == pytest.approx(8, rel=0.01)


@pytest.mark.slow
def test_text_from_a_file_stays_text(tmp_path, capsys):
    title = '=HYPERLINK("a") $\\frac{ \x1b[2J " ]] 漢'
    path = write(tmp_path / '@$\\x$\nmodel = "a".csv', f"{title}\n{FLOW}", X, 2 + 0 * X)
    other = write(tmp_path / "b.csv", FLOW, X, 2 + 0 * X)
    status, _, errors = call(capsys, "fit", path, other, "--output", tmp_path)
    assert (status, "\x1b" in errors) == (0, False)
    assert tomllib.loads((tmp_path / "fluid.toml").read_text()).keys() == {
        "format_version",
        "fluid",
        "uncertainty",
    }
    _, first, *_ = csv.reader((tmp_path / "fit.csv").read_text().splitlines())
    assert [cell[:2] for cell in first[:2]] == ["'@", "'="]


@pytest.mark.slow
def test_it_needs_no_firedrake_and_speaks_once(tmp_path):
    check = "assert not {'firedrake', 'ufl', 'pint'} & set(sys.modules)"
    code = f"import sys; from firedrake_swell import fit_fluid; fit_fluid(sys.argv[1]); {check}"
    subprocess.run([sys.executable, "-c", code, ROOT / "demos/flow_curves.csv"], check=True)
    status, out, _ = run("fit", ROOT / "demos/flow_curves.csv", "--json", ranks=2, cwd=tmp_path)
    assert (status, out.count("\n"), [path.name for path in tmp_path.iterdir()]) == (0, 1, ["fit"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"fluid": "giesekus"}, "needs a frequency sweep"),
        ({"fluid": "careau"}, "Did you mean carreau"),
        ({"test": 2}, "--test must be a whole number from 1 to 1"),
        ({"modes": 3}, "--modes is for a viscoelastic fluid"),
        ({"shift": "wlf"}, "several temperatures"),
        ({"within": "5000:"}, "leaves 0 points"),
        ({"within": "fast"}, "FROM:TO"),
        ({"within": (1, 2), "fluid": "carreau-yasuda"}, "too few"),
        ({"temperatures": "160"}, "°C, °F or K"),
        ({"units": "viscosity=Pa"}, "no unit of viscosity"),
        ({"columns": "rate,viscosty"}, "Did you mean viscosity"),
    ],
)
def test_a_bad_request_gets_its_cause(tmp_path, options, message):
    with pytest.raises(InputError, match=message):
        fit_fluid(write(tmp_path / "a.csv", FLOW, X, 2 + 0 * X), **options)
