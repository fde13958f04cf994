"""The report in headless Chromium: offline, under a mouse or a finger, on a phone and in print."""

import base64
import os
import re
import shutil
from dataclasses import replace

import pytest
from results_to_show import (
    HOSTILE,
    US_UNITS,
    in_zones,
    many_streams,
    textbook,
    with_everything,
    with_levels,
)
from selenium import webdriver
from selenium.webdriver import ActionChains, Keys

import heatweave as hw

pytestmark = pytest.mark.slow

FLAGS = """--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking
--disable-component-update --disable-sync""".split()  # noqa: SIM905
RESULTS = {
    "hostile": lambda: with_everything(HOSTILE),
    "zones": lambda: in_zones(north=with_levels(), south=many_streams(8)),
    "large": lambda: hw.solve(many_streams(200)),
    "btu": lambda: replace(hw.solve(textbook(scale=1e4)), source=US_UNITS | {"duty_unit": "Btu/h"}),
}
A4_LESS_MARGINS = 688  # pixels


@pytest.fixture(scope="module")
def browser():
    program = shutil.which("chromium") or shutil.which("chromium-browser")
    driver = shutil.which("chromedriver")
    if not (program and driver):
        give_up = pytest.fail if os.environ.get("HEATWEAVE_REQUIRE_BROWSER") else pytest.skip
        give_up("chromium and chromedriver are not on PATH")
    options = webdriver.ChromeOptions()
    options.binary_location = program
    is_root = hasattr(os, "geteuid") and os.geteuid() == 0
    for flag in FLAGS + ["--no-sandbox"] * is_root:
        options.add_argument(flag)
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as chromium:
        chromium.set_network_conditions(offline=True, latency=0, throughput=0)
        yield chromium


class Page:
    def __init__(self, browser):
        self.browser, self.run = browser, browser.execute_script

    def all(self, selector):
        return self.browser.find_elements("css selector", selector)

    def one(self, selector):
        return self.all(selector)[0]

    def texts(self, selector):
        script = """return [...document.querySelectorAll(arguments[0])]
            .filter(e => e.checkVisibility()).map(e => e.innerText)"""
        return self.run(script, selector)

    def pixel(self, x, y):
        """Where the first chart's own tick marks put a point."""
        self.run("document.querySelector('.plot').scrollIntoView({block: 'center'})")
        script = """return [...document.querySelector('.ticks').querySelectorAll(arguments[0])]
            .map(e => [+e.innerText.replace(',', ''), e.getBoundingClientRect()[arguments[1]]])"""
        place = []
        for value, selector, side in ((x, ".x", "left"), (y, ".y", "top")):
            (v0, p0), *_, (v1, p1) = self.run(script, selector, side)
            place.append(round(p0 + (value - v0) * (p1 - p0) / (v1 - v0)))
        return place

    def mouse(self, *points):
        """Points at one place, or drags between two."""
        actions = ActionChains(self.browser, duration=0)
        pointer = actions.w3c_actions.pointer_action
        first, *rest = [self.pixel(*point) for point in points]
        pointer.move_to_location(*first)
        for place in rest:
            pointer.pointer_down().move_to_location(*place).pointer_up()
        actions.perform()

    def touch(self, *points):
        """Taps one place, or drags along several."""
        first, *rest = [[dict(zip("xy", self.pixel(*point), strict=True))] for point in points]
        steps = [("touchStart", first), *(("touchMove", at) for at in rest), ("touchEnd", [])]
        for kind, fingers in steps:
            event = {"type": kind, "touchPoints": fingers}
            self.browser.execute_cdp_cmd("Input.dispatchTouchEvent", event)

    def temperatures_shown(self):
        ticks = [float(text) for text in self.texts(".chart:first-child .ticks .y")]
        return min(ticks), max(ticks)

    def spills(self):
        """By how many pixels the page is wider than the window."""
        return self.run("const e = document.documentElement; return e.scrollWidth - e.clientWidth")


@pytest.fixture
def show(browser, tmp_path):
    def load(result, width=1280, media="", scripts=True):
        result.save(tmp_path / "report.html")
        screen = {"width": width, "height": 800, "deviceScaleFactor": 1, "mobile": width < 500}
        browser.execute_cdp_cmd("Emulation.setDeviceMetricsOverride", screen)
        browser.execute_cdp_cmd("Emulation.setEmulatedMedia", {"media": media})
        browser.execute_cdp_cmd("Emulation.setScriptExecutionDisabled", {"value": not scripts})
        browser.get((tmp_path / "report.html").as_uri())
        return Page(browser)

    yield load
    assert browser.get_log("browser") == []


def test_the_page_fetches_nothing_and_runs_no_name(show):
    page = show(with_everything(HOSTILE))
    assert page.run("return performance.getEntriesByType('resource')") == []
    assert (len(page.all("script")), page.all("img")) == (1, [])
    assert sorted(page.texts(".streams td:first-child")) == sorted(HOSTILE[:4])
    page.mouse((1000, 20))
    assert page.texts(".readout") == [f"Cold streams\n20 °C at 1,000 kW\n{HOSTILE[0]}"]


