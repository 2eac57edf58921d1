"""This checkout beside the last release, in turns. Arguments choose among the tables by name."""

import contextlib
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from benchmarks import archive
from benchmarks.common import SOLAR, in_new_process, scan_command, table
from tests.browsing import Server, button, chromium
from tests.synthetic import flare_movie, write_fits

RELEASE = "9bc1d73"
HERE = Path(__file__).parents[1]

SCAN_ON = """
import sys, time, ssvd
for last in (31, None):  # the first warms up
    began = time.monotonic()
    ssvd.analyse(sys.argv[1], last=last, no_cache=True)
print(time.monotonic() - began)
"""

OPEN = """
import sys, time, astropy.io.fits
from ssvd.readers.discover import expand
from ssvd.readers.options import Reading
from ssvd.ui.library import opened
began = time.monotonic()
opened("", tuple(expand(sys.argv[1])), Reading())
print(time.monotonic() - began)
"""


def use(tree, home):
    """Make new processes import the package from a tree, and keep their files in ``home``."""
    Path(home).mkdir(parents=True, exist_ok=True)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # an installed package has its bytecode
    os.environ.update(PYTHONPATH=str(tree), PYTHONSAFEPATH="1", SSVD_HOME=str(home))


def in_turns(trees, measure, runs=5, home=None):
    """Return each tree's median seconds.

    Without a home, nothing is cached. With one, a first turn fills it and does not count.
    """
    seconds = [[], []]
    for _ in range(runs + bool(home)):
        for n, tree in enumerate(trees):
            with tempfile.TemporaryDirectory() as new:
                use(tree, home / str(n) if home else new)
                seconds[n].append(measure())
    return np.median([each[-runs:] for each in seconds], axis=1)


def helioviewer(folder):
    """Repeat four real files, with times of their own so that no two are alike."""
    folder.mkdir()
    files = [path.read_bytes() for path in sorted((SOLAR / "helioviewer_jp2").iterdir())]
    for i in range(48):
        timed = re.sub(rb"(>\d{4}-\d\d-\d\dT)\d\d:\d\d", rb"\g<1>00:%02d" % i, files[i % 4])
        (folder / f"{i}.jp2").write_bytes(timed)
    return folder


def starting(trees, scratch):
    def measure():
        return scan_command(SOLAR / "limb_loop.mp4", "--last=1")[0]

    yield "`ssvd scan` on two frames of a video", *in_turns(trees, measure, 15)


def commands(trees, scratch):
    np.save(scratch / "small.npy", flare_movie(20))
    for name, path in (
        ("20 frames of 32 × 40", scratch / "small.npy"),
        ("48 Helioviewer files", helioviewer(scratch / "jp2")),
    ):
        yield f"`ssvd scan` on {name}", *in_turns(trees, lambda path=path: scan_command(path)[0])


def reopening(trees, scratch):
    (folder := scratch / "day").mkdir()
    for i, frame in enumerate(flare_movie(5000)):
        when = str(np.datetime64("2011-02-16T00:00:01") + 12 * i)
        cards = {"INSTRUME": "AIA_3", "WAVELNTH": 171, "EXPTIME": 2.0, "QUALITY": 0}
        filler = {f"CARD{n}": n / 7 for n in range(180)}  # as many as a header of AIA has
        write_fits(folder / f"{i}.fits", frame.astype(np.int16), DATE_OBS=when, **cards, **filler)
    times = in_turns(trees, lambda: scan_command(folder)[0], 3, scratch / "homes")
    yield "`ssvd scan` again on 5,000 FITS files", *times
    times = in_turns(trees, lambda: float(in_new_process(OPEN, folder)[2]), 3, scratch / "homes")
    yield "the dashboard opens them again", *times


def rice(trees, scratch):
    (folder := scratch / "rice").mkdir()
    archive.write_frames(folder)
    times = in_turns(trees, lambda: float(in_new_process(SCAN_ON, folder)[2]), 1)
    yield f"{archive.COUNT} Rice frames of 4096²", *times


def demo(trees, scratch):
    def until(selector):
        began = time.perf_counter()
        with Server(os.environ["SSVD_HOME"]) as server:
            selector(server.open(browser)).wait_for()
            return time.perf_counter() - began

    def picture():
        return until(lambda page: page.locator(".player[data-selected=true]"))

    def ready():
        return until(lambda page: button(page, "Download CSV"))

    with chromium() as browser:
        yield "the demo shows a picture", *in_turns(trees, picture)
        yield "the demo is ready", *in_turns(trees, ready)
        times = in_turns(trees, ready, home=scratch / "demo")
        yield "it is ready again, with nothing to score", *times


@contextlib.contextmanager
def with_release():
    """Lend the release's tree and this one, with their kernels compiled, and a scratch folder."""
    with tempfile.TemporaryDirectory() as folder:
        scratch, trees = Path(folder), (Path(folder) / "release", HERE)
        trees[0].mkdir()
        packed = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
        subprocess.run(["tar", "x"], cwd=trees[0], input=packed, check=True)
        for name in ("limb_loop.mp4", "fulldisk_m7.7_2012-07-19.mp4"):
            in_turns(trees, lambda name=name: scan_command(SOLAR / name, "--last=20")[0], 1)
        yield trees, scratch


def main(*chosen):
    parts = (starting, commands, reopening, rice, demo)
    with with_release() as (trees, scratch):
        rows = (r for p in parts if p.__name__ in chosen or not chosen for r in p(trees, scratch))
        table(
            ("", "release (s)", "now (s)", "ratio"),
            ((name, f"{then:.2f}", f"{now:.2f}", f"{now / then:.2f}×") for name, then, now in rows),
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
