import numpy as np
import pytest
from scipy.signal import lfilter

import ssvd
from ssvd.detection.intervals import Interval
from ssvd.detection.objective.series import detect_in_curve
from ssvd.detection.options import Detection
from ssvd.readers.arrays import from_array
from ssvd.readers.demo import flare_profile
from ssvd.results.evaluation import iou
from ssvd.results.matching import checked
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared
from ssvd.solar.labels import Labels

T = np.arange(300.0)


def noise(seed, sigma=5, count=300):
    return np.random.default_rng(seed).normal(0, sigma, count)


def flare(start, height=300, rise=8, decay=20):
    return height * flare_profile(T, start, rise, decay)


def spans(*args, **options):
    return [(i.start, i.peak, i.end) for i in ssvd.detect(*args, **options)]


QUIET = {
    "white": lambda s: noise(s, 10),
    "AR(1)": lambda s: lfilter([1], [1, -0.8], noise(s, 10, 400))[100:],
    "drift up": lambda s: noise(s) + T,
    "drift down": lambda s: noise(s) - T,
    "spike": lambda s: noise(s) + 300 * ((7 * s) % 300 == T),
    "rounded": lambda s: np.round(noise(s, 0.3)),
    "fade in and out": lambda s: noise(s) - 1000 * np.interp(T, [0, 15, 280, 299], [1, 0, 0, 1]),
    "recovery from a dip": lambda s: noise(s) - flare(100),
}


@pytest.mark.parametrize("kind", QUIET)
def test_quiet_series_seldom_raise_a_flag(kind):
    assert sum(bool(ssvd.detect(1000 + QUIET[kind](seed))) for seed in range(200)) <= 10


@pytest.mark.parametrize("series", [0 * T, 0 * T + 1000, T, -T])
def test_constant_and_straight_series_raise_none(series):
    assert ssvd.detect(series, direction="both") == []


EVENTS = {
    "weak, then strong": (flare(100, 80, 5, 8) + flare(130, 600, 8, 30), [100, 130], 4),
    "strong, then weak": (flare(100, 600, 8, 30) + flare(200, 80, 5, 8), [100, 200], 4),
    "60% of the recording": (flare(40, 300, 30, 216), [40], 8),
    "a slow hump": (150 * np.sin(np.pi * np.clip((T - 60) / 180, 0, 1)), [60], 12),
    "on a drift": (T + flare(150, 100), [150], 6),
    "five in a row": (sum(flare(s, 150, 5, 10) for s in range(30, 280, 50)), range(30, 280, 50), 4),
}


@pytest.mark.parametrize("kind", EVENTS)
def test_events_are_found_and_nothing_else(kind):
    signal, starts, slack = EVENTS[kind]

    def right(seed):
        found = [i.start for i in ssvd.detect(1000 + signal + noise(seed))]
        return len(found) == len(starts) and np.abs(np.subtract(found, starts)).max() <= slack

    assert sum(map(right, range(200))) >= 180


