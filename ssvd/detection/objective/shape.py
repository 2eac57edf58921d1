"""NOAA's shape on any curve: the start of a rise, its peak, and the end halfway back down.

``y`` is one unbroken stretch, ``t`` its time in units of the usual cadence, ``sigma`` its noise.
"""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ssvd.detection.intervals import Interval
from ssvd.detection.thresholds import THRESHOLDS as LIMITS
from ssvd.readers.frames import Series


def shaped(
    y: Series, t: Series, sigma: Series, turn: Series, counts: Callable[[Interval], bool]
) -> list[Interval]:
    """Return the rises that ``counts`` accepts. A reversal smaller than ``turn`` is ignored."""
    events: list[Interval] = []
    for trough, peak in _legs(y, turn):
        event = measure(
            y, t, sigma, trough, peak, events[-1].peak if events else 0, LIMITS.at_level
        )
        last = events[-1] if events else None
        if last is not None and last.end >= event.start:
            dip, rebound = y[last.peak] - y[trough], y[peak] - y[trough]
            if min(dip, rebound) < LIMITS.dip * last.rise:
                if y[peak] > y[last.peak]:
                    events[-1] = _topped(last, y, sigma, peak)
                continue
        if counts(event):
            if last is not None and last.end >= event.start:
                events[-1] = replace(last, end=max(last.peak, event.start - 1), open_end=False)
            events.append(event)
    return events


def _legs(y: Series, turn: Series) -> list[tuple[int, int]]:
    """Return each trough and the peak after it, ignoring reversals smaller than ``turn``.

    Importing SciPy's find_peaks would add 0.7 s to every scan, and it gives no peak at the end.
    """
    legs, trough, peak = [], 0, None
    values, turns = y.tolist(), turn.tolist()
    for i, value in enumerate(values):
        if peak is None:
            if value <= values[trough]:
                trough = i
            elif value - values[trough] > turns[i]:
                peak = i
        elif value > values[peak]:
            peak = i
        elif values[peak] - value > turns[i]:
            legs.append((trough, peak))
            trough, peak = i, None
    return legs if peak is None else [*legs, (trough, peak)]


def _last_below(y: Series, limit: Series | float, first: int, last: int) -> int:
    below = np.flatnonzero(y[first : last + 1] <= limit)
    return first + int(below[-1]) if len(below) else first


def typical_slope(y: Series, t: Series, first: int, last: int) -> float:
    """Return the typical slope of a stretch, or zero if it is too short to have one."""
    lag = (last - first) // 3
    if lag < LIMITS.noise_lags[0]:
        return 0.0
    y, t = y[first:last], t[first:last]
    return float(np.median((y[lag:] - y[:-lag]) / (t[lag:] - t[:-lag])))


def measure(
    y: Series, t: Series, sigma: Series, trough: int, peak: int, floor: int, band: float
) -> Interval:
    """Find where a rise begins, and the level before it. Nothing before ``floor`` is used.

    From halfway up, the start moves back to where the curve leaves the median of the frames
    before it, until it stays put. A drift that was there all along is taken out first.
    The curve is at its level while within half the noise, or ``band`` of the rise.
    """
    start = _last_below(y, (y[trough] + y[peak]) / 2, trough, peak)
    reach = max(LIMITS.level_frames, peak - start)
    drift = max(
        0.0, typical_slope(y, t, max(floor, start - LIMITS.drift_reach * reach), start - reach)
    )
    while True:
        first = max(floor, start - max(LIMITS.level_frames, min(peak - start, LIMITS.context)))
        flat = y[first : start + 1] - drift * (t[first : start + 1] - t[start])
        level = float(np.median(flat))
        near = max(0.5 * sigma[peak], band * (y[peak] - level))
        earlier = first + _last_below(flat, level + near, 0, start - first)
        if max(earlier, trough) >= start:
            break
        start = max(earlier, trough)
    if (
        floor
        and y[start] < level
        and typical_slope(y, t, max(floor, start - 2 * LIMITS.level_frames), start) < 0
    ):
        just_before = y[max(floor, start - LIMITS.settling) : start + 1]
        level = max(float(y[start]), float(np.median(just_before)))
    open_start = start < LIMITS.cut_off and not floor
    level = float(y[trough]) if open_start else level
    event = Interval(0 if open_start else start, peak, peak, level, open_start=open_start)
    return _topped(event, y, sigma, peak)


def _topped(event: Interval, y: Series, sigma: Series, peak: int) -> Interval:
    """Give an event its peak, and the end that follows from it."""
    rise = float(y[peak] - event.level)
    fallen = y[peak:] <= event.level + rise / 2
    ended = bool(fallen.any())
    end = peak + int(fallen.argmax()) if ended else len(y) - 1
    strength = rise / float(sigma[peak])
    return replace(event, peak=peak, end=end, rise=rise, rise_sigma=strength, open_end=not ended)
