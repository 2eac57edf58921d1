"""A real server and a real browser, for tests and benchmarks."""

import contextlib
import json
import os
import secrets
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

from playwright.sync_api import expect, sync_playwright
from streamlit.proto.BackMsg_pb2 import BackMsg
from streamlit.proto.ForwardMsg_pb2 import ForwardMsg

from ssvd.ui.sources import Data
from ssvd.ui.workspace import Workspace

expect.set_options(timeout=90_000)

_SETTLED = Path(__file__).with_name("settled.js").read_text("utf-8")
_FIELDS = {
    "request": BackMsg.RERUN_SCRIPT_FIELD_NUMBER,
    "began": ForwardMsg.NEW_SESSION_FIELD_NUMBER,
    "ended": ForwardMsg.SCRIPT_FINISHED_FIELD_NUMBER,
    "interrupted": ForwardMsg.FINISHED_EARLY_FOR_RERUN,
}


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
        self.pages, self.trouble, self.profile = [], [], None

    def command(self):
        options = [*map(str, self.arguments), "--port", str(self.port), "--no-browser"]
        return [*command(), "app", *options]

    def start(self):
        with self.log.open("a") as log:
            self.process = subprocess.Popen(
                self.command(),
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

    def close_pages(self):
        """Close them, and return what has gone wrong in them or in the server since last time."""
        while self.pages:
            page = self.pages.pop()
            (page if page.context is self.profile else page.context).close()
        log, trouble = self.log.read_text(), self.trouble[:]
        self.log.write_text("")
        self.trouble.clear()
        return trouble + [log] * ("Traceback" in log)

    def __exit__(self, kind, *error):
        try:
            trouble = self.close_pages()
        finally:
            self.kill()
        assert kind or not trouble, trouble

    def open(self, browser, path="", data=None, *, width=1440, height=900, apart=False):
        """Open a page, on some ``data`` or on the server's. Errors and foreign requests are noted.

        It gets a new browser profile if it is to be ``apart``, or if the server has no ``profile``.
        """
        page = (browser.new_context() if apart or not self.profile else self.profile).new_page()
        self.pages.append(page)
        page.set_viewport_size({"width": width, "height": height})
        page.set_default_timeout(90_000)
        page.add_init_script(f"({_SETTLED})({json.dumps(_FIELDS)})")
        page.on("pageerror", lambda error: self.trouble.append(str(error)))
        ours = (self.url, "data:", "blob:")
        page.on("request", lambda r: r.url.startswith(ours) or self.trouble.append(r.url))
        page.goto(self.url + path + (f"?w={self._bookmark(data)}" if data else ""))
        return page

    def _bookmark(self, data):
        with mock.patch.dict(os.environ, SSVD_HOME=str(self.home)):
            Workspace(Data(str(data))).save(token := secrets.token_hex(12))
        return token


def button(page, name):
    return page.get_by_role("button", name=name)


def go_to(page, title):
    page.locator(".st-key-navigation").get_by_text(title, exact=True).click()


def settle(page):
    """Wait until the server has answered all that the page asked, and the page has drawn that."""
    page.evaluate("window.settled()")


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


_PLOT_POINT = """async ([selector, x, y, lastAxis]) => {
    const busy = "[data-testid=stSkeleton], [data-test-script-state=running], [data-stale=true]";
    for (let still = 0, before, until = performance.now() + 90000; performance.now() < until; ) {
        await new Promise(requestAnimationFrame);
        const plot = document.querySelector(selector), layout = plot?._fullLayout ?? {};
        const { xaxis } = layout, yaxis = layout[`yaxis${lastAxis ? xaxis?.anchor.slice(1) : ''}`];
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


def plot_point(page, selector, x, y=None, *, last_axis=False):
    """Return where data coordinates of a Plotly chart are on the screen, once it lies still.

    The page shifts while its widgets load, and a chart is laid out more than once.
    """
    return page.evaluate(_PLOT_POINT, [f"{selector} .js-plotly-plot", x, y, last_axis])


def drag(page, start, end):
    page.mouse.move(*start)
    page.mouse.down()
    page.mouse.move(*end, steps=6)
    page.mouse.up()
