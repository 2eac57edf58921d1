"""What a user waits for, each as a ratio within this run. Arguments choose the parts by name."""

import os
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from threadpoolctl import threadpool_limits

import ssvd
from benchmarks.common import SOLAR, in_new_process, scan_command, table, timed
from benchmarks.dashboard import sliders
from benchmarks.reviewing import FRAMES, opening
from ssvd.commands.watch import Watcher
from ssvd.runner import running
from ssvd.settings import Settings
from tests import literal
from tests.browsing import Server, chromium, loaded
from tests.synthetic import flare_movie, many_flares, write_fits

VIDEOS = ("fulldisk_m7.7_2012-07-19.mp4", "limb_loop.mp4", "flare_m1.6_2011-02-16.mp4")
DECODE = """
import sys, av
for frame in av.open(sys.argv[1]).decode(video=0):
    frame.to_ndarray(format="rgb24")
"""
BARE_PAGE = """
import plotly.graph_objects as go, streamlit as st
st.plotly_chart(go.Figure(go.Scatter(y=[1, 2])))
"""


class BareServer(Server):
    """Streamlit with one small Plotly chart, and nothing of this project."""

    def command(self):
        (script := self.home / "bare.py").write_text(BARE_PAGE)
        options = f"--server.port={self.port} --server.address=127.0.0.1 --server.headless=true"
        options += " --browser.gatherUsageStats=false"
        return [sys.executable, "-m", "streamlit", "run", script, *options.split()]


def row(name, ours, other):
    return name, f"{ours:.3g}", f"{other:.3g}", f"{ours / other:.2f}"


def in_turns(first, second, turns=5):
    """Return the median seconds of two pieces of work."""
    return np.median([(first(), second()) for _ in range(turns)], axis=0)


def searches(scratch):
    a = ssvd.load(SOLAR / "limb_loop.mp4")[100]
    for name, reference, sizes in (
        ("greedy", literal.greedy, (100, 100, 10)),
        ("local-search", literal.local_search, (30, 30, 5)),
    ):
        found, turns = ssvd.solve(a, *sizes, algorithm=name), []
        with threadpool_limits(1):
            for _ in range(3):
                slow, (rows, cols) = timed(reference, a, *sizes)
                fast = [timed(ssvd.solve, a, *sizes, algorithm=name)[0] for _ in range(9)]
                turns.append((np.median(fast), slow))
        assert (found.rows.tolist(), found.cols.tolist()) == (rows.tolist(), cols.tolist())
        fast, slow = np.median(turns, axis=0)
        what = f"{name} at {sizes}, beside its literal version"
        yield what, f"{fast:.3g}", f"{slow:.3g}", f"1/{slow / fast:.0f}"


def videos(scratch):
    for path in (SOLAR / name for name in VIDEOS):
        seconds = in_turns(
            lambda path=path: scan_command(path, "--no-cache")[0],
            lambda path=path: in_new_process(DECODE, path)[0],
        )
        yield row(f"`ssvd scan --no-cache` on {path.name}, beside decoding it", *seconds)


def slider(scratch):
    with chromium() as browser, Server(scratch, SOLAR / "limb_loop.mp4") as server:
        loaded(page := server.open(browser))
        yield row("the flags after a slider moves, beside both curves", *sliders(page))


def demo(scratch):
    def until_shown(make_server, selector):
        with tempfile.TemporaryDirectory() as home:
            began = time.perf_counter()
            with make_server(home) as server:
                server.open(browser).locator(selector).first.wait_for()
                return time.perf_counter() - began

    with chromium() as browser:
        seconds = in_turns(
            lambda: until_shown(Server, 'button:has-text("Download CSV")'),
            lambda: until_shown(BareServer, ".js-plotly-plot"),
            turns=3,
        )
    yield row("from starting the server to the demo's flags, beside a bare page", *seconds)


