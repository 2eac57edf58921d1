"""The Measure page, as an analyst would use it."""

import io
import re
import shutil

import av
import numpy as np
import pytest
from PIL import Image
from playwright.sync_api import expect

from tests.browsing import button, download, drag, enter, go_to, plot_point, settle
from tests.measuring.scenes import ENDS, expanding
from tests.synthetic import rows_of


def test_the_m77_in_two_channels(browser, server, data):
    movie = data / "solar" / "fulldisk_m7.7_2012-07-19.mp4"
    page = server.open(browser, "data", movie, width=1280, height=800)
    enter(page, "Start time (UTC)", "2012-07-19 00:00")
    enter(page, "Cadence (s)", 900)
    page.get_by_label("The channel's path", exact=True).fill(str(movie).replace(".mp4", "_171.mp4"))
    page.get_by_label("Its cadence (s)", exact=True).fill("900.38")
    start = page.get_by_label("Its start time (UTC)", exact=True)
    start.fill("2013-07-19 00:00:36")
    button(page, "Add the channel").click()
    expect(page.get_by_text("it shares no time with")).to_be_in_viewport()
    start.fill("2012-07-19 00:00:36")
    button(page, "Add the channel").click()
    enter(page, "Name of channel 1", 193)
    page.get_by_text("Mask", exact=True).click()
    settle(page)
    chart = '[class*="st-key-crop"]'
    drag(page, plot_point(page, chart, 10, 960), plot_point(page, chart, 500, 1015))
    expect(page.get_by_label("Mask 1", exact=True)).to_have_value(re.compile(r"9[56]\d:10"))

    go_to(page, "Measure")
    expect(page.get_by_text(re.compile(r"193 Å.*2 h \d+ min.* later in 171 Å"))).to_be_visible()
    player, beside = page.locator(".player"), page.locator("canvas.beside")
    expect(player).to_have_attribute("data-loading", "false")
    before = beside.evaluate("canvas => canvas.toDataURL()")
    button(page, "Play").click()
    page.wait_for_function(
        "([canvas, before]) => canvas.toDataURL() != before", arg=[beside.element_handle(), before]
    )
    button(page, "Pause").click()

    def dragged(*shares):
        box = beside.bounding_box()
        drag(page, *([box["x"] + s * box["width"], box["y"] + s * box["height"]] for s in shares))

    dragged(0.25, 0.5)
    expect(page.get_by_text(re.compile("Box 1 (peaks at|has no peak)"))).to_be_visible()
    settle(page)
    first = rows_of(download(page, "Light curves (CSV)"))
    page.locator(".st-key-navigation").scroll_into_view_if_needed()
    dragged(0.4, 0.6)
    settle(page)
    button(page, "Boxes").click()
    edges = page.get_by_label("Rows, columns", exact=True)
    expect(edges).to_have_count(1)
    expect(edges).to_have_value(re.compile(r"4[56]\d:7[012]\d, 4[56]\d:7[012]\d"))
    page.reload()
    moved = rows_of(download(page, "Light curves (CSV)"))
    assert {row["channel"] for row in moved} == {"193", "171"}
    for a, b in zip(first, moved, strict=True):
        assert (a["mean"] != b["mean"]) == (a["name"] == "Box 1")
    assert Image.open(io.BytesIO(download(page, "Figure (PNG)"))).width == 2130
    with av.open(io.BytesIO(download(page, "Movie (MP4)"))) as file:
        assert file.streams.video[0].codec_context.width == 2 * 1024


def on_picture(page, row, col, shape):
    """Return where a pixel of a video is on the screen, once the page lies still."""
    settle(page)
    page.locator(".st-key-navigation").scroll_into_view_if_needed()
    page.locator("canvas.first").hover()
    box = page.locator("canvas.first").bounding_box()
    return box["x"] + (col + 0.5) / shape[1] * box["width"], box["y"] + (row + 0.5) / shape[
        0
    ] * box["height"]


def measuring(server, browser, path, *clock):
    page = server.open(browser, "data" if clock else "measure", path, width=1280, height=800)
    if clock:
        enter(page, "Start time (UTC)", clock[0])
        enter(page, "Cadence (s)", clock[1])
        go_to(page, "Measure")
    expect(page.locator(".st-key-preview img")).to_be_visible()
    return page


def test_two_ticks_put_the_m16_on_the_sun(browser, server, m16, tmp_path):
    page = measuring(server, browser, shutil.copy(m16, tmp_path), "2011-02-16 14:10:08", 12)
    page.get_by_role("radio", name="Scale").click()
    ticks = {(388, 117): (400, -200), (575, 311): (500, -300)}
    for n, (pixel, arcseconds) in enumerate(ticks.items(), 1):
        page.mouse.click(*on_picture(page, *pixel, (700, 400)))
        for axis, value in zip("XY", arcseconds, strict=True):
            page.get_by_label(f"{axis} of tick {n} (″)", exact=True).fill(str(value))
    button(page, "Use this scale").click()
    expect(page.locator(".facts")).to_contain_text(re.compile(r"S(1[89]|2[012])W(29|3[0-4])"))
    page.reload()
    expect(page.locator(".facts")).to_contain_text("″")


def test_a_slit_gives_a_speed_that_two_clicks_correct(browser, server, tmp_path):
    np.save(path := tmp_path / "front.npy", expanding(range(40), 3))
    page = measuring(server, browser, path)
    page.get_by_role("radio", name="Slit").click()
    drag(page, *(on_picture(page, *end, (80, 100)) for end in ENDS))
    expect(
        page.get_by_text(re.compile(r"Along Slit 1 a front moves at (2\.9|3\.0)"))
    ).to_be_visible()
    expect(page.locator(".st-key-timeline .heatmaplayer image")).to_have_count(1)
    expect(page.locator(".st-key-timeline .ssvd-cursor")).to_have_count(1)
    button(page, "Correct the front").click()
    expect(page.get_by_text("Click two points of the front in the plot")).to_be_visible()
    for frame, distance in ((10, 20), (30, 60)):
        page.mouse.click(*plot_point(page, ".st-key-timeline", frame, distance, last_axis=True))
    expect(button(page, "Fit it again")).to_be_visible()
    (row,) = rows_of(download(page, "Speeds (CSV)"))
    assert (row["source"], float(row["speed_pixels_per_frame"])) == (
        "analyst",
        pytest.approx(2, 0.05),
    )

    button(page, "Running").click()
    expect(page.locator(".player .bar")).to_be_visible()
    expect(button(page, "Running")).to_have_attribute("aria-pressed", "true")


def test_a_box_follows_an_active_region_from_the_frame_it_is_drawn_in(browser, server, data):
    page = measuring(server, browser, data / "solar" / "rotation.mp4")
    page.get_by_role("slider", name="Frame").fill("100")
    expect(page.locator(".player")).to_have_attribute("data-position", "100")
    drag(page, *(on_picture(page, *corner, (1080, 1800)) for corner in ((710, 700), (890, 900))))
    expect(page.get_by_text("Box 1: The picture seems to move")).to_be_visible()
    page.get_by_text("Follow the Sun", exact=True).click()
    expect(page.get_by_text("seems to move")).to_have_count(0)
    settle(page)
    means = [
        float(r["mean"])
        for r in rows_of(download(page, "Light curves (CSV)"))
        if r["name"] == "Box 1"
    ]
    assert min(means) > 0.65 * max(means)
