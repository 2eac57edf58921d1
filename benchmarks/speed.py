"""Algorithm 2 beside its literal version; its bound; the exact methods; a large matrix."""

import time
from unittest import mock

import numpy as np
from threadpoolctl import threadpool_limits

import ssvd
from benchmarks.common import SOLAR, in_new_process, table, timed
from ssvd.readers.recordings import recordings_in
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import Scan, fill
from ssvd.scoring.workers import cores
from ssvd.solvers.bounds import residual_bound
from tests import literal

SIZES = (100, 100, 10)
LARGEST = """
import sys, time, numpy as np, ssvd
random = np.random.default_rng(0)
a = random.normal(size=(16313, 2365))
a *= random.lognormal(0, 0.5, (16313, 1))
began = time.perf_counter()
ssvd.solve(a, 30, 35, 7, algorithm=sys.argv[1])
print(f"{time.perf_counter() - began:.1f}")
"""


def scans(frames):
    for name, stack in (("Frames", frames[:300]), ("Differences", frames[10:310] - frames[:300])):
        runs, slow, found = [], 0.0, []
        for part in np.split(stack, 5):  # in turns, so that both meet the same load on the host
            runs.append(timed(ssvd.scan, stack, *SIZES))
            with threadpool_limits(1):
                seconds, pairs = timed(list, (literal.row_column(a, *SIZES) for a in part))
            slow, found = slow + seconds, found + pairs
        fast, scan = sorted(runs, key=lambda run: run[0])[2]
        values = [literal.value(a, *pair, SIZES[2]) for a, pair in zip(stack, found, strict=True)]
        error = np.max(abs(scan.values / values - 1))
        assert error < 1e-9
        yield name, f"{fast:.2f}", f"{slow:.1f}", f"{slow / fast:.0f}×", f"{error:.0e}"


def bounds():
    """The gap between Algorithm 2 and its bound on every frame of every clip, and what it costs."""
    spent = []

    def timed_bound(*arguments):
        began = time.thread_time()
        bound = residual_bound(*arguments)
        spent.append(time.thread_time() - began)
        return bound

    for name, path in recordings_in([SOLAR]).items():
        prepared = Prepared(ssvd.load(path), Preparation())
        if min(prepared.shape) > 100:
            spent.clear()
            with mock.patch("ssvd.solvers.row_column.residual_bound", timed_bound):
                began, scan = time.process_time(), fill(Scan(prepared, Scoring(*SIZES)))
            rest, lit = time.process_time() - began - sum(spent), scan.values > 0
            gaps = scan.upper_bounds[lit] / scan.values[lit] - 1
            yield (
                name,
                f"{np.median(gaps):.0%}",
                f"{max(gaps):.0%}",
                f"{sum(spent) / rest:.0%}",
            )


def exact(frame):
    gaussian = np.random.default_rng(0).normal(size=(8, 10))
    for what, a, sizes, name in (
        ("232 × 292 frame", frame, SIZES, "frobenius"),
        ("232 × 292 frame", frame, SIZES, "branch-and-cut"),
        ("8 × 10 Gaussian", gaussian, (4, 5, 3), "branch-and-cut"),
    ):
        seconds, found = timed(ssvd.solve, a, *sizes, algorithm=name, time_limit=2)
        yield what, name, f"{seconds:.2f}", "proven" if found.optimal else f"{found.gap:.0%}"


def largest():
    for name in ("row-column", "spectral", "greedy"):
        _, peak, seconds = in_new_process(LARGEST, name)
        yield name, seconds.strip(), f"{peak:.0f}"


def main():
    frames = np.array(list(ssvd.load(SOLAR / "limb_loop.mp4")))
    for name in ("row-column", "greedy"):  # load the compiled code
        ssvd.scan(frames[:2], 20, 20, 3, algorithm=name)
    columns = ("literal, 1 thread (s)", "ratio", "largest relative difference")
    table(("300 frames", f"ssvd.scan, {cores()} cores (s)", *columns), scans(frames))
    table(("clip", "median gap", "largest", "added to a scan"), bounds())
    frame = ssvd.load(SOLAR / "postflare_fits")[1][150:382, 79:]
    table(("time_limit=2", "algorithm", "seconds", "gap"), exact(frame))
    table(("16,313 × 2,365 at (30, 35, 7)", "seconds", "peak MB"), largest())


if __name__ == "__main__":
    main()
