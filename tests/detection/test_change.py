"""The change curve: what it is, what it depends on, and how it is kept."""

import math

import numpy as np
import pytest
from scipy import ndimage

import ssvd
from ssvd.detection.change import Change
from ssvd.detection.thresholds import THRESHOLDS
from ssvd.scoring.pixels import opened
from ssvd.scoring.reduced import ReducedFrames, packed
from ssvd.solvers.catalogue import SCAN_ALGORITHMS
from tests import literal
from tests.ground.nuisances import NUISANCES
from tests.ground.trials import long_trial
from tests.labelled import flags_of, outcome
from tests.synthetic import rows_of, sun, with_flare, write_pictures

FLARE = with_flare(sun(40, 48), 20, (30, 15), width=3)


def analysed(frames, **options):
    return ssvd.analyse(frames, no_cache=True, **options)


@pytest.mark.parametrize("shape", [(1, 1), (1, 9), (2, 2), (17, 23)])
def test_the_opening_equals_scipys(shape):
    frame = np.random.default_rng(0).normal(size=shape)
    assert np.array_equal(opened(frame), ndimage.grey_opening(frame, 3))


@pytest.mark.parametrize(("offset", "scale"), [(0, 1), (-1e4, 1), (0, 1e-30), (0, 1e30)])
def test_a_reduced_frame_keeps_each_cell_to_three_percent_of_the_scene_or_of_itself(offset, scale):
    cells = with_flare(sun(9, 48), 0, (30, 15), height=1e5, ceiling=np.inf)[4]
    cells[3, 4] = np.nan
    stored = ReducedFrames(1, cells.shape)
    stored.write([(0, packed(scale * cells + offset))])
    back = (stored.cells(np.array([0]))[0] - offset) / scale
    assert back == pytest.approx(cells, rel=0.03, abs=2, nan_ok=True)


def test_a_long_recordings_reduced_frames_are_not_in_memory_and_come_back_whole():
    frames, frame = ReducedFrames(5000, (128, 128)), packed(sun(1, 128)[0])
    frames.write([(4000, frame)])
    assert frames.nbytes == 0
    assert frames.read(np.array([4000])).tobytes() == frame
    assert np.isnan(frames.cells(np.array([4999]))).all()


def test_only_the_flare_is_new():
    change = analysed(FLARE).change
    assert np.isnan(change.values[0])
    assert (change.values[15], change.excess(15)) == (0, None)
    rows, cols = np.nonzero(change.lit(24, change.excess(24)))
    assert 0 < np.hypot(rows - 30, cols - 15).max() < 8


def literal_change(change, time):
    """Solve every lag with the paper's pseudo-code, and take no short cut."""

    def value(matrix):
        a = matrix.astype(float)
        return literal.value(a, *literal.row_column(a, change.s1, change.s2, change.k), change.k)

    scene, limits = change.frames.scene(time), change.limits
    unit = math.sqrt(min(change.s1, change.spot) * min(change.s2, change.spot))
    floor, heights = limits.floor * unit * change.k**limits.rank, []
    for sign in change.signs:
        _, light, earlier, excess = change.compared(scene, time, sign)
        for then, new, usual in zip(earlier, excess, change.usual(scene, sign), strict=False):
            lost = value(scene.excess(np.minimum(then, 1), light, sign))
            heights.append(value(new) / (floor + max(limits.unrest * usual, limits.lost * lost)))
    return max(heights)


@pytest.mark.parametrize(("nuisance", "sizes"), [("rotation", (9, 7, 3)), ("flicker", (4, 6, 1))])
def test_the_curve_is_the_literal_algorithms_highest_value_over_all_lags(nuisance, sizes):
    frames = NUISANCES[nuisance](FLARE[10:30, 14:46, :32], np.random.default_rng(0), 2000)
    curve = analysed(
        frames, direction="both", **dict(zip(("s1", "s2", "k"), sizes, strict=True))
    ).change
    expected = [literal_change(curve.change, time) for time in range(1, len(curve.frames.usable))]
    assert curve.values[curve.frames.usable[1:]] == pytest.approx(expected, rel=1e-6)
    assert max(expected) > 1


def test_algorithm_2_is_literal_on_a_real_excess(m16, lasting_home):
    curve = ssvd.analyse(m16).change
    a, seed = curve.excess(66).astype(float), curve.seed(66)
    rows, cols = literal.row_column(a, 34, 34, 10)
    assert (seed.rows.tolist(), seed.cols.tolist()) == (rows.tolist(), cols.tolist())
    assert seed.value == pytest.approx(literal.value(a, rows, cols, 10), rel=1e-9)


