"""Flags on real footage, against its labels. benchmarks/flares.py has the whole tables."""

import numpy as np
import pytest

import ssvd
from ssvd.analysis.detection.evaluation import iou
from tests.labelled import changed_flags, clips, flags_of, outcome, pixels

NOAA = (45, 94)


@pytest.fixture(scope="module")
def m16_pixels(m16):
    """Half size, as the default binning makes it."""
    return pixels(m16).reshape(160, 350, 2, 200, 2).mean(axis=(2, 4))


def test_the_labelled_clips_with_no_options(data, lasting_home):
    scored = {}
    for clip in clips(data / "solar"):
        frames = ssvd.load(data / "solar" / clip["file"])
        flags = flags_of(ssvd.analyse(frames))
        scored[clip["file"]] = outcome(clip, flags, frames.shape)
        assert clip["events"] or not flags, clip["file"]
    assert sum(sum(each.found) for each in scored.values()) >= 9
    assert sum(each.unexplained for each in scored.values()) <= 3
    assert scored["fulldisk_m7.7_2012-07-19.mp4"].found == [True]


@pytest.mark.parametrize(
    "change",
    [
        "stride 3",
        "stride 10",
        "bin 3",
        "(20, 20, 3)",
        "late first frame",
        "flipped",
        "black frames",
    ],
)
def test_the_m16_flare_under_changes(m16_pixels, change):
    clip = {"events": [{"start": NOAA[0]}]}
    (flag,) = changed_flags(clip, m16_pixels, change, no_cache=True)
    assert iou(flag[:2], NOAA) >= 0.65


def test_two_real_clips_side_by_side(data, m16_pixels):
    limb = pixels(data / "solar" / "saturated_limb.gif")[:, :350]
    found = ssvd.analyse(np.concatenate([m16_pixels[15:96], limb], axis=2), no_cache=True)
    main = sorted(found.intervals, key=lambda event: -event.strength)[:2]
    assert [event.point for event in main] == [
        pytest.approx(place, abs=25) for place in ((235, 112), (247, 507))
    ]
    assert main[0].peak == pytest.approx(60, abs=3)


def test_one_flare_beside_itself_a_few_frames_later(m16_pixels):
    found = ssvd.analyse(np.concatenate([m16_pixels[5:125], m16_pixels[:120]], 2), no_cache=True)
    assert [(event.peak, event.place.col) for event in found.intervals] == [
        (pytest.approx(peak, abs=2), pytest.approx(col, abs=15))
        for peak, col in ((70, 112), (75, 312))
    ]
