import subprocess
import sys
import threading

import numpy as np
import pytest

import ssvd
from ssvd.detection.curve import EventScan
from ssvd.detection.events import detect_events
from ssvd.detection.options import Detection
from ssvd.errors import Cancelled
from ssvd.readers.arrays import from_array
from ssvd.results import tuning
from ssvd.scoring.comparison import CURVES, comparison_curves
from ssvd.scoring.options import Preparation, Scoring
from ssvd.scoring.prepare import Prepared
from ssvd.scoring.scanning import Scan, fill
from ssvd.scoring.workers import coarse_to_fine
from ssvd.solvers.catalogue import SCAN_ALGORITHMS
from tests.synthetic import flare_movie

MOVIE = flare_movie()
X = MOVIE.astype(float)


def prepared(frames=MOVIE, **how):
    return Prepared(from_array(frames), Preparation(**how))


@pytest.mark.parametrize("algorithm", SCAN_ALGORITHMS)
def test_a_scan_is_solve_on_each_frame(algorithm):
    frames = X[20:24, 16:23, 5:13]
    scan = ssvd.scan(frames, 3, 4, 2, algorithm=algorithm, time_limit=60)
    for frame, value, found in zip(frames, scan.values, scan.selections, strict=True):
        alone = ssvd.solve(frame, 3, 4, 2, algorithm=algorithm)
        assert (value, found.upper_bound, found.optimal) == (
            alone.value,
            alone.upper_bound,
            alone.optimal,
        )
        assert np.array_equal(found.factors()[0], alone.factors()[0])


def test_exact_methods_have_a_time_limit_and_say_when_it_bites():
    assert Scoring(algorithm="1").resolved((9, 9)).time_limit == 1
    frames = np.random.default_rng(0).normal(size=(2, 60, 60))
    scan = ssvd.scan(frames, 20, 20, 5, algorithm="branch-and-cut", time_limit=0.05)
    assert scan.notes()[0].startswith("Unproven: 2 frames")


def test_missing_pixels_add_nothing_and_empty_frames_are_gaps():
    frames = np.ma.array([[[3, np.nan], [9, 4]], [[np.nan] * 2] * 2])
    frames[0, 1, 0] = np.ma.masked
    scan = ssvd.scan(frames, 2, 2, 2)
    assert np.array_equal(scan.values, [7, np.nan], equal_nan=True)
    assert scan.missing.tolist() == [0.5, 1]


@pytest.mark.parametrize(
    ("frames", "sizes", "message"),
    [
        (X[0], (1, 1, 1), "3-D array"),
        (X, (33, 1, 1), "s1 must be between 1 and 32"),
        (X, (2, 2, 0), "k must be"),
        (X[:0], (1, 1, 1), "no pixels"),
    ],
)
def test_bad_arguments(frames, sizes, message):
    with pytest.raises(ValueError, match=message):
        ssvd.scan(frames, *sizes)


@pytest.mark.parametrize("count", [1, 2, 39, 160, 300, 5000])
def test_coarse_to_fine_spans_the_sequence_early(count):
    order = coarse_to_fine(count)
    assert sorted(order) == list(range(count))
    assert {0, count - 1} <= set(order[:42])
    assert np.diff(sorted(order[:42]), prepend=0).max() <= max(1, count / 10)


def test_a_cancelled_scan_stops_and_resumes():
    scan, cancel = Scan(prepared(), Scoring(9, 9, 3)), threading.Event()
    with pytest.raises(Cancelled):
        fill(scan, cancel=cancel, progress=lambda frames: cancel.set())
    done, counted = scan.done.sum(), []
    assert 0 < done < 60
    fill(scan, progress=counted.append)
    assert sum(counted) == 60 - done
    assert np.array_equal(scan.values, ssvd.scan(MOVIE, 9, 9, 3).values)


@pytest.mark.parametrize(("side", "factor"), [(512, 1), (513, 2), (700, 2), (1025, 3), (4096, 8)])
def test_the_default_binning(side, factor):
    frames = prepared(np.zeros((1, 3, side)))
    assert frames.bin == factor
    assert Scoring().sizes(frames.shape) == (frames.shape[0], 100, frames.shape[0])


