"""An event's start, peak and end, by NOAA's rule: up from a level, and halfway back."""

from __future__ import annotations

import numpy as np

from ssvd.detection.intervals import Interval
from ssvd.detection.thresholds import Thresholds
from ssvd.readers.frames import Series


def timed(curve: Series, then: int, now: int, limits: Thresholds) -> Interval | None:
    """Time the rise of a light curve that is under way between two of its values, if one is."""
    low = then + int(curve[then : now + 1].argmin())
    top = low + int(curve[low : now + 1].argmax())

    # The peak is the highest value before the curve halves, or dips between two events.
    base, ahead = curve[: top + 1].min(), curve[top:]
    ahead = ahead[: _first(ahead < (np.maximum.accumulate(ahead) + base) / 2) + 1]
    dip = limits.dip * (ahead.max() - base)
    ahead = ahead[: _first(np.maximum.accumulate(ahead) - ahead > dip) + 1]
    peak = top + int(ahead.argmax())

    # Going back, the start is where the curve becomes far flatter than its steep part.
    back = _downhill(curve[peak::-1], dip)
    if back[0] <= back[-1]:
        return None
    foot, shoulder = (_first(back <= back[-1] + share * np.ptp(back)) for share in limits.steep)
    shoulder = max(shoulder - 1, 0)
    slope = (back[shoulder] - back[foot]) / (foot - shoulder)
    tilted = back + limits.onset * slope * np.arange(len(back))
    onset = foot + int(tilted[foot:].argmin())
    level, rise = back.item(onset), back.item(0) - back.item(onset)

    fall = _downhill(curve[peak:], limits.dip * rise)
    end = peak + _first(fall <= level + rise / 2)
    cut_off = bool(end + 1 == len(curve) and curve[end] > level + rise / 2)
    if not cut_off:  # it has halved, or it ends at the bottom of a dip
        end = peak + _first(fall <= fall[end - peak])
    return Interval(
        peak - onset, peak, end, level, rise, open_start=onset == peak, open_end=cut_off
    )


def _downhill(curve: Series, dip: float) -> Series:
    """Return the lowest value so far, until the curve has climbed from it by more than ``dip``."""
    lowest = np.minimum.accumulate(curve)
    return lowest[: _first(curve - lowest > dip) + 1]


def _first(mask: np.ndarray) -> int:
    """Return the index of the first true value, or else the last index."""
    return int(mask.argmax()) if mask.any() else len(mask) - 1
