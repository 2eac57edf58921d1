"""From a preset to a measured flare, against the stand-in."""

import re

from playwright.sync_api import expect

from tests.browsing import Server, button, download, enter, go_to, loaded, settle
from tests.synthetic import rows_of


def test_a_preset_and_go_show_the_flare(browser, services, home):
    with Server(home) as server:
        page = server.open(browser, width=1280, height=800)
        page.get_by_text("Fetch a real flare").click()
        page.get_by_text("X9.3 of 2017-09-06").click()
        expect(page.get_by_text(re.compile("51 frames in each of 2 channels"))).to_be_visible()
        page.get_by_text("X2.2 of 2011-02-15").click()
        expect(page.get_by_text(re.compile("46 frames.*101 MB.*display values"))).to_be_visible()
        assert services.asked == []

        page.get_by_role("button", name="Go", exact=True).click()
        expect(page.get_by_text(re.compile(r"131 Å.* later in 171 Å"))).to_be_visible()
        for text in (r"X2\.2", r"S2\dW1\d"):
            expect(page.get_by_text(re.compile(text)).first).to_be_in_viewport()
        expect(page.locator(".js-plotly-plot", has_text="GOES").first).to_be_visible()
        expect(page.locator("canvas.beside")).to_be_in_viewport()

        go_to(page, "Data")
        page.get_by_text("Fetch the Sun from Helioviewer").click()
        enter(page, "From (UTC)", "2003-10-28 10:00")
        expect(page.get_by_text(re.compile("one fetch has at most"))).to_be_visible()
        enter(page, "To (UTC)", "2003-10-28 12:00")
        page.get_by_role("button", name="Go", exact=True).click()
        expect(page.get_by_text(re.compile("Its first is from 2010"))).to_be_in_viewport()
        go_to(page, "Explore")
        loaded(page)
        page.reload()
        loaded(page)
        assert [row["fl_goescls"] for row in rows_of(download(page, "Download CSV"))] == ["X2.2"]


def test_one_click_brings_noaa_to_any_recording_with_times(browser, services, home, cli):
    hours = ("2011-02-15 01:10", "2011-02-15 02:40")
    cli("fetch", "AIA 193", *hours, "--cadence", 180, "--frames-only", "--out", home / "sun")
    (home / "sun" / "settings.json").unlink()
    with Server(home, home / "sun") as server:
        page = server.open(browser)
        loaded(page)
        button(page, "NOAA").click()
        settle(page)
        button(page, "Fetch").click()
        expect(page.get_by_text(re.compile(r"X2\.2")).first).to_be_visible()
        expect(page.locator(".js-plotly-plot", has_text="GOES").first).to_be_visible()
