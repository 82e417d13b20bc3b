"""How results show themselves: their digits, and their tables and pictures in a notebook."""

import base64
import io
import re

import pytest
from hypothesis import given
from support import ROOT, floats

from firedrake_swell import ExtrudateSwell, Section, fit_fluid, load_case
from firedrake_swell.cli.console import print_result
from firedrake_swell.results.digits import within
from firedrake_swell.results.report import wall_in_words


@pytest.mark.parametrize(
    ("value", "error", "printed"),
    [
        (2.013, 0.33, "2.0 ± 0.4"),
        (1.186686, 7.2e-5, "1.18669 ± 0.00008"),
        (12345.6, 31, "12350 ± 40"),
        (-0.003, 0.04, "0.00 ± 0.04"),
        (1.23e-9, 4e-11, "(123 ± 4)e-11"),
        (1.5, None, "1.5"),
    ],
)
def test_a_value_is_printed_to_the_digit_of_its_error(value, error, printed):
    assert within(value, error) == printed


@given(floats(-1e4, 1e4), floats(1e-7, 1e4))
def test_the_printed_error_is_rounded_up_and_covers_the_rounding(value, error):
    shown, margin = map(float, within(value, error).split(" ± "))
    assert error <= margin * (1 + 1e-8) < 2.001 * error
    assert abs(shown - value) <= margin / 2 * (1 + 1e-4)


def test_a_terminal_without_the_symbols_still_gets_the_result(monkeypatch):
    monkeypatch.setattr("sys.stdout", io.TextIOWrapper(printed := io.BytesIO(), "ascii"))
    print_result("κ = 2.0 ± 0.4")
    assert printed.getvalue() == b"\\u03ba = 2.0 +/- 0.4\n"


def shown(result):
    """The text of its HTML, and whether that has a picture."""
    html = result._repr_html_()
    pictures = [base64.b64decode(data) for data in re.findall(r'base64,([^"]+)', html)]
    return " ".join(re.sub("<[^>]*>", " ", html).split()), any(b"PNG" in p[:4] for p in pictures)


def test_a_case_shows_its_figures_in_its_units_with_its_warnings():
    text, pictured = shown(load_case(ROOT / "demos/cases/silicone_oil.toml").solve())
    assert pictured and "wall shear rate 254.65 1/s" in text
    assert re.search(r"swell ratio 1\.\d+ ± 0\.0.*Warning: The jet is still changing", text)


def test_a_sweep_shows_each_point():
    text, pictured = shown(ExtrudateSwell().sweep(geometry=["planar", "round"]))
    assert pictured and re.search(r"planar 1\.186\d+ ± .* round 1\.126\d+ ± ", text)


def test_a_fit_shows_its_law():
    text, pictured = shown(fit_fluid(ROOT / "demos/flow_curves.csv"))
    assert pictured and text.startswith("Cross fluid at 190 °C") and "activation_energy" in text


def test_a_name_from_a_file_stays_text():
    html = Section([(0, 0), (4, 0), (0, 3)], unit="mm", name="<script>")._repr_html_()
    assert "<script>" not in html and "6 mm^2" in html and "<svg" in html


@pytest.mark.parametrize(
    ("at", "thickness", "expected"),
    [((-3.47e-5, 1.183), 0.64, "(0, 1.18)"), ((12345.678, -2000.04), 1.5, "(12345.7, -2000)")],
)
def test_a_wall_is_placed_to_a_tenth_of_its_thickness(at, thickness, expected):
    words = wall_in_words({"at": at, "thickness": thickness}, "mm")
    assert words == f"{thickness} mm thick near {expected}"
