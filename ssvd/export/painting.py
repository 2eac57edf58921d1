"""A channel's frames as pictures: in their own colours or a colour map, or as differences."""

from __future__ import annotations

import contextlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ssvd.boxes import Box, clipped, cut, shape_of, shifted
from ssvd.errors import InputError
from ssvd.export.contrast import Bytes, Contrast, colours_for, contrast_of
from ssvd.export.options import INSTRUMENT, Look
from ssvd.measuring.photometry import OriginalFrame
from ssvd.readers.frames import Frames, Image
from ssvd.scoring.options import Preparation
from ssvd.scoring.prepare import Prepared

_SAMPLED_FRAMES = 9
_TRIED_FRAMES = 20  # for a first frame that is no gap


@dataclass(frozen=True, eq=False)
class Painter:
    """A picture has three bytes a pixel if the frames keep their own colours, or else one."""

    prepared: Prepared
    look: Look

    @property
    def is_signed(self) -> bool:
        """Whether the pictures are differences."""
        return self.look.picture != "frame" or self.prepared.preparation.difference != "none"

    @property
    def shows_frames(self) -> bool:
        """Whether `original` gives the pictures of `binned`, only sharper."""
        how = self.prepared.preparation
        return self.look.picture != "frame" or (how.difference == "none" and not how.invert)

    @cached_property
    def has_own_colours(self) -> bool:
        """Whether the pictures are a film's own pixels."""
        frames, is_asked = self.prepared.frames, self.look.colours == INSTRUMENT
        if not (is_asked and frames.colour and frames.is_plain_luminance and self.shows_frames):
            return False
        with contextlib.suppress(InputError):
            pixels = frames.stored(self.prepared.numbers.item(0))[0]
            return not self.is_signed and pixels.dtype == np.uint8 and pixels.shape[2:] >= (3,)
        return False

    @cached_property
    def table(self) -> Bytes:
        """The colour of each level."""
        return colours_for(self.prepared.frames, self.look, signed=self.is_signed)

    @cached_property
    def contrast(self) -> Contrast:
        """From the percentiles of frames of the whole sequence. A film is left as it is."""
        stretching = (self.look.stretch, self.look.low, self.look.high)
        if self.has_own_colours and stretching == (None, Look().low, Look().high):
            return Contrast(0.0, 255.0)
        pieces = [np.zeros(0)]
        for index in self.prepared.spread(_SAMPLED_FRAMES):
            with contextlib.suppress(InputError):  # the scan reports it
                values = self.values(index)
                pieces.append(values[~np.isnan(values + self.prepared.picture(index))][::3])
        return contrast_of(
            self.prepared.frames, np.concatenate(pieces), self.look, signed=self.is_signed
        )

    def of_frames(self) -> Painter:
        """Return a painter of the same pixels that `shows_frames`."""
        if self.shows_frames:
            return self
        how = replace(self.prepared.preparation, difference="none", invert=False)
        return Painter(Prepared(self.prepared.frames, how), self.look)

    def values(self, index: int) -> Image:
        """Return what a binned picture shows."""
        prepared = self.prepared
        if self.look.picture == "frame":
            return prepared[index]
        return prepared.picture(index) - prepared.picture(self._earlier(index))

    def binned(self, index: int) -> Bytes:
        """Return a binned picture."""
        if not self.has_own_colours:
            return self.contrast.levels(self.values(index))
        return self._stretched(self.prepared.colours(index))

    def original(self, number: int, box: Box, *, alone: bool = False) -> tuple[Bytes, Contrast]:
        """Return a picture of original pixels, and its contrast, which may be of it ``alone``.

        What is masked, or outside the frame, is blank.
        """
        frames = self.prepared.frames
        frame = OriginalFrame(frames, number)
        values = frame.values(box)
        if self.look.picture != "frame":
            earlier = self.prepared.numbers.item(self._earlier(self.prepared.index(number)))
            values -= OriginalFrame(frames, earlier).values(box)
        for mask in self.prepared.preparation.mask:
            if (masked := clipped(shifted(mask, -box[0], -box[2]), shape_of(box))) is not None:
                cut(values, masked)[:] = np.nan
        if self.has_own_colours:
            shown = frame.colours(box) * ~np.isnan(values)[..., None]
            return self._stretched(shown), self.contrast
        contrast = (
            contrast_of(frames, values, self.look, signed=self.is_signed)
            if alone
            else self.contrast
        )
        return contrast.levels(values), contrast

    def rgb(self, picture: Bytes) -> Bytes:
        """Return a picture with three bytes for each pixel."""
        return picture if picture.ndim == 3 else self.table.take(picture, axis=0)

    def _stretched(self, colours: Bytes) -> Bytes:
        if self.contrast == Contrast(0.0, 255.0):
            return colours
        return self.contrast.levels(np.arange(256.0)).take(colours)

    def _earlier(self, index: int) -> int:
        return max(index - 1, 0) if self.look.picture == "running" else self._base

    @cached_property
    def _base(self) -> int:
        indices = range(min(len(self.prepared), _TRIED_FRAMES))
        return next((i for i in indices if not np.isnan(self.prepared.picture(i)).all()), 0)


def painter_beside(main: Prepared, frames: Frames, look: Look) -> Painter:
    """Return a painter of another channel's frames, or of the main ones as they are used."""
    if frames is main.frames:
        return Painter(main, look).of_frames()
    return Painter(Prepared(frames, Preparation()), look)
