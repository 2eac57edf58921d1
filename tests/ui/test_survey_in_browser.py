"""A survey, and the faults of focus and timing that only a browser shows."""

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browsing import Server, button, download, drag, enter, go_to, loaded, plot_point, settle
from tests.synthetic import flare_movie, rows_of, sun, with_flare
from tests.ui.test_browser import TIMELINE, at, saved


def in_view(page, *parts):
    for part in parts:
        expect(page.locator(part).first).to_be_in_viewport(ratio=0.99)


def on(page, name, number):
    for attribute, value in (("recording", name), ("current", number), ("shown", "true")):
        expect(page.locator(".workbench")).to_have_attribute(f"data-{attribute}", str(value))
    saved(page)


def test_a_survey_from_folder_to_table(browser, home, tmp_path):
    (folder := tmp_path / "clips").mkdir()
    both = with_flare(with_flare(sun(), 25, (60, 30), height=90), 25, (30, 66), height=70)
    np.save(folder / "a.npy", with_flare(both, 5, (66, 66), height=9))
    np.save(folder / "b.npy", with_flare(sun(seed=1), 20, (50, 50), height=240, ceiling=999))
    (folder / "broken.mp4").write_bytes(b"no video")
    with Server(home, folder) as server:
        page = server.open(browser, width=1280, height=800)
        expect(page.get_by_text("3 recordings, 3 events")).to_be_visible()
        expect(page.get_by_text("Cannot be read.")).to_be_visible()
        expect(page.get_by_test_id("stImage")).to_have_count(2)
        for n, day in enumerate(("2012-12-17", "2013-08-03")):
            button(page, "Set up").nth(n).click()
            expect(page.get_by_label("Cadence (s)", exact=True)).to_have_value("")
            enter(page, "Start time (UTC)", f"{day} 04:00")
            enter(page, "Cadence (s)", 60)
            go_to(page, "Survey")
        expect(page.get_by_text("2013-08-03 04:00:00 UTC")).to_be_visible()
        button(page, "Review the queue").click()
        on(page, "b.npy", 1)
        in_view(page, "canvas.first", TIMELINE, ".workbench .list")
        page.keyboard.type("fcjd")  # across two recordings, with no wait
        expect(page.locator(".workbench .left")).to_have_text("1 of 3 left")
        saved(page)
        page.keyboard.type("xpxm")
        expect(page.locator(".workbench tbody tr")).to_have_count(2)
        saved(page)
        settle(page)
        page.mouse.click(
            *plot_point(page, TIMELINE, np.datetime64("2012-12-17T04:09", "ms").astype(float))
        )
        at(page, 9)
        page.keyboard.type("b")
        box = page.locator("canvas.first").bounding_box()
        drag(
            page,
            *(
                [box["x"] + share * box["width"], box["y"] + share * box["height"]]
                for share in (0.6, 0.78)
            ),
        )
        expect(page.locator(".workbench tbody tr")).to_have_count(3)
        saved(page)
        page.keyboard.type("tno Enter")
        server.kill()
        server.start()
        page.reload()
        expect(button(page, "Undo: note")).to_be_visible()
        page.get_by_role("tab", name="Export").click()
        rows = rows_of(download(page, "Survey (CSV)"))
    columns = ("recording", "status", "tag", "note")
    assert [[*(row[c] for c in columns), row["event_peaktime"][:10]] for row in rows] == [
        ["a.npy", "confirmed", "", "no Enter", "2012-12-17"],
        ["a.npy", "confirmed", "jet", "", "2012-12-17"],
        ["b.npy", "confirmed", "flare", "", "2013-08-03"],
    ]
    assert [int(rows[0][c]) for c in ("peak_frame", "row", "col")] == pytest.approx(
        [9, 66, 66], abs=3
    )


def test_keys_clicks_and_messages_go_where_the_user_is(browser, server, tmp_path):
    np.save(tmp_path / "a.npy", flare_movie().repeat(2, axis=1).repeat(2, axis=2))
    page = server.open(browser, data=tmp_path / "a.npy", width=1280, height=800)
    loaded(page)
    in_view(page, "canvas.first", TIMELINE, ".player .events li")
    slider = page.get_by_role("slider", name="s1: rows")
    slider.press("ArrowLeft")
    settle(page)
    loaded(page)
    page.mouse.click(*plot_point(page, TIMELINE, 10))
    page.keyboard.press("ArrowRight")
    at(page, 11)
    expect(slider).to_have_value("63")
    page.mouse.dblclick(*plot_point(page, TIMELINE, 50), delay=40)
    page.get_by_text("Sub-image", exact=True).click()
    page.keyboard.press("ArrowRight")
    at(page, 12)
    settle(page)
    cut = "r => [...r.querySelectorAll('figcaption')].some(c => c.scrollWidth > c.clientWidth)"
    assert not page.locator(".player").evaluate(cut)
    page.get_by_text("Overlay", exact=True).click()
    button(page, "NOAA").click()
    bad = {"name": "bad.csv", "mimeType": "text/plain", "buffer": b"a,b\n1,2\n"}
    page.locator("input[type=file]").first.set_input_files(bad)
    in_view(page, "[data-testid=stAlertContentError]")
    page.keyboard.press("Escape")

    go_to(page, "Data")
    page.get_by_role("combobox", name="Bin").click()
    page.get_by_role("option", name="2 × 2", exact=True).click()
    settle(page)
    enter(page, "Start time (UTC)", "2011-02-31 14:10")
    enter(page, "Cadence (s)", 12)
    in_view(page, "[data-testid=stAlertContentError]")
    expect(page.get_by_label("Start time (UTC)", exact=True)).to_have_value("2011-02-31 14:10")
    flat = ((10, 30), (70, 31))
    drag(page, *(plot_point(page, "[class*=st-key-crop-None]", *point) for point in flat))
    expect(page.get_by_text("too thin to crop to")).to_be_visible()

    go_to(page, "Review and export")
    expect(page.locator(".player")).to_have_attribute("data-sharp", "true")
    other = server.open(browser, "review", tmp_path / "a.npy")
    button(other, "Dismiss").first.click()
    expect(page.locator(".workbench .badge")).to_have_text("dismissed")
    page.get_by_text("Add by frame numbers").click()
    page.get_by_label("First frame", exact=True).fill("3")
    page.get_by_label("Last frame", exact=True).fill("9")
    page.get_by_role("button", name="Add", exact=True).dblclick()
    expect(page.locator(".workbench tbody td:nth-child(3)").first).to_have_text("3–9")
    settle(page)
    expect(page.locator(".workbench tbody tr")).to_have_count(2)

    go_to(page, "Matrix lab")
    page.get_by_label("k: rank", exact=True).fill("2")
    button(page, "Run").click()
    expect(page.get_by_text("Its rank-2 reconstruction")).to_be_visible()
