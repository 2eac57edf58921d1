"""Whether a survey's time is linear, and its memory flat, in the number of recordings."""

import os
import tempfile
from pathlib import Path

from benchmarks.common import in_new_process, table
from tests.synthetic import flare_movie, write_video

CODE = "import sys; from ssvd.cli import main; assert main(['survey', *sys.argv[1:]]) == 0"


def measured(count):
    with tempfile.TemporaryDirectory() as home, tempfile.TemporaryDirectory() as folder:
        os.environ["SSVD_HOME"] = home
        for seed in range(count):
            write_video(Path(folder, f"{seed}.mp4"), flare_movie(seed=seed), "libx264", "yuv420p")
        seconds, peak, out = in_new_process(CODE, folder)
        return count, out.count("\n") - 1, seconds, peak


if __name__ == "__main__":
    few, many = measured(20), measured(200)
    rows = [
        (n, events, f"{seconds:.1f} s", f"{peak:.0f} MB")
        for n, events, seconds, peak in (few, many)
    ]
    ratios = ("ratio", "", f"{many[2] / few[2]:.1f}×", f"{many[3] / few[3]:.2f}×")
    table(("recordings", "events", "time", "peak memory"), [*rows, ratios])
