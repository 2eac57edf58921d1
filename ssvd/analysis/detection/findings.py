"""A finished scan's intervals in the user's terms: frame numbers and original pixels."""

from __future__ import annotations

import math
from dataclasses import replace

import numpy as np

from ssvd.analysis.detection import judge
from ssvd.analysis.detection.locate import locate
from ssvd.analysis.intervals import Interval, Series, Verdict
from ssvd.analysis.prepare import Prepared
from ssvd.analysis.scanning import Scan
from ssvd.analysis.settings import Detection
from ssvd.analysis.workers import threads
from ssvd.errors import InputError


def flag_curve(prepared: Prepared, values: Series, how: Detection) -> Verdict:
    """Flag any curve over the prepared frames. Settings and intervals are in frame numbers."""
    stride, quiet = prepared.how.stride, None
    if how.quiet is not None:
        first = int(np.searchsorted(prepared.numbers, how.quiet[0]))
        quiet = (
            first,
            max(first, int(np.searchsorted(prepared.numbers, how.quiet[1], "right")) - 1),
        )
    in_positions = replace(
        how,
        quiet=quiet,
        min_duration=math.ceil((how.min_duration - 1) / stride) + 1,
        merge_gap=math.ceil(how.merge_gap / stride),
    )
    verdict = judge(values, in_positions, prepared.seconds)
    number = prepared.numbers.item
    intervals = [
        replace(i, start=number(i.start), peak=number(i.peak), end=number(i.end))
        for i in verdict.intervals
    ]
    return replace(verdict, intervals=intervals)


def located(prepared: Prepared, interval: Interval) -> Interval:
    """Return an interval, given in frame numbers, with its place."""
    start, peak, end = map(prepared.position, (interval.start, interval.peak, interval.end))
    return replace(
        interval, place=locate(prepared, replace(interval, start=start, peak=peak, end=end))
    )


def findings(scan: Scan, how: Detection) -> Verdict:
    """Flag a scan and place each interval, which reads a few frames of each."""
    prepared = scan.prepared
    if np.isnan(scan.values).all():
        why = next(iter(scan.problems.values()), "Every one is a gap.")
        raise InputError(f"{prepared.frames.name}: no frame could be scored. {why}")
    verdict = flag_curve(prepared, scan.values, how)
    with threads(prepared.frames.shape) as workers:
        placed = list(workers.executor.map(lambda i: located(prepared, i), verdict.intervals))
    return replace(verdict, intervals=placed)
