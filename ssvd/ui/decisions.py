"""What the analyst can decide about intervals, whichever control or key asks for it."""

from __future__ import annotations

import uuid
from collections.abc import Mapping
from typing import Any

from ssvd.analysis.scanning import Scan
from ssvd.errors import InputError, one_of, whole
from ssvd.results.events import Event, highest
from ssvd.storage.reviews import PARTS, Review
from ssvd.ui.session import Session

_STATUS = {"confirm": "confirmed", "dismiss": "dismissed"}


def carry_out(session: Session, order: Mapping[str, Any]) -> None:
    """Do what the workbench asks: ``do`` to the events of ``keys``, with ``part`` and ``value``."""
    what, reviews = order.get("do"), session.opened().reviews
    one_of("An order", what, (*_STATUS, "note", "retime", "delete", "undo"))
    if what == "undo":
        return undo(session)
    result = session.result()
    events = {event.review.key: event for event in (result.events if result else ())}
    if result is None or not order["keys"] or not events.keys() >= set(order["keys"]):
        raise InputError("The list changed meanwhile, so that decision was not saved.")
    chosen = [events[key].review for key in order["keys"]]
    if what == "delete":
        reviews.delete(chosen)
    elif what == "note":
        reviews.change(chosen[0], "note", note=str(order["value"]))
    elif what == "retime":
        changes = _retimed(result.scan, events[chosen[0].key], order["part"], order["value"])
        reviews.change(chosen[0], "retime", **changes)
    else:
        action = f"{what} {len(chosen)} intervals" if chosen[1:] else str(what)
        reviews.change_all(chosen, action, status=_STATUS[str(what)])
    return None


def _retimed(scan: Scan, event: Event, part: str, frame: int) -> dict[str, Any]:
    one_of("What is retimed", part, PARTS)
    span, last = event.interval, len(scan.prepared.frames) - 1
    changes: dict[str, Any] = {part: whole(f"The {part}", frame, 0, last), "retimed": True}
    start, end = changes.get("start", span.start), changes.get("end", span.end)
    # A peak that is not at the top was set on purpose, and stays.
    follows = span.peak == highest(scan, span.start, span.end, span)
    if part != "peak" and (follows or not start <= span.peak <= end):
        changes["peak"] = highest(scan, start, end, span)
    return changes | ({"status": "confirmed"} if event.review.status == "proposed" else {})


def add(session: Session, start: int, end: int) -> None:
    """Add a confirmed interval, and show it."""
    peak = highest(session.scan(), start, end)
    added = Review(start, peak, end, status="confirmed", id=uuid.uuid4().hex)
    session.opened().reviews.change(added, "add an interval")
    _show(session, added)


def undo(session: Session) -> None:
    """Take back the last decision on this data, and show its interval."""
    reviews = session.opened().reviews
    for last in reviews.log()[-1:]:
        reviews.undo(last)
        _show(session, last.review)


def _show(session: Session, review: Review) -> None:
    session.reviewing = review.key
    session.go_to(review.peak)
