"""Where keys, boxes and typed values go, and what covers what, in a window of 1280 × 800."""

import io

import av
import numpy as np
import pytest
from playwright.sync_api import expect

from tests.awkward import DAILY, QUIET, fits_folder
from tests.browsing import button, choose, download, drag, enter, go_to, loaded, settle
from tests.synthetic import sun, with_flare
from tests.ui.test_browser import saved
from tests.ui.test_survey_in_browser import in_view, on

WINDOW = {"width": 1280, "height": 800}
ROWS = ".workbench tbody tr"
ON_TOP = """element => {
    const box = element.getBoundingClientRect(), root = element.getRootNode();
    const top = root.elementFromPoint(box.left + box.width / 2, box.top + box.height / 2);
    return element.contains(top);
}"""


def box(page, first, last):
    area = page.locator("canvas.first").bounding_box()
    drag(
        page,
        *([area["x"] + s * area["width"], area["y"] + s * area["height"]] for s in (first, last)),
    )


def open_path(page, path):
    button(page, "Open data").click()
    enter(page, "Or give a path", path)
    page.keyboard.press("Escape")


def test_a_survey_keeps_decisions_in_the_clip_on_show(browser, server, tmp_path):
    (folder := tmp_path / "clips").mkdir()
    strong = "a long name for a recording with the strong flare.npy"
    np.save(folder / strong, with_flare(sun(seed=11), 20, (50, 50), height=240, ceiling=999))
    np.save(folder / "b.npy", with_flare(sun(seed=12), 25, (60, 30), height=90))
    np.save(folder / "quiet.npy", sun(seed=13))
    page = server.open(browser, data=folder / "b.npy", **WINDOW)
    open_path(page, folder)
    expect(page.get_by_text("3 recordings, 2 events")).to_be_visible()
    button(page, "Review the queue").click()
    on(page, strong, 1)
    assert page.locator(".workbench .list").evaluate("e => e.scrollWidth <= e.clientWidth")
    in_view(page, f"{ROWS} td:last-child span")

    page.keyboard.type("b")
    box(page, 0.1, 0.25)
    expect(page.locator(ROWS)).to_have_count(3)
    saved(page)
    expect(page.locator(ROWS).last).to_have_attribute("aria-current", "false")
    expect(page.locator(ROWS).last).to_contain_text("proposed")

    choose(page, "Recording", "quiet.npy")
    expect(page.get_by_text("The detector proposes nothing here")).to_be_visible()
    expect(page.locator(".player")).to_have_attribute("data-loading", "false")
    page.locator(".workbench .keys").click()
    page.keyboard.type("db")
    box(page, 0.4, 0.6)
    on(page, "quiet.npy", 1)
    expect(page.locator(ROWS)).to_have_count(4)
    expect(page.locator(f"{ROWS} [data-status=dismissed]")).to_have_count(0)


def test_space_pauses_after_a_click_and_an_undo_can_be_redone(browser, server, tmp_path):
    np.save(tmp_path / "a.npy", with_flare(sun(seed=14), 25, (60, 30)))
    page = server.open(browser, "review", tmp_path / "a.npy", **WINDOW)
    confirm, dismiss = button(page, "Confirm"), button(page, "Dismiss")
    expect(confirm).to_be_enabled()
    colour = "e => getComputedStyle(e).backgroundColor"
    assert confirm.evaluate(colour) != dismiss.evaluate(colour)
    button(page, "J jet").click()
    expect(button(page, "J jet")).to_have_attribute("aria-pressed", "true")
    confirm.click()
    button(page, "Undo: confirm").click()
    expect(button(page, "Undo: tag")).to_be_visible()
    play = page.locator(".player .play")
    was = play.get_attribute("aria-label")
    page.keyboard.press("Space")
    expect(play).not_to_have_attribute("aria-label", was)
    settle(page)
    expect(button(page, "Undo: tag")).to_be_visible()
    page.evaluate("document.addEventListener('keydown', () => { window.reachedStreamlit = true })")
    page.keyboard.press("r")
    expect(button(page, "Undo: confirm")).to_be_enabled()
    expect(page.locator(".workbench .badge")).to_have_text("confirmed")
    assert not page.evaluate("window.reachedStreamlit")

    copied = server.open(browser, page.url.removeprefix(server.url))
    expect(button(copied, "Undo")).to_be_disabled()
    page.reload()
    expect(button(page, "Undo: confirm")).to_be_enabled()


def test_quick_boxes_and_a_typed_frame_rate_are_all_taken(browser, server, tmp_path):
    np.save(tmp_path / "a.npy", with_flare(sun(seed=15), 25, (60, 30)))
    page = server.open(browser, "measure", tmp_path / "a.npy", **WINDOW)
    expect(page.get_by_text("Event 1 peaks at")).to_be_visible()
    expect(page.locator(".player")).to_have_attribute("data-loading", "false")
    for first in (0.1, 0.4, 0.7):
        box(page, first, first + 0.15)
    expect(page.get_by_role("cell", name="Box 3")).to_be_visible()
    settle(page)
    page.get_by_label("Frames a second", exact=True).fill("5")
    with av.open(io.BytesIO(download(page, "Movie (MP4)"))) as file:
        assert file.streams.video[0].average_rate == pytest.approx(5)


def test_messages_stay_in_view_and_cover_nothing(browser, server, tmp_path):
    np.save(tmp_path / "a.npy", with_flare(sun(200, 110, seed=16), 25, (60, 30)))
    page = server.open(browser, "data", tmp_path / "a.npy", **WINDOW)
    enter(page, "Start time (UTC)", "2012-02-16 14:10")
    enter(page, "Cadence (s)", 12)
    go_to(page, "Explore")
    loaded(page)
    button(page, "NOAA").click()
    listed = {"name": "events.txt", "mimeType": "text/plain", "buffer": DAILY.encode()}
    page.locator("input[type=file]").first.set_input_files(listed)
    expect(page.get_by_test_id("stAlertContentWarning")).to_contain_text("from another day")
    in_view(page, "[data-testid=stAlertContentWarning]")
    page.keyboard.press("Escape")
    expect(page.get_by_test_id("stPopoverBody")).to_be_hidden()
    loaded(page)

    page.get_by_text("More flagging options").click()
    settle(page)
    choose(page, "Method", "Fixed threshold")
    choose(page, "Algorithm", "Branch-and-cut")
    expect(button(page, "Start the scan")).to_be_visible()
    expect(button(page, "Set it anew")).to_be_visible()
    expect(page.get_by_label("Merge gap", exact=True)).to_be_visible()
    assert page.locator(".player .number").evaluate(ON_TOP)
    assert button(page, "Start the scan").evaluate(ON_TOP)

    for wave in (171, 193):
        fits_folder(
            tmp_path / "two", QUIET, lambda i, w=wave: {"WAVELNTH": w}, f"{wave}_{{}}.fits".format
        )
    open_path(page, tmp_path / "two")
    page.get_by_role("combobox", name="Frames to use").click()
    expect(page.get_by_role("option")).to_have_count(2)
    page.wait_for_function(ON_TOP, arg=page.get_by_role("option").first.element_handle())