def pages(scratch):
    np.save(path := scratch / "day.npy", many_flares(199, FRAMES))

    def tabs(server, page):
        """A server's first tab, and the median of later ones. Each has a new browser profile."""
        seconds = [opening(server, browser, page) for _ in range(4)]
        return seconds[0], np.median(seconds[1:])

    with chromium() as browser:
        with BareServer(scratch) as server:
            bare = tabs(server, None)[1]
        scan_command(path)
        for page in ("explore", "review"):
            with Server(scratch, path) as server:
                first, later = tabs(server, page)
            what = f"opening {page.capitalize()} on {FRAMES:,} scored frames, beside a bare page"
            yield row(what, later, bare)
            yield row("the same in a new server's first tab", first, bare)


def lists(scratch):
    """Flares an hour apart, in a recording that covers them all. Its scores are cached."""
    began, seconds = np.datetime64("2011-01-01T00:00"), {}
    np.save(path := scratch / "months.npy", many_flares(30, 3000))
    clock = {"start_time": str(began), "cadence": 3600}

    def analysed(labels):
        return timed(lambda: ssvd.analyse(path, labels=labels, **clock).table())[0]

    without = min(analysed(None) for _ in range(5))
    for count in (300, 3000):
        starts = began + np.arange(count) * np.timedelta64(1, "h")
        lines = "".join(f"{t},{t + 10},{t + 20},C{1 + n % 9}.0\n" for n, t in enumerate(starts))
        files = [scratch / f"{count} {turn}.csv" for turn in range(5)]  # a name is read only once
        for file in files:
            file.write_text(f"start,peak,end,class\n{lines}")
        seconds[count] = min(map(analysed, files)) - without
    yield row("reading and matching 3,000 listed flares, beside 300", seconds[3000], seconds[300])


def watching(scratch):
    """The watch's own loop, through an hour of a clock that does not wait."""
    seconds = {}
    for count in (200, 2000):
        (folder := scratch / f"{count} files").mkdir()
        for i, frame in enumerate(flare_movie(count)):
            write_fits(folder / f"{i}.fits", frame)
        with running(no_cache=False, scheduler=None) as runner:
            watcher = Watcher(str(folder), Settings(), runner)
            watcher.look(-2), watcher.look(-1)
            assert len(watcher.result.scan) == count
            began = time.process_time()
            for now in range(3600):
                if not watcher.may_rest(now):
                    watcher.look(now)
            seconds[count] = time.process_time() - began
    yield row("an hour's idle `--watch` on 2,000 files, beside 200", seconds[2000], seconds[200])


def arrivals(scratch):
    """Both counts lie equally far into a section, since its frames are all worked out again."""
    seconds, movie, turns = {}, many_flares(40, 4000), 9
    for count in (400, 400 + 28 * 128):
        (folder := scratch / f"{count} arriving").mkdir()
        for i in range(count):
            write_fits(folder / f"{i}.fits", movie[i])
        with running(no_cache=False, scheduler=None) as runner:
            watcher, spent = Watcher(str(folder), Settings(), runner), []
            watcher.look(0), watcher.look(0)
            for i in range(count, count + turns):
                write_fits(folder / f"{i}.fits", movie[i])
                spent.append(timed(watcher.look, 0)[0] + timed(watcher.look, 0)[0])
            assert watcher.result.scan.prepared.numbers[-1] == i
        seconds[count] = np.median(spent)
    yield row("an arrival under `--watch` at 3,984 files, beside 400", *reversed(seconds.values()))


def rows_of(part):
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SSVD_HOME"] = scratch
        yield from part(Path(scratch))


def main(*chosen):
    scan_command(SOLAR / VIDEOS[0], "--last=20", "--no-cache")  # compiles the kernels
    parts = (searches, videos, slider, demo, pages, lists, watching, arrivals)
    rows = (r for part in parts if part.__name__ in chosen or not chosen for r in rows_of(part))
    table(("work", "seconds", "the other's seconds", "ratio"), rows)


if __name__ == "__main__":
    main(*sys.argv[1:])
