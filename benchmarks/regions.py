"""Whether ten regions cost one pass over the frames, in memory that stays flat."""

import tempfile
from pathlib import Path

from benchmarks.common import in_new_process, table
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
