"""A real server and a real browser, for tests and benchmarks."""

import contextlib
import os
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

from playwright.sync_api import expect, sync_playwright

expect.set_options(timeout=90_000)


def command():
    installed = os.environ.get("SSVD_TEST_COMMAND")
    return [installed] if installed else [sys.executable, "-m", "ssvd"]


def find_browser():
    names = (
        os.environ.get("SSVD_TEST_BROWSER", ""),
        "chromium-headless-shell",  # draws no window of its own, which spares two seconds a page
        "chromium",
        "chromium-browser",
        "google-chrome",
    )
    return next(filter(None, map(shutil.which, names)), None)


@contextlib.contextmanager
def chromium():
    quiet = ["--disable-background-networking", "--disable-component-update", "--disable-sync"]
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=find_browser(), args=quiet)
        yield browser
        browser.close()


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


class Server:
    """``ssvd app`` on a free port of loopback, run from ``home``."""

    def __init__(self, home, *arguments):
        self.home, self.arguments, self.port = Path(home), arguments, free_port()
        self.url = f"http://127.0.0.1:{self.port}/"
        self.log = self.home / f"server-{self.port}.log"
        self.pages, self.trouble = [], []

    def start(self):
        options = [*map(str, self.arguments), "--port", str(self.port), "--no-browser"]
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                [*command(), "app", *options],
                cwd=self.home,
                env=os.environ | {"SSVD_HOME": str(self.home)},
                stdout=log,
                stderr=log,
            )
        for _ in range(600):
            with contextlib.suppress(OSError), socket.create_connection(("127.0.0.1", self.port)):
                return self
            if self.process.poll() is not None:
                break
            time.sleep(0.1)
        self.kill()
        raise RuntimeError(self.log.read_text())

    __enter__ = start

    def kill(self):
        self.process.kill()
        self.process.wait()

    def __exit__(self, kind, *error):
        for page in self.pages:
            page.context.close()
        self.kill()
        if kind is None:
            assert self.trouble == []
            assert "Traceback" not in self.log.read_text(), self.log.read_text()

    def open(self, browser, path="", width=1440, height=900, **options):
        """Open a page in a new browser profile. Script errors and foreign requests are noted."""
        context = browser.new_context(viewport={"width": width, "height": height}, **options)
        page = context.new_page()
        page.set_default_timeout(90_000)
        page.on("pageerror", lambda error: self.trouble.append(str(error)))
        ours = (self.url, "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(ours) or self.trouble.append(r.url))
        page.goto(self.url + path)
        self.pages.append(page)
        return page


def button(page, name):
    return page.get_by_role("button", name=name)


def go_to(page, title):
    page.locator(".st-key-navigation").get_by_text(title, exact=True).click()


def settle(page):
    """Wait until Streamlit has been idle for a moment."""
    for _ in range(2):
        page.wait_for_timeout(350)
        expect(page.get_by_test_id("stApp")).to_have_attribute(
            "data-test-script-state", "notRunning"
        )


def loaded(page):
    """Wait for a finished scan, and for the player to hold its frames."""
    expect(button(page, "Download CSV")).to_be_visible()
    settle(page)
    expect(page.locator(".player")).to_have_attribute("data-loading", "false")


def enter(page, label, text):
    box = page.get_by_label(label, exact=True).first
    box.fill(str(text))
    box.press("Enter")
    settle(page)


def choose(page, label, option):
    page.get_by_role("combobox", name=label).click()
    page.get_by_role("option", name=option).click()
    settle(page)


def download(page, name):
    with page.expect_download() as info:
        button(page, name).click()
    return Path(info.value.path()).read_bytes()


_PLOT_POINT = """async ([selector, x, y]) => {
    const busy = "[data-testid=stSkeleton], [data-test-script-state=running], [data-stale=true]";
    for (let still = 0, before, until = performance.now() + 90000; performance.now() < until; ) {
        await new Promise(requestAnimationFrame);
        const plot = document.querySelector(selector), { xaxis, yaxis } = plot?._fullLayout ?? {};
        if (!xaxis?._length) continue;
        plot.scrollIntoView({ block: "nearest" });
        const box = plot.getBoundingClientRect();
        const down = y === null ? yaxis._length / 2 : yaxis.l2p(y);
        const point = [box.left + xaxis._offset + xaxis.l2p(x), box.top + yaxis._offset + down];
        still = String(point) === before && !document.querySelector(busy) ? still + 1 : 0;
        before = String(point);
        if (still === 15) return point;
    }
    throw new Error(`${selector} did not come to rest`);
}"""


def plot_point(page, selector, x, y=None):
    """Return where data coordinates of a Plotly chart are on the screen, once it lies still.

    The page shifts while its widgets load, and a chart is laid out more than once.
    """
    return page.evaluate(_PLOT_POINT, [f"{selector} .js-plotly-plot", x, y])


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.mouse.up()
