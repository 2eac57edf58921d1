"""A scan's events in the user's terms: frame numbers and original pixels. Start reading here."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Detections, Interval
from ssvd.detection.objective.rises import joined_with_rises, with_objective
from ssvd.detection.objective.series import detect_in_curve
from ssvd.detection.options import Detection
from ssvd.detection.places import closeness, interval_of, placed
from ssvd.detection.reasons import Why, dropped, notes, passed_over, too_short
from ssvd.detection.rescaling import gain_varies
from ssvd.detection.search import AcceptedEvent, Search
from ssvd.errors import InputError
from ssvd.readers.frames import Series
from ssvd.scoring.prepare import Prepared
from ssvd.solvers.blas import one_blas_thread

_ROUNDING = 1 - 1e-12  # so that a sensitivity of one over its strength flags an event


class NothingScoredError(InputError):
    """Every frame is a gap."""


def detect_events(scan: EventScan, detection: Detection) -> Detections:
    """Flag a scan. If the change alone flags, the objective need not be scored yet."""
    prepared, flaws, is_scored = scan.prepared, scan.calibrated.flaws, scan.complete
    if is_scored and np.isnan(scan.values).all():
        why = next(iter(scan.problems.values()), "Every one is a gap.")
        raise NothingScoredError(f"{prepared.frames.name}: no frame could be scored. {why}")
    asked, detection = detection, _in_indices(prepared, detection)
    dark = flaws.dark & ~np.isnan(scan.values) & (detection.method == "adaptive")
    objective = np.where(dark, np.nan, scan.values) if is_scored else np.full(len(scan), np.nan)
    by_change = "change" in detection.flagging
    found = detect_in_curve(
        objective,
        replace(detection, min_duration=1),
        prepared.seconds,
        cuts=flaws.cut if by_change else None,
        stride=prepared.preparation.stride,
    )
    change = scan.change(detection.direction).fill().values
    found = replace(found, change=change, dark=tuple(np.flatnonzero(dark).tolist()))
    if by_change:
        events, reasons = _by_change(scan, objective, detection)
        found = replace(found, change_threshold=np.full(len(scan), 1 / detection.sensitivity))
        found = replace(found, note=too_short(scan), notes=notes(scan, reasons))
    else:
        events, reasons = found.intervals, {}
    short = [event for event in events if event.end - event.start + 1 < detection.min_duration]
    events = placed(scan, [event for event in events if event not in short])
    intervals = [_in_frames(prepared, event) for event in events]
    spans = [(interval.start, interval.end) for interval in intervals]
    return replace(
        found,
        intervals=intervals,
        steady=tuple(span for span in spans if not gain_varies(scan, span)),
        passed_over=passed_over(replace(found, intervals=events), short, reasons, detection),
        dropped=dropped([_in_frames(prepared, event) for event in short], asked.min_duration),
    )


def _by_change(
    scan: EventScan, objective: Series, detection: Detection
) -> tuple[list[Interval], dict[int, Why]]:
    """Return the change's events that are strong enough, with the objective's if both flag."""
    least = _ROUNDING / detection.sensitivity
    # An event that is too weak to be flagged can still be what the objective saw.
    with_rises = "objective" in detection.flagging
    events, reasons = _found(scan, detection.direction, min(least, 1) if with_rises else least)
    if with_rises:
        events, reasons = joined_with_rises(scan, objective, detection, events, reasons)
    events = [with_objective(objective, e) if e.curve else e for e in events if e.strength >= least]
    return _merged(placed(scan, events), detection.merge_gap, scan.prepared), reasons


def _found(scan: EventScan, direction: str, least: float) -> tuple[list[Interval], dict[int, Why]]:
    """Return the change's events, and what each high frame is owed to. Both are in indices."""
    search = Search(scan.prepared, scan.change(direction), least)
    with one_blas_thread:
        events = {event: _interval(scan, event) for event in search if not event.is_lettering}
    return list(events.values()), {
        scan.calibrated.usable.item(time): (reason, events.get(owner) if owner else None)
        for time, (reason, owner) in search.explanations.items()
    }


def _interval(scan: EventScan, event: AcceptedEvent) -> Interval:
    found = interval_of(scan.prepared, scan.calibrated, event.tracer, event.trace)
    return replace(found, curve="change", strength=event.strength)


def _merged(events: list[Interval], gap: int, prepared: Prepared) -> list[Interval]:
    """Sort events, and make one of those in one place with at most ``gap`` frames between them."""
    merged: list[Interval] = []
    for new in sorted(events, key=lambda i: (i.start, i.end, -i.strength)):
        for n, old in enumerate(merged if gap else ()):
            between = (new.start - old.end) * prepared.preparation.stride - 1
            follows = between <= gap and old.direction == new.direction
            if follows and closeness(new.point, old.place, prepared.frames.shape):
                main = max(old, new, key=lambda event: event.strength)
                last = max(old, new, key=lambda event: event.end)
                main = replace(main, start=old.start, open_start=old.open_start)
                merged[n] = replace(main, end=last.end, open_end=last.open_end)
                break
        else:
            merged.append(new)
    return merged


def flag_curve(prepared: Prepared, values: Series, detection: Detection) -> Detections:
    """Flag any curve by the objective's rule. Settings and intervals are in frame numbers."""
    detections = detect_in_curve(
        values,
        _in_indices(prepared, detection),
        prepared.seconds,
        stride=prepared.preparation.stride,
    )
    return replace(detections, intervals=[_in_frames(prepared, i) for i in detections.intervals])


def _in_indices(prepared: Prepared, detection: Detection) -> Detection:
    stride, quiet = prepared.preparation.stride, None
    if detection.quiet is not None:
        first = int(np.searchsorted(prepared.numbers, detection.quiet[0]))
        last = int(np.searchsorted(prepared.numbers, detection.quiet[1], "right")) - 1
        quiet = (first, max(first, last))
    return replace(
        detection,
        quiet=quiet,
        min_duration=math.ceil((detection.min_duration - 1) / stride) + 1,
    )


def _in_frames(prepared: Prepared, event: Interval) -> Interval:
    start, peak, end = prepared.numbers[[event.start, event.peak, event.end]].tolist()
    return replace(event, start=start, peak=peak, end=end)
