"""A finished scan's events in the user's terms: frame numbers and original pixels."""

from __future__ import annotations

import math
from collections.abc import MutableMapping
from dataclasses import replace

import numpy as np

from ssvd.analysis.detection.events import events_from
from ssvd.analysis.detection.leads import change_leads, change_threshold
from ssvd.analysis.detection.light import light_of
from ssvd.analysis.detection.locate import locate
from ssvd.analysis.detection.series import MIN_FRAMES, judge
from ssvd.analysis.intervals import Interval, Place, Series, Verdict
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import Detection
from ssvd.analysis.workers import threads
from ssvd.errors import InputError

_CANDIDATES = 3
_MOST_SENSITIVE = 10.0

Places = MutableMapping[tuple[int, int, int, str], Place | None]
"""Places that were worked out before, by start, peak, end and direction."""


def flag_curve(prepared: Prepared, values: Series, detection: Detection) -> Verdict:
    """Flag any curve over the prepared frames. Settings and intervals are in frame numbers."""
    verdict = judge(values, _in_positions(prepared, detection), prepared.seconds)
    return replace(verdict, intervals=[_in_frames(prepared, i) for i in verdict.intervals])


def located(prepared: Prepared, interval: Interval) -> Interval:
    """Return an interval, given in frame numbers, with its place."""
    start, peak, end = map(prepared.position, (interval.start, interval.peak, interval.end))
    return replace(
        interval, place=locate(prepared, replace(interval, start=start, peak=peak, end=end))
    )


def findings(scan: Scan, detection: Detection, places: Places | None = None) -> Verdict:
    """Flag a scan. Each rise of the objective is placed by reading a few frames.

    The objective alone keeps its own start, peak and end, as `detect` gives them.
    """
    prepared, change = scan.prepared, scan.change
    if np.isnan(scan.values).all():
        why = next(iter(scan.problems.values()), "Every one is a gap.")
        raise InputError(f"{prepared.frames.name}: no frame could be scored. {why}")
    detection = _in_positions(prepared, detection)
    dark = cuts = np.zeros(len(scan), bool)
    if change is not None and detection.method == "adaptive":
        dark, cuts = light_of(change).dark & ~np.isnan(scan.values), light_of(change).cuts
    values = np.where(dark, np.nan, scan.values)
    by_light = change is not None and "change" in detection.flagging
    verdict = judge(values, detection, prepared.seconds, cuts if by_light else None)
    rises = verdict.intervals if "objective" in detection.flagging else []
    intervals = _placed(prepared, rises, {} if places is None else places)
    if change is not None:
        new = np.where(dark | cuts, np.nan, change.values)
        verdict = replace(verdict, change=new, dark=tuple(np.flatnonzero(dark).tolist()))
        if by_light and min(light_of(change).usable.sum(), np.isfinite(values).sum()) >= MIN_FRAMES:
            threshold = change_threshold(change, new, detection.sensitivity)
            leads = change_leads(change, new, threshold)
            intervals = events_from(change, values, intervals, leads, detection)
            verdict = replace(verdict, change_threshold=threshold, note=None)
    return replace(verdict, intervals=[_in_frames(prepared, i) for i in intervals])


def candidates(
    scan: Scan, detection: Detection, places: Places | None = None
) -> list[tuple[float, Interval]]:
    """Return the strongest few unflagged events, each with a sensitivity that flags it."""
    places = {} if places is None else places

    def at(sensitivity: float) -> list[Interval]:
        return findings(scan, replace(detection, sensitivity=sensitivity), places).intervals

    eager = detection.sensitivity
    faint: list[Interval] = []
    while len(faint) < _CANDIDATES and eager < _MOST_SENSITIVE:
        faint = at(eager := min(2 * eager, _MOST_SENSITIVE))
    offered = []
    for event in sorted(faint, key=lambda i: -i.strength)[:_CANDIDATES]:
        sensitivity = math.ceil(20 * eager / event.strength) / 20  # the slider's steps
        # Events are traced anew at each sensitivity, so the offer is tried before it is made.
        while sensitivity < eager and not any(
            i.start <= event.peak <= i.end for i in at(sensitivity)
        ):
            sensitivity = math.ceil(22 * sensitivity) / 20
        offered.append((min(sensitivity, eager), event))
    return sorted(offered, key=lambda offer: offer[0])


def _placed(prepared: Prepared, rises: list[Interval], places: Places) -> list[Interval]:
    def placed(rise: Interval) -> Interval:
        key = (rise.start, rise.peak, rise.end, rise.direction)
        if key not in places:
            places[key] = locate(prepared, rise)
        return replace(rise, place=places[key], curve="objective")

    with threads(prepared.frames.shape) as workers:
        return list(workers.executor.map(placed, rises))


def _in_positions(prepared: Prepared, detection: Detection) -> Detection:
    stride, quiet = prepared.preparation.stride, None
    if detection.quiet is not None:
        first = int(np.searchsorted(prepared.numbers, detection.quiet[0]))
        last = int(np.searchsorted(prepared.numbers, detection.quiet[1], "right")) - 1
        quiet = (first, max(first, last))
    return replace(
        detection,
        quiet=quiet,
        min_duration=math.ceil((detection.min_duration - 1) / stride) + 1,
        merge_gap=math.ceil(detection.merge_gap / stride),
    )


def _in_frames(prepared: Prepared, i: Interval) -> Interval:
    number = prepared.numbers.item
    return replace(i, start=number(i.start), peak=number(i.peak), end=number(i.end))
