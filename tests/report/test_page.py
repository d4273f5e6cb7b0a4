"""The HTML report in a real browser, judged by what is on the screen."""

import io
import os
import shutil

import numpy as np
import pytest
from PIL import Image

from redcli.report.previews import budget_for, make_preview
from redcli.report.record import Entry
from redcli.report.saving import save_report
from redcli.report.text import printable
from tests.report.browser import Browser
from tests.report.helpers import AWKWARD_NAMES, curve, noise, report_of, scored
from tests.support import save, scene

RED, GREEN = (255, 0, 0), (0, 255, 0)


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    program = shutil.which("chromium") if os.name == "posix" else None
    if not program:
        assert not os.environ.get("RED_REQUIRE_BROWSER"), "chromium is not on PATH"
        pytest.skip("chromium is not on PATH")
    running = Browser(program, tmp_path_factory.mktemp("profile"))
    yield running
    running.close()


@pytest.fixture
def visit(browser, tmp_path):
    def open_page(*entries):
        save_report(report_of(*entries), tmp_path / "report.html")
        browser.open(tmp_path / "report.html")

    yield open_page
    assert not browser.seen("Runtime.exceptionThrown")
    assert not browser.seen("Log.entryAdded")
    urls = {event["request"]["url"] for event in browser.seen("Network.requestWillBeSent")}
    assert {url for url in urls if not url.startswith("data:")} == {
        (tmp_path / "report.html").as_uri()
    }


def on_screen(browser, selector=".window"):
    box = browser.box(selector)
    screen = np.asarray(Image.open(io.BytesIO(browser.screenshot())).convert("RGB"))
    return screen[
        round(box["top"]) : round(box["bottom"]), round(box["left"]) : round(box["right"])
    ]


def share_before(browser):
    row = on_screen(browser)[100]
    before, after = ((row == colour).all(-1).sum() for colour in (RED, GREEN))
    return pytest.approx(before / (before + after), abs=0.02)


def test_the_slider_follows_the_mouse_and_the_keyboard_at_any_zoom(browser, visit):
    before, after = (np.full((300, 500, 3), colour, np.uint8) for colour in (RED, GREEN))
    visit(Entry(scored(), curve(30), np.eye(5), make_preview(before, after, 255, budget_for(1))))
    assert share_before(browser) == 0.5
    assert browser.box(".chart polyline")["width"] > 100
    assert browser.box(".psf img")["width"] > 100
    browser.drag(browser.point(".divider"), browser.point(".window", 0.2))
    assert share_before(browser) == 0.2
    browser.evaluate("document.querySelector('input').focus()")
    browser.press("PageUp", 33)
    assert share_before(browser) == 0.3

    browser.click("[data-zoom='4']")
    left = browser.box(".pair")["left"]
    browser.drag(browser.point(".window", 0.8), browser.point(".window", 0.6))
    assert browser.box(".pair")["width"] == 2000
    assert browser.box(".pair")["left"] < left - 100
    assert share_before(browser) == 0.3


def test_zoom_shows_the_real_pixels(browser, visit):
    picture = noise(100, 120, 3)
    visit(Entry(scored(), preview=make_preview(picture, picture, 255, budget_for(1))))
    for zoom in (1, 2):
        browser.click(f"[data-zoom='{zoom}']")
        wanted = picture.repeat(zoom, 0).repeat(zoom, 1)
        np.testing.assert_array_equal(on_screen(browser)[40:90, :40], wanted[40:90, :40])


def test_zoom_on_a_shrunk_picture_turns_to_a_crop(browser, visit):
    preview = make_preview(noise(900, 1200), noise(900, 1200), 255, budget_for(100))
    visit(Entry(scored(), preview=preview))
    browser.click("[data-zoom='1']")
    assert browser.box(".pair:not([hidden])")["width"] == preview.views[1].region.cols
    assert "real pixels" in browser.evaluate("document.querySelector('.caption').textContent")


def test_names_stay_text(browser, visit):
    visit(*(scored(name, warnings=[name], psf=name) for name in AWKWARD_NAMES))
    names = browser.evaluate("[...document.querySelectorAll('td a')].map((a) => a.textContent)")
    assert names == [printable(name) for name in AWKWARD_NAMES]
    assert browser.evaluate("document.images.length") == 0


def test_a_score_shows_its_failures_first_with_the_changes_marked(browser, red, tmp_path):
    changed = scene(colour=True)
    changed[10:16, 20:40] = GREEN
    for name, rendered in (("a", scene(colour=True)), ("b", changed)):
        save(f"golden/{name}.png", scene(colour=True))
        save(f"rendered/{name}.png", rendered)
    red("score golden rendered --max-changed 0 --report page.html", code=1)
    browser.open(tmp_path / "page.html")
    assert browser.evaluate("document.querySelector('section h2').textContent") == "rendered/b.png"
    browser.evaluate("document.querySelector('.marked').scrollIntoView()")
    browser.settle()
    shown = on_screen(browser, ".marked img")
    marks = np.argwhere((shown == RED).all(-1)) * 64 / len(shown)
    np.testing.assert_allclose([marks.min(0), marks.max(0)], [(10, 20), (16, 40)], atol=0.3)
