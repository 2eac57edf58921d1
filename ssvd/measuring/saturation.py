"""Which pixels of a frame are saturated: by its header's level, or by a plateau in the picture."""

from __future__ import annotations

import math
from functools import cached_property

import numpy as np
import scipy

from ssvd.boxes import Box, cut, widened
from ssvd.readers.frames import Frames, Image, Mask
from ssvd.readers.headers.saturation import Saturation
from ssvd.readers.part import Pixels

_SAME_SCALE = 0.02
_MISCOUNT = 10  # pixels by which ours may pass twice the header's count
_FEWEST_AT_TOP = 6  # pixels with the frame's very highest value that are no coincidence
_FEW_COUNTS = 100  # a top of whole counts below this is shared by chance

# Display values, of 255.
_WHITE = 248  # compression leaves white a little below 255
_BRIGHT = 200
_DIMMEST_PLATEAU = 150
_RIPPLE = 3  # what compression adds to a flat area
_SLOPE = 12  # the values below a top that it is compared with
_FLATNESS = 3  # a rounded top has as many pixels of each value; a plateau has so many times more
_SMALLEST_PLATEAU = 25  # pixels
_STROKE = 5  # pixels; axes and letters are thinner than this,
_LINE = 9  # and at least so long
_AROUND = 12  # pixels beside a box that show what reaches into it


class SaturatedPixels:
    """Judges one frame's stored pixels, to which a detector's or a format's limit applies."""

    def __init__(self, frames: Frames, number: int, pixels: Pixels) -> None:
        self._frames, self._number, self._pixels = frames, number, pixels

    def inside(self, box: Box, grey: Image) -> Mask | None:
        """Return which of a box's ``grey`` values are saturated; None if that cannot be known."""
        if self._pixels.dtype != np.uint8:
            return None if math.isinf(self._level) else grey >= self._level
        if grey.max() < _DIMMEST_PLATEAU:
            return np.zeros(grey.shape, bool)
        wider = widened(box, _AROUND, self._frames.shape)
        around = self._frames.grey(cut(self._pixels, wider))
        level = _WHITE if _plateau_in(around) is None else self._display_level
        saturated = around >= level
        if saturated.any():
            saturated &= ~_lines_in(around >= min(level, _BRIGHT))
        top, left = box[0] - wider[0], box[2] - wider[2]
        return saturated[top : top + grey.shape[0], left : left + grey.shape[1]]

    @cached_property
    def _display_level(self) -> float:
        """A long exposure is scaled down before it is shown, and so saturates below white."""
        return _plateau_in(self._frames.grey(self._pixels)) or _WHITE

    @cached_property
    def _level(self) -> float:
        pixels = self._pixels if self._pixels.ndim == 2 else self._frames.grey(self._pixels)
        top = float(np.fmax.reduce(pixels, axis=None))
        level = _header_level(self._frames.saturation(self._number), pixels, top)
        is_at_limit = pixels.dtype.kind in "iu" and top == np.iinfo(pixels.dtype.name).max
        is_few_counts = top.is_integer() and 1 < top <= _FEW_COUNTS
        is_flat = _FEWEST_AT_TOP <= np.count_nonzero(pixels == top) < pixels.size / 2
        return min(level, top) if is_at_limit or (is_flat and not is_few_counts) else level


def _header_level(header: Saturation, pixels: Pixels, top: float) -> float:
    """Return the header's level in the pixels' present unit; infinite if they contradict it."""
    if math.isinf(header.in_counts):
        return math.inf
    level, ceiling = header.level, header.ceiling
    scale = top / header.top if header.top else 1.0
    is_scaled = abs(scale - 1) > _SAME_SCALE
    # The values are the header's own, times a factor, if their mean has changed alike.
    if is_scaled and math.isclose(
        np.nanmean(pixels), scale * (header.mean or 0), rel_tol=_SAME_SCALE
    ):
        level, ceiling = header.in_counts * scale, math.inf
    most = math.inf if header.pixels is None else 2 * header.pixels + _MISCOUNT
    is_contradicted = top > ceiling or (top >= level and np.count_nonzero(pixels >= level) > most)
    return math.inf if is_contradicted else level


def _plateau_in(picture: Image) -> float | None:
    """Return the lowest value of a flat area that is the top of a picture, apart from white."""
    if np.count_nonzero(picture >= _DIMMEST_PLATEAU) < _SMALLEST_PLATEAU:
        return None
    cores = scipy.ndimage.minimum_filter(picture, _STROKE)
    cores = cores[cores < _WHITE]
    if len(cores) < _SMALLEST_PLATEAU or (top := float(cores.max())) < _DIMMEST_PLATEAU:
        return None
    counts = np.bincount((top - cores).astype(int), minlength=_RIPPLE + _SLOPE)
    at_top, usual = counts[:_RIPPLE].sum(), counts[_RIPPLE : _RIPPLE + _SLOPE].mean()
    is_flat = at_top >= max(_SMALLEST_PLATEAU, _FLATNESS * _RIPPLE * usual)
    return top - _RIPPLE if is_flat and at_top < picture.size / 2 else None


def _lines_in(bright: Mask) -> Mask:
    """Return the bright patches that are long and nowhere thick: a plot's axes and lettering."""
    patches, count = scipy.ndimage.label(bright, np.ones((3, 3)))
    is_line = np.zeros(count + 1, bool)
    for n, (rows, cols) in enumerate(scipy.ndimage.find_objects(patches), 1):
        is_line[n] = max(rows.stop - rows.start, cols.stop - cols.start) >= _LINE
    is_line[patches[scipy.ndimage.minimum_filter(bright, _STROKE, mode="constant")]] = False
    return np.asarray(is_line[patches])
