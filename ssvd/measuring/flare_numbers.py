"""A flare's numbers from its light curve. Times are in any one unit, and no value is missing."""

from __future__ import annotations

import math
from dataclasses import dataclass, field

import numpy as np
import scipy

from ssvd.readers.frames import Series

_FEWEST_BEFORE = 5  # frames whose median is the level; a longer rise gets as many as it has
_CLEAR = 5  # times the noise, for a rise
_NEAR_TOP = 2  # times the noise; a frame so near the top might be the true peak
_FOOT = 0.05  # of the rise; below this it has not begun
_STEADY = 0.15  # of the rise, by which the frames before it may climb
_DECAY_FROM, _DECAY_TO = 0.8, 0.1  # of the rise
_FEWEST_IN_DECAY = 4
_POOR_ERROR, _POOR_SCATTER = 0.2, 0.1  # of the decay time, and of the rise

NO_PEAK = "It has no peak: it is highest at an end of the recording."
NO_LEVEL = "It has no steady frames before the rise, so its background is not known."
NO_RISE = "It has no rise that stands clear of its scatter."
NO_FALL = "It is not seen to fall halfway back, so it has no width or decay."
POOR_DECAY = "An exponential fits its decay poorly."


@dataclass
class FlareNumbers:
    """What is not known is NaN, and ``problems`` says why."""

    peak: int | None = None
    """An index of the curve."""
    peak_error: float = math.nan
    level: float = math.nan
    height: float = math.nan
    rise: float = math.nan
    width: float = math.nan
    decay: float = math.nan
    problems: list[str] = field(default_factory=list)


def flare_numbers(
    times: Series,
    light: Series,
    peak: int,
    *,
    before: int | None = None,
    start: float | None = None,
) -> FlareNumbers:
    """Measure the rise to the index ``peak``.

    ``before`` is the last index before the event, or -1 if none is; ``start`` is the time at which
    the rise begins. Either is read from the curve if it is not given.
    """
    found, noise = FlareNumbers(), _noise(light)
    found.level = _level(light, peak, noise, before)
    if peak in (0, len(light) - 1):
        found.problems.append(NO_PEAK)
        return found
    found.peak, found.peak_error = peak, _peak_error(times, light, peak, noise)
    net = light - found.level
    found.height = net.item(peak)
    if math.isnan(found.level) or found.height <= _CLEAR * noise:
        found.problems.append(NO_LEVEL if math.isnan(found.level) else NO_RISE)
        return found
    if start is None:
        start = times.item(_last_quiet(net, peak, noise))
    found.rise = times.item(peak) - start if start <= times[peak] else math.nan
    rising, falling = slice(peak, None, -1), slice(peak, None)
    found.width = _at_half(times[falling], net[falling]) - _at_half(times[rising], net[rising])
    if math.isnan(found.width):
        found.problems.append(NO_FALL)
        return found
    found.decay = _decay(times[falling], net[falling] / found.height)
    if math.isnan(found.decay):
        found.problems.append(POOR_DECAY)
    return found


def _noise(light: Series) -> float:
    """The scatter from frame to frame, which a smooth rise does not add to."""
    bends = abs(np.diff(light, 2))
    return 1.4826 * float(np.median(bends)) / math.sqrt(6) if len(bends) else 0.0


def _last_quiet(net: Series, peak: int, noise: float) -> int:
    quiet = np.flatnonzero(net[:peak] <= max(_FOOT * net[peak], noise))
    return int(quiet.max(initial=0))


def _level(light: Series, peak: int, noise: float, before: int | None) -> float:
    if before is not None and before < 0:
        return math.nan
    last = before
    if last is None:
        last = _last_quiet(light - np.quantile(light[: peak + 1], 0.25), peak, noise)
    earlier = light[max(0, last + 1 - max(_FEWEST_BEFORE, peak - last)) : last + 1]
    level = float(np.median(earlier))
    allowed = _STEADY * (light[peak] - level) + _CLEAR * noise
    return level if before is not None or earlier[-1] - earlier[0] <= allowed else math.nan


def _peak_error(times: Series, light: Series, peak: int, noise: float) -> float:
    """The true peak may be at any time between the frames on either side of the top."""
    highest = np.fmax.accumulate(light[peak:]), np.fmax.accumulate(light[peak::-1])
    later, earlier = (np.count_nonzero(each <= light[peak] + noise) for each in highest)
    near = np.flatnonzero(light >= light[peak] - _NEAR_TOP * noise)
    near = near[(near > peak - earlier) & (near < peak + later)]  # not those of a higher flare
    first, last = max(near[0] - 1, 0), min(near[-1] + 1, len(times) - 1)
    earliest, latest = (times[first] + times[near[0]]) / 2, (times[last] + times[near[-1]]) / 2
    return float(latest - earliest) / math.sqrt(12)


def _at_half(times: Series, net: Series) -> float:
    """Return when a curve, which begins at its peak, first stays below half of that."""
    low = net < net[0] / 2
    stays_low = np.flatnonzero(low & np.r_[low[1:], True])
    if not len(stays_low):
        return math.nan
    after = stays_low[0]
    return float(np.interp(net[0] / 2, net[[after, after - 1]], times[[after, after - 1]]))


def _decay(times: Series, share: Series) -> float:
    """Fit an exponential to a curve that begins at its peak of 1. NaN if the fit is poor."""
    faded = np.flatnonzero(share < _DECAY_TO)
    stop = int(faded[0]) + 1 if len(faded) else len(share)
    first = min(int(np.argmax(share <= _DECAY_FROM)), stop - _FEWEST_IN_DECAY)
    if first < 0 or not (length := times[stop - 1] - times[first]) > 0:
        return math.nan
    since, share = (times[first:stop] - times[first]) / length, share[first:stop]
    fit = scipy.optimize.least_squares(
        lambda p: p[0] * np.exp(-p[1] * since) - share, [_DECAY_FROM, 1.0], bounds=(0, np.inf)
    )
    rate, scatter = fit.x[1], math.sqrt(np.sum(fit.fun**2) / (len(share) - 2))
    error = scatter * math.sqrt(np.linalg.pinv(fit.jac.T @ fit.jac)[1, 1])
    is_good = scatter < _POOR_SCATTER and error < _POOR_ERROR * rate
    return float(length / rate) if is_good else math.nan
