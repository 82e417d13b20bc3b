"""A fit's error bars: against the textbook's regression, by their coverage, and in fluid.toml."""

import tomllib

import numpy as np
import pytest
from scipy import stats
from test_capillary import saved
from test_fitting import DIE, FLOW, SWEEP, X, maxwell, write

from firedrake_swell import InputError, fit_fluid, load_case


def test_a_power_law_has_the_bars_of_a_straight_line(tmp_path):
    rates = np.geomspace(1, 1e3, 7)
    fit = fit_fluid(
        write(tmp_path / "a.csv", FLOW, rates, 900 * rates**-0.6, 0.005, 1), "power-law"
    )
    x, y = np.log(fit.data).T
    line, student = stats.linregress(x, y), stats.t.ppf(0.975, len(x) - 2)
    bars, n = fit.uncertainty.bars, line.slope + 1
    assert bars["consistency"].spread == pytest.approx(student * line.intercept_stderr, rel=0.02)
    assert bars["power_index"].spread * n == pytest.approx(student * line.stderr, rel=0.02)
    correlation = -x.mean() / np.sqrt(np.mean(x**2))
    assert fit.uncertainty.correlations[0][1] == pytest.approx(correlation, rel=1e-3)


@pytest.mark.slow
def test_the_bars_cover_the_truth_as_often_as_they_say(tmp_path):
    rates, covered = np.geomspace(0.1, 1e3, 12), []
    true = {"viscosity": 900, "time_constant": 0.2, "power_index": 0.3}
    for seed in range(200):
        path = write(tmp_path / "a.csv", FLOW, rates, 900 / (1 + (0.2 * rates) ** 0.7), 0.02, seed)
        bars = fit_fluid(path, "cross").uncertainty.bars
        covered.append([bars[name].low <= own <= bars[name].high for name, own in true.items()])
    assert np.mean(covered, axis=0).min() >= 0.9 and np.mean(covered, axis=0).max() <= 0.99


def test_a_law_that_misses_smoothly_gets_wider_bars_than_noise_would(tmp_path):
    wavy = 900 * X**-0.6 * np.exp(0.02 * np.sqrt(2) * np.sin(np.log(X)))
    fits = [
        fit_fluid(write(tmp_path / "a.csv", FLOW, X, *data), "power-law")
        for data in ((wavy, 0), (900 * X**-0.6, 0.02))
    ]
    smooth, noisy = (fit.uncertainty.bars["power_index"].spread for fit in fits)
    assert smooth > 3 * noisy


def test_a_number_that_nothing_fixed_has_the_range_of_real_melts(tmp_path):
    fit = fit_fluid(write(tmp_path / "a.csv", SWEEP, X, maxwell(X)))
    fit.save(tmp_path)
    stored = tomllib.loads((tmp_path / "fluid.toml").read_text())
    bars = stored["uncertainty"]["bars"]
    assert (stored["format_version"], bars) == (2, fit.record()["uncertainty"])
    assert [bars["mobility"][key] for key in ("low", "high", "fixed_by")] == [0.05, 0.5, "nothing"]
    assert bars["modulus of mode 2"]["fixed_by"] == "frequency-sweep"
    assert np.linalg.eigvalsh(stored["uncertainty"]["correlations"]).min() > 0


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("format_version = 2", "format_version = 3", "reads up to 2"),
        ("spread = ", "spread = -", "The spread of 'viscosity'"),
        ("low = ", "lo = ", "must have value, low"),
        ("[1.0],", "[1.0, 0.5],", "a row and a column for each"),
        ("[1.0],", '["a"],', "A correlation"),
    ],
)
def test_damaged_bars_are_named(tmp_path, old, new, message):
    fit_fluid(write(tmp_path / "a.csv", FLOW, X, 2 + 0 * X)).save(tmp_path)
    fluid, case = tmp_path / "fluid.toml", saved(tmp_path, [DIE], "case.toml")
    text = fluid.read_text()
    # With a die added, it is a case too.
    case_too = saved(tmp_path, [DIE, text], "both.toml")
    assert load_case(case_too).parameters == load_case(case, fluid=fluid).parameters
    fluid.write_text(text.replace(old, new))
    with pytest.raises(InputError, match=message):
        load_case(case, fluid=fluid)
