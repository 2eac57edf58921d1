"""Events, and a check against a list, as rows of a table."""

from __future__ import annotations

import dataclasses
import math
from typing import Any, Protocol

from ssvd.boxes import Span
from ssvd.detection.intervals import Place
from ssvd.readers.frames import Frames
from ssvd.results.evaluation import Match
from ssvd.results.events import Event
from ssvd.results.references import Check, Listed
from ssvd.scoring.scanning import Scan
from ssvd.solar.sky import Position
from ssvd.times import elapsed, iso

_PLACE = tuple(field.name for field in dataclasses.fields(Place))
COLUMNS = (
    "start_frame", "peak_frame", "end_frame",
    "event_starttime", "event_peaktime", "event_endtime",
    "direction", "level", "rise_percent", "rise_sigma", "open_start", "open_end",
    *_PLACE, "status", "source", "note",
    "curve", "strength", "light_percent",
    "hpc_x", "hpc_y", "hgs_x", "hgs_y", "fl_goescls", "ar_noaanum", "location", "goes_scale",
    "review_warning", "matched_by", "id", "tag",
    "duration_seconds", "peak_intensity", "background_intensity", "intensity_unit",
    "area_pixels", "area_arcsec2", "noaa_starttime", "noaa_peaktime", "noaa_endtime", "time_source",
)  # fmt: skip


def _rounded(value: float, digits: int) -> float | None:
    return float(f"{value:.{digits}g}") if math.isfinite(value) else None


def interval_row(event: Event, frames: Frames) -> dict[str, Any]:
    """Flatten an event to the exported columns. What is not known is None."""
    i, flare, position = event.interval, event.flare, event.position or Position()
    numbers, glow = (i.start, i.peak, i.end), event.glow
    listed = (flare.start, flare.peak, flare.end) if flare else (None,) * 3
    values = (
        *numbers,
        *map(frames.stamp, numbers),
        i.direction,
        _rounded(i.level, 8),
        _rounded(i.rise_percent, 4),
        _rounded(i.rise_sigma, 4),
        bool(i.open_start),
        bool(i.open_end),
        *(getattr(i.place, name, None) for name in _PLACE),
        event.review.status,
        event.source,
        event.review.note,
        i.curve,
        _rounded(i.strength, 3),
        _rounded(i.light_percent, 4),
        *(None if x is None else round(x, 2) for x in dataclasses.astuple(position)),
        flare.goes_class if flare else None,
        flare.region if flare else None,
        position.location,
        flare.scale if flare and flare.goes_class else None,
        event.warning or None,
        event.matched_by,
        event.id,
        event.review.tag or None,
        None
        if frames.utc is None
        else round(float(elapsed(frames.utc[[i.start, i.end]])[1]), 3 * (frames.time_unit == "ms")),
        glow and _rounded(glow.peak, 6),
        glow and _rounded(glow.background, 6),
        (frames.unit or None) if glow else None,
        glow and glow.area,
        event.area_arcsec2 and _rounded(event.area_arcsec2, 4),
        *(None if time is None else iso(time, "s") for time in listed),
        None
        if frames.utc is None
        else "interpolated"
        if frames.times_are_interpolated
        else "recorded",
    )
    return dict(zip(COLUMNS, values, strict=True))


class Listing(Protocol):
    """What rows are made from. A `Result` is one."""

    @property
    def scan(self) -> Scan: ...

    @property
    def events(self) -> list[Event]: ...


def interval_rows(result: Listing) -> list[dict[str, Any]]:
    """Flatten every event."""
    return [interval_row(event, result.scan.prepared.frames) for event in result.events]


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
