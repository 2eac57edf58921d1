"""From a series to intervals: gaps, direction, the three methods, merging and durations."""

from __future__ import annotations

import itertools
import warnings
from dataclasses import replace

import numpy as np
import scipy
from numpy.typing import ArrayLike

from ssvd.detection.intervals import Detections, Interval
from ssvd.detection.objective.adaptive import (
    needed_rise,
    noise_before_main_rise,
    rises,
)
from ssvd.detection.objective.noise import local_noise, smoothed
from ssvd.detection.options import SIGNS, Detection
from ssvd.detection.thresholds import THRESHOLDS as LIMITS
from ssvd.errors import InputError
from ssvd.readers.frames import Mask, Series
from ssvd.solvers.checks import numbers
from ssvd.times import elapsed


def detect(
    values: ArrayLike,
    *,
    times: ArrayLike | None = None,
    sensitivity: float = 1.0,
    min_duration: int = 3,
    merge_gap: int = 0,
    direction: str = "brightening",
    threshold: float | None = None,
    quiet: tuple[int, int] | None = None,
) -> list[Interval]:
    """Find the rises in a curve, such as `scan`'s values or a light curve, in order of time.

    The curve's unit does not matter. With fewer than 16 values, this warns and returns nothing.

    Parameters
    ----------
    values : array_like
        One value per frame; NaN for a gap.
    times : array_like, optional
        Seconds or datetime64 of each value, if the cadence is uneven.
    sensitivity : float
        A rise of a long curve is flagged if it exceeds about 7 / sensitivity times the noise.
    min_duration : int
        Intervals of fewer frames are dropped.
    merge_gap : int
        If above 0, intervals with no more frames than this between them become one.
    direction : {"brightening", "dimming", "both"}
    threshold : float, optional
        Flag the runs of values beyond this threshold, instead of using the default method.
    quiet : (first, last), optional
        The same, with a threshold of these frames' mean + 5 standard deviations / sensitivity.

    Examples
    --------
    >>> series = [10.0] * 20 + [14, 18, 20, 19, 17, 15, 13, 12, 11] + [10.0] * 20
    >>> [(i.start, i.peak, i.end) for i in detect(series)]
    [(18, 22, 26)]
    """
    if threshold is not None and quiet is not None:
        raise InputError("Give threshold or quiet, not both.")
    method = "fixed" if threshold is not None else "quiet" if quiet is not None else "adaptive"
    detection = Detection(method, sensitivity, min_duration, merge_gap, direction, threshold, quiet)
    series, seconds = numbers("values", values, 1), None
    if times is not None:
        stamps = np.asarray(times)
        seconds = elapsed(stamps) if stamps.dtype.kind in "Mm" else numbers("times", stamps, 1)
        if seconds.shape != series.shape or not np.all(np.diff(seconds) >= 0):
            raise InputError("times must have one entry per value, in rising order.")
    detections = detect_in_curve(series, detection, seconds)
    if detections.note:
        warnings.warn(detections.note, stacklevel=2)
    return detections.intervals


def detect_in_curve(
    values: Series,
    detection: Detection,
    seconds: Series | None = None,
    cuts: Mask | None = None,
    stride: int = 1,
) -> Detections:
    """Flag a series. The shortest duration and the quiet stretch are in indices.

    Levels are not compared across an index that ``cuts`` marks. Each index is ``stride`` frames.
    """
    known = np.flatnonzero(np.isfinite(values))
    least = LIMITS.fewest_values if detection.method == "adaptive" else 1
    if len(known) < least:
        note = f"Too short to judge: {len(known)} of the {least} scored frames needed."
        return Detections([], note=note, beyond=np.zeros(len(values), bool))
    x = values[known]
    if detection.method == "adaptive":
        detections = _adaptive(x, *_stretches(known, seconds, cuts), detection)
    else:
        detections = _by_threshold(x, known, detection)
    placed = [
        replace(i, start=int(known[i.start]), peak=int(known[i.peak]), end=int(known[i.end]))
        for i in detections.intervals
    ]
    kept = [
        i
        for i in _merged(placed, detection.merge_gap, stride)
        if i.end - i.start + 1 >= detection.min_duration
    ]
    curves = {name: np.full(len(values), np.nan) for name in detections.curves}
    for name, curve in detections.curves.items():
        curves[name][known] = curve
    judged, beyond = curves.get("smoothed", values), np.zeros(len(values), bool)
    for sign in SIGNS[detection.direction]:
        beyond |= sign * (judged - curves.get(limit_name(sign), np.nan)) > 0
    return Detections(kept, curves, detections.note, beyond=beyond)


def _stretches(
    known: np.ndarray, seconds: Series | None, cuts: Mask | None
) -> tuple[Series, list[np.ndarray]]:
    """Return rising times in units of the usual step, and the runs with no pause or cut in them.

    Both are indexed as ``known`` is, which holds at least two indices.
    """
    usable = seconds is not None and np.median(np.diff(seconds[known])) > 0
    steps = np.diff(seconds[known] if seconds is not None and usable else known)
    t = np.concatenate([[0.0], np.cumsum(np.maximum(steps / np.median(steps), 1e-3))])
    breaks = np.diff(t) > LIMITS.pause
    if cuts is not None:
        breaks |= np.diff(np.cumsum(cuts)[known]) > 0
    return t, np.split(np.arange(len(known)), np.flatnonzero(breaks) + 1)


