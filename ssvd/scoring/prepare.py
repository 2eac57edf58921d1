"""Frames as they are scored: cropped, despiked, binned, inverted and differenced, in that order.

An *index* counts the frames that are used; a *frame number* counts those of the source.
"""

from __future__ import annotations

import copy
import hashlib
import math
from collections.abc import Callable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from ssvd.boxes import check_inside, cut
from ssvd.errors import InputError, whole
from ssvd.readers.frames import Frames, Image
from ssvd.readers.part import Pixels
from ssvd.scoring.frame_cache import FrameCache
from ssvd.scoring.options import LONGER_SIDE, Preparation, Scoring
from ssvd.scoring.pixels import binned, binned_luminance, despiked
from ssvd.times import elapsed

_BACKGROUND_FRAMES = 25
_RECENT_FRAMES = 48  # that threads are working on
_WHITE_FRAMES = 8
_STRIP_PIXELS = 2**18

PrintOf = Callable[[int], str]
"""Returns `Frames.values_fingerprint` of a frame number."""


class Prepared:
    """A view of Frames through a Preparation. Arrays from it must not be written to."""

    def __init__(
        self, frames: Frames, preparation: Preparation, cache: FrameCache | None = None
    ) -> None:
        """``cache`` keeps the binned frames."""
        self.frames, self.preparation = frames, preparation
        final = len(frames) - 1
        whole("The first frame", preparation.first, 0, final, f"in {frames.name}")
        last = final if preparation.last is None else min(preparation.last, final)
        self.numbers = np.arange(preparation.first, last + 1, preparation.stride)
        self.crop = preparation.crop or (0, frames.shape[0] - 1, 0, frames.shape[1] - 1)
        whole("The crop's last row", self.crop[1], 0, frames.shape[0] - 1, f"in {frames.name}")
        whole("The crop's last column", self.crop[3], 0, frames.shape[1] - 1, f"in {frames.name}")
        for box in preparation.mask:
            check_inside("A mask", box, frames.shape)
        self.size = (self.crop[1] - self.crop[0] + 1, self.crop[3] - self.crop[2] + 1)
        self.bin = min(preparation.bin or math.ceil(max(self.size) / LONGER_SIDE), max(self.size))
        self.shape = (math.ceil(self.size[0] / self.bin), math.ceil(self.size[1] / self.bin))
        self.utc = None if frames.utc is None else frames.utc[self.numbers]
        self._lag = preparation.lag if preparation.difference == "running" else 0
        if preparation.difference in ("running", "base") and len(self) <= max(self._lag, 1):
            raise InputError(
                f"{frames.name}: this difference needs more than {max(self._lag, 1)} frames, but "
                f"{len(self)} are used. Lower the lag or the stride, or widen the range."
            )
        recent = 9 * math.prod(self.shape) * (2 * self._lag + _RECENT_FRAMES) + 2**20
        self._cache = cache or FrameCache(min(recent, 2**29))
        edges = (self.bin, self.crop[0], self.crop[1] + 1, self.crop[2], self.crop[3] + 1)
        evenly = math.gcd(*edges, 2**frames.halvings).bit_length() - 1
        self.halvings = 0 if preparation.full_decode or preparation.despike else evenly
        """How many times the decoder halves a frame's sides, which is an approximation."""

        self._white: float | None = None
        self._background: Image | None = None
        self._base = -1
        if preparation.invert:
            early = self._usable(range(len(self)), _WHITE_FRAMES)
            self._white = max(float(np.nanmax(frame)) for frame in early.values())
        if preparation.difference == "base":
            ((self._base, self._background),) = self._usable(range(len(self)), 1).items()
        elif preparation.difference == "median":
            self._background = median_frame(list(self.sample(_BACKGROUND_FRAMES).values()))
        summary = (self.crop, preparation.despike, self.bin, self._white, preparation.difference)
        recipe = hashlib.sha256(repr(summary).encode())
        recipe.update(repr((frames.reading.channel, frames.reading.per_second)).encode())
        recipe.update(repr(frames.has_exposures).encode())
        recipe.update(b"" if self._background is None else self._background.tobytes())
        further = f" halved {self.halvings}" if self.halvings else ""
        further += f" masked {preparation.mask}" if preparation.mask else ""
        further += frames.reading.further_score_key() + preparation.further_score_key()
        self.recipe = recipe.hexdigest() + further
        """Text that is equal for two views only if they make the same matrix of the same frame."""
        reading = (frames.reading.channel, frames.reading.per_second, frames.has_exposures)
        self._picture_recipe = repr((summary[:-1], reading)) + further

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, index: int) -> Image:
        """Return the matrix that is scored: 0 where pixels are missing, all NaN for a gap."""
        return self.frames.or_gap(lambda: self.matrix(index)[0], self.shape)

    def matrix(self, index: int) -> tuple[Image, float]:
        """Return the matrix and the frame's share of missing pixels. Damage always raises."""
        before = self._background
        if 0 < self._lag <= index:
            before = self._binned(index - self._lag)[0]
        frame, missing = self._binned(index)
        if index < self._lag or index == self._base:  # nothing to compare it with
            return np.full(self.shape, np.nan), missing
        if before is not None:
            frame = before - frame if self.preparation.invert else frame - before
        elif self._white is not None:
            frame = self._white - frame
        if missing or before is not None:
            absent = np.isnan(frame)
            frame = frame if absent.all() else np.where(absent, 0.0, frame)
        return frame, missing

    def picture(self, index: int) -> Image:
        """Return the binned frame, before inverting and differencing; NaN where missing."""
        return self.frames.or_gap(lambda: self._binned(index)[0], self.shape)

    def colours(self, index: int) -> Pixels:
        """Return the binned frame of an 8-bit film in its own colours; black where it has none."""
        import PIL.Image

        number = int(self.numbers[index])

        def read() -> Pixels:
            pixels = cut(self.frames.stored(number)[0], self.crop)
            if pixels.ndim == 2:  # a grey frame among coloured ones, or a gap
                pixels = np.nan_to_num(pixels)[..., None].repeat(3, axis=2)
            picture = PIL.Image.fromarray(np.ascontiguousarray(pixels[..., :3], np.uint8))
            return np.asarray(picture.reduce(self.bin))

        key = (self.frames, number, self.crop, self.bin, "colours")
        colours = self.frames.or_gap(lambda: self._cache.get(key, read), self.shape)
        if colours.ndim == 2:
            return np.zeros((*self.shape, 3), np.uint8)
        return self._masked(colours, 0)

    def undifferenced(self, index: int) -> Image:
        """Return the binned frame, inverted if asked but not differenced. Damage always raises."""
        frame = self._binned(index)[0]
        return frame if self._white is None else self._white - frame

    def from_index(self, first: int) -> Prepared:
        """Return the frames from an index on, with the same white level and background."""
        if not first:
            return self
        rest = copy.copy(self)
        rest.preparation = replace(self.preparation, first=self.numbers.item(first))
        rest.numbers, rest._base = self.numbers[first:], self._base - first
        rest.utc = None if self.utc is None else self.utc[first:]
        return rest

    def sample(self, count: int) -> dict[int, Image]:
        """Return up to ``count`` usable pictures, spread over the sequence, by index."""
        spread = self.spread(count)
        found = {p: frame for p in spread if not np.isnan(frame := self.picture(p)).all()}
        return found or self._usable(range(len(self)), 1)

    def spread(self, count: int) -> list[int]:
        """Return up to ``count`` evenly spaced indices."""
        return sorted({round(p) for p in np.linspace(0, len(self) - 1, count)})

    def fingerprint(self, index: int, print_of: PrintOf) -> str:
        """Return text that is equal for two indices only if their matrices are."""
        used = [index] + ([index - self._lag] if 0 < self._lag <= index else [])
        prints = [print_of(self.numbers.item(p)) for p in used]
        return "|".join([self.recipe, str(index == self._base), *prints])

    def picture_fingerprint(self, index: int, print_of: PrintOf) -> str:
        """Return text that is equal for two indices only if `undifferenced` is."""
        return self._picture_recipe + print_of(self.numbers.item(index))

    @property
    def seconds(self) -> Image | None:
        """Each index's time in seconds, where the source has times."""
        if self.utc is not None:
            return elapsed(self.utc)
        times = self.frames.times
        return None if times is None else np.asarray(times[self.numbers], np.float64)

    def index(self, number: int) -> int:
        """Return the index nearest to a frame number."""
        nearest = round((number - self.preparation.first) / self.preparation.stride)
        return min(max(nearest, 0), len(self) - 1)

    def covers(self, number: int) -> bool:
        """Return whether a frame number is within the range that is used."""
        return bool(self.numbers[0] <= number < self.numbers[-1] + self.preparation.stride)

    def pixels(self, index: Any, axis: int) -> tuple[Any, Any]:
        """Return the first and last original pixel of binned rows (axis 0) or columns (1)."""
        first = self.crop[2 * axis] + np.asarray(index, np.int64) * self.bin
        return first, np.minimum(first + self.bin - 1, self.crop[2 * axis + 1])

    def sizes(self, scoring: Scoring) -> tuple[int, int, int]:
        """Return s1, s2 and k for these frames, or say why they do not fit."""
        try:
            return scoring.sizes(self.shape)
        except InputError as error:
            raise InputError(f"{self.frames.name}: {error} It has {self.describe()}") from error

    def describe(self) -> str:
        """Say in a sentence what is scored."""
        rows, cols = self.frames.shape
        text = f"{len(self.frames):,} frame{'s' if len(self.frames) > 1 else ''} of {rows} × {cols}"
        if len(self) < len(self.frames):
            text += f", {len(self):,} of them used"
        if self.preparation.crop:
            text += f", cropped to {self.size[0]} × {self.size[1]}"
        if self.bin > 1:
            text += f", binned by {self.bin} to {self.shape[0]} × {self.shape[1]}"
        steps = {"despiked": self.preparation.despike, "inverted": self.preparation.invert}
        steps["masked"] = bool(self.preparation.mask)
        steps[f"decoded at 1/{2**self.halvings} size (approximate)"] = bool(self.halvings)
        steps[f"{self.preparation.difference} difference"] = self.preparation.difference != "none"
        return ", ".join([text, *(step for step, used in steps.items() if used)]) + "."

    def _binned(self, index: int) -> tuple[Image, float]:
        number = int(self.numbers[index])
        key = (self.frames, number, self.crop, self.preparation.despike, self.bin, self.halvings)
        frame, missing = self._cache.get(key, lambda: self._read(number))
        if not self.preparation.mask:
            return frame, missing
        frame = self._masked(frame, np.nan)
        return frame, max(missing, float(np.isnan(frame).mean()))

    def _masked(self, frame: Pixels, blank: float) -> Pixels:
        frame = frame.copy() if self.preparation.mask else frame
        for box in self.preparation.mask:  # with every binned pixel that it touches
            top, bottom, left, right = (
                np.array(box) - np.repeat(self.crop[::2], 2)
            ) // self.bin + (0, 1, 0, 1)
            frame[max(top, 0) : max(bottom, 0), max(left, 0) : max(right, 0)] = blank
        return frame

    def _read(self, number: int) -> tuple[Image, float]:
        frames, factor = self.frames, self.bin >> self.halvings
        pixels, divisor = frames.stored(number, self.halvings)
        top, bottom, left, right = (edge >> self.halvings for edge in self.crop)
        pixels = pixels[top : bottom + 1, left : right + 1]
        is_plain = divisor == 1 and frames.is_plain_luminance and not self.preparation.despike
        if (
            is_plain and pixels.dtype == np.uint8 and pixels.shape[2:] == (3,)
        ):  # a video's fast path
            lines = np.require(pixels, requirements=["C", "W"]).reshape(len(pixels), -1)
            return binned_luminance(lines, factor), 0.0
        # Strips stay in the processor's cache, where a whole frame of float64 would not.
        height = factor * max(1, _STRIP_PIXELS // (factor * pixels.shape[1]))
        height = len(pixels) if self.preparation.despike or factor == 1 else height
        strips, absent = [], 0
        for first in range(0, len(pixels), height):
            strip = frames.values(pixels[first : first + height], divisor)
            strip = despiked(strip) if self.preparation.despike else strip
            strip, missing = binned(strip, factor) if factor > 1 else (strip, np.isnan(strip).sum())
            strips.append(strip)
            absent += int(missing)
        frame = np.concatenate(strips) if strips[1:] else strips[0]
        return frame, absent / math.prod(pixels.shape[:2])

    def _usable(self, indices: Iterable[int], count: int) -> dict[int, Image]:
        found = {}
        for index in indices:
            if not np.isnan(frame := self.picture(index)).all():
                found[index] = frame
                if len(found) == count:
                    break
        if not found:
            raise InputError(f"{self.frames.name}: no frame has any usable pixel.")
        return found


def median_frame(frames: list[Image]) -> Image:
    """Return each pixel's median over the frames that have it.

    Sorting puts NaN last. NumPy's nanmedian gives the same, and takes 2.5 to 6 times as long.
    """
    stack = np.sort(frames, axis=0)
    known = np.count_nonzero(~np.isnan(stack), axis=0)[None]
    low, high = (np.take_along_axis(stack, i, axis=0)[0] for i in ((known - 1) // 2, known // 2))
    return np.asarray((low + high) / 2)
