"""Finding the pictures of the Sun in a frame that holds more: a plot's page, or several panels."""

from __future__ import annotations

import itertools

import numpy as np
import scipy

from ssvd.boxes import Box
from ssvd.readers.frames import Image
from ssvd.scoring.pixels import opened
from ssvd.scoring.prepare import Prepared, median_frame
from ssvd.scoring.reduced import plot_on_page

_FRAMES = 5  # their median has no flare and no bleeding
_NARROWEST = 0.15  # of the frame; what is narrower is a colour bar or a margin
_FEWEST_PIXELS = 32  # along a panel's side; on fewer, noise passes for a seam
_SHARP = 3.0  # a seam's step is this many times the steps two pixels away
_ALONG = 0.5  # and it is so along this share of the frame
_EMPTY = 0.25  # a margin varies by less than this share of what the picture does
_FAINTEST = 0.01  # of the picture's range


def panels_of(prepared: Prepared) -> list[Box]:
    """Return the box of each plot on a white page, or of each panel. A plain picture has none."""
    picture = median_frame(list(prepared.sample(_FRAMES).values()))
    if (plots := plot_on_page(picture)) is not None:
        found = scipy.ndimage.find_objects(scipy.ndimage.label(plots)[0])
    else:
        plain = np.nan_to_num(opened(picture))  # a plot's axes and ticks are no seams
        rows, cols = _between_seams(plain), _between_seams(plain.T)
        pieces = list(itertools.product(rows, cols)) if len(rows) * len(cols) > 1 else []
        found = [piece for piece in pieces if np.std(plain[piece]) > _EMPTY * np.std(plain)]
    return [
        _in_original_pixels(prepared, rows, cols)
        for rows, cols in found
        if rows.stop - rows.start >= max(_NARROWEST * picture.shape[0], _FEWEST_PIXELS)
        and cols.stop - cols.start >= max(_NARROWEST * picture.shape[1], _FEWEST_PIXELS)
    ]


def _between_seams(picture: Image) -> list[slice]:
    """Return the wide runs of rows between straight edges that cross the whole picture."""
    steps = np.pad(abs(np.diff(picture, axis=0)), ((2, 2), (0, 0)), "constant")
    beside = np.minimum(steps[:-4], steps[4:]) + _FAINTEST * np.ptp(picture)
    seams = np.flatnonzero(np.mean(steps[2:-2] > _SHARP * beside, axis=1) > _ALONG) + 1
    runs = itertools.pairwise([0, *seams.tolist(), len(picture)])
    return [slice(first, stop) for first, stop in runs if stop - first >= _NARROWEST * len(picture)]


def _in_original_pixels(prepared: Prepared, rows: slice, cols: slice) -> Box:
    (top, _), (_, bottom) = prepared.pixels([rows.start, rows.stop - 1], 0)
    (left, _), (_, right) = prepared.pixels([cols.start, cols.stop - 1], 1)
    return int(top), int(bottom), int(left), int(right)
