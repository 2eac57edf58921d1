"""Flares as events in original pixels, and the same measurements for the analyst's own frames."""

from __future__ import annotations

import math
import threading
import weakref
from dataclasses import replace

import numpy as np

from ssvd.analysis.intervals import Interval, Place, Series
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.rules import RULES, Rules
from ssvd.analysis.scanning import ChangeScan
from ssvd.detection.calibration import Calibration, calibrated
from ssvd.detection.flares import Flares
from ssvd.detection.light import Box, Light
from ssvd.detection.objective.noise import local_noise, smoothed
from ssvd.detection.places import binned_box, place_at
from ssvd.detection.shape import LEVEL_FRAMES
from ssvd.detection.steadying import steadied
from ssvd.detection.tracing import Trace, rise_at, traced_within
from ssvd.times import elapsed

_KNOWN: weakref.WeakKeyDictionary[Prepared, Flares] = weakref.WeakKeyDictionary()
_SEARCHING: weakref.WeakKeyDictionary[Prepared, threading.Lock] = weakref.WeakKeyDictionary()


def flares_of(change: ChangeScan, known: Calibration | None = None) -> Flares:
    """Return the flares of a complete scan. Scans of the same frames share one search.

    A calibration that is ``known`` from before spares the search its first step.
    """
    with _SEARCHING.setdefault(prepared := change.prepared, threading.Lock()):
        if prepared not in _KNOWN:
            _KNOWN[prepared] = search(change, RULES, known)
        return _KNOWN[prepared]


def search(change: ChangeScan, rules: Rules, known: Calibration | None = None) -> Flares:
    """Begin a search of a complete scan."""
    prepared, utc = change.prepared, change.prepared.utc
    if known is None:
        light = Light(*calibrated(change.summaries, prepared.seconds, rules), rules)
    else:
        light = Light(steadied(change.summaries, known.moves), known, rules)
    steps = [math.nan] if utc is None or len(utc) < 2 else np.diff(elapsed(utc))
    return Flares(light, float(np.median(steps)), prepared.bin)


def event_of(prepared: Prepared, light: Light, trace: Trace) -> Interval:
    """Return a flare with indices for times, and a place in original pixels."""
    span, side = trace.span, light.side
    start, peak, end = light.usable[[span.start, span.peak, span.end]].tolist()
    rows, cols = (
        (cells.start * side, min(cells.stop * side, length) - 1)
        for cells, length in zip(trace.box, prepared.shape, strict=True)
    )
    place = place_at(prepared, [(at + 0.5) * side - 0.5 for at in trace.centre], rows + cols)
    before, after = np.nansum(light.values([span.start, span.peak], trace.box), (1, 2), float)
    percent = 100 * float(after / before - 1) if before else math.inf
    return replace(span, start=start, peak=peak, end=end, place=place, light_percent=percent)


def with_objective(
    objective: Series, spans: list[Interval], *, brightening: bool
) -> list[Interval]:
    """Give spans the objective's level before them, and its rise from there to their peak.

    The objective can fall during a known ``brightening`` that it does not see. That is no rise.
    """
    known = np.flatnonzero(~np.isnan(objective))
    y = smoothed(objective[known])
    sigma, measured = local_noise(objective[known], y), []
    for span in spans:
        start, peak = np.minimum(np.searchsorted(known, [span.start, span.peak]), len(y) - 1)
        level = float(np.median(y[max(0, start - LEVEL_FRAMES) : start + 1]))
        rise = max(float(y[peak] - level), 0.0 if brightening else -np.inf)
        sigmas = abs(rise) / float(sigma[peak])
        measured.append(replace(span, level=level, rise=rise, rise_sigma=sigmas))
    return measured


def flare_within(change: ChangeScan, start: int, end: int, place: Place | None) -> Interval | None:
    """Return the flare that the analyst means by some frames; None if they have no new light.

    This takes and gives frame numbers. Without a place, it is where most light is new.
    """
    prepared, light = change.prepared, flares_of(change).light
    numbers = prepared.numbers[light.usable]
    inside = np.flatnonzero((numbers >= start) & (numbers <= end))
    box = _cells(prepared, light, place) if place else None
    trace = traced_within(light, inside.item(0), inside.item(-1), box) if len(inside) else None
    if trace is None:
        return None
    peak = numbers.item(trace.span.peak)
    return replace(event_of(prepared, light, trace), start=start, peak=peak, end=end)


def flare_around(change: ChangeScan, frame: int, place: Place) -> tuple[int, int] | None:
    """Return the first and last frame number of the rise in a box that a frame is part of."""
    prepared, light = change.prepared, flares_of(change).light
    numbers = prepared.numbers[light.usable]
    if not len(numbers):
        return None
    span = rise_at(light, _cells(prepared, light, place), int(abs(numbers - frame).argmin()))
    return (numbers.item(span.start), numbers.item(span.end)) if span else None


def light_curve(change: ChangeScan, event: Interval) -> tuple[np.ndarray, Series] | None:
    """Return the frame numbers around an event, and the curve that timed it, with a top of 1.

    An event that the objective timed has none.
    """
    prepared, light = change.prepared, flares_of(change).light
    if event.place is None or math.isnan(event.light_percent):
        return None
    numbers = prepared.numbers[light.usable]
    start, peak, end = np.searchsorted(numbers, [event.start, event.peak, event.end]).tolist()
    if start == len(numbers):
        return None
    margin = max(5, (end - start) // 2)
    shown = np.arange(max(0, start - margin), min(len(numbers), end + margin + 1))
    y = light.curve(_cells(prepared, light, event.place), shown, start, peak)
    return numbers[shown], y / (y[(shown >= start) & (shown <= end)].max() or 1)


def _cells(prepared: Prepared, light: Light, place: Place) -> Box:
    top, bottom, left, right = (max(edge, 0) // light.side for edge in binned_box(prepared, place))
    return slice(top, bottom + 1), slice(left, right + 1)
