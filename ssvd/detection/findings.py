"""A finished scan's events in the user's terms: frame numbers and original pixels."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ssvd.analysis.intervals import Interval, Series, Verdict
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.rules import RULES, USUAL
from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import MOST_SENSITIVE, SENSITIVITY_STEP, Detection
from ssvd.detection.events import flares_of
from ssvd.detection.objective.series import MIN_FRAMES, judge
from ssvd.detection.places import SAME_PLACE, Places, closeness, locate, placed
from ssvd.detection.ranking import ranked
from ssvd.errors import InputError

_CANDIDATES = 3


def flag_curve(prepared: Prepared, values: Series, detection: Detection) -> Verdict:
    """Flag any curve over the prepared frames. Settings and intervals are in frame numbers."""
    verdict = judge(values, _in_indices(prepared, detection), prepared.seconds)
    return replace(verdict, intervals=[_in_frames(prepared, i) for i in verdict.intervals])


def located(prepared: Prepared, interval: Interval) -> Interval:
    """Return an interval, given in frame numbers, with its place."""
    start, peak, end = map(prepared.index, (interval.start, interval.peak, interval.end))
    return replace(
        interval, place=locate(prepared, replace(interval, start=start, peak=peak, end=end))
    )


def findings(scan: Scan, detection: Detection, places: Places | None = None) -> Verdict:
    """Flag a scan. The objective alone keeps its own start, peak and end, as `detect` has them."""
    prepared, change, places = scan.prepared, scan.change, {} if places is None else places
    if np.isnan(scan.values).all():
        why = next(iter(scan.problems.values()), "Every one is a gap.")
        raise InputError(f"{prepared.frames.name}: no frame could be scored. {why}")
    asked, detection = detection, _in_indices(prepared, detection)
    shortest, detection = detection.min_duration, replace(detection, min_duration=1)
    adaptive = detection.method == "adaptive"
    light = flares_of(change).light if change is not None and adaptive else None
    dark, cuts = np.zeros((2, len(scan)), bool) if light is None else (light.dark, light.cuts)
    dark, values = dark & ~np.isnan(scan.values), np.where(dark, np.nan, scan.values)
    by_light = light is not None and "change" in detection.flagging
    verdict = judge(values, detection, prepared.seconds, cuts if by_light else None)
    if change is not None:
        new = np.where(dark | cuts, np.nan, change.values)
        verdict = replace(verdict, change=new, dark=tuple(np.flatnonzero(dark).tolist()))
    if change is not None and by_light and np.isfinite(values).sum() >= MIN_FRAMES:
        events, notes = ranked(change, values, detection, places)
        events = _joined(events, detection.merge_gap, prepared.frames.shape)
        usual = np.quantile(np.nan_to_num(new), 1 - USUAL)
        bar = np.full(len(new), (RULES.floor + RULES.unrest * usual) / detection.sensitivity)
        verdict = replace(verdict, change_threshold=bar, note=None, notes=notes)
    else:
        events = verdict.intervals if "objective" in detection.flagging else []
    short = [_in_frames(prepared, i) for i in events if i.end - i.start + 1 < shortest]
    events = placed(prepared, [i for i in events if i.end - i.start + 1 >= shortest], places)
    if short:
        spans = ", ".join(f"{i.start}–{i.end}" for i in short[:5]) + ", …" * (len(short) > 5)
        dropped = f"Left out as shorter than the shortest duration of {asked.min_duration} frames"
        verdict = replace(verdict, dropped=f"{dropped}: {spans}.")
    return replace(verdict, intervals=[_in_frames(prepared, i) for i in events])


def candidates(
    scan: Scan, detection: Detection, places: Places | None = None
) -> list[tuple[float, Interval]]:
    """Return the strongest few unflagged events, each with a sensitivity that flags it."""
    places = {} if places is None else places

    def at(sensitivity: float) -> list[Interval]:
        return findings(scan, replace(detection, sensitivity=sensitivity), places).intervals

    offers: list[tuple[float, Interval]] = []
    seen = at(eager := detection.sensitivity)
    while len(offers) < _CANDIDATES and eager < MOST_SENSITIVE:
        eager = min(_on_slider(1.5 * eager), MOST_SENSITIVE)
        for event in sorted(at(eager), key=lambda i: -i.strength):
            if "change" in detection.flagging:
                needed = _on_slider(1 / event.strength)
                known = event in seen or needed <= detection.sensitivity
            else:  # the objective alone is traced anew at each sensitivity
                needed, known = eager, any(i.start <= event.peak <= i.end for i in seen)
            if not known:
                seen.append(event)
                offers.append((needed, event))
    return offers[:_CANDIDATES]


def _on_slider(sensitivity: float) -> float:
    return round(math.ceil(sensitivity / SENSITIVITY_STEP) * SENSITIVITY_STEP, 2)


def _joined(events: list[Interval], gap: int, shape: tuple[int, int]) -> list[Interval]:
    """Make one of events in one place with no more than ``gap`` frames between them."""
    joined: list[Interval] = []
    for new in events:
        for n, old in enumerate(joined if gap else ()):
            near = old.end + gap + 1 >= new.start and old.direction == new.direction
            if near and closeness(new.point, old.place, shape, SAME_PLACE):
                main = max(old, new, key=lambda i: i.strength)
                last = max(old, new, key=lambda i: i.end)
                main = replace(main, start=old.start, open_start=old.open_start)
                joined[n] = replace(main, end=last.end, open_end=last.open_end)
                break
        else:
            joined.append(new)
    return joined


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
        merge_gap=math.ceil(detection.merge_gap / stride),
    )


def _in_frames(prepared: Prepared, i: Interval) -> Interval:
    number = prepared.numbers.item
    return replace(i, start=number(i.start), peak=number(i.peak), end=number(i.end))
