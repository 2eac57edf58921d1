"""A frame reduced to what is needed to hold it against another, and that comparison."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import ndimage

from ssvd.analysis.excess.likeness import gain_and_unlikeness, offset
from ssvd.analysis.pixels import Singles, binned, cover_lettering, grown, opened_and_spread
from ssvd.readers.frames import Image

CELLS = 32
"""Cells along the longer side of the grid in which each frame's light is recorded."""

_SAMPLES = 96  # along the longer side; enough to tell a gain or a likeness
_WHITE = 0.95
_LOOSER = (0.2, 0.3)  # beyond each unlikeness, things may have moved one pixel more
_ALIGNED = 0.9  # a shift is believed if it leaves no more than this share of the unlikeness


@dataclass(frozen=True)
class Scene:
    """Values are over ``unit``, so that single precision holds any frame."""

    unit: float
    opened: Singles
    """The frame without cosmic rays, axes and thin lettering."""
    envelope: Singles
    """The brightest within two pixels. What stays below it has only moved."""
    sample: Image
    """Block means of the whole frame, for comparing. Opening would wipe out a faint one."""
    opened_sample: Image
    profiles: tuple[Image, Image]

    @property
    def nbytes(self) -> int:
        """The memory that it takes."""
        return self.opened.nbytes + self.envelope.nbytes + 2 * self.sample.nbytes


@dataclass(frozen=True)
class Likeness:
    """How a frame relates to an earlier one."""

    gain: float
    """How much brighter the picture as a whole has become."""
    unlikeness: float
    """The scatter that the gain leaves, over the picture's contrast: 0 is the same, 1 unrelated."""
    shift: tuple[int, int] = (0, 0)


def scene_of(picture: Image) -> Scene | None:
    """Reduce a picture. One with no light in it has no scene."""
    unit = float(np.fmax.reduce(picture, axis=None))
    if (plot := _without_white_margin(picture, unit)) is not None:
        picture, unit = plot, float(np.fmax.reduce(plot, axis=None))
    if not unit > 0:
        return None
    picture = picture / unit
    opened, envelope = opened_and_spread(picture)
    if is_white(unit):
        cover_lettering(picture, envelope)
    if not opened.any():
        return None
    root = np.sqrt(opened)
    down, across = (np.diff(root.mean(axis=axis, dtype=np.float64)) for axis in (1, 0))
    side = _sample_side(picture.shape)
    sample = np.fmax(block_means(picture, side), 0)
    return Scene(unit, opened, envelope, sample, block_means(opened, side), (down, across))


def is_white(value: float) -> bool:
    """Return whether a frame's greatest value is the white of an 8-bit picture."""
    return 230 <= value < 256


def _without_white_margin(picture: Image, high: float) -> Image | None:
    """Mark the page around a plot as missing: it would pass for the brightest part of the Sun."""
    low = np.fmin.reduce(picture, axis=None)
    white = low + _WHITE * (high - low)
    rim = np.concatenate([picture[0], picture[-1], picture[:, 0], picture[:, -1]])
    if not np.mean(rim > white) > 0.75:
        return None
    regions = ndimage.label(np.pad(picture > white, 1, constant_values=True))[0]
    page = regions[1:-1, 1:-1] == regions[0, 0]
    # Lettering on the page goes with it, and so does the plot's own frame.
    plot = ndimage.maximum_filter(ndimage.minimum_filter(~page, 15), 11)
    return np.where(plot, picture, np.nan) if plot.mean() > 0.05 else None


def _sample_side(shape: tuple[int, ...]) -> int:
    return max(2, math.ceil(max(shape) / _SAMPLES))


def block_means(a: Any, factor: int) -> Image:
    """Return the means of blocks of this side."""
    return binned(a, factor)[0]


def cell_side(shape: tuple[int, int]) -> int:
    """Return the side in pixels of a cell of the grid of light."""
    return math.ceil(max(shape) / CELLS)


def compare(now: Scene, then: Scene) -> Likeness:
    """Return the gain, likeness and shift from an earlier scene to this one."""
    scale = now.unit / then.unit
    gain, unlikeness = gain_and_unlikeness(now.sample, scale, then.sample)
    down, across = map(offset, now.profiles, then.profiles)
    if max(abs(down), abs(across)) > 1:
        by = np.divide((down, across), _sample_side(then.opened.shape))
        moved = ndimage.shift(then.sample, by, order=1, cval=np.nan)
        other = gain_and_unlikeness(now.sample, scale, moved)
        if other[1] < _ALIGNED * unlikeness:
            return Likeness(*other, (down, across))
    return Likeness(gain, unlikeness)


def only_adds(now: Scene, then: Scene, likeness: Likeness) -> bool:
    """Return whether an earlier scene is still there, however much light has been added to it."""
    bright = then.sample > then.sample.mean()
    lost = now.sample[bright] * now.unit < 0.7 * then.sample[bright] * then.unit
    return likeness.gain < 10 and np.count_nonzero(lost) <= 0.05 * lost.size


def background_from(then: Scene, likeness: Likeness) -> Singles:
    """Return what a frame may hold without any of it being new, going by one earlier scene."""
    envelope = then.envelope
    if likeness.shift != (0, 0):  # captions stay where they were
        envelope = np.maximum(envelope, _shifted(envelope, likeness.shift))
    for limit in _LOOSER:
        if likeness.unlikeness > limit:
            envelope = grown(envelope)
    return envelope


def _shifted(a: Singles, shift: tuple[int, int]) -> Singles:
    """Return ``a`` moved down and across, with infinity where nothing moved in."""
    out = np.full_like(a, np.inf)
    to, source = (
        tuple(slice(max(sign * by, 0), min(sign * by, 0) or None) for by in shift)
        for sign in (1, -1)
    )
    out[to] = a[source]
    return out
