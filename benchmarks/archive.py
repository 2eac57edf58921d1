"""Full-size AIA frames: the rate, where the time goes, and Dask beside threads.

The frames are synthetic: a real AIA cutout, tiled to 4096 × 4096 with new photon noise, and
stored as AIA's are, in 16 bits with Rice compression by rows.
"""

import os
import tempfile
from collections import Counter
from pathlib import Path

import numpy as np

import ssvd
from benchmarks.common import SOLAR, scan_command, table, timed
from ssvd.detection.curve import EventScan
from ssvd.readers.discover import expand
from ssvd.scoring.cluster import dask_workers
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.reduced import reduce
from ssvd.scoring.scanning import fill
from ssvd.scoring.workers import cores
from ssvd.solvers.blas import one_blas_thread
from ssvd.storage.cache import Cache
from tests.synthetic import write_fits

COUNT = 64


def write_frames(folder):
    cutout = ssvd.load(SOLAR / "postflare_fits", per_second=False)[1]
    scene = np.pad(np.maximum(cutout, 0), [(0, 4096 - n) for n in cutout.shape], "symmetric")
    for i in range(COUNT):
        counts = np.random.default_rng(i).poisson(scene).astype(np.int16)
        write_fits(folder / f"{i:02}.fits", counts, tiled=True, EXPTIME=2.0, BLANK=-32768)


def stages(folder):
    spent = Counter()
    with one_blas_thread, Cache(enabled=False) as cache:
        for source in expand(folder)[:10]:
            steps = {"hash the file": timed(cache.digest, source)[0]}
            steps["read its header"], frames = timed(ssvd.load, source.path)
            steps["decompress"], _ = timed(frames.stored, 0)
            whole, a = timed(Prepared(frames, Preparation()).picture, 0)
            steps["scale and bin by 8"] = whole - steps["decompress"]
            steps["Algorithm 2"], _ = timed(ssvd.solve, a, 100, 100, 10)
            steps["reduce it for the change"], _ = timed(reduce, a)
            spent.update(steps)
    return [(name, f"{100 * s:.0f}", f"{s / spent.total():.0%}") for name, s in spent.items()]


def executors(folder):
    def scan(workers=None):
        prepared = Prepared(ssvd.load(folder), Preparation())
        return timed(fill, EventScan(prepared, Scoring()), workers=workers)

    local, expected = scan()
    yield f"{cores()} threads", f"{COUNT / local:.2f}", "1.00×", ""

    def on_dask():
        with dask_workers("local") as workers:
            return scan(workers), scan(workers)

    total, (_, (warm, found)) = timed(on_dask)
    assert np.array_equal(found.values, expected.values)
    start = f"{total - 2 * warm:.0f} s"
    yield f"Dask, {cores()} processes", f"{COUNT / warm:.2f}", f"{warm / local:.2f}×", start


def main():
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["SSVD_HOME"] = scratch
        folder = Path(scratch) / "frames"
        folder.mkdir()
        write_frames(folder)
        ssvd.analyse(folder, last=3, no_cache=True)  # compile
        size = sum(path.stat().st_size for path in folder.iterdir()) / COUNT / 1e6
        print(f"{COUNT} files of {size:.1f} MB")
        table(("step, on one core", "ms a frame", "share"), stages(folder))
        table(("executor", "frames a second", "time", "start and stop"), executors(folder))
        seconds, peak = scan_command(folder, "--last=19")
        table(("ssvd scan", "seconds", "peak MB"), [("20 frames", f"{seconds:.1f}", f"{peak:.0f}")])


if __name__ == "__main__":
    main()
