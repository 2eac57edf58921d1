"""The Review page in Chromium, on 20,000 synthetic frames with 2 flares and with 199."""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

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


def opening(server, browser, path, keep=False):
    """Seconds from a new tab to the curves, the picture and any list. The scores are cached."""
    began = time.perf_counter()
    page = server.open(browser, path or "")
    parts = [".js-plotly-plot .scatterlayer path", *[".player[data-selected=true]"] * bool(path)]
    parts += {"review": [".workbench tbody tr"], "explore": ["text=Download CSV"]}.get(path, [])
    for part in parts:
        page.locator(part).first.wait_for(state="attached")
    seconds = time.perf_counter() - began
    if not keep:
        assert not server.close_pages()
    return seconds


def deciding(page):
    for key in "cudu" * 3:
        settle(page)
        page.locator(".workbench").evaluate(AFTER_A_KEY)
        page.keyboard.press(key)
        yield page.evaluate("window.decided")


def measure(browser, flares):
    with tempfile.TemporaryDirectory() as home:
        os.environ["SSVD_HOME"], path = home, Path(home) / "day.npy"
        np.save(path, many_flares(flares, FRAMES))
        intervals = len(ssvd.analyse(path).intervals)
        with Server(home, path) as server:
            opening(server, browser, "review", keep=True)
            decided = list(deciding(server.pages[0]))
    return intervals, np.median(decided), max(decided)


def main():
    with chromium() as browser:
        few, many = (measure(browser, flares) for flares in (2, 199))
    rows = [(count, *(f"{seconds:.2f}" for seconds in times)) for count, *times in (few, many)]
    ratios = ("ratio", *(f"{b / a:.2f}×" for a, b in zip(few[1:], many[1:], strict=True)))
    table(("intervals", "a decision shows (s)", "slowest"), [*rows, ratios])


if __name__ == "__main__":
    main()
