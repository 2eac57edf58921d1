"""What the objective adds to the change's events: its level, and its own rises, in indices."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ssvd.detection.curve import EventScan
from ssvd.detection.gain import coarse, gains, zero_of
from ssvd.detection.intervals import Interval, Reason
from ssvd.detection.objective.noise import local_noise, smoothed
from ssvd.detection.objective.series import detect_in_curve
from ssvd.detection.options import Detection
from ssvd.detection.reasons import Why
from ssvd.detection.thresholds import THRESHOLDS as LIMITS
from ssvd.readers.frames import Series

_SMOOTHED = 2  # frames on either side of a value that smoothing takes in
_BELOW = 0.99  # keeps a rise's strength under what a lower sensitivity would have flagged


def with_objective(objective: Series, event: Interval) -> Interval:
    """Give an event the objective's level before it, and its rise from there to its peak.

    The objective can fall during a brightening that it does not see. That is no rise.
    """
    first = max(0, event.start - LIMITS.reference)
    near = objective[first : max(event.end + _SMOOTHED + 1, LIMITS.reference)]
    if not len(known := np.flatnonzero(~np.isnan(near))):
        return replace(event, level=np.nan, rise=np.nan, rise_sigma=np.nan)
    y = smoothed(near[known])
    start, peak = np.searchsorted(first + known, [event.start, event.peak]).clip(max=len(y) - 1)
    level = float(np.median(y[max(0, start - LIMITS.level_frames) : start + 1]))
    rise = y.item(peak) - level
    if event.origin == "light":
        rise = min(rise, 0.0) if event.dims else max(rise, 0.0)
    sigmas = abs(rise) / local_noise(near[known], y).item(peak)
    return replace(event, level=level, rise=rise, rise_sigma=sigmas)


def joined_with_rises(
    scan: EventScan,
    objective: Series,
    detection: Detection,
    events: list[Interval],
    reasons: dict[int, Why],
) -> tuple[list[Interval], dict[int, Why]]:
    """Add the objective's rises that nothing else explains, and the reasons for the others."""
    events, alone, more = list(events), [], dict[int, Why]()
    for rise in _rises(scan, objective, detection):
        frames = range(rise.start, rise.end + 1)
        seen = [n for n, event in enumerate(events) if _explains(event, rise)]
        if seen:
            event = events[seen[0]]
            events[seen[0]] = replace(event, curve="both" if rise.strength >= 1 else event.curve)
            more |= {
                i: (Reason.BUILD_UP if i < event.peak else Reason.AFTERGLOW, event) for i in frames
            }
        elif any(reasons[i][0] is Reason.LETTERING for i in frames if i in reasons):
            more |= dict.fromkeys(frames, (Reason.LETTERING, None))
        elif _is_whole_picture(scan, rise):
            more |= dict.fromkeys(frames, (Reason.WHOLE_PICTURE, None))
        else:
            alone.append(rise)
    return events + alone, more | reasons


def _rises(scan: EventScan, objective: Series, detection: Detection) -> list[Interval]:
    """Return each rise as it is at the lowest of a few sensitivities, so that none ever moves."""
    rises: list[Interval] = []
    taken, cuts = np.zeros(len(objective), bool), scan.calibrated.flaws.cut
    for lower, fixed in zip((0.0, *LIMITS.sensitivities), LIMITS.sensitivities, strict=False):
        if lower >= detection.sensitivity:
            break
        asked = replace(detection, sensitivity=fixed, merge_gap=0, min_duration=1)
        for rise in detect_in_curve(objective, asked, scan.prepared.seconds, cuts).intervals:
            if not taken[rise.start : rise.end + 1].any():
                most = _BELOW / lower if lower else np.inf
                rises.append(replace(rise, strength=min(rise.strength / fixed, most)))
                taken[rise.start : rise.end + 1] = True
    return rises


def _explains(event: Interval, rise: Interval) -> bool:
    """Its fading counts too: loops that cool, and a difference, raise the objective again."""
    meets = event.start <= rise.peak and rise.start <= 2 * event.end - event.peak
    return meets and event.dims == (rise.rise < 0) and event.strength >= min(rise.strength, 1)


def _is_whole_picture(scan: EventScan, rise: Interval) -> bool:
    """Return whether a gain explains half of a rise, or light has mostly just moved."""
    if scan.prepared.preparation.difference != "none":
        return False
    reduced, ends = scan.calibrated.reduced, np.array([rise.start, rise.peak])
    before, after = coarse(reduced, ends, zero_of(reduced, ends), LIMITS)
    gain = gains(after[None], before, LIMITS).certain.item()
    step = np.sign(rise.rise) * (after / gain - before)
    moved = np.linalg.norm(np.minimum(step, 0)) > np.linalg.norm(np.maximum(step, 0)) / 2
    return bool(moved or ((rise.level + rise.rise) / gain - rise.level) / rise.rise < 0.5)
