"""From a seed to a flare: its footprint and its light curve, each refined by the other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ssvd.analysis.intervals import Interval, Mask, Series
from ssvd.analysis.pixels import Singles
from ssvd.detection.light import EVERYWHERE, Box, Light
from ssvd.detection.timing import timed
from ssvd.detection.usable import thinned
from ssvd.solvers.spectral import leading_vectors, spectral

_FRAMES = 24  # rows of the matrix of frames × cells
_FAINTEST = 0.5  # of the floor; less new light than this does not place an event
_SPARSE = 8  # a footprint has at most one cell in so many
_FIRST_LIGHT = 0.2  # of the rise; later come bleeding and ejecta, which are no guide to the place


@dataclass(frozen=True, eq=False)
class Trace:
    """Times are those of `Light`, and the span's level and rise are those of the light curve."""

    span: Interval
    footprint: Mask
    centre: tuple[float, float]
    first: int
    curve: Series
    """The light curve, from the time ``first``."""

    @cached_property
    def box(self) -> Box:
        """The cells around the footprint."""
        return box_of(self.footprint)

    @property
    def risen(self) -> Series:
        """The light curve from start to end, as a share of its rise."""
        span = self.span
        return (
            self.curve[span.start - self.first : span.end - self.first + 1] - span.level
        ) / span.rise


def traced(light: Light, then: int, now: int, cell: tuple[int, int], stop: int) -> Trace | None:
    """Follow the light that a cell gained between two times; None if that is no rise."""
    span, found = Interval(then, now, now), None
    shape = np.fmax(np.subtract(*light.light([now, then])), 0)
    seed = footprint = around(shape, cell, 3 * light.rules.edge)
    for turn in range(4):
        last = min(span.end, 2 * span.peak - span.start)  # not the loops that cool
        if turn and (shape := footprint_of(light, span, last))[seed].any():
            footprint = around(shape, top_of(shape * seed), light.rules.edge)
        seen, (span, first, curve) = (
            span,
            _followed(light, box_of(footprint), span, then, now, stop),
        )
        if not span.rise > 0:
            return None
        found = Trace(span, footprint, cell, first, curve)
        if turn and (seen.start, seen.end) == (span.start, span.end):
            break
    return found and replace(found, centre=centre_of(light, found))


def traced_within(light: Light, start: int, end: int, box: Box | None) -> Trace | None:
    """Take the analyst's start and end, and find the peak; the place too, if there is no box."""
    span, footprint = Interval(start, end, end), np.zeros(light.grid, bool)
    if box is None:
        shape = footprint_of(light, span, end)
        footprint = around(shape, top_of(shape), light.rules.edge)
        new = np.linalg.norm(excess(light, span, end)[:, footprint], axis=1).max() / light.spot
        if new < _FAINTEST * light.rules.floor:
            return None
    else:
        footprint[box] = True
    if not footprint.any():  # the box lies outside the crop
        return None
    first = max(light.run.item(start), 2 * start - end - 2)
    times = np.arange(first, min(end + 2, len(light)))
    for _ in range(2):  # the level before a rise depends on how long the rise takes
        y = light.curve(box_of(footprint), times, start, span.peak)
        peak = start + int(y[start - first : end - first + 1].argmax())
        span = replace(span, peak=peak, level=0.0, rise=y.item(peak - first) or 1.0)
    found = Trace(span, footprint, (0, 0), first, y)
    return replace(found, centre=centre_of(light, found))


def rise_at(light: Light, box: Box, now: int) -> Interval | None:
    """Time the rise of a box's light that is under way, or fading, at a time; None if none is."""
    found = []
    for lag in (4, 16, 64):
        span = Interval(then := max(light.shot.item(now), now - lag), now, now)
        for _ in range(2 * (then < now)):
            span = _followed(light, box, span, then, now, len(light))[0]
        if span.rise > 0 and span.start <= now <= 2 * span.end - span.peak:
            found.append(replace(span, end=max(span.end, now)))
    # Over a longer lag the level is lower. The shortest that sees most of the rise is the event.
    return next((s for s in found if 2 * s.rise >= max(each.rise for each in found)), None)


