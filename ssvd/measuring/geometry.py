"""Boxes of the main picture in other pixels.

A *point* is (column, row). A *way* is a 3 × 3 matrix that takes (column, row, 1) somewhere else.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from ssvd.boxes import Box, centre_of, clipped, shape_of
from ssvd.readers.frames import Image
from ssvd.solar.sky import Points

_FLATTEST = 1e-3  # of its area; a box that is seen edge-on covers no pixel


class Footprint(NamedTuple):
    """The pixels that a box covers."""

    box: Box
    weights: Image | None = None
    """How much of each counts; None if all of each does."""
    share_in_view: float = 1.0


def moved(way: np.ndarray, points: Points) -> Points:
    """Return where some points go."""
    return np.asarray(points @ way[:2, :2].T + way[:2, 2])


def grid_over(box: Box, count: int) -> Points:
    """Return ``count`` × ``count`` points, row by row, out to the edges of a box's pixels."""
    rows, cols = (np.linspace(box[n] - 0.5, box[n + 1] + 0.5, count) for n in (0, 2))
    return np.stack(np.meshgrid(cols, rows), axis=-1).reshape(-1, 2)


def corners_of(box: Box) -> Points:
    """Return a box's corners, in turn around it."""
    top, bottom, left, right = box[0] - 0.5, box[1] + 0.5, box[2] - 0.5, box[3] + 0.5
    return np.array([(left, top), (right, top), (right, bottom), (left, bottom)])


def bounds_of(way: Points, box: Box) -> Box:
    """Return the least box of whole pixels that has the centres of those that a box goes to."""
    (row, col), (rows, cols), edges = centre_of(box), shape_of(box), list[int]()
    for across, down, offset in way[1::-1].tolist():
        middle, half = (
            across * col + down * row + offset,
            (abs(across) * cols + abs(down) * rows) / 2,
        )
        first = math.ceil(middle - half)
        edges += [first, max(math.ceil(middle + half) - 1, first)]
    return edges[0], edges[1], edges[2], edges[3]


def footprint_of(
    way: Points, box: Box, shape: tuple[int, int], *, shares: bool
) -> Footprint | None:
    """Return the pixels that a box goes to; None if a picture of this shape has none of them.

    With ``shares``, a pixel on the edge counts as far as it is covered, so that a curve does not
    jump as its box moves. Otherwise a pixel counts if its centre is covered.
    """
    (a, b, x), (c, d, y) = way[:2].tolist()
    if (zoom := abs(turn := a * d - b * c)) < _FLATTEST * max(abs(a), abs(b), abs(c), abs(d)) ** 2:
        return None
    top, bottom, left, right = bounds = bounds_of(way, box)
    if (
        own := clipped((top - 1, bottom + 1, left - 1, right + 1) if shares else bounds, shape)
    ) is None:
        return None
    rows, cols = np.arange(own[0], own[1] + 1)[:, None] - y, np.arange(own[2], own[3] + 1) - x
    back = ((d / turn, -b / turn, box[2], box[3]), (-c / turn, a / turn, box[0], box[1]))
    factors = []
    for across, down, first, last in back:
        off_centre = abs(across * cols + (down * rows - (first + last) / 2))
        inside = (last - first + 1) / 2 - off_centre  # in the box's own pixels
        factors.append(
            (inside / math.hypot(across, down) + 0.5).clip(0, 1) if shares else inside > 0
        )
    weights = np.multiply(*factors, dtype=float)
    if not weights.any():  # it is smaller than a pixel
        return None if shares else Footprint(own)
    is_cut = clipped(bounds, shape) != bounds
    in_view = weights.sum() / (zoom * np.prod(shape_of(box))) if is_cut else 1.0
    return Footprint(own, weights, min(1.0, float(in_view)))
