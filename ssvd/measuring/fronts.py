"""Finding a front in a time–distance plot, which has a row for each frame."""

from __future__ import annotations

import itertools
import math
import warnings
from typing import NamedTuple

import numpy as np
import scipy

from ssvd.readers.frames import Image, Series

_MOST_FRAMES = 300  # around the brightest moment, in which a front is looked for
_FIRST_FRAMES = 3  # that show the slit before the front
_BLUR = 1.0  # pixels along the slit
_EDGE = 0.25  # of the most light that the pixels nearby ever gain
_NEARBY = 15  # pixels
_SOON, _CLOSE = 3, 0.1  # frames around an edge, and a share of the slit's length beside it
_CLEAR = 4  # times the noise
_FAINTEST = 0.05  # of the most light that any pixel gains
_OFF_LINE, _LEAST_OFF_LINE = 0.04, 2.0  # of the slit's length, and pixels
_TRIED_LINES = 600
_FEWEST_POINTS, _MANY_POINTS = 3, 8
_LONGEST_PAUSE = 1  # frames without an edge, within a front
_SHORTEST, _LEAST_SHORTEST = 0.1, 5.0  # of the slit's length, and pixels, that a front must cover
_FINEST = 0.5  # pixels; no edge is placed better
_OUTLYING = 3  # times the scatter


class Front(NamedTuple):
    """Where a front is in some rows of the plot."""

    rows: np.ndarray
    distances: Series


class Slope(NamedTuple):
    """A straight line through a front, and its slope's standard error."""

    slope: float
    error: float
    first: float
    last: float
    """The distances of the line's two ends."""


