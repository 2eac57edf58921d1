"""Events as the player and the workbench know them."""

from __future__ import annotations

import math
from typing import Any

from ssvd.detection.places import binned_box
from ssvd.result import Result
from ssvd.results.events import Event
from ssvd.scoring.prepare import Prepared
from ssvd.solar.flares import flux_of
from ssvd.storage.reviews import PARTS
from ssvd.ui.sources import Data


def event_entry(
    prepared: Prepared, number: int | None, event: Event, *, with_peak: bool = True
) -> dict[str, Any]:
    """Return what the player knows of an event: indices, a box, and sentences about it."""
    utc = prepared.frames.utc
    frames = (event.start, event.peak, event.end)
    facts = [f"{event.headline}."] if event.headline else []
    if utc is None:
        when = f"{event.start}–{event.end}"
        extent, peak = f"Frames {when}", str(event.peak)
    else:
        start, peak, end = (str(prepared.frames.stamp(frame))[:19] for frame in frames)
        when = f"{start[11:16]}–{end[11:16]}"
        extent, peak = f"{start.replace('T', ' ')} to {end[11:]} UTC", peak[11:]
    facts.append(f"{extent}, peak at {peak}." if with_peak else f"{extent}.")
    if event.place is not None and event.position is None:
        facts.append(f"Row {event.place.row}, column {event.place.col}.")
    if math.isfinite(event.strength):
        curve = "both curves" if event.curve == "both" else f"the {event.curve}"
        facts.append(f"Strength {event.strength:.{1 + (event.strength < 1)}f}, from {curve}.")
    if math.isfinite(event.rise_percent) and event.curve != "change":
        facts.append(f"Objective {event.rise_percent:+.3g}%.")
    if event.open_start or event.open_end:
        facts.append("Cut off by the recording.")
    if not prepared.covers(event.peak):
        facts.append("It is outside the range of frames in use.")
    return {
        **{name: prepared.index(frame) for name, frame in zip(PARTS, frames, strict=True)},
        "box": binned_box(prepared, event.place)
        if event.place and prepared.covers(event.peak)
        else None,
        "id": event.id,
        "number": number,
        "when": when,
        "class": event.flare.goes_class if event.flare else None,
        "strength": event.strength if math.isfinite(event.strength) else None,
        "facts": facts,
        "status": event.review.status,
    }


def bench_rows(result: Result, data: Data, name: str) -> list[dict[str, Any]]:
    """Return a recording's rows for the workbench. ``name`` is its name in a survey."""
    owner = {"recording": data.key, "name": name}
    return [
        _row(result, number, event) | owner | {"key": f"{owner['recording']}/{event.id}"}
        for number, event in enumerate(result.events, 1)
    ]


def _row(result: Result, number: int, event: Event) -> dict[str, Any]:
    prepared, review = result.prepared, event.review
    entry = event_entry(prepared, number, event)
    said, proposal = list(entry["facts"]), event.proposal
    if review.proposal is None:
        said.append("Added by you.")
    elif proposal is None and not event.warning:
        said.append("Not proposed now.")
    elif proposal and (proposal.start, proposal.end) != (event.start, event.end):
        said.append(f"The detector proposes {proposal.start}–{proposal.end}.")
    return {
        **{part: getattr(event, part) for part in PARTS},
        **{key: entry[key] for key in ("number", "when", "class", "strength", "status")},
        "at": entry,
        "flux": flux_of(entry["class"]) if entry["class"] else None,
        "tag": review.tag,
        "note": review.note,
        "added": review.proposal is None,
        "warning": event.warning,
        "summary": " ".join(said),
    }
