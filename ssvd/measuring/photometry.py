"""Original pixels. However many boxes and slits there are, a frame is read once."""

from __future__ import annotations

import threading
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ssvd.boxes import Box, clipped, cut, shape_of, shifted
from ssvd.errors import Cancelled
from ssvd.measuring.geometry import moved
from ssvd.measuring.saturation import SaturatedPixels
from ssvd.measuring.tracks import Track
from ssvd.readers.frames import Frames, Image, Series
from ssvd.readers.part import DamagedError, Pixels
from ssvd.solar.sky import Points

STATISTICS = ("mean", "sum", "max", "saturated_share", "share_in_view")
LEAST_IN_VIEW = 0.9  # of a box that follows the Sun; with less, its curve would be another's


class OriginalFrame:
    """One frame, of which only the parts that are asked for are turned into values."""

    def __init__(self, frames: Frames, number: int) -> None:
        self.frames, self.number = frames, number
        try:
            self._pixels, self._divisor = frames.stored(number)
        except DamagedError:
            if not frames.reading.skip_damaged:
                raise
            self._pixels, self._divisor = np.broadcast_to(np.nan, frames.shape), 1.0
        self._saturated = SaturatedPixels(frames, number, self._pixels)

    def values(self, box: Box) -> Image:
        """Return a box's values; NaN for those that are missing, or outside the picture."""
        values = np.full(shape_of(box), np.nan)
        if (inside := clipped(box, self.frames.shape)) is not None:
            there = self.frames.values(cut(self._pixels, inside), self._divisor)
            cut(values, shifted(inside, -box[0], -box[2]))[:] = there
        return values

    def colours(self, box: Box) -> Pixels:
        """Return a box of a film's 8-bit colours; black outside the picture, and in a gap."""
        colours = np.zeros((*shape_of(box), 3), np.uint8)
        if self._pixels.ndim == 3 and (inside := clipped(box, self.frames.shape)) is not None:
            cut(colours, shifted(inside, -box[0], -box[2]))[:] = cut(self._pixels, inside)[..., :3]
        return colours

    def statistics(self, track: Track) -> list[float]:
        """Return a box's `STATISTICS`. The share in view is NaN behind the limb."""
        unknown = [np.nan] * (len(STATISTICS) - 1)
        if (footprint := track.footprint(self.number)) is None:
            return [*unknown, np.nan if track.way(self.number) is None else 0.0]
        box, weights, in_view = footprint
        grey = self.frames.grey(cut(self._pixels, box))
        light = self.frames.values(grey, self._divisor)
        counts = ~np.isnan(light) if weights is None else ~np.isnan(light) & (weights > 1e-9)
        if not counts.any() or (track.is_following and in_view < LEAST_IN_VIEW):
            return [*unknown, in_view]
        light, saturated = light[counts], self._saturated.inside(box, grey)
        weights = np.ones(len(light)) if weights is None else weights[counts]
        total, area = float(light @ weights), float(weights.sum())
        share = np.nan if saturated is None else weights[saturated[counts]].sum() / area
        return [total / area, total, light.max(), share, in_view]

    def along(self, track: Track, points: Points) -> Series:
        """Return the values at some points that move with a box, interpolated between pixels."""
        if (way := track.way(self.number)) is None:
            return np.full(len(points), np.nan)
        at = moved(way, points).round(6).T[::-1]
        first, last = np.floor(at), np.ceil(at)
        limits = np.array(self.frames.shape)[:, None] - 1
        rows, cols = np.stack([first, last], axis=1).clip(0, limits[:, None]).astype(int)
        around = self._pixels[rows[[0, 0, 1, 1]], cols[[0, 1, 0, 1]]]
        values = self.frames.values(around, self._divisor)
        down, across = at - first
        upper, lower = values[::2] + across * (values[1::2] - values[::2])
        is_inside = ((first >= 0) & (last <= limits)).all(axis=0)
        return np.where(is_inside, upper + down * (lower - upper), np.nan)


Probe = Callable[[OriginalFrame], Sequence[float] | Series]


def measure(
    frames: Frames,
    numbers: Sequence[int],
    probes: Sequence[tuple[Probe, int]],
    advance: Callable[[int], object] = lambda frames: None,
    cancel: threading.Event | None = None,
) -> list[Image]:
    """Return a table for each probe, with a row for each frame. Each comes with a row's size."""
    tables = [np.full((len(numbers), length), np.nan) for _, length in probes]
    for row, number in enumerate(numbers):
        if cancel is not None and cancel.is_set():
            raise Cancelled
        frame = OriginalFrame(frames, number)
        for (probe, _), table in zip(probes, tables, strict=True):
            table[row] = probe(frame)
        advance(1)
    return tables


def cutout(track: Track, numbers: Sequence[int]) -> Image:
    """Return a box's pixels in some main frames, time first, with NaN for those that it lacks."""
    cube = np.full((len(numbers), *shape_of(track.box)), np.nan)
    for picture, number in zip(cube, numbers, strict=True):
        if (box := track.same_size(number)) is not None:
            picture[:] = OriginalFrame(track.channel.frames, number).values(box)
    return cube


class Glow(NamedTuple):
    """A box's means at an event's start and peak, and its pixels above half the top gain."""

    background: float
    peak: float
    area: int


def glow(frames: Frames, start: tuple[int, Box], peak: tuple[int, Box], gain: float) -> Glow:
    """Measure an event, given its box in two frames, and the peak's gain over the start's."""
    before, during = (OriginalFrame(frames, number).values(box) for number, box in (start, peak))
    gained = np.nan_to_num(during / gain - before)
    low, high = (float(np.nanmean(a)) if np.isfinite(a).any() else np.nan for a in (before, during))
    return Glow(low, high, int(np.sum((gained > 0) & (gained >= gained.max() / 2))))