def test_binning_averages_what_is_there():
    frame = np.array([[[1, 3, 10], [np.nan, 5, 20], [np.nan, np.nan, 7]]])
    assert prepared(frame, bin=2)[0].tolist() == [[3, 15], [0, 7]]


def test_range_stride_and_crop():
    frames = prepared(first=5, last=20, stride=5, crop=(2, 9, 4, 7))
    assert frames.numbers.tolist() == [5, 10, 15, 20]
    assert np.array_equal(frames[1], X[10, 2:10, 4:8])
    for how, message in (({"first": 60}, "first frame"), ({"crop": (0, 32, 0, 1)}, "last row")):
        with pytest.raises(ValueError, match=message):
            prepared(**how)


def test_differences_and_inversion():
    running, base = prepared(difference="running", lag=3), prepared(difference="base", first=2)
    assert np.isnan(running[2]).all()
    assert np.array_equal(running[30], X[30] - X[27])
    assert np.isnan(base[0]).all()
    assert np.array_equal(base[28], X[30] - X[2])
    assert np.array_equal(
        prepared(X[:20], difference="median")[4], X[4] - np.median(X[:20], axis=0)
    )
    assert np.array_equal(prepared(invert=True)[30], X[:8].max() - X[30])


def test_despiking_removes_hits_and_keeps_the_flare():
    hit = X[30:31].copy()
    hit[0, 3, 3] = hit[0, 28, 20:22] = hit[0, 0, 39] = 5000
    cleaned = prepared(hit, despike=True)[0]
    assert abs(cleaned - X[30]).max() < 8
    assert np.count_nonzero(cleaned != hit[0]) == 4


@pytest.mark.parametrize(
    "how",
    [{}, {"bin": 2, "crop": (3, 30, 1, 38), "first": 3, "stride": 2}, {"difference": "median"}],
)
@pytest.mark.parametrize("curve", ["change", "objective"])
def test_an_event_is_placed_where_it_changed_in_original_frames_and_pixels(how, curve):
    scan = fill(EventScan(prepared(flare_movie(100), **how), Scoring(12, 16, 3)))
    (found,) = detect_events(
        scan, Detection(curve=curve, sensitivity=1.5 if curve == "change" else 1)
    ).intervals
    assert (found.peak, found.place.row, found.place.col) == pytest.approx((30, 22, 9), abs=1)
    assert found.place.row_min < 22 < found.place.row_max < 30


def test_comparison_curves():
    curves = comparison_curves(prepared(), tuple(CURVES))
    assert np.allclose(curves["nuclear"], np.linalg.norm(X, "nuc", axis=(1, 2)))
    assert np.allclose([curves["mean"], curves["max"]], [X.mean(axis=(1, 2)), X.max(axis=(1, 2))])


def suggestion(frames):
    def flagged(scoring):
        return detect_events(fill(EventScan(frames, scoring)), Detection())

    return tuning.suggest(frames.shape, flagged)


def test_a_small_event_in_a_wide_field_suggests_small_sizes():
    frames = np.random.default_rng(0).normal(100, 5, (60, 110, 120))
    frames[25:32, 40:44, 50:54] += 60
    assert suggestion(prepared(frames)).best.sizes[0] <= 20


@pytest.mark.parametrize("name", ["iris_quiet.fits", "postflare_fits"])
def test_quiet_footage_flags_nothing_and_suggests_nothing(data, name):
    frames = Prepared(ssvd.load(data / "solar" / name), Preparation())
    detections = detect_events(fill(EventScan(frames, Scoring())), Detection())
    assert (detections.intervals, detections.note) == ([], None)
    assert suggestion(frames).best is None


def test_the_captured_share():
    shares = dict(tuning.captured(np.ones((4, 9)), [(1, 1, 1), (4, 9, 1)]))
    assert shares == pytest.approx({(1, 1, 1): 1 / 6, (4, 9, 1): 1})


def test_blas_is_held_to_one_thread_whichever_thread_scanned_before():
    script = """
from concurrent.futures import ThreadPoolExecutor
from threadpoolctl import threadpool_info
import scipy.linalg
from ssvd.solvers.blas import one_blas_thread

def counts():
    return {library["num_threads"] for library in threadpool_info()}

def limited():
    with one_blas_thread:
        return counts()

before = counts()
assert limited() == ThreadPoolExecutor(1).submit(limited).result() == {1}
assert counts() == before
"""
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
