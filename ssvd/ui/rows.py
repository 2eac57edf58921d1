"""Events as the player and the workbench know them."""

from __future__ import annotations

import math
from typing import Any

from ssvd.detection.places import binned_box
from ssvd.results.events import Event
from ssvd.results.result import Result
from ssvd.scoring.prepare import Prepared
from ssvd.solar.flares import flux_of
from ssvd.storage.reviews import PARTS
from ssvd.ui.workspace import Data


def event_entry(prepared: Prepared, number: int | None, event: Event) -> dict[str, Any]:
    """Return what the player knows of an event: indices, a box, and sentences about it."""
    span, utc = event.interval, prepared.frames.utc
    frames = (span.start, span.peak, span.end)
    facts = [f"{event.headline}."] if event.headline else []
    if utc is None:
        when = f"{span.start}–{span.end}"
        facts.append(f"Frames {when}, peak at {span.peak}.")
    else:
        start, peak, end = (str(prepared.frames.stamp(frame))[:19] for frame in frames)
        when = f"{start[11:16]}–{end[11:16]}"
        facts.append(f"{start.replace('T', ' ')} to {end[11:]} UTC, peak at {peak[11:]}.")
    if span.place is not None and event.position is None:
        facts.append(f"Row {span.place.row}, column {span.place.col}.")
    if math.isfinite(span.strength):
        curve = "both curves" if span.curve == "both" else f"the {span.curve}"
        facts.append(f"Strength {span.strength:.{1 + (span.strength < 1)}f}, from {curve}.")
    if math.isfinite(span.rise_percent) and span.curve != "change":
        facts.append(f"Objective {span.rise_percent:+.3g}%.")
    if span.open_start or span.open_end:
        facts.append("Cut off by the recording.")
    if not prepared.covers(span.peak):
        facts.append("It is outside the range of frames in use.")
    return {
        **{name: prepared.index(frame) for name, frame in zip(PARTS, frames, strict=True)},
        "box": binned_box(prepared, span.place)
        if span.place and prepared.covers(span.peak)
        else None,
        "id": event.id,
        "number": number,
        "when": when,
        "class": event.flare.goes_class if event.flare else None,
        "strength": span.strength if math.isfinite(span.strength) else None,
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
    prepared, span, review = result.scan.prepared, event.interval, event.review
    entry = event_entry(prepared, number, event)
    said, proposal = list(entry["facts"]), event.proposal
    if review.proposal is None:
        said.append("Added by you.")
    elif proposal is None:
        said.append("Not proposed now." * (not event.warning))
    elif (proposal.start, proposal.end) != (span.start, span.end):
        said.append(f"The detector proposes {proposal.start}–{proposal.end}.")
    return {
        **{part: getattr(span, part) for part in PARTS},
        **{key: entry[key] for key in ("number", "when", "class", "strength", "status")},
        "at": entry,
        "flux": flux_of(entry["class"]) if entry["class"] else None,
        "tag": review.tag,
        "note": review.note,
        "added": review.proposal is None,
        "warning": event.warning,
        "summary": " ".join(said),
    }
