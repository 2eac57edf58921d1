"""A smoke test on real footage, and what telescopes do. benchmarks/flares.py scores the clips."""

import numpy as np
import pytest

import ssvd
from ssvd.export.selection import lit_in
from ssvd.results.evaluation import iou
from tests.labelled import pixels


def test_the_m16_flare_is_one_event_with_noaas_times(m16, lasting_home):
    result = ssvd.analyse(m16)
    (event,) = result.detections.intervals
    assert iou((event.start, event.end), (45, 94)) >= 0.8
    assert (event.peak, event.point) == (
        pytest.approx(75, abs=2),
        pytest.approx((470, 225), abs=25),
    )
    assert event.strength == np.nanmax(result.change.values)


@pytest.mark.parametrize("how", [{"first": 7}, {"crop": (458, 767, 796, 1012)}])
def test_the_m77_flare_keeps_its_peak(data, lasting_home, how):
    result = ssvd.analyse(data / "solar" / "fulldisk_m7.7_2012-07-19.mp4", **how)
    (event,) = result.detections.intervals
    assert (event.peak, event.point) == (
        pytest.approx(26, abs=2),
        pytest.approx((618, 925), abs=25),
    )


def test_the_m77_flare_is_alone_in_the_lit_selection_and_answers_the_sizes(data, lasting_home):
    path = data / "solar" / "fulldisk_m7.7_2012-07-19.mp4"
    result, other = ssvd.analyse(path), ssvd.analyse(path, s1=5, s2=5)
    (event,) = result.intervals
    assert iou((event.start, event.end), (18, 27)) > 0.6
    lit = np.argwhere(lit_in(result.scan, result.settings.detection, "change", event.peak).pixels)
    assert 0 < np.linalg.norm(2 * lit - (618, 925), axis=1).max() < 50
    assert other.intervals[0].strength != pytest.approx(event.strength, rel=0.02)


def test_flares_of_a_frame_or_two_get_short_flags(data, lasting_home):
    events = ssvd.analyse(data / "solar" / "fulldisk_c7.6_2025-09-11.mp4").intervals
    assert any(event.start <= 59 <= event.end for event in events)
    assert max(event.end - event.start + 1 for event in events) <= 10


@pytest.mark.parametrize(
    ("name", "peak"), [("solar/xrt_c2.6_2013-11-09", 5), ("misread/ser_per_minute", 73)]
)
def test_a_short_series_and_one_in_bursts_have_their_flare(data, name, peak):
    (event,) = ssvd.analyse(data / name, no_cache=True).intervals
    assert event.peak == pytest.approx(peak, abs=1)


def test_two_real_clips_side_by_side_give_two_events(data, m16):
    left = pixels(m16)[:96, ::3, ::3]
    right = pixels(data / "solar" / "fulldisk_m7.7_2012-07-19.mp4")[:, ::4, ::4]
    both = np.zeros((96, 256, left.shape[2] + right.shape[2]), np.float32)
    both[:, : left.shape[1], : left.shape[2]], both[:, :, left.shape[2] :] = left, right
    m77, m16 = ssvd.analyse(both, no_cache=True, s1=20, s2=20, k=2).intervals
    assert m16.place.col < left.shape[2] < m77.place.col
    assert 18 <= m77.peak <= 44 < m16.peak <= 94


@pytest.mark.parametrize("name", ["aec", "suvi_short_and_long"])
def test_exposures_that_alternate_give_one_flare(data, name):
    (event,) = ssvd.analyse(data / "awkward" / name, no_cache=True).intervals
    found = (event.start, event.peak, event.end, *event.point)
    assert found == pytest.approx((19, 24, 29, 6, 22), abs=1)


@pytest.mark.parametrize("name", ["clouds", "meridian_flip"])
def test_a_disk_seen_from_the_ground_has_no_flare(data, name):
    assert ssvd.analyse(data / "awkward" / name, no_cache=True).intervals == []