@pytest.mark.parametrize("algorithm", SCAN_ALGORITHMS)
def test_the_curve_is_the_chosen_algorithm_at_the_lag_that_algorithm_2_chooses(algorithm):
    options = {"algorithm": algorithm, "time_limit": 60}
    frames = with_flare(sun(7, 16), 3, (8, 8), rise=1, width=2)
    result, screened = (analysed(frames, s1=3, s2=2, k=2, **how) for how in (options, {}))
    ours, theirs = (each.change.seed(4) for each in (result, screened))
    assert ours.value == ssvd.solve(result.change.excess(4), 3, 2, 2, algorithm=algorithm).value > 0
    assert (ours.lag, ours.value / ours.strength) == pytest.approx(
        (theirs.lag, theirs.value / theirs.strength)
    )
    assert any("Algorithm 2 chooses" in n for n in result.notes()) == (algorithm != "row-column")
    assert np.array_equal(result.scan.values, ssvd.scan(frames, 3, 2, 2, **options).values)


def test_large_sizes_favour_a_wide_faint_patch_and_small_ones_a_bright_point():
    frames = with_flare(sun(50, 256), 10, (80, 90), height=150, width=2.5, ceiling=np.inf)
    frames = with_flare(frames, 32, (150, 150), height=45, width=22, ceiling=np.inf)

    def patch_over_point(s, k):
        curve = analysed(frames, s1=s, s2=s, k=k).change.values
        return curve[32:].max() / curve[10:32].max()

    assert patch_over_point(100, 10) > 2 * patch_over_point(8, 1) > 0


@pytest.mark.parametrize("sizes", [(1, 1, 1), (8, 8, 1), (20, 20, 3), (96, 96, 1), (96, 96, 40)])
def test_the_default_sensitivity_suits_any_sizes(sizes):
    options = dict(zip(("s1", "s2", "k"), sizes, strict=True))
    quiet = sun(grain=3, drift=0.1)
    assert analysed(quiet, **options).intervals == []
    (event,) = analysed(with_flare(quiet, 25, (60, 30)), **options).intervals
    assert event.peak == pytest.approx(29, abs=1)


def test_later_frames_change_no_early_event_and_an_emerging_region_hides_no_flare():
    planted = long_trial(0, side=48, stretch=None)
    whole, early = (
        analysed(planted.frames[:count], s1=20, s2=20, k=3, sensitivity=3) for count in (3000, 1200)
    )
    settled = 1200 - THRESHOLDS.track
    assert np.array_equal(
        early.change.values[:settled], whole.change.values[:settled], equal_nan=True
    )
    assert early.intervals == whole.intervals[: len(early.intervals)]
    assert len(early.intervals) >= 8
    assert outcome(planted.clip, flags_of(whole), (48, 48)).hits >= 0.9 * len(planted.flares)


def test_a_grown_folder_costs_only_its_new_frames_and_its_last_sections(tmp_path, monkeypatch):
    frames = long_trial(1, count=560, side=24, stretch="square root", emerging=0).frames
    ssvd.analyse(write_pictures(tmp_path, frames[:540]))
    worked_out, strongest = set(), Change.strongest

    def counted(self, time, *arguments, **options):
        worked_out.update([time] if not arguments else [])  # the search has arguments
        return strongest(self, time, *arguments, **options)

    monkeypatch.setattr(Change, "strongest", counted)
    grown = ssvd.analyse(write_pictures(tmp_path, frames[540:], first=540))
    assert (grown.scan.recalled, worked_out) == (540, set(range(512, 560)))
    fresh = analysed(tmp_path)
    assert np.array_equal(grown.change.values, fresh.change.values, equal_nan=True)
    assert grown.intervals == fresh.intervals != []


def test_a_changed_frame_changes_the_remembered_curve(tmp_path):
    before = ssvd.analyse(write_pictures(tmp_path, FLARE.astype(np.uint8))).change.values
    write_pictures(tmp_path, FLARE[24:25].astype(np.uint8), first=8)
    again, fresh = (ssvd.analyse(tmp_path, no_cache=skip).change.values for skip in (False, True))
    assert np.array_equal(again, fresh, equal_nan=True)
    assert before[8] == 0 < again[8]


def test_the_exports_have_both_curves(tmp_path):
    frames = with_flare(sun(40, 200), 20, (120, 60), width=8)
    result = analysed(frames, s1=41, sensitivity=2)
    result.save(tmp_path)
    series = rows_of((tmp_path / "series.csv").read_text())
    assert list(series[0])[-4:] == ["file", "change", "change_threshold", "passed_over"]
    assert [float(row["change"]) for row in series[1:]] == result.change.values[1:].tolist()
    assert {row["change_threshold"] for row in series} == {"0.5"}
    with np.load(tmp_path / "selections.npz") as saved:
        assert saved["change_rows"].shape == saved["rows"].shape == (40, 41)
        assert (120 in saved["change_rows"][24], 60 in saved["change_cols"][24]) == (True, True)
        assert (saved["change_rows"][0] == -1).all()
    report = (tmp_path / "report.html").read_text("utf-8")
    titles = ("Objective", "Change", "Threshold", "Flagged", "Mean", "Event 1")
    assert all(f">{title}</text>" in report for title in titles)


@pytest.mark.parametrize(
    "frames", [np.zeros((20, 9, 9)), -np.ones((20, 9, 9)), np.ones((20, 1, 1))]
)
def test_frames_with_nothing_in_them_give_no_event_and_no_error(frames, tmp_path):
    result = analysed(frames, direction="both")
    result.save(tmp_path)
    assert result.intervals == []
