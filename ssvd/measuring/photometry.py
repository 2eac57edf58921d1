"""The light in boxes, from original pixels. However many boxes there are, a frame is read once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ssvd.boxes import Box
from ssvd.errors import Cancelled
from ssvd.readers.frames import Frames, Image, Series
from ssvd.readers.part import DamagedError, Pixels

STATISTICS = ("mean", "sum", "max", "saturated_share")
_WHITE = 248  # of 255; compression leaves white a little below that
_LEAST_CLIPPED = 100  # a lower plateau is one of few counts
_PLATEAU = 6  # pixels at the very top of a frame that are no coincidence


class Glow(NamedTuple):
    """A box's means at an event's start and peak, and its pixels above half the top gain."""

    background: float
    peak: float
    area: int


def measure(
    frames: Frames,
    numbers: Sequence[int],
    boxes_at: Callable[[int], Sequence[tuple[Box, Any] | None]],
    advance: Callable[[int], object] = lambda frames: None,
    cancel: threading.Event | None = None,
) -> Series:
    """Return `STATISTICS` by frame and box. They are NaN in a gap, and where there is no box.

    ``boxes_at`` gives a frame's boxes, each with an index of the pixels in it that count.
    """
    rows = []
    for number in numbers:
        if cancel is not None and cancel.is_set():
            raise Cancelled
        boxes, stored = boxes_at(number), _stored(frames, number)
        rows.append(row := np.full((len(boxes), len(STATISTICS)), np.nan))
        for n, box in enumerate(boxes if stored else ()):
            if box is not None and stored is not None:
                row[n] = _statistics(frames, number, stored, *box)
        advance(1)
    return np.array(rows)


def cutout(frames: Frames, numbers: Iterable[int], box: Box) -> Image:
    """Return a box's pixels in some frames, time first, with NaN for those that are missing."""
    gap = np.full((box[1] - box[0] + 1, box[3] - box[2] + 1), np.nan)
    stored = (_stored(frames, number) for number in numbers)
    return np.array(
        [frames.values(_cut(each[0], box), each[1]) if each else gap for each in stored]
    )


def glow(frames: Frames, start: int, peak: int, box: Box) -> Glow:
    """Measure an event in its box."""
    before, during = cutout(frames, (start, peak), box)
    gained = np.nan_to_num(during - before)
    low, high = (float(np.nanmean(a)) if np.isfinite(a).any() else np.nan for a in (before, during))
    return Glow(low, high, int(np.sum((gained > 0) & (gained >= gained.max() / 2))))


def _stored(frames: Frames, number: int) -> tuple[Pixels, float] | None:
    try:
        return frames.stored(number)
    except DamagedError:
        if frames.reading.skip_damaged:
            return None
        raise


def _cut(pixels: Pixels, box: Box) -> Pixels:
    return pixels[box[0] : box[1] + 1, box[2] : box[3] + 1]


def _statistics(
    frames: Frames, number: int, stored: tuple[Pixels, float], box: Box, inside: Any
) -> list[float]:
    pixels, divisor = stored
    grey = frames.grey(_cut(pixels, box))
    light = frames.values(grey, divisor)[inside]
    if not (light := light[~np.isnan(light)]).size:
        return [np.nan] * len(STATISTICS)
    share = _saturated_share(grey[inside], pixels, frames.saturation(number))
    return [light.mean(), light.sum(), light.max(), share]


def _saturated_share(in_box: Image, frame: Pixels, level: float) -> float:
    """Judge stored values, to which the detector's or the format's limit applies."""
    in_box = in_box[~np.isnan(in_box)]
    top = in_box.max()
    if frame.dtype.kind in "iu":
        level = min(level, _WHITE if frame.dtype == np.uint8 else np.iinfo(frame.dtype).max)
    # Where no level is known, a flat top gives clipping away.
    is_flat = _LEAST_CLIPPED < top < level and _PLATEAU <= np.sum(in_box == top) < in_box.size
    if is_flat and frame.ndim == 2 and top >= np.fmax.reduce(frame, axis=None):
        level = top
    return float(np.mean(in_box >= level))
