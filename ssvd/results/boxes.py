"""What the light says of the frames and boxes that an analyst chooses, in frame numbers."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Interval, Place
from ssvd.detection.objective.rises import with_objective
from ssvd.detection.places import binned_box, interval_of, locate
from ssvd.detection.timing import timed
from ssvd.detection.tracing import Trace, Tracer, around, box_of, top_of
from ssvd.readers.frames import Series
from ssvd.scoring.reduced import Cells

_FAINTEST = 0.25  # of the scene's brightest; less new light than this does not place an event
_LAGS = (4, 16, 64)  # over which the rise in a box is looked for
_MARGIN = 5  # frames that are shown on either side of an event, at least


def _numbers(scan: EventScan) -> np.ndarray:
    """Return the frame number of each time."""
    return np.asarray(scan.prepared.numbers[scan.calibrated.usable])


def cells_of(scan: EventScan, place: Place) -> Cells:
    """Return the cells that a place's box touches."""
    side = scan.calibrated.reduced.side
    top, bottom, left, right = (max(edge, 0) // side for edge in binned_box(scan.prepared, place))
    return slice(top, bottom + 1), slice(left, right + 1)


def _tracer(scan: EventScan, time: int, *, dims: bool = False) -> Tracer | None:
    judged = scan.calibrated.is_judged(time)
    return Tracer(scan.calibrated, time, -1 if dims else 1) if judged else None


def flare_within(
    scan: EventScan, start: int, end: int, place: Place | None, *, dims: bool = False
) -> Interval | None:
    """Return the event that the analyst means by some frames; None if they have no new light.

    Without a place, it is where most light is new.
    """
    numbers = _numbers(scan)
    inside = np.flatnonzero((numbers >= start) & (numbers <= end))
    if not len(inside) or (tracer := _tracer(scan, inside.item(0), dims=dims)) is None:
        return None
    span = Interval(inside.item(0), inside.item(-1), inside.item(-1))
    footprint = np.zeros(scan.calibrated.grid, bool)
    if place is not None:
        footprint[cells_of(scan, place)] = True
    elif (gained := tracer.gained(span, span.end)).max() >= _FAINTEST:
        footprint = around(gained, top_of(gained), tracer.limits.edge)
    if not footprint.any():  # no light is new, or the box lies outside the crop
        return None
    for _ in range(2):  # the level before a rise depends on how long the rise takes
        curve = tracer.light_curve(box_of(footprint), inside, span)
        span = replace(span, peak=span.start + int(curve.argmax()))
    trace = Trace(span, footprint, curve / (curve.max() or 1))
    found = interval_of(scan.prepared, scan.calibrated, tracer, trace)
    return replace(found, start=start, peak=numbers.item(span.peak), end=end)


def flare_around(scan: EventScan, frame: int, place: Place) -> tuple[int, int] | None:
    """Return the first and last frame of the rise in a box that is under way, or fading."""
    numbers = _numbers(scan)
    if not len(numbers) or not (tracer := _tracer(scan, int(abs(numbers - frame).argmin()))):
        return None
    now, shot, limits, found = tracer.time, tracer.shot, tracer.limits, []
    times = range(max(shot.start, now - limits.longest), min(shot.stop, now + limits.longest))
    for lag in _LAGS:
        then = max(shot.start, now - lag)
        curve = tracer.light_curve(cells_of(scan, place), times, Interval(then, now, now))
        span = timed(curve, then - times.start, now - times.start, limits)
        if span and span.start <= now - times.start <= 2 * span.end - span.peak:
            found.append(span)
    # Over a longer lag the level is lower. The shortest that sees most of the rise is the event.
    for span in found:
        if 2 * span.rise >= max(each.rise for each in found):
            return numbers.item(times[span.start]), numbers.item(max(times[span.end], now))
    return None


def light_curve(scan: EventScan, event: Interval) -> tuple[np.ndarray, Series] | None:
    """Return the frame numbers around an event, and the curve that timed it, with a top of 1.

    An event that the objective timed has none.
    """
    numbers = _numbers(scan)
    start, peak, end = np.searchsorted(numbers, [event.start, event.peak, event.end]).tolist()
    if event.place is None or event.origin == "objective" or start == len(numbers):
        return None
    if (tracer := _tracer(scan, start, dims=event.dims)) is None:
        return None
    margin = max(_MARGIN, (end - start) // 2)
    shown = np.arange(max(0, start - margin), min(len(numbers), end + margin + 1))
    curve = tracer.light_curve(cells_of(scan, event.place), shown, Interval(start, peak, end))
    return numbers[shown], curve / (curve[(shown >= start) & (shown <= end)].max() or 1)


def highest(scan: EventScan, start: int, end: int, event: Interval | None = None) -> int:
    """Return the top of an event's light curve from start to end, or else the objective's."""
    if flare := _flare_of(scan, start, end, event):
        return flare.peak
    numbers = scan.prepared.numbers
    inside = np.flatnonzero((numbers >= start) & (numbers <= end) & ~np.isnan(scan.values))
    return int(numbers[inside[np.argmax(scan.values[inside])]]) if len(inside) else start


def _flare_of(scan: EventScan, start: int, end: int, event: Interval | None) -> Interval | None:
    """Return what the light says of some frames, unless the objective timed the event."""
    if event and event.origin == "objective":
        return None
    if event is None:
        return flare_within(scan, start, end, None)
    return flare_within(scan, start, end, event.place, dims=event.dims)


def with_measurements(scan: EventScan, span: Interval, proposal: Interval | None) -> Interval:
    """Give the analyst's frames a level, a rise and a place, if the scan covers them."""
    prepared = scan.prepared
    numbers = prepared.numbers[~np.isnan(scan.values) | ~scan.done]
    if not numbers[0] <= span.peak <= numbers[-1]:
        return span
    flare = None
    if not proposal:
        flare = flare_within(scan, span.start, span.end, span.place)
    by_light = (proposal or flare or span).origin == "light"
    start, peak, end = map(prepared.index, (span.start, span.peak, span.end))
    indexed = replace(proposal or flare or span, start=start, peak=peak, end=end)
    rise = with_objective(scan.values, indexed)
    measured = replace(
        proposal or flare or span,
        start=span.start,
        peak=span.peak,
        end=span.end,
        level=rise.level,
        rise=rise.rise,
        rise_sigma=rise.rise_sigma,
        open_start=bool(proposal and proposal.open_start and span.start == proposal.start),
        open_end=bool(proposal and proposal.open_end and span.end == proposal.end),
    )
    # Looking again might find another flare of the same time, so a place from the light stays.
    return measured if by_light or span.place else replace(measured, place=locate(prepared, rise))
