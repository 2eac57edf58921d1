"""A frame's gain: the factor by which all of it is brighter than the usual scene."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ssvd.detection.thresholds import Thresholds
from ssvd.readers.frames import Mask, Series
from ssvd.scoring.reduced import ReducedFrames

_AT_ONCE = 16  # frames that fit in the processor's cache


class Gains(NamedTuple):
    """Some frames' ratios to a scene."""

    median: Series
    certain: Series
    """The part of the median that nearly all blocks share. A cloud darkens only some of them, and
    a flare that fills the picture leaves some as they were, so neither passes for a gain."""


def thinned(items: np.ndarray, most: int) -> np.ndarray:
    """Return no more than so many items, evenly spaced."""
    return items[:: math.ceil(len(items) / most) or 1]


def zero_of(frames: ReducedFrames, indices: np.ndarray) -> float:
    """Return the value of no light: 0, or the usual lowest value if that is negative."""
    return min(float(np.median(frames.lowest(indices))), 0.0)


def coarse(frames: ReducedFrames, indices: np.ndarray, zero: float, limits: Thresholds) -> Series:
    """Return a row for each of some frames, with its mean in each large block of cells."""
    side = math.ceil(max(frames.grid) / limits.blocks)
    down, across = (_averaging(length, side) for length in frames.grid)
    rows = []
    for first in range(0, len(indices), _AT_ONCE):
        part = indices[first : first + _AT_ONCE]
        cells = frames.cells(part, lambda values: np.fmax(values - zero, 0))
        rows.append((down @ cells @ across.T).reshape(len(part), -1))
    return np.concatenate(rows)


def _averaging(length: int, side: int) -> Series:
    """Return the matrix that averages each ``side`` entries of a line."""
    member = np.arange(length) // side == np.arange(math.ceil(length / side))[:, None]
    return np.asarray(member / member.sum(axis=1, keepdims=True))


def gains(blocks: Series, scene: Series, limits: Thresholds, lit: Mask | None = None) -> Gains:
    """Compare `coarse` frames with a scene in its ``lit`` blocks, by default the brighter ones."""
    if lit is None:
        lit = scene > limits.lit * scene.sum() / max(np.count_nonzero(scene), 1)
    if np.count_nonzero(lit) < limits.fewest_lit:
        return Gains(*np.ones((2, len(blocks))))
    ratios = np.sort(blocks[:, lit] / scene[lit])
    ranks = np.multiply((0.5, *limits.gain_quantiles), ratios.shape[1] - 1).round().astype(int)
    median, low, high = np.where(ratios[:, ranks] > 0, ratios[:, ranks], 1.0).T
    return Gains(median, np.clip(1.0, low, high))
