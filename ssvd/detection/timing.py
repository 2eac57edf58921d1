"""The one rule for start, peak and end, which is NOAA's: up from a level, and halfway back."""

from __future__ import annotations

import numpy as np

from ssvd.analysis.intervals import Interval, Series
from ssvd.analysis.rules import RULES, Rules

# Both are shares of the rise. Going back, a curve has reached its level where it falls by less
# than the first in the time that its steep part took. It starts within the second of that level.
_FLAT, _ONSET = 0.1, 0.01


def timed(y: Series, then: int, now: int, rules: Rules = RULES) -> Interval:
    """Time the rise of a light curve that is under way between two of its values."""
    low = then + int(y[then : now + 1].argmin())
    now, base = low + int(y[low : now + 1].argmax()), y[: now + 1].min()
    ahead = y[now:]  # the peak is the top before the curve halves, or dips between two flares
    ahead = ahead[: _first(ahead < (np.maximum.accumulate(ahead) + base) / 2) + 1]
    dip = rules.dip * (ahead.max() - base)
    ahead = ahead[: _first(np.maximum.accumulate(ahead) - ahead > dip) + 1]
    peak = now + int(ahead.argmax())

    back = _downhill(y[peak::-1], dip)
    rise = back[0] - back[-1]
    top, foot = (_first(back <= back[-1] + share * rise) for share in (0.8, 0.2))
    step = max(3, foot - top)
    back = np.pad(back, (0, step), "edge")
    flat = foot + _first(back[foot:-step] - back[foot + step :] <= _FLAT * rise)
    level = back[flat + step]
    rise = back[0] - level
    start = peak - _first(back <= level + _ONSET * rise)

    fall = _downhill(y[peak:], rules.dip * rise)
    end = peak + _first(fall <= level + rise / 2)
    cut_off = end + 1 == len(y) and y[end] > level + rise / 2
    if not cut_off:
        end = peak + _first(fall <= fall[end - peak])
    began_before = start == 0 and y[min(1, peak)] - y[0] > 0.05 * rise
    return Interval(start, peak, end, level, rise, open_start=began_before, open_end=cut_off)


def _downhill(y: Series, dip: float) -> Series:
    """Return the lowest value so far, until the curve has climbed from it by more than ``dip``."""
    lowest = np.minimum.accumulate(y)
    return lowest[: _first(y - lowest > dip) + 1]


def _first(mask: np.ndarray) -> int:
    """Return the index of the first true value, or else the last index."""
    return int(mask.argmax()) if mask.any() else len(mask) - 1