def find_front(plot: Image, times: Series) -> Front | None:
    """Return the leading edge of new light that travels farthest along a straight line."""
    if len(plot) < _FEWEST_POINTS or not np.isfinite(plot).any():
        return None
    with warnings.catch_warnings(action="ignore", category=RuntimeWarning):  # of missing pixels
        smooth = scipy.ndimage.gaussian_filter1d(plot, _BLUR, mode="nearest", truncate=2)
        shown = np.flatnonzero(np.isfinite(smooth).any(axis=1))
        gained = np.nan_to_num(smooth[shown] - np.nanmedian(smooth, axis=0)).clip(0).sum(axis=1)
        first = max(0, int(gained.argmax()) - _MOST_FRAMES // 2) if len(shown) > _MOST_FRAMES else 0
        rows = shown[first : first + _MOST_FRAMES]
        smooth = smooth[rows]
        noise = 1.4826 * np.nanmedian(abs(np.diff(smooth, axis=0))) / math.sqrt(2)
        levels = np.nanmedian(smooth[:_FIRST_FRAMES], axis=0), np.nanmedian(smooth, axis=0)
    tolerance = max(_OFF_LINE * plot.shape[1], _LEAST_OFF_LINE)
    found = []
    for level, direction in itertools.product(levels, (1, -1)):
        edges = _edges(smooth - level, noise, direction)
        # Among all edges a few lie on a line by chance, so those behind another must be many.
        for among, fewest in ((_foremost(edges, direction), _FEWEST_POINTS), (edges, _MANY_POINTS)):
            found.append(_straightest(among, times[rows], direction, tolerance, fewest))
    covered, front = max(found, key=lambda pair: pair[0])
    if covered < max(_SHORTEST * plot.shape[1], _LEAST_SHORTEST):
        return None
    return _without_outliers(Front(rows[front.rows], front.distances), times)


def slope_of(x: Series, distances: Series) -> Slope:
    """Fit a line by least squares."""
    centred = x - x.mean()
    slope = float(centred @ distances / (centred @ centred))
    line = distances.mean() + slope * centred
    scatter = math.sqrt(np.sum((distances - line) ** 2) / max(len(x) - 2, 1))
    return Slope(slope, max(scatter, _FINEST) / math.sqrt(centred @ centred), line[0], line[-1])


def _edges(excess: Image, noise: float, direction: int) -> Front:
    """Return every place where light ends, going along the slit in a direction."""
    tops = scipy.ndimage.maximum_filter1d(np.nan_to_num(excess).max(axis=0), _NEARBY)
    faintest = max(_CLEAR * noise, _FAINTEST * tops.max())
    above = np.where(tops > 2 * faintest, excess - np.maximum(_EDGE * tops, faintest), np.nan)
    behind, ahead = (above[:, :-1], above[:, 1:])[::direction]
    # A slow brightening of everything has edges too, but full light does not come close after them.
    reach = (_SOON, 2 * math.ceil(_CLOSE * excess.shape[1]) + 1)
    share = np.nan_to_num(excess) / np.where(tops > 0, tops, np.inf)
    is_sharp = scipy.ndimage.maximum_filter(share, reach, mode="constant")[:, 1:] >= 2 * _EDGE
    rows, steps = np.nonzero((behind > 0) & (ahead <= 0) & is_sharp)
    part = behind[rows, steps] / (behind[rows, steps] - ahead[rows, steps])
    return Front(rows, steps + (part if direction > 0 else 1 - part))


def _foremost(edges: Front, direction: int) -> Front:
    """Return each frame's edge that has no other ahead of it."""
    order = np.lexsort((-direction * edges.distances, edges.rows))
    chosen = order[np.unique(edges.rows[order], return_index=True)[1]]
    return Front(edges.rows[chosen], edges.distances[chosen])


def _straightest(
    edges: Front, times: Series, direction: int, tolerance: float, fewest: int
) -> tuple[float, Front]:
    """Try lines through pairs of edges. Return how far the best one's edges travel, and those."""
    best = 0.0, Front(edges.rows[:0], edges.distances[:0])
    t, count = times[edges.rows], len(edges.rows)
    random = np.random.default_rng(0)
    # Most pairs are a few frames apart, so that a brief front among many edges is tried too.
    gaps = np.exp(random.uniform(0, math.log(count + 1), _TRIED_LINES)).astype(int)
    starts = random.integers(0, max(count, 1), _TRIED_LINES)
    for a, b in {(a, b) for a, b in zip(starts, starts + gaps, strict=True) if b < count}:
        step = edges.distances[b] - edges.distances[a]
        if t[b] > t[a] and direction * step > 0:
            misses = abs(edges.distances - edges.distances[a] - step / (t[b] - t[a]) * (t - t[a]))
            front = _longest_run(edges, misses, tolerance)
            if len(front.rows) >= fewest:
                travel = direction * np.diff(front.distances) / np.diff(front.rows)
                covered = float(travel.sum() - travel.max())  # any two edges are on a line
                best = max(best, (covered, front), key=lambda pair: pair[0])
    return best


def _longest_run(edges: Front, misses: Series, tolerance: float) -> Front:
    """Return each frame's edge nearest to a line, in the longest run of frames that have one."""
    near = np.flatnonzero(misses <= tolerance)
    near = near[np.lexsort((misses[near], edges.rows[near]))]
    near = near[np.unique(edges.rows[near], return_index=True)[1]]
    runs = np.split(near, np.flatnonzero(np.diff(edges.rows[near]) > _LONGEST_PAUSE + 1) + 1)
    run = max(runs, key=len)
    return Front(edges.rows[run], edges.distances[run])


def _without_outliers(front: Front, times: Series) -> Front:
    """Drop edges that lie off the line, as where a front sets out or comes to rest."""
    t = times[front.rows]
    line = scipy.stats.siegelslopes(front.distances, t - t[0])
    misses = abs(front.distances - line.intercept - line.slope * (t - t[0]))
    kept = misses <= _OUTLYING * max(1.4826 * float(np.median(misses)), _FINEST)
    return Front(front.rows[kept], front.distances[kept]) if kept.sum() >= _MANY_POINTS else front
