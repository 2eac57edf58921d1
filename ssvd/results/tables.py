"""Events, the curves, and a check against a list, as tables."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from ssvd.boxes import Span
from ssvd.readers.frames import Frames
from ssvd.results.analysis import Analysis
from ssvd.results.evaluation import Match
from ssvd.results.events import Event
from ssvd.results.matching import Check, Listed
from ssvd.times import elapsed, iso

Cell = Callable[[Event, Frames], Any]
"""Gives an event's value in a column; None if that is not known."""


def _rounded(value: float | None, digits: int) -> float | None:
    return float(f"{value:.{digits}g}") if value is not None and math.isfinite(value) else None


def _position(name: str) -> Cell:
    def cell(event: Event, frames: Frames) -> float | None:
        value = getattr(event.position, name, None)
        return None if value is None else round(value, 2)

    return cell


def _listed_time(part: str) -> Cell:
    def cell(event: Event, frames: Frames) -> str | None:
        time = getattr(event.flare, part, None)
        return None if time is None else iso(time, "s")

    return cell


def _duration(event: Event, frames: Frames) -> float | None:
    if frames.utc is None:
        return None
    seconds = float(elapsed(frames.utc[[event.start, event.end]])[1])
    return round(seconds, 3 if frames.time_unit == "ms" else 0)


def _time_source(event: Event, frames: Frames) -> str | None:
    if frames.utc is None:
        return None
    return "interpolated" if frames.times_are_interpolated else "recorded"


CELLS: dict[str, Cell] = {
    "start_frame": lambda e, _: e.start,
    "peak_frame": lambda e, _: e.peak,
    "end_frame": lambda e, _: e.end,
    "event_starttime": lambda e, frames: frames.stamp(e.start),
    "event_peaktime": lambda e, frames: frames.stamp(e.peak),
    "event_endtime": lambda e, frames: frames.stamp(e.end),
    "direction": lambda e, _: e.direction,
    "level": lambda e, _: _rounded(e.level, 8),
    "rise_percent": lambda e, _: _rounded(e.rise_percent, 4),
    "rise_sigma": lambda e, _: _rounded(e.rise_sigma, 4),
    "open_start": lambda e, _: bool(e.open_start),
    "open_end": lambda e, _: bool(e.open_end),
    "row": lambda e, _: e.place and e.place.row,
    "col": lambda e, _: e.place and e.place.col,
    "row_min": lambda e, _: e.place and e.place.row_min,
    "row_max": lambda e, _: e.place and e.place.row_max,
    "col_min": lambda e, _: e.place and e.place.col_min,
    "col_max": lambda e, _: e.place and e.place.col_max,
    "status": lambda e, _: e.review.status,
    "source": lambda e, _: e.source,
    "note": lambda e, _: e.review.note,
    "curve": lambda e, _: e.curve,
    "strength": lambda e, _: _rounded(e.strength, 3),
    "light_percent": lambda e, _: _rounded(e.light_percent, 4),
    "hpc_x": _position("hpc_x"),
    "hpc_y": _position("hpc_y"),
    "hgs_x": _position("hgs_x"),
    "hgs_y": _position("hgs_y"),
    "fl_goescls": lambda e, _: e.flare and e.flare.goes_class,
    "ar_noaanum": lambda e, _: e.flare and e.flare.region,
    "location": lambda e, _: e.position and e.position.location,
    "goes_scale": lambda e, _: e.flare.scale if e.flare and e.flare.goes_class else None,
    "review_warning": lambda e, _: e.warning or None,
    "matched_by": lambda e, _: e.matched_by,
    "id": lambda e, _: e.id,
    "tag": lambda e, _: e.review.tag or None,
    "duration_seconds": _duration,
    "peak_intensity": lambda e, _: e.glow and _rounded(e.glow.peak, 6),
    "background_intensity": lambda e, _: e.glow and _rounded(e.glow.background, 6),
    "intensity_unit": lambda e, frames: e.glow and (frames.unit or None),
    "area_pixels": lambda e, _: e.glow and e.glow.area,
    "area_arcsec2": lambda e, _: _rounded(e.area_arcsec2, 4),
    "noaa_starttime": _listed_time("start"),
    "noaa_peaktime": _listed_time("peak"),
    "noaa_endtime": _listed_time("end"),
    "time_source": _time_source,
    "light_warning": lambda e, _: e.light_warning or None,
}
"""The columns of every table of events. A new one goes last, and into docs/exports.md."""
COLUMNS = tuple(CELLS)


def interval_row(event: Event, frames: Frames) -> dict[str, Any]:
    """Flatten an event to the exported columns."""
    return {name: cell(event, frames) for name, cell in CELLS.items()}


def interval_rows(analysis: Analysis) -> list[dict[str, Any]]:
    """Flatten every event."""
    return [interval_row(event, analysis.frames) for event in analysis.events]


def series_columns(analysis: Analysis) -> dict[str, Sequence[Any]]:
    """Return the columns of series.csv."""
    scan, frames, found = analysis.scan, analysis.frames, analysis.detections
    curves = {name.replace(" ", "_"): curve for name, curve in found.curves.items()}
    numbers, reasons = analysis.prepared.numbers.tolist(), np.full(len(scan), None)
    for run, words in analysis.passed_over():
        reasons[run.first : run.last + 1] = words
    unknown = np.full(len(scan), None)
    return {
        "frame": numbers,
        "utc": list(map(frames.stamp, numbers)),
        "objective": analysis.objective.tolist(),
        "upper_bound": scan.upper_bounds.tolist(),
        "optimal": scan.optimal.tolist(),
        "missing_share": scan.missing.tolist(),
        **{name: curve.tolist() for name, curve in (curves | analysis.comparisons).items()},
        "file": list(map(frames.frame_name, numbers)),
        "change": analysis.change.values.tolist(),
        "change_threshold": list(
            unknown if found.change_threshold is None else found.change_threshold.tolist()
        ),
        "passed_over": reasons.tolist(),
    }


def listed_rows(check: Check) -> list[dict[str, Any]]:
    """Return a row for each known event, and then one for each interval that matches none."""

    def row(outcome: str, each: Listed | None, span: Span | None) -> dict[str, Any]:
        flare, match = each.flare if each else None, Match(each.span, span) if each else None
        return {
            "Outcome": outcome,
            "Class": flare.goes_class if flare else None,
            "Region": flare.region if flare else None,
            "Position": str(flare.position) if flare and flare.position else None,
            "Start UTC": iso(flare.start, "s") if flare else None,
            "Known": "{} to {}".format(*each.span) if each else None,
            "Flag": "{} to {}".format(*span) if span else None,
            "IoU": round(match.iou, 2) if match and span else None,
            "Onset delay": match.delay if match else None,
        }

    return [
        *(
            row(e.outcome, e, None if e.match is None else check.flags[e.match])
            for e in check.listed
        ),
        *(row("false alarm", None, span) for span in check.evaluation.false_alarms),
        *(row("not covered", None, span) for span in check.unjudged),
    ]
