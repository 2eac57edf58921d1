"""Where in the picture an event happened: the place that changed, not the brightest one."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import scipy

from ssvd.detection.calibration import CalibratedFrames
from ssvd.detection.curve import EventScan
from ssvd.detection.intervals import Interval, Place
from ssvd.detection.thresholds import THRESHOLDS
from ssvd.detection.tracing import Trace, Tracer
from ssvd.readers.frames import Image
from ssvd.scoring.prepare import Prepared, median_frame
from ssvd.scoring.workers import threads

_BLUR = 1.5  # binned pixels; keeps single noisy pixels from winning


def interval_of(
    prepared: Prepared, frames: CalibratedFrames, tracer: Tracer, trace: Trace
) -> Interval:
    """Return a traced event with indices for times, and a place in original pixels."""
    span, side = trace.span, frames.reduced.side
    start, peak, end = frames.usable[[span.start, span.peak, span.end]].tolist()
    rows, cols = (
        (cells.start * side, min(cells.stop * side, length) - 1)
        for cells, length in zip(trace.box, prepared.shape, strict=True)
    )
    centre = [(cell + 0.5) * side - 0.5 for cell in tracer.centre(trace)]
    before, after = np.nansum(
        tracer.scene.values([span.start, span.peak], trace.box), (1, 2), float
    )
    return replace(
        span,
        start=start,
        peak=peak,
        end=end,
        place=place_at(prepared, centre, rows + cols),
        light_percent=100 * float(after / before - 1) if before else math.nan,
        origin="light",
        dims=tracer.sign < 0,
    )


def placed(scan: EventScan, events: list[Interval]) -> list[Interval]:
    """Give the objective's rises their places, by reading a few frames. Other events have one."""
    prepared, places = scan.prepared, scan.places

    def with_place(rise: Interval) -> Interval:
        if rise.curve is not None:
            return rise
        key = (rise.start, rise.peak, rise.end, rise.direction)
        if key not in places:
            places[key] = locate(prepared, rise)
        return replace(rise, place=places[key], curve="objective")

    if all(event.curve is not None for event in events):
        return events
    with threads(prepared.frames.shape) as workers:
        return list(workers.executor.map(with_place, events))


def locate(prepared: Prepared, event: Interval) -> Place | None:
    """Compare the frames at an event's peak with those at its start. Times are indices."""

    def around(first: int, last: int) -> Image:
        indices = range(max(0, first), min(len(prepared) - 1, last) + 1)
        return median_frame([prepared.picture(p) for p in indices])

    before = around(event.start - 2, min(event.start, max(0, event.peak - 1)))
    if event.peak == 0:
        before = around(event.end, event.end + 2)
    change = around(max(event.start, event.peak - 1), min(event.end, event.peak + 1)) - before
    if np.isnan(change).all():
        return None
    change = scipy.ndimage.gaussian_filter(np.nan_to_num(change - np.nanmedian(change)), _BLUR)
    if prepared.preparation.difference != "none":  # any change raises the score of a difference
        change = abs(change)
    elif (event.direction == "dimming") != prepared.preparation.invert:
        change = -change
    if change.max() <= 0:
        return None
    regions, count = scipy.ndimage.label(change >= THRESHOLDS.objective_edge * change.max())
    chosen = int(np.argmax(scipy.ndimage.sum_labels(change, regions, range(1, count + 1))))
    box = scipy.ndimage.find_objects(regions)[chosen]
    centre = scipy.ndimage.center_of_mass(change, regions, chosen + 1)
    return place_at(
        prepared, centre, (box[0].start, box[0].stop - 1, box[1].start, box[1].stop - 1)
    )


def place_at(prepared: Prepared, centre: Sequence[float], box: Sequence[int]) -> Place:
    """Turn a centre and a box in binned pixels into a place in original ones."""
    middle, edges = [], []
    for axis in (0, 1):
        first, last = prepared.pixels(box[2 * axis : 2 * axis + 2], axis)
        at = prepared.crop[2 * axis] + (centre[axis] + 0.5) * prepared.bin - 0.5
        middle.append(min(round(at), int(last[1])))
        edges += [int(first[0]), int(last[1])]
    return Place(*middle, *edges)


def binned_box(prepared: Prepared, place: Place) -> tuple[int, int, int, int]:
    """Return a place's first row, last row, first column and last column in binned pixels."""
    top, _, left, _ = prepared.crop
    edges = (place.row_min - top, place.row_max - top, place.col_min - left, place.col_max - left)
    first_row, last_row, first_col, last_col = (edge // prepared.bin for edge in edges)
    return first_row, last_row, first_col, last_col


def closeness(
    point: tuple[int, int] | None,
    place: Place | None,
    shape: tuple[int, int],
    reach: float = THRESHOLDS.same_place,
) -> float:
    """Return how well a point fits a place: 1 at its centre, 0 beyond ``reach`` of its box."""
    if point is None or place is None:
        return 0.5
    down = max(place.row_min - point[0], point[0] - place.row_max, 0)
    across = max(place.col_min - point[1], point[1] - place.col_max, 0)
    if math.hypot(down, across) > reach * max(shape):
        return 0.0
    return 1 - math.dist(point, (place.row, place.col)) / math.hypot(*shape)
