"""report.html, in a real browser."""

import shutil

import ezdxf
import pytest
from playwright.sync_api import sync_playwright
from support import ROOT, call

from firedrake_swell import load_case, save_results
from firedrake_swell.results.page.markup import element

HOSTILE = "<img src=x onerror=alert(1)></script><b>&amp;"


@pytest.fixture(scope="module")
def browser():
    if not (chromium := shutil.which("chromium")):
        pytest.skip("there is no Chromium: run scripts/install-browser")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium)


@pytest.fixture
def opened(browser):
    """Opens a page, which may load nothing else, raise no error and show no dialog."""
    page, faults, paths = browser.new_page(), [], []
    page.on("request", lambda own: own.url.startswith("data:") or paths.append(own.url))
    for event in ("console", "pageerror", "dialog"):
        page.on(event, lambda fault: faults.append(fault))

    def open_(path):
        page.goto(path.as_uri())
        return page

    yield open_
    page.close()
    assert faults == [] and len(paths) == 1


def drawn(page):
    page.evaluate("new Promise(requestAnimationFrame)")
    return page.evaluate("document.getElementById('view').toDataURL()")


def test_text_is_escaped_and_elements_are_not():
    made = element("p", "<i>", element("b", "&"), class_='"')
    assert made == '<p class="&quot;">&lt;i&gt;<b>&amp;</b></p>'


@pytest.mark.slow
def test_a_layers_name_stays_text_and_the_body_turns(tmp_path, capsys, opened):
    drawing = ezdxf.new(units=4)
    corners = [(0, 0), (4, 0), (4, 2), (0, 2)]
    drawing.modelspace().add_lwpolyline(corners, close=True, dxfattribs={"layer": "PLACE"})
    drawing.saveas(path := tmp_path / "<u>bar.dxf")
    path.write_text(path.read_text().replace("\nPLACE\n", f"\n{HOSTILE}\n"))
    words = "--section", path, "--layer", HOSTILE, "--tolerance", 0.05, "--die-length", 2
    status, (record,), _ = call(capsys, "run", *words, "--output", tmp_path / "out", "--json")

    page = opened(tmp_path / "out/report.html")
    assert status == 0 and HOSTILE in page.inner_text("#inputs") and "<u>bar.dxf" in page.title()
    assert page.locator("b, u, img:not([src^='data:'])").count() == 0
    assert f"{record['swell_ratio']:.2f} ±" in page.inner_text("#results")
    assert "4 x 2 mm" in page.inner_text("#the-die")
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 300)")

    first = drawn(page)
    page.locator("#view").hover()
    page.mouse.down()
    page.locator("#view").hover(position={"x": 300, "y": 200})
    page.mouse.up()
    turned = drawn(page)
    page.click("#reset")
    assert turned != first == drawn(page)
    page.uncheck("#show-jet")
    assert drawn(page) != first


@pytest.mark.slow
def test_a_design_with_units_shows_its_inputs_and_its_warnings(tmp_path, opened):
    found = load_case(ROOT / "demos/cases/silicone_oil.toml").design()
    found.warnings.append(HOSTILE)
    save_results(found, tmp_path)
    page = opened(tmp_path / "report.html")
    assert "gives the target" in page.inner_text(".verdict")
    assert HOSTILE in page.inner_text("#warnings")
    assert found.settings.understood["flow_rate"]["text"] in page.inner_text("#inputs")


@pytest.mark.slow
def test_a_users_own_report_is_left_alone(tmp_path, creeping):
    (tmp_path / "report.html").write_text("mine")
    for overwrite in (False, True):
        save_results(creeping, tmp_path, overwrite)
    assert (tmp_path / "report.html").read_text() == "mine"
    assert sorted(path.name for path in tmp_path.glob("report*")) == [
        "report-2.html",
        "report.html",
    ]
