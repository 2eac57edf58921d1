"""What each of the analyst's decisions changes in the reviews."""

from __future__ import annotations

import uuid
from collections.abc import Sequence
from typing import Any

from ssvd.detection.intervals import Place
from ssvd.errors import InputError, one_of, whole
from ssvd.results.analysis import Analysis
from ssvd.results.boxes import flare_around, flare_within, highest
from ssvd.results.events import Event, overlapping, strongest
from ssvd.results.identity import id_from
from ssvd.storage.reviews import PARTS, Review, ReviewChange

TAGS = {"f": "flare", "j": "jet", "e": "eruption", "l": "loops", "o": "other"}
"""By their keys."""
_AROUND = 2  # frames either side of a boxed frame in which no rise is found


def _confirming(event: Event) -> dict[str, Any]:
    return {"status": "confirmed"} if event.review.status == "proposed" else {}


def retimed(analysis: Analysis, event: Event, part: str, frame: int) -> list[ReviewChange]:
    """Set the start, the peak or the end."""
    one_of("What is retimed", part, PARTS)
    scan = analysis.scan
    last = len(scan.prepared.frames) - 1
    changes: dict[str, Any] = {part: whole(f"The {part}", frame, 0, last), "retimed": True}
    start, end = changes.get("start", event.start), changes.get("end", event.end)
    # A peak that is not at the top was set on purpose, and stays.
    follows = event.peak == highest(scan, event.start, event.end, event)
    if part != "peak" and (follows or not start <= event.peak <= end):
        changes["peak"] = highest(scan, start, end, event)
    return [(event.review, changes | _confirming(event))]


def added(
    analysis: Analysis, start: int, end: int, place: Place | None = None
) -> list[ReviewChange]:
    """Add a confirmed event, unless this very one has been added already."""
    scan, last = analysis.scan, len(analysis.frames) - 1
    whole("The end", end, whole("The start", start, 0, last), last, "not before the start")
    for event in analysis.events:
        same = (event.review.proposal, event.review.start, event.review.end) == (None, start, end)
        if same and place == (event.review.place if event.review.boxed else None):
            return [] if event.review.status == "confirmed" else [(event.review, _CONFIRMED)]
    flare = flare_within(scan, start, end, place)
    name, peak = uuid.uuid4().hex, flare.peak if flare else highest(scan, start, end)
    review = Review(start, peak, end, status="confirmed", id=name, event=id_from(name))
    apart = overlapping(analysis.events, start, end)
    fields = {"place": place or (flare and flare.place) or None, "boxed": place is not None}
    return [(review, fields | {"apart": tuple(analysis.events[n].id for n in apart)})]


_CONFIRMED = {"status": "confirmed"}


def boxed(analysis: Analysis, box: Sequence[int], frame: int) -> list[ReviewChange]:
    """Add the event in a box that was drawn on a frame. The box's light gives its times."""
    scan, last = analysis.scan, len(analysis.frames) - 1
    place = _place(analysis, box, whole("The frame", frame, 0, last), frame)
    span = flare_around(scan, frame, place)
    start, end = span or (max(0, frame - _AROUND), min(last, frame + _AROUND))
    return added(analysis, start, end, _place(analysis, box, start, end))


def moved(analysis: Analysis, event: Event, box: Sequence[int]) -> list[ReviewChange]:
    """Give an event another box. Its frames stay."""
    place = _place(analysis, box, event.start, event.end)
    return [(event.review, {"place": place, "boxed": True} | _confirming(event))]


def _place(analysis: Analysis, box: Sequence[int], start: int, end: int) -> Place:
    """Cut a box to the picture. Its centre is that of the light that it gains, or its middle."""
    scan, crop = analysis.scan, analysis.prepared.crop
    top, bottom, left, right = (whole("A box's edge", edge, -(2**31)) for edge in box)
    top, bottom = max(top, crop[0]), min(bottom, crop[1])
    left, right = max(left, crop[2]), min(right, crop[3])
    if top > bottom or left > right:
        raise InputError("That box lies outside the picture.")
    place = Place((top + bottom) // 2, (left + right) // 2, top, bottom, left, right)
    flare = flare_within(scan, start, end, place) if start < end else None
    row, col = flare.point if flare and flare.point else (place.row, place.col)
    inside = top <= row <= bottom and left <= col <= right
    return Place(row, col, top, bottom, left, right) if inside else place


def joined(events: Sequence[Event]) -> list[ReviewChange]:
    """Make one event of several. The strongest keeps its id, its peak and its centre."""
    main = strongest([e for e in events if e.review.proposal] or events)
    if main is None or len(events) < 2:
        raise InputError("Tick the events to merge (X): two or more, of one recording.")
    changes: dict[str, Any] = {
        "start": min(event.start for event in events),
        "end": max(event.end for event in events),
        "retimed": True,
        "status": "confirmed",
        "note": " / ".join(dict.fromkeys(e.review.note for e in events if e.review.note)),
        "tag": next((e.review.tag for e in (main, *events) if e.review.tag), ""),
    }
    if places := [event.place for event in (main, *events) if event.place]:
        tops, bottoms, lefts, rights = zip(*(place.box for place in places), strict=True)
        around = (min(tops), max(bottoms), min(lefts), max(rights))
        changes |= {"place": Place(places[0].row, places[0].col, *around), "boxed": True}
    # An earlier release knows no merging, and lists the others as dismissed.
    gone = {"status": "dismissed", "merged_into": main.id}
    return [(main.review, changes), *((e.review, gone) for e in events if e is not main)]


def split(analysis: Analysis, event: Event, frame: int) -> list[ReviewChange]:
    """Make two events of one. The second starts at a frame; that with the peak keeps the id."""
    whole("The frame to split at", frame, event.start + 1, event.end, "inside the event")
    own, other = (event.start, frame - 1), (frame, event.end)
    own, other = (own, other) if event.peak < frame else (other, own)
    kept = {"start": own[0], "end": own[1], "retimed": True, "status": "confirmed"}
    new = [
        (r, {**fields, "tag": event.review.tag})
        for r, fields in added(analysis, *other, event.place)
    ]
    return [(event.review, kept), *new]
