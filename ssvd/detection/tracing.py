"""From a seed to an event: its footprint and its light curve, each refined by the other."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import scipy

from ssvd.detection.calibration import CalibratedFrames, TimeIndices
from ssvd.detection.change import Seed
from ssvd.detection.gain import thinned
from ssvd.detection.intervals import Interval
from ssvd.detection.timing import timed
from ssvd.readers.frames import Mask, Series, Singles
from ssvd.scoring.reduced import EVERYWHERE, Cells

_TURNS = 3  # of timing an event and finding its footprint again
_FEW = 9  # frames that are enough for a level or a footprint
_NEIGHBOURS = np.ones((3, 3), bool)


@dataclass(frozen=True, eq=False)
class Trace:
    """An event in times and cells. The span's level and rise are those of its light curve."""

    span: Interval
    footprint: Mask
    risen: Series
    """The light curve from start to end, as a share of its rise."""

    @cached_property
    def box(self) -> Cells:
        """The cells around the footprint."""
        return box_of(self.footprint)


class Tracer:
    """Measures brightenings, or dimmings, in the scene and the shot of one time."""

    def __init__(self, frames: CalibratedFrames, time: int, sign: int) -> None:
        self.scene, self.shot, self.limits = frames.scene(time), frames.shot(time), frames.limits
        self.time, self.sign = time, sign

    def traced(self, seed: Seed, change: Series, stop: int) -> Trace | None:
        """Follow a seed's light, before the time ``stop``. None if that light has no rise."""
        now, limits = self.time, self.limits
        times, quiet = self._while_new(seed.strength, change, stop)
        then = max(now - seed.lag, times.start)
        span = Interval(min(then, quiet), now, now)
        core = footprint = around(self.step(span.start), (seed.row, seed.col), limits.core)
        for turn in range(_TURNS):
            if turn and (gained := self.gained(span, now))[core].any():
                footprint = around(gained, top_of(gained * core), limits.edge)
            curve, before = self.light_curve(box_of(footprint), times, span), span
            if (found := timed(curve, then - times.start, now - times.start, limits)) is None:
                return None
            start, peak, end = (times.start + t for t in (found.start, found.peak, found.end))
            span = replace(found, start=start, peak=peak, end=max(end, now))
            if turn and (before.start, before.end) == (span.start, span.end):
                break
        risen = (
            curve[span.start - times.start : span.end - times.start + 1] - span.level
        ) / span.rise
        # The change's own fall is an end, and a flat beginning is a start.
        open_end = span.open_end and times.stop in (stop, self.shot.stop, now + limits.longest)
        open_start = span.start == self.shot.start and bool(risen[:2].max() > limits.onset)
        return Trace(replace(span, open_start=open_start, open_end=open_end), footprint, risen)

    def _while_new(self, strength: float, change: Series, stop: int) -> tuple[range, int]:
        """Return the times in which an event may lie, and the last quiet one before it.

        They are those around now in which the change is high. The faint foot of the rise is given
        as long again as the change took to climb halfway.
        """
        now, limits = self.time, self.limits
        first = max(self.shot.start, now - limits.longest)
        stop = min(stop, self.shot.stop, now + limits.longest)
        was_low = np.flatnonzero(~(change[first:now] >= min(limits.new, strength / 2)))
        is_low = np.flatnonzero(change[now:stop] < min(limits.still_new, strength / 2))
        quiet = first + int(was_low.max(initial=0))
        over = now + int(is_low.min(initial=stop - now))
        if over - quiet > limits.lags[-1]:  # it has only outlasted the longest lag
            over = stop
        climb = int(np.argmax(change[quiet : now + 1] >= strength / 2))
        return range(max(first, quiet - climb - 1), min(over + 1, stop)), quiet

    def step(self, then: int) -> Singles:
        """Return the light that each cell has gained from an earlier time until now."""
        now, before = self.scene.light([self.time, then], self.sign)
        return np.asarray(np.fmax(self.sign * (now - before), 0))

    def level(self, span: Interval, box: Cells = EVERYWHERE) -> Singles:
        """Return each cell's value before a rise: the lower quartile of the frames up to it."""
        first = max(self.shot.start, 2 * span.start - span.peak - 2)
        values = self.scene.values(thinned(np.arange(first, span.start + 1), _FEW), box)
        return np.asarray(self.sign * np.sort(self.sign * values, axis=0)[len(values) // 4])

    def light_curve(self, box: Cells, times: TimeIndices, span: Interval) -> Series:
        """Return the norm of what a box's values have gained since before a rise, at each time.

        Values show a faint foot that light would hide, so they time an event.
        """
        curve = self._norms(self.scene.values(times, box) - self.level(span, box))
        # A lone low frame is an exposure that saturated, or one that was too short.
        curve[1:-1] = np.maximum(curve[1:-1], np.minimum(curve[:-2], curve[2:]))
        return curve

    def glow(self, trace: Trace, times: TimeIndices) -> Series:
        """Like `light_curve`, for an event's light."""
        level = self.scene.light_of(self.level(trace.span, trace.box), self.sign)
        return self._norms(self.scene.light(times, self.sign, trace.box) - level)

    def _norms(self, steps: Singles) -> Series:
        return np.asarray(np.linalg.norm(np.fmax(self.sign * steps, 0), axis=(1, 2)), float)

    def gained(self, span: Interval, last: int) -> Singles:
        """Return the norm over time of each cell's gain in a rise, up to the time ``last``.

        It is measured from the level of the cell's neighbours, so that drift adds nothing.
        """
        times = thinned(np.arange(last, min(span.start, last - 1), -1), _FEW)
        at_start, *later = self.sign * self.scene.light([span.start, *times], self.sign)
        level = self.sign * self.scene.light_of(self.level(span), self.sign)
        # A missing cell becomes infinite, so that it and its neighbours gain nothing.
        level = np.fmin(np.maximum(level, at_start), np.inf)
        level = scipy.ndimage.maximum_filter(level, footprint=_NEIGHBOURS)
        return np.asarray(np.linalg.norm(np.fmax(later - level, 0), axis=0))

    def centre(self, trace: Trace) -> tuple[float, float]:
        """Return the middle of an event's first light."""
        early = trace.span.start + int(np.argmax(trace.risen >= self.limits.first_light))
        new = np.fmax(self.sign * (self.scene.values([early])[0] - self.level(trace.span)), 0)
        new = new * scipy.ndimage.binary_dilation(trace.footprint, _NEIGHBOURS, 2)
        weights = (
            np.maximum(new - self.limits.core * new.max(), 0) if new.any() else trace.footprint
        )
        row, col = scipy.ndimage.center_of_mass(weights.astype(float))
        return row, col


def around(light: Singles, cell: tuple[int, int], share: float) -> Mask:
    """Return the cells that are joined to one by light of at least a share of its own."""
    inside = (light >= share * light[cell]) & (light > 0)
    inside[cell] = True
    regions = scipy.ndimage.label(inside, _NEIGHBOURS)[0]
    return np.asarray(regions == regions[cell])


def top_of(light: Singles) -> tuple[int, int]:
    """Return the cell with the most light."""
    return divmod(int(light.argmax()), len(light[0]))


def box_of(cells: Mask) -> Cells:
    """Return the least box that holds some cells."""
    rows, cols = scipy.ndimage.find_objects(cells.view(np.uint8))[0]
    return rows, cols
