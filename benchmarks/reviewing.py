"""The Review page in Chromium, on 20,000 synthetic frames with 2 flares and with 199."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np
from playwright.sync_api import expect

import ssvd
from benchmarks.common import table
from tests.browsing import Server, chromium, settle
from tests.synthetic import many_flares

FRAMES = 20_000

# Resolves with the seconds from a key press to the drawn count of what is left, once it is saved.
AFTER_A_KEY = """(bench) => { window.decided = new Promise((resolve) => {
    const before = bench.dataset.left;
    addEventListener("keydown", () => {
        const began = performance.now();
        const look = () => requestAnimationFrame(
            bench.dataset.left === before ? look : () => resolve((performance.now() - began) / 1000)
        );
        look();
    }, { once: true, capture: true });
}) }"""


def opening(server, browser):
    """Seconds from a new tab to the list, the picture and the curves. The scores are cached."""
    began = time.perf_counter()
    page = server.open(browser, "review")
    expect(page.locator(".workbench tbody tr").first).to_be_visible()
    page.locator(".player[data-selected=true]").wait_for()
    page.locator(".js-plotly-plot .scatterlayer path").first.wait_for(state="attached")
    return time.perf_counter() - began, page


def deciding(page):
    for key in "cudu" * 3:
        settle(page)
        page.wait_for_timeout(700)
        page.locator(".workbench").evaluate(AFTER_A_KEY)
        page.keyboard.press(key)
        yield page.evaluate("window.decided")


def measure(browser, flares):
    with tempfile.TemporaryDirectory() as home:
        os.environ["SSVD_HOME"], path = home, Path(home) / "day.npy"
        np.save(path, many_flares(flares, FRAMES))
        intervals, opened = len(ssvd.analyse(path).intervals), []
        with Server(home, path) as server:
            for _ in range(4):  # the first also starts the server's own work
                if opened:
                    server.pages.pop().context.close()
                seconds, page = opening(server, browser)
                opened.append(seconds)
            decided = list(deciding(page))
    return intervals, np.median(opened[1:]), np.median(decided), max(decided)


def main():
    with chromium() as browser:
        few, many = (measure(browser, flares) for flares in (2, 199))
    rows = [(count, *(f"{seconds:.2f}" for seconds in times)) for count, *times in (few, many)]
    ratios = ("ratio", *(f"{b / a:.2f}×" for a, b in zip(few[1:], many[1:], strict=True)))
    table(("intervals", "page opens (s)", "a decision shows (s)", "slowest"), [*rows, ratios])


if __name__ == "__main__":
    main()
