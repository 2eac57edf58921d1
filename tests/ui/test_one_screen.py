"""Sliders, curve, flags and picture move together."""

import threading

import numpy as np
import pytest
from playwright.sync_api import expect

import ssvd
from ssvd.readers.arrays import from_array
from ssvd.readers.frames import Frames
from ssvd.results.strengths import strength_at
from ssvd.scoring import scanning
from ssvd.scoring.options import Preparation
from ssvd.scoring.panels import panels_of
from ssvd.scoring.prepare import Prepared
from ssvd.ui.sources import Data
from ssvd.ui.tabs import resumed
from tests.browsing import button, download, go_to, loaded, plot_point, settle
from tests.synthetic import sun, with_flare

FLARE = with_flare(sun(), 25, (60, 30), width=6)
ON_A_PAGE = np.pad(FLARE, ((0, 0), (20, 30), (40, 10)), constant_values=255)


def test_after_a_slider_moves_the_flags_come_first_and_no_file_is_read(tmp_path, monkeypatch):
    np.save(tmp_path / "a.npy", FLARE)
    session, go_on, score = resumed("", lambda: True), threading.Event(), scanning.score
    monkeypatch.setenv("SSVD_DATA_ROOT", str(tmp_path))
    session.open(Data("a.npy"))
    (before,) = session.finished().intervals
    monkeypatch.setattr(Frames, "stored", None)
    monkeypatch.setattr(scanning, "score", lambda *task: go_on.wait() and score(*task))
    session.set(s1=5, s2=5, k=1)
    job = session.scanning()
    try:
        job.wait(np.inf, until=session.has_flags)
        (early,) = session.flags().intervals
        assert (session.result(), session.scan().done.any()) == (None, False)
    finally:
        go_on.set()
    job.wait(np.inf)
    (late,) = session.flags().intervals
    assert job.error is None
    assert early.strength == late.strength != before.strength
    assert np.isnan(early.level) != np.isnan(late.level)


@pytest.mark.parametrize("sizes", [(5, 5, 1), (50, 50, 5)])
def test_the_map_of_strengths_has_those_of_a_scan_at_its_sizes(sizes):
    result = ssvd.analyse(FLARE, no_cache=True)
    other = ssvd.analyse(FLARE, no_cache=True, **dict(zip(("s1", "s2", "k"), sizes, strict=True)))
    assert strength_at(result.scan, result.intervals[0], sizes) == other.intervals[0].strength


@pytest.mark.parametrize(
    ("frames", "boxes"),
    [
        (FLARE, []),
        (ON_A_PAGE, [(20, 115, 40, 135)]),
        (
            np.dstack([FLARE[:, 20:76, 20:76], 2 * FLARE[:, 20:76, 20:76]]),
            [(0, 55, 0, 55), (0, 55, 56, 111)],
        ),
    ],
    ids=["plain", "page", "panels"],
)
def test_plots_and_panels_are_found(frames, boxes):
    found = panels_of(Prepared(from_array(frames), Preparation()))
    assert found == [pytest.approx(box, abs=4) for box in boxes]


def test_one_click_crops_and_a_cell_of_the_map_moves_curve_flags_and_picture(
    browser, server, tmp_path
):
    np.save(tmp_path / "page.npy", ON_A_PAGE)
    page = server.open(browser, data=tmp_path / "page.npy", width=1280, height=800)
    loaded(page)
    button(page, "Crop to the plot").click()
    expect(page.get_by_text("cropped to 92 × 92")).to_be_attached()
    loaded(page)
    assert download(page, "Objective and nuclear norm").startswith(b"%PDF")
    assert download(page, "Frames and sub-images").startswith(b"%PDF")

    go_to(page, "Tune")
    expect(page.get_by_text("The highest change in its box")).to_be_visible()
    settle(page)
    player, facts = page.locator(".player"), page.locator(".player .facts")
    expect(player).not_to_have_attribute("data-lit", "")
    said = facts.inner_text()
    assert int(player.get_attribute("data-lit")) > 25
    page.mouse.click(*plot_point(page, "[class*=st-key-strengths]", 0, 0))
    expect(page.get_by_role("slider", name="s1: rows")).to_have_value("5")
    expect(player).to_have_attribute("data-lit", "25")
    expect(facts).not_to_have_text(said)
