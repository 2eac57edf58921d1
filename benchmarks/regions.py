"""The cost of five boxes and two slits, of following the Sun, and of long light curves."""

import json
import os
import tempfile
import time
from pathlib import Path

import numpy as np

import ssvd
from benchmarks.common import in_new_process, table
from ssvd.export.tables import light_curves_csv
from tests.awkward import POINTING
from tests.synthetic import flare_movie, sun, write_fits, write_video

CODE = """
import json, sys, time, ssvd, sunpy.map

regions, slits, follow = json.loads(sys.argv[2])
result = ssvd.analyse(
    sys.argv[1],
    region={f"box {n}": (30 * n, 30 * n + 49, 40 * n, 40 * n + 49) for n in range(regions)},
    slit={f"slit {n}": ((10, 50 * n), (200, 200)) for n in range(slits)},
    follow=follow,
)
began = time.perf_counter()
if regions:
    result.measured(result.apertures([]))
else:
    for n in range(len(result.frames)):
        result.frames.stored(n)
print(time.perf_counter() - began)
"""


def measured(path, *things):
    """Return the least seconds of two runs, and the peak memory once the scan is cached."""
    runs = [in_new_process(CODE, path, json.dumps(things)) for _ in range(2)]
    return min(float(out) for *_, out in runs), runs[-1][1]


def recordings(folder):
    """Yield a video, which has no coordinates, and FITS files, which have; each in two lengths."""
    pictures = sun(50, 768, drift=0.3).astype(np.uint8)
    for count in (60, 600):
        frames = [pictures[abs(n % 98 - 49)] for n in range(count)]
        quick = {"preset": "ultrafast"}
        yield (
            "video",
            count,
            write_video(folder / f"{count}.mp4", frames, "libx264", "yuv420p", options=quick),
        )
        (folder / str(count)).mkdir()
        for n, frame in enumerate(frames):
            when = {"DATE_OBS": str(np.datetime64("2011-02-16T00:00:00") + 120 * n)}
            cards = (
                POINTING
                | when
                | {"CDELT1": 0.6, "CDELT2": 0.6, "CRPIX1": 384 + n % 3, "CRPIX2": 384}
            )
            write_fits(
                folder / str(count) / f"{n}.fits", 10 * frame.astype(np.int16), True, **cards
            )
        yield "compressed FITS", count, folder / str(count)


def exported(frames, length):
    """Return the seconds and bytes of light_curves.csv, with a flare in every hundred frames."""
    movie = np.concatenate([flare_movie(100, seed=seed) for seed in range(frames // 100)])
    result = ssvd.analyse(movie, light_curves=length, no_cache=True)
    began = time.perf_counter()
    size = len(light_curves_csv(result))
    return time.perf_counter() - began, size


if __name__ == "__main__":
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        os.environ["SSVD_HOME"] = folder
        for kind, count, path in recordings(Path(folder)):
            reading, _ = measured(path, 0, 0, False)
            (staying, peak), (following, _) = (measured(path, 5, 2, on) for on in (False, True))
            ratios = (f"{staying / reading:.2f}×", f"{following / staying:.2f}×")
            rows.append((kind, count, *ratios, f"{peak:.0f} MB"))
    table(("source", "frames", "over reading alone", "following, over that", "peak memory"), rows)
    rows = []
    for length in ("all", "window"):
        short, long = (min(exported(frames, length) for _ in range(3)) for frames in (500, 5000))
        rows.append((length, *(f"{b / a:.1f}×" for a, b in zip(short, long, strict=True))))
    table(("--light-curves", "time, for ten times the frames", "size"), rows)
