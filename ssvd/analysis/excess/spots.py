"""The few separate places at which a frame has new light."""

from __future__ import annotations

import math

import numpy as np
from scipy import ndimage

from ssvd.analysis.excess.scenes import block_means
from ssvd.readers.frames import Image

MOST = 4
SPOT = np.dtype([("size", "<f4"), ("centre", "<f4", 2), ("box", "<u4", 4)])
"""A place's Frobenius norm, centre and box (first and last row and column), in binned pixels."""

_BLOCKS = 96  # along the longer side
_EDGE = 0.1  # a place ends where its new light falls to this share of its top
_FAINTEST = 0.05  # of the largest place's size


def spots_of(change: Image) -> np.ndarray:
    """Return ``MOST`` spots, the largest first; unused ones have size 0.

    The brightest place is taken and masked, and then the brightest of what is left.
    """
    spots = np.zeros(MOST, SPOT)
    side = math.ceil(max(change.shape) / _BLOCKS)
    energy = block_means(change**2, side)
    glow = ndimage.uniform_filter(energy, 3, mode="constant")
    for spot in spots:
        if side * math.sqrt(energy.sum()) <= _FAINTEST * spots["size"].max():
            break
        top = np.unravel_index(glow.argmax(), glow.shape)
        regions = ndimage.label(glow >= _EDGE**2 * glow[top], np.ones((3, 3)))[0]
        region = regions == regions[top]
        size = side * math.sqrt(energy[region].sum())
        if size <= _FAINTEST * spots["size"].max():
            break
        (blocks,) = ndimage.find_objects(region.view(np.uint8))
        rows, cols = (slice(s.start * side, s.stop * side) for s in blocks)
        part = change[rows, cols]
        part = part * region[blocks].repeat(side, 0).repeat(side, 1)[: len(part), : part.shape[1]]
        down, across = np.nonzero(part >= _EDGE * part.max())
        weights = part[down, across] ** 2
        down, across = down + rows.start, across + cols.start
        spot["size"] = size
        spot["centre"] = np.average(down, weights=weights), np.average(across, weights=weights)
        spot["box"] = down.min(), down.max(), across.min(), across.max()
        glow[region] = energy[region] = 0
    return spots[np.argsort(-spots["size"], kind="stable")]
