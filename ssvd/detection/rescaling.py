"""The gain of some frames, and whether it varies as in a movie whose frames were each rescaled."""

from __future__ import annotations

import numpy as np

from ssvd.boxes import Span
from ssvd.detection.curve import EventScan
from ssvd.readers.frames import Series

_STEADY = 1.05  # the highest gain over the lowest, in frames that were not rescaled


def gains_of(scan: EventScan, numbers: np.ndarray, reference: int) -> Series | None:
    """Return the gain that the detector finds in some frames, over that of a frame.

    It is NaN in a dark frame. None if it cannot be told, as in a negative.
    """
    frames, prepared = scan.calibrated, scan.prepared
    usable = prepared.numbers[frames.usable]
    time = min(int(np.searchsorted(usable, reference)), len(usable) - 1)
    if prepared.preparation.invert or time < 0 or not frames.is_judged(time):
        return None
    gains, known = np.full(len(numbers), np.nan), np.isin(numbers, usable)
    found = frames.scene(time).gains(np.r_[time, np.searchsorted(usable, numbers[known])]).certain
    gains[known] = found[1:] / found[0]
    return gains


def gain_varies(scan: EventScan, span: Span) -> bool:
    """Return whether the gain varies between two frame numbers."""
    first, last = map(scan.prepared.index, span)
    gains = gains_of(scan, scan.prepared.numbers[first : last + 1], span[0])
    return gains is not None and bool(np.fmax.reduce(gains) > _STEADY * np.fmin.reduce(gains))
