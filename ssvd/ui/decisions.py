"""Carrying out the analyst's decisions, whichever control or key asks for them."""

from __future__ import annotations

import uuid
from collections.abc import Mapping, Sequence
from typing import Any

from ssvd.errors import InputError, one_of
from ssvd.results import editing
from ssvd.results.events import Event
from ssvd.storage import review_log
from ssvd.storage.reviews import ReviewChange
from ssvd.ui.session import Session
from ssvd.ui.sources import Data
from ssvd.ui.workspace import Done

_STATUS = {"confirm": "confirmed", "dismiss": "dismissed"}
_ON_ONE = ("note", "retime", "move", "split", "merge")
_REMEMBERED = 200
_OUTDATED = "The list changed meanwhile, so that decision was not saved."


def carry_out(session: Session, order: Mapping[str, Any]) -> None:
    """Do what the workbench asks: ``do`` to the events of ``keys``, with ``part`` and ``value``."""
    what, value = str(order.get("do")), order.get("value")
    one_of("An order", what, (*_STATUS, *_ON_ONE, "tag", "delete", "box", "add", "undo", "redo"))
    if what in ("undo", "redo"):
        return undo(session) if what == "undo" else redo(session)
    if what in ("add", "box"):
        session.switch(_recording(session, order.get("recording")))
        if what == "add":
            return add(session, *order["value"])
        changes = editing.boxed(session.finished(), order["value"], order["frame"])
        return _add(session, changes, "box an event")
    chosen, batch = _events(session, order["keys"]), uuid.uuid4().hex
    count = sum(map(len, chosen.values()))
    if what in _ON_ONE and len(chosen) > 1:
        raise InputError("Only events of one recording can be merged.")
    action = f"{what} {count} events" if count > 1 else "move a box" if what == "move" else what
    for data, events in chosen.items():
        view = session.viewing(data)
        if what == "delete":
            view.reviews().delete([event.review for event in events], batch)
        else:
            changes = _changes(view, events, what, order.get("part", ""), value)
            view.reviews().apply(changes, action, batch)
            events = (
                events if what != "merge" else [e for e in events if e.id == changes[0][0].event]
            )
        _record(session, Done(batch, action, data, events[0].id, events[0].peak))
    if what == "merge":
        _show(session, session.work.done[-1])
    return None


def _changes(
    view: Session, events: list[Event], what: str, part: str, value: Any
) -> list[ReviewChange]:
    result, event = view.finished(), events[0]
    if what == "retime":
        return editing.retimed(result, event, part, value)
    if what == "move":
        return editing.moved(result, event, value)
    if what == "split":
        return editing.split(result, event, value)
    if what == "merge":
        return editing.joined(events)
    if what == "tag":
        one_of("A tag", value, ("", *editing.TAGS.values()))
    fields = {"status": _STATUS[what]} if what in _STATUS else {what: str(value)}
    return [(each.review, fields) for each in events]


def _recording(session: Session, key: str | None) -> Data:
    """Find a recording by its key. With none, it is the one that is open."""
    for data in session.recordings().values() if key else [session.work.data]:
        if not key or data.key == key:
            return data
    raise InputError(_OUTDATED)


def _events(session: Session, keys: Sequence[str]) -> dict[Data, list[Event]]:
    """Find events by "recording/id", or by the id alone in the recording that is open."""
    known: dict[str, tuple[Data, dict[str, Event]]] = {}
    chosen: dict[Data, list[Event]] = {}
    for key in keys:
        owner, _, name = key.rpartition("/")
        if owner not in known:
            data = _recording(session, owner)
            known[owner] = data, {e.id: e for e in session.viewing(data).finished().events}
        data, events = known[owner]
        if name not in events:
            raise InputError(_OUTDATED)
        chosen.setdefault(data, []).append(events[name])
    if not chosen:
        raise InputError("No event is chosen.")
    return chosen


def add(session: Session, start: int, end: int) -> None:
    """Add a confirmed interval, and show it."""
    _add(session, editing.added(session.finished(), start, end), "add an event")


def _add(session: Session, changes: list[ReviewChange], action: str) -> None:
    for review, _ in changes:
        done = Done(uuid.uuid4().hex, action, session.work.data, review.event, review.peak)
        session.reviews().apply(changes, action, done.batch)
        _record(session, done)
        _show(session, done)


def _record(session: Session, done: Done) -> None:
    earlier = [each for each in session.work.done if each.batch != done.batch]
    session.set(done=(*earlier[-_REMEMBERED:], done))
    session.undone.clear()


def last_of(session: Session, decisions: Sequence[Done]) -> Done | None:
    """Return the last of some decisions that is on the recording, or the survey, that is open."""
    ours = set(session.recordings().values())
    return next((done for done in reversed(decisions) if done.data in ours), None)


def undo(session: Session) -> None:
    """Take back this tab's last decision, and show its event. Another tab's decisions stay."""
    if (done := last_of(session, session.work.done)) is None:
        return
    rest = tuple(each for each in session.work.done if each != done)
    try:
        review_log.undo(done.batch)
    except InputError:  # it can never be undone now, and must not block those before it
        session.set(done=rest)
        raise
    session.set(done=rest)
    session.undone.append(done)
    _show(session, done)


def redo(session: Session) -> None:
    """Restore the decision that this tab has last taken back, and show its event."""
    if (done := last_of(session, session.undone)) is None:
        return
    session.undone.remove(done)
    review_log.redo(done.batch)
    session.set(done=(*session.work.done, done))
    _show(session, done)


def _show(session: Session, done: Done) -> None:
    session.switch(done.data)
    session.reviewing = done.event
    session.go_to(done.frame)
