"""The change curve: what its matrices hold, and that it is scanned as the objective is."""

import numpy as np
import pytest
from scipy import ndimage

import ssvd
from ssvd.analysis.excess.change import Change, earlier
from ssvd.analysis.excess.likeness import above_background, gain_and_unlikeness, offset
from ssvd.analysis.excess.scenes import compare
from ssvd.analysis.pixels import opened_and_spread
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.settings import Preparation
from ssvd.readers.arrays import from_array
from ssvd.solvers.catalogue import SCAN_ALGORITHMS
from tests import literal
from tests.synthetic import rows_of, sun, with_flare, write_pictures

FLARE = with_flare(sun(40, 48), 20, (30, 15), width=3)


def change_of(frames, **how):
    return Change(Prepared(from_array(frames), Preparation(**how)))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (17, 23)])
def test_the_filters_equal_scipys(shape):
    frame = np.random.default_rng(0).random(shape).astype(np.float32)
    opened, envelope = opened_and_spread(frame.astype(float))
    assert np.array_equal(opened, ndimage.grey_opening(frame, 3))
    assert np.array_equal(envelope, ndimage.maximum_filter(frame, 5))


@pytest.mark.parametrize("seed", range(4))
def test_the_comparisons_equal_numpys(seed):
    random = np.random.default_rng(seed)
    then = np.round(random.lognormal(2, 1, (31, 40)), seed)
    now = np.round(then * random.lognormal(0.2, 0.3, then.shape), seed)
    then[0] = np.nan

    def middle(x):
        return np.sort(x)[x.size // 2]

    moving = abs(2 * now - then) > 0.002 * then
    bright = moving & (then >= middle(then[moving]))
    x, y = (np.log(np.maximum(v[bright], 1e-4 * v[moving].max())) for v in (2 * now, then))
    gain = middle(x - y)
    expected = (np.exp(gain), middle(abs(x - y - gain)) / middle(abs(y - middle(y))))
    assert gain_and_unlikeness(now, 2.0, then) == pytest.approx(expected, rel=1e-12)

    a, b = random.normal(size=(2, 100))
    assert offset(a, b) == np.argmax(np.correlate(np.pad(a, 8), b)) - 8

    (frame, *others), gains = random.random((4, 9, 20), "f4"), np.float32([0.5, 1, 1.5])
    background = np.median(others * gains[:, None, None], axis=0)
    places, levels = above_background(frame, *others, gains, np.float32(1.25))
    assert np.array_equal(places, np.flatnonzero(frame > background * np.float32(1.25)))
    assert np.array_equal(levels, background.take(places))


@pytest.mark.parametrize("drift", [0, 0.05, 0.3, 1])
def test_the_references_are_those_that_comparing_with_all_would_give(drift):
    change = change_of(sun(70, 48, drift=drift))
    for position in range(1, 70):
        now = change._scene(position)
        every = [compare(now, change._scene(p)) for p in reversed(earlier(position))]
        limit = max(0.25, 1.3 * min(likeness.unlikeness for likeness in every))
        expected = [likeness for likeness in every if likeness.unlikeness <= limit][:3]
        assert [likeness for _, likeness in change._references(position, now)] == expected


def test_only_the_flare_is_new():
    change = change_of(FLARE)
    assert np.isnan(change[0]).all()
    assert not change[15].any()
    rows, cols = np.nonzero(change[24])
    assert 0 < np.hypot(rows - 30, cols - 15).max() < 8


def test_references_lie_behind_and_neighbours_share_them():
    assert earlier(0) == []
    assert earlier(100) == [99, 98, 96, 88, 80, 64, 0]
    assert len({p for position in range(5000, 5016) for p in earlier(position)}) < 32


@pytest.mark.parametrize("algorithm", SCAN_ALGORITHMS)
def test_the_curve_is_the_chosen_algorithm_on_the_change(algorithm):
    options = {"algorithm": algorithm, "time_limit": 60}
    frames = with_flare(sun(7, 16), 3, (8, 8), rise=1, width=2)
    scan = ssvd.analyse(frames, s1=3, s2=2, k=2, no_cache=True, **options).scan
    alone = [ssvd.solve(change_of(frames)[p], 3, 2, 2, algorithm=algorithm) for p in range(1, 7)]
    assert scan.change.values[1:].tolist() == [found.value for found in alone]
    assert scan.change.values[4] > 0
    assert np.array_equal(scan.values, ssvd.scan(frames, 3, 2, 2, **options).values)


def test_algorithm_2_is_literal_on_a_real_change(m16):
    a = Change(Prepared(ssvd.load(m16), Preparation()))[66]
    rows, cols = literal.row_column(a, 100, 100, 10)
    found = ssvd.solve(a, 100, 100, 10)
    assert (found.rows.tolist(), found.cols.tolist()) == (rows.tolist(), cols.tolist())
    assert found.value == pytest.approx(literal.value(a, rows, cols, 10), rel=1e-9)


def test_later_frames_change_no_score_and_a_grown_folder_is_remembered(tmp_path):
    frames = FLARE.astype(np.uint8)
    early = ssvd.analyse(write_pictures(tmp_path, frames[:26])).scan.change
    grown = ssvd.analyse(write_pictures(tmp_path, frames[26:], first=26))
    fresh = ssvd.analyse(tmp_path, no_cache=True)
    assert grown.scan.change.recalled == 26
    assert np.array_equal(early.values, fresh.scan.change.values[:26], equal_nan=True)
    assert grown.intervals == fresh.intervals != []


def test_a_changed_reference_is_not_remembered(tmp_path):
    ssvd.analyse(write_pictures(tmp_path, FLARE.astype(np.uint8)))
    write_pictures(tmp_path, FLARE[24:25].astype(np.uint8), first=8)
    again, fresh = (ssvd.analyse(tmp_path, no_cache=skip).scan for skip in (False, True))
    assert again.change.recalled == sum(8 not in (p, *earlier(p)) for p in range(40))
    assert np.array_equal(again.change.values, fresh.change.values, equal_nan=True)


def test_the_exports_have_both_curves(tmp_path):
    result = ssvd.analyse(FLARE, no_cache=True)
    result.save(tmp_path)
    series = rows_of((tmp_path / "series.csv").read_text())
    assert list(series[0])[-3:] == ["file", "change", "change_threshold"]
    assert [float(row["change"]) for row in series[1:]] == result.scan.change.values[1:].tolist()
    with np.load(tmp_path / "selections.npz") as saved:
        assert np.array_equal(saved["change_rows"][24], result.scan.change.selections[24].rows)
    assert (tmp_path / "report.html").read_text("utf-8").count("<svg") == 2


@pytest.mark.parametrize(
    "frames", [np.zeros((20, 9, 9)), -np.ones((20, 9, 9)), np.ones((20, 1, 1))]
)
def test_frames_with_nothing_in_them_give_no_event_and_no_error(frames, tmp_path):
    result = ssvd.analyse(frames, no_cache=True)
    result.save(tmp_path)
    assert result.intervals == []
