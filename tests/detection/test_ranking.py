"""The list of events on the proving ground: strongest first, and only cut by the sensitivity."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssvd
from ssvd.detection.candidates import candidates
from ssvd.detection.events import detect_events
from ssvd.detection.options import Detection
from ssvd.detection.thresholds import THRESHOLDS
from ssvd.detection.timing import timed
from tests.ground.nuisances import NUISANCES
from tests.ground.trials import trial
from tests.labelled import flags_of, outcome

SMALL = {"side": 96, "count": 40}
SENSITIVITIES = st.floats(0.05, 12)


def analysed(frames):
    return ssvd.analyse(frames, no_cache=True, s1=20, s2=20, k=2)


@functools.cache
def scan_of(seed):
    return analysed(trial(seed, sizes=(0.1, 3), **SMALL).frames).scan


@functools.cache
def flagged(scan, sensitivity, curve="change"):
    return detect_events(scan, Detection(sensitivity=sensitivity, curve=curve)).intervals


@settings(max_examples=40)
@given(st.integers(0, 13), SENSITIVITIES, SENSITIVITIES, st.sampled_from(["change", "both"]))
def test_a_lower_sensitivity_has_some_of_the_same_events(seed, one, other, curve):
    low, high = sorted((one, other))
    few, many = flagged(scan_of(seed), low, curve), flagged(scan_of(seed), high, curve)
    assert repr(few) == repr([event for event in many if event.strength * low >= 1 - 1e-9])


@pytest.mark.parametrize("seed", [1, 3, 9])
def test_the_list_is_the_same_however_far_it_was_asked_for_before(seed):
    frames = trial(seed, sizes=(0.1, 3), **SMALL).frames
    stepwise, at_once = (analysed(frames).scan for _ in range(2))
    flagged(at_once, 10)
    for sensitivity in (0.5, 1, 2, 10):
        assert repr(flagged(stepwise, sensitivity)) == repr(flagged(at_once, sensitivity))


@pytest.mark.parametrize("seed", [3, 9])
def test_candidates_are_the_next_rows_and_are_flagged_as_offered(seed):
    scan, detection = scan_of(seed), Detection(sensitivity=0.2)
    offers, now = candidates(scan, detection), flagged(scan, 0.2)
    rows = sorted(flagged(scan, 10), key=lambda event: -event.strength)[len(now) :]
    assert [event for _, event in offers] == rows[:3] != []
    for sensitivity, event in offers:
        assert event in detect_events(scan, replace(detection, sensitivity=sensitivity)).intervals
        assert event not in flagged(scan, sensitivity - 0.051)


@pytest.mark.parametrize("stretch", [None, "logarithm"])
@pytest.mark.parametrize("nuisance", NUISANCES)
def test_a_large_flare_is_found_once_and_in_its_place(nuisance, stretch):
    how = {"nuisance": nuisance, "stretch": stretch, "layout": "one"}
    planted = trial(1, sizes=(30, 30), count=50, **how)
    scored = outcome(planted.clip, flags_of(analysed(planted.frames)), planted.frames.shape[1:])
    assert (scored.hits, scored.flags) == (1, 1)


@pytest.mark.parametrize("stretch", [None, "logarithm"])
def test_strength_follows_size_even_where_a_flare_saturates(stretch):
    how = {"nuisance": "saturation", "stretch": stretch, "layout": "one"}
    movies = (trial(2, sizes=(size, size), **how, **SMALL).frames for size in (2, 6, 20, 100))
    strengths = [max(i.strength for i in analysed(frames).intervals) for frames in movies]
    assert np.all(np.diff(strengths) > 0)


@pytest.mark.parametrize(("then", "now"), [(10, 11), (12, 13), (0, 14), (6, 20)])
def test_the_times_do_not_depend_on_where_the_rise_was_noticed(then, now):
    y = np.interp(range(40), [10, 14, 24], [5, 25, 5])
    span = timed(y, then, now, THRESHOLDS)
    assert (span.start, span.peak, span.end, span.level, span.rise) == (10, 14, 19, 5, 20)


def test_a_dip_parts_two_flares_and_the_recording_cuts_one_off():
    y = np.interp(range(30), [5, 9, 13, 17, 29], [0, 10, 6, 12, 11])
    first, second = timed(y, 5, 7, THRESHOLDS), timed(y, 13, 15, THRESHOLDS)
    assert (first.start, first.peak, first.end, first.open_end) == (5, 9, 13, False)
    assert (second.start, second.peak, second.end, second.open_end) == (13, 17, 29, True)
