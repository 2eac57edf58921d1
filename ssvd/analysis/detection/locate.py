"""Where in the picture an event happened: the place that changed, not the brightest one."""

from __future__ import annotations

import numpy as np
from scipy import ndimage

from ssvd.analysis.intervals import Interval, Place
from ssvd.analysis.prepare import Prepared, median_frame
from ssvd.readers.frames import Image

_BLUR = 1.5  # binned pixels; keeps single noisy pixels from winning


def locate(prepared: Prepared, event: Interval) -> Place | None:
    """Compare the frames at an event's peak with those at its start. Indices are positions."""

    def around(first: int, last: int) -> Image:
        positions = range(max(0, first), min(len(prepared) - 1, last) + 1)
        return median_frame([prepared.picture(p) for p in positions])

    before = around(event.start - 2, min(event.start, max(0, event.peak - 1)))
    if event.peak == 0:
        before = around(event.end, event.end + 2)
    change = around(max(event.start, event.peak - 1), min(event.end, event.peak + 1)) - before
    if np.isnan(change).all():
        return None
    change = ndimage.gaussian_filter(np.nan_to_num(change - np.nanmedian(change)), _BLUR)
    if prepared.how.difference != "none":  # any change raises the score of a difference
        change = abs(change)
    elif (event.direction == "dimming") != prepared.how.invert:
        change = -change
    if change.max() <= 0:
        return None
    regions, count = ndimage.label(change >= change.max() / 3)
    chosen = int(np.argmax(ndimage.sum_labels(change, regions, range(1, count + 1))))
    box = ndimage.find_objects(regions)[chosen]
    centre = ndimage.center_of_mass(change, regions, chosen + 1)
    middle, edges = [], []
    for axis in (0, 1):
        first, last = prepared.pixels([box[axis].start, box[axis].stop - 1], axis)
        at = prepared.crop[2 * axis] + (centre[axis] + 0.5) * prepared.bin - 0.5
        middle.append(min(round(at), int(last[1])))
        edges += [int(first[0]), int(last[1])]
    return Place(*middle, *edges)
