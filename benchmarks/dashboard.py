"""The dashboard in Chromium: scrubbing, and memory over time.

The browser shares the machine with the server. The one argument is the minutes of slider moves.
"""

import sys
import tempfile
import time

import numpy as np
import psutil

from benchmarks.common import SOLAR, table
from tests.browsing import Server, chromium, loaded

# Resolves with the seconds from the key press to the new flags, and to the whole objective.
AFTER_A_MOVE = """() => { window.moved = new Promise((resolve) => {
    const plot = () => document.querySelector(".st-key-timeline .js-plotly-plot");
    const curve = (name) => plot()?._fullData?.find((trace) => trace.name === name);
    const both = () => `${curve("Change")?.y} ${curve("Objective")?.y}`, before = both();
    addEventListener("keydown", () => {
        const began = performance.now();
        let flags;
        const timer = setInterval(() => {
            const seconds = (performance.now() - began) / 1000;
            if (!plot()?.layout.shapes?.length || both() === before) return;
            flags ??= seconds;
            if (!curve("Objective")) return;
            clearInterval(timer);
            resolve([flags, seconds]);
        }, 20);
    }, { once: true, capture: true });
}) }"""

SCRUB = """async (player) => {
    const scrub = player.querySelector(".scrub"), began = performance.now();
    let drawn = 0;
    for (let position = 0; position < 300; position++) {
        scrub.value = position;
        scrub.dispatchEvent(new Event("input"));
        await new Promise(requestAnimationFrame);
        drawn += player.dataset.position == position && player.dataset.selected == "true";
    }
    return [drawn, (performance.now() - began) / 1000];
}"""


def sliders(page):
    """Return the median seconds to the flags, and to both curves. Each move is to new sizes."""
    times = []
    for _ in range(5):
        page.evaluate(AFTER_A_MOVE)
        page.get_by_role("slider", name="s2: columns").press("PageUp")
        times.append(page.evaluate("window.moved"))
        loaded(page)
    return np.median(times, axis=0)


def scrubbing(page, sent):
    loaded(page)
    sent.clear()
    drawn, seconds = page.locator(".player").evaluate(SCRUB)
    return drawn, f"{drawn / seconds:.0f}", len(sent)


def memory(page, process, minutes):
    random, began, moves = np.random.default_rng(0), time.monotonic(), 0
    for minute in range(1, minutes + 1):
        while time.monotonic() - began < 60 * minute:
            box = page.get_by_test_id("stSlider").nth(int(random.integers(3))).bounding_box()
            x = box["x"] + box["width"] * random.uniform(0.05, 0.5)
            page.mouse.click(x, box["y"] + box["height"] - 18)
            page.wait_for_timeout(random.uniform(200, 3000))
            moves += 1
        sizes = [s.input_value() for s in page.get_by_role("slider").all()[:3]]
        yield (
            minute,
            moves,
            ", ".join(sizes),
            process.memory_info().rss >> 20,
            process.num_threads(),
        )


def main(minutes=10):
    with (
        tempfile.TemporaryDirectory() as home,
        chromium() as browser,
        Server(home, SOLAR / "limb_loop.mp4") as server,
    ):
        page, sent = server.open(browser), []
        page.on("websocket", lambda socket: socket.on("framesent", sent.append))
        page.reload()
        loaded(page)
        table(("frames scrubbed", "a second", "messages to the server"), [scrubbing(page, sent)])
        soak = memory(page, psutil.Process(server.process.pid), int(minutes))
        table(("minute", "moves", "sizes", "server MB", "threads"), soak)


if __name__ == "__main__":
    main(*sys.argv[1:])
