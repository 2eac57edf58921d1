"""The default detector: each rise is judged against the level just before it.

It works on one unbroken, smoothed stretch and looks for rises; dimmings are found by turning
the series over. ``t`` is time in units of the usual cadence, and ``sigma`` the local noise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ssvd.analysis.detection.noise import LAGS, noise
from ssvd.analysis.intervals import Interval, Series

RISE = 7.0
"""Noise units that a rise needs at sensitivity 1. Correlated noise alone reaches about 6."""
LEVEL_FRAMES = 12
"""The fewest frames whose median makes a level, where the recording has that many."""

_TURN = 0.6  # a fall of this share of the needed rise separates two peaks
_SAME_EVENT = 0.3  # a dip or a rebound below this share of an unfinished event belongs to it
_SMOOTHING = 0.6  # the share of white noise that smoothing leaves
_CONTEXT = 150  # frames on either side that show what is usual


def needed_rise(frames: int, sensitivity: float) -> float:
    """Return the threshold in noise units. It is higher where few frames measure the noise."""
    return RISE / sensitivity * (1 + 12 / frames)


def rises(y: Series, t: Series, sigma: Series, needed: float) -> list[Interval]:
    """Find the events of one stretch."""
    skip = _fade_in(y, needed * sigma[0])
    y, t, sigma = y[skip:], t[skip:], sigma[skip:]
    trend = _steady_drift(y, t) * (t - t[0])
    y = y - trend
    events: list[Interval] = []
    for trough, peak in _legs(y, _TURN * needed * sigma):
        event = _measure(y, t, sigma, trough, peak, events[-1].peak if events else 0)
        last = events[-1] if events else None
        if last is not None and last.end >= event.start:
            dip, rebound = y[last.peak] - y[trough], y[peak] - y[trough]
            if min(dip, rebound) < _SAME_EVENT * last.rise:
                if y[peak] > y[last.peak]:
                    events[-1] = _topped(last, y, sigma, peak)
                continue
        if _stands_out(event, y, t, sigma, needed):
            if last is not None and last.end >= event.start:
                events[-1] = replace(last, end=max(last.peak, event.start - 1), open_end=False)
            events.append(event)
    return [
        replace(
            e,
            start=e.start + skip,
            peak=e.peak + skip,
            end=e.end + skip,
            level=e.level + float(trend[e.start]),
            rise=(rise := e.rise + float(trend[e.peak] - trend[e.start])),
            rise_sigma=rise / float(sigma[e.peak]),
        )
        for e in events
        if not (skip and e.open_start)
    ]


def noise_before_main_rise(x: Series, y: Series, t: Series) -> tuple[float, int] | None:
    """Return the noise of the frames before the greatest rise, and how many they are.

    An event that fills most of a short recording is in most of its differences, and would pass
    for noise. ``x`` is the series before smoothing.
    """
    peak = int(np.argmax(y - np.minimum.accumulate(y)))
    trough = int(np.argmin(y[: peak + 1]))
    start = _measure(y, t, np.full(len(y), 1e-300), trough, peak, 0, band=0.1).start
    if start < LAGS[1]:
        return None
    return max(
        float(np.std(y[:start], ddof=1)), _SMOOTHING * float(np.std(x[:start], ddof=1))
    ), start


def _steady_drift(y: Series, t: Series) -> float:
    """Return the upward slope that is there from the beginning and for most of the time."""
    lag = len(y) // 12
    if lag < LAGS[0]:
        return 0.0
    slopes = (y[lag:] - y[:-lag]) / (t[lag:] - t[:-lag])
    return max(0.0, float(min(np.quantile(slopes, 0.3), np.median(slopes[: len(y) // 5]))))


def _fade_in(y: Series, needed: float) -> int:
    """Return how many frames a recording takes to come up to a level that it then keeps."""
    begin = max(0, int(np.argmax(y != y[0])) - 1)  # blank frames may come first
    ahead = y[begin + 3 :] - y[begin:-3]
    if not len(ahead) or ahead[:3].max() < needed / 2:
        return 0
    stalled = np.flatnonzero(ahead[3:] < 0.1 * np.maximum.accumulate(ahead)[3:])
    if not len(stalled):
        return 0
    top = begin + 3 + int(stalled[0])
    rest = y[top:]
    blank_then_live = not begin or np.mean(np.diff(rest) != 0) > 0.5
    kept = np.median(rest[: 10 * max(top, LEVEL_FRAMES)]) > y[0] + 0.75 * (y[top] - y[0])
    return top if kept and blank_then_live and len(rest) >= LEVEL_FRAMES else 0


def _legs(y: Series, turn: Series) -> list[tuple[int, int]]:
    """Return each trough and the peak after it, ignoring reversals smaller than ``turn``."""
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


def _drift(y: Series, t: Series, first: int, last: int) -> float:
    """Return the typical slope of a stretch, or zero if it is too short to have one."""
    lag = (last - first) // 3
    if lag < LAGS[0]:
        return 0.0
    y, t = y[first:last], t[first:last]
    return float(np.median((y[lag:] - y[:-lag]) / (t[lag:] - t[:-lag])))


def _measure(
    y: Series, t: Series, sigma: Series, trough: int, peak: int, floor: int, band: float = 0.02
) -> Interval:
    """Find where a rise begins, and the level before it. Nothing before ``floor`` is used.

    From halfway up, the start moves back to where the curve leaves the median of the frames
    before it, until it stays put. A drift that was there all along is taken out first.
    The curve is at its level while within half the noise, or ``band`` of the rise.
    """
    start = _last_below(y, (y[trough] + y[peak]) / 2, trough, peak)
    reach = max(LEVEL_FRAMES, peak - start)
    drift = max(0.0, _drift(y, t, max(floor, start - 6 * reach), start - reach))
    while True:
        first = max(floor, start - max(LEVEL_FRAMES, min(peak - start, _CONTEXT)))
        flat = y[first : start + 1] - drift * (t[first : start + 1] - t[start])
        level = float(np.median(flat))
        near = max(0.5 * sigma[peak], band * (y[peak] - level))
        earlier = first + _last_below(flat, level + near, 0, start - first)
        if max(earlier, trough) >= start:
            break
        start = max(earlier, trough)
    if floor and y[start] < level and _drift(y, t, max(floor, start - 2 * LEVEL_FRAMES), start) < 0:
        level = max(float(y[start]), float(np.median(y[max(floor, start - 4) : start + 1])))
    open_start = start < 3 and not floor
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


def _stands_out(event: Interval, y: Series, t: Series, sigma: Series, needed: float) -> bool:
    start, peak, end = event.start, event.peak, event.end
    if event.rise_sigma < needed or (event.open_start and event.open_end):
        return False
    # Coming back from a dip is no event: the peak must be above what is usual on some side.
    sides = [y[max(0, start - _CONTEXT) : start + 1]]
    if not event.open_end:
        sides.append(y[end : end + _CONTEXT])
    if y[peak] - min(np.median(side) for side in sides) < _TURN * needed * sigma[peak]:
        return False
    # A rise that never ends must be well beyond the drift that was already there.
    if event.open_end:
        first = max(0, start - _CONTEXT)
        carried = _drift(y, t, first, start) * (t[peak] - t[start])
        if start < LAGS[-1] or carried > event.rise / 2:
            return False
        if _is_straight(y[first:], t[first:], sigma[peak]):
            return False
    # A slow rise must also beat the slow wandering of the rest of the curve.
    lag = min(peak - start, (len(y) - (end - start)) // 5)
    if lag > LAGS[-1]:
        rest = y.copy()
        rest[start : 2 * end - peak + 1] = np.nan
        near = rest[max(0, start - 4 * _CONTEXT) : end + 4 * _CONTEXT]
        return event.rise >= _TURN * needed * noise(near, [lag])
    return True


def _is_straight(y: Series, t: Series, sigma: float) -> bool:
    return bool(np.std(y - np.polyval(np.polyfit(t, y, 1), t)) < 1.5 * sigma)