def _adaptive(
    x: Series, t: Series, stretches: list[np.ndarray], detection: Detection
) -> Detections:
    y = np.concatenate([smoothed(x[s]) for s in stretches])
    sigma, needed = local_noise(x, y), needed_rise(len(x), detection.sensitivity)
    judged = [s for s in stretches if len(s) >= LIMITS.fewest_values]
    if not judged:
        return Detections(
            [], note=f"Too short to judge: no {LIMITS.fewest_values} frames without a long gap."
        )

    def search(signs: tuple[int, ...], sigma: Series, needed: float) -> list[Interval]:
        found = []
        for sign, s in itertools.product(signs, judged):
            for e in rises(sign * y[s], t[s], sigma[s], needed):
                near = s[max(e.start, e.peak - 2) : min(e.end, e.peak + 2) + 1]
                peak = int(near[np.argmax(sign * x[near])])
                strength = e.rise_sigma / needed
                signed = replace(e, level=sign * e.level, rise=sign * e.rise, strength=strength)
                found.append(replace(signed, start=int(s[e.start]), peak=peak, end=int(s[e.end])))
        return sorted(found, key=lambda event: event.start)

    found = search(SIGNS[detection.direction], sigma, needed)
    for sign in SIGNS[detection.direction]:
        before = (
            None
            if found or len(x) > LIMITS.short_curve
            else noise_before_main_rise(sign * x, sign * y, t)
        )
        if before is not None and 0 < before[0] < sigma[0]:
            second = (
                np.full(len(x), before[0]),
                needed_rise(before[1], detection.sensitivity / LIMITS.second_look),
            )
            if found := search((sign,), *second):
                sigma, needed = second
    padded = np.pad(y, (LIMITS.level_frames - 1, 0), "edge")
    baseline = np.median(
        np.lib.stride_tricks.sliding_window_view(padded, LIMITS.level_frames), axis=1
    )
    for event in found:  # on the way back from an event, a new rise starts from the curve itself
        behind = np.sign(event.rise) * (baseline[event.end :] - y[event.end :]) > 0
        tail = slice(event.end, len(y) if behind.all() else event.end + int(behind.argmin()))
        baseline[tail] = y[tail]
    for event in found:
        baseline[event.start : event.end + 1] = event.level
    limits = {limit_name(s): baseline + s * needed * sigma for s in SIGNS[detection.direction]}
    return Detections(found, {"smoothed": y, "baseline": baseline, **limits})


def limit_name(sign: int) -> str:
    """Return what the threshold for rises, or for falls, is called in `Detections.curves`."""
    return "threshold" if sign > 0 else "dimming threshold"


def _by_threshold(x: Series, known: np.ndarray, detection: Detection) -> Detections:
    """An interval is a run of frames beyond the threshold."""
    sigma, curves, found = local_noise(x, smoothed(x)), {}, []
    centre, width = detection.threshold or 0.0, 0.0
    if detection.method == "quiet" and detection.quiet is not None:
        calm = x[(known >= detection.quiet[0]) & (known <= detection.quiet[1])]
        if len(calm) < LIMITS.quiet_frames:
            needed = f"{LIMITS.quiet_frames} scored frames needed"
            raise InputError(f"The quiet stretch has {len(calm)} of the {needed}.")
        sigma[:] = np.std(calm, ddof=1) or sigma
        centre, width = (
            float(calm.mean()),
            LIMITS.quiet_sigmas / detection.sensitivity * float(sigma[0]),
        )
        curves["baseline"] = np.full(len(x), centre)
    for sign in SIGNS[detection.direction]:
        curves[limit_name(sign)] = np.full(len(x), centre + sign * width)
        for (run,) in scipy.ndimage.find_objects(
            scipy.ndimage.label(sign * (x - centre) > width)[0]
        ):
            start, peak = run.start, run.start + int(np.argmax(sign * x[run]))
            before = x[max(0, start - LIMITS.level_frames) : start]
            before = before[sign * (before - centre) <= width]
            level = float(np.median(before)) if len(before) and not width else centre
            rise = float(x[peak] - level)
            cut = (start == 0, run.stop == len(x))
            found.append(
                Interval(start, peak, run.stop - 1, level, rise, abs(rise) / sigma[peak], *cut)
            )
    return Detections(sorted(found, key=lambda event: event.start), curves)


def _merged(intervals: list[Interval], gap: int, stride: int) -> list[Interval]:
    merged: list[Interval] = []
    for new in intervals:
        old = merged[-1] if merged else None
        if (
            not gap
            or old is None
            or old.direction != new.direction
            or (new.start - old.end) * stride > gap + 1
        ):
            merged.append(new)
            continue
        beyond = new.level + new.rise - old.level
        peak, rise = (new.peak, beyond) if beyond / old.rise > 1 else (old.peak, old.rise)
        sigmas, strength = old.rise_sigma * rise / old.rise, max(old.strength, new.strength)
        merged[-1] = replace(
            old,
            peak=peak,
            end=new.end,
            open_end=new.open_end,
            strength=strength,
            rise=rise,
            rise_sigma=sigmas,
        )
    return merged