def test_pointing_at_a_curve_reads_it_and_names_its_streams(show):
    page = show(hw.solve(textbook()))
    page.mouse((5400, 200))
    assert page.texts(".readout") == ["Hot streams\n200 °C at 5,400 kW\nEffluent, Product"]
    page.mouse((2200, 80))
    [reading] = page.texts(".readout")
    t, heat = re.fullmatch(r"Cold streams\n(.*) °C at (.*) kW\nFeed", reading).groups()
    assert float(t) == pytest.approx(80, abs=2)
    assert float(heat.replace(",", "")) == pytest.approx(1000 + 20 * (float(t) - 20), abs=0.5)


def test_a_tap_reads_a_curve_on_a_phone(show):
    page = show(hw.solve(textbook()), width=375)
    page.touch((600, 80))
    assert page.texts(".readout")[0].startswith("Hot streams\n80 °C at 600 kW")


def test_a_finger_moves_a_zoomed_chart(show):
    page = show(hw.solve(textbook()), width=375)
    page.one("[aria-label='Zoom in']").click()
    before = page.temperatures_shown()
    page.touch((3400, 160), (3400, 140), (3400, 120))
    assert page.temperatures_shown() == (before[0] + 40, before[1] + 40)


def test_the_arrow_keys_walk_along_the_curves(show):
    page = show(hw.solve(textbook()))
    page.one(".plot").send_keys(Keys.RIGHT, Keys.RIGHT)
    assert "80 °C at 600 kW" in page.texts(".readout")[0]


def test_a_dragged_box_zooms_in_and_the_axes_still_tell_the_truth(show):
    page = show(hw.solve(textbook()))
    page.mouse((2500, 175), (4500, 115))
    assert page.temperatures_shown() == (120, 170)
    page.mouse((3400, 140))
    assert "140 °C at 3,400 kW" in page.texts(".readout")[0]
    page.one("[aria-label='Show all']").click()
    assert page.temperatures_shown() == (0, 250)


def test_the_button_zooms_in_on_the_pinch(show):
    page = show(hw.solve(textbook()))
    for _ in range(3):
        page.one("[aria-label='Zoom in']").click()
    low, high = page.temperatures_shown()
    assert 110 < low < 140 < 150 < high < 170


def test_the_legend_hides_a_curve(show):
    page = show(hw.solve(textbook()))
    page.one(".legend [data-label='Hot streams']").click()
    assert not page.one("path[data-label='Hot streams']").is_displayed()
    page.mouse((5400, 200))
    assert page.texts(".readout")[0].startswith("Cold streams")


def test_streams_can_be_sorted_and_found(show):
    result = hw.solve(many_streams(200))
    page = show(result)
    [heading] = [th for th in page.all(".streams th") if th.text.startswith("Duty")]
    heading.click()
    names = [stream["name"] for stream in sorted(result.streams, key=lambda s: -s["duty"])]
    assert page.texts(".streams td:first-child")[:5] == names[:5]
    page.one("#streams input").send_keys("e-123")
    assert page.texts(".streams td:first-child") == ["Exchanger E-123"]


@pytest.mark.parametrize("name", RESULTS)
def test_on_a_phone_nothing_spills_and_the_labels_can_be_read(show, name):
    page = show(RESULTS[name](), width=360)
    assert page.spills() == 0
    script = """return [...document.querySelectorAll('.chart')].flatMap(chart => {
        const labels = [...chart.querySelectorAll('.note, .ticks span')];
        const boxes = labels.map(label => label.getBoundingClientRect());
        const plot = chart.querySelector('.plot').getBoundingClientRect();
        const meet = (a, b) => a !== b && a.left < b.right && b.left < a.right
            && a.top < b.bottom - 2 && b.top < a.bottom - 2;
        return labels.filter((label, i) => boxes.some(box => meet(box, boxes[i]))
            || parseFloat(getComputedStyle(label).fontSize) < 11
            || label.matches('.note') && (boxes[i].left < plot.left || boxes[i].right > plot.right)
        ).map(label => label.innerText)})"""
    assert page.run(script) == []
    cramped = """return [...document.querySelectorAll('.streams td')]
        .filter(cell => cell.scrollWidth > cell.clientWidth + 1)"""
    assert page.run(cramped) == []


def test_without_scripts_the_curves_are_still_drawn_and_labelled(show):
    page = show(hw.solve(textbook()), scripts=False)
    assert page.all(".zoom") == []
    assert page.one("path[data-label='Hot streams']").size["width"] > 300
    assert page.temperatures_shown() == (0, 250)
    assert "Pinch 150 / 140 °C" in page.texts(".note")


@pytest.mark.parametrize("name", RESULTS)
def test_in_print_everything_fits_the_paper_and_no_control_shows(show, name):
    page = show(RESULTS[name](), width=A4_LESS_MARGINS, media="print")
    page.run("dispatchEvent(new Event('beforeprint'))")
    assert page.spills() == 0
    assert page.texts("button, input, .hint") == []
    assert len(page.texts("#problem-table td")) > 50


def test_printing_undoes_a_zoom_and_a_search(show):
    page = show(hw.solve(many_streams(30)))
    whole = page.temperatures_shown()
    page.one("[aria-label='Zoom in']").click()
    page.one("#streams input").send_keys("E-123")
    assert base64.b64decode(page.browser.print_page()).startswith(b"%PDF")
    assert (page.temperatures_shown(), len(page.texts(".streams tbody tr"))) == (whole, 30)
