"""How the cost of light curves grows with the number of boxes, and with the recording."""

import tempfile
import time
from pathlib import Path

import numpy as np

import ssvd
from benchmarks.common import in_new_process, table
from ssvd.export.tables import light_curves_csv
from tests.synthetic import flare_movie, write_video

CODE = """
import sys, time, numpy, ssvd
from ssvd.measuring.light_curves import Aperture, curves_of
from ssvd.measuring.channels import channels_of

frames, count = ssvd.load(sys.argv[1]), int(sys.argv[2])
boxes = [Aperture(str(n), (30 * n, 30 * n + 49, 40 * n, 40 * n + 49)) for n in range(count)]
began = time.perf_counter()
if boxes:
    curves_of(channels_of(frames), numpy.arange(len(frames)), boxes)
else:
    for n in range(len(frames)):
        frames.stored(n)
print(time.perf_counter() - began)
"""


def measured(path, regions):
    _, peak, out = in_new_process(CODE, path, regions)
    return float(out), peak


def exported(frames, length):
    """Return the seconds and bytes of light_curves.csv, with a flare in every hundred frames."""
    movie = np.concatenate([flare_movie(100, seed=seed) for seed in range(frames // 100)])
    result = ssvd.analyse(movie, light_curves=length, no_cache=True)
    began = time.perf_counter()
    size = len(light_curves_csv(result))
    return time.perf_counter() - began, size


if __name__ == "__main__":
    rows, movie = [], flare_movie(100, (768, 1024))
    with tempfile.TemporaryDirectory() as folder:
        for repeats in (1, 10):
            path = Path(folder, f"{repeats}.mp4")
            write_video(
                path, [*movie] * repeats, "libx264", "yuv420p", options={"preset": "ultrafast"}
            )
            (reading, _), (one, _), (ten, peak) = (measured(path, n) for n in (0, 1, 10))
            ratios = (f"{one / reading:.2f}×", f"{ten / reading:.2f}×")
            rows.append((100 * repeats, *ratios, f"{peak:.0f} MB"))
    table(("frames", "one region over one pass", "ten regions", "peak memory with ten"), rows)
    rows = []
    for length in ("all", "window"):
        short, long = (exported(frames, length) for frames in (500, 5000))
        rows.append((length, *(f"{b / a:.1f}×" for a, b in zip(short, long, strict=True))))
    table(("--light-curves", "time, for ten times the frames", "size"), rows)
