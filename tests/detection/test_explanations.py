"""The chart explains every flag, and every run above a threshold that is no flag."""

import functools
import re

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import ssvd
from ssvd.export.timeline import timeline_of
from ssvd.pipeline import run
from ssvd.request import Request
from ssvd.runner import running
from ssvd.settings import Settings
from tests.detection.test_events import NUISANCES, SUN
from tests.ground.trials import dimming_trial, short_trial, trial
from tests.synthetic import sun, with_flare

SIZES = ((4, 4, 1), (20, 20, 3), (72, 72, 10))
REASON = re.compile(
    r"a particle hit|lettering|the whole picture|too short|no clear rise|the objective alone"
    r"|a return to the usual light|the (?:afterglow of|build-up to) event (\d+)"
)


@functools.cache
def scan_of(seed):
    make = (trial, trial, short_trial, dimming_trial)[seed % 4]
    sizes = dict(zip(("s1", "s2", "k"), SIZES[seed % 3], strict=True))
    length = {} if make is short_trial else {"count": 40}
    return ssvd.analyse(make(seed, side=96, **length).frames, no_cache=True, **sizes).scan


def result_of(seed, **flagging):
    """Flag a trial whose scan is kept from one example to the next."""
    scan = scan_of(seed)
    with running(no_cache=True, scheduler=None) as runner:
        runner.scan_of = lambda prepared, scoring: scan
        return run(Request(scan.prepared.frames, Settings().changed(**flagging)), runner)


@settings(max_examples=80)
@given(
    seed=st.integers(0, 27),
    sensitivity=st.sampled_from([0.3, 1, 1, 2.5]),
    curve=st.sampled_from(["change", "change", "both", "objective"]),
    direction=st.sampled_from(["brightening", "dimming", "both"]),
    min_duration=st.sampled_from([3, 3, 8]),
    merge_gap=st.sampled_from([0, 0, 5]),
)
def test_each_flag_has_red_points_and_each_other_high_frame_a_reason(seed, **flagging):
    result = result_of(seed, **flagging)
    series, panels = result.series(), timeline_of(result, utc=False).panels
    in_event = np.zeros(len(series), bool)
    for event in result.intervals:
        frames = slice(event.start, event.end + 1)
        in_event[frames] = True
        assert any(p.flagged is not None and p.flagged[frames].any() for p in panels)
        if event.curve != "objective":
            assert event.strength * flagging["sensitivity"] >= 1 - 1e-9
            assert event.strength <= series["change"][frames].max()

    high = (series["change"] >= series["change_threshold"].astype(float)).to_numpy().copy()
    for name, sign in (("threshold", 1), ("dimming_threshold", -1)):
        high |= sign * (series["smoothed"] - series[name]) > 0 if name in series else False
    reasons = series["passed_over"]
    assert reasons.notna().tolist() == (high & ~in_event).tolist()
    for reason in reasons.dropna():
        assert 1 <= int(REASON.fullmatch(reason)[1] or 1) <= max(1, len(result.intervals))
    drawn = {x: run.reason for panel in panels for run in panel.passed_over for x in run.x}
    assert drawn == reasons[reasons.notna() & (reasons != "the objective alone")].to_dict()
    assert not any(p.flagged[~in_event].any() for p in panels if p.flagged is not None)


@pytest.mark.parametrize("seed", [1, 8, 12])
def test_the_strongest_event_is_the_top_of_the_curve(seed):
    result = result_of(seed)
    assert max(event.strength for event in result.intervals) == np.nanmax(result.change.values)


def reasons_in(frames, **options):
    series = ssvd.analyse(frames, no_cache=True, **options).series()
    return series["passed_over"].dropna()


def test_the_reasons_say_what_was_seen():
    hit = SUN.copy()
    hit[20, 40:44, 40:44] = 2000
    assert reasons_in(hit).to_dict() == {20: "a particle hit"}
    assert "lettering" in set(reasons_in(NUISANCES["a title that appears"](SUN)))
    brighter = NUISANCES["a lasting change of scale"](SUN)
    assert "the whole picture" in set(reasons_in(brighter, curve="both"))
    assert set(reasons_in(brighter)) == {"the objective alone"}
    flare = with_flare(SUN, 25, (60, 30))
    assert "too short" in set(reasons_in(flare, min_duration=30))
    two = with_flare(
        with_flare(sun(60), 8, (30, 66), decay=2), 25, (60, 30), height=900, ceiling=np.inf
    )
    assert reasons_in(two)[36] == "the afterglow of event 2"
