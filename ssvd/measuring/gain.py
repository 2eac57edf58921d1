"""Undoing a brightness scale that was set anew for each frame."""

from __future__ import annotations

import numpy as np

from ssvd.boxes import Span
from ssvd.detection.curve import EventScan
from ssvd.readers.frames import DISPLAY, Series

_STEADY = 1.05  # the highest gain over the lowest, in frames that were not rescaled
DIVIDED = "The frames were each rescaled. Their gain is estimated and divided out."
NOT_DIVIDED = "The frames were each rescaled, so these values do not follow the Sun's light."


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


def is_rescaled(scan: EventScan, span: Span) -> bool:
    """Return whether the gain varies in some frames, which have no physical unit."""
    prepared = scan.prepared
    if prepared.frames.unit not in ("", DISPLAY):
        return False
    first, last = map(prepared.index, span)
    gains = gains_of(scan, prepared.numbers[first : last + 1], span[0])
    return gains is not None and bool(np.fmax.reduce(gains) > _STEADY * np.fmin.reduce(gains))


def gain_warning(*, rescaled: bool, divided: bool) -> str:
    """Return what to say wherever the numbers are."""
    if not rescaled:
        return ""
    return DIVIDED if divided else NOT_DIVIDED
