"""Each rise of a curve is judged against the level just before it.

It works on one unbroken, smoothed stretch and looks for rises; dimmings are found by turning
the series over. ``t`` is time in units of the usual cadence, and ``sigma`` the local noise.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ssvd.detection.intervals import Interval
from ssvd.detection.objective.noise import noise
from ssvd.detection.objective.shape import measure, shaped, typical_slope
from ssvd.detection.thresholds import THRESHOLDS as LIMITS
from ssvd.readers.frames import Series

_SMOOTHING = 0.6  # the share of white noise that smoothing leaves


def needed_rise(frames: int, sensitivity: float) -> float:
    """Return the threshold in noise units. It is higher where few frames measure the noise."""
    return LIMITS.rise_sigmas / sensitivity * (1 + LIMITS.few_values / frames)


def rises(y: Series, t: Series, sigma: Series, needed: float) -> list[Interval]:
    """Find the events of one stretch."""
    skip = _fade_in(y, needed * sigma[0])
    y, t, sigma = y[skip:], t[skip:], sigma[skip:]
    trend = _steady_drift(y, t) * (t - t[0])
    y = y - trend
    events = shaped(
        y, t, sigma, LIMITS.turn * needed * sigma, lambda e: _stands_out(e, y, t, sigma, needed)
    )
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
    no_noise = np.full(len(y), np.finfo(float).tiny)
    start = measure(y, t, no_noise, trough, peak, 0, LIMITS.roughly_at_level).start
    if start < LIMITS.noise_lags[1]:
        return None
    return max(
        float(np.std(y[:start], ddof=1)), _SMOOTHING * float(np.std(x[:start], ddof=1))
    ), start


def _steady_drift(y: Series, t: Series) -> float:
    """Return the upward slope that is there from the beginning and for most of the time."""
    lag = len(y) // LIMITS.drift_lags
    if lag < LIMITS.noise_lags[0]:
        return 0.0
    slopes = (y[lag:] - y[:-lag]) / (t[lag:] - t[:-lag])
    at_first = np.median(slopes[: len(y) // LIMITS.early])
    return max(0.0, float(min(np.quantile(slopes, LIMITS.drift_quantile), at_first)))


def _fade_in(y: Series, needed: float) -> int:
    """Return how many frames a recording takes to come up to a level that it then keeps."""
    begin = max(0, int(np.argmax(y != y[0])) - 1)  # blank frames may come first
    lag = LIMITS.fade_frames
    ahead = y[begin + lag :] - y[begin:-lag]
    if not len(ahead) or ahead[:lag].max() < needed / 2:
        return 0
    stalled = np.flatnonzero(ahead[lag:] < LIMITS.stalled * np.maximum.accumulate(ahead)[lag:])
    if not len(stalled):
        return 0
    top = begin + lag + int(stalled[0])
    rest = y[top:]
    blank_then_live = not begin or np.mean(np.diff(rest) != 0) > 0.5
    later = np.median(rest[: LIMITS.kept_for * max(top, LIMITS.level_frames)])
    kept = later > y[0] + LIMITS.kept_level * (y[top] - y[0])
    return top if kept and blank_then_live and len(rest) >= LIMITS.level_frames else 0


def _stands_out(event: Interval, y: Series, t: Series, sigma: Series, needed: float) -> bool:
    start, peak, end = event.start, event.peak, event.end
    if event.rise_sigma < needed or (event.open_start and event.open_end):
        return False
    # Coming back from a dip is no event: the peak must be above what is usual on some side.
    sides = [y[max(0, start - LIMITS.context) : start + 1]]
    if not event.open_end:
        sides.append(y[end : end + LIMITS.context])
    if y[peak] - min(np.median(side) for side in sides) < LIMITS.turn * needed * sigma[peak]:
        return False
    # A rise that never ends must be well beyond the drift that was already there.
    if event.open_end:
        first = max(0, start - LIMITS.context)
        carried = typical_slope(y, t, first, start) * (t[peak] - t[start])
        if start < LIMITS.noise_lags[-1] or carried > event.rise / 2:
            return False
        if _is_straight(y[first:], t[first:], sigma[peak]):
            return False
    # A slow rise must also beat the slow wandering of the rest of the curve.
    lag = min(peak - start, (len(y) - (end - start)) // LIMITS.early)
    if lag > LIMITS.noise_lags[-1]:
        rest = y.copy()
        rest[start : 2 * end - peak + 1] = np.nan
        reach = LIMITS.wandering * LIMITS.context
        near = rest[max(0, start - reach) : end + reach]
        return event.rise >= LIMITS.turn * needed * noise(near, [lag])
    return True


def _is_straight(y: Series, t: Series, sigma: float) -> bool:
    return bool(np.std(y - np.polyval(np.polyfit(t, y, 1), t)) < LIMITS.straight * sigma)
