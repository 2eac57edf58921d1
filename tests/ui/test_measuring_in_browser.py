"""Two channels, a box and a mask, as an analyst would use them."""

import io
import re

import av
from PIL import Image
from playwright.sync_api import expect

from tests.browsing import button, download, drag, enter, go_to, plot_point, settle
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
    expect(button(page, "Clear the mask")).to_be_enabled()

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
    expect(page.get_by_text("Box 1 peaks at")).to_be_visible()
    settle(page)
    first = rows_of(download(page, "Light curves (CSV)"))
    page.locator(".st-key-navigation").scroll_into_view_if_needed()
    dragged(0.4, 0.6)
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
    with av.open(io.BytesIO(download(page, "Event (MP4)"))) as file:
        assert file.streams.video[0].codec_context.width == 2 * 1024
