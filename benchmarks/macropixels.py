"""The baseline: a threshold on the light curves of macropixels, in the manner of SoFAST."""

import numpy as np
from scipy import ndimage

from ssvd.scoring.pixels import binned

THRESHOLDS = (0.02, 0.05, 0.1, 0.15, 0.2, 0.3, 0.4, 0.6, 1.0)
_CELLS, _HISTORY = 16, 12


def rises(prepared):
    """Return each macropixel's rise over its last frames, in units of the bright macropixels.

    A rise of less than five of the macropixel's own standard deviations is none.
    """
    side = -(-max(prepared.shape) // _CELLS)
    light = np.array([binned(prepared[p], side)[0] for p in range(len(prepared))])
    risen = np.zeros_like(light)
    for p in range(3, len(light)):
        history = light[max(0, p - _HISTORY) : p]
        before = np.median(history, axis=0)
        rise = np.where(light[p] - before > 5 * history.std(axis=0), light[p] - before, 0)
        risen[p] = rise / (np.quantile(before, 0.95) or np.inf)
    return risen, side * prepared.bin, prepared.numbers[0]


def flags(risen, side, first, threshold):
    """Return (start, end, row, column) of each connected run of macropixels above a threshold."""
    regions, count = ndimage.label(risen > threshold, np.ones((3, 3, 3)))
    tops = ndimage.maximum_position(risen, regions, range(1, count + 1))
    return [
        (first + when.start, first + when.stop - 1, (row + 0.5) * side, (col + 0.5) * side)
        for (when, _, _), (_, row, col) in zip(ndimage.find_objects(regions), tops, strict=True)
    ]
