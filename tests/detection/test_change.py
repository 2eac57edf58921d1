"""The change curve: what its matrices hold, and that it is scanned as the objective is."""

import numpy as np
import pytest
from scipy import ndimage

import ssvd
from ssvd.analysis.excess.change import Change, references
from ssvd.analysis.pixels import envelope_of, opened
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.reduced import FrameSummary, Summaries
from ssvd.analysis.settings import Preparation
from ssvd.readers.arrays import from_array
from ssvd.solvers.catalogue import SCAN_ALGORITHMS
from tests import literal
from tests.synthetic import rows_of, sun, with_flare, write_pictures

FLARE = with_flare(sun(40, 48), 20, (30, 15), width=3)


def change_of(frames, **how):
    return Change(Prepared(from_array(frames), Preparation(**how)))


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (17, 23)])
def test_the_opening_equals_scipys(shape):
    frame = np.random.default_rng(0).normal(size=shape)
    assert np.array_equal(opened(frame), ndimage.grey_opening(frame, 3))
    assert np.array_equal(envelope_of(frame, 1), ndimage.maximum_filter(frame, 3))


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (-1e4, 1), (0, 1e-30), (0, 1e30)])
def test_a_summary_keeps_each_cell_to_three_percent_of_the_scene_or_of_itself(offset, scale):
    cells = with_flare(sun(9, 48), 0, (30, 15), height=1e5, ceiling=np.inf)[4]
    cells[3, 4] = np.nan
    stored = Summaries(1, cells.shape)
    stored[0] = FrameSummary.of(scale * cells + offset)
    summary = stored[0]
    back = (summary.levels[summary.codes] - offset) / scale
    assert back == pytest.approx(cells, rel=0.03, abs=2, nan_ok=True)


def test_a_long_recordings_summaries_are_not_in_memory_and_come_back_whole():
    summaries, summary = Summaries(5000, (128, 128)), FrameSummary.of(sun(1, 128)[0])
    summaries[4000] = summary
    assert summaries.nbytes == 0
    assert summaries[4000].to_bytes() == summary.to_bytes()
    assert not summaries[4999].codes.any()


def test_only_the_flare_is_new():
    change = change_of(FLARE)
    assert np.isnan(change[0]).all()
    assert not change[15].any()
    rows, cols = np.nonzero(change[24])
    assert 0 < np.hypot(rows - 30, cols - 15).max() < 8


@pytest.mark.parametrize("start", [10, 50, 100])
def test_the_curve_has_no_cliff_while_the_light_is_steady(start):
    frames = with_flare(sun(300, 48, grain=0.2), start, (30, 15), height=120, width=3, decay=1e9)
    curve = ssvd.analyse(frames, no_cache=True, s1=20, s2=20, k=2).scan.change.values[start + 8 :]
    assert abs(np.diff(curve)).max() < 0.08 * curve.max()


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
    assert again.change.recalled == sum(8 not in (p, *references(p)) for p in range(40))
    assert np.array_equal(again.change.values, fresh.change.values, equal_nan=True)


def test_the_exports_have_both_curves(tmp_path):
    result = ssvd.analyse(FLARE, no_cache=True)
    result.save(tmp_path)
    series = rows_of((tmp_path / "series.csv").read_text())
    assert list(series[0])[-3:] == ["file", "change", "change_threshold"]
    assert [float(row["change"]) for row in series[1:]] == result.scan.change.values[1:].tolist()
    with np.load(tmp_path / "selections.npz") as saved:
        assert np.array_equal(saved["change_rows"][24], result.scan.change.selections[24].rows)
    report = (tmp_path / "report.html").read_text("utf-8")
    assert all(f">{title}</text>" in report for title in ("Objective", "Change", "Mean", "Event 1"))


@pytest.mark.parametrize(
    "frames", [np.zeros((20, 9, 9)), -np.ones((20, 9, 9)), np.ones((20, 1, 1))]
)
def test_frames_with_nothing_in_them_give_no_event_and_no_error(frames, tmp_path):
    result = ssvd.analyse(frames, no_cache=True)
    result.save(tmp_path)
    assert result.intervals == []