@pytest.mark.parametrize("count", [20, 26, 40, 60])
def test_short_recordings(count):
    filling = flare(count // 3 + 2, 500, count // 8, count // 5)[:count]
    assert sum(len(ssvd.detect(filling + noise(seed)[:count])) == 1 for seed in range(100)) >= 90
    assert sum(bool(ssvd.detect(QUIET["AR(1)"](seed)[:count])) for seed in range(100)) <= 5


def test_an_interval_has_noaas_shape():
    (found,) = ssvd.detect(1000 + flare(100, 500) + noise(0, 2))
    assert (found.start, found.peak, found.end) == pytest.approx(
        (100, 108, 108 + 20 * np.log(2)), abs=1.5
    )
    assert found.level == pytest.approx(1000, abs=3)
    assert found.rise_percent == pytest.approx(50, abs=4)
    assert (found.open_start, found.open_end, found.direction) == (False, False, "brightening")


@pytest.mark.parametrize(("scale", "offset"), [(1e-20, 0), (1e20, 0), (1, -1000), (3, 1e6)])
def test_units_do_not_matter(scale, offset):
    series = 1000 + EVENTS["weak, then strong"][0] + noise(1)
    assert spans(scale * series + offset) == spans(series) != []


def test_the_rise_is_what_the_chart_shows_even_on_a_drift():
    detections = detect_in_curve(1000 + T + flare(150) + noise(0, 1), Detection())
    (found,) = detections.intervals
    assert found.level + found.rise == pytest.approx(detections.curves["smoothed"].max(), abs=1)


def test_events_that_the_recording_cuts_off():
    first, last = ssvd.detect(flare(-3, rise=12) + flare(280, rise=30) + noise(0))
    assert (first.start, first.open_start, first.open_end) == (0, True, False)
    assert (last.end, last.open_start, last.open_end) == (299, False, True)


def test_gaps_shift_nothing():
    series = flare(100) + noise(0)
    series[[*range(20, 40), 104, 111, 112, 299]] = np.nan
    assert spans(series)[0] == pytest.approx(spans(flare(100) + noise(0))[0], abs=2)


def test_a_new_level_after_a_long_pause_is_no_event():
    series = noise(0) + 200 * (T >= 150)
    assert len(ssvd.detect(series)) == 1
    assert ssvd.detect(series, times=12 * T + 7200 * (T >= 150)) == []


def test_a_drift_sampled_unevenly_is_no_event():
    times = np.cumsum(np.where(T < 200, 1.0, 8.0))
    assert len(ssvd.detect(times + noise(0))) == 1
    assert (
        ssvd.detect(
            times + noise(0), times=np.datetime64("2020-01-01T00:00:00") + times.astype(int)
        )
        == []
    )


def test_noise_is_measured_locally_in_a_long_recording():
    series = np.concatenate([noise(0, 1, 3000), noise(1, 30, 3000)])
    series[1000:1300] += flare(100, 25)
    assert [abs(peak - 1108) < 3 for _, peak, _ in spans(series)] == [True]


@pytest.mark.parametrize("series", [[], [1.0] * 15, [np.nan] * 99])
def test_a_short_series_says_so(series):
    with pytest.warns(UserWarning, match="Too short to judge"):
        assert ssvd.detect(series) == []


def test_the_controls():
    series = flare(60, 150, 4, 6) + flare(90, 400) - flare(200) + noise(0)
    first, second = spans(series)
    assert spans(series, sensitivity=0.3) == [second]
    assert spans(series, min_duration=16) == [second]
    between = second[0] - first[2] - 1
    assert spans(series, merge_gap=between) == [(first[0], *second[1:])]
    assert spans(series, merge_gap=between - 1) == [first, second]
    (dimming,) = ssvd.detect(series, direction="dimming")
    assert (dimming.peak, dimming.direction) == (208, "dimming")
    assert spans(series, direction="both") == [first, second, *spans(series, direction="dimming")]


def test_a_fixed_threshold_and_a_quiet_stretch():
    series = np.r_[np.tile([9.0, 11.0], 10), 14, 17, 30, 18, 16, 10, 10]
    assert spans(series, threshold=15) == spans(series, quiet=(0, 19)) == [(21, 22, 24)]
    assert spans(-series, threshold=-15, direction="dimming") == [(21, 22, 24)]
    curves = detect_in_curve(series, Detection("quiet", quiet=(0, 19))).curves
    assert curves["threshold"][0] == pytest.approx(10 + 5 * np.std(series[:20], ddof=1))


def test_the_drawn_curves_explain_the_flag():
    detections = detect_in_curve(1000 + flare(100) + noise(0), Detection())
    (found,) = detections.intervals
    above = np.flatnonzero(detections.curves["smoothed"] > detections.curves["threshold"])
    assert found.start <= above.min() <= above.max() <= found.end
    assert detections.curves["baseline"][found.peak] == found.level


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"sensitivity": 0}, "sensitivity must be above 0"),
        ({"direction": "up"}, "direction must be one of"),
        ({"quiet": (400, 500)}, "has 0 of the 5 scored frames"),
        ({"quiet": (9, 2)}, "first before its last"),
        ({"threshold": 1, "direction": "both"}, "one side"),
        ({"times": -T}, "rising order"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(ValueError, match=message):
        ssvd.detect(T, **options)


@pytest.mark.parametrize("factor", [1, 2, 4])
def test_the_m16_flare_at_any_binning(m16, factor):
    ((_, peak, _),) = spans(ssvd.scan(ssvd.load(m16), 100, 100, 10, bin=factor).values)
    assert abs(peak - 75) <= 3


def test_the_limb_loop_and_not_the_fade_in(data):
    (found,) = ssvd.detect(
        ssvd.scan(ssvd.load(data / "solar" / "limb_loop.mp4"), 100, 100, 10).values
    )
    assert 180 <= found.start <= 220
    assert (found.end, found.open_end) == (449, True)


def evaluate(flags, known):
    prepared = Prepared(from_array(np.ones((100, 2, 2))), Preparation())
    labels = Labels("known", known, [None] * len(known), [(0, 99)])
    return checked(prepared, [Interval(a, a, b) for a, b in flags], labels).evaluation


def test_evaluation():
    assert iou((45, 94), (48, 96)) == 47 / 52
    result = evaluate([(12, 19), (40, 45), (90, 99)], [(10, 19), (60, 70)])
    assert [(m.iou, m.delay) for m in result.matches] == [(0.8, 2), (0, None)]
    assert result.false_alarms == [(40, 45), (90, 99)]
    assert result.summary().startswith("Found 1 of 2, missed 1, false alarms 2; mean IoU 0.80")


def test_flagging_everything_finds_one_event_only():
    assert len(evaluate([(0, 99)], [(10, 19), (60, 70)]).found) == 1
    assert evaluate([], []).summary() == "Found 0 of 0, missed 0, false alarms 0."