def _followed(
    light: Light, box: Box, span: Interval, then: int, now: int, stop: int
) -> tuple[Interval, int, Series]:
    """Time a box's light, over as many frames as it takes to end."""
    reach = 16 + 2 * (span.peak - span.start)
    first = max(light.run.item(now), min(span.start, then) - reach)
    stop = min(stop, int(np.searchsorted(light.run, light.run[now], "right")))
    while True:
        y = light.curve(
            box, np.arange(first, min(stop, max(span.end, now) + reach)), span.start, span.peak
        )
        found = timed(y, then - first, now - first, light.rules)
        if not found.open_end or first + len(y) == stop:
            start, peak, end = (first + t for t in (found.start, found.peak, found.end))
            return replace(found, start=start, peak=peak, end=end), first, y
        reach *= 4


def excess(light: Light, span: Interval, last: int, box: Box = EVERYWHERE) -> Singles:
    """Return the light above the level before a span, in some of its frames up to ``last``."""
    times = thinned(np.arange(last, span.start, -1), _FRAMES) if last > span.start else [last]
    level = np.maximum(light.before(span.start, span.peak, box), light.values([span.start], box)[0])
    level = scipy.ndimage.maximum_filter(np.fmin(level, np.inf), 3)
    return np.asarray(np.fmax(light.light(times, box) - light.tone.light(level), 0))


def footprint_of(light: Light, span: Interval, last: int) -> Series:
    """Return each cell's part in a flare.

    In the matrix of frames × cells, a flare with its bleeding and its diffraction pattern is a
    sparse block of rank one.
    """
    frames = excess(light, span, last)
    matrix, shape = frames.reshape(len(frames), -1), np.zeros(frames[0].size)
    if not light.rules.ssvd:
        return np.asarray(np.linalg.norm(frames, axis=0), float)
    if len(lit := np.flatnonzero(matrix.any(axis=0))):
        cells = min(len(lit), max(shape.size // _SPARSE, 64))
        a = matrix.take(lit, axis=1).astype(float)
        chosen = spectral(a, len(a), cells, 1).cols
        shape[lit[chosen]] = abs(leading_vectors(a.take(chosen, axis=1), 1)[1][:, 0])
    return shape.reshape(light.grid)


def size_of(light: Light, trace: Trace) -> float:
    """Return all the new light in a flare's box at its peak, in floors.

    A sum goes on growing when a flare saturates and can only spread.
    """
    tone, span, box = light.tone, trace.span, trace.box
    allowed = tone.allowed(tone.light(light.before(span.start, span.peak, box)))
    new = np.fmax(light.light([span.peak], box) - allowed, 0)
    return float(new.sum(dtype=float)) / light.spot**2 / light.rules.floor


def centre_of(light: Light, trace: Trace) -> tuple[float, float]:
    """Return the middle of a flare's first light."""
    span, early = trace.span, trace.span.start + int(np.argmax(trace.risen >= _FIRST_LIGHT))
    new = np.fmax(light.values([early])[0] - light.before(span.start, span.peak), 0).astype(float)
    new *= scipy.ndimage.maximum_filter(trace.footprint, 5)
    weights = np.maximum(new - new.max() / 3, 0) if new.any() else trace.footprint
    row, col = scipy.ndimage.center_of_mass(weights)
    return row, col


def around(shape: np.ndarray, cell: tuple[int, int], share: float) -> Mask:
    """Return the cells that are joined to one by values of at least a share of its own."""
    inside = (shape >= share * shape[cell]) & (shape > 0)
    inside[cell] = True
    regions = scipy.ndimage.label(inside, np.ones((3, 3)))[0]
    return np.asarray(regions == regions[cell])


def top_of(shape: np.ndarray) -> tuple[int, int]:
    """Return the cell with the greatest value."""
    return divmod(int(shape.argmax()), len(shape[0]))


def box_of(cells: Mask) -> Box:
    """Return the least box that holds some cells."""
    rows, cols = scipy.ndimage.find_objects(cells.view(np.uint8))[0]
    return rows, cols
