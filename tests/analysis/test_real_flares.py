"""A smoke test on real footage, and what telescopes do. benchmarks/flares.py scores the clips."""

import numpy as np
import pytest

import ssvd
from ssvd.analysis.detection.evaluation import iou


def test_the_m16_flare_is_one_event_with_noaas_times(m16, lasting_home):
    result = ssvd.analyse(m16)
    (event,) = result.verdict.intervals
    assert iou((event.start, event.end), (45, 94)) >= 0.8
    assert (event.peak, event.point) == (
        pytest.approx(75, abs=2),
        pytest.approx((470, 225), abs=25),
    )
    fading = np.convolve(result.scan.change.values[84:], [0.5, 0.5], "valid")  # exposures alternate
    assert abs(np.diff(fading)).max() < 0.15 * np.nanmax(result.scan.change.values)


@pytest.mark.parametrize("how", [{"first": 7}, {"crop": (458, 767, 796, 1012)}])
def test_the_m77_flare_keeps_its_peak(data, lasting_home, how):
    result = ssvd.analyse(data / "solar" / "fulldisk_m7.7_2012-07-19.mp4", **how)
    (event,) = result.verdict.intervals
    assert (event.peak, event.point) == (
        pytest.approx(26, abs=2),
        pytest.approx((618, 925), abs=25),
    )


@pytest.mark.parametrize("name", ["aec", "suvi_short_and_long"])
def test_exposures_that_alternate_give_one_flare(data, name):
    (event,) = ssvd.analyse(data / "awkward" / name, no_cache=True).intervals
    found = (event.start, event.peak, event.end, *event.point)
    assert found == pytest.approx((19, 24, 29, 6, 22), abs=1)


@pytest.mark.parametrize("name", ["clouds", "meridian_flip"])
def test_a_disk_seen_from_the_ground_has_no_flare(data, name):
    assert ssvd.analyse(data / "awkward" / name, no_cache=True).intervals == []
